//! `timeline.csv`, the runs' ranges over time since the start: written, and read back for comparison.

use std::io::{self, Write};
use std::path::Path;

use crate::base::Interval;
use crate::problem::Problem;
use crate::reach::Timeline;
use crate::table::{Cells, cell_text};

/// Cells are empty where no run has a value.
pub(super) fn write(stream: &mut dyn Write, problem: &Problem, timeline: &Timeline) -> io::Result<()> {
    let mut cells = Cells::new(stream);
    cells.text("time")?;
    for name in timeline.series.iter().map(|series| series.name(problem)) {
        ["lo", "hi"].iter().try_for_each(|end| cells.text(&format!("{name}_{end}")))?;
    }
    cells.end_row()?;
    for (instant, &time) in timeline.times.iter().enumerate() {
        cells.number(time)?;
        for range in timeline.all.iter().map(|band| band[instant]) {
            for end in [range.lo, range.hi] {
                if range.is_empty() { cells.text("") } else { cells.number(end) }?;
            }
        }
        cells.end_row()?;
    }
    cells.finish()
}

/// Each series by its name, with its range at each time.
pub(super) type StoredTimeline = Vec<(String, Vec<(f64, Interval)>)>;

/// `None` if there is no such file, as in the results of the first release, or it cannot be read.
pub(super) fn read(path: &Path) -> Option<StoredTimeline> {
    let mut reader = csv::Reader::from_path(path).ok()?;
    let names = reader.headers().ok()?.iter().skip(1).step_by(2);
    let mut stored: StoredTimeline = names
        .map(|heading| Some((cell_text(heading.strip_suffix("_lo")?).into(), Vec::new())))
        .collect::<Option<_>>()?;
    for row in reader.records() {
        let row = row.ok()?;
        let number = |column: usize| row.get(column)?.parse().ok().filter(|own: &f64| !own.is_nan());
        let time = number(0).filter(|time| time.is_finite())?;
        for (index, (_, band)) in stored.iter_mut().enumerate() {
            let range = number(1 + 2 * index).zip(number(2 + 2 * index));
            band.push((time, range.map_or(Interval::EMPTY, |(lo, hi)| Interval::new(lo, hi))));
        }
    }
    Some(stored)
}
