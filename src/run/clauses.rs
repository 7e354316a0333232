//! How near the runs come to breaking each clause of a requirement.
//!
//! The margin of `a and b` is the smaller of two. Where that of `a` is always small, it does not show how near `b` comes.

use super::{Run, Scores};
use crate::base::Interval;
use crate::problem::{Origin, Problem};
use crate::simulate::Execution;

pub(crate) struct Clauses {
    /// Its requirements are the clauses. `None` if no requirement has several.
    pub apart: Option<Problem>,
    pub all: Vec<Clause>,
}

pub(crate) struct Clause {
    pub requirement: usize,
    /// Of the runs' heights, which are minus their margins.
    pub heights: Interval,
    pub highest: Option<Origin>,
}

pub(crate) fn height(scores: &Scores, requirement: usize) -> f64 {
    scores.of(requirement).map(|own| own.estimate).fold(f64::NEG_INFINITY, f64::max)
}

impl Clauses {
    pub(super) fn new(problem: &Problem) -> Self {
        let split = problem.requirements.iter().map(|own| own.clauses()).enumerate().filter(|own| own.1.len() > 1);
        let (owners, clauses): (Vec<_>, Vec<_>) =
            split.flat_map(|(own, all)| all.into_iter().map(move |one| (own, one))).unzip();
        let mut apart = (!owners.is_empty()).then(|| problem.requiring(&owners));
        if let Some(apart) = &mut apart {
            apart.requirements = clauses;
        }
        let blank = |requirement| Clause { requirement, heights: Interval::EMPTY, highest: None };
        Self { apart, all: owners.into_iter().map(blank).collect() }
    }

    /// By clause.
    pub(super) fn heights(&self, execution: &Execution, run: &Run) -> Vec<f64> {
        let scores = self.apart.as_ref().and_then(|apart| run.scores_in(apart, execution));
        scores.iter().flat_map(|scores| (0..self.all.len()).map(|own| height(scores, own))).collect()
    }

    pub(super) fn note(&mut self, origin: &Origin, heights: &[f64]) {
        for (clause, &own) in self.all.iter_mut().zip(heights).filter(|(_, own)| own.is_finite()) {
            if own > clause.heights.hi {
                clause.highest = Some(origin.clone());
            }
            clause.heights = clause.heights.hull(own.into());
        }
    }
}
