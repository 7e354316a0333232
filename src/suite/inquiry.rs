//! Puts a question other than `verify`'s to one scenario, with the same workers, probes, stored runs and progress.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::herald::Herald;
use super::job::{self, Job};
use super::progress::Progress;
use super::{FmuSwap, contained, swap};
use crate::base::deadline::Deadline;
use crate::base::error::InputError;
use crate::problem::Problem;
use crate::report::{self, Hashes, Record, SettingsRecord, files};
use crate::run::{Source, VerifyError};
use crate::scenario::options::Options;
use crate::scenario::{Document, Scenario};
use crate::simulate::depot::Store;
use crate::simulate::worker::launcher::Cluster;
use crate::verify::{Context, Outcome, Settings, Verdict};

/// What a question is answered with.
pub(crate) type Means<'m> = (Source<'m>, &'m Settings, &'m Context<'m>);

pub(crate) struct Inquiry {
    pub scenario: Scenario,
    /// The scenario's problem, with one box for all its executions.
    pub problem: Problem,
    /// The command line's, and the scenario's where that is silent.
    pub options: Options,
    /// For its own files, within that of the scenario's results.
    pub folder: PathBuf,
    command_line: Options,
    swaps: Vec<FmuSwap>,
    deadline: Deadline,
}

/// Keeps other runs out of the output folder for as long as it lives.
pub(crate) struct Answer<T> {
    /// It tells of the runs, and of one that failed. Its verdict says only whether they can be trusted.
    pub record: Record,
    /// `None` if the probes did not get so far.
    pub found: Option<T>,
    /// Why it is incomplete, or not to be trusted.
    pub doubt: Option<String>,
    _lock: report::Lock,
}

impl Inquiry {
    /// For the `command` of this name.
    pub fn new(command: &str, path: &Path, command_line: Options, mut swaps: Vec<FmuSwap>) -> Result<Self, InputError> {
        let deadline = Deadline::within(command_line.time_limit);
        if let Some(flag) = command_line.only_for_verify() {
            return Err(InputError::new(
                format!("`{command}` has no use for `--{flag}`"),
                "leave it out; it is for `verify`",
            ));
        }
        if path.is_dir() {
            return Err(InputError::about(
                path,
                format!("`{command}` takes one scenario, and this is a folder"),
                "name a file in it",
            ));
        }
        let variants = Document::read(path)?.variants()?;
        if variants.len() > 1 {
            let cure = "write a file that has the values of one variant, or give a range in place of them";
            return Err(InputError::about(
                path,
                format!("`{command}` takes one scenario, and this has a [matrix]"),
                cure,
            ));
        }
        let document = variants.get(0)?;
        swap::check(&mut swaps, &document.model_paths().into_iter().collect())?;
        let scenario = Scenario::load(&document, &|model, path| swap::path_for(&swaps, model, path))?;
        scenario.check_verifiable()?;
        if scenario.problem.outline.repetition.is_some() {
            let message = format!("`{command}` needs whole executions, and `repeat = \"forever\"` has none");
            return Err(scenario
                .blame(InputError::new(message, "give a number of rounds, or write the graph as a cycle"), None));
        }
        let problem = scenario
            .problem
            .in_one_box()
            .ok_or_else(|| super::attempts::refusal(&scenario, &VerifyError::TooLargeToJoin))?;
        let options = Options { entry: None, discrepancy: None, fail_fast: None, ..command_line.or(&scenario.options) };
        let folder = options.out_folder().join(files::folder_name(&document.name)).join(command);
        Ok(Self { scenario, problem, options, folder, command_line, swaps, deadline })
    }

    /// See [`Scenario::narrowed`].
    pub fn narrowed(
        &self,
        parts: &[(&str, crate::base::Interval, crate::base::Interval)],
    ) -> Option<(String, Vec<String>)> {
        self.scenario.narrowed(parts, &|model, path| swap::path_for(&self.swaps, model, path))
    }

    /// Probes the FMUs, and lets `ask` run them. The `stale` files of an earlier answer are first set aside. If a run
    /// fails, its result is written for `replay`.
    pub fn ask<T>(
        &self,
        (settings, stale): (Settings, &[&str]),
        ask: impl Fn(&Problem, Means<'_>) -> Result<(Outcome, T), VerifyError>,
    ) -> Result<Answer<T>, InputError> {
        let (Self { scenario, options, folder, .. }, started) = (self, Instant::now());
        let lock = report::Lock::for_writing(options.out_folder())?;
        job::set_aside(folder)?;
        stale.iter().try_for_each(|name| files::set_aside(&folder.join(name)))?;
        // It fails only if there is a pool already, which then serves.
        let _ = rayon::ThreadPoolBuilder::new().num_threads(options.jobs()).build_global();
        let cluster = options.launcher.clone().map(|launcher| Arc::new(Cluster::new(launcher, options.jobs())));
        let store = Arc::new(Store::new(options.out_folder().join(report::STORE), options.store_bytes()));
        let (progress, hashes, found) = (Progress::new(1, options.jobs()), Hashes::of(scenario)?, RefCell::new(None));
        let mut settings = SettingsRecord::of(scenario, settings, scenario.run_timeout(&self.command_line));
        let tracker = progress.follow(&scenario.document.name);
        tracker.watch(scenario);
        let job = Job {
            scenario,
            command_line: &self.command_line,
            folder,
            host: &Herald::quiet(&tracker, scenario, &progress),
            hints: Vec::new(),
            may_reuse: false,
            deadline: self.deadline,
            store: &store,
            cluster: cluster.as_ref(),
        };
        let analyse = |problem: &Problem, source: Source<'_>, settings: &Settings, context: &Context<'_>| {
            let (outcome, own) = ask(problem, (source, settings, context))?;
            found.replace(Some(own));
            Ok(outcome)
        };
        let outcome = progress.during(|| {
            contained(&scenario.document.source.path, || job.analyse((options, &hashes), &mut settings, &analyse))
        });
        let warnings = cluster.iter().flat_map(|cluster| cluster.warnings()).chain(store.close());
        warnings.for_each(|warning| progress.say(&format!("warning: {warning}")));
        let outcome = outcome?;
        let mut record = Record::new(scenario, &outcome, settings, hashes);
        record.note_time_since(started);
        if record.verdict == Verdict::Error {
            report::write_all(folder, scenario, &outcome, &mut record)?;
        }
        let advice = outcome.requirements.iter().find_map(|own| own.advice.clone());
        let doubt = (record.verdict != Verdict::Safe).then(|| advice.unwrap_or_else(|| record.statement.clone()));
        Ok(Answer { record, found: found.into_inner(), doubt, _lock: lock })
    }
}
