//! From bounds at the sample times to bounds on the time between them.

use super::Linear;
use super::envelope::Envelope;
use crate::base::{HUGE, Interval};

/// Each row's bound, and how far a run may stray in it from the chord between its ends.
///
/// The runs that are lowest and highest at a row's ends show how far the edge may bulge. In many dimensions the
/// corner that forms the edge is seldom among the runs, so a `linear` model also says how far any run may.
pub(super) fn rows(
    runs: &[&[f64]],
    times: &[f64],
    envelope: &Envelope,
    samples: &[Interval],
    linear: Option<&Linear>,
) -> (Vec<Interval>, Vec<f64>) {
    let bends: Vec<_> = (0..times.len()).map(|sample| linear?.bend(sample)).collect();
    let row = |k: usize| {
        let ends = samples[k].hull(samples[k + 1]);
        let seen = envelope.ranges[k].hull(envelope.ranges[k + 1]);
        if envelope.discrete {
            return (ends, seen.width());
        }
        if !ends.is_finite() {
            return (ends, f64::INFINITY);
        }
        // A jump bends only one end much, or both in opposite ways, and is not for the slopes to describe.
        let bend = match (bends[k], bends[k + 1]) {
            (Some(first), Some(second)) if k + 3 < times.len() => first.max(second).min(4.0 * first.min(second)),
            (first, _) if k > 0 => {
                first.filter(|_| k + 3 == times.len()).zip(bends[k - 1]).map_or(0.0, |(own, earlier)| own.min(earlier))
            }
            _ => 0.0,
        };
        let side = |side: usize, sign: f64, edge: fn(Interval) -> f64| {
            let (first, second) = (envelope.holders[k][side], envelope.holders[k + 1][side]);
            let one = bulge(runs[first], times, k, sign);
            let other = if first == second { one } else { bulge(runs[second], times, k, sign) };
            let by_runs = edge(ends) + (one.top.max(other.top) - edge(seen)).max(0.0);
            let arch = if bend > 0.0 { (bend + sign * centre_bend(runs[0], k)).max(0.0) / 2.0 } else { 0.0 };
            (
                by_runs.max(arch_top(edge(samples[k]), edge(samples[k + 1]), arch, 0.0..1.0)),
                one.sag.max(other.sag).max(arch / 4.0),
            )
        };
        let ((below, sag_below), (above, sag_above)) =
            (side(0, -1.0, |range| -range.lo), side(1, 1.0, |range| range.hi));
        (Interval::new(-below, above), sag_below.max(sag_above))
    };
    (0..times.len() - 1).map(row).unzip()
}

/// The rows under a curve of highest values, and above one of lowest.
pub(crate) fn around_curves(samples: &[Interval], times: &[f64]) -> Vec<Interval> {
    let (lowest, highest): (Vec<_>, Vec<_>) = samples.iter().map(|range| (range.lo, range.hi)).unzip();
    let row = |k| Interval::new(-bulge(&lowest, times, k, -1.0).top, bulge(&highest, times, k, 1.0).top);
    (0..samples.len() - 1).map(row).collect()
}

/// The downward bend that both ends of row `k` have in common; negative for an upward one.
fn centre_bend(run: &[f64], k: usize) -> f64 {
    let [first, second] = [k, (k + 1).min(run.len() - 3)].map(|at| 2.0 * run[at] - run[at - 1] - run[at + 1]);
    if first * second > 0.0 && first.abs().max(second.abs()) < 2.0 * first.abs().min(second.abs()) {
        (first + second) / 2.0
    } else {
        0.0
    }
}

/// The top of the chord from `start` to `end` plus `arch·τ(1 - τ)`, for `τ` in `part` of the row.
fn arch_top(start: f64, end: f64, arch: f64, part: std::ops::Range<f64>) -> f64 {
    let change = end - start;
    let at = if change.abs() < arch { 0.5 + change / (2.0 * arch) } else { f64::from(change > 0.0) }
        .clamp(part.start, part.end);
    if at == 0.0 || at == 1.0 {
        if at == 0.0 { start } else { end }
    } else {
        start + change * at + arch * at * (1.0 - at)
    }
}

#[derive(Clone, Copy)]
struct Bulge {
    /// The highest value in the row.
    top: f64,
    /// The greatest height above the chord.
    sag: f64,
}

/// How high `sign * run` may rise in row `k`, judged by the slopes of two rows on each side.
///
/// A bend that the four nearby samples share is a parabola. A further bend at the row's own ends is a
/// kink, whose top lies where the neighbouring slopes meet. A change far larger than its neighbours'
/// is a jump, up to which each side may carry on.
fn bulge(run: &[f64], times: &[f64], k: usize, sign: f64) -> Bulge {
    let (start, end, length) = (sign * run[k], sign * run[k + 1], times[k + 1] - times[k]);
    let change = end - start;
    if !(start.abs() < HUGE && end.abs() < HUGE) {
        return Bulge { top: start.max(end), sag: 0.0 };
    }
    // The change over a row of this length at another row's slope.
    let slope = |offset: isize| {
        let row = k.checked_add_signed(offset).filter(|row| row + 1 < run.len())?;
        Some(sign * (run[row + 1] - run[row]) * length / (times[row + 1] - times[row]))
            .filter(|change| change.abs() < HUGE)
    };
    let (before, after) = (slope(-1), slope(1));
    let (first, second) = match (before.map(|before| before - change), after.map(|after| change - after)) {
        (Some(first), Some(second)) => (first, second),
        (Some(only), None) | (None, Some(only)) => (only, only),
        (None, None) => (0.0, 0.0),
    };
    let mut bulge = Bulge { top: start.max(end), sag: 0.0 };
    if first > 0.0 && second > 0.0 {
        let bend = |pair: Option<(f64, f64)>| pair.map(|(earlier, later)| earlier - later);
        let (smooth_first, smooth_second) = match (bend(slope(-2).zip(before)), bend(after.zip(slope(2)))) {
            (Some(earlier), Some(later)) if earlier.max(later) < 2.0 * earlier.min(later) => {
                (first.min((2.0 * earlier + later) / 3.0), second.min((earlier + 2.0 * later) / 3.0))
            }
            (earlier, later) => {
                let shared = earlier.into_iter().chain(later).fold(first.min(second), f64::min).max(0.0);
                (shared, shared)
            }
        };
        // A cubic with these bends at its ends stays below this parabola.
        let arch = (2.0 * smooth_first.max(smooth_second) + smooth_first.min(smooth_second)) / 6.0 * 1.005;
        let (left, right) = (first - smooth_first, second - smooth_second);
        let place = if left + right > 0.0 { right / (left + right) } else { 0.0 };
        let kink = left * place;
        // The kink's tent is the lower of two lines, one through each end.
        bulge.top = arch_top(start, end + left, arch, 0.0..place)
            .max(arch_top(start + right, end, arch, place..1.0))
            .max(bulge.top);
        bulge.sag = arch / 4.0 + kink;
    } else if change.abs() > 3.0 * before.unwrap_or(0.0).abs().max(after.unwrap_or(0.0).abs())
        && before.or(after).is_some()
    {
        bulge.top = bulge.top.max(start + before.unwrap_or(0.0)).max(end - after.unwrap_or(0.0));
        bulge.sag = bulge.top - start.min(end);
    } else {
        // The bend changes sides within the row.
        bulge.sag = first.max(second).max(0.0) / 8.0;
    }
    bulge
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The highest bound over all rows of one run, sampled every 0.1 s for 3 s.
    fn top(curve: impl Fn(f64) -> f64) -> f64 {
        let times: Vec<_> = (0..=30).map(|k| f64::from(k) / 10.0).collect();
        let run: Vec<_> = times.iter().map(|&t| curve(t)).collect();
        (0..30).map(|k| bulge(&run, &times, k, 1.0).top).fold(f64::MIN, f64::max)
    }

    #[test]
    fn peaks_between_samples_are_covered_closely() {
        for at in [1.01, 1.03, 1.05, 1.08] {
            let smooth = top(|t| (3.0 * (t - at)).cos());
            let kink = top(|t| 1.0 - (t - at).abs());
            let sawtooth = top(|t| if t < at { 1.0 + t - at } else { t - 5.0 });
            assert!((1.0..1.01).contains(&smooth), "{smooth}");
            assert!((kink - 1.0).abs() < 1e-9, "{kink}");
            assert!((1.0..1.1).contains(&sawtooth), "{sawtooth}");
        }
    }

    #[test]
    fn a_step_or_a_ramp_into_a_limit_gets_no_overshoot() {
        assert_eq!(top(|t| f64::from(t > 1.03)), 1.0);
        assert!((top(|t| t.min(1.03)) - 1.03).abs() < 1e-12);
    }
}
