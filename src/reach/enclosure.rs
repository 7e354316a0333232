//! All that is claimed about the executions: fitted cells, envelopes where fits fail, and bounds on whole-run margins.

use std::collections::{BTreeMap, BTreeSet};

use super::envelope::{Envelope, Padding};
use super::{Cell, Cover, Escape, PathTube};
use crate::base::Interval;
use crate::base::random::Random;
use crate::problem::Space;
use crate::requirement::{Atom, Depth, Scope, Signal};
use crate::run::{Runner, Stop, if_affordable};

/// How often a tube is widened for a worst run that it does not hold, before that is left in doubt.
const MOST_CORRECTIONS: usize = 12;
/// The failed validations after which a path gets an envelope: if fits are given up on much of it, and in any case.
const FAILURES_IF_ROUGH: usize = 2;
const MOST_FAILURES: usize = 6;
/// The fewest runs that make an envelope. Where there is room, half as many do.
const FEWEST_RUNS: usize = 800;
/// A formula with more alternatives does not trim the tubes.
const MOST_TERMS: usize = 64;

#[derive(Clone, Default)]
struct PathState {
    /// The maximal paths that start with this one.
    leaves: Vec<usize>,
    /// For a maximal path, by requirement: the depth that no whole run passes, where that is claimed in place of the cells'.
    margins: Vec<Option<Depth>>,
    envelope: Option<Envelope>,
    /// One that the fitted rows hold besides.
    beside: Option<Envelope>,
    failures: usize,
    /// Rises whenever a claim is made that earlier validation does not cover.
    version: usize,
    /// What rows must hold besides, by column and row.
    extra: BTreeMap<(usize, usize), Interval>,
}

pub(crate) struct Enclosure<'a> {
    pub cover: Cover<'a>,
    spaces: &'a [Space<'a>],
    paths: Vec<PathState>,
    random: Random,
    corrections: usize,
    is_roomy: bool,
    most_dimensions: usize,
}

impl<'a> Enclosure<'a> {
    pub fn new(spaces: &'a [Space<'a>], cover: Cover<'a>, random: Random) -> Self {
        let problem = spaces[0].problem;
        let blank = PathState { margins: vec![None; problem.requirements.len()], ..PathState::default() };
        let mut paths = vec![blank; spaces.len()];
        for leaf in problem.maximal_paths() {
            spaces[leaf].lineage.iter().for_each(|&path| paths[path].leaves.push(leaf));
        }
        let most_dimensions = spaces.iter().map(|space| space.region.dimension()).max().unwrap_or(0);
        Self { cover, spaces, paths, random, corrections: 0, is_roomy: false, most_dimensions }
    }

    /// Whether all margins are so wide that the tubes need not be tight.
    pub fn is_roomy(&self) -> bool {
        self.is_roomy
    }

    /// The uncertain numbers of the path that has most.
    pub fn most_dimensions(&self) -> usize {
        self.most_dimensions
    }

    pub fn set_roomy(&mut self, is_roomy: bool) {
        let narrows = std::mem::replace(&mut self.is_roomy, is_roomy) && !is_roomy;
        self.paths.iter_mut().for_each(|state| state.version += usize::from(narrows));
    }

    /// The maximal paths that start with a path.
    pub fn leaves(&self, path: usize) -> &[usize] {
        &self.paths[path].leaves
    }

    /// A number that changes whenever a path has to be validated again.
    pub fn version(&self, path: usize) -> usize {
        self.spaces[path].lineage.iter().map(|&path| self.paths[path].version + self.cover.version(path)).sum()
    }

    /// What is claimed about the margins of a maximal path's whole runs.
    pub fn margin(&self, leaf: usize, requirement: usize) -> Option<Depth> {
        self.paths[leaf].margins[requirement]
    }

    /// Makes or withdraws that claim. A path that needs one also gets envelopes.
    pub fn claim_margin(
        &mut self,
        runner: &mut Runner<'_>,
        (leaf, requirement): (usize, usize),
        depth: Option<Depth>,
    ) -> Result<(), Stop> {
        let before = std::mem::replace(&mut self.paths[leaf].margins[requirement], depth);
        let is_weaker = before.zip(depth).map_or(before == depth, |(before, now)| now >= before);
        self.paths[leaf].version += usize::from(!is_weaker);
        depth.map_or(Ok(()), |_| self.envelop_along(runner, leaf))
    }

    /// The deepest that a maximal path's runs are now claimed to reach.
    pub fn bound_along(&self, leaf: usize, requirement: usize) -> Depth {
        let cells = self.spaces[leaf].lineage.iter().map(|&path| self.cover.bound(path, requirement));
        self.margin(leaf, requirement).unwrap_or_else(|| cells.fold(Depth::NEVER, Depth::max))
    }

    /// Claims a `depth` that is at least [that](Self::bound_along), and lets the tubes hold the runs that have been made
    /// since. Nothing gets narrower, so what has been validated stands.
    pub fn weaken_margin(&mut self, runner: &mut Runner<'_>, (leaf, requirement): (usize, usize), depth: Depth) {
        self.paths[leaf].margins[requirement] = Some(depth);
        for space in self.spaces[leaf].lineage.iter().map(|&path| &self.spaces[path]) {
            let (cells, escapes) = (self.cover.cells_of(space.path), vec![[0; 2]; space.problem.columns()]);
            let is_new = !self.has_envelope(space.path) && self.paths[space.path].beside.is_none();
            if let Some(seen) = runner.extremes(space.path).filter(|_| is_new) {
                self.paths[space.path].beside = Some(Envelope::new(space, seen, cells, escapes, Padding::Usual));
            }
        }
    }

    /// Gives each vertex of a maximal path an envelope, unless it has one.
    pub fn envelop_along(&mut self, runner: &mut Runner<'_>, leaf: usize) -> Result<(), Stop> {
        for &path in self.spaces[leaf].lineage.iter().rev() {
            if !self.has_envelope(path) && self.cover.fits_directly() {
                if_affordable(self.envelop(runner, path))?;
            }
        }
        Ok(())
    }

    /// The bound from whole runs on the visits to a path's last vertex, if every way on from there has one.
    pub fn by_margins(&self, path: usize, requirement: usize) -> Option<Depth> {
        self.leaves(path).iter().try_fold(Depth::NEVER, |most, &leaf| Some(most.max(self.margin(leaf, requirement)?)))
    }

    /// How deep the visits to a path's last vertex may reach.
    pub fn bound(&self, path: usize, requirement: usize) -> Depth {
        self.by_margins(path, requirement).unwrap_or_else(|| self.cover.bound(path, requirement))
    }

    /// Of the cells that a requirement rests on, the one that reaches deepest into its unsafe set.
    pub fn deepest_cell(&self, requirement: usize) -> Option<&Cell> {
        let cells = self.cover.cells.iter().filter(|cell| self.by_margins(cell.draft.path, requirement).is_none());
        let depth = |cell: &Cell| cell.contacts[requirement].depth;
        cells.reduce(|deepest, other| if depth(other) > depth(deepest) { other } else { deepest })
    }

    /// Whether there are tubes. Joined paths have envelopes alone.
    pub fn is_learned(&self) -> bool {
        self.cover.is_learned() || self.paths.iter().all(|state| state.envelope.is_some())
    }

    pub fn has_envelope(&self, path: usize) -> bool {
        self.paths[path].envelope.is_some()
    }

    /// The worst runs that the cells they rest on do not account for, each with its requirement.
    pub fn contradictions(&self, runner: &Runner<'_>) -> Vec<(usize, Escape)> {
        let mut all = self.cover.contradictions(runner);
        all.retain(|(requirement, escape)| self.by_margins(escape.path, *requirement).is_none());
        all
    }

    /// Widens the cells that a worst run lies outside of, where that is `wanted`. Gives whether there were any.
    pub fn correct(&mut self, runner: &mut Runner<'_>, wanted: &dyn Fn(&[usize], usize) -> bool) -> Result<bool, Stop> {
        let mut found = self.contradictions(runner);
        found.retain(|(requirement, escape)| wanted(self.leaves(escape.path), *requirement));
        let corrects = !found.is_empty() && self.corrections < MOST_CORRECTIONS;
        if corrects {
            self.corrections += 1;
            if_affordable(self.cover.absorb(runner, found.into_iter().map(|(_, escape)| escape).collect()))?;
        }
        Ok(corrects)
    }

    /// Makes room for the runs that failed a validation: in the cells while they keep up, and else in an envelope.
    /// The fewer `tries` the budget has left, the more room.
    pub fn absorb(&mut self, runner: &mut Runner<'_>, mut escapes: Vec<Escape>, tries: usize) -> Result<(), Stop> {
        if runner.problem.courses.is_some() {
            // A run that went a new way has left its mark in every vertex since.
            for escape in escapes.iter().filter(|own| own.sides.is_empty()) {
                self.paths[escape.path].failures += 1;
            }
            (0..self.spaces.len()).try_for_each(|path| self.envelop(runner, path))?;
        }
        let haste = 4 - tries.clamp(1, 3) as u8;
        let leaking: BTreeSet<_> =
            escapes.iter().filter(|escape| !escape.sides.is_empty()).map(|own| own.path).collect();
        for path in leaking.into_iter().filter(|_| self.cover.fits_directly()).collect::<Vec<_>>() {
            let sides: BTreeSet<_> =
                escapes.iter().filter(|own| own.path == path).flat_map(|own| own.sides.clone()).collect();
            let is_rough = sides.iter().any(|&(column, _)| self.cover.rough_share(path, column..column + 1) > 0.1);
            let state = &mut self.paths[path];
            state.failures += 1;
            if let Some(envelope) = &mut state.envelope {
                sides.iter().for_each(|&(column, side)| {
                    envelope.escapes[column][side] = envelope.escapes[column][side].saturating_add(haste)
                });
            } else if state.failures < if is_rough { FAILURES_IF_ROUGH } else { MOST_FAILURES } {
                runner.gather(path);
                continue;
            }
            self.envelop(runner, path)?;
            escapes.retain(|escape| escape.path != path || escape.sides.is_empty());
        }
        escapes.retain(|escape| !escape.columns.is_empty());
        if escapes.is_empty() { Ok(()) } else { self.cover.absorb(runner, escapes) }
    }

    /// Gives a path an envelope around all its runs so far, after more if they are too few.
    pub fn envelop(&mut self, runner: &mut Runner<'_>, path: usize) -> Result<(), Stop> {
        let (space, longest) = (&self.spaces[path], &self.spaces[self.leaves(path)[0]]);
        longest.lineage.iter().for_each(|&path| runner.gather(path));
        let lacking = (FEWEST_RUNS >> usize::from(self.is_roomy))
            .saturating_sub(runner.gathered(path))
            .min(runner.ledger.available() / 3);
        if !self.has_envelope(path) && space.region.dimension() > 0 && !space.problem.is_joined() {
            let origins = (0..lacking).map(|_| (longest.path, longest.region.draw(&mut self.random))).collect();
            runner.run_points(origins, |_, _, _| ())?;
        }
        let state = &mut self.paths[path];
        let escapes = state.envelope.take().map_or(vec![[0; 2]; space.problem.columns()], |old| old.escapes);
        let padding = match () {
            // No number of runs comes near all the corners of joined paths.
            () if space.problem.walks.is_some() => Padding::Wide,
            () if self.is_roomy && space.problem.courses.is_none() => Padding::ByTails,
            () => Padding::Usual,
        };
        state.envelope =
            runner.extremes(path).map(|seen| Envelope::new(space, seen, self.cover.cells_of(path), escapes, padding));
        state.version += 1;
        Ok(())
    }

    /// Lets a row hold more. That leaves what has been validated standing.
    pub fn widen(&mut self, path: usize, column: usize, row: usize, range: Interval) {
        self.paths[path].extra.entry((column, row)).and_modify(|own| *own = own.hull(range)).or_insert(range);
    }

    /// One for each path; none before they are learned.
    pub fn tubes(&self) -> Vec<PathTube> {
        let tube = |before: &[PathTube], space: &Space<'_>, state: &PathState| {
            let mut tube = match space.problem.is_joined() {
                true => PathTube::unbounded(space),
                false => PathTube::of(space, self.cover.cells_of(space.path)),
            };
            tube.keep_rounding_of(space.problem.paths[space.path].parent.map(|parent| &before[parent]));
            // Pieces in many dimensions have cost too many runs to be given away again.
            if self.is_roomy
                && space.problem.courses.is_none()
                && (space.region.dimension() <= 3 || self.cover.cells_of(space.path).count() == 1)
            {
                super::room::add(&mut tube, space.problem, &self.cover.cells_of(space.path).collect::<Vec<_>>());
            }
            state.envelope.iter().for_each(|envelope| envelope.apply(&mut tube));
            state.beside.iter().filter(|_| state.envelope.is_none()).for_each(|envelope| envelope.add_to(&mut tube));
            for envelope in state.envelope.iter().filter(|_| space.problem.courses.is_some()) {
                envelope.extent.apply(&mut tube, state.failures);
            }
            self.trim(space, &mut tube);
            for (&(column, row), range) in &state.extra {
                tube.columns[column][row] = tube.columns[column][row].hull(*range);
            }
            tube
        };
        let mut tubes = Vec::new();
        for (space, state) in self.spaces.iter().zip(&self.paths).filter(|_| self.is_learned()) {
            tubes.push(tube(&tubes, space, state));
        }
        tubes
    }

    /// A bound on whole runs also bounds each signal that would break the requirement by itself.
    fn trim(&self, space: &Space<'_>, tube: &mut PathTube) {
        let applies = |own: &&crate::requirement::Requirement| own.applies_in(&tube.mode);
        let requirements: Vec<_> =
            space.problem.requirements.iter().enumerate().filter(|(_, own)| applies(own)).collect();
        for (index, requirement) in requirements.into_iter().filter(|(index, _)| space.problem.pins[*index].is_empty())
        {
            let Some(bound) = self.by_margins(space.path, index).filter(|bound| bound.is_finite()) else { continue };
            for term in requirement.unsafe_set.terms(MOST_TERMS).unwrap_or_default() {
                let (signals, clocks): (Vec<&Atom>, Vec<&Atom>) =
                    term.into_iter().partition(|atom| matches!(atom.signal, Signal::Column(_)));
                let [&Atom { signal: Signal::Column(column), sign, limit, .. }] = signals[..] else { continue };
                // Rounding must not put the worst run outside.
                let edge = sign * limit + bound.distance + 1e-12 * limit.abs().min(bound.distance.abs() * 1e6);
                let allowed = if sign > 0.0 {
                    Interval::new(f64::NEG_INFINITY, edge)
                } else {
                    Interval::new(-edge, f64::INFINITY)
                };
                for row in 0..tube.rows() {
                    let scope = Scope { variable: |_| Interval::ALL, stay: tube.stay(row), time: tube.time(row) };
                    let holds = |clock: &&Atom| {
                        let range = clock.signal.bound(&scope);
                        clock.deepest(range).inside && !clock.is_undecided(range)
                    };
                    let own = &mut tube.columns[column][row];
                    *own = Some(own.meet(allowed))
                        .filter(|cut| clocks.iter().all(holds) && !cut.is_empty())
                        .unwrap_or(*own);
                }
            }
        }
    }
}
