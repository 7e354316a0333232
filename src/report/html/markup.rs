//! What all pages share: text that stays text, headings, legends, and the page around a body.

use std::io::{self, Write};

use crate::report::Line;

/// Longer text is cut, which keeps a page small whatever a scenario holds.
const LONGEST_TEXT: usize = 2000;
/// The points in a curve. A page takes the first of these that keeps it small.
const DETAILS: [usize; 4] = [500, 200, 80, 30];
const SMALL: usize = 900_000;
pub(super) const HOW_TO_ZOOM: &str =
    "<p class=\"note screen\">Point at a plot to read off values. Drag to zoom, and double-click to zoom out.</p>";

/// Text for an element or a quoted attribute.
pub(super) fn escaped(text: &str) -> String {
    let mut shown: String = crate::base::text::printable(text).chars().take(LONGEST_TEXT).collect();
    shown.extend((shown.chars().count() == LONGEST_TEXT).then_some('…'));
    quick_xml::escape::escape(shown).replace("&apos;", "&#39;")
}

/// A message, with what stands in backticks shown as code.
pub(super) fn prose(message: &str) -> String {
    let text = escaped(message);
    if text.matches('`').count() % 2 == 1 {
        return text;
    }
    text.split('`')
        .enumerate()
        .map(|(index, part)| if index % 2 == 1 { format!("<code>{part}</code>") } else { part.into() })
        .collect()
}

pub(super) fn list(class: &str, items: impl IntoIterator<Item = String>) -> String {
    let items: String = items.into_iter().take(100).map(|item| format!("<li>{}</li>", prose(&item))).collect();
    if items.is_empty() { items } else { format!("<ul class=\"{class}\">{items}</ul>") }
}

pub(super) fn badge(verdict: &str) -> String {
    format!("<span class=\"badge {verdict}\">{verdict}</span>")
}

/// A link to a file of a scenario, if it has a result.
pub(super) fn link(line: &Line, file: &str, text: &str) -> String {
    let encode = |byte: u8| match byte {
        b'-' | b'_' | b'.' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let (folder, text) = (line.folder().bytes().map(encode).collect::<String>(), escaped(text));
    if line.verdict.is_some() { format!("<a href=\"{folder}/{file}\">{text}</a>") } else { text }
}

pub(super) fn capitalised(mut text: String) -> String {
    text.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    text
}

/// The top of a page about one scenario, whose name is set apart from what is said of it.
pub(super) fn header(class: &str, finding: &str, name: &str, explanation: &str) -> String {
    let name = escaped(name);
    format!(
        "<header class=\"{class}\"><h1>{finding}: <span class=\"name\">“{name}”</span></h1><p>{explanation}</p></header>"
    )
}

/// Each key is the classes of a layer, and what that shows.
pub(super) fn legend<'a>(keys: impl IntoIterator<Item = (impl AsRef<str>, &'a str)>) -> String {
    let key = |(class, text): (_, &str)| {
        format!("<span><i class=\"{}\"></i>{}</span>", AsRef::<str>::as_ref(&class), escaped(text))
    };
    format!("<div class=\"legend\">{}</div>", keys.into_iter().map(key).collect::<String>())
}

/// Writes a page around what `body` gives for a number of points in a curve.
pub(super) fn page(stream: &mut dyn Write, title: &str, body: impl Fn(usize) -> String) -> io::Result<()> {
    let (title, style, mut text) = (escaped(title), include_str!("page.css"), String::new());
    for detail in DETAILS {
        text = body(detail);
        if text.len() <= SMALL {
            break;
        }
    }
    write!(
        stream,
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:\">\n\
         <link rel=\"icon\" href=\"data:,\"><title>{title}</title>\n<style>{style}</style></head>\n<body><main>\n{text}\n\
         <footer>fmureach {}</footer></main>\n",
        env!("CARGO_PKG_VERSION")
    )?;
    if text.contains("<figure") {
        writeln!(stream, "<script>{}</script>", include_str!("plots.js"))?;
    }
    writeln!(stream, "</body></html>")
}
