//! How close the visits of a run come to breaking each requirement.

use std::ops::Deref;
use std::sync::Arc;

use crate::problem::Space;
use crate::requirement::Depth;

/// How close one visit comes to breaking one requirement, by the horizon.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Score {
    pub visit: usize,
    pub vertex: usize,
    pub requirement: usize,
    pub depth: Depth,
    /// An estimate of the depth that counts the time between samples too. It only guides the search.
    pub estimate: f64,
    /// The most that it may be between the worst sample and the next on either side.
    pub ceiling: f64,
    /// When, in time since entering the vertex. For a temporal requirement that may be earlier.
    pub stay: f64,
    /// When the estimate is reached, if that is where two comparisons meet.
    pub ridge: Option<f64>,
}

/// By requirement, and then by visit.
#[derive(Clone)]
pub(crate) struct Scores(Arc<[Score]>);

impl Score {
    /// The path to its visit, in a run of this space.
    pub fn path(&self, space: &Space<'_>) -> usize {
        space.path_to(self.visit, self.vertex)
    }
}

impl Scores {
    /// Each requirement's must be in the order of the visits.
    pub(super) fn new(mut scores: Vec<Score>) -> Self {
        scores.sort_by_key(|score| score.requirement);
        Self(scores.into())
    }

    pub fn of(&self, requirement: usize) -> impl Iterator<Item = Score> {
        let first = self.0.partition_point(|score| score.requirement < requirement);
        self.0[first..].iter().copied().take_while(move |score| score.requirement == requirement)
    }

    /// The score of the visit that breaks a requirement most, or else of the one that may come closest between its samples.
    pub fn highest(&self, requirement: usize) -> Option<Score> {
        let highest = || self.of(requirement).reduce(|most, own| if own.ceiling > most.ceiling { own } else { most });
        self.worst(requirement).filter(|worst| worst.depth.inside).or_else(highest)
    }

    /// The score of the visit that comes closest to breaking a requirement.
    pub fn worst(&self, requirement: usize) -> Option<Score> {
        self.of(requirement).reduce(|worst, score| if score.depth > worst.depth { score } else { worst })
    }
}

impl Deref for Scores {
    type Target = [Score];

    fn deref(&self) -> &[Score] {
        &self.0
    }
}
