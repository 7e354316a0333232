//! A system's models, with failures that name the one at fault.

use super::Port;
use super::error::ModelError;
use super::model::Model;
use crate::fmi::Value;
use crate::simulate::Failure;

pub(super) struct Models {
    pub all: Vec<Model>,
    /// Each model's place in the order of stepping, in which those that feed others come first.
    pub ranks: Vec<usize>,
}

impl Models {
    #[cold]
    pub fn failure(&self, model: usize, error: &ModelError) -> Failure {
        let is_named = self.all.len() == 1 || matches!(error, ModelError::Set { .. });
        Failure::new(if is_named {
            error.to_string()
        } else {
            format!("in model `{}`, {error}", self.all[model].setup.name)
        })
    }

    #[inline]
    pub fn on<T>(
        &mut self,
        model: usize,
        call: impl FnOnce(&mut Model) -> Result<T, ModelError>,
    ) -> Result<T, Failure> {
        call(&mut self.all[model]).map_err(|error| self.failure(model, &error))
    }

    pub fn each(&mut self, mut call: impl FnMut(&mut Model) -> Result<(), ModelError>) -> Result<(), Failure> {
        (0..self.all.len()).try_for_each(|model| self.on(model, &mut call))
    }

    pub fn value(&mut self, port: &Port) -> Result<Value, Failure> {
        self.on(port.model, |model| model.value(port))
    }

    pub fn set(&mut self, port: &Port, value: &Value) -> Result<(), Failure> {
        refuse_nan(port, value)?;
        self.on(port.model, |model| model.set(port, value))
    }

    pub fn set_smoothly(&mut self, port: &Port, value: &Value) -> Result<(), Failure> {
        refuse_nan(port, value)?;
        self.on(port.model, |model| model.set_smoothly(port, value))
    }
}

fn refuse_nan(port: &Port, value: &Value) -> Result<(), Failure> {
    match value {
        Value::Real(value) if value.is_nan() => Err(Failure::new(format!("the value for `{}` became NaN", port.name))),
        _ => Ok(()),
    }
}
