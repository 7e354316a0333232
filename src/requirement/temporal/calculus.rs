//! Functions of a signal at other instants. Between two samples a signal is taken as a straight line.

use super::{Window, window};

/// From the start.
pub(super) fn integral(times: &[f64], values: &[f64]) -> Vec<f64> {
    let mut sum = 0.0;
    let up_to = |at: usize| {
        if at > 0 && times[at] > times[at - 1] {
            sum += (times[at] - times[at - 1]) * (values[at] + values[at - 1]) / 2.0;
        }
        sum
    };
    (0..times.len()).map(up_to).collect()
}

/// The slope since the last earlier instant, so that a jump at a switch counts. At the start, that of the first step.
pub(super) fn derivative(times: &[f64], values: &[f64]) -> Vec<f64> {
    let (second, mut before) = (times.iter().position(|&time| time > times[0]), None);
    let slope = |from: usize, to: usize| (values[to] - values[from]) / (times[to] - times[from]);
    let at = |at: usize| {
        if at > 0 && times[at] > times[at - 1] {
            before = Some(at - 1);
        }
        before.map(|before| slope(before, at)).or(second.map(|second| slope(second - 1, second))).unwrap_or(0.0)
    };
    (0..times.len()).map(at).collect()
}

/// For each instant, the sample at or before some `seconds` earlier, and how long before that it lies.
fn earlier(times: &[f64], seconds: f64) -> impl Iterator<Item = (usize, f64)> {
    let (slack, mut sample) = (1e-11 * (times[times.len() - 1] - times[0]), 0);
    times.iter().enumerate().map(move |(instant, time)| {
        while sample < instant && times[sample + 1] <= time - seconds + slack {
            sample += 1;
        }
        (sample, Some(time - seconds - times[sample]).filter(|past| *past > slack).unwrap_or(0.0))
    })
}

fn between(times: &[f64], values: &[f64], (sample, past): (usize, f64)) -> f64 {
    match past {
        0.0 => values[sample],
        _ if values[sample] == values[sample + 1] => values[sample],
        _ => values[sample] + past / (times[sample + 1] - times[sample]) * (values[sample + 1] - values[sample]),
    }
}

/// Before the start the first value holds. A signal with whole values alone, such as a gear, is held between samples.
pub(super) fn delay(times: &[f64], values: &[f64], seconds: f64) -> Vec<f64> {
    let is_whole = values.iter().all(|value| value.fract() == 0.0);
    earlier(times, seconds)
        .map(|place| if is_whole { values[place.0] } else { between(times, values, place) })
        .collect()
}

/// Sums over ranges that only move on. It never subtracts, so a huge term leaves no trace once it has been passed.
struct SlidingSum {
    /// Before `split`, each holds its sum up to there.
    terms: Vec<f64>,
    split: usize,
    end: usize,
    /// Of the terms from `split` to `end`.
    newer: f64,
}

impl SlidingSum {
    fn of(&mut self, range: std::ops::Range<usize>) -> f64 {
        self.newer += self.terms[self.end..range.end].iter().sum::<f64>();
        self.end = range.end;
        if range.start > self.split {
            (range.start + 1..range.end).rev().for_each(|at| self.terms[at - 1] += self.terms[at]);
            (self.split, self.newer) = (range.end, 0.0);
        }
        self.newer + if range.start < self.split { self.terms[range.start] } else { 0.0 }
    }
}

/// Over the part of the window that lies after the start. Where that has no length, the value itself.
pub(super) fn mean(times: &[f64], values: &[f64], Window { from, to }: Window) -> Vec<f64> {
    let area = |length: f64, from: f64, to: f64| if length > 0.0 { length * (from + to) / 2.0 } else { 0.0 };
    let areas = (1..times.len()).map(|at| area(times[at] - times[at - 1], values[at - 1], values[at])).collect();
    let mut sum = SlidingSum { terms: areas, split: 0, end: 0, newer: 0.0 };
    let of = |(start @ (first, skipped), end @ (last, past)): ((usize, f64), (usize, f64))| {
        let [since, until] = [start, end].map(|place| between(times, values, place));
        match times[last] + past - (times[first] + skipped) {
            ..=0.0 => until,
            _ if first == last => (since + until) / 2.0,
            length => {
                let head = area(times[first + 1] - times[first] - skipped, since, values[first + 1]);
                (head + sum.of(first + 1..last) + area(past, values[last], until)) / length
            }
        }
    };
    earlier(times, to.unwrap_or(f64::INFINITY)).zip(earlier(times, from)).map(of).collect()
}

/// How far either lies outside the other. One way alone would pass a signal that lacks a short pulse.
pub(super) fn deviation(times: &[f64], a: &[f64], b: &[f64], seconds: f64) -> Vec<f64> {
    outside(times, a, b, seconds).into_iter().zip(outside(times, b, a, seconds)).map(|(a, b)| a.max(b)).collect()
}

/// How far `values` lie outside the range that `others` take within some `seconds` before and after.
fn outside(times: &[f64], values: &[f64], others: &[f64], seconds: f64) -> Vec<f64> {
    let span = Window { from: 0.0, to: Some(seconds) };
    let both_ways = window::back(times, span).into_iter().zip(window::ahead(times, span));
    let windows: Vec<_> = both_ways.map(|(back, ahead)| back.start..ahead.end.min(times.len())).collect();
    let [lows, highs] = [1.0, -1.0].map(|sign| window::extremes(others, windows.iter().cloned(), sign));
    // A window may end between two samples.
    let reversed: Vec<_> = times.iter().rev().map(|time| -time).collect();
    let (before, after) =
        (delay(times, others, seconds), delay(&reversed, &others.iter().rev().copied().collect::<Vec<_>>(), seconds));
    let outside = |at: usize| {
        let ends = [before[at], after[times.len() - 1 - at]];
        let (low, high) = (lows[at].min(ends[0]).min(ends[1]), highs[at].max(ends[0]).max(ends[1]));
        if values[at].is_nan() || others[at].is_nan() {
            f64::NAN
        } else {
            (low - values[at]).max(values[at] - high).max(0.0)
        }
    };
    (0..times.len()).map(outside).collect()
}
