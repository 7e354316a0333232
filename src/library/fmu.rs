//! An FMU by itself.

use std::fmt::Display;
use std::path::Path;

use super::{Error, Samples};
use crate::base::error::InputError;
use crate::scenario::{Model, Models};
use crate::suite::Experiment;

/// An FMU, and how to run it once. To verify it, name it in a [`Scenario`](super::Scenario).
///
/// ```
/// let car = fmureach::Fmu::open("fmus/vehicle")?.start_value("v", 10).start_value("accel", -2);
/// let run = car.stop_time(2.0).simulate()?;
/// assert!((run.values("v").unwrap().last().unwrap() - 6.0).abs() < 1e-9);
/// # Ok::<(), fmureach::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Fmu {
    experiment: Experiment,
    variables: Vec<String>,
}

impl Fmu {
    /// Reads the description of an `.fmu` archive, or of a folder that one was unpacked into. None of its code runs.
    ///
    /// # Errors
    /// If it is no FMU that can be run.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let models = Models(vec![Model::open(path.as_ref()).map_err(Error::input)?]);
        Ok(Self {
            variables: models.select(|_| true).into_iter().map(|found| found.port.name).collect(),
            experiment: Experiment { target: path.as_ref().into(), ..Experiment::default() },
        })
    }

    /// The names of its variables.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// Sets a start value, a parameter or a constant input, written as for `--start-value`.
    pub fn start_value(mut self, name: &str, value: impl Display) -> Self {
        self.experiment.start_value.push((name.into(), value.to_string()));
        self
    }

    /// Takes the inputs from a table that has `time` and a column for each.
    pub fn input_file(mut self, path: impl AsRef<Path>) -> Self {
        self.experiment.input_file = Some(path.as_ref().into());
        self
    }

    /// Records this variable. Without any, the outputs are recorded.
    pub fn record(mut self, name: &str) -> Self {
        self.experiment.output_variable.push(name.into());
        self
    }

    /// In seconds. Default: the FMU's.
    pub fn stop_time(mut self, seconds: f64) -> Self {
        self.experiment.stop_time = Some(seconds);
        self
    }

    /// The seconds between samples, and the communication step. Default: the FMU's.
    pub fn step(mut self, seconds: f64) -> Self {
        self.experiment.output_interval = Some(seconds);
        self
    }

    /// Runs it once, in a process of its own.
    ///
    /// # Errors
    /// If a name or a value does not fit it, or the run fails.
    pub fn simulate(&self) -> Result<Samples, Error> {
        let Experiment { stop_time, output_interval, .. } = self.experiment;
        if !stop_time.is_none_or(f64::is_finite) || !output_interval.is_none_or(|own| own.is_finite() && own > 0.0) {
            let cure = "give a finite `stop_time` and a positive `step`";
            return Err(Error::input(InputError::new("the times of the run make no sense", cure)));
        }
        Samples::of(|warn| self.experiment.plan(warn))
    }
}
