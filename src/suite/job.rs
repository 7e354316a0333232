//! Verifies one scenario: reuses its result if nothing has changed, or else probes, verifies and writes.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::attempts::{Analysis, Attempts, refusal};
use super::keeping::Keeping;
use crate::base::deadline::Deadline;
use crate::base::digest::Digest;
use crate::base::error::InputError;
use crate::base::words;
use crate::problem::Problem;
use crate::report::{self, Hashes, Origin, Record, SettingsRecord, files};
use crate::run::{FailedRun, Host, Stage, Stop};
use crate::scenario::Scenario;
use crate::scenario::options::Options;
use crate::simulate::Execution;
use crate::simulate::depot::Store;
use crate::simulate::system::Isolation;
use crate::simulate::worker::Site;
use crate::simulate::worker::launcher::Cluster;
use crate::verify::{Outcome, Settings, Verdict, verify_with};

pub(super) struct Job<'a> {
    pub scenario: &'a Scenario,
    /// What the command line says, which wins over the scenario.
    pub command_line: &'a Options,
    pub folder: &'a Path,
    pub host: &'a dyn Host,
    /// Executions to try first.
    pub hints: Vec<Execution>,
    /// Whether an earlier result with the same inputs will do.
    pub may_reuse: bool,
    pub deadline: Deadline,
    pub store: &'a Arc<Store>,
    pub cluster: Option<&'a Arc<Cluster>>,
}

/// Takes an earlier run's files out of the way, `result.json` first.
pub(crate) fn set_aside(folder: &Path) -> Result<(), InputError> {
    report::SCENARIO_FILES.iter().try_for_each(|name| files::set_aside(&folder.join(name)))
}

/// What to say at the start, where paths are many.
fn cost_of_paths(problem: &Problem, settings: &Settings) -> Option<String> {
    const MANY: usize = 8;
    let paths = problem.maximal_paths().len();
    let runs = settings.validation_runs(paths, 1).saturating_mul(paths);
    (paths > MANY && problem.outline.repetition.is_none()).then(|| {
        format!(
            "its graph has {paths} paths, so showing it safe takes more than {runs} runs. `--risk-over scenario` takes them together, at a cost that grows only with the size of the graph"
        )
    })
}

impl Job<'_> {
    /// The result, and whether it was reused.
    pub fn run(&self) -> Result<(Record, bool), InputError> {
        let (scenario, started) = (self.scenario, Instant::now());
        scenario.check_verifiable()?;
        let options = self.command_line.or(&scenario.options);
        let mut settings = SettingsRecord::of(scenario, options.settings(), scenario.run_timeout(self.command_line));
        let hashes = self.hashes(&options, &settings)?;
        let may_reuse = self.may_reuse && options.force != Some(true);
        if let Some(mut record) = may_reuse.then(|| self.stored(&hashes)).flatten() {
            if std::mem::replace(&mut record.origin, Origin::of(scenario)) != record.origin {
                files::write_json(&self.folder.join(report::RESULT), &record)?;
            }
            return Ok((record, true));
        }
        set_aside(self.folder)?;
        let outcome = self.analyse((&options, &hashes), &mut settings, &verify_with)?;
        let mut record = Record::new(scenario, &outcome, settings, hashes);
        record.note_time_since(started);
        report::write_all(self.folder, scenario, &outcome, &mut record)?;
        Ok((record, false))
    }

    /// With that of all that decides the result.
    pub fn hashes(&self, options: &Options, settings: &SettingsRecord) -> Result<Hashes, InputError> {
        let scenario = self.scenario;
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
        Ok(hashes)
    }

    /// Notes in `settings` what was renewed between the runs.
    pub fn analyse(
        &self,
        (options, hashes): (&Options, &Hashes),
        settings: &mut SettingsRecord,
        analyse: Analysis<'_>,
    ) -> Result<Outcome, InputError> {
        let (scenario, mut site) = (self.scenario, Site::new(self.scenario.run_timeout(self.command_line)));
        let own_limit = scenario.options.time_limit.filter(|_| self.command_line.time_limit.is_none());
        site.deadline = self.deadline.earlier(Deadline::within(own_limit));
        if site.deadline.has_passed() {
            return Ok(Outcome::cut_short(&scenario.problem, &settings.method, 0, Stop::Time { done: 0 }));
        }
        let problem = &*settings.method.posed(&scenario.problem).map_err(|error| refusal(scenario, &error))?;
        cost_of_paths(problem, &settings.method).iter().for_each(|notice| self.host.say(notice));
        self.host.stage(self.cluster.map_or_else(|| scenario.models.launching(), |_| Stage::Launching));
        let launched = scenario.launch_at(scenario.wiring.clone(), (site, self.cluster))?;
        let keeping = Keeping::new(self.store, hashes, options.force == Some(true));
        let attempts = Attempts {
            scenario,
            problem,
            launched: &launched,
            settings: &settings.method,
            host: self.host,
            hints: &self.hints,
            keeping: &keeping,
            analyse,
        };
        let verified = attempts.verify(options.isolation.unwrap_or(Isolation::Reset));
        let mut outcome;
        (outcome, settings.isolation) = launched.pool.fault().map_or(verified, Err)?;
        if let Some(FailedRun { execution, failure, .. }) = &mut outcome.failure {
            outcome.simulations += usize::from(launched.pool.explain(execution, failure));
            scenario.loose_paths.iter().for_each(|advice| failure.message += &format!("; note that {advice}"));
        }
        if let reused @ 1.. = keeping.reused() {
            self.host.say(&format!("reused {}", words::count(reused, "stored run")));
        }
        if let lost @ 1.. = launched.pool.site().take_lost() {
            self.host.say(&format!("lost {}, whose runs were repeated", words::count(lost, "worker")));
        }
        Ok(outcome)
    }

    /// The stored result, if it came from the same inputs and its files are intact. A failure may have been
    /// the machine's, and is always run again, as is what the time limit cut short. An FMU in Python may import anything.
    fn stored(&self, hashes: &Hashes) -> Option<Record> {
        if self.scenario.models.0.iter().any(|model| crate::fmi::is_pythonfmu(&model.description().tool)) {
            return None;
        }
        let record: Record = report::read_stored(&self.folder.join(report::RESULT)).ok()?;
        let is_same = record.hashes.inputs == hashes.inputs && record.verdict != Verdict::Error && !record.out_of_time;
        (is_same && record.check_files(self.folder).is_ok()).then_some(record)
    }
}
