//! `summary.md`, for a comment on a pull request.

use std::io::{self, Write};

use super::Summary;
use super::suite::CAVEAT;

/// Scenarios that get rows, and remarks; and the rows of each. Comments have a size limit, and `index.html` has the rest.
const ROWS: usize = 100;
const REMARKED: usize = 25;
const REQUIREMENTS: usize = 5;

/// Text in which nothing is markup, a link or a mention.
fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            '@' => escaped += "@&#8203;",
            '\\' | '`' | '*' | '[' | ']' | '|' | '~' | '#' | '$' | '!' => escaped.extend(['\\', c]),
            // An underscore inside a word is no emphasis.
            '_' if !escaped.ends_with(char::is_alphanumeric) => escaped += "\\_",
            c if c.is_control() => escaped.push(' '),
            c => escaped.push(c),
        }
    }
    escaped
}

/// A message, whose names stand in backticks, with quotes in their place.
fn quoted(message: &str) -> String {
    escaped(&message.replace('`', "\""))
}

pub(super) fn write(stream: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    writeln!(stream, "## fmureach: {}\n", summary.headline())?;
    let lines = summary.by_urgency();
    for (line, remarks) in
        lines.iter().map(|line| (line, line.remarks())).filter(|(_, remarks)| !remarks.is_empty()).take(REMARKED)
    {
        writeln!(stream, "**{}** ({})\n", escaped(line.name.trim()), line.status_text())?;
        remarks.iter().take(10).try_for_each(|remark| writeln!(stream, "- {}", quoted(remark)))?;
        writeln!(stream)?;
    }
    summary.notes().iter().try_for_each(|note| writeln!(stream, "{}\n", quoted(note)))?;
    writeln!(stream, "| {} |\n|---|---|--:|---|--:|---|", super::table::HEADINGS.join(" | "))?;
    for row in lines.iter().take(ROWS).flat_map(|line| line.rows().into_iter().take(REQUIREMENTS)) {
        writeln!(stream, "| {} |", row.map(|cell| escaped(&cell)).join(" | "))?;
    }
    if lines.len() > ROWS {
        writeln!(stream, "\n{} more are in index.html.", lines.len() - ROWS)?;
    }
    writeln!(stream, "\n{CAVEAT}")
}
