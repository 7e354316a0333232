//! The search of a guarded graph: for the edges that few runs take, and for the worst that follows each.

use super::hunt::{Hunts, Seeking};
use super::local;
use crate::base::random::Random;
use crate::graph::is_in_time;
use crate::problem::Space;
use crate::run::{Mark, Run, Runner, Stop};
use crate::simulate::Execution;

/// The first runs: at random, at corners, and on faces. In the last two, all visits choose alike.
const DRAWN: usize = 128;
const CORNERS: usize = 128;
const ON_FACES: usize = 256;
/// An edge that a smaller share of the random runs take is explored from those that do, in rounds of so many runs.
const RARE: f64 = 0.1;
const ROUNDS: usize = 6;
const IN_A_ROUND: usize = 48;
/// Nothing is climbed from so many spreads below the limit.
const FAR: f64 = 3.0;
/// An edge is sought again once other runs have closed this share of the distance to it.
const NEARER: f64 = 0.1;

#[derive(Clone, Default)]
enum Progress {
    #[default]
    Untouched,
    /// No run has taken it, after a search that came so near.
    Sought(f64, Seeking),
    Searched,
}

/// How far the search has got with each edge.
#[derive(Default)]
pub(crate) struct Patrol {
    edges: Vec<Progress>,
    /// The runs that are owed to chance while an edge has not been taken.
    at_random: usize,
    /// Where climbs have ended, each with its requirement.
    peaks: Vec<(usize, Vec<f64>)>,
}

/// Why what lies behind an edge is in doubt.
pub(crate) enum Doubt {
    Unsearched,
    /// No run has taken it, but one came so near that another may.
    Near(f64),
}

/// Points at which each series has one value throughout, from a share of the range for each of those and each other axis.
fn uniform_point(space: &Space<'_>, mut share: impl FnMut(usize) -> f64) -> Vec<f64> {
    let (series, mut point) = (space.signals(), space.region.centre());
    let (mut number, mut present) = (0, 0.0);
    for (index, axis) in space.region.uncertain() {
        if !series.iter().any(|axes| axes.start < index && index < axes.end) {
            (present, number) = (share(number), number + 1);
        }
        point[index] = axis.at(present);
    }
    point
}

/// Runs the corners at which all visits choose alike. Those have the most visits, and often the extremes.
pub(super) fn try_corners(runner: &mut Runner<'_>, random: &mut Random) -> Result<(), Stop> {
    let Some(space) = runner.spaces.last() else { return Ok(()) };
    let mut knobs = 0;
    uniform_point(space, |number| {
        knobs = number + 1;
        0.0
    });
    let ends = [0.0, 1.0, 0.5].map(|share| (space.path, uniform_point(space, |_| share)));
    runner.scores_at(&ends)?;
    let are_few = knobs <= CORNERS.ilog2() as usize;
    let corner = |bits: usize| {
        let end = |knob: usize| if are_few { (bits >> knob & 1) as f64 } else { random.unit().round() };
        (space.path, uniform_point(space, end))
    };
    runner.scores_at(&(0..if are_few { 1 << knobs } else { CORNERS }).map(corner).collect::<Vec<_>>()).map(drop)
}

/// How close a run comes to breaking a requirement after it has taken an edge.
fn height_after(execution: &Execution, run: &Run, edge: usize, requirement: usize) -> f64 {
    let first = execution.passages().iter().position(|own| own.edge == edge).unwrap_or(usize::MAX);
    let later = run.scores.of(requirement).filter(|score| score.visit > first);
    later.map(|score| score.estimate).fold(f64::NEG_INFINITY, f64::max)
}

impl Patrol {
    /// Draws the runs that give the first shares, and searches on faces and in each vertex.
    pub(super) fn begin(
        runner: &mut Runner<'_>,
        random: &mut Random,
        open: &[usize],
        at_random: usize,
    ) -> Result<Self, Stop> {
        let (edges, mut peaks) = (vec![Progress::Untouched; runner.census.edges.len()], Vec::new());
        let Some(space) = runner.spaces.last() else { return Ok(Self::default()) };
        let drawn = (0..DRAWN.min(space.region.size())).map(|_| (space.path, space.region.draw(random))).collect();
        runner.drawing(|runner| runner.run_points(drawn, |_, _, _| ()))?;
        let mut on_a_face = |_| (space.path, uniform_point(space, |_| (2.0 * random.unit() - 0.5).clamp(0.0, 1.0)));
        runner.scores_at(&(0..if open.is_empty() { 0 } else { ON_FACES }).map(&mut on_a_face).collect::<Vec<_>>())?;
        for (&requirement, path) in open.iter().flat_map(|own| (0..runner.spaces.len()).map(move |path| (own, path))) {
            let witness = runner.witnesses.by_path[path][requirement].clone();
            if let Some(own) = witness.filter(|own| is_worth_a_climb(runner, requirement, own.estimate)) {
                let peak = local::polish(runner, (path, own.point), own.estimate, requirement, 1.0)?;
                runner.witnesses.by_path[path][requirement].iter_mut().for_each(|own| own.polished = true);
                peaks.push((requirement, peak.point));
            }
        }
        Ok(Self { edges, at_random, peaks })
    }

    /// What is still to be done about an edge: to search behind it, or to seek it.
    fn is_due(&self, runner: &Runner<'_>, edge: usize) -> bool {
        let (problem, traffic) = (runner.problem, &runner.census.edges[edge]);
        let own = &problem.outline.graph.edges()[edge];
        match self.edges.get(edge) {
            Some(Progress::Searched) => false,
            _ if runner.census.is_taken(edge) => true,
            Some(Progress::Sought(before, _)) => {
                traffic.nearest.as_ref().is_some_and(|own| own.1 > (1.0 - NEARER) * before)
            }
            _ => {
                runner.census.vertices[own.from].runs > 0
                    && is_in_time(problem.paths[own.from].entry.lo + own.dwell.lo, problem.outline.horizon)
            }
        }
    }

    /// Deals with the next edge that is due. Gives whether there was one.
    pub(super) fn go_on(
        &mut self,
        runner: &mut Runner<'_>,
        (hunts, random): (&mut Hunts, &mut Random),
        open: &[usize],
    ) -> Result<bool, Stop> {
        let mut due: Vec<_> = (0..self.edges.len()).filter(|&edge| self.is_due(runner, edge)).collect();
        due.sort_by_key(|&edge| !runner.census.is_taken(edge));
        let Some(&edge) = due.first().filter(|_| !open.is_empty()) else { return Ok(false) };
        if runner.census.is_taken(edge) {
            self.search_behind(runner, random, edge, open)?;
            self.edges[edge] = Progress::Searched;
        } else {
            let seeking = hunts.seek(runner, edge, due.len(), self.at_random)?;
            let nearest = runner.census.edges[edge].nearest.as_ref().map_or(f64::NEG_INFINITY, |own| own.1);
            self.edges[edge] = Progress::Sought(nearest, seeking);
        }
        Ok(true)
    }

    /// Makes each edge due again whose search the budget cut short, unless it is `known`.
    pub fn reopen(&mut self, known: &[usize]) {
        for (_, progress) in self.edges.iter_mut().enumerate().filter(|(edge, _)| !known.contains(edge)) {
            if matches!(progress, Progress::Sought(_, Seeking::Unfinished)) {
                *progress = Progress::Untouched;
            }
        }
    }

    /// The first edge behind which a counterexample may hide. Those that are `known` to be taken just outside these
    /// executions are always near, and need only have been sought.
    pub fn doubt(&self, runner: &Runner<'_>, known: &[usize]) -> Option<(usize, Doubt)> {
        let doubt = |edge: usize| match self.edges.get(edge) {
            _ if self.is_due(runner, edge) => Some(Doubt::Unsearched),
            _ if known.contains(&edge) => None,
            Some(Progress::Sought(_, Seeking::Unfinished)) => Some(Doubt::Unsearched),
            Some(Progress::Sought(nearest, Seeking::Near)) => Some(Doubt::Near(-nearest)),
            _ => None,
        };
        (0..runner.census.edges.len()).find_map(|edge| Some((edge, doubt(edge)?)))
    }

    fn search_behind(
        &mut self,
        runner: &mut Runner<'_>,
        random: &mut Random,
        edge: usize,
        open: &[usize],
    ) -> Result<(), Stop> {
        let Some(space) = runner.spaces.last() else { return Ok(()) };
        let is_rare = (runner.census.edges[edge].count.drawn as f64) < RARE * runner.census.drawn as f64;
        let members = if is_rare && space.region.dimension() > 0 {
            spread_through(runner, space, random, edge)?
        } else {
            Vec::new()
        };
        for &requirement in open {
            let worst = runner.census.edges[edge].worst[requirement].clone();
            // Behind a rare edge, the global search will hardly look for a second peak.
            let others = (0..2).filter(|_| !members.is_empty()).map(|_| members[random.index(members.len())].clone());
            for (point, height) in worst.into_iter().chain(others.map(|point| (point, f64::NEG_INFINITY))) {
                let is_wanted = is_rare || is_worth_a_climb(runner, requirement, height);
                if is_wanted
                    && !runner.witnesses.is_broken(requirement)
                    && !self.peaks.contains(&(requirement, point.clone()))
                {
                    self.peaks.push((requirement, climb(runner, space, (edge, requirement), (point, height))?));
                }
            }
        }
        Ok(())
    }
}

fn is_worth_a_climb(runner: &Runner<'_>, requirement: usize, height: f64) -> bool {
    let spreads = runner.witnesses.spreads.iter().map(|own| own[requirement].width());
    !runner.witnesses.is_broken(requirement) && height + FAR * spreads.fold(0.0, f64::max) >= 0.0
}

/// Climbs among the runs that take an edge, and gives the top.
fn climb(
    runner: &mut Runner<'_>,
    space: &Space<'_>,
    (edge, requirement): (usize, usize),
    (point, _): Mark,
) -> Result<Vec<f64>, Stop> {
    let mut measure = |points: &[Vec<f64>]| {
        let origins = points.iter().map(|point| (space.path, point.clone())).collect();
        let heights =
            runner.run_points(origins, |_, execution, run| height_after(execution, &run, edge, requirement))?;
        Ok::<_, Stop>((heights, runner.witnesses.is_broken(requirement)))
    };
    let height = measure(std::slice::from_ref(&point))?.0[0];
    Ok(local::climb(space, (point, height), 1.0, &mut measure)?.point)
}

/// Fills out the part of the box that takes an edge, by varying the points that are known to. Gives all of those.
fn spread_through(
    runner: &mut Runner<'_>,
    space: &Space<'_>,
    random: &mut Random,
    edge: usize,
) -> Result<Vec<Vec<f64>>, Stop> {
    let mut members: Vec<_> =
        runner.census.edges[edge].examples.iter().map(|own| space.region.scaled(&own.0)).collect();
    for _ in 0..ROUNDS {
        let child = |number: usize| {
            let [mut z, a, b] = [(); 3].map(|()| members[random.index(members.len())].clone());
            let (axis, scale) = (random.index(z.len()), 0.002_f64.powf(random.unit()));
            match number % 4 {
                0 => z[axis] = 3.0 * random.unit() - 1.5,
                1 => z[axis] += scale * random.normal(),
                // The differences between members point along a thin part.
                2 if a != b => z.iter_mut().zip(a.iter().zip(&b)).for_each(|(z, (a, b))| *z += (0.5 + scale) * (a - b)),
                _ => z.iter_mut().for_each(|z| *z += scale * random.normal()),
            }
            (space.path, space.region.point(&z))
        };
        let takes = |execution: &Execution| execution.passages().iter().any(|own| own.edge == edge);
        let children = (0..IN_A_ROUND).map(child).collect();
        let kept = runner.run_points(children, |(_, point), run, _| takes(run).then(|| space.region.scaled(point)))?;
        members.extend(kept.into_iter().flatten());
    }
    Ok(members.iter().map(|z| space.region.point(z)).collect())
}
