//! Takes out of a counterexample the changes of input that it does not need.

use std::ops::Range;

use super::shapes::blocks;
use crate::problem::Space;
use crate::run::{Runner, Stop, Witness};
use crate::simulate::Execution;

const MOST_RUNS: usize = 150;

fn changes(space: &Space<'_>, point: &[f64]) -> usize {
    space.signals().into_iter().map(|axes| point[axes].windows(2).filter(|pair| pair[0] != pair[1]).count()).sum()
}

/// The ways to level a block: at its neighbours' values, its own ends' and its mean.
fn levelled(space: &Space<'_>, point: &[f64], signal: &Range<usize>, block: &Range<usize>) -> Vec<Vec<f64>> {
    let axis = &space.region.axes[block.start];
    let mean = axis.at(axis.share(point[block.clone()].iter().sum::<f64>() / block.len() as f64));
    let beside = [block.start.wrapping_sub(1), block.end].into_iter().filter(|axis| signal.contains(axis));
    let levels = beside.chain([block.start, block.end - 1]).map(|axis| point[axis]).chain([mean]);
    let mut all: Vec<Vec<f64>> = Vec::new();
    for level in levels {
        let mut other = point.to_vec();
        other[block.clone()].fill(level);
        all.extend((changes(space, &other) < changes(space, point) && !all.contains(&other)).then_some(other));
    }
    all
}

/// The execution of a `witness` that breaks a requirement, with as few changes as a short search leaves. It levels
/// whole signals first, then ever shorter blocks, and then each stretch that is left.
pub(in crate::search) fn simplified(
    runner: &mut Runner<'_>,
    witness: &Witness,
    requirement: usize,
) -> Result<Execution, Stop> {
    let (space, mut point, mut execution) =
        (&runner.spaces[witness.path], witness.point.clone(), witness.execution.clone());
    let (signals, until) = (space.signals(), runner.ledger.simulations + MOST_RUNS);
    let longest = signals.iter().map(Range::len).max().unwrap_or(0);
    let counts = std::iter::successors(Some(1), |count| (*count < longest).then_some(2 * count));
    for (count, signal) in
        counts.map(Some).chain([None]).flat_map(|count| signals.iter().map(move |signal| (count, signal)))
    {
        let stretches = point[signal.clone()]
            .chunk_by(|a, b| a == b)
            .scan(signal.start, |start, same| Some(std::mem::replace(start, *start + same.len())..*start));
        let parts: Vec<_> = count.map_or_else(|| stretches.collect(), |count| blocks(signal, count).collect());
        for block in parts {
            for other in levelled(space, &point, signal, &block) {
                if runner.ledger.simulations >= until || runner.ledger.available() < 2 {
                    return Ok(execution);
                }
                let tried = space.execution(&other);
                let breaking = |_, run: crate::run::Run| {
                    run.worst(requirement).filter(|score| score.depth.inside).map(|_| run.execution(&tried).clone())
                };
                if let Some(simpler) = runner.run(std::slice::from_ref(&tried), |_| None, breaking)?.remove(0) {
                    (point, execution) = (other, simpler);
                    break;
                }
            }
        }
    }
    Ok(execution)
}
