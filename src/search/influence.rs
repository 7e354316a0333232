//! Which uncertain numbers move a margin, measured on whole executions.

use serde::{Deserialize, Serialize};

use super::local::with;
use crate::base::{HUGE, Interval};
use crate::problem::{Origin, Space};
use crate::run::{Runner, Stop};

/// The shares of its range at which a number is tried, beside its value in the worst run.
const SHARES: [f64; 3] = [0.0, 0.5, 1.0];
/// The strongest numbers that get a scatter, and the runs in each.
const SCATTERS: usize = 3;
const SCATTERED_RUNS: usize = 300;

/// How much one uncertain number moves a margin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Influence {
    /// The number: an initial value, `dwell in VERTEX`, or `INPUT in VERTEX`.
    pub name: String,
    /// How much the margin of the whole worst execution changes as this number alone crosses its range.
    pub effect: f64,
}

/// The margins of many runs against one of their numbers, as `(value, margin)`.
#[derive(Clone, Debug)]
pub(crate) struct Scatter {
    pub name: String,
    pub is_time: bool,
    pub runs: Vec<(f64, f64)>,
    /// The value in the worst run.
    pub worst: f64,
}

/// The numbers that move a requirement's margin, the strongest first.
#[derive(Clone, Default)]
pub(crate) struct Causes {
    through: Origin,
    /// Each axis, and its effect.
    effects: Vec<(usize, f64)>,
}

/// A whole execution that starts with the worst visit, and stays in it as long as any can.
fn whole_worst(runner: &Runner<'_>, requirement: usize) -> Option<Origin> {
    let worst = runner.witnesses.worst(requirement)?;
    let leaves = runner.problem.maximal_paths().into_iter().map(|leaf| &runner.spaces[leaf]);
    let stay = |space: &Space<'_>| space.region.axes.get(worst.point.len()).map_or(0.0, |axis| axis.range.hi);
    let space =
        leaves.filter(|space| space.lineage.contains(&worst.path)).min_by(|a, b| stay(b).total_cmp(&stay(a)))?;
    Some((space.path, space.continuing(&worst.point)))
}

impl Causes {
    /// Varies each number of the worst execution alone. What has been run already is not run again.
    pub fn measure(runner: &mut Runner<'_>, requirement: usize) -> Result<Self, Stop> {
        let Some((leaf, point)) = whole_worst(runner, requirement) else { return Ok(Self::default()) };
        let region = &runner.spaces[leaf].region;
        let along = |axis: usize| {
            let varied = SHARES.map(|share| with(&point, axis, region.axes[axis].at(share)));
            varied.into_iter().chain([point.clone()])
        };
        let (mut known, mut lacking) = (Vec::new(), Vec::new());
        for own in region.uncertain().flat_map(|(axis, _)| along(axis)) {
            match runner.margins.on(leaf).iter().find(|(other, _)| *other == own) {
                Some((_, margins)) => known.push((own, margins[requirement])),
                None if lacking.iter().any(|(_, other)| *other == own) => {}
                None => lacking.push((leaf, own)),
            }
        }
        known.extend(runner.run_points(lacking, |(_, point), _, run| {
            (point.clone(), run.worst(requirement).map_or(f64::INFINITY, |score| score.depth.margin()))
        })?);
        let effect = |(axis, _): (usize, _)| {
            let margins = along(axis).filter_map(|own| Some(known.iter().find(|(other, _)| *other == own)?.1));
            let range = Interval::around(margins.filter(|margin| margin.abs() < HUGE));
            (range.width() > 1e-9 * range.magnitude()).then_some((axis, range.width()))
        };
        let mut effects: Vec<_> = region.uncertain().filter_map(effect).collect();
        effects.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(Self { through: (leaf, point), effects })
    }

    pub fn influences(&self, spaces: &[Space<'_>]) -> Vec<Influence> {
        let names = spaces[self.through.0].names();
        self.effects.iter().map(|&(axis, effect)| Influence { name: names[axis].clone(), effect }).collect()
    }

    pub fn scatters(&self, runner: &Runner<'_>, requirement: usize) -> Vec<Scatter> {
        let ((leaf, worst), space) = (&self.through, &runner.spaces[self.through.0]);
        let (runs, names) = (runner.margins.on(*leaf), space.names());
        let shown = runs.iter().step_by(runs.len().div_ceil(SCATTERED_RUNS).max(1));
        let scatter = |&(axis, _): &(usize, f64)| {
            let pairs = shown.clone().map(|(point, margins)| (point[axis], margins[requirement]));
            Scatter {
                name: names[axis].clone(),
                is_time: space.region.axes[axis].is_time,
                runs: pairs.filter(|(_, margin)| margin.abs() < HUGE).collect(),
                worst: worst[axis],
            }
        };
        let is_main = |(_, effect): &&(usize, f64)| *effect >= 1e-3 * self.effects[0].1;
        self.effects.iter().take(SCATTERS).filter(is_main).map(scatter).collect()
    }
}
