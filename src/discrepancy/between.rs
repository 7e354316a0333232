//! From bounds at the sample times to bounds on the time between them.

use super::envelope::Envelope;
use crate::Interval;

/// Each row's bound, and how far a run may stray in it from the chord between its ends.
///
/// The runs that are lowest and highest at a row's ends show how far the edge may bulge.
pub(super) fn rows(
    runs: &[&[f64]],
    times: &[f64],
    envelope: &Envelope,
    samples: &[Interval],
) -> (Vec<Interval>, Vec<f64>) {
    let row = |k: usize| {
        let ends = samples[k].hull(samples[k + 1]);
        if envelope.discrete {
            return (ends, envelope.ranges[k].hull(envelope.ranges[k + 1]).width());
        }
        let seen = envelope.ranges[k].hull(envelope.ranges[k + 1]);
        let side = |side: usize, sign: f64, edge: f64| {
            let (first, second) = (envelope.holders[k][side], envelope.holders[k + 1][side]);
            let one = bulge(runs[first], times, k, sign);
            let other = if first == second { one } else { bulge(runs[second], times, k, sign) };
            ((one.top.max(other.top) - sign * edge).max(0.0), one.sag.max(other.sag))
        };
        let ((below, sag_below), (above, sag_above)) = (side(0, -1.0, seen.lo), side(1, 1.0, seen.hi));
        (Interval::new(ends.lo - below, ends.hi + above), sag_below.max(sag_above))
    };
    (0..times.len() - 1).map(row).unzip()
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
    // The change over a row of this length at another row's slope.
    let slope = |offset: isize| {
        let row = k.checked_add_signed(offset).filter(|row| row + 1 < run.len())?;
        Some(sign * (run[row + 1] - run[row]) * length / (times[row + 1] - times[row]))
            .filter(|change| change.is_finite())
    };
    let (before, after) = (slope(-1), slope(1));
    let (first, second) = match (before.map(|before| before - change), after.map(|after| change - after)) {
        (Some(first), Some(second)) => (first, second),
        (Some(only), None) | (None, Some(only)) => (only, only),
        (None, None) => (0.0, 0.0),
    };
    let mut bulge = Bulge { top: start.max(end), sag: 0.0 };
    if first > 0.0 && second > 0.0 {
        let outer =
            [slope(-2).zip(before), after.zip(slope(2))].into_iter().flatten().map(|(earlier, later)| earlier - later);
        let shared = outer.fold(first.min(second), f64::min).max(0.0);
        let arch = 0.51 * shared + 0.5 * (first.max(second) - shared).min(0.25 * shared);
        let at = if change.abs() < arch { 0.5 + change / (2.0 * arch) } else { f64::from(change > 0.0) };
        let (left, right) = (first - shared, second - shared);
        let place = if left + right > 0.0 { right / (left + right) } else { 0.0 };
        let kink = left * place;
        bulge.top = (start + change * at + arch * at * (1.0 - at)).max(bulge.top)
            + (start + change * place + kink - bulge.top).max(0.0);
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
