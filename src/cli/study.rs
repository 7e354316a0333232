//! `fmureach region` and `fmureach probability`.

use std::path::PathBuf;

use super::{journal, output};
use crate::base::error::InputError;
use crate::base::words;
use crate::chance::{self, Estimate};
use crate::chart::{self, Map};
use crate::report::probability::{self, ProbabilityRecord};
use crate::report::region::{self, RegionRecord};
use crate::report::status::Status;
use crate::report::{self, Record};
use crate::scenario::options::Options;
use crate::suite::{FmuSwap, Inquiry};
use crate::verify::{RiskOver, Settings, Verdict};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A scenario file
    #[arg(value_name = "SCENARIO")]
    path: PathBuf,
    /// Use this FMU in place of a model or FMU file of that name; repeatable
    #[arg(long, value_name = "[NAME=]PATH", help_heading = "Running")]
    fmu: Vec<FmuSwap>,
    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
pub(super) struct RegionArguments {
    /// A range to map, as in v, 'accel in brake', 'dwell in cruise' or the edge 'cruise -> brake'; once or twice
    #[arg(long, value_name = "NAME")]
    over: Vec<String>,
    #[command(flatten)]
    common: Arguments,
}

/// Leaves out of a command's help what only `verify` takes, and says what its `budget` is.
pub(super) fn tailored(mut command: clap::Command, unused: &[&'static str], budget: &'static str) -> clap::Command {
    for name in Options::ONLY_FOR_VERIFY.iter().chain(unused) {
        command = command.mut_arg(name, |argument| argument.hide(true));
    }
    command
        .mut_arg("max_simulations", |argument| argument.help(budget))
        .mut_arg("time_limit", |argument| argument.help("Stop by then, and give what the runs so far support"))
        .mut_arg("confidence", |argument| argument.help("Confidence in the answer [default: 0.99]"))
        .mut_arg("force", |argument| argument.help("Run everything again, whatever runs are stored"))
}

/// Prints the warnings. If a run has failed, that is the whole answer.
fn failure(inquiry: &Inquiry, record: &Record) -> Option<Status> {
    record.warnings.iter().for_each(|warning| output::warn(warning));
    (record.verdict == Verdict::Error).then(|| {
        let folder = words::shell_word(&inquiry.folder.to_string_lossy());
        let text = record.summary(output::wants_colour(&std::io::stdout()));
        let text = format!("{text}\nRun that execution again with: fmureach replay {folder}\n");
        record.failure.iter().for_each(|failed| _ = journal::failure(&failed.failure, &text));
        if inquiry.options.json == Some(true) {
            output::note(text.trim_end());
            output::print_json(&serde_json::json!({ "name": record.name, "simulations": record.simulations, "failure": record.failure }));
        } else {
            output::print(&text);
        }
        Status::ModelFailed
    })
}

fn show(inquiry: &Inquiry, runs: &Record, json: &impl serde::Serialize, summary: &str) {
    journal::answer(json, || summary.into(), &inquiry.folder);
    if inquiry.options.json == Some(true) {
        return output::print_json(json);
    }
    let (work, page) = (words::count(runs.simulations, "simulation"), inquiry.folder.join(report::REPORT));
    output::print(&format!("{summary}\n{work}, {:.2} s.\nReport: {}\n", runs.seconds, page.display()));
}

pub(super) fn region(RegionArguments { over, common }: RegionArguments) -> Result<Status, InputError> {
    let inquiry = Inquiry::new("region", &common.path, common.options, common.fmu)?;
    let refusal = |(message, cure)| inquiry.scenario.blame(InputError::new(message, cure), None);
    let numbers =
        over.iter().map(|name| inquiry.problem.number(name).map_err(refusal)).collect::<Result<Vec<_>, _>>()?;
    match &numbers[..] {
        [] => Err(refusal(("`--over` must name the range to map".into(), inquiry.problem.choice_of_numbers()))),
        [a, b] if a.axes == b.axes => {
            Err(refusal((format!("`--over` names `{}` twice", a.name), "name it once".into())))
        }
        [_, _, _, ..] => Err(refusal((
            "a map has at most two numbers".into(),
            "give `--over` once or twice; all others stay uncertain".into(),
        ))),
        _ => Ok(()),
    }?;
    let mut settings = inquiry.options.settings();
    settings.max_simulations =
        settings.max_simulations.or(Some(chart::usual_budget(&inquiry.scenario.problem, &settings, numbers.len())));
    let answer = inquiry.ask((settings, &region::FILES), |problem, means| chart::chart(problem, &numbers, means))?;
    if let Some(status) = failure(&inquiry, &answer.record) {
        return Ok(status);
    }
    let mut map = answer.found.unwrap_or_else(|| Map::blank(&numbers)).doubted(answer.doubt);
    let parts = map
        .largest
        .iter()
        .flat_map(|part| numbers.iter().zip(part).map(|(own, &to)| (own.name.as_str(), own.axis.range, to)));
    let narrowed = map.largest.as_ref().and_then(|_| inquiry.narrowed(&parts.collect::<Vec<_>>()));
    if map.largest.is_some() && narrowed.is_none() {
        map.warnings
            .push("the scenario could not be narrowed to the largest safe box; change its ranges by hand".into());
    }
    if let Some((_, others)) = narrowed.as_ref().filter(|own| !own.1.is_empty()) {
        let others = words::list(others);
        map.warnings.push(format!(
            "the narrowed scenario also narrows {others}, since they share one written range; the map does not"
        ));
    }
    map.warnings.iter().for_each(|warning| output::warn(warning));
    let names: Vec<_> = over.iter().map(String::as_str).zip(&numbers).collect();
    let record = RegionRecord::new(
        &inquiry.scenario,
        &answer.record,
        (&names, map),
        narrowed.map(|(text, _)| (inquiry.folder.join(region::NARROWED), text)),
    );
    record.write(&inquiry.folder)?;
    show(&inquiry, &answer.record, &record.json(), &record.summary());
    Ok(if record.is_complete() { Status::AsExpected } else { Status::Unknown })
}

pub(super) fn probability(arguments: Arguments) -> Result<Status, InputError> {
    if let Some(flag) = arguments.options.risk.map(|_| "risk").or(arguments.options.risk_over.map(|_| "risk-over")) {
        let cure = "leave it out; `--confidence` and `--max-simulations` decide how wide the intervals are";
        return Err(InputError::new(format!("`probability` has no use for `--{flag}`"), cure));
    }
    let inquiry = Inquiry::new("probability", &arguments.path, arguments.options, arguments.fmu)?;
    let (problem, chosen) = (&inquiry.scenario.problem, inquiry.options.max_simulations);
    let max_simulations = chosen.or(Some(chance::usual_budget(problem)));
    let settings = Settings { max_simulations, risk_over: RiskOver::Scenario, ..inquiry.options.settings() };
    let answer = inquiry
        .ask((settings, &[probability::FILE]), |problem, means| chance::estimate(problem, chosen.is_some(), means))?;
    if let Some(status) = failure(&inquiry, &answer.record) {
        return Ok(status);
    }
    // Runs of a model that logs errors are no evidence.
    let found = answer.found.filter(|_| answer.record.logged_error.is_none());
    let estimates = found.unwrap_or_else(|| vec![Estimate::BLANK; problem.requirements.len()]);
    let status = if answer.doubt.is_none() { Status::AsExpected } else { Status::Unknown };
    let record = ProbabilityRecord::new(&inquiry.scenario, &answer.record, estimates, answer.doubt);
    record.write(&inquiry.folder)?;
    show(&inquiry, &answer.record, &record, &record.summary());
    Ok(status)
}

/// Where several edges leave a vertex, the dwell in it is that of the one which a worst run takes.
fn on_one_edge(record: &Record, name: &str) -> String {
    let edge = || {
        let vertex = name.strip_prefix("dwell in ")?;
        let is_own = |key: &&String| key.ends_with(".dwell") && key.contains(&format!(".{vertex} → "));
        record.verified.keys().filter(is_own).nth(1)?;
        let mut pairs = record.requirements.iter().flat_map(|own| &own.worst).flat_map(|own| own.walk.path.windows(2));
        let first = record.verified.keys().find(is_own)?.strip_suffix(".dwell")?.rsplit(" → ").next()?;
        Some(format!(
            "dwell before {vertex} -> {}",
            pairs.find(|pair| pair[0].vertex == vertex).map_or(first, |pair| &pair[1].vertex)
        ))
    };
    edge().unwrap_or(name.into())
}

/// What to try after a verdict of unsafe or unknown, on the scenario at `path`.
pub(super) fn next_steps(record: &Record, path: &std::path::Path) -> String {
    let concerned = || record.requirements.iter().filter(|own| own.verdict == record.verdict);
    let strongest = concerned().flat_map(|own| &own.influences).find(|own| !crate::problem::is_choice(&own.name));
    let is_possible = record.repetition.is_none() && !record.out_of_time && record.logged_error.is_none();
    let Some(strongest) =
        strongest.filter(|_| is_possible && [Verdict::Unsafe, Verdict::Unknown].contains(&record.verdict))
    else {
        return String::new();
    };
    let [path, name] = [&*path.to_string_lossy(), &on_one_edge(record, &strongest.name)]
        .map(|text| words::shell_word(&crate::base::text::printable(text)));
    let region = format!("See where it is safe with: fmureach region {path} --over {name}\n");
    if record.verdict == Verdict::Unsafe {
        format!("{region}See how often it fails with: fmureach probability {path}\n")
    } else {
        region
    }
}
