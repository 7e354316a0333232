//! Reads a table of input signals, as FMI tools, spreadsheets, NumPy, MATLAB and Modelica tools save them.

use std::path::Path;
use std::sync::Arc;

use super::modelica;
use super::rows::{self, Layout, OTHER_TIMES, Row, split_time, split_unit, time_unit};
use crate::base::digest::Digest;
use crate::base::error::{InputError, SourceFile};
use crate::base::{limits, text, words};

pub(crate) struct Sheet {
    source: Arc<SourceFile>,
    /// Columns without names are headed by their numbers, from 1.
    header: Row,
    has_names: bool,
    rows: Vec<Row>,
    time_column: usize,
    decimal_comma: bool,
    /// Never falling.
    pub times: Vec<f64>,
    pub digest: String,
}

impl Sheet {
    /// `table` chooses one in a Modelica file that holds several.
    pub fn read(path: &Path, table: Option<&str>) -> Result<Self, InputError> {
        let bytes = text::read_file(path, limits::TEXT_BYTES).map_err(|error| {
            InputError::about(
                path,
                format!("cannot be read: {error}"),
                "check the path; in a scenario it is relative to the scenario file",
            )
        })?;
        let source = Arc::new(SourceFile::new(path, text::decode(&bytes).0.into_owned()));
        Self::parse(&source, table, Digest::of(&bytes)).map_err(|error| error.within(&source))
    }

    fn parse(source: &Arc<SourceFile>, table: Option<&str>, digest: String) -> Result<Self, InputError> {
        let Layout { header, units, rows, delimiter } = match (modelica::layout(&source.text, table), table) {
            (Some(layout), _) => layout?,
            (None, Some(_)) => return Err(InputError::new("this is no file of Modelica tables", "leave out `table`")),
            (None, None) => rows::layout(&source.text)?,
        };
        let has_names = header.is_some();
        let numbers = (1..=rows[0].cells.len()).map(|number| number.to_string());
        let header = header.unwrap_or_else(|| Row { cells: numbers.collect(), span: rows[0].span.clone() });
        let filled = if has_names { &header } else { &rows[0] }.cells.iter().position(|cell| !cell.is_empty());
        let time_column = header.time_column().or(filled).unwrap_or(0);
        let time_units = (units.iter().map(|row| (row.cell(time_column).trim_matches(['[', ']', '(', ')']), row)))
            .chain([(time_unit(header.cell(time_column)), &header)])
            .chain(rows.iter().map(|row| (split_time(row.cell(time_column)).1, row)));
        if let Some((unit, row)) = time_units.into_iter().find(|(unit, _)| OTHER_TIMES.contains(unit)) {
            return Err(InputError::new(format!("its times are in `{unit}`"), "convert them to seconds").at(&row.span));
        }
        check_widths(&header, &rows, delimiter)?;
        let decimal_comma = has_decimal_commas(&rows, delimiter)?;
        let (source, times) = (Arc::clone(source), Vec::new());
        let mut sheet = Self { source, header, has_names, rows, time_column, decimal_comma, times, digest };
        let seconds = |cell: &str| split_time(cell).0.parse().ok().filter(|time: &f64| time.is_finite());
        sheet.times = sheet.values(time_column, true, |cell| seconds(cell).ok_or("a number of seconds".into()))?;
        if let Some(row) = sheet.times.windows(2).position(|pair| pair[1] < pair[0]) {
            return Err(
                InputError::new("the time goes backwards here", "sort the rows by time").at(&sheet.rows[row + 1].span)
            );
        }
        Ok(sheet)
    }

    pub fn has_names(&self) -> bool {
        self.has_names
    }

    pub fn heading(&self, column: usize) -> &str {
        self.header.cell(column)
    }

    /// The columns besides time, with their headings.
    pub fn headings(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        let headings = self.header.cells.iter().map(String::as_str).enumerate();
        headings.filter(|(column, heading)| *column != self.time_column && !heading.is_empty())
    }

    /// The one column of values in a table without names, if it has no more.
    pub fn only_column(&self) -> Option<usize> {
        let (column, _) = self.headings().next()?;
        (!self.has_names && self.headings().count() == 1).then_some(column)
    }

    /// An error about the headings.
    pub fn error(&self, message: impl Into<String>, cure: impl Into<String>) -> InputError {
        InputError::new(message, cure).at(&self.header.span).within(&self.source)
    }

    /// The column with this heading, with or without a unit.
    pub fn named(&self, name: &str) -> Result<usize, InputError> {
        let matching = |test: &dyn Fn(&str) -> bool| {
            (0..self.header.cells.len()).filter(|&column| test(self.header.cell(column))).collect::<Vec<_>>()
        };
        let exact = matching(&|heading| heading == name);
        let cure = match self.has_names {
            true => words::suggest(name, self.headings().map(|(_, heading)| heading)),
            false => "its columns have no names: choose one by its number, as in column = 2".into(),
        };
        match if exact.is_empty() { matching(&|heading| split_unit(heading).0 == name) } else { exact }[..] {
            [column] => Ok(column),
            [] => Err(self.error(format!("there is no column `{name}`"), cure)),
            _ => Err(self.error(format!("several columns are named `{name}`"), "rename or remove all but one")),
        }
    }

    /// The column with this number, counted from 1.
    pub fn numbered(&self, number: i128) -> Result<usize, InputError> {
        let count = self.header.cells.len();
        let column = usize::try_from(number).ok().filter(|number| (1..=count).contains(number));
        let cure = format!("count from 1 to {count}, with the time as column {}", self.time_column + 1);
        column.map(|number| number - 1).ok_or_else(|| self.error(format!("there is no column {number}"), cure))
    }

    /// A column's values. `read` turns a cell into one, or says what it should be.
    pub fn values<T>(
        &self,
        column: usize,
        is_numeric: bool,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Vec<T>, InputError> {
        let value = |row: &Row| {
            let cell = row.cell(column);
            let value = if self.decimal_comma && is_numeric { read(&cell.replace(',', ".")) } else { read(cell) };
            value.map_err(|expected| {
                let holds = if cell.is_empty() { "is empty".into() } else { format!("holds `{cell}`") };
                let message = format!("column `{}` {holds} in this row", self.header.cell(column));
                InputError::new(message, format!("it must be {expected}")).at(&row.span).within(&self.source)
            })
        };
        self.rows.iter().map(value).collect()
    }
}

/// Where spaces part the cells, an empty one cannot be seen, and would shift the rest.
fn check_widths(header: &Row, rows: &[Row], delimiter: u8) -> Result<(), InputError> {
    let width = header.cells.len();
    let is_long = |row: &&Row| row.cells.iter().skip(width).any(|cell| !cell.is_empty());
    let (row, message, cure) = match (rows.iter().find(is_long), rows.iter().find(|row| row.cells.len() < width)) {
        (Some(row), _) => (
            row,
            "this row has more cells than there are column names",
            "with decimal commas, separate the cells with semicolons",
        ),
        (_, Some(row)) if delimiter == b' ' => {
            (row, "this row has fewer cells than there are column names", "separate the cells with commas")
        }
        _ => return Ok(()),
    };
    Err(InputError::new(message, cure).at(&row.span))
}

/// Whether numbers are written as in `0,5`. Where a comma might group thousands instead, this refuses to guess.
fn has_decimal_commas(rows: &[Row], delimiter: u8) -> Result<bool, InputError> {
    let numbers = || {
        rows.iter()
            .flat_map(|row| row.cells.iter().map(move |cell| (cell, row)))
            .filter(|(cell, _)| cell.replace([',', '.'], "").parse::<f64>().is_ok())
    };
    let with_comma = || numbers().filter(|(cell, _)| cell.contains(','));
    let Some((cell, row)) = with_comma().next() else { return Ok(false) };
    let may_be_thousands = |cell: &str| {
        cell.split_once(',')
            .is_some_and(|(before, after)| after.len() == 3 && !before.trim_start_matches('-').starts_with('0'))
    };
    if numbers().any(|(cell, _)| cell.contains('.'))
        || (delimiter != b';' && with_comma().all(|(cell, _)| may_be_thousands(cell)))
    {
        let message = format!("it is not clear whether the comma in `{cell}` is a decimal sign or groups thousands");
        return Err(InputError::new(
            message,
            "save the numbers without thousands separators, and with one kind of decimal sign",
        )
        .at(&row.span));
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<(Vec<f64>, Vec<f64>), String> {
        let source = Arc::new(SourceFile::new("in.csv".as_ref(), text.into()));
        let sheet = Sheet::parse(&source, None, String::new()).map_err(|error| error.within(&source).to_string())?;
        let column = sheet.only_column().map_or_else(|| sheet.named("u"), Ok);
        let values =
            column.and_then(|column| sheet.values(column, true, |cell| cell.parse().map_err(|_| "a number".into())));
        Ok((sheet.times, values.map_err(|error| error.to_string())?))
    }

    #[test]
    fn the_habits_of_spreadsheets_and_tools_give_the_same_values() {
        for text in [
            "time,u\n0,1\n0.5,-2.25\n",
            "\"time\", \"u\"\r\n0, 1\r\n\r\n0.5, -2.25",
            "sep=;\ntime;u\n0;1\n0,5;-2,25\n;\n",
            "Test drive, March;;\n\nTime;u;note\ns;m/s;\n0;1;a, b\n0,5;−2,25;\n",
            ",time [s],u [m/s]\n,0,1\n,\"0,5\",\"-2,25\"\n",
            "Zeit\tu\n0\t1\n5e-1\t-2.25\n",
            "road;T;time;u\ndry;9;0;1\nwet;8;0.5;-2.25\n",
            // NumPy's savetxt.
            "# time,u\n0.0e+00,1.0e+00\n5.0e-01,-2.25e+00\n",
            "# Test 7\n# time w u\n# s m m\n0 9 1\n0.5 9 -2.25\n",
            "# time, w, u\n0 9 1\n0.5 9 -2.25\n# the end\n",
            "0.000000000000000000e+00 1.000000000000000000e+00\n5.000000000000000000e-01 -2.250000000000000000e+00\n",
            // MATLAB's writetimetable, writematrix and save -ascii.
            "Time,u\n0 sec,1\n0.5 sec,-2.25\n",
            "0,1\n0.5,-2.25\n",
            "% time [s]  u [V]\n   0.0000000e+00   1.0000000e+00\r\n   5.0000000e-01  -2.2500000e+00\r\n",
            // Modelica.
            "#1\ndouble tab(2,2) # a comment\n0 1\n0.5,\t-2.25 # another\n",
            "#1\ntime,u\n0,1\n0.5,-2.25\n",
        ] {
            assert_eq!(read(text), Ok((vec![0.0, 0.5], vec![1.0, -2.25])), "{text}");
        }
    }

    #[test]
    fn doubtful_files_are_refused_at_their_line() {
        for (text, words) in [
            ("time,u\n0,\"1,234\"\n", "in.csv:2: it is not clear"),
            ("time,u\n0,1\n0,5,2\n", "in.csv:3: this row has more cells"),
            ("time,u\r\n1,1\r\n0,2\r\n", "in.csv:3: the time goes backwards"),
            ("time,u\nms,V\n0,1\n", "in.csv:2: its times are in `ms`"),
            ("time,u\nO,5\n1,1\n", "in.csv:2: the time `O`"),
            ("time,u\n0,1\n1,\n", "in.csv:3: column `u` is empty"),
            ("time,U\n0,1\n", "did you mean `U`"),
            ("time,u\n", "no row of column names"),
            ("0,1,2\n", "choose one by its number"),
            ("Time,u\n0 min,1\n", "in.csv:2: its times are in `min`"),
            ("Time,u\n00:00:01,1\n", "in.csv:2: the time `00:00:01`"),
            ("time wind speed u\n0 1 2\n", "in.csv:2: this row has fewer cells"),
            ("#1\ndouble a(2,2)\n0 1\n", "in.csv:2: table `a` has 2 numbers"),
            ("#1\ndouble a(1,2)\n0 1\nfloat b(1,2)\n0 1\n", "several tables: `a`, `b`"),
        ] {
            assert!(read(text).is_err_and(|error| error.contains(words)), "{text}: {:?}", read(text));
        }
    }
}
