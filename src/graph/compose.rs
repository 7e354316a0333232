//! Sequential composition: one graph after another.

use std::collections::HashSet;

use super::{Edge, Graph, GraphError, Vertex};
use crate::base::Interval;

impl Graph {
    /// This graph followed by `next`, the paper's `G1 ∘ G2`.
    ///
    /// Each terminal vertex takes the place of the initial vertices of `next` that are in its mode, and
    /// gets their edges. A vertex of `next` whose name is taken gets a number, as in `normal#2`.
    ///
    /// # Errors
    /// If a terminal vertex is in a mode in which `next` cannot start, or in which `next` may either
    /// stay for good or go on. Or if either graph has a cycle.
    pub fn then(&self, next: &Self) -> Result<Self, GraphError> {
        if next.has_cycle {
            Self::checked(next.vertices.clone(), next.edges.clone(), Vec::new())?.acyclic()?;
        }
        let starts = next.initial();
        let (mut vertices, mut edges) = (self.vertices.clone(), self.edges.clone());
        // For each vertex of `next`, the vertices that stand for it.
        let mut places = vec![Vec::new(); next.vertices.len()];
        for end in (0..self.vertices.len()).filter(|&vertex| self.is_terminal(vertex)) {
            let mode = &self.vertices[end].mode;
            let matching: Vec<_> = starts.iter().copied().filter(|&start| next.vertices[start].mode == *mode).collect();
            if matching.iter().map(|&start| next.is_terminal(start)).collect::<HashSet<_>>().len() != 1 {
                return Err(GraphError::Junction {
                    ends: mode.clone(),
                    starts: starts.iter().map(|&start| next.vertices[start].mode.clone()).collect(),
                });
            }
            matching.into_iter().for_each(|start| places[start].push(end));
        }
        let mut names: HashSet<_> = vertices.iter().map(|vertex| vertex.name.clone()).collect();
        for &vertex in &next.order {
            for edge in next.edges_from(vertex).filter(|_| !places[vertex].is_empty()).collect::<Vec<_>>() {
                if places[edge.to].is_empty() {
                    let Vertex { name, mode } = &next.vertices[edge.to];
                    let mut numbered =
                        std::iter::once(name.clone()).chain((2..).map(|number| format!("{name}#{number}")));
                    let name = numbered.find(|name| names.insert(name.clone())).unwrap_or_default();
                    places[edge.to].push(vertices.len());
                    vertices.push(Vertex { name, mode: mode.clone() });
                }
                edges.extend(places[vertex].iter().map(|&from| Edge { from, to: places[edge.to][0], ..edge.clone() }));
            }
        }
        Self::checked(vertices, edges, self.initial())?.acyclic()
    }

    /// When terminal vertices are entered.
    pub(crate) fn duration(&self) -> Interval {
        let entries = self.entries();
        (0..entries.len())
            .filter(|&vertex| self.is_terminal(vertex))
            .fold(Interval::EMPTY, |hull, vertex| hull.hull(entries[vertex]))
    }

    /// When each vertex is entered, over all paths to it.
    pub(super) fn entries(&self) -> Vec<Interval> {
        let mut entries = vec![Interval::EMPTY; self.vertices.len()];
        self.initial().into_iter().for_each(|vertex| entries[vertex] = Interval::point(0.0));
        for edge in self.order.iter().flat_map(|&vertex| self.edges_from(vertex)) {
            if !entries[edge.from].is_empty() {
                entries[edge.to] = entries[edge.to].hull(entries[edge.from].plus(edge.dwell));
            }
        }
        entries
    }

    /// Whether no edge leaves a vertex.
    pub fn is_terminal(&self, vertex: usize) -> bool {
        self.outgoing[vertex].is_empty()
    }
}
