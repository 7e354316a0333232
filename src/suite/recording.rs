//! Makes one run in a fresh process, and holds what it gave.

use std::io::{self, Write};
use std::time::Duration;

use crate::base::error::InputError;
use crate::base::words;
use crate::problem::Problem;
use crate::report::rows;
use crate::run::observed_signals;
use crate::scenario::Models;
use crate::simulate::system::{Port, Wiring};
use crate::simulate::worker::Site;
use crate::simulate::{Execution, Failure, Trace};

pub(crate) type Warn<'a> = &'a dyn Fn(&str);

/// One run, ready to start.
pub(crate) struct Plan {
    pub models: Models,
    pub(super) wiring: Wiring,
    pub(super) execution: Execution,
    /// The time of the first row.
    pub(super) start: f64,
    pub(super) limit: Duration,
    /// That of a scenario, and whether its signals are wanted.
    pub(super) problem: Option<Problem>,
    pub(super) has_signals: bool,
}

pub(crate) struct Recording {
    pub execution: Execution,
    pub trace: Trace,
    /// The time of the first row.
    pub start: f64,
    /// The first `columns` were asked for, and the rest are their [remainders](rows::with_remainders).
    pub ports: Vec<Port>,
    pub columns: usize,
    pub signals: Vec<(String, Vec<f64>)>,
    /// Each edge that a guarded run took, with its time.
    pub switches: Vec<String>,
}

/// With its time on the clock of the rows.
fn shifted(failure: Failure, start: f64) -> Failure {
    Failure { time: failure.time.map(|time| start + time), ..failure }
}

impl Plan {
    pub fn run(self, warn: Warn<'_>) -> Result<Result<Recording, Failure>, InputError> {
        let Self { models, mut wiring, execution, start, limit, problem, has_signals } = self;
        let columns = wiring.observed.len();
        wiring.observed = rows::with_remainders(wiring.observed);
        let ports = wiring.observed.clone();
        let launched = models.launch(wiring, (Site::new(limit), None), &execution)?;
        launched.warnings.iter().for_each(|warning| warn(warning));
        let record = |trace: Trace| {
            let (execution, mut switches) = (execution.having(trace.taken()).into_owned(), Vec::new());
            let passages = execution.passages().iter().zip(execution.entries().skip(1));
            for (problem, (passage, (time, _))) in problem.iter().cycle().zip(passages) {
                switches.push(format!("{} at {} s", problem.outline.graph.label(passage.edge), words::precise(time)));
            }
            let signals =
                problem.iter().filter(|_| has_signals).flat_map(|own| observed_signals(own, &execution, &trace));
            let signals = signals.map(|(name, values)| (name.into(), values)).collect();
            Recording { execution, trace, start, ports, columns, signals, switches }
        };
        Ok(launched.run(&execution).map(record).map_err(|failure| shifted(failure, start)))
    }
}

impl Recording {
    pub fn write(&self, stream: &mut dyn Write) -> io::Result<()> {
        rows::write(stream, &self.execution, &self.trace, self.start, &self.ports, self.columns, &self.signals)
    }

    /// Fails at its earliest NaN.
    pub fn check_defined(&self) -> Result<(), Failure> {
        Failure::check_defined(self.trace.values(), &self.execution, |variable| &self.ports[variable].name)
            .map_err(|failure| shifted(failure, self.start))
    }
}
