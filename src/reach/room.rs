//! Gives a fitted tube more room where the margins can spare it, so that it passes its first validation.

use super::{Cell, PathTube};
use crate::base::{HUGE, Interval};
use crate::problem::Problem;
use crate::requirement::Signal;

/// A row gets so many times the errors of its fit on each side, but at most this share of its width: where it is
/// fitted, and where that was given up.
const MISFITS: f64 = 1.5;
const SHARE: f64 = 0.04;
const SHARE_IF_ROUGH: f64 = 0.2;
/// A solver's noise, as a share of a column's size. A row may get that much however narrow it is.
const NOISE: f64 = 1e-5;

/// By column, the least by which the cells clear any requirement that reads it; `None` if none does.
fn clearances(problem: &Problem, cells: &[&Cell]) -> Vec<Option<f64>> {
    let mut least = vec![None; problem.columns()];
    for (index, requirement) in problem.requirements.iter().enumerate() {
        let clear = cells.iter().map(|cell| -cell.contacts[index].depth.distance).fold(f64::INFINITY, f64::min);
        for atom in requirement.unsafe_set.atoms() {
            if let Signal::Column(column) = atom.signal {
                least[column] = Some(least[column].map_or(clear, |known: f64| known.min(clear)));
            }
        }
    }
    least
}

pub(super) fn add(tube: &mut PathTube, problem: &Problem, cells: &[&Cell]) {
    for (column, clearance) in clearances(problem, cells).into_iter().enumerate() {
        let rows = &mut tube.columns[column];
        let overall = rows.iter().fold(Interval::EMPTY, |hull, row| hull.hull(*row));
        let noise = if overall.magnitude() < HUGE { NOISE * overall.magnitude() } else { 0.0 };
        // The reported bound on a margin must still hold for the whole tube.
        let (most, allowed) = clearance.map_or((f64::INFINITY, Interval::ALL), |clear| (clear.max(0.0) / 2.0, overall));
        for (index, row) in rows.iter_mut().enumerate().filter(|(_, row)| row.is_finite()) {
            let wanted = |cell: &&Cell| {
                let spread = Some(&cell.tube.spreads[column]).filter(|own| !own.is_whole && index < cell.tube.rows)?;
                let misfit = &spread.linear.as_ref()?.misfit;
                let share = if spread.is_rough(index) || spread.is_rough(index + 1) { SHARE_IF_ROUGH } else { SHARE };
                Some((MISFITS * misfit[index].max(misfit[index + 1])).min((share * row.width()).max(noise)))
            };
            let wider = row.widened(cells.iter().filter_map(wanted).fold(0.0, f64::max).min(most)).meet(allowed);
            // A row that ends where its runs do ends at a stop that none passes.
            let seen = tube.envelope.get(column).map_or(Interval::EMPTY, |seen| seen[index]);
            let is_stop = |own: f64, seen: f64| (own - seen).abs() <= 1e-6 * row.width();
            *row = Interval::new(
                if is_stop(row.lo, seen.lo) { row.lo } else { wider.lo },
                if is_stop(row.hi, seen.hi) { row.hi } else { wider.hi },
            );
        }
    }
}
