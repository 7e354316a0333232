//! Reads input signals from a CSV file, as FMI tools and spreadsheets save them.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::digest::Digest;
use crate::error::{InputError, SourceFile};
use crate::{limits, text, words};

pub(crate) struct Sheet {
    source: Arc<SourceFile>,
    header: Row,
    rows: Vec<Row>,
    time_column: usize,
    decimal_comma: bool,
    /// Never falling.
    pub times: Vec<f64>,
    pub digest: String,
}

#[derive(Clone)]
struct Row {
    cells: Vec<String>,
    span: Range<usize>,
}

impl Row {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Whether the first cell that is filled holds a number, or was meant to.
    fn is_data(&self) -> bool {
        let is_number = |cell: &String| cell.replace(',', ".").parse::<f64>().is_ok() || is_formula_error(cell);
        self.cells.iter().find(|cell| !cell.is_empty()).is_some_and(is_number)
    }

    fn is_comment(&self) -> bool {
        self.cell(0).starts_with('#') && !is_formula_error(self.cell(0))
    }
}

/// A heading without its unit, and the unit, as in `time [s]` or `time (s)`.
pub(crate) fn split_unit(heading: &str) -> (&str, &str) {
    let split = heading.strip_suffix([']', ')']).and_then(|rest| rest.rsplit_once(['[', '(']));
    split
        .filter(|(_, unit)| !unit.starts_with(|c: char| c.is_ascii_digit()))
        .map_or((heading, ""), |(name, unit)| (name.trim(), unit.trim()))
}

/// As in `#DIV/0!`, `#NAME?` or `#N/A`, in any language.
fn is_formula_error(cell: &str) -> bool {
    cell.strip_prefix('#').is_some_and(|code| {
        code.starts_with(char::is_uppercase)
            && !code.contains(|c: char| c.is_lowercase() || c.is_whitespace())
            && (code.ends_with(['!', '?']) || code.len() <= 3)
    })
}

fn is_time(heading: &str) -> bool {
    ["time", "t"].iter().any(|name| split_unit(heading).0.eq_ignore_ascii_case(name))
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let row = |record: csv::StringRecord| {
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let start = text.len() - text[start..].trim_start_matches(['\r', '\n']).len();
        let cell = |cell: &str| crate::cells::cell_text(cell.trim().trim_matches('"')).replace('\u{2212}', "-");
        Row {
            cells: record.iter().map(cell).collect(),
            span: start..text[start..].find(['\r', '\n']).map_or(text.len(), |end| start + end),
        }
    };
    reader.into_records().flatten().map(row).filter(|row| row.filled() > 0 && !row.is_comment())
}

impl Sheet {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let bytes = text::read_file(path, limits::TEXT_BYTES).map_err(|error| {
            InputError::about(
                path,
                format!("cannot be read: {error}"),
                "check the path; in a scenario it is relative to the scenario file",
            )
        })?;
        let source = Arc::new(SourceFile { path: path.into(), text: text::decode(&bytes).0.into_owned() });
        Self::parse(&source, Digest::of(&bytes)).map_err(|error| error.within(&source))
    }

    fn parse(source: &Arc<SourceFile>, digest: String) -> Result<Self, InputError> {
        // A comma may be a decimal sign, so it is the separator only if no other gives rows of numbers.
        let separates =
            |&delimiter: &u8| rows(&source.text, delimiter).take(100).any(|row| row.filled() > 1 && row.is_data());
        let delimiter = [b';', b'\t', b'|'].into_iter().find(separates).unwrap_or(b',');
        let mut above: Vec<_> = rows(&source.text, delimiter).collect();
        let rows = above.split_off(above.iter().position(Row::is_data).unwrap_or(above.len()));
        let named = above.iter().position(|row| row.filled() > 1 && row.cells.iter().any(|cell| is_time(cell)));
        let widest = above.iter().map(Row::filled).max().unwrap_or(0);
        let Some(header) =
            named.or(above.iter().position(|row| row.filled() == widest && widest > 1)).filter(|_| !rows.is_empty())
        else {
            return Err(InputError::new(
                "it has no row of column names with rows of numbers below",
                "start with a row such as `time,throttle`, and separate cells with commas, semicolons or tabs",
            ));
        };
        let (units, header) = (&above[header + 1..], above[header].clone());
        let time_column = header
            .cells
            .iter()
            .position(|cell| is_time(cell))
            .or(header.cells.iter().position(|cell| !cell.is_empty()))
            .unwrap_or(0);
        if let Some(row) = units.iter().find(|row| {
            row.cells.iter().any(|cell| cell.replace(',', ".").parse::<f64>().is_ok_and(|value| value != 1.0))
        }) {
            return Err(InputError::new(
                format!("the time `{}` is not a number", row.cell(time_column)),
                "give times in seconds, as plain numbers",
            )
            .at(&row.span));
        }
        let time_units = units
            .iter()
            .map(|row| (row.cell(time_column).trim_matches(['[', ']', '(', ')']), row))
            .chain([(split_unit(header.cell(time_column)).1, &header)]);
        if let Some((unit, row)) =
            time_units.into_iter().find(|(unit, _)| ["ms", "msec", "us", "µs", "ns", "min", "h"].contains(unit))
        {
            return Err(InputError::new(format!("its times are in `{unit}`"), "convert them to seconds").at(&row.span));
        }
        if let Some(row) =
            rows.iter().find(|row| row.cells.iter().skip(header.cells.len()).any(|cell| !cell.is_empty()))
        {
            return Err(InputError::new(
                "this row has more cells than there are column names",
                "with decimal commas, separate the cells with semicolons",
            )
            .at(&row.span));
        }
        let decimal_comma = has_decimal_commas(&rows, delimiter)?;
        let mut sheet =
            Self { source: Arc::clone(source), header, rows, time_column, decimal_comma, times: Vec::new(), digest };
        sheet.times = sheet.values(time_column, |cell| cell.parse().map_err(|_| "a number of seconds".into()))?;
        if let Some(row) = sheet.times.windows(2).position(|pair| pair[1] < pair[0]) {
            return Err(
                InputError::new("the time goes backwards here", "sort the rows by time").at(&sheet.rows[row + 1].span)
            );
        }
        Ok(sheet)
    }

    /// The names of the columns besides time.
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.header
            .cells
            .iter()
            .enumerate()
            .filter(|(column, name)| *column != self.time_column && !name.is_empty())
            .map(|(_, name)| name.as_str())
    }

    /// A column's values. `read` turns a cell into a number, or says what it should be.
    pub fn column(&self, name: &str, read: impl Fn(&str) -> Result<f64, String>) -> Result<Vec<f64>, InputError> {
        let matching = |test: &dyn Fn(&str) -> bool| {
            (0..self.header.cells.len()).filter(|&column| test(self.header.cell(column))).collect::<Vec<_>>()
        };
        let exact = matching(&|heading| heading == name);
        let result = match if exact.is_empty() { matching(&|heading| split_unit(heading).0 == name) } else { exact }[..]
        {
            [column] => self.values(column, read),
            [] => Err(InputError::new(format!("there is no column `{name}`"), words::suggest(name, self.names()))),
            _ => Err(InputError::new(format!("several columns are named `{name}`"), "rename or remove all but one")),
        };
        result.map_err(|error| error.at(&self.header.span).within(&self.source))
    }

    fn values(&self, column: usize, read: impl Fn(&str) -> Result<f64, String>) -> Result<Vec<f64>, InputError> {
        let value = |row: &Row| {
            let cell = row.cell(column);
            let value = if self.decimal_comma { read(&cell.replace(',', ".")) } else { read(cell) };
            value.and_then(|value| if value.is_finite() { Ok(value) } else { Err("a finite number".into()) }).map_err(
                |expected| {
                    let holds = if cell.is_empty() { "is empty".into() } else { format!("holds `{cell}`") };
                    InputError::new(
                        format!("column `{}` {holds} in this row", self.header.cell(column)),
                        format!("it must be {expected}"),
                    )
                    .at(&row.span)
                },
            )
        };
        self.rows.iter().map(value).collect()
    }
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
        let source = Arc::new(SourceFile { path: "in.csv".into(), text: text.into() });
        let sheet = Sheet::parse(&source, String::new()).map_err(|error| error.within(&source).to_string())?;
        let values =
            sheet.column("u", |cell| cell.parse().map_err(|_| "a number".into())).map_err(|error| error.to_string())?;
        Ok((sheet.times, values))
    }

    #[test]
    fn spreadsheet_habits_give_the_same_values() {
        for text in [
            "time,u\n0,1\n0.5,-2.25\n",
            "\"time\", \"u\"\r\n0, 1\r\n\r\n0.5, -2.25",
            "sep=;\ntime;u\n0;1\n0,5;-2,25\n;\n",
            "Test drive, March;;\n\nTime;u;note\ns;m/s;\n0;1;a, b\n0,5;−2,25;\n",
            ",time [s],u [m/s]\n,0,1\n,\"0,5\",\"-2,25\"\n",
            "Zeit\tu\n0\t1\n5e-1\t-2.25\n",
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
            ("0,1\n", "no row of column names"),
        ] {
            assert!(read(text).is_err_and(|error| error.contains(words)), "{text}: {:?}", read(text));
        }
    }
}
