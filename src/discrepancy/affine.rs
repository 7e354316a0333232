//! The default learner: a least-squares sensitivity `c(t) + A(t)·z`, and a bound on the residual.
//!
//! Where there are runs enough, the residual's second-order part is fitted too and bounded exactly,
//! and only the rest is bounded by the leave-one-out residuals.

use super::Regression;
use super::envelope::Envelope;
use super::polynomial::{Order, Polynomial};
use super::residual::{self, Residuals};
use crate::base::Interval;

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
    /// The span of the errors in predicting each run from the others.
    pub misfit: Vec<f64>,
}

/// One sample time of a [`Linear`].
#[derive(Clone, Copy)]
pub(crate) struct Plane<'a> {
    pub slopes: &'a [f64],
    pub offset: Interval,
}

impl Linear {
    /// The most by which the slopes can add to a run's second difference at a sample time, or `None` beside a
    /// jump or an end.
    pub(super) fn bend(&self, sample: usize) -> Option<f64> {
        let near = self.rough.get(sample.checked_sub(1)?..=sample + 1)?;
        let [before, at, after] = [sample - 1, sample, sample + 1].map(|sample| self.at(sample).slopes);
        (!near.contains(&true)).then(|| {
            before.iter().zip(at).zip(after).map(|((before, at), after)| (before - 2.0 * at + after).abs()).sum()
        })
    }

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
        misfit: vec![0.0; samples],
    };
    let mut bounds = envelope.ranges.clone();
    let mut pads = vec![Interval::point(0.0); samples];
    let mut polynomial = Polynomial::zero(dimension);
    for start in (0..samples).step_by(BLOCK) {
        let block = start..samples.min(start + BLOCK);
        if envelope.ranges[block.clone()].iter().all(|range| range.width() <= envelope.noise) {
            block.for_each(|sample| pads[sample] = Interval::point(0.0).widened(envelope.ranges[sample].width()));
            continue;
        }
        let fit = regression.fit(runs, block.clone());
        let residuals = residual::of_block(runs, regression, &fit.fitted, start);
        for ((row, sample), residuals) in block.enumerate().zip(residuals) {
            let (seen, first) = (envelope.ranges[sample], runs[0][sample]);
            if seen.width() <= envelope.noise {
                pads[sample] = Interval::point(0.0).widened(seen.width());
                continue;
            }
            linear.misfit[sample] = seen.width().min(residuals.left_out.width());
            let matters = seen.width() > 1e-9 * seen.magnitude();
            if !seen.is_finite()
                || (matters && (envelope.discrete || residuals.left_out.width() > ROUGH * seen.width()))
            {
                linear.rough[sample] = true;
                continue;
            }
            polynomial.load(fit.coefficients.row(row).iter().copied());
            let (range, bend) = (polynomial.range(), polynomial.bend_range());
            let (bent, warp) = (residuals.warp.range(range, 1.0), residuals.warp.range(range, 0.0));
            bounds[sample] = Interval::new(first + bent.lo, first + bent.hi);
            pads[sample] = pad(&residuals, range, regression.order, escapes);
            let centre = first + polynomial.constant;
            linear.offsets[sample] = Interval::new(centre + bend.lo + warp.lo, centre + bend.hi + warp.hi);
            linear.slopes[sample * dimension..][..dimension].copy_from_slice(&polynomial.slopes);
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
        (bounds[sample], linear.offsets[sample]) =
            (without_rounding(bounds[sample].plus(pad), seen), linear.offsets[sample].plus(pad));
    }
    for (sample, padded) in envelope.around_jumps(runs, &linear.rough, escapes) {
        let (bound, offset) = (bounds[sample], linear.offsets[sample]);
        bounds[sample] = if linear.rough[sample] { padded } else { bound.hull(padded) };
        linear.offsets[sample] =
            Interval::new(offset.lo + bounds[sample].lo - bound.lo, offset.hi + bounds[sample].hi - bound.hi);
    }
    (bounds, linear)
}

/// The bound on what the polynomial leaves out. Where its `range` goes beyond the values `fitted` at
/// the runs, the first neglected order grows by the matching power.
fn pad(
    &Residuals { left_out: residuals, fitted, .. }: &Residuals,
    range: Interval,
    order: Order,
    escapes: u8,
) -> Interval {
    let beyond = (range.hi - fitted.hi).max(fitted.lo - range.lo);
    let stretch = if fitted.width() > 0.0 { (1.0 + 2.0 * beyond / fitted.width()).clamp(1.0, 2.0) } else { 1.0 };
    let factor = SAFETY * SAFETY.powi(i32::from(escapes)) * stretch.powi(if order == Order::Second { 3 } else { 2 });
    let least = BALANCE * residuals.magnitude();
    Interval::new(factor * residuals.lo.min(-least), factor * residuals.hi.max(least))
}

/// An exact fit ends where the runs do, so that `x >= 0` can hold for `x` in [0, 1].
fn without_rounding(bound: Interval, seen: Interval) -> Interval {
    let rounding = 1e-13 * seen.magnitude() + 1e-11 * seen.width();
    let pick = |bound: f64, seen: f64| if (bound - seen).abs() <= rounding { seen } else { bound };
    Interval::new(pick(bound.lo, seen.lo), pick(bound.hi, seen.hi))
}
