//! What a fit leaves out: its leave-one-out residuals, and the part of them that follows its own value.

use nalgebra::DMatrix;

use super::Regression;
use super::polynomial::Order;
use crate::base::Interval;

/// A run that decides its own fitted value alone would make its leave-one-out residual infinite.
const MOST_LEVERAGE: f64 = 0.9;

/// At one sample time.
pub(super) struct Residuals {
    /// The range of the residuals, each as it would be had its run been left out of the fit.
    pub left_out: Interval,
    /// The range of the fitted values.
    pub fitted: Interval,
    pub warp: Warp,
}

/// A correction `constant + slope·f + bend·f²` to a fitted value `f`.
///
/// In many dimensions there are too few runs to fit the products of numbers. But they matter most where all
/// numbers pull the same way, which is where `f` is extreme, so one parabola in `f` stands in for them.
#[derive(Clone, Copy, Default)]
pub(super) struct Warp {
    constant: f64,
    slope: f64,
    bend: f64,
}

impl Warp {
    /// The range of the correction plus `weight·f`, for `f` in `values`.
    pub fn range(self, values: Interval, weight: f64) -> Interval {
        let at = |f: f64| self.constant + (self.slope + weight + self.bend * f) * f;
        let turn = Some(-(self.slope + weight) / (2.0 * self.bend)).filter(|&turn| values.contains(turn));
        Interval::around([values.lo, values.hi].into_iter().chain(turn).map(at))
    }
}

fn left_out_factor(leverage: f64) -> f64 {
    1.0 / (1.0 - leverage.min(MOST_LEVERAGE))
}

/// For each time of the block that begins at sample `start`. `fitted` is relative to the first run.
pub(super) fn of_block(
    runs: &[&[f64]],
    regression: &Regression,
    fitted: &DMatrix<f64>,
    start: usize,
) -> Vec<Residuals> {
    let length = fitted.nrows();
    let first = &runs[0][start..][..length];
    let each_run = || runs.iter().map(|run| &run[start..][..length]).zip(fitted.as_slice().chunks_exact(length));
    // The square of the fitted value, less what a line explains of it, and the sum of its squares.
    let mut shapes = vec![(Warp::default(), f64::INFINITY); length];
    let mut sizes = vec![0.0; length];
    if regression.order == Order::Squares {
        let mut sums = vec![[0.0; 5]; length];
        for (run, fitted) in each_run() {
            for (row, sums) in sums.iter_mut().enumerate() {
                let (f, residual) = (fitted[row], run[row] - first[row] - fitted[row]);
                sums.iter_mut()
                    .zip([f, f * f, f * f * f, f * f * f * f, residual * f * f])
                    .for_each(|(sum, term)| *sum += term);
            }
        }
        for (row, sums) in sums.into_iter().enumerate() {
            let [m1, m2, m3, m4, along] = sums.map(|sum| sum / runs.len() as f64);
            let slope = (m3 - m1 * m2) / (m2 - m1 * m1);
            let norm = m4 - m2 * m2 - slope * (m3 - m1 * m2);
            if norm > 1e-6 * m4 {
                (shapes[row], sizes[row]) = (
                    (Warp { constant: slope * m1 - m2, slope: -slope, bend: 1.0 }, norm * runs.len() as f64),
                    along / norm,
                );
            }
        }
    }

    let [mut residual_lo, mut residual_hi, mut fitted_lo, mut fitted_hi] =
        [0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY].map(|value| vec![value; length]);
    let mut residuals = vec![0.0; length];
    for ((run, fitted), &leverage) in each_run().zip(&regression.leverages) {
        if regression.order == Order::Squares {
            for (row, (shape, norm)) in shapes.iter().enumerate() {
                let term = shape.constant + (shape.slope + shape.bend * fitted[row]) * fitted[row];
                residuals[row] = (run[row] - first[row] - fitted[row] - sizes[row] * term)
                    * left_out_factor(leverage + term * term / norm);
            }
        } else {
            let factor = left_out_factor(leverage);
            (0..length).for_each(|row| residuals[row] = (run[row] - first[row] - fitted[row]) * factor);
        }
        for (lows, highs, values) in
            [(&mut residual_lo, &mut residual_hi, &residuals[..]), (&mut fitted_lo, &mut fitted_hi, fitted)]
        {
            for ((lo, hi), &value) in lows.iter_mut().zip(highs).zip(values) {
                (*lo, *hi) = (if value < *lo { value } else { *lo }, if value > *hi { value } else { *hi });
            }
        }
    }
    let at = |row: usize| {
        let (Warp { constant, slope, bend }, size) = (shapes[row].0, sizes[row]);
        Residuals {
            left_out: Interval::new(residual_lo[row], residual_hi[row]),
            fitted: Interval::new(fitted_lo[row], fitted_hi[row]),
            warp: Warp { constant: size * constant, slope: size * slope, bend: size * bend },
        }
    };
    (0..length).map(at).collect()
}
