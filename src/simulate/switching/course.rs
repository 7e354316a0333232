//! What an execution of a guarded graph fixes beforehand, and what its run adds.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Machine;
use crate::simulate::{Execution, Visit};

/// These decide a run. Until it has been made, its execution has one visit, which stands for all.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Course {
    /// By draw, the value for each visit in turn. Further visits start again with the first.
    pub series: Arc<Vec<Vec<f64>>>,
    /// The run ends at this time, or else with the visit of this index, after so long in it at most.
    pub end: f64,
    pub cut: Option<(usize, f64)>,
    pub log: Option<Log>,
    /// A worker has its own.
    #[serde(skip)]
    pub machine: Option<Arc<Machine>>,
}

/// How the guards of a run behaved.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Log {
    /// One after each visit but the last.
    pub passages: Vec<Passage>,
    /// By edge: how near it came to being taken, as a distance below 0. `None` if it never had a chance.
    pub nearest: Vec<Option<f64>>,
    /// By vertex: how often guards fired together.
    pub ties: Vec<usize>,
}

/// A switch that was made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Passage {
    pub edge: usize,
    /// The time in the visit at which its guard fired, and the most by which that was late.
    pub fired: Option<f64>,
    pub late: f64,
    /// The other edges whose guards fired with it.
    pub rivals: Vec<usize>,
    /// The variables at that time, as far as any guard reads them.
    pub values: Vec<f64>,
    /// The value of each of its resets.
    pub set: Vec<f64>,
    /// A moment into the next visit, if its guard reads any variables: that time, and the variables that the graph reads.
    pub after: Option<(f64, Vec<f64>)>,
}

/// What a run has to tell.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Taken {
    pub visits: Vec<Visit>,
    pub log: Log,
}

impl PartialEq for Course {
    fn eq(&self, other: &Self) -> bool {
        (&self.series, self.end, self.cut) == (&other.series, other.end, other.cut)
    }
}

impl Course {
    pub(super) fn value(&self, draw: usize, visit: usize) -> f64 {
        self.series[draw][visit % self.series[draw].len()]
    }

    pub(super) fn choice(&self, draw: usize, visit: usize, among: &[usize]) -> Option<usize> {
        among.get(self.value(draw, visit).round() as usize).or(among.last()).copied()
    }

    /// The visit of this `number` to a vertex, before it has lasted any time.
    pub(super) fn visit(&self, machine: &Machine, vertex: usize, number: usize) -> Visit {
        let station = &machine.stations[vertex];
        let inputs = station.inputs.clone().map(|draw| self.value(draw, number)).collect();
        Visit { vertex, mode: station.mode, inputs, dwell: 0.0 }
    }

    pub(in crate::simulate) fn key(&self) -> impl Iterator<Item = u64> {
        let cut = self.cut.into_iter().flat_map(|(visit, stay)| [visit as u64, stay.to_bits()]);
        self.series.iter().flatten().chain([&self.end]).map(|own| own.to_bits()).chain(cut)
    }
}

impl Execution {
    /// One that follows the guards of a `machine` to its horizon.
    pub(crate) fn guarded(machine: &Arc<Machine>, initial: Vec<f64>, series: Vec<Vec<f64>>, step: f64) -> Self {
        let course = Course {
            series: series.into(),
            end: machine.horizon,
            cut: None,
            log: None,
            machine: Some(machine.clone()),
        };
        let start = course.choice(0, 0, &machine.starts).unwrap_or(0);
        let visits = vec![Visit { dwell: machine.horizon, ..course.visit(machine, start, 0) }];
        Self { initial, visits, step, start_time: 0.0, course: Some(Box::new(course)) }
    }

    /// With the visits that its run has `taken`, if it tells of any.
    pub(crate) fn having(&self, taken: Option<&Taken>) -> Cow<'_, Self> {
        let (Some(course), Some(Taken { visits, log })) = (&self.course, taken.filter(|own| !own.visits.is_empty()))
        else {
            return Cow::Borrowed(self);
        };
        let Course { series, end, cut, machine, .. } = &**course;
        let course =
            Course { series: series.clone(), end: *end, cut: *cut, log: Some(log.clone()), machine: machine.clone() };
        Cow::Owned(Self {
            initial: self.initial.clone(),
            visits: visits.clone(),
            course: Some(Box::new(course)),
            ..*self
        })
    }

    pub(crate) fn log(&self) -> Option<&Log> {
        self.course.as_ref()?.log.as_ref()
    }

    /// The switches between its visits, if it has guards and has been run.
    pub(crate) fn passages(&self) -> &[Passage] {
        self.log().map_or(&[], |log| &log.passages[..log.passages.len().min(self.visits.len() - 1)])
    }
}
