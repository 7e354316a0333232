//! What a verification finds.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Coverage, RiskOver, Settings};
use crate::base::Interval;
use crate::problem::Problem;
use crate::reach::{PathTube, Timeline};
use crate::run::{Census, FailedRun};
use crate::search::{Effort, Influence, Scatter, WorstRun};
use crate::simulate::{Execution, Trace};

/// The answer for one requirement, or for all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// The tubes miss the unsafe set and passed validation. This is statistical: see [`Guarantee`].
    Safe,
    /// An execution breaks a requirement, and did so again when run afresh.
    Unsafe,
    /// Neither could be shown within the budget.
    Unknown,
    /// A simulation failed.
    Error,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Safe => "safe",
            Self::Unsafe => "unsafe",
            Self::Unknown => "unknown",
            Self::Error => "error",
        })
    }
}

/// The result of [`verify`](crate::verify).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The first of error, unsafe and unknown that applies, or else safe.
    pub verdict: Verdict,
    /// Simulations of every kind.
    pub simulations: usize,
    /// Cells that were split or sampled more closely because they touched an unsafe set.
    pub refinements: usize,
    /// What validation established.
    pub guarantee: Guarantee,
    /// One entry for each requirement, in order.
    pub requirements: Vec<Finding>,
    /// One tube for each path to each vertex, or with [`RiskOver::Scenario`] for each vertex.
    /// Empty if the run ended before they were learned.
    pub tubes: Vec<PathTube>,
    /// The simulation that failed, if the verdict is [`Verdict::Error`].
    pub failure: Option<FailedRun>,
    /// Things that the user should know, whatever the verdict.
    pub warnings: Vec<String>,
    /// Where the runs went, if the graph has guards, resets or cycles.
    pub coverage: Option<Coverage>,
    pub(crate) census: Census,
    /// Whether it was given up because a run needed a larger box.
    pub(crate) is_outgrown: bool,
    /// The first run in which the model logged an error and went on, with that line as its message.
    pub(crate) logged_error: Option<FailedRun>,
    /// Whether the time limit cut it short.
    pub(crate) is_late: bool,
    /// Communication steps in all simulations.
    pub(crate) steps: usize,
    /// A few random executions, for plots.
    pub(crate) examples: Vec<(Execution, Trace)>,
    /// The tube over time since the start, if plots were asked for.
    pub(crate) timeline: Option<Timeline>,
    /// For endless repetition, the sets that the claim rests on.
    pub(crate) induction: Option<Induction>,
}

/// With `confidence`, at most `risk` of each path's executions leave the tubes at any sample. The
/// executions are drawn uniformly from the ranges.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Guarantee {
    /// The share of executions that may leave the tubes.
    pub risk: f64,
    /// Whether that is a share of each path's, or of all together.
    #[serde(default)]
    pub over: RiskOver,
    /// The confidence in that share.
    pub confidence: f64,
    /// The fresh executions, over all paths, that stayed inside the final tubes. 0 if the tubes
    /// were not validated, in which case nothing is guaranteed.
    pub runs: usize,
    /// Whether those were all the executions that there are, so that nothing was left to chance.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) exhaustive: bool,
    /// What the runs do show, if the time limit came before a verdict.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub supported: Option<Support>,
}

/// With the guarantee's confidence, at most `risk` of the executions break, at a sample, a requirement that no run has
/// broken. This rests on random runs alone, and says nothing about rare executions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Support {
    /// That share.
    pub risk: f64,
    /// The fresh random executions behind it.
    pub runs: usize,
}

impl Support {
    /// The risk, rounded up to two digits.
    pub(crate) fn percent(self) -> String {
        let unit = 10_f64.powf(self.risk.log10().floor() - 1.0);
        crate::base::words::percent(((self.risk / unit).ceil() * unit).min(1.0))
    }
}

impl Guarantee {
    /// Nothing is guaranteed yet.
    pub(super) fn empty(problem: &Problem, settings: &Settings) -> Self {
        Self {
            risk: settings.risk,
            over: if problem.courses.is_some() { RiskOver::Scenario } else { settings.risk_over },
            confidence: settings.confidence,
            runs: 0,
            exhaustive: false,
            supported: None,
        }
    }
}

/// What was found about one requirement.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The requirement's name.
    pub name: String,
    /// Its own verdict.
    pub verdict: Verdict,
    /// How far it is from being broken.
    pub margin: Margin,
    /// The run that came closest to breaking it. If it is unsafe, this is the counterexample.
    pub worst: Option<WorstRun>,
    /// The uncertain numbers that move the margin, the strongest first.
    pub influences: Vec<Influence>,
    /// That run with all its columns, and perhaps further visits, if plots were asked for.
    pub(crate) plotted: Option<(Execution, Trace)>,
    /// The margins of runs against the strongest of those.
    pub(crate) scatters: Vec<Scatter>,
    /// Why the verdict is unknown, and what to try.
    pub advice: Option<String>,
    /// How hard the search tried.
    pub(crate) search: Effort,
}

/// The distance from breaking a requirement, in its own units; negative once it is broken.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Margin {
    /// By the tubes. `None` if they are missing or unbounded.
    pub bound: Option<f64>,
    /// By the worst run. `None` if the requirement applied in no run.
    pub observed: Option<f64>,
}

/// The sets behind a claim about endless repetition.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Induction {
    /// Whether every `returned` lies within its `candidate`.
    pub contained: bool,
    /// How often the candidate was grown.
    pub growths: usize,
    pub sets: Vec<StateSets>,
}

/// The ranges of one state variable where a round begins.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StateSets {
    pub variable: String,
    /// Before the first round.
    pub entered: Interval,
    /// The set from which a round was verified.
    pub candidate: Interval,
    /// After a round from there; `None` if it is unbounded.
    pub returned: Option<Interval>,
}
