//! Replaces cells by better ones: smaller where they touch an unsafe set, wider where a run left them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Verifier;
use super::runner::Stop;
use crate::discrepancy::Discrepancy;
use crate::discrepancy::design::Effort;
use crate::problem::Problem;
use crate::reach::{Cell, Contact, Draft, Entry, Request, Sample, Sampler};
use crate::requirement::{Depth, Signal};

/// Cells refined in one round. Fixed, so that the result does not depend on the number of cores.
const CELLS_AT_ONCE: usize = 4;
/// After a jump, the distance to keep from an unsafe set, as a share of the spread of the runs' margins.
const CLEARANCE: f64 = 0.01;

/// A run that lay outside its tube.
pub(super) struct Escape {
    pub path: usize,
    pub point: Vec<f64>,
    pub columns: Vec<usize>,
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
        (depth > contact.depth && depth.distance > contact.depth.distance + rounding()).then(|| {
            let columns = atoms()
                .into_iter()
                .filter_map(|atom| if let Signal::Column(column) = atom.signal { Some(column) } else { None });
            Self { path, point: point.into(), columns: columns.collect() }
        })
    }
}

impl Verifier<'_> {
    /// Refines the cells that reach deepest into an unsafe set. False if there is none to refine.
    pub(super) fn refine(&mut self) -> Result<bool, Stop> {
        let open = self.open_requirements();
        let deeper = |a: &&Contact, b: &&Contact| b.depth.distance.total_cmp(&a.depth.distance);
        let mut touching: Vec<(usize, &Contact)> = (self.cells.iter().enumerate())
            .filter_map(|(index, cell)| {
                let contacts = open.iter().map(|&requirement| &cell.contacts[requirement]);
                Some((
                    index,
                    contacts.filter(|contact| contact.depth.inside && contact.split.is_some()).min_by(deeper)?,
                ))
            })
            .collect();
        touching.sort_by(|a, b| deeper(&a.1, &b.1));
        touching.truncate(CELLS_AT_ONCE);
        let Some(&(first, _)) = touching.first() else { return Ok(false) };
        self.runner.host.stage("refining", None);
        // Near the end of the budget, a round that cannot be finished would waste its runs.
        touching.truncate((self.runner.available() / (3 * self.cells[first].draft.samples.len())).max(1));

        let fits_directly = self.settings.discrepancy == Discrepancy::Affine && self.settings.entry == Entry::Replay;
        let mut drafts = Vec::new();
        for &(index, contact) in &touching {
            let draft = &self.cells[index].draft;
            // In many dimensions a split barely shrinks a cell, while second-order terms remove most of the doubt.
            let affordable = draft
                .runs_short_of_curvature()
                .is_some_and(|runs| 2 * runs * touching.len() <= self.runner.available());
            if fits_directly && affordable && !contact.rough {
                drafts.push(Draft { effort: Effort::Curved, ..draft.clone() });
            } else {
                drafts.extend(contact.split.into_iter().flat_map(|axis| self.halves(index, axis)));
            }
        }
        let old: BTreeSet<_> = touching.iter().map(|&(index, _)| index).collect();
        self.replace(&old, drafts)?;
        self.refinements += old.len();
        Ok(true)
    }

    /// A cell's two halves. Where it met a jump, small cells can look smooth between teeth that no run
    /// hit, and with many cells one will: so from then on they must keep a distance from the unsafe set.
    pub(super) fn halves(&self, index: usize, axis: usize) -> [Draft; 2] {
        let Cell { draft, contacts, .. } = &self.cells[index];
        let mut draft = draft.clone();
        for ((clearance, contact), spread) in
            draft.clearances.iter_mut().zip(contacts).zip(&self.runner.spreads[draft.path])
        {
            *clearance = clearance.max(if contact.rough { CLEARANCE * spread.width() } else { 0.0 });
        }
        draft.split(axis)
    }

    /// The worst runs that their own cells' tubes do not account for.
    pub(super) fn contradictions(&self) -> Vec<(usize, Escape)> {
        let mut escapes = Vec::new();
        for requirement in 0..self.runner.problem.requirements.len() {
            for witness in self.runner.witnesses.iter().filter_map(|witnesses| witnesses[requirement].as_ref()) {
                let origin = (witness.path, &witness.point[..]);
                let cells = self.cells_of(witness.path).filter(|cell| cell.draft.region.contains(&witness.point));
                let escape = cells
                    .filter_map(|cell| {
                        Escape::past(
                            self.runner.problem,
                            requirement,
                            &cell.contacts[requirement],
                            witness.depth,
                            origin,
                        )
                    })
                    .next();
                escapes.extend(escape.map(|escape| (requirement, escape)));
            }
        }
        escapes
    }

    /// Adds escaped runs to their cells, and learns those again with more caution.
    pub(super) fn absorb(&mut self, escapes: Vec<Escape>) -> Result<(), Stop> {
        let requests = escapes.iter().map(|escape| Request::Replay { path: escape.path, point: escape.point.clone() });
        let runs = self.runner.sample(requests.collect())?;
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
        self.replace(&drafts.keys().copied().collect(), drafts.into_values().collect())
    }

    /// Swaps cells for what `drafts` become. If learning stops, the old cells stay.
    pub(super) fn replace(&mut self, old: &BTreeSet<usize>, drafts: Vec<Draft>) -> Result<(), Stop> {
        let new = self.learner.learn(drafts, &mut self.runner)?;
        for &index in old.iter().rev() {
            self.cells.remove(index);
        }
        for cell in &new {
            self.validation.forget(self.runner.spaces, cell.draft.path);
        }
        self.cells.extend(new);
        Ok(())
    }
}
