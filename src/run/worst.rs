//! The worst that each requirement has seen.

use super::Score;
use crate::base::Interval;
use crate::problem::{Origin, Space};
use crate::requirement::Depth;
use crate::simulate::Execution;

/// The worst visit seen so far to the last vertex of a path.
#[derive(Clone)]
pub(crate) struct Witness {
    pub depth: Depth,
    pub estimate: f64,
    pub path: usize,
    pub point: Vec<f64>,
    /// Ends with that visit, or at the horizon.
    pub execution: Execution,
    /// The worst moment, in time since entering the vertex.
    pub stay: f64,
    /// Whether a local search has already ended here.
    pub polished: bool,
}

pub(crate) struct Witnesses {
    /// By path, then by requirement: the worst visit, and the range of the depths of whole visits.
    pub by_path: Vec<Vec<Option<Witness>>>,
    pub spreads: Vec<Vec<Interval>>,
    /// By requirement: the count of simulations at the first that broke it.
    pub broken_at: Vec<Option<usize>>,
}

impl Witnesses {
    pub fn new(paths: usize, requirements: usize) -> Self {
        let (by_path, spreads) = (vec![None; requirements], vec![Interval::EMPTY; requirements]);
        Self { by_path: vec![by_path; paths], spreads: vec![spreads; paths], broken_at: vec![None; requirements] }
    }

    /// The worst visit on each path that has one.
    pub fn all(&self, requirement: usize) -> impl Iterator<Item = &Witness> {
        self.by_path.iter().filter_map(move |witnesses| witnesses[requirement].as_ref())
    }

    /// The worst visit on any path.
    pub fn worst(&self, requirement: usize) -> Option<&Witness> {
        self.all(requirement).reduce(|worst, witness| if witness.depth > worst.depth { witness } else { worst })
    }

    /// What a visit must beat to become that one.
    pub(super) fn rank(&self, requirement: usize) -> Option<(Depth, std::cmp::Reverse<usize>)> {
        self.worst(requirement).map(|worst| (worst.depth, std::cmp::Reverse(worst.path)))
    }

    pub fn is_broken(&self, requirement: usize) -> bool {
        self.all(requirement).any(|witness| witness.depth.inside)
    }

    pub fn record(&mut self, spaces: &[Space<'_>], (path, point): &Origin, execution: &Execution, score: &Score) {
        let (problem, path) = (spaces[*path].problem, score.path(&spaces[*path]));
        if (problem.is_joined() || execution.visits[score.visit].dwell == problem.paths[path].stay)
            && score.depth.is_finite()
        {
            let spread = &mut self.spreads[path][score.requirement];
            *spread = spread.hull(Interval::point(score.depth.distance));
        }
        let slot = &mut self.by_path[path][score.requirement];
        if score.depth > slot.as_ref().map_or(Depth::NEVER, |witness| witness.depth) {
            let execution = execution.clone().until(problem.outline.horizon).ending_in(score.visit, None);
            let point = point[..spaces[path].region.axes.len()].to_vec();
            *slot = Some(Witness {
                depth: score.depth,
                estimate: score.estimate,
                path,
                point,
                execution,
                stay: score.stay,
                polished: false,
            });
        }
    }
}
