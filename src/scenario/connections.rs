//! Reads `[connections]`.

use super::models::{Found, Models};
use super::order::{self, Connection, Order};
use super::tree::{Node, Span, Table, Value};
use crate::base::error::InputError;
use crate::fmi::Kind;
use crate::simulate::system::{Connections, Link, Turn};

/// The connections, and the place of each link in the file.
pub(super) fn read(
    table: &Table,
    models: &Models,
    warnings: &mut Vec<String>,
) -> Result<(Connections, Vec<Span>), InputError> {
    let mut connections: Vec<Connection<'_>> = Vec::new();
    let find = |name: &str| {
        let clock = models.lookup(name).filter(|found| found.variable.kind == Kind::Clock);
        clock.map_or_else(|| models.find_number(name), Ok)
    };
    for entry in table.flatten(&|name, inner| inner.get("from").is_some() && models.lookup(name).is_some())? {
        let (source, delay) = match &entry.node.value {
            Value::Table(table) => (
                table.allow(&["from", "delay"])?.required("from", "\"plant.y\"")?,
                table.optional("delay", Node::boolean)?,
            ),
            _ => (&entry.node, None),
        };
        let to = find(&entry.key).map_err(|error| error.at(&entry.key_span))?;
        let from = find(source.text()?).map_err(|error| error.at(&source.span))?;
        let input = &to.port.name;
        if let Some(what) = to.variable.refuses_values().filter(|_| to.variable.is_tunable()) {
            return Err(entry.error(format!("`{input}` is {what}, and cannot be connected"), "remove this connection"));
        }
        if !to.variable.is_tunable() {
            return Err(
                entry.error(format!("`{input}` is not an input"), "write each connection as input = \"output\"")
            );
        }
        if connections.iter().any(|earlier| earlier.to.port.is_same(&to.port)) {
            return Err(entry.error(format!("`{input}` is connected twice"), "remove one connection"));
        }
        for clock in [&from, &to].into_iter().filter(|found| found.variable.kind == Kind::Clock) {
            models.0[clock.port.model].check_event_mode().map_err(|error| error.at(&entry.key_span))?;
        }
        if let Some(mismatch) = mismatch(&from, &to) {
            return Err(source.error(mismatch, "connect variables of matching types"));
        }
        warnings.extend(doubts(&from, &to));
        let turn = if delay == Some(true) { Turn::Delayed } else { Turn::InOrder };
        connections.push(Connection { from, to, turn, span: entry.key_span });
    }
    let Order { running, initial, groups } = order::of(models.0.len(), &mut connections)?;
    let ordered = || running.iter().map(|&index| &connections[index]);
    warnings.extend(ordered().filter(|connection| connection.turn == Turn::Guessed).map(|Connection { from, to, .. }| {
        format!(
            "the connections may form a feed-through loop, since an FMU does not say what `{}` depends on. If there is such a loop, `{}` lags by one step; add `delay = true` there to accept that",
            from.port.name, to.port.name
        )
    }));
    let initial_order = initial.iter().filter_map(|index| running.iter().position(|own| own == index)).collect();
    let spans = ordered().map(|connection| connection.span.clone()).collect();
    Ok((Connections { links: ordered().map(link).collect(), initial_order, groups }, spans))
}

fn link(Connection { from, to, turn, .. }: &Connection<'_>) -> Link {
    let is_readable = from.description.is_readable_in_initialization(from.variable);
    Link {
        from: from.port.clone(),
        to: to.port.clone(),
        turn: *turn,
        items: to.description.items(to.variable).iter().map(|item| item.1).collect(),
        unreadable_start: (!is_readable).then(|| from.description.start(from.element)),
    }
}

/// Why one variable can never feed another. Whole numbers that do not fit are caught as they are passed.
fn mismatch(from: &Found<'_>, to: &Found<'_>) -> Option<String> {
    let (output, input, given, taken) = (&from.port.name, &to.port.name, from.variable.kind, to.variable.kind);
    if (given == Kind::Clock) != (taken == Kind::Clock) {
        return Some(format!("only one of `{output}` and `{input}` is a clock"));
    }
    (given.is_real() && !taken.is_real())
        .then(|| format!("`{output}` is a real number, and `{input}` takes only whole ones"))
}

/// The ways in which a value may not arrive as it left.
fn doubts(from: &Found<'_>, to: &Found<'_>) -> impl Iterator<Item = String> {
    let (output, input) = (&from.port.name, &to.port.name);
    let units = from.variable.unit.as_ref().zip(to.variable.unit.as_ref()).filter(|(given, taken)| given != taken);
    let units = units.map(|(given, taken)| {
        format!("units differ: `{output}` is in {given} and feeds `{input}`, which is in {taken}; the value is not converted")
    });
    let rounds = ((from.variable.kind, to.variable.kind) == (Kind::Float64, Kind::Float32))
        .then(|| format!("`{output}` is a Float64 and feeds the Float32 `{input}`, which keeps only seven digits"));
    let [given, taken] = [from, to].map(|found| found.description.items(found.variable));
    let items = (!given.is_empty() && !taken.is_empty() && given.iter().any(|item| !taken.contains(item)))
        .then(|| format!("`{output}` feeds `{input}`, whose enumeration has other items; they are matched by number"));
    [units, rounds, items].into_iter().flatten()
}
