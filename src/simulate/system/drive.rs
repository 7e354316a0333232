//! Drives a system's FMUs through one execution. Nothing is allocated or looked up in a step.
//!
//! At each communication point the inputs are set, values pass along the connections in order, and
//! a sample is taken. Then every model steps, holding its inputs.

use std::collections::BTreeMap;

use super::exchange::Feed;
use super::model::{Model, ModelError};
use super::signal::Schedule;
use super::{Assignment, Isolation, Port, Signal, Source, System, Wiring};
use crate::fmi::{Experiment, Instance, Kind, Value};
use crate::simulate::{Execution, Failure, Visit, steps, tidy};

/// The observed variables of one model and kind, read by one call.
struct Group {
    model: usize,
    kind: Kind,
    references: Vec<u32>,
    values: Vec<f64>,
    /// `(place in values, column of the trace)`.
    columns: Vec<(usize, usize)>,
}

pub(crate) struct Driver {
    wiring: Wiring,
    isolation: Isolation,
    rig: Rig,
    /// For each mode, the times in a visit at which a step is broken for a table, in order.
    jumps: Vec<Vec<f64>>,
    /// For each mode and each of its signals, the values after whole steps.
    schedules: Vec<Vec<Schedule>>,
}

/// What a run changes.
struct Rig {
    models: Vec<Model>,
    groups: Vec<Group>,
    /// The value that each connection passed on last, and room for reading one.
    passed: Vec<f64>,
    buffer: Vec<f64>,
}

/// An input that follows a signal during the present visit.
struct Following<'a> {
    port: &'a Port,
    signal: &'a Signal,
    /// Whether the solver evaluates it, so that only its jumps are set from here.
    is_fed: bool,
    last: f64,
    schedule: &'a mut Schedule,
}

impl Driver {
    /// Loads the FMUs' libraries. The error gives the model and the loader's message.
    pub fn load(System { models, wiring, isolation }: System) -> Result<Self, (usize, String)> {
        let models = models
            .into_iter()
            .enumerate()
            .map(|(index, setup)| Model::load(setup).map_err(|error| (index, error)))
            .collect::<Result<_, _>>()?;
        let mut groups = BTreeMap::new();
        let mut places = BTreeMap::new();
        for (column, port) in wiring.observed.iter().enumerate() {
            let &Port { model, kind, reference, .. } = port;
            let (references, values, columns) = Default::default();
            let group = groups.entry((model, kind)).or_insert(Group { model, kind, references, values, columns });
            let place = *places.entry((model, kind, reference)).or_insert_with(|| {
                group.references.push(reference);
                group.values.resize(group.values.len() + port.length, 0.0);
                group.values.len() - port.length
            });
            group.columns.push((place + port.offset, column));
        }
        let jumps_in = |mode: &Vec<Assignment>| {
            let stops = if wiring.like_other_tools { Signal::jumps } else { Signal::rows };
            let mut jumps: Vec<_> = signals(mode).flat_map(|(_, signal)| stops(signal)).collect();
            jumps.sort_by(f64::total_cmp);
            jumps.dedup();
            if wiring.whole_steps { Vec::new() } else { jumps }
        };
        let jumps = wiring.modes.iter().map(jumps_in).collect();
        let buffer = vec![0.0; wiring.links.iter().map(|(from, _)| from.length).max().unwrap_or(0)];
        let rig = Rig { models, groups: groups.into_values().collect(), passed: vec![0.0; wiring.links.len()], buffer };
        let schedules =
            wiring.modes.iter().map(|mode| signals(mode).map(|(_, signal)| Schedule::of(signal)).collect()).collect();
        Ok(Self { wiring, isolation, rig, jumps, schedules })
    }

    /// The length of an execution's trace.
    pub fn trace_length(&self, execution: &Execution) -> usize {
        execution.samples() * self.wiring.observed.len()
    }

    /// Runs an execution, and fills `trace` variable after variable.
    pub fn run(&mut self, execution: &Execution, trace: &mut [f64]) -> Result<(), Failure> {
        self.initialize(execution).map_err(|failure| failure.at(execution.start_time))?;
        let mut recording = Recording { samples: execution.samples(), next: 0, trace };
        let mut now = self.wiring.start;
        for (index, (entry, visit)) in execution.entries().enumerate() {
            self.enter(execution, visit, entry, index == 0).map_err(|failure| failure.at(entry))?;
            now = self.stay(execution, visit, entry, now, &mut recording)?;
        }
        if self.wiring.like_other_tools {
            return Ok(());
        }
        // Checked here, where the failure can still be given the FMU's log.
        Failure::check_finite(recording.trace, execution, |variable| &self.wiring.observed[variable].name)
    }

    fn initialize(&mut self, execution: &Execution) -> Result<(), Failure> {
        let (wiring, rig, isolation) = (&self.wiring, &mut self.rig, self.isolation);
        let experiment = |model: &Model| Experiment {
            tolerance: model.setup.tolerance,
            start: wiring.start,
            stop: model.setup.gets_stop_time.then_some(wiring.stop),
        };
        let first = &execution.visits[0];
        let assign = |rig: &mut Rig, only_inputs: bool| {
            let mut assignments = wiring
                .initial
                .iter()
                .chain(&wiring.modes[first.mode])
                .filter(|assignment| assignment.port.is_input || !only_inputs);
            assignments.try_for_each(|Assignment { port, source }| {
                rig.set(port, source.value(&execution.initial, &first.inputs, execution.start_time, 0.0))
            })
        };
        rig.each(|model| model.begin(isolation, wiring.logging, experiment(model)))?;
        // Dymola loses start values that are set in initialization mode, and others lose inputs that are set before it.
        assign(rig, false)?;
        rig.each(|model| {
            let experiment = experiment(model);
            model.read(|instance: &mut Instance| instance.enter_initialization(experiment))
        })?;
        assign(rig, true)?;
        rig.passed.fill(f64::NAN);
        rig.pass_on(&wiring.links)?;
        rig.passed.fill(f64::NAN);
        rig.each(|model| model.exit_initialization(wiring.start))
    }

    fn enter(&mut self, execution: &Execution, visit: &Visit, entry: f64, is_first: bool) -> Result<(), Failure> {
        for Assignment { port, source } in self.wiring.modes[visit.mode].iter().filter(|_| !is_first) {
            self.rig.set(port, source.value(&execution.initial, &visit.inputs, entry, 0.0))?;
        }
        self.rig.pass_on(&self.wiring.links)
    }

    /// Samples one visit that begins when the FMUs' time is `entered`, and gives their time at its end.
    fn stay(
        &mut self,
        execution: &Execution,
        visit: &Visit,
        entry: f64,
        entered: f64,
        recording: &mut Recording<'_>,
    ) -> Result<f64, Failure> {
        let (wiring, rig, step) = (&self.wiring, &mut self.rig, execution.step);
        let mut following = rig.follow(&wiring.modes[visit.mode], &mut self.schedules[visit.mode], entry, entered);
        let has_inputs = !following.is_empty() || !wiring.links.is_empty();
        let mut jumps = self.jumps[visit.mode].iter().copied().peekable();
        // Times are whole multiples of the step wherever they can be, and are never summed.
        let before = ((entered - wiring.start) / step).round();
        let on_grid = (wiring.start + before * step - entered).abs() <= 1e-9 * step;
        let (origin, before) = if on_grid { (wiring.start, before) } else { (entered, 0.0) };
        let last = steps(visit.dwell, step);
        let ends_whole = wiring.whole_steps || (last as f64 * step - visit.dwell).abs() <= 1e-9 * step;

        let mut now = entered;
        rig.record(recording).map_err(|failure| failure.at(entry))?;
        for k in 1..=last {
            let (t, to) = if k < last || ends_whole {
                (k as f64 * step, origin + (before + k as f64) * step)
            } else {
                (visit.dwell, entered + visit.dwell)
            };
            let began = now;
            let mut advance = || {
                while let Some(jump) = jumps.next_if(|&jump| jump < t - 1e-6 * step) {
                    if entered + jump > now + 1e-6 * step {
                        rig.each(|model| model.step(now, entered + jump, entered + jump - now))?;
                        now = entered + jump;
                        rig.update(&mut following, &wiring.links, entry, (0, jump))?;
                    }
                }
                let length = if wiring.whole_steps { step } else { to - now };
                rig.each(|model| model.step(now, to, length))?;
                now = to;
                if has_inputs && !wiring.like_other_tools {
                    rig.update(&mut following, &wiring.links, entry, (k, t))?;
                }
                rig.record(recording)?;
                if has_inputs && wiring.like_other_tools && k < last {
                    rig.update(&mut following, &wiring.links, entry, (k, t))?;
                }
                Ok(())
            };
            advance().map_err(|failure: Failure| failure.at(tidy(entry + (began - entered))))?;
        }
        Ok(now)
    }
}

fn signals(mode: &[Assignment]) -> impl Iterator<Item = (&Port, &Signal)> {
    mode.iter().filter_map(
        |Assignment { port, source }| if let Source::Signal(signal) = source { Some((port, signal)) } else { None },
    )
}

struct Recording<'a> {
    samples: usize,
    next: usize,
    trace: &'a mut [f64],
}

impl Rig {
    #[cold]
    fn failure(&self, model: usize, error: &ModelError) -> Failure {
        Failure::new(if self.models.len() > 1 {
            format!("in model `{}`, {error}", self.models[model].setup.name)
        } else {
            error.to_string()
        })
    }

    #[inline]
    fn each(&mut self, mut call: impl FnMut(&mut Model) -> Result<(), ModelError>) -> Result<(), Failure> {
        (0..self.models.len())
            .try_for_each(|model| call(&mut self.models[model]).map_err(|error| self.failure(model, &error)))
    }

    fn set(&mut self, port: &Port, value: Value) -> Result<(), Failure> {
        if matches!(value, Value::Real(value) if value.is_nan()) {
            return Err(Failure::new(format!("the value for `{}` became NaN", port.name)));
        }
        self.models[port.model].set(port, value).map_err(|error| Failure::new(format!("{}: {error}", port.refusal())))
    }

    /// Starts on the signals of a mode, whose values at its start have been set.
    fn follow<'a>(
        &mut self,
        mode: &'a [Assignment],
        schedules: &'a mut [Schedule],
        entry: f64,
        entered: f64,
    ) -> Vec<Following<'a>> {
        let start = |((port, signal), schedule): ((&'a Port, &'a Signal), _)| {
            let is_fed = signal.is_continuous() && self.models[port.model].can_feed(port);
            Following { port, signal, is_fed, schedule, last: signal.value(0.0, tidy(entry), false) }
        };
        let following: Vec<_> = signals(mode).zip(schedules).map(start).collect();
        for (index, model) in self.models.iter_mut().enumerate() {
            let fed = following.iter().filter(|input| input.is_fed && input.port.model == index);
            model.feed(Feed {
                inputs: fed.map(|input| (input.port.reference, input.signal.clone())).collect(),
                entered,
                entry,
            });
        }
        following
    }

    /// Sets the inputs for the time from `t` on, which ends step `k` of the visit.
    fn update(
        &mut self,
        following: &mut [Following<'_>],
        links: &[(Port, Port)],
        entry: f64,
        (k, t): (usize, f64),
    ) -> Result<(), Failure> {
        for input in following {
            let at = |just_before| input.signal.value(tidy(t), tidy(entry + t), just_before);
            let value = input.schedule.value(k, t, || at(false));
            let before = if input.is_fed { at(true) } else { std::mem::replace(&mut input.last, value) };
            if value != before {
                self.set(input.port, Value::Real(value))?;
            }
        }
        self.pass_on(links)
    }

    fn pass_on(&mut self, links: &[(Port, Port)]) -> Result<(), Failure> {
        for (index, (from, to)) in links.iter().enumerate() {
            let values = &mut self.buffer[..from.length];
            let read = self.models[from.model].get(from.kind, &[from.reference], values);
            read.map_err(|error| self.failure(from.model, &error))?;
            let value = self.buffer[from.offset];
            if value != std::mem::replace(&mut self.passed[index], value) {
                self.set(to, Value::Real(value))?;
            }
        }
        Ok(())
    }

    #[inline]
    fn record(&mut self, recording: &mut Recording<'_>) -> Result<(), Failure> {
        for index in 0..self.groups.len() {
            let Group { model, kind, references, values, columns } = &mut self.groups[index];
            if let Err(error) = self.models[*model].get(*kind, references, values) {
                return Err(self.failure(self.groups[index].model, &error));
            }
            for &(place, column) in &*columns {
                recording.trace[column * recording.samples + recording.next] = values[place];
            }
        }
        recording.next += 1;
        Ok(())
    }
}
