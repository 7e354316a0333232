//! The units of variables, of what requirements compare, and of their margins.

use super::Scenario;
use crate::requirement::{Binary, Expr, Over, Requirement, Unary};

impl Scenario {
    pub fn unit(&self, variable: &str) -> Option<&str> {
        self.models.lookup(variable)?.variable.unit.as_deref().filter(|unit| !["", "1", "-"].contains(unit))
    }

    /// That of a variable or a compared expression.
    pub fn column_unit(&self, column: usize) -> Option<String> {
        match column.checked_sub(self.problem.outline.variables.len()) {
            Some(derived) => self.unit_of(&self.problem.derived[derived]),
            None => self.unit_of(&Expr::Variable(column)),
        }
    }

    /// A margin has a unit only if all that the requirement compares has the same one.
    pub fn margin_unit(&self, requirement: &Requirement) -> Option<String> {
        let of_comparison =
            |own: &Expr| own.parts().into_iter().find_map(|side| self.unit_of(side)).filter(|_| own.is_comparison());
        let counted = requirement.statement.condition.comparisons().into_iter().filter(|own| own.reads_variables());
        let units: Vec<_> = if requirement.is_temporal {
            counted.map(of_comparison).collect()
        } else {
            requirement.columns().into_iter().map(|column| self.column_unit(column)).collect()
        };
        let mut units = units.into_iter();
        let first = units.next()??;
        units.all(|unit| unit.as_ref() == Some(&first)).then_some(first)
    }

    /// A factor may convert to another unit, as 3.6 does, so a product with a number has none.
    fn unit_of(&self, expr: &Expr) -> Option<String> {
        let grouped = |unit: String| if unit.contains(['/', '.', '*', ' ']) { format!("({unit})") } else { unit };
        match expr {
            Expr::Variable(index) => self.unit(&self.problem.outline.variables[*index]).map(String::from),
            Expr::Stay | Expr::Time => Some("s".into()),
            Expr::Unary(Unary::Abs | Unary::Negate, inner) => self.unit_of(inner),
            Expr::Binary(Binary::Add | Binary::Subtract | Binary::Min | Binary::Max, a, b) => match (&**a, &**b) {
                (Expr::Number(_) | Expr::Reference(_) | Expr::Uncertain(_), other)
                | (other, Expr::Number(_) | Expr::Reference(_) | Expr::Uncertain(_)) => self.unit_of(other),
                _ => self.unit_of(a).filter(|first| self.unit_of(b).as_ref() == Some(first)),
            },
            Expr::Binary(Binary::Divide, a, b) => match (self.unit_of(a)?, self.unit_of(b)?) {
                (above, below) if above == below => None,
                (above, below) if below == format!("{above}/s") => Some("s".into()),
                (above, below) => Some(format!("{}/{}", grouped(above), grouped(below))),
            },
            Expr::Temporal(own) => match (own.op, self.unit_of(&own.parts[0])) {
                (Over::TimeOf, _) => Some("s".into()),
                (Over::Derivative, Some(unit)) => Some(format!("{}/s", grouped(unit))),
                (Over::Integral, Some(unit)) => {
                    Some(unit.strip_suffix("/s").map_or(format!("{} s", grouped(unit.clone())), String::from))
                }
                (Over::Delay | Over::Deviation | Over::Mean | Over::Rms, unit) => unit,
                _ => None,
            },
            _ => None,
        }
    }
}
