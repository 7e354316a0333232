//! A simulator made of worker processes.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::Site;
use super::crew::{Crew, Receive};
use super::protocol::LoadError;
use crate::simulate::system::System;
use crate::simulate::{Execution, Failure, Simulator, Trace};

/// Its clones share their workers.
#[derive(Clone)]
pub(crate) struct Pool {
    crew: Arc<Crew>,
}

impl Pool {
    pub fn new(system: System, site: Site) -> Self {
        Self { crew: Arc::new(Crew::new(system, site, Arc::default())) }
    }

    /// A pool for a changed copy of the system.
    pub fn with(&self, change: impl FnOnce(&mut System)) -> Self {
        let mut system = self.system().clone();
        change(&mut system);
        Self::new(system, self.site().clone())
    }

    pub fn system(&self) -> &System {
        &self.crew.system
    }

    pub fn site(&self) -> &Site {
        &self.crew.site
    }

    /// Starts a first worker, to find out whether the libraries load.
    pub fn warm_up(&self) -> Result<(), LoadError> {
        self.crew.warm_up()
    }

    /// Many FMUs say why a call failed only when their logging is on. If a failure came without a word, its
    /// execution is run once more with logging, for the log alone. Gives whether it was.
    pub fn explain(&self, execution: &Execution, failure: &mut Failure) -> bool {
        let is_refusal = [" returned ", "refused to be instantiated"].iter().any(|sign| failure.message.contains(sign));
        let is_silent = failure.log.is_empty() && is_refusal && !self.system().wiring.echo;
        let log_all = |system: &mut System| system.models.iter_mut().for_each(|model| model.conduct.logs_all = true);
        if is_silent && let Err(again) = self.with(log_all).simulate_fresh(execution) {
            failure.log = if again.message == failure.message { again.log } else { Vec::new() };
        }
        is_silent
    }

    /// Gives a new worker the runs that led up to the failure of `execution`. Gives whether one fails again, and how
    /// many were made; `None` if no worker failed in it.
    pub fn repeat_history(&self, execution: &Execution) -> Option<(bool, usize)> {
        let (history, runs) = self.crew.failures.take(execution)?;
        let (executions, mut made, mut fails): (Vec<_>, _, _) = (history.executions().take(runs).collect(), 0, false);
        self.with(|_| ()).simulate_each(&executions, &mut |result| {
            (made, fails) = (made + 1, result.is_err());
            if fails { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        Some((fails, made))
    }
}

/// The one result that `run` hands over.
fn single(run: impl FnOnce(&mut Receive<'_>)) -> Result<Trace, Failure> {
    let mut only = Err(Failure::new("the worker gave no result"));
    run(&mut |result| {
        only = result;
        ControlFlow::Break(())
    });
    only
}

impl Simulator for Pool {
    fn simulate(&self, execution: &Execution) -> Result<Trace, Failure> {
        single(|receive| self.simulate_each(std::slice::from_ref(execution), receive))
    }

    fn simulate_fresh(&self, execution: &Execution) -> Result<Trace, Failure> {
        single(|receive| self.crew.run_fresh(execution, receive))
    }

    fn start_afresh(&self) {
        self.crew.start_afresh();
    }

    fn simulate_each(&self, executions: &[Execution], receive: &mut Receive<'_>) {
        let _ = self.crew.run_all(executions, receive);
    }
}
