//! What the pools of one scenario have in common.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use crate::base::deadline::Deadline;
use crate::simulate::Failure;

#[derive(Clone, Default)]
pub(crate) struct Site {
    /// The time that one run may take.
    pub timeout: Duration,
    pub deadline: Deadline,
    is_called_off: Arc<AtomicBool>,
    lost: Arc<AtomicUsize>,
}

impl Site {
    pub fn new(timeout: Duration) -> Self {
        Self { timeout, ..Self::default() }
    }

    /// Whether runs are no longer wanted. Those under way are then ended, and fail.
    pub(super) fn is_over(&self) -> bool {
        self.deadline.has_passed() || self.is_called_off.load(Ordering::Relaxed)
    }

    /// The same site, whose runs can be called off on their own.
    pub fn apart(&self) -> Self {
        Self { is_called_off: Arc::default(), ..self.clone() }
    }

    pub fn call_off(&self) {
        self.is_called_off.store(true, Ordering::Relaxed);
    }

    pub(super) fn note_lost(&self, workers: usize) {
        self.lost.fetch_add(workers, Ordering::Relaxed);
    }

    /// How many workers something else has ended since this was last asked.
    pub fn take_lost(&self) -> usize {
        self.lost.swap(0, Ordering::Relaxed)
    }

    pub(super) fn ended() -> Failure {
        Failure::new("the run was ended, because the time was up")
    }
}
