//! A pattern search from one point.

use super::trade::Trades;
use crate::base::HUGE;
use crate::problem::{Axis, Origin, Region, Space};
use crate::run::{Runner, Scores, Stop};

/// Rounds of a local search; few once it has found a counterexample, or taken so many runs with the limit still so
/// many spreads away.
const RUNS_IF_WIDE: usize = 100;
const WIDE: f64 = 0.9;
const ROUNDS: usize = 14;
const FEWEST_ROUNDS: usize = 3;
const MOST_TRADES: usize = 4;
/// The search ends when its steps are this share of each range.
const FINEST_STEP: f64 = 0.004;

/// Where a pattern search ends.
pub(super) struct Peak {
    pub point: Vec<f64>,
    pub depth: f64,
    /// Whether a longer or shorter dwell has kept a run from a visit, or from being judged at all.
    is_at_a_wall: bool,
    /// Whether it lies in a flat cell of a map: two numbers change the depth over a longer step, and not at all over a short one.
    pub is_in_a_cell: bool,
}

/// Gives the depths of points, and whether the search has done its job.
pub(crate) type Measure<'m, E> = &'m mut dyn FnMut(&[Vec<f64>]) -> Result<(Vec<f64>, bool), E>;

pub(super) fn is_far(depth: f64, spread: f64) -> bool {
    -depth > WIDE * spread
}

/// Climbs to the worst visit to a path's last vertex.
pub(super) fn polish(
    runner: &mut Runner<'_>,
    (path, point): Origin,
    depth: f64,
    requirement: usize,
    step: f64,
) -> Result<Peak, Stop> {
    let (space, before) = (&runner.spaces[path], runner.ledger.simulations);
    // What comes after the visit does not change it.
    let part = runner.problem.walks.as_ref().map(|walks| {
        let route = walks.route(&point, runner.problem.outline.horizon);
        let until = route.iter().position(|way| way.to == path).map_or(route.len(), |visit| visit + 1);
        let axes = walks.axes_along(&point, &route[..until]);
        space.through(&point, |axis| axes.contains(&axis))
    });
    let (mut top, mut has_had_enough) = (depth, false);
    climb(part.as_ref().unwrap_or(space), (point, depth), step, &mut |points| {
        // In many dimensions even the fewest rounds are dear.
        if has_had_enough
            && runner.ledger.simulations + points.len() > before + 3 * RUNS_IF_WIDE / 2
            && points.len() > 4
        {
            return Ok((vec![f64::NEG_INFINITY; points.len()], true));
        }
        let runs = runner.scores_at(&points.iter().map(|point| (path, point.clone())).collect::<Vec<_>>())?;
        let depth = |scores: &Scores| {
            let own = scores.of(requirement).filter(|score| score.path(space) == path);
            own.map(|score| score.estimate).fold(f64::NEG_INFINITY, f64::max)
        };
        let depths: Vec<_> = runs.iter().map(depth).collect();
        top = depths.iter().copied().fold(top, f64::max);
        let is_far = is_far(top, runner.witnesses.spreads[path][requirement].width());
        has_had_enough = is_far && runner.ledger.simulations > before + RUNS_IF_WIDE;
        Ok((depths, has_had_enough || runner.witnesses.is_broken(requirement)))
    })
}

/// Each round tries a step both ways along every axis, then the moves that those suggest together. A first `step`
/// of 1 goes to the ends of the ranges. Where the horizon or a clock is in the way, time is then traded between dwells.
pub(super) fn climb<E>(
    space: &Space<'_>,
    start: (Vec<f64>, f64),
    step: f64,
    measure: Measure<'_, E>,
) -> Result<Peak, E> {
    let mut peak = climb_along_axes(space, start, step, measure)?;
    for _ in 0..MOST_TRADES {
        if !peak.is_at_a_wall {
            break;
        }
        let trades = Trades::at(space, &peak.point);
        let mut points = trades.trial_points();
        let mut depths = measure(&points)?.0;
        let best = trades.best_points(&depths.iter().map(|depth| depth - peak.depth).collect::<Vec<_>>());
        depths.extend(measure(&best)?.0);
        points.extend(best);
        let Some(start) = highest(points, depths, peak.depth + 1e-9 * peak.depth.abs()) else { break };
        peak = Peak { is_in_a_cell: peak.is_in_a_cell, ..climb_along_axes(space, start, 0.25, measure)? };
    }
    Ok(peak)
}

/// The first of the highest points, if that is above some depth.
fn highest(points: Vec<Vec<f64>>, depths: Vec<f64>, above: f64) -> Option<(Vec<f64>, f64)> {
    points.into_iter().zip(depths).filter(|(_, depth)| *depth > above).min_by(|a, b| b.1.total_cmp(&a.1))
}

fn climb_along_axes<E>(
    space: &Space<'_>,
    (mut point, mut depth): (Vec<f64>, f64),
    mut step: f64,
    measure: Measure<'_, E>,
) -> Result<Peak, E> {
    let mut is_at_a_wall = false;
    let (mut previous, mut is_done) = (point.clone(), false);
    let (mut has_moved_nearby, mut flat_nearby) = (false, 0);
    let mut axes: Vec<_> = space.region.uncertain().map(|(index, _)| index).collect();
    for round in 0..ROUNDS {
        if step < FINEST_STEP || (round >= FEWEST_ROUNDS && is_done) {
            break;
        }
        let probes = neighbours(&space.region, &point, &axes, step);
        let mut points: Vec<_> = probes.iter().map(|&(axis, value)| with(&point, axis, value)).collect();
        let mut depths = measure(&points)?.0;
        let visits = |point: &[f64]| space.execution(point).visits.len();
        let is_cut_off = |((axis, _), (other, depth)): (&(usize, f64), (&Vec<f64>, &f64))| {
            space.region.axes[*axis].is_time && (*depth == f64::NEG_INFINITY || visits(other) < visits(&point))
        };
        is_at_a_wall |= step < 1.0 && probes.iter().zip(points.iter().zip(&depths)).any(is_cut_off);
        let along = |axis: usize| -> Vec<(f64, f64)> {
            let others = probes
                .iter()
                .zip(&depths)
                .filter(|((probed, _), _)| *probed == axis)
                .map(|(&(_, value), &depth)| (value, depth));
            std::iter::once((point[axis], depth)).chain(others).collect()
        };
        let mut target = point.clone();
        axes.iter().for_each(|&axis| target[axis] = best_along(&space.region.axes[axis], &along(axis)));
        if step < 1.0 {
            let moves =
                |axis: &usize| along(*axis).iter().any(|(_, other)| (other - depth).abs() > 1e-12 * depth.abs());
            let (moving, flat): (Vec<_>, Vec<_>) = axes.iter().copied().partition(moves);
            let is_continuous = |axis: &&usize| space.region.axes[**axis].grid.is_none();
            // Where nothing at all moves any more, the requirement has only saturated.
            flat_nearby +=
                flat.iter().filter(is_continuous).count() * usize::from(has_moved_nearby && !moving.is_empty());
            (axes, has_moved_nearby) = (moving, true);
        }
        let mut moves = Vec::new();
        for candidate in [(&point, 1.0), (&point, 0.5), (&point, 2.0), (&previous, 2.0)]
            .map(|(from, reach)| towards(&space.region, from, &target, reach))
        {
            if target != point && candidate != point && !points.contains(&candidate) && !moves.contains(&candidate) {
                moves.push(candidate);
            }
        }
        let more;
        (more, is_done) = measure(&moves)?;
        depths.extend(more);
        points.extend(moves);

        let best = highest(points, depths, depth + 1e-12 * depth.abs().min(HUGE));
        let travelled = best.as_ref().map_or(0.0, |(best, _)| {
            crate::discrepancy::exponential::distance(&space.region.scaled(best), &space.region.scaled(&point)) / 2.0
        });
        if let Some((best, other)) = best {
            (previous, depth) = (std::mem::replace(&mut point, best), other);
        }
        let in_corner = axes.iter().all(|&axis| [0.0, 1.0].contains(&space.region.axes[axis].share(point[axis])));
        step = match travelled {
            0.0 if in_corner && step < 1.0 => step / 12.0,
            _ if step == 1.0 || travelled < 0.9 * step => step / 4.0,
            // A search that keeps finding its way lengthens its stride.
            _ => (2.0 * step).min(0.25),
        };
    }
    Ok(Peak {
        point,
        depth,
        is_in_a_cell: flat_nearby >= 2,
        is_at_a_wall: is_at_a_wall && !is_done && depth.is_finite(),
    })
}

pub(super) fn with(point: &[f64], axis: usize, value: f64) -> Vec<f64> {
    let mut point = point.to_vec();
    point[axis] = value;
    point
}

/// The `(axis, value)` pairs a `step` to either side of a point, as far as the box goes.
fn neighbours(region: &Region, point: &[f64], axes: &[usize], step: f64) -> Vec<(usize, f64)> {
    let sides = |&index: &usize| {
        let axis = &region.axes[index];
        let step = step.max(axis.grid.unwrap_or(0.0) / axis.range.width());
        [-step, step].map(|step| (index, axis.at(axis.share(point[index]) + step)))
    };
    axes.iter().flat_map(sides).filter(|&(axis, value)| value != point[axis]).collect()
}

/// The best value along an axis, from `(value, depth)` at the present point and beside it: the top
/// of the parabola through three, or else the best of those tried.
fn best_along(axis: &Axis, tried: &[(f64, f64)]) -> f64 {
    if let [(x1, y1), (x0, y0), (x2, y2)] = *tried {
        let (left, right) = ((y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1));
        let top = (x0 + x1) / 2.0 + left * (x2 - x0) / 2.0 / (left - right);
        if left > right && (x0..=x2).contains(&top) {
            return axis.at(axis.share(top));
        }
    }
    tried.iter().min_by(|a, b| b.1.total_cmp(&a.1)).map_or(axis.range.lo, |best| best.0)
}

/// The point `reach` times as far from `from` as `to` is, kept inside the box.
fn towards(region: &Region, from: &[f64], to: &[f64], reach: f64) -> Vec<f64> {
    let along = |((axis, &from), &to): ((&Axis, &f64), &f64)| {
        if from == to || reach == 1.0 { to } else { axis.at(axis.share(from + reach * (to - from))) }
    };
    region.axes.iter().zip(from).zip(to).map(along).collect()
}
