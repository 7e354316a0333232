//! The plots of one verification: over time since the start, over time in the mode, and against what moves a margin.

use std::borrow::Cow;

use super::limits;
use super::plot::{Band, Layer, Line, Plot, Shape, titled};
use crate::base::Interval;
use crate::problem::Problem;
use crate::reach::PathTube;
use crate::report::Record;
use crate::requirement::{Atom, Depth, Kind, Scope, Signal};
use crate::run::Series;
use crate::scenario::Scenario;
use crate::search::Scatter;
use crate::simulate::{Execution, Trace, Visit};
use crate::verify::{Outcome, RiskOver, Verdict};

pub(super) const SINCE_START: &str = "time since the start [s]";
pub(super) const IN_MODE: &str = "time in the mode [s]";
/// The paths whose tubes are plotted, and the maximal ones that the filter offers. `tube.csv` has them all.
pub(super) const MOST_PATHS: usize = 60;
const MOST_ROUTES: usize = 16;
/// The counterexamples that are drawn over the variables.
const COUNTEREXAMPLES: usize = 4;

pub(super) struct Views<'a> {
    scenario: &'a Scenario,
    outcome: &'a Outcome,
    record: &'a Record,
    pub series: Vec<Series>,
    /// The maximal paths that the filter offers.
    pub routes: Vec<usize>,
    examples: Vec<Shown<'a>>,
    /// By requirement, as far as they are plotted.
    worst: Vec<Option<Shown<'a>>>,
}

/// A run, with the values of each series.
struct Shown<'a> {
    execution: &'a Execution,
    times: Vec<f64>,
    values: Vec<Cow<'a, [f64]>>,
}

/// The class that gives a mode its colour.
pub(super) fn mode_class(problem: &Problem, mode: &str) -> String {
    format!("mode{}", problem.outline.modes.iter().position(|own| own.name == mode).unwrap_or(0) % 12)
}

/// Rows as a band whose straight edges hold each row whole.
pub(super) fn of_rows(spans: impl Iterator<Item = Interval>, rows: &[Interval]) -> Band {
    let mut band = Band::new();
    for (span, &row) in spans.zip(rows) {
        let start = band.pop().map_or(row, |(_, before)| before.hull(row));
        band.extend([(span.lo, start), (span.hi, row)]);
    }
    band
}

impl<'a> Views<'a> {
    pub fn new(scenario: &'a Scenario, outcome: &'a Outcome, record: &'a Record) -> Self {
        let (problem, series) = (&scenario.problem, Series::all(&scenario.problem));
        let shown = |(execution, trace): &'a (Execution, Trace)| Shown {
            execution,
            times: execution.times(),
            values: Series::values(&series, problem, execution, trace),
        };
        // Many rounds would dwarf a counterexample in the first few.
        let is_cut_short = outcome.induction.is_some() && outcome.verdict == Verdict::Unsafe;
        let plotted = series.iter().filter(|own| matches!(own, Series::Margin(_))).count();
        let worst = outcome.requirements.iter().take(plotted).map(|own| own.plotted.as_ref().map(shown)).collect();
        let (examples, leaves) =
            (outcome.examples.iter().filter(|_| !is_cut_short).map(shown).collect(), problem.maximal_paths());
        let is_filtered = (2..=MOST_ROUTES).contains(&leaves.len())
            && outcome.induction.is_none()
            && outcome.guarantee.over == RiskOver::Path;
        Self {
            scenario,
            outcome,
            record,
            series,
            routes: if is_filtered { leaves } else { Vec::new() },
            examples,
            worst,
        }
    }

    fn index(&self, series: Series) -> Option<usize> {
        self.series.iter().position(|own| *own == series)
    }

    fn title(&self, column: usize) -> String {
        titled(&self.scenario.problem.column_name(column), self.scenario.column_unit(column).as_deref())
    }

    /// The filter's choices for what lies along the paths that pass a test.
    fn routes_where(&self, test: impl Fn(&[usize]) -> bool) -> String {
        let passing = self.routes.iter().filter(|&&leaf| test(&self.scenario.problem.lineage(leaf)));
        passing.fold("all".into(), |routes, leaf| format!("{routes} {leaf}"))
    }

    fn run(&self, class: &str, run: &Shown<'_>, series: usize) -> Layer {
        let horizon = self.scenario.problem.outline.horizon * (1.0 + 1e-9);
        let points = run.times.iter().copied().zip(run.values[series].iter().copied());
        let line: Line = points.take_while(|(time, _)| *time <= horizon).collect();
        Layer::new(class, Shape::Line(line)).on(self.routes_of(run))
    }

    fn routes_of(&self, run: &Shown<'_>) -> String {
        let (paths, visits) = (&self.scenario.problem.paths, &run.execution.visits);
        self.routes_where(|lineage| lineage.iter().zip(visits).all(|(&path, own)| paths[path].vertex == own.vertex))
    }

    /// A series' band over all paths, and one for each choice of the filter. Paths that part leave the room between them empty.
    fn bands(&self, class: &str, name: &str, series: usize) -> Vec<Layer> {
        let Some(timeline) = &self.outcome.timeline else { return Vec::new() };
        let layer = |band| Layer::new(class, Shape::Band(band)).named(name);
        let band = |ranges: &[Interval]| timeline.times.iter().copied().zip(ranges.iter().copied()).collect::<Band>();
        if timeline.routes.is_empty() {
            return vec![layer(band(&timeline.all[series]))];
        }
        let bands: Vec<_> = timeline.routes.iter().map(|(_, bands)| band(&bands[series])).collect();
        let all = layer(bands.join(&(0.0, Interval::EMPTY))).on("all".into());
        let routes = timeline.routes.iter().zip(bands).map(|((leaf, _), band)| layer(band).on(leaf.to_string()));
        std::iter::once(all).chain(routes).collect()
    }

    /// Where any run has a value of some series, for each choice of the path filter.
    fn stretches(&self, series: &[usize], requirement: usize) -> Vec<(Option<String>, Vec<Interval>)> {
        let joined = |band: &dyn Fn(usize) -> Band| {
            limits::joined(series.iter().flat_map(|&own| limits::stretches(&band(own))).collect())
        };
        let Some(timeline) = &self.outcome.timeline else {
            let range = |&value: &f64| if value.is_nan() { Interval::EMPTY } else { Interval::point(value) };
            let of_run = |own: usize| {
                self.worst[requirement]
                    .iter()
                    .flat_map(|run| run.times.iter().copied().zip(run.values[own].iter().map(range)))
                    .collect()
            };
            return vec![(None, joined(&of_run))];
        };
        let of = |bands: &[Vec<Interval>]| {
            joined(&|own| timeline.times.iter().copied().zip(bands[own].iter().copied()).collect())
        };
        let routes = timeline.routes.iter().map(|(leaf, bands)| (Some(leaf.to_string()), of(bands)));
        std::iter::once(((!timeline.routes.is_empty()).then(|| "all".into()), of(&timeline.all)))
            .chain(routes)
            .collect()
    }

    /// The `layers` of some stretches, for each choice of the path filter.
    fn for_each_choice(
        choices: &[(Option<String>, Vec<Interval>)],
        layers: impl Fn(&[Interval]) -> Vec<Layer>,
    ) -> Vec<Layer> {
        let of = |(routes, stretches): &(Option<String>, Vec<_>)| {
            layers(stretches).into_iter().map(|layer| Layer { routes: routes.clone(), ..layer }).collect::<Vec<_>>()
        };
        choices.iter().flat_map(of).collect()
    }

    /// The `lines` of a requirement's worst run, and its worst moment.
    fn worst_run(&self, requirement: usize, lines: &[usize]) -> Vec<Layer> {
        let finding = &self.outcome.requirements[requirement];
        let Some((run, worst)) = self.worst[requirement].as_ref().zip(finding.worst.as_ref()) else {
            return Vec::new();
        };
        let (class, name) =
            if finding.verdict == Verdict::Unsafe { ("broken", "counterexample") } else { ("worst", "worst run") };
        // A switch has two samples, of which the worst visit has one.
        let (samples, off) =
            (0..worst.execution.samples().min(run.times.len()), |at: usize| (run.times[at] - worst.time).abs());
        let nearest = samples.rev().min_by(|&a, &b| off(a).total_cmp(&off(b)));
        let mark = Shape::Dots(
            nearest.iter().flat_map(|&at| lines.iter().map(move |&own| (run.times[at], run.values[own][at]))).collect(),
        );
        let lines = lines.iter().map(|&series| self.run(class, run, series).named(name));
        lines.chain([Layer::new(&format!("{class} mark"), mark).on(self.routes_of(run))]).collect()
    }

    /// The modes of that run, along the top.
    fn modes_of_worst(&self, requirement: usize) -> Vec<Layer> {
        let problem = &self.scenario.problem;
        let Some(run) = self.worst[requirement].as_ref().filter(|_| problem.outline.modes.len() > 1) else {
            return Vec::new();
        };
        let strip = |(entry, visit): (f64, &Visit)| {
            let (mode, strip) = (&problem.outline.modes[visit.mode].name, Interval::new(entry, entry + visit.dwell));
            Layer::new(&format!("strip {}", mode_class(problem, mode)), Shape::Strip(strip))
                .named(mode)
                .on(self.routes_of(run))
        };
        run.execution.entries().map(strip).collect()
    }

    /// A variable over time since the start.
    pub fn variable(&self, column: usize) -> Option<Plot> {
        let (series, mut plot) = (self.index(Series::Column(column))?, Plot::new(self.title(column), SINCE_START));
        plot.layers = self.bands("tube", "tube", series);
        plot.layers.extend(self.examples.iter().map(|run| self.run("run", run, series)));
        let broken = (0..self.worst.len()).filter(|&own| self.outcome.requirements[own].verdict == Verdict::Unsafe);
        plot.layers.extend(broken.take(COUNTEREXAMPLES).flat_map(|own| self.worst_run(own, &[series])));
        Some(plot).filter(|plot| !plot.layers.is_empty())
    }

    /// The validated tubes of a column, each from when its mode is entered.
    pub fn in_mode(&self, column: usize, is_wanted: impl Fn(&PathTube) -> bool) -> Plot {
        let mut plot = Plot::new(self.title(column), IN_MODE);
        for (path, tube) in self.outcome.tubes.iter().enumerate().filter(|(_, own)| is_wanted(own)).take(MOST_PATHS) {
            let band = of_rows((0..tube.rows()).map(|row| tube.stay(row)), tube.variable(column));
            let class = format!("tube {}", mode_class(&self.scenario.problem, tube.mode()));
            let routes = self.routes_where(|lineage| lineage.contains(&path));
            plot.layers.push(Layer::new(&class, Shape::Band(band)).named(tube.vertex()).on(routes));
        }
        plot
    }

    /// What a requirement compares, and its margin.
    pub fn requirement(&self, index: usize) -> Vec<Plot> {
        let (Some(margin), finding) = (self.index(Series::Margin(index)), &self.outcome.requirements[index]) else {
            return Vec::new();
        };
        let requirement = &self.scenario.problem.requirements[index];
        let columns = requirement.columns().into_iter();
        if self.outcome.induction.is_some() && finding.verdict != Verdict::Unsafe {
            return columns.take(4).map(|column| self.compared_in_mode(index, column)).collect();
        }
        if self.worst[index].is_none() && self.outcome.timeline.is_none() {
            return Vec::new();
        }
        let mut plot = Plot::new(titled("margin", self.scenario.margin_unit(requirement).as_deref()), SINCE_START);
        plot.span =
            self.outcome.timeline.iter().flat_map(|own| own.times.last()).map(|&end| Interval::new(0.0, end)).next();
        let least = finding.scatters.iter().take(1).flat_map(|own| &own.runs).map(|(_, margin)| 1.5 * margin);
        plot.ceiling = finding.margin.observed.map(|worst| least.fold(5.0 * worst.abs(), f64::max));
        plot.layers.extend(Self::for_each_choice(&self.stretches(&[margin], index), limits::of_margin));
        plot.layers.extend(self.bands("tube", "all runs", margin));
        plot.layers.extend(self.worst_run(index, &[margin]));
        plot.layers.extend(self.modes_of_worst(index));
        // Of several quantities, none tells the whole story.
        let mut plots: Vec<_> = columns.filter_map(|column| self.compared(index, column)).collect();
        if requirement.is_temporal {
            plots.extend((requirement.statement.kind != Kind::Holds).then_some(plot));
            let story = self.record.requirements[index].story.clone().unwrap_or_default();
            let (window, trigger) =
                (story.window.map(|own| ("window", own)), story.trigger.map(|at| ("trigger", Interval::point(at))));
            for plot in &mut plots {
                plot.layers.splice(
                    0..0,
                    window
                        .into_iter()
                        .chain(trigger)
                        .map(|(class, span)| Layer::new(class, Shape::Zone(span, Interval::ALL))),
                );
            }
            return plots;
        }
        plots.insert(usize::from(plots.len() == 1), plot);
        plots
    }

    /// While the limit applies to no run, the tube is faint. While it applies to some, only those are drawn.
    fn compared(&self, index: usize, column: usize) -> Option<Plot> {
        let (problem, whole) = (&self.scenario.problem, self.index(Series::Column(column))?);
        let limited = Series::limited(problem, index, column).into_iter().map(|own| self.index(own));
        let (limited, mut plot) = (limited.collect::<Option<Vec<_>>>()?, Plot::new(self.title(column), SINCE_START));
        let stretches = self.stretches(&limited, index);
        if stretches[0].1.is_empty() {
            plot.title += ": its limit applied in no run";
        }
        if limited != [whole] {
            let idle = self.bands("idle", "tube", whole).into_iter();
            let worst = self.worst[index].iter().map(|run| self.run("idle", run, whole));
            let own = |layer: &Layer| {
                &stretches.iter().find(|(routes, _)| *routes == layer.routes).unwrap_or(&stretches[0]).1
            };
            plot.layers.extend(idle.chain(worst).map(|layer| {
                let stretches = own(&layer);
                layer.outside(stretches)
            }));
        }
        plot.layers.extend(Self::for_each_choice(&stretches, |own| {
            limits::of_column(&problem.requirements[index], column, own)
        }));
        for &series in &limited {
            plot.layers.extend(self.bands("tube", if series == whole { "tube" } else { "where it applies" }, series));
            plot.layers.extend(self.examples.iter().map(|run| self.run("run", run, series)));
        }
        plot.layers.extend(self.worst_run(index, &limited));
        plot.layers.extend(self.modes_of_worst(index));
        Some(plot)
    }

    /// An endless repetition has tubes only for one round.
    fn compared_in_mode(&self, index: usize, column: usize) -> Plot {
        let requirement = &self.scenario.problem.requirements[index];
        let mut plot = self.in_mode(column, |tube| requirement.applies_in(tube.mode()));
        let mut stretches = Vec::new();
        for tube in self.outcome.tubes.iter().filter(|tube| requirement.applies_in(tube.mode())).take(MOST_PATHS) {
            let applies = |row: usize| {
                let scope =
                    Scope { variable: |own: usize| tube.columns[own][row], stay: tube.stay(row), time: tube.time(row) };
                let depth = |atom: &Atom| match atom.signal.bound(&scope) {
                    _ if atom.signal == Signal::Column(column) => Depth::ALWAYS,
                    range if atom.is_undecided(range) => Depth::NEVER,
                    range => atom.deepest(range),
                };
                (
                    tube.stay(row).middle(),
                    if requirement.unsafe_set.depth(&depth).inside { Interval::ALL } else { Interval::EMPTY },
                )
            };
            stretches.extend(limits::stretches(&(0..tube.rows()).map(applies).collect::<Band>()));
        }
        plot.layers.splice(0..0, limits::of_column(requirement, column, &limits::joined(stretches)));
        plot
    }

    /// The least margin of each run against one of its numbers.
    pub fn scatter(&self, index: usize, scatter: &Scatter) -> Plot {
        let (finding, scenario) = (&self.outcome.requirements[index], self.scenario);
        let variable = scatter.name.rsplit_once(" in ").map_or(&*scatter.name, |(input, _)| input);
        let unit = if scatter.is_time { Some("s") } else { scenario.unit(&scatter.name).or(scenario.unit(variable)) };
        let margin_unit = scenario.margin_unit(&scenario.problem.requirements[index]);
        let mut plot = Plot::new(
            titled("least margin of a run", margin_unit.as_deref()),
            &titled(
                &format!(
                    "{}{}",
                    if scatter.is_mean { "mean " } else { "" },
                    scatter.name.trim_end_matches(" in default")
                ),
                unit,
            ),
        );
        let (across, up) =
            (scatter.runs.iter().map(|own| own.0), Interval::around(scatter.runs.iter().map(|own| own.1)));
        // A distant limit would flatten the cloud.
        if up.lo < 2.0 * up.width() {
            plot.layers = limits::of_margin(&[Interval::around(across)]);
        }
        let (broken, kept) = scatter.runs.iter().partition(|(_, margin)| *margin < 0.0);
        plot.layers.extend([Layer::new("dots", Shape::Dots(kept)), Layer::new("dots broken", Shape::Dots(broken))]);
        let class = if finding.verdict == Verdict::Unsafe { "broken mark" } else { "worst mark" };
        let worst = finding.margin.observed.map(|margin| (scatter.worst, margin));
        plot.layers.push(Layer::new(class, Shape::Dots(worst.into_iter().collect())));
        plot
    }
}
