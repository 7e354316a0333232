//! Looks for a second worst case among the validation runs.
//!
//! A narrow peak can hide inside a tube: a run that lands on its flank breaks nothing and leaves nothing.
//! But such a run is worse than all the runs around it, so a local search from it finds the top.

use super::hunt::Hunts;
use super::lead::Lead;
use super::local::{polish, with};
use super::screen;
use crate::problem::{Axis, Origin};
use crate::run::{Runner, Score, Scores, Stop};

/// The runs of one path that are looked at, since each is compared with each.
pub(crate) const MOST_RUNS: usize = 1_000;
/// With more axes that matter, all runs are about equally far apart.
const MOST_DIMENSIONS: usize = 8;
/// A run stands out if the nearest worse one is this many times as far away as is usual.
const ISOLATION: f64 = 2.2;
/// Searches for each path and requirement, and their first step as a share of each range.
const SEARCHES: usize = 3;
const FIRST_STEP: f64 = 0.03;
/// A peak that reaches a limit so many spreads away, and that one run alone has touched, has flanks of more than so many
/// spreads over a range.
const WIDE: f64 = 0.5;
const STEEP: f64 = 1.2;

/// A validation run.
pub(crate) type Probe = (Origin, Scores);

pub(super) fn search(
    runner: &mut Runner<'_>,
    probes: &[Vec<Probe>],
    open: &[usize],
    hunts: &Hunts,
    signs: &mut Vec<((usize, usize), Lead)>,
) -> Result<(), Stop> {
    let spaces = runner.spaces;
    for (probes, requirement) in
        probes.iter().flat_map(|probes| open.iter().map(move |&requirement| (probes, requirement)))
    {
        let mut runs: Vec<_> = probes
            .iter()
            .filter_map(|(origin, scores)| {
                Some((origin, scores.worst(requirement).filter(|score| score.estimate.is_finite())?))
            })
            .collect();
        let Some(space) = runs.first().map(|((path, _), _)| &spaces[*path]) else { continue };
        runs.sort_by(|a, b| b.1.estimate.total_cmp(&a.1.estimate));
        let (best, least) = (runs[0].1.estimate, runs[runs.len() - 1].1.estimate);
        // A peak would have to be many times as high as all that the runs show, and its flank no higher.
        if best + 4.0 * (best - least) < 0.0 {
            continue;
        }
        let points: Vec<_> = runs.iter().map(|((_, point), _)| space.region.scaled(point)).collect();
        let heights: Vec<_> = runs.iter().map(|(_, score)| score.estimate).collect();
        if screen::has_heavy_tail(best, &heights.iter().rev().copied().collect::<Vec<_>>()) {
            signs.push(((space.path, requirement), Lead::Tail));
        }
        let Some(screened) = screened(&points, &heights).filter(|_| hunts.leads(space.path, requirement).is_empty())
        else {
            continue;
        };
        let mut starts: Vec<_> =
            isolated(&screened, &heights).into_iter().map(|(index, higher)| (index, points[higher].clone())).collect();
        // The worst of these runs has a worse one too: the worst run of all.
        let ((_, first), score) = runs[0];
        let known = runner.witnesses.by_path[score.path(space)][requirement]
            .iter()
            .map(|known| [&known.point, &first[known.point.len()..]].concat());
        starts.extend(known.map(|point| (0, space.region.scaled(&point))));
        // Most such runs only lie in a gap on the one slope: then the way to their neighbour is all uphill.
        let way = |(index, neighbour): &(usize, Vec<f64>)| {
            [0.1, 0.5].map(|share| {
                let z = points[*index].iter().zip(neighbour).map(|(from, to)| from + share * (to - from));
                (space.path, space.region.point(&z.collect::<Vec<_>>()))
            })
        };
        let ways = runner.scores_at(&starts.iter().flat_map(way).collect::<Vec<_>>())?;
        for ((index, _), way) in starts.into_iter().zip(ways.chunks(2)) {
            let ((_, point), score) = runs[index];
            let heights = [0, 1].map(|at| way[at].worst(requirement).map_or(f64::NEG_INFINITY, |own| own.estimate));
            let slack = 0.01 * (best - least);
            let is_slope = heights[0] > score.estimate - slack && heights[1] > heights[0] - slack;
            if !is_slope && !runner.witnesses.is_broken(requirement) {
                let path = score.path(space);
                let start = (path, point[..spaces[path].region.axes.len()].to_vec());
                if -best > WIDE * (best - least) && !is_steep(runner, (&start, score), best - least)? {
                    continue;
                }
                polish(runner, start, score.estimate, requirement, FIRST_STEP)?;
            }
        }
    }
    Ok(())
}

/// Whether a first step along some axis changes a run's score by more than the slopes that make up the `spread` would.
fn is_steep(runner: &mut Runner<'_>, ((path, point), score): (&Origin, Score), spread: f64) -> Result<bool, Stop> {
    let aside = |(index, axis): (usize, &Axis)| {
        let (share, step) = (axis.share(point[index]), FIRST_STEP.max(axis.grid.unwrap_or(0.0) / axis.range.width()));
        (*path, with(point, index, axis.at(if share + step <= 1.0 { share + step } else { share - step })))
    };
    let runs = runner.scores_at(&runner.spaces[*path].region.uncertain().map(aside).collect::<Vec<_>>())?;
    let is_gentle = |other: Score| (other.estimate - score.estimate).abs() <= STEEP * FIRST_STEP * spread;
    Ok(!runs
        .iter()
        .all(|scores| scores.of(score.requirement).find(|own| own.vertex == score.vertex).is_some_and(is_gentle)))
}

/// In many dimensions, the points with each axis shrunk by how little it matters. `None` if too many do.
fn screened(points: &[Vec<f64>], heights: &[f64]) -> Option<Vec<Vec<f64>>> {
    let dimension = points[0].len();
    if dimension <= MOST_DIMENSIONS {
        return Some(points.to_vec());
    }
    let runs: Vec<_> = points.iter().zip(heights).map(|(z, height)| (&z[..], *height)).collect();
    let weights = screen::weights(&runs, dimension);
    let shrunk = |z: &Vec<f64>| z.iter().zip(&weights).map(|(z, weight)| z * weight).collect();
    (weights.iter().filter(|&&weight| weight > 0.2).count() <= MOST_DIMENSIONS)
        .then(|| points.iter().map(shrunk).collect())
}

/// Nearest-better clustering: of points sorted by falling height, those that lie unusually far from any higher
/// one, each with the nearest that is higher.
fn isolated(points: &[Vec<f64>], heights: &[f64]) -> Vec<(usize, usize)> {
    let squared = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
    let nearest = |index: usize| {
        let (square, higher) = (0..index)
            .map(|higher| (squared(&points[higher], &points[index]), higher))
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((square.sqrt(), (index, higher)))
    };
    // On a plateau no point is higher than another.
    let stands_out =
        |&index: &usize| heights[index] > heights.get(index + 1).map_or(f64::INFINITY, |next| next + 1e-9 * next.abs());
    let mut distances: Vec<_> = (1..points.len()).filter(stands_out).filter_map(nearest).collect();
    let usual = distances.iter().map(|(distance, _)| distance).sum::<f64>() / distances.len() as f64;
    distances.sort_by(|a, b| b.0.total_cmp(&a.0));
    distances
        .iter()
        .take(SEARCHES)
        .filter(|(distance, _)| *distance > ISOLATION * usual)
        .map(|&(_, pair)| pair)
        .collect()
}
