//! An instance whose variables are reached by their ports.

use super::Port;
use super::error::ModelError;
use crate::fmi::{CallError, Instance, Kind, Value};

/// The start values of arrays by their references; `None` for an element that only the FMU knows.
pub(crate) type Arrays = Vec<(u32, Vec<Option<Value>>)>;

pub(super) struct Access {
    pub instance: Instance,
    /// The present values of the arrays of which an element is set, since an array is written whole.
    arrays: Arrays,
    buffer: Vec<Value>,
}

impl Access {
    pub fn new(instance: Instance, arrays: Arrays) -> Self {
        Self { instance, arrays, buffer: Vec::new() }
    }

    #[inline]
    pub fn put(&mut self, port: &Port, value: &Value) -> Result<(), ModelError> {
        self.write(port, value).map_err(|error| ModelError::Set { refusal: port.refusal(), error })
    }

    #[inline]
    pub fn write(&mut self, port: &Port, value: &Value) -> Result<(), CallError> {
        match value {
            _ if port.length > 1 => self.write_element(port, value),
            &Value::Real(value) if port.kind == Kind::Float64 => self.instance.set_reals(&[port.reference], &[value]),
            value => self.instance.set(port.kind, port.reference, std::slice::from_ref(value)),
        }
    }

    fn write_element(&mut self, port: &Port, value: &Value) -> Result<(), CallError> {
        let array = self.arrays.iter_mut().find(|(reference, _)| *reference == port.reference);
        let (_, elements) = array.expect("every array that is set is listed");
        elements[port.offset] = Some(value.clone());
        if elements.contains(&None) {
            self.instance.get_exact(port.kind, port.reference, port.length, &mut self.buffer)?;
            for (element, own) in elements.iter_mut().zip(self.buffer.drain(..)) {
                element.get_or_insert(own);
            }
        }
        self.buffer.clear();
        self.buffer.extend(elements.iter().flatten().cloned());
        self.instance.set(port.kind, port.reference, &self.buffer)
    }

    pub fn read(&mut self, port: &Port) -> Result<Value, CallError> {
        self.instance.get_exact(port.kind, port.reference, port.length, &mut self.buffer)?;
        Ok(self.buffer.swap_remove(port.offset))
    }
}
