//! One model's part in an event: entering event mode, its passes, and leaving it.

use super::{Engine, Model, Phase, State};
use crate::fmi::Instance;
use crate::simulate::system::error::ModelError;

/// How often a time event that stays due is taken again at once.
const RETRIES: usize = 8;
/// Then it is taken this many instants later, for an FMU that wants its time to be passed and not only reached.
const NUDGE: f64 = 10.0;

/// The time event that an FMU has announced.
#[derive(Default)]
pub(super) struct TimeEvent {
    announced: Option<f64>,
    /// When it is to be taken.
    next: Option<f64>,
    /// An announced time that stayed due, and how often.
    overdue: (f64, usize),
    nudged: Option<f64>,
}

impl TimeEvent {
    /// Plans it at the end of an event. Some FMUs go on announcing a time that is past, which must not hold up the run.
    fn plan(&mut self, now: f64, near: f64) {
        self.next = self.announced;
        let Some(due) = self.announced.filter(|&time| time <= now + near) else { return };
        self.overdue = (due, if self.overdue.0 == due { self.overdue.1 + 1 } else { 1 });
        let was_nudged = self.nudged.is_some_and(|nudged| (now - nudged).abs() <= near);
        if self.overdue.1 > RETRIES {
            self.next = (self.overdue.1 == RETRIES + 1 && !was_nudged).then_some(now + NUDGE * near);
            self.nudged = self.next.or(self.nudged);
        }
    }
}

impl Model {
    /// When the next time event or tick comes, as far as is known.
    #[inline]
    pub fn next_event(&self) -> f64 {
        let State { time, clocks, time_event, .. } = &self.state;
        if self.has_ended() { f64::INFINITY } else { clocks.next(*time).min(time_event.next.unwrap_or(f64::INFINITY)) }
    }

    /// Whether it has yet to enter event mode for something that is due.
    #[inline]
    pub fn is_due(&self) -> bool {
        let State { phase, is_due, time, pace, .. } = &self.state;
        *phase == Phase::Running && (*is_due || self.next_event() <= time + pace.near)
    }

    #[inline]
    pub fn is_in_event(&self) -> bool {
        self.state.phase == Phase::InEvent
    }

    pub fn needs_update(&self) -> bool {
        self.is_in_event() && self.state.needs_update
    }

    /// Whether the event that it is in, or is due for, needs another pass.
    pub fn is_unsettled(&self) -> bool {
        let State { needs_update, clocks, time, pace, .. } = &self.state;
        self.is_due() || (self.is_in_event() && (*needs_update || clocks.next(*time) <= time + pace.near))
    }

    /// Enters event mode. `is_input` if a value is about to be set.
    pub(super) fn open(&mut self, is_input: bool) -> Result<(), ModelError> {
        let State { time, time_event, pace, .. } = &mut self.state;
        match &mut self.engine {
            Engine::Integrating(exchange) => {
                *time = time.max(pace.target(*time, time_event.next.unwrap_or(f64::INFINITY)));
                exchange.open(*time, is_input)?;
            }
            _ => self.call(Instance::enter_event_mode)?,
        }
        self.begin_event()
    }

    /// Follows the FMU into event mode.
    pub(super) fn begin_event(&mut self) -> Result<(), ModelError> {
        let state = &mut self.state;
        (state.phase, state.is_due, state.needs_update, state.was_set) = (Phase::InEvent, false, true, false);
        self.engine.with(|access| state.settings.send(access, false, |port| !port.is_clocked()))
    }

    /// Begins a pass: enters event mode if need be, and ticks the clocks that are due. Gives whether any ticked.
    pub fn tick(&mut self) -> Result<bool, ModelError> {
        if self.state.phase == Phase::Running {
            self.open(false)?;
        }
        let State { clocks, settings, time, needs_update, .. } = &mut self.state;
        *needs_update = true;
        self.engine.with(|access| {
            let has_ticked = clocks.activate(&mut access.instance, *time)?;
            settings.send(access, has_ticked, |port| clocks.is_active(port))?;
            let has_ticked = clocks.poll(&mut access.instance)? || has_ticked;
            clocks.hold(access)?;
            Ok(has_ticked)
        })
    }

    /// Ends a pass.
    pub fn update(&mut self) -> Result<(), ModelError> {
        let State { clocks, settings, time, time_event, needs_update, phase, .. } = &mut self.state;
        self.engine.with(|access| {
            if !clocks.is_empty() {
                settings.send(access, false, |port| clocks.is_active(port))?;
                clocks.poll(&mut access.instance)?;
                clocks.hold(access)?;
            }
            let request;
            (request, time_event.announced) = access.instance.update_discrete_states()?;
            // By the standard a tick's values are there before the update and gone after it. Many FMUs compute them in it.
            if !self.setup.is_strict {
                clocks.hold(access).map_err(ModelError::Liberty)?;
            }
            if request.end {
                *phase = Phase::Ended;
                return Ok(());
            }
            clocks.after_update(&mut access.instance, *time)?;
            *needs_update = clocks.poll(&mut access.instance)? || request.event;
            Ok(clocks.hold(access)?)
        })
    }

    /// Leaves event mode.
    pub fn close(&mut self) -> Result<(), ModelError> {
        let State { phase, clocks, time_event, time, pace, was_set, .. } = &mut self.state;
        *phase = Phase::Running;
        clocks.after_event();
        time_event.plan(*time, pace.near);
        match &mut self.engine {
            Engine::Integrating(exchange) => Ok(exchange.close(*was_set)?),
            _ => self.call(Instance::enter_step_mode),
        }
    }
}
