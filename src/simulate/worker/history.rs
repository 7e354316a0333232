//! The executions that a worker has been sent, from which a failure that needs them can be brought about again.

use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::protocol::{Batch, receive, send};
use super::watch::lock;
use crate::simulate::Execution;

/// Some hundred thousand executions.
const MOST_BYTES: usize = 16 << 20;

/// The batches as they were sent. Later ones are not kept.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct History(Vec<u8>);

impl History {
    pub fn add(&mut self, batch: &[Execution]) {
        if self.0.len() < MOST_BYTES {
            // Writing to memory cannot fail.
            let _ = send(&mut self.0, batch);
        }
    }

    pub fn executions(&self) -> impl Iterator<Item = Execution> {
        let mut rest = &self.0[..];
        std::iter::from_fn(move || receive::<Batch>(&mut rest).ok()).flatten()
    }
}

/// More failures than this do not come about together, short of that many cores.
const KEPT_FAILURES: usize = 64;

/// A worker's history, and the runs that it had started when it failed.
pub(super) type Past = (History, usize);

/// The last few executions that failed.
#[derive(Default)]
pub(super) struct Failures(Mutex<Vec<(Execution, Past)>>);

impl Failures {
    pub fn note(&self, execution: &Execution, past: Past) {
        let mut failures = lock(&self.0);
        failures.push((execution.clone(), past));
        let excess = failures.len().saturating_sub(KEPT_FAILURES);
        failures.drain(..excess);
    }

    pub fn take(&self, execution: &Execution) -> Option<Past> {
        let mut failures = lock(&self.0);
        let index = failures.iter().rposition(|(failed, _)| failed.key() == execution.key())?;
        Some(failures.remove(index).1)
    }
}
