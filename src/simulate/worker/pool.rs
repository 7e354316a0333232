//! A simulator made of worker processes.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Site;
use super::crew::{Crew, Receive};
use super::launcher::{Remote, new_number};
use super::protocol::LoadError;
use crate::base::error::InputError;
use crate::simulate::system::System;
use crate::simulate::{Execution, Failure, Simulator, Trace};

/// Its clones share their workers.
#[derive(Clone)]
pub(crate) struct Pool {
    crew: Arc<Crew>,
    /// Where the runs are made, if not by the crew itself; and the number by which the workers there go.
    remote: Option<Arc<Remote>>,
    number: Arc<AtomicU64>,
}

impl Pool {
    pub fn new(system: System, site: Site, remote: Option<Arc<Remote>>) -> Self {
        Self::of(Crew::new(system, site, Arc::default()), remote)
    }

    fn of(crew: Crew, remote: Option<Arc<Remote>>) -> Self {
        Self { crew: Arc::new(crew), remote, number: Arc::new(new_number().into()) }
    }

    fn client(&self) -> (u64, &Crew) {
        (self.number.load(Ordering::Relaxed), &self.crew)
    }

    /// Why the launcher's workers can run nothing more. No failure since then is the model's.
    pub fn fault(&self) -> Option<InputError> {
        self.remote.as_ref()?.fault()
    }

    /// A pool for a changed copy of the system.
    pub fn with(&self, change: impl FnOnce(&mut System)) -> Self {
        let mut system = self.system().clone();
        change(&mut system);
        Self::new(system, self.site().clone(), self.remote.clone())
    }

    /// A pool with workers of its own, whose failures this one can [repeat](Self::repeat_history).
    pub fn twin(&self, site: Site) -> Self {
        Self::of(Crew::new(self.system().clone(), site, Arc::clone(&self.crew.failures)), self.remote.clone())
    }

    pub fn system(&self) -> &System {
        &self.crew.system
    }

    pub fn site(&self) -> &Site {
        &self.crew.site
    }

    /// Starts a first worker, to find out whether the libraries load.
    pub fn warm_up(&self) -> Result<(), LoadError> {
        self.remote.as_ref().map_or_else(|| self.crew.warm_up(), |remote| remote.warm_up(self.client()))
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
        single(|receive| match &self.remote {
            Some(remote) => remote.run(self.client(), (std::slice::from_ref(execution), true), receive),
            None => self.crew.run_fresh(execution, receive),
        })
    }

    fn start_afresh(&self) {
        self.number.store(new_number(), Ordering::Relaxed);
        self.crew.start_afresh();
    }

    fn simulate_each(&self, executions: &[Execution], receive: &mut Receive<'_>) {
        match &self.remote {
            Some(remote) => remote.run(self.client(), (executions, false), receive),
            None => drop(self.crew.run_all(executions, receive)),
        }
    }
}
