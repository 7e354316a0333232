//! Remembers the scores of the points that have been run, so that each run serves every requirement's search.

use std::collections::HashMap;

use super::Scores;
use crate::problem::Space;
use crate::simulate::{Execution, Key};

/// About 50 MB. So many of the latest are remembered, and up to as many before them.
const MOST_SCORES: usize = 750_000;

#[derive(Default)]
pub(super) struct Known {
    runs: HashMap<(usize, Key), Scores>,
    older: HashMap<(usize, Key), Scores>,
    scores: usize,
}

impl Known {
    pub fn get(&self, space: &Space<'_>, execution: &Execution) -> Option<Scores> {
        let key = (space.family(), execution.key());
        self.runs.get(&key).or_else(|| self.older.get(&key)).cloned()
    }

    /// A run that passes the horizon stands for the one that ends there, if it has a sample there.
    pub fn note(&mut self, space: &Space<'_>, execution: &Execution, scores: &Scores) {
        let cut = execution.clone().until(space.problem.outline.horizon);
        let steps = cut.visits.last().map_or(0.0, |visit| visit.dwell / cut.step);
        if self.scores > MOST_SCORES {
            (self.older, self.scores) = (std::mem::take(&mut self.runs), 0);
        }
        if execution.course.is_some() || cut == *execution || (steps - steps.round()).abs() < 1e-6 {
            // The key takes about as much room as a few scores.
            self.scores += scores.len() + 4;
            self.runs.insert((space.family(), cut.key()), scores.clone());
        }
    }
}
