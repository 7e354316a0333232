//! `report.html`: the verdict, the margins, and the plots behind them.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::json;

use super::chart::{self, Chart, Column, MOST_COLUMNS, MOST_PATHS, Rows};
use super::{HOW_TO_ZOOM, badge, escaped, list, prose};
use crate::base::words;
use crate::report::Record;
use crate::requirement::{Requirement, Signal};
use crate::run::Run;
use crate::scenario::Scenario;
use crate::verify::{Outcome, Verdict};

/// Numbers for the tubes, and for each run. At about 9 bytes each they keep a report under 3 MB.
const TUBE_NUMBERS: usize = 120_000;
const RUN_NUMBERS: usize = 8_000;
/// Counterexamples, and requirements, that are shown in full.
const COUNTEREXAMPLES: usize = 4;
const REQUIREMENTS: usize = 60;

pub(in crate::report) fn report(
    stream: &mut dyn Write,
    scenario: &Scenario,
    outcome: &Outcome,
    record: &Record,
) -> io::Result<()> {
    let problem = &scenario.problem;
    // The compared quantities come first, so that they are the last to be left out.
    let mut shown: Vec<usize> = Vec::new();
    for column in problem
        .requirements
        .iter()
        .flat_map(|requirement| limits(requirement).into_keys())
        .chain(0..problem.outline.variables.len())
    {
        if shown.len() < MOST_COLUMNS && !shown.contains(&column) {
            shown.push(column);
        }
    }
    let chart = chart(scenario, outcome, &shown);
    let has_plots = !chart.tubes.is_empty() || !chart.runs.is_empty();

    let mut body = format!(
        "<header class=\"{}\"><h1>{} is {}{}</h1>",
        record.verdict,
        escaped(&record.name),
        verdict_words(record.verdict),
        record.expectation_text()
    );
    body += &format!(
        "<p>{}</p></header>{}",
        prose(&record.statement),
        list("warnings", record.warnings.iter().map(|warning| format!("Warning: {warning}")))
    );
    if let Some(failed) = &record.failure {
        body += &format!("<h2>The execution that failed</h2>{}", list("steps", failed.walk.lines()));
        if !failed.failure.log.is_empty() {
            body += &format!(
                "<h3>The FMU's last log lines</h3><pre>{}</pre>",
                failed.failure.log.iter().map(|line| escaped(line) + "\n").collect::<String>()
            );
        }
    }
    if let Some(logged) = &record.logged_error {
        let (steps, line) = (list("steps", logged.walk.lines()), escaped(&logged.failure.message));
        body += &format!("<h2>A logged error</h2><p>{}</p>{steps}<pre>{line}</pre>", logged.logged_headline());
    }
    body += &margins(record);
    if let Some(induction) = &record.repetition {
        body +=
            &format!("<h2>Endless repetition</h2><p>{}</p>{}", induction.headline(), list("steps", induction.lines()));
        body += "<p class=\"note\">The plots show the tube of a round once, where the first round lies. It stands for every round.</p>";
    }
    if has_plots {
        body += &format!(
            "<h2>Requirements</h2><p class=\"note\">A tube is the band in which executions stay; it is coloured by mode.</p>{HOW_TO_ZOOM}{}",
            chart::legend(0)
        );
    }
    for (requirement, result) in problem.requirements.iter().zip(&record.requirements).take(REQUIREMENTS) {
        body += &format!(
            "<h3>{} {}</h3><p><code>{}</code></p>",
            escaped(&result.name),
            badge(&result.verdict.to_string()),
            escaped(&result.condition)
        );
        let notes = result.advice.clone().into_iter().chain(record.search_text(result));
        body.extend(notes.map(|note| format!("<p>{}</p>", prose(&capitalised(words::sentence(&note))))));
        if let Some(worst) = &result.worst {
            let (open, what) = if result.verdict == Verdict::Unsafe {
                (" open", "The counterexample is worst")
            } else {
                ("", "The worst run comes closest")
            };
            body += &format!(
                "<details{open}><summary>{what} at {} s</summary>{}</details>",
                words::number(worst.time),
                list("steps", worst.walk.lines())
            );
        }
        if requirement.unsafe_set.atoms().len() > 1 && has_plots {
            body += "<p class=\"note\">Each dashed limit is one part of the condition, so a tube may cross it where the other parts allow.</p>";
        }
        let applies: Vec<_> = chart.modes.iter().map(|mode| requirement.applies_in(mode)).collect();
        let plots = limits(requirement).into_iter().take(8).filter(|_| has_plots).filter_map(|(column, limits)| {
            Some(chart::plot(
                0,
                shown.iter().position(|&shown| shown == column)?,
                &json!({ "limits": limits, "modes": applies }),
            ))
        });
        body += &format!("<div class=\"plots\">{}</div>", plots.collect::<String>());
    }
    let variables: Vec<_> = (0..shown.len()).filter(|&index| chart.columns[index].is_variable && has_plots).collect();
    if variables.len() > 1 {
        body += "<h2>One variable against another</h2><figure class=\"plane\" data-chart=\"0\"></figure>";
    }
    if !variables.is_empty() {
        body += &format!(
            "<h2>Variables</h2>{}<div class=\"plots\">{}</div>",
            chart::legend(0),
            variables.iter().map(|&index| chart::plot(0, index, &json!({}))).collect::<String>()
        );
    }
    if has_plots
        && (variables.len() < problem.outline.variables.len()
            || outcome.tubes.len() > MOST_PATHS
            || record.requirements.len() > REQUIREMENTS)
    {
        body += "<p class=\"note\">Not everything fits in one page: tube.csv and result.json have every variable, path and requirement.</p>";
    }
    let graphs = match &problem.outline.repetition {
        Some(repetition) => vec![
            ("First", repetition.before.as_ref()),
            ("Each round", Some(&repetition.round)),
            ("After any number of rounds", repetition.after.as_ref()),
        ],
        None => vec![("", Some(&problem.outline.graph))],
    };
    if problem.outline.graph.vertices().len() > 1 {
        body += "<h2>Transition graph</h2><p class=\"note\">An arrow gives the seconds spent in the vertex that it leaves.</p>";
        body.extend(graphs.into_iter().filter_map(|(title, graph)| {
            Some(format!("<p>{title}</p>{}", super::graph::drawing(graph?, &chart.modes)))
        }));
    }
    body += &details(scenario, record);
    super::page(stream, &format!("{}: {}", record.name, record.verdict), &body, &[chart][..usize::from(has_plots)])
}

fn capitalised(mut text: String) -> String {
    text.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    text
}

fn verdict_words(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Safe => "safe",
        Verdict::Unsafe => "unsafe",
        Verdict::Unknown => "undecided: the answer is unknown",
        Verdict::Error => "not verified: the model failed",
    }
}

/// The limits that a requirement puts on each column.
fn limits(requirement: &Requirement) -> BTreeMap<usize, Vec<f64>> {
    let mut limits: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
    for atom in requirement.unsafe_set.atoms() {
        if let Signal::Column(column) = atom.signal {
            limits.entry(column).or_default().push(atom.limit);
        }
    }
    limits
}

fn chart(scenario: &Scenario, outcome: &Outcome, shown: &[usize]) -> Chart {
    let (problem, names) = (&scenario.problem, scenario.problem.column_names());
    let column = |&index: &usize| match index.checked_sub(problem.outline.variables.len()) {
        Some(_) => {
            Column { name: names[index].clone(), unit: scenario.column_unit(index), model: None, is_variable: false }
        }
        None => Column::variable(scenario, &names[index]),
    };
    let mut chart = Chart { columns: shown.iter().map(column).collect(), ..Chart::default() };
    let rows: Vec<_> = (outcome.tubes.iter().take(MOST_PATHS))
        .map(|tube| Rows {
            mode: tube.mode(),
            time: (0..tube.rows()).map(|row| tube.time(row)).collect(),
            columns: shown.iter().map(|&index| tube.variable(index)).collect(),
        })
        .collect();
    chart.tubes = chart.bands(&rows, TUBE_NUMBERS);
    let mut add = |execution: &crate::simulate::Execution, trace: &crate::simulate::Trace, breaks| {
        chart.add_run(
            &execution.times(),
            &shown.iter().map(|&index| trace.variable(index)).collect::<Vec<_>>(),
            breaks,
            RUN_NUMBERS,
        );
    };
    // Of an endless repetition, sample runs would stretch the plots far past the tubes.
    outcome
        .examples
        .iter()
        .filter(|_| outcome.induction.is_none() || outcome.verdict != Verdict::Safe)
        .for_each(|(execution, trace)| add(execution, trace, None));
    let broken = outcome
        .requirements
        .iter()
        .filter_map(|finding| finding.worst.as_ref().and_then(|worst| Some((finding, worst, worst.trace.clone()?))));
    for (finding, worst, trace) in broken.take(COUNTEREXAMPLES) {
        if let Ok(run) = Run::new(problem, &worst.execution, trace) {
            add(&worst.execution, &run.trace, Some((finding.name.clone(), worst.time)));
        }
    }
    chart
}

fn margins(record: &Record) -> String {
    let number = |margin: Option<f64>| margin.map_or("–".into(), words::number);
    let rows = record.requirements.iter().take(500).map(|result| {
        let (name, verdict, moves) = (escaped(&result.name), badge(&result.verdict.to_string()), escaped(&result.influence_text()));
        format!("<tr><td>{name}</td><td>{verdict}</td><td class=\"number\">{}</td><td class=\"number\">{}</td><td>{moves}</td></tr>", number(result.margin.observed), number(result.margin.bound))
    });
    format!(
        "<h2>Margins</h2><p class=\"note\">A margin is the distance from breaking a requirement, in its own units. Below zero, it is broken.</p><div class=\"wide\"><table>\
         <tr><th>requirement</th><th>verdict</th><th class=\"number\">worst run</th><th class=\"number\">by the tube</th><th>moves most with (change across its range)</th></tr>{}</table></div>",
        rows.collect::<String>()
    )
}

fn details(scenario: &Scenario, record: &Record) -> String {
    let ranged = scenario.problem.outline.initial.iter().filter(|parameter| parameter.range.width() > 0.0);
    let ranges: Vec<_> = ranged.map(|parameter| format!("{} in {}", parameter.name, parameter.range)).collect();
    let mut rows = vec![("initial ranges", if ranges.is_empty() { "none".into() } else { ranges.join(", ") })];
    if let Some(settings) = &record.settings {
        rows.push(("step and horizon", format!("{} s, {} s", settings.step, settings.horizon)));
        rows.push((
            "method",
            format!(
                "{:?} entry, {:?} discrepancy, seed {}",
                settings.method.entry, settings.method.discrepancy, record.seed
            )
            .to_lowercase(),
        ));
    }
    rows.push((
        "work",
        format!(
            "{}, {}",
            words::count(record.simulations, "simulation"),
            words::count(record.refinements, "refinement")
        ),
    ));
    for model in scenario.models.0.iter().take(50) {
        let hash = record
            .hashes
            .fmus
            .get(crate::report::model_key(&model.name))
            .map_or("", |hash| &hash[..hash.len().min(12)]);
        let tool = Some(model.description().tool.as_str()).filter(|tool| !tool.is_empty()).unwrap_or("an unnamed tool");
        rows.push(("FMU", format!("{}: {} from {tool}, SHA-256 {hash}", model.label(), model.description().name)));
    }
    let rows: String =
        rows.iter().map(|(name, value)| format!("<tr><th>{name}</th><td>{}</td></tr>", escaped(value))).collect();
    format!("<h2>What was verified</h2><table>{rows}</table>")
}
