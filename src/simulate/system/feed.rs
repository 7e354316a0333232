//! The inputs that the solver of model exchange follows by itself.
//!
//! Between two events each is smooth. A table's jumps are known beforehand, and an expression's comparisons are
//! event indicators.

use super::access::Access;
use super::{Port, Signal, Table, pulse};
use crate::base::Interval;
use crate::fmi::{CallError, Value};
use crate::requirement::{Binary, Expr, Scope};
use crate::simulate::execution::tidy_within;

/// A signal from the present time to its next row or jump.
enum Piece {
    /// From one row to the next.
    Line {
        times: [f64; 2],
        values: [f64; 2],
        ends_in_jump: bool,
    },
    Formula(Expr),
}

#[derive(Default)]
pub(super) struct Feed {
    inputs: Vec<(Port, Signal)>,
    pieces: Vec<Piece>,
    comparisons: Vec<Expr>,
    /// When the visit began, by the run's time and by the execution's.
    entered: f64,
    entry: f64,
    /// The time up to which the pieces hide no pulse.
    clear_until: f64,
}

impl Piece {
    /// Rows within `near` after `t` count as passed.
    fn of_table(table: &Table, t: f64, near: f64) -> Self {
        let Table { times, .. } = table;
        let next = times.partition_point(|&time| time <= t + near);
        let rows = [next.saturating_sub(1), next.min(times.len() - 1)];
        let end = times.get(next).copied().unwrap_or(f64::INFINITY);
        let after = times.partition_point(|&time| time <= end + 2.0 * near) - 1;
        Self::Line {
            times: [times[rows[0]].min(t), end],
            values: rows.map(|row| table.number(row)),
            ends_in_jump: table.number(after) != table.number(rows[1]),
        }
    }
}

impl Feed {
    pub fn new(inputs: Vec<(Port, Signal)>, entered: f64, entry: f64) -> Self {
        let mut comparisons = Vec::new();
        for (_, signal) in &inputs {
            if let Signal::Expression(expr) = signal {
                expr.any(&mut |part| {
                    comparisons.extend(part.is_comparison().then(|| part.clone()));
                    false
                });
            }
        }
        Self { inputs, pieces: Vec::new(), comparisons, entered, entry, clear_until: 0.0 }
    }

    fn scope(&self, time: f64) -> Scope<impl Fn(usize) -> f64 + use<>, f64> {
        let t = time - self.entered;
        Scope {
            variable: |_| f64::NAN,
            stay: tidy_within(t, time),
            time: tidy_within(self.entry + t, self.entry + time),
        }
    }

    /// Takes up the pieces that begin at `time`.
    pub fn renew(&mut self, time: f64, near: f64) {
        let scope = self.scope(time);
        let piece = |(_, signal): &(Port, Signal)| match signal {
            Signal::Table(table) => Piece::of_table(table, scope.stay, near),
            Signal::Expression(expr) => Piece::Formula(expr.with_comparisons_at(&scope)),
            Signal::Ticks(_) => unreachable!("clocks are not fed"),
        };
        self.pieces = self.inputs.iter().map(piece).collect();
        self.clear_until = time;
    }

    /// How far a solver may go from `time` towards `target`: to the top of a pulse that it could otherwise step over.
    pub fn reach(&mut self, time: f64, target: f64, near: f64) -> f64 {
        if self.clear_until <= time + near {
            let first_pulse = |end: f64, piece: &Piece| {
                let Piece::Formula(expr) = piece else { return end };
                let top = pulse::within(expr, Interval::new(time - self.entered, end - self.entered), self.entry);
                top.map(|(t, _)| self.entered + t).filter(|&top| time + near < top && top < end - near).unwrap_or(end)
            };
            self.clear_until = self.pieces.iter().fold(target, first_pulse);
        }
        if self.clear_until < target - near { self.clear_until } else { target }
    }

    /// When the first line ends, and whether it jumps there.
    pub fn next_row(&self, near: f64) -> (f64, bool) {
        let ends = self.pieces.iter().filter_map(|piece| match piece {
            Piece::Line { times, ends_in_jump, .. } => Some((self.entered + times[1], *ends_in_jump)),
            Piece::Formula(_) => None,
        });
        let first = ends.clone().fold(f64::INFINITY, |first, (end, _)| first.min(end));
        (first, ends.into_iter().any(|(end, jumps)| jumps && end <= first + 2.0 * near))
    }

    #[inline]
    pub fn write(&self, time: f64, access: &mut Access) -> Result<(), CallError> {
        for ((port, _), piece) in self.inputs.iter().zip(&self.pieces) {
            let value = match *piece {
                Piece::Formula(ref expr) => expr.value(&self.scope(time)),
                Piece::Line { times: [start, end], values: [from, to], .. } => {
                    let share = ((time - self.entered - start) / (end - start)).max(0.0);
                    if share >= 1.0 - 1e-12 { to } else { from + share * (to - from) }
                }
            };
            access.write(port, &Value::Real(value))?;
        }
        Ok(())
    }

    pub fn indicator_count(&self) -> usize {
        self.comparisons.len()
    }

    /// For each comparison the gap between its sides, which is above 0 just where it holds.
    pub fn indicators(&self, time: f64, values: &mut [f64]) {
        for (comparison, value) in self.comparisons.iter().zip(values) {
            let Expr::Binary(op, a, b) = comparison else { continue };
            let scope = self.scope(time);
            let gap = b.value(&scope) - a.value(&scope);
            *value = if gap == 0.0 && *op == Binary::LessOrEqual { f64::MIN_POSITIVE } else { gap };
        }
    }
}
