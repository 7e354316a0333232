//! Model exchange: integrates an FMU's equations from one event to the next.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use super::access::Access;
use super::equations::{Shared, WALL};
use super::error::ModelError;
use super::feed::Feed;
use super::lookout::Lookout;
use super::pace::Pace;
use super::solver::Integration;
use super::watch::Watch;
use super::{ModelSetup, Solver};
use crate::fmi::{CallError, Request};

const DEFAULT_TOLERANCE: f64 = 1e-6;
/// An explicit solver that needs more steps than this between two stops gives way to the stiff one.
const STIFF_STEPS: usize = 25;

pub(super) struct Exchange {
    shared: Rc<RefCell<Shared>>,
    integration: Option<Integration>,
    solver: Solver,
    is_stiff: bool,
    /// The step that the solver meant to take next; 0 before its first.
    stride: f64,
    tolerance: f64,
    pace: Pace,
    pub time: f64,
    states: Vec<f64>,
    lookout: Lookout,
    /// How many indicators the FMU has, and room for those, the feed's and the watch's.
    own_indicators: usize,
    indicators: Vec<f64>,
    /// The states and their derivatives before an event that may change nothing.
    flow: Option<(Vec<f64>, Vec<f64>)>,
}

impl Exchange {
    /// Takes over an instance that has just left initialization, and so is in event mode.
    pub fn new(access: Access, setup: &ModelSetup, pace: Pace, time: f64) -> Self {
        Self {
            shared: Rc::new(RefCell::new(Shared::new(access, setup.states, pace.stop))),
            integration: None,
            solver: setup.solver,
            is_stiff: setup.solver == Solver::Stiff,
            stride: 0.0,
            tolerance: setup.tolerance.unwrap_or(DEFAULT_TOLERANCE),
            pace,
            time,
            states: vec![0.0; setup.states],
            lookout: Lookout::new(&pace),
            own_indicators: setup.indicators,
            indicators: Vec::new(),
            flow: None,
        }
    }

    pub fn into_access(self) -> Option<Access> {
        drop(self.integration);
        Rc::into_inner(self.shared).map(|shared| shared.into_inner().access)
    }

    pub fn access(&self) -> RefMut<'_, Access> {
        RefMut::map(self.shared.borrow_mut(), |shared| &mut shared.access)
    }

    /// A feed with inputs must come during an event, in which their first values were set.
    pub fn feed(&mut self, feed: Feed) {
        self.shared.borrow_mut().feed = feed;
    }

    /// Stops at these crossings from now on, in the place of the last ones.
    pub fn watch(&mut self, watch: Watch) -> Result<(), CallError> {
        let count = watch.indicator_count();
        let before = std::mem::replace(&mut self.shared.borrow_mut().watch, watch).indicator_count();
        if count + before > 0 {
            self.read_indicators()?;
            self.lookout.forget_from(self.indicators.len() - count);
            self.lookout.restart(self.time, &self.indicators);
        }
        Ok(())
    }

    fn read_indicators(&mut self) -> Result<(), CallError> {
        let mut shared = self.shared.borrow_mut();
        self.indicators
            .resize(self.own_indicators + shared.feed.indicator_count() + shared.watch.indicator_count(), 0.0);
        shared.indicators(self.time, &mut self.indicators)
    }

    fn flow(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut derivatives = vec![0.0; self.states.len()];
        self.access().instance.derivatives(&mut derivatives).ok().map(|()| (self.states.clone(), derivatives))
    }

    /// Enters event mode at `time`, which is the present one but for rounding. `is_input` if a value is about to be set.
    pub fn open(&mut self, time: f64, is_input: bool) -> Result<(), CallError> {
        if time > self.time {
            self.time = time;
            self.shared.borrow_mut().put(time, &self.states)?;
        }
        // Simulink asks for an event after every step. Where one changes nothing, the solver carries on.
        let is_at_end_of_step = self.integration.as_ref().is_some_and(|integration| integration.time() == self.time);
        self.flow = (is_at_end_of_step && !is_input).then(|| self.flow()).flatten();
        let Shared { access, feed, .. } = &mut *self.shared.borrow_mut();
        access.instance.enter_event_mode()?;
        feed.renew(self.time, self.pace.near);
        feed.write(self.time, access)
    }

    /// Leaves event mode. `was_set` if an input changed in it.
    pub fn close(&mut self, was_set: bool) -> Result<(), CallError> {
        let mut shared = self.shared.borrow_mut();
        shared.access.instance.enter_continuous_time()?;
        shared.access.instance.states(&mut self.states)?;
        shared.renew()?;
        shared.feed.renew(self.time, self.pace.near);
        drop(shared);
        self.read_indicators()?;
        let is_unchanged = !was_set && self.flow.is_some() && self.flow == self.flow();
        if !is_unchanged {
            self.integration = None;
        }
        if !is_unchanged || self.indicators != self.lookout.values {
            self.lookout.restart(self.time, &self.indicators);
        }
        Ok(())
    }

    /// Integrates until `to`, or until the FMU or an input needs an event.
    pub fn advance(&mut self, to: f64) -> Result<Request, ModelError> {
        let near = self.pace.near;
        let instant = 1e-13 * to.abs() + 1e-11 * self.pace.step + 4.0 * self.pace.resolution;
        let mut steps = 0;
        while self.time < to {
            let (row, jumps) = self.shared.borrow().feed.next_row(near);
            let target = if row < to - near { row } else { to };
            let target = self.shared.borrow_mut().feed.reach(self.time, target, near);
            let is_solved = !self.states.is_empty() && target - self.time > instant;
            let reached = if is_solved { self.solver_step(target)? } else { target };
            let reached = if target - reached < instant { target } else { reached };
            let crossing = self.first_crossing(reached, is_solved, instant)?;
            self.time = crossing.unwrap_or(reached);
            let mut request = self.access().instance.completed_step()?;
            let is_at_row = row <= self.time + near;
            if crossing.is_some() || (is_at_row && jumps) {
                (request.event, self.integration) = (true, None);
            } else if is_at_row {
                self.shared.borrow_mut().feed.renew(self.time, near);
                steps = 0;
            }
            if request.event || request.end {
                return Ok(request);
            }
            steps += 1;
            if steps > STIFF_STEPS {
                self.turn_stiff();
            }
        }
        Ok(Request::default())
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
                return Err(ModelError::solver("the FMU's derivatives are NaN or infinite"));
            }
        }
        match shared.error.take() {
            Some((error @ CallError::Status { .. }, time)) if time > self.time => return Err(ModelError::Trial(error)),
            Some((error, _)) => return Err(error.into()),
            None => drop(shared),
        }
        match result {
            Err(_) if self.turn_stiff() => self.solver_step(target),
            result => result.map_err(ModelError::solver),
        }
    }

    /// Looks along the step to `end`, and leaves the FMU just after the first crossing, or else at the end.
    /// Unless the step `is_solved`, the states stay as they are.
    fn first_crossing(&mut self, end: f64, is_solved: bool, instant: f64) -> Result<Option<f64>, ModelError> {
        if self.indicators.is_empty() {
            self.shared.borrow_mut().put(end, &self.states)?;
            return Ok(None);
        }
        let mut late = loop {
            let time = Some(self.lookout.next_look()).filter(|&time| time < end - instant).unwrap_or(end);
            if self.has_crossed(time, is_solved)? {
                break time;
            }
            self.lookout.note(time, &self.indicators);
            if self.lookout.has_lost_one() {
                return Err(ModelError::Zeno);
            } else if time == end {
                return Ok(None);
            }
        };
        let mut early = self.lookout.time;
        while late - early > instant {
            let middle = (early + late) / 2.0;
            *(if self.has_crossed(middle, is_solved)? { &mut late } else { &mut early }) = middle;
        }
        self.has_crossed(late, is_solved)?;
        if self.lookout.piles_up(late, &self.indicators) { Err(ModelError::Zeno) } else { Ok(Some(late)) }
    }

    /// Puts the FMU at a time in the last step, and tells whether an indicator changed sides since the last look.
    fn has_crossed(&mut self, time: f64, is_solved: bool) -> Result<bool, ModelError> {
        if let Some(integration) = self.integration.as_mut().filter(|_| is_solved) {
            integration.states_at(time, &mut self.states).map_err(ModelError::solver)?;
        }
        let mut shared = self.shared.borrow_mut();
        shared.put(time, &self.states)?;
        shared.indicators(time, &mut self.indicators)?;
        Ok(self.lookout.has_crossed(&self.indicators))
    }
}
