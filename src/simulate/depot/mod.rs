//! Where a verification gets its runs: from the store, from lanes that have worked ahead, or else from a pool.

mod ahead;
mod database;
mod store;

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;

pub(crate) use ahead::When;
pub(crate) use store::{Shelf, Store};

use super::worker::{Pool, Site};
use super::{Execution, Failure, Simulator, Trace};
use crate::base::digest::{Digest, Hash};
use ahead::Ahead;

/// It pays to work ahead from so many lanes on, if a run takes so many seconds.
const FEWEST_LANES: usize = 8;
const SHORTEST_RUN: f64 = 0.004;
/// The most values in the runs that one call has made ahead (256 MB).
const MOST_VALUES: usize = 32 << 20;

pub(crate) struct Depot {
    shelf: Arc<Shelf>,
    ahead: Option<Arc<Ahead>>,
    threads: Vec<JoinHandle<()>>,
    /// That of the runs that are made long before they are asked for.
    later: Site,
}

/// A pool, as seen through a depot.
pub(crate) struct Supply<'d> {
    depot: &'d Depot,
    pool: &'d Pool,
    /// Of all that decides a run, but for its execution.
    digest: OnceLock<Digest>,
}

impl Depot {
    /// It may use so many `lanes`. The `samples` are runs that have been made, and show how long one takes.
    pub fn new(shelf: Arc<Shelf>, site: &Site, lanes: usize, samples: &[Trace]) -> Self {
        for trace in samples {
            shelf.is_worth_storing(trace);
        }
        let pays = lanes >= FEWEST_LANES && samples.iter().all(|trace| trace.remarks.seconds > SHORTEST_RUN);
        let ahead = pays.then(|| Arc::new(Ahead::new(lanes)));
        let serving = ahead.iter().flat_map(|ahead| std::iter::repeat_n(Arc::clone(ahead), ahead.lanes));
        let threads =
            serving.filter_map(|ahead| std::thread::Builder::new().spawn(move || ahead.serve()).ok()).collect();
        Self { shelf, ahead, threads, later: site.apart() }
    }

    pub fn through<'d>(&'d self, pool: &'d Pool) -> Supply<'d> {
        Supply { depot: self, pool, digest: OnceLock::new() }
    }

    pub fn works_ahead(&self) -> bool {
        self.ahead.is_some()
    }
}

impl Drop for Depot {
    fn drop(&mut self) {
        self.ahead.iter().for_each(|ahead| ahead.close());
        self.later.call_off();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl Supply<'_> {
    fn key(&self, execution: &Execution, is_fresh: bool) -> Hash {
        let digest = self.digest.get_or_init(|| {
            let system = self.pool.system().clone().with_paths(|_| Default::default());
            Digest::default()
                .part(self.depot.shelf.scope())
                .part(postcard::to_stdvec(&system).unwrap_or_default())
                .clone()
        });
        digest.clone().part([u8::from(is_fresh)]).part(postcard::to_stdvec(execution).unwrap_or_default()).hash()
    }

    /// Has runs made ahead, as far as lanes are idle. Those for `later` get workers that no other run has touched.
    pub fn foresee(&self, executions: impl IntoIterator<Item = Execution>, when: When) {
        let Some(ahead) = &self.depot.ahead else { return };
        let pool = if when == When::Later { self.pool.twin(self.depot.later.clone()) } else { self.pool.clone() };
        let mut values = 0;
        for execution in executions {
            values += execution.samples() * pool.system().wiring.observed.len() + 256;
            if values > MOST_VALUES {
                break;
            }
            let (key, pool, shelf) = (self.key(&execution, false), pool.clone(), Arc::clone(&self.depot.shelf));
            if !shelf.has(&key) {
                let job = move || pool.simulate(&execution).inspect(|trace| shelf.put(|| key, trace));
                ahead.add(key, when, Box::new(job));
            }
        }
    }

    fn looks_up(&self) -> bool {
        self.depot.ahead.is_some() || self.depot.shelf.is_stocked()
    }

    /// The result of a run that needs no lane.
    fn ready(&self, execution: &Execution, is_fresh: bool) -> Option<Result<Trace, Failure>> {
        let key = self.looks_up().then(|| self.key(execution, is_fresh))?;
        // A run that would now time out must do so.
        let is_in_time = |trace: &Trace| trace.remarks.seconds <= self.pool.site().timeout.as_secs_f64();
        let made = self.depot.ahead.as_ref().and_then(|ahead| ahead.take(&key));
        made.or_else(|| self.depot.shelf.get(&key).filter(is_in_time).map(Ok))
    }

    fn is_missing(&self, execution: &Execution) -> bool {
        let Depot { ahead, shelf, .. } = self.depot;
        let key = self.looks_up().then(|| self.key(execution, false));
        !key.is_some_and(|key| ahead.as_ref().is_some_and(|ahead| ahead.has_begun(&key)) || shelf.has(&key))
    }

    fn on_a_lane<T>(&self, work: impl FnOnce() -> T) -> T {
        match &self.depot.ahead {
            Some(ahead) => ahead.on_a_lane(work),
            None => work(),
        }
    }

    fn single(&self, execution: &Execution, is_fresh: bool) -> Result<Trace, Failure> {
        self.ready(execution, is_fresh).unwrap_or_else(|| {
            let run = || if is_fresh { self.pool.simulate_fresh(execution) } else { self.pool.simulate(execution) };
            self.on_a_lane(run).inspect(|trace| self.depot.shelf.put(|| self.key(execution, is_fresh), trace))
        })
    }
}

impl Simulator for Supply<'_> {
    fn simulate(&self, execution: &Execution) -> Result<Trace, Failure> {
        self.single(execution, false)
    }

    fn simulate_fresh(&self, execution: &Execution) -> Result<Trace, Failure> {
        self.single(execution, true)
    }

    fn start_afresh(&self) {
        self.pool.start_afresh();
    }

    fn simulate_each(
        &self,
        mut executions: &[Execution],
        receive: &mut dyn FnMut(Result<Trace, Failure>) -> ControlFlow<()>,
    ) {
        let mut flow = ControlFlow::Continue(());
        while let (Some((first, rest)), ControlFlow::Continue(())) = (executions.split_first(), flow) {
            if let Some(result) = self.ready(first, false) {
                (flow, executions) = (receive(result), rest);
                continue;
            }
            let missing;
            (missing, executions) = executions.split_at(1 + rest.iter().take_while(|own| self.is_missing(own)).count());
            let mut order = missing.iter();
            self.on_a_lane(|| {
                self.pool.simulate_each(missing, &mut |result| {
                    if let (Some(execution), Ok(trace)) = (order.next(), &result) {
                        self.depot.shelf.put(|| self.key(execution, false), trace);
                    }
                    flow = receive(result);
                    flow
                });
            });
        }
    }
}
