//! Replaces the cells that touch an unsafe set by smaller or better sampled ones.

use std::collections::BTreeSet;

use super::{Contact, Cover, Draft};
use crate::discrepancy::design::Effort;
use crate::run::{Runner, Stop};

/// Cells refined in one round. Fixed, so that the result does not depend on the number of cores.
const CELLS_AT_ONCE: usize = 4;

#[derive(Default)]
pub(crate) struct Refinement {
    /// The cells that have been refined.
    pub count: usize,
}

impl Refinement {
    /// Refines the cells that reach deepest into an unsafe set. False if there is none to refine.
    pub fn refine(&mut self, cover: &mut Cover<'_>, runner: &mut Runner<'_>, open: &[usize]) -> Result<bool, Stop> {
        let deeper = |a: &&Contact, b: &&Contact| b.depth.distance.total_cmp(&a.depth.distance);
        let mut touching: Vec<(usize, &Contact)> = (cover.cells.iter().enumerate())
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
        runner.host.stage("refining", None);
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
        cover.replace(runner, &old, drafts)?;
        self.count += old.len();
        Ok(true)
    }
}
