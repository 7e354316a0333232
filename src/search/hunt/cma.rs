//! One run of CMA-ES, the evolution strategy that learns the shape of the slope it climbs.
//!
//! The constants are those of Hansen's tutorial. A point outside the cube counts as the nearest one inside.

use nalgebra::{DMatrix, DVector};

use super::field::{End, Field, Height, Spot};

/// Above this dimension only the variances are learned.
const MOST_CORRELATED: usize = 60;

/// How a run begins and ends.
pub(super) struct Plan {
    /// The point that it starts from, and the axes along which it moves.
    pub start: Vec<f64>,
    pub axes: Vec<usize>,
    /// Its first steps, and those at which it has converged.
    pub sigma: f64,
    pub shortest: f64,
    /// How often the usual size of a generation is doubled.
    pub doublings: usize,
    /// It also ends when it has long gained less than this.
    pub tolerance: f64,
}

pub(super) fn run(field: &mut Field<'_, '_>, plan: Plan) -> Result<Spot, End> {
    let Plan { start, axes, mut sigma, shortest, doublings, tolerance } = plan;
    let (d, n) = (axes.len(), axes.len() as f64);
    let size = (4 + (3.0 * n.ln()) as usize) << doublings;
    let weights = DVector::from_fn(size / 2, |rank, _| ((size as f64 + 1.0) / 2.0).ln() - (rank as f64 + 1.0).ln());
    let weights = &weights / weights.sum();
    let mass = 1.0 / weights.norm_squared();
    let (c_sigma, c_path) = ((mass + 2.0) / (n + mass + 5.0), (4.0 + mass / n) / (n + 4.0 + 2.0 * mass / n));
    let c_one = 2.0 / ((n + 1.3).powi(2) + mass);
    let c_rank = (2.0 * (mass - 2.0 + 1.0 / mass) / ((n + 2.0).powi(2) + mass)).min(1.0 - c_one);
    let damping = 1.0 + 2.0 * (((mass - 1.0) / (n + 1.0)).sqrt() - 1.0).max(0.0) + c_sigma;
    let usual_length = n.sqrt() * (1.0 - 1.0 / (4.0 * n) + 1.0 / (21.0 * n * n));

    let (mut mean, mut covariance) = (DVector::from_fn(d, |index, _| start[axes[index]]), DMatrix::identity(d, d));
    let (mut sigma_path, mut path) = (DVector::zeros(d), DVector::zeros(d));
    let (mut best, mut idle) = ((start.clone(), Height::LOWEST), 0);
    while idle < 8 + 15 * d / size {
        let root = square_root(&covariance);
        let normals: Vec<_> = (0..size).map(|_| DVector::from_fn(d, |_, _| field.random.normal())).collect();
        let steps: Vec<_> = normals.iter().map(|normal| &root * normal).collect();
        let place = |step: &DVector<f64>| {
            let mut z = start.clone();
            axes.iter().zip(&(&mean + sigma * step)).for_each(|(&axis, value)| z[axis] = value.clamp(-1.0, 1.0));
            z
        };
        let zs: Vec<Vec<_>> = steps.iter().map(place).collect();
        let heights = field.heights(&zs)?;
        let mut ranks: Vec<_> = (0..size).collect();
        ranks.sort_by(|&a, &b| heights[b].order(&heights[a]));
        let top = heights[ranks[0]];
        idle = if top.depth > best.1.depth + tolerance { 0 } else { idle + 1 };
        if top.order(&best.1).is_gt() {
            best = (zs[ranks[0]].clone(), top);
        }

        let chosen = || ranks.iter().zip(&weights);
        let [step, normal] = [&steps, &normals]
            .map(|all| chosen().fold(DVector::zeros(d), |sum, (&at, &weight)| sum + weight * &all[at]));
        mean += sigma * &step;
        sigma_path = (1.0 - c_sigma) * sigma_path + (c_sigma * (2.0 - c_sigma) * mass).sqrt() * normal;
        path = (1.0 - c_path) * path + (c_path * (2.0 - c_path) * mass).sqrt() * step;
        covariance.ger(c_one, &path, &path, 1.0 - c_one - c_rank);
        chosen().for_each(|(&at, &weight)| covariance.ger(c_rank * weight, &steps[at], &steps[at], 1.0));
        sigma *= (c_sigma / damping * (sigma_path.norm() / usual_length - 1.0)).exp();

        let reach = covariance.diagonal().map(f64::sqrt);
        sigma = sigma.min(1.0 / reach.max());
        // A mean beyond a face keeps most points on that face, but must not lose sight of the inside.
        mean.zip_apply(&reach, |z, reach| *z = z.min(1.0 + sigma * reach).max(-1.0 - sigma * reach));
        if (sigma * reach.max()).max(0.0) < shortest {
            break;
        }
    }
    Ok(best)
}

fn square_root(covariance: &DMatrix<f64>) -> DMatrix<f64> {
    let root = |values: DVector<f64>| DMatrix::from_diagonal(&values.map(|value| value.max(1e-14).sqrt()));
    let eigen = (covariance.nrows() <= MOST_CORRELATED).then(|| covariance.clone().try_symmetric_eigen(1e-12, 10_000));
    match eigen.flatten() {
        Some(eigen) => &eigen.eigenvectors * root(eigen.eigenvalues) * eigen.eigenvectors.transpose(),
        None => root(covariance.diagonal()),
    }
}
