//! The executions that look between the samples, all over a maximal path's ranges.

use super::Settings;
use crate::base::random::Random;
use crate::problem::{Origin, Region, Space, Stepping, Walks};
use crate::run::Census;
use crate::search::Shorter;
use crate::simulate::Execution;

/// A path gets one spot check for so many runs of a validation, beside two corners.
const VALIDATED_FOR_A_SPOT: usize = 20;
/// Those for each combination of discrete values, and the most that this takes.
const FOR_A_COMBINATION: usize = 4;
const FOR_ALL_COMBINATIONS: usize = 512;
/// By how much their steps differ, so that together they leave no stretch of time unseen.
const JITTER: f64 = 0.15;
/// A switch may set off something short. Runs end these shares of a step after it.
const AFTER_A_SWITCH: [f64; 3] = [0.2, 0.05, 0.0125];
/// The same where a guard turns runs back at a limit, which the least overshoot breaks.
const PAST_A_BARRIER: [f64; 2] = [2e-4, 3e-3];
/// The runs that end at or between the events that a model has had between two samples.
const AT_EVENTS: usize = 12;

pub(super) type Spot = (Origin, Execution);

#[derive(Clone, Copy)]
pub(super) struct Spots {
    seed: u64,
    spread: usize,
    has_fmus: bool,
}

/// The box of a path's discrete numbers alone.
fn discrete_part(region: &Region) -> Region {
    Region { axes: region.axes.iter().filter(|axis| axis.grid.is_some() && !axis.is_time).copied().collect() }
}

impl Spots {
    pub fn new(settings: &Settings, has_fmus: bool) -> Self {
        Self { seed: settings.seed, spread: settings.validation_runs(1, 1) / VALIDATED_FOR_A_SPOT, has_fmus }
    }

    fn count(self, space: &Space<'_>) -> usize {
        let mut combinations = discrete_part(&space.region).size().saturating_mul(FOR_A_COMBINATION);
        if let Some(walks) = &space.problem.walks {
            // Each edge has checks of its own.
            combinations = discrete_part(&walks.without_choices()).size().saturating_mul(FOR_A_COMBINATION);
        }
        if space.problem.courses.is_some() {
            let initial = space.region.axes[..space.problem.outline.initial.len()].into();
            combinations = discrete_part(&Region { axes: initial }).size().saturating_mul(FOR_A_COMBINATION);
        }
        let wanted = self.spread.max(combinations.min(FOR_ALL_COMBINATIONS)).saturating_add(2);
        match space.problem.outline.stepping {
            Stepping::Any => wanted.min(space.region.size().saturating_mul(FOR_A_COMBINATION)),
            _ if Shorter::Check.step(space.problem).is_none() => 0,
            Stepping::Whole { .. } => wanted.min(space.region.size()),
        }
    }

    /// The most runs that all paths take.
    pub fn cost(self, spaces: &[Space<'_>]) -> usize {
        let problem = spaces[0].problem;
        let ends_anywhere = usize::from(problem.outline.stepping == Stepping::Any);
        let of_leaf =
            |leaf| self.count(&spaces[leaf]).saturating_add(ends_anywhere * AT_EVENTS * usize::from(self.has_fmus));
        let (each, ways) = (ends_anywhere * AFTER_A_SWITCH.len(), problem.walks.as_ref().map(|own| own.ways().len()));
        let ways = ways.or(problem.courses.as_ref().map(|own| own.machine.exits.len() + 1));
        let after_switches = ways.map_or(each * spaces.len(), |ways| (each + FOR_A_COMBINATION) * ways);
        problem.maximal_paths().into_iter().map(of_leaf).fold(after_switches, usize::saturating_add)
    }

    /// Those of a maximal path that are known before any run. A switch is left out if it is `done` for another path.
    pub fn of(self, space: &Space<'_>, done: &mut [bool]) -> Vec<Spot> {
        let [mut one, mut other] =
            [0, 1].map(|stream| Random::new(self.seed, 1 << 60 | (2 * space.path + stream) as u64));
        let others = match &space.problem.walks {
            Some(walks) => Self::through_edges(space, walks, &mut other),
            None if space.problem.courses.is_some() => Vec::new(),
            None => Self::after_switches(space, done, &mut other),
        };
        self.spread_over(space, &mut one).chain(others).collect()
    }

    /// Where paths are joined: for each edge, whole runs through it, and those that end soon after it.
    fn through_edges(space: &Space<'_>, walks: &Walks, random: &mut Random) -> Vec<Spot> {
        let (problem, mut spots) = (space.problem, Vec::new());
        let after = AFTER_A_SWITCH.into_iter().filter(|_| problem.outline.stepping == Stepping::Any);
        for way in walks.ways() {
            for share in std::iter::repeat_n(None, FOR_A_COMBINATION).chain(after.clone().map(Some)) {
                let mut point = space.region.draw(random);
                walks.steer(problem, &mut point, way, false, random);
                let whole = space.execution(&point);
                let entry = whole.entries().find(|(_, visit)| walks.path_of(visit.vertex) == way.to).map(|own| own.0);
                let execution = match share {
                    Some(share) => entry.map(|entry| whole.until(entry + share * problem.outline.step)),
                    None => Shorter::Check.step(problem).map(|step| Execution { step, ..whole }),
                };
                spots.extend(execution.map(|execution| ((space.path, point), execution)));
            }
        }
        spots
    }

    /// With guards: the same for each edge that runs have taken, and for each other the run that came nearest to it.
    pub fn at_guards(space: &Space<'_>, census: &Census) -> Vec<Spot> {
        let (outline, finer) = (&space.problem.outline, Shorter::Check.step(space.problem));
        let spot = |point: &Vec<f64>, change: &dyn Fn(Execution) -> Execution| {
            ((space.path, point.clone()), change(space.execution(point)))
        };
        let (start, mut spots) = ([(space.region.centre(), 0)], Vec::new());
        for traffic in &census.edges {
            let points =
                traffic.examples.iter().rev().map(|own| &own.0).chain(traffic.nearest.iter().map(|own| &own.0));
            for (point, step) in points.take(FOR_A_COMBINATION).filter_map(|point| Some((point, finer?))) {
                spots.push(spot(point, &|whole| Execution { step, ..whole }));
            }
            // A discrete variable may pass the value that a guard waits for within one step.
            let untaken = traffic.nearest.iter().filter(|_| traffic.examples.is_empty());
            for ((point, _), step) in untaken.zip(Shorter::Search.step(space.problem)) {
                spots.push(spot(point, &|whole| Execution { step, ..whole }));
            }
        }
        let entries =
            census.edges.iter().map(|own| &own.examples[..]).chain(space.problem.courses.iter().map(|_| &start[..]));
        for examples in entries.filter(|_| outline.stepping == Stepping::Any) {
            for ((point, visit), share) in examples.iter().cycle().zip(AFTER_A_SWITCH) {
                spots.push(spot(point, &|whole| whole.ending_in(*visit, Some(share * outline.step))));
            }
        }
        let is_barrier = |edge| space.problem.pins.iter().flatten().any(|pin| pin.edge == edge && pin.is_barrier);
        for (_, traffic) in census.edges.iter().enumerate().filter(|(edge, _)| is_barrier(*edge)) {
            let examples =
                traffic.examples.iter().take(FOR_A_COMBINATION).filter(|_| outline.stepping == Stepping::Any);
            for (point, visit) in examples {
                spots.extend(
                    PAST_A_BARRIER
                        .map(|share| spot(point, &|whole| whole.ending_in(*visit, Some(share * outline.step)))),
                );
            }
        }
        spots
    }

    /// Two corners, and points spread evenly over each combination of discrete values; all at a shorter step.
    fn spread_over<'s>(self, space: &'s Space<'_>, random: &'s mut Random) -> impl Iterator<Item = Spot> + 's {
        let (region, discrete, count) = (&space.region, discrete_part(&space.region), self.count(space));
        let (mut evenly, step) = (region.evenly(random), Shorter::Check.step(space.problem).unwrap_or(0.0));
        let jitter = JITTER * f64::from(space.problem.outline.stepping == Stepping::Any);
        (0..count).map(move |number| {
            let mut point = match number {
                _ if count >= region.size() => region.nth(number % region.size()),
                0 | 1 => region.point(&vec![2.0 * number as f64 - 1.0; region.dimension()]),
                _ => evenly.next().unwrap_or_else(|| region.centre()),
            };
            if number >= 2 && count < region.size() && discrete.size() <= count - 2 {
                let values = discrete.nth((number - 2) * discrete.size() / (count - 2));
                let places =
                    region.axes.iter().zip(&mut point).filter(|(axis, _)| axis.grid.is_some() && !axis.is_time);
                places.zip(values).for_each(|((_, own), value)| *own = value);
            }
            let step = step * (1.0 + jitter * (2.0 * random.unit() - 1.0));
            let execution = Execution { step, ..space.execution(&point) };
            ((space.path, point), execution)
        })
    }

    /// Runs that end soon after each switch, and the start. They keep the problem's step, and so are cheap.
    fn after_switches(space: &Space<'_>, done: &mut [bool], random: &mut Random) -> Vec<Spot> {
        let (mut spots, outline) = (Vec::new(), &space.problem.outline);
        for (visit, _) in
            space.lineage.iter().enumerate().filter(|(_, path)| !done[**path] && outline.stepping == Stepping::Any)
        {
            for share in AFTER_A_SWITCH {
                let drawn = Some(space.region.draw(random)).filter(|own| space.execution(own).visits.len() > visit);
                let point = drawn.unwrap_or_else(|| space.reaching(visit));
                let whole = space.execution(&point);
                let end = whole.entries().nth(visit).map(|(entry, _)| entry + share * outline.step);
                spots.extend(end.map(|end| ((space.path, point), whole.until(end))));
            }
        }
        space.lineage.iter().for_each(|&path| done[path] = true);
        spots
    }

    /// Runs that end at some of the `events` of a point's run, and midway between those that one step may hold both of.
    pub fn at_events(space: &Space<'_>, origin: &Origin, events: &[f64]) -> Vec<Spot> {
        let (outline, whole) = (&space.problem.outline, space.execution(&origin.1));
        let close = events.windows(2).filter(|pair| pair[1] - pair[0] < outline.step);
        let within: Vec<_> = close.flat_map(|pair| [(pair[0] + pair[1]) / 2.0, pair[1]]).collect();
        let mut moments = Vec::new();
        for (times, most) in [(&within[..], 2 * AT_EVENTS / 3), (events, AT_EVENTS / 3)] {
            // An odd stride takes both kinds of what comes in pairs.
            moments.extend(times.iter().step_by(times.len().div_ceil(most) | 1));
        }
        let ending = |&end: &f64| (origin.clone(), whole.clone().until(end));
        moments.into_iter().filter(|_| outline.stepping == Stepping::Any).map(ending).collect()
    }
}
