//! Drives a system's FMUs through one execution.
//!
//! At each communication point the inputs are set, values pass along the connections, events settle, and a sample is
//! taken. Then every model steps. The last sample of a visit comes before the events, which it shares with the switch.

use std::ops::ControlFlow;

use super::error::ModelError;
use super::feed::Feed;
use super::model::Model;
use super::pace::Pace;
use super::record::{Recorder, Recording};
use super::rig::Rig;
use super::signal::Schedule;
use super::start::Start;
use super::{Assignment, Isolation, Port, Signal, Source, System, Wiring};
use crate::fmi::{self, Interface, Kind, Value};
use crate::simulate::{Complaint, Execution, Failure, Remarks, Visit, steps, tidy};

/// When an FMU ended a run early, and after how many samples.
pub(super) type Ended = Option<(f64, usize)>;

pub(crate) struct Driver {
    pub(super) wiring: Wiring,
    pub(super) isolation: Isolation,
    pub(super) rig: Rig,
    pub(super) recorder: Recorder,
    /// Whether any model is run by model exchange.
    pub(super) integrates: bool,
    /// For each mode.
    pub(super) plans: Vec<Plan>,
}

/// What the runs of a mode have in common.
pub(super) struct Plan {
    /// The times in a visit at which a step is broken for a table, in order.
    pub jumps: Vec<f64>,
    /// For each of its signals, the values after whole steps.
    pub schedules: Vec<Schedule>,
}

impl Plan {
    pub fn of(mode: &[Assignment], wiring: &Wiring, integrates: bool) -> Self {
        let stops = if wiring.like_other_tools && !integrates { Signal::jumps } else { Signal::rows };
        let mut jumps: Vec<_> =
            signals(mode).flat_map(|(_, signal)| stops(signal)).filter(|_| !wiring.whole_steps).collect();
        jumps.sort_by(f64::total_cmp);
        jumps.dedup();
        Self { jumps, schedules: signals(mode).map(|(_, signal)| Schedule::of(signal)).collect() }
    }
}

/// An input that is set anew at each communication point of the present visit.
pub(super) struct Following<'a> {
    port: &'a Port,
    signal: &'a Signal,
    last: Value,
    schedule: &'a mut Schedule,
}

/// A visit, and when it begins by the execution's time and by the run's. They differ in a run that restarts from a state.
#[derive(Clone, Copy)]
pub(super) struct Stay<'a> {
    pub visit: &'a Visit,
    pub entry: f64,
    pub entered: f64,
}

impl Stay<'_> {
    /// The run's time after `k` whole steps is `origin + (before + k) * step`, for these two. So times are whole
    /// multiples of the step wherever they can be, and are never summed.
    pub fn grid(&self, step: f64) -> (f64, f64) {
        let before = (self.entered / step).round();
        if (before * step - self.entered).abs() <= 1e-9 * step { (0.0, before) } else { (self.entered, 0.0) }
    }
}

/// What a mode sets in one visit, if that depends on the execution's numbers.
pub(super) fn settled(mode: &[Assignment], execution: &Execution, visit: &Visit) -> Option<Vec<Assignment>> {
    let settle = |Assignment { port, source }: &Assignment| Assignment {
        port: port.clone(),
        source: source.settled(&execution.initial, &visit.inputs).into_owned(),
    };
    mode.iter().any(|own| matches!(own.source, Source::Open(_))).then(|| mode.iter().map(settle).collect())
}

impl Driver {
    /// Loads the FMUs' libraries. The error gives the model and the loader's message.
    pub fn load(System { models, wiring, isolation }: System) -> Result<Self, (usize, String)> {
        let integrates = models.iter().any(|setup| setup.binary.interface == Interface::ModelExchange);
        let load = |(index, setup)| Model::load(setup, index, &wiring).map_err(|error| (index, error));
        let rig = Rig::new(models.into_iter().enumerate().map(load).collect::<Result<_, _>>()?, &wiring);
        let plans = wiring.modes.iter().map(|mode| Plan::of(mode, &wiring, integrates)).collect();
        Ok(Self { recorder: Recorder::new(&wiring.observed, &rig.models), wiring, isolation, rig, integrates, plans })
    }

    /// Runs an execution, and fills `trace` variable after variable.
    pub fn run(&mut self, execution: &Execution, trace: &mut Vec<f64>) -> Result<Remarks, Failure> {
        let pace = self.pace(execution);
        self.rig.events.clear();
        let start = Start { wiring: &self.wiring, isolation: self.isolation, pace, execution };
        start.all(&mut self.rig).map_err(|failure| failure.at(execution.start_time))?;
        let (ended, taken) = match &execution.course {
            Some(course) => self.follow((execution, course), pace, trace)?,
            None => (self.keep_to_times(execution, pace, trace)?, None),
        };
        if !self.wiring.like_other_tools {
            // Checked here, where the failure can still be given the FMU's log.
            let name = |variable: usize| &self.wiring.observed[variable].name[..];
            Failure::check_defined(trace, &execution.having(taken.as_deref()), name)
                .map_err(|failure| failure.after(taken.clone()))?;
        }
        let models = &mut self.rig.models.all;
        let complaints = models.iter_mut().filter_map(|model| Some((model.take_complaint()?, &model.setup.name)));
        let complaint = complaints.min_by(|a, b| a.0.0.total_cmp(&b.0.0)).map(|((time, line), name)| Complaint {
            time: tidy(execution.start_time + time),
            line: format!("[{name}] {line}"),
        });
        let strayed = models.iter_mut().find_map(Model::take_strayed);
        let mut events: Vec<_> = self.rig.events.iter().map(|time| execution.start_time + time).collect();
        events.sort_by(f64::total_cmp);
        events.dedup();
        let log_lines = fmi::log::take_count();
        Ok(Remarks { events, ended, complaint, strayed, log_lines, taken, ..Remarks::default() })
    }

    /// Runs the visits of a timed execution.
    fn keep_to_times(&mut self, execution: &Execution, pace: Pace, trace: &mut Vec<f64>) -> Result<Ended, Failure> {
        trace.resize(execution.samples() * self.wiring.observed.len(), 0.0);
        let (mut recording, mut now) = (Recording { samples: execution.samples(), taken: 0, trace }, 0.0);
        for (entry, visit) in execution.entries() {
            let stay = Stay { visit, entry, entered: now };
            if recording.taken > 0 && self.wiring.switching.as_ref().is_some_and(|own| own.is_on_trial) {
                self.restart_as_it_is(execution, stay, pace).map_err(|failure| failure.at(entry))?;
            }
            match self.stay(execution, stay, pace, &mut recording)? {
                ControlFlow::Continue(left) => now = left,
                ControlFlow::Break(model) => return self.end(execution, model, pace, &mut recording),
            }
        }
        Ok(None)
    }

    /// The stop time is the horizon, or the end of a run that passes it.
    fn pace(&self, execution: &Execution) -> Pace {
        let Wiring { horizon, whole_steps, .. } = self.wiring;
        let (step, length) = (execution.step, execution.end_time() - execution.start_time);
        let mut stop = if length > horizon + 1e-9 * step { length } else { horizon };
        if whole_steps {
            // The last step cannot be shortened by a rounding error.
            stop = stop.max(((stop / step + 1e-6).floor() - 1.0) * step + step);
        }
        Pace::new(step, whole_steps, stop, self.rig.models.all.iter().map(|model| model.setup.conduct.timebase))
    }

    /// Samples one visit. Gives the run's time at its end, or else the model that ended the run.
    fn stay(
        &mut self,
        execution: &Execution,
        stay: Stay<'_>,
        pace: Pace,
        recording: &mut Recording<'_>,
    ) -> Result<ControlFlow<usize, f64>, Failure> {
        let (Self { wiring, rig, recorder, integrates, plans, .. }, Stay { visit, entry, entered }) =
            (&mut *self, stay);
        let (mode, step, is_first) = (&wiring.modes[visit.mode], execution.step, recording.taken == 0);
        let settled = settled(mode, execution, visit);
        let mut own_plan = settled.as_ref().map(|mode| Plan::of(mode, wiring, *integrates));
        let (mode, Plan { jumps, schedules }) =
            (settled.as_ref().unwrap_or(mode), own_plan.as_mut().unwrap_or(&mut plans[visit.mode]));
        let mut following = enter(rig, mode, schedules, execution, stay, is_first)
            .and_then(|following| recorder.record(&mut rig.models, recording).map(|()| following))
            .map_err(|failure| failure.at(entry))?;
        let mut jumps = jumps.iter().copied().peekable();
        let (origin, before) = stay.grid(step);
        let last = steps(visit.dwell, step);
        let ends_whole = wiring.whole_steps || (last as f64 * step - visit.dwell).abs() <= 1e-9 * step;

        let mut now = entered;
        for k in 1..=last {
            if let Some(model) = rig.ended() {
                return Ok(ControlFlow::Break(model));
            }
            let (t, to) = if k < last || ends_whole {
                (k as f64 * step, (origin + (before + k as f64) * step).min(pace.stop))
            } else {
                (visit.dwell, (entered + visit.dwell).min(pace.stop))
            };
            let began = now;
            let mut advance = || {
                while let Some(jump) = jumps.next_if(|&jump| jump < t - 1e-6 * step) {
                    if entered + jump > now + 1e-6 * step && rig.ended().is_none() {
                        now = entered + jump;
                        rig.advance(now, pace.near)?;
                        update(rig, &mut following, entry, (0, jump))?;
                        rig.settle()?;
                    }
                }
                now = to;
                rig.advance(to, pace.near)?;
                update(rig, &mut following, entry, (k, t))?;
                // A run that is cut short at a switch must end as the longer one goes on.
                if k < last || wiring.like_other_tools || entry + t >= wiring.horizon - pace.near {
                    rig.settle()?;
                }
                recorder.record(&mut rig.models, recording)
            };
            advance().map_err(|failure: Failure| failure.at(tidy(entry + (began - entered))))?;
        }
        Ok(rig.ended().map_or(ControlFlow::Continue(now), ControlFlow::Break))
    }

    /// Judges a run that a model has ended. Gives when, and after how many samples, unless that was its end anyway.
    fn end(
        &self,
        execution: &Execution,
        model: usize,
        pace: Pace,
        recording: &mut Recording<'_>,
    ) -> Result<Ended, Failure> {
        let own = &self.rig.models.all[model];
        let time = tidy(execution.start_time + own.time());
        recording.hold();
        // Some FMUs ask to end on reaching their stop time.
        if time >= execution.end_time().min(self.wiring.horizon) - 1e-6 * pace.step {
            return Ok(None);
        }
        if own.setup.may_end {
            return Ok(Some((time, recording.taken)));
        }
        Err(self.rig.models.failure(model, &ModelError::Ended).at(time))
    }
}

fn signals(mode: &[Assignment]) -> impl Iterator<Item = (&Port, &Signal)> {
    mode.iter().filter_map(|Assignment { port, source }| match source {
        Source::Signal(signal) if port.kind != Kind::Clock => Some((port, signal)),
        _ => None,
    })
}

/// Switches to a mode, and settles that instant. Gives its signals that the solvers do not follow themselves.
pub(super) fn enter<'a>(
    rig: &mut Rig,
    mode: &'a [Assignment],
    schedules: &'a mut [Schedule],
    execution: &Execution,
    Stay { visit, entry, entered }: Stay<'_>,
    is_first: bool,
) -> Result<Vec<Following<'a>>, Failure> {
    let models = &mut rig.models;
    for Assignment { port, source } in mode {
        if port.kind == Kind::Clock {
            models.all[port.model].plan_ticks(port, source.ticks().cloned(), entered);
        } else if !is_first {
            models.set(port, &source.value(&execution.initial, &visit.inputs, entry, 0.0))?;
        }
    }
    let is_fed = |model: &Model, port: &Port, signal: &Signal| signal.can_be_followed() && model.can_feed(port);
    for (index, model) in models.all.iter_mut().enumerate() {
        let fed = signals(mode).filter(|(port, signal)| port.model == index && is_fed(model, port, signal));
        model.feed(Feed::new(fed.map(|(port, signal)| (port.clone(), signal.clone())).collect(), entered, entry));
    }
    let held =
        signals(mode).zip(schedules).filter(|((port, signal), _)| !is_fed(&models.all[port.model], port, signal));
    let follow = |((port, signal), schedule): ((&'a Port, &'a Signal), _)| Following {
        port,
        signal,
        schedule,
        last: signal.value(0.0, tidy(entry)),
    };
    let following = held.map(follow).collect();
    rig.exchange(is_first)?;
    rig.settle()?;
    Ok(following)
}

/// Sets the inputs for the time from `t` on, which ends step `k` of the visit, and passes values on.
#[inline]
pub(super) fn update(
    rig: &mut Rig,
    following: &mut [Following<'_>],
    entry: f64,
    (k, t): (usize, f64),
) -> Result<(), Failure> {
    for Following { port, signal, last, schedule } in following {
        let value = schedule.value(k, t, || signal.value(tidy(t), tidy(entry + t)));
        if value != *last {
            match port.is_continuous && !signal.jumps_at(tidy(t)) {
                true => rig.models.set_smoothly(port, &value)?,
                false => rig.models.set(port, &value)?,
            }
            *last = value;
        }
    }
    rig.exchange(true)
}
