//! `tube.csv` and `envelope.csv`, which have the same columns: written, and read back for comparison.

use std::io::{self, Write};
use std::path::Path;

use crate::base::Interval;
use crate::base::error::InputError;
use crate::reach::PathTube;
use crate::table::{Cells, cell_text};

const HEADINGS: [&str; 7] = ["path", "vertex", "mode", "t_lo", "t_hi", "time_lo", "time_hi"];

/// Writes one row for each path and step. `columns` picks the bounds of a tube; a row in which they are empty is left out.
pub(crate) fn write(
    stream: &mut dyn Write,
    variables: &[String],
    tubes: &[PathTube],
    columns: impl Fn(&PathTube) -> &[Vec<Interval>],
) -> io::Result<()> {
    let mut cells = Cells::new(stream);
    HEADINGS.iter().try_for_each(|heading| cells.text(heading))?;
    variables
        .iter()
        .flat_map(|name| ["lo", "hi"].map(|end| format!("{name}_{end}")))
        .try_for_each(|heading| cells.text(&heading))?;
    cells.end_row()?;
    for tube in tubes {
        let columns = &columns(tube)[..variables.len()];
        for row in (0..tube.rows()).filter(|&row| columns.iter().all(|column| !column[row].is_empty())) {
            [tube.path(), tube.vertex(), tube.mode()].iter().try_for_each(|text| cells.text(text))?;
            for range in [tube.stay(row), tube.time(row)].into_iter().chain(columns.iter().map(|column| column[row])) {
                cells.number(range.lo)?;
                cells.number(range.hi)?;
            }
            cells.end_row()?;
        }
    }
    cells.finish()
}

/// The contents of a file that [`write`] wrote.
pub(crate) struct StoredTubes {
    pub variables: Vec<String>,
    pub paths: Vec<StoredPath>,
}

pub(crate) struct StoredPath {
    pub label: String,
    pub mode: String,
    pub stay: Vec<Interval>,
    pub time: Vec<Interval>,
    /// By variable, then by row.
    pub columns: Vec<Vec<Interval>>,
}

impl StoredTubes {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Self::parse(path).map_err(|error| {
            InputError::about(
                path,
                format!("cannot be read: {error}"),
                "use a folder that `fmureach verify` wrote, with its files unchanged",
            )
        })
    }

    fn parse(path: &Path) -> Result<Self, Box<dyn std::error::Error>> {
        let mut reader = csv::Reader::from_path(path)?;
        let headings = reader.headers()?;
        if !headings.iter().take(HEADINGS.len()).eq(HEADINGS) || headings.len() % 2 == 0 {
            return Err("it does not have the columns of a tube".into());
        }
        let variables: Vec<String> = headings
            .iter()
            .skip(HEADINGS.len())
            .step_by(2)
            .map(|heading| cell_text(heading.strip_suffix("_lo").unwrap_or(heading)).into())
            .collect();
        let mut paths: Vec<StoredPath> = Vec::new();
        let mut row = csv::StringRecord::new();
        while reader.read_record(&mut row)? {
            let mut path = paths.pop_if(|last| last.label == cell_text(&row[0])).unwrap_or_else(|| StoredPath {
                label: cell_text(&row[0]).into(),
                mode: cell_text(&row[2]).into(),
                stay: Vec::new(),
                time: Vec::new(),
                columns: vec![Vec::new(); variables.len()],
            });
            for (index, column) in [&mut path.stay, &mut path.time].into_iter().chain(&mut path.columns).enumerate() {
                column.push(Interval::new(row[3 + 2 * index].parse()?, row[4 + 2 * index].parse()?));
            }
            paths.push(path);
        }
        Ok(Self { variables, paths })
    }
}
