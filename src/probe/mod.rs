//! Finds out how a scenario's FMUs really behave, before anything is concluded from them.

mod effect;
mod fixed;
mod guarded;
mod isolation;
mod occasions;
mod ranged;
mod restarts;
mod survey;
mod values;

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

pub(crate) use isolation::not_deterministic;
pub(crate) use survey::{Survey, Trial, is_candidate, small_range};

use crate::base::error::InputError;
use crate::problem::{Problem, Space};
use crate::requirement::Depth;
use crate::run::{FailedRun, Host, Run};
use crate::scenario::Scenario;
use crate::simulate::depot::{Depot, When};
use crate::simulate::worker::Pool;
use crate::simulate::{Execution, Failure, Simulator, Trace};

/// Why probing stops.
pub(crate) enum Halt {
    Budget,
    Time,
    Failed(Box<FailedRun>),
    Refused(InputError),
}

pub(crate) struct Prober<'a> {
    scenario: &'a Scenario,
    /// The scenario's, or a timed one that stands for it.
    problem: &'a Problem,
    host: &'a dyn Host,
    /// Maximal paths that take every edge.
    spaces: Vec<Space<'a>>,
    budget: usize,
    simulations: Cell<usize>,
    pub steps: Cell<usize>,
    /// By requirement, a probe that happened to break it, and its number; and then one in which an FMU logged an error.
    leads: RefCell<Vec<Option<(Execution, usize)>>>,
    /// By requirement, how close the probes have come to breaking it.
    depths: RefCell<Vec<Depth>>,
    depot: OnceCell<Rc<Depot>>,
}

impl<'a> Prober<'a> {
    /// `spent` simulations have already been taken from the `budget`.
    pub fn new(scenario: &'a Scenario, host: &'a dyn Host, budget: usize, spent: usize) -> Self {
        Self::of(scenario, &scenario.problem, host, (budget, spent))
    }

    fn of(scenario: &'a Scenario, problem: &'a Problem, host: &'a dyn Host, (budget, spent): (usize, usize)) -> Self {
        let spaces = problem.probed_paths().into_iter().map(|path| Space::new(problem, path)).collect();
        let leads = RefCell::new(vec![None; scenario.problem.requirements.len() + 1]);
        let depths = RefCell::new(vec![Depth::NEVER; scenario.problem.requirements.len()]);
        Self {
            scenario,
            problem,
            host,
            spaces,
            budget,
            simulations: Cell::new(spent),
            steps: Cell::new(0),
            leads,
            depths,
            depot: OnceCell::new(),
        }
    }

    /// The probes that the verification must not pass over.
    pub fn leads(&self) -> Vec<Execution> {
        self.leads.borrow().iter().flatten().map(|(execution, _)| execution.clone()).collect()
    }

    /// The number of the first probe that broke a requirement.
    pub fn broken_at(&self, requirement: usize) -> Option<usize> {
        self.leads.borrow()[requirement].as_ref().map(|(_, number)| *number)
    }

    /// A requirement's least margin in any probe.
    pub fn margin(&self, requirement: usize) -> Option<f64> {
        Some(self.depths.borrow()[requirement]).filter(|depth| depth.is_finite()).map(Depth::margin)
    }

    pub fn simulations(&self) -> usize {
        self.simulations.get()
    }

    /// Goes on after others have made runs, so that `spent` have been made of a `budget`.
    pub fn resume(&self, budget: usize, spent: usize) -> Self {
        Self { depot: self.depot.clone(), ..Self::of(self.scenario, self.problem, self.host, (budget, spent)) }
    }

    /// The execution at the centre of the first path's box.
    fn nominal(&self) -> Execution {
        self.spaces[0].execution(&self.spaces[0].region.centre())
    }

    /// From now on its runs come from a depot.
    pub fn draw_on(&self, depot: Depot) -> &Depot {
        self.depot.get_or_init(|| depot.into())
    }

    /// Lets idle lanes make runs that may be asked for.
    fn foresee(&self, pool: &Pool, executions: impl IntoIterator<Item = Execution>) {
        if let Some(depot) = self.depot.get() {
            depot.through(pool).foresee(executions, When::Soon);
        }
    }

    /// One run, whose failure is for the caller to judge.
    fn attempt(&self, pool: &Pool, execution: &Execution) -> Result<Result<Trace, Failure>, Halt> {
        let make =
            || self.depot.get().map_or_else(|| pool.simulate(execution), |own| own.through(pool).simulate(execution));
        self.book(pool, execution, make)
    }

    /// The same for a run that may have been made already.
    fn book(
        &self,
        pool: &Pool,
        execution: &Execution,
        result: impl FnOnce() -> Result<Trace, Failure>,
    ) -> Result<Result<Trace, Failure>, Halt> {
        if self.simulations.get() >= self.budget {
            return Err(Halt::Budget);
        }
        self.simulations.set(self.simulations.get() + 1);
        self.steps.set(self.steps.get() + execution.steps());
        let result = result();
        self.host.simulated();
        if result.is_err() && pool.site().deadline.has_passed() { Err(Halt::Time) } else { Ok(result) }
    }

    /// One run that must succeed.
    fn run(&self, pool: &Pool, execution: &Execution) -> Result<Trace, Halt> {
        self.judge(execution, self.attempt(pool, execution)?)
    }

    fn judge(&self, execution: &Execution, trace: Result<Trace, Failure>) -> Result<Trace, Halt> {
        let checked = trace.and_then(|trace| {
            let run = Run::new(self.problem, execution, trace.clone())?;
            for score in run.scores.iter() {
                let deepest = &mut self.depths.borrow_mut()[score.requirement];
                *deepest = deepest.max(score.depth);
            }
            let broken = run.scores.iter().filter(|score| score.depth.inside).map(|score| score.requirement);
            for lead in broken.chain(trace.remarks.complaint.as_ref().map(|_| self.scenario.problem.requirements.len()))
            {
                self.leads.borrow_mut()[lead].get_or_insert_with(|| (execution.clone(), self.simulations()));
            }
            Ok(trace)
        });
        checked.map_err(|failure| {
            self.refusal(&failure).unwrap_or_else(|| Halt::Failed(FailedRun::boxed(execution, failure)))
        })
    }
}
