//! Reads the requirements, and collects the variables that runs must record.

use super::models::{Found, Models};
use super::tree::{Node, Span, Table};
use super::values::expression_error;
use crate::base::error::InputError;
use crate::base::words;
use crate::requirement::{Expr, ExprError, Kind, Names, Signals, Statement, parse_condition};

/// The variables that a scenario watches, each once, in the order in which it names them.
pub(super) struct Watched<'a> {
    pub models: &'a Models,
    pub variables: Vec<Found<'a>>,
}

impl Watched<'_> {
    pub fn watch(&mut self, name: &str) -> Result<usize, InputError> {
        if let Some(index) = self.variables.iter().position(|found| found.port.name == name) {
            return Ok(index);
        }
        self.variables.push(self.models.find_number(name)?);
        Ok(self.variables.len() - 1)
    }
}

impl Names for Watched<'_> {
    fn variable(&mut self, name: &str) -> Result<(usize, bool), ExprError> {
        let index = self.watch(name).map_err(|error| ExprError::new(0..0, error.message, error.cure))?;
        Ok((index, self.variables[index].variable.kind == crate::fmi::Kind::Boolean))
    }

    fn item(&self, variable: usize, item: &str) -> Result<f64, ExprError> {
        let found = &self.variables[variable];
        let items = found.description.items(found.variable);
        items.iter().find(|(name, _)| name == item).map(|&(_, value)| value as f64).ok_or_else(|| {
            ExprError::new(
                0..0,
                format!("`{}` has no item '{item}'", found.port.name),
                words::suggest(item, items.iter().map(|(name, _)| name.as_str())),
            )
        })
    }
}

/// The requirements, each with the place of its condition. `modes_named` gives the modes of the
/// graph that a name in a `modes` list stands for.
pub(super) fn read(
    root: &Table,
    text: &str,
    names: &mut dyn Names,
    modes_named: &dyn Fn(&str) -> Result<Vec<String>, InputError>,
) -> Result<Vec<(Statement, Span)>, InputError> {
    let mut statements: Vec<(Statement, Span)> = Vec::new();
    for node in root.optional("requirements", Node::list)?.unwrap_or(&[]) {
        let table = node.table()?.allow(&["name", "always", "never", "holds", "modes"])?;
        let given: Vec<_> = Kind::ALL.into_iter().filter_map(|kind| Some((table.get(kind.word())?, kind))).collect();
        let [(written, kind)] = given[..] else {
            return Err(given.last().map_or(node, |(node, _)| node).error(
                "a requirement has exactly one of `always`, `never` and `holds`",
                "write, for example, always = \"x < 2\"",
            ));
        };
        let condition =
            parse_condition(written.text()?, names).map_err(|error| expression_error(text, written, error))?;
        let unnamed = format!("{} {}", kind.word(), written.text()?);
        let name =
            table.optional("name", Node::text)?.filter(|name| !name.trim().is_empty()).map_or(unnamed, String::from);
        if statements.iter().any(|(earlier, _)| earlier.name == name) {
            return Err(table.get("name").unwrap_or(written).error(
                format!("two requirements are named `{name}`"),
                "give each its own `name`, by which results are compared",
            ));
        }
        let listed = |list: &Node| {
            let modes = list.list()?.iter().map(|mode| modes_named(mode.text()?).map_err(|error| error.at(&mode.span)));
            Ok(modes.collect::<Result<Vec<_>, _>>()?.concat())
        };
        statements.push((
            Statement {
                name,
                written: written.text()?.into(),
                condition,
                kind,
                modes: table.optional("modes", listed)?,
            },
            written.span.clone(),
        ));
    }
    Ok(statements)
}

/// Watches what `observe` lists. Gives the signals that are used, and how many of them, at the front, are observed.
pub(super) fn observe(root: &Table, mut names: Signals<'_>) -> Result<(Vec<(String, Expr)>, usize), InputError> {
    let mut observed = Vec::new();
    for node in root.optional("observe", Node::list)?.unwrap_or(&[]) {
        let (name, fault) = (node.text()?, |error: ExprError| node.error(error.message, error.help));
        match names.signal(name).transpose().map_err(fault)? {
            Some(named) if named.expr.reads_ahead() => {
                return Err(node
                    .error(format!("`{name}` looks ahead in time, so it has no tube"), "observe what it is made of"));
            }
            Some(_) => observed.push(name),
            None => drop(names.variable(name).map_err(fault)?),
        }
    }
    let mut signals: Vec<_> = names.known.into_iter().map(|(name, named)| (name, named.expr)).collect();
    signals.sort_by_key(|(name, _)| observed.iter().position(|own| own == name).unwrap_or(usize::MAX));
    let count = signals.iter().filter(|(name, _)| observed.contains(&name.as_str())).count();
    Ok((signals, count))
}
