//! The unsafe set of a requirement, as `and` and `or` over thresholds on signals.

use super::expr::{Binary, Expr, Scope, Unary};
use crate::base::{HUGE, Interval};

/// `abs`, `min` and `max` are opened up only while a formula has fewer comparisons than this.
const MOST_ATOMS: usize = 256;

/// What a threshold applies to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Signal {
    /// A column of the run: a variable, or an expression that is learned like one.
    Column(usize),
    /// An expression of `t` and `time` alone. It only says when the rest applies, and so stays out
    /// of the margin, which keeps the units of the other comparisons.
    Clock(Expr),
}

impl Signal {
    /// The signal's range, given that of each column and of the clocks.
    pub fn bound(&self, scope: &Scope<impl Fn(usize) -> Interval, Interval>) -> Interval {
        match self {
            Self::Column(column) => (scope.variable)(*column),
            Self::Clock(clock) => clock.bound(scope),
        }
    }
}

/// `sign * (signal - limit) > 0`, or `>= 0`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Atom {
    pub signal: Signal,
    pub sign: f64,
    pub limit: f64,
    pub strict: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Formula {
    Atom(Atom),
    All(Vec<Formula>),
    Any(Vec<Formula>),
}

/// How deep a point or a set reaches into the unsafe set. Ordered from safe to unsafe.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Depth {
    /// Minus the margin.
    pub distance: f64,
    /// Whether the unsafe set is reached. This settles a distance of exactly 0.
    pub inside: bool,
}

impl Depth {
    pub const NEVER: Self = Self { distance: f64::NEG_INFINITY, inside: false };
    pub const ALWAYS: Self = Self { distance: f64::INFINITY, inside: true };

    pub fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    /// Whether it is a distance that can be calculated with.
    pub fn is_finite(self) -> bool {
        self.distance.abs() < HUGE
    }

    pub fn margin(self) -> f64 {
        0.0 - self.distance
    }
}

impl Atom {
    /// An undefined value counts as `undefined`.
    pub fn depth(&self, value: f64, undefined: Depth) -> Depth {
        let distance = self.sign * (value - self.limit);
        let inside = distance > 0.0 || (distance == 0.0 && !self.strict);
        match self.signal {
            _ if distance.is_nan() => undefined,
            Signal::Clock(_) if inside => Depth::ALWAYS,
            Signal::Clock(_) => Depth::NEVER,
            // An infinite value still counts as a measurement.
            Signal::Column(_) => Depth { distance: distance.max(-f64::MAX), inside },
        }
    }

    /// The greatest depth over a range of the signal.
    pub fn deepest(&self, range: Interval) -> Depth {
        self.depth(if self.sign > 0.0 { range.hi } else { range.lo }, Depth::ALWAYS)
    }

    /// Whether the comparison is true for part of the range and false for another.
    pub fn is_undecided(&self, range: Interval) -> bool {
        self.depth(range.lo, Depth::ALWAYS).inside != self.depth(range.hi, Depth::NEVER).inside
    }
}

impl Formula {
    /// The set in which `condition` is `truth`. `signal` says where each compared expression is found.
    pub fn new(condition: &Expr, truth: bool, signal: &mut dyn FnMut(Expr) -> Signal) -> Self {
        Builder { signal, atoms: 0 }.condition(condition, truth)
    }

    /// The depth of the formula, from that of each comparison.
    pub fn depth(&self, of: &impl Fn(&Atom) -> Depth) -> Depth {
        match self {
            Self::Atom(atom) => of(atom),
            Self::All(parts) => parts.iter().fold(Depth::ALWAYS, |depth, part| depth.min(part.depth(of))),
            Self::Any(parts) => parts.iter().fold(Depth::NEVER, |depth, part| depth.max(part.depth(of))),
        }
    }

    pub fn atoms(&self) -> Vec<&Atom> {
        match self {
            Self::Atom(atom) => vec![atom],
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::atoms).collect(),
        }
    }

    /// The same with each comparison replaced by an `other`.
    pub fn with_atoms(&self, other: &mut impl FnMut(&Atom) -> Atom) -> Self {
        match self {
            Self::Atom(atom) => Self::Atom(other(atom)),
            Self::All(parts) => Self::All(parts.iter().map(|part| part.with_atoms(other)).collect()),
            Self::Any(parts) => Self::Any(parts.iter().map(|part| part.with_atoms(other)).collect()),
        }
    }

    /// The formula as alternatives that are each a conjunction; `None` if there are more than `most`.
    pub fn terms(&self, most: usize) -> Option<Vec<Vec<&Atom>>> {
        let (parts, mut terms) = match self {
            Self::Atom(atom) => return Some(vec![vec![atom]]),
            Self::All(parts) => (parts, vec![Vec::new()]),
            Self::Any(parts) => (parts, Vec::new()),
        };
        for part in parts {
            let more = part.terms(most)?;
            if matches!(self, Self::Any(_)) {
                terms.extend(more);
            } else {
                terms =
                    terms.iter().flat_map(|term| more.iter().map(move |other| [&term[..], other].concat())).collect();
            }
            if terms.len() > most {
                return None;
            }
        }
        Some(terms)
    }

    fn pair(both: bool, a: Self, b: Self) -> Self {
        let mut parts = Vec::new();
        for part in [a, b] {
            match (part, both) {
                (Self::All(inner), true) | (Self::Any(inner), false) => parts.extend(inner),
                (part, _) => parts.push(part),
            }
        }
        if both { Self::All(parts) } else { Self::Any(parts) }
    }
}

struct Builder<'a> {
    signal: &'a mut dyn FnMut(Expr) -> Signal,
    atoms: usize,
}

impl Builder<'_> {
    fn condition(&mut self, condition: &Expr, truth: bool) -> Formula {
        match condition {
            Expr::Unary(Unary::Not, inner) => self.condition(inner, !truth),
            Expr::Binary(op @ (Binary::And | Binary::Or), a, b) => {
                Formula::pair((*op == Binary::And) == truth, self.condition(a, truth), self.condition(b, truth))
            }
            Expr::Binary(Binary::Implies, a, b) => {
                Formula::pair(!truth, self.condition(a, !truth), self.condition(b, truth))
            }
            Expr::Binary(op @ (Binary::Less | Binary::LessOrEqual), a, b) => {
                let strict = (*op == Binary::Less) == truth;
                if truth { self.above(b, a, strict) } else { self.above(a, b, strict) }
            }
            Expr::Binary(Binary::Equal, a, b) => {
                Formula::pair(truth, self.above(a, b, !truth), self.above(b, a, !truth))
            }
            boolean if truth => self.above(boolean, &Expr::Number(0.5), true),
            boolean => self.above(&Expr::Number(0.5), boolean, true),
        }
    }

    /// `high > low`, or `>=`. A kink would spoil a learned model, so `abs`, `min` and `max` at the top
    /// of a side become `and` and `or` over their smooth arguments. The margin stays the same.
    fn above(&mut self, high: &Expr, low: &Expr, strict: bool) -> Formula {
        self.atoms += 1;
        if self.atoms < MOST_ATOMS {
            if let Some((is_max, a, b)) = extremum(high) {
                return Formula::pair(!is_max, self.above(&a, low, strict), self.above(&b, low, strict));
            }
            if let Some((is_max, a, b)) = extremum(low) {
                return Formula::pair(is_max, self.above(high, &a, strict), self.above(high, &b, strict));
            }
        }
        let (mut signal, mut sign, mut limit) = match (high, low) {
            (_, Expr::Number(limit)) => (high.clone(), 1.0, *limit),
            (Expr::Number(limit), _) => (low.clone(), -1.0, *limit),
            _ => (Expr::binary(Binary::Subtract, high.clone(), low.clone()), 1.0, 0.0),
        };
        while let Expr::Unary(Unary::Negate, inner) = signal {
            (signal, sign, limit) = (*inner, -sign, -limit);
        }
        Formula::Atom(Atom { signal: (self.signal)(signal), sign, limit, strict })
    }
}

/// Whether `expr` is a maximum or a minimum, and of what.
fn extremum(expr: &Expr) -> Option<(bool, Expr, Expr)> {
    match expr {
        Expr::Unary(Unary::Abs, x) => Some((true, (**x).clone(), Expr::unary(Unary::Negate, (**x).clone()))),
        Expr::Binary(op @ (Binary::Min | Binary::Max), a, b) => {
            Some((*op == Binary::Max, (**a).clone(), (**b).clone()))
        }
        _ => None,
    }
}
