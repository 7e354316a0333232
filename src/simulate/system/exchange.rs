//! Model exchange: integrates an FMU's equations, and handles its state, time and step events.

use std::cell::RefCell;
use std::rc::Rc;

use super::model::ModelError;
use super::solver::{Equations, Integration};
use super::{ModelSetup, Signal, Solver};
use crate::fmi::{CallError, Instance};

const DEFAULT_TOLERANCE: f64 = 1e-6;
/// An explicit solver that needs more steps than this between two samples gives way to the stiff one.
const STIFF_STEPS: usize = 25;
/// More events than this between two samples, or passes in one event, will never end.
const MOST_EVENTS: usize = 100_000;
const MOST_PASSES: usize = 1_000;
/// Stands in for a derivative that the FMU cannot give at a trial point, so that the step is rejected.
const WALL: f64 = 1e30;

/// The inputs that the solver evaluates itself during a visit.
#[derive(Default)]
pub(super) struct Feed {
    pub inputs: Vec<(u32, Signal)>,
    /// When the visit began, by the FMU's time and by the execution's.
    pub entered: f64,
    pub entry: f64,
}

/// The part that the solver's callbacks share. They cannot return errors, so they leave them here.
struct Shared {
    instance: Instance,
    feed: Feed,
    /// Where the present stretch began. After it, an input that jumps still has its earlier value.
    from: f64,
    nominals: Vec<f64>,
    error: Option<CallError>,
    hit_wall: bool,
    /// The point at which the Jacobian is being taken: the time, the states, their derivatives.
    base: (f64, Vec<f64>, Vec<f64>),
}

impl Shared {
    fn put(&mut self, time: f64, states: &[f64]) -> Result<(), CallError> {
        self.instance.set_time(time)?;
        let t = time - self.feed.entered;
        for (reference, signal) in &self.feed.inputs {
            self.instance.set_reals(&[*reference], &[signal.value(t, self.feed.entry + t, time > self.from)])?;
        }
        self.instance.set_states(states)
    }

    fn derivatives(&mut self, time: f64, states: &[f64], derivatives: &mut [f64]) {
        let is_tame = |values: &[f64]| values.iter().all(|value| value.abs() < f64::MAX);
        if self.error.is_some() {
            return derivatives.fill(0.0);
        }
        match is_tame(states).then(|| self.put(time, states).and_then(|()| self.instance.derivatives(derivatives))) {
            Some(Ok(())) if is_tame(derivatives) => {}
            None | Some(Ok(()) | Err(CallError::Status { status: 2, .. })) => {
                self.hit_wall = true;
                derivatives.fill(WALL);
            }
            Some(Err(error)) => {
                self.error = Some(error);
                derivatives.fill(0.0);
            }
        }
    }
}

impl Equations for RefCell<Shared> {
    fn derivatives(&self, time: f64, states: &[f64], derivatives: &mut [f64]) {
        self.borrow_mut().derivatives(time, states, derivatives);
    }

    /// By a forward difference.
    fn along(&self, time: f64, states: &[f64], direction: &[f64], product: &mut [f64]) {
        let shared = &mut *self.borrow_mut();
        if shared.base.0 != time || shared.base.1 != states {
            shared.derivatives(time, states, product);
            shared.base = (time, states.into(), product.into());
        }
        let scale: f64 = states
            .iter()
            .zip(&shared.nominals)
            .zip(direction)
            .map(|((x, nominal), v)| v.abs() * x.abs().max(0.01 * nominal))
            .sum();
        let length = f64::EPSILON.sqrt() * scale / direction.iter().map(|v| v * v).sum::<f64>();
        if !length.is_normal() {
            return product.fill(0.0);
        }
        let moved: Vec<_> = states.iter().zip(direction).map(|(x, v)| x + length * v).collect();
        shared.derivatives(time, &moved, product);
        product
            .iter_mut()
            .zip(&shared.base.2)
            .for_each(|(value, base)| *value = if *value == WALL { 0.0 } else { (*value - base) / length });
    }
}

pub(super) struct Exchange {
    shared: Rc<RefCell<Shared>>,
    integration: Option<Integration>,
    solver: Solver,
    is_stiff: bool,
    /// The step that the solver meant to take next; 0 before its first.
    stride: f64,
    tolerance: f64,
    time: f64,
    states: Vec<f64>,
    /// The event indicators at `time`, and room for them at another.
    indicators: [Vec<f64>; 2],
    next_event: f64,
    in_event: bool,
}

fn solver_error(error: impl ToString) -> ModelError {
    ModelError::Solver(error.to_string())
}

impl Exchange {
    /// Takes over an instance that has just left initialization, and so is in event mode.
    pub fn new(instance: Instance, setup: &ModelSetup, time: f64) -> Self {
        let (nominals, base) = (vec![1.0; setup.states], (f64::NAN, Vec::new(), Vec::new()));
        Self {
            shared: Rc::new(RefCell::new(Shared {
                instance,
                feed: Feed::default(),
                from: time,
                nominals,
                error: None,
                hit_wall: false,
                base,
            })),
            integration: None,
            solver: setup.solver,
            is_stiff: setup.solver == Solver::Stiff,
            stride: 0.0,
            tolerance: setup.tolerance.unwrap_or(DEFAULT_TOLERANCE),
            time,
            states: vec![0.0; setup.states],
            indicators: [vec![0.0; setup.indicators], vec![0.0; setup.indicators]],
            next_event: f64::INFINITY,
            in_event: true,
        }
    }

    pub fn into_instance(self) -> Option<Instance> {
        drop(self.integration);
        Rc::into_inner(self.shared).map(|shared| shared.into_inner().instance)
    }

    pub fn feed(&mut self, feed: Feed) {
        self.shared.borrow_mut().feed = feed;
    }

    pub fn read(&mut self, calls: impl FnOnce(&mut Instance) -> Result<(), CallError>) -> Result<(), ModelError> {
        self.finish_event()?;
        Ok(calls(&mut self.shared.borrow_mut().instance)?)
    }

    /// A value that is set from outside jumps, so it is an event.
    pub fn write(&mut self, calls: impl FnOnce(&mut Instance) -> Result<(), CallError>) -> Result<(), ModelError> {
        self.begin_event()?;
        Ok(calls(&mut self.shared.borrow_mut().instance)?)
    }

    fn begin_event(&mut self) -> Result<(), CallError> {
        if std::mem::replace(&mut self.in_event, true) {
            Ok(())
        } else {
            self.shared.borrow_mut().instance.enter_event_mode()
        }
    }

    fn finish_event(&mut self) -> Result<(), ModelError> {
        if !std::mem::take(&mut self.in_event) {
            return Ok(());
        }
        self.integration = None;
        let Shared { instance, nominals, base, .. } = &mut *self.shared.borrow_mut();
        for passes in 0.. {
            let pass = instance.update_discrete_states()?;
            self.next_event = pass.next_time.filter(|&time| time > self.time).unwrap_or(f64::INFINITY);
            match (pass.again, passes) {
                (false, _) => break,
                (true, MOST_PASSES) => return Err(solver_error("an event never settles")),
                _ => {}
            }
        }
        instance.enter_continuous_time()?;
        instance.states(&mut self.states)?;
        instance.nominals(nominals)?;
        nominals.iter_mut().for_each(|nominal| *nominal = if nominal.is_normal() { nominal.abs() } else { 1.0 });
        base.0 = f64::NAN;
        Ok(instance.indicators(&mut self.indicators[0])?)
    }

    pub fn advance(&mut self, to: f64) -> Result<(), ModelError> {
        self.finish_event()?;
        self.shared.borrow_mut().from = self.time;
        let instant = 1e-13 * to.abs() + 1e-11 * (to - self.time);
        let (mut steps, mut events) = (0, 0);
        while self.time < to - instant {
            // A time event within rounding of the sample is taken at its own time, which the FMU insists on.
            let target = if self.next_event <= to + instant { self.next_event } else { to };
            let mut reached = if self.states.is_empty() || target - self.time <= instant {
                target
            } else {
                self.solver_step(target)?
            };
            if (0.0..instant).contains(&(target - reached)) {
                reached = target;
            }
            let is_state_event = self.has_crossed(reached)?;
            if is_state_event {
                reached = self.locate(reached, instant)?;
            }
            self.time = reached;
            self.indicators.swap(0, 1);
            let is_step_event = self.shared.borrow_mut().instance.completed_step()?;
            steps += 1;
            if is_state_event || is_step_event || reached >= self.next_event {
                events += 1;
                if events > MOST_EVENTS {
                    return Err(solver_error("events follow one another without end, as in a model that chatters"));
                }
                self.handle_event(!is_state_event)?;
            }
            if self.integration.is_none() {
                steps = 0;
            } else if steps > STIFF_STEPS {
                self.turn_stiff();
            }
        }
        Ok(())
    }

    /// Simulink asks for an event after every step. Where one changes nothing at the end of a step, the solver carries on.
    fn handle_event(&mut self, is_at_end_of_step: bool) -> Result<(), ModelError> {
        let flow = |this: &Self| {
            let mut derivatives = vec![0.0; this.states.len()];
            this.shared
                .borrow_mut()
                .instance
                .derivatives(&mut derivatives)
                .ok()
                .map(|()| (this.states.clone(), derivatives))
        };
        let integration =
            self.integration.take().filter(|integration| is_at_end_of_step && integration.time() == self.time);
        let before = integration.as_ref().and_then(|_| flow(self));
        self.begin_event()?;
        self.finish_event()?;
        self.integration = integration.filter(|_| before.is_some() && before == flow(self));
        Ok(())
    }

    /// Changes to the stiff solver for the rest of the run, if that is allowed and not yet done.
    fn turn_stiff(&mut self) -> bool {
        let turns = self.solver == Solver::Auto && !self.is_stiff;
        if turns {
            (self.is_stiff, self.integration) = (true, None);
        }
        turns
    }

    fn solver_step(&mut self, target: f64) -> Result<f64, ModelError> {
        let mut step = || {
            let integration = match &mut self.integration {
                Some(integration) => integration,
                absent => {
                    let nominals = self.shared.borrow().nominals.clone();
                    absent.insert(Integration::start(
                        self.shared.clone(),
                        self.is_stiff,
                        self.time,
                        &self.states,
                        self.tolerance,
                        &nominals,
                        self.stride,
                    )?)
                }
            };
            let reached = integration.step(target, &mut self.states);
            self.stride = integration.stride();
            reached
        };
        let result = step();
        let mut shared = self.shared.borrow_mut();
        if let (Ok(reached), true) = (&result, std::mem::take(&mut shared.hit_wall)) {
            // A trial point may be undefined, but an accepted one may not.
            shared.derivatives(*reached, &self.states, &mut vec![0.0; self.states.len()]);
            if shared.hit_wall || self.states.iter().any(|state| state.abs() > 1e-15 * WALL) {
                return Err(solver_error("the FMU's derivatives are NaN or infinite"));
            }
        }
        if let Some(error) = shared.error.take() {
            return Err(error.into());
        }
        drop(shared);
        match result {
            Err(_) if self.turn_stiff() => self.solver_step(target),
            result => result.map_err(solver_error),
        }
    }

    /// Puts the FMU at `time` with the present states, and tells whether an indicator changed sides.
    fn has_crossed(&mut self, time: f64) -> Result<bool, CallError> {
        let shared = &mut *self.shared.borrow_mut();
        shared.put(time, &self.states)?;
        let [before, now] = &mut self.indicators;
        shared.instance.indicators(now)?;
        Ok(before.iter().zip(now).any(|(before, now)| (*before > 0.0) != (*now > 0.0)))
    }

    /// Bisects the last step, and leaves the FMU just after the first crossing.
    fn locate(&mut self, mut late: f64, instant: f64) -> Result<f64, ModelError> {
        let mut early = self.time;
        loop {
            let is_close = late - early <= instant;
            let time = if is_close { late } else { (early + late) / 2.0 };
            if let Some(integration) = self.integration.as_ref().filter(|_| !is_close || late - self.time > instant) {
                integration.states_at(time, &mut self.states).map_err(solver_error)?;
            }
            *(if self.has_crossed(time)? { &mut late } else { &mut early }) = time;
            if is_close {
                return Ok(time);
            }
        }
    }
}
