//! Draws a transition graph as SVG, from left to right.

use super::markup::escaped;
use crate::graph::Graph;

const MOST_VERTICES: usize = 150;
const MOST_EDGES: usize = 600;
/// In pixels: a character, a line of text, and the gaps between boxes.
const CHARACTER: f64 = 7.2;
const LINE: f64 = 16.0;
const GAP_ACROSS: f64 = 76.0;
const GAP_DOWN: f64 = 26.0;

/// `class_of` gives each mode its colour, as in the plots.
pub(super) fn drawing(graph: &Graph, class_of: &dyn Fn(&str) -> String) -> String {
    let vertices = graph.vertices();
    if vertices.len() > MOST_VERTICES || graph.edges().len() > MOST_EDGES {
        return format!(
            "<p>With {} boxes and {} arrows, the graph is too large to draw.</p>",
            vertices.len(),
            graph.edges().len()
        );
    }
    let label = |vertex: &crate::graph::Vertex| {
        let mode = vertex.mode.split('+').filter(|_| vertex.mode != vertex.name).take(6);
        std::iter::once(vertex.name.as_str())
            .chain(mode)
            .map(|line| line.chars().take(32).collect())
            .collect::<Vec<String>>()
    };
    let labels: Vec<_> = vertices.iter().map(label).collect();
    let width = labels.iter().flatten().map(|line| line.chars().count()).max().unwrap_or(0) as f64 * CHARACTER + 18.0;
    let height = labels.iter().map(Vec::len).max().unwrap_or(0) as f64 * LINE + 14.0;

    // A vertex stands in the column after its latest predecessor, and in its first predecessor's row if that is free.
    let mut places = vec![(0, usize::MAX); vertices.len()];
    let mut taken = std::collections::HashSet::new();
    for &vertex in graph.order() {
        let (column, wanted) = places[vertex];
        let row =
            (if wanted == usize::MAX { 0 } else { wanted }..).find(|&row| taken.insert((column, row))).unwrap_or(0);
        places[vertex] = (column, row);
        graph
            .edges_from(vertex)
            .for_each(|edge| places[edge.to] = (places[edge.to].0.max(column + 1), places[edge.to].1.min(row)));
    }
    let corner = |vertex: usize| {
        (2.0 + places[vertex].0 as f64 * (width + GAP_ACROSS), GAP_DOWN + places[vertex].1 as f64 * (height + GAP_DOWN))
    };

    let mut dwells = std::collections::BTreeMap::<_, Vec<_>>::new();
    graph.edges().iter().for_each(|edge| dwells.entry((edge.from, edge.to)).or_default().push(edge.dwell));
    let (mut lines, mut texts) = (String::new(), String::new());
    for ((from, to), dwells) in dwells {
        let ((x0, y0), (x1, y1)) = (corner(from), corner(to));
        let (x0, y0, y1) = (x0 + width, y0 + height / 2.0, y1 + height / 2.0);
        // An edge that passes columns runs in the gap above its own row, clear of the boxes.
        let is_blocked = (places[from].0 + 1..places[to].0).any(|column| taken.contains(&(column, places[from].1)));
        let lane = if is_blocked { y0 - (height + GAP_DOWN) / 2.0 } else { y0 };
        let (bend, half) = (x1 - GAP_ACROSS, GAP_ACROSS / 2.0);
        let start = if bend > x0 + 1.0 {
            format!("C{0} {y0} {0} {lane} {1} {lane}L{bend} {lane}", x0 + half, x0 + GAP_ACROSS)
        } else {
            String::new()
        };
        lines += &format!("<path d=\"M{x0} {y0}{start}C{0} {lane} {0} {y1} {1} {y1}\"/>", x1 - half, x1 - 1.0);
        let (x, y) =
            if start.is_empty() { (x0 + half, y0 + 0.65 * (y1 - y0)) } else { ((x0 + GAP_ACROSS + bend) / 2.0, lane) };
        for (index, dwell) in dwells.iter().take(3).enumerate() {
            let text = if dwell.width() == 0.0 { dwell.lo.to_string() } else { dwell.to_string() };
            texts += &format!(
                "<text class=\"dwell\" x=\"{x}\" y=\"{}\">{text}</text>",
                y - 5.0 + index as f64 * (LINE + 2.0)
            );
        }
    }
    for (vertex, label) in labels.iter().enumerate() {
        let (x, y) = corner(vertex);
        let class = class_of(&vertices[vertex].mode);
        lines +=
            &format!("<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" rx=\"6\" class=\"{class}\"/>");
        for (index, line) in label.iter().enumerate() {
            let (class, down) = (
                if index == 0 { "name" } else { "mode" },
                (index as f64 - (label.len() - 1) as f64 / 2.0) * LINE + 4.0,
            );
            texts += &format!(
                "<text class=\"{class}\" x=\"{}\" y=\"{}\">{}</text>",
                x + width / 2.0,
                y + height / 2.0 + down,
                escaped(line)
            );
        }
    }
    let (right, bottom) = (0..vertices.len())
        .map(corner)
        .fold((0.0_f64, 0.0_f64), |(right, bottom), (x, y)| (right.max(x + width + 2.0), bottom.max(y + height + 4.0)));
    format!(
        "<div class=\"wide\"><svg class=\"graph\" role=\"img\" aria-label=\"transition graph\" viewBox=\"0 0 {right} {bottom}\" style=\"max-width:{right}px;min-width:{}px\">\
         <marker id=\"head\" viewBox=\"0 0 8 8\" refX=\"8\" refY=\"4\" markerWidth=\"7\" markerHeight=\"7\" orient=\"auto\"><polygon points=\"0,0 8,4 0,8\"/></marker>{lines}{texts}</svg></div>",
        (0.7 * right).round()
    )
}
