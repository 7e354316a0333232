//! One requirement's margin over one path's box, as the strategies of a hunt see it: a height over the cube [-1, 1]^d.

use std::collections::HashMap;

use crate::base::random::Random;
use crate::base::{HUGE, Interval};
use crate::problem::{Problem, Space};
use crate::requirement::{Atom, Signal};
use crate::run::{Run, Runner, Stop, Whole};
use crate::search::between;
use crate::search::guide::Guide;
use crate::simulate::Execution;

/// The variables whose extremes and means describe a run.
const SKETCHED: usize = 12;
/// Runs between two looks at whether the requirement is broken.
const BATCH: usize = 64;
/// What asking for a known point costs, as a share of a run. So a strategy that goes round in circles comes to an end.
const COST_OF_A_REPEAT: f64 = 0.05;

/// How close a whole run comes to breaking a requirement.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) struct Height {
    pub depth: f64,
    /// How close it is on average, or by the guide. That gives a plateau a slope.
    pub mean: f64,
    /// The most that the depth may be between samples.
    pub ceiling: f64,
}

pub(super) struct Seen {
    pub z: Vec<f64>,
    /// By requirement, and then by edge of a guarded graph.
    pub heights: Vec<Height>,
    /// The lowest, highest and mean value of each variable.
    pub sketch: Vec<f64>,
    /// Whether it was drawn without regard to any other run.
    pub is_random: bool,
}

/// The runs of a path's hunts. Each serves every requirement.
#[derive(Default)]
pub(super) struct Archive {
    pub runs: Vec<Seen>,
    places: HashMap<Vec<u64>, usize>,
    /// How far the Sobol sequence has got, and its seed.
    pub explored: usize,
    scramble: Option<u32>,
}

/// Why a strategy is cut off.
pub(super) enum End {
    /// The requirement is broken, or the runs are spent.
    Over,
    Stop(Stop),
}

impl From<Stop> for End {
    fn from(stop: Stop) -> Self {
        if matches!(stop, Stop::Budget) { Self::Over } else { Self::Stop(stop) }
    }
}

pub(super) struct Field<'f, 'a> {
    pub runner: &'f mut Runner<'a>,
    pub guide: &'f Guide,
    pub space: &'a Space<'a>,
    /// Past the last requirement, it counts on through the edges: the height is then how near a run comes to taking one.
    pub requirement: usize,
    pub archive: &'f mut Archive,
    pub random: &'f mut Random,
    /// The runs that it may still take.
    pub allowed: f64,
}

/// A point and its height.
pub(super) type Spot = (Vec<f64>, Height);

impl Height {
    pub const LOWEST: Self = Self { depth: f64::NEG_INFINITY, mean: 0.0, ceiling: f64::NEG_INFINITY };

    pub fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.depth.total_cmp(&other.depth).then(self.mean.total_cmp(&other.mean))
    }
}

/// The mean of the values that are finite.
fn mean(values: &[f64]) -> f64 {
    values.iter().filter(|value| value.abs() < HUGE).sum::<f64>() / values.len() as f64
}

fn describe(problem: &Problem, guide: &Guide, execution: &Execution, run: &Run) -> (Vec<Height>, Vec<f64>) {
    let whole = problem
        .requirements
        .iter()
        .any(|own| own.is_temporal)
        .then(|| Whole::of(problem, execution, &run.trace))
        .flatten();
    let height = |requirement: usize| {
        let along = |atom: &&Atom| match atom.signal {
            Signal::Column(column) => atom.sign * mean(run.trace.variable(column)),
            Signal::Clock(_) => 0.0,
        };
        let mean = match whole.as_ref().filter(|_| problem.requirements[requirement].is_temporal) {
            Some(whole) => guide.height(problem, whole, requirement),
            None => problem.requirements[requirement].unsafe_set.atoms().iter().map(along).sum(),
        };
        run.scores.of(requirement).fold(Height { mean, ..Height::LOWEST }, |height, score| Height {
            depth: height.depth.max(score.estimate),
            ceiling: height.ceiling.max(score.ceiling),
            mean,
        })
    };
    let outline = |variable: usize| {
        let values = run.trace.variable(variable);
        let range = Interval::around(values.iter().copied());
        [range.lo, range.hi, mean(values)]
    };
    let sketch = (0..problem.outline.variables.len().min(SKETCHED)).flat_map(outline).collect();
    let nearest = execution.log().into_iter().flat_map(|log| &log.nearest);
    let edges = nearest.map(|own| own.map_or(Height::LOWEST, |depth| Height { depth, mean: 0.0, ceiling: depth }));
    ((0..problem.requirements.len()).map(height).chain(edges).collect(), sketch)
}

impl Archive {
    pub fn best(&self, requirement: usize) -> Option<Spot> {
        let best = self.runs.iter().max_by(|a, b| a.heights[requirement].order(&b.heights[requirement]))?;
        Some((best.z.clone(), best.heights[requirement]))
    }

    pub fn random_runs(&self) -> impl Iterator<Item = &Seen> + Clone {
        self.runs.iter().filter(|seen| seen.is_random)
    }
}

impl Field<'_, '_> {
    pub fn dimension(&self) -> usize {
        self.space.region.dimension()
    }

    pub fn edge(&self) -> Option<usize> {
        self.requirement.checked_sub(self.space.problem.requirements.len())
    }

    /// Whether the requirement is broken, or the edge taken.
    pub fn is_reached(&self) -> bool {
        let Runner { census, witnesses, .. } = &*self.runner;
        self.edge().map_or_else(|| witnesses.is_broken(self.requirement), |edge| census.is_taken(edge))
    }

    pub fn best(&self) -> Spot {
        self.archive.best(self.requirement).unwrap_or_else(|| (vec![0.0; self.dimension()], Height::LOWEST))
    }

    /// The heights at points, which are first brought into the cube and onto its grids.
    pub fn heights(&mut self, zs: &[Vec<f64>]) -> Result<Vec<Height>, End> {
        self.measure(zs, false)
    }

    /// The highest of these points.
    pub fn highest(&mut self, zs: Vec<Vec<f64>>) -> Result<Option<Spot>, End> {
        let heights = self.heights(&zs)?;
        Ok(zs.into_iter().zip(heights).max_by(|a, b| a.1.order(&b.1)))
    }

    /// Runs `count` more points of a scrambled Sobol sequence, which is most even along the axes of greatest weight.
    /// Extremes often lie on faces, so some points are moved there. Gives the highest.
    pub fn explore(&mut self, count: usize, weights: &[f64]) -> Result<Option<Spot>, End> {
        let mut axes: Vec<_> = (0..weights.len()).collect();
        axes.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        let scramble = *self.archive.scramble.get_or_insert_with(|| self.random.index(1 << 32) as u32);
        let draw = |index: usize| {
            let (mut z, on_faces) = (vec![0.0; axes.len()], [0.0, 0.0, 0.0, 0.3, 0.0, 0.0, 0.75][index % 7]);
            for (&axis, rank) in axes.iter().zip(0..) {
                let is_listed = index < 1 << 16 && rank < sobol_burley::NUM_DIMENSIONS;
                let share = if is_listed {
                    sobol_burley::sample(index as u32, rank, scramble).into()
                } else {
                    self.random.unit()
                };
                z[axis] = if self.random.unit() < on_faces { share.round() } else { share } * 2.0 - 1.0;
            }
            z
        };
        let zs: Vec<_> = (self.archive.explored..).take(count).map(draw).collect();
        let heights = self.measure(&zs, true)?;
        self.archive.explored += count;
        Ok(zs.into_iter().zip(heights).max_by(|a, b| a.1.order(&b.1)))
    }

    /// If the best run probably breaks the requirement between two samples, ends it there.
    pub fn look_between_samples(&mut self) -> Result<(), End> {
        let ((z, height), Space { path, region, .. }, requirement) = (self.best(), self.space, self.requirement);
        if height.ceiling < 0.0 || self.edge().is_some() || self.is_reached() {
            return Ok(());
        }
        let mut point = region.point(&z);
        let scores =
            self.runner.run_points(vec![(*path, point.clone())], |_, _, run| run.scores.highest(requirement))?;
        let Some(path) = scores[0].map(|score| score.path(self.space)) else { return Ok(()) };
        point.truncate(self.runner.spaces[path].region.axes.len());
        Ok(between::zoom_in_time(self.runner, (path, point), requirement)?)
    }

    fn measure(&mut self, zs: &[Vec<f64>], is_random: bool) -> Result<Vec<Height>, End> {
        let (Space { problem, path, region, .. }, mut heights) = (self.space, Vec::new());
        // Among walks, many points have the same execution.
        let key = |point: &[f64]| match problem.walks {
            Some(_) => self.space.execution(point).key(),
            None => point.iter().map(|value| value.to_bits()).collect(),
        };
        for zs in zs.chunks(BATCH) {
            let points: Vec<_> = zs.iter().map(|z| region.point(z)).collect();
            let (keys, mut origins): (Vec<_>, _) = (points.iter().map(|point| key(point)).collect(), Vec::new());
            for (index, point) in points.into_iter().enumerate() {
                if !self.archive.places.contains_key(&keys[index]) && !keys[..index].contains(&keys[index]) {
                    origins.push((*path, point));
                }
            }
            let cost = origins.len() as f64 + COST_OF_A_REPEAT * (1 + zs.len() - origins.len()) as f64;
            self.allowed -= cost;
            if self.allowed < 0.0 || self.is_reached() {
                return Err(End::Over);
            }
            let guide = self.guide;
            let runs = self.runner.run_points(origins, |(_, point), execution, run| {
                (point.clone(), describe(problem, guide, execution, &run))
            });
            for (point, (heights, sketch)) in runs? {
                self.archive.places.insert(key(&point), self.archive.runs.len());
                self.archive.runs.push(Seen { z: region.scaled(&point), heights, sketch, is_random });
            }
            let Archive { runs, places, .. } = &*self.archive;
            heights.extend(keys.iter().map(|key| runs[places[key]].heights[self.requirement]));
        }
        Ok(heights)
    }
}
