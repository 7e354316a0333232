//! Reads when triggered clocks tick, and checks that no input clock is left idle.

use super::models::{Model, Models};
use super::tree::{Node, Table};
use crate::base::error::InputError;
use crate::base::words;
use crate::fmi::{Causality, Kind, Value, Variable};
use crate::simulate::system::{Port, Ticks, Wiring};

/// `{ every = 0.5, first = 0.1 }`.
pub(super) fn regular(table: &Table, step: f64) -> Result<Ticks, InputError> {
    let every = table.allow(&["every", "first"])?.required("every", "0.5, the seconds between ticks")?;
    let (period, first) = (every.positive()?, table.optional("first", Node::number)?.unwrap_or(0.0));
    match table.get("first") {
        Some(node) if first < 0.0 => Err(node.error("this is before the mode is entered", "give 0 or more seconds")),
        _ if period < 1e-4 * step => {
            Err(every.error("the clock would tick over 10,000 times in a step", "tick less often, or lower `step`"))
        }
        _ => Ok(Ticks::Every { period, first }),
    }
}

/// A tick for each row of a column that is true.
pub(super) fn of_rows(times: &[f64], values: &[Value]) -> Ticks {
    let rows = times.iter().zip(values).filter(|&(&time, value)| time >= 0.0 && *value != Value::Integer(0));
    let mut times: Vec<_> = rows.map(|(time, _)| *time).collect();
    times.dedup();
    Ticks::At(times)
}

impl Model {
    pub fn input_clocks(&self) -> impl Iterator<Item = &Variable> {
        let variables = self.description().variables.iter();
        variables.filter(|variable| variable.kind == Kind::Clock && variable.causality == Causality::Input)
    }

    /// Clocks tick only in event mode.
    pub fn check_event_mode(&self) -> Result<(), InputError> {
        self.has_events().then_some(()).ok_or_else(|| {
            InputError::new(
                format!("`{}` has clocks, but no event mode in which they could tick", self.label()),
                "export it again with event mode, or use model exchange",
            )
        })
    }
}

impl Models {
    /// Refuses clocks that go by time and could not tick.
    pub fn check_periodic_clocks(&self) -> Result<(), InputError> {
        let mut clocked = self.0.iter().filter(|model| model.input_clocks().any(|clock| !clock.is_triggered_input()));
        clocked.try_for_each(|model| model.check_event_mode().map_err(|error| model.blame(error)))
    }

    /// The first triggered clock of which the wiring says nothing, and a sentence on all of them.
    pub fn idle_clocks(&self, wiring: &Wiring) -> Option<(Port, String)> {
        let mut idle = self.select(Variable::is_triggered_input);
        idle.retain(|clock| wiring.set_ports().all(|port| !port.is_same(&clock.port)));
        let names = words::list(idle.iter().map(|clock| &clock.port.name));
        let sentence = format!("nothing ticks the triggered clocks {names}, so the parts that they drive do not run");
        idle.first().map(|first| (first.port.clone(), sentence))
    }

    /// Refuses input clocks that would never tick, unless the scenario says that they do not.
    pub(super) fn check_clocks(&self, wiring: &Wiring) -> Result<(), InputError> {
        self.check_periodic_clocks()?;
        let Some((Port { name, model, .. }, sentence)) = self.idle_clocks(wiring) else { return Ok(()) };
        let cure = format!(
            "connect each to a clock, or tick it in a mode, as in \"{name}\" = {{ every = 0.5 }}; if it is meant never to tick, write \"{name}\" = false in [initial]"
        );
        Err(self.0[model].blame(InputError::new(sentence, cure)))
    }
}
