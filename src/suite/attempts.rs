//! Probes and verifies a launched scenario, and starts again with stronger isolation if runs turn out to depend on
//! earlier ones.

use super::keeping::Keeping;
use crate::base::error::InputError;
use crate::base::words;
use crate::fmi::Kind;
use crate::probe::{Halt, Prober};
use crate::problem::{Problem, Space};
use crate::run::{FailedRun, Host, Source, Specimens, Stage, Stop, VerifyError};
use crate::scenario::{Launched, Scenario};
use crate::simulate::depot::{Depot, When};
use crate::simulate::system::Isolation;
use crate::simulate::worker::Pool;
use crate::simulate::{Execution, Simulator};
use crate::verify::{self, Context, Outcome, Settings, Verdict};

/// What is done once the FMUs have passed their probes: a verification, as a rule.
pub(super) type Analysis<'a> =
    &'a dyn Fn(&Problem, Source<'_>, &Settings, &Context<'_>) -> Result<Outcome, VerifyError>;

pub(super) struct Attempts<'a> {
    pub scenario: &'a Scenario,
    /// The scenario's, as the settings pose it.
    pub problem: &'a Problem,
    pub launched: &'a Launched,
    pub settings: &'a Settings,
    pub host: &'a dyn Host,
    /// Executions to try first.
    pub hints: &'a [Execution],
    pub keeping: &'a Keeping<'a>,
    pub analyse: Analysis<'a>,
}

/// What another look at a failed run shows.
enum Cause {
    /// It fails by itself, or nothing stronger is left to try.
    Own,
    EarlierRuns,
    /// It has not failed again.
    Unclear,
}

impl Attempts<'_> {
    /// The outcome, and what was renewed between its runs unless it ended before that was probed.
    pub fn verify(&self, mut least: Isolation) -> Result<(Outcome, Option<Isolation>), InputError> {
        let (mut spent, mut steps, mut warnings) = (self.launched.rehearsals, 0, self.launched.warnings.clone());
        let mut settings = self.settings.clone();
        loop {
            let (mut outcome, pool) = self.attempt(&settings, least, spent)?;
            let isolation = pool.as_ref().map(|pool| pool.system().isolation);
            outcome.steps += steps;
            if let (Some(failed), Some(pool)) = (&mut outcome.failure, &pool) {
                match cause(pool, failed, &mut outcome.simulations) {
                    Cause::Own => {}
                    Cause::Unclear => {
                        failed.failure.message += ". It did not do so again, so it may depend on the machine or on earlier runs; `--isolation process` rules out the latter";
                    }
                    Cause::EarlierRuns => {
                        let is_first = isolation == Some(Isolation::Reset);
                        least = if is_first { Isolation::Instance } else { Isolation::Process };
                        warnings.retain(|warning| self.launched.warnings.contains(warning));
                        warnings.push(moved_on(failed, least));
                        (spent, steps) = (outcome.simulations, outcome.steps);
                        // Only a budget that the user chose also covers the attempts that were given up.
                        let usual = self.settings.budget(self.problem.shares());
                        settings.max_simulations = self.settings.max_simulations.or(Some(usual.saturating_add(spent)));
                        continue;
                    }
                }
            }
            if outcome.failure.as_ref().is_some_and(|failed| failed.is_mismatch) {
                self.keeping.forget();
            }
            outcome.warnings.splice(0..0, warnings.into_iter().chain(self.rounding_warnings(&outcome)));
            return Ok((outcome, isolation));
        }
    }

    fn attempt(
        &self,
        settings: &Settings,
        least: Isolation,
        spent: usize,
    ) -> Result<(Outcome, Option<Pool>), InputError> {
        let (scenario, problem) = (self.scenario, self.problem);
        self.host.stage(Stage::Probing);
        let budget = settings.budget(problem.shares());
        let prober = Prober::new(scenario, self.host, budget, spent);
        let halted = |halt, pool| {
            let stop = match halt {
                Halt::Refused(error) => return Err(error),
                Halt::Failed(failed) => Stop::Failed(failed),
                Halt::Budget => Stop::Budget,
                Halt::Time => Stop::Time { done: 0 },
            };
            let mut outcome = Outcome::cut_short(problem, settings, prober.simulations(), stop);
            for (index, finding) in outcome.requirements.iter_mut().enumerate().filter(|_| outcome.is_late) {
                finding.margin.observed = prober.margin(index);
            }
            Ok((outcome, pool))
        };
        let deadline = self.launched.pool.site().deadline;
        let isolated = match self.launched.failure.clone() {
            _ if deadline.has_passed() => Err(Halt::Time),
            Some(failure) => Err(Halt::Failed(FailedRun::boxed(&scenario.nominal(), failure))),
            None => prober.isolate(&self.launched.pool, least),
        };
        let (pool, samples) = match isolated {
            Ok(isolated) => isolated,
            Err(halt) => return halted(halt, None),
        };
        // Runs that are made ahead and never asked for must not pass a tight budget.
        let is_ample = budget >= 2 * settings.validation_runs(1, 1).saturating_mul(problem.maximal_paths().len());
        let lanes = if is_ample { self.host.lanes() } else { 1 };
        let depot = prober.draw_on(Depot::new(self.keeping.shelf(&samples), pool.site(), lanes, &samples));
        let supply = depot.through(&pool);
        if depot.works_ahead() {
            supply.foresee(verify::foreseen(&Space::all(problem), settings), When::Later);
        }
        let mut specimens = Specimens::default();
        let checked = if problem.courses.is_some() {
            prober
                .a_and_b()
                .iter()
                .zip(&samples)
                .for_each(|(asked, run)| _ = specimens.note(&asked.having(run.taken())));
            prober.check_along(&pool, &specimens)
        } else {
            prober.check_values(&pool)
        };
        let mut warnings = match checked {
            Ok(warnings) => warnings,
            Err(halt) => return halted(halt, Some(pool.clone())),
        };
        let hints = [self.hints, &prober.leads()].concat();
        let audits = pool.system().isolation != Isolation::Process;
        let context = Context {
            host: self.host,
            spent: prober.simulations(),
            hints: &hints,
            audits,
            has_fmus: true,
            plots: true,
            deadline,
        };
        let mut outcome = (self.analyse)(problem, Source::supplied(&supply, &pool), settings, &context)
            .map_err(|error| refusal(scenario, &error))?;
        for (index, finding) in outcome.requirements.iter_mut().enumerate() {
            finding.search.broken_at = prober.broken_at(index).or(finding.search.broken_at);
        }
        let is_new = outcome.census.specimens.runs().into_iter().filter(|(run, _)| specimens.note(run)).count() > 0;
        let restarts = scenario.wiring.switching.as_ref().is_some_and(|own| !own.state.is_empty());
        if (is_new || restarts) && outcome.requirements.iter().any(|finding| finding.verdict == Verdict::Safe) {
            let prober = prober.resume(settings.max_simulations.unwrap_or(usize::MAX), outcome.simulations);
            let mut checked = if is_new { prober.check_along(&pool, &specimens) } else { Ok(warnings.clone()) };
            if restarts && checked.is_ok() {
                let worst = outcome.requirements.iter().filter_map(|own| Some(own.worst.as_ref()?.execution.clone()));
                let widely =
                    prober.check_restarts_widely(&pool, worst.chain(outcome.census.worst_runs.iter().rev().cloned()));
                checked = widely.and_then(|warning| Ok(checked?.into_iter().chain(warning).collect()));
            }
            (outcome.simulations, outcome.steps) = (prober.simulations(), outcome.steps + prober.steps.get());
            match checked {
                Ok(later) => warnings = later,
                Err(halt) => outcome = unprobed(outcome, halt, (problem, settings))?,
            }
        }
        // The probes look only near the centre, and the search may have shown an effect elsewhere.
        let influences = outcome.requirements.iter().flat_map(|finding| &finding.influences);
        let effective: Vec<_> = influences.filter_map(|influence| influence.name.split(" in ").next()).collect();
        warnings.retain(|warning| effective.iter().all(|name| !warning.starts_with(&format!("varying `{name}` "))));
        outcome.warnings.splice(0..0, warnings);
        outcome.steps += prober.steps.get();
        Ok((outcome, Some(pool.clone())))
    }

    /// Names the 64-bit integers that got too large for a sample to hold exactly.
    fn rounding_warnings(&self, outcome: &Outcome) -> Vec<String> {
        const EXACT: f64 = (1_u64 << 53) as f64;
        let is_large = |column: usize| {
            outcome
                .tubes
                .iter()
                .flat_map(|tube| &tube.envelope[column])
                .any(|row| !row.is_empty() && row.magnitude() >= EXACT)
        };
        let ports = self.scenario.wiring.observed.iter().enumerate();
        let rounded =
            ports.filter(|(column, port)| matches!(port.kind, Kind::Int64 | Kind::UInt64) && is_large(*column));
        rounded
            .map(|(_, port)| format!("`{}` passes 2^53, where requirements see only its first 15 digits", port.name))
            .collect()
    }
}

/// An outcome whose search has reached modes that could then not be probed.
fn unprobed(
    mut outcome: Outcome,
    halt: Halt,
    (problem, settings): (&Problem, &Settings),
) -> Result<Outcome, InputError> {
    outcome.is_late |= matches!(halt, Halt::Time);
    let reason = |what: &str, flag: &str| {
        format!("the {what} ended before the FMUs were probed in the modes that the search reached. Raise `{flag}`")
    };
    match halt {
        Halt::Refused(error) => Err(error),
        Halt::Failed(failed) => Ok(Outcome::cut_short(problem, settings, outcome.simulations, Stop::Failed(failed))),
        Halt::Budget => Ok(outcome.doubted(&reason("budget", "--max-simulations"))),
        Halt::Time => Ok(outcome.doubted(&reason("time", "--time-limit"))),
    }
}

/// A new process might get past a licence check, which is not for us to do.
fn cause(pool: &Pool, failed: &mut FailedRun, simulations: &mut usize) -> Cause {
    if pool.system().isolation == Isolation::Process || failed.failure.is_about_licence() {
        return Cause::Own;
    }
    let mut afresh = || {
        *simulations += 1;
        pool.simulate_fresh(&failed.execution).ok()
    };
    match afresh() {
        None => Cause::Own,
        Some(first) if failed.is_mismatch => {
            if afresh() == Some(first) {
                return Cause::EarlierRuns;
            }
            failed.failure = crate::probe::not_deterministic();
            Cause::Own
        }
        Some(_) => match pool.repeat_history(&failed.execution) {
            None => Cause::Own,
            Some((fails, runs)) => {
                *simulations += runs;
                if fails { Cause::EarlierRuns } else { Cause::Unclear }
            }
        },
    }
}

fn moved_on(failed: &FailedRun, isolation: Isolation) -> String {
    let name = if isolation == Isolation::Instance { "instance" } else { "process" };
    let sign = if failed.is_mismatch {
        "a run differed from the same one in a fresh process"
    } else {
        &failed.failure.message
    };
    format!(
        "{} That depended on the runs before it, so verification began again with a new {name} for each run. `--isolation {name}` saves the detour",
        words::sentence(sign)
    )
}

pub(super) fn refusal(scenario: &Scenario, error: &VerifyError) -> InputError {
    let cure = match error {
        VerifyError::NoState => {
            "list every state variable in [state], as variable = \"what sets it\", or use `--entry replay`"
        }
        VerifyError::TooManyPaths => "use `--risk-over scenario`, whose cost grows only with the size of the graph",
        VerifyError::NeedsTimedGraph => "use the default `--entry` and `--discrepancy`, which handle all of those",
        VerifyError::TooLargeToJoin => "split the scenario into smaller ones",
        VerifyError::NeedsPaths => "use `--risk-over path`, or the default `--entry` and `--discrepancy`",
        _ => "add what is missing to [state], or use `--entry replay`, which needs no state",
    };
    scenario.blame(InputError::new(error.to_string(), cure), None)
}
