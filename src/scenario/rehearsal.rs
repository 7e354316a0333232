//! Finds the FMUs that refuse what the standard lets them refuse.
//!
//! Feed-through in co-simulation, and some exporters, need calls that the standard does not provide for. They are
//! tried in a short run whose process is thrown away. An FMU that minds gets none of them from then on.

use super::Models;
use crate::base::words;
use crate::fmi::Equations;
use crate::simulate::system::{Port, System};
use crate::simulate::worker::Pool;
use crate::simulate::{Execution, Failure, Simulator, Visit};

/// The steps in which a clock is expected to tick.
const STEPS_TO_A_TICK: f64 = 200.0;

/// The ports that are set after initialization.
fn changing(system: &System, model: usize) -> impl Iterator<Item = &Port> {
    let assigned = system.wiring.modes.iter().flatten().map(|assignment| &assignment.port);
    assigned.chain(system.wiring.connections.links.iter().map(|link| &link.to)).filter(move |port| port.model == model)
}

fn takes_liberties(system: &System, model: usize) -> bool {
    let (setup, wiring) = (&system.models[model], &system.wiring);
    let reads_after_set = !setup.has_events() && !wiring.like_other_tools && changing(system, model).next().is_some();
    let reads_after_tick = wiring.read_ports().any(|port| port.model == model && port.is_clocked());
    let reads_early =
        wiring.connections.links.iter().any(|link| link.from.model == model && link.unreadable_start.is_some());
    let sets_early = setup.is_dymola && wiring.set_ports().any(|port| port.model == model && port.is_input);
    !setup.is_strict && (reads_after_set || reads_after_tick || reads_early || sets_early)
}

/// The start of `execution`, with a switch back into its first mode.
fn short(system: &System, execution: &Execution) -> Execution {
    let steps = if system.wiring.read_ports().any(Port::is_clocked) { STEPS_TO_A_TICK } else { 1.0 };
    let visit = |steps: f64| Visit { dwell: steps * execution.step, ..execution.visits[0].clone() };
    let most = (system.wiring.horizon / execution.step + 1e-6).floor() - 1.0;
    Execution { visits: vec![visit(1.0), visit(steps.min(most).max(0.0))], course: None, ..execution.clone() }
}

/// The models that need strict calls, and the number of runs that it took to find them.
pub(super) fn strict_models(pool: &Pool, nominal: &Execution) -> (Vec<usize>, usize) {
    let system = pool.system();
    let suspects: Vec<_> = (0..system.models.len()).filter(|&model| takes_liberties(system, model)).collect();
    let (execution, mut runs) = (short(system, nominal), 0);
    let mut run = |strict: &dyn Fn(usize) -> bool| -> Result<bool, Failure> {
        runs += 1;
        let trial = pool.with(|system| {
            system.wiring.echo = false;
            suspects.iter().for_each(|&model| system.models[model].is_strict = strict(model));
        });
        trial.simulate_fresh(&execution).map(|trace| trace.remarks.complaint.is_none())
    };
    let mut strict = Vec::new();
    if !suspects.is_empty() {
        let is_minded = run(&|_| false).map_or_else(|failure| !failure.is_about_licence(), |is_clean| !is_clean);
        // A failure that strict calls do not cure is left for the real runs to report.
        if is_minded && run(&|_| true) == Ok(true) {
            strict.extend(suspects.iter().filter(|&&model| run(&|other| other != model) != Ok(true)));
        }
    }
    (strict, runs)
}

/// Says which values of a strict model show a change of input only a step later, if any may.
pub(super) fn lag_warning(models: &Models, system: &System, model: usize) -> Option<String> {
    let inputs: Vec<_> = changing(system, model).filter_map(|port| models.lookup(&port.name)).collect();
    let may_lag = |port: &&Port| {
        let Some(read) = models.lookup(&port.name).filter(|read| !read.variable.is_tunable()) else { return false };
        inputs
            .iter()
            .any(|set| read.description.depends(read.variable, set.variable, Equations::Running) != Some(false))
    };
    let read = system.wiring.read_ports().filter(|port| port.model == model).filter(may_lag);
    let names: std::collections::BTreeSet<_> = read.map(|port| &port.name).collect();
    (!names.is_empty() && !system.models[model].has_events() && !system.wiring.like_other_tools).then(|| {
        format!(
            "`{}` cannot be read between a change of input and its next step, so any feed-through to {} lags by one step; set `strict_calls = true` to accept that",
            models.0[model].label(),
            words::list(names)
        )
    })
}
