//! A cell: part of a path's box, with its runs and what was learned from them.

use std::sync::Arc;

use super::{Contact, Region, Tube};
use crate::discrepancy::design::Effort;
use crate::discrepancy::{Regression, Training};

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
}

pub(crate) struct Cell {
    pub draft: Draft,
    pub tube: Tube,
    /// How close the tube comes to each requirement's unsafe set.
    pub contacts: Vec<Contact>,
}

impl Draft {
    /// The two halves along an axis. Each keeps the runs that lie in it.
    pub fn split(&self, axis: usize) -> [Self; 2] {
        self.region.split(axis).map(|region| {
            let samples = self.samples.iter().filter(|sample| region.contains(&sample.point)).cloned().collect();
            Self { path: self.path, region, samples, effort: Effort::Part, escapes: self.escapes.clone() }
        })
    }

    /// The further runs that second-order terms need, if the cell lacks them and can have them.
    pub fn runs_short_of_curvature(&self) -> Option<usize> {
        let short = Regression::runs_for_curvature(self.region.dimension())?.saturating_sub(self.samples.len());
        (short > 0 && self.effort != Effort::Curved).then_some(short)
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
