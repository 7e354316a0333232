//! Replaces the cells that touch an unsafe set by smaller or better sampled ones.

use std::collections::{BTreeMap, BTreeSet};

use super::{Cell, Contact, Draft, Enclosure};
use crate::discrepancy::design::Effort;
use crate::run::{Runner, Stage, Stop};

/// Cells refined in one round. Fixed, so that the result does not depend on the number of cores.
const CELLS_AT_ONCE: usize = 4;

/// Refinement has stalled if so many runs, or three rounds, have not taken this share off the tubes' excess.
const PATIENCE: usize = 400;
const PROGRESS: f64 = 0.25;
/// Smooth fits get the time that they need once the excess is down to this share of the spread of the margins.
const NEARLY: f64 = 0.15;
/// After the search it may go on, until so many have not.
const LAST_PATIENCE: usize = 3_000;
/// Above this dimension, halving cells does not get round a jump.
const MOST_ROUGH_DIMENSIONS: usize = 5;
/// The share of the budget that refinement may take before a search has its turn.
const MOST_BEFORE_A_SEARCH: f64 = 0.3;

/// Tells for some maximal paths and a requirement whether their cells are worth refining.
pub(crate) type Wanted<'w> = &'w dyn Fn(&[usize], usize) -> bool;

#[derive(Default)]
pub(crate) struct Refinement {
    /// The cells that have been refined, and the runs that it took.
    pub count: usize,
    runs: usize,
    /// By path and requirement: the least by which the tube has passed the worst run, and the runs and rounds since.
    progress: BTreeMap<(usize, usize), (f64, usize, usize)>,
}

fn is_hopeless(cell: &Cell, contact: &Contact) -> bool {
    contact.split.is_none()
        || !contact.depth.is_finite()
        || (contact.rough && cell.draft.region.dimension() > MOST_ROUGH_DIMENSIONS)
}

impl Refinement {
    /// The paths and requirements whose tubes touch the unsafe set, and on which refinement gains too little.
    pub fn stalled(&self, enclosure: &Enclosure<'_>, runner: &Runner<'_>, open: &[usize]) -> BTreeSet<(usize, usize)> {
        let (cover, mut stalled) = (&enclosure.cover, BTreeSet::new());
        let is_over = self.runs as f64 > MOST_BEFORE_A_SEARCH * runner.ledger.budget as f64;
        for (cell, &requirement) in cover.cells.iter().flat_map(|cell| open.iter().map(move |own| (cell, own))) {
            let (contact, key) = (&cell.contacts[requirement], (cell.draft.path, requirement));
            let is_slow = self.progress.get(&key).is_some_and(|&(excess, runs, rounds)| {
                let is_far = excess > NEARLY * runner.witnesses.spreads[key.0][requirement].width();
                runs > PATIENCE && rounds >= 3 && (is_far || contact.rough)
            });
            if contact.depth.inside && (is_over || (cover.fits_directly() && (is_slow || is_hopeless(cell, contact)))) {
                stalled.insert(key);
            }
        }
        stalled
    }

    /// Refines the cells that reach deepest into an unsafe set. False if there is none to refine.
    pub fn refine(
        &mut self,
        enclosure: &mut Enclosure<'_>,
        runner: &mut Runner<'_>,
        open: &[usize],
        wanted: Wanted<'_>,
    ) -> Result<bool, Stop> {
        let pairs = (0..runner.spaces.len()).flat_map(|path| open.iter().map(move |&requirement| (path, requirement)));
        let is_live = |&(path, own): &(usize, usize)| {
            enclosure.by_margins(path, own).is_none() && wanted(enclosure.leaves(path), own)
        };
        let has_hope = |key: &(usize, usize)| {
            let is_stuck = |cell: &Cell| cell.contacts[key.1].depth.inside && is_hopeless(cell, &cell.contacts[key.1]);
            let is_slow = self.progress.get(key).is_some_and(|&(_, runs, _)| runs > LAST_PATIENCE);
            !(enclosure.cover.fits_directly() && (is_slow || enclosure.cover.cells_of(key.0).any(is_stuck)))
        };
        let live: BTreeSet<_> = pairs.filter(is_live).filter(has_hope).collect();
        let (cover, before) = (&mut enclosure.cover, runner.ledger.simulations);
        let deeper = |a: &&Contact, b: &&Contact| b.depth.distance.total_cmp(&a.depth.distance);
        let mut touching: Vec<(usize, &Contact)> = (cover.cells.iter().enumerate())
            .filter_map(|(index, cell)| {
                let contacts = open
                    .iter()
                    .filter(|&&own| live.contains(&(cell.draft.path, own)))
                    .map(|&requirement| &cell.contacts[requirement]);
                Some((
                    index,
                    contacts.filter(|contact| contact.depth.inside && contact.split.is_some()).min_by(deeper)?,
                ))
            })
            .collect();
        touching.sort_by(|a, b| deeper(&a.1, &b.1));
        touching.truncate(CELLS_AT_ONCE);
        let Some(&(first, _)) = touching.first() else { return Ok(false) };
        runner.host.stage(Stage::Refining);
        // Near the end of the budget, a round that cannot be finished would waste its runs.
        touching.truncate((runner.ledger.available() / (3 * cover.cells[first].draft.samples.len())).max(1));

        let mut drafts = Vec::new();
        for &(index, contact) in &touching {
            let draft = &cover.cells[index].draft;
            // In many dimensions a split barely shrinks a cell, while second-order terms remove most of the doubt.
            let affordable = draft
                .runs_short_of_curvature()
                .is_some_and(|runs| 2 * runs * touching.len() <= runner.ledger.available());
            if cover.fits_directly() && affordable && !contact.rough {
                drafts.push(Draft { effort: Effort::Curved, ..draft.clone() });
            } else {
                drafts.extend(contact.split.into_iter().flat_map(|axis| cover.halves(runner, index, axis)));
            }
        }
        let old: BTreeSet<_> = touching.iter().map(|&(index, _)| index).collect();
        let paths: Vec<_> = old.iter().map(|&index| cover.cells[index].draft.path).collect();
        cover.replace(runner, &old, drafts)?;
        let runs = runner.ledger.simulations - before;
        (self.count, self.runs) = (self.count + old.len(), self.runs + runs);
        for &(path, requirement) in live.iter().filter(|(path, _)| paths.contains(path)) {
            let worst = runner.witnesses.worst(requirement).map_or(0.0, |worst| worst.depth.distance);
            let excess = cover.bound(path, requirement).distance - worst;
            let (least, spent, rounds) = self.progress.entry((path, requirement)).or_insert((f64::INFINITY, 0, 0));
            *spent += runs * paths.iter().filter(|&&own| own == path).count() / paths.len();
            *rounds += 1;
            if excess < (1.0 - PROGRESS) * *least {
                (*least, *spent, *rounds) = (excess, 0, 0);
            }
        }
        Ok(true)
    }
}
