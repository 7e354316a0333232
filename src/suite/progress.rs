//! The progress bar, and each scenario's share of the cores.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::run::Host;

pub(super) struct Progress {
    /// Only on a terminal.
    bar: Option<ProgressBar>,
    /// With several scenarios the bar counts them, and with one its simulations.
    is_suite: bool,
    jobs: usize,
    /// Scenarios that are running or waiting.
    unfinished: AtomicUsize,
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ")
}

impl Progress {
    pub fn new(scenarios: usize, jobs: usize) -> Self {
        let bar = std::io::stderr().is_terminal().then(|| {
            let bar = ProgressBar::new(scenarios as u64)
                .with_style(style("{spinner} [{bar:30}] {pos}/{len} scenarios, {elapsed}"));
            bar.enable_steady_tick(Duration::from_millis(100));
            bar
        });
        Self { bar, is_suite: scenarios > 1, jobs, unfinished: AtomicUsize::new(scenarios) }
    }

    /// Counts a scenario as finished, and lets `report` print above the bar.
    pub fn finished(&self, report: impl FnOnce()) {
        self.unfinished.fetch_sub(1, Ordering::Relaxed);
        match &self.bar {
            Some(bar) => {
                bar.inc(1);
                bar.suspend(report);
            }
            None => report(),
        }
    }

    fn own_bar(&self) -> Option<&ProgressBar> {
        self.bar.as_ref().filter(|_| !self.is_suite)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

impl Host for Progress {
    /// One core each while scenarios wait, and more as the last ones finish.
    fn lanes(&self) -> usize {
        self.jobs.div_ceil(self.unfinished.load(Ordering::Relaxed).max(1))
    }

    fn stage(&self, name: &'static str, simulations: Option<usize>) {
        let Some(bar) = self.own_bar() else { return };
        bar.set_message(name);
        bar.set_length(bar.position() + simulations.unwrap_or(0) as u64);
        bar.set_style(style(match simulations {
            Some(_) => "{spinner} {msg} [{bar:30}] {pos}/{len} simulations, {elapsed}",
            None => "{spinner} {msg}: {pos} simulations, {elapsed}",
        }));
    }

    fn simulated(&self) {
        self.own_bar().iter().for_each(|bar| bar.inc(1));
    }
}
