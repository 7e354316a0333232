//! Weighs the evidence: which fits are not to be trusted, and what a finished hunt allows to be claimed.

use crate::problem::Space;
use crate::reach::{Contact, Enclosure};
use crate::requirement::Depth;
use crate::run::Runner;
use crate::search::{Hunts, Lead, Standing};

/// A fit does not predict the runs if its errors span more than this share of the spread of their margins.
const MISFIT: f64 = 0.2;
/// A peak that no run has hinted at may be so many times as high as those errors.
const REACH: f64 = 4.0;
/// Up to this dimension, the validation runs lie close enough to show any peak, unless an eighth of the cells are rough.
const DENSE: usize = 2;
/// A margin that moves in whole steps is a lead up to this size, or so many times its spread.
const STEPS: f64 = 300.0;

/// Notes the leads that the ranges and the cells give. A path `is_settled` once it is fitted as well as it will be.
pub(super) fn note(
    hunts: &mut Hunts,
    enclosure: &Enclosure<'_>,
    runner: &Runner<'_>,
    open: &[usize],
    is_settled: &dyn Fn(&Space<'_>) -> bool,
) {
    let is_varied = runner.problem.outline.modes.iter().any(|mode| !mode.varying.is_empty());
    for space in runner.spaces {
        for &requirement in open {
            if runner.problem.requirements[requirement].is_temporal {
                note_through(hunts, enclosure, runner.spaces, (space.path, requirement), Lead::Temporal);
            }
            if runner.problem.courses.is_some() {
                note_through(hunts, enclosure, runner.spaces, (space.path, requirement), Lead::Guards);
            }
            let spread = runner.witnesses.spreads[space.path][requirement].width().max(0.0);
            let worst = runner.witnesses.by_path[space.path][requirement].as_ref().map(|witness| witness.depth);
            let overall = runner.witnesses.worst(requirement).map(|witness| witness.depth);
            let contacts = || enclosure.cover.cells_of(space.path).map(|cell| &cell.contacts[requirement]);
            let is_plateau = |own: &Contact| {
                own.is_whole && (spread > 0.0 || worst == overall) && -own.depth.distance <= STEPS.max(REACH * spread)
            };
            let is_rough = 8 * contacts().filter(|own| own.rough).count() >= contacts().count();
            // A tube that ends exactly where runs come to rest is no guess.
            let is_misfit = |own: &Contact| {
                own.misfit > MISFIT * spread
                    && spread > 0.0
                    && (is_rough || space.region.dimension() > DENSE)
                    && own.depth.distance + REACH * own.misfit.min(spread) >= 0.0
                    && Some(own.depth) != worst
            };
            let leads = [
                (Lead::Branches, runner.problem.walks.is_some()),
                (Lead::Discrete, Hunts::has_discrete_axes(space)),
                (Lead::Varying, is_varied && !space.signals().is_empty()),
                (Lead::Plateau, contacts().any(is_plateau)),
                (Lead::Misfit, is_settled(space) && contacts().any(is_misfit)),
            ];
            for (lead, _) in leads.into_iter().filter(|(_, is_there)| *is_there && space.region.dimension() > 0) {
                note_through(hunts, enclosure, runner.spaces, (space.path, requirement), lead);
            }
        }
    }
}

/// Whether a sign from the search is a lead. It is none where the fits predict the runs well enough to explain it.
pub(super) fn is_lead(
    enclosure: &Enclosure<'_>,
    runner: &Runner<'_>,
    (path, requirement): (usize, usize),
    sign: Lead,
) -> bool {
    let misfits = |path: usize, share: f64, reach: f64| {
        let spread = runner.witnesses.spreads[path][requirement].width().max(0.0);
        let is_poor = |own: &Contact| own.misfit > share * spread && own.depth.distance + reach * own.misfit >= 0.0;
        enclosure.cover.cells_of(path).any(|cell| is_poor(&cell.contacts[requirement]))
    };
    match sign {
        Lead::Tail => runner.spaces[path].lineage.iter().any(|&path| misfits(path, 0.25 * MISFIT, REACH)),
        Lead::Plateau => misfits(path, 0.1 * MISFIT, f64::INFINITY),
        _ => true,
    }
}

/// The paths and requirements whose worst run passes a tube that `has_passed` its validation.
pub(super) fn beaten(
    enclosure: &Enclosure<'_>,
    runner: &Runner<'_>,
    has_passed: impl Fn(usize) -> bool,
) -> Vec<(usize, usize)> {
    let is_beaten = |&(path, requirement): &(usize, usize)| {
        !runner.witnesses.is_broken(requirement) && enclosure.leaves(path).iter().any(|&leaf| has_passed(leaf))
    };
    let places = enclosure.contradictions(runner).into_iter().map(|(requirement, escape)| (escape.path, requirement));
    places.filter(is_beaten).collect()
}

/// Notes a lead on every maximal path that starts with a path.
pub(super) fn note_through(
    hunts: &mut Hunts,
    enclosure: &Enclosure<'_>,
    spaces: &[Space<'_>],
    (path, requirement): (usize, usize),
    lead: Lead,
) {
    enclosure.leaves(path).iter().for_each(|&leaf| hunts.note(&spaces[leaf], requirement, lead));
}

/// Whether work on the cells may yet clear a requirement on the way to these maximal paths. It cannot where a hunt is
/// still to come, or has left the worst margin in doubt.
pub(super) fn cells_matter(hunts: &Hunts, leaves: &[usize], requirement: usize) -> bool {
    leaves.iter().all(|&leaf| {
        hunts.leads(leaf, requirement).is_empty() || hunts.standing(leaf, requirement).is_some_and(trusts_cells)
    })
}

/// Whether a hunt leaves the verdict to the cells.
pub(super) fn trusts_cells(standing: Standing) -> bool {
    standing.owed == 0 && (standing.is_agreed || !standing.bound.inside)
}

/// The bound on whole runs to claim after a hunt. Cells that are `proven` are kept if they are clear and hold all that it found.
pub(super) fn margin_to_claim(
    enclosure: &Enclosure<'_>,
    runner: &Runner<'_>,
    (leaf, requirement): (usize, usize),
    standing: Standing,
    proven: bool,
) -> Option<Depth> {
    let lineage = &runner.spaces[leaf].lineage;
    let is_needed = runner.problem.needs_whole_runs(requirement);
    let cells_do = proven
        && enclosure.margin(leaf, requirement).is_none()
        && lineage.iter().all(|&path| !enclosure.cover.bound(path, requirement).inside)
        && (enclosure.cover.contradictions(runner).iter())
            .all(|(own, escape)| *own != requirement || !lineage.contains(&escape.path));
    let is_clear = standing.owed == 0 && !standing.bound.inside;
    (is_clear && (is_needed || (!cells_do && enclosure.cover.fits_directly()))).then_some(standing.bound)
}
