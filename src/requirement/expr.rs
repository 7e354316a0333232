//! Expression trees, and their values at a point and along a run.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::reference::Reference;
use super::temporal::{Monitor, Over, Temporal};
use crate::base::words;

/// An arithmetic expression. Truth is 1 and falsehood 0, so `0.2 * (t < 5)` is a pulse.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Expr {
    Number(f64),
    Variable(usize),
    /// `t`: time since entering the vertex.
    Stay,
    /// `time`: time since the start.
    Time,
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    /// It has values only along a whole run.
    Temporal(Box<Temporal>),
    Reference(Arc<Reference>),
    /// It has a value once an execution is [given](Self::given).
    Uncertain(Box<Uncertain>),
}

/// One of an execution's initial values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Uncertain {
    pub name: String,
    pub index: usize,
    pub range: crate::base::Interval,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Unary {
    Negate,
    Not,
    Abs,
    Sqrt,
    Sin,
    Cos,
    Exp,
    Log,
    Tan,
    Atan,
    Tanh,
    Floor,
    Sign,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Less,
    LessOrEqual,
    Equal,
    And,
    Or,
    Implies,
    Atan2,
}

/// What an expression reads: one item for a point or a box, or one column for a run.
#[derive(Clone, Copy)]
pub(crate) struct Scope<V, C> {
    pub variable: V,
    pub stay: C,
    pub time: C,
}

impl Unary {
    pub(super) const FUNCTIONS: [Self; 11] = [
        Self::Abs,
        Self::Sqrt,
        Self::Sin,
        Self::Cos,
        Self::Exp,
        Self::Log,
        Self::Tan,
        Self::Atan,
        Self::Tanh,
        Self::Floor,
        Self::Sign,
    ];

    #[inline]
    pub(super) fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Not => 1.0 - x,
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Tan => x.tan(),
            Self::Atan => x.atan(),
            Self::Tanh => x.tanh(),
            Self::Floor => x.floor(),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Negate => "-",
            Self::Not => "not ",
            Self::Abs => "abs",
            Self::Sqrt => "sqrt",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Tan => "tan",
            Self::Atan => "atan",
            Self::Tanh => "tanh",
            Self::Floor => "floor",
            Self::Sign => "sign",
        }
    }
}

impl Binary {
    /// NaN passes through every operation, so that an undefined value is never taken for a safe one.
    #[inline]
    fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Power if b == 2.0 => a * a,
            Self::Power => a.powf(b),
            Self::Min | Self::And => a.min(b),
            Self::Max | Self::Or => a.max(b),
            Self::Implies => (1.0 - a).max(b),
            Self::Atan2 => a.atan2(b),
            Self::Less => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
        }
    }

    /// The symbol, and how tightly it binds; 0 for a function.
    fn notation(self) -> (&'static str, u8) {
        match self {
            Self::Min => ("min", 0),
            Self::Max => ("max", 0),
            Self::Atan2 => ("atan2", 0),
            Self::Implies => ("implies", 1),
            Self::Or => ("or", 1),
            Self::And => ("and", 2),
            Self::Less => ("<", 3),
            Self::LessOrEqual => ("<=", 3),
            Self::Equal => ("==", 3),
            Self::Add => ("+", 4),
            Self::Subtract => ("-", 4),
            Self::Multiply => ("*", 5),
            Self::Divide => ("/", 5),
            Self::Power => ("^", 6),
        }
    }
}

impl Expr {
    /// `op(x)`, worked out at once if `x` is a number.
    pub fn unary(op: Unary, x: Self) -> Self {
        match x {
            Self::Number(x) if op != Unary::Not => Self::Number(op.apply(x)),
            x => Self::Unary(op, Box::new(x)),
        }
    }

    /// `a op b`, worked out at once if it is arithmetic on numbers.
    pub fn binary(op: Binary, a: Self, b: Self) -> Self {
        match (a, b) {
            (Self::Number(a), Self::Number(b)) if !matches!(op.notation().1, 1..=3) => Self::Number(op.apply(a, b)),
            (a, b) => Self::Binary(op, Box::new(a), Box::new(b)),
        }
    }

    /// What it is directly made of.
    pub fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Unary(_, x) => vec![x],
            Self::Binary(_, a, b) => vec![a, b],
            Self::Temporal(own) => own.parts.iter().collect(),
            _ => Vec::new(),
        }
    }

    /// The same, with each part that `other` gives a stand-in for replaced by that.
    pub fn replacing(&self, other: &dyn Fn(&Self) -> Option<Self>) -> Self {
        other(self).unwrap_or_else(|| match self {
            Self::Unary(op, x) => Self::unary(*op, x.replacing(other)),
            Self::Binary(op, a, b) => Self::binary(*op, a.replacing(other), b.replacing(other)),
            Self::Temporal(own) => {
                let parts = own.parts.iter().map(|part| part.replacing(other)).collect();
                Self::Temporal(Box::new(Temporal { parts, ..**own }))
            }
            _ => self.clone(),
        })
    }

    /// With its uncertain numbers as an execution has them.
    pub fn given(&self, initial: &[f64]) -> Self {
        self.replacing(&|part| match part {
            Self::Uncertain(own) => initial.get(own.index).copied().map(Self::Number),
            _ => None,
        })
    }

    /// Whether this or any part of it passes `test`.
    pub fn any(&self, test: &mut impl FnMut(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::Unary(_, x) => x.any(test),
                Self::Binary(_, a, b) => a.any(test) || b.any(test),
                Self::Temporal(own) => own.parts.iter().any(|part| part.any(test)),
                _ => false,
            }
    }

    pub fn reads_variables(&self) -> bool {
        self.any(&mut |part| matches!(part, Self::Variable(_) | Self::Uncertain(_)))
    }

    pub fn reads(&self, variable: usize) -> bool {
        self.any(&mut |part| *part == Self::Variable(variable))
    }

    pub fn reads_time(&self) -> bool {
        self.any(&mut |part| matches!(part, Self::Time | Self::Temporal(_) | Self::Reference(_)))
    }

    pub fn is_comparison(&self) -> bool {
        matches!(self, Self::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal, ..))
    }

    /// The expression with each comparison fixed at its value at one point.
    pub fn with_comparisons_at(&self, scope: &Scope<impl Fn(usize) -> f64, f64>) -> Self {
        self.replacing(&|part| part.is_comparison().then(|| Self::Number(part.value(scope))))
    }

    /// The value at one point.
    pub fn value(&self, scope: &Scope<impl Fn(usize) -> f64, f64>) -> f64 {
        match self {
            Self::Number(value) => *value,
            Self::Variable(index) => (scope.variable)(*index),
            Self::Stay => scope.stay,
            Self::Time => scope.time,
            Self::Unary(op, x) => op.apply(x.value(scope)),
            Self::Binary(op, a, b) => op.apply(a.value(scope), b.value(scope)),
            Self::Reference(own) => own.at(scope.time),
            Self::Temporal(_) | Self::Uncertain(_) => f64::NAN,
        }
    }

    /// The values at `length` points. The tree is walked once, and each operation is one tight loop.
    pub fn column<'a>(&self, length: usize, scope: &Scope<impl Fn(usize) -> &'a [f64], &'a [f64]>) -> Cow<'a, [f64]> {
        fn zip(a: &[f64], b: &[f64], op: impl Fn(f64, f64) -> f64) -> Vec<f64> {
            a.iter().zip(b).map(|(&a, &b)| op(a, b)).collect()
        }
        match self {
            Self::Number(value) => vec![*value; length].into(),
            Self::Variable(index) => (scope.variable)(*index).into(),
            Self::Uncertain(_) => vec![f64::NAN; length].into(),
            Self::Stay => scope.stay.into(),
            Self::Time => scope.time.into(),
            Self::Reference(own) => scope.time.iter().map(|&time| own.at(time)).collect(),
            Self::Temporal(own) => {
                Monitor::new(&|index| (scope.variable)(index), scope.stay, scope.time).function(own).into()
            }
            Self::Unary(op, x) => x.column(length, scope).iter().map(|&x| op.apply(x)).collect(),
            Self::Binary(op, a, b) => {
                let (a, b) = (a.column(length, scope), b.column(length, scope));
                Cow::Owned(match op {
                    Binary::Add => zip(&a, &b, |a, b| a + b),
                    Binary::Subtract => zip(&a, &b, |a, b| a - b),
                    Binary::Multiply => zip(&a, &b, |a, b| a * b),
                    _ => zip(&a, &b, |a, b| op.apply(a, b)),
                })
            }
        }
    }

    /// The expression as a user would write it, given the variables' names.
    pub fn text(&self, names: &[String]) -> String {
        self.text_within(names, 0)
    }

    fn text_within(&self, names: &[String], outer: u8) -> String {
        let bracket = |binds: u8, text: String| if binds < outer { format!("({text})") } else { text };
        match self {
            Self::Number(value) => words::exact(*value),
            Self::Variable(index) => names[*index].clone(),
            Self::Stay => "t".into(),
            Self::Time => "time".into(),
            Self::Reference(own) => own.name.clone(),
            Self::Uncertain(own) => own.name.clone(),
            Self::Temporal(own) => bracket(if own.op == Over::Until { 0 } else { u8::MAX }, own.text(names)),
            Self::Unary(op @ (Unary::Negate | Unary::Not), x) => {
                bracket(4, format!("{}{}", op.name(), x.text_within(names, 6)))
            }
            Self::Unary(op, x) => format!("{}({})", op.name(), x.text(names)),
            Self::Binary(op, a, b) => match op.notation() {
                (name, 0) => format!("{name}({}, {})", a.text(names), b.text(names)),
                (symbol, _) if *op == Binary::Implies => {
                    bracket(0, format!("{} {symbol} {}", a.text_within(names, 1), b.text_within(names, 1)))
                }
                // A limit reads better on the right.
                (symbol @ ("<" | "<="), binds) if matches!(**a, Self::Number(_)) => {
                    let (left, turned) = (b.text_within(names, binds + 1), symbol.replace('<', ">"));
                    bracket(binds, format!("{left} {turned} {}", a.text(names)))
                }
                (symbol, binds) => {
                    let left = a.text_within(names, binds + u8::from(*op == Binary::Power));
                    bracket(binds, format!("{left} {symbol} {}", b.text_within(names, binds + 1)))
                }
            },
        }
    }
}
