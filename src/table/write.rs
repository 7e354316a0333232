//! Writes CSV in which numbers read back exactly and text stays text.

use std::io::{self, Write};

/// A spreadsheet would run a cell that starts with one of these as a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

pub(crate) struct Cells<W: Write> {
    writer: csv::Writer<W>,
    digits: ryu::Buffer,
}

/// The text that was written into a cell.
pub(crate) fn cell_text(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_STARTS)).unwrap_or(cell)
}

impl<W: Write> Cells<W> {
    pub fn new(stream: W) -> Self {
        Self { writer: csv::Writer::from_writer(stream), digits: ryu::Buffer::new() }
    }

    pub fn text(&mut self, text: &str) -> io::Result<()> {
        if text.starts_with(FORMULA_STARTS) { self.field(&format!("'{text}")) } else { self.field(text) }
    }

    /// Whole numbers have no decimals, so that other tools can read them into integer variables.
    pub fn number(&mut self, value: f64) -> io::Result<()> {
        let digits = self.digits.format(value + 0.0);
        self.writer.write_field(digits.strip_suffix(".0").unwrap_or(digits)).map_err(plain)
    }

    pub fn whole(&mut self, value: i128) -> io::Result<()> {
        self.field(&value.to_string())
    }

    fn field(&mut self, text: &str) -> io::Result<()> {
        self.writer.write_field(text).map_err(plain)
    }

    pub fn end_row(&mut self) -> io::Result<()> {
        self.writer.write_record(None::<&[u8]>).map_err(plain)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Keeps the kind of an I/O error, by which a full disk is told.
fn plain(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

/// Writes `time`, and then the named columns.
pub(crate) fn write_series<'a>(
    stream: &mut dyn Write,
    times: &'a [f64],
    columns: impl IntoIterator<Item = (&'a str, &'a [f64])>,
) -> io::Result<()> {
    let columns: Vec<_> =
        std::iter::once(("time", times)).chain(columns.into_iter().filter(|(name, _)| *name != "time")).collect();
    let mut cells = Cells::new(stream);
    columns.iter().try_for_each(|(name, _)| cells.text(name))?;
    cells.end_row()?;
    for sample in 0..times.len() {
        columns.iter().try_for_each(|(_, values)| cells.number(values[sample]))?;
        cells.end_row()?;
    }
    cells.finish()
}
