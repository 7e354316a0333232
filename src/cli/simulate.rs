//! `fmureach simulate`: one run of an FMU, or the nominal run of a scenario.

use std::path::PathBuf;
use std::time::Duration;

use super::output;
use super::start_values::{self, elements};
use crate::base::error::InputError;
use crate::base::{limits, words};
use crate::fmi::{Causality, Interface, Variability};
use crate::problem::Problem;
use crate::report::status::Status;
use crate::report::{files, rows};
use crate::run::observed_signals;
use crate::scenario::options::{self, Options};
use crate::scenario::{Document, Model, Models, Scenario, columns};
use crate::simulate::system::{Assignment, Port, Solver, Wiring};
use crate::simulate::worker::Site;
use crate::simulate::{Execution, Failure, Visit, steps};
use crate::table::Sheet;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// An FMU, or a scenario, which is run from the centre of its ranges, along its first path or as its guards lead
    #[arg(value_name = "FMU|SCENARIO")]
    target: PathBuf,
    /// The FMU's time at the start [default: the scenario's, the FMU's, or 0]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = finite)]
    start_time: Option<f64>,
    /// [default: the FMU's, or the scenario's horizon]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = finite)]
    stop_time: Option<f64>,
    /// Time between samples, and the communication step [default: the FMU's or the scenario's step]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = positive)]
    output_interval: Option<f64>,
    /// Set a start value; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = super::pair)]
    start_value: Vec<(String, String)>,
    /// Table with `time` and a column for each input
    #[arg(long, value_name = "FILE")]
    input_file: Option<PathBuf>,
    /// CSV file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    output_file: Option<PathBuf>,
    /// Record this variable; repeatable [default: the outputs, or what the scenario watches]
    #[arg(long, value_name = "NAME")]
    output_variable: Vec<String>,
    /// [default: cs, if the FMU offers it]
    #[arg(long, value_enum)]
    interface_type: Option<Interface>,
    /// Relative tolerance of the solver
    #[arg(long, alias = "relative-tolerance", value_name = "NUMBER", value_parser = positive)]
    tolerance: Option<f64>,
    /// Solver for model exchange [default: auto]
    #[arg(long, value_enum)]
    solver: Option<Solver>,
    /// Time limit for the simulation [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = options::seconds)]
    timeout: Option<Duration>,
    /// Turn on the FMU's debug logging, and show all that it logs
    #[arg(long, alias = "debug-logging")]
    log: bool,
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or("it must be a number")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    finite(text).ok().filter(|&value| value > 0.0).ok_or("it must be a positive number")
}

/// One run, ready to start.
struct Plan {
    models: Models,
    wiring: Wiring,
    execution: Execution,
    /// The time of the first row.
    start: f64,
    limit: Duration,
    /// That of a scenario, for its signals.
    problem: Option<Problem>,
}

pub(super) fn run(arguments: &Arguments) -> Result<Status, InputError> {
    let is_scenario = arguments.target.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let Plan { mut models, mut wiring, execution, start, limit, problem } =
        if is_scenario { arguments.of_scenario()? } else { arguments.of_fmu()? };
    if !arguments.output_variable.is_empty() {
        let elements = arguments.output_variable.iter().map(|name| elements(&models, name, Models::find_number));
        wiring.observed =
            elements.collect::<Result<Vec<_>, _>>()?.concat().into_iter().map(|found| found.port).collect();
    }
    let samples = steps(execution.end_time(), execution.step);
    if samples > limits::STEPS || samples.saturating_mul(wiring.observed.len()) > limits::RUN_VALUES {
        let error = crate::problem::ProblemError::TooManySamples { steps: samples, variables: wiring.observed.len() };
        return Err(InputError::new(
            error.to_string(),
            "use a longer `--output-interval`, an earlier `--stop-time`, or fewer variables",
        ));
    }
    wiring.echo = arguments.log;
    if let [only] = &mut models.0[..] {
        only.options.may_end = true;
    }
    let columns = wiring.observed.len();
    wiring.observed = rows::with_remainders(wiring.observed);
    let observed = wiring.observed.clone();
    let failed = |failure: Failure| report_failure(&Failure { time: failure.time.map(|time| start + time), ..failure });
    let launched =
        output::busy(models.launching().words(), || models.launch(wiring, (Site::new(limit), None), &execution))?;
    launched.warnings.iter().for_each(|warning| output::warn(warning));
    let trace = match launched.run(&execution) {
        Ok(trace) => trace,
        Err(failure) => return Ok(failed(failure)),
    };
    let execution = execution.having(trace.taken());
    for (problem, (passage, (time, _))) in
        problem.iter().cycle().zip(execution.passages().iter().zip(execution.entries().skip(1)))
    {
        output::note(&format!("{} at {} s", problem.outline.graph.label(passage.edge), words::precise(time)));
    }
    report_remarks(&trace, start);
    let problem = problem.filter(|_| arguments.output_variable.is_empty());
    let signals = problem.as_ref().map(|problem| observed_signals(problem, &execution, &trace)).unwrap_or_default();
    let write =
        |stream: &mut dyn std::io::Write| rows::write(stream, &execution, &trace, start, &observed, columns, &signals);
    match &arguments.output_file {
        Some(path) => files::write(path, write)?,
        None => match write(&mut std::io::stdout().lock()) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                return Err(InputError::writing("standard output".as_ref(), &error));
            }
            _ => {}
        },
    }
    let defined = Failure::check_defined(trace.values(), &execution, |variable| &observed[variable].name);
    Ok(defined.map_or_else(failed, |()| Status::AsExpected))
}

/// Tells what the FMUs did besides giving samples. `start` is the time of the first.
pub(super) fn report_remarks(trace: &crate::simulate::Trace, start: f64) {
    let at = |time: f64| words::number(start + time);
    let remarks = &trace.remarks;
    if let Some(complaint) = &remarks.complaint {
        output::warn(&format!("the FMU logged an error at {} s, and went on: {}", at(complaint.time), complaint.line));
    }
    remarks.strayed.iter().for_each(|strayed| output::warn(strayed));
    remarks.ended.iter().for_each(|(time, _)| output::note(&format!("The FMU ended the run at {} s.", at(*time))));
}

pub(super) fn report_failure(failure: &Failure) -> Status {
    let time = failure.time.map(|time| format!(" at {} s", words::number(time))).unwrap_or_default();
    let what = if failure.taken.is_some() { "run" } else { "model" };
    output::note(&format!("error: the {what} failed{time}: {failure}"));
    if !failure.log.is_empty() {
        output::note(&format!("The FMU's last log lines:\n    {}", failure.log.join("\n    ")));
    }
    Status::ModelFailed
}

impl Arguments {
    fn configure(&self, model: &mut Model) -> Result<(), InputError> {
        self.interface_type.map(|interface| model.choose_interface(interface)).transpose()?;
        model.options.tolerance = self.tolerance.or(model.options.tolerance);
        model.options.solver = self.solver.unwrap_or(model.options.solver);
        model.start = self.start_time.or(model.start);
        Ok(())
    }

    fn of_fmu(&self) -> Result<Plan, InputError> {
        let mut model = Model::open(&self.target)?;
        self.configure(&mut model)?;
        let description = model.description();
        let start = model.start_time();
        let stop = self.stop_time.or(description.stop_time).unwrap_or(start + 1.0);
        if stop <= start {
            return Err(InputError::new(
                format!("the stop time, {stop}, is not after the start time, {start}"),
                "give a later `--stop-time`",
            ));
        }
        let step = self.output_interval.or(model.own_step()).unwrap_or((stop - start) / 500.0);
        if let Some(base) = model.misfit(step) {
            output::warn(&format!(
                "the FMU has a fixed step of {base} s, and the output interval is not a multiple of it"
            ));
        }
        let whole_steps = model.takes_whole_steps();
        let dwell = if whole_steps { ((stop - start) / step + 1e-6).floor() * step } else { stop - start };
        let mut models = Models(vec![model]);
        start_values::resize(&mut models, &self.start_value)?;
        models.warnings().iter().for_each(|warning| output::warn(warning));

        let mut observed = models.outputs();
        if observed.is_empty() {
            observed = models.select(|variable| {
                variable.causality == Causality::Local && variable.variability == Variability::Continuous
            });
        }
        let wiring = Wiring {
            initial: start_values::assignments(&models, &self.start_value)?,
            modes: vec![self.inputs(&models, start)?],
            observed: observed.into_iter().map(|found| found.port).collect(),
            whole_steps,
            horizon: stop - start,
            like_other_tools: true,
            ..Wiring::default()
        };
        models.check_periodic_clocks()?;
        if let Some((_, idle)) = models.idle_clocks(&wiring) {
            output::warn(&format!("{idle}; give them columns in `--input-file`"));
        }
        let execution =
            Execution::timed(Vec::new(), vec![Visit { vertex: 0, mode: 0, inputs: Vec::new(), dwell }], step);
        Ok(Plan {
            models,
            wiring,
            execution,
            start,
            limit: Options { timeout: self.timeout, ..Options::default() }.run_timeout(),
            problem: None,
        })
    }

    fn inputs(&self, models: &Models, start: f64) -> Result<Vec<Assignment>, InputError> {
        let Some(path) = &self.input_file else { return Ok(Vec::new()) };
        let mut sheet = Sheet::read(path, None)?;
        sheet.times.iter_mut().for_each(|time| *time -= start);
        let (inputs, warnings) = columns::inputs(&sheet, path, models)?;
        warnings.iter().for_each(|warning| output::warn(warning));
        Ok(inputs)
    }

    fn of_scenario(&self) -> Result<Plan, InputError> {
        if self.input_file.is_some() {
            return Err(InputError::new(
                "a scenario has its own inputs",
                "leave out `--input-file`; a mode can read a table",
            ));
        }
        let document =
            Document::read(&self.target)?.variants()?.get(0)?.with_times(self.output_interval, self.stop_time);
        let scenario = Scenario::load_with(&document, &|_, _| None, &|model| self.configure(model))?;
        scenario.warnings.iter().for_each(|warning| output::warn(warning));
        scenario.models.check_periodic_clocks().map_err(|error| scenario.blame(error, None))?;
        scenario.models.idle_clocks(&scenario.wiring).iter().for_each(|(_, idle)| output::warn(idle));
        let execution = scenario.nominal();
        let limit = scenario.run_timeout(&Options { timeout: self.timeout, ..Options::default() });
        let Scenario { models, mut wiring, problem, .. } = scenario;
        for given in start_values::assignments(&models, &self.start_value)? {
            let sets = |assignment: &Assignment| Port::is_same(&assignment.port, &given.port);
            if wiring.modes[0].iter().any(sets) {
                return Err(InputError::new(
                    format!("the scenario's modes set `{}`", given.port.name),
                    "change it there",
                ));
            }
            if models.is_size(&given.port.name) {
                return Err(InputError::new(format!("`{}` sizes arrays", given.port.name), "set it in the scenario"));
            }
            wiring.initial.retain(|assignment| !sets(assignment));
            wiring.initial.push(given);
        }
        Ok(Plan { models, wiring, execution, start: 0.0, limit, problem: Some(problem) })
    }
}
