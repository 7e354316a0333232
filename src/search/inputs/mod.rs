//! The search through inputs that vary. Random signals average out, so it tries simple shapes first, and then goes from
//! few pieces to many. It follows the guide, and comes before any tube is learned.
//!
//! Temporal requirements get its descent even where no input varies: until a run has their trigger, only the guide has a slope.

mod shapes;
mod simplify;

use std::collections::HashMap;
use std::ops::Range;

pub(super) use shapes::constants;
pub(super) use simplify::simplified;

use super::guide::Guide;
use crate::problem::Space;
use crate::run::{Runner, Stop, Whole};
use crate::simulate::{Execution, Trace};

/// The most runs for one requirement on one path: so many, and so many for each piece.
const MOST_RUNS: usize = 800;
const RUNS_FOR_A_PIECE: usize = 8;
/// Where steps are tried, as shares of a signal's length: at first, and once a descent has not been enough.
const FIRST_STEPS: [f64; 1] = [0.5];
const FURTHER_STEPS: [f64; 7] = [0.25, 0.75, 0.1, 0.05, 0.15, 0.35, 0.9];
/// The descents from further shapes.
const RESTARTS: usize = 3;
/// Moves, as shares of a range: the first, and the shortest.
const FIRST_MOVE: f64 = 0.2;
const SHORTEST_MOVE: f64 = 0.005;

/// A point, and how near its run comes to breaking the requirement.
type Spot = (Vec<f64>, f64);

struct Tuner<'t, 'a> {
    runner: &'t mut Runner<'a>,
    space: &'a Space<'a>,
    guide: &'t Guide,
    /// The runs on this path, each with its height for every requirement.
    known: Vec<(Vec<f64>, Vec<f64>)>,
    requirement: usize,
    /// The count of simulations at which it must end.
    until: usize,
}

/// Searches each maximal path for each of the `open` requirements, with most of what the budget has left.
pub(super) fn search(
    runner: &mut Runner<'_>,
    guide: &Guide,
    examples: &[(Execution, Trace)],
    open: &[usize],
) -> Result<(), Stop> {
    let (problem, spaces) = (runner.problem, runner.spaces);
    let wanted = |space: &Space<'_>| -> Vec<usize> {
        let is_wanted = |&own: &usize| !space.signals().is_empty() || problem.requirements[own].is_temporal;
        open.iter().copied().filter(is_wanted).collect()
    };
    let varied: Vec<_> =
        problem.maximal_paths().into_iter().map(|leaf| &spaces[leaf]).filter(|own| !wanted(own).is_empty()).collect();
    let end = runner.ledger.simulations + runner.ledger.available() / 5 * 3;
    for (done, &space) in varied.iter().enumerate() {
        let heard = |(execution, trace): &(Execution, Trace)| {
            Some((space.point_of(execution)?, heights(space, guide, execution, trace)))
        };
        let mut tuner = Tuner {
            runner,
            space,
            guide,
            known: examples.iter().filter_map(heard).collect(),
            requirement: 0,
            until: 0,
        };
        let open = wanted(space);
        for (turn, &requirement) in open.iter().enumerate() {
            let (spent, turns) = (tuner.runner.ledger.simulations, (varied.len() - done) * open.len() - turn);
            let most = MOST_RUNS + RUNS_FOR_A_PIECE * space.region.dimension();
            (tuner.requirement, tuner.until) = (requirement, spent + most.min(end.saturating_sub(spent) / turns));
            crate::run::if_affordable(tuner.tune())?;
        }
    }
    Ok(())
}

fn heights(space: &Space<'_>, guide: &Guide, execution: &Execution, trace: &Trace) -> Vec<f64> {
    let (problem, whole) = (space.problem, Whole::of(space.problem, execution, trace));
    let height =
        |requirement| whole.as_ref().map_or(f64::NEG_INFINITY, |whole| guide.height(problem, whole, requirement));
    (0..problem.requirements.len()).map(height).collect()
}

impl Tuner<'_, '_> {
    /// It ends with [`Stop::Budget`] once the requirement is broken, or its runs are spent.
    fn tune(&mut self) -> Result<(), Stop> {
        let (space, constants) = (self.space, constants(self.space));
        let constant = self.best_of(constants.clone())?;
        let constant = self.level_each(constant)?;
        self.best_of(shapes::steps(space, std::slice::from_ref(&constant.0), &FIRST_STEPS))?;
        let first = self.descend(self.ranked().swap_remove(0), 2)?;

        let further = [shapes::steps(space, &constants, &FURTHER_STEPS), shapes::waves(space, &constant.0)].concat();
        self.best_of(further.clone())?;
        let starts: Vec<_> =
            self.ranked().into_iter().filter(|(point, _)| further.contains(point)).take(RESTARTS).collect();
        let mut starts = [starts, vec![first]].concat();
        starts.sort_by(|a, b| b.1.total_cmp(&a.1));
        starts.into_iter().try_for_each(|start| self.descend(start, 6).map(drop))?;
        self.descend(self.ranked().swap_remove(0), 20).map(drop)
    }

    /// The known runs, the highest first.
    fn ranked(&self) -> Vec<Spot> {
        let mut all: Vec<_> =
            self.known.iter().map(|(point, heights)| (point.clone(), heights[self.requirement])).collect();
        all.sort_by(|a, b| b.1.total_cmp(&a.1));
        all
    }

    fn best_of(&mut self, points: Vec<Vec<f64>>) -> Result<Spot, Stop> {
        const BATCH: usize = 4;
        let (space, guide, mut best) = (self.space, self.guide, (self.space.region.centre(), f64::NEG_INFINITY));
        for points in points.chunks(BATCH) {
            let mut new = Vec::new();
            for point in points.iter().filter(|point| self.known.iter().all(|(known, _)| known != *point)) {
                new.extend(Some((space.path, point.clone())).filter(|origin| !new.contains(origin)));
            }
            if self.runner.witnesses.is_broken(self.requirement)
                || self.runner.ledger.simulations + new.len() > self.until
            {
                return Err(Stop::Budget);
            }
            let runs = self.runner.run_points(new, |(_, point), execution, run| {
                (point.clone(), heights(space, guide, execution, &run.trace))
            })?;
            self.known.extend(runs);
            for (point, heights) in self.known.iter().filter(|(known, _)| points.contains(known)) {
                best =
                    if heights[self.requirement] > best.1 { (point.clone(), heights[self.requirement]) } else { best };
            }
        }
        Ok(best)
    }

    /// Finds the best constant level of each signal in turn, by halving the distance from the best so far.
    fn level_each(&mut self, mut best: Spot) -> Result<Spot, Stop> {
        for axes in self.space.signals() {
            for distance in [0.5, 0.25, 0.125, 0.0625] {
                match self.shifted(&best, &axes, &[-distance, distance])? {
                    Some(better) => best = better,
                    // An end that beats the quarter beside it is taken to be the best.
                    None if distance < 0.5
                        && [0.0, 1.0].contains(&self.space.region.axes[axes.start].share(best.0[axes.start])) =>
                    {
                        break;
                    }
                    None => {}
                }
            }
        }
        Ok(best)
    }

    /// The first of these moves of some axes, in shares of their ranges, that is a gain.
    fn shifted(&mut self, (point, height): &Spot, axes: &Range<usize>, moves: &[f64]) -> Result<Option<Spot>, Stop> {
        for by in moves {
            let share = |piece: usize| self.space.region.axes[axes.start + piece].share(point[axes.start + piece]) + by;
            let other = self.best_of(vec![shapes::shaped(self.space, point, axes, share)])?;
            if other.1 > height + 1e-12 * height.abs() {
                return Ok(Some(other));
            }
        }
        Ok(None)
    }

    /// Moves blocks of pieces, from whole signals down to single pieces, and each other number. A block goes to its ends
    /// at first. Its later moves grow while they gain, and shrink when they do not.
    fn descend(&mut self, mut best: Spot, most_sweeps: usize) -> Result<Spot, Stop> {
        let signals = self.space.signals();
        let is_single = |axis: &usize| !signals.iter().any(|axes| axes.contains(axis));
        let mut blocks: Vec<_> =
            self.space.region.uncertain().map(|(axis, _)| axis).filter(is_single).map(|axis| axis..axis + 1).collect();
        let longest = signals.iter().map(Range::len).max().unwrap_or(1);
        for count in std::iter::successors(Some(1), |count| (*count < longest).then_some(2 * count)) {
            for block in signals.iter().flat_map(|axes| shapes::blocks(axes, count)) {
                blocks.extend((!blocks.contains(&block)).then_some(block));
            }
        }
        let mut moves: HashMap<_, _> = blocks.iter().map(|block| (block.clone(), FIRST_MOVE)).collect();
        for sweep in 0..most_sweeps {
            let before = best.1;
            for block in &blocks {
                let length = moves.entry(block.clone()).or_default();
                let tries = if sweep == 0 { vec![-1.0, 1.0] } else { vec![*length, -*length] };
                match self.shifted(&best, block, if length.abs() < SHORTEST_MOVE { &[] } else { &tries })? {
                    Some(better) => {
                        (*length, best) = (length.abs().copysign(better.0[block.start] - best.0[block.start]), better)
                    }
                    None if sweep > 0 => *length /= 2.5,
                    None => {}
                }
            }
            if best.1 == before && 3 * sweep >= most_sweeps {
                break;
            }
        }
        Ok(best)
    }
}
