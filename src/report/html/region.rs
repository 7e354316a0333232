//! The page of a map: its parts in colour, with the requirement that fails in each.

use std::io::{self, Write};

use super::drawing::{Drawing, Ink, Stroke};
use super::markup::{self, capitalised, escaped, legend, list, prose};
use super::plot::titled;
use super::verified;
use crate::base::{Interval, words};
use crate::chart::Part;
use crate::report::region::RegionRecord;

/// The shades that tell failing requirements apart.
const SHADES: usize = 5;

fn stroke<'p>(class: &str, parts: impl IntoIterator<Item = &'p Part>, record: &RegionRecord<'_>) -> Stroke {
    let corners = |part: &Part| {
        let [x, y] = [0, 1]
            .map(|side| part.get(side).map_or(Interval::new(0.0, 1.0), |own| own.widened(half_a_value(record, side))));
        vec![(x.lo, y.lo), (x.hi, y.lo), (x.hi, y.hi), (x.lo, y.hi)]
    };
    Stroke {
        class: class.into(),
        name: None,
        routes: None,
        ink: Ink::Area,
        pieces: parts.into_iter().map(corners).collect(),
    }
}

/// Single values get the room between them.
fn half_a_value(record: &RegionRecord<'_>, side: usize) -> f64 {
    let axis = record.numbers[side].1.axis;
    axis.grid.filter(|_| crate::chart::is_stepped(&axis)).unwrap_or(0.0) / 2.0
}

fn picture(record: &RegionRecord<'_>) -> String {
    let (map, side) = (&record.map, |side: usize| {
        record.numbers.get(side).map(|(_, own)| (own, own.axis.range.widened(half_a_value(record, side))))
    });
    let title = |own: &crate::problem::Number| {
        titled(
            &own.name,
            if own.axis.is_time {
                Some("s")
            } else {
                record.scenario.unit(own.name.split(" in ").next().unwrap_or(""))
            },
        )
    };
    let mut keys = vec![("part safe".to_owned(), "safe".to_owned()), ("part unknown".into(), "unknown".into())];
    let mut strokes = vec![stroke("part unknown", &map.unknown, record), stroke("part safe", &map.safe, record)];
    for requirement in
        (0..record.runs.requirements.len()).filter(|&index| map.failing.iter().any(|own| own.requirement == index))
    {
        let class = format!("part fails{}", (keys.len() - 2) % SHADES);
        strokes.push(stroke(
            &class,
            map.failing.iter().filter(|own| own.requirement == requirement).map(|own| &own.part),
            record,
        ));
        keys.push((class, format!("unsafe: breaks “{}”", record.requirement(requirement))));
    }
    if record.numbers.len() > 1 && map.largest.is_some() {
        strokes.push(stroke("largest", &map.largest, record));
        keys.push(("largest".into(), "the largest safe box".into()));
    }
    let Some((across, x)) = side(0) else { return String::new() };
    let (up, y) =
        side(1).map_or(("any values of the other numbers".into(), Interval::new(0.0, 1.0)), |(own, y)| (title(own), y));
    let figure = Drawing { title: up, across: title(across), x, y, shown: y, strokes }.figure("");
    let class = if record.numbers.len() > 1 { "map" } else { "map line" };
    format!("{}<div class=\"{class}\">{figure}</div>", legend(keys.iter().map(|(class, text)| (class, text.as_str()))))
}

pub(in crate::report) fn region(stream: &mut dyn Write, record: &RegionRecord<'_>) -> io::Result<()> {
    let (runs, headline) = (record.runs, capitalised(record.headline()));
    let sentence = |text: &str| capitalised(words::sentence(text));
    let failure = |(place, walk): (String, Option<crate::report::Walk>)| {
        let steps = walk.map(|own| {
            format!(
                "<details open><summary>A counterexample on its bounds</summary>{}</details>",
                list("steps", own.lines())
            )
        });
        format!("<p>{}</p>{}", prose(&sentence(&place)), steps.unwrap_or_default())
    };
    let section = |title: &str, body: String| if body.is_empty() { body } else { format!("<h2>{title}</h2>{body}") };
    let class = if record.map.largest.is_some() {
        "safe"
    } else if record.map.unknown.is_empty() {
        "unsafe"
    } else {
        "unknown"
    };
    markup::page(stream, &format!("Where it is safe: “{}”", runs.name), |_| {
        let explanation = format!("<b>{}</b> {}", escaped(&words::sentence(&headline)), prose(&record.statement()));
        [
            markup::header(class, "Where it is safe", &runs.name, &explanation),
            list("warnings", runs.warnings.iter().chain(&record.map.warnings).map(|own| format!("Warning: {own}"))),
            section(
                "The map",
                format!("<p class=\"note screen\">Drag to zoom, and double-click to zoom out.</p>{}", picture(record)),
            ),
            section("Unsafe", record.failures().into_iter().map(failure).collect()),
            section(
                "Unknown",
                record.unknowns().iter().map(|own| format!("<p>{}</p>", prose(&sentence(own)))).collect(),
            ),
            verified::section(record.scenario, runs),
        ]
        .concat()
    })
}
