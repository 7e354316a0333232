//! Verifies one scenario: reuses its result if nothing has changed, or else probes, verifies and writes.

use std::path::Path;
use std::time::Instant;

use crate::digest::Digest;
use crate::error::InputError;
use crate::options::Options;
use crate::probe::{Halt, Prober};
use crate::report::{self, Hashes, Origin, Record, SettingsRecord, files};
use crate::scenario::{Launched, Scenario};
use crate::simulate::system::Isolation;
use crate::verify::{Context, Host, verify_with};
use crate::{Execution, FailedRun, Outcome, Settings, Verdict, VerifyError};

pub(super) struct Job<'a> {
    pub scenario: &'a Scenario,
    /// What the command line says, which wins over the scenario.
    pub command_line: &'a Options,
    pub folder: &'a Path,
    pub host: &'a dyn Host,
    /// Executions to try first.
    pub hints: Vec<Execution>,
}

/// Takes an earlier run's files out of the way, `result.json` first.
pub(super) fn set_aside(folder: &Path) -> Result<(), InputError> {
    report::SCENARIO_FILES.iter().try_for_each(|name| files::set_aside(&folder.join(name)))
}

impl Job<'_> {
    /// The result, and whether it was reused.
    pub fn run(&self) -> Result<(Record, bool), InputError> {
        let (scenario, started) = (self.scenario, Instant::now());
        scenario.check_verifiable()?;
        let options = self.command_line.or(&scenario.options);
        let mut settings = SettingsRecord::of(scenario, options.settings(), scenario.time_limit(self.command_line));
        let mut hashes = Hashes::of(scenario)?;
        let decisive = (
            env!("CARGO_PKG_VERSION"),
            env!("FMUREACH_BUILD"),
            &scenario.document.name,
            &hashes,
            &settings,
            options.isolation,
            &self.hints,
        );
        hashes.inputs = Digest::of(&serde_json::to_vec(&decisive).unwrap_or_default());
        if let Some(mut record) = self.stored(&hashes).filter(|_| options.force != Some(true)) {
            if std::mem::replace(&mut record.origin, Origin::of(scenario)) != record.origin {
                files::write_json(&self.folder.join(report::RESULT), &record)?;
            }
            return Ok((record, true));
        }
        set_aside(self.folder)?;
        self.host.stage("loading", None);
        let launched = scenario.launch(scenario.wiring.clone(), self.command_line)?;
        let mut outcome = self.verify(
            &launched,
            &settings.method,
            options.isolation.unwrap_or(Isolation::Reset),
            &mut settings.isolation,
        )?;
        if let Some(FailedRun { execution, failure }) = &mut outcome.failure {
            outcome.simulations += usize::from(launched.pool.explain(execution, failure));
            scenario.loose_paths.iter().for_each(|advice| failure.message += &format!("; note that {advice}"));
        }
        outcome.warnings.splice(0..0, launched.warnings.clone());
        drop(launched);
        let mut record = Record::new(scenario, &outcome, settings, hashes);
        record.seconds = (started.elapsed().as_secs_f64() * 1e3).round() / 1e3;
        report::write_all(self.folder, scenario, &outcome, &mut record)?;
        Ok((record, false))
    }

    /// The stored result, if it came from the same inputs and its files are intact. A failure may have been
    /// the machine's, and is always run again.
    fn stored(&self, hashes: &Hashes) -> Option<Record> {
        let record: Record = report::read_stored(&self.folder.join(report::RESULT)).ok()?;
        let is_same = record.hashes.inputs == hashes.inputs && record.verdict != Verdict::Error;
        (is_same && record.check_files(self.folder).is_ok()).then_some(record)
    }

    fn verify(
        &self,
        launched: &Launched,
        settings: &Settings,
        least: Isolation,
        isolation: &mut Option<Isolation>,
    ) -> Result<Outcome, InputError> {
        let (scenario, problem) = (self.scenario, &self.scenario.problem);
        self.host.stage("probing", None);
        let prober = Prober::new(scenario, settings.budget(problem.maximal_paths().len()), launched.rehearsals);
        let probe = || {
            if let Some(failure) = launched.failure.clone() {
                return Err(Halt::Failed(Box::new(FailedRun { execution: prober.nominal(), failure })));
            }
            let pool = prober.isolate(&launched.pool, least)?;
            Ok((prober.check_values(&pool)?, pool))
        };
        let (warnings, pool) = match probe() {
            Ok(probed) => probed,
            Err(Halt::Refused(error)) => return Err(error),
            Err(Halt::Failed(failed)) => {
                return Ok(Outcome::cut_short(problem, settings, prober.simulations(), Some(*failed)));
            }
            Err(Halt::Budget) => return Ok(Outcome::cut_short(problem, settings, prober.simulations(), None)),
        };
        *isolation = Some(pool.system().isolation);
        let hints = [self.hints.clone(), prober.breaches()].concat();
        let context = Context { host: self.host, spent: prober.simulations(), hints: &hints };
        let mut outcome = verify_with(problem, &pool, settings, &context).map_err(|error| {
            let cure = match error {
                VerifyError::NoState => {
                    "list every state variable in [state], as variable = \"what sets it\", or use `--entry replay`"
                }
                _ => "add what is missing to [state], or use `--entry replay`, which needs no state",
            };
            scenario.blame(InputError::new(error.to_string(), cure), None)
        })?;
        outcome.warnings.splice(0..0, warnings);
        outcome.steps += prober.steps.get();
        Ok(outcome)
    }
}
