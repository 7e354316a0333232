//! `counterexample.csv`, which other FMI tools can take as their input file.

use std::io::{self, Write};

use crate::scenario::Scenario;
use crate::simulate::system::{Assignment, Port};
use crate::simulate::{Execution, Trace};
use crate::table::write_series;

/// Writes `time`, the inputs, the variables and the observed signals. A switch has two rows with the same time, which is how
/// those tools mark a jump in an input.
pub(crate) fn write(
    stream: &mut dyn Write,
    scenario: &Scenario,
    execution: &Execution,
    trace: &Trace,
) -> io::Result<()> {
    let wiring = &scenario.wiring;
    let constant = wiring.initial.iter().filter(|assignment| assignment.port.is_input);
    let ports =
        wiring.modes[0].iter().chain(constant).map(|assignment| &assignment.port).filter(|port| port.kind.is_number());
    let column = |port: &Port| {
        let mut values = Vec::new();
        for (index, (entry, visit)) in execution.entries().enumerate() {
            let mode = wiring.mode_after(visit.mode, execution.passages().get(index.wrapping_sub(1)));
            let sets = |assignment: &&Assignment| assignment.port.is_same(port);
            if let Some(Assignment { source, .. }) = mode.iter().chain(&wiring.initial).find(sets) {
                let source = source.settled(&execution.initial, &visit.inputs);
                let at = |t| source.value(&execution.initial, &visit.inputs, entry, t).number().unwrap_or(f64::NAN);
                values.extend(execution.sample_times(visit).into_iter().map(at));
            }
        }
        values
    };
    let inputs: Vec<_> = ports.map(|port| (port.name.as_str(), column(port))).collect();
    let variables = wiring.observed.iter().enumerate().map(|(index, port)| (port.name.as_str(), trace.variable(index)));
    let variables = variables.filter(|(name, _)| inputs.iter().all(|(input, _)| input != name));
    let signals = crate::run::observed_signals(&scenario.problem, execution, trace);
    let [inputs, signals] =
        [&inputs, &signals].map(|columns| columns.iter().map(|(name, values)| (*name, &values[..])));
    write_series(stream, &execution.times(), inputs.chain(variables).chain(signals))
}
