//! The executions that a worker has been sent, from which a failure that needs them can be brought about again.

use super::protocol::{Batch, receive, send};
use crate::simulate::Execution;

/// Some hundred thousand executions.
const MOST_BYTES: usize = 16 << 20;

/// The batches as they were sent. Later ones are not kept.
#[derive(Default)]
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
