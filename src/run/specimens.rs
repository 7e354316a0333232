//! One run for each way into a vertex of a guarded graph, along which the FMUs can be probed.

use std::collections::BTreeMap;

use crate::simulate::Execution;

/// A visit shows little until it has lasted so many steps.
const ENOUGH_STEPS: f64 = 10.0;

/// By the edge, unless it is the start, and the vertex: a run, and the index of that visit.
#[derive(Clone, Debug, Default)]
pub(crate) struct Specimens(BTreeMap<(Option<usize>, usize), (Execution, usize)>);

impl Specimens {
    /// Gives whether it shows anything new.
    pub fn note(&mut self, run: &Execution) -> bool {
        let (edges, mut is_new) = (run.passages().iter().map(|own| Some(own.edge)), false);
        for ((index, visit), edge) in run.visits.iter().enumerate().zip([None].into_iter().chain(edges)) {
            let known = self.0.get(&(edge, visit.vertex)).map(|(run, index)| run.visits[*index].dwell);
            if known.is_none_or(|known| known < ENOUGH_STEPS * run.step && visit.dwell > 2.0 * known) {
                self.0.insert((edge, visit.vertex), (run.clone(), index));
                is_new = true;
            }
        }
        is_new
    }

    /// Each different run, with how many of its visits are needed.
    pub fn runs(&self) -> Vec<(&Execution, usize)> {
        let mut runs: Vec<(&Execution, usize)> = Vec::new();
        for (run, index) in self.0.values() {
            match runs.iter_mut().find(|(known, _)| *known == run) {
                Some((_, visits)) => *visits = (*visits).max(index + 1),
                None => runs.push((run, index + 1)),
            }
        }
        runs
    }
}
