//! Graphs whose switches may depend on the state, change it, and form cycles.

use super::{Edge, Graph, GraphError};
use crate::base::Interval;

/// An edge of [`Graph::with_switches`].
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Switch {
    pub(super) from: String,
    pub(super) to: String,
    pub(super) dwell: Interval,
    pub(super) when: Option<String>,
    pub(super) set: Vec<(String, String)>,
}

impl Switch {
    /// Leaves `from` after any time in `dwell`, unless a guard fires first.
    pub fn after(from: &str, to: &str, dwell: impl Into<Interval>) -> Self {
        Self { from: from.into(), to: to.into(), dwell: dwell.into(), when: None, set: Vec::new() }
    }

    /// Leaves `from` at the first instant at which a `guard` holds, such as `gap < 1.5 * v`.
    pub fn when(from: &str, to: &str, guard: &str) -> Self {
        Self { when: Some(guard.into()), ..Self::after(from, to, 0.0) }
    }

    /// Switches later by any time in `delay`, which is chosen anew for each visit.
    pub fn delay(self, delay: impl Into<Interval>) -> Self {
        Self { dwell: self.dwell.plus(delay.into()), ..self }
    }

    /// Gives a variable of the state, or an input of the next mode, the value that an `expression` has just before the switch.
    pub fn set(mut self, name: &str, expression: &str) -> Self {
        self.set.push((name.into(), expression.into()));
        self
    }
}

impl Graph {
    /// A graph from `(vertex, mode)` pairs and switches, which may have guards and form cycles.
    ///
    /// Executions begin in any vertex of `start`, or if that is empty, in any that no edge enters.
    ///
    /// # Errors
    /// If a name is unknown or doubled, a dwell is not a range of times, or there is no vertex to start in.
    pub fn with_switches<V: AsRef<str>, M: AsRef<str>>(
        vertices: impl IntoIterator<Item = (V, M)>,
        start: &[&str],
        switches: impl IntoIterator<Item = Switch>,
    ) -> Result<Self, GraphError> {
        let mut graph = Self::linked(vertices, start, switches)?;
        if graph.vertices.len() == 1 {
            graph.starts = vec![0];
        }
        if graph.starts.is_empty() {
            return Err(GraphError::NoStart);
        }
        if graph.cycle().is_some() {
            (graph.order, graph.has_cycle) = (graph.outwards(), true);
        }
        Ok(graph)
    }

    /// Whether the way through it is known only once it has been run: it has a guard, a `set` or a cycle.
    pub(crate) fn is_guarded(&self) -> bool {
        self.has_cycle || self.edges.iter().any(|edge| edge.when.is_some() || !edge.set.is_empty())
    }

    /// As in `cruise → brake`, with a number if an earlier edge joins the same vertices.
    pub(crate) fn label(&self, edge: usize) -> String {
        let Edge { from, to, .. } = self.edges[edge];
        let twins = self.outgoing[from].iter().filter(|&&other| other < edge && self.edges[other].to == to).count();
        let number = if twins > 0 { format!(" #{}", twins + 1) } else { String::new() };
        format!("{} → {}{number}", self.vertices[from].name, self.vertices[to].name)
    }

    /// The earliest time at which each vertex can be entered, if every guard fires at once. Infinite if it cannot be.
    pub(crate) fn earliest(&self) -> Vec<f64> {
        let (mut times, mut waiting) = (vec![f64::INFINITY; self.vertices.len()], self.initial());
        waiting.iter().for_each(|&vertex| times[vertex] = 0.0);
        while let Some(first) = (0..waiting.len()).min_by(|&a, &b| times[waiting[a]].total_cmp(&times[waiting[b]])) {
            let vertex = waiting.swap_remove(first);
            for edge in self.edges_from(vertex) {
                if times[vertex] + edge.dwell.lo < times[edge.to] {
                    times[edge.to] = times[vertex] + edge.dwell.lo;
                    waiting.push(edge.to);
                }
            }
        }
        times
    }

    /// The vertices by their distance from the start, and then those that cannot be reached.
    fn outwards(&self) -> Vec<usize> {
        let (mut order, mut is_listed) = (Vec::new(), vec![false; self.vertices.len()]);
        let mut waiting = std::collections::VecDeque::from(self.initial());
        while let Some(vertex) = waiting.pop_front().or_else(|| is_listed.iter().position(|own| !own)) {
            if !std::mem::replace(&mut is_listed[vertex], true) {
                order.push(vertex);
                waiting.extend(self.edges_from(vertex).map(|edge| edge.to));
            }
        }
        order
    }
}
