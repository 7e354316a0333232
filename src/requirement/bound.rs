//! Interval arithmetic: a bound on an expression over a box.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::expr::{Binary, Expr, Scope, Unary};
use crate::base::Interval;

impl Expr {
    /// An interval that holds the value at every point of the box. Where the expression may be
    /// undefined it is the whole line, which clears no requirement.
    pub fn bound(&self, scope: &Scope<impl Fn(usize) -> Interval, Interval>) -> Interval {
        self.bound_knowing(scope, &|_| Interval::ALL)
    }

    /// The same, where the range of some parts is `known` better than from their own parts.
    pub(super) fn bound_knowing(
        &self,
        scope: &Scope<impl Fn(usize) -> Interval, Interval>,
        known: &impl Fn(&Self) -> Interval,
    ) -> Interval {
        self.defined_bound(scope, known).unwrap_or(Interval::ALL)
    }

    /// Rounding is monotonic, so the basic operations need no outward step: the same operation on a
    /// point inside rounds to a value inside.
    fn defined_bound(
        &self,
        scope: &Scope<impl Fn(usize) -> Interval, Interval>,
        known: &impl Fn(&Self) -> Interval,
    ) -> Option<Interval> {
        let part = |part: &Self| {
            let own = part.defined_bound(scope, known)?;
            Some(Some(own.meet(known(part))).filter(|both| !both.is_empty()).unwrap_or(own))
        };
        let bound = match self {
            Self::Number(value) => Interval::point(*value),
            Self::Variable(index) => (scope.variable)(*index),
            Self::Stay => scope.stay,
            Self::Time => scope.time,
            Self::Reference(own) => own.within(scope.time),
            Self::Uncertain(own) => own.range,
            Self::Temporal(_) => return None,
            Self::Unary(op, x) => unary(*op, part(x)?)?,
            Self::Binary(op, a, b) => binary(*op, part(a)?, part(b)?)?,
        };
        (bound.lo <= bound.hi).then_some(bound)
    }
}

fn unary(op: Unary, x: Interval) -> Option<Interval> {
    Some(match op {
        Unary::Negate => Interval::new(-x.hi, -x.lo),
        Unary::Not => Interval::new(1.0 - x.hi, 1.0 - x.lo),
        Unary::Abs => absolute(x),
        Unary::Sqrt if x.lo >= 0.0 => Interval::new(x.lo.sqrt(), x.hi.sqrt()),
        Unary::Log if x.lo >= 0.0 => outward(Interval::new(x.lo.ln(), x.hi.ln())),
        Unary::Sqrt | Unary::Log => return None,
        Unary::Exp => outward(Interval::new(x.lo.exp(), x.hi.exp())),
        Unary::Floor | Unary::Sign => Interval::new(op.apply(x.lo), op.apply(x.hi)),
        Unary::Atan | Unary::Tanh => outward(Interval::new(op.apply(x.lo), op.apply(x.hi))),
        Unary::Tan if x.width() < 3.0 && x.lo.tan() <= x.hi.tan() => outward(Interval::new(x.lo.tan(), x.hi.tan())),
        Unary::Tan if x.is_finite() => Interval::ALL,
        Unary::Tan => return None,
        Unary::Sin | Unary::Cos if !x.is_finite() => return None,
        Unary::Sin => wave(x, f64::sin, FRAC_PI_2),
        Unary::Cos => wave(x, f64::cos, 0.0),
    })
}

fn binary(op: Binary, a: Interval, b: Interval) -> Option<Interval> {
    let corners =
        |op: fn(f64, f64) -> f64| Interval::around([op(a.lo, b.lo), op(a.lo, b.hi), op(a.hi, b.lo), op(a.hi, b.hi)]);
    let truth = |surely: bool, possibly: bool| Interval::new(f64::from(surely), f64::from(possibly));
    // Sums and products of infinities may be NaN.
    let meet = |a: f64, b: f64| a.is_infinite() && a == b;
    Some(match op {
        Binary::Add if meet(a.hi, -b.lo) || meet(a.lo, -b.hi) => return None,
        Binary::Subtract if meet(a.hi, b.hi) || meet(a.lo, b.lo) => return None,
        Binary::Multiply if (!a.is_finite() && b.contains(0.0)) || (!b.is_finite() && a.contains(0.0)) => return None,
        Binary::Divide | Binary::Power if !b.is_finite() && (op == Binary::Power || !a.is_finite()) => return None,
        Binary::Add => a.plus(b),
        Binary::Subtract => Interval::new(a.lo - b.hi, a.hi - b.lo),
        Binary::Multiply => corners(|a, b| a * b),
        Binary::Divide if b.contains(0.0) => return None,
        Binary::Divide => corners(|a, b| a / b),
        Binary::Power => {
            let whole = b.width() == 0.0 && b.lo.fract() == 0.0;
            let through_zero = a.contains(0.0);
            if (a.lo < 0.0 && !whole) || (through_zero && b.lo < 0.0) {
                return None;
            }
            let ends = outward(corners(f64::powf));
            if through_zero { ends.hull(Interval::point(0.0)) } else { ends }
        }
        Binary::Min | Binary::And => Interval::new(a.lo.min(b.lo), a.hi.min(b.hi)),
        Binary::Max | Binary::Or => Interval::new(a.lo.max(b.lo), a.hi.max(b.hi)),
        Binary::Implies => Interval::new((1.0 - a.hi).max(b.lo), (1.0 - a.lo).max(b.hi)),
        // The angle jumps on the left half of the axis.
        Binary::Atan2 if a.contains(0.0) && b.lo <= 0.0 => Interval::new(-TAU / 2.0, TAU / 2.0),
        Binary::Atan2 => outward(corners(f64::atan2)),
        Binary::Less => truth(a.hi < b.lo, a.lo < b.hi),
        Binary::LessOrEqual => truth(a.hi <= b.lo, a.lo <= b.hi),
        Binary::Equal => truth(a.lo == b.hi && a.hi == b.lo, !a.meet(b).is_empty()),
    })
}

fn absolute(x: Interval) -> Interval {
    let nearest = if x.contains(0.0) { 0.0 } else { x.lo.abs().min(x.hi.abs()) };
    Interval::new(nearest, x.magnitude())
}

/// Allows for library functions, which are not exactly monotonic.
fn outward(x: Interval) -> Interval {
    let slack = 4.0 * f64::EPSILON;
    Interval::new(x.lo * (1.0 - slack.copysign(x.lo)), x.hi * (1.0 + slack.copysign(x.hi)))
}

/// The range of a sine wave whose crests lie at `crest + 2πk`.
fn wave(x: Interval, function: fn(f64) -> f64, crest: f64) -> Interval {
    let near = x.widened(1e-12 * x.magnitude());
    let passes = |phase: f64| ((near.lo - phase) / TAU).ceil() <= ((near.hi - phase) / TAU).floor();
    let ends = outward(Interval::around([function(x.lo), function(x.hi)]));
    Interval::new(if passes(crest + TAU / 2.0) { -1.0 } else { ends.lo }, if passes(crest) { 1.0 } else { ends.hi })
}
