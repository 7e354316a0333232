//! What the pools of one scenario have in common.

use std::time::Duration;

use crate::base::deadline::Deadline;
use crate::simulate::Failure;

#[derive(Clone, Default)]
pub(crate) struct Site {
    /// The time that one run may take.
    pub timeout: Duration,
    pub deadline: Deadline,
}

impl Site {
    pub fn new(timeout: Duration) -> Self {
        Self { timeout, ..Self::default() }
    }

    /// Whether runs are no longer wanted. Those under way are then ended, and fail.
    pub(super) fn is_over(&self) -> bool {
        self.deadline.has_passed()
    }

    pub(super) fn ended() -> Failure {
        Failure::new("the run was ended, because the time was up")
    }
}
