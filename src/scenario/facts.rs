//! All that a scenario says, as flat keys and values that can be listed and compared.

use super::Document;
use super::tree::{Node, Table, Value};
use crate::base::digest::Digest;
use crate::base::words;

/// A longer value is cut, and ends with the start of its hash.
const LONGEST: usize = 400;

impl Document {
    /// As in `initial.v`, `[13, 15]`, in the order of the file. A variant has its own values, and no matrix.
    pub fn facts(&self) -> Vec<(String, String)> {
        let mut facts = Vec::new();
        for entry in self.root.0.iter().filter(|entry| entry.key != "matrix") {
            add(&entry.key, &entry.node, &mut facts);
        }
        facts
    }
}

fn add(key: &str, node: &Node, facts: &mut Vec<(String, String)>) {
    match &node.value {
        Value::Table(table) => table.0.iter().for_each(|own| add(&format!("{key}.{}", own.key), &own.node, facts)),
        Value::List(items) if items.iter().all(|item| item.table().is_ok()) => {
            let mut labels = Vec::new();
            for (table, number) in items.iter().filter_map(|item| item.table().ok()).zip(1..) {
                let own = label(table).filter(|own| !labels.contains(own));
                let rest =
                    table.0.iter().filter(|entry| own.is_none() || !["name", "from", "to"].contains(&&*entry.key));
                let own = own.clone().unwrap_or(number.to_string());
                rest.for_each(|entry| add(&format!("{key}.{own}.{}", entry.key), &entry.node, facts));
                labels.push(own);
            }
        }
        _ => {
            let whole = text(node);
            let cut = whole.char_indices().nth(LONGEST);
            let cut = cut.map(|(end, _)| format!("{}… ({})", &whole[..end], &Digest::of(whole.as_bytes())[..8]));
            facts.push((key.into(), cut.unwrap_or(whole)));
        }
    }
}

/// Requirements and edges are known by their names, so that one more does not shift the others.
fn label(table: &Table) -> Option<String> {
    let field = |key: &str| table.get(key).map(text);
    field("name").or_else(|| Some(format!("{} → {}", field("from")?, field("to")?)))
}

fn text(node: &Node) -> String {
    match &node.value {
        Value::Boolean(truth) => truth.to_string(),
        Value::Integer(whole) => whole.to_string(),
        Value::Real(real) => words::exact(*real),
        Value::Text(text) => text.clone(),
        Value::List(items) => format!("[{}]", items.iter().map(text).collect::<Vec<_>>().join(", ")),
        Value::Table(table) => {
            let entries: Vec<_> = table.0.iter().map(|own| format!("{} = {}", own.key, text(&own.node))).collect();
            format!("{{ {} }}", entries.join(", "))
        }
    }
}
