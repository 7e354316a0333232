//! Inputs that change during a visit.

use serde::{Deserialize, Serialize};

use super::pulse;
use crate::base::Interval;
use crate::fmi::Value;
use crate::requirement::{Binary, Expr, Scope};
use crate::simulate::steps;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Signal {
    /// Of `t` and `time`.
    Expression(Expr),
    Table(Table),
    /// For a triggered clock.
    Ticks(Ticks),
}

/// The times in the vertex at which a clock ticks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Ticks {
    Every {
        period: f64,
        first: f64,
    },
    /// Rising, and none before 0.
    At(Vec<f64>),
}

impl Ticks {
    /// The time of the tick that has `before` others before it.
    pub fn time(&self, before: usize) -> Option<f64> {
        match self {
            Self::Every { period, first } => Some(first + before as f64 * period),
            Self::At(times) => times.get(before).copied(),
        }
    }
}

/// Values against time in the vertex. The first and last hold before and after.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Table {
    /// Not empty, and never falling. A time that stands twice is a jump.
    pub times: Vec<f64>,
    pub values: Vec<Value>,
    /// Whether rows are joined by straight lines, or each holds until the next.
    pub interpolate: bool,
}

impl Table {
    pub(super) fn number(&self, row: usize) -> f64 {
        self.values[row].sample()
    }

    /// The times of the rows that pass the samples on both sides: a real by more than a hundredth of the table's range.
    pub fn peaks_between_samples(&self, step: f64) -> impl Iterator<Item = (f64, f64)> {
        let slack = 0.01 * Interval::around(self.values.iter().map(Value::sample)).width();
        let is_peak = move |&(&time, value): &(&f64, &Value)| {
            let (before, after) = ((time / step - 1e-6).floor(), (time / step + 1e-6).ceil());
            let sides = [before, after].map(|sample| self.value(sample * step, false));
            let seen = Interval::around(sides.iter().map(Value::sample));
            let passes = match value {
                Value::Real(real) => (real - seen.hi).max(seen.lo - real) > slack,
                Value::Integer(whole) => !seen.contains(*whole as f64),
                Value::Text(_) => !sides.contains(value),
            };
            time > 0.0 && after - before < 1.5 && passes
        };
        self.times.iter().zip(&self.values).filter(is_peak).map(|(time, value)| (*time, value.sample()))
    }

    /// The value at `t`, or just before it.
    fn value(&self, t: f64, just_before: bool) -> Value {
        // `k·h` and a time in a file may differ in the last digit.
        let slack = 1e-12 * t.abs();
        let next = self.times.partition_point(|&time| if just_before { time < t - slack } else { time <= t + slack });
        let Some(row) = next.checked_sub(1) else { return self.values[0].clone() };
        match self.times.get(next) {
            Some(&end) if self.interpolate => {
                let (share, from, to) =
                    ((t - self.times[row]) / (end - self.times[row]), self.number(row), self.number(next));
                Value::Real(if share >= 1.0 - 1e-12 { to } else { from + share.max(0.0) * (to - from) })
            }
            _ => self.values[row].clone(),
        }
    }
}

impl Signal {
    /// A clock has no value between its ticks, and counts as false.
    pub fn value(&self, t: f64, time: f64) -> Value {
        match self {
            Self::Expression(expr) => Value::Real(expr.value(&Scope { variable: |_| f64::NAN, stay: t, time })),
            Self::Table(table) => table.value(t, false),
            Self::Ticks(_) => Value::Integer(0),
        }
    }

    /// The times and values of the peaks that lie between the samples of a visit from time 0 to `end`.
    pub fn peaks_between_samples(&self, step: f64, end: f64) -> Vec<(f64, f64)> {
        const MOST_STEPS: usize = 20_000;
        match self {
            Self::Table(table) => table.peaks_between_samples(step).take_while(|(time, _)| *time < end).collect(),
            Self::Expression(expr) => (0..steps(end, step).min(MOST_STEPS))
                .filter_map(|k| pulse::within(expr, Interval::new(k as f64 * step, (k + 1) as f64 * step), 0.0))
                .collect(),
            Self::Ticks(_) => Vec::new(),
        }
    }

    /// Whether it is a table with a jump at `t`.
    pub fn jumps_at(&self, t: f64) -> bool {
        matches!(self, Self::Table(table) if table.value(t, true) != table.value(t, false))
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

    /// Whether a solver can follow it. An equality holds for no time at all, so it is looked at only at the samples.
    pub fn can_be_followed(&self) -> bool {
        match self {
            Self::Expression(expr) => !expr.any(&mut |part| matches!(part, Expr::Binary(Binary::Equal, ..))),
            Self::Table(table) => table.interpolate,
            Self::Ticks(_) => false,
        }
    }
}

/// Remembers a signal's value after each step, since every run asks for the same ones.
pub(super) struct Schedule {
    /// `(t, value)` by step; `None` for a signal that also depends on the time since the start.
    known: Option<Vec<(f64, Value)>>,
}

impl Schedule {
    pub fn of(signal: &Signal) -> Self {
        Self { known: (!matches!(signal, Signal::Expression(expr) if expr.reads_time())).then(Vec::new) }
    }

    /// The value at `t`, which ends step `k`.
    #[inline]
    pub fn value(&mut self, k: usize, t: f64, evaluate: impl FnOnce() -> Value) -> Value {
        let Some(known) = &mut self.known else { return evaluate() };
        if known.len() <= k {
            known.resize(k + 1, (f64::NAN, Value::Integer(0)));
        }
        if known[k].0 != t {
            known[k] = (t, evaluate());
        }
        known[k].1.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_ramps_jumps_and_holds() {
        let table = |interpolate| {
            let values = [0.0, 10.0, 4.0, 6.0].map(Value::Real).into();
            Signal::Table(Table { times: vec![1.0, 2.0, 2.0, 4.0], values, interpolate })
        };
        let at = |signal: &Signal| [0.0, 1.5, 2.0, 3.0, 9.0].map(|t| signal.value(t, t).sample());
        assert_eq!(at(&table(true)), [0.0, 5.0, 4.0, 5.0, 6.0]);
        assert_eq!(at(&table(false)), [0.0, 0.0, 4.0, 4.0, 6.0]);
        assert_eq!(([1.5, 2.0].map(|t| table(true).jumps_at(t)), table(true).jumps()), ([false, true], vec![2.0]));
    }
}
