//! The lowest and highest values that the runs have had at each instant since the start.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use super::Series;
use crate::base::Interval;
use crate::problem::{Problem, Space};
use crate::simulate::{Execution, Trace, sample_times, steps};

/// No plot has more pixels than this across.
const MOST_INSTANTS: usize = 1000;
/// Beyond so many, paths are not told apart.
const MOST_PATHS: usize = 64;

/// The order in which runs are added makes no difference.
pub(crate) struct Instants {
    pub series: Vec<Series>,
    pub times: Vec<f64>,
    /// The steps from one instant to the next.
    stride: usize,
    /// By path, for the visits to its last vertex; then by series and instant. Empty until a run is added.
    ranges: Vec<Vec<Mutex<Vec<Interval>>>>,
    runs: AtomicUsize,
}

/// NaN leaves it as it is.
fn include(range: &mut Interval, value: f64) {
    *range =
        Interval::new(if value < range.lo { value } else { range.lo }, if value > range.hi { value } else { range.hi });
}

impl Instants {
    pub fn new(problem: &Problem) -> Self {
        let (series, outline) = (Series::all(problem), &problem.outline);
        let end = problem.longest_run().min(outline.horizon);
        let stride = steps(end, outline.step).div_ceil(MOST_INSTANTS).max(1);
        let paths = if problem.paths.len() <= MOST_PATHS { problem.paths.len() } else { 1 };
        Self {
            times: sample_times(end, stride as f64 * outline.step),
            stride,
            ranges: (0..paths).map(|_| series.iter().map(|_| Mutex::default()).collect()).collect(),
            series,
            runs: AtomicUsize::new(0),
        }
    }

    pub fn runs(&self) -> usize {
        self.runs.load(Ordering::Relaxed)
    }

    /// The paths that are told apart: all of them, or else one that stands for all.
    pub fn paths(&self) -> usize {
        self.ranges.len()
    }

    /// Empty if no run has taken the path.
    pub fn ranges(&self, path: usize, series: usize) -> Vec<Interval> {
        self.ranges[path][series].lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Adds a run along a path, up to the horizon.
    pub(super) fn add(&self, space: &Space<'_>, execution: &Execution, trace: &Trace) {
        self.runs.fetch_add(1, Ordering::Relaxed);
        let (values, times) = (Series::values(&self.series, space.problem, execution, trace), execution.times());
        let (slack, last) = (1e-6 * execution.step, self.times.len() - 1);
        let mut start = 0;
        for (visit, path) in execution.visits.iter().zip(space.paths_of(execution)) {
            let samples = start..start + steps(visit.dwell, execution.step) + 1;
            let own = &times[samples.clone()];
            let spacing = self.stride as f64 * execution.step;
            let in_time = &own[..own.partition_point(|&time| time <= self.times[last] + slack)];
            let nearest: Vec<_> = in_time.iter().map(|time| ((time / spacing + 0.5) as usize).min(last)).collect();
            let between = self.between(own, slack);
            for ((series, values), ranges) in self.series.iter().zip(&values).zip(&self.ranges[path % self.paths()]) {
                let (values, mut ranges) =
                    (&values[samples.clone()], ranges.lock().unwrap_or_else(PoisonError::into_inner));
                ranges.resize(self.times.len(), Interval::EMPTY);
                // No sample may be lost where they are many, or where a lone one breaks a requirement.
                if self.stride > 1 || !matches!(series, Series::Column(_)) {
                    nearest.iter().zip(values).for_each(|(&instant, &value)| include(&mut ranges[instant], value));
                }
                if matches!(series, Series::Column(_)) {
                    for &(instant, sample, share) in &between {
                        // Most runs lie within what has been seen.
                        let (range, next) = (&mut ranges[instant], values.get(sample + 1).unwrap_or(&values[sample]));
                        if !(range.contains(values[sample]) & range.contains(*next)) {
                            include(range, interpolated(&values[sample..], share));
                        }
                    }
                }
            }
            start = samples.end;
        }
    }

    /// Each instant within a visit's sample `times`, with the sample before it and how far it lies towards the next.
    fn between(&self, times: &[f64], slack: f64) -> Vec<(usize, usize, f64)> {
        let first = self.times.partition_point(|&instant| instant < times[0] - slack);
        let end = self.times.partition_point(|&instant| instant <= times[times.len() - 1] + slack).max(first);
        let mut sample = 0;
        let place = |(index, &instant): (usize, &f64)| {
            while times.get(sample + 1).is_some_and(|&next| next <= instant + slack) {
                sample += 1;
            }
            let past = instant - times[sample];
            let next = times.get(sample + 1).filter(|_| past > slack);
            (index, sample, next.map_or(0.0, |next| past / (next - times[sample])))
        };
        (first..end).zip(&self.times[first..end]).map(place).collect()
    }
}

/// Between the first two values. Whole numbers, as of a gear, and infinite ones are held.
fn interpolated(values: &[f64], share: f64) -> f64 {
    let is_held = |value: f64| value == value as i64 as f64;
    match *values {
        [from, to, ..] if share > 0.0 && (to - from).is_finite() && !(is_held(from) && is_held(to)) => {
            from + share * (to - from)
        }
        _ => values[0],
    }
}
