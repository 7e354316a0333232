//! Makes runs that are known to come on lanes that would stand idle. No result depends on whether it has.

use std::collections::{HashMap, VecDeque};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::base::digest::Hash;
use crate::simulate::{Failure, Trace};

pub(super) type Job = Box<dyn FnOnce() -> Result<Trace, Failure> + Send>;

/// When a run will be asked for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum When {
    Soon,
    /// Such runs leave a share of the lanes to all others.
    Later,
}

const LEFT_BY_LATER: usize = 4;

enum Task {
    Queued(Job),
    Running,
    Done(Result<Trace, Failure>),
}

#[derive(Default)]
struct State {
    tasks: HashMap<Hash, Task>,
    soon: VecDeque<Hash>,
    later: VecDeque<Hash>,
    /// The lanes that are in use, those of them that work ahead, and the threads that wait for one.
    busy: usize,
    ahead: usize,
    waiting: usize,
    is_closed: bool,
}

pub(super) struct Ahead {
    pub lanes: usize,
    state: Mutex<State>,
    /// For those who ask for runs, and for the threads that work ahead.
    has_changed: Condvar,
    has_work: Condvar,
}

impl Ahead {
    pub fn new(lanes: usize) -> Self {
        Self { lanes, state: Mutex::default(), has_changed: Condvar::new(), has_work: Condvar::new() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, key: Hash, when: When, job: Job) {
        let state = &mut *self.state();
        state.tasks.entry(key).or_insert_with(|| {
            if when == When::Soon { &mut state.soon } else { &mut state.later }.push_back(key);
            Task::Queued(job)
        });
        self.has_work.notify_one();
    }

    /// Whether a run has been begun. If not, it is now left to the caller.
    pub fn has_begun(&self, key: &Hash) -> bool {
        let mut state = self.state();
        if matches!(state.tasks.get(key), Some(Task::Queued(_))) {
            state.tasks.remove(key);
        }
        state.tasks.contains_key(key)
    }

    /// The result of a run that has been begun.
    pub fn take(&self, key: &Hash) -> Option<Result<Trace, Failure>> {
        let is_running = |state: &mut State| matches!(state.tasks.get(key), Some(Task::Running));
        let mut state = self.has_changed.wait_while(self.state(), is_running).unwrap_or_else(PoisonError::into_inner);
        if let Some(Task::Done(result)) = state.tasks.remove(key) { Some(result) } else { None }
    }

    /// Does work that is asked for now, on the next lane to come free.
    pub fn on_a_lane<T>(&self, work: impl FnOnce() -> T) -> T {
        let mut state = self.state();
        state.waiting += 1;
        let is_full = |state: &mut State| state.ahead > 0 && state.busy >= self.lanes;
        let mut state = self.has_changed.wait_while(state, is_full).unwrap_or_else(PoisonError::into_inner);
        (state.waiting, state.busy) = (state.waiting - 1, state.busy + 1);
        drop(state);
        let result = work();
        self.state().busy -= 1;
        self.has_work.notify_one();
        result
    }

    /// Works ahead on this thread until it is closed.
    pub fn serve(&self) {
        let mut state = self.state();
        while !state.is_closed {
            let Some((key, job)) = self.next(&mut state) else {
                state = self.has_work.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            (state.busy, state.ahead) = (state.busy + 1, state.ahead + 1);
            drop(state);
            self.has_work.notify_one();
            let result = job();
            state = self.state();
            (state.busy, state.ahead) = (state.busy - 1, state.ahead - 1);
            state.tasks.insert(key, Task::Done(result));
            self.has_changed.notify_all();
        }
    }

    fn next(&self, state: &mut State) -> Option<(Hash, Job)> {
        while state.busy + state.waiting < self.lanes {
            let has_room = state.ahead < self.lanes - self.lanes / LEFT_BY_LATER;
            let key = state.soon.pop_front().or_else(|| has_room.then(|| state.later.pop_front())?)?;
            if let Some(task @ Task::Queued(_)) = state.tasks.get_mut(&key)
                && let Task::Queued(job) = std::mem::replace(task, Task::Running)
            {
                return Some((key, job));
            }
        }
        None
    }

    pub fn close(&self) {
        self.state().is_closed = true;
        self.has_work.notify_all();
    }
}
