//! The margins of whole executions, each with its point.

use super::Score;
use crate::problem::{Origin, Space};
use crate::simulate::Execution;

/// The runs that are kept over all maximal paths, and at least for each.
const KEPT: usize = 20_000;
const KEPT_ON_A_PATH: usize = 200;

/// A point, and for each requirement the least margin of its run; infinite where it never applied.
pub(crate) type Measured = (Vec<f64>, Vec<f64>);

pub(crate) struct Margins {
    /// Only maximal paths have any.
    by_path: Vec<Vec<Measured>>,
    most: usize,
}

impl Margins {
    pub fn new(spaces: &[Space<'_>]) -> Self {
        let most = (KEPT / spaces[0].problem.maximal_paths().len()).max(KEPT_ON_A_PATH);
        Self { by_path: vec![Vec::new(); spaces.len()], most }
    }

    pub fn on(&self, leaf: usize) -> &[Measured] {
        &self.by_path[leaf]
    }

    /// Passes over a run that ends early.
    pub(super) fn record(&mut self, space: &Space<'_>, (_, point): &Origin, execution: &Execution, scores: &[Score]) {
        let (problem, kept) = (space.problem, &mut self.by_path[space.path]);
        let (path, slack) = (&problem.paths[space.path], 1e-6 * execution.step);
        let last = execution.visits.get(space.lineage.len() - 1).filter(|_| !problem.is_joined());
        let is_whole = execution.end_time() >= problem.outline.horizon - slack
            || last.is_some_and(|visit| visit.dwell >= path.stay - slack);
        if path.maximal && is_whole && kept.len() < self.most {
            let mut margins = vec![f64::INFINITY; problem.requirements.len()];
            for Score { requirement, depth, .. } in scores {
                margins[*requirement] = margins[*requirement].min(depth.margin());
            }
            kept.push((point.clone(), margins));
        }
    }
}
