//! `fmureach verify` and `fmureach merge`.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::{journal, output};
use crate::base::error::InputError;
use crate::base::words;
use crate::report::status::Status;
use crate::report::{self, Summary};
use crate::scenario::options::Options;
use crate::suite::{self, Finished, FmuSwap, Suite};
use crate::verify::Verdict;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Scenario files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Use this FMU in place of a model or FMU file of that name; repeatable
    #[arg(long, value_name = "[NAME=]PATH", help_heading = "Nightly runs")]
    fmu: Vec<FmuSwap>,
    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
pub(super) struct MergeArguments {
    /// The output folder of each shard
    #[arg(required = true, value_name = "DIR")]
    shards: Vec<PathBuf>,
    /// Folder for the merged results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Write a JUnit report
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Print the summary as JSON in place of the table
    #[arg(long)]
    json: bool,
}

pub(super) fn run(arguments: Arguments) -> Result<Status, InputError> {
    let mut suite = Suite::new(&arguments.paths, arguments.options, arguments.fmu)?;
    // A test that passes must have run the FMU, whose libraries may have changed.
    suite.may_reuse = !journal::is_open();
    let (is_single, json) = (suite.is_single(), suite.options.json == Some(true));
    let only = Mutex::new(None);
    let summary = suite.run(&|Finished { line, record, error }, (done, all)| {
        let prefix = if is_single { String::new() } else { format!("{}: ", line.name) };
        record
            .iter()
            .flat_map(|record| &record.warnings)
            .for_each(|warning| output::warn(&format!("{prefix}{warning}")));
        error.iter().for_each(output::error);
        record.iter().for_each(|record| journal::result(line, record, &suite.folder_of(&record.name)));
        if let (true, Ok(mut only)) = (is_single, only.lock()) {
            only.clone_from(record);
        } else {
            output::note(&format!("[{done}/{all}] {prefix}{}", line.outcome_text()));
        }
    })?;
    journal::answer(&summary, || summary.table(false), suite.options.out_folder());
    match (only.into_inner().ok().flatten(), &summary.scenarios[..]) {
        (Some(record), [line]) if json => {
            let mut result = serde_json::to_value(&record).unwrap_or_default();
            if summary.gone.is_some() {
                result["changes"] = serde_json::to_value(&line.changes).unwrap_or_default();
            }
            output::print_json(&result);
        }
        (Some(record), [line]) => {
            let mut text = record.summary(output::wants_colour(&std::io::stdout()));
            if summary.gone.is_some() {
                text += if line.changes.is_empty() {
                    "\nNothing has changed since the baseline.\n"
                } else {
                    "\nSince the baseline:\n"
                };
                text.extend(
                    line.changes
                        .iter()
                        .map(report::Change::text)
                        .chain(summary.gone_text())
                        .map(|change| report::wrapped(&change, "    ")),
                );
            }
            let folder = suite.folder_of(&record.name);
            let work = format!("{}, {:.2} s", words::count(record.simulations, "simulation"), record.seconds);
            text += &if line.reused {
                format!("\nUnchanged, so this is the stored result ({work}); `--force` runs it again.\n")
            } else {
                format!("\n{work}.\n")
            };
            text += &format!("Report: {}\n", folder.join(report::REPORT).display());
            if matches!(record.verdict, Verdict::Unsafe | Verdict::Error) || record.logged_error.is_some() {
                text += &format!(
                    "Run that execution again with: fmureach replay {}\n",
                    words::shell_word(&folder.to_string_lossy())
                );
            }
            if line.matrix.is_empty() {
                text += &super::study::next_steps(&record, &arguments.paths[0]);
            }
            output::print(&text);
        }
        _ if is_single && !json => {}
        _ => show(&summary, suite.options.out_folder(), json),
    }
    Ok(summary.status)
}

pub(super) fn merge(arguments: &MergeArguments) -> Result<Status, InputError> {
    let summary = suite::merge(&arguments.shards, &arguments.out, arguments.junit.as_deref())?;
    show(&summary, &arguments.out, arguments.json);
    Ok(summary.status)
}

fn show(summary: &Summary, out: &Path, json: bool) {
    if json {
        output::print_json(summary);
    } else {
        output::print(&format!(
            "{}Report: {}\n",
            summary.table(output::wants_colour(&std::io::stdout())),
            out.join(report::INDEX).display()
        ));
    }
}
