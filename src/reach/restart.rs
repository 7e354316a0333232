//! The paper's way to enter a vertex: from a box of states cut out of the predecessor's tube.

use super::{Draft, Learner, Request, Tube};
use crate::base::Interval;
use crate::discrepancy::Regression;
use crate::discrepancy::design::Effort;
use crate::problem::{Axis, Problem, Region};
use crate::run::{Runner, Stop};
use crate::simulate::{Execution, Visit};

/// The rows of the state variables in the tube of a cell, kept for its successors.
pub(super) struct StateTube {
    path: usize,
    region: Region,
    times: Vec<f64>,
    states: Vec<Vec<Interval>>,
}

impl StateTube {
    /// The paper's `Restr`: the states while the time in the vertex lies in `dwell`.
    fn restricted(&self, dwell: Interval) -> Vec<Interval> {
        let last = self.times.len() - 2;
        let first = self.times[1..].partition_point(|&end| end <= dwell.lo).min(last);
        let rows = first..=self.times[1..].partition_point(|&end| end < dwell.hi).clamp(first, last);
        self.states
            .iter()
            .map(|state| state[rows.clone()].iter().fold(Interval::EMPTY, |hull, row| hull.hull(*row)))
            .collect()
    }
}

/// The execution from a point of a restart box, whose axes are the initial values, the mode's inputs
/// and the entry time.
pub(super) fn execution(problem: &Problem, path: usize, point: &[f64]) -> Execution {
    let path = &problem.paths[path];
    let (initial, rest) = point.split_at(problem.outline.initial.len());
    let (inputs, entry) = rest.split_at(rest.len() - 1);
    let visit =
        Visit { vertex: path.vertex, mode: problem.vertex_modes[path.vertex], inputs: inputs.into(), dwell: path.stay };
    Execution { start_time: entry[0], ..Execution::timed(initial.into(), vec![visit], problem.outline.step) }
}

impl Learner<'_> {
    /// The tube of a cell, learned from the states in which its vertex may be entered. `None` if the
    /// predecessor's tube is unbounded.
    pub(super) fn restarted_tube(&mut self, draft: &Draft, runner: &mut Runner<'_>) -> Result<Option<Tube>, Stop> {
        let problem = self.problem;
        let times = self.spaces[draft.path].times();
        let mut region = draft.region.clone();
        let mut effort = draft.effort;
        let parent = problem.paths[draft.path].parent;
        if let Some(parent) = parent {
            let (before, after) = draft.region.axes.split_at(self.spaces[parent].region.axes.len());
            let Some(states) = self.states_in(parent, Region { axes: before.into() }, after[0].range, runner)? else {
                return Ok(None);
            };
            region.axes = [&before[..problem.outline.initial.len()], &after[1..]].concat();
            region.axes.push(Axis { range: draft.region.entry(), grid: after[0].grid, is_time: true, normal: None });
            for (state, mut range) in problem.outline.state.iter().zip(states) {
                // Where whole runs have entered the vertex is known for certain.
                range = range
                    .hull(Interval::around(draft.samples.iter().map(|run| run.values[state.variable * times.len()])));
                let axis = &mut region.axes[state.initial];
                if axis.grid.is_some() {
                    range = Interval::new(range.lo.ceil(), range.hi.floor().max(range.lo.ceil()));
                }
                if !range.width().is_finite() {
                    return Ok(None);
                }
                axis.range = range;
            }
            effort = Effort::Part;
        }
        let samples = if parent.is_none() { draft.samples.clone() } else { Vec::new() };
        let mut start = [Draft { region, samples, effort, ..draft.clone() }];
        self.simulate(&mut start, runner, &|path, point| match parent {
            Some(_) => Request::Restart { path, execution: execution(problem, path, &point) },
            None => Request::Replay { path, point },
        })?;
        let tube =
            Tube::learn(problem, self.discrepancy, &start[0], times, &Regression::new(&start[0].scaled_points()));
        let states = problem.outline.state.iter().map(|state| tube.spreads[state.variable].rows.clone()).collect();
        self.state_tubes.retain(|known| known.path != draft.path || known.region != draft.region);
        self.state_tubes.push(StateTube {
            path: draft.path,
            region: draft.region.clone(),
            times: tube.times.clone(),
            states,
        });
        Ok(Some(tube))
    }

    /// The states after `dwell` in the last vertex of a path, from a part of its box.
    fn states_in(
        &mut self,
        path: usize,
        region: Region,
        dwell: Interval,
        runner: &mut Runner<'_>,
    ) -> Result<Option<Vec<Interval>>, Stop> {
        let find = |tubes: &[StateTube]| {
            tubes.iter().find(|known| known.path == path && known.region == region).map(|known| known.restricted(dwell))
        };
        if find(&self.state_tubes).is_none() {
            self.restarted_tube(&Draft::new(self.problem, path, region.clone(), Effort::Part), runner)?;
        }
        Ok(find(&self.state_tubes))
    }
}
