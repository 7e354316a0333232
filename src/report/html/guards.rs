//! The graph of a guarded scenario, with the share of runs on each vertex and edge, above a table of its switches.
//!
//! The vertices stand in a column, and each edge is an arc beside it: to the right if it leads down, and else to the left.

use super::markup::escaped;
use crate::base::{Interval, words};
use crate::graph::Graph;
use crate::verify::{Coverage, Usage};

const MOST_VERTICES: usize = 60;
const MOST_EDGES: usize = 150;
const MOST_ROWS: usize = 500;
/// In pixels: a character, a box, the gap below it, the room for each end of an edge, and that between two arcs.
const CHARACTER: f64 = 7.2;
const HEIGHT: f64 = 46.0;
const GAP: f64 = 40.0;
const END: f64 = 16.0;
const LANE: f64 = 78.0;

fn class(usage: Option<&Usage>) -> &'static str {
    if usage.is_some_and(|own| own.runs == 0) { "never" } else { "taken" }
}

/// As short as fits on an arrow.
fn share(usage: Option<&Usage>) -> String {
    usage.map(|own| if own.runs > 0 && own.share == 0.0 { "rare".into() } else { own.text() }).unwrap_or_default()
}

pub(super) fn section(graph: &Graph, coverage: Option<&Coverage>, class_of: &dyn Fn(&str) -> String) -> String {
    let coverage = coverage.filter(|own| own.random_runs > 0);
    let note = coverage.map_or(String::new(), |own| {
        format!(
            " Shares are of {}. What is rare was reached only by the search, and what is dashed by no run at all.",
            words::count(own.random_runs, "random run")
        )
    });
    let fits = graph.vertices().len() <= MOST_VERTICES && graph.edges().len() <= MOST_EDGES;
    format!(
        "<section><h2>The switches</h2><p class=\"note\">An arrow has the number of its row.{note}</p>{}{}</section>",
        if fits { drawing(graph, coverage, class_of) } else { String::new() },
        table(graph, coverage)
    )
}

fn table(graph: &Graph, coverage: Option<&Coverage>) -> String {
    let seconds = |range: Interval| if range.width() == 0.0 { format!("{} s", range.lo) } else { format!("{range} s") };
    let row = |(index, edge): (usize, &crate::graph::Edge)| {
        let when = match &edge.when {
            Some(guard) if edge.dwell.hi > 0.0 => {
                format!("{} after <code>{}</code>", seconds(edge.dwell), escaped(guard))
            }
            Some(guard) => format!("<code>{}</code>", escaped(guard)),
            None => format!("after {}", seconds(edge.dwell)),
        };
        let set: Vec<_> = edge
            .set
            .iter()
            .map(|(name, text)| format!("<code>{}</code>", escaped(&format!("{name} = {text}"))))
            .collect();
        format!(
            "<tr><td class=\"number\">{}</td><td>{}</td><td>{when}</td><td>{}</td><td class=\"number\">{}</td></tr>",
            index + 1,
            escaped(&graph.label(index)),
            set.join("<br>"),
            coverage.map(|own| own.edges[index].text()).unwrap_or_default()
        )
    };
    format!(
        "<div class=\"wide\"><table><tr><th></th><th>edge</th><th>when</th><th>sets</th><th class=\"number\">runs</th></tr>{}</table></div>",
        graph.edges().iter().enumerate().take(MOST_ROWS).map(row).collect::<String>()
    )
}

/// Where an edge runs: on which side, in which lane, and at which place on each of its boxes.
#[derive(Clone, Copy, Default)]
struct Route {
    /// -1 for the left, 1 for the right, and 0 for straight down to the next box.
    side: f64,
    lane: usize,
    ends: [usize; 2],
}

/// Also gives the most ends on one side of a box.
fn routes(graph: &Graph, rows: &[usize]) -> (Vec<Route>, usize) {
    let span = |edge: usize| [graph.edges()[edge].from, graph.edges()[edge].to].map(|vertex| rows[vertex]);
    let (mut routes, mut order) = (vec![Route::default(); graph.edges().len()], Vec::from_iter(0..graph.edges().len()));
    order.sort_by_key(|&edge| span(edge)[0].abs_diff(span(edge)[1]));
    let mut ends = std::collections::HashMap::new();
    for (done, &edge) in order.iter().enumerate() {
        let [from, to] = span(edge);
        if to == from + 1 && order[..done].iter().all(|&other| span(other) != [from, to]) {
            continue;
        }
        let side = if to > from { 1.0 } else { -1.0 };
        let meets = |other: &&usize| {
            let [a, b] = span(**other);
            routes[**other].side == side && a.min(b) <= from.max(to) && from.min(to) <= a.max(b)
        };
        let lane = order[..done].iter().filter(meets).map(|&other| routes[other].lane + 1).max().unwrap_or(0);
        let next = |row: usize| *ends.entry((row, side > 0.0)).and_modify(|count| *count += 1).or_insert(0);
        routes[edge] = Route { side, lane, ends: [from, to].map(next) };
    }
    (routes, ends.into_values().max().map_or(0, |last| last + 1))
}

fn drawing(graph: &Graph, coverage: Option<&Coverage>, class_of: &dyn Fn(&str) -> String) -> String {
    let mut rows = vec![0; graph.vertices().len()];
    graph.order().iter().enumerate().for_each(|(row, &vertex)| rows[vertex] = row);
    let names: Vec<String> = graph.vertices().iter().map(|own| own.name.chars().take(32).collect()).collect();
    let width = names.iter().map(|name| name.chars().count().max(12)).max().unwrap_or(0) as f64 * CHARACTER + 24.0;
    let (routes, most_ends) = routes(graph, &rows);
    let height = HEIGHT.max(END * (most_ends + 1) as f64);
    let lanes =
        |side: f64| routes.iter().filter(|own| own.side == side).map(|own| own.lane + 1).max().unwrap_or(0) as f64;
    let (middle, top) =
        ((lanes(-1.0) + 0.3) * LANE + width / 2.0, |vertex: usize| 2.0 + rows[vertex] as f64 * (height + GAP));
    let (mut lines, mut texts) = (String::new(), String::new());
    for (index, (edge, route)) in graph.edges().iter().zip(&routes).enumerate() {
        let usage = coverage.map(|own| &own.edges[index]);
        let (path, x, y) = if route.side == 0.0 {
            let start = top(edge.from) + height;
            (format!("M{middle} {start}V{}", top(edge.to) - 1.0), middle + 38.0, start + GAP / 2.0)
        } else {
            let [y0, y1] =
                [(edge.from, 0), (edge.to, 1)].map(|(vertex, end)| top(vertex) + END * (route.ends[end] + 1) as f64);
            let near = middle + route.side * (width / 2.0 + 1.0);
            let far = near + route.side * (route.lane as f64 + 0.55) * LANE;
            (format!("M{near} {y0}H{far}V{y1}H{near}"), far, (y0 + y1) / 2.0)
        };
        let thickness = usage.map_or(1.0, |own| 1.0 + 1.5 * own.share);
        lines += &format!("<path class=\"{}\" stroke-width=\"{thickness:.2}\" d=\"{path}\"/>", class(usage));
        let label = usage.map_or(format!("{}", index + 1), |_| format!("{}: {}", index + 1, share(usage)));
        texts += &format!("<text class=\"dwell\" x=\"{x}\" y=\"{}\">{label}</text>", y + 4.0);
    }
    for (vertex, name) in names.iter().enumerate() {
        let (usage, y) = (coverage.map(|own| &own.vertices[vertex]), top(vertex));
        let classes = format!("{} {}", class_of(&graph.vertices()[vertex].mode), class(usage));
        let x = middle - width / 2.0;
        lines +=
            &format!("<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" rx=\"6\" class=\"{classes}\"/>");
        let below = [graph.initial().contains(&vertex).then(|| "start".into()), usage.map(|_| share(usage))];
        texts += &format!(
            "<text class=\"name\" x=\"{middle}\" y=\"{}\">{}</text><text x=\"{middle}\" y=\"{}\">{}</text>",
            y + height / 2.0 - 3.0,
            escaped(name),
            y + height / 2.0 + 13.0,
            below.into_iter().flatten().collect::<Vec<_>>().join(", ")
        );
    }
    let (right, bottom) =
        ((middle + width / 2.0 + (lanes(1.0) + 0.3) * LANE).ceil(), names.len() as f64 * (height + GAP) - GAP + 4.0);
    format!(
        "<div class=\"wide\"><svg class=\"graph\" role=\"img\" aria-label=\"transition graph\" viewBox=\"0 0 {right} {bottom}\" style=\"max-width:{right}px;min-width:{}px\">\
         <marker id=\"head\" viewBox=\"0 0 8 8\" refX=\"8\" refY=\"4\" markerUnits=\"userSpaceOnUse\" markerWidth=\"9\" markerHeight=\"9\" orient=\"auto\"><polygon points=\"0,0 8,4 0,8\"/></marker>{lines}{texts}</svg></div>",
        (0.7 * right).round()
    )
}
