//! `fmureach inspect`: what an FMU offers, and how it really behaves.

use std::collections::BTreeMap;
use std::path::PathBuf;

use rayon::prelude::*;
use serde::Serialize;
use wildmatch::WildMatch;

use super::{journal, output};
use crate::base::error::InputError;
use crate::base::words;
use crate::fmi::{Causality, Interface, Kind, Variability, Version};
use crate::probe::{Survey, Trial, is_candidate};
use crate::report::status::Status;
use crate::scenario::{Found, Model, Models, start_values};
use crate::simulate::Failure;
use crate::simulate::system::{Assignment, Isolation, Source};

/// Start values that are tried without `--all`.
const TRIED: usize = 100;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// An .fmu archive, or a folder that one was unpacked into
    fmu: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// List only the variables whose names hold this, in any case; with `*` or `?`, those that it matches whole
    #[arg(long, value_name = "PATTERN")]
    filter: Vec<String>,
    /// Set a start value for the trial runs; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = start_values::pair)]
    start_value: Vec<(String, String)>,
    /// Try every start value, not just the first 100
    #[arg(long)]
    all: bool,
    /// Only read the model description; run none of the FMU's code
    #[arg(long)]
    no_probes: bool,
    /// The interface to probe [default: cs, if the FMU offers it]
    #[arg(long, value_enum)]
    interface_type: Option<Interface>,
}

#[derive(Serialize)]
struct Inspection<'a> {
    name: &'a str,
    fmi_version: Version,
    tool: &'a str,
    interfaces: Vec<Interface>,
    platforms: Vec<String>,
    has_sources: bool,
    fixed_step: Option<f64>,
    states: usize,
    /// All that can be read and pass the filter.
    variables: Vec<Row<'a>>,
    probes: Option<Probes>,
    /// Why the FMU could not be run.
    not_run: Option<String>,
}

#[derive(Serialize)]
struct Row<'a> {
    name: String,
    #[serde(rename = "type")]
    kind: Kind,
    causality: Causality,
    variability: Variability,
    start: Option<String>,
    unit: Option<&'a str>,
    description: Option<&'a str>,
    items: Vec<&'a str>,
    /// Other names of the same value.
    aliases: Vec<String>,
    /// Where a scenario can set it, by the model description.
    set_in: Vec<&'static str>,
    #[serde(flatten)]
    trial: Option<Trial>,
    /// Whether it was found to have no effect once the model runs.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    only_at_start: bool,
}

#[derive(Serialize)]
struct Probes {
    interface: Interface,
    step: f64,
    horizon: f64,
    failure: Option<Failure>,
    isolation: Option<Isolation>,
    /// The most that an output changes at half the step, as a share of its range.
    step_sensitivity: Option<f64>,
}

fn row<'a>(found: &Found<'a>) -> Row<'a> {
    let (variable, items) = (found.variable, found.description.items(found.variable));
    let named = |start: crate::fmi::Value| {
        items.iter().find(|item| Some(item.1 as f64) == start.number()).map_or(start.to_string(), |item| item.0.clone())
    };
    Row {
        name: found.port.name.clone(),
        kind: variable.kind,
        causality: variable.causality,
        variability: variable.variability,
        start: found.description.start(found.element).map(named),
        unit: variable.unit.as_deref(),
        description: variable.comment.as_deref(),
        items: items.iter().map(|(name, _)| name.as_str()).collect(),
        aliases: Vec::new(),
        set_in: [
            ("initial", variable.takes_start() && variable.kind != Kind::Clock),
            ("modes", variable.is_tunable() && variable.takes_start()),
        ]
        .into_iter()
        .filter_map(|(place, can)| can.then_some(place))
        .collect(),
        trial: None,
        only_at_start: false,
    }
}

/// The variables that pass the `filter`, those that a scenario is likely to use first; and their rows.
fn listing<'a>(
    models: &'a Models,
    filter: &[String],
    given: &[Assignment],
) -> Result<(Vec<Found<'a>>, Vec<Row<'a>>), InputError> {
    let (description, mut listed) = (models.0[0].description(), models.select(|_| true));
    let mut names: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    for (name, &index) in &description.by_name {
        names
            .entry((description.variables[index].kind, description.variables[index].reference))
            .or_default()
            .push(name);
    }
    names.values_mut().for_each(|names| names.sort_unstable());
    let pattern = |text: &String| {
        WildMatch::new_case_insensitive(&if text.contains(['*', '?']) { text.clone() } else { format!("*{text}*") })
    };
    let patterns: Vec<_> = filter.iter().map(pattern).collect();
    let aliases = |found: &Found<'a>| {
        let all = names.get(&(found.port.kind, found.port.reference)).into_iter().flatten();
        all.filter(|name| **name != found.variable.name).take(20).map(|name| String::from(*name)).collect::<Vec<_>>()
    };
    // In FMI 2 an alias has a row of its own.
    let passes = |found: &Found<'a>| {
        let others = if description.version == Version::Two { Vec::new() } else { aliases(found) };
        patterns.iter().any(|own| own.matches(&found.port.name) || others.iter().any(|name| own.matches(name)))
    };
    listed.retain(|found| patterns.is_empty() || passes(found));
    if let (true, Some(first)) = (listed.is_empty(), filter.first()) {
        let known = names.values().flatten().copied();
        return Err(InputError::new(
            format!("no variable matches {}", words::list(filter)),
            words::suggest(first, known),
        ));
    }
    let shown = |own: Found<'a>| {
        if own.variable.calculated && !aliases(&own).is_empty() {
            (models.for_setting(own.clone()), own)
        } else {
            (own.clone(), own)
        }
    };
    let mut listed: Vec<_> = listed.into_iter().map(shown).collect();
    listed.sort_by_key(|(_, Found { variable, .. })| {
        let order = [Causality::Input, Causality::Output, Causality::Local];
        let is_only_read = !variable.takes_start() && variable.causality != Causality::Output;
        (is_only_read, order.iter().position(|causality| *causality == variable.causality).unwrap_or(3))
    });
    let with_given = |(set, found): &(Found<'a>, Found<'a>)| {
        let (own, given) = (row(found), given.iter().find(|given| given.port.is_same(&found.port)));
        let start = given
            .and_then(|given| if let Source::Value(value) = &given.source { Some(value.to_string()) } else { None });
        Row { aliases: aliases(found), set_in: row(set).set_in, start: start.or(own.start.clone()), ..own }
    };
    let rows = listed.iter().map(with_given).collect();
    Ok((listed.into_iter().map(|(set, _)| set).collect(), rows))
}

pub(super) fn run(arguments: &Arguments) -> Result<Status, InputError> {
    let mut model = Model::open(&arguments.fmu)?;
    arguments.interface_type.map(|interface| model.choose_interface(interface)).transpose()?;
    model.options.may_end = true;
    let mut models = Models(vec![model]);
    start_values::resize(&mut models, &arguments.start_value)?;
    let given = start_values::assignments(&models, &arguments.start_value, &output::warn)?;
    models.warnings().iter().for_each(|warning| output::warn(warning));
    let (model, description) = (&models.0[0], models.0[0].description());
    let (listed, rows) = listing(&models, &arguments.filter, &given)?;
    let mut inspection = Inspection {
        name: &description.name,
        fmi_version: description.version,
        tool: &description.tool,
        interfaces: [Interface::CoSimulation, Interface::ModelExchange]
            .into_iter()
            .filter(|&interface| description.offer(interface).is_some())
            .collect(),
        platforms: model.fmu.platforms(),
        has_sources: model.fmu.has_sources(),
        fixed_step: description.base_step(),
        states: description.states,
        variables: rows,
        probes: None,
        not_run: None,
    };
    let most = if arguments.all { usize::MAX } else { TRIED };
    let (candidates, survey) =
        (listed.iter().filter(|found| is_candidate(found.variable)).count(), || Survey::new(&models, given));
    match (!arguments.no_probes).then(|| output::busy(models.launching().words(), survey)).transpose() {
        Ok(None) => {}
        Err(error) => inspection.not_run = Some(error.to_string()),
        Ok(Some(survey)) => {
            let isolation = survey.isolation();
            if isolation.is_ok() {
                let (rows, tried): (Vec<_>, Vec<_>) = inspection
                    .variables
                    .iter_mut()
                    .zip(listed)
                    .filter(|(_, found)| is_candidate(found.variable))
                    .take(most)
                    .unzip();
                let trials = output::busy("trying the start values", || survey.trials(&tried));
                rows.into_par_iter().zip(trials).zip(&tried).for_each(|((row, trial), found)| {
                    let is_effective = matches!(trial, Trial::Effective);
                    row.only_at_start = is_effective && found.variable.is_tunable() && survey.is_frozen(found);
                    row.trial = Some(trial);
                });
                survey.nominal.iter().for_each(|trace| super::simulate::report_remarks(trace, 0.0));
            }
            let (step, horizon, step_sensitivity) =
                (survey.execution.step, survey.execution.end_time(), survey.step_sensitivity());
            inspection.probes = Some(Probes {
                interface: model.interface,
                step,
                horizon,
                isolation: isolation.as_ref().ok().copied(),
                failure: isolation.err(),
                step_sensitivity,
            });
        }
    }
    let text = || crate::base::text::printable(&inspection.text(candidates.saturating_sub(most)));
    journal::answer(&inspection, text, &arguments.fmu);
    if arguments.json {
        output::print_json(&inspection);
    } else {
        output::print(&text());
    }
    Ok(inspection
        .probes
        .and_then(|probes| probes.failure)
        .map_or(Status::AsExpected, |failure| super::simulate::report_failure(&failure)))
}

impl Inspection<'_> {
    fn text(&self, untried: usize) -> String {
        let interfaces: Vec<_> = self.interfaces.iter().map(|interface| interface.words()).collect();
        let ships: Vec<_> =
            self.platforms.iter().map(String::as_str).chain(self.has_sources.then_some("sources")).collect();
        let version = if self.fmi_version == Version::Two { 2 } else { 3 };
        let mut text = format!(
            "{}: FMI {version}.0, {}\n  exported by  {}\n  ships        {}\n",
            self.name,
            interfaces.join(" and "),
            self.tool,
            ships.join(", ")
        );
        text.extend(
            self.fixed_step
                .map(|step| format!("  fixed step   {step} s: a scenario's step must be a multiple of it\n")),
        );

        let heading =
            ["variable", "role", "type", "start", "unit", "set in", "when its start is changed"].map(String::from);
        let rows: Vec<_> = std::iter::once(heading).chain(self.variables.iter().map(Row::cells)).collect();
        let widths: Vec<_> = (0..rows[0].len())
            .map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(48))
            .collect();
        for row in &rows {
            text += &format!(
                "\n{}",
                row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>().trim_end()
            );
        }
        text += "\n";
        text.extend((untried > 0 && self.probes.is_some()).then(|| {
            format!("{untried} more start values were not tried; `--filter` chooses some, and `--all` tries all\n")
        }));
        text.extend(self.not_run.iter().map(|reason| format!("\nIt was not run: {reason}\n")));
        if let Some(probes) = self.probes.as_ref().filter(|probes| probes.failure.is_none()) {
            text += &format!(
                "\nProbed by {} for {} s, in steps of {} s:\n",
                probes.interface.words(),
                probes.horizon,
                probes.step
            );
            text += match probes.isolation {
                Some(Isolation::Reset) => "  it repeats itself exactly after a reset\n",
                Some(Isolation::Instance) => "  a reset does not repeat it, so each run gets a new instance\n",
                _ => "  neither a reset nor a new instance repeats it, so each run gets a new process\n",
            };
            text.extend(probes.step_sensitivity.map(|share| {
                format!("  at half the step, outputs change by up to {:.2}% of their range\n", 100.0 * share)
            }));
        }
        text
    }
}

impl Row<'_> {
    fn cells(&self) -> [String; 7] {
        let effect = match &self.trial {
            None => String::new(),
            Some(Trial::Effective) if self.only_at_start => "takes effect, but not if a later mode sets it".into(),
            Some(Trial::Effective) => "takes effect".into(),
            Some(Trial::NoEffect) => "taken, but no output changed".into(),
            Some(Trial::Ignored { try_instead }) if try_instead.is_empty() => "ignored".into(),
            Some(Trial::Ignored { try_instead }) => format!("ignored; try {}", words::list(try_instead)),
            Some(Trial::Failed { message }) => format!("the run failed: {message}"),
        };
        let same =
            (!self.aliases.is_empty()).then(|| format!("(also named {})", words::list(self.aliases.iter().take(3))));
        let effect = format!("{effect} {}", same.unwrap_or_default()).trim().into();
        let start = self
            .start
            .as_ref()
            .map(|start| start.parse().map_or(start.chars().take(16).collect(), words::number))
            .unwrap_or_default();
        [
            self.name.clone(),
            format!("{:?}", self.causality).replace("Parameter", " parameter").trim().to_lowercase(),
            format!("{:?}", self.kind),
            start,
            self.unit.unwrap_or("").into(),
            self.set_in.join(", "),
            effect,
        ]
    }
}
