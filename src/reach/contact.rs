//! How close a cell's tube comes to an unsafe set, where, and which axis to split to come less close.

use super::draft::add_shares;
use super::{Draft, Tube, joint};
use crate::discrepancy::Regression;
use crate::problem::Space;
use crate::requirement::{Atom, Depth, Formula, Knowledge, Signal};

/// A formula with more alternatives is judged by each comparison's own range.
const MOST_TERMS: usize = 512;
/// Linear programs spent on a tighter margin once it is known whether the tube touches.
const EXTRA_PROGRAMS: usize = 4;
/// An axis is not split below this share of its whole range.
const FINEST: f64 = 1e-5;

#[derive(Clone, Debug)]
pub(crate) struct Contact {
    /// The deepest that the tube reaches.
    pub depth: Depth,
    pub row: usize,
    /// The point that the learned model calls worst, until it has been simulated.
    pub suspect: Option<Vec<f64>>,
    /// The axis to split; `None` if no split can clear the cell.
    pub split: Option<usize>,
    /// Whether a smooth fit was given up there.
    pub rough: bool,
    /// By how much the fit fails to predict the runs there.
    pub misfit: f64,
    /// Whether the signal that decides takes only whole values.
    pub is_whole: bool,
}

/// What is known about one cell.
pub(super) struct Evidence<'a> {
    pub space: &'a Space<'a>,
    pub draft: &'a Draft,
    pub regression: &'a Regression,
    pub tube: &'a Tube,
}

impl Contact {
    pub const NONE: Self =
        Self { depth: Depth::NEVER, row: 0, suspect: None, split: None, rough: false, misfit: 0.0, is_whole: false };
}

impl Evidence<'_> {
    pub fn contact(&self, unsafe_set: &Formula, clearance: f64) -> Contact {
        let (mut depth, row, z) = self.deepest(unsafe_set);
        // A tube ends exactly on a limit only where the runs rest on it.
        if clearance > 0.0 && depth.distance != 0.0 {
            depth = Depth { distance: depth.distance + clearance, inside: depth.distance + clearance >= 0.0 };
        }
        if depth.distance == f64::NEG_INFINITY {
            return Contact::NONE;
        }
        let scope = self.tube.scope(row);
        let atoms = unsafe_set.atoms();
        // The comparison that sets the depth is the one whose own depth is nearest to it.
        let gap = |atom: &Atom| (atom.deepest(atom.signal.bound(&scope)).distance - depth.distance).abs();
        let columns = atoms
            .iter()
            .filter_map(|&atom| if let Signal::Column(column) = atom.signal { Some((atom, column)) } else { None });
        let Some((atom, column)) = columns.min_by(|a, b| gap(a.0).total_cmp(&gap(b.0))) else {
            return Contact { depth, row, ..Contact::NONE };
        };
        let spread = &self.tube.spreads[column];
        let sample =
            if atom.deepest(spread.samples[row + 1]) > atom.deepest(spread.samples[row]) { row + 1 } else { row };
        let z = z.unwrap_or_else(|| self.regression.polynomial(self.values(column, sample)).peak(atom.sign));
        let (rough, misfit) =
            (spread.is_rough(sample), spread.linear.as_ref().map_or(0.0, |linear| linear.misfit[sample]));
        let split = if depth.inside { self.split(&atoms, row, depth) } else { None };
        let suspect = z.iter().all(|z| z.is_finite()).then(|| self.draft.region.point(&z));
        Contact { depth, row, suspect, split, rough, misfit, is_whole: spread.is_whole }
    }

    /// Whether the tube was learned over the cell's own box, and not over a box of states.
    fn is_direct(&self) -> bool {
        self.tube.region == self.draft.region
    }

    fn values(&self, column: usize, sample: usize) -> impl Iterator<Item = f64> {
        let index = column * self.tube.times.len() + sample;
        let first = self.draft.samples[0].values[index];
        self.draft.samples.iter().map(move |run| run.values[index] - first)
    }

    /// Goes through the rows from the deepest by each comparison's own range, and lets linear
    /// programs lower them until none can be deeper than the deepest so far.
    fn deepest(&self, unsafe_set: &Formula) -> (Depth, usize, Option<Vec<f64>>) {
        let own = |atom: &Atom, row: usize| atom.deepest(atom.signal.bound(&self.tube.scope(row)));
        let mut rows: Vec<_> = (0..self.tube.rows).map(|row| (unsafe_set.depth(&|atom| own(atom, row)), row)).collect();
        rows.sort_by(|a, b| b.0.distance.total_cmp(&a.0.distance).then(b.0.inside.cmp(&a.0.inside)));
        let (terms, horizon) = (unsafe_set.terms(MOST_TERMS), self.space.problem.outline.horizon);
        let (mut deepest, mut place) = ((Depth::NEVER, 0), None);
        let (problem, is_whole) = (self.space.problem, |column: usize| self.tube.spreads[column].is_whole);
        let knowledge =
            Knowledge { variables: problem.outline.variables.len(), derived: &problem.derived, is_whole: &is_whole };
        let mut spare = EXTRA_PROGRAMS;
        for (loose, row) in rows {
            if loose <= deepest.0 {
                break;
            }
            if deepest.0.inside || !loose.inside {
                spare -= 1;
            }
            let Some(terms) = terms.as_ref().filter(|_| spare > 0) else {
                deepest = (loose, if place.is_some() { deepest.1 } else { row });
                break;
            };
            for term in terms {
                let loose = term.iter().fold(Depth::ALWAYS, |depth, atom| depth.min(own(atom, row)));
                let guarded =
                    (loose.inside && loose > deepest.0).then(|| knowledge.clears(term, &self.tube.scope(row)));
                let loose = guarded.flatten().unwrap_or(loose);
                if loose > deepest.0 {
                    let joint = joint::deepest(self.tube, row, term, horizon);
                    let tight = joint
                        .as_ref()
                        .map_or(loose, |joint| loose.min(Depth { distance: joint.bound, inside: joint.bound >= 0.0 }));
                    if tight > deepest.0 {
                        (deepest, place) = ((tight, row), joint.map(|joint| (joint, term)));
                    }
                }
            }
        }
        let aim = |(joint, term): (joint::Joint, &Vec<&Atom>)| {
            joint::aim(self.tube, joint.sample, term, horizon).unwrap_or(joint.z)
        };
        (deepest.0, deepest.1, place.filter(|_| self.is_direct()).map(aim))
    }

    /// The axis that most moves, and above all bends, the comparisons that are still open in a row.
    fn split(&self, atoms: &[&Atom], row: usize, depth: Depth) -> Option<usize> {
        let (region, scope) = (&self.draft.region, self.tube.scope(row));
        let mut scores = vec![0.0; region.dimension()];
        let mut timing_matters = self.tube.passes_horizon(row);
        let mut width: f64 = 0.0;
        let mut well_modelled = self.is_direct();
        for atom in atoms {
            let is_open = atom.is_undecided(atom.signal.bound(&scope));
            match &atom.signal {
                Signal::Clock(clock) => timing_matters |= is_open && clock.reads_time(),
                &Signal::Column(column) => {
                    let spread = &self.tube.spreads[column];
                    width = width.max(spread.samples[row].width()).max(spread.samples[row + 1].width());
                    well_modelled &= !is_open
                        || spread.linear.as_ref().is_some_and(|linear| !linear.rough[row] && !linear.rough[row + 1]);
                    for sample in [row, row + 1].into_iter().filter(|_| is_open) {
                        let fit = self.regression.polynomial(self.values(column, sample));
                        add_shares(&mut scores, &fit.split_scores(), 1.0);
                    }
                }
            }
        }
        if timing_matters {
            add_shares(&mut scores, &region.entry_slopes(), if well_modelled { 0.3 } else { 1.0 });
        } else if depth.distance > 10.0 * width {
            // The runs all but coincide, so what touches is the stretch between two samples.
            return None;
        }
        // Every axis gets its turn in the end, and sooner where the scores say little.
        let floor = if well_modelled { 0.02 } else { 0.2 };
        let total = scores.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let candidates = region.uncertain().zip(scores).filter_map(|((index, axis), score)| {
            let share = axis.range.width() / self.space.region.axes[index].range.width();
            let can_split =
                axis.grid.is_some() || (share > FINEST && axis.range.width() > 1e-12 * axis.range.magnitude());
            can_split.then_some((index, score / total * share.powf(0.25) + floor * share))
        });
        candidates.min_by(|a, b| b.1.total_cmp(&a.1)).map(|(index, _)| index)
    }
}
