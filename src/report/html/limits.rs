//! A requirement's limits in a plot: drawn only where they apply, with the forbidden side shaded.

use super::plot::{Layer, Shape};
use crate::base::Interval;
use crate::requirement::Requirement;

/// Beyond so many stretches, those of a limit are drawn as one.
const MOST_STRETCHES: usize = 40;

/// The stretches across which a band has values.
pub(super) fn stretches(band: &[(f64, Interval)]) -> Vec<Interval> {
    let pieces = band.split(|(_, range)| range.is_empty()).filter(|piece| !piece.is_empty());
    let all: Vec<_> = pieces.map(|piece| Interval::new(piece[0].0, piece[piece.len() - 1].0)).collect();
    if all.len() > MOST_STRETCHES { vec![all[0].hull(all[all.len() - 1])] } else { all }
}

/// Stretches that overlap as one.
pub(super) fn joined(mut stretches: Vec<Interval>) -> Vec<Interval> {
    stretches.sort_by(|a, b| a.lo.total_cmp(&b.lo));
    stretches.dedup_by(|later, earlier| {
        let overlaps = later.lo <= earlier.hi;
        *earlier = if overlaps { earlier.hull(*later) } else { *earlier };
        overlaps
    });
    stretches
}

fn layers(class: &str, limits: &[f64], forbidden: &[Interval], stretches: &[Interval]) -> Vec<Layer> {
    let mut layers = Vec::new();
    for &across in stretches {
        layers.extend(forbidden.iter().map(|&up| Layer::new("forbidden", Shape::Zone(across, up))));
        let line = |&limit: &f64| Shape::Line(vec![(across.lo, limit), (across.hi, limit)]);
        layers.extend(limits.iter().map(|limit| Layer::new(class, line(limit)).named(class)));
    }
    layers
}

pub(super) fn of_column(requirement: &Requirement, column: usize, stretches: &[Interval]) -> Vec<Layer> {
    // Passing a threshold of a temporal requirement may be just what it asks for.
    let class = if requirement.is_temporal { "threshold" } else { "limit" };
    layers(class, &requirement.limits(column), &requirement.forbidden(column), stretches)
}

/// A margin is broken below zero.
pub(super) fn of_margin(stretches: &[Interval]) -> Vec<Layer> {
    layers("limit", &[0.0], &[Interval::new(-f64::MAX, 0.0)], stretches)
}
