//! Checks that the declared state is the whole state: a run that is restarted from it at a switch, or
//! midway through the first visit, must go on as the unbroken run does.

use std::collections::HashSet;

use crate::base::random::Random;
use crate::graph::Graph;
use crate::problem::repetition::Repetition;
use crate::problem::{Problem, Space};
use crate::run::{Runner, Stop, VerifyError, disagreement};
use crate::simulate::{Execution, Visit};

pub(super) fn check(runner: &mut Runner<'_>, random: &mut Random) -> Result<(), Stop> {
    let problem = runner.problem;
    if problem.outline.state.is_empty() {
        return Err(Stop::Refused(VerifyError::NoState));
    }
    let mut unbroken = Vec::new();
    for at_corner in [false, true] {
        let mut choose = |space: &Space<'_>| {
            let region = &space.region;
            space.execution(&if at_corner { region.point(&vec![1.0; region.dimension()]) } else { region.draw(random) })
        };
        match &problem.outline.repetition {
            Some(repetition) => unbroken.extend(rounds(problem, repetition, &mut choose)),
            None => unbroken.extend(along_every_edge(problem, &mut choose)),
        }
    }
    for execution in &mut unbroken {
        let mut half = execution.visits[0].clone();
        half.dwell = (half.dwell / 2.0 / execution.step).floor() * execution.step;
        execution.visits[0].dwell -= half.dwell;
        execution.visits.insert(0, half);
    }
    unbroken.iter().try_for_each(|execution| compare_with_restarts(runner, execution))
}

type Choose<'a> = dyn FnMut(&Space<'_>) -> Execution + 'a;

/// Executions that together take every edge.
fn along_every_edge(problem: &Problem, choose: &mut Choose<'_>) -> Vec<Execution> {
    let (mut taken, mut executions) = (HashSet::new(), Vec::new());
    for space in problem.maximal_paths().into_iter().map(|path| Space::new(problem, path)) {
        let known = taken.len();
        for path in space.lineage.iter().map(|&path| &problem.paths[path]) {
            taken.insert((path.parent.map(|parent| problem.paths[parent].vertex), path.vertex));
        }
        if taken.len() > known {
            executions.push(choose(&space));
        }
    }
    executions
}

/// Executions in which each way through the round is followed by more rounds, so that what it leaves behind shows.
fn rounds(problem: &Problem, repetition: &Repetition, choose: &mut Choose<'_>) -> Vec<Execution> {
    // A stage that cannot be made is not verified either.
    let mut ways = |graph: Option<&Graph>, is_last| {
        let stage = graph.and_then(|graph| Problem::new(repetition.stage(&problem.outline, graph, is_last)).ok());
        stage.map_or(Vec::new(), |stage| along_every_edge(&stage, choose))
    };
    let (before, after) = (ways(repetition.before.as_ref(), false), ways(repetition.after.as_ref(), true));
    let round = ways(Some(&repetition.round), false);
    if round.is_empty() {
        return Vec::new();
    }
    let length = repetition.checked_rounds(problem.outline.step);
    let groups: Vec<_> = round.chunks(length / 2).collect();
    let walk = |index: usize| {
        let [first, last] = [&before, &after].map(|ways| ways.get(index % ways.len().max(1)));
        let middle = groups[index % groups.len()];
        let parts = first.into_iter().chain(middle.iter().cycle().take(length)).chain(last);
        let visits = parts
            .flat_map(|part| &part.visits)
            .map(|visit| Visit { vertex: problem.vertex_in(visit.mode), ..visit.clone() });
        let mut visits: Vec<_> = visits.collect();
        let start = visits.remove(0);
        let visits = [start].into_iter().chain(visits.into_iter().filter(|visit| visit.dwell > 0.0)).collect();
        Execution { visits, ..first.unwrap_or(&middle[0]).clone() }
    };
    (0..groups.len().max(before.len()).max(after.len())).map(walk).collect()
}

fn compare_with_restarts(runner: &mut Runner<'_>, execution: &Execution) -> Result<(), Stop> {
    let outline = &runner.problem.outline;
    let run = runner.run(std::slice::from_ref(execution), |_| None, |_, run| run)?.remove(0);
    let restart = |(index, (start_time, visit)): (usize, (f64, &Visit))| {
        let mut initial = execution.initial.clone();
        outline.state.iter().for_each(|state| initial[state.initial] = run.column(index, state.variable)[0]);
        Execution { start_time, ..Execution::timed(initial, vec![visit.clone()], execution.step) }
    };
    let restarts: Vec<_> = execution.entries().enumerate().skip(1).map(restart).collect();
    for (index, restarted) in runner.run(&restarts, |_| None, |_, run| run)?.iter().enumerate() {
        for (column, variable) in outline.variables.iter().enumerate() {
            // The first sample is left out, since some exporters' outputs lag a step.
            let (unbroken, restarted) = (&run.column(index + 1, column)[1..], &restarted.column(0, column)[1..]);
            if let Some(difference) = disagreement(unbroken, restarted, 1e-4) {
                let (variable, time) = (variable.clone(), restarts[index].start_time);
                return Err(Stop::Refused(VerifyError::HiddenState { variable, time, difference }));
            }
        }
    }
    Ok(())
}
