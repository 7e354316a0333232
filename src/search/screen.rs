//! Finds out from random runs which numbers matter, and which runs stand out from their surroundings.

/// A point of the cube, and how close its run comes to breaking a requirement.
pub(super) type Sample<'a> = (&'a [f64], f64);

/// The slices of each axis.
const SLICES: usize = 8;
/// No axis is ever left out wholly.
const LEAST_WEIGHT: f64 = 0.03;
/// A tail is heavy if it is this many times as long as the range of the bulk.
const HEAVY: f64 = 1.5;
/// The highest runs that may stand out.
const CANDIDATES: usize = 150;

/// For each axis, how much the mean height differs from slice to slice, beyond chance. The greatest weight is 1.
pub(super) fn weights(runs: &[Sample<'_>], dimension: usize) -> Vec<f64> {
    let count = runs.len() as f64;
    let mean = runs.iter().map(|(_, height)| height).sum::<f64>() / count;
    let variance = runs.iter().map(|(_, height)| (height - mean).powi(2)).sum::<f64>() / count;
    let effect = |axis: usize| {
        let mut slices = [(0.0, 0.0_f64); SLICES];
        for (z, height) in runs {
            let (sum, count) = &mut slices[(((z[axis] + 1.0) / 2.0 * SLICES as f64) as usize).min(SLICES - 1)];
            (*sum, *count) = (*sum + height - mean, *count + 1.0);
        }
        let explained: f64 = slices.iter().map(|(sum, count)| sum * sum / count.max(1.0)).sum();
        (explained - 1.5 * SLICES as f64 * variance).max(0.0).sqrt()
    };
    let effects: Vec<_> = (0..dimension).map(effect).collect();
    let greatest = effects.iter().copied().fold(0.0, f64::max);
    effects
        .iter()
        .map(|effect| if greatest.is_normal() { (effect / greatest).max(LEAST_WEIGHT) } else { 1.0 })
        .collect()
}

/// Whether `top` lies far above the bulk of these rising heights.
pub(super) fn has_heavy_tail(top: f64, heights: &[f64]) -> bool {
    let tail = heights.len() / 20;
    let bulk = (tail > 0).then(|| (heights[tail], heights[heights.len() - 1 - tail]));
    bulk.is_some_and(|(low, high)| top - high > HEAVY * (high - low) + 1e-9 * top.abs())
}

pub(super) fn distance(a: &[f64], b: &[f64], weights: &[f64]) -> f64 {
    a.iter().zip(b).zip(weights).map(|((a, b), weight)| (weight * (a - b)).powi(2)).sum::<f64>().sqrt()
}

/// Of the high `runs` that are new, the one that lies furthest from any higher run or known top. It is probably on the
/// flank of another peak.
pub(super) fn most_isolated(
    runs: &[Sample<'_>],
    tops: &[Sample<'_>],
    weights: &[f64],
    is_new: impl Fn(&[f64]) -> bool,
) -> Option<Vec<f64>> {
    let mut runs = runs.to_vec();
    runs.sort_by(|a, b| b.1.total_cmp(&a.1));
    runs.truncate(CANDIDATES.min(runs.len().div_ceil(3)));
    let (highest, lowest) = (runs.first()?.1, runs.last()?.1);
    let promise = |index: usize| {
        let (z, height) = runs[index];
        let higher = runs[..index].iter().chain(tops.iter().filter(|top| top.1 >= height));
        let nearest = higher.map(|(other, _)| distance(z, other, weights)).fold(f64::INFINITY, f64::min);
        nearest * (0.5 + ((height - lowest) / (highest - lowest)).max(0.0))
    };
    let candidates = (0..runs.len()).filter(|&index| is_new(runs[index].0)).map(|index| (promise(index), index));
    candidates.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| runs[index].0.to_vec())
}
