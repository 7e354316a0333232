//! How long runs take, and whether there is time for more.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::base::deadline::Deadline;

/// After this share of the time, a verdict is given up if even this share of the runs that it needs would not fit.
const PATIENCE: f64 = 0.6;
const OPTIMISM: f64 = 0.8;
/// The pace follows about so many of the latest runs.
const MEMORY: usize = 32;

pub(crate) struct Clock {
    deadline: Deadline,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    runs: usize,
    /// The seconds that a run takes on its lane.
    pace: f64,
    /// The runs that a verdict still needs, and whether those are the ones being made.
    needed: usize,
    counts_down: bool,
}

impl Clock {
    pub fn new(deadline: Deadline) -> Self {
        Self { deadline, state: Mutex::default() }
    }

    /// One with the same deadline, which has seen no run.
    pub(super) fn anew(&self) -> Self {
        Self::new(self.deadline)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn note(&self, time: Duration) {
        let mut state = self.state();
        state.runs += 1;
        state.pace += (time.as_secs_f64() - state.pace) / state.runs.min(MEMORY) as f64;
        state.needed = state.needed.saturating_sub(usize::from(state.counts_down));
    }

    /// A verdict needs so many more runs. They are the next ones if it `counts_down`.
    pub fn expect(&self, needed: usize, counts_down: bool) {
        let mut state = self.state();
        (state.needed, state.counts_down) = (needed, counts_down);
    }

    /// How many runs one lane makes in some `time`, once that is known.
    pub fn runs_in(&self, time: Duration) -> Option<usize> {
        let state = self.state();
        (state.runs > 0).then(|| (time.as_secs_f64() / state.pace) as usize)
    }

    /// How many more one lane can make.
    pub fn runs_left(&self) -> usize {
        self.deadline.left().and_then(|left| self.runs_in(left)).unwrap_or(usize::MAX)
    }

    pub fn is_up(&self) -> bool {
        self.deadline.has_passed()
    }

    /// Whether what time is left is better spent on random runs, since no verdict can be had.
    pub(super) fn is_short(&self, lanes: usize) -> bool {
        let needed = || (OPTIMISM * self.state().needed as f64) as usize;
        self.deadline.is_past(PATIENCE) && (self.is_up() || self.runs_left() < needed().div_ceil(lanes))
    }
}
