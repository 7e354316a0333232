//! `comparison.html`: this run's tubes over the baseline's.

use std::io::{self, Write};

use super::chart::{self, Chart, Column, MOST_COLUMNS, Rows};
use super::{HOW_TO_ZOOM, badge, escaped, list};
use crate::report::tube::StoredTubes;
use crate::report::{Change, REPORT, Record};
use crate::scenario::Scenario;

/// Numbers for each of the two tubes: in the page, and in the one plot that the index shows.
const PAGE_NUMBERS: usize = 100_000;
const EXCERPT_NUMBERS: usize = 3_000;

pub(in crate::report) struct Comparison {
    page: Chart,
    excerpt: Chart,
}

fn rows<'a>(tubes: &'a StoredTubes, names: &[&String]) -> Vec<Rows<'a>> {
    let columns: Vec<_> = names.iter().filter_map(|name| tubes.variables.iter().position(|own| own == *name)).collect();
    let rows = |path: &'a crate::report::tube::StoredPath| Rows {
        mode: &path.mode,
        time: path.time[..].into(),
        columns: columns.iter().map(|&column| &path.columns[column][..]).collect(),
    };
    tubes.paths.iter().map(rows).collect()
}

impl Comparison {
    /// The variables that have moved most come first.
    pub fn new(scenario: &Scenario, changes: &[Change], old: &StoredTubes, new: &StoredTubes) -> Self {
        let reach = |tubes, name| {
            rows(tubes, &[name])
                .iter()
                .flat_map(|path| path.columns[0])
                .fold(crate::base::Interval::EMPTY, |hull, row| hull.hull(*row))
        };
        let moved = |name| {
            let (before, now) = (reach(old, name), reach(new, name));
            let shift = ((before.lo - now.lo).abs() + (before.hi - now.hi).abs()) / before.hull(now).width();
            f64::from(changes.iter().any(|change| change.variable.as_ref() == Some(name))) * 10.0
                + if shift.is_finite() { shift } else { 0.0 }
        };
        let mut names: Vec<_> =
            new.variables.iter().filter(|name| old.variables.contains(name)).map(|name| (moved(name), name)).collect();
        names.sort_by(|a, b| b.0.total_cmp(&a.0));
        let chart = |count: usize, numbers: usize| {
            let names: Vec<_> = names.iter().take(count).map(|(_, name)| *name).collect();
            let mut chart = Chart {
                columns: names.iter().map(|name| Column::variable(scenario, name)).collect(),
                ..Chart::default()
            };
            chart.tubes = chart.bands(&rows(new, &names), numbers);
            chart.baseline = chart.bands(&rows(old, &names), numbers);
            chart
        };
        Self { page: chart(MOST_COLUMNS, PAGE_NUMBERS), excerpt: chart(1, EXCERPT_NUMBERS) }
    }

    /// What `comparison.json` holds for the index.
    pub fn excerpt(&self) -> &impl serde::Serialize {
        &self.excerpt
    }

    pub fn page(&self, stream: &mut dyn Write, record: &Record, changes: &[Change]) -> io::Result<()> {
        let found = if changes.is_empty() {
            "<p>Nothing has changed past the tolerances.</p>".into()
        } else {
            list("steps", changes.iter().map(Change::text))
        };
        let plots: String =
            (0..self.page.columns.len()).map(|column| chart::plot(0, column, &serde_json::json!({}))).collect();
        let body = format!(
            "<h1>{} since the baseline</h1><p>{} {} <a href=\"{REPORT}\">Full report</a></p>{found}<h2>This run's tubes over the baseline's</h2>{HOW_TO_ZOOM}{}<div class=\"plots\">{plots}</div>",
            escaped(&record.name),
            badge(&record.verdict.to_string()),
            super::prose(&record.statement),
            chart::legend(0)
        );
        super::page(stream, &format!("{} since the baseline", record.name), &body, std::slice::from_ref(&self.page))
    }
}
