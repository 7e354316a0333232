//! The budget of simulations.

use crate::simulate::Execution;

/// Every run is booked here.
pub(crate) struct Ledger {
    pub budget: usize,
    pub simulations: usize,
    pub steps: usize,
    /// What the closing checks take.
    closing: usize,
    /// Held back for later stages, and owed to audits of runs that have been made.
    reserve: usize,
    pub(super) owed: usize,
}

impl Ledger {
    pub fn new(budget: usize, spent: usize, closing: usize) -> Self {
        Self { budget, simulations: spent, steps: 0, closing, reserve: closing, owed: 0 }
    }

    /// Books the runs that are `done`, and one more if the next `has_failed`.
    pub(super) fn book<'e>(&mut self, done: impl ExactSizeIterator<Item = &'e Execution>, has_failed: bool) {
        self.simulations += done.len() + usize::from(has_failed);
        self.steps += done.map(Execution::steps).sum::<usize>();
    }

    /// What the present stage may still spend.
    pub fn available(&self) -> usize {
        self.budget.saturating_sub(self.simulations).saturating_sub(self.reserve + self.owed)
    }

    /// Keeps back only what the closing checks take.
    pub fn release(&mut self) {
        self.reserve = self.closing;
    }

    /// Keeps enough for a validation of this `cost` and a failed attempt, if the budget allows for it at all.
    pub fn hold_back_validation(&mut self, cost: usize) {
        self.release();
        if let Some(spare) = self.available().checked_sub(cost) {
            self.reserve += cost + (cost / 4).min(spare / 2);
        }
    }

    /// Lets the closing checks spend what was kept for them.
    pub fn close(&mut self) {
        self.reserve = 0;
    }
}
