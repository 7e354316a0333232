//! The search of a problem whose paths are joined: through each edge, however few runs take it, and in each vertex.

use super::local::{self, Peak};
use crate::base::random::Random;
use crate::problem::{Problem, Space, Walks, Way};
use crate::run::{Runner, Score, Scores, Stop};

/// The runs that are steered through each edge, beside those at the lowest, the highest and the earliest values.
const CORNERS: usize = 6;
const INSIDE: usize = 6;
/// Where the horizon may come before a vertex, so many more corners are. Each detour is then tried so often, and so many
/// are climbed from.
const LATE: usize = 12;
const LATE_TRIES: usize = 4;
const LATE_DETOURS: usize = 12;
/// Nothing is climbed from so many spreads below the limit.
const FAR: f64 = 3.0;
/// Climbs that gain less than this share of the spread are not followed by further detours.
const GAIN: f64 = 1e-3;

struct Tour<'t, 'a> {
    runner: &'t mut Runner<'a>,
    random: &'t mut Random,
    space: &'a Space<'a>,
    walks: &'a Walks,
    ways: Vec<Way>,
}

/// A run that was steered through an edge.
type Steered = (Way, Vec<f64>, Scores);

pub(super) fn search(runner: &mut Runner<'_>, random: &mut Random, open: &[usize]) -> Result<(), Stop> {
    let (Some(walks), Some(space)) = (&runner.problem.walks, runner.spaces.last()) else { return Ok(()) };
    let mut tour = Tour { runner, random, space, walks, ways: walks.ways() };
    let steered = tour.steer_through_all()?;
    for &requirement in open {
        tour.climb_through_edges(&steered, requirement)?;
        tour.climb_in_vertices(requirement)?;
        tour.try_detours(requirement)?;
    }
    Ok(())
}

/// How close a run comes to breaking a requirement, from a visit on.
fn height(scores: &Scores, requirement: usize, visit: usize) -> f64 {
    scores.of(requirement).filter(|own| own.visit >= visit).map(|own| own.estimate).fold(f64::NEG_INFINITY, f64::max)
}

fn may_be_cut_off(problem: &Problem, path: usize) -> bool {
    problem.paths[path].entry.hi > problem.outline.horizon
}

impl Tour<'_, '_> {
    fn route(&self, point: &[f64]) -> Vec<Way> {
        self.walks.route(point, self.space.problem.outline.horizon)
    }

    fn scores_at(&mut self, points: &[Vec<f64>]) -> Result<Vec<Scores>, Stop> {
        self.runner.scores_at(&points.iter().map(|point| (self.space.path, point.clone())).collect::<Vec<_>>())
    }

    fn is_worth_a_climb(&self, requirement: usize, height: f64) -> bool {
        let spreads = self.runner.witnesses.spreads.iter().map(|own| own[requirement].width());
        !self.runner.witnesses.is_broken(requirement) && height + FAR * spreads.fold(0.0, f64::max) >= 0.0
    }

    fn steer_through_all(&mut self) -> Result<Vec<Steered>, Stop> {
        let (region, mut ways, mut points) = (&self.space.region, Vec::new(), Vec::new());
        let problem = self.space.problem;
        let runs = |way: &Way| 4 + CORNERS + INSIDE + if may_be_cut_off(problem, way.to) { LATE } else { 0 };
        for (&way, number) in self.ways.iter().flat_map(|way| (0..runs(way)).map(move |own| (way, own))) {
            let end = |_| if number < 4 { (number % 2) as f64 } else { self.random.unit().round() } * 2.0 - 1.0;
            let mut point = region.point(&(0..region.dimension()).map(end).collect::<Vec<_>>());
            if (4 + CORNERS..4 + CORNERS + INSIDE).contains(&number) {
                point = region.draw(self.random);
            }
            // Only a run that comes early and stays long reaches the end of a vertex's tube.
            let is_early = (2..4).contains(&number);
            self.walks.steer(self.space.problem, &mut point, way, is_early, self.random);
            if is_early {
                self.walks.stay_longest(&mut point, way.to);
            }
            ways.push(way);
            points.push(point);
        }
        let scores = self.scores_at(&points)?;
        Ok(ways.into_iter().zip(points).zip(scores).map(|((way, point), scores)| (way, point, scores)).collect())
    }

    /// Climbs along the route of a point, for the worst from one of its visits on.
    fn climb(&mut self, (point, start): (Vec<f64>, f64), requirement: usize, visit: usize) -> Result<Peak, Stop> {
        let axes = self.walks.axes_along(&point, &self.route(&point));
        let part = self.space.through(&point, |axis| axes.contains(&axis));
        local::climb(&part, (point, start), 1.0, &mut |points| {
            let heights = self.scores_at(points)?.iter().map(|scores| height(scores, requirement, visit)).collect();
            Ok((heights, self.runner.witnesses.is_broken(requirement)))
        })
    }

    /// From the worst run through each edge that no climb has taken yet, for what follows that edge.
    fn climb_through_edges(&mut self, steered: &[Steered], requirement: usize) -> Result<(), Stop> {
        let start = |(way, point, scores): &Steered| {
            let visit = self.route(point).iter().position(|own| own == way)?;
            Some((*way, visit, (point.clone(), height(scores, requirement, visit))))
        };
        let (mut starts, mut taken): (Vec<_>, _) = (steered.iter().filter_map(start).collect(), Vec::new());
        starts.sort_by(|a, b| b.2.1.total_cmp(&a.2.1));
        for (way, visit, start) in starts {
            if !taken.contains(&way) && self.is_worth_a_climb(requirement, start.1) {
                let peak = self.climb(start, requirement, visit)?;
                taken.extend(self.route(&peak.point).into_iter().chain([way]));
            }
        }
        Ok(())
    }

    /// One vertex may hide behind another that is worse in most runs.
    fn climb_in_vertices(&mut self, requirement: usize) -> Result<(), Stop> {
        for path in 0..self.runner.spaces.len() {
            let witness = self.runner.witnesses.by_path[path][requirement].clone();
            if let Some(own) = witness.filter(|own| self.is_worth_a_climb(requirement, own.estimate)) {
                local::polish(self.runner, (path, own.point), own.estimate, requirement, 1.0)?;
                self.runner.witnesses.by_path[path][requirement].iter_mut().for_each(|own| own.polished = true);
            }
        }
        Ok(())
    }

    /// Sends the worst run through each edge that it does not take, for as long as that makes it worse.
    fn try_detours(&mut self, requirement: usize) -> Result<(), Stop> {
        let (problem, mut has_moved, mut climbed) = (self.space.problem, false, Vec::new());
        for _ in 0..self.ways.len() {
            let Some(worst) = self.runner.witnesses.worst(requirement).cloned() else { break };
            let start = self.space.continuing(&worst.point);
            let (route, mut detours) = (self.route(&start), Vec::new());
            let tries = if may_be_cut_off(problem, worst.path) { LATE_TRIES } else { 1 };
            let others = self.ways.iter().filter(|way| !route.contains(way));
            for (&way, number) in others.flat_map(|way| (0..tries).map(move |number| (way, number))) {
                let mut point = start.clone();
                self.walks.steer(problem, &mut point, way, false, self.random);
                self.walks.lead_on(&mut point, (way.to, worst.path), number == 0, self.random);
                self.walks.hurry(problem, &mut point, (worst.path, problem.outline.horizon), self.random);
                detours.push(point);
            }
            let scores = self.scores_at(&detours)?;
            let is_at_the_end = |(point, scores): &(Vec<f64>, Scores)| {
                let (execution, outline) = (self.space.execution(point), &problem.outline);
                let time = |own: Score| Some(execution.entries().nth(own.visit)?.0 + own.stay);
                scores.worst(requirement).and_then(time).is_some_and(|time| time + outline.step >= outline.horizon)
            };
            let late = detours.into_iter().zip(scores).filter(is_at_the_end);
            let mut detours: Vec<_> = late.map(|(point, scores)| (point, height(&scores, requirement, 0))).collect();
            let has_gained =
                |tour: &Self| tour.runner.witnesses.worst(requirement).is_some_and(|now| now.depth > worst.depth);
            if has_gained(self) {
                has_moved = true;
                continue;
            }
            // A detour that is worst at the horizon says little before it has been climbed from.
            let mut count = 0;
            detours.sort_by(|a, b| b.1.total_cmp(&a.1));
            detours.retain(|(point, _)| {
                let route = self.route(point);
                let is_new = !climbed.contains(&route) && count < LATE_DETOURS && tries > 1;
                count += usize::from(is_new);
                climbed.extend(is_new.then_some(route));
                is_new
            });
            for start in std::mem::take(&mut has_moved).then_some((start, worst.estimate)).into_iter().chain(detours) {
                if self.is_worth_a_climb(requirement, start.1) {
                    self.climb(start, requirement, 0)?;
                }
            }
            let spread = self.runner.witnesses.spreads[worst.path][requirement].width().max(0.0);
            if self.runner.witnesses.worst(requirement).is_none_or(|now| now.estimate <= worst.estimate + GAIN * spread)
            {
                break;
            }
        }
        Ok(())
    }
}
