//! Tries out an FMU on its own: whether it runs, and which start values take effect.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use serde::Serialize;

use super::Halt;
use super::effect::{Comparison, Effect, Midway, are_kept};
use super::values::likely_setters;
use crate::base::Interval;
use crate::base::error::InputError;
use crate::fmi::{Causality, Kind, Value, Variability, Variable};
use crate::run::FailedRun;
use crate::scenario::{Found, Launched, Models, without_aliases};
use crate::simulate::system::{Assignment, Isolation, Source, Wiring};
use crate::simulate::worker::{Pool, Site};
use crate::simulate::{Execution, Failure, Simulator, Trace, Visit, tidy};

/// The steps of a trial run, and the time that it should take: a verification makes hundreds.
const MOST_STEPS: usize = 1_000;
const QUICK: Duration = Duration::from_millis(50);
const LIMIT: Duration = Duration::from_secs(10);
/// Variables that are watched.
const MOST_WATCHED: usize = 200;

/// What happened to a start value that was changed.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case", tag = "effect")]
pub(crate) enum Trial {
    Effective,
    NoEffect,
    Ignored { try_instead: Vec<String> },
    Failed { message: String },
}

/// An FMU that has been run from its own start values.
pub(crate) struct Survey<'a> {
    models: &'a Models,
    launched: Launched,
    pub watched: Vec<Found<'a>>,
    pub execution: Execution,
    pub nominal: Result<Trace, Failure>,
    /// Whether some short run took so long that the usual verification would take minutes.
    is_slow: AtomicBool,
}

/// A small range around a variable's start value, within its declared bounds.
pub(crate) fn small_range(found: &Found<'_>, start: f64) -> Interval {
    let radius = if start == 0.0 { 0.01 } else { 0.01 * start.abs() };
    let short = |value: f64| format!("{value:.3e}").parse().unwrap_or(value);
    let (min, max) = (found.variable.min.unwrap_or(f64::NEG_INFINITY), found.variable.max.unwrap_or(f64::INFINITY));
    Interval::new(short(start - radius).max(min).min(start), short(start + radius).min(max).max(start))
}

/// Whether it is worth trying to set a variable: outputs often look like states, and are ignored.
pub(crate) fn is_candidate(variable: &Variable) -> bool {
    let is_output =
        variable.causality == Causality::Output && variable.kind.is_real() && variable.refuses_values().is_none();
    variable.kind.is_number()
        && variable.causality != Causality::StructuralParameter
        && (variable.takes_start() || is_output)
}

impl<'a> Survey<'a> {
    /// Runs the one model of `models` with some `initial` values, for as long as is quick and works.
    pub fn new(models: &'a Models, initial: Vec<Assignment>) -> Result<Self, InputError> {
        let (model, description) = (&models.0[0], models.0[0].description());
        let mut watched = models.outputs();
        if watched.is_empty() {
            watched = models.select(|variable| {
                variable.causality == Causality::Local && variable.variability == Variability::Continuous
            });
        }
        let mut watched = without_aliases(watched);
        watched.truncate(MOST_WATCHED);
        let length = description
            .stop_time
            .map(|stop| stop - description.start_time.unwrap_or(0.0))
            .filter(|&length| length > 0.0)
            .unwrap_or(10.0);
        let step =
            model.own_step().unwrap_or_else(|| format!("{:.0e}", (length / 500.0).min(0.01)).parse().unwrap_or(0.01));
        let most = ((length / step).round() as usize).clamp(1, MOST_STEPS);
        let observed = watched.iter().map(|found| found.port.clone()).collect();
        let wiring = Wiring {
            initial,
            modes: vec![Vec::new()],
            observed,
            whole_steps: model.takes_whole_steps(),
            horizon: length,
            ..Wiring::default()
        };
        let lasting = |steps: usize| {
            let visit = Visit { vertex: 0, mode: 0, inputs: Vec::new(), dwell: tidy(steps as f64 * step) };
            Execution::timed(Vec::new(), vec![visit], step)
        };
        let launched = models.launch(wiring, (Site::new(LIMIT), None), &lasting(most))?;

        let (mut execution, mut nominal) = (lasting(most), Err(Failure::new("it has not run")));
        let mut run_time = Duration::ZERO;
        for steps in [10, 100, MOST_STEPS].map(|steps| steps.min(most)) {
            let started = Instant::now();
            let trace = launched.run(&lasting(steps));
            // The first run may be slow only because it loads the library.
            if nominal.is_ok() && (trace.is_err() || started.elapsed() > run_time + QUICK) {
                break;
            }
            (execution, nominal, run_time) = (lasting(steps), trace, started.elapsed());
            if steps == most || nominal.is_err() || run_time > 4 * QUICK {
                break;
            }
        }
        Ok(Self { models, launched, watched, execution, nominal, is_slow: AtomicBool::new(run_time > 4 * QUICK) })
    }

    /// One run in a fresh process with these start values, recording `also` after the watched variables.
    pub fn run_with(&self, values: &[(&Found<'_>, f64)], also: Option<&Found<'_>>) -> Result<Trace, Failure> {
        let pool = self.launched.pool.with(|system| {
            for (Found { port, .. }, value) in values {
                system.wiring.initial.retain(|given| !given.port.is_same(port));
                system
                    .wiring
                    .initial
                    .push(Assignment { port: port.clone(), source: Source::Value(Value::Real(*value)) });
            }
            system.wiring.observed.extend(also.map(|found| found.port.clone()));
            system.models[0].arrays = self.models.arrays(0, &system.wiring);
        });
        // A model at rest may be quick, and slow from any other start.
        let started = Instant::now();
        let trace = pool.simulate(&self.execution);
        self.is_slow.fetch_or(started.elapsed() > 4 * QUICK, Ordering::Relaxed);
        trace
    }

    /// The horizon for a scenario: the length of the trial runs, unless the FMU will run only for its declared time.
    pub fn horizon(&self) -> f64 {
        let (own, declared) = (self.execution.end_time(), self.launched.pool.system().wiring.horizon);
        let minds = || self.launched.pool.with(|system| system.wiring.horizon = own).simulate(&self.execution).is_err();
        if own < declared && self.nominal.is_ok() && minds() { declared } else { own }
    }

    pub fn is_slow(&self) -> bool {
        self.is_slow.load(Ordering::Relaxed)
    }

    /// The value that a variable starts from, as far as is known.
    pub fn start(&self, found: &Found<'_>) -> f64 {
        let seen = self
            .watched
            .iter()
            .position(|watched| watched.port == found.port)
            .zip(self.nominal.as_ref().ok())
            .map(|(index, trace)| trace.variable(index)[0]);
        let given = self.launched.pool.system().wiring.initial.iter().find(|given| given.port.is_same(&found.port));
        let given = given.map(|given| given.source.value(&[], &[], 0.0, 0.0));
        given.or(found.description.start(found.element)).and_then(|start| start.number()).or(seen).unwrap_or(0.0)
    }

    /// Changes each start value alone.
    pub fn trials(&self, candidates: &[Found<'_>]) -> Vec<Trial> {
        let mut trials: Vec<_> = candidates.par_iter().map(|found| self.trial(found)).collect();
        let ignored = candidates.iter().zip(&trials).filter(|(_, trial)| matches!(trial, Trial::Ignored { .. }));
        let ignored: Vec<_> = ignored.map(|(found, _)| &found.port.name).collect();
        for trial in &mut trials {
            if let Trial::Ignored { try_instead } = trial {
                try_instead.retain(|name| !ignored.contains(&name));
            }
        }
        trials
    }

    /// A value next to the one that a variable starts from.
    fn other_value(&self, found: &Found<'_>) -> f64 {
        let start = self.start(found);
        let range = small_range(found, start);
        let other_item =
            found.description.items(found.variable).iter().map(|item| item.1 as f64).find(|&item| item != start);
        match found.variable.kind {
            Kind::Boolean => 1.0 - start,
            kind if kind.is_real() => {
                if range.hi > start {
                    range.hi
                } else {
                    range.lo
                }
            }
            _ => other_item.unwrap_or(if found.variable.max.is_some_and(|max| max <= start) {
                start - 1.0
            } else {
                start + 1.0
            }),
        }
    }

    fn comparison(&self, found: &Found<'_>) -> Comparison {
        Comparison::new(self.models, &self.launched.pool.system().wiring.observed, &found.port)
    }

    /// Whether an input or tunable parameter has an effect from the start, and none once the model runs.
    pub fn is_frozen(&self, found: &Found<'_>) -> bool {
        let values = [self.start(found), self.other_value(found)].map(|value| Source::Value(Value::Real(value)));
        let pool = self.launched.pool.with(|system| {
            system.wiring.initial.retain(|given| !given.port.is_same(&found.port));
            system.wiring.modes[0] = vec![Assignment { port: found.port.clone(), source: values[0].clone() }];
            system.models[0].arrays = self.models.arrays(0, &system.wiring);
        });
        let run = |pool: &Pool, execution: &Execution| Ok::<_, ()>(pool.simulate(execution).ok());
        self.comparison(found).midway(&pool, &self.execution, (&found.port, &values), run)
            == Ok(Some(Midway::OnlyAtStart))
    }

    fn trial(&self, found: &Found<'_>) -> Trial {
        let (start, value) = (self.start(found), self.other_value(found));
        let effect = self.nominal.clone().and_then(|nominal| {
            if self.comparison(found).differ(&self.execution, &nominal, &self.run_with(&[(found, value)], None)?) {
                return Ok(Effect::Effective);
            }
            let read =
                |value| Some(self.run_with(&[(found, value)], Some(found)).ok()?.variable(self.watched.len()).to_vec());
            let is_kept =
                read(value).zip(read(start)).is_some_and(|(other, own)| are_kept([(value, &other), (start, &own)]));
            Ok(if is_kept { Effect::Idle } else { Effect::Ignored })
        });
        let ignored = || Trial::Ignored { try_instead: likely_setters(self.models, &found.port.name) };
        match effect {
            Ok(Effect::Effective) => Trial::Effective,
            Ok(Effect::Idle) => Trial::NoEffect,
            Ok(Effect::Ignored) => ignored(),
            Err(failure) if found.variable.calculated && failure.message.starts_with(&found.port.refusal()) => {
                ignored()
            }
            Err(failure) => Trial::Failed { message: failure.message },
        }
    }

    /// What must be renewed between two runs for the second to repeat the first.
    pub fn isolation(&self) -> Result<Isolation, Failure> {
        let mut shorter = self.execution.clone();
        shorter.visits[0].dwell = shorter.step;
        let judge = |execution: &Execution, result: Result<_, _>| {
            result.map_err(|failure| Halt::Failed(FailedRun::boxed(execution, failure)))
        };
        self.nominal.as_ref().map_err(Failure::clone)?;
        let (pool, both) = (&self.launched.pool, [self.execution.clone(), shorter]);
        match super::isolation::cheapest((pool, Isolation::Reset), &both, false, |_, result| Ok(result), judge) {
            Ok((pool, _)) => Ok(pool.system().isolation),
            Err(Halt::Failed(failed)) => Err(failed.failure),
            Err(_) => unreachable!("nothing is booked or refused"),
        }
    }

    /// The most that a watched variable changes at half the step, as a share of its range. `None` if the FMU has a fixed step.
    pub fn step_sensitivity(&self) -> Option<f64> {
        let nominal = self.nominal.as_ref().ok().filter(|_| !self.models.0[0].takes_whole_steps())?;
        let finer = self
            .launched
            .pool
            .simulate(&Execution { step: self.execution.step / 2.0, ..self.execution.clone() })
            .ok()?;
        let change = |variable: usize| {
            let (coarse, fine): (&[f64], Vec<_>) =
                (nominal.variable(variable), finer.variable(variable).iter().copied().step_by(2).collect());
            let range = Interval::around(coarse.iter().chain(&fine).copied());
            crate::discrepancy::exponential::distance(coarse, &fine) / range.width().max(1e-9 * range.magnitude())
        };
        Some((0..nominal.variables()).map(change).fold(0.0, f64::max))
    }
}
