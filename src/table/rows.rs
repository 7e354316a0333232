//! Splits text into rows of cells, and finds the headings and the data among them.

use std::ops::Range;

use crate::base::error::InputError;

/// Units of time as they follow a number or a heading: seconds, and the others.
const SECONDS: [&str; 5] = ["s", "sec", "secs", "second", "seconds"];
pub(super) const OTHER_TIMES: [&str; 13] =
    ["ms", "msec", "us", "µs", "ns", "min", "mins", "h", "hr", "hrs", "d", "day", "days"];

#[derive(Clone)]
pub(super) struct Row {
    pub cells: Vec<String>,
    pub span: Range<usize>,
}

pub(super) struct Layout {
    pub header: Option<Row>,
    /// The rows between the headings and the data.
    pub units: Vec<Row>,
    /// Not empty.
    pub rows: Vec<Row>,
    pub delimiter: u8,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Whether the first cell that is filled holds a time, or was meant to.
    fn is_data(&self) -> bool {
        self.cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_numeric(cell))
    }

    fn is_comment(&self) -> bool {
        self.cell(0).starts_with(['#', '%']) && !is_formula_error(self.cell(0))
    }

    /// The column headed `time`, or else `t`, in any case.
    pub fn time_column(&self) -> Option<usize> {
        let headed = |name: &str| self.cells.iter().position(|cell| split_unit(cell).0.eq_ignore_ascii_case(name));
        headed("time").or_else(|| headed("t")).filter(|_| self.filled() > 1)
    }
}

/// A heading without its unit, and the unit, as in `time [s]` or `time (s)`.
pub(crate) fn split_unit(heading: &str) -> (&str, &str) {
    let split = heading.strip_suffix([']', ')']).and_then(|rest| rest.rsplit_once(['[', '(']));
    split
        .filter(|(_, unit)| !unit.starts_with(|c: char| c.is_ascii_digit()))
        .map_or((heading, ""), |(name, unit)| (name.trim(), unit.trim()))
}

/// The unit that a time column's heading names, as `time [ms]`, `t_ms`, `timeMs` and `time in ms` do.
pub(super) fn time_unit(heading: &str) -> &str {
    let lower = heading.to_lowercase();
    let suffix = ["time", "t"].into_iter().find_map(|name| lower.strip_prefix(name));
    let suffix = suffix.map(|rest| rest.trim_start_matches([' ', '_', '/', '-', '.']).trim_start_matches("in "));
    OTHER_TIMES.into_iter().find(|&unit| suffix == Some(unit)).unwrap_or(split_unit(heading).1)
}

/// A time without the unit that MATLAB writes after it, as in `0.5 sec`, and that unit.
pub(super) fn split_time(cell: &str) -> (&str, &str) {
    let number = cell.trim_end_matches(char::is_alphabetic);
    let unit = &cell[number.len()..];
    if SECONDS.contains(&unit) || OTHER_TIMES.contains(&unit) { (number.trim_end(), unit) } else { (cell, "") }
}

fn is_numeric(cell: &str) -> bool {
    split_time(cell).0.replace(',', ".").parse::<f64>().is_ok() || is_formula_error(cell)
}

/// As in `#DIV/0!`, `#NAME?` or `#N/A`, in any language.
fn is_formula_error(cell: &str) -> bool {
    cell.strip_prefix('#').is_some_and(|code| {
        code.starts_with(char::is_uppercase)
            && !code.contains(|c: char| c.is_lowercase() || c.is_whitespace())
            && (code.ends_with(['!', '?']) || code.len() <= 3)
    })
}

/// Each line, and its place in the text.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (&str, Range<usize>)> {
    text.split(['\r', '\n']).scan(0, |start, line| {
        let span = *start..*start + line.len();
        *start = span.end + 1;
        Some((line, span))
    })
}

fn tidy_cell(cell: &str) -> String {
    crate::table::cell_text(cell.trim().trim_matches('"')).replace('\u{2212}', "-")
}

/// The cells of a line whose columns are separated by any white space. A unit stays with its heading.
fn words(line: &str) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    for word in line.split_whitespace() {
        match cells.last_mut() {
            Some(last) if word.starts_with(['[', '(']) => *last += &format!(" {word}"),
            _ => cells.push(tidy_cell(word)),
        }
    }
    cells
}

/// The rows that are not empty, comments included.
fn split(text: &str, delimiter: u8) -> Box<dyn Iterator<Item = Row> + '_> {
    let is_filled = |row: &Row| row.filled() > 0;
    if delimiter == b' ' {
        return Box::new(lines(text).map(|(line, span)| Row { cells: words(line), span }).filter(is_filled));
    }
    let reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let row = move |record: csv::StringRecord| {
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let start = text.len() - text[start..].trim_start_matches(['\r', '\n']).len();
        Row {
            cells: record.iter().map(tidy_cell).collect(),
            span: start..text[start..].find(['\r', '\n']).map_or(text.len(), |end| start + end),
        }
    };
    Box::new(reader.into_records().flatten().map(row).filter(is_filled))
}

/// A comma may be a decimal sign, and spaces may part an array's elements, so they are the last resort.
fn delimiter(text: &str) -> u8 {
    let separates = |&delimiter: &u8| {
        let is_table =
            |row: Row| (row.filled() > 1 && row.is_data()) || (delimiter != b' ' && row.time_column().is_some());
        split(text, delimiter).filter(|row| !row.is_comment()).take(100).any(is_table)
    };
    [b';', b'\t', b'|', b',', b' '].into_iter().find(separates).unwrap_or(b',')
}

/// NumPy writes its headings as a comment, with whatever separators its user gave.
fn commented_header(text: &str, comments: &[Row], width: usize) -> Option<Row> {
    let header = |comment: &Row| {
        let line = text[comment.span.clone()].trim_start().trim_start_matches(['#', '%']);
        let by_sign = line.split([',', ';', '\t', '|']).map(tidy_cell).collect();
        let cells = [by_sign, words(line)].into_iter().find(|cells: &Vec<String>| cells.len() == width)?;
        Some(Row { cells, span: comment.span.clone() }).filter(|row| !row.is_data())
    };
    let fitting: Vec<_> = comments.iter().filter_map(header).collect();
    fitting.iter().rfind(|row| row.time_column().is_some()).or(fitting.last()).cloned()
}

pub(super) fn layout(text: &str) -> Result<Layout, InputError> {
    let delimiter = delimiter(text);
    let (mut comments, mut above): (Vec<_>, Vec<_>) = split(text, delimiter).partition(Row::is_comment);
    let named = above.iter().take_while(|row| !row.is_data()).position(|row| row.time_column().is_some());
    let time_column = named.and_then(|header| above[header].time_column());
    let is_data = |row: &Row| row.is_data() || time_column.is_some_and(|column| is_numeric(row.cell(column)));
    let start = named.unwrap_or(0);
    let rows = above.split_off(above[start..].iter().position(is_data).map_or(above.len(), |first| start + first));
    let widest = above.iter().map(Row::filled).max().unwrap_or(0);
    let header = named.or(above.iter().position(|row| row.filled() == widest && widest > 1));
    let units = header.map_or(Vec::new(), |header| above.split_off(header + 1));
    let header = header.and_then(|_| above.pop());

    let is_mistyped = |row: &&Row| {
        let is_value = |cell: &String| cell.replace(',', ".").parse::<f64>().is_ok_and(|value| value != 1.0);
        row.cells.iter().any(is_value)
            || (rows.is_empty() && row.cell(time_column.unwrap_or(0)).contains(char::is_numeric))
    };
    if let Some(row) = units.iter().find(is_mistyped) {
        let message = format!("the time `{}` is not a number", row.cell(time_column.unwrap_or(0)));
        return Err(InputError::new(message, "give times in seconds, as plain numbers").at(&row.span));
    }
    let Some(first) = rows.first().filter(|first| header.is_some() || first.filled() > 1) else {
        return Err(InputError::new(
            "it has no row of column names with rows of numbers below",
            "start with a row such as `time,throttle`, and separate cells with commas, semicolons, tabs or spaces",
        ));
    };
    comments.retain(|comment| comment.span.start < first.span.start);
    let header = header.or_else(|| commented_header(text, &comments, first.cells.len()));
    Ok(Layout { header, units, rows, delimiter })
}
