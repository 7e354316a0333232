//! The numbers behind a page's plots, thinned so that the page stays small however long the run.

use serde::{Deserialize, Serialize};

use crate::base::Interval;
use crate::scenario::Scenario;

/// Quantities and paths that are plotted. `tube.csv` has them all.
pub(super) const MOST_COLUMNS: usize = 48;
pub(super) const MOST_PATHS: usize = 200;
/// No plot has more pixels than this across.
const MOST_POINTS: usize = 1000;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Chart {
    pub columns: Vec<Column>,
    pub modes: Vec<String>,
    pub horizon: f64,
    pub tubes: Vec<Band>,
    pub baseline: Vec<Band>,
    pub runs: Vec<Curve>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Column {
    pub name: String,
    pub unit: Option<String>,
    /// The model of a variable, if there are several; `None` also for a compared expression.
    pub model: Option<String>,
    pub is_variable: bool,
}

/// One path's tube as boxes. Each list of bounds is `lo, hi, lo, hi, ...`, with `None` for no bound.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Band {
    pub mode: usize,
    pub time: Vec<Option<f64>>,
    pub bounds: Vec<Vec<Option<f64>>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Curve {
    /// For a counterexample: the requirement that it breaks, and when.
    pub breaks: Option<(String, f64)>,
    pub time: Vec<f64>,
    pub values: Vec<Vec<f64>>,
}

/// One path's rows in full, of the columns that are plotted.
pub(super) struct Rows<'a> {
    pub mode: &'a str,
    pub time: std::borrow::Cow<'a, [Interval]>,
    pub columns: Vec<&'a [Interval]>,
}

impl Column {
    pub fn variable(scenario: &Scenario, name: &str) -> Self {
        let model = scenario
            .models
            .lookup(name)
            .map(|found| scenario.models.0[found.port.model].name.clone())
            .filter(|model| !model.is_empty());
        Self { name: name.into(), unit: scenario.unit(name).map(String::from), model, is_variable: true }
    }
}

/// A power of ten that keeps five digits of the values' spread, which is more than a plot shows.
fn scale(values: impl Iterator<Item = f64>) -> f64 {
    let range = Interval::around(values.filter(|value| value.is_finite()));
    let size = range.width().max(1e-6 * range.magnitude());
    if size.is_normal() { 10_f64.powi((5 - size.log10().ceil() as i32).clamp(-200, 200)) } else { 1.0 }
}

/// Rows hulled `stride` at a time, and rounded outwards: a plotted tube is never narrower than the real one.
fn thinned(rows: &[Interval], stride: usize) -> Vec<Option<f64>> {
    let hulls: Vec<_> =
        rows.chunks(stride).map(|rows| rows.iter().fold(Interval::EMPTY, |hull, row| hull.hull(*row))).collect();
    let scale = scale(hulls.iter().flat_map(|hull| [hull.lo, hull.hi]));
    hulls
        .iter()
        .flat_map(|hull| [(hull.lo * scale).floor(), (hull.hi * scale).ceil()])
        .map(|end| Some(end / scale).filter(|end| end.is_finite()))
        .collect()
}

impl Chart {
    /// The bands of `paths`, in about `numbers` numbers.
    pub fn bands(&mut self, paths: &[Rows<'_>], numbers: usize) -> Vec<Band> {
        let paths = &paths[..paths.len().min(MOST_PATHS)];
        let rows: usize = paths.iter().map(|path| path.time.len()).sum();
        let stride = (rows * 2 * (self.columns.len() + 1)).div_ceil(numbers).max(1);
        let band = |path: &Rows<'_>| {
            let stride = stride.max(path.time.len().div_ceil(MOST_POINTS));
            let mode = self.modes.iter().position(|mode| mode == path.mode).unwrap_or_else(|| {
                self.modes.push(path.mode.into());
                self.modes.len() - 1
            });
            self.horizon = path.time.last().map_or(self.horizon, |last| last.hi.max(self.horizon));
            Band {
                mode,
                time: thinned(&path.time, stride),
                bounds: path.columns.iter().map(|column| thinned(column, stride)).collect(),
            }
        };
        paths.iter().map(band).collect()
    }

    /// Adds a run, in about `numbers` numbers. The sample at which it breaks a requirement is kept.
    pub fn add_run(&mut self, times: &[f64], columns: &[&[f64]], breaks: Option<(String, f64)>, numbers: usize) {
        let stride = times.len().div_ceil((numbers / (columns.len() + 1)).clamp(2, MOST_POINTS));
        let is_kept = |&sample: &usize| {
            sample % stride == 0
                || sample + 1 == times.len()
                || breaks.as_ref().is_some_and(|(_, time)| times[sample] == *time)
        };
        let kept: Vec<_> = (0..times.len()).filter(is_kept).collect();
        let pick = |values: &[f64]| {
            let scale = scale(kept.iter().map(|&sample| values[sample]));
            kept.iter().map(|&sample| (values[sample] * scale).round() / scale).collect()
        };
        self.horizon = times.last().map_or(self.horizon, |last| last.max(self.horizon));
        self.runs.push(Curve {
            time: pick(times),
            values: columns.iter().map(|values| pick(values)).collect(),
            breaks,
        });
    }
}

/// The element in which the script draws a column over time. `extra` is JSON with `limits` and `modes`.
pub(super) fn plot(chart: usize, column: usize, extra: &serde_json::Value) -> String {
    format!(
        "<figure class=\"plot\" data-chart=\"{chart}\" data-column=\"{column}\" data-extra=\"{}\"></figure>",
        quick_xml::escape::escape(extra.to_string())
    )
}

pub(super) fn legend(chart: usize) -> String {
    format!("<div class=\"legend\" data-chart=\"{chart}\"></div>")
}
