//! Climbs for each clause of a requirement by itself.
//!
//! The margin of `a and b` is the smaller of two. Where that of `a` is always small, no run shows how near `b` comes.

use super::local;
use crate::base::Interval;
use crate::problem::Problem;
use crate::run::{Run, Runner, Stop};
use crate::simulate::{Execution, Trace};

const MOST_CLIMBS: usize = 16;
/// Nothing is climbed from so many of its spreads below the limit.
const FAR: f64 = 1.5;

/// By requirement of a `problem`, how near a run of another with the same variables comes to breaking it.
fn heights(problem: &Problem, execution: &Execution, trace: &Trace) -> Vec<f64> {
    let scores = Run::scores_of(problem, execution, trace);
    let of = |own| scores.iter().flat_map(|all| all.of(own)).map(|own| own.estimate).fold(f64::NEG_INFINITY, f64::max);
    (0..problem.requirements.len()).map(of).collect()
}

/// From the worst of some `examples`, for the clauses that come nearest to their limits.
pub(super) fn climb(runner: &mut Runner<'_>, examples: &[(Execution, Trace)], open: &[usize]) -> Result<(), Stop> {
    let (problem, spaces) = (runner.problem, runner.spaces);
    let split = open.iter().map(|&own| (own, problem.requirements[own].clauses()));
    let (owners, clauses): (Vec<_>, Vec<_>) =
        split.filter(|own| own.1.len() > 1).flat_map(|(own, all)| all.into_iter().map(move |one| (own, one))).unzip();
    if owners.is_empty() {
        return Ok(());
    }
    let mut apart = problem.requiring(&owners);
    apart.requirements = clauses;
    let seen: Vec<_> = examples.iter().map(|(execution, trace)| heights(&apart, execution, trace)).collect();
    let start = |clause: usize| {
        let range = Interval::around(seen.iter().map(|own| own[clause]).filter(|own| own.is_finite()));
        let best = seen.iter().position(|own| own[clause] == range.hi)?;
        let distance = -range.hi / range.width();
        (distance < FAR).then_some((distance, clause, best))
    };
    let mut starts: Vec<_> = (0..owners.len()).filter_map(start).collect();
    starts.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (_, clause, best) in starts.into_iter().take(MOST_CLIMBS) {
        let place = spaces.iter().rev().find_map(|space| Some((space, space.point_of(&examples[best].0)?)));
        let Some((space, point)) = place.filter(|_| !runner.witnesses.is_broken(owners[clause])) else { continue };
        let alone = apart.requiring(&[clause]);
        let mut measure = |points: &[Vec<f64>]| {
            let origins = points.iter().map(|point| (space.path, point.clone())).collect();
            let found = runner.run_points(origins, |_, execution, run| heights(&alone, execution, &run.trace)[0])?;
            Ok::<_, Stop>((found, runner.witnesses.is_broken(owners[clause])))
        };
        let height = measure(std::slice::from_ref(&point))?.0[0];
        local::climb(space, (point, height), 1.0, &mut measure)?;
    }
    Ok(())
}
