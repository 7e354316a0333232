//! Catches fixed values and signals that an FMU accepts and then ignores.

use super::effect::{is_close, only_holds};
use super::occasions::{Change, Occasion};
use super::values::{Evidence, shortened};
use super::{Halt, Prober};
use crate::base::words;
use crate::fmi::Kind;
use crate::simulate::system::{Assignment, Port, Signal, Source, Table};
use crate::simulate::worker::Pool;
use crate::simulate::{Execution, Trace};

/// An occasion that is being looked into, with its run once that has been needed.
struct Trial<'o, 'a> {
    pool: &'o Pool,
    occasion: &'o Occasion<'a>,
    run: Option<Trace>,
}

impl<'a> Prober<'a> {
    /// The runs that the check is likely to ask for.
    pub(super) fn foresee_fixed(&self, pool: &Pool, occasions: &[Occasion<'a>]) {
        let mut tried: Vec<&Port> = Vec::new();
        for occasion in occasions.iter().filter(|_| self.depot.get().is_some_and(|own| own.works_ahead())) {
            let Occasion { is_initial, execution, visit, changes } = occasion;
            let ports = changes.iter().map(|change| change.assignment.port.clone()).collect();
            self.foresee(
                &pool.with(|system| system.wiring.observed = ports),
                [shortened(execution, *visit, f64::INFINITY)],
            );
            for change in changes.iter().filter(|change| !is_initial && !change.is_ranged) {
                if !tried.iter().any(|port| port.is_same(&change.assignment.port)) {
                    tried.extend(change.is_midway.then_some(&change.assignment.port));
                    let (other, without) = Trial { pool, occasion, run: None }.without(change);
                    self.foresee(pool, [execution.clone()]);
                    self.foresee(&other, [without]);
                }
            }
        }
    }

    /// A value must read back after a step, or else make a difference when it is left out. What a mode sets is left
    /// out in any case, until its variable has shown an effect. Gives warnings about texts that cannot be checked.
    pub(super) fn check_fixed(
        &self,
        pool: &Pool,
        mut occasions: Vec<Occasion<'a>>,
        evidence: &mut Evidence<'a>,
    ) -> Result<Vec<String>, Halt> {
        // An effect midway makes it needless to look for one at the start.
        occasions.sort_by_key(|occasion| (!occasion.is_initial, occasion.visit == 0));
        let mut warnings = Vec::new();
        for occasion in &occasions {
            let (Occasion { execution, visit, changes, .. }, mut trial) =
                (occasion, Trial { pool, occasion, run: None });
            let read = |ports| self.read_back(pool, ports, execution, *visit, f64::INFINITY);
            let together = read(changes.iter().map(|change| change.assignment.port.clone()).collect())?;
            for (index, change) in changes.iter().enumerate() {
                let port = &change.assignment.port;
                let samples = match &together {
                    Some(all) => Some(all[index].clone()),
                    None if changes.len() > 1 && !change.is_ranged => {
                        read(vec![port.clone()])?.map(|mut one| one.remove(0))
                    }
                    None => None,
                };
                match self.check_change(&mut trial, change, samples.as_deref(), evidence) {
                    // Many FMUs cannot give a text back, and use it for nothing that a run shows.
                    Err(Halt::Refused(error)) if port.kind == Kind::String => warnings.push(error.message),
                    other => other?,
                }
            }
        }
        Ok(warnings)
    }

    /// `samples` are what the change's own variable showed during the visit, if the FMU would give them.
    fn check_change(
        &self,
        trial: &mut Trial<'_, 'a>,
        change: &Change<'a>,
        samples: Option<&[f64]>,
        evidence: &mut Evidence<'a>,
    ) -> Result<(), Halt> {
        let (port, value) = (&change.assignment.port, change.value.sample());
        let values = change.before.clone().map(|before| [before, change.value.clone()].map(Source::Value));
        if let Some(steps) = samples.and_then(|samples| self.dropped_after(change, samples)) {
            let time = words::number(steps as f64 * trial.occasion.execution.step);
            return self.refuse(port, true, &format!("it has dropped it {time} s after it was set"));
        }
        match samples.map(|samples| samples.get(change.sample..).unwrap_or(&[])) {
            // The FMU ended the run before that.
            Some([]) => {}
            _ if change.is_ranged => {}
            Some([read, ..]) if is_close(*read, value) => {
                if !trial.occasion.is_initial && !evidence.is_effective(port, change.is_midway) {
                    evidence.note(port, change.is_midway, self.matters(trial, change)?, values);
                }
            }
            // Without its size, the arrays would not be what they are taken for.
            None if port.is_structural => {}
            _ if !port.is_structural && (self.moves_on(trial, change, samples)? || self.matters(trial, change)?) => {
                evidence.note(port, change.is_midway, true, values);
            }
            _ => self.refuse(port, change.is_midway, "it does not keep it, and leaving it out has no effect")?,
        }
        Ok(())
    }

    /// The steps after which a variable that has shown its value no longer does. A first step may bring it within
    /// limits, so that counts only if it goes back to what it was.
    fn dropped_after(&self, change: &Change<'a>, samples: &[f64]) -> Option<usize> {
        let (Assignment { port, source }, value) = (change.assignment, change.value.sample());
        let is_steady = only_holds(&self.scenario.models, port) && !source.changes_in_time();
        let shown = samples.iter().take(2).rposition(|&read| is_steady && is_close(read, value))?;
        let other = shown + samples[shown..].iter().position(|&read| !is_close(read, value))?;
        let earlier = [change.before.clone(), self.scenario.models.own_start(&port.name)];
        (shown > 0 || earlier.iter().flatten().any(|earlier| is_close(samples[other], earlier.sample())))
            .then_some(other)
    }

    /// A state moves on from its value. It was taken if it moves differently without, or starts there anyway.
    fn moves_on(&self, trial: &Trial<'_, 'a>, change: &Change<'a>, samples: Option<&[f64]>) -> Result<bool, Halt> {
        let (port, Occasion { visit, .. }) = (&change.assignment.port, trial.occasion);
        let is_shown = |samples: &[f64]| samples.first().is_some_and(|&read| is_close(read, change.value.sample()));
        let Some(samples) = samples.filter(|samples| is_shown(samples) && !only_holds(&self.scenario.models, port))
        else {
            return Ok(false);
        };
        let (pool, execution) = trial.without(change);
        let unset = self.read_back(&pool, vec![port.clone()], &execution, *visit, execution.step)?;
        Ok(unset.is_none_or(|unset| unset[0].last() != samples.get(change.sample) || is_shown(&unset[0])))
    }

    /// Whether leaving a change out makes a difference.
    fn matters(&self, trial: &mut Trial<'_, 'a>, change: &Change<'a>) -> Result<bool, Halt> {
        let (pool, execution) = trial.without(change);
        let set = match &mut trial.run {
            Some(run) => run,
            none => none.insert(self.run(trial.pool, &trial.occasion.execution)?),
        };
        // Without the value this is not one of the scenario's executions, so it may well fail.
        let unset = self.attempt(&pool, &execution)?;
        Ok(unset.map_or(true, |unset| self.comparison(&change.assignment.port).differ(&execution, set, &unset)))
    }
}

impl Trial<'_, '_> {
    /// The occasion's run without a change: the variable stays as it was, in this visit alone.
    fn without(&self, change: &Change<'_>) -> (Pool, Execution) {
        let (Occasion { is_initial, execution, visit, .. }, port) = (self.occasion, &change.assignment.port);
        let mut execution = execution.clone();
        let pool = self.pool.with(|system| {
            let wiring = &mut system.wiring;
            if *is_initial {
                return wiring.initial.retain(|own| own.port != *port);
            }
            let mut mode = wiring.modes[execution.visits[*visit].mode].clone();
            mode.retain(|own| own.port != *port);
            // The same calls at the same times keep a solver's errors the same.
            let steady =
                |before| match &*change.assignment.source.settled(&execution.initial, &execution.visits[*visit].inputs)
                {
                    Source::Signal(Signal::Table(table)) => Source::Signal(Signal::Table(Table {
                        values: vec![before; table.times.len()],
                        ..table.clone()
                    })),
                    _ => Source::Value(before),
                };
            mode.extend(change.before.clone().map(|before| Assignment { port: port.clone(), source: steady(before) }));
            execution.visits[*visit].mode = wiring.modes.len();
            wiring.modes.push(mode);
        });
        (pool, execution)
    }
}
