//! A recorded trace that a requirement compares with.

use serde::{Deserialize, Serialize};

use crate::base::{Interval, outermost};

/// Values against `time`. The first and last hold before and after.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reference {
    pub name: String,
    /// Not empty, and never falling. A time that stands twice is a jump.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    /// Whether rows are joined by straight lines, or each holds until the next.
    pub is_joined: bool,
}

impl Reference {
    pub(super) fn at(&self, time: f64) -> f64 {
        let Self { times, values, .. } = self;
        let next = times.partition_point(|&own| own <= time + 1e-12 * time.abs());
        match next.checked_sub(1) {
            _ if time.is_nan() => time,
            None => values[0],
            Some(row) if next == times.len() || !self.is_joined => values[row],
            Some(row) => {
                values[row] + ((time - times[row]) / (times[next] - times[row])).max(0.0) * (values[next] - values[row])
            }
        }
    }

    /// The times of the few rows that lie furthest above, and furthest below, its values at the `samples` around them.
    pub fn peaks_between(&self, samples: &[f64]) -> Vec<f64> {
        outermost(self.excesses(samples))
    }

    /// The time of each row that lies outside its values at the `samples` around it, and by how much.
    pub fn excesses(&self, samples: &[f64]) -> Vec<(f64, f64)> {
        let excess = |(&time, &value): (&f64, &f64)| {
            let next = samples.partition_point(|&sample| sample < time);
            let seen =
                Interval::around([*samples.get(next.checked_sub(1)?)?, *samples.get(next)?].map(|own| self.at(own)));
            Some((time, value - value.clamp(seen.lo, seen.hi))).filter(|(_, excess)| excess.abs() > 1e-9 * value.abs())
        };
        self.times.iter().zip(&self.values).filter_map(excess).collect()
    }

    pub(super) fn within(&self, span: Interval) -> Interval {
        let rows = self.times.partition_point(|&own| own < span.lo)..self.times.partition_point(|&own| own <= span.hi);
        Interval::around(self.values[rows].iter().copied().chain([self.at(span.lo), self.at(span.hi)]))
    }
}
