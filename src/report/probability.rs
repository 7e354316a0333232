//! Probabilities of failure, as JSON and in words.

use std::path::Path;

use serde::Serialize;

use super::{FORMAT, REPORT, Record, Walk, files, html, wrapped};
use crate::base::error::InputError;
use crate::base::words;
use crate::chance::{Cause, Estimate, HELD, Method};
use crate::scenario::Scenario;

pub(crate) const FILE: &str = "probability.json";
/// Those that the summary names.
const CAUSES: usize = 3;

#[derive(Serialize)]
pub(crate) struct ProbabilityRecord {
    format: u32,
    pub(super) name: String,
    pub(super) statement: String,
    pub(super) complete: bool,
    confidence: f64,
    pub(super) requirements: Vec<Chance>,
    seed: u64,
    simulations: usize,
    pub(super) warnings: Vec<String>,
    seconds: f64,
}

#[derive(Serialize)]
pub(super) struct Chance {
    pub name: String,
    pub condition: String,
    pub probability: f64,
    pub interval: [f64; 2],
    ceiling: f64,
    method: Method,
    runs: usize,
    failures: usize,
    pub causes: Vec<Cause>,
    pub counterexample: Option<Walk>,
}

/// To three digits, as `round` has it.
fn short(value: f64, round: fn(f64) -> f64) -> String {
    let unit = 10_f64.powf(value.log10().floor() - 2.0);
    match if value > 0.0 { format!("{:.2e}", round(value / unit) * unit).parse().unwrap_or(value) } else { value } {
        value if value >= 1e-3 || value == 0.0 => words::exact(value),
        value => format!("{value:e}"),
    }
}

impl Chance {
    /// Whether there is more than an upper bound.
    pub fn is_estimated(&self) -> bool {
        self.failures > 0 || self.method == Method::Exact
    }

    /// The estimate and the ends of its interval, which are rounded outwards.
    pub fn numbers(&self) -> [String; 3] {
        [short(self.probability, f64::round), short(self.interval[0], f64::floor), short(self.interval[1], f64::ceil)]
    }

    pub fn finding(&self) -> String {
        let [probability, lo, hi] = self.numbers();
        match self.method {
            _ if self.runs == 0 => "nothing is known".into(),
            Method::Exact => format!("fails with probability {probability}"),
            _ if self.failures == 0 => format!("fails with a probability of at most {hi}"),
            _ => format!("fails with probability {probability}, between {lo} and {hi}"),
        }
    }

    pub fn evidence(&self) -> String {
        let (failures, runs) = (self.failures, self.runs);
        match (self.method, failures, &self.counterexample) {
            _ if runs == 0 => "no run counts".into(),
            (Method::Exact, ..) => "the scenario has no ranges, so it has just one execution".into(),
            (_, 0, Some(_)) => format!("none of {runs} random runs failed, but the search found one that does"),
            (_, 0, None) => format!("none of {runs} random runs failed. That is no proof that none can; `verify` tries harder"),
            (Method::Plain, ..) => format!("{failures} of {runs} random runs failed, and the interval is the exact binomial one"),
            (Method::Importance, ..) => format!(
                "{runs} runs were drawn near known failures and weighted for that, and {failures} of them failed. The interval is approximate, and leaves out any way to fail that no run has met. Whatever those are, plain runs show that it is at most {}",
                short(self.ceiling, f64::ceil)
            ),
            (Method::Bounds, ..) => "too few weighted runs failed for a close interval, so the estimate is rough and its bounds are wide. Raise `--max-simulations`".into(),
        }
    }

    pub fn cause_lines(&self) -> Vec<String> {
        let line = |Cause { name, range, share, .. }: &Cause| {
            let [lo, hi] = range.map(words::number);
            let values = if lo == hi { format!("= {lo}") } else { format!("from {lo} to {hi}") };
            format!(
                "{} of the failures have {name} {values}, as {}% of all executions do",
                words::percent(HELD),
                short(100.0 * share, f64::round)
            )
        };
        self.causes.iter().take(CAUSES).map(line).collect()
    }
}

impl ProbabilityRecord {
    /// The `doubt` is why it is incomplete.
    pub fn new(scenario: &Scenario, runs: &Record, estimates: Vec<Estimate>, doubt: Option<String>) -> Self {
        let chance = |(own, stated): (Estimate, &super::RequirementRecord)| Chance {
            name: stated.name.clone(),
            condition: stated.condition.clone(),
            probability: own.probability,
            interval: [own.interval.lo, own.interval.hi],
            ceiling: own.ceiling,
            method: own.method,
            runs: own.runs,
            failures: own.failures,
            causes: own.causes,
            counterexample: own.example.map(|own| Walk::of(scenario, &own)),
        };
        let (problem, confidence) = (&scenario.problem, runs.guarantee.confidence);
        let drawn = match problem.has_distributions() {
            true => "Values follow the scenario's distributions, and are uniform where it gives none.",
            false => "Each value is uniform in its range, since the scenario gives no distribution.",
        };
        let has_choices = problem.maximal_paths().len() > 1 || problem.courses.is_some();
        let edges = if has_choices { " Where there is a choice, edges are equally likely." } else { "" };
        let cut =
            doubt.as_ref().map(|doubt| format!(" This is incomplete: {}", words::sentence(doubt))).unwrap_or_default();
        Self {
            format: FORMAT,
            name: runs.name.clone(),
            statement: format!("{drawn}{edges} Each interval has {} confidence.{cut}", words::percent(confidence)),
            complete: doubt.is_none(),
            confidence,
            requirements: estimates.into_iter().zip(&runs.requirements).map(chance).collect(),
            seed: runs.seed,
            simulations: runs.simulations,
            warnings: runs.warnings.clone(),
            seconds: runs.seconds,
        }
    }

    pub fn summary(&self) -> String {
        let mut text = wrapped(&format!("{}: probabilities of failure", self.name), "") + &wrapped(&self.statement, "");
        for own in &self.requirements {
            text += &format!("\n{}", wrapped(&format!("{}: {}", own.name, own.finding()), "  "));
            text.extend([own.evidence()].into_iter().chain(own.cause_lines()).map(|line| wrapped(&line, "    ")));
        }
        text
    }

    /// The JSON comes last, so a folder that has it is complete.
    pub fn write(&self, folder: &Path) -> Result<(), InputError> {
        files::write(&folder.join(REPORT), |stream| html::probability(stream, self))?;
        files::write_json(&folder.join(FILE), self)?;
        files::tidy(folder);
        Ok(())
    }
}
