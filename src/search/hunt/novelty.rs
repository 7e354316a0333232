//! Searches that need no slope: they vary runs that behave unlike the others, and runs that are as high as any.

use std::collections::BTreeMap;

use super::field::{End, Field, Seen};
use crate::base::Interval;
use crate::base::random::Random;

/// Children in a round, and the parts into which each feature's range is cut.
const CHILDREN: usize = 40;
const PARTS: f64 = 10.0;

/// Sorts the runs into a grid over two of their features, and varies the highest run of random cells. A rare
/// behaviour thus gets as many children as a common one.
pub(super) fn seek(field: &mut Field<'_, '_>, rounds: usize) -> Result<(), End> {
    for _ in 0..rounds {
        let (runs, requirement) = (&field.archive.runs, field.requirement);
        let Some(features) = runs.first().map(|seen| seen.sketch.len()) else { break };
        let range = |feature: usize| {
            let values = runs.iter().map(|seen| seen.sketch[feature]);
            (feature, Interval::around(values.filter(|value| value.is_finite())))
        };
        let mut ranges: Vec<_> = (0..features).map(range).filter(|(_, range)| range.width() > 0.0).collect();
        field.random.shuffle(&mut ranges);
        ranges.truncate(2);
        if ranges.is_empty() {
            field.explore(CHILDREN, &vec![1.0; field.dimension()])?;
            continue;
        }
        let mut cells: BTreeMap<Vec<i64>, &Seen> = BTreeMap::new();
        for seen in runs {
            let part = |&(feature, range): &(usize, Interval)| {
                (PARTS * (seen.sketch[feature] - range.lo) / range.width()) as i64
            };
            let holder = cells.entry(ranges.iter().map(part).collect()).or_insert(seen);
            if seen.heights[requirement].depth >= holder.heights[requirement].depth {
                *holder = seen;
            }
        }
        let parents: Vec<_> = cells.into_values().collect();
        let mut child = |_| varied(&parents[field.random.index(parents.len())].z, field.random);
        let children: Vec<_> = (0..CHILDREN).map(&mut child).collect();
        field.heights(&children)?;
    }
    Ok(())
}

/// Varies the highest runs. On a plateau these are many, and the search spreads out over it. The differences between
/// them point along a ridge, however thin it is.
pub(super) fn wander(field: &mut Field<'_, '_>, rounds: usize) -> Result<(), End> {
    const ELITES: [usize; 3] = [5, 25, 125];
    for spacing in [0.0, 0.03, 0.1, 0.3].into_iter().cycle().take(rounds) {
        let elites = elites(field, spacing, ELITES[2]);
        let random = &mut *field.random;
        let child = |index: usize| {
            let among = ELITES[random.index(ELITES.len())].min(elites.len());
            let [parent, a, b] = [among.div_ceil(2), among, among].map(|among| &elites[random.index(among)]);
            if index.is_multiple_of(4) || a == b {
                return varied(parent, random);
            }
            let (scale, blur) = (0.3 * 8_f64.powf(random.unit()), 0.03 * 0.03_f64.powf(random.unit()));
            let moved = |axis: usize| parent[axis] + scale * (a[axis] - b[axis]) + blur * random.normal();
            (0..parent.len()).map(moved).map(|z| z.clamp(-1.0, 1.0)).collect()
        };
        let children: Vec<_> = (0..if elites.is_empty() { 0 } else { CHILDREN }).map(child).collect();
        field.heights(&children)?;
    }
    Ok(())
}

/// The highest points that lie at least `spacing` apart, so that one crowded peak does not supply them all.
fn elites(field: &mut Field<'_, '_>, spacing: f64, most: usize) -> Vec<Vec<f64>> {
    let mut runs: Vec<_> = field.archive.runs.iter().collect();
    field.random.shuffle(&mut runs);
    runs.sort_by(|a, b| b.heights[field.requirement].depth.total_cmp(&a.heights[field.requirement].depth));
    let mut elites: Vec<Vec<f64>> = Vec::new();
    for seen in runs.into_iter().take(12 * most) {
        let is_apart = |other: &Vec<f64>| seen.z.iter().zip(other).any(|(a, b)| (a - b).abs() >= spacing);
        if elites.len() < most && elites.iter().all(is_apart) {
            elites.push(seen.z.clone());
        }
    }
    elites
}

/// A point near `z`: at a distance of any order of magnitude, along few axes or along all.
fn varied(z: &[f64], random: &mut Random) -> Vec<f64> {
    let (scale, surely) = (0.6 * 0.01_f64.powf(random.unit()), random.index(z.len()));
    let rate = [1.0 / z.len() as f64, 1.0][random.index(2)];
    let vary = |(axis, z): (usize, &f64)| {
        if axis == surely || random.unit() < rate { (z + scale * random.normal()).clamp(-1.0, 1.0) } else { *z }
    };
    z.iter().enumerate().map(vary).collect()
}
