//! The guards of an execution, as results store them: what was chosen beforehand, and why each switch happened.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

use crate::base::words;
use crate::problem::Problem;
use crate::requirement::{Expr, Scope};
use crate::simulate::switching::Passage;
use crate::simulate::{Execution, tidy};

/// With the initial values, this decides a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Choices {
    /// Each range of a vertex or an edge, with its value for each visit in turn.
    values: BTreeMap<String, Vec<f64>>,
    /// If it ends before the horizon: at this time, or with the visit of this index, or so long into that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    end: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    last_visit: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    last_stay: Option<f64>,
}

/// Why a visit ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reason {
    pub edge: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub guard: Option<Fired>,
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub set: Map<String, Json>,
    /// Whether it is a timed edge that came before any guard.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub timed_out: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fired {
    pub when: String,
    pub time: f64,
    pub delay: f64,
    /// What it reads, at that time.
    pub values: Map<String, Json>,
    /// The edges whose guards fired too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub with: Vec<String>,
}

impl Choices {
    pub fn of(problem: &Problem, execution: &Execution) -> Option<Self> {
        let (courses, course) = (problem.courses.as_ref()?, execution.course.as_ref()?);
        let ranged = courses.draws.iter().zip(course.series.iter()).filter(|(draw, _)| draw.axis.range.width() > 0.0);
        Some(Self {
            values: ranged.map(|(draw, values)| (draw.name.clone(), values.clone())).collect(),
            end: Some(course.end).filter(|&end| end < problem.outline.horizon),
            last_visit: course.cut.map(|(visit, _)| visit),
            last_stay: course.cut.map(|(_, stay)| stay).filter(|&stay| stay < f64::MAX),
        })
    }

    /// The error says what no longer fits.
    pub fn execution(&self, problem: &Problem, initial: Vec<f64>, step: f64) -> Result<Execution, String> {
        let courses = problem.courses.as_ref().ok_or("its graph no longer has a guard, a `set` or a cycle")?;
        let mut series = Vec::new();
        for draw in &courses.draws {
            let is_sound =
                |values: &&Vec<f64>| !values.is_empty() && values.iter().all(|&own| own >= 0.0 || !draw.axis.is_time);
            series.push(match self.values.get(&draw.name).filter(is_sound) {
                _ if draw.axis.range.width() == 0.0 => vec![draw.axis.range.lo],
                Some(values) => values.clone(),
                None => return Err(format!("it has no value for `{}`", draw.name)),
            });
        }
        let whole =
            Execution::guarded(&courses.machine, initial, series, step).until(self.end.unwrap_or(f64::MAX).max(0.0));
        Ok(self.last_visit.into_iter().fold(whole, |whole, visit| whole.ending_in(visit, self.last_stay)))
    }
}

/// The signals, variables and uncertain numbers in a guard, with their values as it fired.
fn readings(
    problem: &Problem,
    guard: &Expr,
    initial: &[f64],
    scope: &Scope<impl Fn(usize) -> f64, f64>,
) -> Map<String, Json> {
    let variables =
        problem.outline.variables.iter().enumerate().map(|(index, name)| (name.clone(), Expr::Variable(index)));
    let named =
        problem.outline.signals.iter().filter(|(_, own)| !matches!(own, Expr::Number(_))).cloned().chain(variables);
    let used = named.filter(|(_, own)| guard.any(&mut |part| part == own));
    used.map(|(name, own)| (name, own.given(initial).value(scope).into())).collect()
}

impl Reason {
    /// For a visit that began at `entry`, and lasted for `dwell`.
    pub fn of(problem: &Problem, initial: &[f64], passage: &Passage, (entry, dwell): (f64, f64)) -> Self {
        let graph = &problem.outline.graph;
        let (edge, rule) = (&graph.edges()[passage.edge], &problem.outline.rules[passage.edge]);
        let fired = |((when, guard), t): ((&String, &Expr), f64)| Fired {
            when: when.clone(),
            time: tidy(entry + t),
            delay: (dwell - t).max(0.0),
            values: readings(
                problem,
                guard,
                initial,
                &Scope { variable: |own| passage.values[own], stay: t, time: entry + t },
            ),
            with: passage.rivals.iter().map(|&own| graph.label(own)).collect(),
        };
        Self {
            edge: graph.label(passage.edge),
            guard: edge.when.as_ref().zip(rule.guard.as_ref()).zip(passage.fired).map(fired),
            set: rule.resets.iter().zip(&passage.set).map(|(own, &value)| (own.name.clone(), value.into())).collect(),
            timed_out: edge.when.is_none() && graph.edges_from(edge.from).any(|own| own.when.is_some()),
        }
    }

    /// What follows the visit in its line. `listed` writes out values.
    pub fn text(&self, listed: impl Fn(&Map<String, Json>) -> String) -> String {
        let mut text = if self.timed_out { "; no guard fired before that time-out".into() } else { String::new() };
        if let Some(Fired { when, time, delay, values, with }) = &self.guard {
            text += &format!("; `{when}` fired at {} s", words::precise(*time));
            text.extend((!values.is_empty()).then(|| format!(", where {}", listed(values))));
            text.extend((!with.is_empty()).then(|| format!(", and was chosen over {}", words::list(with))));
            text.extend((*delay > 1e-9).then(|| format!("; the switch came {} s later", words::precise(*delay))));
        }
        text.extend((!self.set.is_empty()).then(|| format!("; it set {}", listed(&self.set))));
        text
    }
}
