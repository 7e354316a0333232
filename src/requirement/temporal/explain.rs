//! Tells why a formula fails at an instant: the trigger, the window, and the response that was missed.

use serde::{Deserialize, Serialize};

use super::{Monitor, Over, Stance, Temporal, window};
use crate::base::{Interval, words};
use crate::requirement::{Binary, Expr, Unary};

const MOST_LINES: usize = 8;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Story {
    pub lines: Vec<String>,
    /// When a premise held.
    pub trigger: Option<f64>,
    /// The innermost window in which the formula was missed.
    pub window: Option<Interval>,
}

struct Teller<'t, 'm> {
    monitor: &'t Monitor<'m>,
    name: &'t dyn Fn(&Expr) -> String,
    story: Story,
}

impl Story {
    /// Of a `condition` that should have had the `wanted` truth at a sample.
    pub fn of(
        monitor: &Monitor<'_>,
        condition: &Expr,
        wanted: bool,
        sample: usize,
        name: &dyn Fn(&Expr) -> String,
    ) -> Self {
        let mut teller = Teller { monitor, name, story: Self::default() };
        teller.tell(condition, wanted, sample);
        teller.story
    }
}

impl Teller<'_, '_> {
    /// How well a part has the `wanted` truth.
    fn margins(&self, part: &Expr, wanted: bool) -> Vec<f64> {
        self.margins_within(None, part, wanted)
    }

    fn margins_within(&self, operator: Option<&Temporal>, part: &Expr, wanted: bool) -> Vec<f64> {
        let (stance, sign) = if wanted { (Stance::LENIENT, 1.0) } else { (Stance::LENIENT.negated(), -1.0) };
        self.monitor
            .robustness(part, operator.map_or(stance, |own| stance.within(own)))
            .iter()
            .map(|value| sign * value)
            .collect()
    }

    fn at(&self, sample: usize) -> String {
        format!("{} s", words::number(self.monitor.times[sample]))
    }

    fn tell(&mut self, part: &Expr, wanted: bool, sample: usize) {
        match part {
            _ if self.story.lines.len() >= MOST_LINES => {}
            Expr::Unary(Unary::Not, inner) => self.tell(inner, !wanted, sample),
            Expr::Binary(op @ (Binary::And | Binary::Or | Binary::Implies), a, b) => {
                let parts = [(&**a, wanted != (*op == Binary::Implies)), (&**b, wanted)];
                if (*op == Binary::And) == wanted {
                    let [first, second] = parts.map(|(part, wanted)| self.margins(part, wanted)[sample]);
                    let (part, wanted) = parts[usize::from(second < first)];
                    return self.tell(part, wanted, sample);
                }
                if *op == Binary::Implies {
                    self.story.trigger.get_or_insert(self.monitor.times[sample]);
                }
                parts.into_iter().for_each(|(part, wanted)| self.tell(part, wanted, sample));
            }
            Expr::Temporal(own) if own.op.gives_condition() => self.tell_of_operator(own, wanted, sample),
            _ => {
                let (state, at) = (if wanted { "did not hold" } else { "held" }, self.at(sample));
                self.story.lines.push(format!(
                    "at {at}, `{}` {state}{}",
                    (self.name)(part),
                    self.values_in(part, sample)
                ));
            }
        }
    }

    /// As in " (`v` was 3)".
    fn values_in(&self, comparison: &Expr, sample: usize) -> String {
        let sides = comparison
            .parts()
            .into_iter()
            .filter(|side| comparison.is_comparison() && !matches!(side, Expr::Number(_)));
        let was = |side: &Expr| match self.monitor.values(side)[sample] {
            f64::INFINITY if side.reads_ahead() => "it never happened".into(),
            value => format!("`{}` was {}", (self.name)(side), words::number(value)),
        };
        Some(sides.map(was).collect::<Vec<_>>().join(", "))
            .filter(|all| !all.is_empty())
            .map_or(String::new(), |all| format!(" ({all})"))
    }

    fn tell_of_operator(&mut self, own: &Temporal, wanted: bool, sample: usize) {
        let (times, inner) = (self.monitor.times, &own.parts[own.parts.len() - 1]);
        let name = (self.name)(inner);
        if matches!(own.op, Over::Rise | Over::Fall) {
            let (verb, truth) = (if wanted { "did not become" } else { "became" }, own.op == Over::Rise);
            self.story.trigger = self.story.trigger.or((!wanted).then_some(times[sample]));
            return self.story.lines.push(format!("at {}, `{name}` {verb} {truth}", self.at(sample)));
        }
        let windows =
            if own.op.looks_ahead() { window::ahead(times, own.window) } else { window::back(times, own.window) };
        let mut samples = windows[sample].start..windows[sample].end.min(times.len());
        let (margins, mut cut) = (self.margins_within(Some(own), inner, wanted), None);
        if own.op == Over::Until && wanted {
            let holding = self.margins(&own.parts[0], true);
            cut = (sample..samples.end.saturating_sub(1)).find(|&at| holding[at] < 0.0);
            samples.end = cut.map_or(samples.end, |at| at + 1);
        }
        if !samples.is_empty() {
            let span = format!("from {} to {}", self.at(samples.start), self.at(samples.end - 1));
            let by_margin = |a: &usize, b: &usize| margins[*a].total_cmp(&margins[*b]);
            let is_trigger = !wanted && self.story.trigger == Some(times[sample]);
            if !is_trigger {
                self.story.window = Some(Interval::new(times[samples.start], times[samples.end - 1]));
            }
            if matches!(own.op, Over::Always | Over::Historically) == wanted {
                let worst = samples.min_by(by_margin).unwrap_or(sample);
                let should = if wanted { "should have held" } else { "held" };
                self.story
                    .lines
                    .push(format!("{span}, `{name}` {should} {}", if wanted { "throughout" } else { "at some time" }));
                self.tell(inner, wanted, worst);
            } else {
                let best = samples.rev().max_by(by_margin).unwrap_or(sample);
                let (state, values) =
                    (if wanted { "never held" } else { "held throughout" }, self.values_in(inner, best));
                let nearest =
                    if values.is_empty() { values } else { format!("; it was closest at {}{values}", self.at(best)) };
                self.story.lines.push(format!("{span}, `{name}` {state}{nearest}"));
                if wanted && matches!(inner, Expr::Temporal(inner) if inner.op.gives_condition()) {
                    self.tell(inner, wanted, best);
                }
            }
        }
        cut.into_iter().for_each(|at| self.tell(&own.parts[0], true, at));
    }
}
