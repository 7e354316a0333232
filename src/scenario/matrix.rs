//! `[matrix]`: one scenario file as many named variants.

use super::Document;
use super::tree::{Entry, Node, Table, Value};
use crate::base::error::InputError;
use crate::base::{limits, words};

/// A matrix key that starts with one of these is a place in the file. Any other is a name in `[initial]`.
const PLACES: [&str; 13] = [
    "step",
    "horizon",
    "expect",
    "fmu",
    "interface",
    "tolerance",
    "solver",
    "timeout",
    "fixed_step",
    "models",
    "initial",
    "modes",
    "analysis",
];

/// Every combination of the values in a scenario's matrix; the scenario itself if it has none.
pub(crate) struct Variants {
    document: Document,
    /// Each key, with its values.
    axes: Vec<(Entry, Vec<Node>)>,
}

impl Document {
    pub fn variants(self) -> Result<Variants, InputError> {
        let axes = axes(&self.root).map_err(|error| error.within(&self.source))?;
        Ok(Variants { document: self, axes })
    }

    /// The same scenario with another step or horizon.
    pub fn with_times(mut self, step: Option<f64>, horizon: Option<f64>) -> Self {
        for entry in &mut self.root.0 {
            if let ("step", Some(value), _) | ("horizon", _, Some(value)) = (entry.key.as_str(), step, horizon) {
                entry.node.value = Value::Real(value);
            }
        }
        self
    }
}

fn axes(root: &Table) -> Result<Vec<(Entry, Vec<Node>)>, InputError> {
    let (mut axes, mut count) = (Vec::new(), 1_usize);
    for entry in root.section("matrix")?.flatten(&|_, _| false)? {
        let values = entry.node.list()?.to_vec();
        let labels: std::collections::HashSet<_> = values.iter().map(label).collect();
        if values.is_empty() || labels.len() < values.len() {
            return Err(entry.node.error(
                format!("`{}` needs a list of different values", entry.key),
                "write, for example, [1400, 1900], or [[0, 1], [1, 2]] for ranges",
            ));
        }
        count = count.saturating_mul(values.len());
        if count > limits::VARIANTS {
            return Err(entry.error(
                format!("the matrix has more than {} variants, the limit", limits::VARIANTS),
                "give a range in [initial] in place of many values",
            ));
        }
        axes.push((entry, values));
    }
    Ok(axes)
}

/// The names in `[initial]` that the matrix gives values.
pub(super) fn swept_names(root: &Table) -> Result<Vec<String>, InputError> {
    let name = |(entry, _): (Entry, _)| entry.key.strip_prefix("initial.").unwrap_or(&entry.key).to_owned();
    Ok(axes(root)?.into_iter().map(name).collect())
}

/// A value as a variant's name shows it.
fn label(node: &Node) -> String {
    match &node.value {
        Value::Boolean(truth) => truth.to_string(),
        Value::Integer(whole) => whole.to_string(),
        Value::Real(real) => words::exact(*real),
        Value::Text(text) => text.clone(),
        Value::List(ends) => ends.iter().map(label).collect::<Vec<_>>().join(".."),
        Value::Table(table) => table.0.iter().map(|entry| label(&entry.node)).collect::<Vec<_>>().join("-"),
    }
}

impl Variants {
    pub fn len(&self) -> usize {
        self.axes.iter().map(|(_, values)| values.len()).product()
    }

    /// The last key changes fastest.
    fn choices(&self, mut index: usize) -> Vec<(&Entry, &Node)> {
        let mut choices = Vec::new();
        for (entry, values) in self.axes.iter().rev() {
            choices.insert(0, (entry, &values[index % values.len()]));
            index /= values.len();
        }
        choices
    }

    /// Each key with its value in a variant.
    pub fn labels(&self, index: usize) -> Vec<(String, String)> {
        self.choices(index).iter().map(|(entry, value)| (entry.key.clone(), label(value))).collect()
    }

    /// As in `aeb@ego.mass=1400,horizon=20`.
    pub fn name(&self, index: usize) -> String {
        let parts: Vec<_> = self.labels(index).iter().map(|(key, value)| format!("{key}={value}")).collect();
        if parts.is_empty() {
            self.document.name.clone()
        } else {
            format!("{}@{}", self.document.name, parts.join(","))
        }
    }

    pub fn get(&self, index: usize) -> Result<Document, InputError> {
        let mut document = Document { name: self.name(index), ..self.document.clone() };
        for (entry, value) in self.choices(index) {
            let (first, rest) = entry.key.split_once('.').unwrap_or((&entry.key, ""));
            let place: Vec<_> = match first {
                "uncertain" | "signals" if document.root.section(first).is_ok_and(|own| own.get(rest).is_some()) => {
                    vec![first, rest]
                }
                _ if document.root.section("uncertain").is_ok_and(|own| own.get(&entry.key).is_some()) => {
                    vec!["uncertain", &entry.key]
                }
                "modes" | "models" => [first].into_iter().chain(rest.splitn(2, '.')).collect(),
                _ if PLACES.contains(&first) => entry.key.splitn(2, '.').collect(),
                _ => vec!["initial", &entry.key],
            };
            if first == "modes"
                && (place.len() < 3 || document.root.section("modes").is_ok_and(|modes| modes.get(place[1]).is_none()))
            {
                return Err(entry
                    .error(
                        format!("`{}` names no variable of a mode", entry.key),
                        "write modes.MODE.VARIABLE, with a mode of this scenario",
                    )
                    .within(&document.source));
            }
            replace(&mut document.root, &place, entry, value);
        }
        Ok(document)
    }
}

/// Puts `value` under the keys in `place`, of which the last may be dotted. Errors in it point at `origin`.
fn replace(table: &mut Table, place: &[&str], origin: &Entry, value: &Node) {
    let entry = |key: &str, node| Entry { key: key.into(), key_span: origin.key_span.clone(), node };
    let [first, rest @ ..] = place else { return };
    match table.0.iter_mut().find(|entry| entry.key == *first) {
        Some(Entry { node: Node { value: Value::Table(inner), .. }, .. }) if !rest.is_empty() => {
            replace(inner, rest, origin, value)
        }
        Some(existing) if rest.is_empty() => existing.node = value.clone(),
        // Only a model may be written without its table, as the path of its FMU.
        Some(existing) => {
            let mut inner = Table(vec![entry("fmu", existing.node.clone())]);
            replace(&mut inner, rest, origin, value);
            existing.node.value = Value::Table(inner);
        }
        None if rest.is_empty() => {
            remove_dotted(table, first);
            table.0.push(entry(first, value.clone()));
        }
        None => {
            let mut inner = Table::default();
            replace(&mut inner, rest, origin, value);
            table.0.push(entry(first, Node { span: value.span.clone(), value: Value::Table(inner) }));
        }
    }
}

/// Removes a dotted name, however the file splits it into keys.
pub(super) fn remove_dotted(table: &mut Table, name: &str) {
    table.0.retain_mut(|entry| {
        match (name.strip_prefix(&entry.key).and_then(|rest| rest.strip_prefix('.')), &mut entry.node.value) {
            (Some(rest), Value::Table(inner)) => {
                remove_dotted(inner, rest);
                !inner.0.is_empty()
            }
            _ => entry.key != name,
        }
    });
}
