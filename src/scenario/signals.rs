//! Reads `[signals]`.

use super::requirements::Watched;
use super::timing::Timing;
use super::tree::{Table, Value};
use super::values::{ValueReader, expression_error};
use crate::base::error::InputError;
use crate::base::words;
use crate::requirement::{Definition, Expr, Names, Reference, Signals};

/// Each is checked, whether or not it is used. The uncertain numbers follow them.
pub(super) fn read(
    section: &Table,
    reader: &mut ValueReader<'_>,
    timing: &Timing,
    horizon: f64,
) -> Result<Vec<(String, Definition)>, InputError> {
    let (entries, mut definitions) = (section.flatten(&|_, inner| inner.get("csv").is_some())?, Vec::new());
    for entry in &entries {
        let name = &entry.key;
        super::uncertain::check_name(entry, reader.models)?;
        if reader.uncertain.iter().any(|(own, _)| own == name) {
            return Err(entry.error(format!("`{name}` is also an uncertain number"), "choose another name"));
        }
        let definition = match &entry.node.value {
            Value::Table(table) => {
                let checked = |trace| timing.check_trace(&trace, horizon).map(|()| trace);
                let reference = recorded(name, table, reader, horizon)
                    .and_then(checked)
                    .map_err(|error| error.at(&entry.node.span))?;
                Definition::Ready(Expr::Reference(reference.into()))
            }
            Value::Integer(_) | Value::Real(_) => Definition::Ready(Expr::Number(entry.node.number()?)),
            _ => Definition::Text(entry.node.text()?.into()),
        };
        definitions.push((name.clone(), definition));
    }
    definitions.extend(reader.uncertain.iter().cloned());
    let mut unwatched = Watched { models: reader.models, variables: Vec::new() };
    let mut names = Signals::new(&definitions, &mut unwatched);
    if definitions.iter().any(|(name, _)| matches!(names.signal(name), Some(Err(_))))
        && let Some((index, error)) = names.fault
    {
        return Err(expression_error(reader.text, &entries[index].node, error));
    }
    Ok(definitions)
}

fn recorded(name: &str, table: &Table, reader: &mut ValueReader<'_>, horizon: f64) -> Result<Reference, InputError> {
    let is_joined =
        table.allow(&["csv", "column", "table", "between"])?.optional("between", super::ranges::is_joined)?;
    let sheet = reader.sheet(table)?;
    let column = match ValueReader::named_column(sheet, table)?.or(sheet.only_column()) {
        Some(column) => column,
        None => sheet.named(name)?,
    };
    let number = |cell: &str| match cell.to_lowercase().as_str() {
        truth @ ("true" | "false") => Ok(f64::from(truth == "true")),
        _ => cell.parse().ok().filter(|value: &f64| value.is_finite()).ok_or_else(|| "a finite number".to_owned()),
    };
    let (times, values) = (sheet.times.clone(), sheet.values(column, true, number)?);
    let (first, last) = (times[0], times[times.len() - 1]);
    if last < horizon * (1.0 - 1e-6) || first > 1e-6 * horizon {
        let [first, last] = [first, last].map(words::number);
        reader.warnings.push(format!("the trace for `{name}` goes from {first} to {last} s; outside that, up to the horizon, its first and last values hold"));
    }
    Ok(Reference { name: name.into(), times, values, is_joined: is_joined.unwrap_or(true) })
}
