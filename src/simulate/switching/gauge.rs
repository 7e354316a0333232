//! The guards of a vertex, taken apart into comparisons.

use super::Machine;
use crate::base::HUGE;
use crate::requirement::{Binary, Expr, Formula, Scope, Signal, Unary};

/// One comparison. Its gap is above 0 where it holds.
#[derive(Clone, Debug)]
pub(crate) struct Gauge {
    expr: Expr,
    sign: f64,
    limit: f64,
    pub(super) is_strict: bool,
    /// Whether what it reads may change between events.
    pub(super) is_continuous: bool,
}

/// `and` and `or` over gauges, by their indices.
pub(super) enum Test {
    Gauge(usize),
    All(Vec<Test>),
    Any(Vec<Test>),
}

pub(super) struct Panel {
    pub gauges: Vec<Gauge>,
    /// Each with its edge.
    pub tests: Vec<(usize, Test)>,
    /// Each changes by more than a half where a compared expression jumps although its variables do not.
    pub branches: Vec<Expr>,
}

impl Gauge {
    pub fn gap(&self, scope: &Scope<impl Fn(usize) -> f64, f64>) -> f64 {
        (self.sign * (self.expr.value(scope) - self.limit)).clamp(-HUGE, HUGE)
    }

    /// `None` if it has no value.
    pub fn holds(&self, gap: f64) -> Option<bool> {
        (!gap.is_nan()).then_some(gap > 0.0 || (gap == 0.0 && !self.is_strict))
    }

    pub fn reads(&self, variable: usize) -> bool {
        self.expr.reads(variable)
    }

    /// Whether it is known beforehand when it holds.
    pub(super) fn is_foreseen(&self) -> bool {
        matches!(self.expr, Expr::Stay | Expr::Time | Expr::Number(_))
    }

    /// If it compares a clock with a number: the time at which they meet, in a visit that began at `entry`.
    pub(super) fn instant(&self, entry: f64) -> Option<f64> {
        match self.expr {
            Expr::Stay => Some(self.limit),
            Expr::Time => Some(self.limit - entry),
            _ => None,
        }
    }

    /// Whether a gap comes from a whole number.
    pub(super) fn is_whole(&self, gap: f64) -> bool {
        (self.sign * gap + self.limit).fract() == 0.0
    }

    /// `t > 1` has no first instant, so it holds from 1 on. But `t > 0` keeps a guard from firing on entry, by a `moment`.
    fn close(&mut self, moment: f64) {
        if self.is_strict && self.sign > 0.0 && self.instant(0.0).is_some() {
            (self.is_strict, self.limit) = (false, if self.limit == 0.0 { moment } else { self.limit });
        }
    }
}

impl Test {
    /// `None` if that hangs on a gauge which has no value.
    pub fn holds(&self, gauge: &impl Fn(usize) -> Option<bool>) -> Option<bool> {
        let (parts, decisive) = match self {
            Self::Gauge(index) => return gauge(*index),
            Self::All(parts) => (parts, false),
            Self::Any(parts) => (parts, true),
        };
        let mut others = Some(!decisive);
        for part in parts {
            match part.holds(gauge) {
                Some(truth) if truth == decisive => return Some(decisive),
                truth => others = others.and(truth),
            }
        }
        others
    }

    /// Minus what it lacks to hold. The parts of an `and` add up, so that each gives a search its slope.
    pub fn nearness(&self, gaps: &[f64]) -> f64 {
        match self {
            Self::Gauge(index) if gaps[*index].is_nan() => -HUGE,
            Self::Gauge(index) => gaps[*index].min(0.0),
            Self::All(parts) => parts.iter().map(|part| part.nearness(gaps)).sum::<f64>().max(-HUGE),
            Self::Any(parts) => parts.iter().map(|part| part.nearness(gaps)).fold(-HUGE, f64::max),
        }
    }
}

impl Panel {
    /// For an execution with these `initial` values. A `moment` is the shortest time that the model can step.
    pub fn of(
        (machine, vertex): (&Machine, usize),
        initial: &[f64],
        moment: f64,
        is_continuous: &dyn Fn(usize) -> bool,
    ) -> Self {
        let mut panel = Self { gauges: Vec::new(), tests: Vec::new(), branches: Vec::new() };
        for &edge in &machine.stations[vertex].guards {
            let Some(guard) = &machine.exits[edge].guard else { continue };
            let mut compared = Vec::new();
            let formula = Formula::new(&guard.given(initial), true, &mut |expr| {
                compared.push(expr);
                Signal::Column(compared.len() - 1)
            });
            let test = panel.add(&formula, &compared);
            panel.tests.push((edge, test));
            compared.iter().for_each(|expr| panel.watch_poles(expr));
        }
        let moves = |expr: &Expr| {
            expr.any(&mut |part| match part {
                Expr::Variable(variable) => is_continuous(*variable),
                part => matches!(part, Expr::Stay | Expr::Time | Expr::Reference(_)),
            })
        };
        panel.branches.retain(moves);
        for gauge in &mut panel.gauges {
            gauge.is_continuous = moves(&gauge.expr);
            if !machine.whole_steps {
                gauge.close(moment);
            }
        }
        panel
    }

    /// A quotient takes every large value as its divisor passes 0, so that gets a look on each side.
    fn watch_poles(&mut self, expr: &Expr) {
        expr.any(&mut |part| {
            self.branches.extend(match part {
                Expr::Binary(Binary::Divide, _, divisor) => Some(Expr::unary(Unary::Sign, (**divisor).clone())),
                Expr::Unary(Unary::Tan, angle) => {
                    Some(Expr::unary(Unary::Sign, Expr::unary(Unary::Cos, (**angle).clone())))
                }
                Expr::Binary(Binary::Atan2, ..) => {
                    Some(Expr::binary(Binary::Divide, part.clone(), Expr::Number(std::f64::consts::TAU)))
                }
                _ => None,
            });
            if let Expr::Binary(Binary::Divide, _, divisor) = part
                && divisor.reads_variables()
            {
                let gauge =
                    |sign| Gauge { expr: (**divisor).clone(), sign, limit: 0.0, is_strict: true, is_continuous: true };
                self.gauges.extend([1.0, -1.0].map(gauge));
            }
            false
        });
    }

    fn add(&mut self, formula: &Formula, compared: &[Expr]) -> Test {
        match formula {
            Formula::All(parts) => Test::All(parts.iter().map(|part| self.add(part, compared)).collect()),
            Formula::Any(parts) => Test::Any(parts.iter().map(|part| self.add(part, compared)).collect()),
            Formula::Atom(atom) => {
                let expr = match &atom.signal {
                    Signal::Column(index) => compared[*index].clone(),
                    Signal::Clock(expr) => expr.clone(),
                };
                let (sign, limit, is_strict) = (atom.sign, atom.limit, atom.strict);
                self.gauges.push(Gauge { expr, sign, limit, is_strict, is_continuous: true });
                Test::Gauge(self.gauges.len() - 1)
            }
        }
    }
}
