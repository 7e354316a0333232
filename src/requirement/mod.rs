//! The requirement language: parse an expression, evaluate it on a run, bound it over a set.

mod bound;
mod clauses;
mod error;
mod expr;
mod formula;
mod guard;
mod judge;
mod limits;
mod parse;
mod reference;
mod ridge;
mod series;
mod signals;
mod temporal;
#[cfg(test)]
mod tests;
mod token;

pub use error::ExprError;
pub(crate) use expr::{Binary, Expr, Scope, Unary, Uncertain};
pub(crate) use formula::{Atom, Depth, Formula, Signal};
pub(crate) use guard::Knowledge;
pub(crate) use parse::{Names, parse_condition, parse_value};
pub(crate) use reference::Reference;
pub(crate) use ridge::Parts;
pub(crate) use series::{Columns, Undefined};
pub(crate) use signals::{Definition, Signals};
pub(crate) use temporal::{Monitor, Over, Scales, Stance, Story, robustness_depth};
pub(crate) use token::spelled;

/// When a condition must hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Always,
    Never,
    /// At time 0.
    Holds,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Always, Self::Never, Self::Holds];

    pub fn word(self) -> &'static str {
        match self {
            Self::Always => "always",
            Self::Never => "never",
            Self::Holds => "holds",
        }
    }
}

/// A requirement as it was stated.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub name: String,
    pub written: String,
    pub condition: Expr,
    pub kind: Kind,
    /// The modes in which it applies; `None` for all.
    pub modes: Option<Vec<String>>,
}

impl Statement {
    /// Whether it is judged on whole runs, and not sample by sample.
    pub fn is_temporal(&self) -> bool {
        self.kind == Kind::Holds || self.condition.is_temporal()
    }

    /// As in `always x < 2 in cruise`.
    pub fn text(&self) -> String {
        let modes = self.modes.as_ref().map(|modes| format!(", in {}", modes.join(", "))).unwrap_or_default();
        format!("{} {}{modes}", self.kind.word(), self.written)
    }
}

/// A requirement, ready to be checked.
#[derive(Clone, Debug)]
pub(crate) struct Requirement {
    pub statement: Statement,
    /// Empty for a temporal requirement, which no tube can clear: only a bound on whole runs does.
    pub unsafe_set: Formula,
    /// For a temporal requirement, the comparisons that are plotted.
    compared: Vec<Formula>,
    pub is_temporal: bool,
}

impl Requirement {
    pub fn applies_in(&self, mode: &str) -> bool {
        self.statement.modes.as_ref().is_none_or(|modes| modes.iter().any(|listed| listed == mode))
    }
}

/// Compiles requirements over `variables` variables. Adds the compared expressions that are not plain variables to
/// `derived`, whose expression `i` is column `variables + i` of a run.
pub(crate) fn compile(statements: Vec<Statement>, variables: usize, derived: &mut Vec<Expr>) -> Vec<Requirement> {
    let mut compile_one = |statement: Statement| {
        let (has_margin, is_temporal) = (statement.condition.reads_variables(), statement.is_temporal());
        let mut signal = |expr| match expr {
            Expr::Variable(index) => Signal::Column(index),
            expr if (has_margin || is_temporal) && !expr.reads_variables() => Signal::Clock(expr),
            expr => {
                let index = derived.iter().position(|known| *known == expr).unwrap_or(derived.len());
                if index == derived.len() {
                    derived.push(expr);
                }
                Signal::Column(variables + index)
            }
        };
        if !is_temporal {
            let unsafe_set = Formula::new(&statement.condition, statement.kind == Kind::Never, &mut signal);
            return Requirement { statement, unsafe_set, compared: Vec::new(), is_temporal };
        }
        let plotted = statement.condition.all_comparisons().into_iter().filter(|own| !own.reads_ahead());
        let compared = plotted.map(|own| Formula::new(own, true, &mut signal)).collect();
        Requirement { statement, unsafe_set: Formula::Any(Vec::new()), compared, is_temporal }
    };
    statements.into_iter().map(&mut compile_one).collect()
}
