//! Catches fixed values and signals that an FMU accepts and then ignores.

use super::values::{differ, is_close};
use super::{Halt, Prober};
use crate::Execution;
use crate::simulate::system::{Assignment, Port, Source};
use crate::simulate::worker::Pool;

/// Values that are set together: on initialization, or on entering a mode.
struct Occasion<'a> {
    mode: Option<usize>,
    execution: Execution,
    visit: usize,
    /// When they are read, in time since entering the vertex.
    until: f64,
    values: Vec<(&'a Port, f64)>,
}

impl<'a> Prober<'a> {
    /// A value must read back after a step, or else make a difference when it is left out.
    pub(super) fn check_fixed(&self, pool: &Pool) -> Result<(), Halt> {
        for occasion in self.occasions().into_iter().filter(|occasion| !occasion.values.is_empty()) {
            let ports: Vec<_> = occasion.values.iter().map(|(port, _)| (*port).clone()).collect();
            let read = |ports| self.read_back(pool, ports, &occasion.execution, occasion.visit, occasion.until);
            let together = read(ports)?;
            for (index, &(port, value)) in occasion.values.iter().enumerate() {
                let samples = match &together {
                    Some(all) => Some(all[index].clone()),
                    None => read(vec![port.clone()])?.map(|mut one| one.remove(0)),
                };
                let samples = samples.unwrap_or_default();
                if !samples.last().is_some_and(|&read| is_close(read, value)) {
                    self.leave_out(pool, &occasion, port, value, &samples)?;
                }
            }
        }
        Ok(())
    }

    /// The initialization, and the first visit to each mode. A value that changes nothing there is left out.
    fn occasions(&self) -> Vec<Occasion<'a>> {
        let (wiring, problem) = (&self.scenario.wiring, &self.scenario.problem);
        let mut occasions = vec![self.occasion(None, &wiring.initial, self.nominal(), 0, problem.outline.step)];
        for space in &self.spaces {
            for (visit, &path) in space.lineage.iter().enumerate() {
                let mode = problem.vertex_modes[problem.paths[path].vertex];
                if occasions.iter().all(|occasion| occasion.mode != Some(mode)) {
                    let execution = space.execution(&space.reaching(visit));
                    if execution.visits.get(visit).is_some_and(|visit| visit.dwell > 0.0) {
                        occasions.extend(self.in_mode(mode, &execution, visit));
                    }
                }
            }
        }
        occasions
    }

    /// A signal that begins at the value before it shows nothing after one step, so it is read where it first moves.
    fn in_mode(&self, mode: usize, execution: &Execution, visit: usize) -> Vec<Occasion<'a>> {
        let set = &self.scenario.wiring.modes[mode];
        let at = |set, until| self.occasion(Some(mode), set, execution.clone(), visit, until);
        let first = at(set, execution.step);
        let entry = execution.entries().nth(visit).map_or(0.0, |(entry, _)| entry);
        let times = execution.sample_times(&execution.visits[visit]);
        let later = |assignment: &'a Assignment| {
            let is_read = first.values.iter().any(|(port, _)| **port == assignment.port);
            let value = |t| assignment.source.value(&[], &[], entry, t);
            let moves = |&&t: &&f64| t > execution.step && value(t) != value(execution.step);
            let until =
                (matches!(assignment.source, Source::Signal(_)) && !is_read).then(|| times.iter().find(moves))??;
            Some(at(std::slice::from_ref(assignment), *until))
        };
        let later: Vec<_> = set.iter().filter_map(later).collect();
        [first].into_iter().chain(later).collect()
    }

    fn occasion(
        &self,
        mode: Option<usize>,
        set: &'a [Assignment],
        execution: Execution,
        visit: usize,
        until: f64,
    ) -> Occasion<'a> {
        let (scenario, outline) = (self.scenario, &self.scenario.problem.outline);
        let entries: Vec<_> = execution.entries().collect();
        let number = |source: &Source, index: usize, t: f64| {
            source.value(&execution.initial, &entries[index].1.inputs, entries[index].0, t).number()
        };
        let value_before = |port: &Port| match visit.checked_sub(1) {
            Some(last) => {
                let before = entries[last].1;
                let own = scenario.wiring.modes[before.mode].iter().find(|own| own.port.is_same(port))?;
                number(&own.source, last, before.dwell)
            }
            None => scenario.models.own_start(&port.name)?.number(),
        };
        let changed = |Assignment { port, source }: &'a Assignment| {
            let (is_ranged, t) = match source {
                Source::Initial(index) => (outline.initial[*index].range.width() > 0.0, 0.0),
                Source::Input(index) => (outline.modes[mode?].inputs[*index].range.width() > 0.0, 0.0),
                Source::Signal(_) => (false, until.min(entries[visit].1.dwell)),
                Source::Value(_) => (false, 0.0),
            };
            let value = number(source, visit, t).filter(|&value| !is_ranged && value_before(port) != Some(value))?;
            Some((port, value))
        };
        let values = set.iter().filter_map(changed).collect();
        Occasion { mode, execution, visit, until, values }
    }

    /// Refuses a value without which nothing changes. `samples` are what its own variable showed.
    fn leave_out(
        &self,
        pool: &Pool,
        occasion: &Occasion<'_>,
        port: &Port,
        value: f64,
        samples: &[f64],
    ) -> Result<(), Halt> {
        let Occasion { mode, execution, visit, until, .. } = occasion;
        let without = pool.with(|system| {
            let wiring = &mut system.wiring;
            mode.map_or(&mut wiring.initial, |mode| &mut wiring.modes[mode]).retain(|own| own.port != *port);
        });
        let is_shown = |samples: &[f64]| samples.first().is_some_and(|&read| is_close(read, value));
        if is_shown(samples) {
            // A state moves on from its value. It was taken if it moves differently without, or starts there anyway.
            let unset = self.read_back(&without, vec![port.clone()], execution, *visit, *until)?;
            if unset.is_none_or(|unset| unset[0].last() != samples.last() || is_shown(&unset[0])) {
                return Ok(());
            }
        }
        let set = self.run(pool, execution)?;
        // Without the value this is not one of the scenario's executions, so it may well fail.
        if self.attempt(&without, execution)?.is_ok_and(|unset| !differ(&set, &unset)) {
            return Err(Halt::Refused(self.ignored(port, "it does not keep it, and leaving it out has no effect")));
        }
        Ok(())
    }
}
