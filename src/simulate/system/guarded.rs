//! Drives a system's FMUs through an execution that follows guards.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::drive::{self, Driver, Ended, Following, Plan};
use super::error::ModelError;
use super::model::Model;
use super::pace::Pace;
use super::record::{Recorder, Recording};
use super::rig::Rig;
use super::start::Start;
use super::watch::Watch;
use super::{Assignment, Port, Source, Wiring};
use crate::fmi::{Interface, Value};
use crate::simulate::switching::{self, Course, Gauge, Machine, Passage, Plant, Stay, Taken, Target, Work};
use crate::simulate::{Execution, Failure, Visit, tidy};

/// The shortest stride towards a guard, as a share of a step: for our own solver, and for that of an FMU.
const FINEST_IN_EXCHANGE: f64 = 2e-6;
const FINEST: f64 = 1e-4;

/// What a worker knows of a guarded graph.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Switching {
    pub machine: Machine,
    /// The variables that the machine reads or a restart needs, each after its index, in order.
    pub read: Vec<(usize, Port)>,
    /// Each variable of the state of a model that may be restarted, with what sets it.
    pub state: Vec<(usize, Port)>,
    /// The continuous states that those models declare beside these, numbered.
    pub unlisted: Vec<(usize, Port)>,
    /// Whether those models are restarted from their own state at each switch of a timed execution, to try that out.
    pub is_on_trial: bool,
}

impl Wiring {
    /// What a mode sets in a visit that was entered `by` a passage.
    pub fn mode_after(&self, mode: usize, by: Option<&Passage>) -> Cow<'_, [Assignment]> {
        let mut assignments = Cow::Borrowed(&self.modes[mode][..]);
        for (by, switching) in by.iter().zip(&self.switching) {
            for (reset, &value) in switching.machine.exits[by.edge].resets.iter().zip(&by.set) {
                if let Target::Input(index) = reset.target {
                    assignments.to_mut()[index].source = Source::Value(Value::Real(value));
                }
            }
        }
        assignments
    }
}

/// Reads the variables that switches need.
struct Reader<'d> {
    ports: &'d [(usize, Port)],
    recorder: Recorder,
    packed: Vec<f64>,
    values: Vec<f64>,
}

impl<'d> Reader<'d> {
    fn new(ports: &'d [(usize, Port)], rig: &Rig) -> Self {
        let recorder = Recorder::new(&ports.iter().map(|(_, port)| port.clone()).collect::<Vec<_>>(), &rig.models);
        let values = vec![0.0; ports.last().map_or(0, |(variable, _)| variable + 1)];
        Self { ports, recorder, packed: vec![0.0; ports.len()], values }
    }

    fn read(&mut self, rig: &mut Rig) -> Result<&[f64], Failure> {
        self.recorder.record(&mut rig.models, &mut Recording { samples: 1, taken: 0, trace: &mut self.packed })?;
        self.ports.iter().zip(&self.packed).for_each(|((variable, _), value)| self.values[*variable] = *value);
        Ok(&self.values)
    }
}

/// What lasts from visit to visit.
struct Run<'d> {
    start: Start<'d>,
    rig: &'d mut Rig,
    recorder: &'d mut Recorder,
    reader: Reader<'d>,
    rows: Vec<f64>,
    samples: usize,
    now: f64,
    ended: Ended,
}

struct Guarded<'d> {
    run: Run<'d>,
    switching: &'d Switching,
    plans: &'d mut [Plan],
    integrates: bool,
}

struct Visiting<'v, 'd> {
    run: &'v mut Run<'d>,
    stay: drive::Stay<'v>,
    following: Vec<Following<'v>>,
    /// The rows of tables that are still to come, and one that has been reached and not yet applied.
    jumps: &'v [f64],
    pending: Option<f64>,
}

impl Driver {
    /// Fills `trace` variable after variable.
    pub(super) fn follow(
        &mut self,
        (execution, course): (&Execution, &Course),
        pace: Pace,
        trace: &mut Vec<f64>,
    ) -> Result<(Ended, Option<Box<Taken>>), Failure> {
        let Self { wiring, isolation, rig, recorder, integrates, plans } = self;
        let switching = wiring.switching.as_ref().ok_or_else(|| Failure::new("the worker was told of no guards"))?;
        let (start, reader) =
            (Start { wiring, isolation: *isolation, pace, execution }, Reader::new(&switching.read, rig));
        let run = Run { start, rig, recorder, reader, rows: Vec::new(), samples: 0, now: 0.0, ended: None };
        let mut guarded = Guarded { run, switching, plans, integrates: *integrates };
        let taken = switching::follow(&switching.machine, (execution, course), &mut guarded)?;
        let (rows, columns) = (&guarded.run.rows, wiring.observed.len());
        trace.clear();
        (0..columns).for_each(|column| trace.extend(rows.iter().skip(column).step_by(columns)));
        Ok((guarded.run.ended, Some(Box::new(taken))))
    }

    /// Restarts each model that a switch may restart, from the state that it has.
    pub(super) fn restart_as_it_is(
        &mut self,
        execution: &Execution,
        stay: drive::Stay<'_>,
        pace: Pace,
    ) -> Result<(), Failure> {
        let Self { wiring, isolation, rig, .. } = self;
        let Some(switching) = &wiring.switching else { return Ok(()) };
        let values = Reader::new(&switching.read, rig).read(rig)?.to_vec();
        let start = Start { wiring, isolation: *isolation, pace, execution };
        switching.restart(&start, rig, (&wiring.modes[stay.visit.mode], stay), &values, |_| true)
    }
}

impl Switching {
    /// Fails if a restart from these `values`, which the models have, loses a state that `[state]` leaves out.
    fn check_unlisted<'s>(
        &'s self,
        start: &Start<'s>,
        rig: &mut Rig,
        place: (&'s [Assignment], drive::Stay<'s>),
        values: &[f64],
        is_set: impl Fn(usize) -> bool,
    ) -> Result<(), Failure> {
        if self.unlisted.is_empty() {
            return Ok(());
        }
        let mut reader = Reader::new(&self.unlisted, rig);
        let before = reader.read(rig)?.to_vec();
        self.restart(start, rig, place, values, is_set)?;
        let is_lost = |(_, (old, new)): &(_, (&f64, &f64))| (*old - *new).abs() > 1e-6 * old.abs() + 1e-12;
        let lost = self.unlisted.iter().zip(before.iter().zip(reader.read(rig)?)).find(is_lost);
        lost.map_or(Ok(()), |((_, Port { name, .. }), (old, new))| {
            let [old, new] = [*old, *new].map(crate::base::words::number);
            Err(Failure::new(format!(
                "`set` restarts a model from [state], but that is not its whole state: `{name}` would go from {old} to {new}. Add it to [state], or give the model an input that makes the jump"
            )))
        })
    }

    /// Restarts each model of whose state a variable `is_set`, from these `values`.
    fn restart<'s>(
        &'s self,
        start: &Start<'s>,
        rig: &mut Rig,
        (mode, stay): (&'s [Assignment], drive::Stay<'s>),
        values: &[f64],
        is_set: impl Fn(usize) -> bool,
    ) -> Result<(), Failure> {
        for model in 0..rig.models.all.len() {
            let own = self.state.iter().filter(|(_, setter)| setter.model == model);
            if own.clone().any(|(variable, _)| is_set(*variable)) && !rig.models.all[model].has_ended() {
                let state: Vec<_> = own.map(|(variable, setter)| (setter, Value::Real(values[*variable]))).collect();
                start.again(rig, (model, stay.entered), &state, (mode, stay.visit, stay.entry))?;
            }
        }
        Ok(())
    }
}

impl Guarded<'_> {
    /// Checks what a passage sets, and restarts the models whose state is among that.
    fn reset(&mut self, by: &Passage, mode: &[Assignment], stay: drive::Stay<'_>) -> Result<(), Failure> {
        let (Run { start, rig, reader, .. }, exit) = (&mut self.run, &self.switching.machine.exits[by.edge]);
        let is_set = |variable| exit.resets.iter().any(|own| own.target == Target::State(variable));
        let mut values = Vec::new();
        for (reset, &value) in exit.resets.iter().zip(&by.set) {
            let port = match reset.target {
                Target::Input(index) => Some(&mode[index].port),
                Target::State(variable) => {
                    if values.is_empty() {
                        values = reader.read(rig)?.to_vec();
                        self.switching.check_unlisted(start, rig, (mode, stay), &values, is_set)?;
                    }
                    values[variable] = value;
                    self.switching.state.iter().find(|own| own.0 == variable).map(|(_, setter)| setter)
                }
            };
            let fits =
                |port: &Port| (port.kind.is_real() || value.fract() == 0.0) && port.kind.holds(&Value::Real(value));
            if !port.is_none_or(fits) {
                let (edge, name) = (&exit.label, &reset.name);
                return Err(Failure::new(format!(
                    "`{edge}` would set `{name}` to {value}, which its type cannot hold; correct its expression"
                )));
            }
        }
        self.switching.restart(start, rig, (mode, stay), &values, is_set)
    }
}

impl Plant for Guarded<'_> {
    fn finest(&self) -> f64 {
        let is_solved = |model: &Model| model.setup.binary.interface == Interface::ModelExchange;
        if self.run.rig.models.all.iter().all(is_solved) { FINEST_IN_EXCHANGE } else { FINEST }
    }

    fn is_continuous(&self, variable: usize) -> bool {
        self.switching.read.iter().any(|(own, port)| *own == variable && port.is_continuous)
    }

    fn visit(&mut self, visit: &Visit, entry: f64, by: Option<&Passage>, work: &mut Work<'_>) -> Result<(), Failure> {
        let (Start { wiring, execution, .. }, stay) =
            (self.run.start, drive::Stay { visit, entry, entered: self.run.now });
        let mode = wiring.mode_after(visit.mode, by);
        let mode = drive::settled(&mode, execution, visit).map_or(mode, Cow::Owned);
        by.map(|by| self.reset(by, &mode, stay)).transpose()?;
        let mut own_plan = matches!(mode, Cow::Owned(_)).then(|| Plan::of(&mode, wiring, self.integrates));
        let Plan { jumps, schedules } = own_plan.as_mut().unwrap_or(&mut self.plans[visit.mode]);
        let following = drive::enter(self.run.rig, &mode, schedules, execution, stay, by.is_none())?;
        let mut visiting = Visiting { run: &mut self.run, stay, following, jumps, pending: None };
        work(&mut visiting)?;
        visiting.stop_at(&[]).map(drop)
    }
}

impl Visiting<'_, '_> {
    /// Whether the FMUs have ended the run, as they may.
    fn has_ended(&mut self) -> Result<bool, Failure> {
        let Run { rig, ended, samples, .. } = &mut *self.run;
        let Some(model) = rig.ended() else { return Ok(false) };
        let own = &rig.models.all[model];
        ended.get_or_insert((tidy(own.time()), *samples));
        if own.setup.may_end { Ok(true) } else { Err(rig.models.failure(model, &ModelError::Ended)) }
    }
}

impl Stay for Visiting<'_, '_> {
    fn stop_at(&mut self, gauges: &[Gauge]) -> Result<bool, Failure> {
        let Run { rig, reader, start, .. } = &mut *self.run;
        // Another model would already be past the crossing.
        let is_alone = rig.models.all.len() == 1 && !start.wiring.whole_steps;
        match Watch::new(gauges, reader.ports, self.stay.entered, self.stay.entry).filter(|_| is_alone) {
            Some(watch) => rig.models.on(0, |model| model.watch(watch)),
            None => Ok(false),
        }
    }

    fn advance(&mut self, wanted: f64) -> Result<f64, Failure> {
        if self.has_ended()? {
            return Ok(wanted);
        }
        let (Run { rig, now, start: Start { pace, .. }, .. }, entered) = (&mut *self.run, self.stay.entered);
        let (step, slack) = (pace.step, 1e-6 * pace.step);
        self.jumps = &self.jumps[self.jumps.partition_point(|jump| entered + jump <= *now + slack)..];
        let t = self.jumps.first().copied().filter(|&jump| jump < wanted - slack).unwrap_or(wanted);
        let ((origin, before), k) = (self.stay.grid(step), (t / step).round());
        let is_whole = pace.whole_steps || (k * step - t).abs() <= 1e-9 * step;
        let to = if is_whole { origin + (before + k) * step } else { entered + t }.min(pace.stop);
        let event = match pace.whole_steps {
            true => rig.advance(to, pace.near).map(|()| None)?,
            false => rig.advance_to_event(to, pace.near)?,
        };
        *now = event.unwrap_or(to);
        self.pending = self.jumps.first().copied().filter(|jump| entered + jump <= *now + slack);
        Ok(event.map_or(t, |event| (event - entered).clamp(0.0, t)))
    }

    fn refresh(&mut self, k: usize, t: f64) -> Result<(), Failure> {
        self.pending = None;
        self.run.rig.models.all.iter_mut().for_each(Model::begin_step);
        drive::update(self.run.rig, &mut self.following, self.stay.entry, (k, t))
    }

    fn settle(&mut self) -> Result<bool, Failure> {
        let (rig, jump) = (&mut *self.run.rig, self.pending.take());
        jump.map(|jump| drive::update(rig, &mut self.following, self.stay.entry, (0, jump))).transpose()?;
        let is_unsettled = rig.is_unsettled();
        rig.settle()?;
        Ok(is_unsettled || jump.is_some())
    }

    fn read(&mut self) -> Result<&[f64], Failure> {
        self.run.reader.read(self.run.rig)
    }

    fn record(&mut self) -> Result<(), Failure> {
        let Run { start, rig, recorder, rows, samples, .. } = &mut *self.run;
        let first = rows.len();
        rows.resize(first + start.wiring.observed.len(), 0.0);
        *samples += 1;
        recorder.record(&mut rig.models, &mut Recording { samples: 1, taken: 0, trace: &mut rows[first..] })
    }
}
