//! Finds where a scenario's fixed values and signals change something: once for each mode at the start of a run,
//! and once midway.

use std::collections::HashSet;

use super::effect::only_holds;
use crate::fmi::{Kind, Value};
use crate::problem::Space;
use crate::scenario::Scenario;
use crate::simulate::Execution;
use crate::simulate::system::{Assignment, Source};

/// A value may equal the one before it by chance, so each path is looked at in two places along its ranges.
const SHARES: [f64; 2] = [0.7, 0.2];

/// Values that are set together: on initialization, or on entering a mode.
pub(super) struct Occasion<'a> {
    pub is_initial: bool,
    pub execution: Execution,
    pub visit: usize,
    pub changes: Vec<Change<'a>>,
}

pub(super) struct Change<'a> {
    pub assignment: &'a Assignment,
    /// What the variable held before, if that is known, and what it is given.
    pub before: Option<Value>,
    pub value: Value,
    /// The sample of the visit by which it should hold that.
    pub sample: usize,
    pub is_midway: bool,
    /// Then its effect is probed by varying it.
    pub is_ranged: bool,
}

pub(super) fn all<'a>(scenario: &'a Scenario, spaces: &[Space<'_>]) -> Vec<Occasion<'a>> {
    let (wiring, nominal) = (&scenario.wiring, spaces[0].execution(&spaces[0].region.centre()));
    // An uncertain number's centre is often the FMU's own value, which would show nothing.
    let aside = spaces[0].execution(&spaces[0].region.axes.iter().map(|axis| axis.at(SHARES[0])).collect::<Vec<_>>());
    let at_start = |(execution, is_open): (Execution, bool)| {
        let own = wiring.initial.iter().filter(|assignment| matches!(assignment.source, Source::Open(_)) == is_open);
        let changes = own.flat_map(|assignment| changes(scenario, assignment, &execution, 0)).collect();
        Occasion { is_initial: true, execution, visit: 0, changes }
    };
    let mut occasions = Vec::from([(nominal, false), (aside, true)].map(at_start));
    let mut covered = HashSet::new();
    for (share, space) in SHARES.into_iter().flat_map(|share| spaces.iter().map(move |space| (share, space))) {
        for visit in 0..space.lineage.len() {
            let mut point = space.reaching(visit);
            let values = space.region.axes.iter().zip(&mut point).filter(|(axis, _)| !axis.is_time);
            values.for_each(|(axis, value)| *value = axis.at(share));
            for axis in space.signals().into_iter().flat_map(|axes| axes.skip(1).step_by(2)) {
                point[axis] = space.region.axes[axis].at(1.0 - share);
            }
            let execution = space.execution(&point);
            let Some(mode) = execution.visits.get(visit).filter(|visit| visit.dwell > 0.0).map(|visit| visit.mode)
            else {
                continue;
            };
            let mut new = Vec::new();
            for (index, assignment) in wiring.modes[mode].iter().enumerate() {
                // Only a signal changes midway in the first visit.
                let may_be_new = !covered.contains(&(mode, index, true)) || visit == 0;
                let found = may_be_new.then(|| changes(scenario, assignment, &execution, visit)).into_iter().flatten();
                new.extend(found.filter(|change| covered.insert((mode, index, change.is_midway))));
            }
            occasions.push(Occasion { is_initial: false, execution, visit, changes: new });
            occasions.pop_if(|occasion| occasion.changes.is_empty());
        }
    }
    occasions.retain(|occasion| !occasion.changes.is_empty());
    occasions
}

/// How an assignment changes its variable in a visit.
fn changes<'a>(
    scenario: &Scenario,
    assignment: &'a Assignment,
    execution: &Execution,
    visit: usize,
) -> Vec<Change<'a>> {
    let (Assignment { port, source }, outline) = (assignment, &scenario.problem.outline);
    let entries: Vec<_> = execution.entries().collect();
    let at = |source: &Source, visit: usize, t: f64| {
        source.value(&execution.initial, &entries[visit].1.inputs, entries[visit].0, t)
    };
    let is_ranged = match source {
        Source::Initial(index) => visit == 0 && outline.initial[*index].range.width() > 0.0,
        Source::Input(index) => outline.modes[entries[visit].1.mode].inputs[*index].range.width() > 0.0,
        _ => false,
    };
    if (is_ranged && !only_holds(&scenario.models, port)) || matches!(port.kind, Kind::Clock | Kind::Binary) {
        return Vec::new();
    }
    let before = match visit.checked_sub(1) {
        Some(last) => {
            let own = scenario.wiring.modes[entries[last].1.mode].iter().find(|own| own.port.is_same(port));
            own.map(|own| at(&own.source, last, entries[last].1.dwell))
        }
        None => scenario.models.own_start(&port.name),
    };
    let (times, source) =
        (execution.sample_times(entries[visit].1), &*source.settled(&execution.initial, &entries[visit].1.inputs));
    let first_other = |before: Option<Value>, last: usize, is_midway| {
        let mut values = (1..times.len().min(last + 1)).map(|sample| (sample, at(source, visit, times[sample])));
        let (sample, value) = values.find(|(_, value)| before.as_ref().map(Value::sample) != Some(value.sample()))?;
        Some(Change { assignment, before, value, sample, is_midway, is_ranged })
    };
    match source {
        // A signal may begin at the value before it, so it is read where it first moves.
        Source::Signal(_) => {
            let first = if visit == 0 { Some(at(source, 0, 0.0)) } else { before.clone() };
            let moved = first_other(first, times.len(), true);
            moved.or_else(|| first_other(before, 1, visit > 0)).into_iter().collect()
        }
        _ => {
            let value = at(source, visit, 0.0);
            let is_new = before.as_ref().map(Value::sample) != Some(value.sample());
            let sample = times.len().min(2) - 1;
            is_new
                .then_some(Change { assignment, before, value, sample, is_midway: visit > 0, is_ranged })
                .into_iter()
                .collect()
        }
    }
}
