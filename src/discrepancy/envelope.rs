//! Bounds from the runs alone, for jumps, saturation and discrete values, which no smooth fit follows.

use super::design::is_general;
use crate::base::{HUGE, Interval};

/// Around a jump, the runs' range is padded by this share of its width.
const PAD: f64 = 0.2;

/// Makes any value infinite whose square would be.
const TOO_LARGE: f64 = 1e158;

/// The range of one column's runs at each sample time.
pub(super) struct Envelope {
    /// The whole line where a run is not finite.
    pub ranges: Vec<Interval>,
    /// The lowest and the highest run at each time.
    pub holders: Vec<[usize; 2]>,
    /// Whether every value is a whole number.
    pub discrete: bool,
    /// Differences up to this are rounding.
    pub noise: f64,
}

impl Envelope {
    pub fn of(runs: &[&[f64]]) -> Self {
        let samples = runs[0].len();
        let (mut lo, mut hi) = (runs[0].to_vec(), runs[0].to_vec());
        let (mut lowest, mut highest, mut poison) = (vec![0; samples], vec![0; samples], vec![0.0; samples]);
        for (index, run) in runs.iter().enumerate() {
            let run = &run[..samples];
            for k in 0..samples {
                (lo[k], lowest[k]) = if run[k] < lo[k] { (run[k], index) } else { (lo[k], lowest[k]) };
                (hi[k], highest[k]) = if run[k] > hi[k] { (run[k], index) } else { (hi[k], highest[k]) };
                poison[k] += run[k] * TOO_LARGE * 0.0;
            }
        }
        let ranges: Vec<_> =
            (0..samples).map(|k| if poison[k] == 0.0 { Interval::new(lo[k], hi[k]) } else { Interval::ALL }).collect();
        let holders = lowest.into_iter().zip(highest).map(Into::into).collect();
        // One run alone may hit whole numbers by chance, as a clock sampled each second does.
        let discrete = runs.len() > 1 && runs.iter().all(|run| run.iter().all(|&value| value == value as i64 as f64));
        Self { noise: noise(&ranges), ranges, holders, discrete }
    }

    /// Bounds at the `rough` sample times and next to them. A run that was not simulated may jump a
    /// little earlier or later than any that was, so the envelope is padded in time as well.
    pub fn around_jumps(&self, runs: &[&[f64]], rough: &[bool], escapes: u8) -> Vec<(usize, Interval)> {
        let caution = 1.5_f64.powi(i32::from(escapes));
        let mut bounds = Vec::new();
        let mut end = 0;
        for stretch in rough.chunk_by(|a, b| a == b) {
            let start = end;
            end += stretch.len();
            if !stretch[0] {
                continue;
            }
            let reach = (1 + stretch.len() / 8).min(3) + usize::from(escapes);
            let around = |from: usize, to: usize| from.saturating_sub(reach)..rough.len().min(to + reach);
            let cap = extremes_over(runs, around(start, end), caution);
            for sample in around(start, end) {
                let window = &self.ranges[around(sample, sample + 1)];
                let widest = window.iter().map(|range| range.width()).fold(0.0, f64::max);
                let shifted = window.iter().fold(Interval::EMPTY, |hull, range| hull.hull(*range));
                // A shift in time changes a value by no more than the runs nearby differ.
                let seen = self.ranges[sample];
                let padded = shifted.meet(seen.widened(widest)).widened(PAD * caution * seen.width());
                bounds.push((sample, if cap.is_finite() { padded.meet(cap).hull(seen) } else { padded }));
            }
        }
        bounds
    }

    /// Keeps rows from passing a level at which the column saturates, and to whole numbers if it is
    /// discrete. A level counts only near the times at which some run rests on it.
    pub fn keep_within_levels(&self, runs: &[&[f64]], points: &[Vec<f64>], rows: &mut [Interval]) {
        let overall = self.ranges.iter().fold(Interval::EMPTY, |hull, range| hull.hull(*range));
        let near = |row: usize| &self.ranges[row.saturating_sub(2)..self.ranges.len().min(row + 4)];
        if is_level(overall.lo, runs, points) {
            for row in (0..rows.len()).filter(|&row| near(row).iter().any(|range| range.lo == overall.lo)) {
                rows[row].lo = rows[row].lo.max(overall.lo);
            }
        }
        if is_level(overall.hi, runs, points) {
            for row in (0..rows.len()).filter(|&row| near(row).iter().any(|range| range.hi == overall.hi)) {
                rows[row].hi = rows[row].hi.min(overall.hi);
            }
        }
        if self.discrete {
            rows.iter_mut().for_each(|row| *row = Interval::new(row.lo.ceil(), row.hi.floor()));
        }
    }
}

/// The rounding that a long run gathers, from a column's ranges at all times: a value that returns to zero keeps
/// the errors of when it was large.
pub(crate) fn noise(ranges: &[Interval]) -> f64 {
    1e-12 * ranges.iter().filter(|range| range.magnitude() < HUGE).fold(0.0, |most, range| range.magnitude().max(most))
}

/// Whether runs come to rest at exactly this value: two of them do, of which one is in general
/// position, so that no shared coordinate explains the tie. A value that runs only start from is no level.
fn is_level(level: f64, runs: &[&[f64]], points: &[Vec<f64>]) -> bool {
    let rests = |run: &[f64]| {
        run.ends_with(&[level, level])
            || run.windows(3).any(|three| three[0] != level && three[1] == level && three[2] == level)
    };
    let resting: Vec<_> = runs.iter().zip(points).filter(|(run, _)| rests(run)).map(|(_, z)| z).collect();
    resting.len() >= runs.len().min(2) && resting.iter().any(|z| is_general(z))
}

/// A bound on each run's lowest and highest value over a stretch of time. These vary gently over the
/// cell even where the time of a jump does not, so this bound tightens as the cell shrinks.
fn extremes_over(runs: &[&[f64]], stretch: std::ops::Range<usize>, caution: f64) -> Interval {
    let own: Vec<_> = runs.iter().map(|run| Interval::around(run[stretch.clone()].iter().copied())).collect();
    let [lowest, highest] =
        [|range: &Interval| range.lo, |range: &Interval| range.hi].map(|end| Interval::around(own.iter().map(end)));
    Interval::new(lowest.lo - PAD * caution * lowest.width(), highest.hi + PAD * caution * highest.width())
}
