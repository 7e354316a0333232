//! What the runs of a hunt say about the landscape, and how much searching that calls for.

use super::field::Archive;
use crate::base::{HUGE, Interval};
use crate::search::screen;

/// A height that this share of the random runs reach is no lucky find.
const COMMON: f64 = 0.03;
/// The random runs that are owed while the margin is within so many spreads; and the most runs of any kind, if the
/// restarts do not agree.
const EFFORT: [(f64, usize, usize); 5] = [
    (0.06, 3_000, usize::MAX),
    (0.2, 2_200, usize::MAX),
    (0.7, 1_500, usize::MAX),
    (2.0, 900, 4_000),
    (f64::INFINITY, 300, 1_000),
];
/// With a heavy tail the next find may be far higher than the last, so the spread counts so many times.
const WITH_A_TAIL: f64 = 5.0;
/// The random runs that are owed to a plateau that many of them reach.
const ON_A_PLATEAU: usize = 1_100;
/// Heights form a staircase if there are so many runs for each different one.
const RUNS_TO_A_STAIR: usize = 12;

/// What the runs so far say about the highest point.
pub(super) struct Survey {
    pub best: f64,
    /// The range of the heights, without a long tail of low ones.
    pub spread: f64,
    /// With that tail.
    pub range: f64,
    /// Whether many random runs are as high as the best.
    pub is_common: bool,
    /// If the heights take only a few values, as counts and times do, the gap below the highest.
    pub stair: Option<f64>,
    pub has_tail: bool,
    /// What the last quarter of the runs added to the best.
    pub late_gain: f64,
    pub runs: usize,
    pub explored: usize,
}

impl Survey {
    pub fn of(archive: &Archive, requirement: usize) -> Self {
        let all = || archive.runs.iter().map(|seen| seen.heights[requirement].depth).filter(|depth| depth.is_finite());
        let mut random: Vec<_> = archive.random_runs().map(|seen| seen.heights[requirement].depth).collect();
        random.sort_by(f64::total_cmp);
        let (range, finite) =
            (Interval::around(all()), &random[random.partition_point(|depth| *depth == f64::NEG_INFINITY)..]);
        let upper_half = finite.get(finite.len() / 2).map(|median| range.hi - median).filter(|&half| half > 0.0);
        let at_top = random.iter().filter(|&&depth| depth >= range.hi - 1e-12 * range.hi.abs().min(HUGE)).count();
        Self {
            best: range.hi,
            spread: range.width().max(0.0).min(upper_half.map_or(f64::INFINITY, |half| 3.0 * half)),
            range: range.width().max(0.0),
            is_common: at_top as f64 > COMMON * random.len() as f64,
            stair: stair(all().collect()),
            has_tail: screen::has_heavy_tail(range.hi, finite),
            late_gain: range.hi - all().take(3 * all().count() / 4).fold(f64::NEG_INFINITY, f64::max),
            runs: archive.runs.len(),
            explored: archive.explored,
        }
    }

    /// The runs that are owed at least, and at most.
    pub fn effort(&self) -> (usize, usize) {
        let reach = self.spread * if self.has_tail { WITH_A_TAIL } else { 1.0 };
        let &(_, least, most) = EFFORT.iter().find(|(spreads, ..)| -self.best <= spreads * reach).unwrap_or(&EFFORT[4]);
        match () {
            () if self.is_common => (ON_A_PLATEAU, ON_A_PLATEAU),
            // The tail is followed by searches that build on it, and not by more random runs.
            () if self.has_tail && -self.best > 0.2 * self.spread => (least.min(EFFORT[2].1), most),
            () => (least, most),
        }
    }
}

fn stair(mut heights: Vec<f64>) -> Option<f64> {
    let runs = heights.len();
    heights.sort_by(|a, b| b.total_cmp(a));
    let rounding = 1e-9 * heights.first()?.abs().max(heights.last()?.abs());
    heights.dedup_by(|lower, higher| *higher - *lower <= rounding);
    let gaps = heights.windows(2).take(3).map(|pair| pair[0] - pair[1]);
    (heights.len() * RUNS_TO_A_STAIR <= runs).then(|| gaps.reduce(f64::min).unwrap_or(0.0))
}
