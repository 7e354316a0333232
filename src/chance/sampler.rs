//! Runs by standard normal coordinates, one for each uncertain number, whatever its own distribution.

use crate::base::normal::{standard_quantile, standard_share};
use crate::base::random::Random;
use crate::problem::Space;
use crate::requirement::Depth;
use crate::run::{Runner, Scores, Stop};

/// Beyond this a share cannot be told from 0 or 1.
const FURTHEST: f64 = 7.5;
const BATCH: usize = 1_024;

#[derive(Clone)]
pub(super) struct Trial {
    pub at: Vec<f64>,
    scores: Scores,
}

pub(super) struct Sampler<'s, 'a> {
    pub runner: &'s mut Runner<'a>,
    pub space: &'a Space<'a>,
}

impl Trial {
    pub fn depth(&self, requirement: usize) -> Depth {
        self.scores.worst(requirement).map_or(Depth::NEVER, |own| own.depth)
    }

    pub fn fails(&self, requirement: usize) -> bool {
        self.depth(requirement).inside
    }
}

impl Sampler<'_, '_> {
    pub fn dimension(&self) -> usize {
        self.space.region.dimension()
    }

    /// Coordinates whose deviation is `spread`. With 1, they follow the scenario's distributions.
    pub fn drawn(&self, count: usize, spread: f64, random: &mut Random) -> Vec<Vec<f64>> {
        (0..count).map(|_| (0..self.dimension()).map(|_| spread * random.normal()).collect()).collect()
    }

    pub fn point(&self, at: &[f64]) -> Vec<f64> {
        let mut point = self.space.region.centre();
        for ((index, axis), &own) in self.space.region.uncertain().zip(at) {
            point[index] = axis.drawn(standard_share(own.clamp(-FURTHEST, FURTHEST)));
        }
        point
    }

    pub fn coordinates(&self, point: &[f64]) -> Vec<f64> {
        let own = |(index, axis): (usize, &crate::problem::Axis)| {
            standard_quantile(axis.share_below(point[index])).clamp(-FURTHEST, FURTHEST)
        };
        self.space.region.uncertain().map(own).collect()
    }

    /// Adds to some `trials`, so that those before a stop are kept.
    pub fn extend(&mut self, trials: &mut Vec<Trial>, all: Vec<Vec<f64>>) -> Result<(), Stop> {
        for batch in all.chunks(BATCH) {
            let origins: Vec<_> = batch.iter().map(|at| (self.space.path, self.point(at))).collect();
            let made = self.runner.scores_at(&origins);
            let known = || origins.iter().map_while(|origin| self.runner.remembered(origin)).collect();
            let scores = made.as_ref().map_or_else(|_| known(), Vec::clone);
            trials.extend(batch.iter().cloned().zip(scores).map(|(at, scores)| Trial { at, scores }));
            made?;
        }
        Ok(())
    }

    pub fn run(&mut self, all: Vec<Vec<f64>>) -> Result<Vec<Trial>, Stop> {
        let mut trials = Vec::new();
        self.extend(&mut trials, all).map(|()| trials)
    }
}
