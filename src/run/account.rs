//! Lets a runner have another beside it, on other spaces of the same box, and answer for that one's runs.

use super::audit::Summary;
use super::{Census, FailedRun, Ledger, Runner};
use crate::problem::Space;
use crate::simulate::Execution;

/// What a runner's runs leave to be booked, checked or reported.
pub(crate) struct Account {
    ledger: Ledger,
    census: Census,
    audits: Vec<(Execution, Summary)>,
    logged_error: Option<FailedRun>,
}

impl<'a> Runner<'a> {
    /// The `ledger` goes on from this one's count.
    pub fn beside<'b>(&self, spaces: &'b [Space<'b>], ledger: Ledger) -> Runner<'b>
    where
        'a: 'b,
    {
        Runner::new(spaces, self.source, self.host, (ledger, self.clock.anew()), self.audit.selection.is_some())
    }

    /// Takes its census, with the worst run for each requirement.
    pub fn close_census(&mut self) -> Census {
        let worst = (0..self.problem.requirements.len()).filter_map(|own| self.witnesses.worst(own));
        self.census.worst_runs.extend(worst.map(|own| own.execution.clone()));
        std::mem::take(&mut self.census)
    }

    pub fn into_account(mut self) -> Account {
        Account {
            census: self.close_census(),
            ledger: self.ledger,
            audits: self.audit.pending,
            logged_error: self.logged_error,
        }
    }

    pub fn take_over(&mut self, Account { ledger, census, audits, logged_error }: Account) {
        (self.ledger.simulations, self.ledger.steps) = (ledger.simulations, self.ledger.steps + ledger.steps);
        self.audit.pending.extend(audits);
        self.ledger.owed = self.audit.pending.len();
        self.logged_error = self.logged_error.take().or(logged_error);
        self.census.take_in(&census);
    }
}
