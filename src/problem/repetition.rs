//! A graph that repeats without end, between two that do not.

use crate::graph::{Graph, GraphError};
use crate::problem::Outline;

/// Rounds that are written out for the search for a counterexample, unless that takes too many paths or steps.
const ROUNDS: usize = 16;
const MOST_PATHS: usize = 500;
const MOST_STEPS: f64 = 200_000.0;

#[derive(Clone, Debug)]
pub(crate) struct Repetition {
    pub before: Option<Graph>,
    pub round: Graph,
    pub after: Option<Graph>,
    /// For how long `after` is verified.
    pub horizon: f64,
}

impl Repetition {
    pub fn graphs(&self) -> impl Iterator<Item = &Graph> {
        self.before.iter().chain([&self.round]).chain(&self.after)
    }

    /// One of the graphs by itself. A graph that another follows ends as its last vertex is entered.
    pub fn stage(&self, outline: &Outline, graph: &Graph, is_last: bool) -> Outline {
        let horizon = if is_last { self.horizon } else { graph.duration().hi.max(outline.step) };
        Outline {
            graph: graph.clone(),
            horizon,
            ends_on_entry: !is_last,
            repetition: None,
            is_stage: true,
            ..outline.clone()
        }
    }

    /// The rounds in each run that checks the state; at least two.
    pub fn checked_rounds(&self, step: f64) -> usize {
        ((MOST_STEPS * step / self.round.duration().hi) as usize).clamp(2, ROUNDS)
    }

    /// How long such a run may last.
    pub fn longest_check(&self, step: f64) -> f64 {
        let before = self.before.as_ref().map_or(0.0, |before| before.duration().hi);
        before + self.checked_rounds(step) as f64 * self.round.duration().hi + self.horizon
    }

    /// Makes `outline` the first rounds of this repetition. They are real executions, and so can be counterexamples.
    pub fn unroll(self, outline: Outline) -> Result<Outline, GraphError> {
        let finished = |graph: &Graph| self.after.as_ref().map_or(Ok(graph.clone()), |after| graph.then(after));
        let mut rounds = self.before.as_ref().map_or(Ok(self.round.clone()), |before| before.then(&self.round))?;
        for _ in 1..ROUNDS {
            let longer = rounds.then(&self.round)?;
            if longer.duration().hi / outline.step > MOST_STEPS
                || !finished(&longer)?.paths(f64::INFINITY).is_ok_and(|paths| paths.len() <= MOST_PATHS)
            {
                break;
            }
            rounds = longer;
        }
        let horizon = if self.after.is_some() { rounds.duration().lo + self.horizon } else { rounds.duration().hi };
        Ok(Outline {
            graph: finished(&rounds)?,
            horizon,
            ends_on_entry: self.after.is_none(),
            repetition: Some(self),
            ..outline
        })
    }
}
