//! Refuses a scenario whose FMUs accept one of its values and then ignore it.

use super::effect::{Comparison, Midway};
use super::{Halt, Prober, occasions};
use crate::base::error::InputError;
use crate::base::words;
use crate::fmi::Value;
use crate::run::FailedRun;
use crate::scenario::Models;
use crate::simulate::system::{Port, Source, Wiring};
use crate::simulate::worker::Pool;
use crate::simulate::{Execution, Failure};

/// What is known about the effect of each variable that has been probed for one.
#[derive(Default)]
pub(super) struct Evidence<'a>(Vec<Known<'a>>);

struct Known<'a> {
    port: &'a Port,
    /// At the start of a run, and midway.
    is_effective: [bool; 2],
    /// Two values between which a change midway had no effect.
    idle_change: Option<[Source; 2]>,
}

impl<'a> Evidence<'a> {
    pub fn note(&mut self, port: &'a Port, is_midway: bool, is_effective: bool, values: Option<[Source; 2]>) {
        let index = self.0.iter().position(|known| known.port.is_same(port)).unwrap_or(self.0.len());
        if index == self.0.len() {
            self.0.push(Known { port, is_effective: [false; 2], idle_change: None });
        }
        let known = &mut self.0[index];
        known.is_effective[usize::from(is_midway)] |= is_effective;
        known.idle_change = known.idle_change.take().or(values.filter(|_| is_midway && !is_effective));
    }

    /// An effect midway also stands for one at the start.
    pub fn is_effective(&self, port: &Port, is_midway: bool) -> bool {
        self.0
            .iter()
            .any(|known| known.port.is_same(port) && known.is_effective[usize::from(is_midway)..].contains(&true))
    }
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

pub(super) fn no_effect(verb: &str, port: &Port) -> String {
    format!(
        "{verb} `{}` has no effect on any watched variable; check that it is the right one, and that the step is short enough to show it",
        port.name
    )
}

/// An execution up to a time in one of its visits.
pub(super) fn shortened(execution: &Execution, visit: usize, until: f64) -> Execution {
    let mut short = execution.clone();
    short.visits.truncate(visit + 1);
    short.visits[visit].dwell = short.visits[visit].dwell.min(until);
    short
}

impl Prober<'_> {
    /// Refuses the scenario if the FMUs ignore one of its values. Gives warnings for those that change nothing.
    pub fn check_values(&self, pool: &Pool) -> Result<Vec<String>, Halt> {
        let mut evidence = Evidence::default();
        let occasions = occasions::all(self.scenario, &self.spaces);
        self.foresee_fixed(pool, &occasions);
        let idle = self.check_ranged(pool, &mut evidence)?;
        let mut warnings = self.check_fixed(pool, occasions, &mut evidence)?;
        for (port, place) in idle.iter().filter(|(port, _)| !evidence.is_effective(port, false)) {
            if !self.matters_elsewhere(pool, port, place)? {
                warnings.push(no_effect("varying", port));
            }
        }
        for Known { port, is_effective, idle_change } in evidence.0.iter().filter(|known| !known.is_effective[1]) {
            // Where it was set the model may not have needed it, so it is tried from the second step on.
            let tried = |values| self.check_midway(pool, &self.comparison(port), port, values);
            match idle_change.as_ref().map(tried).transpose()?.flatten() {
                Some(Midway::Heeded) => {}
                _ if is_effective[0] || idle.iter().any(|(ranged, _)| ranged.is_same(port)) => {}
                _ => warnings.push(no_effect("setting", port)),
            }
        }
        self.check_parameters(pool)?;
        warnings.dedup();
        Ok(warnings)
    }

    /// Refuses a value that the FMU heeds only at the start.
    pub(super) fn check_midway(
        &self,
        pool: &Pool,
        comparison: &Comparison,
        port: &Port,
        values: &[Source; 2],
    ) -> Result<Option<Midway>, Halt> {
        let run = |pool: &Pool, execution: &Execution| Ok(self.attempt(pool, execution)?.ok());
        let found = comparison.midway(pool, &self.nominal(), (port, values), run)?;
        if found == Some(Midway::OnlyAtStart) {
            self.refuse(port, true, "it has an effect if it is there from the start, and none if it comes later")?;
        }
        Ok(found)
    }

    /// An FMU may copy a tunable parameter once, and still show its later values in some output. So where a connection
    /// feeds one, or where more is watched than the requirements read, it is tried on the requirements' variables alone.
    fn check_parameters(&self, pool: &Pool) -> Result<(), Halt> {
        let (Wiring { modes, connections, observed, .. }, problem) = (&self.scenario.wiring, self.problem);
        let is_read = |column: &usize| {
            let guards = problem.outline.rules.iter().filter_map(|rule| rule.guard.as_ref());
            problem.outline.statements.iter().map(|own| &own.condition).chain(guards).any(|own| own.reads(*column))
        };
        let has_more = !(0..observed.len()).all(|column| is_read(&column)) && problem.paths.len() > 1;
        let set = modes.iter().flatten().map(|assignment| &assignment.port).filter(|_| has_more);
        let mut tried: Vec<&Port> = Vec::new();
        for port in set.chain(connections.links.iter().map(|link| &link.to)) {
            let start = self.scenario.models.own_start(&port.name).map(|start| start.sample());
            let is_new = !port.is_input && port.kind.is_real() && tried.iter().all(|other| !other.is_same(port));
            let Some(start) = start.filter(|_| is_new) else { continue };
            tried.push(port);
            let values =
                [start, if start == 0.0 { 0.1 } else { 1.1 * start }].map(|real| Source::Value(Value::Real(real)));
            let unlinked = pool.with(|system| system.wiring.connections.remove(port));
            self.check_midway(&unlinked, &self.comparison(port).only(is_read), port, &values)?;
        }
        Ok(())
    }

    /// Refuses the scenario, unless it says that the variable is to be trusted.
    pub(super) fn refuse(&self, port: &Port, is_midway: bool, evidence: &str) -> Result<(), Halt> {
        let model = &self.scenario.models.0[port.model];
        let is_trusted = model.options.trusted.iter().any(|name| [name, &model.full_name(name)].contains(&&port.name));
        if is_trusted { Ok(()) } else { Err(self.ignored(port, is_midway, evidence)) }
    }

    pub(super) fn comparison(&self, port: &Port) -> Comparison {
        Comparison::new(&self.scenario.models, &self.scenario.wiring.observed, port)
    }

    /// Each port's samples in a visit, up to `until` or to where the FMU ends the run. `None` if the FMU
    /// will not give them: the same execution succeeds without reading them.
    pub(super) fn read_back(
        &self,
        pool: &Pool,
        ports: Vec<Port>,
        execution: &Execution,
        visit: usize,
        until: f64,
    ) -> Result<Option<Vec<Vec<f64>>>, Halt> {
        let short = shortened(execution, visit, until);
        let start = short.samples() - short.sample_times(&short.visits[visit]).len();
        match self.attempt(&pool.with(|system| system.wiring.observed = ports), &short)? {
            Err(failure) if failure.is_about_licence() => Err(Halt::Failed(FailedRun::boxed(&short, failure))),
            Err(_) => Ok(None),
            Ok(trace) => {
                let end = trace.remarks.ended.map_or(trace.samples(), |(_, samples)| samples.max(start));
                Ok(Some((0..trace.variables()).map(|port| trace.variable(port)[start..end].to_vec()).collect()))
            }
        }
    }

    fn ignored(&self, port: &Port, is_midway: bool, evidence: &str) -> Halt {
        let setters = likely_setters(&self.scenario.models, &port.name);
        let cure = if is_midway {
            format!(
                "export the model with it as an input that it heeds during a run, or set it only in [initial]; if the model is meant to behave so, set trust = [\"{}\"] for it",
                port.name
            )
        } else if setters.is_empty() {
            "export the model with this start value as a parameter; `fmureach inspect` shows what takes effect".into()
        } else {
            format!(
                "set its start value instead, probably {}; `fmureach inspect` shows what takes effect",
                words::list(setters)
            )
        };
        let when = if is_midway { " during a run" } else { "" };
        let message = format!("the FMU ignores the value given to `{}`{when}: {evidence}", port.name);
        Halt::Refused(self.scenario.blame(InputError::new(message, cure), Some(port)))
    }

    /// A failure that is the scenario's fault: it sets a variable that the FMU says it calculates.
    pub(super) fn refusal(&self, failure: &Failure) -> Option<Halt> {
        let port = self
            .scenario
            .wiring
            .initial
            .iter()
            .map(|assignment| &assignment.port)
            .find(|port| failure.message.starts_with(&port.refusal()))?;
        let is_calculated = self.scenario.models.lookup(&port.name)?.variable.calculated;
        is_calculated
            .then(|| self.ignored(port, false, "it calculates this variable itself, and refuses to have it set"))
    }
}
