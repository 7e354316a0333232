//! FMUs wired together, with every name resolved. A worker process gets one and runs its executions.

mod access;
mod clocks;
mod drive;
mod equations;
mod error;
mod exchange;
mod feed;
mod guarded;
mod links;
mod lookout;
mod model;
mod models;
mod open;
mod pace;
mod pileup;
mod pulse;
mod record;
mod rig;
mod settings;
mod signal;
mod solver;
mod start;
mod watch;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub(crate) use access::Arrays;
pub(crate) use clocks::ClockSetup;
pub(crate) use drive::Driver;
pub(crate) use guarded::Switching;
pub(crate) use links::{Connections, Link, Turn};
pub(crate) use open::Open;
pub(crate) use signal::{Signal, Table, Ticks};

use crate::fmi::{Binary, Conduct, Interface, Kind, Value};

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
    pub conduct: Conduct,
    pub steps: Steps,
    pub gets_stop_time: bool,
    pub is_dymola: bool,
    /// Whether it gets only the calls that the standard allows.
    pub is_strict: bool,
    /// Whether it may end a run before its time.
    pub may_end: bool,
    pub states: usize,
    pub indicators: usize,
    pub clocks: Vec<ClockSetup>,
    /// The arrays of which an element is set.
    pub arrays: Arrays,
    /// Each input variable that declares a start value, with that of each of its elements.
    pub input_starts: Vec<(Port, Vec<Value>)>,
}

/// The co-simulation steps that an FMU can take.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Steps {
    Any,
    /// Any multiple of its internal step.
    Multiples(f64),
    /// All of one length: the scenario's step, or this one, by which it meets each tick of its clocks.
    Equal(Option<f64>),
}

/// What is set, passed on and recorded.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Wiring {
    /// Set before initialization, unless the first mode sets the same.
    pub initial: Vec<Assignment>,
    /// Set on entering each mode.
    pub modes: Vec<Vec<Assignment>>,
    pub connections: Connections,
    pub observed: Vec<Port>,
    /// For executions that follow guards.
    pub switching: Option<Switching>,
    /// Whether some FMU can take only whole steps.
    pub whole_steps: bool,
    /// The seconds that a whole run lasts. Others end sooner, or pass it to learn from.
    pub horizon: f64,
    /// Whether to sample as other FMI tools do: before the next step's inputs are set, and whatever the values.
    pub like_other_tools: bool,
    /// Whether the FMUs' debug logging is on, and shown as it comes.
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
    pub is_structural: bool,
    /// The references of the clocks at whose ticks alone it may be read or set.
    pub clocks: Vec<u32>,
    /// Whether to record what rounding a 64-bit integer to a sample takes away, and not the integer itself.
    pub is_remainder: bool,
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
    Open(Open),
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

impl System {
    /// The same system with its FMUs unpacked elsewhere.
    pub fn with_paths(mut self, moved: impl Fn(&Path) -> PathBuf) -> Self {
        for ModelSetup { binary, .. } in &mut self.models {
            (binary.library, binary.resources) = (moved(&binary.library), moved(&binary.resources));
        }
        self
    }

    /// Turns on all logging of the models that have no category for errors alone.
    pub fn log_all_without_categories(&mut self) {
        for ModelSetup { conduct, .. } in &mut self.models {
            conduct.logs_all |= conduct.error_categories.is_empty();
        }
    }
}

impl ModelSetup {
    /// Whether its events are handled by the importer, in event mode.
    #[inline]
    pub fn has_events(&self) -> bool {
        self.binary.interface == Interface::ModelExchange || self.conduct.uses_event_mode
    }
}

impl Wiring {
    /// The ports that are recorded, passed on, or read for a switch.
    pub fn read_ports(&self) -> impl Iterator<Item = &Port> {
        let guarded = self.switching.iter().flat_map(|own| &own.read).map(|(_, port)| port);
        self.observed.iter().chain(self.connections.links.iter().map(|link| &link.from)).chain(guarded)
    }

    pub fn set_ports(&self) -> impl Iterator<Item = &Port> {
        let assigned = self.initial.iter().chain(self.modes.iter().flatten()).map(|assignment| &assignment.port);
        assigned.chain(self.connections.links.iter().map(|link| &link.to))
    }
}

impl Port {
    /// Whether two ports belong to one variable.
    pub fn is_part_of(&self, other: &Self) -> bool {
        (self.model, self.reference, self.kind) == (other.model, other.reference, other.kind)
    }

    #[inline]
    pub fn is_clocked(&self) -> bool {
        !self.clocks.is_empty() && self.kind != Kind::Clock
    }

    /// Whether two names stand for the same value.
    pub fn is_same(&self, other: &Self) -> bool {
        self.is_part_of(other) && self.offset == other.offset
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
            Self::Signal(signal) => signal.value(t, super::tidy(entry + t)),
            Self::Open(open) => open.settled(initial, inputs).value(initial, inputs, entry, t),
        }
    }

    /// What it is in one visit of one execution.
    pub fn settled(&self, initial: &[f64], inputs: &[f64]) -> Cow<'_, Self> {
        if let Self::Open(open) = self { Cow::Owned(open.settled(initial, inputs)) } else { Cow::Borrowed(self) }
    }

    pub fn changes_in_time(&self) -> bool {
        matches!(self, Self::Signal(_)) || matches!(self, Self::Open(open) if open.changes_in_time())
    }

    pub fn ticks(&self) -> Option<&Ticks> {
        if let Self::Signal(Signal::Ticks(ticks)) = self { Some(ticks) } else { None }
    }
}
