//! Which uncertain numbers move a margin, measured on whole executions.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::base::{HUGE, Interval};
use crate::problem::{Origin, Space};
use crate::run::{Runner, Scores, Stop};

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
    /// Whether it is an input that varies, of which each run gives its mean.
    pub is_mean: bool,
    pub runs: Vec<(f64, f64)>,
    /// The value in the worst run.
    pub worst: f64,
}

/// The numbers that move a requirement's margin, the strongest first.
#[derive(Clone, Default)]
pub(crate) struct Causes {
    through: Origin,
    /// That of the worst run when they were measured.
    pub depth: f64,
    /// Each with its axes.
    effects: Vec<(Influence, Range<usize>)>,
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
        let Some((leaf, point)) = whole_worst(runner, requirement) else {
            return Ok(Self { depth: f64::NEG_INFINITY, ..Self::default() });
        };
        let region = &runner.spaces[leaf].region;
        let along = |axes: &Range<usize>| {
            let at = |share| {
                (0..point.len())
                    .map(|axis| if axes.contains(&axis) { region.axes[axis].at(share) } else { point[axis] })
                    .collect()
            };
            SHARES.map(at).into_iter().chain([point.clone()])
        };
        let knobs = knobs(&runner.spaces[leaf]);
        let origins: Vec<_> = knobs.iter().flat_map(|(_, axes)| along(axes)).map(|point| (leaf, point)).collect();
        let runs = runner.scores_at(&origins)?;
        let effect = |((name, axes), runs): ((String, Range<usize>), &[Scores])| {
            let margins = runs.iter().filter_map(|scores| Some(scores.worst(requirement)?.depth.margin()));
            let range = Interval::around(margins.filter(|margin| margin.abs() < HUGE));
            (range.width() > 1e-9 * range.magnitude()).then_some((Influence { name, effect: range.width() }, axes))
        };
        let mut effects: Vec<_> = knobs.into_iter().zip(runs.chunks(SHARES.len() + 1)).filter_map(effect).collect();
        effects.sort_by(|a, b| b.0.effect.total_cmp(&a.0.effect));
        let depth = runner.witnesses.worst(requirement).map_or(f64::NEG_INFINITY, |worst| worst.depth.distance);
        Ok(Self { through: (leaf, point), depth, effects })
    }

    pub fn influences(&self) -> Vec<Influence> {
        self.effects.iter().map(|(influence, _)| influence.clone()).collect()
    }

    pub fn scatters(&self, runner: &Runner<'_>, requirement: usize) -> Vec<Scatter> {
        let ((leaf, worst), space) = (&self.through, &runner.spaces[self.through.0]);
        let runs = runner.margins.on(*leaf);
        let shown = runs.iter().step_by(runs.len().div_ceil(SCATTERED_RUNS).max(1));
        let scatter = |(Influence { name, .. }, axes): &(Influence, Range<usize>)| {
            let mean = |point: &[f64]| point[axes.clone()].iter().sum::<f64>() / axes.len() as f64;
            let pairs = shown.clone().map(|(point, margins)| (mean(point), margins[requirement]));
            Scatter {
                name: name.clone(),
                is_time: space.region.axes[axes.start].is_time,
                is_mean: axes.len() > 1,
                runs: pairs.filter(|(_, margin)| margin.abs() < HUGE).collect(),
                worst: mean(worst),
            }
        };
        let is_main = |(own, _): &&(Influence, _)| own.effect >= 1e-3 * self.effects[0].0.effect;
        self.effects.iter().take(SCATTERS).filter(is_main).map(scatter).collect()
    }
}

/// What is varied as one, with its name: each uncertain number, and each input that varies.
fn knobs(space: &Space<'_>) -> Vec<(String, Range<usize>)> {
    let (names, signals) = (space.names(), space.named_signals());
    let singles = space.region.uncertain().filter(|(axis, _)| !signals.iter().any(|(_, axes)| axes.contains(axis)));
    singles.map(|(axis, _)| (names[axis].clone(), axis..axis + 1)).chain(signals.iter().cloned()).collect()
}
