//! Finds failures in about the proportions in which they occur, by Markov chains that keep the scenario's distributions.

use super::mixture::{self, Weighted};
use super::sampler::{Sampler, Trial};
use crate::base::random::Random;
use crate::requirement::Depth;
use crate::run::Stop;

/// The steps of each chain on one level of a subset simulation, and the most levels.
const STEPS: usize = 7;
const LEVELS: usize = 12;
/// The steps from a known failure. The later half is kept.
const RELAXING: usize = 20;

struct Chain {
    now: Trial,
    /// The share of a step that is new, up to 1.
    stride: f64,
    /// It keeps to runs that are at least so deep, or fail.
    least: Depth,
}

/// The steps of a chain that count as one.
pub(super) const ALIKE: f64 = 5.0;

/// Moves each chain so many `steps` and gives where they were after each.
fn walk(
    sampler: &mut Sampler<'_, '_>,
    chains: &mut [Chain],
    steps: usize,
    random: &mut Random,
    requirement: usize,
) -> Result<Vec<Trial>, Stop> {
    let mut visited = Vec::new();
    for step in 0..steps {
        // Drawing some numbers anew frees those that do not matter from the short strides of those that do.
        let redraws = step % 3 == 1 && sampler.dimension() > 1;
        let propose = |Chain { now, stride, .. }: &Chain| {
            let next = |&own: &f64| match redraws {
                true if random.unit() < 0.35 => random.normal(),
                true => own,
                false => (1.0 - stride * stride).sqrt() * own + stride * random.normal(),
            };
            now.at.iter().map(next).collect()
        };
        let proposed = sampler.run(chains.iter().map(propose).collect())?;
        for (chain, next) in chains.iter_mut().zip(proposed) {
            let is_accepted = next.fails(requirement) || next.depth(requirement) >= chain.least;
            if !redraws {
                chain.stride = (chain.stride * if is_accepted { 1.5 } else { 0.6 }).min(0.95);
            }
            if is_accepted {
                chain.now = next;
            }
            visited.push(chain.now.clone());
        }
    }
    Ok(visited)
}

/// So many chains from some trials, the worst first, as evenly from each group of them as can be. Each goes on from
/// the worse half of its own group, so that a way to fail is not lost because another happens to be ahead.
fn in_each_group(trials: &[Trial], requirement: usize, count: usize, stride: f64) -> Vec<Chain> {
    let points: Vec<Weighted> = trials.iter().map(|own| (own.at.clone(), 1.0)).collect();
    let groups = mixture::clusters(points.iter().collect(), ALIKE);
    let trial = |point: &Weighted| trials.iter().find(|own| own.at == point.0);
    let chain = |number: usize| {
        let group = &groups[number % groups.len()];
        let half = &group[..group.len().div_ceil(2)];
        let least = trial(half[half.len() - 1])?.depth(requirement);
        Some(Chain { now: trial(half[number / groups.len() % half.len()])?.clone(), stride, least })
    };
    (0..count).filter_map(chain).collect()
}

/// Subset simulation, with so many chains: from `plain` trials, each level goes on from the worst eighth of the last.
/// Gives the failures of the last, and the stride that suits them.
pub(super) fn descend(
    sampler: &mut Sampler<'_, '_>,
    (requirement, plain): (usize, &[Trial]),
    (count, most_runs): (usize, usize),
    random: &mut Random,
) -> Result<(Vec<Trial>, f64), Stop> {
    let (mut level, mut stride) = (plain.to_vec(), 0.6);
    for _ in 0..LEVELS.min(most_runs / (count * STEPS)) {
        level.sort_by(|a, b| b.depth(requirement).distance.total_cmp(&a.depth(requirement).distance));
        let depths: Vec<_> = level.iter().map(|own| own.depth(requirement)).collect();
        let lowest = depths.iter().copied().fold(Depth::ALWAYS, Depth::min);
        // On a plateau it goes on from the few that rise above it.
        let kept = depths.iter().take(count).take_while(|&&own| own > lowest).count();
        if kept == 0 || depths.iter().filter(|own| own.inside).count() >= count {
            break;
        }
        let (least, above) = (depths[kept - 1], depths.iter().take(2 * count).take_while(|&&own| own > lowest).count());
        let mut chains = in_each_group(&level[..above], requirement, count / 2, stride);
        let starts = level[..kept].iter().cycle().step_by(2).take(count - chains.len());
        chains.extend(starts.map(|own| Chain { now: own.clone(), stride, least }));
        level = walk(sampler, &mut chains, STEPS, random, requirement)?;
        stride = (chains.iter().map(|own| own.stride.ln()).sum::<f64>() / count as f64).exp();
    }
    level.retain(|own| own.fails(requirement));
    Ok((level, stride))
}

/// So many of some failures that lie far apart, beginning with the likeliest.
pub(super) fn spread_out(failures: &[&Trial], count: usize) -> Vec<Trial> {
    let size = |own: &Trial| own.at.iter().map(|own| own * own).sum::<f64>();
    let distance = |a: &Trial, b: &Trial| a.at.iter().zip(&b.at).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    let (mut nearest, mut chosen) = (vec![f64::INFINITY; failures.len()], Vec::new());
    let mut next = failures.iter().min_by(|a, b| size(a).total_cmp(&size(b)));
    while let Some(&last) = next.filter(|_| chosen.len() < count) {
        chosen.push(last.clone());
        nearest.iter_mut().zip(failures).for_each(|(nearest, own)| *nearest = nearest.min(distance(own, last)));
        // Far out, all points are far apart.
        let novelty = |at: &usize| nearest[*at] / (1.0 + size(failures[*at])).powi(2);
        next = (0..failures.len()).max_by(|a, b| novelty(a).total_cmp(&novelty(b))).map(|at| &failures[at]);
    }
    chosen
}

/// From failures that may be very unlikely to those around them that are likely.
pub(super) fn relax(
    sampler: &mut Sampler<'_, '_>,
    requirement: usize,
    starts: Vec<Trial>,
    stride: f64,
    random: &mut Random,
) -> Result<Vec<Trial>, Stop> {
    let mut chains: Vec<_> = starts.into_iter().map(|now| Chain { now, stride, least: Depth::ALWAYS }).collect();
    // The way to the centre comes first, since chains take long over it.
    for share in [0.5, 0.7, 0.85, 0.93] {
        let nearer =
            sampler.run(chains.iter().map(|own| own.now.at.iter().map(|own| share * own).collect()).collect())?;
        chains
            .iter_mut()
            .zip(nearer)
            .filter(|(_, next)| next.fails(requirement))
            .for_each(|(chain, next)| chain.now = next);
    }
    let mut visited = walk(sampler, &mut chains, RELAXING, random, requirement)?;
    Ok(visited.split_off(visited.len() / 2))
}
