//! Why a run gave no trace.

use serde::{Deserialize, Serialize};

use super::Execution;
use super::switching::Taken;

/// A simulation that did not reach its end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Failure {
    /// What happened.
    pub message: String,
    /// The time of the step that failed, if it is known.
    pub time: Option<f64>,
    /// The last lines that the model logged or printed.
    pub log: Vec<String>,
    /// The visits up to it, of a run that followed guards.
    #[serde(skip)]
    pub(crate) taken: Option<Box<Taken>>,
}

impl Failure {
    /// A failure with no time and no log.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), time: None, log: Vec::new(), taken: None }
    }

    /// The same failure, at a known time.
    #[must_use]
    pub fn at(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }

    /// As in "the model failed at 2 s: ...", with the FMU's last log lines.
    pub(crate) fn account(&self) -> String {
        let time = self.time.map(|time| format!(" at {} s", crate::base::words::number(time))).unwrap_or_default();
        let what = if self.taken.is_some() { "run" } else { "model" };
        let heading = if self.log.is_empty() { "" } else { "\nThe FMU's last log lines:\n    " };
        format!("the {what} failed{time}: {self}{heading}{}", self.log.join("\n    "))
    }

    /// Fails at the earliest NaN in an execution's `values`, given variable after variable.
    pub(crate) fn check_defined<'a>(
        values: &[f64],
        execution: &Execution,
        name: impl Fn(usize) -> &'a str,
    ) -> Result<(), Self> {
        // Without an early exit the common case is one vectorised pass.
        if values.iter().fold(true, |all, value| all & !value.is_nan()) {
            return Ok(());
        }
        let samples = execution.samples();
        let first =
            (0..values.len()).filter(|&index| values[index].is_nan()).min_by_key(|index| index % samples).unwrap_or(0);
        Err(Self::new(format!("`{}` became NaN", name(first / samples))).at(execution.times()[first % samples]))
    }

    /// The same failure, in a run that has `taken` these visits.
    pub(crate) fn after(self, taken: Option<Box<Taken>>) -> Self {
        Self { taken: taken.or(self.taken), ..self }
    }

    /// Whether the model asked for a licence. Such a run is never tried again in another way.
    pub(crate) fn is_about_licence(&self) -> bool {
        let mentions =
            |line: &String| ["licence", "license", "licensing"].iter().any(|word| line.to_lowercase().contains(word));
        mentions(&self.message) || self.log.iter().any(mentions)
    }
}
