//! Keeps the runs that cost more than reading them back. Nothing that goes wrong here stops a verification.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::database::{self, Database, Full, Row};
use crate::base::digest::Hash;
use crate::simulate::Trace;

/// A run is slow if it takes longer than this, and so much more for each of its values.
const SLOW_SECONDS: f64 = 6e-4;
const SLOW_SECONDS_A_VALUE: f64 = 4e-7;
/// Runs are stored while most of about so many are slow. So a busy machine does not store those of a fast model.
const VOTERS: isize = 8;

/// The stored runs of an output folder.
pub(crate) struct Store {
    path: PathBuf,
    /// In bytes.
    limit: u64,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Opened when it is first needed.
    database: Option<Database>,
    is_given_up: bool,
    was_replaced: bool,
    warnings: Vec<String>,
}

impl State {
    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

impl Store {
    pub fn new(path: PathBuf, limit: u64) -> Self {
        Self { path, limit, state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives what the user should hear of it.
    pub fn close(&self) -> Vec<String> {
        std::mem::take(&mut *self.state())
            .warnings
            .iter()
            .map(|warning| format!("{}: {warning}", self.path.display()))
            .collect()
    }

    /// Does some `work`, if there is a file or it `creates` one. A damaged file is replaced, once.
    fn with<T>(&self, creates: bool, work: impl FnOnce(&Database) -> rusqlite::Result<T>) -> Option<T> {
        let state = &mut *self.state();
        if state.is_given_up || self.limit == 0 || !(creates || state.database.is_some() || self.path.exists()) {
            return None;
        }
        let done = match &mut state.database {
            Some(database) => work(database),
            none => Database::open(&self.path, self.limit).and_then(|database| work(none.insert(database))),
        };
        let error = match done {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        if database::is_damage(&error) {
            state.database = None;
            database::remove(&self.path);
            state.is_given_up = std::mem::replace(&mut state.was_replaced, true);
            state.warn("it was damaged, so its runs were dropped and made again".into());
        } else {
            state.is_given_up = state.database.is_none();
            state.warn(format!("some runs were not stored: {error}"));
        }
        None
    }

    fn put(&self, scope: &Hash, key: &Hash, trace: &Trace) -> bool {
        let data = trace.packed();
        let is_possible =
            self.limit > 0 && database::has_room(self.path.parent().unwrap_or(Path::new(".")), data.len());
        let put = if is_possible {
            self.with(true, |database| database.put(scope, key, &data))
        } else {
            Some(Err(Full::Disk))
        };
        if let Some(Err(full)) = put.filter(|_| self.limit > 0) {
            let why = if full == Full::Disk { "the disk is nearly full" } else { "it has reached `--store-limit`" };
            self.state().warn(format!("some runs were not stored, because {why}"));
        }
        put == Some(Ok(()))
    }
}

/// The stored runs of one scope: the same program and FMUs, which behave as they did then.
pub(crate) struct Shelf {
    store: Arc<Store>,
    scope: Hash,
    is_read: bool,
    is_stocked: AtomicBool,
    /// By how many the slow runs outnumber the others.
    votes: AtomicIsize,
    reused: AtomicUsize,
}

fn is_slow(trace: &Trace) -> bool {
    trace.remarks.seconds > SLOW_SECONDS + SLOW_SECONDS_A_VALUE * trace.values().len() as f64
}

impl Shelf {
    /// If it `starts_anew`, what it has is dropped, and nothing is read.
    pub fn new(store: Arc<Store>, scope: Hash, starts_anew: bool) -> Self {
        let (is_stocked, reused) = Default::default();
        // The first run of a process is often slow, whatever the model.
        let shelf = Self { store, scope, is_read: !starts_anew, is_stocked, votes: AtomicIsize::new(-3), reused };
        if starts_anew {
            shelf.forget();
        }
        let is_stocked = shelf.store.with(false, |database| database.has_any(&scope));
        shelf.is_stocked.store(is_stocked == Some(true), Ordering::Relaxed);
        shelf
    }

    pub(super) fn scope(&self) -> &Hash {
        &self.scope
    }

    pub fn forget(&self) {
        self.store.with(false, |database| database.forget(&self.scope));
    }

    /// The runs of earlier commands that have been read.
    pub fn reused(&self) -> usize {
        self.reused.load(Ordering::Relaxed)
    }

    /// Whether it is worth looking anything up.
    pub(super) fn is_stocked(&self) -> bool {
        self.is_read && self.is_stocked.load(Ordering::Relaxed)
    }

    pub(super) fn has(&self, key: &Hash) -> bool {
        self.is_stocked() && self.store.with(false, |database| database.has(key)) == Some(true)
    }

    pub(super) fn get(&self, key: &Hash) -> Option<Trace> {
        match self.is_stocked().then(|| self.store.with(false, |database| database.get(key)))?? {
            Row::Missing => None,
            Row::Damaged => {
                self.store.state().warn("some of its runs were damaged, and were made again".into());
                None
            }
            Row::Found(data, is_earlier) => {
                self.reused.fetch_add(usize::from(is_earlier), Ordering::Relaxed);
                Trace::unpacked(&data)
            }
        }
    }

    /// Counts the vote of a run that has been made.
    pub(super) fn is_worth_storing(&self, trace: &Trace) -> bool {
        let vote = |votes: isize| Some((votes + if is_slow(trace) { 1 } else { -1 }).clamp(-VOTERS, VOTERS));
        self.votes.fetch_update(Ordering::Relaxed, Ordering::Relaxed, vote).ok().and_then(vote) > Some(0)
    }

    pub(super) fn put(&self, key: impl FnOnce() -> Hash, trace: &Trace) {
        if self.is_worth_storing(trace) && self.store.put(&self.scope, &key(), trace) {
            self.is_stocked.store(true, Ordering::Relaxed);
        }
    }
}
