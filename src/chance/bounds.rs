//! Intervals for a probability, from plain and from weighted runs.

use statrs::function::beta::beta_reg;

use crate::base::Interval;
use crate::base::normal::standard_quantile;

/// Weights are skewed, so their spread is more often underrated than overrated. The interval is this much wider.
const WIDENED: f64 = 1.2;

/// Clopper and Pearson's, which holds the truth at least as often as stated, whatever that is.
pub(super) fn binomial(failures: usize, runs: usize, confidence: f64) -> Interval {
    let tail = (1.0 - confidence) / 2.0;
    // The probability at which `least` failures or more have some `chance`, by bisection.
    let solve = |least: usize, chance: f64| {
        let mut within = Interval::new(0.0, 1.0);
        for _ in 0..80 {
            let is_below = beta_reg(least as f64, (runs - least + 1) as f64, within.middle()) < chance;
            within = if is_below {
                Interval::new(within.middle(), within.hi)
            } else {
                Interval::new(within.lo, within.middle())
            };
        }
        within.middle()
    };
    Interval::new(
        if failures == 0 { 0.0 } else { solve(failures, tail) },
        if failures == runs { 1.0 } else { solve(failures + 1, 1.0 - tail) },
    )
}

/// How many equal weights these are worth.
pub(super) fn effective(weights: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = weights.clone().fold(f64::MIN_POSITIVE, f64::max);
    let (sum, squares) =
        weights.map(|own| own / largest).fold((0.0, 0.0), |(sum, squares), own| (sum + own, squares + own * own));
    if squares > 0.0 { sum * sum / squares } else { 0.0 }
}

/// The estimate from the `weights` of the failures among some `runs`, and a normal interval of its logarithm. The
/// upper end allows for one more failure as heavy as the heaviest.
pub(super) fn weighted(weights: &[f64], runs: usize, confidence: f64) -> (f64, Interval) {
    let (runs, heaviest) = (runs as f64, weights.iter().copied().fold(0.0, f64::max));
    let estimate = weights.iter().sum::<f64>() / runs;
    let error = (1.0 / effective(weights.iter().copied()) - 1.0 / runs).max(0.0).sqrt();
    let factor = (WIDENED * standard_quantile((1.0 + confidence) / 2.0) * error).exp();
    (estimate.min(1.0), Interval::new((estimate / factor).min(1.0), (estimate * factor + heaviest / runs).min(1.0)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_binomial_interval_is_that_of_scipy() {
        for (failures, runs, confidence, lo, hi) in [
            (0, 5000, 0.99, 0.0, 0.001059102228),
            (3, 20000, 0.99, 1.689387142e-05, 0.0005487644198),
            (1542, 10000, 0.95, 0.1471732343, 0.1614287762),
            (7, 7, 0.9, 0.6518363449, 1.0),
        ] {
            let own = binomial(failures, runs, confidence);
            assert!(
                (own.lo - lo).abs() <= 1e-7 * lo && (own.hi - hi).abs() <= 1e-7 * hi,
                "{failures} of {runs}: {own}"
            );
        }
    }
}
