//! Watches the guards of one visit: whether one has held since the last look, and when to look next.
//!
//! A co-simulation cannot step back. So the looks close in on a comparison that is about to hold from the side on which
//! it does not yet, each by a parabola through the last three.

use super::gauge::{Panel, Test};
use crate::requirement::Scope;

/// Clocks that are this share of a step apart are equal.
const NEAR: f64 = 1e-7;
/// Nothing is known of the rates after a jump, so a stride is then at most so many times the time since.
const GROWTH: f64 = 15.0;
/// The share of the way to a crossing that is taken at once: from further off than so much of a step, and from nearer.
const FAR: f64 = 0.1;
const FROM_FAR: f64 = 0.7;
const FROM_NEAR: f64 = 0.97;
/// The share of the way between two looks within which a pole is found.
const AT_A_POLE: f64 = 1e-6;
/// A value that only creeps towards its threshold gets no more looks than this between two samples.
const MOST_LOOKS: usize = 48;

/// How closely a model can be stopped, in seconds.
#[derive(Clone, Copy)]
pub(super) struct Precision {
    pub step: f64,
    /// The shortest stride, or 0 if it takes only whole steps.
    pub finest: f64,
}

pub(super) struct Sentry<'p> {
    panel: &'p Panel,
    precision: Precision,
    entry: f64,
    /// Whether the model stops at each crossing by itself.
    pub is_helped: bool,
    /// The times and gaps of the last looks, the latest first, and how many of them came since the last jump.
    looks: [(f64, Vec<f64>); 3],
    known: usize,
    jumped: f64,
    /// The next sample, and the looks that have been asked for on the way to it.
    approach: (f64, usize),
    /// If the panel has branches: the variables at the last look, and a pole that was passed on the way to it.
    values: Vec<f64>,
    pole: Option<Pole>,
}

/// Where a compared expression jumps between two looks, as a share of the way; and the gaps just before and after that.
struct Pole {
    share: f64,
    sides: [Vec<f64>; 2],
}

/// The gaps at the start and the end of a way that passes no pole.
type Way<'g> = [&'g [f64]; 2];

pub(super) struct Firing {
    /// More than one if they fire together.
    pub edges: Vec<usize>,
    /// How long before the look the first of them may have held.
    pub late: f64,
}

/// The guard of this edge is neither true nor false.
pub(super) struct Undefined(pub usize);

impl<'p> Sentry<'p> {
    pub fn new(panel: &'p Panel, precision: Precision, entry: f64) -> Self {
        let looks = Default::default();
        Self {
            panel,
            precision,
            entry,
            is_helped: false,
            looks,
            known: 0,
            jumped: 0.0,
            approach: (0.0, 0),
            values: Vec::new(),
            pole: None,
        }
    }

    /// Each guarded edge, with minus what its guard lacked at the last look.
    pub fn nearness(&self) -> impl Iterator<Item = (usize, f64)> {
        self.panel.tests.iter().map(|(edge, test)| (*edge, test.nearness(&self.looks[0].1)))
    }

    /// If it `is_last`, a guard that is all but due fires too.
    pub fn look(&mut self, t: f64, values: &[f64], is_last: bool) -> Result<Option<Firing>, Undefined> {
        let (gauges, near) = (&self.panel.gauges, NEAR * self.precision.step);
        let scope = Scope { variable: |index| values[index], stay: t, time: self.entry + t };
        let mut gaps = std::mem::take(&mut self.looks[2].1);
        gaps.clear();
        gaps.extend(gauges.iter().map(|gauge| match gauge.instant(self.entry) {
            Some(instant) if (instant - t).abs() <= near => 0.0,
            _ => gauge.gap(&scope),
        }));
        if !self.panel.branches.is_empty() {
            self.pole = (self.known > 0 && t > self.looks[0].0).then(|| self.pole_before(t, values)).flatten();
            values.clone_into(&mut self.values);
        }
        if self.known > 0 && t <= self.looks[0].0 {
            let has_moved = |&index: &usize| gauges[index].is_continuous && gaps[index] != self.looks[0].1[index];
            if (0..gaps.len()).any(|index| has_moved(&index)) {
                self.jumped = t;
            }
            self.known = if self.jumped == t { 1 } else { self.known.min(2) };
            self.looks[0].1 = gaps;
            return self.fired(false, is_last);
        }
        self.looks[2] = (t, gaps);
        self.looks.rotate_right(1);
        self.known = (self.known + 1).min(3);
        self.fired(self.known > 1, is_last)
    }

    /// The variables are taken to go straight from those of the last look to these `values`.
    fn pole_before(&self, t: f64, values: &[f64]) -> Option<Pole> {
        let between = |a: f64, b: f64, share: f64| (1.0 - share) * a + share * b;
        let at = |share: f64| {
            let stay = between(self.looks[0].0, t, share);
            Scope {
                variable: move |own: usize| between(self.values[own], values[own], share),
                stay,
                time: self.entry + stay,
            }
        };
        let jumps =
            |from, to| self.panel.branches.iter().any(|own| (own.value(&at(from)) - own.value(&at(to))).abs() > 0.5);
        let (mut from, mut to) = jumps(0.0, 1.0).then_some((0.0, 1.0))?;
        while to - from > AT_A_POLE {
            let middle = (from + to) / 2.0;
            *(if jumps(from, middle) { &mut to } else { &mut from }) = middle;
        }
        // Right on it there may be no value.
        let sides = [(from - AT_A_POLE).max(0.0), (to + AT_A_POLE).min(1.0)];
        Some(Pole {
            share: to,
            sides: sides.map(|share| self.panel.gauges.iter().map(|own| own.gap(&at(share))).collect()),
        })
    }

    /// If time `has_passed` since the look before, a guard may also have held only in between.
    fn fired(&self, has_passed: bool, is_last: bool) -> Result<Option<Firing>, Undefined> {
        let (gauges, [(t, now), (earlier, before), _]) = (&self.panel.gauges, &self.looks);
        let has_turned = |index: usize| gauges[index].holds(before[index]) != gauges[index].holds(now[index]);
        if has_passed && !is_last && self.pole.is_none() && !(0..gauges.len()).any(has_turned) {
            return Ok(None);
        }
        let (mut edges, mut late) = (Vec::new(), 0.0_f64);
        for (edge, test) in &self.panel.tests {
            let since = has_passed.then(|| self.first_share(test)).flatten();
            if since.is_some() || test.holds(&|index| gauges[index].holds(now[index])).ok_or(Undefined(*edge))? {
                edges.push(*edge);
                let is_unseen =
                    |index: usize| has_passed && has_turned(index) && self.crossing(index, [before, now]).is_none();
                let share = since.unwrap_or(if (0..gauges.len()).any(is_unseen) { 0.0 } else { 1.0 });
                late = late.max(if self.is_helped || share == 1.0 { 0.0 } else { (1.0 - share) * (t - earlier) });
            }
        }
        if edges.is_empty() && !is_last {
            return Ok(None);
        }
        // Two ways to write one threshold differ by rounding.
        let ahead = |index: usize| match has_passed && self.pole.is_none() && self.is_smooth(index) {
            true => now[index] + (now[index] - before[index]) * (2.0 * self.precision.finest / (t - earlier)).min(4.0),
            false => now[index],
        };
        let is_due = |(edge, test): &&(usize, Test)| {
            edges.contains(edge) || test.holds(&|index| gauges[index].holds(ahead(index))) == Some(true)
        };
        let edges: Vec<_> = self.panel.tests.iter().filter(is_due).map(|own| own.0).collect();
        Ok((!edges.is_empty()).then_some(Firing { edges, late }))
    }

    /// Whether a gauge passed all values between the last two looks. A whole number that has been at rest jumps.
    fn is_smooth(&self, index: usize) -> bool {
        let (gauge, gap) = (&self.panel.gauges[index], |look: usize| self.looks[look].1[index]);
        let has_rested = self.known == 3 && gap(1) == gap(2);
        gauge.is_continuous
            && (gap(0) - gap(1)).is_finite()
            && !(has_rested && gauge.is_whole(gap(0)) && gauge.is_whole(gap(1)))
    }

    /// The share of a way at which a gauge crossed its threshold.
    fn crossing(&self, index: usize, way: Way<'_>) -> Option<f64> {
        let (gauge, [before, now]) = (&self.panel.gauges[index], way.map(|gaps| gaps[index]));
        (gauge.holds(before) != gauge.holds(now) && self.is_smooth(index)).then(|| before / (before - now))
    }

    /// The share of the way from the look before at which a test first held, if it did before the end.
    fn first_share(&self, test: &Test) -> Option<f64> {
        let [(_, now), (_, before), _] = &self.looks;
        let Some(Pole { share, sides: [short, past] }) = &self.pole else {
            return self.first_along(test, [before, now]);
        };
        let holds_past = test.holds(&|index| self.panel.gauges[index].holds(past[index])) == Some(true);
        let later = || holds_past.then_some(0.0).or_else(|| self.first_along(test, [past, now]));
        self.first_along(test, [before, short])
            .map(|own| own * share)
            .or_else(|| Some(share + later()? * (1.0 - share)))
    }

    /// An equality holds for no time at all.
    fn first_along(&self, test: &Test, way: Way<'_>) -> Option<f64> {
        let gauges = &self.panel.gauges;
        let at = |share: f64, index: usize| match self.crossing(index, way) {
            Some(crossing) if share == crossing => Some(!gauges[index].is_strict),
            Some(crossing) if share > crossing => gauges[index].holds(way[1][index]),
            _ => gauges[index].holds(way[0][index]),
        };
        let shares =
            (0..gauges.len()).filter_map(|index| self.crossing(index, way)).flat_map(|own| [own, own.next_up()]);
        shares.filter(|&share| share <= 1.0 && test.holds(&|index| at(share, index)) == Some(true)).reduce(f64::min)
    }

    /// The first time after `t` at which a clock reaches its threshold, or else the first sample after that.
    pub fn next_instant(&self, t: f64) -> f64 {
        let Precision { step, finest } = self.precision;
        let on_grid = |instant: f64, is_strict: bool| match (finest > 0.0, is_strict) {
            (true, _) => instant,
            (false, true) => ((instant / step + NEAR).floor() + 1.0) * step,
            (false, false) => (instant / step - NEAR).ceil() * step,
        };
        let instants =
            self.panel.gauges.iter().filter_map(|own| Some(on_grid(own.instant(self.entry)?, own.is_strict)));
        instants.filter(|&instant| instant > t + NEAR * step).fold(f64::INFINITY, f64::min)
    }

    /// When to look on the way from `t` to the next sample, at `target`.
    pub fn next_look(&mut self, t: f64, target: f64) -> f64 {
        let Precision { step, finest } = self.precision;
        let target = Some(self.next_instant(t)).filter(|&own| own < target - 10.0 * NEAR * step).unwrap_or(target);
        self.approach = (target, if self.approach.0 == target { self.approach.1 + 1 } else { 0 });
        if self.is_helped || finest == 0.0 || self.approach.1 >= MOST_LOOKS {
            return target;
        }
        let mut stride = f64::INFINITY;
        for (index, _) in
            self.panel.gauges.iter().enumerate().filter(|(_, own)| own.is_continuous && !own.is_foreseen())
        {
            let own = match self.time_to_cross(index) {
                way if way <= 4.0 * finest => (way + 0.5 * finest).max(finest),
                way if way <= FAR * step => (FROM_NEAR * way).min(way - finest),
                way => FROM_FAR * way,
            };
            stride = stride.min(own).min((GROWTH * (t - self.jumped)).max(2.0 * finest));
        }
        if t + stride < target - finest { t + stride } else { target }
    }

    /// How long until a gauge holds, by the line or the parabola through the last looks; infinite if it does or will not.
    fn time_to_cross(&self, index: usize) -> f64 {
        let (time, gap) = (|look: usize| self.looks[look].0, |look: usize| self.looks[look].1[index]);
        if self.known < 2 || self.panel.gauges[index].holds(gap(0)) != Some(false) {
            return f64::INFINITY;
        }
        let slope = |look: usize| (gap(look) - gap(look + 1)) / (time(look) - time(look + 1));
        let bend = if self.known == 3 { (slope(0) - slope(1)) / (time(0) - time(2)) } else { 0.0 };
        let rate = slope(0) + bend * (time(0) - time(1));
        let mean_rates = [rate, (rate + (rate * rate - 4.0 * bend * gap(0)).sqrt()) / 2.0];
        mean_rates.into_iter().filter(|&own| own > 0.0).map(|own| -gap(0) / own).fold(f64::INFINITY, f64::min)
    }
}
