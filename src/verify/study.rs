//! Lends a runner to a question that is not answered by one verdict, with the checks that all evidence needs.

use super::{Context, Outcome, Settings, Verdict, guarded, obstacle, repeat};
use crate::problem::{Problem, Space};
use crate::run::{Census, Clock, Ledger, Runner, Source, Stage, Stop, VerifyError};

const SPARE_SLOTS: f64 = 0.5;
/// The runs that are kept back for the probes that follow, if the graph has guards.
const FOR_PROBES: usize = 350;

/// Lets `work` run a problem in one box, and again from the start whenever that has had to grow.
///
/// Each requirement is safe in the outcome if what `work` found can be trusted, and otherwise has the reason as its advice.
/// What `earlier` runs have reached is probed and doubted with the rest.
pub(crate) fn study(
    (problem, earlier): (&Problem, &Census),
    (source, settings, context): (Source<'_>, &Settings, &Context<'_>),
    work: &mut dyn FnMut(&mut Runner<'_>) -> Result<(), Stop>,
) -> Result<Outcome, VerifyError> {
    let mut problem = problem.in_one_box().ok_or(VerifyError::TooLargeToJoin)?;
    let (mut spent, mut steps, budget) = (context.spent, 0, settings.budget(problem.shares()));
    loop {
        let spaces = Space::all(&problem);
        let means = (
            Ledger::new(budget, spent, if problem.courses.is_some() { FOR_PROBES.min(budget / 8) } else { 0 }),
            Clock::new(context.deadline),
        );
        let mut runner = Runner::new(&spaces, source, context.host, means, context.audits);
        runner.goes_on_when_broken = true;
        context.host.stage(Stage::Learning);
        let ended = work(&mut runner).and_then(|()| {
            context.host.stage(Stage::Closing);
            repeat::audit(&mut runner, &[0], None)
        });
        (spent, steps) = (runner.ledger.simulations, steps + runner.ledger.steps);
        let mut census = runner.close_census();
        census.take_in(earlier);
        let doubt = match &ended {
            Err(Stop::Outgrown) => {
                problem = problem.grown(&census.needs, SPARE_SLOTS);
                continue;
            }
            Err(Stop::Refused(error)) => return Err(error.clone()),
            Err(Stop::Time { .. }) => Some(obstacle::out_of_time("the answer was complete")),
            Err(_) => Some(format!(
                "the budget ended before the answer was complete. Raise `--max-simulations` to {}",
                budget.saturating_mul(2).max(20_000)
            )),
            Ok(()) => guarded::doubt(&problem, &census),
        };
        let mut outcome = Outcome::cut_short(&problem, settings, spent, ended.err().unwrap_or(Stop::Budget));
        (outcome.steps, outcome.census, outcome.logged_error) = (steps, census, runner.logged_error);
        if outcome.failure.is_some() {
            return Ok(outcome);
        }
        outcome.requirements.iter_mut().for_each(|own| (own.verdict, own.advice) = (Verdict::Safe, None));
        (outcome.verdict, outcome.warnings) = (Verdict::Safe, guarded::warnings(&problem, &outcome.census));
        let doubt = outcome.logged_error.as_ref().map(obstacle::logged_error_advice).or(doubt);
        return Ok(doubt.iter().fold(outcome, |outcome, doubt| outcome.doubted(doubt)));
    }
}
