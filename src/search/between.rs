//! Looks for a peak between two samples.

use crate::problem::{Origin, Stepping};
use crate::run::{Runner, Score, Stop};

/// Ends each path's worst run where an input peaks between two samples, since an output may peak with it.
pub(super) fn try_moments(runner: &mut Runner<'_>, requirement: usize) -> Result<(), Stop> {
    let (problem, witnesses): (_, Vec<_>) = (runner.problem, runner.witnesses.all(requirement).cloned().collect());
    for witness in witnesses.into_iter().filter(|_| problem.outline.stepping == Stepping::Any) {
        let whole = runner.spaces[witness.path].execution(&witness.point);
        let Some((entry, visit)) = whole.entries().last() else { continue };
        let moments = problem.outline.modes[visit.mode].moments.iter().filter(|&&moment| moment < visit.dwell);
        let executions: Vec<_> = moments.map(|moment| whole.clone().until(entry + moment)).collect();
        let origin = (witness.path, witness.point);
        runner.run(&executions, |_| Some(&origin), |_, _| ())?;
    }
    Ok(())
}

/// Ends a run at moments between the samples around its worst one, where a peak may hide.
pub(super) fn zoom_in_time(runner: &mut Runner<'_>, origin: Origin, requirement: usize) -> Result<(), Stop> {
    let whole = runner.spaces[origin.0].execution(&origin.1);
    let last = whole.visits.len() - 1;
    let mut stays = vec![whole.visits[last].dwell];
    let mut worst: Option<Score> = None;
    for spacing in [4.0, 16.0, 64.0, 256.0].map(|parts| whole.step / parts) {
        if runner.witnesses.is_broken(requirement) || runner.problem.outline.stepping != Stepping::Any {
            break;
        }
        let ending_at = |&stay: &f64| {
            let mut execution = whole.clone();
            execution.visits[last].dwell = stay;
            execution
        };
        let executions: Vec<_> =
            stays.iter().filter(|&&stay| stay > 0.0 && stay <= whole.visits[last].dwell).map(ending_at).collect();
        let scores = runner.run(&executions, |_| Some(&origin), |_, run| run.score(last, requirement))?;
        worst = worst
            .into_iter()
            .chain(scores.into_iter().flatten())
            .min_by(|a, b| b.depth.distance.total_cmp(&a.depth.distance));
        stays = worst
            .iter()
            .flat_map(|worst| [-3.0, -2.0, -1.0, 1.0, 2.0, 3.0].map(|offset| worst.stay + offset * spacing))
            .collect();
    }
    Ok(())
}
