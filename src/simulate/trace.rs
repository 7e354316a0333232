//! What a simulation gives back: its samples, or the reason why there are none.

use serde::{Deserialize, Serialize};

use super::Execution;

/// The samples of one execution, visit after visit.
#[derive(Clone, Debug)]
pub struct Trace {
    samples: usize,
    /// Variable after variable.
    values: Vec<f64>,
    pub(crate) remarks: Remarks,
}

/// What happened in a run besides its samples.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Remarks {
    /// When an FMU ended the run, and how many samples it has. The later ones repeat the last.
    pub ended: Option<(f64, usize)>,
    pub complaint: Option<Complaint>,
    /// How an FMU missed the time that it was to step to.
    pub strayed: Option<String>,
    pub log_lines: usize,
}

/// The first error that an FMU logged in a run that went on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Complaint {
    pub time: f64,
    pub line: String,
}

impl PartialEq for Trace {
    fn eq(&self, other: &Self) -> bool {
        (self.samples, &self.values) == (other.samples, &other.values)
    }
}

impl Trace {
    /// A trace from its samples in order, each of `variables` numbers. See [`Visit`](super::Visit)
    /// for the times at which to sample.
    pub fn from_rows(variables: usize, rows: &[f64]) -> Self {
        let samples = rows.len().checked_div(variables).unwrap_or(0);
        let mut values = Vec::with_capacity(rows.len());
        for variable in 0..variables {
            values.extend(rows.chunks_exact(variables).map(|row| row[variable]));
        }
        Self::from_columns(samples, values)
    }

    pub(crate) fn from_columns(samples: usize, values: Vec<f64>) -> Self {
        Self { samples, values, remarks: Remarks::default() }
    }

    /// Whether the run went on after `time`, as far as its FMUs were concerned.
    pub(crate) fn lasts_past(&self, time: f64) -> bool {
        self.remarks.ended.is_none_or(|(end, _)| end > time)
    }

    pub(crate) fn with(self, remarks: Remarks) -> Self {
        Self { remarks, ..self }
    }

    /// The number of samples.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.values.len().checked_div(self.samples).unwrap_or(0)
    }

    /// Every sample of one variable.
    ///
    /// # Panics
    /// If there is no such variable.
    pub fn variable(&self, index: usize) -> &[f64] {
        &self.values[index * self.samples..][..self.samples]
    }

    pub(crate) fn push_variable(&mut self, values: &[f64]) {
        self.values.extend_from_slice(values);
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }
}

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
}

impl Failure {
    /// A failure with no time and no log.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), time: None, log: Vec::new() }
    }

    /// The same failure, at a known time.
    #[must_use]
    pub fn at(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }

    /// Fails at the earliest NaN or infinity in an execution's `values`, given variable after variable.
    pub(crate) fn check_finite<'a>(
        values: &[f64],
        execution: &Execution,
        name: impl Fn(usize) -> &'a str,
    ) -> Result<(), Self> {
        // Without an early exit the common case is one vectorised pass.
        if values.iter().fold(true, |all, value| all & value.is_finite()) {
            return Ok(());
        }
        let samples = execution.samples();
        let first = (0..values.len())
            .filter(|&index| !values[index].is_finite())
            .min_by_key(|index| index % samples)
            .unwrap_or(0);
        Err(Self::new(format!("`{}` became {}", name(first / samples), values[first]))
            .at(execution.times()[first % samples]))
    }

    /// Whether the model asked for a licence. Such a run is never tried again in another way.
    pub(crate) fn is_about_licence(&self) -> bool {
        let mentions =
            |line: &String| ["licence", "license", "licensing"].iter().any(|word| line.to_lowercase().contains(word));
        mentions(&self.message) || self.log.iter().any(mentions)
    }
}
