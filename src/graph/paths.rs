//! A graph unfolded into the tree of its paths.

use std::collections::HashMap;

use super::{Graph, GraphError};
use crate::base::normal::Normal;
use crate::base::{Interval, limits};

/// One way from an initial vertex to some vertex.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    /// The vertex names joined by `>`, and unique among the paths of a graph.
    pub label: String,
    /// The path without its last vertex.
    pub parent: Option<usize>,
    /// The last vertex.
    pub vertex: usize,
    /// The time spent in the vertex before the last.
    pub dwell: Interval,
    pub normal: Option<Normal>,
    /// When the last vertex is entered.
    pub entry: Interval,
    /// The longest stay in the last vertex before the horizon.
    pub stay: f64,
    /// Whether no longer path starts with this one.
    pub maximal: bool,
}

impl Graph {
    /// The longest visit to a mode before the horizon.
    pub(crate) fn longest_in(&self, mode: &str, horizon: f64) -> f64 {
        let visits =
            self.paths(horizon).unwrap_or_default().into_iter().filter(|path| self.vertices[path.vertex].mode == mode);
        visits.map(|path| path.stay).fold(0.0, f64::max)
    }

    /// Every path that reaches its last vertex by the horizon, each after its parent.
    pub(crate) fn paths(&self, horizon: f64) -> Result<Vec<Path>, GraphError> {
        let path = |label, parent, vertex, dwell, entry: Interval| {
            let stay = (horizon - entry.lo).max(0.0).min(self.longest_stay(vertex).unwrap_or(f64::INFINITY));
            Path { label, parent, vertex, dwell, normal: None, entry, stay, maximal: true }
        };
        let start = Interval::point(0.0);
        let first = |vertex: usize| path(self.vertices[vertex].name.clone(), None, vertex, start, start);
        let mut paths: Vec<_> = self.initial().into_iter().map(first).collect();
        let mut lengths = vec![1; paths.len()];
        let mut seen: HashMap<String, usize> = paths.iter().map(|path| (path.label.clone(), 1)).collect();
        let mut parent = 0;
        while parent < paths.len() {
            for edge in self.edges_from(paths[parent].vertex) {
                let entry = paths[parent].entry.plus(edge.dwell);
                if entry.lo > horizon * (1.0 + 1e-12) {
                    continue;
                }
                if paths.len() >= limits::PATHS {
                    return Err(GraphError::TooManyPaths);
                }
                if lengths[parent] >= limits::PATH_LENGTH {
                    return Err(GraphError::PathTooLong);
                }
                let mut label = format!("{}>{}", paths[parent].label, self.vertices[edge.to].name);
                // Parallel edges give paths through the same vertices.
                let copies = seen.entry(label.clone()).and_modify(|copies| *copies += 1).or_insert(1);
                if *copies > 1 {
                    label = format!("{label}#{copies}");
                }
                paths.push(Path { normal: edge.normal, ..path(label, Some(parent), edge.to, edge.dwell, entry) });
                lengths.push(lengths[parent] + 1);
                paths[parent].maximal = false;
            }
            parent += 1;
        }
        Ok(paths)
    }
}
