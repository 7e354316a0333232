//! Writes a scenario again, with some of its ranges narrowed.

use std::path::Path;

use super::tree::{Entry, Node, Table, Value};
use super::{Document, Scenario, Swap, include};
use crate::base::Interval;

/// Calls `visit` with each range that is written in some nodes.
fn ranges(node: &mut Node, visit: &mut dyn FnMut(&mut [Node], Interval)) {
    let range = node.range(|end| end.number().or_else(|_| end.boolean().map(f64::from)));
    match (&mut node.value, range) {
        (Value::List(ends), Ok(range)) => visit(ends, range),
        (Value::List(items), _) => items.iter_mut().for_each(|item| ranges(item, visit)),
        (Value::Table(table), _) => table.0.iter_mut().for_each(|entry| ranges(&mut entry.node, visit)),
        _ => {}
    }
}

fn plain(node: &Node) -> Option<toml::Value> {
    Some(match &node.value {
        Value::Boolean(truth) => (*truth).into(),
        Value::Integer(whole) => i64::try_from(*whole).ok()?.into(),
        Value::Real(real) => (*real).into(),
        Value::Text(text) => text.clone().into(),
        Value::List(items) => items.iter().map(plain).collect::<Option<Vec<_>>>()?.into(),
        Value::Table(table) => table_of(table)?.into(),
    })
}

fn table_of(table: &Table) -> Option<toml::Table> {
    table.0.iter().map(|Entry { key, node, .. }| Some((key.clone(), plain(node)?))).collect()
}

impl Document {
    /// One for each written range that covers `to`, with just that range narrowed. The closest in width come first.
    fn each_narrowed(&self, from: Interval, to: Interval) -> Vec<Self> {
        let mut all = Vec::new();
        for wanted in 0.. {
            let (mut own, mut count, mut misfit) = (self.clone(), 0, None);
            let sections = own
                .root
                .0
                .iter_mut()
                .filter(|own| ["uncertain", "initial", "modes", "graph", "graphs"].contains(&&*own.key));
            for section in sections {
                ranges(&mut section.node, &mut |ends, range| {
                    // A fixed step moves the ends of a dwell a little.
                    let is_like = range.width() > 0.0
                        && range.widened(0.5 * from.width()).covers(from)
                        && !range.meet(to).is_empty();
                    if is_like && count == wanted {
                        for (end, value) in ends.iter_mut().zip([to.lo, to.hi]) {
                            end.value = if end.boolean().is_ok() {
                                Value::Boolean(value != 0.0)
                            } else if value.fract() == 0.0 && value.abs() < 1e15 {
                                Value::Integer(value as i128)
                            } else {
                                Value::Real(value)
                            };
                        }
                        misfit = Some((range.lo - from.lo).abs() + (range.hi - from.hi).abs());
                    }
                    count += usize::from(is_like);
                });
            }
            let Some(misfit) = misfit else { break };
            all.push((misfit, own));
        }
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        all.into_iter().map(|own| own.1).collect()
    }
}

impl Scenario {
    /// The ranges of all that has this name. There may be none, if the horizon now comes first.
    fn ranges_of(&self, name: &str) -> Option<Vec<Interval>> {
        let numbers = self.problem.in_one_box()?.numbers().into_iter().filter(|own| own.is_called(name));
        Some(numbers.flat_map(|own| vec![own.axis.range; own.axes.len()]).collect())
    }

    /// The text of a scenario in which each of some numbers keeps within a range, for use in any folder; and the
    /// names of other numbers that are written in the same place, and so are narrowed too.
    ///
    /// Graphs are composed and modes shared, so where a number is written shows only by loading each candidate.
    pub fn narrowed(&self, parts: &[(&str, Interval, Interval)], swap: Swap<'_>) -> Option<(String, Vec<String>)> {
        let mut document = self.document.clone();
        for &(name, from, to) in parts {
            let outside = |document: &Document| {
                let ranges = Self::load(document, swap).ok()?.ranges_of(name)?;
                Some(ranges.into_iter().filter(|&own| !to.widened(1e-9 * from.width()).covers(own)).count())
            };
            let mut left = outside(&document)?;
            while left > 0 {
                let better = |own: Document| Some((outside(&own).filter(|&own| own < left)?, own));
                (left, document) = document.each_narrowed(from, to).into_iter().find_map(better)?;
            }
        }
        let [old, new] =
            [self, &Self::load(&document, swap).ok()?].map(|own| own.problem.in_one_box().map(|own| own.numbers()));
        let (old, mut others) = (old?, new?);
        others.retain(|own| {
            let is_changed = old.iter().any(|old| old.name == own.name && old.axis.range != own.axis.range);
            is_changed && !parts.iter().any(|(name, ..)| own.is_called(name))
        });
        let folder = std::path::absolute(document.folder().join(Path::new("."))).ok()?;
        document
            .root
            .0
            .iter_mut()
            .try_for_each(|entry| include::relocate(&entry.key.clone(), &mut entry.node, &folder))
            .ok()?;
        let mut table = toml::Table::from_iter([("name".to_owned(), format!("{}_safe", document.name).into())]);
        table.extend(
            table_of(&document.root)?.into_iter().filter(|(key, _)| !["name", "expect", "matrix"].contains(&&**key)),
        );
        if let Some(toml::Value::Table(analysis)) = table.get_mut("analysis") {
            analysis.retain(|key, _| !["baseline", "junit", "shard"].contains(&key));
        }
        Some((toml::to_string(&table).ok()?, others.into_iter().map(|own| own.name).collect()))
    }
}
