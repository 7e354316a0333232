//! A margin for a search to follow where the plain one says little.
//!
//! Each comparison counts in units of its own spread, so that revolutions do not swamp miles an hour.

use crate::base::{HUGE, Interval};
use crate::problem::Problem;
use crate::requirement::{Scales, Stance};
use crate::run::Whole;
use crate::simulate::{Execution, Trace};

/// Each comparison, with the spread of its margins over some runs.
#[derive(Clone, Default)]
pub(crate) struct Guide(Scales);

impl Guide {
    pub fn from_runs<'r>(problem: &Problem, runs: impl IntoIterator<Item = &'r (Execution, Trace)>) -> Self {
        let wholes: Vec<_> =
            runs.into_iter().filter_map(|(execution, trace)| Whole::of(problem, execution, trace)).collect();
        let mut spreads = Vec::new();
        for requirement in &problem.requirements {
            for comparison in requirement.statement.condition.all_comparisons() {
                let margins = |whole: &Whole<'_>| {
                    whole.monitor(requirement, |monitor, _| monitor.robustness(comparison, Stance::LENIENT))
                };
                let range = Interval::around(wholes.iter().flat_map(margins).filter(|margin| margin.abs() < HUGE));
                let spread = [range.width(), range.magnitude()].into_iter().find(|size| (1e-200..HUGE).contains(size));
                spreads.push((comparison.clone(), spread.unwrap_or(1.0)));
            }
        }
        Self(spreads.into())
    }

    /// The higher, the nearer a run comes to breaking a requirement.
    pub fn height(&self, problem: &Problem, whole: &Whole<'_>, requirement: usize) -> f64 {
        let own = &problem.requirements[requirement];
        -whole.monitor(own, |monitor, applies| own.guide(&monitor.guiding(self.0.clone()), applies))
    }
}
