//! A mixture of normal distributions that draws failures often, and knows by how much it favours each.

use nalgebra::{DMatrix, DVector};

use super::bounds::effective;
use crate::base::random::Random;

/// The shares of the draws that follow the scenario's distributions, and those with a far wider spread. They bound
/// the weights, and meet failures that no fit has.
const PLAIN: f64 = 0.05;
const WIDE: (f64, f64) = (0.1, 2.5);
/// The share that an earlier mixture keeps in the next.
const KEPT: f64 = 0.2;
const MOST_CLUSTERS: usize = 16;
/// A cluster falls apart at a gap of this share of its span: along any one number, or one of so many principal axes.
const GAP: f64 = 0.35;
const GAPPED_AXES: usize = 4;
/// The failures that are fitted.
const MOST_FAILURES: usize = 800;

/// A place, and its weight.
pub(super) type Weighted = (Vec<f64>, f64);

#[derive(Clone)]
struct Bell {
    share: f64,
    mean: DVector<f64>,
    /// Some directions at right angles, each with its deviation, and that in all others.
    axes: Vec<(DVector<f64>, f64)>,
    rest: f64,
}

#[derive(Clone, Default)]
pub(super) struct Mixture(Vec<Bell>);

/// The mean of some points, and their variance in each principal direction, the largest first.
struct Shape {
    mean: DVector<f64>,
    axes: Vec<(DVector<f64>, f64)>,
    /// How many independent points that rests on.
    count: f64,
}

impl Shape {
    /// `power` flattens the weights. So many points count as one.
    fn of(points: &[&Weighted], power: f64, alike: f64) -> Self {
        let (dimension, heaviest) =
            (points[0].0.len(), points.iter().map(|own| own.1).fold(f64::MIN_POSITIVE, f64::max));
        let weights: Vec<_> = points.iter().map(|own| (own.1 / heaviest).powf(power)).collect();
        let total: f64 = weights.iter().sum();
        let mean = DVector::from_fn(dimension, |axis, _| {
            points.iter().zip(&weights).map(|(own, weight)| own.0[axis] * weight / total).sum()
        });
        let count = (effective(weights.iter().copied()) / alike).max(1.0);
        let centred = DMatrix::from_fn(points.len(), dimension, |row, axis| {
            (points[row].0[axis] - mean[axis]) * (weights[row] / total).sqrt()
        });
        let parts = centred.try_svd(false, true, 1e-10, 10_000).and_then(|own| Some((own.v_t?, own.singular_values)));
        let axes = parts.iter().flat_map(|(directions, sizes)| directions.row_iter().zip(sizes.iter()));
        Self { axes: axes.map(|(direction, size)| (direction.transpose(), size * size)).collect(), mean, count }
    }

    /// The least and the greatest variance that chance alone gives so few points, if the true one is 1.
    fn noise(&self) -> [f64; 2] {
        let ratio = (self.mean.len() as f64 / self.count).sqrt();
        [0.7 * (1.0 - ratio).max(0.0).powi(2), 1.3 * (1.0 + ratio).powi(2)]
    }

    /// Three bells, from one that fits closely to one with the scenario's own spread, whose weights stay bounded in the tail.
    fn bells(&self, share: f64) -> [Bell; 3] {
        let [least, most] = self.noise();
        let is_real = |own: &&(DVector<f64>, f64)| own.1 > most || (own.1 < least && own.1 > 1e-20);
        let axes: Vec<_> = self.axes.iter().filter(is_real).collect();
        // In many dimensions most of the mean is noise, but not along an axis that is narrow.
        let mut mean = self.mean.map(|own| own * (1.0 - 1.5 / (self.count * own * own)).max(0.0));
        for (direction, _) in &axes {
            mean += direction * direction.dot(&(&self.mean - &mean));
        }
        [(0.4, 1.5), (0.3, 6.0), (0.3, f64::INFINITY)].map(|(part, factor): (f64, f64)| {
            let deviation = |variance: f64| (factor * variance).min(variance.max(1.0)).sqrt();
            Bell {
                share: part * share,
                mean: mean.clone(),
                axes: axes.iter().map(|own| (own.0.clone(), deviation(own.1))).collect(),
                rest: 1.0,
            }
        })
    }
}

/// Where in a direction the widest gap between some points lies, and what share of their span it is.
fn widest_gap(points: &[&Weighted], direction: &DVector<f64>) -> (f64, f64) {
    let mut places: Vec<_> = points.iter().map(|own| along(direction, own)).collect();
    places.sort_by(f64::total_cmp);
    let gaps = places[2..places.len() - 2].windows(2).map(|pair| ((pair[0] + pair[1]) / 2.0, pair[1] - pair[0]));
    let (place, gap) = gaps.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    (place, if gap > 1e-9 { gap / (places[places.len() - 1] - places[0]) } else { 0.0 })
}

fn along(direction: &DVector<f64>, point: &Weighted) -> f64 {
    direction.iter().zip(&point.0).map(|(a, b)| a * b).sum()
}

/// The two parts of some points, if a gap divides them, or they spread further than one convex region could.
fn halves<'p>(points: &[&'p Weighted], alike: f64) -> Option<[Vec<&'p Weighted>; 2]> {
    let shape = (points.len() >= 8).then(|| Shape::of(points, 0.5, alike))?;
    let (dimension, (longest, variance)) = (shape.mean.len(), shape.axes.first()?);
    let units = (0..dimension).map(|axis| DVector::from_fn(dimension, |own, _| f64::from(own == axis)));
    let directions = shape.axes.iter().take(GAPPED_AXES).map(|own| own.0.clone()).chain(units);
    let ((place, gap), direction) =
        directions.map(|own| (widest_gap(points, &own), own)).max_by(|a, b| a.0.1.total_cmp(&b.0.1))?;
    let (direction, place) = match () {
        () if gap > GAP => (&direction, place),
        () if *variance > shape.noise()[1] => (longest, longest.dot(&shape.mean)),
        () => return None,
    };
    let halves: (Vec<_>, Vec<_>) = points.iter().partition(|own| along(direction, own) < place);
    Some([halves.0, halves.1]).filter(|halves| halves.iter().all(|half| !half.is_empty()))
}

/// The groups into which some points fall.
pub(super) fn clusters(points: Vec<&Weighted>, alike: f64) -> Vec<Vec<&Weighted>> {
    let (mut open, mut clusters) = (std::collections::VecDeque::from([points]), Vec::new());
    while let Some(points) = open.pop_front() {
        match (clusters.len() + open.len() + 1 < MOST_CLUSTERS).then(|| halves(&points, alike)).flatten() {
            Some(halves) => open.extend(halves),
            None => clusters.push(points),
        }
    }
    clusters
}

impl Bell {
    /// But for a constant, times its share.
    fn log_density(&self, at: &DVector<f64>) -> f64 {
        let offset = at - &self.mean;
        let (mut rest, mut log) = (offset.norm_squared(), self.share.ln());
        for (direction, deviation) in &self.axes {
            let along = direction.dot(&offset);
            rest -= along * along;
            log -= 0.5 * (along / deviation).powi(2) + deviation.ln();
        }
        log - 0.5 * rest / (self.rest * self.rest) - (at.len() - self.axes.len()) as f64 * self.rest.ln()
    }
}

impl Mixture {
    /// The next after this one, fitted to some `failures`, of which so many are `alike` as the steps of a chain are.
    pub fn fitted(&self, failures: &[Weighted], alike: f64) -> Self {
        if failures.is_empty() {
            return self.clone();
        }
        let mut weights: Vec<_> = failures.iter().map(|own| own.1).collect();
        weights.sort_by(f64::total_cmp);
        let least = 1e-3 * weights[weights.len() * 3 / 4];
        let heavy: Vec<_> = failures.iter().filter(|own| own.1 >= least).collect();
        let points: Vec<_> = heavy.iter().copied().step_by(heavy.len().div_ceil(MOST_FAILURES)).collect();
        let (total, dimension) =
            (points.iter().map(|own| own.1).sum::<f64>().max(f64::MIN_POSITIVE), points[0].0.len());
        let clusters = clusters(points, alike);
        let kept = if self.0.is_empty() { 0.0 } else { KEPT };
        let round = |share, rest| Bell { share, mean: DVector::zeros(dimension), axes: Vec::new(), rest };
        let mut bells = vec![round(PLAIN, 1.0), round(WIDE.0, WIDE.1)];
        bells.extend(self.0.iter().map(|own| Bell { share: kept * own.share, ..own.clone() }));
        for points in &clusters {
            // A cluster that seems light may only have been met seldom.
            let share = 0.7 * points.iter().map(|own| own.1).sum::<f64>() / total + 0.3 / clusters.len() as f64;
            bells.extend(Shape::of(points, 1.0, alike).bells(share * (1.0 - PLAIN - WIDE.0 - kept)));
        }
        let total: f64 = bells.iter().map(|own| own.share).sum();
        bells.iter_mut().for_each(|own| own.share /= total);
        Self(bells)
    }

    pub fn draw(&self, random: &mut Random) -> Vec<f64> {
        let mut left = random.unit();
        let is_chosen = |own: &&Bell| {
            left -= own.share;
            left < 0.0
        };
        let Bell { mean, axes, rest, .. } = self.0.iter().find(is_chosen).unwrap_or(&self.0[0]);
        let noise = DVector::from_fn(mean.len(), |_, _| random.normal());
        let mut at = mean + *rest * &noise;
        for (direction, deviation) in axes {
            at += direction * ((deviation - rest) * direction.dot(&noise));
        }
        at.data.into()
    }

    /// How much likelier a place is by the scenario's distributions than by this.
    pub fn weight(&self, at: &[f64]) -> f64 {
        let at = DVector::from_column_slice(at);
        let own = -0.5 * at.norm_squared();
        1.0 / self.0.iter().map(|bell| (bell.log_density(&at) - own).exp()).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weighted_draws_give_the_probability_of_two_tails() {
        let random = &mut Random::new(1, 0);
        let tail = |side: f64, random: &mut Random| {
            (vec![side * (4.0 + 0.2 * random.normal().abs()), random.normal(), random.normal()], 1.0)
        };
        let failures: Vec<_> = (0..200).map(|own| tail(if own % 4 == 0 { -1.0 } else { 1.0 }, random)).collect();
        let mixture = Mixture::default().fitted(&failures, 1.0);
        let draws = (0..20_000).map(|_| mixture.draw(random)).filter(|at| at[0].abs() > 4.0);
        let estimate = draws.map(|at| mixture.weight(&at)).sum::<f64>() / 20_000.0;
        assert!((estimate / libm::erfc(4.0 / 2_f64.sqrt()) - 1.0).abs() < 0.04, "{estimate}");
    }
}
