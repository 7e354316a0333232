//! All executions of a guarded graph as one box.
//!
//! Each visit to a vertex has a slot: axes for its inputs, its choice of a timed edge, and each edge's dwell or delay.
//! How many visits there are shows only in the runs, so the box is grown when one needs more.

use std::ops::Range;
use std::sync::Arc;

use super::{Axis, Outline, Problem, Region, Stepping};
use crate::base::Interval;
use crate::graph::Path;
use crate::requirement::Expr;
use crate::simulate::Execution;
use crate::simulate::switching::{Exit, Machine, Reset, Station};

/// What an edge's `when` and `set` mean.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rule {
    pub guard: Option<Expr>,
    pub resets: Vec<Reset>,
}

/// The visits to a vertex, and the times that its guards fire together.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Slots {
    pub visits: usize,
    pub ties: usize,
}

/// Something that is chosen anew for each visit to a vertex, or for each tie there.
#[derive(Clone, Debug)]
pub(crate) struct Draw {
    pub name: String,
    pub axis: Axis,
    pub vertex: Option<usize>,
    pub is_tie: bool,
    /// Its axis in each slot.
    axes: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Courses {
    pub machine: Arc<Machine>,
    pub draws: Vec<Draw>,
    /// By vertex.
    slots: Vec<Slots>,
    pub region: Region,
    pub names: Vec<String>,
    /// Each draw that has several axes, or each input that varies, with all of those.
    pub series: Vec<(String, Range<usize>)>,
    /// Whether it must do, even if runs need more slots.
    pub is_final: bool,
}

fn choice(among: usize) -> Axis {
    Axis { range: Interval::new(0.0, among.saturating_sub(1) as f64), grid: Some(1.0), is_time: false, normal: None }
}

impl Courses {
    /// With one slot for each vertex, and none for ties.
    pub(super) fn first(outline: &Outline, vertex_modes: &[usize]) -> Self {
        Self::new(outline, vertex_modes, vec![Slots { visits: 1, ties: 0 }; vertex_modes.len()])
    }

    fn new(outline: &Outline, vertex_modes: &[usize], slots: Vec<Slots>) -> Self {
        let (graph, whole_steps) = (&outline.graph, outline.stepping != Stepping::Any);
        let exit = |(index, (edge, rule)): (usize, (&crate::graph::Edge, &Rule))| {
            let Rule { guard, resets } = rule.clone();
            Exit { to: edge.to, label: graph.label(index), wait: 0, guard, resets }
        };
        let exits = graph.edges().iter().zip(&outline.rules).enumerate().map(exit).collect();
        let mut machine =
            Machine { starts: graph.initial(), stations: Vec::new(), exits, horizon: outline.horizon, whole_steps };
        let mut courses = Self {
            machine: Arc::new(machine.clone()),
            draws: Vec::new(),
            slots,
            region: Region { axes: outline.initial.iter().map(Axis::of).collect() },
            names: outline.initial.iter().map(|own| own.name.clone()).collect(),
            series: Vec::new(),
            is_final: false,
        };
        courses.add("the first vertex".into(), choice(machine.starts.len()), None, false);
        for (vertex, &mode) in vertex_modes.iter().enumerate() {
            let (name, inputs) = (&graph.vertices()[vertex].name, courses.add_inputs(outline, vertex, mode));
            let edges = (0..machine.exits.len()).filter(|&edge| graph.edges()[edge].from == vertex);
            let (guards, timeouts): (Vec<_>, Vec<_>) = edges.partition(|&edge| machine.exits[edge].guard.is_some());
            for &index in guards.iter().chain(&timeouts) {
                let (edge, exit) = (&graph.edges()[index], &mut machine.exits[index]);
                let own = match (&exit.guard, timeouts.len()) {
                    (Some(_), _) => format!("delay of {}", exit.label),
                    (None, 1) => format!("dwell in {name}"),
                    (None, _) => format!("dwell before {}", exit.label),
                };
                let grid = whole_steps.then_some(outline.step);
                let axis = Axis { range: edge.dwell, grid, is_time: true, normal: edge.normal };
                exit.wait = courses.add(own, axis, Some(vertex), false);
            }
            let pick = courses.add(format!("the branch after {name}"), choice(timeouts.len()), Some(vertex), false);
            let tie = courses.add(
                format!("the guard that wins in {name}"),
                choice(guards.len() + timeouts.len().min(1)),
                Some(vertex),
                true,
            );
            machine.stations.push(Station { mode, inputs, timeouts, pick, guards, tie });
        }
        Self { machine: Arc::new(machine), ..courses }
    }

    /// Gives their draws.
    fn add_inputs(&mut self, outline: &Outline, vertex: usize, mode: usize) -> Range<usize> {
        let (name, mode, first) = (&outline.graph.vertices()[vertex].name, &outline.modes[mode], self.draws.len());
        while let Some(input) = mode.inputs.get(self.draws.len() - first) {
            let varying = mode.varying.iter().find(|own| own.choices.start == self.draws.len() - first);
            let (own, pieces) = varying.map_or((&input.name, std::slice::from_ref(input)), |own| {
                (&own.name, &mode.inputs[own.choices.clone()])
            });
            let pieces = pieces.iter().map(|piece| (format!("{} in {name}", piece.name), Axis::of(piece))).collect();
            self.add_together(format!("{own} in {name}"), pieces, Some(vertex), false);
        }
        first..self.draws.len()
    }

    /// Gives its draw.
    fn add(&mut self, name: String, axis: Axis, vertex: Option<usize>, is_tie: bool) -> usize {
        self.add_together(name.clone(), vec![(name, axis)], vertex, is_tie);
        self.draws.len() - 1
    }

    /// Draws whose axes stand side by side, slot after slot.
    fn add_together(&mut self, whole: String, draws: Vec<(String, Axis)>, vertex: Option<usize>, is_tie: bool) {
        let slots = vertex.map_or(1, |own| if is_tie { self.slots[own].ties } else { self.slots[own].visits });
        let (first, width, is_fixed) = (self.names.len(), draws.len(), draws[0].1.range.width() == 0.0 || slots == 0);
        let count = if is_fixed { 1 } else { slots };
        for (name, axis) in draws.iter().cycle().take(count * width) {
            self.names.push(name.clone());
            self.region.axes.push(Axis { range: if is_fixed { axis.range.lo.into() } else { axis.range }, ..*axis });
        }
        self.series.extend((!is_fixed && count * width > 1).then_some((whole, first..self.names.len())));
        for (place, (mut name, axis)) in draws.into_iter().enumerate() {
            // An input may be called `dwell`, and results store a draw by its name.
            while self.draws.iter().any(|other| other.name == name) {
                name.push('\'');
            }
            let axes = (0..count).map(|slot| first + slot * width + place).collect();
            self.draws.push(Draw { name, axis, vertex, is_tie, axes });
        }
    }

    /// Each axis of a dwell or a delay, with the label of its edge.
    pub(super) fn waits(&self) -> impl Iterator<Item = (usize, String)> {
        self.machine
            .exits
            .iter()
            .flat_map(|exit| self.draws[exit.wait].axes.iter().map(|&axis| (axis, exit.label.clone())))
    }

    /// The vertex that has too few slots for a run that `needs` so many, if there is one.
    pub fn outgrown(&self, needs: &[Slots]) -> Option<usize> {
        let lacks = |draw: &&Draw| {
            let sizes =
                |slots: &[Slots]| draw.vertex.map(|own| if draw.is_tie { slots[own].ties } else { slots[own].visits });
            draw.axis.range.width() > 0.0 && sizes(needs) > sizes(&self.slots)
        };
        self.draws.iter().find(lacks)?.vertex
    }

    pub(super) fn execution(&self, outline: &Outline, point: &[f64]) -> Execution {
        let series = self.draws.iter().map(|draw| draw.axes.iter().map(|&axis| point[axis]).collect()).collect();
        Execution::guarded(&self.machine, point[..outline.initial.len()].into(), series, outline.step)
    }

    /// A point whose execution starts as this one does. It may lie outside the box.
    pub(super) fn point_of(&self, execution: &Execution) -> Option<Vec<f64>> {
        let series = Some(&execution.course.as_ref()?.series).filter(|own| own.len() == self.draws.len())?;
        let mut point = execution.initial.clone();
        point.resize(self.names.len(), 0.0);
        for (draw, values) in self.draws.iter().zip(series.iter()) {
            draw.axes.iter().zip(values.iter().cycle()).for_each(|(&axis, &value)| point[axis] = value);
        }
        Some(point)
    }
}

impl Problem {
    /// The same with the slots that some runs `need`, and a share of that to `spare`. If that would take too many
    /// axes, it keeps those that it has for good.
    pub(crate) fn grown(&self, needs: &[Slots], spare: f64) -> Self {
        let grow =
            |has: usize, needs: usize| if needs > has { needs + (spare * needs as f64).round() as usize } else { has };
        let courses = self.courses.as_ref().map(|old| {
            let slots = old
                .slots
                .iter()
                .zip(needs)
                .map(|(has, needs)| Slots { visits: grow(has.visits, needs.visits), ties: grow(has.ties, needs.ties) });
            let new = Courses::new(&self.outline, &self.vertex_modes, slots.collect());
            let fits = new.region.dimension() <= crate::base::limits::UNCERTAIN_NUMBERS;
            if fits { new } else { Courses { is_final: true, ..old.clone() } }
        });
        Self { courses, ..self.clone() }
    }

    /// A timed problem without requirements, whose paths are the first visits of some runs, for a `share` of as long as they lasted.
    pub(crate) fn along(&self, runs: &[(&Execution, usize)], share: f64) -> Self {
        let mut paths: Vec<Path> = Vec::new();
        for &(run, visits) in runs {
            let (mut dwell, mut entry, step) = (0.0, 0.0, self.outline.step);
            for (index, visit) in run.visits.iter().take(visits).enumerate() {
                let stay = visit.dwell.min((share * visit.dwell / step).ceil() * step);
                entry += dwell;
                paths.push(Path {
                    parent: (index > 0).then(|| paths.len() - 1),
                    dwell: std::mem::replace(&mut dwell, stay).into(),
                    entry: entry.into(),
                    stay,
                    maximal: index + 1 == visits.min(run.visits.len()),
                    ..self.paths[visit.vertex].clone()
                });
            }
        }
        Self { paths, courses: None, requirements: Vec::new(), derived: Vec::new(), ..self.clone() }
    }
}
