//! Checks that runs repeat, whatever ran before them.

use crate::base::{Interval, words};
use crate::run::{Run, Runner, Stop, Summary};
use crate::simulate::{Execution, Trace};

/// The largest difference between two runs of a variable, unless it is within `share` of their range.
pub(super) fn disagreement(a: &[f64], b: &[f64], share: f64) -> Option<f64> {
    let range = Interval::around(a.iter().chain(b).copied().filter(|value| value.is_finite()));
    let difference = crate::discrepancy::exponential::distance(a, b);
    let allowed = if range.is_empty() { 0.0 } else { share * range.width() + 1e-9 * range.magnitude() };
    (difference > allowed + 1e-12).then_some(difference)
}

/// Makes afresh the runs that were chosen for that. A counterexample is confirmed on its own, so this is owed only to
/// the requirements that are still `open`.
pub(super) fn audit(runner: &mut Runner<'_>, open: &[usize]) -> Result<(), Stop> {
    let pending = runner.take_audits();
    if open.is_empty() { Ok(()) } else { compare(runner, pending) }
}

/// Runs the worst executions once more after all others, and ends with an audit of those and of what is pending.
pub(super) fn close_audit(runner: &mut Runner<'_>, open: &[usize]) -> Result<(), Stop> {
    if !runner.end_audits() || open.is_empty() {
        return Ok(());
    }
    let mut worst: Vec<_> =
        open.iter().filter_map(|&open| Some(runner.witnesses.worst(open)?.execution.clone())).collect();
    worst.dedup();
    let variables = runner.problem.outline.variables.len();
    let summaries = runner.run(&worst, |_| None, |_, run| Summary::of(&run.trace, variables))?;
    let pending = runner.take_audits().into_iter().chain(worst.into_iter().zip(summaries)).collect();
    compare(runner, pending)
}

fn compare(runner: &mut Runner<'_>, runs: Vec<(Execution, Summary)>) -> Result<(), Stop> {
    let (executions, summaries): (Vec<_>, Vec<_>) = runs.into_iter().unzip();
    let variables = &runner.problem.outline.variables;
    let fresh = runner.run_all_fresh(&executions, |run| Summary::of(&run.trace, variables.len()))?;
    for ((execution, reused), fresh) in executions.iter().zip(summaries).zip(fresh) {
        if let Some((variable, difference)) = fresh.disagreement(&reused) {
            let what = format!("run afresh, `{}` differs by {}", variables[variable], words::number(difference));
            return Err(Stop::not_repeatable(execution, &what));
        }
    }
    Ok(())
}

/// Runs the last validation run afresh, in case the model drifted over the many before it.
pub(super) fn check_last(runner: &mut Runner<'_>, last: Option<(Execution, Trace)>) -> Result<(), Stop> {
    let Some((execution, reused)) = last else { return Ok(()) };
    let fresh: Run = runner.run_fresh(&execution)?;
    for (column, name) in runner.problem.outline.variables.iter().enumerate() {
        if let Some(difference) = disagreement(reused.variable(column), fresh.trace.variable(column), 1e-6) {
            return Err(Stop::not_repeatable(
                &execution,
                &format!("run afresh, `{name}` differs by {}", words::number(difference)),
            ));
        }
    }
    Ok(())
}
