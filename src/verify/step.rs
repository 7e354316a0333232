//! Checks that the step is small enough.

use crate::base::words;
use crate::problem::Stepping;
use crate::run::{Runner, Stop};
use crate::simulate::Execution;

pub(super) struct StepCheck {
    /// By requirement: a reason not to call it safe, whatever the tubes say.
    pub doubts: Vec<Option<String>>,
    pub warnings: Vec<String>,
}

impl StepCheck {
    pub fn new(requirements: usize) -> Self {
        Self { doubts: vec![None; requirements], warnings: Vec::new() }
    }

    /// Runs each requirement's worst execution at half the step, and compares the margins.
    pub fn run(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let problem = runner.problem;
        if problem.outline.stepping == (Stepping::Whole { can_halve: false }) {
            return Ok(());
        }
        for (index, requirement) in problem.requirements.iter().enumerate() {
            let Some(witness) = runner.witnesses.worst(index).cloned() else { continue };
            let step = witness.execution.step / 2.0;
            let finer: Vec<_> = match runner.run_fresh(&Execution { step, ..witness.execution }) {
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
