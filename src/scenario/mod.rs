//! From a TOML file to a checked problem, and the FMU system that answers its simulations.

pub(crate) mod columns;
mod connections;
mod document;
mod facts;
mod graph;
mod include;
mod launch;
mod matrix;
mod model_options;
mod models;
mod modes;
mod narrowed;
pub(crate) mod options;
mod order;
mod pair;
mod ranges;
mod rehearsal;
mod requirements;
mod sequence;
mod setup;
mod signals;
pub(crate) mod start_values;
mod state;
mod switches;
mod template;
#[cfg(test)]
mod tests;
mod ticks;
mod timing;
mod tree;
mod uncertain;
mod units;
mod values;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub(crate) use document::{Document, default_name};
pub(crate) use launch::Launched;
pub(crate) use model_options::ModelOptions;
pub(crate) use models::{Found, Model, Models, Swap, fmu_error, without_aliases};
pub(crate) use pair::Pair;
pub(crate) use template::Template;

use crate::base::error::InputError;
use crate::graph::Graph;
use crate::problem::repetition::Repetition;
use crate::problem::{Mode, Outline, Problem, ProblemError, Space, Stepping};
use crate::requirement::Signals;
use crate::scenario::options::Options;
use crate::simulate::Execution;
use crate::simulate::system::{Port, Wiring};
use crate::simulate::worker::Site;
use crate::simulate::worker::launcher::Cluster;
use sequence::Composed;
use tree::{Node, Span};

/// The JSON Schema of scenario files.
pub(crate) const SCHEMA: &str = include_str!("../../docs/scenario.schema.json");

/// The verdict that a scenario should get.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Expect {
    #[default]
    Safe,
    Unsafe,
}

pub(crate) struct Scenario {
    pub document: Document,
    pub expect: Expect,
    /// Its `[analysis]`.
    pub options: Options,
    pub problem: Problem,
    pub models: Models,
    pub wiring: Wiring,
    /// What `[initial]` sets, in full, and the start values of the state that it leaves out.
    pub initial: Vec<crate::simulate::system::Assignment>,
    /// SHA-256 of each table and data file, by its path as written.
    pub files: BTreeMap<String, String>,
    pub warnings: Vec<String>,
    /// Advice on each string that looks like the path of a file which the FMU will not find.
    pub loose_paths: Vec<String>,
    /// The seconds that no run passes.
    pub longest_run: f64,
    /// Where each variable is first set, and where each requirement's condition stands.
    places: Vec<(Port, Span)>,
    conditions: Vec<Span>,
}

type Configure<'a> = &'a dyn Fn(&mut Model) -> Result<(), InputError>;

impl Scenario {
    /// Opens the FMUs, and checks every name against them. None of their code runs.
    pub fn load(document: &Document, swap: Swap<'_>) -> Result<Self, InputError> {
        Self::load_with(document, swap, &|_| Ok(()))
    }

    /// The same, after `configure` has changed how each model is run.
    pub fn load_with(document: &Document, swap: Swap<'_>, configure: Configure<'_>) -> Result<Self, InputError> {
        Self::read(document, swap, configure).map_err(|error| error.within(&document.source))
    }

    fn read(document: &Document, swap: Swap<'_>, configure: Configure<'_>) -> Result<Self, InputError> {
        let (root, text, folder) = (&document.root, document.source.text.as_str(), document.folder());
        let (options, expect) = (document.options()?, root.optional("expect", Node::choice)?.unwrap_or_default());
        let (step, horizon) = (
            root.required("step", "0.01, the seconds between samples")?,
            root.required("horizon", "10, the seconds to verify")?,
        );
        let mut models = Models::read(root, folder, swap)?;
        models.0.iter_mut().try_for_each(configure)?;
        values::resize_arrays(root.section("initial")?, &mut models)?;
        let timing = timing::Timing::new(step, &models)?;

        let warnings = [document.warnings.clone(), models.warnings()].concat();
        let numbers = uncertain::read(root.section("uncertain")?, &models)?;
        let (sheets, files, loose_paths) = Default::default();
        let mut reader = values::ValueReader {
            models: &models,
            folder,
            text,
            step: timing.step,
            uncertain: uncertain::definitions(&numbers),
            sheets,
            files,
            loose_paths,
            warnings,
        };
        let mut initial = reader.initial(root.section("initial")?, numbers.clone())?;
        let mut modes = modes::Modes::new(root.section("modes")?, reader);
        let mut written = switches::Written::default();
        let composed = sequence::read(root, &mut modes, &mut written)?;
        modes.check_unused()?;

        let mut watched = requirements::Watched { models: &models, variables: Vec::new() };
        let definitions = signals::read(root.section("signals")?, &mut modes.reader, &timing, horizon.positive()?)?;
        let mut names = Signals::new(&definitions, &mut watched);
        let (statements, conditions): (_, Vec<_>) =
            requirements::read(root, text, &mut names, &|name| modes.named(name))?.into_iter().unzip();
        let declared = root.section("state")?;
        modes.complete(&initial, &matrix::swept_names(root)?, written.inputs(declared, &models)?)?;
        let rules = match &composed {
            Composed::Finite(graph) => written.rules(graph, (declared, &modes.used), &modes.reader, &mut names)?,
            Composed::Endless { .. } => Vec::new(),
        };
        let (signals, observed_signals) = requirements::observe(root, names)?;
        let state = state::read(declared, &mut watched, &mut initial, &modes.used)?;
        let observed: Vec<_> = if watched.variables.is_empty() { models.outputs() } else { watched.variables }
            .into_iter()
            .map(|found| found.port)
            .collect();
        modes.used.iter().try_for_each(|mode| timing.check_tables(&mode.values))?;

        let modes::Modes { reader: values::ValueReader { files, loose_paths, mut warnings, .. }, mut used, .. } = modes;
        let (connections, link_spans) = connections::read(root.section("connections")?, &models, &mut warnings)?;
        let all_values = std::iter::once(&initial).chain(used.iter().map(|mode| &mode.values));
        let places: Vec<_> = all_values
            .flat_map(|values| values.assignments.iter().zip(&values.spans))
            .map(|(assignment, span)| (assignment.port.clone(), span.clone()))
            .collect();
        let mut inputs = connections.links.iter().map(|link| &link.to).zip(&link_spans);
        if let Some((input, span)) = inputs.find(|(input, _)| places.iter().any(|(port, _)| port.is_same(input))) {
            return Err(InputError::new(
                format!("`{}` is connected here, and also set in [initial], a mode or an edge", input.name),
                "keep one of the two",
            )
            .at(span));
        }

        let mut on_grid = |graph: &Graph| timing.graph(graph, &mut warnings);
        let (graph, around) = match &composed {
            Composed::Finite(graph) => (on_grid(graph), None),
            Composed::Endless { before, round, after } => {
                (on_grid(round), Some([before, after].map(|graph| graph.as_ref().map(&mut on_grid))))
            }
        };
        let horizon = timing.horizon(horizon.positive()?, &mut warnings);
        let varying = modes::Modes::add_choices(&mut used, &graph, horizon, &timing)?;
        let outline = Outline {
            step: timing.step,
            horizon,
            stepping: timing.stepping,
            variables: observed.iter().map(|port| port.name.clone()).collect(),
            initial: initial.parameters.clone(),
            modes: used
                .iter()
                .zip(varying)
                .map(|(mode, varying)| Mode {
                    varying,
                    name: mode.name.clone(),
                    inputs: mode.values.parameters.clone(),
                    moments: timing.moments((&mode.values, &numbers), horizon, &models, &mut warnings),
                })
                .collect(),
            graph: graph.clone(),
            rules,
            statements,
            signals,
            observed_signals,
            allows_many_paths: true,
            is_stage: false,
            state,
            ends_on_entry: false,
            repetition: None,
        };
        let sources = used.iter().map(|mode| &mode.values).chain([&initial]).flat_map(|values| &values.assignments);
        uncertain::check_used(root.section("uncertain")?, sources.map(|own| &own.source), &outline, &mut warnings);
        let outline = match around {
            Some([before, after]) => {
                sequence::check_endless(root, &outline, &conditions, &used)?;
                Repetition { before, round: graph, after, horizon }.unroll(outline).map_err(ProblemError::from)
            }
            None => Ok(outline),
        };
        let problem =
            outline.and_then(Problem::new).map_err(|error| match error {
                ProblemError::TooManySamples { .. } => {
                    step.error(error.to_string(), "use a longer step, a shorter horizon or fewer variables")
                }
                ProblemError::TooManyUncertain(_)
                    if used.iter().any(|mode| mode.values.parameters.iter().any(|own| own.name.contains('#'))) =>
                {
                    InputError::new(error.to_string(), "give the inputs that vary fewer pieces, by a longer `every`")
                }
                error => root.get("graph").iter().fold(
                    InputError::new(error.to_string(), "split the scenario into smaller ones"),
                    |error, graph| error.at(&graph.span),
                ),
            })?;
        let reached: std::collections::HashSet<_> = problem.paths.iter().map(|path| path.vertex).collect();
        let unreached: Vec<_> = (0..problem.vertex_modes.len())
            .filter(|vertex| !reached.contains(vertex))
            .map(|vertex| problem.vertex_name(vertex))
            .collect();
        if !unreached.is_empty() && problem.outline.repetition.is_none() {
            warnings.push(format!(
                "no execution reaches {} by the horizon, so that is not verified",
                crate::base::words::list(unreached)
            ));
        }
        let longest_check =
            problem.outline.repetition.as_ref().map_or(0.0, |repetition| repetition.longest_check(timing.step));
        let wiring = Wiring {
            initial: initial
                .assignments
                .iter()
                .filter(|assignment| used[0].values.position(&assignment.port).is_none())
                .cloned()
                .collect(),
            modes: used.into_iter().map(|mode| mode.values.assignments).collect(),
            connections,
            switching: written.switching(&problem, (&observed, &initial), &models)?,
            observed,
            whole_steps: timing.stepping != Stepping::Any,
            horizon: problem.outline.horizon,
            ..Wiring::default()
        };
        Ok(Self {
            document: document.clone(),
            expect,
            options,
            longest_run: problem.longest_run().max(longest_check),
            problem,
            models,
            wiring,
            initial: initial.assignments,
            files,
            warnings,
            loose_paths,
            places,
            conditions,
        })
    }

    /// Refuses a scenario in which "safe" would mean nothing: part of a model would not run, or a requirement
    /// would never be checked.
    pub fn check_verifiable(&self) -> Result<(), InputError> {
        self.models.check_clocks(&self.wiring).map_err(|error| self.blame(error, None))?;
        let error = match self.problem.check_requirements() {
            Ok(()) => return Ok(()),
            Err(
                ref error @ (ProblemError::NeverChecked(ref name)
                | ProblemError::PastHorizon { ref name, .. }
                | ProblemError::HoldsInModes(ref name)),
            ) => {
                let index = self
                    .problem
                    .requirements
                    .iter()
                    .position(|requirement| requirement.statement.name == *name)
                    .unwrap_or(0);
                let cure = match error {
                    ProblemError::HoldsInModes(_) => "remove `modes`, or use `always`",
                    ProblemError::NeverChecked(_)
                        if self.problem.outline.statements[index].kind == crate::requirement::Kind::Holds =>
                    {
                        "`holds` is judged only at time 0; use `always`, or a window"
                    }
                    _ => "lengthen the horizon or the dwells, or correct the requirement",
                };
                InputError::new(error.to_string(), cure).at(&self.conditions[index])
            }
            Err(error) => InputError::new(
                error.to_string(),
                "add a [[requirements]] section with, for example, always = \"x < 2\"",
            ),
        };
        Err(self.blame(error, None))
    }

    /// An error in this file, at the place where `port` is set.
    pub fn blame(&self, error: InputError, port: Option<&Port>) -> InputError {
        let place = self.places.iter().find(|(known, _)| port.is_some_and(|port| known.is_same(port)));
        place.iter().fold(error, |error, (_, span)| error.at(span)).within(&self.document.source)
    }

    /// The time that one run may take: by the command line, or the sum of the models' limits, or `[analysis]`.
    pub fn run_timeout(&self, command_line: &Options) -> Duration {
        let of_models = self.models.0.iter().filter_map(|model| model.options.timeout).reduce(|sum, more| sum + more);
        command_line.timeout.or(of_models).unwrap_or_else(|| self.options.run_timeout())
    }

    pub fn launch(&self, wiring: Wiring, command_line: &Options) -> Result<Launched, InputError> {
        self.launch_at(wiring, (Site::new(self.run_timeout(command_line)), None))
    }

    pub fn launch_at(&self, wiring: Wiring, place: (Site, Option<&Arc<Cluster>>)) -> Result<Launched, InputError> {
        self.models.launch(wiring, place, &self.nominal()).map_err(|error| self.blame(error, None))
    }

    /// The execution at the centre of the first path's box.
    pub fn nominal(&self) -> Execution {
        let space = Space::new(&self.problem, self.problem.maximal_paths()[0]);
        space.execution(&space.region.centre())
    }
}
