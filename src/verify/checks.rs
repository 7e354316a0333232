//! Tests of what the method assumes: a whole state, repeatable runs, and a step that is small enough.

use super::run::Run;
use super::runner::{Runner, Stop};
use super::{Verifier, VerifyError};
use crate::problem::Stepping;
use crate::random::Random;
use crate::{Execution, Failure, Interval, Trace, words};

/// Paths on which the state is checked.
const CHECKED_PATHS: usize = 8;

/// The largest difference between two runs of a variable, unless it is within `share` of their range.
fn disagreement(a: &[f64], b: &[f64], share: f64) -> Option<f64> {
    let range = Interval::around(a.iter().chain(b).copied());
    let difference = crate::discrepancy::exponential::distance(a, b);
    (difference > share * range.width() + 1e-9 * range.magnitude() + 1e-12).then_some(difference)
}

/// Checks that the declared state is the whole state: a run that is restarted from it at a switch, or
/// midway through the first visit, must go on as the unbroken run does.
pub(super) fn whole_state(runner: &mut Runner<'_>, random: &mut Random) -> Result<(), Stop> {
    let problem = runner.problem;
    if problem.outline.state.is_empty() {
        return Err(Stop::Refused(VerifyError::NoState));
    }
    let mut unbroken = Vec::new();
    let paths = problem.maximal_paths();
    for space in paths.iter().step_by(paths.len().div_ceil(CHECKED_PATHS)).copied().map(|path| &runner.spaces[path]) {
        for point in [space.region.draw(random), space.region.point(&vec![1.0; space.region.dimension()])] {
            let mut execution = space.execution(&point);
            let mut half = execution.visits[0].clone();
            half.dwell = (half.dwell / 2.0 / execution.step).floor() * execution.step;
            execution.visits[0].dwell -= half.dwell;
            execution.visits.insert(0, half);
            unbroken.push(execution);
        }
    }
    for (execution, run) in unbroken.iter().zip(runner.run(&unbroken, |_| None, |_, run| run)?) {
        let restart = |(index, (start_time, visit)): (usize, (f64, &crate::Visit))| {
            let mut initial = execution.initial.clone();
            problem
                .outline
                .state
                .iter()
                .for_each(|state| initial[state.initial] = run.column(index, state.variable)[0]);
            Execution { initial, visits: vec![visit.clone()], step: execution.step, start_time }
        };
        let restarts: Vec<_> = execution.entries().enumerate().skip(1).map(restart).collect();
        for (index, restarted) in runner.run(&restarts, |_| None, |_, run| run)?.iter().enumerate() {
            for (column, variable) in problem.outline.variables.iter().enumerate() {
                // The first sample is left out, since some exporters' outputs lag a step.
                if let Some(difference) =
                    disagreement(&run.column(index + 1, column)[1..], &restarted.column(0, column)[1..], 1e-4)
                {
                    return Err(Stop::Refused(VerifyError::HiddenState {
                        variable: variable.clone(),
                        time: restarts[index].start_time,
                        difference,
                    }));
                }
            }
        }
    }
    Ok(())
}

fn not_repeatable(execution: &Execution, what: &str) -> Stop {
    let message = format!(
        "the model does not repeat itself: {what}. Fix its random seeds; if it keeps something from one run to the next, try `--isolation process`"
    );
    Stop::failed(execution, Failure::new(message))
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
                return Err(not_repeatable(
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
                return Err(not_repeatable(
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
            let finer = match self.runner.run(
                &[Execution { step, ..witness.execution }],
                |_| None,
                |_, run| run.worst(index),
            ) {
                Err(Stop::Failed(mut failed)) => {
                    failed.failure.message +=
                        " (in a check at half the step; for a model that cannot take it, set `fixed_step = true`)";
                    return Err(Stop::Failed(failed));
                }
                other => other?.remove(0),
            };
            let Some(finer) = finer.map(|score| score.depth) else { continue };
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
