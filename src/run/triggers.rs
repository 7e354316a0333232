//! Notes which premises and triggers have held. A requirement whose own never do is met for the wrong reason.

use std::sync::atomic::{AtomicBool, Ordering};

use super::Whole;
use crate::problem::Problem;
use crate::requirement::Expr;
use crate::simulate::{Execution, Trace};

/// Each with its requirement, and whether it has held.
pub(crate) struct Triggers<'a>(Vec<(usize, &'a Expr, AtomicBool)>);

impl<'a> Triggers<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let all = problem.requirements.iter().enumerate().flat_map(|(index, requirement)| {
            requirement.statement.condition.triggers().into_iter().map(move |own| (index, own, AtomicBool::new(false)))
        });
        // A stage of an endless repetition is only a part of an execution.
        Self(all.filter(|_| problem.outline.repetition.is_none() && !problem.outline.is_stage).collect())
    }

    pub(super) fn note(&self, problem: &Problem, execution: &Execution, trace: &Trace) {
        let mut waiting = self.0.iter().filter(|(.., has_held)| !has_held.load(Ordering::Relaxed)).peekable();
        let Some(whole) = waiting.peek().and_then(|_| Whole::of(problem, execution, trace)) else { return };
        for (requirement, trigger, has_held) in waiting {
            has_held.fetch_or(whole.has_trigger(&problem.requirements[*requirement], trigger), Ordering::Relaxed);
        }
    }

    /// The first of a requirement's that has held in no run.
    pub fn idle(&self, requirement: usize) -> Option<&'a Expr> {
        self.0
            .iter()
            .find(|(own, _, has_held)| *own == requirement && !has_held.load(Ordering::Relaxed))
            .map(|own| own.1)
    }
}
