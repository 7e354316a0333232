//! Reads `[uncertain]`: named numbers that are fixed for an execution.

use super::models::Models;
use super::ranges;
use super::tree::{Entry, Node, Table};
use crate::base::error::InputError;
use crate::problem::{Outline, Parameter};
use crate::requirement::{Definition, Expr, Uncertain, spelled};
use crate::simulate::system::{Open, Source};

/// Refuses a name that an expression could not use.
pub(super) fn check_name(entry: &Entry, models: &Models) -> Result<(), InputError> {
    let name = &entry.key;
    if models.lookup(name).is_some() || spelled(name) != *name || name == "pi" {
        let message =
            format!("`{name}` cannot be defined here: it is a variable or a keyword, or has unusual characters");
        return Err(entry.error(message, "choose another name"));
    }
    Ok(())
}

/// They are the first of an execution's initial values.
pub(super) fn read(section: &Table, models: &Models) -> Result<Vec<Parameter>, InputError> {
    let parameter = |entry: &Entry| {
        check_name(entry, models)?;
        let (range, normal) = ranges::distributed(&entry.node, |node| node.range(Node::number))?;
        Ok(Parameter { normal, ..Parameter::new(&entry.key, range) })
    };
    section.0.iter().map(parameter).collect()
}

/// What their names stand for.
pub(super) fn definitions(numbers: &[Parameter]) -> Vec<(String, Definition)> {
    let define = |(index, Parameter { name, range, .. }): (usize, &Parameter)| {
        (
            name.clone(),
            Definition::Ready(Expr::Uncertain(Box::new(Uncertain { name: name.clone(), index, range: *range }))),
        )
    };
    numbers.iter().enumerate().map(define).collect()
}

/// Warns of each that no value, switch or requirement depends on.
pub(super) fn check_used<'s>(
    section: &Table,
    sources: impl Iterator<Item = &'s Source>,
    outline: &Outline,
    warnings: &mut Vec<String>,
) {
    let formulas: Vec<_> = sources
        .filter_map(|source| if let Source::Open(Open::Formula(expr)) = source { Some(expr) } else { None })
        .collect();
    for (index, entry) in section.0.iter().enumerate() {
        let switches =
            outline.rules.iter().flat_map(|rule| rule.guard.iter().chain(rule.resets.iter().map(|own| &own.value)));
        let mut all =
            formulas.iter().copied().chain(outline.statements.iter().map(|own| &own.condition)).chain(switches);
        if !all.any(|expr| expr.any(&mut |part| matches!(part, Expr::Uncertain(own) if own.index == index))) {
            warnings.push(format!(
                "nothing uses the uncertain number `{0}`; give it to a variable, as in x = \"{0}\"",
                entry.key
            ));
        }
    }
}
