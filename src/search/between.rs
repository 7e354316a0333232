//! Looks for a peak between two samples.

use super::local;
use crate::base::{limits, words};
use crate::problem::{Origin, Problem, Stepping};
use crate::run::{Runner, Score, Stop};
use crate::simulate::{Execution, steps};

/// Whether a run that ends between two samples can be made, and says anything about a requirement.
fn can_end_early(problem: &Problem, requirement: usize) -> bool {
    problem.outline.stepping == Stepping::Any && !problem.requirements[requirement].is_temporal
}

/// Ends each path's worst run where an input peaks between two samples, since an output may peak with it.
pub(super) fn try_moments(runner: &mut Runner<'_>, requirement: usize) -> Result<(), Stop> {
    let (problem, witnesses): (_, Vec<_>) = (runner.problem, runner.witnesses.all(requirement).cloned().collect());
    for witness in witnesses.into_iter().filter(|_| can_end_early(problem, requirement)) {
        if problem.mode_at(&problem.paths[witness.path]).moments.is_empty() {
            continue;
        }
        let origin = (witness.path, witness.point);
        let whole = runner.execution_to(&origin, requirement)?;
        let Some((entry, visit)) = whole.entries().last() else { continue };
        let moments = problem.outline.modes[visit.mode].moments.iter().filter(|&&moment| moment < visit.dwell);
        let executions: Vec<_> = moments.map(|moment| whole.clone().until(entry + moment)).collect();
        runner.run(&executions, |_| Some(&origin), |_, _| ())?;
    }
    Ok(())
}

/// Ends a run at moments between the samples around its worst one, where a peak may hide.
pub(super) fn zoom_in_time(runner: &mut Runner<'_>, origin: Origin, requirement: usize) -> Result<(), Stop> {
    let whole = runner.execution_to(&origin, requirement)?;
    let last = whole.visits.len() - 1;
    let mut stays = vec![whole.visits[last].dwell];
    let mut worst: Option<Score> = None;
    for spacing in [4.0, 16.0, 64.0, 256.0].map(|parts| whole.step / parts) {
        if runner.witnesses.is_broken(requirement) || !can_end_early(runner.problem, requirement) {
            break;
        }
        let ending_at = |&stay: &f64| whole.clone().ending_in(last, Some(stay));
        let executions: Vec<_> =
            stays.iter().filter(|&&stay| stay > 0.0 && stay <= whole.visits[last].dwell).map(ending_at).collect();
        let scores = runner.run(&executions, |_| Some(&origin), |_, run| run.score(last, requirement))?;
        let ridges =
            scores.iter().flatten().filter(|own| own.estimate >= 0.0).filter_map(|own| own.ridge).take(1).collect();
        worst = worst
            .into_iter()
            .chain(scores.into_iter().flatten())
            .min_by(|a, b| b.depth.distance.total_cmp(&a.depth.distance));
        stays = worst
            .iter()
            .flat_map(|worst| [-3.0, -2.0, -1.0, 1.0, 2.0, 3.0].map(|offset| worst.stay + offset * spacing))
            .chain::<Vec<_>>(ridges)
            .collect();
    }
    Ok(())
}

/// What a shorter step is for.
#[derive(Clone, Copy)]
pub(crate) enum Shorter {
    /// Where a block that ticks at round times shows.
    Half,
    Check,
    Search,
}

impl Shorter {
    /// But for the half, a power of the golden ratio times the problem's step, so that the two are never both in time with a ripple.
    /// A model with a fixed step takes its own. `None` if it can take no shorter one.
    pub fn step(self, problem: &Problem) -> Option<f64> {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let (step, steps) = (problem.outline.step, steps(problem.longest_run(), problem.outline.step).max(1));
        let most_parts = (limits::STEPS.min(limits::RUN_VALUES / problem.columns().max(1)) / steps).max(3);
        match (problem.outline.stepping, self) {
            (Stepping::Any, Self::Half) => Some(step / 2.0),
            (Stepping::Whole { .. }, Self::Half) => None,
            (Stepping::Any, Self::Search) if most_parts >= 18 => Some(step * GOLDEN.powi(6)),
            (Stepping::Any, _) => Some(step * GOLDEN.powi(2)),
            (Stepping::Whole { parts }, _) => {
                (2..=parts.min(most_parts)).rfind(|own| parts % own == 0).map(|own| step / own as f64)
            }
        }
    }

    /// That step as a user would write it.
    pub fn advised(self, problem: &Problem) -> Option<f64> {
        let step = self.step(problem)?;
        let unit = 10_f64.powf(step.log10().floor() - 1.0);
        let is_round = matches!(self, Self::Half) || problem.outline.stepping != Stepping::Any;
        Some(if is_round { step } else { (step / unit).floor() * unit })
    }
}

/// Says of a failure that it came at a shorter step.
pub(crate) fn in_a_check(mut stop: Stop) -> Stop {
    if let Stop::Failed(failed) = &mut stop {
        let (step, cure) =
            (words::number(failed.execution.step), "for a model that cannot take it, set `fixed_step = true`");
        failed.failure.message += &format!(" (in a check at a step of {step} s; {cure})");
    }
    stop
}

/// An execution at the problem's own step, up to the moment of a `score` that it had at a shorter one.
pub(crate) fn ending_at(problem: &Problem, finer: &Execution, score: Score) -> Option<Execution> {
    let whole =
        can_end_early(problem, score.requirement).then(|| Execution { step: problem.outline.step, ..finer.clone() })?;
    Some(whole.ending_in(score.visit, score.ridge.or(Some(score.stay))))
}

/// Runs that.
pub(crate) fn end_at(runner: &mut Runner<'_>, origin: &Origin, finer: &Execution, score: Score) -> Result<(), Stop> {
    runner.run(&Vec::from_iter(ending_at(runner.problem, finer, score)), |_| Some(origin), |_, _| ()).map(drop)
}

/// At a model's own step there is nothing between the samples.
pub(crate) fn is_models_own(problem: &Problem, step: f64) -> bool {
    matches!(problem.outline.stepping, Stepping::Whole { parts } if step * parts as f64 <= 1.000_001 * problem.outline.step)
}

/// Searches a path at a far shorter step, from the best of `starts`, the centre and two corners, and from a
/// `suspect`. Gives the most that the depth may be between those samples.
pub(crate) fn at_finer_step(
    runner: &mut Runner<'_>,
    (path, requirement): (usize, usize),
    mut starts: Vec<Vec<f64>>,
    suspect: Option<Vec<f64>>,
) -> Result<f64, Stop> {
    /// The runs that may break the requirement, and are tried for a counterexample at the problem's own step.
    const ZOOMED: usize = 8;
    let (space, problem) = (&runner.spaces[path], runner.problem);
    let step = Shorter::Search.step(problem).unwrap_or(problem.outline.step);
    let is_sampled_fully = is_models_own(problem, step);
    let mut runs: Vec<(Score, Vec<f64>)> = Vec::new();
    let mut measure = |points: &[Vec<f64>]| {
        let executions: Vec<_> = points.iter().map(|point| Execution { step, ..space.execution(point) }).collect();
        let scores = runner.run(&executions, |_| None, |_, run| run.scores.highest(requirement));
        let scores = scores.map_err(in_a_check)?;
        runs.extend(scores.iter().zip(points).filter_map(|(score, point)| Some(((*score)?, point.clone()))));
        let depths: Vec<_> =
            scores.iter().map(|score| score.map_or(f64::NEG_INFINITY, |score| score.estimate)).collect();
        Ok((depths, runs.iter().any(|(score, _)| score.depth.inside)))
    };
    starts.extend([0.0, -1.0, 1.0].map(|z| space.region.point(&vec![z; space.region.dimension()])));
    starts.extend(suspect.clone());
    starts.dedup();
    let measured: Vec<_> = starts.iter().cloned().zip(measure(&starts)?.0).collect();
    let best = measured.iter().max_by(|a, b| a.1.total_cmp(&b.1));
    if let Some(start) = best {
        local::climb(space, start.clone(), 1.0, &mut measure)?;
    }
    // Short steps keep this climb on the suspect's own slope.
    if let Some(start) = measured.last().filter(|&last| suspect.is_some() && Some(last) != best) {
        local::climb(space, start.clone(), 0.06, &mut measure)?;
    }
    let ceiling = |score: &Score| if is_sampled_fully { score.depth.distance } else { score.ceiling };
    runs.sort_by(|a, b| ceiling(&b.0).total_cmp(&ceiling(&a.0)));
    for (score, point) in runs.iter().take(ZOOMED).filter(|(score, _)| ceiling(score) >= 0.0) {
        let visit = &runner.spaces[score.path(space)];
        end_at(runner, &(path, point.clone()), &space.execution(point), *score)?;
        zoom_in_time(runner, (visit.path, point[..visit.region.axes.len()].to_vec()), requirement)?;
    }
    Ok(runs.first().map_or(f64::NEG_INFINITY, |(score, _)| ceiling(score)))
}
