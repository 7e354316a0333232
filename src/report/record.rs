//! `result.json`. Later versions must read what this one writes, so a new field needs a default.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Walk;
use crate::base::error::InputError;
use crate::problem::Stepping;
use crate::requirement::Story;
use crate::run::{FailedRun, Whole};
use crate::scenario::{Expect, Scenario};
use crate::search::Influence;
use crate::simulate::system::Isolation;
use crate::verify::{Coverage, Guarantee, Margin, Outcome, Settings, Verdict};

/// The version of every stored format.
pub(crate) const FORMAT: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    pub format: u32,
    pub name: String,
    pub verdict: Verdict,
    #[serde(default)]
    pub expect: Expect,
    /// What the verdict means, in words.
    #[serde(default)]
    pub statement: String,
    pub seed: u64,
    pub simulations: usize,
    /// Communication steps in all of them.
    #[serde(default)]
    pub steps: usize,
    pub refinements: usize,
    pub warnings: Vec<String>,
    pub guarantee: Guarantee,
    pub requirements: Vec<RequirementRecord>,
    /// That of the first requirement that is broken.
    pub counterexample: Option<Counterexample>,
    #[serde(default)]
    pub failure: Option<FailureRecord>,
    /// The first run in which an FMU logged an error and went on, with that line as its message.
    #[serde(default)]
    pub logged_error: Option<FailureRecord>,
    /// Whether the time limit cut it short.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub out_of_time: bool,
    /// For endless repetition, the sets that the claim rests on.
    #[serde(default)]
    pub repetition: Option<crate::verify::Induction>,
    /// Where the runs of a guarded graph went.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coverage: Option<Coverage>,
    #[serde(default)]
    pub settings: Option<SettingsRecord>,
    #[serde(default)]
    pub hashes: Hashes,
    #[serde(default)]
    pub origin: Origin,
    /// All that the scenario says, as flat keys with their values as text.
    #[serde(default)]
    pub verified: serde_json::Map<String, serde_json::Value>,
    /// The day of the verification, in UTC.
    #[serde(default)]
    pub date: String,
    /// The version of fmureach.
    #[serde(default)]
    pub version: String,
    #[serde(default)]
    pub seconds: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RequirementRecord {
    pub name: String,
    /// `always` or `never`, and the condition.
    #[serde(default)]
    pub condition: String,
    pub verdict: Verdict,
    pub margin: Margin,
    /// That of the margin, where it plainly has one.
    #[serde(default)]
    pub unit: Option<String>,
    /// The edges whose guards have its limit as their threshold. The margin leaves out the way to those switches and back.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub at_the_limit: Vec<String>,
    #[serde(default)]
    pub influences: Vec<Influence>,
    /// The run that came closest to breaking it, or its counterexample.
    #[serde(default)]
    pub worst: Option<Moment>,
    /// For a temporal requirement, how its counterexample breaks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub story: Option<Story>,
    #[serde(default)]
    pub advice: Option<String>,
    /// How hard the search tried.
    #[serde(default)]
    pub search: crate::search::Effort,
}

/// A time in an execution.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Moment {
    pub time: f64,
    #[serde(flatten)]
    pub walk: Walk,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Counterexample {
    pub requirement: String,
    #[serde(flatten)]
    pub moment: Moment,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FailureRecord {
    #[serde(flatten)]
    pub failure: crate::simulate::Failure,
    #[serde(flatten)]
    pub walk: Walk,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SettingsRecord {
    #[serde(flatten)]
    pub method: Settings,
    pub timeout: f64,
    pub step: f64,
    pub horizon: f64,
    /// The grid on which modes switch, if an FMU takes only whole steps.
    pub switch_grid: Option<f64>,
    /// What was renewed between runs, unless the run ended before that was probed.
    pub isolation: Option<Isolation>,
}

/// SHA-256, in hexadecimal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Hashes {
    pub scenario: String,
    /// By model.
    pub fmus: BTreeMap<String, String>,
    /// The scenario's tables and data files.
    pub files: BTreeMap<String, String>,
    /// Of all that decides the result. A result is reused while this stays the same.
    pub inputs: String,
    /// The files beside this one.
    pub outputs: BTreeMap<String, String>,
}

/// Where the scenario and its FMUs were, for `replay`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Origin {
    pub scenario: PathBuf,
    /// By model.
    pub fmus: BTreeMap<String, PathBuf>,
}

/// The key of a model in `hashes` and `origin`.
pub(crate) fn model_key(name: &str) -> &str {
    if name.is_empty() { "fmu" } else { name }
}

impl Hashes {
    pub fn of(scenario: &Scenario) -> Result<Self, InputError> {
        let mut by_path = BTreeMap::new();
        let mut fmus = BTreeMap::new();
        for model in &scenario.models.0 {
            if !by_path.contains_key(&model.path) {
                let unreadable =
                    |error| scenario.blame(model.blame(crate::scenario::fmu_error(&model.path, &error)), None);
                by_path.insert(&model.path, model.fmu.digest().map_err(unreadable)?);
            }
            fmus.insert(model_key(&model.name).into(), by_path[&model.path].clone());
        }
        Ok(Self { scenario: scenario.document.digest.clone(), fmus, files: scenario.files.clone(), ..Self::default() })
    }

    /// What differs from an earlier run, as in "the FMU of `ego`".
    pub fn changes_since(&self, earlier: &Self) -> Vec<String> {
        let changed = |now: &'_ BTreeMap<String, String>, then: &BTreeMap<String, String>| {
            now.iter()
                .filter(|(key, hash)| then.get(*key) != Some(hash))
                .map(|(key, _)| key.clone())
                .collect::<Vec<_>>()
        };
        let scenario = (self.scenario != earlier.scenario).then(|| "the scenario".to_owned());
        let fmus = changed(&self.fmus, &earlier.fmus)
            .into_iter()
            .map(|model| if model == model_key("") { "the FMU".into() } else { format!("the FMU of `{model}`") });
        scenario
            .into_iter()
            .chain(fmus)
            .chain(changed(&self.files, &earlier.files).into_iter().map(|file| format!("the file `{file}`")))
            .collect()
    }
}

impl Origin {
    pub fn of(scenario: &Scenario) -> Self {
        // JSON holds only Unicode.
        let full = |path: &Path| PathBuf::from(&*std::path::absolute(path).unwrap_or(path.into()).to_string_lossy());
        Self {
            scenario: full(&scenario.document.source.path),
            fmus: scenario.models.0.iter().map(|model| (model_key(&model.name).into(), full(&model.path))).collect(),
        }
    }
}

impl SettingsRecord {
    pub fn of(scenario: &Scenario, method: Settings, timeout: std::time::Duration) -> Self {
        let outline = &scenario.problem.outline;
        let switch_grid = (outline.stepping != Stepping::Any).then_some(outline.step);
        Self {
            method,
            timeout: timeout.as_secs_f64(),
            step: outline.step,
            horizon: outline.repetition.as_ref().map_or(outline.horizon, |repetition| repetition.horizon),
            switch_grid,
            isolation: None,
        }
    }
}

/// Reads a stored JSON file, which must not be of a newer format.
pub(crate) fn read_stored<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T, InputError> {
    let unreadable = |error: &dyn std::fmt::Display| {
        InputError::about(
            path,
            format!("cannot be read: {error}"),
            "use a folder that `fmureach verify` wrote and finished, with its files unchanged",
        )
    };
    let bytes =
        crate::base::text::read_file(path, crate::base::limits::TEXT_BYTES).map_err(|error| unreadable(&error))?;
    let json: serde_json::Value =
        serde_json::from_str(&crate::base::text::decode(&bytes).0).map_err(|error| unreadable(&error))?;
    match json["format"].as_u64() {
        Some(format) if format > u64::from(FORMAT) => Err(InputError::about(
            path,
            format!("has format {format}, and this version reads only up to {FORMAT}"),
            "use a newer fmureach",
        )),
        _ => serde_json::from_value(json).map_err(|error| unreadable(&error)),
    }
}

impl Record {
    pub fn new(scenario: &Scenario, outcome: &Outcome, settings: SettingsRecord, hashes: Hashes) -> Self {
        let requirement =
            |(index, (finding, stated)): (usize, (&crate::verify::Finding, &crate::requirement::Requirement))| {
                RequirementRecord {
                    name: finding.name.clone(),
                    condition: stated.statement.text(),
                    verdict: finding.verdict,
                    margin: finding.margin,
                    unit: scenario.margin_unit(stated),
                    at_the_limit: scenario.problem.pinned_edges(index),
                    influences: finding.influences.clone(),
                    worst: finding
                        .worst
                        .as_ref()
                        .map(|worst| Moment { time: worst.time, walk: Walk::of(scenario, &worst.execution) }),
                    story: finding
                        .plotted
                        .as_ref()
                        .filter(|_| stated.is_temporal)
                        .and_then(|(execution, trace)| Whole::of(&scenario.problem, execution, trace)?.story(stated)),
                    advice: finding.advice.clone(),
                    search: finding.search.clone(),
                }
            };
        let requirements: Vec<_> =
            outcome.requirements.iter().zip(&scenario.problem.requirements).enumerate().map(requirement).collect();
        let broken = requirements.iter().find(|requirement| requirement.verdict == Verdict::Unsafe);
        let failed =
            |run: &FailedRun| FailureRecord { failure: run.failure.clone(), walk: Walk::of(scenario, &run.execution) };
        let mut record = Self {
            format: FORMAT,
            name: scenario.document.name.clone(),
            verdict: outcome.verdict,
            expect: scenario.expect,
            statement: String::new(),
            seed: settings.method.seed,
            simulations: outcome.simulations,
            steps: outcome.steps,
            refinements: outcome.refinements,
            warnings: [&scenario.warnings[..], &outcome.warnings].concat(),
            guarantee: outcome.guarantee,
            counterexample: broken.and_then(|broken| {
                Some(Counterexample { requirement: broken.name.clone(), moment: broken.worst.clone()? })
            }),
            requirements,
            failure: outcome.failure.as_ref().map(failed),
            logged_error: outcome.logged_error.as_ref().map(failed),
            out_of_time: outcome.is_late,
            repetition: outcome.induction.clone(),
            coverage: outcome.coverage.clone(),
            settings: Some(settings),
            hashes,
            origin: Origin::of(scenario),
            verified: scenario.document.facts().into_iter().map(|(key, value)| (key, value.into())).collect(),
            date: crate::base::date::today(),
            version: env!("CARGO_PKG_VERSION").into(),
            seconds: 0.0,
        };
        record.statement = record.statement_of(&scenario.problem, outcome);
        record
    }

    /// To the millisecond.
    pub fn note_time_since(&mut self, started: std::time::Instant) {
        self.seconds = (started.elapsed().as_secs_f64() * 1e3).round() / 1e3;
    }

    /// Checks that the files beside this result in `folder` are the ones that it was written with.
    pub fn check_files(&self, folder: &Path) -> Result<(), InputError> {
        for (name, hash) in
            super::SCENARIO_FILES.iter().filter_map(|name| Some((name, self.hashes.outputs.get(*name)?)))
        {
            if crate::base::digest::Digest::of_file(&folder.join(name)).ok().as_ref() != Some(hash) {
                return Err(InputError::about(
                    &folder.join(name),
                    "is missing, or is not the file that its result was written with",
                    "verify that scenario again",
                ));
            }
        }
        Ok(())
    }
}
