//! The worst run at each node, and blocks of cells that are halved until their nodes agree.
//!
//! A node fixes the mapped numbers. The values of all others are a *recipe*, which nodes hand on to their neighbours:
//! what is worst in one place is usually worst beside it, so most nodes take one run.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::grid::{Block, Grid, Place, area, overlap};
use super::patch::Patch;
use super::sample::{self, Sample};
use crate::base::Interval;
use crate::run::{Runner, Stop};
use crate::simulate::Execution;

/// By how many numbers there are: the blocks along a side at the coarsest, the smallest that is halved on a suspicion,
/// and the share of a range by which the safe parts keep their distance from all others.
const COARSEST: [usize; 2] = [128, 32];
const SUSPECTED: [usize; 2] = [2, 8];
const DISTANCE: [f64; 2] = [0.008, 0.004];
/// The recipes that a new node tries, and how many scales from its limit a requirement may be to get one.
const INHERITED: usize = 4;
const RELEVANT: f64 = 0.5;
/// In a block of more cells, every requirement gets one.
const LARGE: usize = 64;
/// A recipe that gains this share of the scale is handed on, even far from the limit.
pub(super) const GAIN: f64 = 0.02;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Clear,
    /// No run breaks a requirement, but one may.
    Near,
    Broken,
}

/// A node's worst run for one requirement.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub height: f64,
    /// The most that any of its runs may reach between two samples.
    bound: f64,
    pub recipe: usize,
    /// By how much it beat the one before.
    gain: f64,
}

pub(super) struct Node {
    pub marks: Vec<Mark>,
    /// A requirement, and an execution that breaks it.
    pub broken: Option<(usize, Execution)>,
    /// The last is the one that broke it, if any did.
    tried: Vec<usize>,
}

pub(super) struct Atlas {
    pub grid: Grid,
    pub nodes: HashMap<Place, Node>,
    /// They share no cell, and have all.
    pub leaves: Vec<Block>,
    /// By requirement: how far its heights spread, and the margin that a node needs to be clear.
    pub scales: Vec<f64>,
    pub slack: Vec<f64>,
    /// Cells in which a run has broken a requirement, each with its recipe.
    pub breaches: Vec<(Block, usize)>,
    pub recipes: Vec<Vec<f64>>,
    numbered: HashMap<Vec<u64>, usize>,
}

impl Atlas {
    pub fn new(grid: Grid, slack: Vec<f64>) -> Self {
        let (nodes, breaches, recipes, numbered) = Default::default();
        Self {
            leaves: vec![grid.whole()],
            grid,
            nodes,
            scales: vec![1.0; slack.len()],
            slack,
            breaches,
            recipes,
            numbered,
        }
    }

    pub fn recipe(&mut self, point: &[f64]) -> usize {
        let recipe = self.grid.at([0, 0], point);
        *self.numbered.entry(recipe.iter().map(|value| value.to_bits()).collect()).or_insert_with(|| {
            self.recipes.push(recipe);
            self.recipes.len() - 1
        })
    }

    pub fn state(&self, node: &Node) -> State {
        match () {
            () if node.broken.is_some() => State::Broken,
            () if node.marks.iter().zip(&self.slack).all(|(mark, slack)| mark.bound + slack <= 0.0) => State::Clear,
            () => State::Near,
        }
    }

    pub fn within(&self, block: &Block) -> Vec<(Place, &Node)> {
        self.grid.nodes(block).filter_map(|place| Some((place, self.nodes.get(&place)?))).collect()
    }

    pub fn heights(&self, block: &Block, requirement: usize) -> Interval {
        Interval::around(self.within(block).iter().map(|(_, node)| node.marks[requirement].height))
    }

    pub fn leaf_of(&self, point: &[f64]) -> Block {
        let cells = self.grid.cells_of(point);
        self.leaves.iter().find(|leaf| overlap(leaf, &cells)).cloned().unwrap_or(cells)
    }

    /// 0 unless it keeps some node from being clear.
    pub fn slack_that_matters(&self, requirement: usize) -> f64 {
        let slack = self.slack[requirement];
        let is_kept = |node: &Node| node.broken.is_none() && (-slack..=0.0).contains(&node.marks[requirement].bound);
        if self.nodes.values().any(is_kept) { slack } else { 0.0 }
    }

    fn is_coarse(&self, block: &Block, side: usize) -> bool {
        let ruler = &self.grid.rulers[side];
        block[side].len() > if ruler.is_listed() { 1 } else { ruler.cells().div_ceil(COARSEST[self.grid.numbers - 1]) }
    }

    /// That of all its nodes, if they agree and it is fine enough for them to speak for it.
    pub fn state_of(&self, block: &Block) -> Option<State> {
        let has_corners = self.grid.corners(block).iter().all(|place| self.nodes.contains_key(place));
        let nodes = (has_corners && !(0..2).any(|side| self.is_coarse(block, side))).then(|| self.within(block))?;
        Some(self.state(nodes[0].1)).filter(|&state| nodes.iter().all(|(_, node)| self.state(node) == state))
    }

    pub fn leaves_in(&self, state: State) -> impl Iterator<Item = &Block> {
        self.leaves.iter().filter(move |leaf| self.state_of(leaf) == Some(state))
    }

    /// The cells that are safe as far as is known.
    pub fn clear(&self) -> Patch {
        let mut clear = Patch::of(self.grid.size(), self.leaves_in(State::Clear));
        self.breaches.iter().for_each(|(cells, _)| clear.set(cells, false));
        clear.eroded(self.grid.size().map(|cells| (DISTANCE[self.grid.numbers - 1] * cells as f64) as usize))
    }

    /// Runs recipes at nodes, in their order, until one breaks a requirement there. Gives whether any was new.
    pub fn offer(
        &mut self,
        runner: &mut Runner<'_>,
        offers: impl IntoIterator<Item = (Place, usize)>,
    ) -> Result<bool, Stop> {
        let (mut queues, mut is_new) = (BTreeMap::<Place, Vec<usize>>::new(), false);
        offers.into_iter().for_each(|(place, recipe)| queues.entry(place).or_default().push(recipe));
        loop {
            queues.retain(|place, queue| {
                let node = self.nodes.get(place);
                queue.retain(|recipe| node.is_none_or(|node| node.broken.is_none() && !node.tried.contains(recipe)));
                !queue.is_empty()
            });
            if queues.is_empty() {
                return Ok(is_new);
            }
            let points = queues.iter().map(|(&place, queue)| self.grid.at(place, &self.recipes[queue[0]])).collect();
            for ((&place, queue), sample) in queues.iter().zip(sample::closely(runner, points)?) {
                self.note(place, queue[0], sample);
            }
            is_new = true;
        }
    }

    fn note(&mut self, place: Place, recipe: usize, Sample { heights, bounds, broken }: Sample) {
        let first = |&height: &f64| Mark { height, bound: f64::NEG_INFINITY, recipe, gain: 0.0 };
        let blank = || Node { marks: heights.iter().map(first).collect(), broken: None, tried: Vec::new() };
        let node = self.nodes.entry(place).or_insert_with(blank);
        for ((mark, &height), bound) in node.marks.iter_mut().zip(&heights).zip(bounds) {
            mark.bound = mark.bound.max(bound);
            if height > mark.height {
                *mark = Mark { height, recipe, gain: height - mark.height, ..*mark };
            }
        }
        node.broken = broken;
        node.tried.push(recipe);
    }

    /// What a new node in a block should try, the most promising first.
    pub fn inheritance(&self, block: &Block) -> Vec<usize> {
        let corners = self.grid.corners(block).into_iter().filter_map(|place| self.nodes.get(&place));
        let scaled = |(mark, scale): (&Mark, &f64)| (mark.height / scale, mark.recipe);
        let mut ranked: Vec<_> = corners.flat_map(|node| node.marks.iter().zip(&self.scales).map(scaled)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut recipes, is_large) = (Vec::new(), area(block) > LARGE);
        for (height, recipe) in ranked {
            let most = if is_large { INHERITED } else { INHERITED.min(self.scales.len()) };
            let is_wanted = recipes.is_empty() || (height > -RELEVANT || is_large) && recipes.len() < most;
            recipes.extend((is_wanted && !recipes.contains(&recipe)).then_some(recipe));
        }
        recipes
    }

    /// Whether the heights at the nodes of a block differ by more than they keep from the limit.
    fn is_suspect(&self, block: &Block, state: State) -> bool {
        let distance = |own: usize| {
            let heights = self.heights(block, own);
            let nearest = if state == State::Broken { heights.lo } else { -heights.hi };
            nearest - if heights.width().is_finite() { heights.width() } else { 0.0 }
        };
        let mut distances = (0..self.scales.len()).map(distance);
        let is_large = block.iter().any(|side| side.len() >= SUSPECTED[self.grid.numbers - 1]);
        is_large && if state == State::Broken { distances.all(|own| own < 0.0) } else { distances.any(|own| own < 0.0) }
    }

    /// The recipes that the nodes of a leaf have for one another.
    fn exchanges(&self, leaf: &Block, offers: &mut Vec<(Place, usize)>) {
        let nodes = self.within(leaf);
        for (place, node) in nodes.iter().filter(|(_, node)| node.broken.is_none()) {
            for (_, other) in &nodes {
                offers.extend(other.broken.iter().filter_map(|_| Some((*place, *other.tried.last()?))));
                for ((own, other), scale) in node.marks.iter().zip(&other.marks).zip(&self.scales) {
                    let matters =
                        other.gain > 0.0 && (own.height + 2.0 * other.gain >= 0.0 || other.gain > GAIN * scale);
                    offers.extend(matters.then_some((*place, other.recipe)));
                }
            }
        }
    }

    /// Halves leaves and hands recipes on, until neither is called for. The corners of the whole must have been run.
    pub fn settle(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        loop {
            let (mut leaves, mut offers) = (Vec::new(), Vec::new());
            let unbreached = Patch::of(self.grid.size(), self.breaches.iter().map(|(cells, _)| cells)).rest();
            for leaf in &self.leaves {
                let (state, is_coarse) = (self.state_of(leaf), [0, 1].map(|side| self.is_coarse(leaf, side)));
                let is_breached = state != Some(State::Broken) && is_coarse == [false; 2] && !unbreached.covers(leaf);
                let breaches =
                    self.breaches.iter().rev().filter(|(cells, _)| is_breached && overlap(cells, leaf)).take(2);
                offers.extend(breaches.flat_map(|(_, recipe)| self.grid.corners(leaf).map(|place| (place, *recipe))));
                if area(leaf) == 1 || !(is_breached || state.is_none_or(|state| self.is_suspect(leaf, state))) {
                    self.exchanges(leaf, &mut offers);
                    leaves.push(leaf.clone());
                    continue;
                }
                let (recipes, first) = (self.inheritance(leaf), leaves.len());
                let [across, up] = [0, 1].map(|side| halves(&leaf[side], is_coarse[side] || !is_coarse[1 - side]));
                leaves.extend(across.iter().flat_map(|across| up.iter().map(|up| [across.clone(), up.clone()])));
                let corners = leaves[first..].iter().flat_map(|half| self.grid.corners(half));
                for place in corners.filter(|place| !self.nodes.contains_key(place)) {
                    offers.extend(recipes.iter().map(|&recipe| (place, recipe)));
                }
            }
            let is_new = self.offer(runner, offers)?;
            if std::mem::replace(&mut self.leaves, leaves).len() == self.leaves.len() && !is_new {
                return Ok(());
            }
        }
    }
}

fn halves(cells: &Range<usize>, is_wanted: bool) -> Vec<Range<usize>> {
    let middle = cells.start + if is_wanted { cells.len() / 2 } else { 0 };
    [cells.start..middle, middle..cells.end].into_iter().filter(|half| !half.is_empty()).collect()
}
