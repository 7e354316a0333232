//! What a verification finds.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::reach::PathTube;
use crate::simulate::{Execution, Failure, Trace};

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
    /// One tube for each path to each vertex. Empty if the run ended before they were learned.
    pub tubes: Vec<PathTube>,
    /// The simulation that failed, if the verdict is [`Verdict::Error`].
    pub failure: Option<FailedRun>,
    /// Things that the user should know, whatever the verdict.
    pub warnings: Vec<String>,
    /// The first run in which the model logged an error and went on, with that line as its message.
    pub(crate) logged_error: Option<FailedRun>,
    /// Communication steps in all simulations.
    pub(crate) steps: usize,
    /// A few random executions, for plots.
    pub(crate) examples: Vec<(Execution, Trace)>,
    /// For endless repetition, the sets that the claim rests on.
    pub(crate) induction: Option<super::Induction>,
}

/// With `confidence`, at most `risk` of each path's executions leave the tubes at any sample. The
/// executions are drawn uniformly from the ranges.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Guarantee {
    /// The share of executions that may leave the tubes.
    pub risk: f64,
    /// The confidence in that share.
    pub confidence: f64,
    /// The fresh executions, over all paths, that stayed inside the final tubes. 0 if the tubes
    /// were not validated, in which case nothing is guaranteed.
    pub runs: usize,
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
    /// Why the verdict is unknown, and what to try.
    pub advice: Option<String>,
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

/// An execution, and the moment at which it comes closest to breaking a requirement or breaks it most.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WorstRun {
    /// The execution, up to the end of the visit in which that happens.
    pub execution: Execution,
    /// The time of that moment.
    pub time: f64,
    /// The samples of a counterexample, from the fresh run that confirmed it.
    pub trace: Option<Trace>,
}

/// How much one uncertain number moves a margin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Influence {
    /// The number: an initial value, `dwell in VERTEX`, or `INPUT in VERTEX`.
    pub name: String,
    /// How much the margin changes as this number alone crosses its range, near the worst run.
    pub effect: f64,
}

/// A simulation that failed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FailedRun {
    /// What was being simulated.
    pub execution: Execution,
    /// What happened.
    pub failure: Failure,
    /// Whether the run came to its end, and only differs from another of the same execution.
    pub(crate) is_mismatch: bool,
}

impl FailedRun {
    pub(crate) fn boxed(execution: &Execution, failure: Failure) -> Box<Self> {
        Box::new(Self { execution: execution.clone(), failure, is_mismatch: false })
    }
}

/// Why a verification cannot be carried out.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum VerifyError {
    /// The risk or the confidence is not between 0 and 1.
    #[error("the {0} must lie strictly between 0 and 1")]
    Probability(&'static str),
    /// Restarting needs the state, and the problem declares none.
    #[error("restarting from a state needs the model's whole state, and none is declared")]
    NoState,
    /// The declared state is not the whole state.
    #[error(
        "the model has hidden state, or depends on the time since the start: restarted at time {time:.4} from the declared state, `{variable}` differs from the unbroken run by {difference:.3e}"
    )]
    HiddenState {
        /// The variable that differs.
        variable: String,
        /// When the run was restarted.
        time: f64,
        /// By how much it differs.
        difference: f64,
    },
}
