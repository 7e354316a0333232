//! Which values make a failure likely.

use serde::Serialize;

use super::bounds::effective;
use super::mixture::Weighted;
use super::sampler::Sampler;
use crate::base::Interval;
use crate::base::normal::standard_share;
use crate::problem::Axis;

/// The share of the failures that a range holds.
pub(crate) const HELD: f64 = 0.9;
/// It is named if it holds less than this share of all executions, by at least so many failures.
const TELLING: f64 = 0.7;
const FEWEST: f64 = 12.0;
const MOST_CAUSES: usize = 6;
const BINS: usize = 40;

#[derive(Clone, Serialize)]
pub(crate) struct Cause {
    pub name: String,
    /// The range that holds most failures and the fewest executions, and its share of those.
    pub range: [f64; 2],
    pub share: f64,
    /// Stretches of the whole range, each with its share of the failures and of all executions.
    #[serde(skip)]
    pub bins: Vec<(Interval, [f64; 2])>,
}

/// The most telling first.
pub(super) fn of(sampler: &Sampler<'_, '_>, failures: &[Weighted]) -> Vec<Cause> {
    let count = effective(failures.iter().map(|own| own.1));
    if count < FEWEST {
        return Vec::new();
    }
    let (names, total) = (sampler.space.names(), failures.iter().map(|own| own.1).sum::<f64>());
    let cause = |(rank, (index, axis)): (usize, (usize, &Axis))| {
        let mut shares: Vec<_> = failures.iter().map(|own| (standard_share(own.0[rank]), own.1 / total)).collect();
        shares.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut first, mut held, mut narrowest) = (0, 0.0, Interval::new(0.0, 1.0));
        for &(last, weight) in &shares {
            held += weight;
            while held - shares[first].1 >= HELD {
                (held, first) = (held - shares[first].1, first + 1);
            }
            if held >= HELD && last - shares[first].0 < narrowest.width() {
                narrowest = Interval::new(shares[first].0, last);
            }
        }
        let range = [narrowest.lo, narrowest.hi].map(|share| axis.drawn(share));
        let share = axis.share_within(Interval::new(range[0], range[1]));
        // A few failures bunch up by chance.
        (share < TELLING.min(HELD - 2.0 / count.sqrt())).then(|| Cause {
            name: names[index].clone(),
            range,
            share,
            bins: bins(axis, &shares),
        })
    };
    let mut causes: Vec<_> = sampler.space.region.uncertain().enumerate().filter_map(cause).collect();
    causes.sort_by(|a, b| a.share.total_cmp(&b.share));
    causes.truncate(MOST_CAUSES);
    causes
}

fn bins(axis: &Axis, failures: &[(f64, f64)]) -> Vec<(Interval, [f64; 2])> {
    let (count, whole) = (axis.size().min(BINS), axis.range.widened(axis.grid.unwrap_or(0.0) / 2.0));
    let bin = |number: usize| {
        let [lo, hi] = [number, number + 1].map(|end| whole.lo + whole.width() * end as f64 / count as f64);
        let [from, to] = [lo, hi].map(|end| axis.share_below(end));
        let failing =
            failures.iter().filter(|own| own.0 >= from && (own.0 < to || number + 1 == count)).map(|own| own.1).sum();
        (Interval::new(lo, hi), [failing, to - from])
    };
    (0..count).map(bin).collect()
}
