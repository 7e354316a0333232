//! Works out how a worker is to run one model, from its description and the scenario's options.

use super::models::{Found, Model, Models};
use crate::fmi::{Binary, Causality, Conduct, Element, Interface, Kind, Timebase, Value, Variable};
use crate::simulate::system::{Arrays, ClockSetup, ModelSetup, Port, Steps, Wiring};

/// The loosest tolerance that model exchange takes from a model description. A looser one would show up
/// as noise in the tubes.
const LOOSEST_TOLERANCE: f64 = 1e-6;
/// The first OpenModelica 1.x that is known to keep to its steps when it is told the stop time.
const MINDS_ITS_STEPS: u32 = 17;

impl Model {
    fn steps(&self) -> Steps {
        let description = self.description();
        let internal = self.offer().filter(|offer| offer.variable_step).and_then(|offer| offer.fixed_internal_step);
        match internal {
            _ if !self.takes_whole_steps() => Steps::Any,
            Some(base) if self.options.fixed_step.is_none() => Steps::Multiples(base),
            _ => Steps::Equal(description.base_step().filter(|_| self.has_events() && self.input_clocks().count() > 0)),
        }
    }

    /// Told its stop time, OpenModelica 1.13 runs all the way there in its first step.
    fn gets_stop_time(&self) -> bool {
        let tool = &self.description().tool;
        let minor = |(_, rest): (&str, &str)| rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u32>().ok();
        let is_recent = tool.split_once("1.").and_then(minor).is_some_and(|minor| minor >= MINDS_ITS_STEPS);
        self.interface == Interface::ModelExchange || !tool.contains("OpenModelica") || is_recent
    }

    fn conduct(&self, logs_all: bool) -> Conduct {
        let description = self.description();
        let uses_event_mode = self.interface == Interface::CoSimulation && self.has_events();
        let may_return_early = uses_event_mode || self.offer().is_some_and(|offer| offer.may_return_early);
        Conduct {
            timebase: Timebase { start: self.start_time(), per_second: description.per_second },
            uses_event_mode,
            allows_early_return: may_return_early && !matches!(self.steps(), Steps::Equal(_)),
            logs_all,
            error_categories: description.error_categories.clone(),
            accepted_errors: self.options.accepted_errors.clone(),
        }
    }

    fn clocks(&self) -> Vec<ClockSetup> {
        let clock = |variable: &Variable| {
            Some(ClockSetup {
                name: self.full_name(&variable.name),
                reference: variable.reference,
                timing: variable.timing.filter(|_| self.has_events())?,
                is_input: variable.causality == Causality::Input,
            })
        };
        self.description().variables.iter().filter_map(clock).collect()
    }
}

/// The start value of each element of a variable.
fn starts(found: &Found<'_>) -> impl Iterator<Item = Option<Value>> {
    (0..found.port.length).map(|offset| found.description.start(Element { offset, ..found.element }))
}

impl Models {
    pub(super) fn setup(&self, index: usize, binary: Binary, wiring: &Wiring) -> ModelSetup {
        let (model, description) = (&self.0[index], self.0[index].description());
        let declared = description
            .tolerance
            .filter(|&tolerance| model.interface == Interface::CoSimulation || tolerance <= LOOSEST_TOLERANCE);
        ModelSetup {
            name: Some(model.label()).filter(|label| !label.is_empty()).unwrap_or("model".into()),
            binary,
            tolerance: model.options.tolerance.or(declared),
            solver: model.options.solver,
            conduct: model.conduct(wiring.echo),
            steps: model.steps(),
            gets_stop_time: model.gets_stop_time(),
            is_dymola: description.tool.contains("Dymola"),
            is_strict: model.options.strict_calls,
            may_end: model.options.may_end,
            states: description.states,
            indicators: description.indicators,
            clocks: model.clocks(),
            arrays: self.arrays(index, wiring),
            input_starts: self.input_starts(index),
        }
    }

    /// The start values of a model's arrays of which an element is set.
    pub fn arrays(&self, model: usize, wiring: &Wiring) -> Arrays {
        let mut arrays = Arrays::new();
        for port in wiring.set_ports().filter(|port| port.model == model && port.length > 1) {
            if let Some(found) =
                self.lookup(&port.name).filter(|_| arrays.iter().all(|(reference, _)| *reference != port.reference))
            {
                let unreadable = (port.kind == Kind::Binary).then(|| Value::Text(String::new()));
                arrays.push((port.reference, starts(&found).map(|start| start.or(unreadable.clone())).collect()));
            }
        }
        arrays
    }

    fn input_starts(&self, model: usize) -> Vec<(Port, Vec<Value>)> {
        let mut seen = std::collections::BTreeSet::new();
        let inputs = self.select(|variable| variable.causality == Causality::Input && variable.kind != Kind::Clock);
        (inputs.into_iter().filter(|found| found.port.model == model))
            .filter(|found| seen.insert((found.port.kind, found.port.reference)))
            .filter_map(|found| Some((found.port.clone(), starts(&found).collect::<Option<_>>()?)))
            .collect()
    }
}
