//! The pages: a scenario's report, its comparison with a baseline, and a suite's index. Each is one file
//! that loads nothing from anywhere.

mod chart;
mod comparison;
mod graph;
mod index;
mod scenario;

use std::io::{self, Write};

pub(super) use comparison::Comparison;
pub(super) use index::index;
pub(super) use scenario::report;

const PLOT_LIBRARY: &str = include_str!("../../../vendor/uplot/uPlot.iife.min.js");
const PLOT_LICENCE: &str = include_str!("../../../vendor/uplot/LICENSE");
const PLOT_STYLE: &str = include_str!("../../../vendor/uplot/uPlot.min.css");
/// Longer text is cut, which keeps a page small whatever a scenario holds.
const LONGEST_TEXT: usize = 2000;
const HOW_TO_ZOOM: &str =
    "<p class=\"note\">Point at a plot to read off values. Drag to zoom, and double-click to zoom out.</p>";

/// Text for an element or a quoted attribute.
fn escaped(text: &str) -> String {
    let mut shown: String = crate::base::text::printable(text).chars().take(LONGEST_TEXT).collect();
    shown.extend((shown.chars().count() == LONGEST_TEXT).then_some('…'));
    quick_xml::escape::escape(shown).replace("&apos;", "&#39;")
}

/// A message, with what stands in backticks shown as code.
fn prose(message: &str) -> String {
    let text = escaped(message);
    if text.matches('`').count() % 2 == 1 {
        return text;
    }
    text.split('`')
        .enumerate()
        .map(|(index, part)| if index % 2 == 1 { format!("<code>{part}</code>") } else { part.into() })
        .collect()
}

fn list(class: &str, items: impl IntoIterator<Item = String>) -> String {
    let items: String = items.into_iter().take(100).map(|item| format!("<li>{}</li>", prose(&item))).collect();
    if items.is_empty() { items } else { format!("<ul class=\"{class}\">{items}</ul>") }
}

fn badge(verdict: &str) -> String {
    format!("<span class=\"badge {verdict}\">{verdict}</span>")
}

/// Writes a page around `body`. Its plots refer to `charts` by their index.
fn page(stream: &mut dyn Write, title: &str, body: &str, charts: &[impl serde::Serialize]) -> io::Result<()> {
    let (title, style) = (escaped(title), include_str!("page.css"));
    write!(
        stream,
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:\">\n\
         <link rel=\"icon\" href=\"data:,\"><title>{title}</title>\n<style>{PLOT_STYLE}\n{style}</style></head>\n<body><main>\n{body}\n\
         <footer>fmureach {}</footer></main>\n",
        env!("CARGO_PKG_VERSION")
    )?;
    if !charts.is_empty() {
        // Without a `<`, no name can end the script element.
        let data = serde_json::to_string(charts)?.replace('<', "\\u003c");
        writeln!(stream, "<script type=\"application/json\" id=\"charts\">{data}</script>")?;
        writeln!(
            stream,
            "<script>/* uPlot: {PLOT_LICENCE} */\n{PLOT_LIBRARY}</script>\n<script>{}</script>",
            include_str!("plots.js")
        )?;
    }
    writeln!(stream, "</body></html>")
}
