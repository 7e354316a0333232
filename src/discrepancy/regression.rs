//! Least squares over one set of points, factorised once for all times and columns.

use std::ops::Range;

use nalgebra::DMatrix;

use super::polynomial::{Order, Polynomial};

/// Second-order terms are never fitted above this dimension, where they number 861.
const MOST_CURVED: usize = 40;

pub(crate) struct Regression {
    dimension: usize,
    pub(super) order: Order,
    /// Terms by points.
    basis: DMatrix<f64>,
    /// Points by terms: turns values into coefficients.
    solver: DMatrix<f64>,
    /// How much each point decides its own fitted value.
    pub(super) leverages: Vec<f64>,
}

/// The fit at a stretch of sample times. Each matrix has a row for each time.
pub(super) struct Fit {
    /// Relative to the first run, as are the fitted values.
    pub coefficients: DMatrix<f64>,
    pub fitted: DMatrix<f64>,
}

impl Regression {
    /// The runs needed for second-order terms: two for each coefficient.
    pub fn runs_for_curvature(dimension: usize) -> Option<usize> {
        (dimension <= MOST_CURVED).then_some((dimension + 1) * (dimension + 2))
    }

    /// A fit of the highest order for which there are two points for each coefficient.
    pub fn new(points: &[Vec<f64>]) -> Self {
        let dimension = points[0].len();
        let order = match points.len() {
            count if Self::runs_for_curvature(dimension).is_some_and(|needed| count >= needed) => Order::Second,
            count if count >= 4 * dimension + 2 => Order::Squares,
            _ => Order::First,
        };
        Self::with_order(points, order)
    }

    pub(super) fn with_order(points: &[Vec<f64>], order: Order) -> Self {
        let dimension = points[0].len();
        let terms: Vec<f64> = points.iter().flat_map(|z| Polynomial::terms(z, order)).collect();
        let basis = DMatrix::from_vec(terms.len() / points.len(), points.len(), terms);
        let normal = &basis * basis.transpose();
        // Points on a coarse grid cannot tell all terms apart. A small ridge then picks the smallest fit.
        let scale = points.len() as f64;
        let sound =
            |factor: &nalgebra::Cholesky<f64, nalgebra::Dyn>| factor.l_dirty().diagonal().min().powi(2) > 1e-7 * scale;
        let ridge = DMatrix::identity(normal.nrows(), normal.nrows()) * (1e-8 * scale);
        let factor = normal.clone().cholesky().filter(sound).or_else(|| (normal + ridge).cholesky());
        let solver =
            factor.expect("a Gram matrix of finite points with a ridge is positive definite").inverse() * &basis;
        let leverages =
            basis.column_iter().zip(solver.column_iter()).map(|(terms, weights)| terms.dot(&weights)).collect();
        Self { dimension, order, solver: solver.transpose(), basis, leverages }
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Fits every run's values at `samples`. Working relative to the first run keeps a constant exact.
    pub(super) fn fit(&self, runs: &[&[f64]], samples: Range<usize>) -> Fit {
        let first = &runs[0][samples.clone()];
        let mut values = Vec::with_capacity(samples.len() * runs.len());
        for run in runs {
            values.extend(run[samples.clone()].iter().zip(first).map(|(value, first)| value - first));
        }
        let coefficients = DMatrix::from_vec(samples.len(), runs.len(), values) * &self.solver;
        Fit { fitted: &coefficients * &self.basis, coefficients }
    }

    /// The polynomial through one value of each run.
    pub fn polynomial(&self, values: impl Iterator<Item = f64>) -> Polynomial {
        let coefficients = DMatrix::from_iterator(1, self.solver.nrows(), values) * &self.solver;
        let mut polynomial = Polynomial::zero(self.dimension);
        polynomial.load(coefficients.iter().copied());
        polynomial
    }
}
