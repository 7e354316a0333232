//! The samples that leave their tubes in runs at a shorter step.

use std::collections::BTreeMap;

use crate::base::Interval;
use crate::problem::{Origin, Problem, Space};
use crate::reach::{Enclosure, PathTube};
use crate::requirement::{Depth, Scope, Signal};
use crate::run::Run;
use crate::simulate::Execution;

/// Another run may lie this many times as far outside as a stray sample. And so many, if that was a lone spike further
/// outside than its row is wide: the tube then says nothing about what it is part of.
const CAUTION: f64 = 4.0;
const CAUTION_AFTER_A_SPIKE: f64 = 30.0;
/// The rows on each side of a stray sample that are widened with its own.
const NEAR: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    path: usize,
    column: usize,
    row: usize,
    is_above: bool,
}

#[derive(Clone, Copy)]
struct Stray {
    /// How far outside the furthest sample lay.
    excess: f64,
    /// How far another run may, and the number of the run that suggests so.
    reach: f64,
    run: usize,
}

#[derive(Default)]
pub(super) struct Strays {
    furthest: BTreeMap<Place, Stray>,
    origins: Vec<Origin>,
}

/// Why a path has to be searched at a finer step.
pub(super) struct Suspicion {
    pub excess: f64,
    /// The run that strayed so far.
    pub point: Vec<f64>,
}

impl Strays {
    /// Those of one run.
    pub fn of(run: &Run, execution: &Execution, origin: &Origin, spaces: &[Space<'_>], tubes: &[PathTube]) -> Self {
        let execution = run.execution(execution);
        let mut strays = Self { origins: vec![origin.clone()], ..Self::default() };
        for ((index, visit), path) in execution.visits.iter().enumerate().zip(spaces[origin.0].paths_of(execution)) {
            let Some(tube) = tubes.get(path).filter(|tube| tube.rows() > 0) else { continue };
            let mut row = 0;
            let row_at = |&t: &f64| {
                while row + 1 < tube.rows() && tube.stay(row).hi <= t - 1e-6 * execution.step {
                    row += 1;
                }
                row
            };
            let rows: Vec<_> = execution.sample_times(visit).iter().map(row_at).collect();
            for (column, bounds) in tube.columns.iter().enumerate() {
                let values = run.column(index, column);
                let excess_at = |at: usize| (values[at] - bounds[rows[at]].hi).max(bounds[rows[at]].lo - values[at]);
                for at in (0..rows.len()).filter(|&at| excess_at(at) > 0.0) {
                    let (row, excess) = (rows[at], excess_at(at));
                    // A solver's error at another step shifts a whole stretch of the run.
                    let mut beside = [at.wrapping_sub(1), at + 1].into_iter().filter_map(|other| values.get(other));
                    let is_spike =
                        excess > bounds[row].width() && beside.any(|other| (values[at] - other).abs() > 0.5 * excess);
                    let reach = excess * if is_spike { CAUTION_AFTER_A_SPIKE } else { CAUTION };
                    let place = Place { path, column, row, is_above: values[at] > bounds[row].hi };
                    strays.note(place, Stray { excess, reach, run: 0 });
                }
            }
        }
        strays
    }

    fn note(&mut self, place: Place, stray: Stray) {
        let known = self.furthest.entry(place).or_insert(stray);
        *known =
            Stray { excess: known.excess.max(stray.excess), ..if stray.reach > known.reach { stray } else { *known } };
    }

    pub fn add(&mut self, other: Self) {
        let before = self.origins.len();
        other.furthest.into_iter().for_each(|(place, own)| self.note(place, Stray { run: before + own.run, ..own }));
        self.origins.extend(other.origins);
    }

    /// By path: the furthest of the samples that put a requirement in doubt, whose `worst` run so far is known.
    pub fn suspicions(
        &self,
        spaces: &[Space<'_>],
        tubes: &[PathTube],
        (requirement, worst): (usize, Depth),
    ) -> BTreeMap<usize, Suspicion> {
        let mut found = BTreeMap::<_, Suspicion>::new();
        for (place, &Stray { excess, reach, run }) in &self.furthest {
            let space = &spaces[place.path];
            if found.get(&place.path).is_none_or(|known| excess > known.excess)
                && place.matters(reach, space.problem, (requirement, worst), &tubes[place.path])
            {
                let point = self.origins[run].1[..space.region.axes.len()].to_vec();
                found.insert(place.path, Suspicion { excess, point });
            }
        }
        found
    }

    /// Makes room for them all, with half as much again.
    pub fn widen(&self, enclosure: &mut Enclosure<'_>, tubes: &[PathTube]) {
        for (&Place { path, column, row, is_above }, Stray { excess, .. }) in &self.furthest {
            let (below, above) = if is_above { (0.0, 1.5 * excess) } else { (1.5 * excess, 0.0) };
            let rows = tubes[path].columns[column].iter().enumerate();
            for (near, own) in rows.take(row + NEAR + 1).skip(row.saturating_sub(NEAR)) {
                enclosure.widen(path, column, near, Interval::new(own.lo - below, own.hi + above));
            }
        }
    }
}

impl Place {
    /// Whether the unsafe set comes within reach if the rows here are as wrong as a stray sample suggests.
    fn matters(self, reach: f64, problem: &Problem, (requirement, worst): (usize, Depth), tube: &PathTube) -> bool {
        let own = &problem.requirements[requirement];
        let reads_it = || own.unsafe_set.atoms().iter().any(|atom| atom.signal == Signal::Column(self.column));
        let touches = |row: usize| {
            let variable =
                |column: usize| tube.columns[column][row].widened(if column == self.column { reach } else { 0.0 });
            let scope = Scope { variable, stay: tube.stay(row), time: tube.time(row) };
            own.unsafe_set.depth(&|atom| atom.deepest(atom.signal.bound(&scope))).inside
        };
        let mut near = self.row.saturating_sub(NEAR)..tube.rows().min(self.row + NEAR + 1);
        worst.distance + reach >= 0.0 && own.applies_in(tube.mode()) && reads_it() && near.any(touches)
    }
}
