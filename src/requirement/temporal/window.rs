//! The samples that a window covers from each instant, and their extremes, in time linear in the run.

use std::collections::VecDeque;
use std::ops::Range;

use super::Window;

/// Times that differ by less than this share of the run's length are one.
const SLACK: f64 = 1e-11;

/// The window of each instant, looking ahead. One that passes the end also covers the sample after the last.
///
/// A window that falls between two samples takes the one before it.
pub(super) fn ahead(times: &[f64], Window { from, to }: Window) -> Vec<Range<usize>> {
    let (length, end) = (times.len(), times[times.len() - 1]);
    let slack = SLACK * (end - times[0]);
    let (mut first, mut after) = (0, 0);
    let of = |(instant, &time): (usize, &f64)| {
        first = first.max(instant);
        while first < length && times[first] < time + from - slack {
            first += 1;
        }
        let last = to.map_or(end, |to| time + to);
        while after < length && times[after] <= last + slack {
            after += 1;
        }
        if last > end + slack { first..length + 1 } else { first.min(after - 1)..after }
    };
    times.iter().enumerate().map(of).collect()
}

/// The same looking back. One that lies wholly before the start is empty.
pub(super) fn back(times: &[f64], Window { from, to }: Window) -> Vec<Range<usize>> {
    let slack = SLACK * (times[times.len() - 1] - times[0]);
    let (mut first, mut after) = (0, 0);
    let of = |(instant, &time): (usize, &f64)| {
        while after <= instant && times[after] <= time - from + slack {
            after += 1;
        }
        while to.is_some_and(|to| times[first] < time - to - slack) {
            first += 1;
        }
        first.min(after.saturating_sub(1))..after
    };
    times.iter().enumerate().map(of).collect()
}

/// The least value in each window, or the greatest for a `sign` of -1. Neither end of the windows may move back.
pub(super) fn extremes(values: &[f64], windows: impl IntoIterator<Item = Range<usize>>, sign: f64) -> Vec<f64> {
    let (mut candidates, mut next) = (VecDeque::<usize>::new(), 0);
    let of = |window: Range<usize>| {
        while next < window.end {
            while candidates.back().is_some_and(|&last| sign * values[last] >= sign * values[next]) {
                candidates.pop_back();
            }
            candidates.push_back(next);
            next += 1;
        }
        while candidates.front().is_some_and(|&first| first < window.start) {
            candidates.pop_front();
        }
        candidates.front().map_or(sign * f64::INFINITY, |&best| values[best])
    };
    windows.into_iter().map(of).collect()
}
