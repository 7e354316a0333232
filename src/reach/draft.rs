//! Part of a path's box with its runs, before anything is learned from them.

use std::sync::Arc;

use crate::discrepancy::design::Effort;
use crate::discrepancy::{Regression, Training};
use crate::problem::{Problem, Region};

/// One run of a cell: the last visit's values, column after column.
#[derive(Clone)]
pub(crate) struct Sample {
    pub point: Vec<f64>,
    pub values: Arc<Vec<f64>>,
}

/// A cell whose tube is still to be learned.
#[derive(Clone)]
pub(crate) struct Draft {
    pub path: usize,
    pub region: Region,
    pub samples: Vec<Sample>,
    pub effort: Effort,
    /// For each column, how often a run has left this cell's tube.
    pub escapes: Vec<u8>,
    /// For each requirement, how far the tube must stay from the unsafe set to count as clear of it.
    pub clearances: Vec<f64>,
}

impl Draft {
    pub(super) fn new(problem: &Problem, path: usize, region: Region, effort: Effort) -> Self {
        let (escapes, clearances) = (vec![0; problem.columns()], vec![0.0; problem.requirements.len()]);
        Self { path, region, samples: Vec::new(), effort, escapes, clearances }
    }

    /// The two halves along an axis. Each keeps the runs that lie in it.
    pub fn split(&self, axis: usize) -> [Self; 2] {
        self.region.split(axis).map(|region| {
            let samples = self.samples.iter().filter(|sample| region.contains(&sample.point)).cloned().collect();
            // A half is learned afresh, and needs less of the caution that the whole earned.
            let escapes = self.escapes.iter().map(|escapes| escapes.saturating_sub(1)).collect();
            Self {
                path: self.path,
                region,
                samples,
                effort: Effort::Part,
                escapes,
                clearances: self.clearances.clone(),
            }
        })
    }

    /// The further runs that second-order terms need, if the cell lacks them and can have them.
    pub fn runs_short_of_curvature(&self) -> Option<usize> {
        let short = Regression::runs_for_curvature(self.region.dimension())?.saturating_sub(self.samples.len());
        (short > 0 && self.effort != Effort::Curved).then_some(short)
    }

    /// The axis along which the runs bend most at these `(column, sample)`s, of `samples` for each column.
    pub fn most_bent(&self, places: &[(usize, usize)], samples: usize) -> Option<usize> {
        let regression = Regression::new(&self.scaled_points());
        let mut scores = vec![0.0; regression.dimension()];
        for index in places.iter().map(|(column, sample)| column * samples + sample) {
            let fit =
                regression.polynomial(self.samples.iter().map(|run| run.values[index] - self.samples[0].values[index]));
            add_shares(&mut scores, &fit.split_scores(), 1.0);
        }
        self.region.uncertain().zip(scores).min_by(|a, b| b.1.total_cmp(&a.1)).map(|((index, _), _)| index)
    }

    pub(super) fn scaled_points(&self) -> Vec<Vec<f64>> {
        self.samples.iter().map(|sample| self.region.scaled(&sample.point)).collect()
    }

    /// The points at `zs` that have no run yet, each once.
    pub(super) fn missing(&self, zs: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let mut points: Vec<Vec<f64>> = Vec::new();
        for point in zs.iter().map(|z| self.region.point(z)) {
            if !points.contains(&point) && !self.samples.iter().any(|sample| sample.point == point) {
                points.push(point);
            }
        }
        points
    }

    pub(super) fn put_centre_first(&mut self) {
        let centre = self.region.centre();
        let position = self.samples.iter().position(|sample| sample.point == centre).unwrap_or(0);
        self.samples.swap(0, position);
    }

    pub(super) fn training<'a>(&'a self, times: &'a [f64]) -> Training<'a> {
        Training {
            points: self.scaled_points(),
            runs: self.samples.iter().map(|sample| &sample.values[..]).collect(),
            times,
        }
    }
}

/// Shares out `total` among `scores` in proportion to `weights`.
pub(super) fn add_shares(scores: &mut [f64], weights: &[f64], total: f64) {
    let sum: f64 = weights.iter().sum();
    if sum > 0.0 && sum.is_finite() {
        scores.iter_mut().zip(weights).for_each(|(score, weight)| *score += total * weight / sum);
    }
}
