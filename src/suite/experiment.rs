//! What one run of an FMU or a scenario is asked to be.

use std::path::PathBuf;
use std::time::Duration;

use super::recording::{Plan, Warn};
use crate::base::error::InputError;
use crate::base::limits;
use crate::fmi::{Causality, Interface, Variability};
use crate::scenario::options::{self, Options};
use crate::scenario::start_values::{self, elements};
use crate::scenario::{Document, Model, Models, Scenario, Swap, columns};
use crate::simulate::system::{Assignment, Port, Solver, Wiring};
use crate::simulate::{Execution, Visit, steps};
use crate::table::Sheet;

#[derive(clap::Args, Clone, Debug, Default)]
pub(crate) struct Experiment {
    /// An FMU, or a scenario, which is run from the centre of its ranges, along its first path or as its guards lead
    #[arg(value_name = "FMU|SCENARIO")]
    pub target: PathBuf,
    /// The FMU's time at the start [default: the scenario's, the FMU's, or 0]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = finite)]
    pub start_time: Option<f64>,
    /// [default: the FMU's, or the scenario's horizon]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = finite)]
    pub stop_time: Option<f64>,
    /// Time between samples, and the communication step [default: the FMU's or the scenario's step]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = positive)]
    pub output_interval: Option<f64>,
    /// Set a start value; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = start_values::pair)]
    pub start_value: Vec<(String, String)>,
    /// Table with `time` and a column for each input
    #[arg(long, value_name = "FILE")]
    pub input_file: Option<PathBuf>,
    /// Record this variable; repeatable [default: the outputs, or what the scenario watches]
    #[arg(long, value_name = "NAME")]
    pub output_variable: Vec<String>,
    /// [default: cs, if the FMU offers it]
    #[arg(long, value_enum)]
    pub interface_type: Option<Interface>,
    /// Relative tolerance of the solver
    #[arg(long, alias = "relative-tolerance", value_name = "NUMBER", value_parser = positive)]
    pub tolerance: Option<f64>,
    /// Solver for model exchange [default: auto]
    #[arg(long, value_enum)]
    pub solver: Option<Solver>,
    /// Time limit for the simulation [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = options::seconds)]
    pub timeout: Option<Duration>,
    /// Turn on the FMU's debug logging, and show all that it logs
    #[arg(long, alias = "debug-logging")]
    pub log: bool,
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or("it must be a number")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    finite(text).ok().filter(|&value| value > 0.0).ok_or("it must be a positive number")
}

impl Experiment {
    /// Checks it, for the FMU or the scenario that its target is.
    pub fn plan(&self, warn: Warn<'_>) -> Result<Plan, InputError> {
        if self.target.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            self.plan_scenario(Document::read(&self.target)?.variants()?.get(0)?, &|_, _| None, warn)
        } else {
            self.observing(self.of_fmu(warn)?)
        }
    }

    pub fn plan_scenario(&self, document: Document, swap: Swap<'_>, warn: Warn<'_>) -> Result<Plan, InputError> {
        self.observing(self.of_scenario(document, swap, warn)?)
    }

    fn observing(&self, mut plan: Plan) -> Result<Plan, InputError> {
        let Plan { models, wiring, execution, .. } = &mut plan;
        if !self.output_variable.is_empty() {
            let elements = self.output_variable.iter().map(|name| elements(models, name, Models::find_number));
            wiring.observed =
                elements.collect::<Result<Vec<_>, _>>()?.concat().into_iter().map(|found| found.port).collect();
        }
        let samples = steps(execution.end_time(), execution.step);
        if samples > limits::STEPS || samples.saturating_mul(wiring.observed.len()) > limits::RUN_VALUES {
            let error =
                crate::problem::ProblemError::TooManySamples { steps: samples, variables: wiring.observed.len() };
            return Err(InputError::new(
                error.to_string(),
                "use a longer `--output-interval`, an earlier `--stop-time`, or fewer variables",
            ));
        }
        wiring.echo = self.log;
        if let [only] = &mut models.0[..] {
            only.options.may_end = true;
        }
        Ok(Plan { has_signals: self.output_variable.is_empty(), ..plan })
    }

    fn configure(&self, model: &mut Model) -> Result<(), InputError> {
        self.interface_type.map(|interface| model.choose_interface(interface)).transpose()?;
        model.options.tolerance = self.tolerance.or(model.options.tolerance);
        model.options.solver = self.solver.unwrap_or(model.options.solver);
        model.start = self.start_time.or(model.start);
        Ok(())
    }

    fn of_fmu(&self, warn: Warn<'_>) -> Result<Plan, InputError> {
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
            warn(&format!("the FMU has a fixed step of {base} s, and the output interval is not a multiple of it"));
        }
        let whole_steps = model.takes_whole_steps();
        let dwell = if whole_steps { ((stop - start) / step + 1e-6).floor() * step } else { stop - start };
        let mut models = Models(vec![model]);
        start_values::resize(&mut models, &self.start_value)?;
        models.warnings().iter().for_each(|warning| warn(warning));

        let mut observed = models.outputs();
        if observed.is_empty() {
            observed = models.select(|variable| {
                variable.causality == Causality::Local && variable.variability == Variability::Continuous
            });
        }
        let wiring = Wiring {
            initial: start_values::assignments(&models, &self.start_value, warn)?,
            modes: vec![self.inputs(&models, start, warn)?],
            observed: observed.into_iter().map(|found| found.port).collect(),
            whole_steps,
            horizon: stop - start,
            like_other_tools: true,
            ..Wiring::default()
        };
        models.check_periodic_clocks()?;
        if let Some((_, idle)) = models.idle_clocks(&wiring) {
            warn(&format!("{idle}; give them columns in `--input-file`"));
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
            has_signals: false,
        })
    }

    fn inputs(&self, models: &Models, start: f64, warn: Warn<'_>) -> Result<Vec<Assignment>, InputError> {
        let Some(path) = &self.input_file else { return Ok(Vec::new()) };
        let mut sheet = Sheet::read(path, None)?;
        sheet.times.iter_mut().for_each(|time| *time -= start);
        let (inputs, warnings) = columns::inputs(&sheet, path, models)?;
        warnings.iter().for_each(|warning| warn(warning));
        Ok(inputs)
    }

    fn of_scenario(&self, document: Document, swap: Swap<'_>, warn: Warn<'_>) -> Result<Plan, InputError> {
        if self.input_file.is_some() {
            return Err(InputError::new(
                "a scenario has its own inputs",
                "leave out `--input-file`; a mode can read a table",
            ));
        }
        let document = document.with_times(self.output_interval, self.stop_time);
        let scenario = Scenario::load_with(&document, swap, &|model| self.configure(model))?;
        scenario.warnings.iter().for_each(|warning| warn(warning));
        scenario.models.check_periodic_clocks().map_err(|error| scenario.blame(error, None))?;
        scenario.models.idle_clocks(&scenario.wiring).iter().for_each(|(_, idle)| warn(idle));
        let execution = scenario.nominal();
        let limit = scenario.run_timeout(&Options { timeout: self.timeout, ..Options::default() });
        let Scenario { models, mut wiring, problem, .. } = scenario;
        for given in start_values::assignments(&models, &self.start_value, warn)? {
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
        Ok(Plan { models, wiring, execution, start: 0.0, limit, problem: Some(problem), has_signals: false })
    }
}
