//! The black box: anything that turns an execution into a trace.

pub(crate) mod depot;
mod execution;
mod failure;
pub(crate) mod switching;
pub(crate) mod system;
mod trace;
mod varying;
pub(crate) mod worker;

use std::ops::ControlFlow;

pub use execution::{Execution, Step, Visit};
pub(crate) use execution::{Key, distinct, sample_times, steps, tidy};
pub use failure::Failure;
pub use trace::Trace;
pub(crate) use trace::{Complaint, Remarks};
pub use varying::Varying;

/// Runs executions of a model. The same execution must always give the same trace.
///
/// With guards, resets or cycles the visits are not known beforehand, and the trace must come from [`Execution::trace`].
///
/// Any `Fn(&Execution) -> Result<Trace, Failure>` is a simulator.
pub trait Simulator: Sync {
    /// Runs one execution, and records the problem's variables at every sample.
    ///
    /// # Errors
    /// If the model cannot finish the execution.
    fn simulate(&self, execution: &Execution) -> Result<Trace, Failure>;

    /// Runs one execution with nothing left over from earlier ones, as when confirming a counterexample.
    ///
    /// # Errors
    /// If the model cannot finish the execution.
    fn simulate_fresh(&self, execution: &Execution) -> Result<Trace, Failure> {
        self.simulate(execution)
    }

    /// Runs executions in order and hands over each result, until `receive` has had enough.
    fn simulate_each(
        &self,
        executions: &[Execution],
        receive: &mut dyn FnMut(Result<Trace, Failure>) -> ControlFlow<()>,
    ) {
        let _ = executions.iter().try_for_each(|execution| receive(self.simulate(execution)));
    }

    /// Drops whatever earlier executions may have left behind, before a series that must not depend on them.
    fn start_afresh(&self) {}
}

impl<F: Fn(&Execution) -> Result<Trace, Failure> + Sync> Simulator for F {
    fn simulate(&self, execution: &Execution) -> Result<Trace, Failure> {
        self(execution)
    }
}
