//! Why a verification ends early.

use crate::simulate::{Execution, Failure};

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
    pub(crate) fn boxed(execution: &Execution, mut failure: Failure) -> Box<Self> {
        let execution = execution.having(failure.taken.take().as_deref()).into_owned();
        Box::new(Self { execution, failure, is_mismatch: false })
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
    /// Each path is to get a tube, and there are too many.
    #[error(
        "the graph has more than {} paths to its vertices, the most that can each get a tube",
        crate::base::limits::PATHS
    )]
    TooManyPaths,
    /// The paper's methods were chosen together with [`RiskOver::Scenario`](crate::RiskOver::Scenario).
    #[error("restarts and the paper's discrepancies learn a tube for each path, and so cannot take all paths together")]
    NeedsPaths,
    /// The paper's methods were chosen for a graph with guards, resets or cycles.
    #[error(
        "restarts and the paper's discrepancies need the paths beforehand, and with guards, `set` or cycles only runs show them"
    )]
    NeedsTimedGraph,
    /// The graph is too large even for its paths to be taken together.
    #[error(
        "with its paths taken together, a graph may have {} vertices, and as many uncertain numbers and choices",
        crate::base::limits::UNCERTAIN_NUMBERS
    )]
    TooLargeToJoin,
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

/// Why simulating stops.
pub(crate) enum Stop {
    /// The next batch would pass the budget.
    Budget,
    /// The runs kept for learning would take too much memory.
    Memory,
    /// The time is up, or too short for a verdict. So many runs of the last batch were made.
    Time {
        done: usize,
    },
    /// A counterexample is confirmed, and no more is wanted.
    FailFast,
    /// A run has had more visits than the box has slots for.
    Outgrown,
    Failed(Box<FailedRun>),
    Refused(VerifyError),
}

impl Stop {
    pub fn failed(execution: &Execution, failure: Failure) -> Self {
        Self::Failed(FailedRun::boxed(execution, failure))
    }

    pub fn not_repeatable(execution: &Execution, what: &str) -> Self {
        let failure = Failure::new(format!(
            "the model does not repeat itself: {what}. Fix its random seeds, and whatever it keeps from one run to the next"
        ));
        Self::Failed(Box::new(FailedRun { execution: execution.clone(), failure, is_mismatch: true }))
    }
}

/// Work that can be skipped is skipped when the budget does not cover it.
pub(crate) fn if_affordable<T: Default>(result: Result<T, Stop>) -> Result<T, Stop> {
    match result {
        Err(Stop::Budget) => Ok(T::default()),
        other => other,
    }
}
