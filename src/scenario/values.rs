//! Reads what `[initial]` and the modes set.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::models::{Found, Models};
use super::tree::{Entry, Node, Span, Table, Value as Toml};
use crate::error::InputError;
use crate::fmi::{Kind, Value, Variability};
use crate::problem::Parameter;
use crate::requirement::{ExprError, parse_value};
use crate::sheet::Sheet;
use crate::simulate::system::{self, Assignment, Signal, Source};
use crate::words;

/// Assignments, and the ranges of the numbers that they take from an execution.
#[derive(Clone, Default)]
pub(super) struct Values {
    pub assignments: Vec<Assignment>,
    /// Where each assignment's key stands.
    pub spans: Vec<Span>,
    pub parameters: Vec<Parameter>,
}

/// What one key says.
#[derive(Clone)]
pub(super) enum Setting {
    Fixed(Value),
    Ranged(crate::Interval),
    Following(Signal),
}

pub(super) struct ValueReader<'a> {
    pub models: &'a Models,
    /// The scenario's folder and text.
    pub folder: &'a Path,
    pub text: &'a str,
    pub sheets: BTreeMap<PathBuf, Sheet>,
    pub warnings: Vec<String>,
}

impl Values {
    pub fn position(&self, port: &system::Port) -> Option<usize> {
        self.assignments.iter().position(|assignment| assignment.port.is_same(port))
    }

    /// `number` makes the source of the execution's number with a given index.
    pub fn add(
        &mut self,
        found: &Found<'_>,
        setting: Setting,
        span: &Span,
        number: fn(usize) -> Source,
    ) -> Result<(), InputError> {
        if let Some(twin) = self.position(&found.port) {
            let message = format!(
                "`{}` is the same variable as `{}`, which is already set",
                found.port.name, self.assignments[twin].port.name
            );
            return Err(InputError::new(message, "remove one").at(span));
        }
        let source = match setting {
            Setting::Fixed(value) => Source::Value(value),
            Setting::Following(signal) => Source::Signal(signal),
            Setting::Ranged(range) => {
                self.parameters.push(Parameter {
                    name: found.port.name.clone(),
                    range,
                    discrete: !found.variable.kind.is_real(),
                });
                number(self.parameters.len() - 1)
            }
        };
        self.assignments.push(Assignment { port: found.port.clone(), source });
        self.spans.push(span.clone());
        Ok(())
    }
}

/// An error in an expression, at its place in the file if the string there has no escapes.
pub(super) fn expression_error(text: &str, node: &Node, error: ExprError) -> InputError {
    let inner = text.get(node.span.clone()).zip(node.text().ok()).and_then(|(raw, content)| raw.find(content));
    let span = inner.map_or(node.span.clone(), |offset| {
        node.span.start + offset + error.span.start..node.span.start + offset + error.span.end
    });
    InputError::new(error.message, error.help).at(&span)
}

/// A variable that must be able to take a start value.
pub(crate) fn settable<'a>(models: &'a Models, name: &str) -> Result<Found<'a>, InputError> {
    let found = models.find(name)?;
    match found.variable.refuses_values() {
        Some(what) => Err(InputError::new(
            format!("`{name}` is {what}, and cannot be set"),
            "export the model with it as a parameter",
        )),
        None => Ok(found),
    }
}

/// A CSV column as the signal of a variable. Continuous reals are interpolated, and other values held.
pub(crate) fn column_signal(sheet: &Sheet, column: &str, found: &Found<'_>) -> Result<Signal, InputError> {
    let read = |cell: &str| found.description.value(found.variable, cell)?.number().ok_or("a number".into());
    let interpolate = found.variable.kind.is_real() && found.variable.variability == Variability::Continuous;
    Ok(Signal::Table(system::Table { times: sheet.times.clone(), values: sheet.column(column, read)?, interpolate }))
}

impl<'a> ValueReader<'a> {
    /// The entries of a section by their dotted names.
    pub fn entries(table: &Table) -> Result<Vec<Entry>, InputError> {
        table.flatten(&|_, inner| inner.get("csv").is_some_and(|node| node.text().is_ok()))
    }

    pub fn initial(&mut self, table: &Table) -> Result<Values, InputError> {
        let mut values = Values::default();
        for entry in Self::entries(table)? {
            let found = settable(self.models, &entry.key).map_err(|error| error.at(&entry.key_span))?;
            values.add(&found, self.constant(&found, &entry.node)?, &entry.key_span, Source::Initial)?;
        }
        Ok(values)
    }

    /// Adds what a mode sets. Its names get `prefix` put before them.
    pub fn mode(&mut self, entries: &[Entry], prefix: &str, values: &mut Values) -> Result<(), InputError> {
        for entry in entries {
            let found =
                settable(self.models, &format!("{prefix}{}", entry.key)).map_err(|error| error.at(&entry.key_span))?;
            if !found.variable.is_tunable() {
                let tunable = self.models.select(|variable| variable.is_tunable());
                let others = if tunable.is_empty() {
                    "the model has none".into()
                } else {
                    words::list(tunable.iter().map(|found| &found.port.name))
                };
                let cure = format!("set it in [initial], or set an input or tunable parameter: {others}");
                return Err(entry.error(
                    format!("`{}` cannot change during a run, so a mode cannot set it", found.port.name),
                    cure,
                ));
            }
            let setting = match &entry.node.value {
                Toml::Text(text) if found.variable.kind.is_real() => match parse_value(text, &mut &[][..])
                    .map_err(|error| expression_error(self.text, &entry.node, error))?
                {
                    crate::requirement::Expr::Number(value) if value.is_finite() => Setting::Fixed(Value::Real(value)),
                    expr => Setting::Following(Signal::Expression(expr)),
                },
                Toml::Table(table) => {
                    Setting::Following(self.column(table, &found).map_err(|error| error.at(&entry.node.span))?)
                }
                _ => self.constant(&found, &entry.node)?,
            };
            values.add(&found, setting, &entry.key_span, Source::Input)?;
        }
        Ok(())
    }

    fn column(&mut self, table: &Table, found: &Found<'_>) -> Result<Signal, InputError> {
        let path = table.allow(&["csv", "column"])?.required("csv", "\"drive.csv\"")?.path()?;
        if !self.sheets.contains_key(&path) {
            self.sheets.insert(path.clone(), Sheet::read(&self.folder.join(&path))?);
        }
        let sheet = &self.sheets[&path];
        let own_name = if sheet.names().any(|name| name == found.port.name) {
            found.port.name.clone()
        } else {
            found.description.name_of(found.element)
        };
        column_signal(sheet, table.optional("column", Node::text)?.unwrap_or(&own_name), found)
    }

    /// A value, or a range.
    fn constant(&mut self, found: &Found<'_>, node: &Node) -> Result<Setting, InputError> {
        let name = &found.port.name;
        if !matches!(node.value, Toml::List(_)) {
            return value(found, node).map(Setting::Fixed);
        }
        let exact = |end: &Node| {
            value(found, end)?
                .number()
                .filter(|number| found.variable.kind.is_real() || number.abs() < 9e15)
                .ok_or_else(|| end.error(format!("`{name}` cannot have this range"), "give one value"))
        };
        let range = node.range(exact)?;
        let items = found.description.items(found.variable);
        if !items.is_empty()
            && items.iter().filter(|item| range.contains(item.1 as f64)).count() as f64 != range.width() + 1.0
        {
            return Err(node.error(
                format!("the items of `{name}` are not numbered without gaps, so it cannot have this range"),
                "list the items in a [matrix]",
            ));
        }
        let allowed = crate::Interval::new(
            found.variable.min.unwrap_or(f64::NEG_INFINITY),
            found.variable.max.unwrap_or(f64::INFINITY),
        );
        if !allowed.covers(range) {
            self.warnings.push(format!("the range {range} of `{name}` goes beyond {allowed}, which its FMU declares"));
        }
        Ok(Setting::Ranged(range))
    }
}

/// One value of a variable's type.
fn value(found: &Found<'_>, node: &Node) -> Result<Value, InputError> {
    let kind = found.variable.kind;
    let text = match &node.value {
        Toml::Text(text) if !kind.is_number() || kind == Kind::Enumeration => Some(text.clone()),
        Toml::Boolean(truth) if kind == Kind::Boolean => Some(truth.to_string()),
        Toml::Integer(whole) if kind.is_number() => Some(whole.to_string()),
        Toml::Real(real) if kind.is_number() => Some(format!("{real:e}")),
        _ => None,
    };
    // No type takes a NUL, so that gets the words for what this one does take.
    found.description.value(found.variable, text.as_deref().unwrap_or("\0")).map_err(|expected| {
        let quotes = if kind.is_number() && kind != Kind::Enumeration && node.text().is_ok() {
            ", without quotes; only a mode can give an expression"
        } else {
            ""
        };
        node.error(format!("`{}` cannot take this value", found.port.name), format!("give {expected}{quotes}"))
    })
}
