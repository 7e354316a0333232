//! Looks for worse recipes than the nodes have, and for what hides between the nodes.

use std::collections::HashSet;

use super::atlas::{Atlas, GAIN, State};
use super::grid::{Place, area};
use super::sample::{self, Sample};
use crate::base::random::Random;
use crate::problem::Space;
use crate::run::{Runner, Stop};
use crate::search;

/// The first runs: at corners of the box, and spread through it.
const CORNERS: usize = 32;
const SPREAD: usize = 128;
/// In scales from its limit: how far a requirement may be to be climbed at a corner, at a border, and from a peak.
const FROM_A_CORNER: f64 = 2.0;
const FROM_A_BORDER: f64 = 0.2;
const FROM_A_PEAK: f64 = 1.0;
/// The requirements that are climbed at one node.
const AT_A_NODE: usize = 4;
/// By how many numbers there are, the cells along a border that one climb stands for.
const STRETCH: [usize; 2] = [3, 32];
const MOST_AT_BORDERS: usize = 48;
const MOST_FROM_PEAKS: usize = 12;
const MOST_SURPRISES: usize = 3;

#[derive(Default)]
pub(super) struct Scout {
    stretches: HashSet<Place>,
    peaks: HashSet<(Place, usize)>,
}

fn space<'a>(runner: &Runner<'a>) -> &'a Space<'a> {
    &runner.spaces[runner.spaces.len() - 1]
}

impl Atlas {
    /// Gives a point the first value of each number throughout.
    fn level(&self, mut point: Vec<f64>) -> Vec<f64> {
        for axes in self.grid.rulers.iter().map(|ruler| &ruler.axes) {
            axes.iter().for_each(|&axis| point[axis] = point[axes[0]]);
        }
        point
    }

    /// Runs points anywhere, and notes each that breaks a requirement.
    pub(super) fn look(&mut self, runner: &mut Runner<'_>, points: &[Vec<f64>]) -> Result<Vec<Sample>, Stop> {
        let samples = sample::plainly(runner, points)?;
        for (point, _) in points.iter().zip(&samples).filter(|(_, sample)| sample.broken.is_some()) {
            self.note_breach(runner, point)?;
        }
        Ok(samples)
    }

    /// A run that has several values of a number is blamed on one of them, if that alone breaks a requirement too.
    pub(super) fn note_breach(&mut self, runner: &mut Runner<'_>, point: &[f64]) -> Result<(), Stop> {
        let (mut cells, recipe) = (self.grid.cells_of(point), self.recipe(point));
        if area(&cells) > 1 && self.clear().covers(&cells) {
            let corners = self.grid.corners(&cells);
            let samples = sample::plainly(runner, &corners.map(|place| self.grid.at(place, point)))?;
            if let Some((place, _)) = corners.into_iter().zip(samples).find(|(_, own)| own.broken.is_some()) {
                cells = self.grid.cells_of(&self.grid.at(place, point));
            }
        } else if area(&cells) > 1 {
            return Ok(());
        }
        self.breaches.push((cells, recipe));
        Ok(())
    }

    /// Sets the scales from runs all over the box, and gives the corners of the map their worst runs. Gives those first points.
    pub(super) fn begin(
        &mut self,
        runner: &mut Runner<'_>,
        hints: Vec<Vec<f64>>,
        random: &mut Random,
    ) -> Result<Vec<Vec<f64>>, Stop> {
        let region = &space(runner).region;
        let mut corner = |number: usize| {
            let end = |_| if number < 2 { number as f64 } else { random.unit().round() } * 2.0 - 1.0;
            region.point(&(0..region.dimension()).map(end).collect::<Vec<_>>())
        };
        let corners: Vec<_> = (0..CORNERS).map(&mut corner).collect();
        let points = hints.into_iter().chain(corners).chain(region.evenly(random).take(SPREAD));
        let points: Vec<_> = points.map(|point| self.level(point)).collect();
        let (samples, mut offers) = (self.look(runner, &points)?, Vec::new());
        for requirement in 0..self.scales.len() {
            let mut ranked: Vec<_> = samples.iter().map(|own| own.heights[requirement]).zip(&points).collect();
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            let finite: Vec<_> = ranked.iter().map(|own| own.0).filter(|own| own.abs() < crate::base::HUGE).collect();
            let sizes = finite
                .first()
                .map(|top| [top - finite[finite.len() * 9 / 10], top - finite[finite.len() - 1], top.abs()]);
            self.scales[requirement] = sizes.into_iter().flatten().find(|&size| size > 0.0).unwrap_or(1.0);
            let recipe = self.recipe(ranked[0].1);
            offers.extend(self.grid.corners(&self.grid.whole()).map(|place| (place, recipe)));
        }
        self.offer(runner, offers)?;
        let mut corners = self.grid.corners(&self.grid.whole()).to_vec();
        corners.sort_unstable();
        corners.dedup();
        corners.into_iter().try_for_each(|place| self.climb_at(runner, place, FROM_A_CORNER))?;
        Ok(points)
    }

    /// Climbs in the other numbers at a node, for the requirements that are within so many scales of their limits.
    fn climb_at(&mut self, runner: &mut Runner<'_>, place: Place, within: f64) -> Result<(), Stop> {
        let nearness = |own: usize| self.nodes[&place].marks[own].height / self.scales[own];
        let mut near: Vec<_> = (0..self.scales.len()).filter(|&own| nearness(own) > -within).collect();
        near.sort_by(|&a, &b| nearness(b).total_cmp(&nearness(a)));
        for requirement in near.into_iter().take(AT_A_NODE) {
            let (node, mut breaking) = (&self.nodes[&place], None);
            let mark = node.marks[requirement];
            let point = self.grid.at(place, &self.recipes[mark.recipe]);
            if node.broken.is_some() {
                break;
            }
            let part = space(runner).through(&point, |axis| !self.grid.has_axis(axis));
            let top = search::climb(&part, (point, mark.height), 1.0, &mut |points| {
                let samples = sample::plainly(runner, points)?;
                let found = points.iter().zip(&samples).find(|(_, own)| own.broken.is_some());
                breaking = breaking.take().or(found.map(|(point, _)| point.clone()));
                Ok((samples.iter().map(|own| own.heights[requirement]).collect(), breaking.is_some()))
            })?;
            let offers: Vec<_> = [top].iter().chain(&breaking).map(|point| (place, self.recipe(point))).collect();
            self.offer(runner, offers)?;
        }
        Ok(())
    }

    /// Climbs in all numbers without leaving the clear cells, and hands the top to the nodes around it.
    fn climb_from(&mut self, runner: &mut Runner<'_>, start: (Vec<f64>, f64), requirement: usize) -> Result<(), Stop> {
        let (clear, known) = (self.clear(), self.breaches.len());
        let is_follower =
            |axis: usize| self.grid.rulers.iter().any(|ruler| ruler.axes.iter().skip(1).any(|&own| own == axis));
        let part = space(runner).through(&start.0, |axis| !is_follower(axis));
        let top = search::climb(&part, start, 0.02, &mut |points| {
            let points: Vec<_> = points.iter().map(|point| self.level(point.clone())).collect();
            let is_clear: Vec<_> = points.iter().map(|point| clear.covers(&self.grid.cells_of(point))).collect();
            let inside: Vec<_> = points.into_iter().zip(&is_clear).filter(|own| *own.1).map(|own| own.0).collect();
            let mut heights = self.look(runner, &inside)?.into_iter().map(|own| own.heights[requirement]);
            let height = |&is_clear: &bool| is_clear.then(|| heights.next()).flatten().unwrap_or(f64::NEG_INFINITY);
            Ok((is_clear.iter().map(height).collect(), self.breaches.len() > known))
        })?;
        self.hand_over(runner, &self.level(top))
    }

    /// Offers a point's recipe to the corners of its leaf.
    pub(super) fn hand_over(&mut self, runner: &mut Runner<'_>, point: &[f64]) -> Result<(), Stop> {
        let recipe = self.recipe(point);
        self.offer(runner, self.grid.corners(&self.leaf_of(point)).map(|place| (place, recipe))).map(drop)
    }

    /// Runs points, and climbs from those that are far worse than the nodes around them.
    pub(super) fn survey(&mut self, runner: &mut Runner<'_>, points: &[Vec<f64>]) -> Result<(), Stop> {
        let (samples, clear, mut surprises) = (self.look(runner, points)?, self.clear(), Vec::new());
        for (point, sample) in points.iter().zip(samples).filter(|(point, _)| clear.covers(&self.grid.cells_of(point)))
        {
            let leaf = self.leaf_of(point);
            for (own, (&height, scale)) in sample.heights.iter().zip(&self.scales).enumerate() {
                let expected = self.heights(&leaf, own).hi;
                let is_surprise = height > expected + GAIN * scale && height > -FROM_A_PEAK * scale;
                surprises.extend(is_surprise.then_some((height / scale, own, point, height)));
            }
        }
        surprises.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, requirement, point, height) in surprises.into_iter().take(MOST_SURPRISES) {
            self.hand_over(runner, point)?;
            self.climb_from(runner, (self.level(point.clone()), height), requirement)?;
        }
        Ok(())
    }
}

impl Scout {
    /// Climbs at clear nodes beside others, where that has not been done. Gives whether there were any.
    pub fn try_borders(&mut self, atlas: &mut Atlas, runner: &mut Runner<'_>) -> Result<bool, Stop> {
        let (stretch, mut places) = (STRETCH[atlas.grid.numbers - 1], Vec::new());
        for leaf in atlas.leaves.iter().filter(|leaf| atlas.state_of(leaf) != Some(State::Clear)) {
            // Cells of single values share no node, so it looks one further.
            let around = [0, 1].map(|side| {
                let (ruler, cells) = (&atlas.grid.rulers[side], &leaf[side]);
                let by = usize::from(ruler.is_stepped);
                cells.start.saturating_sub(by)..(cells.end + by).min(ruler.cells())
            });
            for (place, _) in atlas.within(&around).into_iter().filter(|(_, node)| atlas.state(node) == State::Clear) {
                let key =
                    [0, 1].map(|side| place[side] / if atlas.grid.rulers[side].is_listed() { 1 } else { stretch });
                places.extend((self.stretches.len() < MOST_AT_BORDERS && self.stretches.insert(key)).then_some(place));
            }
        }
        places.iter().try_for_each(|&place| atlas.climb_at(runner, place, FROM_A_BORDER))?;
        Ok(!places.is_empty())
    }

    /// Climbs from clear nodes that are worse than all beside them, since an island may lie close by. Gives whether there were any.
    pub fn try_peaks(&mut self, atlas: &mut Atlas, runner: &mut Runner<'_>) -> Result<bool, Stop> {
        let (mut above, mut below) = (Vec::new(), HashSet::new());
        for leaf in &atlas.leaves {
            let (nodes, is_clear) = (atlas.within(leaf), atlas.state_of(leaf) == Some(State::Clear));
            for (own, scale) in atlas.scales.iter().enumerate() {
                let heights = atlas.heights(leaf, own);
                for (place, node) in &nodes {
                    let mark = node.marks[own];
                    if mark.height < heights.hi || !is_clear {
                        below.insert((*place, own));
                    } else if heights.width() > 1e-9 * scale && mark.height > -FROM_A_PEAK * scale {
                        above.push((mark.height / scale, (*place, own), mark));
                    }
                }
            }
        }
        above.sort_by(|a, b| b.0.total_cmp(&a.0));
        above.retain(|(_, key, _)| {
            !below.contains(key) && self.peaks.len() < MOST_FROM_PEAKS && self.peaks.insert(*key)
        });
        for (_, (place, requirement), mark) in &above {
            atlas.climb_from(
                runner,
                (atlas.grid.at(*place, &atlas.recipes[mark.recipe]), mark.height),
                *requirement,
            )?;
        }
        Ok(!above.is_empty())
    }
}
