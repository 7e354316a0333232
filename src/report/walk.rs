//! An execution told in the scenario's own names, as results store it.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

use crate::base::words;
use crate::fmi::Value;
use crate::problem::Parameter;
use crate::scenario::Scenario;
use crate::simulate::system::{Assignment, Signal, Source, Ticks};
use crate::simulate::{Execution, Visit};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Walk {
    /// Every value of `[initial]`.
    pub initial: Map<String, Json>,
    pub path: Vec<Stay>,
    /// The step, where it is not the scenario's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step: Option<f64>,
    /// The time of the first sample, for a run that restarted from a state.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start_time: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stay {
    pub vertex: String,
    #[serde(default)]
    pub mode: String,
    pub dwell: f64,
    /// Every value that the mode sets. One that changes during the visit is given as text.
    pub inputs: Map<String, Json>,
}

fn values(assignments: &[Assignment], initial: &[f64], inputs: &[f64]) -> Map<String, Json> {
    let json = |Assignment { port, source }: &Assignment| match (source, source.value(initial, inputs, 0.0, 0.0)) {
        (Source::Signal(Signal::Expression(expr)), _) => expr.text(&[]).into(),
        (Source::Signal(Signal::Table(_)), _) => "a CSV column".into(),
        (Source::Signal(Signal::Ticks(Ticks::Every { period, .. })), _) => format!("a tick every {period} s").into(),
        (Source::Signal(Signal::Ticks(Ticks::At(times))), _) => words::count(times.len(), "tick").into(),
        (_, Value::Text(text)) => text.into(),
        (_, value) if port.kind.is_truth() => (value.number() != Some(0.0)).into(),
        (_, Value::Real(real)) if !port.kind.is_real() => (real.round() as i64).into(),
        (_, Value::Real(real)) => real.into(),
        (_, Value::Integer(whole)) => serde_json::Number::from_i128(whole).map_or(Json::Null, Json::Number),
    };
    assignments.iter().map(|assignment| (assignment.port.name.clone(), json(assignment))).collect()
}

/// The stored value of each parameter, or its one value if the scenario fixes it.
fn numbers(parameters: &[Parameter], stored: &Map<String, Json>) -> Result<Vec<f64>, String> {
    let number = |parameter: &Parameter| {
        let stored = stored.get(&parameter.name).and_then(|json| json.as_f64().or(json.as_bool().map(f64::from)));
        stored
            .or((parameter.range.width() == 0.0).then_some(parameter.range.lo))
            .ok_or_else(|| format!("it has no value for `{}`", parameter.name))
    };
    parameters.iter().map(number).collect()
}

impl Walk {
    pub fn of(scenario: &Scenario, execution: &Execution) -> Self {
        let outline = &scenario.problem.outline;
        let stay = |visit: &Visit| Stay {
            vertex: scenario.problem.vertex_name(visit.vertex).into(),
            mode: outline.modes[visit.mode].name.clone(),
            dwell: visit.dwell,
            inputs: values(&scenario.wiring.modes[visit.mode], &execution.initial, &visit.inputs),
        };
        Self {
            initial: values(&scenario.initial, &execution.initial, &[]),
            path: execution.visits.iter().map(stay).collect(),
            step: Some(execution.step).filter(|&step| step != outline.step),
            start_time: Some(execution.start_time).filter(|&time| time != 0.0),
        }
    }

    /// The same execution in a scenario that may have changed since. The error says what no longer fits.
    pub fn execution(&self, scenario: &Scenario) -> Result<Execution, String> {
        let (problem, outline) = (&scenario.problem, &scenario.problem.outline);
        let visit = |stay: &Stay| {
            let vertex = outline
                .graph
                .vertices()
                .iter()
                .position(|vertex| vertex.name == stay.vertex)
                .ok_or_else(|| format!("its graph has no `{}`", stay.vertex))?;
            let mode = problem.vertex_modes[vertex];
            Ok(Visit { vertex, mode, inputs: numbers(&outline.modes[mode].inputs, &stay.inputs)?, dwell: stay.dwell })
        };
        let visits = self.path.iter().map(visit).collect::<Result<Vec<_>, String>>()?;
        let execution = Execution {
            initial: numbers(&outline.initial, &self.initial)?,
            visits,
            step: self.step.unwrap_or(outline.step),
            start_time: self.start_time.unwrap_or(0.0),
        };
        let is_sound = execution.step >= outline.step / 2.0
            && !execution.visits.is_empty()
            && execution.visits.iter().all(|visit| visit.dwell >= 0.0);
        if is_sound && execution.end_time() - execution.start_time <= scenario.longest_run + outline.step {
            Ok(execution)
        } else {
            Err("its times do not fit the scenario's step and horizon".into())
        }
    }

    /// A line for the initial values, and one for each visit.
    pub fn lines(&self) -> Vec<String> {
        let listed = |values: &Map<String, Json>| {
            let show = |json: &Json| {
                json.as_f64()
                    .filter(|_| json.is_f64())
                    .map(words::precise)
                    .or(json.as_str().map(String::from))
                    .unwrap_or(json.to_string())
            };
            values.iter().map(|(name, json)| format!("{name} = {}", show(json))).collect::<Vec<_>>().join(", ")
        };
        let start = (!self.initial.is_empty()).then(|| format!("start with {}", listed(&self.initial)));
        let stays = self.path.iter().map(|stay| {
            let inputs = if stay.inputs.is_empty() { String::new() } else { format!(" with {}", listed(&stay.inputs)) };
            format!(
                "{} for {} s{inputs}",
                if stay.vertex == "default" { "run" } else { &stay.vertex },
                words::precise(stay.dwell)
            )
        });
        start.into_iter().chain(stays).collect()
    }
}
