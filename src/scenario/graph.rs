//! Reads `[graph]`.

use super::modes::Modes;
use super::sequence::{self, Composed};
use super::tree::{Node, Table};
use crate::base::error::InputError;
use crate::base::words;
use crate::graph::{Graph, GraphError};

pub(super) fn read(root: &Table, modes: &mut Modes<'_, '_>) -> Result<Composed, InputError> {
    match (root.get("graph"), root.section("graph")?.get("sequence"), root.get("graphs")) {
        (Some(node), Some(sequence), _) => {
            node.table()?.allow(&["sequence"]).map_err(|error| {
                error.cured_by("a graph has either a `sequence` or its own edges; move those into [graphs.NAME]")
            })?;
            sequence::read(sequence, root.section("graphs")?, modes)
        }
        (_, None, Some(graphs)) => Err(graphs
            .error("there are [graphs], but no sequence uses them", "add [graph] with sequence = [\"NAME\", ...]")),
        (Some(node), ..) => plain(node, modes).map(Composed::Finite),
        (None, ..) => Ok(Composed::Finite(Graph::single(&modes.only()?))),
    }
}

/// A table of `vertices` and `edges`.
pub(super) fn plain(node: &Node, modes: &mut Modes<'_, '_>) -> Result<Graph, InputError> {
    let table = node.table()?.allow(&["vertices", "edges"])?;
    let mut vertices = Vec::new();
    for entry in &table.section("vertices")?.0 {
        vertices.push((entry.key.as_str(), modes.of_vertex(&entry.node)?));
    }
    let listed = table.optional("edges", Node::list)?.unwrap_or(&[]);
    let mut edges = Vec::new();
    for edge in listed {
        let fields = edge.table()?.allow(&["from", "to", "dwell"])?;
        let field = |key, example| fields.required(key, example).map_err(|error| error.at(&edge.span));
        let mut vertex = |key| {
            let (node, name) = (field(key, "\"cruise\"")?, field(key, "\"cruise\"")?.text()?);
            if !vertices.iter().any(|(known, _)| *known == name) {
                if !modes.declared().any(|mode| mode == name) {
                    let known = vertices
                        .iter()
                        .map(|(known, _)| *known)
                        .chain(modes.declared())
                        .collect::<std::collections::BTreeSet<_>>();
                    return Err(
                        node.error(format!("`{name}` is neither a vertex nor a mode"), words::suggest(name, known))
                    );
                }
                vertices.push((name, modes.whole(name)?));
            }
            Ok(name)
        };
        edges.push((vertex("from")?, vertex("to")?, field("dwell", "[1, 2]")?.range(Node::number)?));
    }
    if vertices.is_empty() {
        return Ok(Graph::single(&modes.only()?));
    }
    Graph::new(vertices, edges).map_err(|error| match error {
        GraphError::Cycle { edge, .. } => listed[edge].error(error.to_string(), "a graph must be acyclic: to come back to a mode, go to a new vertex in it, as in vertices = { again = \"MODE\" }"),
        GraphError::Dwell { edge, .. } => listed[edge].error(error.to_string(), "give the seconds spent in `from`, as in dwell = [1, 2]"),
        error => node.error(error.to_string(), "correct the graph"),
    })
}
