//! Shows how far a run has come, and gives each scenario its share of the cores.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak, mpsc};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::tracker::{self, Tracker};
use crate::base::text::printable;

/// How often a terminal's lines are renewed.
const TICK: Duration = Duration::from_millis(100);
/// Without a terminal: when a scenario gets its first line, and the longest time between two. The time doubles in between.
const FIRST_LINE: Duration = Duration::from_secs(10);
const LONGEST_SILENCE: Duration = Duration::from_secs(120);
/// The scenarios whose state a terminal shows at once.
const SHOWN: usize = 6;

pub(super) struct Progress {
    /// Only on a terminal.
    bar: Option<ProgressBar>,
    scenarios: usize,
    jobs: usize,
    started: Instant,
    /// Scenarios that are running or waiting.
    unfinished: Arc<AtomicUsize>,
    /// Each that has begun, with the age at which it gets its next line.
    running: Mutex<Vec<(Weak<Tracker>, Duration)>>,
}

impl Progress {
    pub fn new(scenarios: usize, jobs: usize) -> Self {
        let style = ProgressStyle::with_template("{msg}").unwrap_or_else(|_| ProgressStyle::default_spinner());
        let bar = std::io::stderr().is_terminal().then(|| ProgressBar::new_spinner().with_style(style));
        let unfinished = Arc::new(AtomicUsize::new(scenarios));
        Self { bar, scenarios, jobs, started: Instant::now(), unfinished, running: Mutex::default() }
    }

    /// Follows a scenario for as long as the tracker lives.
    pub fn follow(&self, name: &str) -> Arc<Tracker> {
        let tracker = Arc::new(Tracker::new(name, self.jobs, Arc::clone(&self.unfinished)));
        self.running.lock().unwrap_or_else(PoisonError::into_inner).push((Arc::downgrade(&tracker), FIRST_LINE));
        tracker
    }

    /// Counts a scenario as finished, and lets `report` print above the bar. It is told how many are done.
    pub fn finished(&self, report: impl FnOnce(usize)) {
        let done = self.scenarios + 1 - self.unfinished.fetch_sub(1, Ordering::Relaxed);
        match &self.bar {
            Some(bar) => bar.suspend(|| report(done)),
            None => report(done),
        }
    }

    /// Prints above the bar.
    pub fn say(&self, text: &str) {
        let note = || crate::base::text::note(text);
        self.bar.as_ref().map_or_else(note, |bar| bar.suspend(note));
    }

    /// Does `work`, and shows its progress meanwhile.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        std::thread::scope(|scope| {
            let (_is_working, has_ended) = mpsc::channel::<()>();
            scope.spawn(move || {
                while has_ended.recv_timeout(TICK) == Err(mpsc::RecvTimeoutError::Timeout) {
                    self.show();
                }
            });
            work()
        })
    }

    fn show(&self) {
        let mut running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        running.retain(|(tracker, _)| tracker.strong_count() > 0);
        let living = running.iter_mut().filter_map(|(tracker, due)| Some((tracker.upgrade()?, due)));
        if let Some(bar) = &self.bar {
            let lines = living.take(SHOWN).map(|(tracker, _)| printable(&tracker.line()).replace('\n', " "));
            return bar.set_message(self.overall().into_iter().chain(lines).collect::<Vec<_>>().join("\n"));
        }
        for (tracker, due) in living.filter(|(tracker, due)| tracker.age() >= **due) {
            *due = tracker.age() + (*due).min(LONGEST_SILENCE);
            crate::base::text::note(&tracker.line());
        }
    }

    fn overall(&self) -> Option<String> {
        let (left, elapsed) = (self.unfinished.load(Ordering::Relaxed), self.started.elapsed());
        let done = self.scenarios - left;
        let rest = (done >= self.jobs).then(|| elapsed.mul_f64(left as f64 / done as f64));
        let rest = rest.map(|rest| format!(", about {} left", tracker::span(rest))).unwrap_or_default();
        (self.scenarios > 1)
            .then(|| format!("{done} of {} scenarios in {}{rest}", self.scenarios, tracker::span(elapsed)))
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
