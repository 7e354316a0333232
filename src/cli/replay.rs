//! `fmureach replay`: runs a stored counterexample, or a run that failed, again.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::output;
use crate::base::error::InputError;
use crate::base::words;
use crate::report::status::Status;
use crate::report::{self, Hashes, Record, Walk, files, model_key};
use crate::run::{Run, Whole};
use crate::scenario::options::{self, Options};
use crate::scenario::{Document, Expect, Scenario};
use crate::simulate::system::{System, Wiring};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The folder of one scenario's results
    #[arg(value_name = "DIR/NAME")]
    folder: PathBuf,
    /// Replay this requirement's worst run, whether or not it is broken
    #[arg(long, value_name = "NAME")]
    requirement: Option<String>,
    /// The scenario file, if it has moved; its own FMUs are then used
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    /// Write the run as CSV
    #[arg(long, value_name = "FILE")]
    output_file: Option<PathBuf>,
    /// Time limit for the simulation [default: as when it was verified]
    #[arg(long, value_name = "SECONDS", value_parser = options::seconds)]
    timeout: Option<Duration>,
    /// Turn on the FMUs' debug logging, and show all that they log
    #[arg(long)]
    log: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<Status, InputError> {
    let path =
        if arguments.folder.is_file() { arguments.folder.clone() } else { arguments.folder.join(report::RESULT) };
    if !path.exists()
        && [report::region::FILES[0], report::probability::FILE].iter().any(|own| path.with_file_name(own).exists())
    {
        let cure = "run `fmureach verify` on the scenario, and replay the counterexample of that";
        return Err(InputError::about(&arguments.folder, "holds a map or probabilities, and no failed run", cure));
    }
    let record: Record = report::read_stored(&path)?;
    let names = || record.requirements.iter().map(|requirement| requirement.name.as_str());
    let walk = match &arguments.requirement {
        Some(name) => {
            let unknown =
                || InputError::about(&path, format!("has no requirement `{name}`"), words::suggest(name, names()));
            record
                .requirements
                .iter()
                .find(|requirement| requirement.name == *name)
                .ok_or_else(unknown)?
                .worst
                .as_ref()
                .map(|worst| &worst.walk)
        }
        None => record
            .failure
            .as_ref()
            .map(|failed| &failed.walk)
            .or(record.counterexample.as_ref().map(|found| &found.moment.walk))
            .or(record.logged_error.as_ref().map(|logged| &logged.walk)),
    };
    let walk = walk.ok_or_else(|| {
        if let Some(name) = &arguments.requirement {
            let cure = "with endless repetition, verify a fixed number of rounds to get one";
            return InputError::about(&path, format!("holds no execution from time 0 as the worst for `{name}`"), cure);
        }
        let cure =
            format!("to run the execution that came closest, add `--requirement` with one of {}", words::list(names()));
        InputError::about(
            &path,
            format!("has no counterexample or failed run to replay: the verdict is {}", record.verdict),
            cure,
        )
    })?;

    let scenario = load(&record, arguments.scenario.as_deref())?;
    for change in Hashes::of(&scenario)?.changes_since(&record.hashes) {
        output::warn(&format!("{change} has changed since this result was written"));
    }
    let execution = walk.execution(&scenario).map_err(|reason| {
        InputError::about(
            &path,
            format!("its execution no longer fits the scenario: {reason}"),
            "verify the scenario again",
        )
    })?;
    let show = |title: &str, walk: &Walk| {
        output::print(
            &walk.lines().iter().fold(format!("{title}\n"), |text, line| text + &report::wrapped(line, "    ")),
        );
    };
    show("Replaying:", walk);

    let stored_limit = record.settings.as_ref().and_then(|settings| Duration::try_from_secs_f64(settings.timeout).ok());
    let mut launched = scenario.launch(
        Wiring { echo: arguments.log, ..scenario.wiring.clone() },
        &Options { timeout: arguments.timeout.or(stored_limit), ..Options::default() },
    )?;
    // Some FMUs report an error only while all of their logging is on.
    if record.logged_error.is_some() {
        launched.pool = launched.pool.with(System::log_all_without_categories);
    }
    let trace = launched.run(&execution);
    let run = match trace.and_then(|trace| Run::new(&scenario.problem, &execution, trace)) {
        Ok(run) => run,
        Err(failure) => return Ok(super::simulate::report_failure(&failure)),
    };
    let execution = run.execution(&execution).clone();
    if let Some(now) =
        Some(Walk::of(&scenario, &execution)).filter(|now| now.choices.is_some() && now.path != walk.path)
    {
        show("This time the guards led to:", &now);
    }
    super::simulate::report_remarks(&run.trace, 0.0);
    if let Some(file) = &arguments.output_file {
        files::write(file, |stream| report::counterexample::write(stream, &scenario, &execution, &run.trace))?;
    }
    let mut is_broken = false;
    for (index, requirement) in scenario.problem.requirements.iter().enumerate() {
        let Some(score) = run.worst(index).filter(|score| score.depth.distance.is_finite() || score.depth.inside)
        else {
            continue;
        };
        let time = execution.entries().nth(score.visit).map_or(0.0, |(entry, _)| entry) + score.stay;
        let (name, amount, time) = (
            &requirement.statement.name,
            words::quantity(score.depth.distance.abs(), scenario.margin_unit(requirement).as_deref()),
            words::number(time),
        );
        is_broken |= score.depth.inside;
        let finding = if score.depth.inside {
            format!("unsafe: broken by {amount}")
        } else {
            format!("holds in this run, with margin {amount}")
        };
        output::print(&report::wrapped(&format!("{name}: {finding} at {time} s"), ""));
        let whole = Whole::of(&scenario.problem, &execution, &run.trace).filter(|_| requirement.is_temporal);
        let story = whole.and_then(|whole| whole.story(requirement)).unwrap_or_default();
        story.lines.iter().for_each(|line| output::print(&report::wrapped(line, "    ")));
    }
    if arguments.requirement.is_none() && (record.failure.is_some() || record.counterexample.is_some()) {
        output::print(match (&record.failure, is_broken) {
            (Some(_), _) => {
                "The model did not fail this time. If it has not changed, its failure depended on the runs before this one, which `--isolation process` rules out.\n"
            }
            (None, true) => "The counterexample is reproduced.\n",
            (None, false) => "The counterexample no longer breaks a requirement. Verify the scenario again.\n",
        });
    }
    Ok(if is_broken == (scenario.expect == Expect::Unsafe) { Status::AsExpected } else { Status::NotAsExpected })
}

/// The scenario that a result came from, with the FMUs that it was run with.
fn load(record: &Record, moved: Option<&Path>) -> Result<Scenario, InputError> {
    let path = moved.unwrap_or(&record.origin.scenario);
    if !path.is_file() {
        return Err(InputError::about(path, "the scenario is not there", "say where it is with `--scenario FILE`"));
    }
    let variants = Document::read(path)?.variants()?;
    let index = (0..variants.len()).position(|index| variants.len() == 1 || variants.name(index) == record.name);
    let index = index.ok_or_else(|| {
        InputError::about(path, format!("its [matrix] no longer has `{}`", record.name), "verify the scenario again")
    })?;
    Scenario::load(&variants.get(index)?, &|model, _| {
        record.origin.fmus.get(model_key(model)).filter(|fmu| moved.is_none() && fmu.exists()).cloned()
    })
}
