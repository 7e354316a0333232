//! What a simulation gives back: its samples, or the reason why there are none.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Failure;
use super::switching::Taken;
use crate::base::words;

/// The samples of one execution, visit after visit.
#[derive(Clone, Debug)]
pub struct Trace {
    samples: usize,
    /// Variable after variable. Shared, since one run may be the worst for hundreds of requirements.
    values: Arc<Vec<f64>>,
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
    /// The times of the first events that came between two samples, in order.
    pub events: Vec<f64>,
    /// How long it took its worker.
    pub seconds: f64,
    /// The visits of a run that followed guards.
    pub taken: Option<Box<Taken>>,
    /// Why [`Execution::trace`](super::Execution::trace) could not follow them to the end.
    #[serde(skip)]
    pub failure: Option<Box<Failure>>,
}

/// The first error that an FMU logged in a run that went on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Complaint {
    pub time: f64,
    pub line: String,
}

impl Remarks {
    /// What the FMUs did wrong without failing. `start` is the time of the first sample.
    pub fn warnings(&self, start: f64) -> impl Iterator<Item = String> {
        let logged = self.complaint.iter().map(move |Complaint { time, line }| {
            format!("the FMU logged an error at {} s, and went on: {line}", words::number(start + time))
        });
        logged.chain(self.strayed.clone())
    }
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
        Self { samples, values: values.into(), remarks: Remarks::default() }
    }

    /// Whether the run went on after `time`, as far as its FMUs were concerned.
    pub(crate) fn lasts_past(&self, time: f64) -> bool {
        self.remarks.ended.is_none_or(|(end, _)| end > time)
    }

    pub(crate) fn taken(&self) -> Option<&Taken> {
        self.remarks.taken.as_deref()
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

    /// The first so many variables, without any remarks.
    pub(crate) fn leading(&self, variables: usize) -> Self {
        Self::from_columns(self.samples, self.values[..variables * self.samples].to_vec())
    }

    pub(crate) fn push_variable(&mut self, values: &[f64]) {
        Arc::make_mut(&mut self.values).extend_from_slice(values);
    }

    /// As bytes, for this same build to read.
    pub(crate) fn packed(&self) -> Vec<u8> {
        // Writing to memory cannot fail.
        let mut bytes = postcard::to_stdvec(&(self.samples, &self.remarks)).unwrap_or_default();
        bytes.extend(self.values.iter().flat_map(|value| value.to_le_bytes()));
        bytes
    }

    pub(crate) fn unpacked(bytes: &[u8]) -> Option<Self> {
        let ((samples, remarks), rest) = postcard::take_from_bytes(bytes).ok()?;
        let values = rest.as_chunks().0.iter().map(|value| f64::from_le_bytes(*value)).collect();
        Some(Self::from_columns(samples, values).with(remarks))
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }
}
