//! Catches ranged values that an FMU accepts and then ignores. Its tube would collapse, and "safe" be false.

use super::{Halt, Prober};
use crate::error::InputError;
use crate::reach::Space;
use crate::scenario::Models;
use crate::simulate::system::{Assignment, Port, Source};
use crate::simulate::worker::Pool;
use crate::{Execution, Failure, Interval, Trace, words};

/// What becomes of a value that is set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Effect {
    /// It changes a watched variable.
    Effective,
    /// It reads back, but changes nothing that is watched.
    Idle,
    /// It neither reads back nor changes anything.
    Ignored,
}

/// A ranged value, as an axis of one path.
struct Place<'a> {
    space: &'a Space<'a>,
    axis: usize,
    /// The visit in which it is first set.
    visit: usize,
}

/// The first sample is left out: an FMU may show a value there and drop it in its first step. So are the last
/// digits, which OpenModelica changes whenever anything is set.
pub(super) fn differ(a: &Trace, b: &Trace) -> bool {
    let skipped = usize::from(a.samples() > 1);
    (0..a.variables()).any(|variable| {
        let (a, b) = (&a.variable(variable)[skipped..], &b.variable(variable)[skipped..]);
        let noise = crate::discrepancy::noise(&[Interval::around(a.iter().copied())]);
        a.iter().zip(b).any(|(a, b)| (a - b).abs() > noise)
    })
}

pub(super) fn is_close(read: f64, set: f64) -> bool {
    // A `Float32` keeps seven digits.
    read == set || read == f64::from(set as f32) || (read - set).abs() <= 1e-12 * set.abs()
}

/// Variables that may set the start of `name`, the likeliest first.
pub(super) fn likely_setters(models: &Models, name: &str) -> Vec<String> {
    let Some(ignored) = models.lookup(name) else { return Vec::new() };
    let own = ignored.variable.name.to_lowercase();
    let last = own.rsplit('.').next().unwrap_or(&own);
    let rank = |other: &str| {
        let other = other.to_lowercase();
        let rest = other.replacen(if other.contains(&own) { &own } else { last }, "", 1);
        let says_start = ["start", "init", "0", "_ic"].iter().any(|word| rest.contains(word));
        match () {
            () if rest.contains("outputalias") && other.ends_with(last) => Some(0),
            () if says_start && rest != other && rest.len() <= 8 => Some(1),
            () if says_start && rest != other => Some(2),
            () => says_start.then_some(3),
        }
    };
    let candidates = models.select(|variable| variable.takes_start() && variable.kind == ignored.variable.kind);
    let mut ranked: Vec<_> =
        (candidates.iter().filter(|found| found.port.model == ignored.port.model && found.port.name != name))
            .filter_map(|found| Some((rank(&found.variable.name)?, found.port.name.clone())))
            .collect();
    ranked.sort_by_key(|(rank, _)| *rank);
    ranked.iter().take_while(|(rank, _)| *rank <= ranked[0].0.max(1)).take(5).map(|(_, name)| name.clone()).collect()
}

impl Prober<'_> {
    /// Refuses the scenario if the FMUs ignore one of its values. Gives warnings for ranges that change nothing.
    pub fn check_values(&self, pool: &Pool) -> Result<Vec<String>, Halt> {
        let mut warnings = Vec::new();
        for (port, effect) in self.ranged_effects(pool)? {
            match effect {
                Effect::Effective => {}
                Effect::Ignored => {
                    return Err(Halt::Refused(self.ignored(port, "it does not keep it, and varying it has no effect")));
                }
                Effect::Idle => warnings.push(format!(
                    "varying `{}` has no effect on any watched variable; check that it is the right one",
                    port.name
                )),
            }
        }
        warnings.dedup();
        self.check_fixed(pool)?;
        Ok(warnings)
    }

    /// Varies each ranged value alone, on each path that has it until it shows an effect.
    fn ranged_effects(&self, pool: &Pool) -> Result<Vec<(&Port, Effect)>, Halt> {
        let mut references: Vec<Option<(Vec<f64>, Trace)>> = vec![None; self.spaces.len()];
        let mut effects = Vec::new();
        'values: for (port, places) in self.ranged_values() {
            let mut is_taken = false;
            for (index, place) in &places {
                let (space, centre) = (place.space, place.space.reaching(place.visit));
                let reference = match &mut references[*index] {
                    Some((point, trace)) if *point == centre => trace,
                    other => &mut other.insert((centre.clone(), self.run(pool, &space.execution(&centre))?)).1,
                };
                let ends = [1.0, 0.0].map(|share| {
                    let mut point = centre.clone();
                    point[place.axis] = space.region.axes[place.axis].at(share);
                    (point[place.axis], space.execution(&point))
                });
                for (_, execution) in &ends {
                    if differ(reference, &self.run(pool, execution)?) {
                        effects.push((port, Effect::Effective));
                        continue 'values;
                    }
                }
                // A visit that the horizon always cuts off shows nothing, for or against.
                is_taken =
                    is_taken || place.visit >= ends[0].1.visits.len() || self.takes(pool, port, place.visit, &ends)?;
            }
            effects.push((port, if is_taken { Effect::Idle } else { Effect::Ignored }));
        }
        Ok(effects)
    }

    /// Each ranged value, with its place on each maximal path that has it.
    fn ranged_values(&self) -> Vec<(&Port, Vec<(usize, Place<'_>)>)> {
        let (scenario, problem) = (self.scenario, &self.scenario.problem);
        let mut values = std::collections::BTreeMap::new();
        for (index, space) in self.spaces.iter().enumerate() {
            let mut add = |mode, number, port, axis: usize, visit| {
                if space.region.axes[axis].range.width() > 0.0 {
                    values
                        .entry((mode, number))
                        .or_insert((port, Vec::new()))
                        .1
                        .push((index, Place { space, axis, visit }));
                }
            };
            let modes: Vec<_> =
                space.lineage.iter().map(|&path| problem.vertex_modes[problem.paths[path].vertex]).collect();
            for assignment in &scenario.initial {
                // A mode may set the same variable, and then the initial value waits for one that does not.
                let applies = |&mode: &usize| {
                    scenario.wiring.initial.contains(assignment)
                        || scenario.wiring.modes[mode].iter().any(|own| own.source == assignment.source)
                };
                if let (Source::Initial(number), Some(visit)) = (&assignment.source, modes.iter().position(applies)) {
                    add(None, *number, &assignment.port, *number, visit);
                }
            }
            let mut first_axis = problem.outline.initial.len();
            for (visit, &mode) in modes.iter().enumerate() {
                for Assignment { port, source } in &scenario.wiring.modes[mode] {
                    if let Source::Input(number) = source {
                        add(Some(mode), *number, port, first_axis + number, visit);
                    }
                }
                first_axis += problem.outline.modes[mode].inputs.len() + 1;
            }
        }
        values.into_values().collect()
    }

    /// Whether each `(value, execution)` reads back at the start of a visit, and leaves a mark after one step.
    fn takes(&self, pool: &Pool, port: &Port, visit: usize, tries: &[(f64, Execution); 2]) -> Result<bool, Halt> {
        let mut after_a_step = Vec::new();
        for (value, execution) in tries {
            let read = self.read_back(pool, vec![port.clone()], execution, visit, execution.step)?;
            match read.filter(|read| read[0].iter().any(|&read| is_close(read, *value))) {
                Some(read) => after_a_step.push(read[0].last().copied()),
                None => return Ok(false),
            }
        }
        Ok(after_a_step[0] != after_a_step[1])
    }

    /// Each port's samples in a visit up to `until`; some exporters' values lag a step. `None` if the FMU
    /// will not give them: the same execution succeeds without reading them.
    pub(super) fn read_back(
        &self,
        pool: &Pool,
        ports: Vec<Port>,
        execution: &Execution,
        visit: usize,
        until: f64,
    ) -> Result<Option<Vec<Vec<f64>>>, Halt> {
        let mut short = execution.clone();
        short.visits.truncate(visit + 1);
        short.visits[visit].dwell = short.visits[visit].dwell.min(until);
        let start = short.samples() - short.sample_times(&short.visits[visit]).len();
        match self.attempt(&pool.with(|system| system.wiring.observed = ports), &short)? {
            Err(failure) if failure.is_about_licence() => Err(super::failed(&short, failure)),
            result => Ok(result
                .ok()
                .map(|trace| (0..trace.variables()).map(|port| trace.variable(port)[start..].to_vec()).collect())),
        }
    }

    pub(super) fn ignored(&self, port: &Port, evidence: &str) -> InputError {
        let setters = likely_setters(&self.scenario.models, &port.name);
        let cure = if setters.is_empty() {
            "export the model with this start value as a parameter; `fmureach inspect` shows what takes effect".into()
        } else {
            format!(
                "set its start value instead, probably {}; `fmureach inspect` shows what takes effect",
                words::list(setters)
            )
        };
        self.scenario.blame(
            InputError::new(format!("the FMU ignores the value given to `{}`: {evidence}", port.name), cure),
            Some(port),
        )
    }

    /// A failure that is the scenario's fault: it sets a variable that the FMU says it calculates.
    pub(super) fn refusal(&self, failure: &Failure) -> Option<InputError> {
        let port = self
            .scenario
            .wiring
            .initial
            .iter()
            .map(|assignment| &assignment.port)
            .find(|port| failure.message.starts_with(&port.refusal()))?;
        let is_calculated = self.scenario.models.lookup(&port.name)?.variable.calculated;
        is_calculated.then(|| self.ignored(port, "it calculates this variable itself, and refuses to have it set"))
    }
}
