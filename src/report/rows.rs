//! The CSV of `simulate`: a row for each sample of a run, with every digit of a 64-bit integer.

use std::io::{self, Write};

use crate::fmi::Kind;
use crate::simulate::system::Port;
use crate::simulate::{Execution, Trace, tidy};
use crate::table::Cells;

/// These ports, and after them one for each integer that a sample may round.
pub(crate) fn with_remainders(ports: Vec<Port>) -> Vec<Port> {
    let wide = ports.iter().filter(|port| matches!(port.kind, Kind::Int64 | Kind::UInt64));
    let remainders: Vec<_> = wide.map(|port| Port { is_remainder: true, ..port.clone() }).collect();
    [ports, remainders].concat()
}

/// The sample and the time of each row, from `start`. If an FMU ended the run, so do the rows.
pub(crate) fn sampled(execution: &Execution, trace: &Trace, start: f64) -> Vec<(usize, f64)> {
    let mut rows: Vec<_> = execution.times().into_iter().enumerate().collect();
    if let Some((end, samples)) = trace.remarks.ended {
        rows.truncate(samples - 1);
        rows.retain(|&(_, time)| time < end);
        rows.push((samples - 1, end));
    }
    rows.into_iter().map(|(sample, time)| (sample, tidy(start + time))).collect()
}

/// Writes `time`, which begins at `start`, the first `columns` of `ports`, and `signals`.
pub(crate) fn write(
    stream: &mut dyn Write,
    execution: &Execution,
    trace: &Trace,
    start: f64,
    ports: &[Port],
    columns: usize,
    signals: &[(String, Vec<f64>)],
) -> io::Result<()> {
    let remainder = |column: usize| (columns..ports.len()).find(|&other| ports[other].is_same(&ports[column]));
    let shown: Vec<_> =
        (0..columns).filter(|&column| ports[column].name != "time").map(|own| (own, remainder(own))).collect();
    let mut cells = Cells::new(stream);
    cells.text("time")?;
    shown.iter().try_for_each(|&(column, _)| cells.text(&ports[column].name))?;
    signals.iter().try_for_each(|(name, _)| cells.text(name))?;
    cells.end_row()?;
    for (sample, time) in sampled(execution, trace, start) {
        cells.number(time)?;
        for &(column, remainder) in &shown {
            let value = trace.variable(column)[sample];
            match remainder {
                Some(remainder) => cells.whole(value as i128 + trace.variable(remainder)[sample] as i128)?,
                None => cells.number(value)?,
            }
        }
        signals.iter().try_for_each(|(_, values)| cells.number(values[sample]))?;
        cells.end_row()?;
    }
    cells.finish()
}
