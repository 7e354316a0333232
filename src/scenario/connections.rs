//! Reads `[connections]`, and puts them in an order in which each output is current when it is read.

use super::models::{Found, Models};
use super::tree::{Node, Span, Table, Value};
use crate::error::InputError;
use crate::fmi::Causality;
use crate::simulate::system::Port;

struct Connection<'a> {
    from: Found<'a>,
    to: Found<'a>,
    /// Whether the user lets it pass on its value before the source has its new inputs.
    delay: bool,
    span: Span,
}

impl Connection<'_> {
    /// Whether this one's output depends at once on the input that `other` sets; `None` if its FMU does not say.
    fn feeds_on(&self, other: &Self) -> Option<bool> {
        if self.delay || self.from.port.model != other.to.port.model {
            return Some(false);
        }
        if self.from.variable.causality == Causality::Input {
            return Some(self.from.port.is_same(&other.to.port));
        }
        Some(self.from.description.dependencies.get(&self.from.element.variable)?.contains(&other.to.element.variable))
    }
}

/// `(output, input)`.
type Link = (Port, Port);

/// The links in order, each with its place in the file.
pub(super) fn read(
    table: &Table,
    models: &Models,
    warnings: &mut Vec<String>,
) -> Result<Vec<(Link, Span)>, InputError> {
    let mut connections: Vec<Connection<'_>> = Vec::new();
    for entry in table.flatten(&|name, inner| inner.get("from").is_some() && models.lookup(name).is_some())? {
        let (source, delay) = match &entry.node.value {
            Value::Table(table) => (
                table.allow(&["from", "delay"])?.required("from", "\"plant.y\"")?,
                table.optional("delay", Node::boolean)?,
            ),
            _ => (&entry.node, None),
        };
        let to = models.find_number(&entry.key).map_err(|error| error.at(&entry.key_span))?;
        let from = models.find_number(source.text()?).map_err(|error| error.at(&source.span))?;
        let (input, output) = (&to.port.name, &from.port.name);
        if !to.variable.is_tunable() {
            return Err(
                entry.error(format!("`{input}` is not an input"), "write each connection as input = \"output\"")
            );
        }
        if connections.iter().any(|earlier| earlier.to.port.is_same(&to.port)) {
            return Err(entry.error(format!("`{input}` is connected twice"), "remove one connection"));
        }
        if from.variable.kind.is_real() && !to.variable.kind.is_real() {
            return Err(source.error(
                format!("`{output}` is a real number, and `{input}` takes only whole ones"),
                "connect variables of matching types",
            ));
        }
        if let Some((given, taken)) =
            from.variable.unit.as_ref().zip(to.variable.unit.as_ref()).filter(|(given, taken)| given != taken)
        {
            warnings.push(format!("units differ: `{output}` is in {given} and feeds `{input}`, which is in {taken}; the value is not converted"));
        }
        connections.push(Connection { from, to, delay: delay.unwrap_or(false), span: entry.key_span });
    }
    // Delayed connections read their outputs before any input is set.
    connections.sort_by_key(|connection| !connection.delay);
    let mut ordered = Vec::new();
    while !connections.is_empty() {
        let is_ready = |assumed: bool| {
            connections.iter().position(|this| connections.iter().all(|other| !this.feeds_on(other).unwrap_or(assumed)))
        };
        let next = match (is_ready(true), is_ready(false)) {
            (Some(next), _) => next,
            (None, Some(next)) => {
                let Connection { from, to, .. } = &connections[next];
                warnings.push(format!(
                    "the connections may form a feed-through loop, since an FMU does not say what `{}` depends on. If it depends on an input at once, `{}` lags by one step; add `delay = true` there to accept that",
                    from.port.name, to.port.name
                ));
                next
            }
            (None, None) => return Err(algebraic_loop(&connections)),
        };
        let Connection { from, to, span, .. } = connections.remove(next);
        ordered.push(((from.port, to.port), span));
    }
    Ok(ordered)
}

/// Every one of `connections` waits for another, so following them must come round.
fn algebraic_loop(connections: &[Connection<'_>]) -> InputError {
    let before = |this: usize| {
        connections.iter().position(|other| connections[this].feeds_on(other) == Some(true)).unwrap_or(this)
    };
    let start = (0..connections.len()).fold(0, |this, _| before(this));
    let mut round: Vec<_> =
        std::iter::successors(Some(start), |&this| Some(before(this)).filter(|&next| next != start)).collect();
    round.reverse();
    let mut names: Vec<_> = round
        .iter()
        .flat_map(|&index| [connections[index].from.port.name.as_str(), &connections[index].to.port.name])
        .collect();
    names.push(names[0]);
    names.dedup();
    let Connection { from, to, span, .. } = &connections[start];
    InputError::new(
        format!(
            "the connections form an algebraic loop, in which each output depends at once on the input before it: {}",
            names.join(" -> ")
        ),
        format!(
            "break this feed-through loop with a delay of one step: \"{}\" = {{ from = \"{}\", delay = true }}",
            to.port.name, from.port.name
        ),
    )
    .at(span)
}
