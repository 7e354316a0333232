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

pub(super) struct Model {
    pub setup: ModelSetup,
    library: &'static Library,
    phase: Phase,
    /// The present values of [`ModelSetup::arrays`].
    arrays: Vec<(u32, Vec<Value>)>,
}

impl Model {
    pub fn load(setup: ModelSetup) -> Result<Self, String> {
        Ok(Self { library: Library::load(&setup.binary)?, setup, phase: Phase::Absent, arrays: Vec::new() })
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

    pub fn set(&mut self, port: &Port, value: Value) -> Result<(), ModelError> {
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
        match &mut self.phase {
            Phase::Integrating(exchange) => exchange.advance(to),
            _ => self.read(|instance| instance.do_step(from, length)),
        }
    }
}
