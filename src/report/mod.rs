//! What is written for users: one file here for each format.

pub(crate) mod counterexample;
mod course;
pub(crate) mod files;
mod html;
mod junit;
mod lock;
mod markdown;
pub(crate) mod probability;
mod record;
pub(crate) mod region;
pub(crate) mod rows;
mod statement;
pub(crate) mod status;
mod suite;
mod summary;
mod table;
mod timeline;
pub(crate) mod trend;
pub(crate) mod tube;
mod walk;

use std::path::Path;

pub(crate) use junit::{Case, cases};
pub(crate) use lock::Lock;
pub(crate) use record::{FORMAT, Hashes, Origin, Record, RequirementRecord, SettingsRecord, model_key, read_stored};
pub(crate) use suite::{Change, ChangeKind, Line, RequirementLine, SuiteIdentity, Summary};
pub(crate) use summary::{painted, wrapped};
pub(crate) use trend::Trends;
pub(crate) use walk::Walk;

use crate::base::error::InputError;
use crate::scenario::Scenario;
use crate::verify::{Outcome, Verdict};

pub(crate) const RESULT: &str = "result.json";
pub(crate) const TUBE: &str = "tube.csv";
pub(crate) const ENVELOPE: &str = "envelope.csv";
pub(crate) const TIMELINE: &str = "timeline.csv";
pub(crate) const COUNTEREXAMPLE: &str = "counterexample.csv";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const COMPARISON: &str = "comparison.json";
pub(crate) const COMPARISON_PAGE: &str = "comparison.html";
/// Every file in a scenario's folder, starting with the one that vouches for the others.
pub(crate) const SCENARIO_FILES: [&str; 8] =
    [RESULT, TUBE, ENVELOPE, TIMELINE, COUNTEREXAMPLE, REPORT, COMPARISON, COMPARISON_PAGE];

pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const MARKDOWN: &str = "summary.md";
pub(crate) const INDEX: &str = "index.html";
pub(crate) const STORE: &str = "stored-runs.sqlite";
/// The summaries at the top of an output folder.
pub(crate) const SUITE_FILES: [&str; 3] = [SUMMARY, MARKDOWN, INDEX];

/// Writes a scenario's files. `result.json` comes last and holds the others' hashes, so a folder that has
/// it is complete.
pub(crate) fn write_all(
    folder: &Path,
    scenario: &Scenario,
    outcome: &Outcome,
    record: &mut Record,
) -> Result<(), InputError> {
    let variables = &scenario.problem.recorded();
    let mut outputs = std::collections::BTreeMap::new();
    let mut add = |name: &str, fill: &dyn Fn(&mut dyn std::io::Write) -> std::io::Result<()>| {
        outputs.insert(name.to_owned(), files::write_digested(&folder.join(name), fill)?);
        Ok::<_, InputError>(())
    };
    add(TUBE, &|stream| tube::write(stream, variables, &outcome.tubes, |tube| &tube.columns))?;
    add(ENVELOPE, &|stream| tube::write(stream, variables, &outcome.tubes, |tube| &tube.envelope))?;
    if let Some(own) = &outcome.timeline {
        add(TIMELINE, &|stream| timeline::write(stream, &scenario.problem, own))?;
    }
    let broken = outcome
        .requirements
        .iter()
        .find(|finding| finding.verdict == Verdict::Unsafe)
        .and_then(|finding| finding.worst.as_ref());
    if let Some((worst, trace)) = broken.and_then(|worst| Some((worst, worst.trace.as_ref()?))) {
        add(COUNTEREXAMPLE, &|stream| counterexample::write(stream, scenario, &worst.execution, trace))?;
    }
    add(REPORT, &|stream| html::report(stream, scenario, outcome, record))?;
    record.hashes.outputs = outputs;
    files::write_json(&folder.join(RESULT), record)?;
    files::tidy(folder);
    Ok(())
}

/// A scenario's result in a baseline.
pub(crate) struct Earlier<'a> {
    pub folder: &'a Path,
    pub tubes: &'a tube::StoredTubes,
}

/// Writes what has changed since a baseline, and each margin over the nights.
pub(crate) fn write_comparison(
    folder: &Path,
    (scenario, record): (&Scenario, &Record),
    (changes, trends): (&[Change], &Trends),
    before: &Earlier<'_>,
) -> Result<(), InputError> {
    let tubes = tube::StoredTubes::read(&folder.join(TUBE))?;
    let comparison =
        html::Comparison::new((scenario, record), (changes, trends), [before.folder, folder], [before.tubes, &tubes]);
    files::write(&folder.join(COMPARISON_PAGE), |stream| comparison.page(stream))?;
    trend::Compared { excerpt: comparison.excerpt(), trends: trends.clone() }.write(folder)
}

/// A comparison belongs to one run, even where the result is reused.
pub(crate) fn remove_comparison(folder: &Path) {
    for name in [COMPARISON, COMPARISON_PAGE] {
        let _ = std::fs::remove_file(folder.join(name));
    }
}

/// Takes an earlier run's summaries out of the way, so that a run that is killed leaves none.
pub(crate) fn set_suite_aside(out: &Path, junit: Option<&Path>) -> Result<(), InputError> {
    SUITE_FILES
        .iter()
        .map(|name| out.join(name))
        .chain(junit.map(Path::to_owned))
        .try_for_each(|path| files::set_aside(&path))
}

/// Writes the summaries of a run. `summary.json` comes last, and marks the run as finished.
pub(crate) fn write_suite(out: &Path, summary: &Summary, junit: Option<&Path>) -> Result<(), InputError> {
    junit.map(|path| files::write(path, |stream| junit::write(stream, summary))).transpose()?;
    files::write(&out.join(MARKDOWN), |stream| markdown::write(stream, summary))?;
    files::write(&out.join(INDEX), |stream| html::index(stream, summary, out))?;
    files::write_json(&out.join(SUMMARY), summary)
}
