//! The paper's learners: runs that start `δ` apart stay within `δ·K·exp(γt)` of one another.
//!
//! `δ` is the largest difference of any uncertain number on the cube, so each of them can widen every
//! variable, and the whole cell lies within 1 of its centre.

use super::{Discrepancy, Regression, Training};
use crate::base::Interval;

/// The paper ends a piece before its rate reaches this.
const STEEPEST: f64 = 2.0;
/// Every run is paired with this many of the first.
const PARTNERS: usize = 64;

/// The centre's run, bloated by the discrepancy.
pub(super) fn learn(
    learner: Discrepancy,
    training: &Training<'_>,
    runs: &[&[f64]],
    regression: &Regression,
    escapes: u8,
) -> Vec<Interval> {
    let mut gains = gains(&training.points, runs);
    // The corner at which a variable is most extreme may not be among the runs.
    let fit = regression.fit(runs, 0..gains.len());
    for (gain, coefficients) in gains.iter_mut().zip(fit.coefficients.row_iter()) {
        *gain = gain.max(coefficients.iter().skip(1).take(regression.dimension()).map(|slope| slope.abs()).sum());
    }
    // On a grid, the first run may lie beside the centre.
    let radius = 1.0 + training.points[0].iter().fold(0.0, |most, z| z.abs().max(most));
    let scale = radius * 1.1_f64.powi(i32::from(escapes));
    let bound = discrepancy(learner, training.times, &gains);
    runs[0].iter().zip(bound).map(|(&centre, gain)| Interval::point(centre).widened(scale * gain)).collect()
}

/// The largest difference of any number between two points.
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
}

/// At each time, the largest ratio of two runs' difference to their initial distance.
pub(crate) fn gains(points: &[Vec<f64>], runs: &[&[f64]]) -> Vec<f64> {
    let mut gains = vec![0.0; runs[0].len()];
    let extent = points.iter().map(|point| distance(point, &points[0])).fold(0.0, f64::max);
    for (later, partner) in
        (1..runs.len()).flat_map(|later| (0..later.min(PARTNERS)).map(move |partner| (later, partner)))
    {
        let apart = distance(&points[later], &points[partner]);
        // Runs that start almost alike differ by solver noise, which says nothing about the gain.
        if apart > 1e-3 * extent {
            for ((gain, a), b) in gains.iter_mut().zip(runs[later]).zip(runs[partner]) {
                let ratio = (a - b).abs() * (1.0 / apart);
                *gain = if ratio > *gain { ratio } else { *gain };
            }
        }
    }
    gains
}

/// `K·exp(γt)` at each time, in one piece or several, and nowhere below `gains`.
pub(crate) fn discrepancy(learner: Discrepancy, times: &[f64], gains: &[f64]) -> Vec<f64> {
    let mut bound = Vec::with_capacity(times.len());
    while bound.len() < times.len() {
        let start = bound.len();
        let mut piece = UpperHull::default();
        let mut line = None;
        let mut end = start;
        while end < times.len() {
            piece.add(times[end], gains[end]);
            if learner == Discrepancy::Piecewise || end + 1 == times.len() {
                let longer = piece.lowest_line();
                if learner == Discrepancy::Piecewise && longer.is_some_and(|line| line.rate >= STEEPEST) {
                    break;
                }
                line = longer;
            }
            end += 1;
        }
        let at = |k: usize| line.map_or(0.0, |line: Line| (line.log_k + line.rate * times[k]).exp()).max(gains[k]);
        bound.extend((start..end).map(at));
    }
    bound
}

#[derive(Clone, Copy, Debug)]
struct Line {
    log_k: f64,
    rate: f64,
}

/// The upper hull of the points `(t, ln gain)`, added from left to right.
#[derive(Default)]
struct UpperHull {
    corners: Vec<(f64, f64)>,
    time_sum: f64,
    count: f64,
}

impl UpperHull {
    fn add(&mut self, time: f64, gain: f64) {
        if gain <= 0.0 || self.corners.last().is_some_and(|last| last.0 >= time) {
            return;
        }
        let log = gain.ln();
        while let [.., (t0, y0), (t1, y1)] = self.corners[..]
            && (y1 - y0) * (time - t0) <= (log - y0) * (t1 - t0)
        {
            self.corners.pop();
        }
        self.corners.push((time, log));
        self.time_sum += time;
        self.count += 1.0;
    }

    /// The line above all points whose mean height is least. That mean is its height at the mean
    /// time, so it is the hull's edge there. The paper's objective, `γT + ln K`, has no unique optimum.
    fn lowest_line(&self) -> Option<Line> {
        if self.corners.len() < 2 {
            return self.corners.first().map(|&(_, log_k)| Line { log_k, rate: 0.0 });
        }
        let mean = self.time_sum / self.count;
        let right = self.corners.partition_point(|corner| corner.0 < mean).clamp(1, self.corners.len() - 1);
        let ((t0, y0), (t1, y1)) = (self.corners[right - 1], self.corners[right]);
        let rate = (y1 - y0) / (t1 - t0);
        Some(Line { log_k: y0 - rate * t0, rate })
    }
}

#[cfg(test)]
mod tests {
    use clarabel::algebra::CscMatrix;
    use clarabel::solver::{DefaultSettingsBuilder, DefaultSolver, IPSolver, NonnegativeConeT};
    use proptest::prelude::*;

    use super::*;

    fn times(count: usize) -> Vec<f64> {
        (0..count).map(|k| k as f64 / 10.0).collect()
    }

    #[test]
    fn an_exponential_is_recovered() {
        let gains: Vec<_> = times(50).iter().map(|t| 3.0 * (-0.7 * t).exp()).collect();
        for (bound, gain) in discrepancy(Discrepancy::Global, &times(50), &gains).iter().zip(&gains) {
            assert!((bound / gain - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn pieces_follow_a_burst_that_one_exponential_cannot() {
        let gains: Vec<_> = times(50).iter().map(|t| (9.0 * t.min(1.0)).exp()).collect();
        let excess = |learner| discrepancy(learner, &times(50), &gains)[0] / gains[0];
        assert!(excess(Discrepancy::Global) > 8000.0 && excess(Discrepancy::Piecewise) < 1.001);
    }

    proptest! {
        #![proptest_config(crate::seeded(50))]

        #[test]
        fn the_hull_solves_the_linear_program(logs in prop::collection::vec(-3.0..3.0_f64, 2..40)) {
            let times = times(logs.len());
            let gains: Vec<_> = logs.iter().map(|log| log.exp()).collect();
            let mean = discrepancy(Discrepancy::Global, &times, &gains).iter().map(|bound| bound.ln()).sum::<f64>() / logs.len() as f64;

            let rows: Vec<_> = times.iter().map(|t| [-1.0, -t]).collect();
            let limits: Vec<_> = logs.iter().map(|log| -log).collect();
            let cost = [1.0, times.iter().sum::<f64>() / times.len() as f64];
            let settings = DefaultSettingsBuilder::default().verbose(false).build().unwrap();
            let cones = [NonnegativeConeT(rows.len())];
            let mut solver = DefaultSolver::new(&CscMatrix::zeros((2, 2)), &cost, &CscMatrix::from(&rows), &limits, &cones, settings).unwrap();
            solver.solve();
            prop_assert!((mean - solver.solution.obj_val).abs() < 1e-6, "{mean} against {}", solver.solution.obj_val);
        }
    }
}
