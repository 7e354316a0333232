//! Getting and setting variables.

use std::ffi::{CString, c_int, c_void};
use std::ptr::null;

use super::{Handle, Instance, Outcome};
use crate::fmi::library::Function;
use crate::fmi::log::{Text, text_at};
use crate::fmi::{CallError, Kind, Value, value};

impl Instance {
    /// A getter or a setter. `values` must have room for `count` values of the function's type.
    #[inline(always)]
    fn access(&self, function: &Function, references: &[u32], values: *mut c_void, count: usize) -> Outcome {
        let (start, length) = (references.as_ptr(), references.len());
        if self.is_fmi2 {
            assert_eq!(length, count, "FMI 2 has no arrays");
            method!(self, function, start => *const u32, length => usize, values => *mut c_void)
        } else {
            method!(self, function, start => *const u32, length => usize, values => *mut c_void, count => usize)
        }
    }

    /// How a kind lies in memory: FMI 2 has `int` booleans and enumerations, FMI 3 bytes and 64 bits.
    fn storage(&self, kind: Kind) -> Kind {
        match kind {
            Kind::Boolean | Kind::Enumeration if self.is_fmi2 => Kind::Int32,
            Kind::Boolean => Kind::UInt8,
            Kind::Enumeration => Kind::Int64,
            other => other,
        }
    }

    /// Reads variables of one numeric kind. `values` has a place for each of their elements.
    #[inline]
    pub fn get(&mut self, kind: Kind, references: &[u32], values: &mut [f64]) -> Outcome {
        if kind == Kind::Float64 {
            return self.access(
                &self.library.getters[kind as usize],
                references,
                values.as_mut_ptr().cast(),
                values.len(),
            );
        }
        self.get_converted(kind, references, values)
    }

    #[inline(never)]
    fn get_converted(&mut self, kind: Kind, references: &[u32], values: &mut [f64]) -> Outcome {
        let getter = &self.library.getters[kind as usize];
        assert!(kind.is_number(), "only numbers are read");
        self.buffer.resize(values.len(), 0);
        let buffer = self.buffer.as_mut_ptr();
        self.access(getter, references, buffer.cast(), values.len())?;
        macro_rules! widen {
            ($($kind:ident $type:ty),*) => {
                match self.storage(kind) {
                    $(Kind::$kind => values.iter_mut().zip(bytemuck::cast_slice::<u64, $type>(&self.buffer)).for_each(|(to, &from)| *to = from as f64),)*
                    _ => unreachable!("every other kind is stored as one of these"),
                }
            };
        }
        widen!(Float32 f32, Int8 i8, UInt8 u8, Int16 i16, UInt16 u16, Int32 i32, UInt32 u32, Int64 i64, UInt64 u64);
        if kind == Kind::Boolean {
            values.iter_mut().for_each(|value| *value = f64::from(*value != 0.0));
        }
        Ok(())
    }

    /// Reads all `length` elements of one variable exactly, in place of what `values` holds.
    pub fn get_exact(&mut self, kind: Kind, reference: u32, length: usize, values: &mut Vec<Value>) -> Outcome {
        let getter = &self.library.getters[kind as usize];
        values.clear();
        if kind == Kind::String {
            let mut texts: Vec<Text> = vec![null(); length];
            self.access(getter, &[reference], texts.as_mut_ptr().cast(), length)?;
            values.extend(texts.into_iter().map(|text| Value::Text(text_at(text))));
            return Ok(());
        }
        assert!(kind.is_number(), "only numbers and strings are read");
        self.buffer.resize(length, 0);
        let buffer = self.buffer.as_mut_ptr();
        self.access(getter, &[reference], buffer.cast(), length)?;
        macro_rules! widen {
            ($($kind:ident $type:ty => $value:ident),*) => {
                match self.storage(kind) {
                    $(Kind::$kind => values.extend(bytemuck::cast_slice::<u64, $type>(&self.buffer)[..length].iter().map(|&from| Value::$value(from.into()))),)*
                    _ => unreachable!("every other kind is stored as one of these"),
                }
            };
        }
        widen!(Float64 f64 => Real, Float32 f32 => Real, Int8 i8 => Integer, UInt8 u8 => Integer, Int16 i16 => Integer, UInt16 u16 => Integer,
            Int32 i32 => Integer, UInt32 u32 => Integer, Int64 i64 => Integer, UInt64 u64 => Integer);
        if kind == Kind::Boolean {
            values.iter_mut().for_each(|value| *value = Value::Integer((*value != Value::Integer(0)).into()));
        }
        Ok(())
    }

    #[inline]
    pub fn set_reals(&mut self, references: &[u32], values: &[f64]) -> Outcome {
        self.access(
            &self.library.setters[Kind::Float64 as usize],
            references,
            values.as_ptr().cast_mut().cast(),
            values.len(),
        )
    }

    /// Writes every element of one variable. A value that its type cannot hold is refused.
    pub fn set(&mut self, kind: Kind, reference: u32, values: &[Value]) -> Outcome {
        let setter = &self.library.setters[kind as usize];
        if kind == Kind::String {
            let texts: Vec<_> =
                values.iter().map(|value| CString::new(value.to_string()).unwrap_or_default()).collect();
            let mut pointers: Vec<_> = texts.iter().map(|text| text.as_ptr()).collect();
            return self.access(setter, &[reference], pointers.as_mut_ptr().cast(), values.len());
        }
        if kind == Kind::Binary {
            let blobs: Vec<_> =
                values.iter().map(|value| value::from_hex(&value.to_string()).unwrap_or_default()).collect();
            let (sizes, starts): (Vec<_>, Vec<_>) = blobs.iter().map(|blob| (blob.len(), blob.as_ptr())).unzip();
            return method!(self, setter, &reference => *const u32, 1 => usize, sizes.as_ptr() => *const usize, starts.as_ptr() => *const *const u8, values.len() => usize);
        }
        if let Some(value) = values.iter().find(|value| !kind.holds(value) || !self.storage(kind).holds(value)) {
            return Err(CallError::Unfit { value: value.clone(), kind });
        }
        self.buffer.resize(values.len(), 0);
        macro_rules! narrow {
            ($($kind:ident $type:ty),*) => {
                match self.storage(kind) {
                    $(Kind::$kind => for (to, from) in bytemuck::cast_slice_mut::<u64, $type>(&mut self.buffer).iter_mut().zip(values) {
                        *to = match from {
                            Value::Integer(whole) => *whole as $type,
                            other if kind.is_real() => other.number().unwrap_or(0.0) as $type,
                            other => other.number().unwrap_or(0.0).round() as $type,
                        };
                    })*
                    _ => unreachable!("clocks have calls of their own"),
                }
            };
        }
        narrow!(Float64 f64, Float32 f32, Int8 i8, UInt8 u8, Int16 i16, UInt16 u16, Int32 i32, UInt32 u32, Int64 i64, UInt64 u64);
        let buffer = self.buffer.as_mut_ptr();
        self.access(setter, &[reference], buffer.cast(), values.len())
    }
}
