//! The choices that steer a verification.

use std::borrow::Cow;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::discrepancy::Discrepancy;
use crate::problem::Problem;
use crate::reach::Entry;
use crate::run::VerifyError;

/// Which executions the risk is a share of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum RiskOver {
    /// Those of each path by itself. The cost grows with the number of paths.
    #[default]
    Path,
    /// All together, with the edges from a vertex equally likely. The cost grows with the size of the graph.
    Scenario,
}

/// How to verify. Start from [`Settings::default`] and change what you need.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// Fixes every random choice. Default: 0.
    pub seed: u64,
    /// How a vertex is entered.
    pub entry: Entry,
    /// What is learned about the spread of runs.
    pub discrepancy: Discrepancy,
    /// The share of a path's executions that may leave its tubes; between 0 and 1. Default: 0.01.
    pub risk: f64,
    /// Whether that is a share of each path's executions, or of all. Default: of each path's. With guards, resets or
    /// cycles it is always of all.
    #[serde(default)]
    pub risk_over: RiskOver,
    /// The confidence with which that share is established; between 0 and 1. Default: 0.99.
    pub confidence: f64,
    /// The most simulations of any kind. Default: for each maximal path, 10,000 more than four
    /// validations at half the doubt take.
    pub max_simulations: Option<usize>,
    /// Whether to stop at the first counterexample, and leave the other requirements unknown. Default: no.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub fail_fast: bool,
    /// When to stop, with the margins so far and [`Guarantee::supported`](crate::Guarantee::supported). A run that has
    /// begun is not interrupted. Default: never.
    #[serde(skip)]
    pub time_limit: Option<Duration>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 0,
            entry: Entry::default(),
            discrepancy: Discrepancy::default(),
            risk: 0.01,
            risk_over: RiskOver::default(),
            confidence: 0.99,
            max_simulations: None,
            fail_fast: false,
            time_limit: None,
        }
    }
}

impl Settings {
    /// Whether a number can be a risk or a confidence.
    pub(crate) fn is_probability(value: f64) -> bool {
        value > 0.0 && value < 1.0
    }

    /// The problem that is really verified: this one, or the same with its paths joined.
    pub(crate) fn posed<'p>(&self, problem: &'p Problem) -> Result<Cow<'p, Problem>, VerifyError> {
        // An endless repetition keeps the stronger guarantee, and with one path the two are the same.
        let has_choices = problem.outline.repetition.is_none() && problem.maximal_paths().len() > 1;
        match self.risk_over {
            _ if problem.courses.is_some() && (self.entry, self.discrepancy) != Default::default() => {
                Err(VerifyError::NeedsTimedGraph)
            }
            RiskOver::Path if problem.is_abridged => Err(VerifyError::TooManyPaths),
            RiskOver::Scenario if has_choices && (self.entry, self.discrepancy) != Default::default() => {
                Err(VerifyError::NeedsPaths)
            }
            RiskOver::Scenario if has_choices => problem.by_vertex().map(Cow::Owned).ok_or(VerifyError::TooLargeToJoin),
            _ => Ok(Cow::Borrowed(problem)),
        }
    }

    /// The fresh executions that must all stay inside, on one of `paths` at its `attempt`, from 1.
    ///
    /// A tube that more than `risk` of executions leave passes `n` of them with a chance below
    /// `(1 - risk)^n`. The first attempt may spend nine tenths of its path's share of the doubt, and
    /// attempt `j` then `1 / (j (j - 1))` of the rest. These sum to 1 however many attempts follow.
    pub(crate) fn validation_runs(&self, paths: usize, attempt: usize) -> usize {
        let share = if attempt == 1 { 0.9 } else { 0.1 / (attempt * (attempt - 1)) as f64 };
        self.runs_for(share / paths as f64)
    }

    /// The risk that so many clean runs on each of `paths` support.
    pub(crate) fn risk_after(&self, paths: usize, runs: usize) -> f64 {
        -(((1.0 - self.confidence) / paths as f64).ln() / runs as f64).exp_m1()
    }

    fn runs_for(&self, share_of_doubt: f64) -> usize {
        ((share_of_doubt * (1.0 - self.confidence)).ln() / (-self.risk).ln_1p()).ceil() as usize
    }

    pub(crate) fn budget(&self, paths: usize) -> usize {
        self.max_simulations.unwrap_or_else(|| self.usual_budget(paths))
    }

    pub(crate) fn usual_budget(&self, paths: usize) -> usize {
        self.runs_for(0.5 / paths as f64).saturating_mul(4).saturating_add(10_000).saturating_mul(paths)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_attempts_on_all_paths_together_keep_the_confidence() {
        let settings = Settings::default();
        // 0.99^468 > 0.009 > 0.99^469.
        assert_eq!(settings.validation_runs(1, 1), 469);
        let doubt: f64 =
            (1..10_000).map(|attempt| 3.0 * 0.99_f64.powi(settings.validation_runs(3, attempt) as i32)).sum();
        assert!((0.0098..0.01).contains(&doubt), "{doubt}");
    }
}
