//! The tube over time since the start, which is what people plot.
//!
//! A path's tube counts time from entering its last vertex. Spread over all the times at which that can be, it would
//! show states that no execution has. So this one is the envelope of the runs at each instant.

use super::PathTube;
use crate::base::Interval;
use crate::problem::Space;
use crate::run::{Instants, Series};

/// The padding on each side, as a share of the runs' width; more if there are fewer runs than this.
const PAD: f64 = 0.04;
const ENOUGH_RUNS: f64 = 500.0;
/// The maximal paths that can get bands of their own.
const MOST_ROUTES: usize = 16;

/// By series, then by instant. Empty where no run has a value.
pub(crate) type Bands = Vec<Vec<Interval>>;

#[derive(Clone, Debug)]
pub(crate) struct Timeline {
    pub series: Vec<Series>,
    pub times: Vec<f64>,
    pub runs: usize,
    pub all: Bands,
    /// For each maximal path, if there are a few.
    pub routes: Vec<(usize, Bands)>,
}

impl Timeline {
    /// No padding passes what `tubes` hold, and without them there is none.
    pub fn of(instants: &Instants, spaces: &[Space<'_>], tubes: &[PathTube]) -> Self {
        let (series, times, runs) = (instants.series.clone(), instants.times.clone(), instants.runs());
        let mut timeline = Self { series, times, runs, all: Vec::new(), routes: Vec::new() };
        let everywhere: Vec<_> = (0..instants.paths()).map(|path| (path, f64::INFINITY)).collect();
        timeline.all = timeline.bands(instants, &everywhere, tubes);
        let (problem, leaves) = (spaces[0].problem, spaces[0].problem.maximal_paths());
        if (2..=MOST_ROUTES).contains(&leaves.len()) && instants.paths() == spaces.len() {
            for leaf in leaves {
                let lineage = &spaces[leaf].lineage;
                let ends = lineage[1..].iter().map(|&next| problem.paths[next].entry.hi).chain([f64::INFINITY]);
                let bands = timeline.bands(instants, &lineage.iter().copied().zip(ends).collect::<Vec<_>>(), tubes);
                timeline.routes.push((leaf, bands));
            }
        }
        timeline
    }

    /// Over some paths, each up to the time by which its last vertex is left.
    fn bands(&self, instants: &Instants, paths: &[(usize, f64)], tubes: &[PathTube]) -> Bands {
        let mut bands: Bands = Vec::new();
        for (index, series) in self.series.iter().enumerate() {
            let mut seen = vec![Interval::EMPTY; self.times.len()];
            for &(path, until) in paths {
                let own = instants.ranges(path, index).into_iter().zip(&self.times);
                let own = own.take_while(|(_, time)| **time <= until * (1.0 + 1e-9));
                seen.iter_mut().zip(own).for_each(|(all, (own, _))| *all = all.hull(own));
            }
            if let Series::Column(column) = *series {
                let rows = tubes.iter().flat_map(|tube| &tube.columns[column]);
                let share = PAD * (ENOUGH_RUNS / self.runs.max(1) as f64).sqrt().max(1.0);
                pad(&mut seen, share, rows.fold(Interval::EMPTY, |hull, row| hull.hull(*row)));
            }
            bands.push(seen);
        }
        bands
    }
}

fn pad(ranges: &mut [Interval], share: f64, allowed: Interval) {
    let seen = || ranges.iter().filter(|range| !range.is_empty());
    if seen().all(|range| (range.lo.fract(), range.hi.fract()) == (0.0, 0.0)) {
        return;
    }
    // A value at which the lowest or highest run rests is a stop that none passes.
    let overall = seen().fold(Interval::EMPTY, |hull, range| hull.hull(*range));
    let rests = |end: fn(&Interval) -> f64| ranges.iter().filter(|range| end(range) == end(&overall)).count() > 2;
    let lo = if rests(|range| range.lo) { overall.lo } else { allowed.lo };
    let hi = if rests(|range| range.hi) { overall.hi } else { allowed.hi };
    for range in ranges.iter_mut().filter(|range| range.is_finite()) {
        let padded = range.widened(share * range.width());
        *range = Interval::new(padded.lo.max(lo).min(range.lo), padded.hi.min(hi).max(range.hi));
    }
}
