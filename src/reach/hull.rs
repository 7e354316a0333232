//! The tube of a whole path: the hull of its cells' tubes.

use super::Cell;
use crate::base::{HUGE, Interval};
use crate::problem::Space;
use crate::simulate::tidy;

/// Where the executions along one path lie while they are in its last vertex.
///
/// A row covers the time between two samples, counted from entering the vertex.
#[derive(Clone, Debug, PartialEq)]
pub struct PathTube {
    pub(crate) label: String,
    pub(crate) vertex: String,
    pub(crate) mode: String,
    /// The ends of the rows.
    pub(crate) times: Vec<f64>,
    pub(crate) entry: Interval,
    pub(crate) horizon: f64,
    /// The variables and then the derived signals, each row by row.
    pub(crate) columns: Vec<Vec<Interval>>,
    /// The same for the runs alone, without bloating. Empty in a row that no run covers by the horizon.
    pub(crate) envelope: Vec<Vec<Interval>>,
    /// Each column on entering the vertex, with no allowance for rounding.
    pub(crate) on_entry: Vec<Interval>,
    /// By column, the rounding that a run may have gathered by the end of the path.
    noise: Vec<f64>,
}

impl PathTube {
    pub(crate) fn of<'a>(space: &Space<'_>, cells: impl Iterator<Item = &'a Cell> + Clone) -> Self {
        let (problem, path) = (space.problem, &space.problem.paths[space.path]);
        let rows = cells.clone().map(|cell| cell.tube.rows).max().unwrap_or(0);
        let mut columns = vec![vec![Interval::EMPTY; rows]; problem.columns()];
        for cell in cells.clone() {
            for (column, spread) in columns.iter_mut().zip(&cell.tube.spreads) {
                column.iter_mut().zip(&spread.rows[..cell.tube.rows]).for_each(|(row, more)| *row = row.hull(*more));
            }
        }
        let noise: Vec<_> = columns.iter().map(|column| crate::discrepancy::noise(column)).collect();
        for (column, &noise) in columns.iter_mut().zip(&noise) {
            column.iter_mut().for_each(|row| *row = with_rounding(*row, noise));
        }
        let entered = |column: usize| {
            cells.clone().fold(Interval::EMPTY, |hull, cell| hull.hull(cell.tube.spreads[column].samples[0]))
        };
        let on_entry = (0..columns.len()).map(entered).collect();
        let mut times = space.times();
        let envelope = envelope(space, cells, &times, rows);
        times.truncate(rows + 1);
        let (vertex, mode) = (problem.vertex_name(path.vertex).into(), problem.mode_at(path).name.clone());
        Self {
            label: path.label.clone(),
            vertex,
            mode,
            times,
            entry: path.entry,
            horizon: problem.outline.horizon,
            columns,
            envelope,
            on_entry,
            noise,
        }
    }

    /// One that holds everything, for an envelope to narrow.
    pub(super) fn unbounded(space: &Space<'_>) -> Self {
        let (blank, times) = (Self::of(space, std::iter::empty()), space.times());
        let filled = |columns: &[Vec<Interval>], with| vec![vec![with; times.len() - 1]; columns.len()];
        let (columns, envelope) = (filled(&blank.columns, Interval::ALL), filled(&blank.envelope, Interval::EMPTY));
        Self { times, columns, envelope, ..blank }
    }

    /// A value that is small here keeps the errors of when it was large in the tube `before`.
    pub(super) fn keep_rounding_of(&mut self, before: Option<&Self>) {
        let earlier = before.iter().flat_map(|before| &before.noise);
        for ((rows, own), &earlier) in self.columns.iter_mut().zip(&mut self.noise).zip(earlier) {
            if earlier > 2.0 * *own {
                rows.iter_mut().for_each(|row| *row = with_rounding(*row, earlier));
            }
            *own = own.max(earlier);
        }
    }

    /// Whether it has rows for a visit that begins at this time and lasts so long, but for some `slack`.
    pub(crate) fn spans(&self, entry: f64, dwell: f64, slack: f64) -> bool {
        self.rows() > 0 && self.entry.widened(slack).contains(entry) && dwell <= self.times[self.rows()] + slack
    }

    /// The same tube as part of a stage that begins at `start`.
    pub(crate) fn within(self, stage: &str, start: Interval) -> Self {
        Self {
            label: format!("{stage}:{}", self.label),
            entry: self.entry.plus(start),
            horizon: self.horizon + start.hi,
            ..self
        }
    }

    /// The vertices of the path, joined by `>`.
    pub fn path(&self) -> &str {
        &self.label
    }

    /// The last vertex of the path.
    pub fn vertex(&self) -> &str {
        &self.vertex
    }

    /// The mode of that vertex.
    pub fn mode(&self) -> &str {
        &self.mode
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.times.len() - 1
    }

    /// The time in the vertex that a row covers.
    pub fn stay(&self, row: usize) -> Interval {
        Interval::new(self.times[row], self.times[row + 1])
    }

    /// The time since the start that a row covers.
    pub fn time(&self, row: usize) -> Interval {
        let at = |entry: f64, stay: f64| tidy(entry + stay).min(self.horizon);
        Interval::new(at(self.entry.lo, self.times[row]), at(self.entry.hi, self.times[row + 1]))
    }

    /// The bounds of a variable, row by row.
    pub fn variable(&self, index: usize) -> &[Interval] {
        &self.columns[index]
    }

    /// The row that covers a time in the vertex; of two, the later.
    pub fn row_at(&self, stay: f64) -> usize {
        self.times[1..].partition_point(|&end| end <= stay).min(self.rows().saturating_sub(1))
    }
}

fn envelope<'a>(
    space: &Space<'_>,
    cells: impl Iterator<Item = &'a Cell>,
    times: &[f64],
    rows: usize,
) -> Vec<Vec<Interval>> {
    let outline = &space.problem.outline;
    let mut samples = vec![vec![Interval::EMPTY; rows + 1]; outline.variables.len() + outline.observed_signals];
    for run in cells.flat_map(|cell| &cell.draft.samples) {
        let reached = space.samples_reached(&run.point, times);
        for (ranges, values) in samples.iter_mut().zip(run.values.chunks_exact(times.len())) {
            for (range, &value) in ranges.iter_mut().zip(&values[..reached]) {
                *range = Interval::new(
                    if value < range.lo { value } else { range.lo },
                    if value > range.hi { value } else { range.hi },
                );
            }
        }
    }
    samples.iter().map(|ranges| ranges.windows(2).map(|ends| ends[0].hull(ends[1])).collect()).collect()
}

/// Allows for rounding in the model. Whole numbers stay whole, for the sake of discrete variables.
pub(super) fn with_rounding(row: Interval, noise: f64) -> Interval {
    let ends = || [row.lo, row.hi].into_iter().filter(|end| end.abs() < HUGE);
    if ends().all(|end| end == end as i64 as f64) {
        row
    } else {
        row.widened(1e-9 * Interval::around(ends()).magnitude() + noise)
    }
}
