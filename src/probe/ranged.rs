//! Catches ranged values that an FMU accepts and then ignores. Its tube would collapse, and "safe" be false.

use std::collections::BTreeMap;

use super::effect::{Effect, are_kept};
use super::values::Evidence;
use super::{Halt, Prober};
use crate::base::random::Random;
use crate::fmi::Value;
use crate::problem::Space;
use crate::simulate::system::{Assignment, Port, Source};
use crate::simulate::worker::Pool;
use crate::simulate::{Execution, Trace};

/// A ranged value, as an axis of one of the maximal paths.
pub(super) struct Place {
    path: usize,
    axis: usize,
    /// The visit in which it is first set.
    visit: usize,
}

/// By mode and number: a value's port, and its places at the start of a run and midway.
type Ranged<'a> = BTreeMap<(Option<usize>, usize), (&'a Port, [Vec<Place>; 2])>;

impl<'a> Prober<'a> {
    /// Varies each ranged value alone, at the start and midway, until it shows an effect there.
    /// Gives those that are kept and never show one.
    pub(super) fn check_ranged(
        &self,
        pool: &Pool,
        evidence: &mut Evidence<'a>,
    ) -> Result<Vec<(&'a Port, Place)>, Halt> {
        let mut references = vec![None; self.spaces.len()];
        let mut idle = Vec::new();
        let values = self.ranged_values();
        for place in values.values().flat_map(|(_, places)| places).filter_map(|places| places.first()) {
            let (space, [(_, high), _]) = (&self.spaces[place.path], self.ends(place));
            self.foresee(pool, [space.execution(&space.reaching(place.visit)), high]);
        }
        for (port, places) in values.into_values() {
            let mut best = Effect::Ignored;
            for (places, is_midway) in places.iter().zip([false, true]).filter(|(places, _)| !places.is_empty()) {
                let mut effect = Effect::Ignored;
                for place in places {
                    if effect < Effect::Effective {
                        effect = effect.max(self.vary(pool, port, place, &mut references[place.path])?);
                    }
                }
                if effect == Effect::Ignored {
                    self.refuse(port, is_midway, "it does not keep it, and varying it has no effect")?;
                }
                let range = self.spaces[places[0].path].region.axes[places[0].axis].range;
                let values = [range.lo, range.hi].map(|end| Source::Value(Value::Real(end)));
                evidence.note(port, is_midway, effect == Effect::Effective, Some(values));
                best = best.max(effect);
            }
            idle.extend(places.into_iter().flatten().next().filter(|_| best == Effect::Idle).map(|own| (port, own)));
        }
        Ok(idle)
    }

    /// A relay or a saturation may hide a value's effect at the centre alone.
    pub(super) fn matters_elsewhere(&self, pool: &Pool, port: &Port, place: &Place) -> Result<bool, Halt> {
        const POINTS: usize = 4;
        let space = &self.spaces[place.path];
        for mut point in
            space.region.evenly(&mut Random::new(0, 0)).take(POINTS * usize::from(space.region.dimension() > 1))
        {
            let [low, high] = [0.0, 1.0].map(|share| {
                point[place.axis] = space.region.axes[place.axis].at(share);
                space.execution(&point)
            });
            if self.comparison(port).differ(&high, &self.run(pool, &low)?, &self.run(pool, &high)?) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `reference` keeps the last run from the centre of the place's path.
    fn vary(
        &self,
        pool: &Pool,
        port: &Port,
        place: &Place,
        reference: &mut Option<(Vec<f64>, Trace)>,
    ) -> Result<Effect, Halt> {
        let space = &self.spaces[place.path];
        let centre = space.reaching(place.visit);
        let reference = match reference {
            Some((point, trace)) if *point == centre => trace,
            other => &mut other.insert((centre.clone(), self.run(pool, &space.execution(&centre))?)).1,
        };
        let ends = self.ends(place);
        for (_, execution) in &ends {
            if self.comparison(port).differ(execution, reference, &self.run(pool, execution)?) {
                return Ok(Effect::Effective);
            }
        }
        // A visit that the run never gets through a step of shows nothing, for or against.
        let is_reached = ends[0].1.entries().nth(place.visit).is_some_and(|(entry, _)| reference.lasts_past(entry));
        Ok(if !is_reached || self.keeps(pool, port, place.visit, &ends)? { Effect::Idle } else { Effect::Ignored })
    }

    /// The highest and the lowest value, each with its execution.
    fn ends(&self, place: &Place) -> [(f64, Execution); 2] {
        let space = &self.spaces[place.path];
        [1.0, 0.0].map(|share| {
            let mut point = space.reaching(place.visit);
            point[place.axis] = space.region.axes[place.axis].at(share);
            (point[place.axis], space.execution(&point))
        })
    }

    fn keeps(&self, pool: &Pool, port: &Port, visit: usize, tries: &[(f64, Execution); 2]) -> Result<bool, Halt> {
        let read = |(_, execution): &(f64, Execution)| {
            Ok(self.read_back(pool, vec![port.clone()], execution, visit, execution.step)?.map(|mut one| one.remove(0)))
        };
        let Some(first) = read(&tries[0])? else { return Ok(false) };
        Ok(read(&tries[1])?.is_some_and(|second| are_kept([(tries[0].0, &first), (tries[1].0, &second)])))
    }

    fn ranged_values(&self) -> Ranged<'a> {
        let (scenario, problem) = (self.scenario, self.problem);
        let mut values = Ranged::new();
        for (path, Space { region, lineage, .. }) in self.spaces.iter().enumerate() {
            let mut add = |mode, number, port, axis: usize, visit: usize| {
                if region.axes[axis].range.width() > 0.0 {
                    let (_, places) = values.entry((mode, number)).or_insert((port, Default::default()));
                    places[usize::from(visit > 0)].push(Place { path, axis, visit });
                }
            };
            let modes: Vec<_> = lineage.iter().map(|&path| problem.vertex_modes[problem.paths[path].vertex]).collect();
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
        values
    }
}
