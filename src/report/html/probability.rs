//! The page of probabilities: their intervals, and the values at which failures gather.

use std::io::{self, Write};

use super::markup::{self, capitalised, escaped, legend, list, prose};
use super::plot::{Layer, Plot, Shape};
use crate::base::{Interval, words};
use crate::chance::Cause;
use crate::report::probability::{Chance, ProbabilityRecord};

/// The requirements that are shown in full.
const REQUIREMENTS: usize = 40;

fn histogram(cause: &Cause) -> Plot {
    let mut plot = Plot::new("share [%]".into(), &cause.name);
    for (kind, class, name) in [(1, "tube", "all executions"), (0, "failing", "failures")] {
        let steps = cause
            .bins
            .iter()
            .flat_map(|(bin, shares)| [bin.lo, bin.hi].map(|at| (at, Interval::new(0.0, 100.0 * shares[kind]))));
        plot.layers.push(Layer::new(class, Shape::Band(steps.collect())).named(name));
    }
    plot
}

fn row(own: &Chance) -> String {
    let [probability, lo, hi] = own.numbers();
    let probability = if own.is_estimated() { probability } else { "–".into() };
    format!(
        "<tr><td>{}</td><td class=\"number\">{probability}</td><td class=\"number\">{lo}</td><td class=\"number\">{hi}</td></tr>",
        escaped(&own.name)
    )
}

fn section(own: &Chance, detail: usize) -> String {
    let sentence = |text: &str| prose(&capitalised(words::sentence(text)));
    let mut text = format!(
        "<section><h2>{}</h2><p><code>{}</code> It {}.</p>",
        escaped(&own.name),
        escaped(&own.condition),
        own.finding().replace("nothing is known", "was not measured")
    );
    text += &format!("<p class=\"note\">{}</p>{}", sentence(&own.evidence()), list("steps", own.cause_lines()));
    if !own.causes.is_empty() {
        let figures: String =
            own.causes.iter().map(|cause| histogram(cause).drawing(detail.max(200)).figure("")).collect();
        text += &format!(
            "{}<div class=\"plots\">{figures}</div>",
            legend([("tube", "all executions"), ("failing", "failures")])
        );
    }
    text.extend(own.counterexample.iter().map(|walk| {
        format!("<details open><summary>A run that fails</summary>{}</details>", list("steps", walk.lines()))
    }));
    text + "</section>"
}

pub(in crate::report) fn probability(stream: &mut dyn Write, record: &ProbabilityRecord) -> io::Result<()> {
    let (all, title) = (&record.requirements, "How often it fails");
    let class = if record.complete { "neutral" } else { "unknown" };
    markup::page(stream, &format!("{title}: “{}”", record.name), |detail| {
        [
            markup::header(class, title, &record.name, &prose(&record.statement)),
            list("warnings", record.warnings.iter().map(|own| format!("Warning: {own}"))),
            format!(
                "<div class=\"wide\"><table><tr><th>requirement</th><th class=\"number\">probability</th><th class=\"number\">at least</th><th class=\"number\">at most</th></tr>{}</table></div>",
                all.iter().take(500).map(row).collect::<String>()
            ),
            all.iter().take(REQUIREMENTS).map(|own| section(own, detail)).collect(),
        ]
        .concat()
    })
}
