//! `fmureach simulate`: one run of an FMU, or the nominal run of a scenario.

use std::path::PathBuf;

use super::{journal, output};
use crate::base::error::InputError;
use crate::base::words;
use crate::report::files;
use crate::report::status::Status;
use crate::simulate::{Failure, Trace};
use crate::suite::Experiment;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    experiment: Experiment,
    /// CSV file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    output_file: Option<PathBuf>,
}

pub(super) fn run(arguments: &Arguments) -> Result<Status, InputError> {
    let plan = arguments.experiment.plan(&output::warn)?;
    let (what, warnings) = (plan.models.launching().words(), std::cell::RefCell::new(Vec::new()));
    let make = || plan.run(&|warning| warnings.borrow_mut().push(warning.to_owned()));
    // A spinner would cut into the FMU's log.
    let made = if arguments.experiment.log { make() } else { output::busy(what, make) };
    warnings.take().iter().for_each(|warning| output::warn(warning));
    let recording = match made? {
        Ok(recording) => recording,
        Err(failure) => return Ok(report_failure(&failure)),
    };
    recording.switches.iter().for_each(|switch| output::note(switch));
    report_remarks(&recording.trace, recording.start);
    match &arguments.output_file {
        Some(path) => files::write(path, |stream| recording.write(stream))?,
        None => match recording.write(&mut std::io::stdout().lock()) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                return Err(InputError::writing("standard output".as_ref(), &error));
            }
            _ => {}
        },
    }
    Ok(recording.check_defined().map_or_else(|failure| report_failure(&failure), |()| Status::AsExpected))
}

/// Tells what the FMUs did besides giving samples. `start` is the time of the first.
pub(super) fn report_remarks(trace: &Trace, start: f64) {
    trace.remarks.warnings(start).for_each(|warning| output::warn(&warning));
    if let Some((time, _)) = trace.remarks.ended {
        output::note(&format!("The FMU ended the run at {} s.", words::number(start + time)));
    }
}

pub(super) fn report_failure(failure: &Failure) -> Status {
    if !journal::failure(failure, &failure.account()) {
        output::note(&format!("error: {}", failure.account()));
    }
    Status::ModelFailed
}
