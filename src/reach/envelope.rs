//! A tube that needs no fit: the extremes of many runs, padded a little.

use super::extent::Extent;
use super::{Cell, PathTube};
use crate::base::{HUGE, Interval};
use crate::discrepancy::{around_curves, noise};
use crate::problem::Space;
use crate::run::Extremes;

/// The padding as a share of the runs' width, where thousands of runs pass; and the runs at which it is twice that.
const PAD: f64 = 0.045;
const FEW: f64 = 300.0;
/// A fitted row is kept if it holds every run and is at most this much wider than they are.
const TIGHT: f64 = 1.3;
/// After so many escapes on one side of a column, that side is left open.
const MOST_ESCAPES: u8 = 7;

/// Wide padding is so many times the usual. That by tails is so many times their gaps, up to a share of the runs' width.
const WIDE: f64 = 2.0;
const GAPS: f64 = 1.5;
const HEAVINESS: f64 = 25.0;
const MOST_BY_TAILS: f64 = 1.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Padding {
    Usual,
    Wide,
    /// More where the runs thin out slowly, so that the first validation passes.
    ByTails,
}

#[derive(Clone)]
pub(super) struct Envelope {
    /// By column: how often a run has left it below, and above.
    pub escapes: Vec<[u8; 2]>,
    /// By column and row: the range of the runs, and their tube. Both are empty where no run has been.
    seen: Vec<Vec<Interval>>,
    padded: Vec<Vec<Interval>>,
    padding: Padding,
    pub extent: Extent,
}

impl Envelope {
    /// Around the `extremes` and the runs of a path's cells, padded as is asked.
    pub fn new<'a>(
        space: &Space<'_>,
        mut extremes: Extremes,
        cells: impl Iterator<Item = &'a Cell> + Clone,
        escapes: Vec<[u8; 2]>,
        padding: Padding,
    ) -> Self {
        let times = space.times();
        for run in cells.clone().flat_map(|cell| &cell.draft.samples) {
            let reached = space.samples_reached(&run.point, &times);
            extremes.add(&run.point, reached, |column| &run.values[column * times.len()..][..reached]);
        }
        let mut runs: Vec<_> = extremes.lengths[1..].to_vec();
        (1..runs.len()).rev().for_each(|sample| runs[sample - 1] += runs[sample]);
        let (mut all_seen, mut all_padded) = (Vec::new(), Vec::new());
        for (column, ends) in extremes.ends.iter().enumerate() {
            let samples = &extremes.samples(column);
            let row = |row: usize| samples[row].hull(samples[row + 1]).hull(ends[row]);
            let seen: Vec<_> = (0..times.len() - 1).map(row).collect();
            let is_whole = cells.clone().all(|cell| cell.tube.spreads[column].is_whole)
                && seen.iter().all(|row| row.is_empty() || (row.lo.fract(), row.hi.fract()) == (0.0, 0.0));
            let mut padded =
                pad(samples, &seen, &runs, escapes[column], if padding == Padding::Wide { WIDE } else { 1.0 });
            if padding == Padding::ByTails {
                pad_tails(&mut padded, &seen, |sample| extremes.gaps(column, sample));
            }
            let reached = samples.partition_point(|range| !range.is_empty());
            if is_whole {
                padded.iter_mut().for_each(|row| *row = Interval::new(row.lo.ceil(), row.hi.floor()));
            } else if reached > 1 {
                let bulges = around_curves(&samples[..reached], &times).into_iter().zip(&seen);
                for (row, (bulge, seen)) in padded.iter_mut().zip(bulges).filter(|(_, (_, seen))| seen.is_finite()) {
                    *row =
                        Interval::new(row.lo + (bulge.lo - seen.lo).min(0.0), row.hi + (bulge.hi - seen.hi).max(0.0));
                }
            }
            keep_to_levels(samples, &seen, &mut padded, escapes[column]);
            all_seen.push(seen);
            all_padded.push(padded);
        }
        Self { escapes, seen: all_seen, padded: all_padded, padding, extent: Extent::of(&extremes) }
    }

    /// Widens the rows that a run has left.
    pub fn add_to(&self, tube: &mut PathTube) {
        for (column, (seen, padded)) in self.seen.iter().zip(&self.padded).enumerate() {
            for (row, (seen, padded)) in tube.columns[column].iter_mut().zip(seen.iter().zip(padded)) {
                *row = if seen.is_empty() || row.covers(*seen) { *row } else { row.hull(*padded) };
            }
            for (own, seen) in tube.envelope.get_mut(column).into_iter().flatten().zip(seen) {
                *own = own.hull(*seen);
            }
        }
    }

    /// Takes the place of the fitted rows that are loose, or that a run has left.
    pub fn apply(&self, tube: &mut PathTube) {
        for (column, rows) in tube.columns.iter_mut().enumerate() {
            let (seen, padded, has_leaked) = (&self.seen[column], &self.padded[column], self.escapes[column] != [0, 0]);
            let fits = |row: &Interval, seen: &Interval| row.covers(*seen) && row.width() <= TIGHT * seen.width();
            // Among rows that mostly fail, a fit that looks tight is so by luck.
            let is_smooth = 2 * rows.iter().zip(seen).filter(|(row, seen)| fits(row, seen)).count() > rows.len();
            let rounding = noise(seen);
            for (index, row) in rows.iter_mut().enumerate().filter(|(index, _)| !seen[*index].is_empty()) {
                let (seen, padded) = (seen[index], padded[index]);
                let is_tighter =
                    row.covers(seen) && padded.covers(*row) && (is_smooth || self.padding == Padding::Usual);
                if has_leaked || !(is_smooth && fits(row, &seen) || is_tighter) {
                    *row = super::hull::with_rounding(padded, rounding);
                    if index == 0 {
                        tube.on_entry[column] = tube.on_entry[column].hull(padded);
                    }
                }
            }
            for (own, seen) in tube.envelope.get_mut(column).into_iter().flatten().zip(seen) {
                *own = own.hull(*seen);
            }
        }
    }
}

/// `runs` is how many reach each sample time.
fn pad(samples: &[Interval], seen: &[Interval], runs: &[usize], escapes: [u8; 2], padding: f64) -> Vec<Interval> {
    // With an infinite end, the other's size stands in for the width.
    let size = |range: &Interval| {
        let ends = Interval::around([range.lo, range.hi].into_iter().filter(|end| end.abs() < HUGE));
        if ends == *range { range.width() } else { ends.magnitude() * f64::from(!ends.is_empty()) }.max(0.0)
    };
    let side = |row: usize, side: usize| {
        let (escapes, end) = (escapes[side], |range: Interval| [-range.lo, range.hi][side]);
        let reach = 1 + usize::from(escapes);
        let near = row.saturating_sub(reach)..seen.len().min(row + reach + 1);
        let (own, widest) = (
            size(&samples[row]).max(size(&samples[row + 1])),
            samples[near.start..=near.end].iter().map(size).fold(0.0, f64::max),
        );
        // Where the runs begin to differ abruptly, one that was not simulated may jump a little sooner or later.
        let shifted = seen[near].iter().map(|&range| end(range)).fold(f64::NEG_INFINITY, f64::max);
        let edge = if shifted.is_infinite() { shifted } else { shifted.min(end(seen[row]) + (widest - own).max(0.0)) };
        let caution = 2_f64.powf(f64::from(escapes) * (f64::from(escapes) + 1.0) / 4.0);
        let share = PAD * padding * caution * (1.0 + (FEW / runs[row].max(1) as f64).sqrt());
        if escapes >= MOST_ESCAPES { f64::INFINITY } else { edge + share * widest.min(4.0 * own).min(HUGE) }
    };
    let padded = |row: usize| if seen[row].is_empty() { seen[row] } else { Interval::new(-side(row, 0), side(row, 1)) };
    (0..seen.len()).map(padded).collect()
}

fn pad_tails(rows: &mut [Interval], seen: &[Interval], gaps: impl Fn(usize) -> [f64; 2]) {
    let gaps: Vec<_> = (0..=seen.len()).map(gaps).collect();
    // One row's gaps say little. The heavier the tails of the whole column, the further apart are its next extremes.
    let shares = [0, 1].map(|side| {
        let rows = seen.iter().zip(&gaps).filter(|(seen, _)| seen.is_finite() && seen.width() > 0.0);
        let usual =
            rows.clone().map(|(seen, gaps)| gaps[side] / seen.width()).sum::<f64>() / rows.count().max(1) as f64;
        usual * (GAPS + HEAVINESS * usual)
    });
    for (index, (row, seen)) in rows.iter_mut().zip(seen).enumerate().filter(|(_, (_, seen))| seen.is_finite()) {
        let near = &gaps[index.saturating_sub(1)..gaps.len().min(index + 3)];
        let room = |side: usize| {
            let own = GAPS * near.iter().map(|own| own[side]).fold(0.0, f64::max);
            own.max(shares[side] * seen.width()).min(MOST_BY_TAILS * seen.width())
        };
        *row = row.hull(Interval::new(seen.lo - room(0), seen.hi + room(1)));
    }
}

/// A value at which the lowest or highest run rests for a while, while others move, is a stop that none passes.
fn keep_to_levels(samples: &[Interval], seen: &[Interval], rows: &mut [Interval], escapes: [u8; 2]) {
    let overall = seen.iter().fold(Interval::EMPTY, |hull, row| hull.hull(*row));
    let rests = |end: fn(&Interval) -> f64| {
        samples.windows(4).skip(1).any(|four| four.iter().all(|range| end(range) == end(&overall)))
    };
    let lo = if escapes[0] < 2 && rests(|range| range.lo) { overall.lo } else { f64::NEG_INFINITY };
    let hi = if escapes[1] < 2 && rests(|range| range.hi) { overall.hi } else { f64::INFINITY };
    rows.iter_mut().filter(|row| !row.is_empty()).for_each(|row| *row = row.meet(Interval::new(lo, hi)));
}
