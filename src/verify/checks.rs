//! Tests of what the method assumes: repeatable runs, and a step that is small enough.

use super::Verifier;
use super::run::Run;
use super::runner::Stop;
use crate::base::{Interval, words};
use crate::problem::Stepping;
use crate::simulate::{Execution, Trace};

/// The largest difference between two runs of a variable, unless it is within `share` of their range.
pub(super) fn disagreement(a: &[f64], b: &[f64], share: f64) -> Option<f64> {
    let range = Interval::around(a.iter().chain(b).copied());
    let difference = crate::discrepancy::exponential::distance(a, b);
    (difference > share * range.width() + 1e-9 * range.magnitude() + 1e-12).then_some(difference)
}

impl Verifier<'_> {
    /// Runs each new counterexample afresh. Only one that breaks its requirement again counts.
    pub(super) fn confirm_counterexamples(&mut self) -> Result<(), Stop> {
        for requirement in self.open_requirements() {
            let Some(witness) = self.runner.worst(requirement).filter(|worst| worst.depth.inside).cloned() else {
                continue;
            };
            let run = self.runner.run_fresh(&witness.execution)?;
            let Some(score) = run.worst(requirement).filter(|score| score.depth.inside) else {
                let name = &self.runner.problem.requirements[requirement].statement.name;
                return Err(Stop::not_repeatable(
                    &witness.execution,
                    &format!("this execution broke `{name}` once, but not when run afresh"),
                ));
            };
            let entry = witness.execution.entries().nth(score.visit).map_or(0.0, |(entry, _)| entry);
            let variables = self.runner.problem.outline.variables.len();
            let values = (0..variables).flat_map(|variable| run.trace.variable(variable)).copied().collect();
            let trace = Some(Trace::from_columns(run.trace.samples(), values));
            let time = crate::simulate::tidy(entry + score.stay);
            self.counterexamples[requirement] =
                Some((score.depth, super::WorstRun { execution: witness.execution, time, trace }));
        }
        Ok(())
    }

    /// Runs the last validation run afresh, in case the model drifted over the many before it.
    pub(super) fn check_repeatability(&mut self) -> Result<(), Stop> {
        let Some((execution, reused)) = self.validation.last.take() else { return Ok(()) };
        let fresh: Run = self.runner.run_fresh(&execution)?;
        for (column, name) in self.runner.problem.outline.variables.iter().enumerate() {
            if let Some(difference) = disagreement(reused.variable(column), fresh.trace.variable(column), 1e-6) {
                return Err(Stop::not_repeatable(
                    &execution,
                    &format!("run afresh, `{name}` differs by {}", words::number(difference)),
                ));
            }
        }
        Ok(())
    }

    /// Runs each requirement's worst execution at half the step, and compares the margins.
    pub(super) fn check_step(&mut self) -> Result<(), Stop> {
        let problem = self.runner.problem;
        if problem.outline.stepping == (Stepping::Whole { can_halve: false }) {
            return Ok(());
        }
        for (index, requirement) in problem.requirements.iter().enumerate() {
            let Some(witness) = self.runner.worst(index).cloned() else { continue };
            let step = witness.execution.step / 2.0;
            let finer: Vec<_> = match self.runner.run_fresh(&Execution { step, ..witness.execution }) {
                Err(Stop::Failed(mut failed)) => {
                    failed.failure.message +=
                        " (in a check at half the step; for a model that cannot take it, set `fixed_step = true`)";
                    return Err(Stop::Failed(failed));
                }
                other => other.map(|run| (0..problem.requirements.len()).map(|any| run.worst(any)).collect())?,
            };
            for score in finer.iter().flatten().filter(|score| score.depth.inside && score.requirement != index) {
                let (name, step) = (&problem.requirements[score.requirement].statement.name, words::number(step));
                self.doubts[score.requirement].get_or_insert(format!(
                    "results depend on the step: at half the step, a run breaks `{name}`. Set `step = {step}` or less"
                ));
            }
            let Some(finer) = finer[index].map(|score| score.depth) else { continue };
            let (margin, halved) = (witness.depth.margin(), finer.margin());
            let flips = finer.inside != witness.depth.inside;
            if flips || (halved - margin).abs() > 0.25 * margin.abs() + 1e-12 {
                let (name, [margin, halved, step]) =
                    (&requirement.statement.name, [margin, halved, step].map(words::number));
                let warning = format!(
                    "results depend on the step: at half the step, the margin of the worst run for `{name}` goes from {margin} to {halved}. Set `step = {step}` or less"
                );
                if flips && finer.inside {
                    self.doubts[index] = Some(warning.clone());
                }
                self.warnings.push(warning);
            }
        }
        Ok(())
    }
}
