//! Searches that change few numbers at a time: along whole axes, and up the nearest slope.

use super::field::{End, Field, Height, Spot};
use crate::problem::Space;
use crate::search::local;

/// Points on one axis, and in one pass over all axes.
const MOST_ON_AN_AXIS: f64 = 32.0;
const MOST_IN_A_PASS: f64 = 200.0;
const ON_A_USUAL_AXIS: f64 = 14.0;

/// Looks along the whole of each axis in turn, the more closely the greater its weight, and moves to what is higher.
pub(super) fn scan(field: &mut Field<'_, '_>, mut spot: Spot, weights: &[f64]) -> Result<Spot, End> {
    let total = (ON_A_USUAL_AXIS * weights.len() as f64).min(MOST_IN_A_PASS) / weights.iter().sum::<f64>();
    let mut axes: Vec<_> = (0..weights.len()).collect();
    field.random.shuffle(&mut axes);
    for axis in axes {
        let Space { problem, region, .. } = field.space;
        // Another choice of an edge brings in other numbers, which should be as good as those that it leaves.
        if problem.walks.is_some() {
            spot.0 = region.scaled(&field.space.continuing(&region.point(&spot.0)));
        }
        let (count, shift) = ((total * weights[axis]).min(MOST_ON_AN_AXIS) as usize, field.random.unit());
        let inside = (0..count).map(|index| 2.0 * (index as f64 + shift) / count as f64 - 1.0);
        let zs = inside.chain([-1.0, 1.0]).map(|value| local::with(&spot.0, axis, value)).collect();
        spot = field.highest(zs)?.filter(|other| other.1.order(&spot.1).is_gt()).unwrap_or(spot);
    }
    Ok(spot)
}

/// Gives all visits of a cycle the same choice, at either end of its range, wherever that is higher.
pub(super) fn level(field: &mut Field<'_, '_>, mut spot: Spot) -> Result<Spot, End> {
    let Space { problem, region, .. } = field.space;
    for (_, axes) in problem.courses.iter().flat_map(|own| &own.series) {
        let levelled = |share: f64| {
            let mut point = region.point(&spot.0);
            axes.clone().for_each(|axis| point[axis] = region.axes[axis].at(share));
            region.scaled(&point)
        };
        spot =
            field.highest([0.0, 1.0].map(levelled).into())?.filter(|own| own.1.order(&spot.1).is_gt()).unwrap_or(spot);
    }
    Ok(spot)
}

/// A pattern search from a spot, with first steps of this share of each range.
pub(super) fn climb(field: &mut Field<'_, '_>, spot: Spot, step: f64) -> Result<Spot, End> {
    climb_within(field, field.space, spot, step)
}

/// The same within a part of the field's box.
pub(super) fn climb_within(
    field: &mut Field<'_, '_>,
    space: &Space<'_>,
    (z, height): Spot,
    step: f64,
) -> Result<Spot, End> {
    let region = &field.space.region;
    // Until a run has a temporal requirement's trigger, only the guide has a slope. Any run that has it ranks higher.
    let is_temporal = space.problem.requirements.get(field.requirement).is_some_and(|own| own.is_temporal);
    let seeks_trigger = height.depth == f64::NEG_INFINITY && is_temporal;
    let level = |height: &Height| match (seeks_trigger, height.depth > f64::NEG_INFINITY) {
        (false, _) => height.depth,
        (true, true) => height.depth.atan() + 4.0,
        (true, false) => height.mean.atan(),
    };
    let peak = local::climb::<End>(space, (region.point(&z), level(&height)), step, &mut |points| {
        let zs: Vec<_> = points.iter().map(|point| region.scaled(point)).collect();
        Ok((field.heights(&zs)?.iter().map(level).collect(), false))
    })?;
    Ok(field.highest(vec![region.scaled(&peak.point)])?.unwrap_or((z, Height::LOWEST)))
}
