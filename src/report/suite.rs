//! `summary.json`: a line for each scenario of a run.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{FORMAT, Record, files};
use crate::base::error::InputError;
use crate::base::words;
use crate::report::status::Status;
use crate::scenario::Expect;
use crate::scenario::options::Shard;
use crate::verify::{Margin, Verdict};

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
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RequirementLine {
    pub name: String,
    pub verdict: Verdict,
    pub margin: Margin,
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

    pub fn text(&self) -> String {
        format!("{}{}", if self.regression { "regression: " } else { "" }, self.message)
    }
}

impl Line {
    /// `error` is why the result could not be compared with the baseline.
    pub fn of(file: &Path, record: &Record, reused: bool, changes: Vec<Change>, error: Option<&InputError>) -> Self {
        let status = match record.verdict {
            _ if error.is_some() => Status::BadInput,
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
                .chain(counterexample)
                .collect();
            RequirementLine {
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
            status,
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
        }
    }

    pub fn invalid(name: &str, file: &Path, error: &InputError) -> Self {
        let (requirements, changes, warnings, inputs, fmus, expect) = Default::default();
        let (name, file, message) = (name.into(), file.to_string_lossy().into(), error.to_string());
        Self {
            name,
            file,
            status: Status::BadInput,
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
        }
    }

    pub fn folder(&self) -> String {
        files::folder_name(&self.name)
    }

    pub fn has_regressed(&self) -> bool {
        self.changes.iter().any(|change| change.regression)
    }

    pub fn verdict_text(&self) -> String {
        self.verdict.map_or("invalid".into(), |verdict| verdict.to_string())
    }

    /// As in "safe, regression (2.5 s)".
    pub fn outcome_text(&self) -> String {
        let time = if self.reused { "unchanged".into() } else { format!("{:.1} s", self.seconds) };
        match self.verdict {
            Some(verdict) => format!("{verdict}, {} ({time})", self.status_text()),
            None => self.status_text().into(),
        }
    }

    /// The observed margin of the requirement that is worst off.
    pub fn margin_text(&self) -> String {
        self.requirements
            .iter()
            .filter_map(|requirement| requirement.margin.observed)
            .reduce(f64::min)
            .map_or("-".into(), words::number)
    }

    pub fn status_text(&self) -> &'static str {
        match self.status {
            Status::BadInput => "bad input",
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
        message.into_iter().chain(passes).chain(self.changes.iter().map(Change::text)).chain(requirements).collect()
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

    /// Regressions, then the rest from the worst status to the best.
    pub fn by_urgency(&self) -> Vec<&Line> {
        let mut lines: Vec<_> = self.scenarios.iter().collect();
        lines.sort_by_key(|line| std::cmp::Reverse((line.has_regressed(), line.status)));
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

    pub fn gone_text(&self) -> Option<String> {
        self.gone
            .as_ref()
            .filter(|gone| !gone.is_empty())
            .map(|gone| format!("Gone since the baseline: {}", words::list(gone)))
    }
}
