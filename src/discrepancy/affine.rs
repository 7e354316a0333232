//! The default learner: a least-squares sensitivity `c(t) + A(t)·z`, and a bound on the residual.
//!
//! Where there are runs enough, the residual's second-order part is fitted too and bounded exactly,
//! and only the rest is bounded by the leave-one-out residuals.

use super::Regression;
use super::envelope::Envelope;
use super::polynomial::Polynomial;
use crate::Interval;

/// The residual bound is this many times the extreme leave-one-out residual.
const SAFETY: f64 = 1.5;
/// Neither side's residual bound is less than this share of the other's.
const BALANCE: f64 = 0.5;
/// A fit is given up where its residuals span more than this share of the runs' range.
const ROUGH: f64 = 0.5;
/// Sample times fitted at once, so that the matrices stay in the cache.
const BLOCK: usize = 256;

/// For each sample time, the value lies in `slopes·z + offset`.
pub(crate) struct Linear {
    dimension: usize,
    slopes: Vec<f64>,
    offsets: Vec<Interval>,
    /// Where the fit was given up, so that the slopes are zero.
    pub rough: Vec<bool>,
}

/// One sample time of a [`Linear`].
#[derive(Clone, Copy)]
pub(crate) struct Plane<'a> {
    pub slopes: &'a [f64],
    pub offset: Interval,
}

impl Linear {
    pub fn at(&self, sample: usize) -> Plane<'_> {
        Plane { slopes: &self.slopes[sample * self.dimension..][..self.dimension], offset: self.offsets[sample] }
    }
}

/// A bound over the cell at each sample time, and the linear model behind it.
pub(super) fn learn(
    runs: &[&[f64]],
    regression: &Regression,
    envelope: &Envelope,
    escapes: u8,
) -> (Vec<Interval>, Linear) {
    let (samples, dimension) = (runs[0].len(), regression.dimension());
    let mut linear = Linear {
        dimension,
        slopes: vec![0.0; samples * dimension],
        offsets: envelope.ranges.clone(),
        rough: vec![false; samples],
    };
    let mut bounds = envelope.ranges.clone();
    let mut pads = vec![Interval::point(0.0); samples];
    let mut polynomial = Polynomial::zero(dimension);
    for start in (0..samples).step_by(BLOCK) {
        let block = start..samples.min(start + BLOCK);
        if envelope.ranges[block.clone()].iter().all(|range| range.width() == 0.0) {
            continue;
        }
        let fit = regression.fit(runs, block.clone());
        let (residuals, fitted) = extremes(runs, regression, &fit.fitted, start);
        for (row, sample) in block.enumerate() {
            let (seen, first) = (envelope.ranges[sample], runs[0][sample]);
            let matters = seen.width() > 1e-9 * seen.magnitude();
            if !seen.is_finite() || (matters && (envelope.discrete || residuals[row].width() > ROUGH * seen.width())) {
                linear.rough[sample] = true;
                continue;
            }
            polynomial.load(fit.coefficients.row(row).iter().copied());
            let (range, bend) = (polynomial.range(), polynomial.bend_range());
            bounds[sample] = Interval::new(first + range.lo, first + range.hi);
            pads[sample] = pad(residuals[row], range, fitted[row], regression.is_curved(), escapes);
            linear.slopes[sample * dimension..][..dimension].copy_from_slice(&polynomial.slopes);
            linear.offsets[sample] =
                Interval::new(first + polynomial.constant + bend.lo, first + polynomial.constant + bend.hi);
        }
    }
    for sample in 0..samples {
        let seen = envelope.ranges[sample];
        // A residual that passes through zero at one time is no smaller for it, so neighbours lend
        // theirs. Where all runs start alike, as at time 0, there is nothing to lend it to.
        let near = pads[sample.saturating_sub(1)..samples.min(sample + 2)]
            .iter()
            .fold(pads[sample], |pad, other| pad.hull(*other));
        let is_exact = pads[sample].width() <= 1e-9 * seen.width() || seen.width() == 0.0;
        let pad = if is_exact && sample == 0 { pads[sample] } else { near };
        let add = |range: Interval| Interval::new(range.lo + pad.lo, range.hi + pad.hi);
        (bounds[sample], linear.offsets[sample]) =
            (without_rounding(add(bounds[sample]), seen), add(linear.offsets[sample]));
    }
    for (sample, padded) in envelope.around_jumps(runs, &linear.rough, escapes) {
        let (bound, offset) = (bounds[sample], linear.offsets[sample]);
        bounds[sample] = if linear.rough[sample] { padded } else { bound.hull(padded) };
        linear.offsets[sample] =
            Interval::new(offset.lo + bounds[sample].lo - bound.lo, offset.hi + bounds[sample].hi - bound.hi);
    }
    (bounds, linear)
}

/// For each time of a block, the range of the leave-one-out residuals and of the fitted values.
fn extremes(
    runs: &[&[f64]],
    regression: &Regression,
    fitted: &nalgebra::DMatrix<f64>,
    start: usize,
) -> (Vec<Interval>, Vec<Interval>) {
    let length = fitted.nrows();
    let first = &runs[0][start..][..length];
    let [mut residual_lo, mut residual_hi, mut fitted_lo, mut fitted_hi] =
        [0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY].map(|value| vec![value; length]);
    for ((run, fitted), factor) in runs.iter().zip(fitted.as_slice().chunks_exact(length)).zip(&regression.left_out) {
        let run = &run[start..][..length];
        for row in 0..length {
            let residual = (run[row] - first[row] - fitted[row]) * factor;
            residual_lo[row] = if residual < residual_lo[row] { residual } else { residual_lo[row] };
            residual_hi[row] = if residual > residual_hi[row] { residual } else { residual_hi[row] };
            fitted_lo[row] = if fitted[row] < fitted_lo[row] { fitted[row] } else { fitted_lo[row] };
            fitted_hi[row] = if fitted[row] > fitted_hi[row] { fitted[row] } else { fitted_hi[row] };
        }
    }
    let pair = |lo: Vec<f64>, hi: Vec<f64>| lo.into_iter().zip(hi).map(|(lo, hi)| Interval::new(lo, hi)).collect();
    (pair(residual_lo, residual_hi), pair(fitted_lo, fitted_hi))
}

/// The bound on what the polynomial leaves out. Where its `range` goes beyond the values `fitted` at
/// the runs, the first neglected order grows by the matching power.
fn pad(residuals: Interval, range: Interval, fitted: Interval, curved: bool, escapes: u8) -> Interval {
    let beyond = (range.hi - fitted.hi).max(fitted.lo - range.lo);
    let stretch = if fitted.width() > 0.0 { (1.0 + 2.0 * beyond / fitted.width()).clamp(1.0, 2.0) } else { 1.0 };
    let factor = SAFETY * SAFETY.powi(i32::from(escapes)) * stretch.powi(if curved { 3 } else { 2 });
    let least = BALANCE * residuals.magnitude();
    Interval::new(factor * residuals.lo.min(-least), factor * residuals.hi.max(least))
}

/// An exact fit ends where the runs do, so that `x >= 0` can hold for `x` in [0, 1].
fn without_rounding(bound: Interval, seen: Interval) -> Interval {
    let rounding = 1e-13 * seen.magnitude() + 1e-11 * seen.width();
    let pick = |bound: f64, seen: f64| if (bound - seen).abs() <= rounding { seen } else { bound };
    Interval::new(pick(bound.lo, seen.lo), pick(bound.hi, seen.hi))
}
