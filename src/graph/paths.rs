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

/// Whether a switch at this time is made.
pub(crate) fn is_in_time(time: f64, horizon: f64) -> bool {
    time <= horizon * (1.0 + 1e-12)
}

impl Graph {
    /// The longest visit to a mode before the horizon.
    pub(crate) fn longest_in(&self, mode: &str, horizon: f64) -> f64 {
        let visits = self.joined_paths(horizon).into_iter().filter(|path| self.vertices[path.vertex].mode == mode);
        visits.map(|path| path.stay).fold(0.0, f64::max)
    }

    /// A path that starts in a vertex, which it enters at these times.
    fn path_at(&self, vertex: usize, entry: Interval, horizon: f64) -> Path {
        let stay = (horizon - entry.lo).max(0.0).min(self.longest_stay(vertex).unwrap_or(f64::INFINITY));
        let (label, dwell) = (self.vertices[vertex].name.clone(), Interval::point(0.0));
        Path { label, parent: None, vertex, dwell, normal: None, entry, stay, maximal: true }
    }

    /// For each vertex that is reached by the horizon, all the paths to it as one, before those to its successors.
    /// A guarded graph has one for every vertex, in their own order.
    pub(crate) fn joined_paths(&self, horizon: f64) -> Vec<Path> {
        if self.is_guarded() {
            let path =
                |(vertex, first): (usize, f64)| self.path_at(vertex, Interval::new(first, horizon.max(first)), horizon);
            return self.earliest().into_iter().enumerate().map(path).collect();
        }
        let (mut entries, mut paths) = (vec![Interval::EMPTY; self.vertices.len()], Vec::new());
        self.initial().into_iter().for_each(|vertex| entries[vertex] = Interval::point(0.0));
        for &vertex in &self.order {
            let entry = entries[vertex];
            for edge in self
                .edges_from(vertex)
                .filter(|edge| !entry.is_empty() && is_in_time(entry.lo + edge.dwell.lo, horizon))
            {
                entries[edge.to] = entries[edge.to].hull(entry.plus(edge.dwell));
            }
            paths.extend((!entry.is_empty()).then(|| self.path_at(vertex, entry, horizon)));
        }
        paths
    }

    /// Every path that reaches its last vertex by the horizon, each after its parent.
    pub(crate) fn paths(&self, horizon: f64) -> Result<Vec<Path>, GraphError> {
        self.unfolded(horizon, |_, _| true)
    }

    /// Few of those, which still take every edge that can be taken: the earliest way to each vertex, and each edge from there.
    pub(crate) fn covering_paths(&self, horizon: f64) -> Result<Vec<Path>, GraphError> {
        let mut earliest = vec![f64::INFINITY; self.vertices.len()];
        self.joined_paths(horizon).iter().for_each(|path| earliest[path.vertex] = path.entry.lo);
        // The one path to each vertex that branches there. Any other ends there.
        let mut branching = vec![None; self.vertices.len()];
        self.unfolded(horizon, |index, path| {
            path.entry.lo <= earliest[path.vertex] && *branching[path.vertex].get_or_insert(index) == index
        })
    }

    /// The tree of paths, as far as each one `goes_on`.
    fn unfolded(&self, horizon: f64, mut goes_on: impl FnMut(usize, &Path) -> bool) -> Result<Vec<Path>, GraphError> {
        let first = |vertex: usize| self.path_at(vertex, Interval::point(0.0), horizon);
        let mut paths: Vec<_> = self.initial().into_iter().map(first).collect();
        let mut lengths = vec![1; paths.len()];
        let mut seen: HashMap<String, usize> = paths.iter().map(|path| (path.label.clone(), 1)).collect();
        let mut parent = 0;
        while parent < paths.len() {
            for edge in self.edges_from(paths[parent].vertex) {
                let entry = paths[parent].entry.plus(edge.dwell);
                if !is_in_time(entry.lo, horizon) || !goes_on(parent, &paths[parent]) {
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
                paths.push(Path {
                    label,
                    parent: Some(parent),
                    dwell: edge.dwell,
                    normal: edge.normal,
                    ..self.path_at(edge.to, entry, horizon)
                });
                lengths.push(lengths[parent] + 1);
                paths[parent].maximal = false;
            }
            parent += 1;
        }
        Ok(paths)
    }
}
