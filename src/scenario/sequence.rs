//! Reads `[graph] sequence`: the graphs of `[graphs]` one after another, each once, several times, or without end.

use std::collections::HashMap;

use super::graph::plain;
use super::modes::{Modes, UsedMode};
use super::switches::Written;
use super::tree::{Node, Span, Table, Value};
use crate::base::error::InputError;
use crate::base::{limits, words};
use crate::graph::Graph;
use crate::problem::Outline;
use crate::simulate::system::{Assignment, Open, Signal, Source};

/// A graph, and with endless repetition the graphs around it.
pub(super) enum Composed {
    Finite(Graph),
    Endless { before: Option<Graph>, round: Box<Graph>, after: Option<Graph> },
}

/// Reads `[graph]`, which is a sequence or a plain graph.
pub(super) fn read(root: &Table, modes: &mut Modes<'_, '_>, written: &mut Written) -> Result<Composed, InputError> {
    match (root.get("graph"), root.section("graph")?.get("sequence"), root.get("graphs")) {
        (Some(node), Some(sequence), _) => {
            node.table()?.allow(&["sequence"]).map_err(|error| {
                error.cured_by("a graph has either a `sequence` or its own edges; move those into [graphs.NAME]")
            })?;
            sequence_of(sequence, root.section("graphs")?, modes, written)
        }
        (_, None, Some(graphs)) => Err(graphs
            .error("there are [graphs], but no sequence uses them", "add [graph] with sequence = [\"NAME\", ...]")),
        (Some(node), ..) => plain(node, modes, written, true).map(Composed::Finite),
        (None, ..) => Ok(Composed::Finite(Graph::single(&modes.only()?))),
    }
}

fn join(first: Option<&Graph>, next: &Graph, place: &Node) -> Result<Graph, InputError> {
    let joined = first.map_or(Ok(next.clone()), |first| first.then(next));
    let joined = joined.map_err(|error| place.error(error.to_string(), "each graph must start in the mode in which the one before it ends; a repeated graph, in which it ends itself"))?;
    if joined.vertices().len() > limits::PATHS {
        return Err(place.error(
            format!("the sequence has more than {} vertices, the limit", limits::PATHS),
            "repeat it less often, or use repeat = \"forever\"",
        ));
    }
    Ok(joined)
}

fn sequence_of(
    sequence: &Node,
    graphs: &Table,
    modes: &mut Modes<'_, '_>,
    written: &mut Written,
) -> Result<Composed, InputError> {
    let mut known: HashMap<&str, Graph> = HashMap::new();
    let (mut so_far, mut endless): (Option<Graph>, Option<(Option<Graph>, Graph)>) = (None, None);
    for item in sequence.list()? {
        let (name, repeat) = match &item.value {
            Value::Table(table) => (
                table
                    .allow(&["graph", "repeat"])?
                    .required("graph", "\"NAME\"")
                    .map_err(|error| error.at(&item.span))?,
                table.get("repeat"),
            ),
            _ => (item, None),
        };
        let (place, name) = (name, name.text()?);
        if !known.contains_key(name) {
            let unknown = || {
                place.error(
                    format!("there is no [graphs.{name}]"),
                    words::suggest(name, graphs.0.iter().map(|entry| entry.key.as_str())),
                )
            };
            known.insert(name, plain(graphs.get(name).ok_or_else(unknown)?, modes, written, false)?);
        }
        let graph = &known[name];
        let is_endless =
            endless.is_some() || repeat.is_some_and(|node| node.text().is_ok_and(|word| word == "forever"));
        if let Some(node) = written.first().filter(|_| is_endless) {
            return Err(node.error(
                "endless repetition cannot take `when` or `set`: it needs the times of a round beforehand",
                "repeat a fixed number of times, or write the round as a cycle in [graph], which runs to the horizon",
            ));
        }
        if let (None, Some((_, round))) = (&so_far, &endless) {
            join(Some(round), graph, item)?;
        }
        match repeat.map(|node| (&node.value, node)) {
            None => so_far = Some(join(so_far.as_ref(), graph, item)?),
            Some((&Value::Integer(times), _)) if (1..=limits::PATH_LENGTH as i128).contains(&times) => {
                for _ in 0..times {
                    so_far = Some(join(so_far.as_ref(), graph, item)?);
                }
            }
            Some((Value::Text(word), node)) if word == "forever" => {
                if endless.is_some() || graph.duration().hi == 0.0 {
                    return Err(node.error(
                        "only one graph of a sequence can repeat forever, and it must take some time",
                        "give it an edge with a dwell, and the others a number of rounds",
                    ));
                }
                join(Some(&join(so_far.as_ref(), graph, item)?), graph, item)?;
                endless = Some((so_far.take(), graph.clone()));
            }
            Some((_, node)) => {
                return Err(node.error(
                    "this is not a number of rounds",
                    format!("give a whole number from 1 to {}, or \"forever\"", limits::PATH_LENGTH),
                ));
            }
        }
    }
    for unused in graphs.0.iter().filter(|entry| !known.contains_key(entry.key.as_str())) {
        modes.reader.warnings.push(format!("the sequence does not name graph `{}`, so it is not verified", unused.key));
    }
    match (endless, so_far) {
        (Some((before, round)), after) => Ok(Composed::Endless { before, round: Box::new(round), after }),
        (None, graph) => graph.map(Composed::Finite).ok_or_else(|| {
            sequence.error(
                "the sequence is empty",
                "list graphs of [graphs], as in sequence = [\"start\", { graph = \"lap\", repeat = 3 }]",
            )
        }),
    }
}

/// One round stands for all only if the state is known, and nothing depends on the time since the start.
pub(super) fn check_endless(
    root: &Table,
    outline: &Outline,
    conditions: &[Span],
    modes: &[UsedMode],
) -> Result<(), InputError> {
    if outline.state.is_empty() {
        let sequence = root.section("graph")?.required("sequence", "[]")?;
        return Err(sequence.error(
            "repeating forever needs the model's whole state",
            "list every state variable in [state], as variable = \"what sets it\"",
        ));
    }
    let mut numbers = outline.initial.iter().chain(outline.modes.iter().flat_map(|mode| &mode.inputs));
    if numbers.any(|own| own.normal.is_some()) || outline.modes.iter().any(|mode| !mode.varying.is_empty()) {
        let message = "endless repetition cannot take inputs that vary, or distributions on values";
        return Err(root
            .section("graph")?
            .required("sequence", "[]")?
            .error(message, "repeat a fixed number of times"));
    }
    let in_requirements = outline
        .statements
        .iter()
        .zip(conditions)
        .filter(|(statement, _)| statement.condition.reads_time() || statement.is_temporal())
        .map(|(_, span)| span);
    let reads_time = |assignment: &Assignment| matches!(&assignment.source, Source::Signal(Signal::Expression(expr)) | Source::Open(Open::Formula(expr)) if expr.reads_time());
    let in_modes = modes
        .iter()
        .flat_map(|mode| mode.values.assignments.iter().zip(&mode.values.spans))
        .filter(|(assignment, _)| reads_time(assignment));
    match in_requirements.chain(in_modes.map(|(_, span)| span)).next() {
        Some(span) => Err(InputError::new(
            "with endless repetition nothing may depend on `time`, or look at other instants",
            "use `t`, the time in the mode, or repeat a fixed number of times",
        )
        .at(span)),
        None => Ok(()),
    }
}
