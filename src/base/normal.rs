//! The normal distribution, cut to a range.

use super::Interval;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Normal {
    pub mean: f64,
    pub sd: f64,
}

/// The share of the standard normal distribution that lies below a value.
pub(crate) fn standard_share(value: f64) -> f64 {
    libm::erfc(-value / std::f64::consts::SQRT_2) / 2.0
}

pub(crate) fn standard_quantile(share: f64) -> f64 {
    -std::f64::consts::SQRT_2 * statrs::function::erf::erfc_inv(2.0 * share)
}

impl Normal {
    /// The probability beyond a value, on the side of the mean where a range lies. Only that tail has all its digits.
    fn tail(self, range: Interval, value: f64) -> f64 {
        let side = if range.middle() > self.mean { 1.0 } else { -1.0 };
        libm::erfc(side * (value - self.mean) / (self.sd * std::f64::consts::SQRT_2)) / 2.0
    }

    /// Whether it is one, and puts enough weight on a range to be drawn from there.
    pub fn fits(self, range: Interval) -> bool {
        self.mean.is_finite()
            && self.sd > 0.0
            && self.sd.is_finite()
            && (self.weight(range) > 1e-9 || range.width() == 0.0)
    }

    pub fn weight(self, range: Interval) -> f64 {
        (self.tail(range, range.lo) - self.tail(range, range.hi)).abs()
    }

    /// The value below which a `share` of its weight on a range lies.
    pub fn quantile(self, range: Interval, share: f64) -> f64 {
        let [start, end] = [range.lo, range.hi].map(|end| self.tail(range, end));
        let mut within = range;
        for _ in 0..60 {
            let is_below = (self.tail(range, within.middle()) - start) / (end - start) < share;
            within = if is_below {
                Interval::new(within.middle(), within.hi)
            } else {
                Interval::new(within.lo, within.middle())
            };
        }
        within.middle()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_those_of_the_tables() {
        let standard = Normal { mean: 0.0, sd: 1.0 };
        assert!((standard.quantile(Interval::new(-9.0, 9.0), 0.975) - 1.959_963_985).abs() < 1e-8);
        assert!((standard.quantile(Interval::new(0.0, 9.0), 0.5) - 0.674_489_750).abs() < 1e-8);
        assert!(
            !standard.fits(Interval::new(8.0, 9.0)) && !Normal { mean: 0.0, sd: 0.0 }.fits(Interval::new(-1.0, 1.0))
        );
    }
}
