//! Initializes models: all at the start of a run, and one from a new state in its middle.

use super::model::Model;
use super::pace::Pace;
use super::rig::Rig;
use super::{Assignment, Isolation, Port, Wiring};
use crate::fmi::{Kind, Value};
use crate::simulate::{Execution, Failure, Visit};

#[derive(Clone, Copy)]
pub(super) struct Start<'s> {
    pub wiring: &'s Wiring,
    pub isolation: Isolation,
    pub pace: Pace,
    pub execution: &'s Execution,
}

impl<'s> Start<'s> {
    /// What a model starts with in a visit to a `mode`.
    fn values(
        &self,
        mode: &'s [Assignment],
        (visit, entry): (&'s Visit, f64),
    ) -> impl Iterator<Item = (&'s Port, Value)> + Clone + use<'s> {
        let (initial, assignments) = (&self.execution.initial, self.wiring.initial.iter().chain(mode));
        (assignments.filter(|own| own.port.kind != Kind::Clock))
            .map(move |own| (&own.port, own.source.value(initial, &visit.inputs, entry, 0.0)))
    }

    pub fn all(&self, rig: &mut Rig) -> Result<(), Failure> {
        let first = &self.execution.visits[0];
        let values = self.values(&self.wiring.modes[first.mode], (first, self.execution.start_time));
        rig.models.each(|model| model.begin(self.isolation, self.pace, None))?;
        enter(rig, 0..rig.models.all.len(), values)?;
        rig.links.initialize(&mut rig.models)?;
        rig.models.each(Model::exit_initialization)
    }

    /// Starts one model again at the run's time `now`, with the setters of its `state`. Its connected inputs stay as they are.
    pub fn again(
        &self,
        rig: &mut Rig,
        (model, now): (usize, f64),
        state: &[(&'s Port, Value)],
        (mode, visit, entry): (&'s [Assignment], &'s Visit, f64),
    ) -> Result<(), Failure> {
        let links = self.wiring.connections.links.iter().filter(|link| link.to.model == model);
        let linked = links.filter_map(|link| Some((&link.to, rig.models.all[model].given(&link.to)?)));
        let others = self.values(mode, (visit, entry)).filter(|(port, _)| state.iter().all(|own| !own.0.is_same(port)));
        let values: Vec<_> =
            others.chain(state.iter().cloned()).chain(linked).filter(|own| own.0.model == model).collect();
        let mut restart = || {
            rig.models.on(model, |model| model.begin(self.isolation, self.pace, Some(now)))?;
            enter(rig, model..model + 1, values.iter().cloned())?;
            rig.models.on(model, Model::exit_initialization)
        };
        restart().map_err(|failure| Failure { message: format!("on a restart from [state], {failure}"), ..failure })
    }
}

/// Takes some models into initialization mode, with their values.
fn enter<'p>(
    Rig { models, .. }: &mut Rig,
    which: std::ops::Range<usize>,
    values: impl Iterator<Item = (&'p Port, Value)> + Clone,
) -> Result<(), Failure> {
    for model in which.clone() {
        let is_structural = |(port, _): &(&Port, Value)| port.is_structural && port.model == model;
        let structural: Vec<_> = values.clone().filter(is_structural).collect();
        if !structural.is_empty() {
            models.on(model, |model| model.configure(&structural))?;
        }
    }
    // Dymola loses start values that are set in initialization mode, and others lose inputs that are set before it.
    for (port, value) in values.clone().filter(|(port, _)| !port.is_structural) {
        if !port.is_input || models.all[port.model].takes_inputs_early() {
            models.set(port, &value)?;
        }
    }
    which.into_iter().try_for_each(|model| models.on(model, Model::enter_initialization))?;
    values.filter(|(port, _)| port.is_input).try_for_each(|(port, value)| models.set(port, &value))
}
