//! Verifies many scenarios, compares them with a baseline, and sums them up.

pub(crate) mod alone;
mod attempts;
mod baseline;
pub(crate) mod containment;
mod differences;
mod experiment;
mod herald;
mod inquiry;
mod job;
mod keeping;
mod merge;
mod plan;
mod progress;
mod queue;
mod recording;
pub(crate) mod swap;
mod tracker;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

pub(crate) use experiment::Experiment;
pub(crate) use inquiry::Inquiry;
pub(crate) use job::set_aside;
pub(crate) use merge::merge;
pub(crate) use plan::documents;
pub(crate) use recording::{Plan as RunPlan, Recording};
pub(crate) use swap::FmuSwap;

use crate::base::deadline::Deadline;
use crate::base::error::InputError;
use crate::report::files::{self, resolved};
use crate::report::tube::StoredTubes;
use crate::report::{self, Change, ChangeKind, Line, Record, Summary, Trends, trend};
use crate::scenario::options::Options;
use crate::scenario::{Document, Scenario};
use crate::simulate::depot::Store;
use crate::simulate::worker::launcher::Cluster;
use baseline::Baseline;
use herald::Herald;
use plan::{Item, Plan};
use progress::Progress;
use queue::{Queue, Turn};

/// A `verify` command that has been checked, and has not yet run anything.
pub(crate) struct Suite {
    plan: Plan,
    /// The command line's options, and those of the whole run, to which a lone scenario's `[analysis]` adds.
    command_line: Options,
    pub options: Options,
    swaps: Vec<FmuSwap>,
    baseline: Option<Baseline>,
    is_one_file: bool,
    /// Whether results whose inputs have not changed are taken as they are.
    pub may_reuse: bool,
    lock: Option<report::Lock>,
    /// Of the whole command.
    deadline: Deadline,
    cluster: Option<Arc<Cluster>>,
    store: Arc<Store>,
}

/// What became of one scenario.
pub(crate) struct Finished {
    pub line: Line,
    pub record: Option<Record>,
    /// Why it has no result, or could not be compared.
    pub error: Option<InputError>,
}

/// A fault of ours in one scenario must not cost the others their results.
fn contained<T>(path: &Path, work: impl FnOnce() -> Result<T, InputError>) -> Result<T, InputError> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|_| {
        let cure = "this is a bug in fmureach; please report it with the scenario and the lines above";
        Err(InputError::about(path, "verification stopped at an internal fault", cure))
    })
}

impl Suite {
    pub fn new(paths: &[PathBuf], command_line: Options, swaps: Vec<FmuSwap>) -> Result<Self, InputError> {
        let deadline = Deadline::within(command_line.time_limit);
        let plan = Plan::of(paths, command_line.out_folder());

        let is_one_file = paths.len() == 1 && !paths[0].is_dir();
        let own = Document::read(&paths[0]).and_then(|document| document.options()).ok().filter(|_| is_one_file);
        let options = command_line.or(&own.unwrap_or_default());
        let cluster = options.launcher.clone().map(|launcher| Arc::new(Cluster::new(launcher, options.jobs())));
        let store = Arc::new(Store::new(options.out_folder().join(report::STORE), options.store_bytes()));
        let mut suite = Self {
            plan,
            command_line,
            options,
            swaps,
            baseline: None,
            is_one_file,
            may_reuse: true,
            lock: None,
            deadline,
            cluster,
            store,
        };
        if let Some(baseline) = &suite.options.baseline {
            let kept = resolved(baseline);
            let folders = || suite.plan.items.iter().map(|item| resolved(&suite.folder_of(&item.name)));
            let files =
                [Some(suite.options.out_folder()), suite.options.junit.as_deref()].into_iter().flatten().map(resolved);
            if files.chain(folders()).any(|written| written.starts_with(&kept))
                || folders().any(|folder| kept.starts_with(folder))
            {
                return Err(InputError::about(
                    baseline,
                    "this run would write into its own baseline",
                    "give `--out` and `--junit` a place outside the baseline",
                ));
            }
        }
        suite.lock = Some(report::Lock::for_writing(suite.options.out_folder())?);
        // Whatever goes wrong from here on, the last run's summaries must not pass for this one's.
        report::set_suite_aside(suite.options.out_folder(), suite.options.junit.as_deref())?;
        swap::check(&mut suite.swaps, &suite.plan.models)?;
        suite.baseline = suite.options.baseline.as_deref().map(Baseline::open).transpose()?;
        Ok(suite)
    }

    /// Whether the command names one scenario, and so gets its full summary rather than a table.
    pub fn is_single(&self) -> bool {
        self.is_one_file && self.plan.items.len() == 1 && self.options.shard.is_none()
    }

    pub fn folder_of(&self, name: &str) -> PathBuf {
        self.options.out_folder().join(files::folder_name(name))
    }

    /// Runs this shard's scenarios, and tells `report` of each as it finishes, and of how many of how many are done. Then writes the summaries.
    pub fn run(&self, report: &(dyn Fn(&Finished, (usize, usize)) + Sync)) -> Result<Summary, InputError> {
        let out = self.options.out_folder();

        let jobs = self.options.jobs();
        // It fails only if there is a pool already, which then serves.
        let _ = rayon::ThreadPoolBuilder::new().num_threads(jobs).build_global();
        let items = self.plan.share(self.options.shard);
        let (progress, queue) = (Progress::new(items.len(), jobs), Queue::new(items.iter(), jobs, self.deadline));
        let work = || {
            let mut lines = Vec::new();
            while let Some(Turn { item, earlier, deadline, is_shortened }) = queue.next() {
                let is_final = |own: &Finished| !own.record.as_ref().is_some_and(|own| queue.has_time_to_improve(own));
                let mut finished = earlier.filter(is_final).unwrap_or_else(|| self.finish(item, &progress, deadline));
                if is_shortened && deadline.is_past(0.5) && finished.record.as_ref().is_some_and(|own| own.out_of_time)
                {
                    queue.put_back(item, finished);
                    continue;
                }
                finished.line.matrix.clone_from(&item.matrix);
                finished.line.variant = item.variant.clone().ok().filter(|_| !item.matrix.is_empty());
                progress.finished(|done| report(&finished, (done, items.len())));
                lines.push(finished.line);
            }
            lines
        };
        let lines = progress.during(|| {
            std::thread::scope(|scope| {
                let helpers: Vec<_> = (1..jobs.min(items.len())).map(|_| scope.spawn(work)).collect();
                let own = work();
                helpers
                    .into_iter()
                    .flat_map(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                    .chain(own)
                    .collect()
            })
        });
        let warnings = self.cluster.iter().flat_map(|cluster| cluster.warnings()).chain(self.store.close());
        warnings.for_each(|warning| progress.say(&format!("warning: {warning}")));
        drop(progress);

        let is_planned = |name: &&str| self.plan.items.binary_search_by(|item| item.name.as_str().cmp(name)).is_ok();
        // One file says nothing about the rest of the baseline's suite, only about its own variants.
        let stem = |name: &str| name.split('@').next().map(String::from);
        let is_asked_for =
            |name: &str| !self.is_one_file || self.plan.items.iter().any(|item| stem(&item.name) == stem(name));
        let gone = self.baseline.as_ref().map(|baseline| {
            baseline.names().filter(|name| !is_planned(name) && is_asked_for(name)).map(String::from).collect()
        });
        let summary = Summary::new(lines, gone, self.identity(), self.options.shard);
        // A lone file that cannot even be read gets no output folder made for it.
        let is_in_use = self.lock.as_ref().is_some_and(report::Lock::had_folder)
            || std::fs::read_dir(out).is_ok_and(|mut entries| entries.next().is_some());
        if is_in_use || !self.is_single() || self.options.junit.is_some() {
            report::write_suite(out, &summary, self.options.junit.as_deref())?;
        }
        Ok(summary)
    }

    /// What the shards of one run have in common.
    fn identity(&self) -> report::SuiteIdentity {
        let given = &self.command_line;
        let method = (
            given.seed,
            given.entry,
            given.discrepancy,
            given.risk,
            given.confidence,
            given.max_simulations,
            given.timeout,
            given.isolation,
            given.fail_fast,
            given.risk_over,
        );
        let comparison = self
            .baseline
            .as_ref()
            .map(|baseline| (baseline.names().collect::<Vec<_>>(), given.margin_tolerance, given.tube_tolerance));
        report::SuiteIdentity {
            files: self.plan.digest.clone().finish(),
            options: crate::base::digest::Digest::of(&serde_json::to_vec(&(method, comparison)).unwrap_or_default()),
            baseline: self.options.baseline.as_ref().map(|folder| resolved(folder).to_string_lossy().into()),
            ..report::SuiteIdentity::of(self.plan.items.len())
        }
    }

    fn finish(&self, item: &Item, progress: &Progress, deadline: Deadline) -> Finished {
        let folder = self.folder_of(&item.name);
        let (before, unreadable) = match self.baseline.as_ref().map(|baseline| baseline.record(&item.name)).transpose()
        {
            Ok(before) => (before.flatten(), None),
            Err(error) => (None, Some(error)),
        };
        let verify = || {
            let tracker = progress.follow(&item.name);
            let document = item.document()?;
            let scenario = Scenario::load(&document, &|model, path| swap::path_for(&self.swaps, model, path))?;
            tracker.watch(&scenario);
            let hints = before.as_ref().map(|before| baseline::hints(before, &scenario)).unwrap_or_default();
            let (record, reused) = job::Job {
                scenario: &scenario,
                command_line: &self.command_line,
                folder: &folder,
                host: &Herald { tracker: &tracker, scenario: &scenario, progress, told: AtomicUsize::new(0) },
                hints,
                may_reuse: self.may_reuse,
                deadline,
                store: &self.store,
                cluster: self.cluster.as_ref(),
            }
            .run()?;
            Ok((record, reused, scenario))
        };
        match contained(&item.path, verify) {
            Ok((mut record, reused, scenario)) => {
                let compared =
                    unreadable.map_or_else(|| self.compare(before.as_ref(), &record, &scenario, &folder), Err);
                let ((changes, trends), error) =
                    compared.map_or_else(|error| (Default::default(), Some(error)), |compared| (compared, None));
                let ignored = scenario.options.of_whole_run();
                if !self.is_one_file && !ignored.is_empty() {
                    record.warnings.push(format!(
                        "with several scenarios, [analysis] cannot set {}; use the command line",
                        crate::base::words::list(ignored)
                    ));
                }
                Finished {
                    line: Line::of(&item.path, (&record, reused), (changes, &trends), error.as_ref()),
                    record: Some(record),
                    error,
                }
            }
            Err(error) => {
                let error = self.set_aside(item, &folder).err().unwrap_or(error);
                let known = self
                    .baseline
                    .as_ref()
                    .map(|baseline| trend::known(&baseline.folder_of(&item.name), before.as_ref()));
                let error = known
                    .filter(|known| !known.is_empty())
                    .and_then(|known| trend::keep(&folder, known).err())
                    .unwrap_or(error);
                Finished { line: Line::invalid(&item.name, &item.path, &error), record: None, error: Some(error) }
            }
        }
    }

    /// A scenario that cannot be run must not leave its last result standing. If the file cannot be read its
    /// names are unknown, so its results are found by where they came from.
    fn set_aside(&self, item: &Item, folder: &Path) -> Result<(), InputError> {
        let (path, out) = (resolved(&item.path), self.options.out_folder());
        for other in std::fs::read_dir(out).into_iter().flatten().flatten().filter(|_| item.variant.is_err()) {
            if report::read_stored::<Record>(&other.path().join(report::RESULT))
                .is_ok_and(|record| resolved(&record.origin.scenario) == path)
            {
                job::set_aside(&other.path())?;
            }
        }
        if item.path.exists() { job::set_aside(folder) } else { Ok(()) }
    }

    fn compare(
        &self,
        before: Option<&Record>,
        record: &Record,
        scenario: &Scenario,
        folder: &Path,
    ) -> Result<(Vec<Change>, Trends), InputError> {
        report::remove_comparison(folder);
        let Some(baseline) = &self.baseline else { return Ok(Default::default()) };
        let (stored, tolerances) =
            (baseline.folder_of(&record.name), self.command_line.or(&scenario.options).tolerances());
        let known = trend::known(&stored, before);
        let (mut changes, trends) =
            (tolerances.since_last_margins(&known, before, record), trend::carried_on(known, record));
        let Some(before) = before else {
            let is_new = trends.values().all(|nights| nights.len() == 1);
            let why = if is_new {
                "it is new: the baseline has no result for it"
            } else {
                "it could not be run for the baseline, so its tubes were not compared"
            };
            changes.push(Change::new(ChangeKind::Added, false, why.into()));
            return trend::keep(folder, trends.clone()).map(|()| (changes, trends));
        };
        let (old, runs) =
            (StoredTubes::read(&stored.join(report::TUBE))?, StoredTubes::read(&folder.join(report::ENVELOPE))?);
        changes.extend(tolerances.compare(before, record, &old, &runs));
        changes.sort_by_key(|change| !change.regression);
        let earlier = report::Earlier { folder: &stored, tubes: &old };
        report::write_comparison(folder, (scenario, record), (&changes, &trends), &earlier)?;
        Ok((changes, trends))
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn a_panic_on_any_lane_is_that_scenarios_error_and_the_lanes_go_on() {
        let sum = |limit: usize| Ok((0..100).into_par_iter().inspect(|own| assert!(*own < limit)).sum::<usize>());
        let error = contained(Path::new("car.toml"), || sum(70)).unwrap_err();
        assert_eq!(error.message, "car.toml: verification stopped at an internal fault");
        assert_eq!(contained(Path::new("car.toml"), || sum(100)).unwrap(), 4950);
    }
}
