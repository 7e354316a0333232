//! A simulator made of worker processes.

use std::ops::ControlFlow;
use std::sync::Mutex;

use super::Site;
use super::child::Worker;
use super::history::History;
use super::protocol::Reply;
use super::watch::lock;
use crate::simulate::system::{Isolation, System};
use crate::simulate::{Execution, Failure, Simulator, Trace};

type Receive<'a> = dyn FnMut(Result<Trace, Failure>) -> ControlFlow<()> + 'a;

/// Workers are started as threads ask for them, and end with the pool.
pub(crate) struct Pool {
    system: System,
    site: Site,
    idle: Mutex<Vec<Used>>,
    /// The last few executions that failed, each with its worker's history and the runs that it had started.
    failures: Mutex<Vec<(Execution, History, usize)>>,
}

/// A worker, and what it has been sent.
type Used = (Worker, History);

/// More failures than this do not come about together, short of that many cores.
const KEPT_FAILURES: usize = 64;

pub(crate) enum LoadError {
    /// The system's loader refused a model's library, with this message.
    Library { model: usize, message: String },
    /// No worker could be started, or it died while loading.
    Failed(Failure),
}

impl Pool {
    pub fn new(system: System, site: Site) -> Self {
        Self { system, site, idle: Mutex::default(), failures: Mutex::default() }
    }

    /// A pool for a changed copy of the system.
    pub fn with(&self, change: impl FnOnce(&mut System)) -> Self {
        let mut system = self.system.clone();
        change(&mut system);
        Self::new(system, self.site.clone())
    }

    pub fn system(&self) -> &System {
        &self.system
    }

    pub fn site(&self) -> &Site {
        &self.site
    }

    /// Many FMUs say why a call failed only when their logging is on. If a failure came without a word, its
    /// execution is run once more with logging, for the log alone. Gives whether it was.
    pub fn explain(&self, execution: &Execution, failure: &mut Failure) -> bool {
        let is_refusal = [" returned ", "refused to be instantiated"].iter().any(|sign| failure.message.contains(sign));
        let is_silent = failure.log.is_empty() && is_refusal && !self.system.wiring.echo;
        let log_all = |system: &mut System| system.models.iter_mut().for_each(|model| model.conduct.logs_all = true);
        if is_silent && let Err(again) = self.with(log_all).simulate_fresh(execution) {
            failure.log = if again.message == failure.message { again.log } else { Vec::new() };
        }
        is_silent
    }

    /// Gives a new worker the runs that led up to the failure of `execution`. Gives whether one fails again, and how
    /// many were made; `None` if no worker failed in it.
    pub fn repeat_history(&self, execution: &Execution) -> Option<(bool, usize)> {
        let (_, history, runs) = {
            let mut failures = lock(&self.failures);
            let index = failures.iter().rposition(|(failed, ..)| failed == execution)?;
            failures.remove(index)
        };
        let (executions, mut made, mut fails): (Vec<_>, _, _) = (history.executions().take(runs).collect(), 0, false);
        self.with(|_| ()).simulate_each(&executions, &mut |result| {
            (made, fails) = (made + 1, result.is_err());
            if fails { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        Some((fails, made))
    }

    /// Starts a first worker, to find out whether the libraries load.
    pub fn warm_up(&self) -> Result<(), LoadError> {
        self.start().map(|worker| lock(&self.idle).push((worker, History::default())))
    }

    fn start(&self) -> Result<Worker, LoadError> {
        let unstarted = |error| LoadError::Failed(Failure::new(format!("a worker process cannot be started: {error}")));
        let mut worker = Worker::start(&self.site, self.system.wiring.echo).map_err(unstarted)?;
        match worker.send(&self.system).and_then(|()| worker.reply()) {
            Ok(Reply::Loaded) => {
                worker.watched.set_busy(false);
                Ok(worker)
            }
            Ok(Reply::Unloadable(model, message)) => Err(LoadError::Library { model, message }),
            _ => {
                let failure = worker.post_mortem(None);
                Err(LoadError::Failed(Failure {
                    message: format!("while its library was loading, {}", failure.message),
                    ..failure
                }))
            }
        }
    }

    fn take(&self, must_be_unused: bool) -> Result<Used, Failure> {
        if self.site.is_over() {
            return Err(Site::ended());
        }
        let mut idle = lock(&self.idle);
        if let Some(index) = idle.iter().rposition(|(worker, _)| !must_be_unused || worker.watched.runs_started() == 0)
        {
            return Ok(idle.remove(index));
        }
        drop(idle);
        self.start().map(|worker| (worker, History::default())).map_err(|error| match error {
            LoadError::Library { message, .. } => {
                Failure::new(format!("the FMU's library cannot be loaded: {message}"))
            }
            LoadError::Failed(failure) => failure,
        })
    }

    /// Runs a batch on one worker. Gives how many results were handed over, unless `receive` has had enough.
    fn run_on(
        &self,
        (mut worker, mut history): Used,
        executions: &[Execution],
        keep: bool,
        receive: &mut Receive<'_>,
    ) -> ControlFlow<(), usize> {
        let started_before = worker.watched.runs_started();
        let sent = worker.send(executions).is_ok();
        history.add(executions);
        for (done, execution) in executions.iter().enumerate() {
            let samples = execution.samples();
            let reported = match sent.then(|| worker.reply()) {
                Some(Ok(Reply::Worn)) => return ControlFlow::Continue(done),
                Some(Ok(Reply::Failed(failure))) => Some(failure),
                Some(Ok(Reply::Trace(remarks))) => match worker.values(samples * self.system.wiring.observed.len()) {
                    Ok(values) if done + 1 < executions.len() => {
                        receive(Ok(Trace::from_columns(samples, values).with(remarks)))?;
                        continue;
                    }
                    Ok(values) => {
                        worker.watched.set_busy(false);
                        Some((worker, history))
                            .filter(|_| keep)
                            .into_iter()
                            .for_each(|used| lock(&self.idle).push(used));
                        receive(Ok(Trace::from_columns(samples, values).with(remarks)))?;
                        break;
                    }
                    Err(_) => None,
                },
                _ => None,
            };
            let failure = worker.post_mortem(reported);
            let last_started = (worker.watched.runs_started() - started_before).saturating_sub(1) as usize;
            let culprit = last_started.clamp(done, executions.len() - 1);
            let mut failures = lock(&self.failures);
            failures.push((executions[culprit].clone(), history, started_before as usize + culprit + 1));
            let excess = failures.len().saturating_sub(KEPT_FAILURES);
            failures.drain(..excess);
            drop(failures);
            // A worker that dies takes its unsent results with it. Those runs had succeeded, and are made again.
            self.run_all(&executions[done..culprit], receive)?;
            receive(Err(failure))?;
            return ControlFlow::Continue(culprit + 1);
        }
        ControlFlow::Continue(executions.len())
    }

    fn run_all(&self, mut executions: &[Execution], receive: &mut Receive<'_>) -> ControlFlow<()> {
        let reuses = self.system.isolation != Isolation::Process;
        while !executions.is_empty() {
            let done = match self.take(!reuses) {
                Ok(worker) => {
                    self.run_on(worker, if reuses { executions } else { &executions[..1] }, reuses, receive)?
                }
                Err(failure) => receive(Err(failure)).map_continue(|()| 1)?,
            };
            executions = &executions[done..];
        }
        ControlFlow::Continue(())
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
        let worker = self.take(true)?;
        single(|receive| {
            let _ = self.run_on(worker, std::slice::from_ref(execution), false, receive);
        })
    }

    fn start_afresh(&self) {
        lock(&self.idle).retain(|(worker, _)| worker.watched.runs_started() == 0);
    }

    fn simulate_each(
        &self,
        executions: &[Execution],
        receive: &mut dyn FnMut(Result<Trace, Failure>) -> ControlFlow<()>,
    ) {
        let _ = self.run_all(executions, receive);
    }
}
