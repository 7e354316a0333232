//! Verifies one scenario for another program: silently, on threads of its own, and without writing anything.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::contained;
use super::job::Job;
use crate::base::deadline::Deadline;
use crate::base::error::InputError;
use crate::report::{Record, SettingsRecord};
use crate::scenario::Scenario;
use crate::scenario::options::Options;
use crate::simulate::depot::Store;
use crate::simulate::worker::launcher::Cluster;
use crate::verify::{Outcome, Settings, verify_with};

/// The `settings` and `jobs` take the place of the scenario's own.
pub(crate) fn verify(
    mut scenario: Scenario,
    settings: &Settings,
    jobs: usize,
) -> Result<(Scenario, Outcome, Record), InputError> {
    let (started, deadline) = (Instant::now(), Deadline::within(settings.time_limit));
    scenario.check_verifiable()?;
    scenario.options.time_limit = None;
    let (options, command_line) = (&scenario.options, &Options::default());
    let threads = rayon::ThreadPoolBuilder::new().num_threads(jobs).build();
    let threads =
        threads.map_err(|error| InputError::new(format!("no threads can be had: {error}"), "lower `jobs`"))?;
    let cluster = options.launcher.clone().map(|launcher| Arc::new(Cluster::new(launcher, jobs)));
    let job = Job {
        scenario: &scenario,
        command_line,
        folder: Path::new(""),
        host: &(),
        hints: Vec::new(),
        may_reuse: false,
        deadline,
        store: &Arc::new(Store::new(Default::default(), 0)),
        cluster: cluster.as_ref(),
    };
    let mut settings = SettingsRecord::of(&scenario, settings.clone(), scenario.run_timeout(command_line));
    let hashes = job.hashes(options, &settings)?;
    let analyse = || job.analyse((options, &hashes), &mut settings, &verify_with);
    let mut outcome = threads.install(|| contained(&scenario.document.source.path, analyse))?;
    outcome.warnings.extend(cluster.iter().flat_map(|cluster| cluster.warnings()));
    let mut record = Record::new(&scenario, &outcome, settings, hashes);
    record.note_time_since(started);
    outcome.warnings.clone_from(&record.warnings);
    Ok((scenario, outcome, record))
}
