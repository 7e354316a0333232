//! `comparison.html`: what has changed since the baseline, and by how much.

use std::io::{self, Write};
use std::path::Path;

use super::drawing::Drawing;
use super::limits;
use super::markup::{self, HOW_TO_ZOOM, badge, escaped, legend, list};
use super::plot::{Band, Layer, Line, Plot, Shape, titled};
use super::views::{IN_MODE, MOST_PATHS, SINCE_START, of_rows};
use crate::base::Interval;
use crate::report::trend::Trends;
use crate::report::tube::StoredTubes;
use crate::report::{Change, ChangeKind, REPORT, Record, RequirementRecord, TIMELINE, timeline};
use crate::requirement::Signal;
use crate::run::Series;
use crate::scenario::Scenario;
use crate::verify::Verdict;

const VARIABLES: usize = 24;
/// The points in a curve of the plot that the index shows.
const EXCERPT_DETAIL: usize = 120;
pub(super) const KEYS: [(&str, &str); 3] =
    [("old", "baseline"), ("tube", "now"), ("forbidden", "breaks the requirement")];

pub(in crate::report) struct Comparison<'a> {
    scenario: &'a Scenario,
    record: &'a Record,
    changes: &'a [Change],
    trends: &'a Trends,
    /// What the bands go over.
    across: &'static str,
    /// The baseline's and this run's.
    bands: [Vec<Named>; 2],
}

/// A series over the whole run, or within the last mode of one path.
struct Named {
    series: String,
    path: Option<(String, String)>,
    band: Band,
}

fn by_path(tubes: &StoredTubes) -> Vec<Named> {
    let mut all = Vec::new();
    for path in tubes.paths.iter().take(MOST_PATHS) {
        all.extend(tubes.variables.iter().zip(&path.columns).map(|(name, rows)| Named {
            series: name.clone(),
            path: Some((path.label.clone(), path.mode.clone())),
            band: of_rows(path.stay.iter().copied(), rows),
        }));
    }
    all
}

/// How far one edge of a band has moved, at the places of the new one.
fn shift(old: &Band, new: &Band, edge: fn(&Interval) -> f64) -> Line {
    let at = |&(place, range): &(f64, Interval)| {
        let next = old.partition_point(|(own, _)| *own < place);
        let before = match (next.checked_sub(1).map(|before| old[before]), old.get(next)) {
            (_, Some((own, range))) if *own == place => edge(range),
            (Some((from, a)), Some((to, b))) => edge(&a) + (edge(b) - edge(&a)) * (place - from) / (to - from),
            _ => f64::NAN,
        };
        (place, Some(edge(&range) - before).filter(|shift| shift.is_finite()).unwrap_or(f64::NAN))
    };
    new.iter().map(at).collect()
}

impl<'a> Comparison<'a> {
    /// `folders` and `tubes` are the baseline's and this run's. The tubes serve if either has no timeline.
    pub fn new(
        (scenario, record): (&'a Scenario, &'a Record),
        (changes, trends): (&'a [Change], &'a Trends),
        folders: [&Path; 2],
        tubes: [&StoredTubes; 2],
    ) -> Self {
        let named = |stored: timeline::StoredTimeline| {
            stored.into_iter().map(|(series, band)| Named { series, path: None, band }).collect()
        };
        let (across, bands) = match folders.map(|folder| timeline::read(&folder.join(TIMELINE))) {
            [Some(old), Some(new)] => (SINCE_START, [old, new].map(named)),
            _ => (IN_MODE, tubes.map(by_path)),
        };
        Self { scenario, record, changes, trends, across, bands }
    }

    fn of(&self, side: usize, series: Series) -> impl Iterator<Item = &Named> {
        let name = series.name(&self.scenario.problem);
        self.bands[side].iter().filter(move |own| own.series == name)
    }

    fn title(&self, series: Series) -> String {
        let (scenario, problem) = (self.scenario, &self.scenario.problem);
        match series {
            Series::Margin(own) => titled("margin", scenario.margin_unit(&problem.requirements[own]).as_deref()),
            Series::Column(column) | Series::Applying { column, .. } => {
                titled(&problem.column_name(column), scenario.column_unit(column).as_deref())
            }
        }
    }

    /// All plots over time since the start have the same times.
    fn span(&self) -> Option<Interval> {
        let band = &self.bands[1].first().filter(|_| self.across == SINCE_START)?.band;
        Some(Interval::new(0.0, band.last()?.0))
    }

    /// The new bands over the old. `None` if this run has none.
    fn overlay(&self, series: Series, is_wanted: impl Fn(&Named) -> bool) -> Option<Plot> {
        let mut plot = Plot::new(self.title(series), self.across);
        plot.span = self.span();
        self.of(1, series).find(|own| own.band.iter().any(|(_, range)| !range.is_empty()))?;
        for (side, (class, name)) in KEYS.into_iter().enumerate().take(2).rev() {
            let wanted = self.of(side, series).filter(|own| is_wanted(own));
            plot.layers.extend(wanted.map(|own| Layer::new(class, Shape::Band(own.band.clone())).named(name)));
        }
        Some(plot)
    }

    fn difference(&self, series: Series) -> Option<Plot> {
        let mut plot = Plot::new(format!("{}: now less baseline", self.title(series)), self.across);
        plot.span = self.span();
        for new in self.of(1, series) {
            let Some(old) = self.of(0, series).find(|old| old.path == new.path) else { continue };
            let zero =
                new.band.iter().filter(|own| !own.1.is_empty()).map(|own| (own.0, Interval::point(0.0))).collect();
            plot.layers.push(Layer::new("old", Shape::Band(zero)));
            let lower = Layer::new("lower", Shape::Line(shift(&old.band, &new.band, |range| range.lo)));
            let upper = Layer::new("upper", Shape::Line(shift(&old.band, &new.band, |range| range.hi)));
            plot.layers.extend([upper.named("upper edge"), lower.named("lower edge")]);
        }
        Some(plot).filter(|plot| !plot.layers.is_empty())
    }

    /// What a requirement compares, with its limit where that applies; and how that has changed.
    fn compared(&self, index: usize, column: usize) -> Option<(Plot, Option<Plot>)> {
        let (problem, is_by_path) = (&self.scenario.problem, self.across == IN_MODE);
        let requirement = &problem.requirements[index];
        let limited = if is_by_path { vec![Series::Column(column)] } else { Series::limited(problem, index, column) };
        let applies = |own: &Named| own.path.as_ref().is_none_or(|(_, mode)| requirement.applies_in(mode));
        let together = |mut all: Plot, more: Plot| {
            all.layers.extend(more.layers);
            all
        };
        let mut plot = limited.iter().filter_map(|&series| self.overlay(series, applies)).reduce(together)?;
        let shown = limited.iter().flat_map(|&series| self.of(1, series)).filter(|own| applies(own));
        let stretches = limits::joined(shown.flat_map(|own| limits::stretches(&own.band)).collect());
        // Tubes by path do not say where a limit with further conditions applies.
        if !is_by_path || requirement.unsafe_set.atoms().iter().all(|own| own.signal == Signal::Column(column)) {
            plot.layers.splice(0..0, limits::of_column(requirement, column, &stretches));
        }
        Some((plot, limited.iter().filter_map(|&series| self.difference(series)).reduce(together)))
    }

    fn requirement_plots(&self, index: usize) -> Vec<Plot> {
        let columns = self.scenario.problem.requirements[index].columns();
        let compared: Vec<_> = columns.into_iter().take(4).filter_map(|own| self.compared(index, own)).collect();
        let mut plots = Vec::new();
        if let ([_, _, ..], Some(mut plot)) = (&compared[..], self.overlay(Series::Margin(index), |_| true)) {
            let stretches: Vec<_> =
                self.of(1, Series::Margin(index)).flat_map(|own| limits::stretches(&own.band)).collect();
            plot.layers.splice(0..0, limits::of_margin(&stretches));
            plots.extend([plot].into_iter().chain(self.difference(Series::Margin(index))));
        }
        plots.extend(compared.into_iter().flat_map(|(plot, difference)| [plot].into_iter().chain(difference)));
        plots
    }

    fn trend(&self, result: &RequirementRecord) -> Option<Plot> {
        let nights = self.trends.get(&result.name).filter(|nights| nights.len() > 2)?;
        let since = nights.iter().map(|night| &night.date).find(|date| !date.is_empty())?;
        let across = format!("nights before this one, back to {since}");
        let mut plot = Plot::new(titled("worst margin over the nights", result.unit.as_deref()), &across);
        let at = |index: usize| (index as f64 + 1.0 - nights.len() as f64, nights[index].margin.unwrap_or(f64::NAN));
        let points: Line = (0..nights.len()).map(at).collect();
        let broken = points.iter().zip(nights).filter(|(_, night)| night.verdict == Verdict::Unsafe);
        let broken = Layer::new("broken mark", Shape::Dots(broken.map(|(point, _)| *point).collect()));
        plot.layers = limits::of_margin(&[Interval::new(points[0].0, 0.0)]);
        plot.layers.push(Layer::new("worst", Shape::Line(points.clone())).named("margin"));
        plot.layers.extend([Layer::new("worst dots", Shape::Dots(points)), broken]);
        Some(plot)
    }

    /// Those that are said to have left their tube come first, and then those that have moved most.
    fn variables(&self) -> Vec<Series> {
        let moved = |column: usize| {
            let series = Series::Column(column);
            let reach = |side| {
                self.of(side, series).flat_map(|own| &own.band).fold(Interval::EMPTY, |all, own| all.hull(own.1))
            };
            let (before, now, name) = (reach(0), reach(1), series.name(&self.scenario.problem));
            let shift = ((before.lo - now.lo).abs() + (before.hi - now.hi).abs()) / before.hull(now).width();
            let has_left = self.changes.iter().any(|change| change.variable.as_ref() == Some(&name));
            (10.0 * f64::from(has_left) + if shift.is_finite() { shift } else { 0.0 }, series)
        };
        let mut all: Vec<_> = (0..self.scenario.problem.recorded().len().min(200)).map(moved).collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        all.into_iter().take(VARIABLES).map(|(_, series)| series).collect()
    }

    /// The requirements that have got worse first.
    fn requirements(&self) -> Vec<usize> {
        let mut all: Vec<_> = (0..self.record.requirements.len()).collect();
        all.sort_by_key(|&index| !self.has_regressed(&self.record.requirements[index]));
        all
    }

    fn has_regressed(&self, result: &RequirementRecord) -> bool {
        self.changes.iter().any(|change| change.regression && change.requirement.as_ref() == Some(&result.name))
    }

    /// The one plot that says most about a regression.
    pub fn excerpt(&self) -> Option<Drawing> {
        self.changes.iter().find(|change| change.regression)?;
        let worse = self.requirements().into_iter().find(|&own| self.has_regressed(&self.record.requirements[own]));
        let plot = worse.and_then(|own| self.requirement_plots(own).into_iter().next());
        Some(plot.or_else(|| self.overlay(*self.variables().first()?, |_| true))?.drawing(EXCERPT_DETAIL))
    }

    fn table(&self) -> String {
        let row = |index: usize| {
            let result = &self.record.requirements[index];
            let before = self
                .trends
                .get(&result.name)
                .and_then(|nights| nights.iter().rev().skip(1).find(|night| night.margin.is_some()));
            let cells = |verdict: Option<Verdict>, margin: Option<f64>| {
                let margin = margin.map_or("–".into(), |margin| escaped(&result.quantity(margin)));
                format!(
                    "<td class=\"number\">{margin}</td><td>{}</td>",
                    verdict.map_or("new".into(), |own| own.to_string())
                )
            };
            format!(
                "<tr><td>{}</td>{}{}<td>{}</td></tr>",
                escaped(&result.name),
                cells(before.map(|night| night.verdict), before.and_then(|night| night.margin)),
                cells(Some(result.verdict), result.margin.observed),
                if self.has_regressed(result) { badge("regression") } else { String::new() }
            )
        };
        let rows: String = self.requirements().into_iter().take(500).map(row).collect();
        format!(
            "<div class=\"wide\"><table><tr><th>requirement</th><th class=\"number\">baseline</th><th></th><th class=\"number\">now</th><th></th><th></th></tr>{rows}</table></div>"
        )
    }

    pub fn page(&self, stream: &mut dyn Write) -> io::Result<()> {
        let Self { record, changes, .. } = self;
        let (class, finding) = match () {
            () if changes.iter().any(|change| change.regression) => ("regression", "Regression"),
            () if changes.iter().any(|change| change.kind != ChangeKind::Inputs) => {
                ("neutral", "Changed, with no regression")
            }
            () => ("neutral", "Same results as the baseline"),
        };
        let is_still = class == "regression" && record.verdict == Verdict::Safe;
        let verdict = format!("The verdict is {}{}", if is_still { "still " } else { "" }, record.verdict);
        let explanation = format!("{verdict}{}. <a href=\"{REPORT}\">Full report</a>", record.expectation_text());
        let keys =
            legend(KEYS.into_iter().chain([("upper", "change of the upper edge"), ("lower", "of the lower edge")]));
        markup::page(stream, &format!("{finding}: “{}”", record.name), |detail| {
            let figures = |plots: Vec<Plot>| {
                let figures: String = plots.iter().map(|plot| plot.drawing(detail).figure("")).collect();
                format!("<div class=\"plots\">{figures}</div>")
            };
            let mut body = markup::header(class, finding, &record.name, &explanation);
            body += &list("steps", changes.iter().map(Change::text));
            body += &format!("<h2>Margins</h2>{}<h2>Requirements</h2>{HOW_TO_ZOOM}{keys}", self.table());
            for index in self.requirements().into_iter().take(VARIABLES) {
                let result = &record.requirements[index];
                let plots = self.requirement_plots(index).into_iter().chain(self.trend(result)).collect();
                let (name, condition) = (escaped(&result.name), escaped(&result.condition));
                body += &format!("<section><h3>{name}</h3><p><code>{condition}</code></p>{}</section>", figures(plots));
            }
            let pair = |series| self.overlay(series, |_| true).into_iter().chain(self.difference(series));
            body + &format!(
                "<h2>Variables</h2>{keys}{}",
                figures(self.variables().into_iter().flat_map(pair).collect())
            )
        })
    }
}
