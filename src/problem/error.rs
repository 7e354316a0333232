//! What can be wrong with a problem.

use crate::base::{Interval, limits, words};
use crate::graph::GraphError;
use crate::requirement::ExprError;

/// Why a problem cannot be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ProblemError {
    /// The step or the horizon is not a positive number.
    #[error("the {0} must be a positive number of seconds")]
    Time(&'static str),
    /// A run would be too long.
    #[error("a run would take {steps} steps of {}; the limits are {} steps and {} values", words::count(*.variables, "variable"), limits::STEPS, limits::RUN_VALUES)]
    TooManySamples {
        /// Steps in the longest run.
        steps: usize,
        /// Values in each sample.
        variables: usize,
    },
    /// A path has too many uncertain numbers.
    #[error("a path has {0} uncertain numbers; the limit is {limit}", limit = limits::UNCERTAIN_NUMBERS)]
    TooManyUncertain(usize),
    /// A range is reversed or not finite.
    #[error("the range {range} of `{name}` must go from a low number to a high one")]
    Range {
        /// Whose range it is.
        name: String,
        /// The range.
        range: Interval,
    },
    /// An input that varies would be chosen too often, or not at a positive interval and rate.
    #[error("`{name}` would take {pieces} values in a visit, and the limit is {limit}; its interval and rate must also be positive", limit = limits::UNCERTAIN_NUMBERS)]
    Pieces {
        /// The input.
        name: String,
        /// How many values it would take.
        pieces: usize,
    },
    /// A distribution has no positive spread, or next to no weight on its range.
    #[error("the distribution of `{0}` does not fit its range")]
    Distribution(String),
    /// A name was not declared.
    #[error("there is no {kind} `{name}`")]
    Unknown {
        /// What the name should stand for.
        kind: &'static str,
        /// The name.
        name: String,
    },
    /// A name was declared twice.
    #[error("the {kind} `{name}` is declared twice")]
    Duplicate {
        /// What the name stands for.
        kind: &'static str,
        /// The name.
        name: String,
    },
    /// There are several modes and no graph.
    #[error("there are several modes, but no graph says in which order they come")]
    NoGraph,
    /// There is nothing to verify.
    #[error("there is no requirement to verify")]
    NoRequirement,
    /// A requirement would never be checked, and so would pass for the wrong reason.
    #[error(
        "requirement `{0}` would never be checked: no execution reaches its modes and times, or the end of its windows, by the horizon"
    )]
    NeverChecked(String),
    /// A requirement that is judged at time 0 looks further ahead than the horizon.
    #[error("requirement `{name}` looks {needed} s ahead, and the horizon is {horizon} s")]
    PastHorizon {
        /// The requirement.
        name: String,
        /// The seconds that its windows take.
        needed: f64,
        /// The horizon.
        horizon: f64,
    },
    /// A requirement that is judged at time 0 is confined to modes.
    #[error("requirement `{0}` is judged once, at time 0, so it cannot be confined to modes")]
    HoldsInModes(String),
    /// A signal cannot be read.
    #[error("signal `{name}`: {source}")]
    Signal {
        /// The signal.
        name: String,
        /// What is wrong with it.
        source: ExprError,
    },
    /// A requirement cannot be read.
    #[error("requirement `{name}`: {source}")]
    Expression {
        /// The requirement.
        name: String,
        /// What is wrong with it.
        source: ExprError,
    },
    /// A guard or a reset cannot be read.
    #[error("the switch `{edge}`: {source}")]
    Switch {
        /// The edge, as in `cruise → brake`.
        edge: String,
        /// What is wrong with it.
        source: ExprError,
    },
    /// The graph is too large.
    #[error(transparent)]
    Graph(#[from] GraphError),
}
