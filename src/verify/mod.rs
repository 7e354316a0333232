//! Gives a verdict: the stages in their order, validation, the closing checks, and endless repetition.

mod conclude;
mod endless;
mod leads;
mod obstacle;
mod outcome;
mod repeat;
mod safety;
mod settings;
mod spots;
mod step;
mod strays;
mod validate;
mod whole_state;

pub use outcome::{Finding, Guarantee, Margin, Outcome, Support, Verdict};
pub(crate) use outcome::{Induction, StateSets};
pub(crate) use safety::Context;
pub use settings::Settings;

use crate::base::deadline::Deadline;
use crate::problem::Problem;
use crate::run::VerifyError;
use crate::simulate::Simulator;

/// Decides whether any execution of `problem` breaks one of its requirements.
///
/// Simulations run on the current rayon thread pool. The same problem and settings give the same
/// outcome on any number of threads.
///
/// # Errors
/// If a setting is out of range, or [`Entry::Restart`](crate::Entry::Restart) is chosen without the model's whole state.
/// A simulation that fails is not an `Err` but [`Verdict::Error`].
pub fn verify(problem: &Problem, simulator: &impl Simulator, settings: &Settings) -> Result<Outcome, VerifyError> {
    verify_with(
        problem,
        simulator,
        settings,
        &Context { deadline: Deadline::within(settings.time_limit), ..Context::default() },
    )
}

pub(crate) fn verify_with(
    problem: &Problem,
    simulator: &dyn Simulator,
    settings: &Settings,
    context: &Context<'_>,
) -> Result<Outcome, VerifyError> {
    for (name, value) in [("risk", settings.risk), ("confidence", settings.confidence)] {
        if !Settings::is_probability(value) {
            return Err(VerifyError::Probability(name));
        }
    }
    let outcome = match &problem.outline.repetition {
        Some(repetition) => endless::verify(problem, repetition, simulator, settings, context),
        None => {
            conclude::after(problem, simulator, settings, context, |verifier| verifier.verify_safety(context.hints))
        }
    };
    Ok(outcome?.doubting_the_unmeasured(problem))
}
