//! Transition graphs: which modes may follow one another, and after how long.

mod compose;
mod paths;
mod simulation;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

pub(crate) use paths::{Path, is_in_time};
pub use simulation::{Mismatch, Obstacle};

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
    /// The time spent in `from` before the switch.
    pub dwell: Interval,
    /// How validation draws it, if not uniformly.
    pub(crate) normal: Option<Normal>,
}

/// A directed acyclic graph of timed mode switches.
///
/// An execution starts in any vertex without incoming edges. A vertex without outgoing edges is
/// terminal, and lasts until the horizon.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    vertices: Vec<Vertex>,
    edges: Vec<Edge>,
    /// Indices of the edges that leave each vertex.
    outgoing: Vec<Vec<usize>>,
    order: Vec<usize>,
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
    /// A graph from `(vertex, mode)` pairs and `(from, to, dwell)` triples.
    ///
    /// # Errors
    /// If a name is unknown or doubled, a dwell is not a range of times, or there is a cycle.
    pub fn new<V: AsRef<str>, M: AsRef<str>, E: AsRef<str>, D: Into<Interval>>(
        vertices: impl IntoIterator<Item = (V, M)>,
        edges: impl IntoIterator<Item = (E, E, D)>,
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
        let find =
            |name: E| index.get(name.as_ref()).copied().ok_or_else(|| GraphError::UnknownVertex(name.as_ref().into()));
        let edges = edges
            .into_iter()
            .map(|(from, to, dwell)| Ok(Edge { from: find(from)?, to: find(to)?, dwell: dwell.into(), normal: None }))
            .collect::<Result<_, _>>()?;
        Self::checked(vertices, edges)
    }

    /// The graph that stays in one mode, whose one vertex is named after it.
    pub fn single(mode: &str) -> Self {
        let vertices = vec![Vertex { name: mode.into(), mode: mode.into() }];
        Self { vertices, edges: Vec::new(), outgoing: vec![Vec::new()], order: vec![0] }
    }

    fn checked(vertices: Vec<Vertex>, edges: Vec<Edge>) -> Result<Self, GraphError> {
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
        if order.len() < vertices.len() {
            return Err(cycle(&vertices, &edges, &waiting));
        }
        Ok(Self { vertices, edges, outgoing, order })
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
        let mut entered = vec![false; self.vertices.len()];
        self.edges.iter().for_each(|edge| entered[edge.to] = true);
        (0..entered.len()).filter(|&vertex| !entered[vertex]).collect()
    }

    /// Vertex indices, each before its successors.
    pub(crate) fn order(&self) -> &[usize] {
        &self.order
    }

    /// The longest stay in a vertex; `None` for a terminal one.
    pub fn longest_stay(&self, vertex: usize) -> Option<f64> {
        self.edges_from(vertex).map(|edge| edge.dwell.hi).reduce(f64::max)
    }

    /// The same graph with other dwells, which must still be ranges of times.
    pub(crate) fn map_dwells(&self, mut change: impl FnMut(&Edge) -> Interval) -> Self {
        let edges = self.edges.iter().map(|edge| Edge { dwell: change(edge), ..*edge }).collect();
        Self { edges, ..self.clone() }
    }

    /// The same graph, with a distribution for each edge in turn.
    pub(crate) fn with_normals(mut self, normals: impl IntoIterator<Item = Option<Normal>>) -> Self {
        self.edges.iter_mut().zip(normals).for_each(|(edge, normal)| edge.normal = normal);
        self
    }
}

/// Finds a cycle among the vertices that a topological sort left `waiting`. Each of them has a
/// waiting predecessor, so a walk backwards must come round.
fn cycle(vertices: &[Vertex], edges: &[Edge], waiting: &[usize]) -> GraphError {
    let mut entered_by = vec![0; vertices.len()];
    let mut at = 0;
    for (index, edge) in edges.iter().enumerate().filter(|(_, edge)| waiting[edge.from] > 0) {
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
