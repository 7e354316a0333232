//! The variants of a matrix as a grid for each requirement.

use super::markup::{escaped, link};
use crate::report::{Line, REPORT};

/// The requirements of a matrix that get a grid.
const REQUIREMENTS: usize = 4;

/// The last key goes across, and the others down.
fn grid(variants: &[&Line], requirement: &str) -> String {
    let Some(((across, _), down)) = variants[0].matrix.split_last() else { return String::new() };
    let (mut rows, mut columns) = (Vec::new(), Vec::new());
    for ((_, column), row) in variants.iter().filter_map(|line| line.matrix.split_last()) {
        rows.extend((!rows.contains(&row)).then_some(row));
        columns.extend((!columns.contains(&column)).then_some(column));
    }
    let cell = |row: &[(String, String)], column: &String| {
        let is_here =
            |line: &&&Line| line.matrix.split_last().is_some_and(|(last, rest)| rest == row && last.1 == *column);
        let Some(line) = variants.iter().find(is_here) else { return "<td></td>".into() };
        let (class, text) = match line.requirements.iter().find(|own| own.name == requirement) {
            Some(own) if line.has_worse(own) => {
                (format!("{} worse", own.verdict), format!("{}, {}: regression", own.verdict, own.margin_text()))
            }
            Some(own) => (own.verdict.to_string(), format!("{}, {}", own.verdict, own.margin_text())),
            None => ("invalid".into(), line.status_text().into()),
        };
        format!("<td class=\"{class}\">{}</td>", link(line, REPORT, &text))
    };
    let heading = |text: &str| format!("<th>{}</th>", escaped(text));
    let keys = down.iter().map(|(key, _)| heading(key));
    let top: String = keys.chain(columns.iter().map(|value| heading(&format!("{across} = {value}")))).collect();
    let row = |row: &&[(String, String)]| {
        let cells = row.iter().map(|(_, value)| heading(value)).chain(columns.iter().map(|column| cell(row, column)));
        format!("<tr>{}</tr>", cells.collect::<String>())
    };
    format!(
        "<div class=\"wide\"><table class=\"grid\"><tr>{top}</tr>{}</table></div>",
        rows.iter().map(row).collect::<String>()
    )
}

/// Those of every file that has a matrix.
pub(super) fn section(lines: &[Line]) -> String {
    let mut variants: Vec<_> = lines.iter().filter(|line| !line.matrix.is_empty()).collect();
    variants.sort_by_key(|line| (&line.file, line.variant));
    let mut text = String::new();
    for variants in variants.chunk_by(|a, b| a.file == b.file) {
        let named =
            variants.iter().find(|line| !line.requirements.is_empty()).map_or(&[][..], |line| &line.requirements);
        let name = variants[0].name.rsplit_once(&format!("@{}=", variants[0].matrix[0].0)).map_or("", |(name, _)| name);
        for requirement in named.iter().take(REQUIREMENTS) {
            let title = format!("<span class=\"name\">“{}”</span>: {}", escaped(name), escaped(&requirement.name));
            text += &format!("<section><h3>{title}</h3>{}</section>", grid(variants, &requirement.name));
        }
    }
    if text.is_empty() {
        text
    } else {
        format!("<h2>Sweeps</h2><p class=\"note\">Each cell has a verdict and the worst margin.</p>{text}")
    }
}
