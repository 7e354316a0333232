//! The worker processes of one system on this machine.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use super::Site;
use super::child::Worker;
use super::history::{Failures, History};
use super::protocol::{LoadError, Reply};
use super::watch::lock;
use crate::simulate::system::{Isolation, System};
use crate::simulate::{Execution, Failure, Trace};

pub(super) type Receive<'a> = dyn FnMut(Result<Trace, Failure>) -> ControlFlow<()> + 'a;

/// A run whose worker is lost is repeated so often. If that is lost too, it is the run that brings it about.
const REPEATS: usize = 2;

/// Workers are started as threads ask for them, and end with the crew.
pub(super) struct Crew {
    pub system: System,
    pub site: Site,
    pub failures: Arc<Failures>,
    idle: Mutex<Vec<Used>>,
}

/// A worker, and what it has been sent.
type Used = (Worker, History);

impl Crew {
    pub fn new(system: System, site: Site, failures: Arc<Failures>) -> Self {
        Self { system, site, failures, idle: Mutex::default() }
    }

    /// Runs one execution in a process that has run nothing, and runs nothing after it.
    pub fn run_fresh(&self, execution: &Execution, receive: &mut Receive<'_>) {
        let _ = match self.take(true) {
            Ok(worker) => {
                self.run_on(worker, std::slice::from_ref(execution), (false, REPEATS), receive).map_continue(drop)
            }
            Err(failure) => receive(Err(failure)),
        };
    }

    pub fn start_afresh(&self) {
        lock(&self.idle).retain(|(worker, _)| worker.watched.runs_started() == 0);
    }

    /// Starts a first worker, to find out whether the libraries load.
    pub fn warm_up(&self) -> Result<(), LoadError> {
        self.start(REPEATS).map(|worker| lock(&self.idle).push((worker, History::default())))
    }

    fn start(&self, repeats: usize) -> Result<Worker, LoadError> {
        let unstarted = |error| LoadError::Failed(Failure::new(format!("a worker process cannot be started: {error}")));
        let mut worker = Worker::start(&self.site, self.system.wiring.echo).map_err(unstarted)?;
        match worker.send(&self.system).and_then(|()| worker.reply()) {
            Ok(Reply::Loaded) => {
                worker.watched.set_busy(false);
                Ok(worker)
            }
            Ok(Reply::Unloadable(model, message)) => Err(LoadError::Library { model, message }),
            _ if repeats > 0 && worker.was_lost() => {
                self.site.note_lost(1);
                self.start(repeats - 1)
            }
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
        self.start(REPEATS).map(|worker| (worker, History::default())).map_err(|error| match error {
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
        (keep, repeats): (bool, usize),
        receive: &mut Receive<'_>,
    ) -> ControlFlow<(), usize> {
        let started_before = worker.watched.runs_started();
        let sent = worker.send(executions).is_ok();
        history.add(executions);
        for (done, execution) in executions.iter().enumerate() {
            let reported = match sent.then(|| worker.reply()) {
                Some(Ok(Reply::Worn)) => return ControlFlow::Continue(done),
                Some(Ok(Reply::Failed(failure, taken))) => Some(failure.after(taken)),
                Some(Ok(Reply::Trace(remarks))) => {
                    match worker.trace(execution, remarks, self.system.wiring.observed.len()) {
                        Ok(trace) if done + 1 < executions.len() => {
                            receive(Ok(trace))?;
                            continue;
                        }
                        Ok(trace) => {
                            worker.watched.set_busy(false);
                            Some((worker, history))
                                .filter(|_| keep)
                                .into_iter()
                                .for_each(|used| lock(&self.idle).push(used));
                            receive(Ok(trace))?;
                            break;
                        }
                        Err(_) => None,
                    }
                }
                _ => None,
            };
            let is_lost = reported.is_none() && repeats > 0 && worker.was_lost();
            let failure = worker.post_mortem(reported);
            let last_started = (worker.watched.runs_started() - started_before).saturating_sub(1) as usize;
            let culprit = last_started.clamp(done, executions.len() - 1);
            // A worker that dies takes its unsent results with it. Those runs had succeeded, and are made again.
            self.run_all(&executions[done..culprit], receive)?;
            if let Some(Ok(other)) = is_lost.then(|| self.take(true)) {
                self.site.note_lost(1);
                self.run_on(other, &executions[culprit..=culprit], (keep, repeats - 1), receive)?;
            } else {
                self.failures.note(&executions[culprit], (history, started_before as usize + culprit + 1));
                receive(Err(failure))?;
            }
            return ControlFlow::Continue(culprit + 1);
        }
        ControlFlow::Continue(executions.len())
    }

    pub fn run_all(&self, mut executions: &[Execution], receive: &mut Receive<'_>) -> ControlFlow<()> {
        let reuses = self.system.isolation != Isolation::Process;
        while !executions.is_empty() {
            let done = match self.take(!reuses) {
                Ok(worker) => {
                    self.run_on(worker, if reuses { executions } else { &executions[..1] }, (reuses, REPEATS), receive)?
                }
                Err(failure) => receive(Err(failure)).map_continue(|()| 1)?,
            };
            executions = &executions[done..];
        }
        ControlFlow::Continue(())
    }
}
