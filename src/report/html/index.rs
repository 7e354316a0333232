//! `index.html`: every scenario of a run, regressions first.

use std::io::{self, Write};
use std::path::Path;

use super::chart::{self, Chart};
use super::{badge, escaped, list, prose};
use crate::report::status::Status;
use crate::report::suite::CAVEAT;
use crate::report::{COMPARISON, COMPARISON_PAGE, Line, REPORT, Summary};

/// Scenarios that get a plot, remarks, and a row. The others' own pages, and `summary.json`, have the rest.
const PLOTTED: usize = 20;
const REMARKED: usize = 300;
const ROWS: usize = 4000;

fn link(line: &Line, file: &str, text: &str) -> String {
    let encode = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"-_.".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    match line.verdict {
        Some(_) => format!(
            "<a href=\"{}/{file}\">{}</a>",
            line.folder().bytes().map(encode).collect::<String>(),
            escaped(text)
        ),
        None => escaped(text),
    }
}

pub(in crate::report) fn index(stream: &mut dyn Write, summary: &Summary, out: &Path) -> io::Result<()> {
    let class = match summary.status {
        Status::AsExpected => "safe",
        Status::Unknown => "unknown",
        _ => "unsafe",
    };
    let mut body =
        format!("<header class=\"{class}\"><h1>{}</h1><p>{}</p></header>", summary.headline(), escaped(CAVEAT));
    let comparison = |line: &Line| {
        Some(out.join(line.folder()).join(COMPARISON))
            .filter(|path| summary.gone.is_some() && line.verdict.is_some() && path.is_file())
    };
    // A report knows nothing of the baseline, so a regression leads to the comparison first.
    let front_page =
        |line: &Line| if line.has_regressed() && comparison(line).is_some() { COMPARISON_PAGE } else { REPORT };
    let mut charts = Vec::new();
    let lines = summary.by_urgency();
    let mut heading = "";
    for (line, remarks) in
        lines.iter().map(|line| (line, line.remarks())).filter(|(_, remarks)| !remarks.is_empty()).take(REMARKED)
    {
        let own = match line.status {
            _ if line.has_regressed() => "Regressions",
            Status::AsExpected => "Other changes",
            _ => "Not as expected",
        };
        if std::mem::replace(&mut heading, own) != own {
            body += &format!("<h2>{own}</h2>");
        }
        body += &format!(
            "<h3>{} {}</h3>{}",
            link(line, front_page(line), &line.name),
            badge(&line.verdict_text()),
            list("steps", remarks.into_iter().take(10))
        );
        let stored = comparison(line)
            .filter(|_| charts.len() < PLOTTED)
            .and_then(|path| serde_json::from_slice::<Chart>(&std::fs::read(path).ok()?).ok());
        if let Some(chart) = stored.filter(|chart| !chart.columns.is_empty() && !chart.tubes.is_empty()) {
            let more = link(line, COMPARISON_PAGE, "Every variable over the baseline's");
            body += &format!(
                "{}{}<p>{more}</p>",
                chart::legend(charts.len()),
                chart::plot(charts.len(), 0, &serde_json::json!({}))
            );
            charts.push(chart);
        }
    }
    body.extend(summary.gone_text().map(|gone| format!("<p>{}</p>", prose(&gone))));
    body += "<h2>All scenarios</h2><div class=\"wide\"><table><tr><th>scenario</th><th>verdict</th><th class=\"number\">least margin</th><th class=\"number\">simulations</th><th>status</th><th></th></tr>";
    for line in lines.iter().take(ROWS) {
        let warnings = (!line.warnings.is_empty()).then(|| crate::base::words::count(line.warnings.len(), "warning"));
        let more: Vec<_> =
            warnings.into_iter().chain(comparison(line).map(|_| link(line, COMPARISON_PAGE, "compare"))).collect();
        let (name, verdict, margin) = (link(line, REPORT, &line.name), badge(&line.verdict_text()), line.margin_text());
        body += &format!(
            "<tr><td>{name}</td><td>{verdict}</td><td class=\"number\">{margin}</td><td class=\"number\">{}</td><td>{}</td><td>{}</td></tr>",
            line.simulations,
            line.status_text(),
            more.join(", ")
        );
    }
    body += "</table></div>";
    if lines.len() > ROWS {
        body += &format!("<p>{} more are in summary.json.</p>", lines.len() - ROWS);
    }
    super::page(stream, &summary.headline(), &body, &charts)
}
