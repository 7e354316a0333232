//! Watches every worker from outside: ends one whose run takes too long, and all of them on Ctrl-C.

use std::fs::File;
use std::io;
use std::process::{Child, Command, ExitStatus};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError, Weak};
use std::time::Duration;

use super::Site;
use crate::fmi::process;

const TICK: Duration = Duration::from_millis(25);

/// The living workers; `None` once the program is being interrupted.
static WATCHED: Mutex<Option<Vec<Weak<Watched>>>> = Mutex::new(Some(Vec::new()));

pub(super) struct Watched {
    progress: File,
    site: Site,
    state: Mutex<State>,
}

struct State {
    child: Child,
    /// While it has work: the runs that it had started at the last tick, and for how long that has been so.
    /// Ticks are counted, so a suspended program does not time out on waking.
    clock: Option<(u64, Duration)>,
    timed_out: bool,
    status: Option<ExitStatus>,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The program is on its way out, and must not report the workers' deaths as the model's fault.
fn wait_for_the_end() -> ! {
    loop {
        std::thread::park();
    }
}

/// Lets nothing be concluded from what an interruption brings about.
pub(super) fn wait_if_interrupted() {
    if lock(&WATCHED).is_none() {
        wait_for_the_end()
    }
}

impl Watched {
    /// Starts a worker, and lets `connect` take its pipes.
    pub fn spawn<T>(
        command: &mut Command,
        progress: File,
        site: Site,
        connect: impl FnOnce(&mut Child) -> T,
    ) -> io::Result<(Arc<Self>, T)> {
        static WATCHER: Once = Once::new();
        WATCHER.call_once(|| drop(std::thread::spawn(watch)));
        process::set_apart(command);
        let mut guard = lock(&WATCHED);
        let Some(all) = guard.as_mut() else {
            drop(guard);
            wait_for_the_end()
        };
        let mut child = command.spawn()?;
        let pipes = connect(&mut child);
        let watched = Arc::new(Self {
            progress,
            site,
            state: Mutex::new(State { child, clock: None, timed_out: false, status: None }),
        });
        all.retain(|other| other.strong_count() > 0);
        all.push(Arc::downgrade(&watched));
        Ok((watched, pipes))
    }

    pub fn runs_started(&self) -> u64 {
        self.progress.metadata().map_or(0, |metadata| metadata.len())
    }

    pub fn set_busy(&self, is_busy: bool) {
        lock(&self.state).clock = is_busy.then_some((u64::MAX, Duration::ZERO));
    }

    /// Ends the worker if it still lives. Gives how it ended, and whether it had run out of time.
    pub fn end(&self) -> (Option<ExitStatus>, bool) {
        let ended = lock(&self.state).end();
        wait_if_interrupted();
        ended
    }
}

impl State {
    fn end(&mut self) -> (Option<ExitStatus>, bool) {
        if self.status.is_none() {
            process::kill(&mut self.child);
            self.status = self.child.wait().ok();
        }
        (self.status, self.timed_out)
    }
}

fn watch() {
    loop {
        std::thread::sleep(TICK);
        let all: Vec<_> = lock(&WATCHED).iter().flatten().filter_map(Weak::upgrade).collect();
        for watched in all {
            let mut state = lock(&watched.state);
            let Some((seen, waited)) = state.clock else { continue };
            let started = watched.runs_started();
            let waited = if started == seen { waited + TICK } else { Duration::ZERO };
            state.clock = Some((started, waited));
            if (waited >= watched.site.timeout || watched.site.is_over()) && state.status.is_none() {
                state.timed_out = true;
                state.end();
            }
        }
    }
}

/// Ends every worker, and lets no other start.
pub(super) fn end_all() {
    let all = lock(&WATCHED).take();
    for watched in all.into_iter().flatten().filter_map(|watched| watched.upgrade()) {
        lock(&watched.state).end();
    }
}
