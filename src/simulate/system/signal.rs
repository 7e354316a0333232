//! Inputs that change during a visit.

use serde::{Deserialize, Serialize};

use crate::Interval;
use crate::requirement::{Binary, Expr, Scope};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Signal {
    /// Of `t` and `time`.
    Expression(Expr),
    Table(Table),
}

/// Values against time in the vertex. The first and last hold before and after.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Table {
    /// Not empty, and never falling. A time that stands twice is a jump.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    /// Whether rows are joined by straight lines, or each holds until the next.
    pub interpolate: bool,
}

impl Table {
    /// The time of a row that passes the samples on both sides by more than a hundredth of the table's range.
    pub fn peak_between_samples(&self, step: f64) -> Option<f64> {
        let slack = 0.01 * Interval::around(self.values.iter().copied()).width();
        let is_peak = |&(&time, &value): &(&f64, &f64)| {
            let (before, after) = ((time / step - 1e-6).floor(), (time / step + 1e-6).ceil());
            let seen = Interval::around([before, after].map(|sample| self.value(sample * step, false)));
            time > 0.0 && after - before < 1.5 && (value - seen.hi).max(seen.lo - value) > slack
        };
        self.times.iter().zip(&self.values).find(is_peak).map(|(time, _)| *time)
    }

    /// The value at `t`, or just before it.
    fn value(&self, t: f64, just_before: bool) -> f64 {
        // `k·h` and a time in a file may differ in the last digit.
        let slack = 1e-12 * t.abs();
        let next = self.times.partition_point(|&time| if just_before { time < t - slack } else { time <= t + slack });
        let Some(row) = next.checked_sub(1) else { return self.values[0] };
        match self.times.get(next) {
            Some(&end) if self.interpolate => {
                let share = (t - self.times[row]) / (end - self.times[row]);
                if share >= 1.0 - 1e-12 {
                    self.values[next]
                } else {
                    self.values[row] + share.max(0.0) * (self.values[next] - self.values[row])
                }
            }
            _ => self.values[row],
        }
    }
}

impl Signal {
    pub fn value(&self, t: f64, time: f64, just_before: bool) -> f64 {
        match self {
            Self::Expression(expr) => expr.value(&Scope { variable: |_| f64::NAN, stay: t, time }),
            Self::Table(table) => table.value(t, just_before),
        }
    }

    /// The times in the vertex at which a table jumps.
    pub fn jumps(&self) -> Vec<f64> {
        let Self::Table(Table { times, values, interpolate }) = self else { return Vec::new() };
        let jumps_at = |&row: &usize| values[row] != values[row - 1] && (!interpolate || times[row] == times[row - 1]);
        (1..times.len()).filter(jumps_at).map(|row| times[row]).collect()
    }

    /// The times of a table's rows.
    pub fn rows(&self) -> Vec<f64> {
        if let Self::Table(table) = self { table.times.clone() } else { Vec::new() }
    }

    /// Whether a solver can follow it between its known jumps.
    pub fn is_continuous(&self) -> bool {
        match self {
            Self::Expression(expr) => !expr
                .any(&mut |part| matches!(part, Expr::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal, ..))),
            Self::Table(table) => table.interpolate,
        }
    }
}

/// Remembers a signal's value after each step, since every run asks for the same ones.
pub(super) struct Schedule {
    /// `(t, value)` by step; `None` for a signal that also depends on the time since the start.
    known: Option<Vec<(f64, f64)>>,
}

impl Schedule {
    pub fn of(signal: &Signal) -> Self {
        Self { known: (!matches!(signal, Signal::Expression(expr) if expr.reads_time())).then(Vec::new) }
    }

    /// The value at `t`, which ends step `k`.
    #[inline]
    pub fn value(&mut self, k: usize, t: f64, evaluate: impl FnOnce() -> f64) -> f64 {
        let Some(known) = &mut self.known else { return evaluate() };
        if known.len() <= k {
            known.resize(k + 1, (f64::NAN, 0.0));
        }
        if known[k].0 != t {
            known[k] = (t, evaluate());
        }
        known[k].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_ramps_jumps_and_holds() {
        let table = |interpolate| {
            Signal::Table(Table { times: vec![1.0, 2.0, 2.0, 4.0], values: vec![0.0, 10.0, 4.0, 6.0], interpolate })
        };
        let at = |signal: &Signal| [0.0, 1.5, 2.0, 3.0, 9.0].map(|t| signal.value(t, t, false));
        assert_eq!(at(&table(true)), [0.0, 5.0, 4.0, 5.0, 6.0]);
        assert_eq!(at(&table(false)), [0.0, 0.0, 4.0, 4.0, 6.0]);
        assert_eq!((table(true).value(2.0, 2.0, true), table(true).jumps()), (10.0, vec![2.0]));
    }
}
