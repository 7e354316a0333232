//! The stages of a map, and the order in which they take turns.

use super::atlas::{Atlas, State};
use super::grid::{Block, Grid, area};
use super::patch::Patch;
use super::scout::Scout;
use super::{Failing, Map, sample};
use crate::base::random::Random;
use crate::base::words;
use crate::problem::Number;
use crate::run::{Outlook, Runner, Stage, Stop};
use crate::search::Shorter;
use crate::simulate::Execution;
use crate::verify::{Finding, Findings, RiskOver, Settings, Siege, Verdict};

/// By how many numbers there are, the runs that the search of the clear cells makes at random.
const AT_RANDOM: [usize; 2] = [700, 3_500];
/// A jump in a small part of the box shows in no other run. So a map that has taken fewer runs than the first of these
/// makes up for that at random, with at most the second.
const COMBED: [(usize, usize); 2] = [(3_700, 2_500), (18_000, 6_000)];
/// The largest unsafe parts, whose corners are confirmed in a fresh process.
const CONFIRMED: usize = 8;

pub(super) struct Mapper<'m> {
    settings: &'m Settings,
    atlas: Atlas,
    scout: Scout,
    /// Each gives the choices of edges that make a path. One without any stands for all paths together.
    routes: Vec<Vec<(usize, f64)>>,
    /// The cells that have held out against the search, and those that have passed a validation of so many runs.
    besieged: Option<Patch>,
    validated: Option<(Patch, usize)>,
    attempts: usize,
    is_combed: bool,
    confirmed: Vec<(Block, Execution)>,
    warnings: Vec<String>,
    doubt: Option<String>,
}

impl<'m> Mapper<'m> {
    /// `slack` is the margin that each requirement is known to need.
    pub fn new(runner: &Runner<'_>, numbers: &[Number], settings: &'m Settings, slack: Vec<f64>) -> Self {
        let routes = runner.problem.walks.as_ref().filter(|_| settings.risk_over == RiskOver::Path);
        let (scout, besieged, validated, confirmed, warnings, doubt) = Default::default();
        Self {
            settings,
            atlas: Atlas::new(Grid::new(numbers), slack),
            routes: routes.and_then(|walks| walks.choices()).unwrap_or(vec![Vec::new()]),
            attempts: 0,
            is_combed: false,
            scout,
            besieged,
            validated,
            confirmed,
            warnings,
            doubt,
        }
    }

    /// From the `findings` on the whole ranges. Whenever a stage changes something, the earlier ones get another turn.
    pub fn chart(&mut self, runner: &mut Runner<'_>, findings: &[Finding]) -> Result<(), Stop> {
        let worst: Vec<_> =
            findings.iter().map(|own| runner.spaces[0].point_of(&own.worst.as_ref()?.execution)).collect();
        let hints = worst.iter().flatten().cloned().collect();
        runner.host.stage(Stage::Mapping);
        let first = self.atlas.begin(runner, hints, &mut Random::new(self.settings.seed, 3))?;
        self.atlas.settle(runner)?;
        self.atlas.survey(runner, &first)?;
        for (own, point) in worst.iter().enumerate().filter(|(own, _)| findings[*own].verdict == Verdict::Unsafe) {
            match point {
                Some(point) => self.note_break(runner, own, point)?,
                None => {
                    self.doubt = Some(
                        "a counterexample could not be placed on the map. Narrow the ranges by hand, and use `verify`"
                            .into(),
                    )
                }
            }
        }
        loop {
            runner.host.stage(Stage::Mapping);
            self.atlas.settle(runner)?;
            let Self { scout, atlas, .. } = self;
            let is_busy = scout.try_borders(atlas, runner)? || scout.try_peaks(atlas, runner)?;
            if !(is_busy
                || self.run_corners(runner)?
                || self.besiege(runner)?
                || self.comb(runner)?
                || self.validate(runner)?)
            {
                return self.confirm(runner);
            }
        }
    }

    fn broken(&self) -> Patch {
        Patch::of(self.atlas.grid.size(), self.atlas.leaves_in(State::Broken))
    }

    /// Runs the corners of the unsafe parts that lie within a leaf.
    fn run_corners(&mut self, runner: &mut Runner<'_>) -> Result<bool, Stop> {
        let (blocks, atlas) = (self.broken().blocks(), &self.atlas);
        let mut offers = Vec::new();
        for place in
            blocks.iter().flat_map(|block| atlas.grid.corners(block)).filter(|own| !atlas.nodes.contains_key(own))
        {
            let leaf = atlas.leaves.iter().find(|leaf| atlas.grid.nodes(leaf).any(|own| own == place));
            offers.extend(leaf.into_iter().flat_map(|leaf| atlas.inheritance(leaf)).map(|recipe| (place, recipe)));
        }
        self.atlas.offer(runner, offers)
    }

    /// Takes in a point from elsewhere that breaks a requirement. If that shows only between samples, or at another
    /// step, it may do so wherever the margin is as thin.
    fn note_break(&mut self, runner: &mut Runner<'_>, requirement: usize, point: &[f64]) -> Result<(), Stop> {
        let own = sample::plainly(runner, &[point.into()])?.remove(0);
        let (slack, needed) = (&mut self.atlas.slack[requirement], -1.25 * own.heights[requirement]);
        *slack = slack.max(if own.broken.is_none() { needed.min(f64::MAX) } else { 0.0 });
        self.atlas.note_breach(runner, point)
    }

    fn validation_runs(&self) -> usize {
        self.settings.validation_runs(self.routes.len(), self.attempts + 1)
    }

    /// Sets the search of a verification on all clear cells together.
    fn besiege(&mut self, runner: &mut Runner<'_>) -> Result<bool, Stop> {
        let clear = self.atlas.clear();
        if clear.is_empty() || self.besieged.as_ref().is_some_and(|done| clear.is_within(done)) {
            return Ok(false);
        }
        let kept = self.validation_runs().saturating_mul(self.routes.len()).saturating_add(200);
        let (most_runs, at_random) =
            (runner.ledger.available().saturating_sub(kept), AT_RANDOM[self.atlas.grid.numbers - 1]);
        runner.host.stage(Stage::Searching);
        runner.host.expect(Outlook::AtLeast(at_random + kept));
        let Findings { worst, breaking, straying, shortfalls, near_edge, .. } = {
            let confinement = clear.confinement(&self.atlas.grid);
            Siege {
                problem: runner.problem,
                confinement: Some(&confinement),
                forecast: &|own, point| self.atlas.heights(&self.atlas.leaf_of(point), own),
                settings: self.settings,
                at_random,
                most_runs,
            }
            .lay(runner)?
        };
        breaking.iter().chain(&straying).try_for_each(|(own, point)| self.note_break(runner, *own, point))?;
        if let Some((requirement, _)) = straying.first() {
            let (problem, name) = (runner.problem, &runner.problem.requirements[*requirement].statement.name);
            let step = words::number(Shorter::Check.advised(problem).unwrap_or(problem.outline.step));
            self.warnings.push(format!("results depend on the step: between its samples a run breaks `{name}`, so more is unknown. Set `step = {step}` or less"));
        }
        if shortfalls.is_empty() && breaking.is_empty() {
            return Err(Stop::Budget);
        }
        worst.iter().try_for_each(|point| self.atlas.hand_over(runner, point))?;
        self.atlas.slack.iter_mut().zip(&shortfalls).for_each(|(slack, own)| *slack = slack.max(*own));
        let near = near_edge.map(|edge| {
            let edge = runner.problem.outline.graph.label(edge);
            format!("no run took `{edge}`, but one came so near that the search may have missed it. Widen a range, so that what follows it is mapped")
        });
        self.doubt = self.doubt.take().or(near);
        self.besieged = (!shortfalls.is_empty()).then_some(clear);
        Ok(true)
    }

    /// Spreads runs over the clear cells, once. Every fourth has its other numbers moved towards the ends of their ranges.
    fn comb(&mut self, runner: &mut Runner<'_>) -> Result<bool, Stop> {
        let (clear, grid, (until, most)) = (self.atlas.clear(), &self.atlas.grid, COMBED[self.atlas.grid.numbers - 1]);
        if clear.is_empty() || std::mem::replace(&mut self.is_combed, true) {
            return Ok(false);
        }
        let spare =
            runner.ledger.available().saturating_sub(2 * self.validation_runs().saturating_mul(self.routes.len()));
        let count = until.saturating_sub(runner.ledger.simulations).min(most).min(spare);
        let (region, confine) = (&runner.spaces[0].region, clear.confinement(grid));
        let place = |(number, mut point): (usize, Vec<f64>)| {
            for (index, axis) in region.uncertain().filter(|(index, _)| number % 4 == 3 && !grid.has_axis(*index)) {
                point[index] = axis.at(3.0 * axis.share(point[index]) - 1.0);
            }
            confine(&point)
        };
        let mut random = Random::new(self.settings.seed, 4);
        let points: Vec<_> = region.evenly(&mut random).take(count).enumerate().map(place).collect();
        drop(confine);
        self.atlas.survey(runner, &points).map(|()| true)
    }

    /// Draws fresh executions from the clear cells, by the scenario's distributions. False once those have passed.
    fn validate(&mut self, runner: &mut Runner<'_>) -> Result<bool, Stop> {
        let clear = self.atlas.clear();
        if clear.is_empty() || self.validated.as_ref().is_some_and(|(done, _)| *done == clear) {
            return Ok(false);
        }
        let (runs, grid, blocks) = (self.validation_runs(), &self.atlas.grid, clear.blocks());
        if runs.saturating_mul(self.routes.len()) > runner.ledger.available() {
            return Err(Stop::Budget);
        }
        runner.host.stage(Stage::Validating);
        runner.host.expect(Outlook::About(runs * self.routes.len()));
        runner.start_afresh();
        self.attempts += 1;
        let mut random = Random::new(self.settings.seed, 1 << 40 | self.attempts as u64);
        let weight = |block: &Block| {
            (0..grid.numbers).map(|side| grid.rulers[side].within(&block[side]).weight()).product::<f64>()
        };
        let mut sums: Vec<_> = blocks.iter().map(weight).collect();
        (1..sums.len()).for_each(|at| sums[at] += sums[at - 1]);
        let mut draw = |route: &Vec<(usize, f64)>| {
            let share = random.unit() * sums[sums.len() - 1];
            let block = &blocks[sums.partition_point(|&sum| sum < share)];
            let mut region = runner.spaces[0].region.clone();
            for (ruler, cells) in grid.rulers.iter().zip(block) {
                ruler.axes.iter().for_each(|&axis| region.axes[axis] = ruler.within(cells));
            }
            route.iter().for_each(|&(axis, choice)| region.axes[axis].range = choice.into());
            region.draw(&mut random)
        };
        let points: Vec<_> =
            self.routes.iter().flat_map(|route| std::iter::repeat_n(route, runs)).map(&mut draw).collect();
        self.atlas.survey(runner, &points)?;
        // A counterexample among them has taken its cell out of those that are clear.
        self.validated = Some((clear, points.len()));
        Ok(true)
    }

    /// By requirement, the blocks in which it is the one that fails; the largest first.
    fn failing(&self) -> Vec<(usize, Block)> {
        let (atlas, mut failing) = (&self.atlas, Vec::new());
        let culprit = |leaf: &Block| atlas.nodes[&atlas.grid.corners(leaf)[0]].broken.as_ref().map(|own| own.0);
        let leaves: Vec<_> = atlas.leaves_in(State::Broken).map(|leaf| (culprit(leaf), leaf)).collect();
        for requirement in (0..atlas.scales.len()).filter(|&own| leaves.iter().any(|leaf| leaf.0 == Some(own))) {
            let own = leaves.iter().filter(|leaf| leaf.0 == Some(requirement)).map(|leaf| leaf.1);
            failing.extend(Patch::of(atlas.grid.size(), own).blocks().into_iter().map(|block| (requirement, block)));
        }
        failing.sort_by_key(|(_, block)| std::cmp::Reverse(area(block)));
        failing
    }

    fn confirm(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        runner.host.stage(Stage::Closing);
        for (culprit, block) in self.failing().into_iter().take(CONFIRMED) {
            let corners = self.atlas.grid.corners(&block).into_iter().rev();
            for (requirement, execution) in corners.filter_map(|place| self.atlas.nodes.get(&place)?.broken.clone()) {
                runner.confirm(vec![(requirement, execution)])?;
                let run = runner.confirmed[requirement].iter().filter(|_| requirement == culprit);
                self.confirmed
                    .extend(run.map(|own| (block.clone(), own.execution.clone().ending_in(own.score.visit, None))));
            }
        }
        Ok(())
    }

    /// Its safe parts count only if `chart` came to its end.
    pub fn into_map(self) -> Map {
        let (grid, clear, broken) = (&self.atlas.grid, self.atlas.clear(), self.broken());
        let parts = |blocks: &[Block]| blocks.iter().map(|block| grid.ranges(block)).collect();
        let mut blocks = broken.blocks();
        if !blocks.iter().flat_map(|block| grid.corners(block)).all(|place| self.atlas.nodes.contains_key(&place)) {
            blocks = self.atlas.leaves_in(State::Broken).cloned().collect();
        }
        let failing = |(requirement, block): (usize, Block)| Failing {
            requirement,
            part: grid.ranges(&block),
            share: area(&block) as f64 / area(&grid.whole()) as f64,
            counterexample: self.confirmed.iter().rfind(|own| own.0 == block).map(|own| own.1.clone()),
        };
        let beside = |cells: &Block| {
            [0, 1].map(|side| cells[side].start.saturating_sub(2)..(cells[side].end + 2).min(grid.size()[side]))
        };
        let unbroken = broken.rest();
        let is_speck = |cells: &&Block| unbroken.covers(&beside(cells));
        let specks = Patch::of(grid.size(), self.atlas.breaches.iter().map(|(cells, _)| cells).filter(is_speck));
        Map {
            safe: parts(&clear.blocks()),
            broken: parts(&blocks),
            unknown: parts(&Patch::of(grid.size(), clear.blocks().iter().chain(&blocks)).rest().blocks()),
            unbroken: parts(&unbroken.blocks()),
            specks: parts(&specks.blocks()),
            failing: self.failing().into_iter().map(failing).collect(),
            largest: clear.largest().map(|block| grid.ranges(&block)),
            shares: [clear.share(), broken.share()],
            runs: self.validated.as_ref().map_or(0, |(_, runs)| *runs),
            is_by_path: self.routes.len() > 1,
            slack: (0..self.atlas.slack.len()).map(|own| self.atlas.slack_that_matters(own)).collect(),
            warnings: self.warnings,
            doubt: self.doubt,
        }
    }
}
