//! Values and signals that depend on an execution's numbers, and are settled only when it runs.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Signal, Source, Table};
use crate::fmi::Value;
use crate::requirement::{Expr, Scope};
use crate::simulate::{Varying, tidy};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Open {
    /// Of uncertain numbers, and perhaps of `t` and `time`.
    Formula(Expr),
    /// With the visit's inputs that are its choices.
    Varying { shape: Varying, choices: Range<usize>, is_real: bool },
    /// A table times one of the visit's inputs, plus the next.
    Scaled { table: Table, scale: usize },
}

impl Open {
    pub fn changes_in_time(&self) -> bool {
        !matches!(self, Self::Formula(expr) if !expr.any(&mut |part| matches!(part, Expr::Stay | Expr::Time)))
    }

    pub fn settled(&self, initial: &[f64], inputs: &[f64]) -> Source {
        let table = match self {
            Self::Formula(expr) if self.changes_in_time() => {
                return Source::Signal(Signal::Expression(expr.given(initial)));
            }
            Self::Formula(expr) => {
                return Source::Value(Value::Real(expr.given(initial).value(&Scope {
                    variable: |_| f64::NAN,
                    stay: 0.0,
                    time: 0.0,
                })));
            }
            Self::Varying { shape, choices, is_real } => {
                let value =
                    |value: f64| if *is_real { Value::Real(value) } else { Value::Integer(value.round() as i128) };
                let times = (0..choices.len()).map(|piece| tidy(piece as f64 * shape.every)).collect();
                let values = shape.values(&inputs[choices.clone()]).into_iter().map(value).collect();
                Table { times, values, interpolate: shape.is_joined }
            }
            Self::Scaled { table, scale } => {
                let value = |value: &Value| Value::Real(inputs[*scale] * value.sample() + inputs[scale + 1]);
                Table { times: table.times.clone(), values: table.values.iter().map(value).collect(), ..*table }
            }
        };
        Source::Signal(Signal::Table(table))
    }
}
