//! All executions of a graph as one box, in which the way through it is a matter of numbers too.
//!
//! Each vertex has axes for its inputs and for the choice of an edge, and each edge one for its dwell. An execution
//! depends only on those that it comes by. So the box grows with the graph, and not with its paths.

use std::ops::Range;

use super::{Axis, Problem, Region, Stepping};
use crate::base::Interval;
use crate::base::random::Random;
use crate::graph::is_in_time;
use crate::simulate::{Execution, Visit};

/// A vertex goes by the index of the path that stands for all those to it.
#[derive(Clone, Debug)]
pub(crate) struct Walks {
    pub region: Region,
    pub names: Vec<String>,
    /// The initial vertices, as the exits of a station that takes no time.
    start: Station,
    stations: Vec<Station>,
    /// By vertex of the graph.
    paths: Vec<usize>,
}

#[derive(Clone, Debug, Default)]
struct Station {
    inputs: Range<usize>,
    choice: usize,
    exits: Vec<Exit>,
    entrances: Vec<Way>,
    /// The fewest visits before it.
    depth: usize,
}

#[derive(Clone, Copy, Debug)]
struct Exit {
    dwell: usize,
    /// `None` if the horizon always comes first.
    to: Option<usize>,
}

/// An edge that can be taken, or the start in an initial vertex.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Way {
    from: Option<usize>,
    exit: usize,
    pub to: usize,
}

impl Walks {
    /// For a problem that has one path for each vertex.
    pub(super) fn of(problem: &Problem) -> Self {
        let (outline, graph) = (&problem.outline, &problem.outline.graph);
        let mut paths = vec![usize::MAX; graph.vertices().len()];
        problem.paths.iter().enumerate().for_each(|(index, path)| paths[path.vertex] = index);
        let (region, names) = (Region { axes: Vec::new() }, Vec::new());
        let mut walks = Self { region, names, start: Station::default(), stations: Vec::new(), paths };
        for own in &outline.initial {
            walks.add(Axis::of(own), own.name.clone());
        }
        let grid = (outline.stepping != Stepping::Any).then_some(outline.step);
        let time = |range, normal| Axis { range, grid, is_time: true, normal };
        let (initial, at_once) = (graph.initial(), walks.add(time(Interval::point(0.0), None), String::new()));
        walks.start.choice = walks.add_choice(initial.len(), "the first vertex".into());
        walks.start.exits = initial.iter().map(|&own| Exit { dwell: at_once, to: Some(walks.paths[own]) }).collect();
        for path in &problem.paths {
            let (name, first) = (problem.vertex_name(path.vertex), walks.names.len());
            for own in &problem.mode_at(path).inputs {
                walks.add(Axis::of(own), format!("{} in {name}", own.name));
            }
            let (inputs, edges) = (first..walks.names.len(), graph.edges_from(path.vertex));
            let is_taken = |dwell: Interval| is_in_time(path.entry.lo + dwell.lo, outline.horizon);
            let edges: Vec<_> = edges.clone().filter(|_| edges.clone().any(|edge| is_taken(edge.dwell))).collect();
            let choice = walks.add_choice(edges.len(), format!("the branch after {name}"));
            let mut exits = Vec::new();
            for edge in &edges {
                let range = if is_taken(edge.dwell) { edge.dwell } else { Interval::point(edge.dwell.lo) };
                let dwell = walks.add(time(range, edge.normal), format!("dwell in {name}"));
                exits.push(Exit { dwell, to: is_taken(edge.dwell).then(|| walks.paths[edge.to]) });
            }
            walks.stations.push(Station { inputs, choice, exits, entrances: Vec::new(), depth: usize::MAX });
        }
        for way in walks.ways() {
            let depth = way.from.map_or(0, |from| walks.stations[from].depth + 1);
            let station = &mut walks.stations[way.to];
            station.entrances.push(way);
            station.depth = station.depth.min(depth);
        }
        walks
    }

    fn add(&mut self, axis: Axis, name: String) -> usize {
        self.region.axes.push(axis);
        self.names.push(name);
        self.names.len() - 1
    }

    fn add_choice(&mut self, among: usize, name: String) -> usize {
        let range = Interval::new(0.0, among.saturating_sub(1) as f64);
        self.add(Axis { range, grid: Some(1.0), is_time: false, normal: None }, name)
    }

    fn station(&self, path: Option<usize>) -> &Station {
        path.map_or(&self.start, |path| &self.stations[path])
    }

    pub fn path_of(&self, vertex: usize) -> usize {
        self.paths[vertex]
    }

    /// The box with the first edge chosen everywhere.
    pub fn without_choices(&self) -> Region {
        let mut region = self.region.clone();
        self.stations.iter().chain([&self.start]).for_each(|own| region.axes[own.choice].range = Interval::point(0.0));
        region
    }

    pub fn first_input(&self, path: usize) -> usize {
        self.stations[path].inputs.start
    }

    /// Each after those that lead to it.
    pub fn ways(&self) -> Vec<Way> {
        let from = |from| {
            let exits = self.station(from).exits.iter().enumerate();
            exits.filter_map(move |(exit, own)| Some(Way { from, exit, to: own.to? }))
        };
        std::iter::once(None).chain((0..self.stations.len()).map(Some)).flat_map(from).collect()
    }

    /// The axis of each edge's dwell, and the vertices that it joins.
    pub(super) fn dwells(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        self.ways()
            .into_iter()
            .filter_map(|way| Some((self.station(way.from).exits[way.exit].dwell, way.from?, way.to)))
    }

    /// For each way through the whole graph, the axes that choose it and their values; unless those are too many.
    pub fn choices(&self) -> Option<Vec<Vec<(usize, f64)>>> {
        let (mut open, mut all) = (vec![(&self.start, Vec::new())], Vec::new());
        while let Some((station, before)) = open.pop() {
            all.extend(station.exits.is_empty().then(|| before.clone()));
            for (number, exit) in station.exits.iter().enumerate() {
                let choices = [&before[..], &[(station.choice, number as f64)]].concat();
                match exit.to {
                    Some(to) => open.push((&self.stations[to], choices)),
                    None => all.push(choices),
                }
            }
            if all.len() > crate::base::limits::PATHS {
                return None;
            }
        }
        Some(all)
    }

    fn exit(&self, from: Option<usize>, point: &[f64]) -> Option<(usize, Exit)> {
        let station = self.station(from);
        let index = point[station.choice].round() as usize;
        Some((index, *station.exits.get(index)?))
    }

    /// The ways that a point takes by the horizon.
    pub fn route(&self, point: &[f64], horizon: f64) -> Vec<Way> {
        let (mut route, mut from, mut time) = (Vec::new(), None, 0.0);
        while let Some((exit, Exit { dwell, to: Some(to) })) = self.exit(from, point) {
            time += point[dwell];
            if !is_in_time(time, horizon) {
                break;
            }
            route.push(Way { from, exit, to });
            from = Some(to);
        }
        route
    }

    /// Its last visit may pass the horizon.
    pub(super) fn execution(&self, problem: &Problem, point: &[f64]) -> Execution {
        let visit = |Way { to, .. }: Way| {
            let (path, inputs) = (&problem.paths[to], point[self.stations[to].inputs.clone()].into());
            let dwell = self.exit(Some(to), point).map_or(path.stay, |(_, exit)| point[exit.dwell]);
            Visit { vertex: path.vertex, mode: problem.vertex_modes[path.vertex], inputs, dwell }
        };
        let (outline, visits) =
            (&problem.outline, self.route(point, problem.outline.horizon).into_iter().map(visit).collect());
        Execution::timed(point[..outline.initial.len()].into(), visits, outline.step)
    }

    /// A point whose execution has these visits, and stays in the last as long as it can. It may lie outside the box.
    pub(super) fn point_of(&self, execution: &Execution) -> Option<Vec<f64>> {
        let (mut point, mut from, mut dwell) = (self.region.centre(), None, 0.0);
        let copy = |point: &mut Vec<f64>, axes: Range<usize>, values: &[f64]| {
            (axes.len() == values.len()).then(|| point[axes].copy_from_slice(values))
        };
        copy(&mut point, 0..self.start.exits[0].dwell, &execution.initial)?;
        for visit in &execution.visits {
            let (station, to) = (self.station(from), *self.paths.get(visit.vertex)?);
            let fits = |exit: &Exit| exit.to == Some(to) && self.region.axes[exit.dwell].range.contains(dwell);
            let exit = station.exits.iter().position(fits)?;
            (point[station.choice], point[station.exits[exit].dwell]) = (exit as f64, dwell);
            copy(&mut point, self.stations[to].inputs.clone(), &visit.inputs)?;
            (from, dwell) = (Some(to), visit.dwell);
        }
        self.stay_longest(&mut point, from?);
        Some(point)
    }

    /// Makes a point stay in a vertex as long as any can.
    pub fn stay_longest(&self, point: &mut [f64], path: usize) {
        let station = &self.stations[path];
        let ends = station.exits.iter().map(|exit| (exit.dwell, self.region.axes[exit.dwell].range.hi)).enumerate();
        if let Some((exit, (axis, dwell))) = ends.max_by(|a, b| a.1.1.total_cmp(&b.1.1)) {
            (point[station.choice], point[axis]) = (exit as f64, dwell);
        }
    }

    /// Changes a point as little as it takes for it to go some `way` by the horizon; or `at_once`, as soon as any.
    pub fn steer(&self, problem: &Problem, point: &mut [f64], way: Way, at_once: bool, random: &mut Random) {
        let (horizon, axis_of) = (problem.outline.horizon, |way: &Way| self.station(way.from).exits[way.exit].dwell);
        let shortest = |way: &Way| self.region.axes[axis_of(way)].range.lo;
        let earliest = |way: &Way| way.from.map_or(0.0, |from| problem.paths[from].entry.lo) + shortest(way);
        let (before, mut back, mut ahead) = (self.route(point, horizon), vec![way], shortest(&way));
        while let Some(from) = back[back.len() - 1].from {
            let mut entrances = self.stations[from].entrances.clone();
            random.shuffle(&mut entrances);
            let rank = |own: &Way| match () {
                () if at_once || earliest(own) + ahead >= horizon => earliest(own),
                () if before.contains(own) => -3.0,
                () if before.iter().any(|taken| Some(taken.to) == own.from) => -2.0,
                () => -1.0,
            };
            let Some(&best) = entrances.iter().min_by(|a, b| rank(a).total_cmp(&rank(b))) else { break };
            ahead += shortest(&best);
            back.push(best);
        }
        back.iter().for_each(|way| point[self.station(way.from).choice] = way.exit as f64);
        if at_once {
            back.iter().for_each(|way| point[axis_of(way)] = shortest(way));
        }
        let spare = (horizon - problem.paths[way.to].entry.lo) * (2.0 * random.unit() - 1.0).max(0.0).powi(2);
        self.hurry(problem, point, (way.to, horizon - spare), random);
    }

    /// Leads a point on `from` one vertex `to` another, if it can. It `keeps` the choices that do so already.
    pub fn lead_on(&self, point: &mut [f64], (from, to): (usize, usize), keeps: bool, random: &mut Random) {
        let mut leads_there = vec![false; self.stations.len()];
        for (path, station) in self.stations.iter().enumerate().take(to + 1).skip(from).rev() {
            let is_right = |&exit: &usize| station.exits[exit].to.is_some_and(|next| leads_there[next]);
            let right: Vec<_> = (0..station.exits.len()).filter(is_right).collect();
            if !(right.is_empty() || keeps && right.contains(&(point[station.choice].round() as usize))) {
                point[station.choice] = right[random.index(right.len())] as f64;
            }
            leads_there[path] = path == to || !right.is_empty();
        }
    }

    /// If a point would come to a vertex too late, shortens dwells on the way, in random order, until it is there `by` a time.
    pub fn hurry(&self, problem: &Problem, point: &mut [f64], (to, by): (usize, f64), random: &mut Random) {
        let route = self.route(point, f64::INFINITY);
        let Some(last) = route.iter().position(|way| way.to == to) else { return };
        let mut axes: Vec<_> = route[..=last].iter().map(|way| self.station(way.from).exits[way.exit].dwell).collect();
        let mut entry: f64 = axes.iter().map(|&axis| point[axis]).sum();
        random.shuffle(&mut axes);
        let is_late = !is_in_time(entry, problem.outline.horizon);
        for (index, axis) in axes.into_iter().filter(|_| is_late).map(|index| (index, &self.region.axes[index])) {
            let excess = (entry - by).max(0.0);
            let excess = axis.grid.map_or(excess, |grid| grid * (excess / grid - 1e-6).ceil());
            let shorter = (point[index] - excess).max(axis.range.lo);
            entry -= std::mem::replace(&mut point[index], shorter) - shorter;
        }
    }

    /// The same execution, with the numbers off its route set as those on it are. A detour then starts from what is known.
    pub fn spread(&self, problem: &Problem, point: &[f64]) -> Vec<f64> {
        let (route, mut spread) = (self.route(point, problem.outline.horizon), point.to_vec());
        let mut carry = |from: usize, to: usize| {
            if from != to && self.region.axes[from].range.width() > 0.0 {
                spread[to] = self.region.axes[to].at(self.region.axes[from].share(point[from]));
            }
        };
        for (path, station) in self.stations.iter().enumerate() {
            let is_visited = route.iter().any(|way| way.to == path);
            let like = if is_visited { path } else { route[station.depth.min(route.len() - 1)].to };
            let inputs =
                |path: usize| self.stations[path].inputs.clone().zip(&problem.mode_at(&problem.paths[path]).inputs);
            for (axis, input) in inputs(path).filter(|_| !is_visited) {
                inputs(like).filter(|(_, other)| other.name == input.name).for_each(|(from, _)| carry(from, axis));
            }
            if let Some((_, taken)) = self.exit(Some(like), point) {
                station.exits.iter().for_each(|exit| carry(taken.dwell, exit.dwell));
            }
        }
        spread
    }

    /// The axes that decide these first visits of a point's execution, but for its choices.
    pub fn axes_along(&self, point: &[f64], route: &[Way]) -> Vec<usize> {
        let of = |way: &Way| {
            self.stations[way.to].inputs.clone().chain(self.exit(Some(way.to), point).map(|own| own.1.dwell))
        };
        (0..self.start.exits[0].dwell).chain(route.iter().flat_map(of)).collect()
    }
}
