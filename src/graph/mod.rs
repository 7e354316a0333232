//! Transition graphs: which modes may follow one another, and when.

mod compose;
mod paths;
mod simulation;
mod switch;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

pub(crate) use paths::{Path, is_in_time};
pub use simulation::{Mismatch, Obstacle};
pub use switch::Switch;

use crate::base::normal::Normal;
use crate::base::{Interval, limits, words};

/// A vertex: one stay in a mode.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Vertex {
    /// Unique in its graph.
    pub name: String,
    /// The mode that the model is in during the stay.
    pub mode: String,
}

/// A switch from one vertex to another.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Edge {
    /// Index of the vertex that is left.
    pub from: usize,
    /// Index of the vertex that is entered.
    pub to: usize,
    /// The time spent in `from` before the switch. With a guard, it counts from when that fires.
    pub dwell: Interval,
    /// How validation draws it, if not uniformly.
    pub(crate) normal: Option<Normal>,
    /// The guard, as it was written.
    pub when: Option<String>,
    /// What the switch sets, each with its expression.
    pub set: Vec<(String, String)>,
}

/// A directed graph of mode switches.
///
/// Unless it says otherwise, an execution starts in any vertex without incoming edges. A vertex without outgoing edges is
/// terminal, and lasts until the horizon.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    vertices: Vec<Vertex>,
    edges: Vec<Edge>,
    /// Indices of the edges that leave each vertex.
    outgoing: Vec<Vec<usize>>,
    starts: Vec<usize>,
    order: Vec<usize>,
    has_cycle: bool,
}

/// Why a graph cannot be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GraphError {
    /// There is no vertex.
    #[error("the graph has no vertex")]
    Empty,
    /// Two vertices share this name.
    #[error("two vertices are named `{0}`")]
    DuplicateVertex(String),
    /// An edge names a vertex that is not in the graph.
    #[error("an edge names `{0}`, which is not a vertex")]
    UnknownVertex(String),
    /// A dwell is reversed, negative or not finite.
    #[error("the dwell {dwell} is not a range of times from 0 upwards")]
    Dwell {
        /// Index of the edge.
        edge: usize,
        /// Its dwell.
        dwell: Interval,
    },
    /// The graph has a cycle.
    #[error("the graph has a cycle: {}", .vertices.join(" -> "))]
    Cycle {
        /// Index of the last edge of the cycle, in the order given.
        edge: usize,
        /// The names along the cycle, with the first one again at the end.
        vertices: Vec<String>,
    },
    /// Every vertex has an edge into it, and none is named as the start.
    #[error("every vertex has an edge into it, so the graph must say where it starts")]
    NoStart,
    /// The graph has too many paths for each to get a tube.
    #[error("the graph has more than {} paths to its vertices, the limit", limits::PATHS)]
    TooManyPaths,
    /// A path is too long.
    #[error("the graph has a path of more than {} vertices, the limit", limits::PATH_LENGTH)]
    PathTooLong,
    /// Two graphs do not meet in one mode, so the second cannot follow the first.
    #[error("one graph ends in mode `{ends}`, but the next starts in {}", words::list(.starts))]
    Junction {
        /// The mode of a terminal vertex of the first graph.
        ends: String,
        /// The modes of the second graph's initial vertices.
        starts: Vec<String>,
    },
}

impl Graph {
    /// A timed graph without cycles, from `(vertex, mode)` pairs and `(from, to, dwell)` triples.
    ///
    /// # Errors
    /// If a name is unknown or doubled, a dwell is not a range of times, or there is a cycle.
    pub fn new<V: AsRef<str>, M: AsRef<str>, E: AsRef<str>, D: Into<Interval>>(
        vertices: impl IntoIterator<Item = (V, M)>,
        edges: impl IntoIterator<Item = (E, E, D)>,
    ) -> Result<Self, GraphError> {
        let switches = edges.into_iter().map(|(from, to, dwell)| Switch::after(from.as_ref(), to.as_ref(), dwell));
        Self::without_cycles(vertices, switches)
    }

    fn linked<V: AsRef<str>, M: AsRef<str>>(
        vertices: impl IntoIterator<Item = (V, M)>,
        start: &[&str],
        switches: impl IntoIterator<Item = Switch>,
    ) -> Result<Self, GraphError> {
        let vertices: Vec<_> = vertices
            .into_iter()
            .map(|(name, mode)| Vertex { name: name.as_ref().into(), mode: mode.as_ref().into() })
            .collect();
        let mut index = HashMap::new();
        for (position, vertex) in vertices.iter().enumerate() {
            if index.insert(vertex.name.as_str(), position).is_some() {
                return Err(GraphError::DuplicateVertex(vertex.name.clone()));
            }
        }
        let find = |name: &str| index.get(name).copied().ok_or_else(|| GraphError::UnknownVertex(name.into()));
        let edge = |Switch { from, to, dwell, when, set }| {
            Ok(Edge { from: find(&from)?, to: find(&to)?, dwell, normal: None, when, set })
        };
        let edges = switches.into_iter().map(edge).collect::<Result<_, _>>()?;
        let starts = start.iter().map(|name| find(name)).collect::<Result<_, _>>()?;
        Self::checked(vertices, edges, starts)
    }

    /// The graph that stays in one mode, whose one vertex is named after it.
    pub fn single(mode: &str) -> Self {
        let vertices = vec![Vertex { name: mode.into(), mode: mode.into() }];
        Self {
            vertices,
            edges: Vec::new(),
            outgoing: vec![Vec::new()],
            starts: vec![0],
            order: vec![0],
            has_cycle: false,
        }
    }

    /// Its order leaves out the vertices on a cycle, and those after one.
    fn checked(vertices: Vec<Vertex>, edges: Vec<Edge>, mut starts: Vec<usize>) -> Result<Self, GraphError> {
        if vertices.is_empty() {
            return Err(GraphError::Empty);
        }
        let mut outgoing = vec![Vec::new(); vertices.len()];
        let mut waiting = vec![0_usize; vertices.len()];
        for (index, edge) in edges.iter().enumerate() {
            let dwell = edge.dwell;
            if !dwell.is_finite() || dwell.is_empty() || dwell.lo < 0.0 {
                return Err(GraphError::Dwell { edge: index, dwell });
            }
            outgoing[edge.from].push(index);
            waiting[edge.to] += 1;
        }
        let mut order: Vec<_> = (0..vertices.len()).filter(|&vertex| waiting[vertex] == 0).collect();
        starts.sort_unstable();
        starts.dedup();
        if starts.is_empty() {
            starts.clone_from(&order);
        }
        let mut done = 0;
        while let Some(&vertex) = order.get(done) {
            for &edge in &outgoing[vertex] {
                waiting[edges[edge].to] -= 1;
                if waiting[edges[edge].to] == 0 {
                    order.push(edges[edge].to);
                }
            }
            done += 1;
        }
        Ok(Self { vertices, edges, outgoing, starts, order, has_cycle: false })
    }

    fn cycle(&self) -> Option<GraphError> {
        let mut is_waiting = vec![true; self.vertices.len()];
        self.order.iter().for_each(|&vertex| is_waiting[vertex] = false);
        is_waiting.contains(&true).then(|| cycle(&self.vertices, &self.edges, &is_waiting))
    }

    fn acyclic(self) -> Result<Self, GraphError> {
        self.cycle().map_or(Ok(self), Err)
    }

    pub(crate) fn without_cycles<V: AsRef<str>, M: AsRef<str>>(
        vertices: impl IntoIterator<Item = (V, M)>,
        switches: impl IntoIterator<Item = Switch>,
    ) -> Result<Self, GraphError> {
        Self::linked(vertices, &[], switches)?.acyclic()
    }

    /// The vertices, in the order given.
    pub fn vertices(&self) -> &[Vertex] {
        &self.vertices
    }

    /// The edges, in the order given.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// The edges that leave a vertex.
    pub fn edges_from(&self, vertex: usize) -> impl Iterator<Item = &Edge> + Clone {
        self.outgoing[vertex].iter().map(|&edge| &self.edges[edge])
    }

    /// The vertices in which an execution may start.
    pub fn initial(&self) -> Vec<usize> {
        self.starts.clone()
    }

    /// Vertex indices, each before its successors as far as cycles allow.
    pub(crate) fn order(&self) -> &[usize] {
        &self.order
    }

    /// The longest stay in a vertex; `None` if no timed edge leaves it.
    pub fn longest_stay(&self, vertex: usize) -> Option<f64> {
        let longest = |is_guarded: bool| {
            let edges = self.edges_from(vertex).filter(|edge| edge.when.is_some() == is_guarded);
            edges.map(|edge| edge.dwell.hi).reduce(f64::max)
        };
        longest(false).map(|dwell| dwell + longest(true).unwrap_or(0.0))
    }

    /// The same graph with other dwells, which must still be ranges of times.
    pub(crate) fn map_dwells(&self, mut change: impl FnMut(&Edge) -> Interval) -> Self {
        let edges = self.edges.iter().map(|edge| Edge { dwell: change(edge), ..edge.clone() }).collect();
        Self { edges, ..self.clone() }
    }

    /// The same graph, with a distribution for each edge in turn.
    pub(crate) fn with_normals(mut self, normals: impl IntoIterator<Item = Option<Normal>>) -> Self {
        self.edges.iter_mut().zip(normals).for_each(|(edge, normal)| edge.normal = normal);
        self
    }
}

/// Finds a cycle among the vertices that a topological sort left waiting. Each of them has a
/// waiting predecessor, so a walk backwards must come round.
fn cycle(vertices: &[Vertex], edges: &[Edge], is_waiting: &[bool]) -> GraphError {
    let mut entered_by = vec![0; vertices.len()];
    let mut at = 0;
    for (index, edge) in edges.iter().enumerate().filter(|(_, edge)| is_waiting[edge.from]) {
        entered_by[edge.to] = index;
        at = edge.to;
    }
    for _ in vertices {
        at = edges[entered_by[at]].from;
    }
    let mut round = vec![entered_by[at]];
    while edges[round[round.len() - 1]].from != at {
        round.push(entered_by[edges[round[round.len() - 1]].from]);
    }
    round.reverse();
    let last = (0..round.len()).max_by_key(|&position| round[position]).unwrap_or(0);
    let edge = round[last];
    round.rotate_left(last + 1);
    let along = std::iter::once(edges[edge].to).chain(round.iter().map(|&edge| edges[edge].to));
    GraphError::Cycle { edge, vertices: along.map(|vertex| vertices[vertex].name.clone()).collect() }
}
