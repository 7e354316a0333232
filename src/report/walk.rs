//! An execution told in the scenario's own names, as results store it.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

use super::course::{Choices, Reason};
use crate::base::words;
use crate::fmi::Value;
use crate::problem::Parameter;
use crate::scenario::Scenario;
use crate::simulate::system::{Assignment, Open, Signal, Source, Ticks};
use crate::simulate::{Execution, Visit};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Walk {
    /// Every value of `[uncertain]` and `[initial]`.
    pub initial: Map<String, Json>,
    pub path: Vec<Stay>,
    /// The step, where it is not the scenario's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step: Option<f64>,
    /// The time of the first sample, for a run that restarted from a state.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start_time: Option<f64>,
    /// With guards, these decide the run, and the path is what came of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub choices: Option<Choices>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stay {
    pub vertex: String,
    #[serde(default)]
    pub mode: String,
    pub dwell: f64,
    /// Every value that the mode sets. An input that varies has its `values`, and another signal is given as text.
    pub inputs: Map<String, Json>,
    /// Why it ended, in a guarded graph.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub switch: Option<Reason>,
}

/// The values of some `parameters` that no assignment shows.
fn unassigned<'p>(
    assignments: &'p [Assignment],
    parameters: &'p [Parameter],
    numbers: &'p [f64],
) -> impl Iterator<Item = (String, Json)> + 'p {
    let is_shown = |name: &str| {
        assignments
            .iter()
            .any(|own| own.port.name == name.rsplit_once('#').map_or(name, |(input, _)| input) || own.port.name == name)
    };
    parameters
        .iter()
        .zip(numbers)
        .filter(move |(own, _)| !is_shown(&own.name))
        .map(|(own, &value)| (own.name.clone(), value.into()))
}

/// An input that varies, as in "100 from 0 s, 40 from 5 s" or "0 at 0 s, 40 at 5 s". Values that change nothing are left out.
fn signal_text(signal: &Map<String, Json>) -> Option<String> {
    let (every, is_joined) = (signal.get("every")?.as_f64()?, signal.get("between")? == "linear");
    let values: Vec<_> = signal.get("values")?.as_array()?.iter().filter_map(Json::as_f64).collect();
    let differs = |at: usize, other: usize| values.get(other).is_some_and(|other| *other != values[at]);
    let kept: Vec<_> =
        (0..values.len()).filter(|&at| at == 0 || differs(at, at - 1) || (is_joined && differs(at, at + 1))).collect();
    let piece = |&at: &usize| {
        format!(
            "{} {} {} s",
            words::number(values[at]),
            if is_joined { "at" } else { "from" },
            words::number(at as f64 * every)
        )
    };
    Some(if kept.len() == 1 {
        words::number(values[0])
    } else {
        format!("({})", kept.iter().map(piece).collect::<Vec<_>>().join(", "))
    })
}

fn values(assignments: &[Assignment], initial: &[f64], inputs: &[f64]) -> Map<String, Json> {
    let json = |Assignment { port, source }: &Assignment| match (source, source.value(initial, inputs, 0.0, 0.0)) {
        (Source::Open(Open::Varying { shape, choices, .. }), _) => {
            let (between, values) =
                (if shape.is_joined { "linear" } else { "hold" }, shape.values(&inputs[choices.clone()]));
            serde_json::json!({ "every": shape.every, "between": between, "values": values })
        }
        (Source::Open(open @ Open::Formula(expr)), _) if open.changes_in_time() => expr.text(&[]).into(),
        (Source::Signal(Signal::Expression(expr)), _) => expr.text(&[]).into(),
        (Source::Signal(Signal::Table(_)) | Source::Open(Open::Scaled { .. }), _) => "a CSV column".into(),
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
        // A visit that may now last longer holds its last value.
        let piece = parameter.name.rsplit_once('#').and_then(|(input, number)| {
            let values = stored.get(input)?.get("values")?.as_array()?;
            values.get(number.parse::<usize>().ok()?.checked_sub(1)?).or(values.last())
        });
        let stored =
            piece.or(stored.get(&parameter.name)).and_then(|json| json.as_f64().or(json.as_bool().map(f64::from)));
        stored
            .or((parameter.range.width() == 0.0).then_some(parameter.range.lo))
            .ok_or_else(|| format!("it has no value for `{}`", parameter.name))
    };
    parameters.iter().map(number).collect()
}

impl Walk {
    pub fn of(scenario: &Scenario, execution: &Execution) -> Self {
        let outline = &scenario.problem.outline;
        let (passages, is_known) = (execution.passages(), execution.course.is_none() || execution.log().is_some());
        let set =
            |index: usize, visit: &Visit| scenario.wiring.mode_after(visit.mode, passages.get(index.wrapping_sub(1)));
        let stay = |(index, (entry, visit)): (usize, (f64, &Visit))| Stay {
            vertex: scenario.problem.vertex_name(visit.vertex).into(),
            mode: outline.modes[visit.mode].name.clone(),
            dwell: visit.dwell,
            inputs: values(&set(index, visit), &execution.initial, &visit.inputs)
                .into_iter()
                .chain(unassigned(&scenario.wiring.modes[visit.mode], &outline.modes[visit.mode].inputs, &visit.inputs))
                .collect(),
            switch: passages
                .get(index)
                .map(|own| Reason::of(&scenario.problem, &execution.initial, own, (entry, visit.dwell))),
        };
        Self {
            initial: unassigned(&scenario.initial, &outline.initial, &execution.initial)
                .chain(values(&scenario.initial, &execution.initial, &[]))
                .collect(),
            path: execution.entries().enumerate().filter(|_| is_known).map(stay).collect(),
            choices: Choices::of(&scenario.problem, execution),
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
        let (initial, step) = (numbers(&outline.initial, &self.initial)?, self.step.unwrap_or(outline.step));
        let execution = match &self.choices {
            Some(choices) => choices.execution(problem, initial, step)?,
            None => {
                let visits = self.path.iter().map(visit).collect::<Result<Vec<_>, String>>()?;
                Execution { start_time: self.start_time.unwrap_or(0.0), ..Execution::timed(initial, visits, step) }
            }
        };
        let is_sound = execution.step >= Execution::FINEST * outline.step
            && !execution.visits.is_empty()
            && execution.visits.iter().all(|visit| visit.dwell >= 0.0);
        if is_sound && execution.end_time() - execution.start_time <= scenario.longest_run + outline.step {
            Ok(execution)
        } else {
            Err("its times do not fit the scenario's step and horizon".into())
        }
    }

    /// A line for the initial values, and one for each visit. Of very many in a guarded graph, the first and the last.
    pub fn lines(&self) -> Vec<String> {
        const AT_EACH_END: usize = 12;
        let listed = |values: &Map<String, Json>| {
            let show = |json: &Json| {
                json.as_f64()
                    .filter(|_| json.is_f64())
                    .map(words::precise)
                    .or(json.as_str().map(String::from))
                    .or(json.as_object().and_then(signal_text))
                    .unwrap_or(json.to_string())
            };
            values.iter().map(|(name, json)| format!("{name} = {}", show(json))).collect::<Vec<_>>().join(", ")
        };
        let start = (!self.initial.is_empty()).then(|| format!("start with {}", listed(&self.initial)));
        let stays = self.path.iter().map(|stay| {
            let inputs = if stay.inputs.is_empty() { String::new() } else { format!(" with {}", listed(&stay.inputs)) };
            format!(
                "{} for {} s{inputs}{}",
                if stay.vertex == "default" { "run" } else { &stay.vertex },
                words::precise(stay.dwell),
                stay.switch.as_ref().map(|own| own.text(listed)).unwrap_or_default()
            )
        });
        let mut stays: Vec<_> = stays.collect();
        if self.choices.is_some() && stays.len() > 2 * AT_EACH_END + 1 {
            let more = format!("{} more visits, which result.json lists", stays.len() - 2 * AT_EACH_END);
            stays.splice(AT_EACH_END..stays.len() - AT_EACH_END, [more]);
        }
        start.into_iter().chain(stays).collect()
    }
}
