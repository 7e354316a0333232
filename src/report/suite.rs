//! `summary.json`: a line for each scenario of a run.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{FORMAT, Record, Trends, files};
use crate::base::error::InputError;
use crate::base::words;
use crate::report::status::Status;
use crate::scenario::Expect;
use crate::scenario::options::Shard;
use crate::verify::{Margin, Verdict};

/// The nights whose margins a summary repeats.
const NIGHTS: usize = 30;
/// Said wherever a summary shows "safe".
pub(super) const CAVEAT: &str = "\"Safe\" is statistical, not a proof: each result states its risk and confidence.";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub format: u32,
    pub status: Status,
    pub exit_code: u8,
    pub statement: String,
    /// By name.
    pub scenarios: Vec<Line>,
    /// The baseline's scenarios that this run does not have; `None` without a baseline.
    pub gone: Option<Vec<String>>,
    pub shard: Option<Shard>,
    pub suite: SuiteIdentity,
}

/// What the shards of one run have in common.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SuiteIdentity {
    /// In all shards together.
    pub scenarios: usize,
    /// Hashes of the scenario files, and of the options that decide results.
    pub files: String,
    pub options: String,
    pub version: String,
    /// The folder that the run was compared with.
    #[serde(default)]
    pub baseline: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Line {
    pub name: String,
    pub file: String,
    pub status: Status,
    /// `None` if the scenario could not be run.
    pub verdict: Option<Verdict>,
    pub expect: Expect,
    /// The error, or what the verdict means.
    pub message: String,
    pub requirements: Vec<RequirementLine>,
    /// Since the baseline, regressions first.
    pub changes: Vec<Change>,
    pub warnings: Vec<String>,
    pub simulations: usize,
    pub refinements: usize,
    pub seconds: f64,
    /// Whether the result is from an earlier run with the same inputs.
    pub reused: bool,
    /// The result's `hashes.inputs`, and the hash of each FMU by its path.
    pub inputs: String,
    pub fmus: BTreeMap<String, String>,
    /// For a variant: each key of the matrix with its value, and the variant's number.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub matrix: Vec<(String, String)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variant: Option<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RequirementLine {
    pub name: String,
    pub verdict: Verdict,
    pub margin: Margin,
    #[serde(default)]
    pub unit: Option<String>,
    /// The observed margin on the last nights, this one last. Empty without a baseline.
    #[serde(default)]
    pub trend: Vec<Option<f64>>,
    /// The margins, the counterexample or the advice, in words.
    pub detail: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Change {
    pub kind: ChangeKind,
    pub regression: bool,
    pub message: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub requirement: Option<String>,
    /// A requirement's observed margins.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub before: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub after: Option<f64>,
    /// Where a tube was left.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variable: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mode: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ChangeKind {
    Verdict,
    Margin,
    Tube,
    Added,
    Gone,
    /// The scenario, an FMU or a CSV file.
    Inputs,
}

impl SuiteIdentity {
    /// Of so many `scenarios` that are no shard.
    pub fn of(scenarios: usize) -> Self {
        let version = format!("{}+{}", env!("CARGO_PKG_VERSION"), env!("FMUREACH_BUILD"));
        Self { scenarios, files: String::new(), options: String::new(), version, baseline: None }
    }
}

impl Change {
    pub fn new(kind: ChangeKind, regression: bool, message: String) -> Self {
        Self {
            kind,
            regression,
            message,
            requirement: None,
            before: None,
            after: None,
            variable: None,
            mode: None,
            time: None,
        }
    }

    pub fn is_about(&self, requirement: &RequirementLine) -> bool {
        self.requirement.as_ref() == Some(&requirement.name)
    }

    pub fn text(&self) -> String {
        format!("{}{}", if self.regression { "regression: " } else { "" }, self.message)
    }
}

impl RequirementLine {
    pub fn margin_text(&self) -> String {
        let margin = self.margin.observed.filter(|_| self.verdict != Verdict::Error);
        margin.map_or("-".into(), |margin| words::quantity(margin, self.unit.as_deref()))
    }

    /// The last margin before this one.
    pub fn before(&self) -> Option<f64> {
        self.trend.iter().rev().skip(1).find_map(|margin| *margin)
    }
}

impl Line {
    /// `error` is why the result could not be compared with the baseline.
    pub fn of(
        file: &Path,
        (record, reused): (&Record, bool),
        (changes, trends): (Vec<Change>, &Trends),
        error: Option<&InputError>,
    ) -> Self {
        let status = match record.verdict {
            Verdict::Error => Status::ModelFailed,
            _ if changes.iter().any(|change| change.regression) => Status::NotAsExpected,
            Verdict::Unknown => Status::Unknown,
            _ if record.is_as_expected() => Status::AsExpected,
            _ => Status::NotAsExpected,
        };
        let requirement = |requirement: &super::RequirementRecord| {
            let counterexample = requirement
                .worst
                .iter()
                .filter(|_| requirement.verdict == Verdict::Unsafe)
                .flat_map(|worst| worst.walk.lines());
            let detail: Vec<_> = [requirement.margin_text()]
                .into_iter()
                .chain(requirement.advice.clone())
                .chain(requirement.story.iter().flat_map(|story| story.lines.clone()))
                .chain(counterexample)
                .collect();
            let nights = trends.get(&requirement.name).map_or(&[][..], |all| &all[all.len().saturating_sub(NIGHTS)..]);
            RequirementLine {
                unit: requirement.unit.clone(),
                trend: nights.iter().map(|night| night.margin).collect(),
                name: requirement.name.clone(),
                verdict: requirement.verdict,
                margin: requirement.margin,
                detail: detail.join("; "),
            }
        };
        let fmu = |(model, path): (&String, &std::path::PathBuf)| {
            Some((path.to_string_lossy().into(), record.hashes.fmus.get(model)?.clone()))
        };
        Self {
            name: record.name.clone(),
            file: file.to_string_lossy().into(),
            status: error.map_or(status, Status::of),
            verdict: Some(record.verdict),
            expect: record.expect,
            message: error.map_or_else(|| record.statement.clone(), ToString::to_string),
            requirements: record.requirements.iter().map(requirement).collect(),
            changes,
            warnings: record.warnings.clone(),
            simulations: record.simulations,
            refinements: record.refinements,
            seconds: record.seconds,
            reused,
            inputs: record.hashes.inputs.clone(),
            fmus: record.origin.fmus.iter().filter_map(fmu).collect(),
            matrix: Vec::new(),
            variant: None,
        }
    }

    pub fn invalid(name: &str, file: &Path, error: &InputError) -> Self {
        let (requirements, changes, warnings, inputs, fmus, expect) = Default::default();
        let (name, file, message) = (name.into(), file.to_string_lossy().into(), error.to_string());
        Self {
            name,
            file,
            status: Status::of(error),
            verdict: None,
            expect,
            message,
            requirements,
            changes,
            warnings,
            simulations: 0,
            refinements: 0,
            seconds: 0.0,
            reused: false,
            inputs,
            fmus,
            matrix: Vec::new(),
            variant: None,
        }
    }

    pub fn folder(&self) -> String {
        files::folder_name(&self.name)
    }

    pub fn has_regressed(&self) -> bool {
        self.changes.iter().any(|change| change.regression)
    }

    pub fn verdict_text(&self) -> String {
        let none = if self.status == Status::CannotWrite { "none" } else { "invalid" };
        self.verdict.map_or(none.into(), |verdict| verdict.to_string())
    }

    /// As in "safe, regression (2.5 s)".
    pub fn outcome_text(&self) -> String {
        let time = if self.reused { "unchanged".into() } else { format!("{:.1} s", self.seconds) };
        match self.verdict {
            Some(verdict) => format!("{verdict}, {} ({time})", self.status_text()),
            None => self.status_text().into(),
        }
    }

    /// Whether a requirement has got worse since the baseline.
    pub fn has_worse(&self, requirement: &RequirementLine) -> bool {
        self.changes.iter().any(|change| change.regression && change.is_about(requirement))
    }

    fn has_only_new_inputs(&self) -> bool {
        self.changes.iter().all(|change| change.kind == ChangeKind::Inputs)
    }

    /// The requirements from the worst verdict to the best, and among equals those that have got worse first.
    pub fn by_urgency(&self) -> Vec<&RequirementLine> {
        let rank = |verdict| {
            [Verdict::Safe, Verdict::Unknown, Verdict::Unsafe, Verdict::Error].iter().position(|own| *own == verdict)
        };
        let mut all: Vec<_> = self.requirements.iter().collect();
        all.sort_by_key(|own| std::cmp::Reverse((rank(own.verdict), self.has_worse(own))));
        all
    }

    pub fn status_text(&self) -> &'static str {
        match self.status {
            Status::BadInput => "bad input",
            Status::CannotWrite => "could not be written",
            Status::ModelFailed => "model failed",
            _ if self.has_regressed() => "regression",
            Status::NotAsExpected => "not as expected",
            Status::Unknown => "undecided",
            Status::AsExpected => "as expected",
        }
    }

    /// What a reader must know beyond its row in a table.
    pub fn remarks(&self) -> Vec<String> {
        let is_surprising = |requirement: &&RequirementLine| {
            requirement.verdict == Verdict::Unknown
                || (requirement.verdict == Verdict::Unsafe && self.expect == Expect::Safe)
        };
        let message = (self.status >= Status::ModelFailed).then(|| self.message.clone());
        let passes = (self.expect == Expect::Unsafe && self.verdict == Some(Verdict::Safe))
            .then(|| "it is safe, but expected to be unsafe".to_owned());
        let requirements =
            self.requirements.iter().filter(is_surprising).map(|requirement| {
                format!("`{}` is {}: {}", requirement.name, requirement.verdict, requirement.detail)
            });
        let changes = self.changes.iter().filter(|_| !self.has_only_new_inputs()).map(Change::text);
        message.into_iter().chain(passes).chain(changes).chain(requirements).collect()
    }
}

impl Summary {
    pub fn new(
        mut scenarios: Vec<Line>,
        gone: Option<Vec<String>>,
        suite: SuiteIdentity,
        shard: Option<Shard>,
    ) -> Self {
        scenarios.sort_by(|a, b| a.name.cmp(&b.name));
        let status = scenarios.iter().map(|line| line.status).max().unwrap_or(Status::AsExpected);
        let mut summary = Self {
            format: FORMAT,
            status,
            exit_code: status.code(),
            statement: String::new(),
            scenarios,
            gone,
            shard,
            suite,
        };
        summary.statement = format!("{}. {CAVEAT}", summary.headline());
        summary
    }

    /// Regressions, those of a verdict first, then the rest from the worst status to the best.
    pub fn by_urgency(&self) -> Vec<&Line> {
        let mut lines: Vec<_> = self.scenarios.iter().collect();
        let is_worse =
            |line: &Line| line.changes.iter().any(|change| change.regression && change.kind == ChangeKind::Verdict);
        lines.sort_by_key(|line| std::cmp::Reverse((line.has_regressed(), is_worse(line), line.status)));
        lines
    }

    /// As in "12 scenarios: 1 regression, 11 as expected".
    pub fn headline(&self) -> String {
        let mut counts: Vec<(&str, usize)> = Vec::new();
        for status in self.by_urgency().into_iter().map(Line::status_text) {
            match counts.iter_mut().find(|(known, _)| *known == status) {
                Some((_, count)) => *count += 1,
                None => counts.push((status, 1)),
            }
        }
        let parts: Vec<_> = counts
            .iter()
            .map(
                |&(status, count)| {
                    if status == "regression" { words::count(count, status) } else { format!("{count} {status}") }
                },
            )
            .collect();
        let shard = self.shard.map(|shard| format!(" in shard {}/{}", shard.index, shard.count)).unwrap_or_default();
        format!(
            "{}{shard}{}{}",
            words::count(self.scenarios.len(), "scenario"),
            if parts.is_empty() { "" } else { ": " },
            parts.join(", ")
        )
    }

    /// What is said once for many scenarios: inputs that changed to no effect, and scenarios that are gone.
    pub fn notes(&self) -> Vec<String> {
        const MOST: usize = 10;
        let mut names: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for line in self.scenarios.iter().filter(|line| line.has_only_new_inputs()) {
            line.changes.iter().for_each(|change| names.entry(&change.message).or_default().push(&line.name));
        }
        let note = |(message, names): (&&str, &Vec<&str>)| {
            let which = if names.len() > 3 { words::count(names.len(), "scenario") } else { words::list(names) };
            format!("In {which} the results are as in the baseline, though {message}")
        };
        let more =
            (names.len() > MOST).then(|| "summary.json has more changes that left the results as they were".into());
        names.iter().take(MOST).map(note).chain(more).chain(self.gone_text()).collect()
    }

    pub fn gone_text(&self) -> Option<String> {
        self.gone
            .as_ref()
            .filter(|gone| !gone.is_empty())
            .map(|gone| format!("Gone since the baseline: {}", words::list(gone)))
    }
}
