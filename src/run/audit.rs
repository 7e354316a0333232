//! Chooses runs to check against a fresh process, in case the model kept something from the runs before them.
//!
//! What an extreme run leaves behind may tame only other extreme runs, or set in after hundreds. So the corners are
//! audited, and the worst runs, and a share of all others from first to last.

use crate::problem::{Origin, Space};
use crate::simulate::{Execution, Trace};

/// Corners that are audited: all of five dimensions, and some more for each further path.
const CORNERS: usize = 28;
const CORNERS_OF_A_PATH: usize = 4;
/// Of the other runs, at first one in this many is audited. That spacing doubles after each series of audits.
const SPACING: usize = 20;
const SERIES: usize = 24;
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
    corners: Vec<Origin>,
}

pub(super) struct Audit {
    /// `None` while no runs are chosen.
    pub selection: Option<Selection>,
    /// Runs that are still to be made afresh.
    pub pending: Vec<(Execution, Summary)>,
}

impl Summary {
    pub fn of(trace: &Trace, variables: usize) -> Self {
        let of = |values: &[f64]| {
            // An infinite value counts by its sign.
            let tame = || values.iter().map(|&value| if value.is_finite() { value } else { value.signum() });
            let range = crate::base::Interval::around(tame());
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
        let is_new_corner = |origin: &&Origin| {
            let (mut axes, point) = (spaces[origin.0].region.axes.iter(), &origin.1);
            let mut at_ends =
                point.iter().zip(&mut axes).map(|(value, axis)| [axis.range.lo, axis.range.hi].contains(value));
            self.corners.len() < CORNERS + CORNERS_OF_A_PATH * spaces.len()
                && at_ends.all(|is| is)
                && !self.corners.contains(origin)
        };
        if let Some(corner) = origin.filter(is_new_corner) {
            self.corners.push(corner.clone());
            return true;
        }
        let is_due = self.runs - self.last >= SPACING << (self.others / SERIES);
        if is_due {
            (self.last, self.others) = (self.runs, self.others + 1);
        }
        is_due
    }
}
