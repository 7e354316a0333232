//! FMUs wired together, with every name resolved. A worker process gets one and runs its executions.

mod drive;
mod exchange;
mod model;
mod signal;
mod solver;

use serde::{Deserialize, Serialize};

pub(crate) use drive::Driver;
pub(crate) use signal::{Signal, Table};

use crate::fmi::{Binary, Kind, Value};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct System {
    pub models: Vec<ModelSetup>,
    pub wiring: Wiring,
    pub isolation: Isolation,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ModelSetup {
    pub name: String,
    pub binary: Binary,
    pub tolerance: Option<f64>,
    pub solver: Solver,
    pub gets_stop_time: bool,
    /// Whether a read makes it forget that a value was changed.
    pub forgets_changes: bool,
    pub states: usize,
    pub indicators: usize,
    /// The start values of the arrays of which an element is set, since an array is written whole.
    pub arrays: Vec<(u32, Vec<Value>)>,
}

/// What is set, passed on and recorded.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Wiring {
    /// Set before initialization, unless the first mode sets the same.
    pub initial: Vec<Assignment>,
    /// Set on entering each mode.
    pub modes: Vec<Vec<Assignment>>,
    /// `(output, input)`, in the order in which values are passed on.
    pub links: Vec<(Port, Port)>,
    pub observed: Vec<Port>,
    /// Whether some FMU can take only whole steps.
    pub whole_steps: bool,
    /// The FMUs' time at the first sample, and the time that no run passes.
    pub start: f64,
    pub stop: f64,
    /// Whether to sample as other FMI tools do: before the next step's inputs are set, and whatever the values.
    pub like_other_tools: bool,
    /// Whether the FMUs' debug logging is on, and whether the log is shown as it comes.
    pub logging: bool,
    pub echo: bool,
}

/// A scalar variable of one model, or an element of an array.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Port {
    pub name: String,
    pub model: usize,
    pub reference: u32,
    pub kind: Kind,
    /// Its place among the `length` elements of its variable.
    pub offset: usize,
    pub length: usize,
    pub is_input: bool,
    /// Whether it may change between events.
    pub is_continuous: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Assignment {
    pub port: Port,
    pub source: Source,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Source {
    Value(Value),
    /// One of the execution's initial values.
    Initial(usize),
    /// One of the visit's inputs.
    Input(usize),
    Signal(Signal),
}

/// How a worker gets from one run to the next, from the cheapest way to the safest.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Isolation {
    /// Reset the instance.
    Reset,
    /// Make a new instance.
    Instance,
    /// Start a new process.
    Process,
}

/// The solver for model exchange.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Solver {
    /// Explicit, until the model turns out to be stiff.
    #[default]
    Auto,
    /// Tsitouras' Runge-Kutta method of order 5.
    Explicit,
    /// Backward differentiation formulas.
    Stiff,
}

impl Port {
    /// Whether two names stand for the same value.
    pub fn is_same(&self, other: &Self) -> bool {
        (self.model, self.reference, self.kind, self.offset) == (other.model, other.reference, other.kind, other.offset)
    }

    /// How the message of a run that failed in setting this port starts.
    pub fn refusal(&self) -> String {
        format!("setting `{}`", self.name)
    }
}

impl Source {
    /// The value at time `t` in a visit that was entered at `entry`.
    pub fn value(&self, initial: &[f64], inputs: &[f64], entry: f64, t: f64) -> Value {
        match self {
            Self::Value(value) => value.clone(),
            Self::Initial(index) => Value::Real(initial[*index]),
            Self::Input(index) => Value::Real(inputs[*index]),
            Self::Signal(signal) => Value::Real(signal.value(t, super::tidy(entry + t), false)),
        }
    }
}
