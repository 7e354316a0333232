//! Tries every combination of discrete values, and follows those that act in a way of their own.

use super::field::{End, Field, Height, Spot};
use super::lines;
use crate::base::Interval;
use crate::problem::Region;

/// With more, so many are drawn at random.
pub(super) const MOST_COMBINATIONS: usize = 4_096;
/// Few combinations are tried again with other values of the other numbers: up to so often, and in so many runs.
const MOST_PASSES: usize = 16;
const RUNS_OF_PASSES: usize = 2_400;
/// The choices of edges have had a search of their own.
const MOST_PASSES_OF_WALKS: usize = 4;
/// A combination stands out if it is so many usual deviations higher than its values explain one by one.
const STANDS_OUT: f64 = 4.0;
const FOLLOWED: usize = 4;

/// The uncertain numbers that take only whole values, each with its place in `z` and its number of values. Those
/// with the fewest come first.
pub(super) fn axes(region: &Region) -> Vec<(usize, usize)> {
    let axes = region.uncertain().enumerate().filter(|(_, (_, axis))| axis.grid.is_some() && !axis.is_time);
    let mut axes: Vec<_> = axes.map(|(place, (_, axis))| (place, (axis.range.width() + 1.0) as usize)).collect();
    axes.sort_by_key(|(_, values)| *values);
    axes
}

/// The other numbers are first as in the best run. Gives whether the values act together in a way that the first search missed.
pub(super) fn try_all(field: &mut Field<'_, '_>, is_first: bool) -> Result<bool, End> {
    let (axes, (best, before)) = (axes(&field.space.region), field.best());
    let count = axes.iter().fold(1, |count: usize, (_, values)| count.saturating_mul(*values));
    let has_others = axes.len() < best.len();
    let most_passes = if field.space.problem.is_joined() { MOST_PASSES_OF_WALKS } else { MOST_PASSES };
    let passes = if is_first && has_others { (RUNS_OF_PASSES / count).clamp(1, most_passes) } else { 1 };
    // Along each axis the further passes lie evenly, both ends included.
    let mut further = vec![Vec::new(); passes - 1];
    for _ in 0..best.len() {
        let mut order: Vec<_> = (0..further.len()).collect();
        field.random.shuffle(&mut order);
        let at = |place: usize| if passes > 2 { 2.0 * place as f64 / (passes - 2) as f64 - 1.0 } else { 0.0 };
        further.iter_mut().zip(order).for_each(|(z, place)| z.push(at(place)));
    }
    let (mut is_surprising, mut followed) = (false, std::collections::BTreeMap::<_, f64>::new());
    for others in [best].into_iter().chain(further) {
        let most = MOST_COMBINATIONS.min((0.6 * field.allowed) as usize);
        let mut digits = |mut number: usize| {
            let digit = |&(_, values): &(usize, usize)| {
                let digit = if count <= most { number % values } else { field.random.index(values) };
                number /= values;
                digit
            };
            axes.iter().map(digit).collect::<Vec<_>>()
        };
        let combinations: Vec<_> = (0..count.min(most)).map(&mut digits).collect();
        let place = |digits: &Vec<usize>| {
            let mut z = others.clone();
            axes.iter()
                .zip(digits)
                .for_each(|(&(at, values), &digit)| z[at] = 2.0 * digit as f64 / (values - 1) as f64 - 1.0);
            z
        };
        let zs: Vec<_> = combinations.iter().map(place).collect();
        let heights = field.heights(&zs)?;
        let mut odd = standing_out(&combinations, &heights);
        // One that has been followed from elsewhere is followed again only from higher up.
        odd.retain(|&index| {
            let known = followed.entry(combinations[index].clone()).or_insert(f64::NEG_INFINITY);
            std::mem::replace(known, known.max(heights[index].depth)) < heights[index].depth
        });
        let highest = (0..zs.len()).max_by(|&a, &b| heights[a].order(&heights[b]));
        for index in highest.filter(|&index| heights[index].depth > before.depth).into_iter().chain(odd) {
            is_surprising |= follow(field, &axes, (zs[index].clone(), heights[index]))?.1.depth > before.depth;
        }
    }
    Ok(is_surprising)
}

/// Finds the top of one combination, over the other numbers.
fn follow(field: &mut Field<'_, '_>, axes: &[(usize, usize)], spot: Spot) -> Result<Spot, End> {
    let region = &field.space.region;
    let uncertain: Vec<_> = region.uncertain().map(|(index, _)| index).collect();
    let part =
        field.space.through(&region.point(&spot.0), |axis| axes.iter().all(|(place, _)| uncertain[*place] != axis));
    lines::climb_within(field, &part, spot, 1.0)
}

/// The few combinations that are highest above the sum of their values' own effects.
fn standing_out(combinations: &[Vec<usize>], heights: &[Height]) -> Vec<usize> {
    let known: Vec<_> = (0..heights.len()).filter(|&index| heights[index].depth.is_finite()).collect();
    let mut rest: Vec<_> = known.iter().map(|&index| heights[index].depth).collect();
    for axis in 0..combinations.first().map_or(0, Vec::len) {
        let mut sums = std::collections::BTreeMap::<usize, (f64, f64)>::new();
        for (&index, rest) in known.iter().zip(&rest) {
            let (sum, count) = sums.entry(combinations[index][axis]).or_default();
            (*sum, *count) = (*sum + rest, *count + 1.0);
        }
        let mean = |index: usize| sums[&combinations[index][axis]].0 / sums[&combinations[index][axis]].1;
        known.iter().zip(&mut rest).for_each(|(&index, rest)| *rest -= mean(index));
    }
    let usual = rest.iter().map(|rest| rest.abs()).sum::<f64>() / rest.len() as f64;
    let rounding = 1e-9 * Interval::around(known.iter().map(|&index| heights[index].depth)).magnitude();
    let mut odd: Vec<_> =
        known.into_iter().zip(rest).filter(|(_, rest)| *rest > STANDS_OUT * usual + rounding).collect();
    odd.sort_by(|a, b| b.1.total_cmp(&a.1));
    odd.into_iter().take(FOLLOWED).map(|(index, _)| index).collect()
}
