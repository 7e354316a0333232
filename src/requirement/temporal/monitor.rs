//! The robustness of signal temporal logic at each sample of a run.
//!
//! A value is above zero just where the condition holds. So a comparison whose sides are equal gets a tiny value of
//! the right sign, and no zero.

use super::{Over, Temporal, Window, calculus, window};
use crate::base::HUGE;
use crate::requirement::{Binary, Columns, Depth, Expr, Scope, Unary};

const TIE: f64 = 1e-300;

/// What is assumed where a run does not tell. A negation turns all of it round.
#[derive(Clone, Copy)]
pub(crate) struct Stance {
    /// The robustness of anything past the run's end.
    beyond: f64,
    /// That of a comparison without a value, as of 0/0.
    undefined: f64,
    /// By what factor windows are changed to make the formula harder to meet.
    strictness: f64,
}

impl Stance {
    /// A formula is broken only if no continuation can mend it, and whatever is undefined may break it.
    pub const JUDGING: Self = Self { beyond: f64::INFINITY, undefined: f64::NEG_INFINITY, strictness: 1.0 };
    pub const LENIENT: Self = Self { undefined: f64::INFINITY, ..Self::JUDGING };
    /// A formula holds only where the run shows that.
    pub const SURE: Self = Self { beyond: f64::NEG_INFINITY, ..Self::JUDGING };

    pub fn stricter(self, strictness: f64) -> Self {
        Self { strictness, ..self }
    }

    /// For the parts of an operator. One that looks up to the horizon passes over the instants that the run does not
    /// decide: else the last sample alone would show that something lasts.
    pub(super) fn within(self, own: &Temporal) -> Self {
        match own.op {
            _ if own.window.to.is_some() => self,
            Over::Always => Self { beyond: f64::INFINITY, ..self },
            Over::Eventually | Over::Until => Self { beyond: f64::NEG_INFINITY, ..self },
            _ => self,
        }
    }

    pub fn negated(self) -> Self {
        Self { beyond: -self.beyond, undefined: -self.undefined, strictness: self.strictness.recip() }
    }
}

/// Comparisons, each with the size of its margins.
pub(crate) type Scales = std::sync::Arc<[(Expr, f64)]>;

/// One whole run.
pub(crate) struct Monitor<'m> {
    variable: &'m dyn Fn(usize) -> &'m [f64],
    initial: &'m [f64],
    pub(super) stay: &'m [f64],
    pub times: &'m [f64],
    /// For guiding a search: the size of each comparison's margins. Then `rise` and `fall` also give margins.
    scales: Option<Scales>,
}

/// How deep a robustness reaches into what is forbidden.
pub(crate) fn depth(robustness: f64) -> Depth {
    Depth { distance: if robustness.abs() <= TIE { 0.0 } else { -robustness }, inside: robustness < 0.0 }
}

fn combined(mut a: Vec<f64>, b: &[f64], pick: fn(f64, f64) -> f64) -> Vec<f64> {
    a.iter_mut().zip(b).for_each(|(a, &b)| *a = pick(*a, b));
    a
}

fn negated(mut values: Vec<f64>) -> Vec<f64> {
    values.iter_mut().for_each(|value| *value = -*value);
    values
}

impl<'m> Monitor<'m> {
    /// Over as many samples as there are `times`.
    pub fn new(variable: &'m dyn Fn(usize) -> &'m [f64], stay: &'m [f64], times: &'m [f64]) -> Self {
        Self { variable, initial: &[], stay: &stay[..times.len()], times, scales: None }
    }

    /// With the execution's initial values, for uncertain numbers.
    pub fn given(self, initial: &'m [f64]) -> Self {
        Self { initial, ..self }
    }

    pub fn guiding(self, scales: Scales) -> Self {
        Self { scales: Some(scales), ..self }
    }

    pub(super) fn values(&self, expr: &Expr) -> Vec<f64> {
        let columns: Columns<'_, _> =
            Scope { variable: |index| &(self.variable)(index)[..self.times.len()], stay: self.stay, time: self.times };
        expr.given(self.initial).column(self.times.len(), &columns).into_owned()
    }

    /// The values of a function, or 1 and 0 where an operator holds and does not.
    pub(in crate::requirement) fn function(&self, own: &Temporal) -> Vec<f64> {
        let (times, inner) = (self.times, || self.values(&own.parts[0]));
        let truths = |of: &dyn Fn(Stance) -> Vec<f64>| {
            let lenient = of(Stance { undefined: f64::INFINITY, ..Stance::SURE });
            let truth = |sure: f64, lenient: f64| {
                if (sure > 0.0) == (lenient > 0.0) { f64::from(sure > 0.0) } else { f64::NAN }
            };
            combined(of(Stance::SURE), &lenient, truth)
        };
        match own.op {
            Over::Integral => calculus::integral(times, &inner()),
            Over::Derivative => calculus::derivative(times, &inner()),
            Over::Delay => calculus::delay(times, &inner(), own.window.from),
            Over::Mean => calculus::mean(times, &inner(), own.window),
            Over::Rms => {
                let squares: Vec<_> = inner().iter().map(|value| value * value).collect();
                calculus::mean(times, &squares, own.window).iter().map(|mean| mean.sqrt()).collect()
            }
            Over::Deviation => calculus::deviation(times, &inner(), &self.values(&own.parts[1]), own.window.from),
            Over::TimeOf => {
                let first = truths(&|stance| self.robustness(&own.parts[0], stance))
                    .into_iter()
                    .zip(times)
                    .find(|own| own.0 != 0.0);
                vec![first.map_or(f64::INFINITY, |(truth, time)| truth * time); times.len()]
            }
            _ => truths(&|stance| self.operator(own, stance)),
        }
    }

    /// At each sample.
    pub fn robustness(&self, condition: &Expr, stance: Stance) -> Vec<f64> {
        let of = |part: &Expr| self.robustness(part, stance);
        let not = |part: &Expr| negated(self.robustness(part, stance.negated()));
        match condition {
            Expr::Unary(Unary::Not, inner) => not(inner),
            Expr::Binary(Binary::And, a, b) => combined(of(a), &of(b), f64::min),
            Expr::Binary(Binary::Or, a, b) => combined(of(a), &of(b), f64::max),
            Expr::Binary(Binary::Implies, a, b) => combined(not(a), &of(b), f64::max),
            Expr::Temporal(own) if own.op.gives_condition() => self.operator(own, stance),
            _ => self.comparison(condition, stance),
        }
    }

    fn comparison(&self, condition: &Expr, stance: Stance) -> Vec<f64> {
        let (mut gaps, if_equal) = match condition {
            Expr::Binary(op @ (Binary::Less | Binary::LessOrEqual | Binary::Equal), a, b) => {
                let gap = match op {
                    Binary::Equal => |a: f64, b: f64| if a == b { 0.0 } else { -(b - a).abs() },
                    _ => |a: f64, b: f64| if a == b { 0.0 } else { b - a },
                };
                (combined(self.values(a), &self.values(b), gap), if *op == Binary::Less { -TIE } else { TIE })
            }
            truth => (self.values(truth).iter().map(|value| value - 0.5).collect(), -TIE),
        };
        // A comparison of clocks only selects instants. An infinite value of a variable is still a measurement.
        let is_measured = |part: &Expr| matches!(part, Expr::Temporal(_) | Expr::Reference(_));
        let only_selects = !condition.reads_variables() && !condition.any(&mut |part| is_measured(part));
        let own = self.scales.iter().flat_map(|scales| scales.iter()).find(|(own, _)| own == condition);
        let scale = own.map_or(1.0, |(_, scale)| *scale);
        for gap in &mut gaps {
            let own = if gap.abs() <= TIE { if_equal } else { (*gap / scale).clamp(-f64::MAX, f64::MAX) };
            *gap = match own {
                _ if own.is_nan() => stance.undefined,
                _ if only_selects => f64::INFINITY.copysign(own),
                _ => own,
            };
        }
        gaps
    }

    pub(super) fn window(own: &Temporal, stance: Stance) -> Window {
        let Window { from, to } = own.window;
        let is_universal = matches!(own.op, Over::Always | Over::Historically);
        let factor = if is_universal { stance.strictness } else { stance.strictness.recip() };
        Window { from, to: to.map(|to| if factor == 1.0 { to } else { from + factor * (to - from) }) }
    }

    fn operator(&self, own: &Temporal, stance: Stance) -> Vec<f64> {
        let (times, span) = (self.times, Self::window(own, stance));
        let part = |index: usize| {
            let mut values = self.robustness(&own.parts[index], stance.within(own));
            values.push(stance.beyond);
            values
        };
        match own.op {
            Over::Always => window::extremes(&part(0), window::ahead(times, span), 1.0),
            Over::Eventually => window::extremes(&part(0), window::ahead(times, span), -1.0),
            Over::Historically => window::extremes(&part(0), window::back(times, span), 1.0),
            Over::Once => window::extremes(&part(0), window::back(times, span), -1.0),
            Over::Until => {
                // It is met from the window's start with no bound, is met within the window, and holds up to its start.
                let (holding, mut met, windows) = (part(0), part(1), window::ahead(times, span));
                let in_time = window::extremes(&met, windows.iter().cloned(), -1.0);
                met[times.len()] = if span.to.is_some() { stance.beyond } else { f64::NEG_INFINITY };
                (0..times.len()).rev().for_each(|at| met[at] = met[at].max(holding[at].min(met[at + 1])));
                let before = windows.iter().enumerate().map(|(at, own)| at..own.start);
                let from_start: Vec<_> = windows.iter().map(|own| met[own.start]).collect();
                combined(combined(window::extremes(&holding, before, 1.0), &in_time, f64::min), &from_start, f64::min)
            }
            _ => self.edge(own, stance),
        }
    }

    /// Before the start a condition counts as false.
    fn edge(&self, own: &Temporal, stance: Stance) -> Vec<f64> {
        let (mut holds, mut fails) =
            (self.robustness(&own.parts[0], stance), negated(self.robustness(&own.parts[0], stance.negated())));
        let (before, now, at_first) = if own.op == Over::Rise {
            (&mut fails, &holds, f64::INFINITY)
        } else {
            (&mut holds, &fails, f64::NEG_INFINITY)
        };
        before.insert(0, at_first);
        let edge = |(&before, &now): (&f64, &f64)| match before.min(now) {
            // How near a run comes to the edge tells a search where to go. Once it is there, it only selects.
            margin if self.scales.is_some() && margin < 0.0 && margin > -HUGE => margin - 1.0,
            margin => f64::INFINITY.copysign(margin),
        };
        before.iter().zip(now).map(edge).collect()
    }
}
