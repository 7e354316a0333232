//! Checks runs against a fresh process, in case the model kept something from the runs before them.
//!
//! What an extreme run leaves behind may tame only other extreme runs, or set in after hundreds. So the corners are
//! audited, and the worst runs, and a share of all others from first to last.

use super::Verifier;
use super::runner::{Origin, Stop};
use crate::base::words;
use crate::problem::Space;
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
pub(super) struct Summary(Vec<[f64; 3]>);

/// Which runs are audited. The choice goes by their order alone, and so not by the number of cores.
#[derive(Clone, Default)]
pub(super) struct Selection {
    runs: usize,
    last: usize,
    others: usize,
    corners: Vec<Origin>,
}

#[derive(Default)]
pub(super) struct Audit {
    /// `None` while no runs are chosen.
    pub selection: Option<Selection>,
    /// Runs that are still to be made afresh.
    pub pending: Vec<(Execution, Summary)>,
}

impl Summary {
    pub fn of(trace: &Trace, variables: usize) -> Self {
        let of = |values: &[f64]| {
            let range = crate::base::Interval::around(values.iter().copied());
            [range.lo, range.hi, values.iter().sum::<f64>() / values.len() as f64]
        };
        Self((0..variables).map(|variable| of(trace.variable(variable))).collect())
    }

    /// The first variable in which two runs disagree, and by how much.
    fn disagreement(&self, other: &Self) -> Option<(usize, f64)> {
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

impl Verifier<'_> {
    /// Makes the chosen runs afresh. A counterexample is confirmed on its own, so this is owed only to "safe".
    pub(super) fn audit(&mut self) -> Result<(), Stop> {
        let (executions, summaries): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.runner.audit.pending).into_iter().unzip();
        if self.open_requirements().is_empty() {
            return Ok(());
        }
        let variables = &self.runner.problem.outline.variables;
        let fresh = self.runner.run_all_fresh(&executions, |run| Summary::of(&run.trace, variables.len()))?;
        for ((execution, reused), fresh) in executions.iter().zip(summaries).zip(fresh) {
            if let Some((variable, difference)) = fresh.disagreement(&reused) {
                let what = format!("run afresh, `{}` differs by {}", variables[variable], words::number(difference));
                return Err(Stop::not_repeatable(execution, &what));
            }
        }
        Ok(())
    }

    /// Runs the worst executions once more after all others, and ends with an audit of those and of what is pending.
    pub(super) fn close_audit(&mut self) -> Result<(), Stop> {
        if self.runner.audit.selection.take().is_none() {
            return Ok(());
        }
        let mut worst: Vec<_> = self
            .open_requirements()
            .iter()
            .filter_map(|&open| Some(self.runner.worst(open)?.execution.clone()))
            .collect();
        worst.dedup();
        let variables = self.runner.problem.outline.variables.len();
        let summaries = self.runner.run(&worst, |_| None, |_, run| Summary::of(&run.trace, variables))?;
        self.runner.audit.pending.extend(worst.into_iter().zip(summaries));
        self.audit()
    }
}
