//! Chooses runs to check against a fresh process, in case the model kept something from the runs before them.
//!
//! What an extreme run leaves behind may tame only other extreme runs, or set in after hundreds. So some corners are
//! audited, and the worst runs, and a share of all others from first to last.

use crate::base::Interval;
use crate::problem::{Origin, Space};
use crate::simulate::{Execution, Trace};

/// The first so many corners are audited, which are all of three dimensions; then each at which their count has doubled.
const CORNERS: usize = 8;
/// Of the other runs, at first one in this many is audited. That spacing doubles after each series of audits.
const SPACING: usize = 50;
const SERIES: usize = 5;
/// Runs agree if they differ by less than this share of a variable's size.
const AGREEMENT: f64 = 1e-9;

/// The least, the greatest and the mean of each variable.
pub(crate) struct Summary(pub Vec<[f64; 3]>);

/// Which runs are audited. The choice goes by their order alone, and so not by the number of cores.
#[derive(Clone, Default)]
pub(super) struct Selection {
    runs: usize,
    last: usize,
    others: usize,
    corners: usize,
}

pub(super) struct Audit {
    /// `None` while no runs are chosen.
    pub selection: Option<Selection>,
    /// Runs that are still to be made afresh.
    pub pending: Vec<(Execution, Summary)>,
}

/// The largest difference between two runs of a variable, unless it is within `share` of their range.
pub(crate) fn disagreement(a: &[f64], b: &[f64], share: f64) -> Option<f64> {
    let range = Interval::around(a.iter().chain(b).copied().filter(|value| value.is_finite()));
    let difference = crate::discrepancy::exponential::distance(a, b);
    let allowed = if range.is_empty() { 0.0 } else { share * range.width() + 1e-9 * range.magnitude() };
    (difference > allowed + 1e-12).then_some(difference)
}

impl Summary {
    pub fn of(trace: &Trace, variables: usize) -> Self {
        let of = |values: &[f64]| {
            // An infinite value counts by its sign.
            let tame = || values.iter().map(|&value| if value.is_finite() { value } else { value.signum() });
            let range = Interval::around(tame());
            [range.lo, range.hi, tame().sum::<f64>() / values.len() as f64]
        };
        Self((0..variables).map(|variable| of(trace.variable(variable))).collect())
    }

    /// The first variable in which two runs disagree, and by how much.
    pub fn disagreement(&self, other: &Self) -> Option<(usize, f64)> {
        self.0.iter().zip(&other.0).enumerate().find_map(|(variable, (own, other))| {
            let difference = crate::discrepancy::exponential::distance(own, other);
            (difference > AGREEMENT * own[0].abs().max(own[1].abs()) + 1e-12).then_some((variable, difference))
        })
    }
}

impl Selection {
    /// Whether the next run is audited.
    pub fn takes(&mut self, origin: Option<&Origin>, spaces: &[Space<'_>]) -> bool {
        self.runs += 1;
        let is_corner = |(path, point): &Origin| {
            point
                .iter()
                .zip(&spaces[*path].region.axes)
                .all(|(value, axis)| [axis.range.lo, axis.range.hi].contains(value))
        };
        if origin.is_some_and(is_corner) {
            self.corners += 1;
            if self.corners <= CORNERS || self.corners.is_power_of_two() {
                return true;
            }
        }
        let is_due = self.runs - self.last >= SPACING << (self.others / SERIES);
        if is_due {
            (self.last, self.others) = (self.runs, self.others + 1);
        }
        is_due
    }
}
