//! Polynomials of second order on the cube, and bounds on them.

use crate::base::Interval;

/// `constant + slopes·z + zᵀ·curvature·z`.
#[derive(Clone)]
pub(crate) struct Polynomial {
    pub constant: f64,
    pub slopes: Vec<f64>,
    /// The diagonal of the curvature; empty for a polynomial of first order.
    squares: Vec<f64>,
    /// All of the curvature, symmetric and row after row; empty if it is diagonal.
    curvature: Vec<f64>,
}

/// The terms that a polynomial has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Order {
    First,
    /// Also the square of each number. This takes no more runs than the first order.
    Squares,
    /// Also every product of two numbers.
    Second,
}

impl Polynomial {
    pub(super) fn zero(dimension: usize) -> Self {
        Self { constant: 0.0, slopes: vec![0.0; dimension], squares: Vec::new(), curvature: Vec::new() }
    }

    /// The monomials at `z`, in the order of the coefficients that [`Self::load`] takes.
    pub(super) fn terms(z: &[f64], order: Order) -> impl Iterator<Item = f64> {
        let squares = z.iter().map(|z| z * z).filter(move |_| order != Order::First);
        let products = (0..z.len())
            .filter(move |_| order == Order::Second)
            .flat_map(move |j| z[j + 1..].iter().map(move |other| z[j] * other));
        std::iter::once(1.0).chain(z.iter().copied()).chain(squares).chain(products)
    }

    pub(super) fn load(&mut self, mut coefficients: impl Iterator<Item = f64>) {
        let d = self.slopes.len();
        self.constant = coefficients.next().unwrap_or(0.0);
        self.slopes.iter_mut().for_each(|slope| *slope = coefficients.next().unwrap_or(0.0));
        self.squares.clear();
        self.squares.extend(coefficients.by_ref().take(d));
        for (coefficient, (j, k)) in coefficients.zip((0..d).flat_map(|j| (j + 1..d).map(move |k| (j, k)))) {
            self.curvature.resize(d * d, 0.0);
            self.curvature[j * d + k] = coefficient / 2.0;
            self.curvature[k * d + j] = coefficient / 2.0;
        }
        self.curvature.iter_mut().step_by(d + 1).zip(&self.squares).for_each(|(entry, square)| *entry = *square);
    }

    fn row(&self, axis: usize) -> &[f64] {
        let d = self.slopes.len();
        self.curvature.get(axis * d..(axis + 1) * d).unwrap_or(&[])
    }

    fn square(&self, axis: usize) -> f64 {
        self.squares.get(axis).copied().unwrap_or(0.0)
    }

    /// How much of the second-order part involves an axis.
    fn bend(&self, axis: usize) -> f64 {
        self.row(axis).iter().map(|entry| entry.abs()).sum::<f64>().max(self.square(axis).abs())
    }

    /// How much splitting each axis promises: what it moves counts, and what it bends counts more.
    pub fn split_scores(&self) -> Vec<f64> {
        self.slopes.iter().enumerate().map(|(axis, slope)| 0.3 * slope.abs() + self.bend(axis)).collect()
    }

    /// A bound on the second-order part.
    pub(super) fn bend_range(&self) -> Interval {
        let mut range = Interval::point(0.0);
        for (axis, own) in self.squares.iter().enumerate() {
            let cross = self.bend(axis) - own.abs();
            range = Interval::new(range.lo + (own - cross).min(0.0), range.hi + (own + cross).max(0.0));
        }
        range
    }

    /// A bound over the cube, which comes within about 1% of the true range unless that takes long.
    pub(super) fn range(&self) -> Interval {
        if self.curvature.is_empty() {
            let top = |sign: f64| {
                self.slopes
                    .iter()
                    .enumerate()
                    .map(|(axis, slope)| parabola_top(sign * slope, sign * self.square(axis)).1)
                    .sum::<f64>()
            };
            return Interval::new(self.constant - top(-1.0), self.constant + top(1.0));
        }
        let reach: f64 = self.slopes.iter().map(|slope| slope.abs()).sum();
        let bend = self.bend_range();
        let plain = Interval::new(self.constant - reach + bend.lo, self.constant + reach + bend.hi);
        if bend.width() <= 1e-6 * reach || !plain.is_finite() {
            return plain;
        }
        let tolerance = 0.005 * (reach + bend.width());
        let side = |sign| self.highest(sign, vec![(0.0, 1.0); self.slopes.len()], tolerance, 6);
        Interval::new(-side(-1.0), side(1.0))
    }

    /// An upper bound on `sign` times the polynomial over a box of `(centre, radius)` sides.
    ///
    /// An axis along which it rises throughout is fixed at its upper end. On the rest,
    /// `2|ab| <= a² + b²` separates the cross terms, and the box is split while they still matter.
    fn highest(&self, sign: f64, mut sides: Vec<(f64, f64)>, tolerance: f64, splits: usize) -> f64 {
        // The slope at the box's centre, and the most by which the other axes change half of it.
        let along = |axis: usize, sides: &[(f64, f64)]| {
            let (pull, swing) =
                self.row(axis).iter().zip(sides).fold((0.0, 0.0), |(pull, swing), (entry, (centre, radius))| {
                    (pull + entry * centre, swing + entry.abs() * radius)
                });
            (sign * (self.slopes[axis] + 2.0 * pull), swing)
        };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for axis in 0..sides.len() {
                let (centre, radius) = sides[axis];
                if radius > 0.0 {
                    let (slope, swing) = along(axis, &sides);
                    if slope.abs() >= 2.0 * swing {
                        sides[axis] = (centre + radius.copysign(slope), 0.0);
                        changed = true;
                    }
                }
            }
        }
        let (mut bound, mut doubt, mut loosest) = (sign * self.constant, 0.0, (0.0, 0));
        for (axis, &(centre, radius)) in sides.iter().enumerate() {
            let (slope, swing) = along(axis, &sides);
            let own = sign * self.row(axis)[axis] * radius * radius;
            let cross = swing * radius - own.abs();
            bound += centre * (slope + sign * self.slopes[axis]) / 2.0 + parabola_top(slope * radius, own + cross).1;
            doubt += cross;
            if cross > loosest.0 {
                loosest = (cross, axis);
            }
        }
        if doubt <= tolerance || splits == 0 {
            return bound;
        }
        let axis = loosest.1;
        let (centre, radius) = sides[axis];
        // Along a convex axis the top is at an end.
        let rest = if sign * self.row(axis)[axis] >= 0.0 { 0.0 } else { radius / 2.0 };
        let half = |direction: f64| {
            let mut sides = sides.clone();
            sides[axis] = (centre + direction * (radius - rest), rest);
            self.highest(sign, sides, tolerance, splits - 1)
        };
        bound.min(half(-1.0).max(half(1.0)))
    }

    /// A point at which `sign` times the polynomial is high, by coordinate ascent.
    pub fn peak(&self, sign: f64) -> Vec<f64> {
        let mut z: Vec<_> = self.slopes.iter().map(|slope| (sign * slope).signum()).collect();
        for axis in (0..if self.curvature.is_empty() { 1 } else { 50 }).flat_map(|_| 0..self.slopes.len()) {
            let others = self.row(axis).iter().zip(&z).enumerate().filter(|(other, _)| *other != axis);
            let pull: f64 = others.map(|(_, (entry, z))| entry * z).sum();
            z[axis] = parabola_top(sign * (self.slopes[axis] + 2.0 * pull), sign * self.square(axis)).0;
        }
        z
    }
}

/// Where `slope·x + bend·x²` is highest on [-1, 1], and how high.
fn parabola_top(slope: f64, bend: f64) -> (f64, f64) {
    let x = if slope.abs() < -2.0 * bend { slope / (-2.0 * bend) } else { slope.signum() };
    (x, slope * x + bend * x * x)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn the_range_holds_a_dense_grid_and_little_more(coefficients in prop::array::uniform10(-1.0..1.0_f64)) {
            let mut polynomial = Polynomial::zero(3);
            polynomial.load(coefficients.into_iter());
            let grid = (0..11_u32.pow(3)).map(|index| [1, 11, 121].map(|place| f64::from(index / place % 11) / 5.0 - 1.0));
            let seen = Interval::around(grid.map(|z| Polynomial::terms(&z, Order::Second).zip(coefficients).map(|(term, c)| term * c).sum()));
            let range = polynomial.range();
            prop_assert!(range.widened(1e-12).covers(seen), "{range} misses {seen}");
            prop_assert!(range.width() <= 1.1 * seen.width(), "{range} is far wider than {seen}");
        }
    }
}
