//! One run, as columns of numbers.

use std::cell::RefCell;

use super::Error;
use crate::base::error::InputError;
use crate::base::scratch;
use crate::report::rows;
use crate::suite::{Recording, RunPlan};

/// The samples of one run. A switch has two with the same time.
#[derive(Clone, Debug, PartialEq)]
pub struct Samples {
    times: Vec<f64>,
    columns: Vec<(String, Vec<f64>)>,
    warnings: Vec<String>,
}

impl Samples {
    /// Makes the run that `plan` gives, which is told where to put its warnings.
    pub(super) fn of(plan: impl FnOnce(&dyn Fn(&str)) -> Result<RunPlan, InputError>) -> Result<Self, Error> {
        let (_scratch, warnings) = (scratch::Hold::new(), RefCell::new(Vec::new()));
        let warn = |warning: &str| warnings.borrow_mut().push(warning.to_owned());
        let recording = plan(&warn).and_then(|plan| plan.run(&warn)).map_err(Error::input)?.map_err(Error::model)?;
        recording.check_defined().map_err(Error::model)?;
        let Recording { execution, trace, start, ports, columns, signals, .. } = recording;
        let (kept, times): (Vec<_>, _) = rows::sampled(&execution, &trace, start).into_iter().unzip();
        let variables = ports.iter().take(columns).enumerate().map(|(index, port)| (&port.name, trace.variable(index)));
        let all = variables.chain(signals.iter().map(|(name, values)| (name, &values[..])));
        Ok(Self {
            times,
            columns: all.map(|(name, values)| (name.clone(), kept.iter().map(|&at| values[at]).collect())).collect(),
            warnings: warnings.into_inner().into_iter().chain(trace.remarks.warnings(start)).collect(),
        })
    }

    /// The time of each sample, in seconds.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The variables and signals that were recorded.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(name, _)| name.as_str())
    }

    /// The value of one of those at each time. A Boolean is 0 or 1.
    pub fn values(&self, name: &str) -> Option<&[f64]> {
        self.columns.iter().find(|(own, _)| own == name).map(|(_, values)| &values[..])
    }

    /// What the user should know, such as an error that the FMU logged.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
