//! Reads what `[initial]` and the modes set.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::models::{Found, Models};
use super::tree::{Entry, Node, Span, Table, Value as Toml};
use super::{columns, ranges, ticks};
use crate::base::digest::Digest;
use crate::base::error::InputError;
use crate::base::normal::Normal;
use crate::base::{Interval, words};
use crate::fmi::{Kind, Value, Variable};
use crate::problem::Parameter;
use crate::requirement::{Definition, Expr, ExprError, Signals, parse_value};
use crate::simulate::Varying;
use crate::simulate::system::{self, Assignment, Open, Signal, Source, Ticks};
use crate::table::Sheet;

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
    Ranged(Interval, Option<Normal>),
    Following(Signal),
    /// Of uncertain numbers.
    Formula(Expr),
    Varying(Varying),
    /// With the ranges of its scale and its offset.
    Scaled(system::Table, [(Interval, Option<Normal>); 2]),
}

pub(super) struct ValueReader<'a> {
    pub models: &'a Models,
    /// The scenario's folder and text.
    pub folder: &'a Path,
    pub text: &'a str,
    pub step: f64,
    /// What the names of `[uncertain]` stand for.
    pub uncertain: Vec<(String, Definition)>,
    pub sheets: BTreeMap<(PathBuf, Option<String>), Sheet>,
    /// SHA-256 of each file that is read or given to an FMU, by its path as written.
    pub files: BTreeMap<String, String>,
    /// Advice on each string that looks like the path of a file beside the scenario.
    pub loose_paths: Vec<String>,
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
            Setting::Ranged(range, normal) => {
                let discrete = !found.variable.kind.is_real();
                self.parameters.push(Parameter { name: found.port.name.clone(), range, discrete, normal });
                number(self.parameters.len() - 1)
            }
            Setting::Formula(expr) => Source::Open(Open::Formula(expr)),
            // Its choices are added once the graph says how long a visit can last.
            Setting::Varying(shape) => {
                Source::Open(Open::Varying { shape, choices: 0..0, is_real: found.variable.kind.is_real() })
            }
            Setting::Scaled(table, amounts) => {
                for (key, (range, normal)) in ["scale", "offset"].into_iter().zip(amounts) {
                    self.parameters
                        .push(Parameter { normal, ..Parameter::new(&format!("{key} of {}", found.port.name), range) });
                }
                Source::Open(Open::Scaled { table, scale: self.parameters.len() - 2 })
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
    let found = models.for_setting(models.find(name)?);
    match found.variable.refuses_values() {
        Some(what) => Err(InputError::new(
            format!("`{name}` is {what}, and cannot be set"),
            if found.variable.kind == Kind::Clock { "leave it out" } else { "export the model with it as a parameter" },
        )),
        None => Ok(found),
    }
}

/// Applies the structural parameters of `[initial]` that size arrays. That must come before any element is named.
pub(super) fn resize_arrays(table: &Table, models: &mut Models) -> Result<(), InputError> {
    for entry in ValueReader::entries(table, models)? {
        if !models.is_size(&entry.key) {
            continue;
        } else if matches!(entry.node.value, Toml::List(_)) {
            let message = format!("`{}` sizes arrays, so it cannot have a range", entry.key);
            return Err(entry.node.error(message, "give one value, or list several in a [matrix]"));
        }
        let size = value(&models.find(&entry.key)?, &entry.node)?;
        models.resize(&entry.key, &size).map_err(|error| error.at(&entry.node.span))?;
    }
    Ok(())
}

impl<'a> ValueReader<'a> {
    /// The entries of a section by their dotted names.
    pub fn entries(table: &Table, models: &Models) -> Result<Vec<Entry>, InputError> {
        // A mode may leave out the model's name.
        let is_variable = |name: String| {
            models.lookup(&name).is_some()
                || models.0.iter().any(|model| models.lookup(&model.full_name(&name)).is_some())
        };
        table.flatten(&|name, inner| {
            let has = |key: &str| inner.get(key).is_some() && !is_variable(format!("{name}.{key}"));
            inner.get("csv").is_some_and(|node| node.text().is_ok())
                || (is_variable(name.into()) && (has("file") || has("every") || has("range")))
        })
    }

    /// The `uncertain` numbers come first among its parameters.
    pub fn initial(&mut self, table: &Table, uncertain: Vec<Parameter>) -> Result<Values, InputError> {
        let mut values = Values { parameters: uncertain, ..Values::default() };
        for entry in Self::entries(table, self.models)? {
            let found = settable(self.models, &entry.key).map_err(|error| error.at(&entry.key_span))?;
            let setting = match &entry.node.value {
                Toml::Text(_) if found.variable.kind.is_real() => self.formula(&entry.node)?,
                Toml::Table(table)
                    if table.get("every").or(table.get("csv")).is_some() && found.variable.kind != Kind::Clock =>
                {
                    return Err(entry.node.error(
                        "only a mode can give an input that changes in time",
                        "move it into a [modes.NAME] section",
                    ));
                }
                _ => self.constant(&found, &entry.node)?,
            };
            if matches!(&setting, Setting::Following(_))
                || matches!(&setting, Setting::Formula(expr) if Open::Formula(expr.clone()).changes_in_time())
            {
                return Err(entry.node.error(
                    format!("`{}` cannot take this value", entry.key),
                    "give a finite number; only a mode can give an expression of `t` and `time`",
                ));
            }
            values.add(&found, setting, &entry.key_span, Source::Initial)?;
        }
        Ok(values)
    }

    /// Adds what a mode sets. Its names get `prefix` put before them.
    pub fn mode(&mut self, entries: &[Entry], prefix: &str, values: &mut Values) -> Result<(), InputError> {
        let models = self.models;
        // A table can feed a whole array.
        let names = |entry: &Entry| match (format!("{prefix}{}", entry.key), &entry.node.value) {
            (name, Toml::Table(_)) => models.element_names(&name),
            (name, _) => vec![name],
        };
        for (entry, name) in entries.iter().flat_map(|entry| names(entry).into_iter().map(move |name| (entry, name))) {
            let found = settable(models, &name).map_err(|error| error.at(&entry.key_span))?;
            if !found.variable.is_tunable() {
                let tunable = self.models.select(|variable| variable.is_tunable() && variable.takes_start());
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
            if found.variable.kind == Kind::Clock && !matches!(entry.node.value, Toml::Boolean(false)) {
                self.models.0[found.port.model].check_event_mode().map_err(|error| error.at(&entry.key_span))?;
            }
            let setting = match &entry.node.value {
                Toml::Boolean(true) if found.variable.kind == Kind::Clock => {
                    Setting::Following(Signal::Ticks(Ticks::At(vec![0.0])))
                }
                Toml::Table(table) if found.variable.kind == Kind::Clock && table.get("csv").is_none() => {
                    let ticks = ticks::regular(table, self.step).map_err(|error| error.at(&entry.node.span))?;
                    Setting::Following(Signal::Ticks(ticks))
                }
                Toml::Text(_) if found.variable.kind.is_real() => self.formula(&entry.node)?,
                Toml::Table(table) if table.get("every").is_some() => {
                    let shape = ranges::varying(table, found.variable.kind.is_real(), |node| self.range(&found, node));
                    Setting::Varying(shape.map_err(|error| error.at(&entry.node.span))?)
                }
                Toml::Table(table) if table.get("file").or(table.get("range")).is_none() => {
                    self.column(table, &found).map_err(|error| error.at(&entry.node.span))?
                }
                _ => self.constant(&found, &entry.node)?,
            };
            values.add(&found, setting, &entry.key_span, Source::Input)?;
        }
        Ok(())
    }

    /// The file that `{ csv = PATH }` names.
    pub fn sheet(&mut self, table: &Table) -> Result<&Sheet, InputError> {
        let key =
            (table.required("csv", "\"drive.csv\"")?.path()?, table.optional("table", Node::text)?.map(String::from));
        if !self.sheets.contains_key(&key) {
            let sheet = Sheet::read(&self.folder.join(&key.0), key.1.as_deref())?;
            self.files.insert(key.0.to_string_lossy().into(), sheet.digest.clone());
            self.sheets.insert(key.clone(), sheet);
        }
        Ok(&self.sheets[&key])
    }

    pub fn named_column(sheet: &Sheet, table: &Table) -> Result<Option<usize>, InputError> {
        table.optional("column", |node| match node.value {
            Toml::Integer(number) => sheet.numbered(number),
            _ => sheet.named(node.text()?),
        })
    }

    fn column(&mut self, table: &Table, found: &Found<'_>) -> Result<Setting, InputError> {
        let (models, sheet) = (self.models, self.sheet(table.allow(&["csv", "column", "table", "scale", "offset"])?)?);
        let column = Self::named_column(sheet, table)?.map_or_else(|| columns::own(sheet, models, found), Ok)?;
        let amount = |key| table.optional(key, |node| ranges::distributed(node, |node| node.range(Node::number)));
        match (columns::signal(sheet, column, found)?, amount("scale")?, amount("offset")?) {
            (signal, None, None) => Ok(Setting::Following(signal)),
            (Signal::Table(rows), scale, offset) if found.variable.kind.is_real() => {
                Ok(Setting::Scaled(rows, [scale.unwrap_or((1.0.into(), None)), offset.unwrap_or((0.0.into(), None))]))
            }
            _ => Err(InputError::new("only a real variable takes `scale` and `offset`", "remove them")),
        }
    }

    /// An expression of `t`, `time` and uncertain numbers.
    fn formula(&self, node: &Node) -> Result<Setting, InputError> {
        let parsed = parse_value(node.text()?, &mut Signals::new(&self.uncertain, &mut &[][..]));
        match parsed.map_err(|error| expression_error(self.text, node, error))? {
            Expr::Number(value) if value.is_finite() => Ok(Setting::Fixed(Value::Real(value))),
            expr if expr.is_temporal() => Err(node.error(
                "an input cannot look at other instants",
                "write it in terms of `t`, `time` and uncertain numbers",
            )),
            expr if expr.reads_variables() => Ok(Setting::Formula(expr)),
            expr => Ok(Setting::Following(Signal::Expression(expr))),
        }
    }

    /// `{ file = PATH }`: the absolute path, since the FMU runs in a folder of its own.
    fn file(&mut self, found: &Found<'_>, table: &Table, node: &Node) -> Result<Value, InputError> {
        let written = table.allow(&["file"])?.required("file", "\"map.txt\"").map_err(|error| error.at(&node.span))?;
        if found.variable.kind != Kind::String {
            let message = format!("`{}` is not a string, so it cannot hold the path of a file", found.port.name);
            return Err(node.error(message, "in a mode, { csv = FILE } gives it the values of a table"));
        }
        let path = std::path::absolute(self.folder.join(written.path()?)).unwrap_or_default();
        let unreadable = |error: &dyn std::fmt::Display| {
            let message = format!("the file {} cannot be read: {error}", path.display());
            written.error(message, "name one file, relative to the scenario")
        };
        self.files.insert(written.text()?.into(), Digest::of_file(&path).map_err(|error| unreadable(&error))?);
        Ok(Value::Text(path.to_str().ok_or_else(|| unreadable(&"its path is not Unicode"))?.into()))
    }

    /// Notes a string that names a file. With an absolute path the file is an input, and with another it will not be found.
    fn notice_path(&mut self, name: &str, text: &str) {
        if !self.folder.join(text).is_file() {
            return;
        } else if Path::new(text).is_absolute() {
            return self.files.extend(Digest::of_file(text.as_ref()).ok().map(|digest| (text.into(), digest)));
        }
        let advice = format!(
            "the FMU runs in a folder of its own, and needs an absolute path to find `{text}`: write {name} = {{ file = {text:?} }}"
        );
        if !self.loose_paths.contains(&advice) {
            self.warnings.push(advice.clone());
            self.loose_paths.push(advice);
        }
    }

    /// A value, or a range.
    fn constant(&mut self, found: &Found<'_>, node: &Node) -> Result<Setting, InputError> {
        let name = &found.port.name;
        match (&node.value, found.variable.kind) {
            (Toml::Boolean(false), Kind::Clock) => {}
            (_, Kind::Clock) => {
                let cure = "in a mode, write true for a tick on entry, or { every = 0.5 }; false means no ticks";
                return Err(node.error(format!("the clock `{name}` cannot take this value here"), cure));
            }
            (Toml::Table(table), _) if table.get("file").is_some() => {
                return self.file(found, table, node).map(Setting::Fixed);
            }
            (Toml::Text(text), Kind::String) => self.notice_path(name, text),
            _ => {}
        }
        if !matches!(node.value, Toml::List(_)) && !node.table().is_ok_and(|table| table.get("range").is_some()) {
            let value = value(found, node)?;
            value.number().into_iter().for_each(|number| self.check_limits(found, number.into()));
            return Ok(Setting::Fixed(value));
        }
        let (range, normal) = ranges::distributed(node, |node| self.range(found, node))?;
        Ok(Setting::Ranged(range, normal))
    }

    fn range(&mut self, found: &Found<'_>, node: &Node) -> Result<Interval, InputError> {
        let name = &found.port.name;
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
        self.check_limits(found, range);
        Ok(range)
    }

    fn check_limits(&mut self, found: &Found<'_>, range: Interval) {
        let Variable { min, max, .. } = found.variable;
        let allowed = Interval::new(min.unwrap_or(f64::NEG_INFINITY), max.unwrap_or(f64::INFINITY));
        let given =
            if range.width() > 0.0 { format!("range {range}") } else { format!("value {}", words::exact(range.lo)) };
        let warning = format!("the {given} of `{}` goes beyond {allowed}, which its FMU declares", found.port.name);
        if !allowed.covers(range) && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

/// One value of a variable's type.
pub(super) fn value(found: &Found<'_>, node: &Node) -> Result<Value, InputError> {
    let kind = found.variable.kind;
    let text = match &node.value {
        Toml::Text(text) if !kind.is_number() || kind == Kind::Enumeration => Some(text.clone()),
        Toml::Boolean(truth) if kind.is_truth() => Some(truth.to_string()),
        Toml::Integer(whole) if kind.is_number() => Some(whole.to_string()),
        Toml::Real(real) if kind.is_number() => Some(format!("{real:e}")),
        _ => None,
    };
    // No type takes a NUL, so that gets the words for what this one does take.
    found.description.value(found.variable, text.as_deref().unwrap_or("\0")).map_err(|expected| {
        let quotes = if kind.is_number() && kind != Kind::Enumeration && node.text().is_ok() {
            ", without quotes; only a real can be given by an expression"
        } else {
            ""
        };
        node.error(format!("`{}` cannot take this value", found.port.name), format!("give {expected}{quotes}"))
    })
}
