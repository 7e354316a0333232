//! The uncertain numbers of a path, and the execution that a choice of them gives.

use std::borrow::Cow;
use std::ops::Range;

use super::{Axis, Region};
use crate::base::Interval;
use crate::problem::{Parameter, Problem, Stepping};
use crate::simulate::{Execution, Visit, sample_times};

/// The path of an execution, and its point in that path's box.
pub(crate) type Origin = (usize, Vec<f64>);

/// Takes each point of a box to one in some part of it.
pub(crate) type Confinement<'a> = &'a (dyn Fn(&[f64]) -> Vec<f64> + Sync);

/// Every execution along one path.
///
/// The axes are the initial values, the first visit's inputs, its dwell, the second visit's inputs,
/// and so on. So a point of a path starts with a point of each shorter path.
///
/// Where a problem has [`Walks`](super::Walks) or [`Courses`](super::Courses), every path has their box and their executions, and all are in its lineage.
pub(crate) struct Space<'a> {
    pub problem: &'a Problem,
    pub path: usize,
    /// The paths that this one starts with, and itself.
    pub lineage: Vec<usize>,
    pub region: Region,
    confinement: Option<Confinement<'a>>,
}

impl Axis {
    pub fn of(parameter: &Parameter) -> Self {
        Self {
            range: parameter.range,
            grid: parameter.discrete.then_some(1.0),
            is_time: false,
            normal: parameter.normal,
        }
    }
}

impl<'a> Space<'a> {
    pub fn all(problem: &'a Problem) -> Vec<Self> {
        (0..problem.paths.len()).map(|path| Self::new(problem, path)).collect()
    }

    pub fn new(problem: &'a Problem, path: usize) -> Self {
        if let Some(region) =
            problem.walks.as_ref().map(|own| &own.region).or(problem.courses.as_ref().map(|own| &own.region))
        {
            return Self {
                problem,
                path,
                lineage: (0..problem.paths.len()).collect(),
                region: region.clone(),
                confinement: None,
            };
        }
        let lineage = problem.lineage(path);
        let grid = (problem.outline.stepping != Stepping::Any).then_some(problem.outline.step);
        let mut axes: Vec<_> = problem.outline.initial.iter().map(Axis::of).collect();
        for path in lineage.iter().map(|&path| &problem.paths[path]) {
            axes.extend(path.parent.map(|_| Axis { range: path.dwell, grid, is_time: true, normal: path.normal }));
            axes.extend(problem.mode_at(path).inputs.iter().map(Axis::of));
        }
        Self { problem, path, lineage, region: Region { axes }, confinement: None }
    }

    /// The same box, whose points stand for the executions of only a part of it. All paths must share that box.
    pub fn confined(self, confinement: Option<Confinement<'a>>) -> Self {
        Self { confinement, ..self }
    }

    /// The point that one stands for.
    pub fn real<'p>(&self, point: &'p [f64]) -> Cow<'p, [f64]> {
        self.confinement.map_or(point.into(), |confine| confine(point).into())
    }

    /// The part of it in which only the axes that are `free` differ from a point.
    pub fn through(&self, point: &[f64], is_free: impl Fn(usize) -> bool) -> Self {
        let mut region = self.region.clone();
        (0..point.len()).filter(|&axis| !is_free(axis)).for_each(|axis| region.axes[axis].range = point[axis].into());
        Self { region, lineage: self.lineage.clone(), ..*self }
    }

    /// The path to the vertex of a run's visit of this `index`.
    pub fn path_to(&self, index: usize, vertex: usize) -> usize {
        match (&self.problem.walks, &self.problem.courses) {
            (Some(walks), _) => walks.path_of(vertex),
            (_, Some(_)) => vertex,
            _ => self.lineage[index],
        }
    }

    /// The same for each visit of an execution.
    pub fn paths_of(&self, execution: &Execution) -> impl Iterator<Item = usize> {
        execution.visits.iter().enumerate().map(|(index, visit)| self.path_to(index, visit.vertex))
    }

    /// Equal for the paths whose runs are the same.
    pub fn family(&self) -> usize {
        if self.problem.is_joined() { 0 } else { self.path }
    }

    /// What each axis is called in messages.
    pub fn names(&self) -> Vec<String> {
        let problem = self.problem;
        if let Some(walks) = &problem.walks {
            return walks.names.clone();
        } else if let Some(courses) = &problem.courses {
            return courses.names.clone();
        }
        let mut names: Vec<_> = problem.outline.initial.iter().map(|parameter| parameter.name.clone()).collect();
        for path in self.lineage.iter().map(|&path| &problem.paths[path]) {
            names.extend(
                path.parent.map(|parent| format!("dwell in {}", problem.vertex_name(problem.paths[parent].vertex))),
            );
            let vertex = problem.vertex_name(path.vertex);
            names.extend(problem.mode_at(path).inputs.iter().map(|input| format!("{} in {vertex}", input.name)));
        }
        names
    }

    /// The inputs that vary, each with its name and the axes of its pieces. What a cycle chooses for each visit is one too.
    pub fn named_signals(&self) -> Vec<(String, Range<usize>)> {
        if let Some(courses) = &self.problem.courses {
            return courses.series.clone();
        }
        let (problem, mut signals) = (self.problem, Vec::new());
        let mut first = problem.outline.initial.len();
        for (index, path) in self.lineage.iter().map(|&path| (path, &problem.paths[path])) {
            first = problem.walks.as_ref().map_or(first, |walks| walks.first_input(index));
            let (mode, vertex) = (problem.mode_at(path), problem.vertex_name(path.vertex));
            let varied = mode.varying.iter().filter(|input| input.shape.range.width() > 0.0);
            signals.extend(
                varied.map(|own| {
                    (format!("{} in {vertex}", own.name), first + own.choices.start..first + own.choices.end)
                }),
            );
            first += mode.inputs.len() + 1;
        }
        signals
    }

    pub fn signals(&self) -> Vec<Range<usize>> {
        self.named_signals().into_iter().map(|(_, axes)| axes).collect()
    }

    /// The times in the last vertex at which its tube is learned; at least two.
    pub fn times(&self) -> Vec<f64> {
        let mut times = sample_times(self.problem.paths[self.path].stay, self.problem.outline.step);
        if let [only] = times[..] {
            times.push(only);
        }
        times
    }

    /// How many of those `times` the execution of a point reaches by the horizon.
    pub fn samples_reached(&self, point: &[f64], times: &[f64]) -> usize {
        let (outline, axes) = (&self.problem.outline, self.region.axes.iter().zip(point));
        let entry: f64 = axes.filter(|(axis, _)| axis.is_time).map(|(_, dwell)| dwell).sum();
        times.partition_point(|t| entry + t <= outline.horizon + 1e-6 * outline.step)
    }

    /// The execution that stays in the last vertex as long as any can, even if that takes it past
    /// the horizon. All such runs have the same samples there, which learning needs.
    pub fn full_execution(&self, point: &[f64]) -> Execution {
        let (problem, point) = (self.problem, &*self.real(point));
        if let Some(walks) = &problem.walks {
            return walks.execution(problem, point);
        } else if let Some(courses) = &problem.courses {
            return courses.execution(&problem.outline, point);
        }
        let (initial, mut rest) = point.split_at(problem.outline.initial.len());
        let mut visits = Vec::with_capacity(self.lineage.len());
        for path in self.lineage.iter().map(|&path| &problem.paths[path]) {
            let (inputs, after) = rest.split_at(problem.mode_at(path).inputs.len());
            let (dwell, after) = after.split_first().unwrap_or((&path.stay, &[]));
            visits.push(Visit {
                vertex: path.vertex,
                mode: problem.vertex_modes[path.vertex],
                inputs: inputs.into(),
                dwell: *dwell,
            });
            rest = after;
        }
        Execution::timed(initial.into(), visits, problem.outline.step)
    }

    /// The execution up to the horizon.
    pub fn execution(&self, point: &[f64]) -> Execution {
        self.full_execution(point).until(self.problem.outline.horizon)
    }

    /// The same up to the end of its visit to this path's last vertex, if it has one.
    pub fn execution_to_here(&self, point: &[f64]) -> Execution {
        let mut execution = self.execution(point);
        let own = self.paths_of(&execution).position(|path| path == self.path);
        execution.visits.truncate(own.map_or(usize::MAX, |own| own + 1));
        execution
    }

    /// The centre of the box, with the earlier switches as early as can be if the horizon would cut `visit` short.
    pub fn reaching(&self, visit: usize) -> Vec<f64> {
        let mut point = self.region.centre();
        if self.execution(&point).visits.get(visit).is_none_or(|visit| visit.dwell < self.problem.outline.step) {
            let dwells = self.region.axes.iter().zip(&mut point).filter(|(axis, _)| axis.is_time);
            dwells.take(visit).for_each(|(axis, dwell)| *dwell = axis.range.lo);
        }
        point
    }

    /// The point that starts with one of a shorter path, and then stays everywhere as long as it can.
    pub fn continuing(&self, start: &[f64]) -> Vec<f64> {
        if let Some(walks) = &self.problem.walks {
            return walks.spread(self.problem, start);
        }
        let rest = self.region.axes[start.len()..].iter().map(|axis| axis.at(if axis.is_time { 1.0 } else { 0.5 }));
        start.iter().copied().chain(rest).collect()
    }

    /// The point whose execution starts as `execution` does, if this path has one.
    pub fn point_of(&self, execution: &Execution) -> Option<Vec<f64>> {
        let vertices = self.lineage.iter().map(|&path| self.problem.paths[path].vertex);
        let point = match (&self.problem.walks, &self.problem.courses) {
            (Some(walks), _) => walks.point_of(execution)?,
            (_, Some(courses)) => courses.point_of(execution)?,
            _ if !vertices.eq(execution.visits.iter().map(|visit| visit.vertex)) => return None,
            _ => {
                let visits = execution.visits.iter().flat_map(|visit| visit.inputs.iter().chain([&visit.dwell]));
                let mut point: Vec<_> = execution.initial.iter().chain(visits).copied().collect();
                point.pop();
                point
            }
        };
        let fits = |(axis, value): (&Axis, &f64)| {
            let on_grid = axis.grid.is_none_or(|grid| (value / grid - (value / grid).round()).abs() < 1e-6);
            on_grid && axis.range.covers(Interval::point(*value))
        };
        (point.len() == self.region.axes.len() && self.region.axes.iter().zip(&point).all(fits)).then_some(point)
    }
}
