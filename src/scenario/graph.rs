//! Reads the vertices and edges of one graph.

use super::modes::Modes;
use super::tree::Node;
use crate::base::error::InputError;
use crate::base::words;
use crate::graph::{Graph, GraphError};

/// A table of `vertices` and `edges`.
pub(super) fn plain(node: &Node, modes: &mut Modes<'_, '_>) -> Result<Graph, InputError> {
    let table = node.table()?.allow(&["vertices", "edges"])?;
    let mut vertices = Vec::new();
    for entry in &table.section("vertices")?.0 {
        vertices.push((entry.key.as_str(), modes.of_vertex(&entry.node)?));
    }
    let listed = table.optional("edges", Node::list)?.unwrap_or(&[]);
    let (mut edges, mut normals) = (Vec::new(), Vec::new());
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
        let (from, to) = (vertex("from")?, vertex("to")?);
        let (dwell, normal) = super::ranges::distributed(field("dwell", "[1, 2]")?, |node| node.range(Node::number))?;
        edges.push((from, to, dwell));
        normals.push(normal);
    }
    if vertices.is_empty() {
        return Ok(Graph::single(&modes.only()?));
    }
    Graph::new(vertices, edges).map(|graph| graph.with_normals(normals)).map_err(|error| match error {
        GraphError::Cycle { edge, .. } => listed[edge].error(error.to_string(), "a graph must be acyclic: to come back to a mode, go to a new vertex in it, as in vertices = { again = \"MODE\" }"),
        GraphError::Dwell { edge, .. } => listed[edge].error(error.to_string(), "give the seconds spent in `from`, as in dwell = [1, 2]"),
        error => node.error(error.to_string(), "correct the graph"),
    })
}
