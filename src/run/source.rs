//! Where a verification's runs come from.

use crate::simulate::depot::{Supply, When};
use crate::simulate::{Execution, Simulator};

#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub(super) usual: &'a dyn Simulator,
    /// For confirming a counterexample, which no stored run may do.
    pub(super) live: &'a dyn Simulator,
    supply: Option<&'a Supply<'a>>,
}

impl<'a> Source<'a> {
    pub fn plain(simulator: &'a dyn Simulator) -> Self {
        Self { usual: simulator, live: simulator, supply: None }
    }

    pub fn supplied(supply: &'a Supply<'a>, live: &'a dyn Simulator) -> Self {
        Self { usual: supply, live, supply: Some(supply) }
    }

    /// Lets idle lanes make runs that are going to be asked for.
    pub fn foresee(&self, executions: impl IntoIterator<Item = Execution>, when: When) {
        if let Some(supply) = self.supply {
            supply.foresee(executions, when);
        }
    }
}
