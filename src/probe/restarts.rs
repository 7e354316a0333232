//! Checks that `[state]` is the whole state of a model that a `set` restarts: a restart that changes nothing must go unnoticed.

use super::{Halt, Prober};
use crate::base::error::InputError;
use crate::base::random::Random;
use crate::base::words;
use crate::run::{FailedRun, disagreement};
use crate::simulate::switching::Target;
use crate::simulate::system::Assignment;
use crate::simulate::worker::Pool;
use crate::simulate::{Execution, Failure, Trace, Visit, distinct, steps};

/// A restarted run may differ from the unbroken one by this share of a variable's range.
const AGREEMENT: f64 = 1e-4;
const AGREEMENT_IF_LONG: f64 = 2e-3;
/// The runs from all over the box along which restarts are tried, and the most of the worst.
const SPREAD_RUNS: usize = 24;

/// With each visit as two, so that a restart falls in its middle too.
fn in_halves(mut execution: Execution) -> Execution {
    let halves = |visit: &Visit| {
        let first = (visit.dwell / 2.0 / execution.step).floor() * execution.step;
        [first, visit.dwell - first].map(|dwell| Visit { dwell, ..visit.clone() })
    };
    execution.visits = execution.visits.iter().flat_map(halves).collect();
    execution
}

/// The same FMUs, restarted at each switch of a timed run.
fn on_trial(pool: &Pool) -> Pool {
    pool.with(|system| system.wiring.switching.iter_mut().for_each(|own| own.is_on_trial = true))
}

impl Prober<'_> {
    pub(super) fn check_restarts_closely(&self, pool: &Pool, execution: Execution) -> Result<(), Halt> {
        let execution = in_halves(execution);
        self.compare(&on_trial(pool), &execution, &self.run(pool, &execution)?, AGREEMENT)
    }

    /// Tries restarts along the `worst` runs, and others from all over the box: from their start without any `set`, and
    /// from just after one. What `[state]` leaves out may be at rest in most runs, or in their first visits.
    ///
    /// Gives a warning if some were tried only in part.
    pub fn check_restarts_widely(
        &self,
        pool: &Pool,
        worst: impl Iterator<Item = Execution>,
    ) -> Result<Option<String>, Halt> {
        let (Some(space), mut warning) = (self.spaces.last(), None) else { return Ok(None) };
        let (region, mut random) = (&space.region, Random::new(0, 0));
        let corners = [-1.0, 1.0].map(|z| region.point(&vec![z; region.dimension()]));
        let points = corners.into_iter().chain(region.evenly(&mut random).take(SPREAD_RUNS));
        let worst = worst.take(SPREAD_RUNS).filter_map(|own| space.point_of(&own));
        let (mut trials, mut modes) = (Vec::new(), self.scenario.wiring.modes.clone());
        for (number, asked) in distinct(points.chain(worst).map(|own| space.execution(&own))).0.iter().enumerate() {
            let trace = self.run(pool, asked)?;
            let run = asked.having(trace.taken());
            trials.push(Execution::timed(run.initial.clone(), run.visits.clone(), run.step));
            trials.extend(self.after_a_set((&run, &trace), number, &mut modes));
        }
        let plain = pool.with(|system| system.wiring.modes.clone_from(&modes));
        let restarting = on_trial(&plain);
        for mut trial in trials {
            loop {
                let (execution, variables) = (in_halves(trial.clone()), &self.problem.outline.variables);
                let defined =
                    |own: Trace| Failure::check_defined(own.values(), &execution, |at| &variables[at]).map(|()| own);
                let failure = match self.attempt(&plain, &execution)?.and_then(defined) {
                    Ok(unbroken) => break self.compare(&restarting, &execution, &unbroken, AGREEMENT_IF_LONG)?,
                    Err(failure) => failure,
                };
                // Without its resets a run may go where the model cannot, but a first visit needs none.
                if trial.visits.len() == 1 && trial.visits[0].mode < self.scenario.wiring.modes.len() {
                    return Err(Halt::Failed(FailedRun::boxed(&execution, failure)));
                }
                warning = Some(format!(
                    "that [state] is the whole state was checked only early in some runs, since without a `set` they fail later: {failure}"
                ));
                trial.visits.truncate(trial.visits.len() / 2);
                if trial.visits.is_empty() {
                    break;
                }
            }
        }
        Ok(warning)
    }

    /// The two visits after one of a run's switches that set something, as a timed run from the state that it left.
    /// What each visit sets is added to the `modes`.
    fn after_a_set(
        &self,
        (run, trace): (&Execution, &Trace),
        choice: usize,
        modes: &mut Vec<Vec<Assignment>>,
    ) -> Option<Execution> {
        let (wiring, passages) = (&self.scenario.wiring, run.passages());
        let setting: Vec<_> = (0..passages.len()).filter(|&own| !passages[own].set.is_empty()).collect();
        let at = setting[choice.checked_rem(setting.len())?];
        let last = run.visits[..=at].iter().map(|own| steps(own.dwell, run.step) + 1).sum::<usize>() - 1;
        let (resets, mut initial) =
            (&wiring.switching.as_ref()?.machine.exits[passages[at].edge].resets, run.initial.clone());
        for state in &self.problem.outline.state {
            let set = resets.iter().zip(&passages[at].set).find(|(own, _)| own.target == Target::State(state.variable));
            initial[state.initial] = set.map_or(trace.variable(state.variable)[last], |(_, value)| *value);
        }
        let visit = |(visit, by): (&Visit, _)| {
            modes.push(wiring.mode_after(visit.mode, Some(by)).into_owned());
            Visit { mode: modes.len() - 1, ..visit.clone() }
        };
        let visits = run.visits[at + 1..].iter().zip(&passages[at..]).take(2).map(visit).collect();
        Some(Execution { start_time: run.entries().nth(at + 1)?.0, ..Execution::timed(initial, visits, run.step) })
    }

    /// A model that a pool is `restarting` at the end of each visit must go on as the `unbroken` run does.
    fn compare(&self, restarting: &Pool, execution: &Execution, unbroken: &Trace, agreement: f64) -> Result<(), Halt> {
        let refusal = |what: String| {
            let message = format!(
                "`set` restarts a model from [state], but that is not its whole state: restarted just as it is, {what}"
            );
            let cure = "add what is missing to [state], or give the model an input that makes the jump";
            let setter = self.scenario.wiring.switching.iter().flat_map(|own| &own.state).map(|own| &own.1).next();
            Halt::Refused(self.scenario.blame(InputError::new(message, cure), setter))
        };
        let restarted =
            self.attempt(restarting, execution)?.map_err(|failure| refusal(format!("it fails: {failure}")))?;
        // The first sample of a visit is left out, since some exporters' outputs lag a step.
        let counts = execution.visits.iter().flat_map(|own| (0..=steps(own.dwell, execution.step)).map(|k| k > 0));
        let counted = |values: &[f64]| -> Vec<f64> {
            values.iter().zip(counts.clone()).filter(|own| own.1).map(|own| *own.0).collect()
        };
        for (column, name) in self.problem.outline.variables.iter().enumerate() {
            let [unbroken, restarted] = [unbroken, &restarted].map(|trace| counted(trace.variable(column)));
            if restarted.iter().any(|own| own.is_nan()) {
                return Err(refusal(format!("`{name}` becomes NaN")));
            }
            if let Some(difference) = disagreement(&unbroken, &restarted, agreement) {
                return Err(refusal(format!(
                    "`{name}` differs from the unbroken run by {}",
                    words::number(difference)
                )));
            }
        }
        Ok(())
    }
}
