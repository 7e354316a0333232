//! `index.html`: every scenario of a run, regressions first.

use std::io::{self, Write};
use std::path::Path;

use super::markup::{self, badge, escaped, legend, link, list};
use super::{comparison, grid};
use crate::base::{Interval, words};
use crate::report::status::Status;
use crate::report::suite::CAVEAT;
use crate::report::trend::Compared;
use crate::report::{COMPARISON_PAGE, Line, REPORT, Summary};

/// Scenarios that get remarks above the table, remarks at all, and rows. Their own pages, and `summary.json`, have the rest.
const LEADING: usize = 4;
const REMARKED: usize = 300;
const ROWS: usize = 4000;

struct Index<'a> {
    summary: &'a Summary,
    out: &'a Path,
}

/// A margin over the nights, the size of a word.
fn sparkline(margins: &[Option<f64>]) -> String {
    let range = Interval::around(margins.iter().flatten().copied());
    if margins.iter().flatten().count() < 2 || !range.width().is_finite() {
        return String::new();
    }
    // A change of less than a fifth does not fill the height.
    let height = range.width().max(0.2 * range.magnitude()).max(f64::MIN_POSITIVE);
    let point = |(night, margin): (usize, &Option<f64>)| {
        let (x, y) = (
            2.0 + 76.0 * night as f64 / (margins.len() - 1) as f64,
            9.0 - 14.0 * ((*margin)? - range.middle()) / height,
        );
        Some(format!("{x:.0},{y:.0} "))
    };
    let points: String = margins.iter().enumerate().filter_map(point).collect();
    format!("<svg class=\"spark\" viewBox=\"0 0 80 18\"><polyline points=\"{points}\"/></svg>")
}

impl Index<'_> {
    fn is_compared(&self, line: &Line) -> bool {
        self.summary.gone.is_some()
            && line.verdict.is_some()
            && self.out.join(line.folder()).join(COMPARISON_PAGE).is_file()
    }

    /// A report knows nothing of the baseline, so a regression leads to the comparison first.
    fn front_page(&self, line: &Line) -> &'static str {
        if line.has_regressed() && self.is_compared(line) { COMPARISON_PAGE } else { REPORT }
    }

    fn remarks(&self, line: &Line, is_plotted: bool) -> String {
        let excerpt =
            (is_plotted && self.is_compared(line)).then(|| Compared::read(&self.out.join(line.folder())).excerpt);
        let plot = excerpt.flatten().map(|own| format!("<div>{}{}</div>", legend(comparison::KEYS), own.figure("")));
        format!(
            "<section class=\"{}\"><div><h3>{} {}</h3>{}</div>{}</section>",
            if plot.is_some() { "plots" } else { "" },
            link(line, self.front_page(line), &line.name),
            match (line.has_regressed(), line.verdict) {
                (true, Some(crate::verify::Verdict::Safe)) => badge("regression"),
                (true, _) => badge("regression") + " " + &badge(&line.verdict_text()),
                (false, _) => badge(&line.verdict_text()),
            },
            list("steps", line.remarks().into_iter().take(10)),
            plot.unwrap_or_default()
        )
    }

    /// One for each requirement, since their margins have units of their own.
    fn rows(&self, line: &Line) -> String {
        let (requirements, has_baseline) = (line.by_urgency(), self.summary.gone.is_some());
        let warnings = (!line.warnings.is_empty()).then(|| words::count(line.warnings.len(), "warning"));
        let compare = self.is_compared(line).then(|| link(line, COMPARISON_PAGE, "compare"));
        let (span, class) = (requirements.len().max(1), if line.status == Status::AsExpected { "" } else { "problem" });
        let lead = format!(
            "<td rowspan=\"{span}\">{}</td><td rowspan=\"{span}\"><span class=\"{class}\">{}</span> <span class=\"note\">{}</span></td>",
            link(line, self.front_page(line), &line.name),
            line.status_text(),
            warnings.into_iter().chain(compare).collect::<Vec<_>>().join(", ")
        );
        let mut rows = requirements.into_iter().map(|own| {
            let before =
                own.before().map_or("–".into(), |margin| escaped(&words::quantity(margin, own.unit.as_deref())));
            let past = format!("<td class=\"number\">{before}</td><td>{}</td>", sparkline(&own.trend));
            format!(
                "<td>{}</td><td>{}</td><td class=\"number{}\">{}</td>{}",
                escaped(&own.name),
                badge(&own.verdict.to_string()),
                if line.has_worse(own) { " problem" } else { "" },
                escaped(&own.margin_text()),
                if has_baseline { &past } else { "" }
            )
        });
        let first =
            rows.next().unwrap_or_else(|| format!("<td colspan=\"{}\"></td>", if has_baseline { 5 } else { 3 }));
        format!("<tr>{lead}{first}</tr>{}", rows.map(|row| format!("<tr>{row}</tr>")).collect::<String>())
    }

    fn body(&self) -> String {
        let (summary, lines) = (self.summary, self.summary.by_urgency());
        let class = match summary.status {
            Status::AsExpected => "safe",
            Status::Unknown => "unknown",
            _ => "unsafe",
        };
        let mut body =
            format!("<header class=\"{class}\"><h1>{}</h1><p>{}</p></header>", summary.headline(), escaped(CAVEAT));
        let remarked: Vec<_> = lines.iter().filter(|line| !line.remarks().is_empty()).take(REMARKED).collect();
        // A sweep's grid says more than its first few variants.
        let leads = |line: &Line| line.status != Status::AsExpected && (line.matrix.is_empty() || line.has_regressed());
        let leading: Vec<&Line> = remarked.iter().filter(|line| leads(line)).take(LEADING).map(|line| **line).collect();
        body.extend(leading.iter().map(|line| self.remarks(line, true)));
        body += &grid::section(&summary.scenarios);
        let past = if summary.gone.is_some() { "<th class=\"number\">baseline</th><th>trend</th>" } else { "" };
        body += &format!(
            "<h2>All scenarios</h2>{}<div class=\"wide\"><table><tr><th>scenario</th><th>status</th><th>requirement</th>\
             <th>verdict</th><th class=\"number\">margin</th>{past}</tr>{}</table></div>",
            list("steps", summary.notes()),
            lines.iter().take(ROWS).map(|line| self.rows(line)).collect::<String>()
        );
        if lines.len() > ROWS {
            body += &format!("<p>{} more are in summary.json.</p>", lines.len() - ROWS);
        }
        let rest = remarked.iter().filter(|line| leading.iter().all(|lead| lead.name != line.name));
        let rest: String = rest.map(|line| self.remarks(line, false)).collect();
        if rest.is_empty() { body } else { format!("{body}<h2>Further findings</h2>{rest}") }
    }
}

pub(in crate::report) fn index(stream: &mut dyn Write, summary: &Summary, out: &Path) -> io::Result<()> {
    let body = Index { summary, out }.body();
    markup::page(stream, &summary.headline(), |_| body.clone())
}
