//! The text format of Modelica's tables: `#1`, and then for each table `double name(rows,columns)` and its numbers.

use super::rows::{Layout, Row, lines};
use crate::base::error::InputError;
use crate::base::words;

struct Matrix {
    name: String,
    size: (usize, usize),
    declaration: Row,
    lines: Vec<Row>,
}

/// The name and the size in a table's first line.
fn declared(line: &str) -> Option<(String, (usize, usize))> {
    let (name, size) =
        line.strip_prefix("double").or(line.strip_prefix("float"))?.trim().strip_suffix(')')?.split_once('(')?;
    let (rows, columns) = size.split_once(',')?;
    Some((name.trim().into(), (rows.trim().parse().ok()?, columns.trim().parse().ok()?)))
}

/// The table named `wanted`, or the only one. `None` if the text is in another format.
pub(super) fn layout(text: &str, wanted: Option<&str>) -> Option<Result<Layout, InputError>> {
    let mut matrices: Vec<Matrix> = Vec::new();
    for (line, span) in lines(text.starts_with("#1").then_some(text)?) {
        let line = line.split('#').next().unwrap_or("").trim();
        let cells = line.split([' ', '\t', ',', ';']).filter(|cell| !cell.is_empty()).map(String::from).collect();
        match declared(line) {
            Some((name, size)) => {
                matrices.push(Matrix { name, size, declaration: Row { cells, span }, lines: Vec::new() })
            }
            None if line.is_empty() => {}
            None => matrices.last_mut()?.lines.push(Row { cells, span }),
        }
    }
    let names = || matrices.iter().map(|matrix| matrix.name.as_str());
    Some(match (wanted, &matrices[..]) {
        (_, []) => return None,
        (None, [only]) => only.layout(),
        (None, _) => Err(InputError::new(
            format!("it holds several tables: {}", words::list(names())),
            "in a scenario, choose one with table = \"NAME\"; for `--input-file`, keep only one",
        )),
        (Some(wanted), _) => matrices.iter().find(|matrix| matrix.name == wanted).map_or_else(
            || Err(InputError::new(format!("there is no table `{wanted}`"), words::suggest(wanted, names()))),
            Matrix::layout,
        ),
    })
}

impl Matrix {
    /// A row may be spread over several lines.
    fn layout(&self) -> Result<Layout, InputError> {
        let (rows, columns) = self.size;
        let cells: Vec<_> =
            self.lines.iter().flat_map(|line| line.cells.iter().map(move |cell| (cell, line))).collect();
        if rows == 0 || columns < 2 || rows.checked_mul(columns) != Some(cells.len()) {
            let message = format!("table `{}` has {} numbers, for {rows} rows of {columns}", self.name, cells.len());
            let cure = "correct its size; it needs a column of times and one of values";
            return Err(InputError::new(message, cure).at(&self.declaration.span));
        }
        let row = |cells: &[(&String, &Row)]| Row {
            cells: cells.iter().map(|(cell, _)| (*cell).clone()).collect(),
            span: cells[0].1.span.clone(),
        };
        Ok(Layout { header: None, units: Vec::new(), rows: cells.chunks(columns).map(row).collect(), delimiter: b' ' })
    }
}
