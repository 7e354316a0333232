//! Verifies a guarded graph, in a box that is grown until it has a slot for every visit, and says where its runs went.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::safety::{Context, Verifier};
use super::{Outcome, Settings, conclude, obstacle};
use crate::base::{limits, words};
use crate::problem::{Problem, Stepping};
use crate::run::{Census, Count, Source, Traffic, VerifyError};
use crate::search::Doubt;

/// The share of slots that is added to those that were needed: while starting again costs few runs, and later.
const SPARE_AT_FIRST: f64 = 0.1;
const SPARE_LATER: f64 = 0.5;
const FEW_RUNS: usize = 400;
/// A guard should fire within this share of a step of its crossing.
const PROMPT: f64 = 0.01;

/// Where the runs of a graph with guards, resets or cycles went.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The random runs that the shares are of.
    pub random_runs: usize,
    /// In the order of [`Graph::vertices`](crate::Graph::vertices).
    pub vertices: Vec<Usage>,
    /// In the order of [`Graph::edges`](crate::Graph::edges).
    pub edges: Vec<Usage>,
}

/// How many runs got to a vertex, or took an edge.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Usage {
    /// That of a vertex, or as in `cruise → brake`.
    pub name: String,
    /// Those of the search among them.
    pub runs: usize,
    /// Of the random runs alone.
    pub share: f64,
}

pub(super) fn verify(
    problem: &Problem,
    source: Source<'_>,
    settings: &Settings,
    context: &Context<'_>,
) -> Result<Outcome, VerifyError> {
    let (mut problem, mut spent, mut steps) = (Cow::Borrowed(problem), context.spent, 0);
    let mut hints = context.hints.to_vec();
    loop {
        // Only a budget that the user chose also covers the attempts that were given up.
        let usual = settings.usual_budget(problem.shares()).saturating_add(spent);
        let settings = &Settings { max_simulations: settings.max_simulations.or(Some(usual)), ..settings.clone() };
        let context = &Context { spent, hints: &hints, ..*context };
        let mut outcome = conclude::after(&problem, source, settings, context, |own| own.verify_safety(context.hints))?;
        outcome.steps += steps;
        if !outcome.is_outgrown {
            return Ok(outcome);
        }
        let spare = if outcome.simulations - spent < FEW_RUNS { SPARE_AT_FIRST } else { SPARE_LATER };
        problem = Cow::Owned(problem.grown(&outcome.census.needs, spare));
        (spent, steps) = (outcome.simulations, outcome.steps);
        hints.extend(outcome.requirements.into_iter().filter_map(|finding| Some(finding.worst?.execution)));
        hints.extend(outcome.logged_error.map(|logged| logged.execution));
    }
}

impl Coverage {
    pub(super) fn of(problem: &Problem, census: &Census) -> Option<Self> {
        let usage = |name: String, Count { runs, drawn }: Count| Usage {
            name,
            runs,
            share: drawn as f64 / census.drawn.max(1) as f64,
        };
        let vertex = |(index, count): (usize, &Count)| usage(problem.vertex_name(index).into(), *count);
        let edges = problem.courses.as_ref()?.machine.exits.iter().zip(&census.edges);
        Some(Self {
            random_runs: census.drawn,
            vertices: census.vertices.iter().enumerate().map(vertex).collect(),
            edges: edges.map(|(exit, traffic)| usage(exit.label.clone(), traffic.count)).collect(),
        })
    }
}

/// Of what no run has taken, and of guards that fired late.
pub(super) fn warnings(problem: &Problem, census: &Census) -> Vec<String> {
    let Some(Coverage { vertices, edges, .. }) = Coverage::of(problem, census) else { return Vec::new() };
    let (outline, mut warnings) = (&problem.outline, Vec::new());
    let [unreached, untaken] =
        [&vertices, &edges].map(|all| all.iter().filter(|own| own.runs == 0).map(|own| &own.name).collect::<Vec<_>>());
    if vertices.len() > unreached.len() {
        if !untaken.is_empty() {
            warnings.push(format!(
                "no run took {}. If that is not as it should be, check the guards, their delays, the ranges and the horizon",
                words::list(untaken)
            ));
        }
        if !unreached.is_empty() {
            warnings.push(format!("no run got to {}, so nothing there was put to the test", words::list(unreached)));
        }
    }
    let is_late = |own: &(_, &Traffic)| outline.stepping == Stepping::Any && own.1.late > PROMPT * outline.step;
    warnings.extend(edges.iter().zip(&census.edges).filter(is_late).map(|(edge, traffic)| {
        format!(
            "the guard of `{}` fired up to {} s late, since nothing showed that it was about to. Use a shorter `step`, or model exchange, if that matters",
            edge.name,
            words::number(traffic.late)
        )
    }));
    warnings
}

/// Why the runs of a `census` cannot speak for the whole graph, whatever they have shown.
pub(super) fn doubt(problem: &Problem, census: &Census) -> Option<String> {
    let is_missed = |&edge: &usize| census.edges[edge].is_taken_in_a_check && !census.is_taken(edge);
    lack_of_slots(problem, census).or_else(|| {
        let label = &problem.courses.as_ref()?.machine.exits[(0..census.edges.len()).find(is_missed)?].label;
        let cure = obstacle::shorter_step(problem);
        Some(format!("results depend on the step: only at a shorter one does a run take `{label}`. {cure}"))
    })
}

/// Says so if the box has not held all the choices of some run.
fn lack_of_slots(problem: &Problem, census: &Census) -> Option<String> {
    let vertex = problem.courses.as_ref()?.outgrown(&census.needs)?;
    Some(format!(
        "a run visits `{}` {}, and the choices of all visits are more than the {} uncertain numbers that can be searched. Shorten the horizon, or give some of its ranges one value, or a name in [uncertain]",
        problem.vertex_name(vertex),
        words::count(census.needs[vertex].visits, "time"),
        limits::UNCERTAIN_NUMBERS
    ))
}

/// Why no requirement of a guarded graph can be called safe, if there is a reason.
pub(super) fn obstacle(verifier: &Verifier<'_>) -> Option<String> {
    let (problem, census) = (verifier.runner.problem, &verifier.runner.census);
    let courses = problem.courses.as_ref()?;
    if let Some(doubt) = doubt(problem, census) {
        return Some(doubt);
    }
    let (edge, doubt) = verifier.search.patrol.doubt(&verifier.runner, &[])?;
    let (edge, cure) = (&courses.machine.exits[edge].label, obstacle::more_runs(verifier, 0));
    Some(match doubt {
        Doubt::Unsearched => format!("the budget ended before the search through `{edge}` was done. {cure}"),
        Doubt::Near(distance) => format!(
            "no run took `{edge}`, but one came within {} of it, which the search may have missed. {cure} to search on, or widen a range so that what follows it is verified",
            words::number(distance)
        ),
    })
}
