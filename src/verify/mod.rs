//! Gives a verdict: the stages in their order, validation, the closing checks, and endless repetition.

mod conclude;
mod endless;
mod guarded;
mod leads;
mod obstacle;
mod outcome;
mod repeat;
mod safety;
mod settings;
mod siege;
mod spots;
mod step;
mod strays;
mod study;
mod validate;
mod whole_state;

pub use guarded::{Coverage, Usage};
pub(crate) use obstacle::logged_error_advice;
pub use outcome::{Finding, Guarantee, Margin, Outcome, Support, Verdict};
pub(crate) use outcome::{Induction, StateSets};
pub(crate) use safety::Context;
pub use settings::{RiskOver, Settings};
pub(crate) use siege::{Findings, Siege};
pub(crate) use study::study;

use crate::base::deadline::Deadline;
use crate::problem::{Problem, Space};
use crate::run::{Source, VerifyError};
use crate::simulate::{Execution, Simulator};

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
        &*settings.posed(problem)?,
        Source::plain(simulator),
        settings,
        &Context { deadline: Deadline::within(settings.time_limit), ..Context::default() },
    )
}

/// The runs of a verification that depend on no other: those of the first validation, and then the spot checks.
pub(crate) fn foreseen<'a>(spaces: &'a [Space<'a>], settings: &'a Settings) -> impl Iterator<Item = Execution> + 'a {
    let (spots, mut done) = (spots::Spots::new(settings, true), vec![false; spaces.len()]);
    let leaves = spaces[0].problem.maximal_paths().into_iter();
    let spots = leaves.flat_map(move |leaf| spots.of(&spaces[leaf], &mut done)).map(|(_, execution)| execution);
    // The box of a guarded graph is not known yet.
    let is_direct = validate::Validation::speaks_for_itself(spaces[0].problem) && spaces[0].problem.courses.is_none();
    validate::first_attempt(spaces, settings).chain(spots).take_while(move |_| is_direct)
}

/// For a problem that has been [posed](Settings::posed).
pub(crate) fn verify_with(
    problem: &Problem,
    source: Source<'_>,
    settings: &Settings,
    context: &Context<'_>,
) -> Result<Outcome, VerifyError> {
    for (name, value) in [("risk", settings.risk), ("confidence", settings.confidence)] {
        if !Settings::is_probability(value) {
            return Err(VerifyError::Probability(name));
        }
    }
    let outcome = match &problem.outline.repetition {
        Some(repetition) => endless::verify(problem, repetition, source, settings, context),
        None if problem.courses.is_some() => guarded::verify(problem, source, settings, context),
        None => conclude::after(problem, source, settings, context, |verifier| verifier.verify_safety(context.hints)),
    };
    let mut outcome = outcome?.doubting_the_unmeasured(problem);
    if problem.outline.repetition.is_some() {
        outcome.guarantee.over = RiskOver::Path;
    }
    Ok(outcome)
}
