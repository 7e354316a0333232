//! The types of FMI variables, and their values.

use std::fmt;
use std::hash::{DefaultHasher, Hasher};

use serde::{Deserialize, Serialize};

/// FMI 3's types. FMI 2's `Real` is `Float64`, and its `Integer` is `Int32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Kind {
    Float64,
    Float32,
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Int64,
    UInt64,
    Boolean,
    Enumeration,
    String,
    Binary,
    Clock,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Value {
    Real(f64),
    /// Also booleans and enumerations. Wide enough to hold every integer type exactly.
    Integer(i128),
    /// A string, or binary data in hexadecimal.
    Text(String),
}

impl Kind {
    pub const ALL: [Self; 15] = {
        use Kind::*;
        [
            Float64,
            Float32,
            Int8,
            UInt8,
            Int16,
            UInt16,
            Int32,
            UInt32,
            Int64,
            UInt64,
            Boolean,
            Enumeration,
            String,
            Binary,
            Clock,
        ]
    };

    /// The type that an XML element of either version stands for.
    pub fn named(element: &str) -> Option<Self> {
        const NAMES: [&str; 15] = [
            "Float64",
            "Float32",
            "Int8",
            "UInt8",
            "Int16",
            "UInt16",
            "Int32",
            "UInt32",
            "Int64",
            "UInt64",
            "Boolean",
            "Enumeration",
            "String",
            "Binary",
            "Clock",
        ];
        match element {
            "Real" => Some(Self::Float64),
            "Integer" => Some(Self::Int32),
            _ => NAMES.iter().position(|name| *name == element).map(|index| Self::ALL[index]),
        }
    }

    pub fn is_real(self) -> bool {
        matches!(self, Self::Float32 | Self::Float64)
    }

    pub fn is_number(self) -> bool {
        !matches!(self, Self::String | Self::Binary | Self::Clock)
    }

    /// Whether its values are true and false.
    pub fn is_truth(self) -> bool {
        matches!(self, Self::Boolean | Self::Clock)
    }

    /// Whether a number fits. A real may be rounded, but a whole number must stay what it is.
    pub fn holds(self, value: &Value) -> bool {
        match (self.whole_range(), self, value) {
            (Some(range), _, Value::Integer(whole)) => range.contains(whole),
            (Some(range), _, Value::Real(real)) => range.contains(&(real.round() as i128)),
            (_, Self::Float32, Value::Real(real)) => (*real as f32).is_finite() || !real.is_finite(),
            (_, Self::Float32, Value::Integer(whole)) => *whole as f32 as i128 == *whole,
            (_, Self::Float64, Value::Integer(whole)) => *whole as f64 as i128 == *whole,
            _ => true,
        }
    }

    /// The values of an integer type.
    pub fn whole_range(self) -> Option<std::ops::RangeInclusive<i128>> {
        let signed = |bits: u32| -(1 << (bits - 1))..=(1 << (bits - 1)) - 1;
        let unsigned = |bits: u32| 0..=(1 << bits) - 1;
        Some(match self {
            Self::Boolean | Self::Clock => unsigned(1),
            Self::Int8 => signed(8),
            Self::UInt8 => unsigned(8),
            Self::Int16 => signed(16),
            Self::UInt16 => unsigned(16),
            Self::Int32 => signed(32),
            Self::UInt32 => unsigned(32),
            Self::Int64 | Self::Enumeration => signed(64),
            Self::UInt64 => unsigned(64),
            _ => return None,
        })
    }
}

impl Value {
    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Real(value) => Some(*value),
            Self::Integer(value) => Some(*value as f64),
            Self::Text(_) => None,
        }
    }

    /// The value as a trace holds it. Text becomes a hash, which tells only whether two texts are the same.
    pub fn sample(&self) -> f64 {
        self.number().unwrap_or_else(|| {
            let mut hasher = DefaultHasher::new();
            hasher.write(self.to_string().as_bytes());
            f64::from(hasher.finish() as u32)
        })
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Real(value) => f.write_str(&crate::base::words::exact(*value)),
            Self::Integer(value) => value.fmt(f),
            Self::Text(text) => f.write_str(text),
        }
    }
}

/// The bytes that hexadecimal text stands for.
pub(super) fn from_hex(text: &str) -> Option<Vec<u8>> {
    (0..text.len()).step_by(2).map(|at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok()).collect()
}
