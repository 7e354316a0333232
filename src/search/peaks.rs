//! Puts a sample on the known peaks that a run's samples pass over: those of recorded traces, and for a temporal
//! requirement, which no run that ends early can judge, those of inputs.

use super::local;
use crate::problem::{Problem, Space, Stepping};
use crate::requirement::Expr;
use crate::run::{Run, Runner, Stop};
use crate::simulate::Execution;

/// The time of a peak: since a visit was entered, or since the start.
#[derive(Clone, Copy)]
enum Moment {
    Stay(usize, f64),
    Time(f64),
}

fn has_moments(problem: &Problem, requirement: usize) -> bool {
    problem.outline.modes.iter().any(|mode| !mode.moments.is_empty())
        || problem.requirements[requirement].statement.condition.any(&mut |part| matches!(part, Expr::Reference(_)))
}

fn moments(problem: &Problem, requirement: usize, execution: &Execution) -> Vec<Moment> {
    let (own, times, mut moments) = (&problem.requirements[requirement], execution.times(), Vec::new());
    for (index, visit) in execution.visits.iter().enumerate().filter(|_| own.is_temporal) {
        moments.extend(problem.outline.modes[visit.mode].moments.iter().map(|&stay| Moment::Stay(index, stay)));
    }
    own.statement.condition.any(&mut |part| {
        if let Expr::Reference(trace) = part {
            moments.extend(trace.peaks_between(&times).into_iter().map(Moment::Time));
        }
        false
    });
    moments
}

/// The execution at a point, with its step shortened so that a sample falls on a moment. Guards are taken to fire as in
/// a run that is `known`.
fn meeting(space: &Space<'_>, point: &[f64], moment: Moment, known: &Execution) -> Execution {
    let whole = space.execution(point);
    let like = if whole.course.is_some() { known } else { &whole };
    let stay = match moment {
        Moment::Stay(visit, stay) => Some(stay).filter(|&stay| stay < like.visits[visit].dwell),
        Moment::Time(time) => like.entries().map(|(entry, _)| time - entry).filter(|&stay| stay > 0.0).last(),
    };
    let step =
        stay.map(|stay| stay / (stay / whole.step).ceil()).filter(|&step| step >= Execution::FINEST * whole.step);
    match (step, moment) {
        (Some(step), _) => Execution { step, ..whole },
        // It comes too soon after a switch for that, but a run can end there.
        (None, Moment::Time(time)) => whole.until(time),
        (None, Moment::Stay(..)) => whole,
    }
}

/// Tries each path's worst run at each such peak, and climbs from one that is worse there.
pub(super) fn try_all(runner: &mut Runner<'_>, requirement: usize) -> Result<(), Stop> {
    let (problem, witnesses): (_, Vec<_>) = (runner.problem, runner.witnesses.all(requirement).cloned().collect());
    for witness in witnesses.into_iter().filter(|_| problem.outline.stepping == Stepping::Any) {
        let space = &runner.spaces[witness.path];
        let mut known = space.execution(&witness.point);
        if known.course.is_some() && has_moments(problem, requirement) {
            let origin = (witness.path, witness.point.clone());
            known = runner.run_points(vec![origin], |_, execution, _| execution.clone())?.remove(0);
        }
        let mut depths = |points: &[Vec<f64>], moment| {
            let executions: Vec<_> = points.iter().map(|point| meeting(space, point, moment, &known)).collect();
            let judge = |index: usize, run: Run| (run.execution(&executions[index]).clone(), run.worst(requirement));
            let (executions, scores): (Vec<_>, Vec<_>) = runner.run(&executions, |_| None, judge)?.into_iter().unzip();
            for ((point, execution), score) in points.iter().zip(&executions).zip(&scores) {
                // A tube knows only its own samples, so it is told of nothing less than a counterexample.
                if let Some(score) =
                    score.filter(|own| own.depth.inside || problem.requirements[requirement].is_temporal)
                {
                    runner.witnesses.record(runner.spaces, &(witness.path, point.clone()), execution, &score);
                }
            }
            let depths = scores.iter().map(|score| score.map_or(f64::NEG_INFINITY, |score| score.depth.distance));
            Ok::<(Vec<_>, _), Stop>((depths.collect(), runner.witnesses.is_broken(requirement)))
        };
        let mut deepest = (None, witness.depth.distance);
        for moment in moments(problem, requirement, &known) {
            let depth = depths(std::slice::from_ref(&witness.point), moment)?.0[0];
            deepest = if depth > deepest.1 { (Some(moment), depth) } else { deepest };
        }
        if let (Some(moment), depth @ ..0.0) = deepest {
            local::climb(space, (witness.point.clone(), depth), 1.0, &mut |points| depths(points, moment))?;
        }
    }
    Ok(())
}
