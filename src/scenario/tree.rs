//! A TOML document as a tree that knows where each key and value stands.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::base::error::InputError;
use crate::base::{Interval, words};

pub(super) type Span = Range<usize>;

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub span: Span,
    pub value: Value,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Boolean(bool),
    Integer(i128),
    Real(f64),
    Text(String),
    List(Vec<Node>),
    Table(Table),
}

/// Entries in the order of the file.
#[derive(Clone, Debug, Default)]
pub(super) struct Table(pub Vec<Entry>);

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub key: String,
    pub key_span: Span,
    pub node: Node,
}

pub(super) fn parse(text: &str) -> Result<Table, InputError> {
    let document = DeTable::parse(text).map_err(|error| {
        let span = error.span().unwrap_or(0..0);
        let line = text[..span.start.min(text.len())].rsplit('\n').next().unwrap_or("");
        let rest = text.get(span.start..).and_then(|rest| rest.lines().next()).unwrap_or("");
        let cure = if line.contains('\\') {
            "write paths with forward slashes, or in single quotes: 'models\\plant.fmu'"
        } else if [line, rest].concat().contains(['“', '”', '‘', '’', '\u{a0}', '\u{2212}']) {
            "a word processor has changed this line: use straight quotes, plain spaces and a plain minus"
        } else if error.message().contains("duplicate") {
            "give each key once"
        } else {
            "text goes in quotes, decimals take a point, and a key with unusual characters goes in quotes, as in \"x[1]\""
        };
        InputError::new(format!("this is not valid TOML: {}", error.message()), cure).at(&span)
    })?;
    table(document.into_inner())
}

fn table(entries: DeTable<'_>) -> Result<Table, InputError> {
    let entry = |(key, value): (Spanned<std::borrow::Cow<'_, str>>, _)| {
        Ok(Entry { key_span: key.span(), key: key.into_inner().into(), node: node(value)? })
    };
    let mut entries = entries.into_iter().map(entry).collect::<Result<Vec<_>, InputError>>()?;
    entries.sort_by_key(|entry| entry.key_span.start);
    Ok(Table(entries))
}

fn node(value: Spanned<DeValue<'_>>) -> Result<Node, InputError> {
    let span = value.span();
    let value = match value.into_inner() {
        DeValue::Boolean(truth) => Some(Value::Boolean(truth)),
        DeValue::Integer(whole) => i128::from_str_radix(whole.as_str(), whole.radix()).ok().map(Value::Integer),
        DeValue::Float(real) => real.as_str().parse().ok().filter(|real: &f64| real.is_finite()).map(Value::Real),
        DeValue::String(text) => Some(Value::Text(text.into())),
        DeValue::Array(items) => Some(Value::List(items.into_iter().map(node).collect::<Result<_, _>>()?)),
        DeValue::Table(entries) => Some(Value::Table(table(entries)?)),
        DeValue::Datetime(_) => None,
    };
    let value = value.ok_or_else(|| {
        InputError::new("this is not a finite number", "write a plain number, or put text in quotes").at(&span)
    })?;
    Ok(Node { span, value })
}

impl Node {
    pub fn error(&self, message: impl Into<String>, cure: impl Into<String>) -> InputError {
        InputError::new(message, cure).at(&self.span)
    }

    fn expected(&self, what: &str, example: &str) -> InputError {
        self.error(format!("{what} is expected here"), format!("write it as in {example}"))
    }

    pub fn number(&self) -> Result<f64, InputError> {
        match self.value {
            Value::Integer(whole) => Ok(whole as f64),
            Value::Real(real) => Ok(real),
            _ => Err(self.expected("a number", "2 or 0.5, without quotes")),
        }
    }

    pub fn positive(&self) -> Result<f64, InputError> {
        Some(self.number()?)
            .filter(|&number| number > 0.0)
            .ok_or_else(|| self.error("this must be positive", "give a number above 0"))
    }

    pub fn boolean(&self) -> Result<bool, InputError> {
        if let Value::Boolean(truth) = self.value {
            Ok(truth)
        } else {
            Err(self.expected("true or false", "true, without quotes"))
        }
    }

    pub fn text(&self) -> Result<&str, InputError> {
        if let Value::Text(text) = &self.value { Ok(text) } else { Err(self.expected("text", "\"text\", in quotes")) }
    }

    /// A path as Windows or Unix writes it.
    pub fn path(&self) -> Result<std::path::PathBuf, InputError> {
        let text = self.text()?;
        if text.contains(char::is_control) {
            return Err(self.error(
                "a backslash in this path was read as an escape, such as \\t or \\n",
                "write paths with forward slashes, or in single quotes",
            ));
        }
        Ok(text.replace('\\', "/").into())
    }

    pub fn list(&self) -> Result<&[Self], InputError> {
        if let Value::List(items) = &self.value {
            Ok(items)
        } else {
            Err(self.expected("a list", "[a, b], or as [[sections]] with double brackets"))
        }
    }

    pub fn table(&self) -> Result<&Table, InputError> {
        if let Value::Table(table) = &self.value {
            Ok(table)
        } else {
            Err(self.expected("a table", "{ key = value }, or as a [section]"))
        }
    }

    /// One of a set of words.
    pub fn choice<T: clap::ValueEnum>(&self) -> Result<T, InputError> {
        let text = self.text()?;
        T::from_str(text, true).map_err(|_| {
            let names =
                T::value_variants().iter().filter_map(T::to_possible_value).map(|value| value.get_name().to_owned());
            self.error(format!("`{text}` is not possible here"), format!("choose from {}", words::list(names)))
        })
    }

    /// `[low, high]`, or one value. `end` reads a value.
    pub fn range(&self, end: impl Fn(&Self) -> Result<f64, InputError>) -> Result<Interval, InputError> {
        let Value::List(ends) = &self.value else { return end(self).map(Interval::point) };
        let [lo, hi] = &ends[..] else {
            return Err(self.error(
                "a range has exactly two values",
                "write [low, high], with a point for decimals; set an array's elements one by one, as in \"x[1]\" = 2",
            ));
        };
        let range = Interval::new(end(lo)?, end(hi)?);
        if range.is_empty() {
            return Err(self.error(
                format!("the range {range} is reversed"),
                format!("write the low end first: {}", Interval::new(range.hi, range.lo)),
            ));
        }
        if range.width().is_finite() {
            Ok(range)
        } else {
            Err(self.error("this range is too wide", "give the values that can really occur"))
        }
    }
}

impl Entry {
    pub fn error(&self, message: impl Into<String>, cure: impl Into<String>) -> InputError {
        InputError::new(message, cure).at(&self.key_span)
    }
}

impl Table {
    pub fn get(&self, key: &str) -> Option<&Node> {
        self.0.iter().find(|entry| entry.key == key).map(|entry| &entry.node)
    }

    /// The value of a key, if it is there, as `read` sees it.
    pub fn optional<'a, T>(
        &'a self,
        key: &str,
        read: impl FnOnce(&'a Node) -> Result<T, InputError>,
    ) -> Result<Option<T>, InputError> {
        self.get(key).map(read).transpose()
    }

    pub fn required(&self, key: &str, example: &str) -> Result<&Node, InputError> {
        self.get(key)
            .ok_or_else(|| InputError::new(format!("`{key}` is missing"), format!("add it, as in {key} = {example}")))
    }

    /// A table within this one; empty if there is none.
    pub fn section(&self, key: &str) -> Result<&Self, InputError> {
        static EMPTY: Table = Table(Vec::new());
        Ok(self.optional(key, Node::table)?.unwrap_or(&EMPTY))
    }

    /// Refuses any other key, since a misspelt one would silently change what is verified.
    pub fn allow(&self, keys: &[&str]) -> Result<&Self, InputError> {
        match self.0.iter().find(|entry| !keys.contains(&entry.key.as_str())) {
            Some(entry) => {
                Err(entry
                    .error(format!("unknown key `{}`", entry.key), words::suggest(&entry.key, keys.iter().copied())))
            }
            None => Ok(self),
        }
    }

    /// The entries with dotted names, so that `a.b` and `"a.b"` mean the same. A table is a value of
    /// its own where `is_value` says so.
    pub fn flatten(&self, is_value: &dyn Fn(&str, &Self) -> bool) -> Result<Vec<Entry>, InputError> {
        let mut flat = Vec::new();
        self.flatten_into("", is_value, &mut flat);
        flat.sort_by_key(|entry| entry.key_span.start);
        let mut seen = std::collections::HashSet::new();
        match flat.iter().find(|entry| !seen.insert(&entry.key)) {
            Some(twice) => Err(twice.error(format!("`{}` is given twice", twice.key), "remove one")),
            None => Ok(flat),
        }
    }

    fn flatten_into(&self, prefix: &str, is_value: &dyn Fn(&str, &Self) -> bool, flat: &mut Vec<Entry>) {
        for entry in &self.0 {
            let key = format!("{prefix}{}", entry.key);
            match &entry.node.value {
                Value::Table(inner) if !inner.0.is_empty() && !is_value(&key, inner) => {
                    inner.flatten_into(&format!("{key}."), is_value, flat)
                }
                _ => flat.push(Entry { key, ..entry.clone() }),
            }
        }
    }
}
