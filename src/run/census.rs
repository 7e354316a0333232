//! Which vertices and edges the runs of a guarded graph have taken, and how near they came to the others.

use super::{Score, Specimens};
use crate::problem::{Problem, Slots};
use crate::simulate::Execution;

/// The points that are kept of those that take an edge.
const EXAMPLES: usize = 48;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Count {
    /// All runs that got there, and those of them that were drawn at random.
    pub runs: usize,
    pub drawn: usize,
}

/// A point, and how high its run got by some measure.
pub(crate) type Mark = (Vec<f64>, f64);

#[derive(Clone, Debug, Default)]
pub(crate) struct Traffic {
    pub count: Count,
    /// The most by which its guard fired late.
    pub late: f64,
    pub nearest: Option<Mark>,
    /// Points that take it, each with the index of the visit that it first leads to.
    pub examples: Vec<(Vec<f64>, usize)>,
    /// By requirement, the run that gets deepest after it.
    pub worst: Vec<Option<Mark>>,
    /// Whether a run at a shorter step has taken it.
    pub is_taken_in_a_check: bool,
}

/// Empty for a timed graph.
#[derive(Clone, Debug, Default)]
pub(crate) struct Census {
    /// Whether the present runs are drawn at random, and how many have been.
    pub is_drawing: bool,
    pub drawn: usize,
    pub vertices: Vec<Count>,
    pub edges: Vec<Traffic>,
    /// By vertex, the most that one run has needed.
    pub needs: Vec<Slots>,
    pub specimens: Specimens,
    /// The worst runs of the searches that have been [taken in](Self::take_in), the latest last.
    pub worst_runs: Vec<Execution>,
}

impl Count {
    fn add(&mut self, is_drawn: bool) {
        (self.runs, self.drawn) = (self.runs + 1, self.drawn + usize::from(is_drawn));
    }
}

fn raise(mark: &mut Option<Mark>, point: &[f64], height: f64) {
    if height > mark.as_ref().map_or(f64::NEG_INFINITY, |(_, known)| *known) {
        *mark = Some((point.into(), height));
    }
}

impl Census {
    pub(super) fn new(problem: &Problem) -> Self {
        let Some(machine) = problem.courses.as_ref().map(|own| &own.machine) else { return Self::default() };
        let (blank, vertices) =
            (Traffic { worst: vec![None; problem.requirements.len()], ..Traffic::default() }, machine.stations.len());
        Self {
            vertices: vec![Count::default(); vertices],
            edges: vec![blank; machine.exits.len()],
            needs: vec![Slots::default(); vertices],
            ..Self::default()
        }
    }

    /// Notes the run of a `point`, or else one of a check.
    pub(super) fn note(&mut self, point: Option<&[f64]>, execution: &Execution, scores: &[Score]) {
        let Some(log) = execution.log() else { return };
        let Some(point) = point else {
            return log.passages.iter().for_each(|own| self.edges[own.edge].is_taken_in_a_check = true);
        };
        self.drawn += usize::from(self.is_drawing);
        self.specimens.note(execution);
        let mut visits = vec![0; self.vertices.len()];
        execution.visits.iter().for_each(|visit| visits[visit.vertex] += 1);
        for (vertex, visits) in visits.into_iter().enumerate().filter(|(_, visits)| *visits > 0) {
            self.vertices[vertex].add(self.is_drawing);
            let needs = &mut self.needs[vertex];
            *needs = Slots { visits: needs.visits.max(visits), ties: needs.ties.max(log.ties[vertex]) };
        }
        let mut is_counted = vec![false; self.edges.len()];
        for (passage, visit) in log.passages.iter().zip(1..) {
            let traffic = &mut self.edges[passage.edge];
            traffic.late = traffic.late.max(passage.late);
            if std::mem::replace(&mut is_counted[passage.edge], true) {
                continue;
            }
            traffic.count.add(self.is_drawing);
            if traffic.examples.len() < EXAMPLES && traffic.examples.iter().all(|(own, _)| own != point) {
                traffic.examples.push((point.into(), visit));
            }
            for score in scores.iter().filter(|score| score.visit >= visit) {
                raise(&mut traffic.worst[score.requirement], point, score.estimate);
            }
        }
        for (traffic, nearness) in self.edges.iter_mut().zip(&log.nearest) {
            nearness.iter().for_each(|&own| raise(&mut traffic.nearest, point, own));
        }
    }

    /// Counts the runs of an `other` search too, but not as drawn at random. Its points are of another box, and stay out.
    pub fn take_in(&mut self, other: &Self) {
        other.specimens.runs().into_iter().for_each(|(run, _)| _ = self.specimens.note(run));
        self.vertices.iter_mut().zip(&other.vertices).for_each(|(own, other)| own.runs += other.runs);
        for (own, other) in self.edges.iter_mut().zip(&other.edges) {
            (own.count.runs, own.late) = (own.count.runs + other.count.runs, own.late.max(other.late));
            own.is_taken_in_a_check |= other.is_taken_in_a_check;
        }
        for (own, other) in self.needs.iter_mut().zip(&other.needs) {
            *own = Slots { visits: own.visits.max(other.visits), ties: own.ties.max(other.ties) };
        }
        self.worst_runs.extend_from_slice(&other.worst_runs);
    }

    pub fn is_taken(&self, edge: usize) -> bool {
        self.edges[edge].count.runs > 0
    }
}
