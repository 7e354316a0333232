//! The order in which scenarios take their turns, and the time that each gets.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use crate::base::deadline::Deadline;
use crate::report::Record;

/// Runs that take this many seconds are stored, so a second turn soon gets as far as the first.
const STORED: f64 = 0.002;

/// Each scenario, with what its first turn has left if that was cut short.
pub(super) struct Queue<I, F> {
    waiting: Mutex<VecDeque<(I, Option<F>)>>,
    jobs: usize,
    /// Whether there are more scenarios than start at once.
    is_crowded: bool,
    /// Of the whole command.
    deadline: Deadline,
}

pub(super) struct Turn<I, F> {
    pub item: I,
    pub earlier: Option<F>,
    pub deadline: Deadline,
    /// Whether that leaves time to others.
    pub is_shortened: bool,
}

impl<I, F> Queue<I, F> {
    pub fn new(items: impl ExactSizeIterator<Item = I>, jobs: usize, deadline: Deadline) -> Self {
        let is_crowded = items.len() > jobs;
        Self { waiting: Mutex::new(items.map(|item| (item, None)).collect()), jobs, is_crowded, deadline }
    }

    /// While others have had no turn it gets half of the time at most. Most finish early, so it is more than an equal part.
    pub fn next(&self) -> Option<Turn<I, F>> {
        let mut waiting = self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        let (item, earlier) = waiting.pop_front()?;
        let others = waiting.iter().filter(|(_, earlier)| earlier.is_none()).count();
        let is_shortened = others > 0 && self.is_crowded;
        let share = if is_shortened { (4.0 / (1 + others.div_ceil(self.jobs)) as f64).min(0.5) } else { 1.0 };
        Some(Turn { item, earlier, deadline: self.deadline.part(share), is_shortened })
    }

    pub fn put_back(&self, item: I, earlier: F) {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner).push_back((item, Some(earlier)));
    }

    /// Whether a second turn is likely to get further than the one that left this result.
    pub fn has_time_to_improve(&self, record: &Record) -> bool {
        let is_stored = record.seconds > STORED * record.simulations as f64;
        self.deadline
            .left()
            .is_some_and(|left| left.as_secs_f64() > record.seconds * if is_stored { 0.25 } else { 1.0 })
    }
}
