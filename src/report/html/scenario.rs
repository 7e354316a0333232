//! `report.html`: the verdict, the margins, and the plots behind them.

use std::io::{self, Write};

use super::markup::{self, HOW_TO_ZOOM, badge, capitalised, escaped, legend, list, prose};
use super::plot::Plot;
use super::views::{MOST_PATHS, Views, mode_class};
use super::{graph, guards, verified};
use crate::base::words;
use crate::report::{Record, RequirementRecord};
use crate::run::Series;
use crate::scenario::Scenario;
use crate::verify::{Outcome, Verdict};

/// Requirements that are shown in full, and those of them that get scatter plots.
const REQUIREMENTS: usize = 60;
const SCATTERED: usize = 8;

struct Report<'a> {
    scenario: &'a Scenario,
    outcome: &'a Outcome,
    record: &'a Record,
    views: Views<'a>,
}

pub(in crate::report) fn report(
    stream: &mut dyn Write,
    scenario: &Scenario,
    outcome: &Outcome,
    record: &Record,
) -> io::Result<()> {
    let report = Report { scenario, outcome, record, views: Views::new(scenario, outcome, record) };
    let finding = match record.verdict {
        Verdict::Safe => "Safe",
        Verdict::Unsafe => "Unsafe",
        Verdict::Unknown => "Unknown",
        Verdict::Error => "Error",
    };
    let finding = format!("{finding}{}", record.expectation_text());
    let has_runs = record.failure.is_none() || !outcome.examples.is_empty();
    markup::page(stream, &format!("{finding}: “{}”", record.name), |detail| {
        let warnings = record.warnings.iter().map(|warning| format!("Warning: {warning}"));
        [
            markup::header(&record.verdict.to_string(), &finding, &record.name, &prose(&record.statement)),
            list("warnings", warnings),
            failures(record),
            if has_runs { margins(record) + &report.requirements(detail) } else { String::new() },
            report.variables(detail),
            report.graphs(),
            verified::section(scenario, record),
        ]
        .concat()
    })
}

fn failures(record: &Record) -> String {
    let mut text = String::new();
    if let Some(failed) = &record.failure {
        text += &format!("<h2>The execution that failed</h2>{}", list("steps", failed.walk.lines()));
        if !failed.failure.log.is_empty() {
            let lines: String = failed.failure.log.iter().map(|line| escaped(line) + "\n").collect();
            text += &format!("<h3>The FMU's last log lines</h3><pre>{lines}</pre>");
        }
    }
    if let Some(logged) = &record.logged_error {
        let (steps, line) = (list("steps", logged.walk.lines()), escaped(&logged.failure.message));
        text += &format!("<h2>A logged error</h2><p>{}</p>{steps}<pre>{line}</pre>", logged.logged_headline());
    }
    text
}

fn margins(record: &Record) -> String {
    let row = |(index, result): (usize, &RequirementRecord)| {
        let number = |margin: Option<f64>| margin.map_or("–".into(), |margin| escaped(&result.quantity(margin)));
        let name = escaped(&result.name);
        let name = if index < REQUIREMENTS { format!("<a href=\"#r{index}\">{name}</a>") } else { name };
        format!(
            "<tr><td>{name}</td><td>{}</td><td class=\"number\">{}</td><td class=\"number\">{}</td><td>{}</td></tr>",
            badge(&result.verdict.to_string()),
            number(result.margin.observed),
            number(result.margin.bound),
            escaped(&result.influence_text())
        )
    };
    let note =
        if record.failure.is_some() { " These are of the runs before the failure, and show nothing." } else { "" };
    format!(
        "<h2>Margins</h2><p class=\"note\">A margin is the distance from breaking a requirement. Below zero, it is broken.{note}</p>\
         <div class=\"wide\"><table><tr><th>requirement</th><th>verdict</th><th class=\"number\">worst run</th>\
         <th class=\"number\">by the tube</th><th>moves most with (across its range)</th></tr>{}</table></div>",
        record.requirements.iter().enumerate().take(500).map(row).collect::<String>()
    )
}

fn figures(class: &str, plots: impl IntoIterator<Item = Plot>, detail: usize) -> String {
    let figures: String = plots.into_iter().map(|plot| plot.drawing(detail).figure("")).collect();
    if figures.is_empty() { figures } else { format!("<div class=\"plots {class}\">{figures}</div>") }
}

impl Report<'_> {
    /// The modes that have tubes or runs, each with the class of its colour.
    fn mode_keys(&self, kind: &str) -> Vec<(String, &str)> {
        let problem = &self.scenario.problem;
        let modes = problem.outline.modes.iter().take(24).filter(|_| problem.outline.modes.len() > 1);
        modes.map(|mode| (format!("{kind} {}", mode_class(problem, &mode.name)), mode.name.as_str())).collect()
    }

    fn path_filter(&self) -> String {
        let option = |&leaf: &usize| {
            let label = self.scenario.problem.paths[leaf].label.replace('>', " → ");
            format!("<option value=\"{leaf}\">{}</option>", escaped(&label))
        };
        match self.views.routes.iter().map(option).collect::<String>() {
            options if options.is_empty() => options,
            options => format!(
                "<p class=\"filter screen\"><label>Show <select id=\"route\"><option value=\"all\">all paths</option>{options}</select></label></p>"
            ),
        }
    }

    fn requirements(&self, detail: usize) -> String {
        let mut text = String::new();
        if let Some(induction) = &self.record.repetition {
            text += &format!("<h2>Endless repetition</h2><p>{}</p>", induction.headline());
            text += &list("steps", induction.lines());
            text += "<p class=\"note\">The tube of a round stands for every round.</p>";
        }
        text += &format!("{}<h2>Requirements</h2>{HOW_TO_ZOOM}", self.path_filter());
        for (index, result) in self.record.requirements.iter().enumerate().take(REQUIREMENTS) {
            let (name, verdict) = (escaped(&result.name), badge(&result.verdict.to_string()));
            text += &format!("<section id=\"r{index}\"><h3>{name} {verdict}</h3>");
            text += &format!(
                "<p><code>{}</code> {}</p>",
                escaped(&result.condition),
                escaped(&capitalised(words::sentence(&result.margin_text())))
            );
            text.extend(
                result
                    .advice
                    .iter()
                    .map(|own| format!("<p class=\"advice\">{}</p>", prose(&capitalised(words::sentence(own))))),
            );
            text.extend(result.story.iter().map(|story| list("steps", story.lines.iter().cloned().map(capitalised))));
            text += &self.plots_of(index, detail);
            if let Some(worst) = &result.worst {
                let (open, what) =
                    if result.verdict == Verdict::Unsafe { (" open", "counterexample") } else { ("", "worst run") };
                text += &format!(
                    "<details{open}><summary>The {what}</summary>{}</details>",
                    list("steps", worst.walk.lines())
                );
            }
            let scatters = self.outcome.requirements[index].scatters.iter().filter(|_| index < SCATTERED);
            let scatters = figures("scatters", scatters.map(|own| self.views.scatter(index, own)), detail.max(150));
            if !scatters.is_empty() {
                text += &format!(
                    "<p class=\"note\">What moves the margin most. Each dot is a run, and the large one is the worst.</p>{scatters}"
                );
            }
            let tried = self.record.search_text(result).map(|own| prose(&capitalised(words::sentence(&own))));
            text.extend(tried.map(|tried| format!("<p class=\"note\">{tried}</p>")));
            text += "</section>";
        }
        text
    }

    /// A requirement's plots, under a legend of just what they show.
    fn plots_of(&self, index: usize, detail: usize) -> String {
        let plots = self.views.requirement(index);
        let has = |class: &str| plots.iter().flat_map(|plot| &plot.layers).any(|layer| layer.class == class);
        let keys = [
            ("tube", "all runs"),
            ("idle", "where the limit does not apply"),
            ("forbidden", "breaks the requirement"),
            ("threshold", "threshold"),
            ("trigger", "trigger"),
            ("window", "the window that was missed"),
            ("worst", "worst run"),
            ("broken", "counterexample"),
        ];
        let keys = keys.map(|(class, text)| (class.to_owned(), text)).into_iter();
        let mut text = legend(keys.chain(self.mode_keys("tube")).filter(|(class, _)| has(class)));
        let strips: Vec<_> = self.mode_keys("strip").into_iter().filter(|(class, _)| has(class)).collect();
        if !strips.is_empty() {
            text +=
                &legend([(String::from("none"), "Along the top, the modes of that run:")].into_iter().chain(strips));
        }
        if plots.len() > 2 && has("idle") {
            text += "<p class=\"note\">The margin tells the whole story. Each quantity is drawn against its limit only for the runs in which the rest of the condition lets that apply.</p>";
        }
        text + &figures("", plots, detail)
    }

    fn variables(&self, detail: usize) -> String {
        let (problem, views) = (&self.scenario.problem, &self.views);
        let names = problem.recorded();
        let columns = (0..names.len()).filter(|&own| views.series.contains(&Series::Column(own)));
        let figure = |column: usize| {
            let name = &names[column];
            let model =
                self.scenario.models.lookup(name).map_or("", |found| &self.scenario.models.0[found.port.model].name);
            let names = format!(" data-variable=\"{}\" data-model=\"{}\"", escaped(name), escaped(model));
            let drawing = views.variable(column)?.drawing(detail);
            Some(drawing.figure(if drawing.is_coarse(detail) { "" } else { &names }))
        };
        let over_time: String = columns.clone().filter_map(figure).collect();
        if over_time.is_empty() {
            return over_time;
        }
        let broken = self.record.counterexample.iter().map(|_| ("broken", "counterexample"));
        let tube = self.outcome.timeline.iter().map(|_| ("tube", "all runs"));
        let mut views_text = format!(
            "<div data-view=\"time\">{}<div class=\"plots\">{over_time}</div></div>",
            legend(tube.chain([("run", "some runs")]).chain(broken))
        );
        if self.outcome.tubes.len() > 1 {
            let in_mode = figures("", columns.clone().map(|column| views.in_mode(column, |_| true)), detail);
            let choice = |view: &str, words: &str, state: &str| {
                format!("<label><input type=\"radio\" name=\"view\" value=\"{view}\"{state}> {words}</label>")
            };
            views_text = format!(
                "<p class=\"screen\">{}{}</p>{views_text}<div data-view=\"mode\" class=\"hidden\">\
                 <p class=\"note\">The tubes on which the verdict rests, each from the moment that its mode is entered.</p>{}{in_mode}</div>",
                choice("time", "Time since the start", " checked"),
                choice("mode", "Time in the mode", ""),
                legend(self.mode_keys("tube"))
            );
        }
        let is_cut = columns.clone().count() < names.len()
            || self.outcome.tubes.len() > MOST_PATHS
            || !views.series.contains(&Series::Margin(problem.requirements.len() - 1));
        let cut = "<p class=\"note\">Not everything fits in one page: tube.csv and result.json have every variable, path and requirement.</p>";
        let plane = "<section id=\"plane\"><h2>One variable against another</h2>\
                     <p class=\"note\">The shaded boxes hold the runs at each instant. Not every corner of one is reached.</p></section>";
        format!(
            "{}<h2>Variables</h2>{views_text}{}",
            if self.outcome.timeline.is_some() && over_time.matches(" data-variable=\"").count() > 1 {
                plane
            } else {
                ""
            },
            if is_cut { cut } else { "" }
        )
    }

    fn graphs(&self) -> String {
        let problem = &self.scenario.problem;
        if problem.courses.is_some() {
            return guards::section(&problem.outline.graph, self.record.coverage.as_ref(), &|mode| {
                mode_class(problem, mode)
            });
        }
        let graphs = match &problem.outline.repetition {
            _ if problem.outline.graph.vertices().len() == 1 => return String::new(),
            Some(repetition) => vec![
                ("First", repetition.before.as_ref()),
                ("Each round", Some(&repetition.round)),
                ("After any number of rounds", repetition.after.as_ref()),
            ],
            None => vec![("", Some(&problem.outline.graph))],
        };
        let drawn = |(title, own): (&str, Option<_>)| {
            Some(format!("<p>{title}</p>{}", graph::drawing(own?, &|mode| mode_class(problem, mode))))
        };
        let drawings: String = graphs.into_iter().filter_map(drawn).collect();
        format!(
            "<section><h2>The order of the modes</h2><p class=\"note\">An arrow gives the seconds spent in the box that it leaves.</p>{drawings}</section>"
        )
    }
}
