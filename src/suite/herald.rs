//! The host of one scenario's verification: it keeps the tracker up to date, and prints what cannot wait for the result.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::progress::Progress;
use super::tracker::Tracker;
use crate::base::words;
use crate::report::{self, Walk};
use crate::run::{Confirmed, Host, Outlook, Stage};
use crate::scenario::Scenario;

/// Further counterexamples are left to the result.
const MOST_TOLD: usize = 10;

pub(super) struct Herald<'a> {
    pub tracker: &'a Tracker,
    pub scenario: &'a Scenario,
    pub progress: &'a Progress,
    pub told: AtomicUsize,
}

impl<'a> Herald<'a> {
    /// One that tells of no counterexample.
    pub fn quiet(tracker: &'a Tracker, scenario: &'a Scenario, progress: &'a Progress) -> Self {
        Self { tracker, scenario, progress, told: AtomicUsize::new(MOST_TOLD) }
    }
}

impl Host for Herald<'_> {
    fn lanes(&self) -> usize {
        self.tracker.lanes()
    }

    fn stage(&self, stage: Stage) {
        self.tracker.stage(stage);
    }

    fn expect(&self, outlook: Outlook) {
        self.tracker.expect(outlook);
    }

    fn simulated(&self) {
        self.tracker.simulated();
    }

    fn found(&self, requirement: usize, margin: f64, share: f64) {
        self.tracker.found(requirement, margin, share);
    }

    fn broken(&self, counterexample: &Confirmed) {
        if self.told.fetch_add(1, Ordering::Relaxed) < MOST_TOLD {
            let name = &self.scenario.problem.requirements[counterexample.score.requirement].statement.name;
            let steps = Walk::of(self.scenario, &counterexample.execution).lines();
            let steps: String = steps.iter().map(|line| report::wrapped(line, "    ")).collect();
            let time = words::number(counterexample.time());
            self.say(&format!("found a counterexample, which breaks `{name}` at {time} s:\n{}", steps.trim_end()));
        }
    }

    fn say(&self, text: &str) {
        self.progress.say(&format!("{}: {text}", self.scenario.document.name));
    }
}
