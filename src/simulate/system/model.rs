//! One model of a system through its lifetimes, whichever interface it has.

use super::exchange::{Exchange, Feed};
use super::{Isolation, ModelSetup, Port};
use crate::fmi::{CallError, Experiment, Instance, Interface, Kind, Library, Value};

#[derive(Debug, thiserror::Error)]
pub(super) enum ModelError {
    #[error(transparent)]
    Call(#[from] CallError),
    #[error("the solver failed: {0}")]
    Solver(String),
}

enum Phase {
    Absent,
    /// Before the end of initialization, or in co-simulation.
    Direct(Instance),
    Integrating(Box<Exchange>),
}

/// A variable that has been set: its value during the last step, and its present one.
struct Setting {
    port: Port,
    stepped: Value,
    present: Value,
}

pub(super) struct Model {
    pub setup: ModelSetup,
    library: &'static Library,
    phase: Phase,
    /// The present values of [`ModelSetup::arrays`].
    arrays: Vec<(u32, Vec<Value>)>,
    /// Kept for co-simulation only.
    settings: Vec<Setting>,
    /// Whether one of them has changed since the last step, and whether the model has been read since then.
    is_changed: bool,
    is_read_since: bool,
}

impl Model {
    pub fn load(setup: ModelSetup) -> Result<Self, String> {
        let (library, (arrays, settings, is_changed, is_read_since)) =
            (Library::load(&setup.binary)?, Default::default());
        Ok(Self { library, setup, phase: Phase::Absent, arrays, settings, is_changed, is_read_since })
    }

    fn take_instance(&mut self) -> Option<Instance> {
        match std::mem::replace(&mut self.phase, Phase::Absent) {
            Phase::Absent => None,
            Phase::Direct(instance) => Some(instance),
            Phase::Integrating(exchange) => exchange.into_instance(),
        }
    }

    /// Ends the last run, if there was one, and gets ready for start values.
    pub fn begin(&mut self, isolation: Isolation, logging: bool, experiment: Experiment) -> Result<(), ModelError> {
        let mut instance = match self.take_instance() {
            Some(mut used) if isolation == Isolation::Reset => used.reset().map(|()| used)?,
            used => {
                used.map(Instance::free).transpose()?;
                Instance::new(self.library, &self.setup.name, logging)?
            }
        };
        instance.set_up(experiment)?;
        self.phase = Phase::Direct(instance);
        self.arrays.clone_from(&self.setup.arrays);
        Ok(())
    }

    pub fn exit_initialization(&mut self, time: f64) -> Result<(), ModelError> {
        self.read(Instance::exit_initialization)?;
        self.settings.iter_mut().for_each(|setting| setting.stepped.clone_from(&setting.present));
        (self.is_changed, self.is_read_since) = (false, false);
        if self.setup.binary.interface == Interface::ModelExchange
            && let Some(instance) = self.take_instance()
        {
            self.phase = Phase::Integrating(Box::new(Exchange::new(instance, &self.setup, time)));
        }
        Ok(())
    }

    /// Makes calls that leave the model as it is.
    #[inline]
    pub fn read(&mut self, calls: impl FnOnce(&mut Instance) -> Result<(), CallError>) -> Result<(), ModelError> {
        match &mut self.phase {
            Phase::Direct(instance) => Ok(calls(instance)?),
            Phase::Integrating(exchange) => exchange.read(calls),
            Phase::Absent => Err(CallError::NoInstance.into()),
        }
    }

    #[inline]
    fn write(&mut self, calls: impl FnOnce(&mut Instance) -> Result<(), CallError>) -> Result<(), ModelError> {
        match &mut self.phase {
            Phase::Integrating(exchange) => exchange.write(calls),
            _ => self.read(calls),
        }
    }

    #[inline]
    pub fn get(&mut self, kind: Kind, references: &[u32], values: &mut [f64]) -> Result<(), ModelError> {
        self.is_read_since = self.is_changed;
        self.read(|instance| instance.get(kind, references, values))
    }

    pub fn set(&mut self, port: &Port, value: Value) -> Result<(), ModelError> {
        // An FMU may count the changes of a discrete value, so those are repeated only where that is known to matter.
        if self.setup.binary.interface == Interface::CoSimulation && (port.kind.is_real() || self.setup.forgets_changes)
        {
            match self.settings.iter_mut().find(|setting| setting.port.is_same(port)) {
                Some(setting) => setting.present.clone_from(&value),
                None => {
                    self.settings.push(Setting { port: port.clone(), stepped: value.clone(), present: value.clone() })
                }
            }
            self.is_changed = true;
        }
        self.put(port, value)
    }

    /// FMI does not provide for reading between a set and the next step, which feed-through needs. Dymola's FMUs
    /// then forget the change, and their solver runs on with the old value. So the change is made again.
    fn repeat_changes(&mut self) -> Result<(), ModelError> {
        let mut settings = std::mem::take(&mut self.settings);
        let repeat = |Setting { port, stepped, present }: &mut Setting| {
            let old = std::mem::replace(stepped, present.clone());
            if self.is_read_since { self.put(port, old).and_then(|()| self.put(port, present.clone())) } else { Ok(()) }
        };
        let result = settings.iter_mut().filter(|setting| setting.stepped != setting.present).try_for_each(repeat);
        (self.settings, self.is_changed, self.is_read_since) = (settings, false, false);
        result
    }

    fn put(&mut self, port: &Port, value: Value) -> Result<(), ModelError> {
        if port.length == 1 {
            return match value {
                Value::Real(value) if port.kind == Kind::Float64 => {
                    self.write(|instance| instance.set_reals(&[port.reference], &[value]))
                }
                value => self.write(|instance| instance.set(port.kind, port.reference, &[value])),
            };
        }
        let mut arrays = std::mem::take(&mut self.arrays);
        let (_, values) = arrays
            .iter_mut()
            .find(|(reference, _)| *reference == port.reference)
            .expect("every array that is set is listed");
        values[port.offset] = value;
        let result = self.write(|instance| instance.set(port.kind, port.reference, values));
        self.arrays = arrays;
        result
    }

    /// Whether the solver can evaluate an input itself, at every time that it needs.
    pub fn can_feed(&self, port: &Port) -> bool {
        matches!(self.phase, Phase::Integrating(_))
            && port.is_continuous
            && port.kind == Kind::Float64
            && port.length == 1
    }

    pub fn feed(&mut self, feed: Feed) {
        if let Phase::Integrating(exchange) = &mut self.phase {
            exchange.feed(feed);
        }
    }

    #[inline]
    pub fn step(&mut self, from: f64, to: f64, length: f64) -> Result<(), ModelError> {
        if self.is_changed {
            self.repeat_changes()?;
        }
        match &mut self.phase {
            Phase::Integrating(exchange) => exchange.advance(to),
            _ => self.read(|instance| instance.do_step(from, length)),
        }
    }
}
