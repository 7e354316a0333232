//! Checks that runs repeat, whatever ran before them.

use crate::base::words;
use crate::run::{Runner, Stop, Summary, disagreement};
use crate::simulate::{Execution, Trace};

/// The worst runs that are audited.
const MOST_WORST: usize = 16;

/// Makes afresh the runs that were chosen for that, the worst ones, and the `last` of the validation, in case the model
/// drifted over the many before it. A counterexample is confirmed on its own, so this is owed only to the requirements
/// that are still `open`.
pub(super) fn audit(runner: &mut Runner<'_>, open: &[usize], last: Option<(Execution, Trace)>) -> Result<(), Stop> {
    let (audits, mut pending, names) = (runner.end_audits(), runner.take_audits(), &runner.problem.outline.variables);
    if open.is_empty() {
        return Ok(());
    }
    let most = pending.len() + MOST_WORST * usize::from(audits);
    for (execution, trace) in open.iter().filter_map(|&open| runner.worst_runs[open].as_ref()) {
        if pending.len() < most && pending.iter().all(|(other, _)| other != execution) {
            pending.push((execution.clone(), Summary::of(trace, names.len())));
        }
    }
    let executions: Vec<_> = pending.iter().map(|own| &own.0).chain(last.iter().map(|own| &own.0)).cloned().collect();
    let differences = runner.run_all_fresh(&executions, |index, fresh| match (pending.get(index), &last) {
        (Some((_, reused)), _) => Summary::of(&fresh.trace, names.len()).disagreement(reused),
        (None, last) => (0..names.len()).find_map(|column| {
            Some((column, disagreement(last.as_ref()?.1.variable(column), fresh.trace.variable(column), 1e-6)?))
        }),
    })?;
    let first = executions.iter().zip(differences).find_map(|(execution, found)| Some((execution, found?)));
    first.map_or(Ok(()), |(execution, (variable, difference))| {
        let what = format!("run afresh, `{}` differs by {}", names[variable], words::number(difference));
        Err(Stop::not_repeatable(execution, &what))
    })
}
