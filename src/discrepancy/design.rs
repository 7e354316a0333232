//! Which points of a cell to simulate. Their number grows linearly with the dimension.

use super::polynomial::Order;
use super::{Regression, Training};
use crate::base::random::Random;

/// Up to this dimension a cell gets enough runs for second-order terms from the start.
const ALWAYS_CURVED: usize = 8;
/// Sample times of a column at which guided corners are chosen.
const GUIDE_TIMES: usize = 48;
/// A corner is worth a run if the runs so far fall this far short of it, as a share of the half-range.
const SHORTFALL: f64 = 0.03;

/// How thoroughly a cell is sampled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Effort {
    /// The whole box of a path, about which nothing is known yet.
    Whole,
    /// The same, but the runs of longer paths already lie all over it.
    Shared,
    /// Part of a box that was sampled before.
    Part,
    /// Enough for second-order terms, whatever the dimension.
    Curved,
}

pub(crate) fn is_corner(z: &[f64]) -> bool {
    z.iter().all(|z| z.abs() == 1.0)
}

/// Whether a point shares no coordinate with the centre or a corner.
pub(crate) fn is_general(z: &[f64]) -> bool {
    z.iter().all(|z| z.abs() > 1e-9 && z.abs() < 1.0)
}

/// The points to add to those that a cell `has`: the centre, the face centres, corners, and a Latin
/// hypercube. Some may be there already.
pub(crate) fn first_points(dimension: usize, has: &[Vec<f64>], effort: Effort, random: &mut Random) -> Vec<Vec<f64>> {
    let mut points = vec![vec![0.0; dimension]];
    if dimension == 0 {
        return points;
    }
    let is_shared = effort == Effort::Shared && dimension <= ALWAYS_CURVED;
    for axis in (0..dimension).filter(|_| !is_shared) {
        points
            .extend([-1.0, 1.0].map(|end| (0..dimension).map(|other| if other == axis { end } else { 0.0 }).collect()));
    }
    let has_corners = has.iter().filter(|z| is_corner(z)).count();
    let has_inside = has
        .iter()
        .filter(|z| z.iter().filter(|z| z.abs() > 1e-9).count() > 1 || is_general(z))
        .count()
        .saturating_sub(has_corners);
    let (every_corner_up_to, mut corners) =
        if [Effort::Whole, Effort::Shared].contains(&effort) { (5, 2 * dimension + 8) } else { (3, dimension + 2) };
    let mut inside = 2 * dimension + 8;
    if dimension <= every_corner_up_to {
        corners = 1 << dimension;
    }
    if is_shared {
        let needed = Regression::runs_for_curvature(dimension).unwrap_or(0);
        inside = (2 * dimension + 4).max(needed.saturating_sub(1 + corners.max(has_corners)));
    } else if effort == Effort::Curved || dimension <= ALWAYS_CURVED {
        let short =
            Regression::runs_for_curvature(dimension).unwrap_or(0).saturating_sub(points.len() + corners + inside);
        // Third-order terms are largest at the corners, so half of the further runs go there.
        let more_corners = (short / 2).min((1_usize << dimension.min(20)).saturating_sub(corners));
        (corners, inside) = (corners + more_corners, inside + short - more_corners);
    }
    points.extend(new_corners(dimension, corners.saturating_sub(has_corners), has, random));
    points.extend(latin_hypercube(dimension, inside.saturating_sub(has_inside), random));
    points
}

/// Up to `count` different corners that are not in `has`.
pub(crate) fn new_corners(dimension: usize, count: usize, has: &[Vec<f64>], random: &mut Random) -> Vec<Vec<f64>> {
    let sign = |high: bool| if high { 1.0 } else { -1.0 };
    let mut corners: Vec<Vec<f64>> = Vec::new();
    if count > 0 && dimension <= 10 {
        corners.extend(
            (0..1_usize << dimension).map(|bits| (0..dimension).map(|axis| sign(bits >> axis & 1 == 1)).collect()),
        );
        corners.retain(|corner| !has.contains(corner));
        random.shuffle(&mut corners);
        corners.truncate(count);
    } else {
        // The two extreme corners come first: many models are worst with everything low or high.
        let mut candidates = [false, true].map(|high| vec![sign(high); dimension]).to_vec();
        while corners.len() < count {
            let corner =
                candidates.pop().unwrap_or_else(|| (0..dimension).map(|_| sign(random.unit() < 0.5)).collect());
            if !has.contains(&corner) && !corners.contains(&corner) {
                corners.push(corner);
            }
        }
    }
    corners
}

/// `count` points with one in each `count`-th of every axis.
fn latin_hypercube(dimension: usize, count: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::with_capacity(dimension); count];
    let mut strata: Vec<_> = (0..count).collect();
    for _ in 0..dimension {
        random.shuffle(&mut strata);
        for (point, &stratum) in points.iter_mut().zip(&strata) {
            point.push(2.0 * (stratum as f64 + random.unit()) / count as f64 - 1.0);
        }
    }
    points
}

/// The corners to which the sensitivities point. They are taken greedily, each time the one that
/// the runs so far fall shortest of, so one corner serves many times and columns. Fewer do if the tube `is_roomy`.
pub(crate) fn guided_corners(training: &Training<'_>, is_roomy: bool) -> Vec<Vec<f64>> {
    let dimension = training.dimension();
    if training.points.iter().filter(|z| is_corner(z)).count() >= 1 << dimension.min(20) {
        return Vec::new();
    }
    let regression = Regression::with_order(&training.points, Order::First);
    let samples = training.times.len();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    // Directions of unit 1-norm, each with the furthest that a run goes along it.
    let mut directions: Vec<(Vec<f64>, f64)> = Vec::new();
    for column in 0..training.columns() {
        let runs = training.column(column);
        let noise = 1e-9 * runs[0].iter().fold(0.0, |most, value| value.abs().max(most));
        for sample in (0..samples).rev().step_by(samples.div_ceil(GUIDE_TIMES)) {
            let slopes = regression.polynomial(runs.iter().map(|run| run[sample] - runs[0][sample])).slopes;
            let reach: f64 = slopes.iter().map(|slope| slope.abs()).sum();
            if reach.is_finite() && reach > noise {
                directions.extend([reach, -reach].map(|reach| {
                    let direction: Vec<_> = slopes.iter().map(|slope| slope / reach).collect();
                    let reached = training.points.iter().map(|z| dot(&direction, z)).fold(0.0, f64::max);
                    (direction, reached)
                }));
            }
        }
    }
    let mut corners = Vec::new();
    while corners.len() < if is_roomy { dimension / 2 + 4 } else { 3 * dimension + 8 } {
        let Some((direction, _)) =
            directions.iter().filter(|(_, reached)| *reached < 1.0 - SHORTFALL).min_by(|a, b| a.1.total_cmp(&b.1))
        else {
            break;
        };
        let corner: Vec<_> = direction.iter().map(|slope| slope.signum()).collect();
        directions.iter_mut().for_each(|(direction, reached)| *reached = reached.max(dot(direction, &corner)));
        corners.push(corner);
    }
    corners
}
