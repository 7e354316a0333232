//! When the visits to a vertex of a guarded graph begin, and how long they last. Only the runs show that.

use super::PathTube;
use crate::base::Interval;
use crate::run::Extremes;

/// The padding of both, as a share of their range where thousands of runs pass; and the runs at which it is twice that.
const PAD: f64 = 0.015;
const FEW: f64 = 300.0;
/// A row is padded by this share of what the runs span in it, for the sake of guards that fire a little early or late.
const OF_A_ROW: f64 = 0.01;
/// The last rows, whose drift is carried on.
const LAST: usize = 4;

#[derive(Clone)]
pub(super) struct Extent {
    entries: Interval,
    dwells: Interval,
    share: f64,
}

impl Extent {
    pub fn of(extremes: &Extremes) -> Self {
        let visits = extremes.lengths.iter().sum::<usize>().max(1) as f64;
        Self { entries: extremes.entries, dwells: extremes.dwells, share: PAD * (1.0 + (FEW / visits).sqrt()) }
    }

    /// Ends a tube soon after the longest visit, the later the more `failures` it has had. Without a visit it has no rows.
    pub fn apply(&self, tube: &mut PathTube, failures: usize) {
        let (step, end) = (tube.stay(0).width(), tube.times[tube.rows()]);
        let room = |range: Interval| self.share * 1.5_f64.powi(failures.min(24) as i32) * range.width();
        let (seen, longest) = match self.dwells.is_empty() {
            true => (0, 0.0),
            false => (tube.row_at(self.dwells.hi - 1e-6 * step) + 1, (self.dwells.hi + room(self.dwells)).min(end)),
        };
        let rows = if seen == 0 { 0 } else { tube.row_at(longest - 1e-6 * step) + 1 };
        tube.times.truncate(rows + 1);
        tube.times[rows] = longest;
        tube.entry = self.entries.widened(room(self.entries).max(0.0)).meet(tube.entry);
        let beyond: Vec<_> = tube.times[1..].iter().map(|time| (time - self.dwells.hi).max(0.0) / step).collect();
        for (index, column) in tube.columns.iter_mut().enumerate() {
            let is_whole = |row: &Interval| (row.lo.fract(), row.hi.fract()) == (0.0, 0.0);
            column.truncate(rows);
            if column[..seen].iter().all(is_whole) {
                let last = column[..seen].last().copied();
                column[seen..].fill(last.unwrap_or(Interval::EMPTY));
            } else {
                carry_on(column, seen, &beyond);
            }
            tube.envelope.get_mut(index).into_iter().for_each(|own| own.truncate(rows));
        }
    }
}

/// Continues a column past the rows that were `seen`. Each row ends so many steps `beyond` the longest visit.
fn carry_on(column: &mut [Interval], seen: usize, beyond: &[f64]) {
    let (last, before) = (column[seen - 1], &column[seen.saturating_sub(LAST)..seen]);
    let drift = |side: fn(&Interval) -> f64| match before {
        [only] => only.width(),
        _ => before.windows(2).map(|pair| side(&pair[1]) - side(&pair[0])).fold(0.0, f64::max),
    };
    let (down, up) = (drift(|row| -row.lo), drift(|row| row.hi));
    for (row, &steps) in column.iter_mut().zip(beyond).skip(seen - 1).filter(|(_, steps)| **steps > 0.0) {
        *row = if last.is_finite() { Interval::new(last.lo - steps * down, last.hi + steps * up) } else { last };
    }
    for row in column.iter_mut().filter(|row| row.is_finite()) {
        *row = row.widened(OF_A_ROW * row.width());
    }
}
