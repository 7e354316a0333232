//! Simple signals, as points of a path's box.

use std::ops::Range;

use crate::problem::Space;

/// For so many signals, every combination of their ends is tried.
const COMBINED: usize = 3;

/// The point `base` with each piece of one signal at a `share` of its range.
pub(super) fn shaped(space: &Space<'_>, base: &[f64], axes: &Range<usize>, share: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut point = base.to_vec();
    axes.clone().for_each(|axis| point[axis] = space.region.axes[axis].at(share(axis - axes.start)));
    point
}

/// Each signal at one of its ends throughout.
pub(crate) fn constants(space: &Space<'_>) -> Vec<Vec<f64>> {
    let (signals, centre) = (space.signals(), space.region.centre());
    let highs: Vec<Vec<bool>> = match signals.len() {
        0 => Vec::new(),
        count @ ..=COMBINED => {
            (1..=1_usize << count).map(|bits| (0..count).map(|at| bits >> at & 1 == 1).collect()).collect()
        }
        count => (0..count.min(8) + 2).map(|one| (0..count).map(|at| one == at + 2 || one == 0).collect()).collect(),
    };
    let point = |highs: Vec<bool>| {
        signals
            .iter()
            .zip(highs)
            .fold(centre.clone(), |point, (axes, is_high)| shaped(space, &point, axes, |_| f64::from(is_high)))
    };
    highs.into_iter().map(point).collect()
}

/// Steps and ramps of each signal in turn, up and down, from some `bases`.
pub(super) fn steps(space: &Space<'_>, bases: &[Vec<f64>], places: &[f64]) -> Vec<Vec<f64>> {
    let mut points = Vec::new();
    for (base, axes) in bases.iter().flat_map(|base| space.signals().into_iter().map(move |axes| (base, axes))) {
        for (&place, is_down) in places.iter().flat_map(|place| [(place, true), (place, false)]) {
            let (turned, edge) =
                (|share: f64| if is_down { 1.0 - share } else { share }, (place * axes.len() as f64).round().max(1.0));
            points.push(shaped(space, base, &axes, |piece| turned(f64::from(piece as f64 >= edge))));
            if place == 0.5 {
                points.push(shaped(space, base, &axes, |piece| turned(piece as f64 / (axes.len() - 1).max(1) as f64)));
            }
        }
    }
    points
}

/// Square waves of each signal in turn, from the fastest on, at four phases.
pub(super) fn waves(space: &Space<'_>, base: &[f64]) -> Vec<Vec<f64>> {
    /// From one half period to the next. A resonance is seldom sharper than that.
    const LONGER: f64 = 1.18;
    let mut points = Vec::new();
    for axes in space.signals() {
        let halves = std::iter::successors(Some(1.0), |half: &f64| Some((half * LONGER).max(half + 0.5)));
        for half in halves.take_while(|half| 3.0 * half <= axes.len() as f64) {
            let wave =
                |phase: f64| shaped(space, base, &axes, |piece| ((piece as f64 + 0.5) / half + phase).floor() % 2.0);
            points.extend([0.0, 0.5, 1.0, 1.5].map(wave));
        }
    }
    points
}

/// A signal's pieces in so many blocks, or each alone if they are fewer.
pub(super) fn blocks(axes: &Range<usize>, count: usize) -> impl Iterator<Item = Range<usize>> + use<> {
    let (start, length, count) = (axes.start, axes.len(), count.min(axes.len()));
    (0..count).map(move |block| start + block * length / count..start + (block + 1) * length / count)
}
