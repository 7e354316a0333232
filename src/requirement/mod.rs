//! The requirement language: parse an expression, evaluate it on a run, bound it over a set.

mod bound;
mod error;
mod expr;
mod formula;
mod guard;
mod limits;
mod parse;
mod series;
#[cfg(test)]
mod tests;
mod token;

pub use error::ExprError;
pub(crate) use expr::{Binary, Expr, Scope, Unary};
pub(crate) use formula::{Atom, Depth, Formula, Signal};
pub(crate) use guard::Knowledge;
pub(crate) use parse::{Names, parse_condition, parse_value};
pub(crate) use series::{Columns, Undefined};
pub(crate) use token::spelled;

/// A requirement as it was stated.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub name: String,
    pub written: String,
    pub condition: Expr,
    /// Whether the condition must always hold, or never.
    pub always: bool,
    /// The modes in which it applies; `None` for all.
    pub modes: Option<Vec<String>>,
}

impl Statement {
    /// As in `always x < 2 in cruise`.
    pub fn text(&self) -> String {
        let modes = self.modes.as_ref().map(|modes| format!(", in {}", modes.join(", "))).unwrap_or_default();
        format!("{} {}{modes}", if self.always { "always" } else { "never" }, self.written)
    }
}

/// A requirement, ready to be checked.
#[derive(Clone, Debug)]
pub(crate) struct Requirement {
    pub statement: Statement,
    pub unsafe_set: Formula,
}

impl Requirement {
    pub fn applies_in(&self, mode: &str) -> bool {
        self.statement.modes.as_ref().is_none_or(|modes| modes.iter().any(|listed| listed == mode))
    }
}

/// Compiles requirements over `variables` variables. Also gives the compared expressions that are
/// not plain variables: expression `i` is column `variables + i` of a run.
pub(crate) fn compile(statements: Vec<Statement>, variables: usize) -> (Vec<Requirement>, Vec<Expr>) {
    let mut derived: Vec<Expr> = Vec::new();
    let mut compile_one = |statement: Statement| {
        let has_margin = statement.condition.reads_variables();
        let unsafe_set = Formula::new(&statement.condition, !statement.always, &mut |expr| match expr {
            Expr::Variable(index) => Signal::Column(index),
            expr if has_margin && !expr.reads_variables() => Signal::Clock(expr),
            expr => {
                let index = derived.iter().position(|known| *known == expr).unwrap_or(derived.len());
                if index == derived.len() {
                    derived.push(expr);
                }
                Signal::Column(variables + index)
            }
        });
        Requirement { statement, unsafe_set }
    };
    (statements.into_iter().map(&mut compile_one).collect(), derived)
}
