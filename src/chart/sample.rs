//! What one run says about each requirement, with a closer look where it may break one between two samples.

use crate::problem::Stepping;
use crate::run::{Runner, Score, Scores, Stop};
use crate::search::{self, Shorter};
use crate::simulate::Execution;

/// So many runs are made at a time, so that a time limit loses few.
const BATCH: usize = 512;

pub(super) struct Sample {
    /// By requirement: how deep it gets, and the most that this may be between samples.
    pub heights: Vec<f64>,
    pub bounds: Vec<f64>,
    /// A requirement, and an execution that breaks it.
    pub broken: Option<(usize, Execution)>,
}

fn highest(scores: &Scores, requirement: usize, of: impl Fn(Score) -> f64) -> f64 {
    scores.of(requirement).map(of).fold(f64::NEG_INFINITY, f64::max)
}

/// One run for each point that is new.
pub(super) fn plainly(runner: &mut Runner<'_>, points: &[Vec<f64>]) -> Result<Vec<Sample>, Stop> {
    let (problem, space, mut samples) = (runner.problem, &runner.spaces[runner.spaces.len() - 1], Vec::new());
    let is_sampled_fully = problem.outline.stepping == (Stepping::Whole { parts: 1 });
    for points in points.chunks(BATCH) {
        let runs = runner.scores_at(&points.iter().map(|point| (space.path, point.clone())).collect::<Vec<_>>())?;
        samples.extend(runs.iter().zip(points).map(|(scores, point)| {
            let each = |of: &dyn Fn(Score) -> f64| {
                (0..problem.requirements.len()).map(|own| highest(scores, own, of)).collect()
            };
            Sample {
                // A run that rests on a limit is no deeper for the kink before that.
                heights: each(&|own| {
                    if is_sampled_fully || own.depth.distance == 0.0 { own.depth.distance } else { own.estimate }
                }),
                bounds: each(&|own| if is_sampled_fully { own.depth.distance } else { own.ceiling }),
                broken: scores.iter().find(|own| own.depth.inside).map(|own| (own.requirement, space.execution(point))),
            }
        }));
    }
    Ok(samples)
}

/// The same, but a bound that passes a limit is replaced by that at a far shorter step. If that one does too, a run
/// that ends there may be a counterexample.
pub(super) fn closely(runner: &mut Runner<'_>, points: Vec<Vec<f64>>) -> Result<Vec<Sample>, Stop> {
    let (problem, space, mut samples) =
        (runner.problem, &runner.spaces[runner.spaces.len() - 1], plainly(runner, &points)?);
    let Some(step) = Shorter::Search.step(problem) else { return Ok(samples) };
    let is_sampled_fully = search::is_models_own(problem, step);
    let is_open = |&at: &usize| samples[at].broken.is_none() && samples[at].bounds.iter().any(|&bound| bound > 0.0);
    let open: Vec<_> = (0..points.len()).filter(is_open).collect();
    let executions: Vec<_> = open.iter().map(|&at| Execution { step, ..space.execution(&points[at]) }).collect();
    let finer = runner.run(&executions, |_| None, |_, run| run.scores).map_err(search::in_a_check)?;
    let (mut places, mut endings) = (Vec::new(), Vec::new());
    for ((at, scores), execution) in open.into_iter().zip(finer).zip(&executions) {
        let Sample { heights, bounds, .. } = &mut samples[at];
        for (requirement, bound) in bounds.iter_mut().enumerate().filter(|(_, bound)| **bound > 0.0) {
            let rests = |own: &Score| own.depth.distance == 0.0 && heights[requirement] == 0.0;
            *bound = highest(&scores, requirement, |own| match () {
                () if own.depth.inside => own.depth.distance.max(f64::MIN_POSITIVE),
                () if is_sampled_fully || rests(&own) => own.depth.distance,
                () => own.ceiling,
            });
            let worst = scores.highest(requirement).filter(|_| *bound > 0.0);
            if let Some(ending) = worst.and_then(|worst| search::ending_at(problem, execution, worst)) {
                places.push((at, requirement));
                endings.push(ending);
            }
        }
    }
    let breaks =
        runner.run(&endings, |_| None, |index, run| run.worst(places[index].1).is_some_and(|own| own.depth.inside))?;
    for (((at, requirement), ending), _) in places.into_iter().zip(endings).zip(breaks).filter(|(_, breaks)| *breaks) {
        samples[at].broken = Some((requirement, ending));
    }
    Ok(samples)
}
