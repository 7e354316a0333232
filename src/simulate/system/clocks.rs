//! The clocks of one FMI 3 model during a run, and the variables that may be read only when they tick.

use serde::{Deserialize, Serialize};

use super::access::Access;
use super::error::ModelError;
use super::{Port, Ticks};
use crate::fmi::{CallError, Instance, Timing, Value};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ClockSetup {
    pub name: String,
    pub reference: u32,
    pub timing: Timing,
    /// Whether the importer ticks it. Otherwise the FMU does, and is asked.
    pub is_input: bool,
}

struct Clock {
    setup: ClockSetup,
    /// When it ticks next; infinite if that is not known.
    next: f64,
    /// A regular run of ticks: their times since `origin`, and how many of them have come.
    plan: Option<Ticks>,
    origin: f64,
    done: usize,
    /// The interval that the FMU gave last.
    interval: f64,
    /// Ticks that came through a connection, and wait for the next pass of an event.
    triggers: usize,
    /// Whether it has ticked in this pass of an event, and whether the FMU showed it as active when last asked.
    is_active: bool,
    is_shown: bool,
    ticks: usize,
}

#[derive(Default)]
pub(super) struct Clocks {
    clocks: Vec<Clock>,
    /// The clocked variables that are read, each with its value at its last tick.
    held: Vec<(Port, Value)>,
    near: f64,
}

impl Clock {
    fn follow(&mut self, plan: Option<Ticks>, origin: f64) {
        (self.plan, self.origin, self.done) = (plan, origin, 0);
        self.look_ahead();
    }

    fn look_ahead(&mut self) {
        self.next = self.plan.as_ref().and_then(|plan| plan.time(self.done)).map_or(f64::INFINITY, |t| self.origin + t);
    }

    fn repeat(&mut self, first: f64, period: Option<f64>, near: f64) -> Result<(), ModelError> {
        let period = period.filter(|&period| period > near && period.is_finite() && first.is_finite());
        self.interval = period.ok_or_else(|| ModelError::NoInterval(self.setup.name.clone()))?;
        self.follow(Some(Ticks::Every { period: self.interval, first: 0.0 }), first);
        Ok(())
    }

    /// For a clock that is not periodic: plans the next tick, if the FMU gives a new interval.
    fn count_down(&mut self, instance: &mut Instance, now: f64) -> Result<bool, ModelError> {
        let Some(interval) = instance.new_interval(self.setup.reference)? else { return Ok(false) };
        if interval.is_nan() || interval < 0.0 {
            return Err(ModelError::NoInterval(self.setup.name.clone()));
        }
        (self.interval, self.next) = (interval, now + interval);
        Ok(true)
    }

    fn start(&mut self, instance: &mut Instance, near: f64) -> Result<(), ModelError> {
        let ClockSetup { reference, timing, .. } = self.setup;
        match timing {
            Timing::Constant { interval, shift } => self.repeat(shift, Some(interval), near),
            Timing::Periodic { interval: Some(interval), shift, .. } => {
                instance.set_interval(reference, interval)?;
                self.repeat(shift, Some(interval), near)
            }
            Timing::Periodic { interval: None, shift, .. } => {
                self.repeat(instance.shift(reference, shift)?, instance.new_interval(reference)?, near)
            }
            Timing::Changing if !self.count_down(instance, 0.0)? => {
                Err(ModelError::NoInterval(self.setup.name.clone()))
            }
            Timing::Countdown => self.count_down(instance, 0.0).map(drop),
            Timing::Changing | Timing::Triggered => Ok(()),
        }
    }

    /// Asks for what a pass of an event may have changed.
    fn after_update(&mut self, instance: &mut Instance, now: f64, near: f64) -> Result<(), ModelError> {
        let timing = self.setup.timing;
        match timing {
            Timing::Periodic { interval: None, is_tunable: true, .. } => {
                if let Some(new) = instance.new_interval(self.setup.reference)?.filter(|&new| new != self.interval) {
                    let first = if self.ticks == 0 { self.next } else { (self.next - self.interval + new).max(now) };
                    self.repeat(first, Some(new), near)?;
                }
            }
            Timing::Changing if self.is_active && !self.count_down(instance, now)? => self.next = now + self.interval,
            Timing::Countdown => drop(self.count_down(instance, now)?),
            _ => {}
        }
        self.is_active = false;
        Ok(())
    }
}

impl Clocks {
    /// `read` and `set` are the model's ports that a run uses. The FMU's own clocks are asked only if they matter.
    pub fn new(setups: &[ClockSetup], read: &[Port], set: &[Port], near: f64) -> Self {
        let matters = |clock: &&ClockSetup| {
            let goes_by = |port: &Port| port.reference == clock.reference || port.clocks.contains(&clock.reference);
            clock.is_input || read.iter().chain(set).any(goes_by)
        };
        let clock = |setup: &ClockSetup| {
            let (plan, origin, done, interval, triggers, is_active, is_shown, ticks) = Default::default();
            let (setup, next) = (setup.clone(), f64::INFINITY);
            Clock { setup, next, plan, origin, done, interval, triggers, is_active, is_shown, ticks }
        };
        let clocks = setups.iter().filter(matters).map(clock).collect();
        let held = read.iter().filter(|port| port.is_clocked()).map(|port| (port.clone(), Value::Real(f64::NAN)));
        Self { clocks, held: held.collect(), near }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.clocks.is_empty()
    }

    /// The last calls of initialization mode.
    pub fn start(&mut self, access: &mut Access) -> Result<(), ModelError> {
        for clock in self.clocks.iter_mut().filter(|clock| clock.setup.is_input) {
            clock.start(&mut access.instance, self.near)?;
        }
        Ok(self.held.iter_mut().try_for_each(|(port, value)| access.read(port).map(|read| *value = read))?)
    }

    fn of(&mut self, port: &Port) -> &mut Clock {
        let clock = self.clocks.iter_mut().find(|clock| clock.setup.reference == port.reference);
        clock.expect("every clock that is set or read is listed")
    }

    /// Lets a triggered clock tick at these times after `origin`, in place of any earlier plan.
    pub fn plan(&mut self, port: &Port, ticks: Option<Ticks>, origin: f64) {
        self.of(port).follow(ticks, origin);
    }

    pub fn trigger(&mut self, port: &Port) {
        self.of(port).triggers += 1;
    }

    /// How often a clock has ticked in this run.
    pub fn ticks(&mut self, port: &Port) -> usize {
        self.of(port).ticks
    }

    pub fn held(&self, port: &Port) -> Option<Value> {
        self.held.iter().find(|(held, _)| held.is_same(port)).map(|(_, value)| value.clone())
    }

    /// When the next tick comes, as far as is known.
    #[inline]
    pub fn next(&self, now: f64) -> f64 {
        self.clocks
            .iter()
            .fold(f64::INFINITY, |next, clock| next.min(if clock.triggers > 0 { now } else { clock.next }))
    }

    /// Whether one of a variable's clocks has ticked in this pass.
    pub fn is_active(&self, port: &Port) -> bool {
        self.clocks.iter().any(|clock| clock.is_active && port.clocks.contains(&clock.setup.reference))
    }

    /// Activates the clocks that are due, and gives whether there were any.
    pub fn activate(&mut self, instance: &mut Instance, now: f64) -> Result<bool, ModelError> {
        let mut any = false;
        for clock in self.clocks.iter_mut().filter(|clock| !clock.is_active) {
            if clock.next < now - 100.0 * self.near {
                return Err(ModelError::TickOffGrid { clock: clock.setup.name.clone(), time: clock.next });
            } else if clock.next <= now + self.near {
                clock.done += 1;
                clock.look_ahead();
            } else if clock.triggers > 0 {
                clock.triggers -= 1;
            } else {
                continue;
            }
            instance.activate_clock(clock.setup.reference)?;
            (clock.is_active, any) = (true, true);
            clock.ticks += 1;
        }
        Ok(any)
    }

    /// Asks the FMU's own clocks, and gives whether one has newly ticked. Some FMUs show a tick until the event ends.
    pub fn poll(&mut self, instance: &mut Instance) -> Result<bool, CallError> {
        let mut any = false;
        for clock in self.clocks.iter_mut().filter(|clock| !clock.setup.is_input) {
            let is_shown = instance.is_clock_active(clock.setup.reference)?;
            if !std::mem::replace(&mut clock.is_shown, is_shown) && is_shown {
                (clock.is_active, any) = (true, true);
                clock.ticks += 1;
            }
        }
        Ok(any)
    }

    /// Reads the variables whose clocks have ticked in this pass.
    pub fn hold(&mut self, access: &mut Access) -> Result<(), CallError> {
        for index in 0..self.held.len() {
            if self.is_active(&self.held[index].0) {
                self.held[index].1 = access.read(&self.held[index].0)?;
            }
        }
        Ok(())
    }

    /// Ends a pass of an event.
    pub fn after_update(&mut self, instance: &mut Instance, now: f64) -> Result<(), ModelError> {
        self.clocks.iter_mut().try_for_each(|clock| clock.after_update(instance, now, self.near))
    }

    pub fn after_event(&mut self) {
        self.clocks.iter_mut().for_each(|clock| clock.is_shown = false);
    }
}
