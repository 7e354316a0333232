//! Reads the vertices and edges of one graph.

use super::modes::Modes;
use super::switches::Written;
use super::tree::{Node, Table, Value};
use crate::base::Interval;
use crate::base::error::InputError;
use crate::base::normal::Normal;
use crate::base::words;
use crate::graph::{Graph, GraphError, Switch};

/// The vertices so far, each with its mode.
type Vertices<'n> = Vec<(&'n str, String)>;

/// A table of `vertices` and `edges`. Only one that `stands_alone` may name its start, and have cycles.
pub(super) fn plain(
    node: &Node,
    modes: &mut Modes<'_, '_>,
    written: &mut Written,
    stands_alone: bool,
) -> Result<Graph, InputError> {
    let table = node.table()?.allow(&["vertices", "edges", "start"][..2 + usize::from(stands_alone)])?;
    let mut vertices = Vec::new();
    for entry in &table.section("vertices")?.0 {
        vertices.push((entry.key.as_str(), modes.of_vertex(&entry.node)?));
    }
    let listed = table.optional("edges", Node::list)?.unwrap_or(&[]);
    let (mut switches, mut normals) = (Vec::new(), Vec::new());
    for edge in listed {
        let fields = edge.table()?.allow(&["from", "to", "dwell", "when", "delay", "set"])?;
        let [from, to] =
            ["from", "to"].map(|key| fields.required(key, "\"cruise\"").map_err(|error| error.at(&edge.span)));
        let (from, to) = (vertex(from?, &mut vertices, modes)?, vertex(to?, &mut vertices, modes)?);
        let (wait, normal) = wait(edge, fields)?;
        let switch = match fields.get("when") {
            Some(guard) => Switch::when(from, to, written.guard(guard)?).delay(wait),
            None => Switch::after(from, to, wait),
        };
        let resets = written.resets(fields.section("set")?, modes.reader.models)?;
        switches.push(resets.iter().fold(switch, |switch, (name, text)| switch.set(name, text)));
        normals.push(normal);
    }
    let named = match table.get("start") {
        Some(list @ Node { value: Value::List(_), .. }) => list.list()?,
        one => one.map_or(&[][..], std::slice::from_ref),
    };
    let start = named.iter().map(|node| vertex(node, &mut vertices, modes)).collect::<Result<Vec<_>, _>>()?;
    if vertices.is_empty() {
        return Ok(Graph::single(&modes.only()?));
    }
    let graph = match stands_alone {
        true => Graph::with_switches(vertices.clone(), &start, switches),
        false => Graph::without_cycles(vertices.clone(), switches),
    };
    graph.map(|graph| graph.with_normals(normals)).map_err(|error| match error {
        GraphError::Cycle { edge, .. } => listed[edge].error(
            error.to_string(),
            "a graph of a sequence must come to an end. Repeat it, or write all edges in [graph], where cycles run to the horizon",
        ),
        GraphError::Dwell { edge, dwell } if listed[edge].table().is_ok_and(|own| own.get("when").is_some()) => listed[edge].error(
            format!("the delay {dwell} is not a range of times from 0 upwards"),
            "give the seconds from the guard to the switch, as in delay = [0.1, 0.4]",
        ),
        GraphError::Dwell { edge, .. } => listed[edge].error(error.to_string(), "give the seconds spent in `from`, as in dwell = [1, 2]"),
        GraphError::NoStart => node.error(error.to_string(), format!("add start = {:?} to [graph]", vertices[0].0)),
        error => node.error(error.to_string(), "correct the graph"),
    })
}

/// The name of a vertex. That of a mode makes one.
fn vertex<'n>(node: &'n Node, vertices: &mut Vertices<'n>, modes: &mut Modes<'_, '_>) -> Result<&'n str, InputError> {
    let name = node.text()?;
    if !vertices.iter().any(|(known, _)| *known == name) {
        if !modes.declared().any(|mode| mode == name) {
            let known: std::collections::BTreeSet<_> =
                vertices.iter().map(|(known, _)| *known).chain(modes.declared()).collect();
            return Err(node.error(format!("`{name}` is neither a vertex nor a mode"), words::suggest(name, known)));
        }
        vertices.push((name, modes.whole(name)?));
    }
    Ok(name)
}

/// An edge's dwell, or the delay after its guard.
fn wait(edge: &Node, fields: &Table) -> Result<(Interval, Option<Normal>), InputError> {
    match ["when", "dwell", "delay"].map(|key| fields.get(key)) {
        [Some(_), Some(dwell), _] => Err(dwell.error(
            "an edge has either `dwell` or `when`",
            "to wait after the guard, write `delay`; for a time-out, add a second edge with the dwell",
        )),
        [None, _, Some(delay)] => {
            Err(delay
                .error("a `delay` counts from a guard, and this edge has none", "add `when`, or give only a `dwell`"))
        }
        [None, None, None] => Err(edge.error(
            "this edge has neither `dwell` nor `when`",
            "add the seconds spent in `from`, as in dwell = [1, 2], or a guard, as in when = \"x > 2\"",
        )),
        [Some(_), None, None] => Ok((0.0.into(), None)),
        [_, Some(wait), _] | [_, _, Some(wait)] => super::ranges::distributed(wait, |node| node.range(Node::number)),
    }
}
