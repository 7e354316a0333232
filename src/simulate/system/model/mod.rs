//! One model of a system through its lifetimes, whichever interface it has.

mod advance;
mod events;

use super::access::Access;
use super::clocks::Clocks;
use super::error::ModelError;
use super::exchange::Exchange;
use super::feed::Feed;
use super::pace::Pace;
use super::settings::Settings;
use super::watch::Watch;
use super::{Isolation, ModelSetup, Port, Ticks, Wiring};
use crate::fmi::{CallError, Experiment, Instance, Interface, Kind, Library, Value, Version};
use events::TimeEvent;

enum Engine {
    Absent,
    /// Before the end of initialization, or in co-simulation.
    Direct(Box<Access>),
    Integrating(Box<Exchange>),
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    #[default]
    Initializing,
    Running,
    InEvent,
    /// The FMU has asked to end the run. It can still be read.
    Ended,
}

/// What starts afresh with each run.
#[derive(Default)]
struct State {
    phase: Phase,
    pace: Pace,
    time: f64,
    settings: Settings,
    clocks: Clocks,
    time_event: TimeEvent,
    /// Whether the FMU has asked for an event.
    is_due: bool,
    /// In an event: whether it needs another pass, and whether an input changed.
    needs_update: bool,
    was_set: bool,
    /// Stops short of a sample since the last one.
    stops: usize,
    /// How the FMU first missed the time that it was to step to, where that does not end the run.
    strayed: Option<String>,
    /// The first error that it logged before it was restarted.
    complaint: Option<(f64, String)>,
}

pub(super) struct Model {
    pub setup: ModelSetup,
    library: &'static Library,
    /// The ports that are read, and those that are set.
    read: Vec<Port>,
    set: Vec<Port>,
    /// Whether a sample comes before the inputs of the next step, as in other tools.
    is_sampled_first: bool,
    engine: Engine,
    state: State,
}

impl Engine {
    #[inline]
    fn with<T, E: From<CallError>>(&mut self, calls: impl FnOnce(&mut Access) -> Result<T, E>) -> Result<T, E> {
        match self {
            Self::Direct(access) => calls(access),
            Self::Integrating(exchange) => calls(&mut exchange.access()),
            Self::Absent => Err(CallError::NoInstance.into()),
        }
    }

    fn take(&mut self) -> Option<Access> {
        match std::mem::replace(self, Self::Absent) {
            Self::Absent => None,
            Self::Direct(access) => Some(*access),
            Self::Integrating(exchange) => exchange.into_access(),
        }
    }
}

impl Model {
    /// The model with this `index` in a system.
    pub fn load(setup: ModelSetup, index: usize, wiring: &Wiring) -> Result<Self, String> {
        let own = |port: &&Port| port.model == index;
        Ok(Self {
            library: Library::load(&setup.binary)?,
            setup,
            read: wiring.read_ports().filter(own).cloned().collect(),
            set: wiring.set_ports().filter(own).cloned().collect(),
            is_sampled_first: wiring.like_other_tools,
            engine: Engine::Absent,
            state: State::default(),
        })
    }

    fn experiment(&self) -> Experiment {
        let stop = self.setup.gets_stop_time.then_some(self.state.pace.stop);
        Experiment { tolerance: self.setup.tolerance, start: self.state.time, stop }
    }

    fn call<T>(&mut self, call: impl FnOnce(&mut Instance) -> Result<T, CallError>) -> Result<T, ModelError> {
        Ok(self.engine.with(|access| call(&mut access.instance))?)
    }

    /// Ends the last run, if there was one, and gets ready for start values. With a time, it `restarts` within a run.
    pub fn begin(&mut self, isolation: Isolation, pace: Pace, restarts: Option<f64>) -> Result<(), ModelError> {
        let complaint = restarts.and_then(|_| self.take_complaint());
        let instance = match self.engine.take().map(|access| access.instance) {
            Some(mut used) if isolation == Isolation::Reset => used.reset().map(|()| used)?,
            Some(used) => {
                used.free()?;
                Instance::new(self.library, &self.setup.name, &self.setup.conduct)?
            }
            None => self.first_instance()?,
        };
        self.engine = Engine::Direct(Box::new(Access::new(instance, self.setup.arrays.clone())));
        let clocks = Clocks::new(&self.setup.clocks, &self.read, &self.set, pace.near);
        self.state = State { pace, clocks, complaint, time: restarts.unwrap_or(0.0), ..State::default() };
        let experiment = self.experiment();
        self.call(|instance| instance.set_up(experiment))
    }

    /// Some FMUs declare event mode and then refuse it. Those without clocks can do without.
    fn first_instance(&mut self) -> Result<Instance, CallError> {
        let ModelSetup { name, conduct, clocks, .. } = &mut self.setup;
        match Instance::new(self.library, name, conduct) {
            Err(CallError::NoInstance) if conduct.uses_event_mode && clocks.is_empty() => {
                conduct.uses_event_mode = false;
                Instance::new(self.library, name, conduct)
            }
            instance => instance,
        }
    }

    /// Sets structural parameters, which must come before all other values.
    pub fn configure(&mut self, values: &[(&Port, Value)]) -> Result<(), ModelError> {
        self.call(Instance::enter_configuration)?;
        values.iter().try_for_each(|(port, value)| self.set(port, value))?;
        self.call(Instance::exit_configuration)?;
        let described = [self.setup.states, self.setup.indicators];
        let is_exchange = self.setup.binary.interface == Interface::ModelExchange;
        if is_exchange && self.call(|instance| instance.sizes(described))? != described {
            return Err(ModelError::Sizes);
        }
        Ok(())
    }

    /// FMI 2 takes inputs only from initialization mode on, but Dymola loses values that are first set there.
    pub fn takes_inputs_early(&self) -> bool {
        self.setup.binary.version == Version::Three || (self.setup.is_dymola && !self.setup.is_strict)
    }

    /// Also gives each input that nothing else sets its declared start value, which the FMU's code may not share.
    pub fn enter_initialization(&mut self) -> Result<(), ModelError> {
        let experiment = self.experiment();
        self.call(|instance| instance.enter_initialization(experiment))?;
        for (port, values) in &self.setup.input_starts {
            let is_given = |set: &Port| set.is_part_of(port) && self.state.settings.given(set).is_some();
            if self.set.iter().any(is_given) {
                continue;
            }
            match self.engine.with(|access| access.instance.set(port.kind, port.reference, values)) {
                Ok(()) | Err(CallError::Missing(_)) => {}
                Err(error) => return Err(ModelError::Set { refusal: port.refusal(), error }),
            }
        }
        Ok(())
    }

    pub fn exit_initialization(&mut self) -> Result<(), ModelError> {
        self.engine.with(|access| self.state.clocks.start(access))?;
        self.call(Instance::exit_initialization)?;
        // An FMU that loses values in initialization mode has had no other chance at these.
        self.state.settings.end_initialization(!self.takes_inputs_early());
        if self.setup.binary.interface == Interface::ModelExchange
            && let Some(access) = self.engine.take()
        {
            self.engine =
                Engine::Integrating(Box::new(Exchange::new(access, &self.setup, self.state.pace, self.state.time)));
        }
        self.state.phase = Phase::Running;
        if self.setup.has_events() { self.begin_event() } else { Ok(()) }
    }

    /// Reads numbers that are not clocked.
    #[inline]
    pub fn get(&mut self, kind: Kind, references: &[u32], values: &mut [f64]) -> Result<(), ModelError> {
        self.state.settings.is_read_since = self.state.settings.is_changed;
        self.engine.with(|access| access.instance.get(kind, references, values)).map_err(|error| self.unread(error))
    }

    #[cold]
    fn unread(&self, error: CallError) -> ModelError {
        let follows_set = self.state.phase == Phase::Running && self.state.settings.is_changed;
        let is_liberty = follows_set && !self.setup.has_events() && !self.defers_inputs();
        if is_liberty && matches!(error, CallError::Status { .. }) { ModelError::Liberty(error) } else { error.into() }
    }

    /// The exact value of a port, or for a clock the number of its ticks. A value that is waiting to be set counts.
    pub fn value(&mut self, port: &Port) -> Result<Value, ModelError> {
        let State { phase, settings, clocks, .. } = &mut self.state;
        if port.kind == Kind::Clock {
            return Ok(Value::Integer(clocks.ticks(port) as i128));
        }
        let waiting = settings.given(port).filter(|(_, is_waiting)| *is_waiting && !self.is_sampled_first);
        let known = waiting.map(|(value, _)| value.clone());
        if let Some(value) = known.or_else(|| clocks.held(port).filter(|_| *phase != Phase::Initializing)) {
            return Ok(value);
        }
        settings.is_read_since = settings.is_changed;
        self.engine.with(|access| access.read(port)).map_err(|error| self.unread(error))
    }

    pub fn sets(&self, port: &Port) -> bool {
        self.set.iter().any(|set| set.is_same(port))
    }

    pub fn given(&self, port: &Port) -> Option<Value> {
        self.state.settings.given(port).map(|(value, _)| value.clone())
    }

    /// Without event mode, the standard allows no read between a set and the next step. Feed-through needs one, so
    /// it is made unless the FMU is strict; then its inputs wait for the step.
    pub fn defers_inputs(&self) -> bool {
        !self.setup.has_events() && (self.setup.is_strict || self.is_sampled_first)
    }

    /// A value that is set from outside jumps, so it is an event. A clock is made to tick.
    pub fn set(&mut self, port: &Port, value: &Value) -> Result<(), ModelError> {
        let phase = self.state.phase;
        if phase == Phase::Ended {
            return Ok(());
        } else if port.kind == Kind::Clock {
            self.state.clocks.trigger(port);
            return Ok(());
        } else if phase != Phase::Initializing && (port.is_clocked() || self.defers_inputs()) {
            self.state.settings.note(port, value, true);
            return Ok(());
        } else if phase == Phase::Running && self.setup.has_events() {
            self.open(true)?;
        }
        self.state.settings.note(port, value, false);
        self.state.was_set = self.state.phase == Phase::InEvent;
        self.state.needs_update = self.state.was_set;
        self.engine.with(|access| access.put(port, value))
    }

    /// Sets the next value of an input that does not jump. That needs no event, unless the model is to be read first.
    pub fn set_smoothly(&mut self, port: &Port, value: &Value) -> Result<(), ModelError> {
        if self.is_sampled_first && self.state.phase == Phase::Running && matches!(self.engine, Engine::Direct(_)) {
            self.state.settings.note(port, value, true);
            return Ok(());
        }
        self.set(port, value)
    }

    /// Lets a triggered clock tick at these times of a visit that was `entered`.
    pub fn plan_ticks(&mut self, clock: &Port, ticks: Option<Ticks>, entered: f64) {
        self.state.clocks.plan(clock, ticks, entered);
    }

    /// Whether the solver can evaluate an input itself, at every time that it needs.
    pub fn can_feed(&self, port: &Port) -> bool {
        matches!(self.engine, Engine::Integrating(_)) && port.is_input && port.is_continuous && !port.is_clocked()
    }

    pub fn feed(&mut self, feed: Feed) {
        if let Engine::Integrating(exchange) = &mut self.engine {
            exchange.feed(feed);
        }
    }

    /// Gives whether it can stop at those crossings.
    pub fn watch(&mut self, watch: Watch) -> Result<bool, ModelError> {
        match &mut self.engine {
            Engine::Integrating(exchange) if self.state.phase != Phase::Ended => {
                Ok(exchange.watch(watch).map(|()| true)?)
            }
            _ => Ok(false),
        }
    }

    pub fn time(&self) -> f64 {
        self.state.time
    }

    #[inline]
    pub fn has_ended(&self) -> bool {
        self.state.phase == Phase::Ended
    }

    /// The first error that the FMU logged in this run, and when.
    pub fn take_complaint(&mut self) -> Option<(f64, String)> {
        let latest = self.call(|instance| Ok(instance.take_complaint())).ok().flatten();
        self.state.complaint.take().or(latest)
    }

    pub fn take_strayed(&mut self) -> Option<String> {
        self.state.strayed.take()
    }
}
