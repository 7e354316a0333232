//! The cells that cover each path's box, and their exchange for better ones.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::share::Plan;
use super::{Cell, Contact, Draft, Entry, Learner, Request, Sample};
use crate::base::random::Random;
use crate::discrepancy::Discrepancy;
use crate::problem::{Origin, Problem, Space};
use crate::requirement::{Depth, Signal};
use crate::run::{Runner, Stop};

/// After a jump, the distance to keep from an unsafe set, as a share of the spread of the runs' margins.
const CLEARANCE: f64 = 0.01;

pub(crate) struct Cover<'a> {
    learner: Learner<'a>,
    /// Together, each path's cells cover its box.
    pub(super) cells: Vec<Cell>,
    /// By path: a count that rises whenever its tube changes.
    versions: Vec<usize>,
}

/// A run that lay outside its tube.
pub(crate) struct Escape {
    pub path: usize,
    pub point: Vec<f64>,
    /// The columns whose fits are to blame. None are if it passed a bound on whole runs.
    pub columns: Vec<usize>,
    /// Each column that left its rows, with 0 for below and 1 for above.
    pub sides: Vec<(usize, usize)>,
}

impl Escape {
    /// A run that came closer to breaking a requirement than its cell's tube allows.
    pub fn past(
        problem: &Problem,
        requirement: usize,
        contact: &Contact,
        depth: Depth,
        (path, point): (usize, &[f64]),
    ) -> Option<Self> {
        let atoms = || problem.requirements[requirement].unsafe_set.atoms();
        let rounding = || 1e-9 * atoms().iter().fold(depth.distance.abs(), |scale, atom| scale.max(atom.limit.abs()));
        (!problem.requirements[requirement].is_temporal
            && depth > contact.depth
            && depth.distance > contact.depth.distance + rounding())
        .then(|| {
            let columns = atoms()
                .into_iter()
                .filter_map(|atom| if let Signal::Column(column) = atom.signal { Some(column) } else { None });
            Self { path, point: point.into(), columns: columns.collect(), sides: Vec::new() }
        })
    }
}

impl<'a> Cover<'a> {
    pub fn new(spaces: &'a [Space<'a>], discrepancy: Discrepancy, entry: Entry, random: Random) -> Self {
        let learner = Learner::new(spaces, discrepancy, entry, random);
        Self { learner, cells: Vec::new(), versions: vec![0; spaces.len()] }
    }

    pub fn learn(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let plan = self.plan();
        self.learn_by(plan, runner)
    }

    /// The runs that the paths share; `None` for the paper's methods, where each path has its own.
    pub fn plan(&mut self) -> Option<Plan> {
        self.fits_directly().then(|| Plan::of(self.learner.spaces, &mut self.learner.random))
    }

    pub fn learn_by(&mut self, plan: Option<Plan>, runner: &mut Runner<'_>) -> Result<(), Stop> {
        self.learner.graph_reach(plan, runner).map(|cells| self.cells = cells)
    }

    pub fn is_learned(&self) -> bool {
        !self.cells.is_empty()
    }

    /// Whether the tubes are fitted to runs from time 0, as they are by default.
    pub fn fits_directly(&self) -> bool {
        (self.learner.discrepancy, self.learner.entry) == (Discrepancy::Affine, Entry::Replay)
    }

    pub fn cells_of(&self, path: usize) -> impl Iterator<Item = &Cell> + Clone {
        self.cells.iter().filter(move |cell| cell.draft.path == path)
    }

    /// A number that changes whenever the path's cells do.
    pub fn version(&self, path: usize) -> usize {
        self.versions[path]
    }

    /// The share of a path's sample times, in these columns, at which the fit of some cell was given up.
    pub fn rough_share(&self, path: usize, columns: std::ops::Range<usize>) -> f64 {
        let samples = self.learner.spaces[path].times().len();
        let places = columns.flat_map(|column| (0..samples).map(move |sample| (column, sample)));
        let cells: Vec<_> = self.cells_of(path).collect();
        let is_rough =
            |&(column, sample): &(usize, usize)| cells.iter().any(|cell| cell.tube.spreads[column].is_rough(sample));
        places.clone().filter(is_rough).count() as f64 / places.count() as f64
    }

    /// How deep a path's tube reaches in its last vertex.
    pub fn bound(&self, path: usize, requirement: usize) -> Depth {
        self.cells_of(path).fold(Depth::NEVER, |bound, cell| bound.max(cell.contacts[requirement].depth))
    }

    /// The points that the learned models call worst, wherever they could beat the worst run. Each is given once.
    pub fn take_hints(&mut self, runner: &Runner<'_>) -> Vec<Origin> {
        let mut origins: Vec<Origin> = Vec::new();
        for cell in &mut self.cells {
            for (requirement, contact) in cell.contacts.iter_mut().enumerate() {
                let promising = runner
                    .witnesses
                    .worst(requirement)
                    .is_none_or(|worst| contact.depth > worst.depth && !worst.depth.inside);
                let is_new = |point: &Vec<f64>| cell.draft.samples.iter().all(|sample| sample.point != *point);
                let origin = contact
                    .suspect
                    .take()
                    .filter(|point| promising && is_new(point))
                    .map(|point| (cell.draft.path, point));
                origins.extend(origin.filter(|origin| !origins.contains(origin)));
            }
        }
        origins
    }

    /// A cell's two halves. Where it met a jump, small cells can look smooth between teeth that no run
    /// hit, and with many cells one will: so from then on they must keep a distance from the unsafe set.
    pub(super) fn halves(&self, runner: &Runner<'_>, index: usize, axis: usize) -> [Draft; 2] {
        let Cell { draft, contacts, .. } = &self.cells[index];
        let mut draft = draft.clone();
        for ((clearance, contact), spread) in
            draft.clearances.iter_mut().zip(contacts).zip(&runner.witnesses.spreads[draft.path])
        {
            *clearance = clearance.max(if contact.rough { CLEARANCE * spread.width() } else { 0.0 });
        }
        draft.split(axis)
    }

    /// The worst runs that their own cells' tubes do not account for.
    pub fn contradictions(&self, runner: &Runner<'_>) -> Vec<(usize, Escape)> {
        let mut escapes = Vec::new();
        for requirement in 0..runner.problem.requirements.len() {
            for witness in runner.witnesses.all(requirement) {
                let origin = (witness.path, &witness.point[..]);
                let cells = self.cells_of(witness.path).filter(|cell| cell.draft.region.contains(&witness.point));
                let escape = cells
                    .filter_map(|cell| {
                        Escape::past(runner.problem, requirement, &cell.contacts[requirement], witness.depth, origin)
                    })
                    .next();
                escapes.extend(escape.map(|escape| (requirement, escape)));
            }
        }
        escapes
    }

    /// Adds escaped runs to their cells, and learns those again with more caution.
    pub fn absorb(&mut self, runner: &mut Runner<'_>, escapes: Vec<Escape>) -> Result<(), Stop> {
        let requests = escapes.iter().map(|escape| Request::Replay { path: escape.path, point: escape.point.clone() });
        let runs = self.learner.sampler.sample(runner, requests.collect())?;
        let mut drafts: BTreeMap<usize, Draft> = BTreeMap::new();
        for (escape, values) in escapes.iter().zip(runs) {
            let sample = Sample { point: escape.point.clone(), values: Arc::new(values) };
            let holders = self
                .cells
                .iter()
                .enumerate()
                .filter(|(_, cell)| cell.draft.path == escape.path && cell.draft.region.contains(&escape.point));
            for (index, cell) in holders {
                let draft = drafts.entry(index).or_insert_with(|| cell.draft.clone());
                if draft.samples.iter().all(|known| known.point != sample.point) {
                    draft.samples.push(sample.clone());
                }
                escape
                    .columns
                    .iter()
                    .for_each(|&column| draft.escapes[column] = cell.draft.escapes[column].saturating_add(1));
            }
        }
        self.replace(runner, &drafts.keys().copied().collect(), drafts.into_values().collect())
    }

    /// Swaps cells for what `drafts` become. If learning stops, the old cells stay.
    pub(super) fn replace(
        &mut self,
        runner: &mut Runner<'_>,
        old: &BTreeSet<usize>,
        drafts: Vec<Draft>,
    ) -> Result<(), Stop> {
        let new = self.learner.learn(drafts, runner)?;
        for &index in old.iter().rev() {
            self.cells.remove(index);
        }
        for cell in &new {
            self.versions[cell.draft.path] += 1;
        }
        self.cells.extend(new);
        Ok(())
    }
}
