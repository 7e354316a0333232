//! Learns how runs spread over a box of uncertain numbers. Pure numerics.
//!
//! The box is scaled to the cube [-1, 1]^d, whose points are called `z`. A run is a flat array,
//! column after column, of the values at the sample times.

mod affine;
mod between;
pub(crate) mod design;
mod envelope;
pub(crate) mod exponential;
mod polynomial;
mod regression;
mod residual;

use serde::{Deserialize, Serialize};

pub(crate) use affine::{Linear, Plane};
pub(crate) use between::around_curves;
pub(crate) use regression::Regression;

use crate::base::Interval;
use envelope::Envelope;
pub(crate) use envelope::noise;

/// What is learned about the spread of runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Discrepancy {
    /// A fitted sensitivity to each uncertain number, and a bound on what it leaves out.
    #[default]
    Affine,
    /// The paper's K·exp(γt).
    Global,
    /// The paper's K·exp(γt) in pieces, each with γ < 2.
    Piecewise,
}

impl Discrepancy {
    /// The paper's LearnDiscrepancy for one variable: at each of `times`, the most that two runs differ for
    /// each unit that their starts do. Two starts are as far apart as their largest difference.
    ///
    /// Gives `None` for [`Discrepancy::Affine`], which has no such form, if there is no run, or if `runs` does
    /// not hold a value for each start and time.
    ///
    /// ```
    /// // x' = -x, from 1 and from 3.
    /// let runs = [1.0, 3.0].map(|x: f64| vec![x, x * (-1.0_f64).exp(), x * (-2.0_f64).exp()]);
    /// let gain = fmureach::Discrepancy::Global.learn(&[0.0, 1.0, 2.0], &[vec![1.0], vec![3.0]], &runs).unwrap();
    /// assert!((gain[2] - (-2.0_f64).exp()).abs() < 1e-12);
    /// ```
    pub fn learn(self, times: &[f64], starts: &[Vec<f64>], runs: &[Vec<f64>]) -> Option<Vec<f64>> {
        let fits = !runs.is_empty() && runs.len() == starts.len() && runs.iter().all(|run| run.len() == times.len());
        let runs: Vec<_> = runs.iter().map(Vec::as_slice).collect();
        (fits && self != Self::Affine)
            .then(|| exponential::discrepancy(self, times, &exponential::gains(starts, &runs)))
    }
}

/// The runs of one cell. The first starts at its centre.
pub(crate) struct Training<'a> {
    pub points: Vec<Vec<f64>>,
    pub runs: Vec<&'a [f64]>,
    /// At least two.
    pub times: &'a [f64],
}

impl Training<'_> {
    pub fn dimension(&self) -> usize {
        self.points[0].len()
    }

    pub fn columns(&self) -> usize {
        self.runs[0].len() / self.times.len()
    }

    /// One column of each run.
    fn column(&self, column: usize) -> Vec<&[f64]> {
        let samples = self.times.len();
        self.runs.iter().map(|run| &run[column * samples..][..samples]).collect()
    }
}

/// What was learned about one column.
pub(crate) struct Spread {
    /// A bound over the cell at each sample time.
    pub samples: Vec<Interval>,
    /// A bound over the cell and the time between two samples.
    pub rows: Vec<Interval>,
    /// How far a run may stray from the straight line between the two samples of a row.
    pub sag: Vec<f64>,
    /// The dependence on `z`, where the learner keeps it.
    pub linear: Option<Linear>,
    /// Whether all its values are whole numbers.
    pub is_whole: bool,
}

impl Spread {
    /// Whether no fit holds at a sample time.
    pub fn is_rough(&self, sample: usize) -> bool {
        self.linear.as_ref().is_none_or(|linear| linear.rough[sample])
    }

    /// A spread of which only the rows are known.
    pub fn from_rows(rows: Vec<Interval>) -> Self {
        let samples = rows.iter().chain(rows.last()).copied().collect();
        Self { samples, sag: vec![0.0; rows.len()], rows, linear: None, is_whole: false }
    }
}

/// Learns one column. Each of the `escapes` from earlier tubes makes this one more cautious.
pub(crate) fn learn(
    learner: Discrepancy,
    training: &Training<'_>,
    regression: &Regression,
    column: usize,
    escapes: u8,
) -> Spread {
    let runs = training.column(column);
    let envelope = Envelope::of(&runs);
    let (samples, linear) = match learner {
        Discrepancy::Affine => {
            let (samples, linear) = affine::learn(&runs, regression, &envelope, escapes);
            (samples, Some(linear))
        }
        Discrepancy::Global | Discrepancy::Piecewise => {
            (exponential::learn(learner, training, &runs, regression, escapes), None)
        }
    };
    let samples: Vec<_> = samples
        .into_iter()
        .zip(&envelope.ranges)
        .map(|(bound, &seen)| if bound.is_finite() && seen.is_finite() { bound.hull(seen) } else { Interval::ALL })
        .collect();
    let (mut rows, sag) = between::rows(
        &runs,
        training.times,
        &envelope,
        &samples,
        linear.as_ref().filter(|_| regression.order != polynomial::Order::Second),
    );
    if learner == Discrepancy::Affine {
        envelope.keep_within_levels(&runs, &training.points, &mut rows);
    }
    rows.iter_mut().filter(|row| row.lo.is_nan() || row.hi.is_nan()).for_each(|row| *row = Interval::ALL);
    Spread { samples, rows, sag, linear, is_whole: envelope.discrete }
}
