//! Finds out how a scenario's FMUs really behave, before anything is concluded from them.

mod fixed;
mod isolation;
mod survey;
mod values;

use std::cell::{Cell, RefCell};

pub(crate) use survey::{Survey, Trial, is_candidate, small_range};
use values::{Effect, likely_setters};

use crate::error::InputError;
use crate::reach::Space;
use crate::scenario::Scenario;
use crate::simulate::worker::Pool;
use crate::verify::Run;
use crate::{Execution, FailedRun, Failure, Simulator, Trace};

/// Why probing stops.
pub(crate) enum Halt {
    Budget,
    Failed(Box<FailedRun>),
    Refused(InputError),
}

pub(crate) struct Prober<'a> {
    scenario: &'a Scenario,
    /// The maximal paths.
    spaces: Vec<Space<'a>>,
    budget: usize,
    simulations: Cell<usize>,
    pub steps: Cell<usize>,
    /// By requirement: a probe that happened to break it.
    breaches: RefCell<Vec<Option<Execution>>>,
}

impl<'a> Prober<'a> {
    /// `spent` simulations have already been taken from the `budget`.
    pub fn new(scenario: &'a Scenario, budget: usize, spent: usize) -> Self {
        let spaces =
            scenario.problem.maximal_paths().into_iter().map(|path| Space::new(&scenario.problem, path)).collect();
        let breaches = RefCell::new(vec![None; scenario.problem.requirements.len()]);
        Self { scenario, spaces, budget, simulations: Cell::new(spent), steps: Cell::new(0), breaches }
    }

    /// The probes that broke a requirement.
    pub fn breaches(&self) -> Vec<Execution> {
        self.breaches.borrow().iter().flatten().cloned().collect()
    }

    pub fn simulations(&self) -> usize {
        self.simulations.get()
    }

    /// The execution at the centre of the first path's box.
    pub fn nominal(&self) -> Execution {
        self.spaces[0].execution(&self.spaces[0].region.centre())
    }

    /// One run, whose failure is for the caller to judge.
    fn attempt(&self, pool: &Pool, execution: &Execution) -> Result<Result<Trace, Failure>, Halt> {
        if self.simulations.get() >= self.budget {
            return Err(Halt::Budget);
        }
        self.simulations.set(self.simulations.get() + 1);
        self.steps.set(self.steps.get() + execution.steps());
        Ok(pool.simulate(execution))
    }

    /// One run that must succeed.
    fn run(&self, pool: &Pool, execution: &Execution) -> Result<Trace, Halt> {
        let trace = self.attempt(pool, execution)?;
        let checked = trace.and_then(|trace| {
            let run = Run::new(&self.scenario.problem, execution, trace.clone())?;
            for score in run.scores.iter().filter(|score| score.depth.inside) {
                self.breaches.borrow_mut()[score.requirement].get_or_insert_with(|| execution.clone());
            }
            Ok(trace)
        });
        checked.map_err(|failure| self.refusal(&failure).map_or_else(|| failed(execution, failure), Halt::Refused))
    }
}

fn failed(execution: &Execution, failure: Failure) -> Halt {
    Halt::Failed(Box::new(FailedRun { execution: execution.clone(), failure }))
}
