//! The first runs of all paths, planned together.
//!
//! A run that stays in a vertex as long as any can is a whole run of the path up to there. So the longest paths are
//! planned first, with many dwells at their ends, and a shorter path adds only what it still lacks.

use std::sync::Arc;

use super::{Draft, Learner, Request, Sample};
use crate::base::random::Random;
use crate::discrepancy::Regression;
use crate::discrepancy::design::{self, Effort};
use crate::problem::{Origin, Space};
use crate::run::{Runner, Stop};
use crate::simulate::Execution;

/// Tubes that take more runs than this are not worth them once every requirement is broken.
const DEAR: usize = 600;
/// The chance that a dwell of a point inside the box is moved to its end. Every third point stays as it is.
const LENGTHENED: f64 = 0.6;

/// Runs, each with the shorter paths that it serves.
pub(crate) struct Plan(Vec<(Origin, Vec<usize>)>);

/// The shorter paths in whose last vertex a point's run stays as long as any.
fn served(spaces: &[Space<'_>], (path, point): &Origin) -> Vec<usize> {
    let (Space { problem, lineage, .. }, slack) = (&spaces[*path], 1e-9 * spaces[0].problem.outline.step);
    let is_whole = |&own: &usize| {
        let stay = problem.paths[own].stay;
        stay > 0.0 && (point[spaces[own].region.axes.len()] - stay).abs() <= slack
    };
    lineage[..lineage.len() - 1].iter().copied().filter(is_whole).collect()
}

/// The points that a path lacks, beside those that it `has`.
fn lacking(space: &Space<'_>, has: &[Vec<f64>], random: &mut Random) -> Vec<Vec<f64>> {
    let (region, effort) = (&space.region, if has.is_empty() { Effort::Whole } else { Effort::Shared });
    let scaled: Vec<_> = has.iter().map(|point| region.scaled(point)).collect();
    let mut zs = design::first_points(region.dimension(), &scaled, effort, random);
    for (_, z) in zs.iter_mut().filter(|z| design::is_general(z)).enumerate().filter(|(index, _)| index % 3 > 0) {
        for (z, _) in z.iter_mut().zip(region.uncertain()).filter(|(_, (_, axis))| axis.is_time) {
            *z = if region.dimension() > 2 && random.unit() < LENGTHENED { 1.0 } else { *z };
        }
    }
    let mut points: Vec<Vec<f64>> = Vec::new();
    for point in zs.iter().map(|z| region.point(z)) {
        points.extend((!points.contains(&point) && !has.contains(&point)).then_some(point));
    }
    points
}

/// A corner that a shorter path lacks, as the start of a new corner of a maximal path, if only one goes on from there.
fn carried_on(spaces: &[Space<'_>], origin: Origin, planned: &[(Origin, Vec<usize>)], random: &mut Random) -> Origin {
    let (space, problem) = (&spaces[origin.0], spaces[0].problem);
    if problem.paths[origin.0].maximal || !design::is_corner(&space.region.scaled(&origin.1)) {
        return origin;
    }
    let mut leaves = spaces.iter().filter(|own| problem.paths[own.path].maximal && own.lineage.contains(&origin.0));
    let (Some(leaf), None) = (leaves.next(), leaves.next()) else { return origin };
    let mut point = leaf.continuing(&origin.1);
    for (value, axis) in point.iter_mut().zip(&leaf.region.axes).skip(origin.1.len()).filter(|(_, axis)| !axis.is_time)
    {
        *value = axis.at(random.unit().round());
    }
    let longer = (leaf.path, point);
    let is_new = planned.iter().all(|(other, _)| *other != longer);
    if is_new && served(spaces, &longer).contains(&origin.0) { longer } else { origin }
}

impl Plan {
    pub(super) fn of(spaces: &[Space<'_>], random: &mut Random) -> Self {
        let (mut runs, mut has) = (Vec::new(), vec![Vec::new(); spaces.len()]);
        for space in spaces.iter().rev() {
            for origin in lacking(space, &has[space.path], random).into_iter().map(|point| (space.path, point)) {
                let origin = carried_on(spaces, origin, &runs, random);
                let mut earlier = served(spaces, &origin);
                earlier.retain(|&path| {
                    let region = &spaces[path].region;
                    let (start, dimension) = (origin.1[..region.axes.len()].to_vec(), region.dimension());
                    // Where many paths branch off, it would get far more than its fit can use.
                    let enough = 2 * Regression::runs_for_curvature(dimension.min(8)).unwrap_or(0) + 8 * dimension + 40;
                    let is_wanted = (has[path].len() < enough || path == space.path) && !has[path].contains(&start);
                    has[path].extend(is_wanted.then_some(start));
                    is_wanted
                });
                runs.push((origin, earlier));
            }
        }
        Self(runs)
    }

    /// Its runs, if they are sure to be made.
    pub fn first_runs(&self, spaces: &[Space<'_>]) -> impl Iterator<Item = Execution> {
        self.0.iter().filter(|_| !self.is_dear()).map(|((path, point), _)| spaces[*path].full_execution(point))
    }

    pub fn is_dear(&self) -> bool {
        self.0.len() > DEAR
    }
}

impl Learner<'_> {
    /// Gives the draft of each path its runs. False if it gives up, because every requirement is broken.
    pub(super) fn follow(&mut self, plan: &Plan, drafts: &mut [Draft], runner: &mut Runner<'_>) -> Result<bool, Stop> {
        for (done, runs) in plan.0.chunks(DEAR).enumerate() {
            let is_settled = (0..self.problem.requirements.len()).all(|own| runner.witnesses.is_broken(own));
            if is_settled && plan.0.len() > (done + 1) * DEAR {
                return Ok(false);
            }
            let requests = runs.iter().cloned().map(|(origin, earlier)| Request::Shared { origin, earlier });
            for (((path, point), earlier), visits) in
                runs.iter().zip(self.sampler.sample_visits(runner, requests.collect())?)
            {
                for (&path, values) in earlier.iter().chain([path]).zip(visits) {
                    let point = point[..drafts[path].region.axes.len()].to_vec();
                    drafts[path].samples.push(Sample { point, values: Arc::new(values) });
                }
            }
        }
        drafts.iter_mut().for_each(Draft::put_centre_first);
        Ok(true)
    }
}
