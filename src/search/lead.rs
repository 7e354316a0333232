//! Signs that a fit and a local search may have missed the worst run.

use serde::{Deserialize, Serialize};

/// Each is followed by a global search before anything is called safe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Lead {
    Branches,
    Discrete,
    Guards,
    Plateau,
    Misfit,
    Stall,
    Surprise,
    Tail,
    Temporal,
    Varying,
}

impl Lead {
    /// Gives whether it is new there.
    pub(super) fn add_to(self, leads: &mut Vec<Self>) -> bool {
        let is_new = !leads.contains(&self);
        leads.extend(is_new.then_some(self));
        is_new
    }

    /// It follows "because".
    pub fn reason(self) -> &'static str {
        match self {
            Self::Branches => "all paths are taken together",
            Self::Discrete => "some numbers are discrete",
            Self::Guards => "the switches differ from run to run",
            Self::Plateau => "the margin moves in steps",
            Self::Misfit => "no smooth fit predicts the runs",
            Self::Stall => "the tube could not be drawn clear of the limit",
            Self::Surprise => "a run was worse than the first search found",
            Self::Temporal => "it is judged on whole runs",
            Self::Varying => "some inputs vary",
            Self::Tail => "a few runs were far worse than the rest",
        }
    }
}
