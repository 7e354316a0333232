//! The tube of one cell.

use rayon::prelude::*;

use super::Draft;
use crate::base::Interval;
use crate::discrepancy::{self, Discrepancy, Plane, Regression, Spread};
use crate::problem::{Problem, Region};
use crate::requirement::Scope;
use crate::simulate::tidy;

/// Bounds on every column, row by row, in time since entering the vertex.
pub(crate) struct Tube {
    pub times: Vec<f64>,
    /// The rows that some execution of the cell reaches by the horizon.
    pub rows: usize,
    pub spreads: Vec<Spread>,
    /// The box that the spreads were learned over.
    pub region: Region,
    entry: Interval,
    horizon: f64,
}

impl Tube {
    fn new(problem: &Problem, region: &Region, times: Vec<f64>, spreads: Vec<Spread>) -> Self {
        let (entry, horizon) = (region.entry(), problem.outline.horizon);
        let slack = 1e-6 * problem.outline.step;
        let started = times[..times.len() - 1].partition_point(|t| entry.lo + t < horizon - slack);
        let rows = started.max(usize::from(entry.lo <= horizon + slack));
        Self { times, rows, spreads, region: region.clone(), entry, horizon }
    }

    /// The tube that holds everything.
    pub(super) fn unbounded(problem: &Problem, region: &Region, times: Vec<f64>) -> Self {
        let spreads = (0..problem.columns()).map(|_| Spread::from_rows(vec![Interval::ALL; times.len() - 1])).collect();
        Self::new(problem, region, times, spreads)
    }

    pub(super) fn learn(
        problem: &Problem,
        learner: Discrepancy,
        draft: &Draft,
        times: Vec<f64>,
        regression: &Regression,
    ) -> Self {
        let variables = problem.outline.variables.len();
        // The paper bounds a compared expression from the boxes of its variables.
        let learned = if learner == Discrepancy::Affine { problem.columns() } else { variables };
        let training = draft.training(&times);
        let learn = |column: usize| discrepancy::learn(learner, &training, regression, column, draft.escapes[column]);
        let spreads = (0..learned).into_par_iter().map(learn).collect();

        let mut tube = Self::new(problem, &draft.region, times, spreads);
        tube.cut_at_horizon();
        for (column, expr) in (variables..).zip(&problem.derived) {
            let from_variables = |tube: &Self, row: usize| expr.bound(&tube.scope(row));
            if column >= learned {
                let rows = (0..tube.times.len() - 1).map(|row| from_variables(&tube, row)).collect();
                tube.spreads.push(Spread::from_rows(rows));
            }
            for row in 0..tube.rows {
                let spread = &tube.spreads[column];
                let (own, is_rough) = (spread.rows[row], spread.is_rough(row) || spread.is_rough(row + 1));
                if !own.is_finite() || (is_rough && spread.linear.is_some()) {
                    // Near a pole, the runs say nothing about how large a quotient gets.
                    let boxed = from_variables(&tube, row);
                    let both = Some(own.meet(boxed)).filter(|both| boxed.is_finite() && !both.is_empty());
                    tube.spreads[column].rows[row] = both.unwrap_or(boxed);
                }
            }
        }
        tube
    }

    /// The ranges of the columns and clocks in a row.
    pub fn scope(&self, row: usize) -> Scope<impl Fn(usize) -> Interval, Interval> {
        let stay = Interval::new(self.times[row], self.times[row + 1]);
        let time = Interval::new(tidy(self.entry.lo + stay.lo), tidy(self.entry.hi + stay.hi));
        let time = Interval::new(time.lo.min(self.horizon), time.hi.min(self.horizon));
        Scope { variable: move |column: usize| self.spreads[column].rows[row], stay, time }
    }

    /// Whether part of the cell passes the horizon within a row.
    pub(super) fn passes_horizon(&self, row: usize) -> bool {
        tidy(self.entry.hi + self.times[row + 1]) > self.horizon
    }

    /// Late rows are reached only by executions that entered early, so they need only hold those.
    fn cut_at_horizon(&mut self) {
        let weights = self.region.entry_slopes();
        for row in (0..self.rows).filter(|&row| self.entry.hi + self.times[row] > self.horizon) {
            let room = self.horizon - self.times[row] - self.entry.middle() + 1e-9 * self.horizon;
            for spread in &mut self.spreads {
                let Some(linear) = &spread.linear else { continue };
                let ends =
                    range_within(linear.at(row), &weights, room).hull(range_within(linear.at(row + 1), &weights, room));
                let cut = spread.rows[row].meet(ends.widened(spread.sag[row]));
                if ends.is_finite() && !cut.is_empty() && !(linear.rough[row] || linear.rough[row + 1]) {
                    spread.rows[row] = cut;
                }
            }
        }
    }
}

/// A plane's range over the part of the cube where `weights·z <= room`.
///
/// Any `price >= 0` bounds `slopes·z` by `|slopes - price·weights|₁ + price·room`, and the best
/// price makes one of those terms vanish.
fn range_within(plane: Plane<'_>, weights: &[f64], room: f64) -> Interval {
    let highest = |sign: f64| {
        let bound = |price: f64| {
            plane.slopes.iter().zip(weights).map(|(slope, weight)| (sign * slope - price * weight).abs()).sum::<f64>()
                + price * room
        };
        let prices = plane.slopes.iter().zip(weights).filter(|(slope, weight)| **weight > 0.0 && sign * **slope > 0.0);
        prices.map(|(slope, weight)| bound(sign * slope / weight)).fold(bound(0.0), f64::min)
    };
    Interval::new(plane.offset.lo - highest(-1.0), plane.offset.hi + highest(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_horizon_cuts_off_late_entries() {
        // 3a + b + 5c on a + b <= -1: highest at (0, -1, 1), lowest at (-1, -1, -1).
        let plane = Plane { slopes: &[3.0, 1.0, 5.0], offset: Interval::point(0.0) };
        assert_eq!(range_within(plane, &[1.0, 1.0, 0.0], -1.0), Interval::new(-9.0, 4.0));
    }
}
