//! Takes a model through a guarded graph, from visit to visit.

use super::gauge::{Gauge, Panel};
use super::sentry::{Firing, Precision, Sentry, Undefined};
use super::zeno::Zeno;
use super::{Course, Machine, Passage, Taken};
use crate::requirement::Scope;
use crate::simulate::{Execution, Failure, Visit, steps, tidy};

/// A run that a guard has turned back may first go on, for less than a step. A glance so far into that step shows it.
const GLANCE: f64 = 2e-4;

/// What happens while a model is in one visit.
pub(crate) type Work<'w> = dyn FnMut(&mut dyn Stay) -> Result<(), Failure> + 'w;

/// A model that has been started.
pub(crate) trait Plant {
    /// The shortest stride that it can take, as a share of a step.
    fn finest(&self) -> f64;

    fn is_continuous(&self, variable: usize) -> bool;

    /// Switches `by` a passage, if the visit is not the first, and lends the model to `work`.
    fn visit(&mut self, visit: &Visit, entry: f64, by: Option<&Passage>, work: &mut Work<'_>) -> Result<(), Failure>;
}

/// A model within a visit. Times count from its entry.
pub(crate) trait Stay {
    /// Has it stop wherever one of these crosses its threshold, if it can. Gives whether it does.
    fn stop_at(&mut self, _gauges: &[Gauge]) -> Result<bool, Failure> {
        Ok(false)
    }

    /// Gives `t` if it got there, or else the time of an event on the way.
    fn advance(&mut self, t: f64) -> Result<f64, Failure>;

    /// Sets the inputs for the time from `t` on, which ends step `k`.
    fn refresh(&mut self, _k: usize, _t: f64) -> Result<(), Failure> {
        Ok(())
    }

    /// Handles the events of this instant. Gives whether there were any.
    fn settle(&mut self) -> Result<bool, Failure> {
        Ok(false)
    }

    /// The variables, as far as the graph reads them.
    fn read(&mut self) -> Result<&[f64], Failure>;

    fn record(&mut self) -> Result<(), Failure>;
}

struct Pilot<'r> {
    machine: &'r Machine,
    execution: &'r Execution,
    course: &'r Course,
    precision: Precision,
    taken: Taken,
}

/// One visit, as far as it has got.
struct Leg<'l> {
    vertex: usize,
    /// How many visits to this vertex came before.
    number: usize,
    entry: f64,
    /// How long it may last before the run ends.
    room: f64,
    t: f64,
    /// Until a guard has fired.
    sentry: Option<Sentry<'l>>,
    /// When and how it is going to be left.
    exit: Option<(f64, Passage)>,
}

/// Runs an execution that has a `course`. A failure comes with the visits up to it.
pub(crate) fn follow(
    machine: &Machine,
    (execution, course): (&Execution, &Course),
    plant: &mut dyn Plant,
) -> Result<Taken, Failure> {
    let finest = if machine.whole_steps { 0.0 } else { plant.finest() * execution.step };
    let precision = Precision { step: execution.step, finest };
    let mut pilot = Pilot { machine, execution, course, precision, taken: Taken::default() };
    (pilot.taken.log.nearest, pilot.taken.log.ties) =
        (vec![None; machine.exits.len()], vec![0; machine.stations.len()]);
    match pilot.run(plant) {
        Ok(()) => Ok(pilot.taken),
        Err(failure) => Err(Failure { taken: Some(Box::new(pilot.taken)), ..failure }),
    }
}

impl Pilot<'_> {
    fn run(&mut self, plant: &mut dyn Plant) -> Result<(), Failure> {
        let Self { machine, execution, course, precision, .. } = *self;
        let mut panels: Vec<_> = machine.stations.iter().map(|_| (0, None)).collect();
        let mut zeno = Zeno::new(machine, precision.step, precision.finest);
        let (mut vertex, mut entry) = (execution.visits[0].vertex, 0.0);
        loop {
            let (visits, panel) = &mut panels[vertex];
            let number = std::mem::replace(visits, *visits + 1);
            let panel = panel.get_or_insert_with(|| {
                Panel::of((machine, vertex), &execution.initial, 2.0 * precision.finest, &|own| {
                    plant.is_continuous(own)
                })
            });
            let cut = course.cut.filter(|(last, _)| *last == self.taken.visits.len());
            let room = (course.end - entry).min(cut.map_or(f64::MAX, |(_, stay)| stay)).max(0.0);
            let mut leg = Leg { vertex, number, entry, room, t: 0.0, sentry: None, exit: None };
            let (visit, by) = (course.visit(machine, vertex, number), self.taken.log.passages.last().cloned());
            let mut passage = None;
            let stayed = plant.visit(&visit, entry, by.as_ref(), &mut |stay| {
                self.stay(&mut leg, panel, stay)?;
                passage = if cut.is_some() { None } else { self.leave(&mut leg, stay)? };
                Ok(())
            });
            self.taken.visits.push(Visit { dwell: leg.t, ..visit });
            entry += leg.t;
            stayed.map_err(|failure| failure.at(tidy(entry)))?;
            let Some(passage) = passage else { return Ok(()) };
            vertex = machine.exits[passage.edge].to;
            self.taken.log.passages.push(passage);
            zeno.note(&self.taken.log.passages, entry)?;
        }
    }

    fn wait(&self, leg: &Leg<'_>, edge: usize) -> f64 {
        self.course.value(self.machine.exits[edge].wait, leg.number)
    }

    /// When the visit ends, as things stand, and whether that is by a switch.
    fn stop(&self, leg: &Leg<'_>) -> (f64, bool) {
        let is_in_time = |at: &f64| steps(at - leg.room, self.precision.step) == 0;
        leg.exit.as_ref().map(|(at, _)| *at).filter(is_in_time).map_or((leg.room, false), |at| (at, true))
    }

    fn is_over(&self, leg: &Leg<'_>) -> bool {
        steps(self.stop(leg).0 - leg.t, self.precision.step) == 0
    }

    /// Samples one visit, just as a timed one of the same length is.
    fn stay<'l>(&mut self, leg: &mut Leg<'l>, panel: &'l Panel, stay: &mut dyn Stay) -> Result<(), Failure> {
        let (station, step) = (&self.machine.stations[leg.vertex], self.precision.step);
        let timeout = self.course.choice(station.pick, leg.number, &station.timeouts);
        let (rivals, values, set, after) = Default::default();
        leg.exit = timeout
            .map(|edge| (self.wait(leg, edge), Passage { edge, fired: None, late: 0.0, rivals, values, set, after }));
        stay.record()?;
        self.arm(leg, panel, stay)?;
        let (mut k, mut is_fresh) = (1, false);
        let is_sudden =
            self.precision.finest > 0.0 && self.taken.log.passages.last().is_some_and(|by| !by.values.is_empty());
        let mut glance = is_sudden.then_some(GLANCE * step);
        while !self.is_over(leg) {
            let stop = self.stop(leg).0;
            let target = if steps(stop, step) <= k { stop } else { tidy(k as f64 * step) };
            let next = leg.sentry.as_mut().map_or(target, |sentry| sentry.next_look(leg.t, target));
            leg.t = stay.advance(glance.filter(|&own| 1.5 * own < next).unwrap_or(next))?;
            if let (Some(_), Some(by)) = (glance.take_if(|own| 2.0 * leg.t > *own), self.taken.log.passages.last_mut())
            {
                by.after = Some((leg.t, stay.read()?.into()));
            }
            is_fresh = leg.t >= target && steps(k as f64 * step - leg.t, step) == 0;
            if is_fresh {
                stay.refresh(k, leg.t)?;
            }
            self.look(leg, stay)?;
            if self.is_over(leg) {
                break;
            }
            if stay.settle()? {
                self.look(leg, stay)?;
            }
            if std::mem::take(&mut is_fresh) {
                stay.record()?;
                k += 1;
            }
        }
        if steps(leg.t, step) >= k {
            if !is_fresh {
                stay.refresh(k, leg.t)?;
            }
            if steps(self.machine.horizon - leg.entry - leg.t, step) == 0 {
                stay.settle()?;
            }
            stay.record()?;
        }
        leg.t = Some(self.stop(leg).0).filter(|&stop| steps(stop, step) == steps(leg.t, step)).unwrap_or(leg.t);
        if let Some(edge) = timeout {
            let until = leg.exit.as_ref().and_then(|(_, own)| own.fired).unwrap_or(leg.t).min(leg.t);
            self.note_nearness(edge, (until - self.wait(leg, edge)).min(0.0));
        }
        Ok(())
    }

    /// Takes the first look. Guards on the clocks alone are settled at once, so that they break no step.
    fn arm<'l>(&mut self, leg: &mut Leg<'l>, panel: &'l Panel, stay: &mut dyn Stay) -> Result<(), Failure> {
        let mut sentry = Sentry::new(panel, self.precision, leg.entry);
        if !panel.gauges.iter().all(Gauge::is_foreseen) {
            let watched: Vec<_> = panel.gauges.iter().filter(|own| !own.is_foreseen()).cloned().collect();
            sentry.is_helped = stay.stop_at(&watched)?;
            leg.sentry = Some(sentry);
            return self.look(leg, stay);
        }
        let (stop, mut t) = (self.stop(leg).0, 0.0);
        leg.sentry = Some(sentry);
        while let Some(next) = leg.sentry.as_ref().map(|sentry| sentry.next_instant(t)) {
            self.judge(leg, t, &[])?;
            leg.sentry.take_if(|_| t >= stop);
            t = if steps(next - stop, self.precision.step) == 0 { next } else { stop };
        }
        Ok(())
    }

    fn look(&mut self, leg: &mut Leg<'_>, stay: &mut dyn Stay) -> Result<(), Failure> {
        if leg.sentry.is_some() {
            self.judge(leg, leg.t, stay.read()?)?;
            if leg.sentry.is_none() {
                stay.stop_at(&[])?;
            }
        }
        Ok(())
    }

    /// Shows the sentry the `values` at a time, and plans the switch if a guard fires.
    fn judge(&mut self, leg: &mut Leg<'_>, t: f64, values: &[f64]) -> Result<(), Failure> {
        let Some(mut sentry) = leg.sentry.take() else { return Ok(()) };
        let Precision { step, finest } = self.precision;
        let timeout = leg.exit.as_ref().filter(|(at, _)| steps(at - t - 2.0 * finest, step) == 0).map(|own| own.1.edge);
        let firing = sentry.look(t, values, timeout.is_some() && finest > 0.0).map_err(|Undefined(edge)| {
            Failure::new(format!(
                "the guard of `{}` has no value, as with 0/0 or the root of a negative number; protect that part with `and`",
                self.machine.exits[edge].label
            ))
        })?;
        for (edge, nearness) in sentry.nearness() {
            let overdue = leg.entry + t + self.wait(leg, edge) - self.course.end;
            self.note_nearness(edge, nearness - overdue.max(0.0));
        }
        let Some(Firing { mut edges, late }) = firing else {
            leg.sentry = Some(sentry);
            return Ok(());
        };
        let (station, ties) = (&self.machine.stations[leg.vertex], &mut self.taken.log.ties[leg.vertex]);
        // A time-out that falls on this instant is one more rival, and the last of the choices.
        let rank = self.course.value(station.tie, *ties).round() as usize;
        *ties += usize::from(edges.len() > 1 || timeout.is_some());
        let wanted = station.guards.get(rank).copied();
        if timeout.is_some() && wanted.is_none() {
            return Ok(());
        }
        let edge = edges.remove(edges.iter().position(|&own| Some(own) >= wanted).unwrap_or(0));
        let passage =
            Passage { edge, fired: Some(t), late, rivals: edges, values: values.into(), set: Vec::new(), after: None };
        leg.exit = Some((t + self.wait(leg, edge), passage));
        Ok(())
    }

    fn note_nearness(&mut self, edge: usize, nearness: f64) {
        let nearest = &mut self.taken.log.nearest[edge];
        *nearest = Some(nearest.map_or(nearness, |known| known.max(nearness)));
    }

    /// The switch that ends a visit, unless the run ends first.
    fn leave(&self, leg: &mut Leg<'_>, stay: &mut dyn Stay) -> Result<Option<Passage>, Failure> {
        let is_left = self.stop(leg).1;
        let Some((_, mut passage)) = leg.exit.take().filter(|_| is_left) else { return Ok(None) };
        let exit = &self.machine.exits[passage.edge];
        let values = if exit.resets.is_empty() { &[] } else { stay.read()? };
        let scope = Scope { variable: |index| values[index], stay: leg.t, time: leg.entry + leg.t };
        for reset in &exit.resets {
            let value = reset.value.given(&self.execution.initial).value(&scope);
            if !value.is_finite() {
                let (edge, name) = (&exit.label, &reset.name);
                return Err(Failure::new(format!("`{edge}` would set `{name}` to {value}; correct its expression")));
            }
            passage.set.push(value);
        }
        Ok(Some(passage))
    }
}
