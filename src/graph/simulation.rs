//! Forward simulation: whether one graph can match every switch of another.

use super::{Edge, Graph};
use crate::base::Interval;

/// Why one graph is not simulated by another.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mismatch {
    /// The vertex of the first graph that is not matched.
    pub vertex: usize,
    /// The vertex of the second graph that came nearest; `None` if it cannot even start in that mode.
    pub candidate: Option<usize>,
    /// What it cannot do.
    pub obstacle: Obstacle,
}

/// What a vertex cannot match.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Obstacle {
    /// Starting in this mode.
    Start,
    /// Switching after this dwell, to a vertex like this one of the first graph.
    Switch {
        /// The vertex switched to.
        to: usize,
        /// A dwell that no matching edge allows.
        dwell: f64,
    },
    /// Staying this long in a terminal vertex.
    Stay(f64),
    /// Nothing is known, since one of the graphs has a guard, a `set` or a cycle.
    Guarded,
}

/// Which vertex of `b` simulates which of `a`.
struct Relation<'a> {
    a: &'a Graph,
    b: &'a Graph,
    /// Whether the modes agree, and whether all of the definition holds; by vertex of `a`, then of `b`.
    alike: Vec<Vec<bool>>,
    related: Vec<Vec<bool>>,
    /// The longest stay in each terminal vertex of `a` that must be matched.
    stays: Vec<f64>,
}

impl Graph {
    /// The greatest forward simulation from this graph to `other`, as pairs of vertex indices.
    ///
    /// If there is one, every trace of this graph starts a trace of `other`. `map` gives the mode of
    /// `other` that stands for each of this graph's. One dwell may be covered by several edges.
    ///
    /// The paper lets any vertex match a terminal one; that is `horizon: None`. A terminal vertex lasts until
    /// the horizon here, so for safety to carry over its match must allow as long a stay: give the horizon.
    ///
    /// The time taken is polynomial: every pair of vertices is looked at once, successors first.
    ///
    /// # Errors
    /// If an initial vertex has no match, or a graph is not purely timed.
    pub fn simulated_by(
        &self,
        other: &Self,
        map: impl Fn(&str) -> String,
        horizon: Option<f64>,
    ) -> Result<Vec<(usize, usize)>, Mismatch> {
        if self.is_guarded() || other.is_guarded() {
            return Err(Mismatch { vertex: self.starts[0], candidate: None, obstacle: Obstacle::Guarded });
        }
        let alike = |mode: String| other.vertices.iter().map(|vertex| vertex.mode == mode).collect();
        let mut relation = Relation {
            a: self,
            b: other,
            alike: self.vertices.iter().map(|vertex| alike(map(&vertex.mode))).collect(),
            related: vec![Vec::new(); self.vertices.len()],
            stays: self.entries().iter().map(|entry| horizon.map_or(0.0, |horizon| horizon - entry.lo)).collect(),
        };
        for &v in self.order.iter().rev() {
            relation.related[v] =
                (0..other.vertices.len()).map(|u| relation.alike[v][u] && relation.obstacle(v, u).is_none()).collect();
        }
        let starts = other.initial();
        if let Some(vertex) = self.initial().into_iter().find(|&v| !starts.iter().any(|&u| relation.related[v][u])) {
            let candidate = starts.into_iter().find(|&u| relation.alike[vertex][u]);
            return Err(candidate.map_or(Mismatch { vertex, candidate, obstacle: Obstacle::Start }, |candidate| {
                relation.explain(vertex, candidate)
            }));
        }
        let pairs = (0..self.vertices.len()).flat_map(|v| (0..other.vertices.len()).map(move |u| (v, u)));
        Ok(pairs.filter(|&(v, u)| relation.related[v][u]).collect())
    }
}

impl Relation<'_> {
    /// What `u` cannot match of `v`, given the relation on the successors of `v`.
    fn obstacle(&self, v: usize, u: usize) -> Option<Obstacle> {
        if self.a.is_terminal(v) {
            return self
                .b
                .longest_stay(u)
                .filter(|&longest| longest < self.stays[v])
                .map(|_| Obstacle::Stay(self.stays[v]));
        }
        self.a.edges_from(v).find_map(|edge| {
            let matching = self.b.edges_from(u).filter(|other| self.related[edge.to][other.to]);
            uncovered(edge.dwell, matching).map(|dwell| Obstacle::Switch { to: edge.to, dwell })
        })
    }

    /// Follows a mismatch down to its cause: where `u` can make the switch, the fault lies further on.
    fn explain(&self, mut v: usize, mut u: usize) -> Mismatch {
        loop {
            let obstacle = self.obstacle(v, u).unwrap_or(Obstacle::Start);
            if let Obstacle::Switch { to, dwell } = obstacle
                && let Some(edge) =
                    self.b.edges_from(u).find(|edge| edge.dwell.contains(dwell) && self.alike[to][edge.to])
            {
                (v, u) = (to, edge.to);
            } else {
                return Mismatch { vertex: v, candidate: Some(u), obstacle };
            }
        }
    }
}

/// A time in `dwell` that none of `edges` allows.
fn uncovered<'a>(dwell: Interval, edges: impl Iterator<Item = &'a Edge>) -> Option<f64> {
    let mut covers: Vec<_> = edges.map(|edge| edge.dwell.meet(dwell)).filter(|cover| !cover.is_empty()).collect();
    covers.sort_by(|a, b| a.lo.total_cmp(&b.lo));
    let Some(mut reached) = covers.first().filter(|first| first.lo == dwell.lo).map(|first| first.hi) else {
        return Some(dwell.lo);
    };
    for cover in covers {
        if cover.lo > reached {
            return Some(Interval::new(reached, cover.lo).middle());
        }
        reached = reached.max(cover.hi);
    }
    (reached < dwell.hi).then_some(dwell.hi)
}
