//! A scenario's models, and the names of their variables.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::tree::{Node, Span, Table, Value};
use crate::error::InputError;
use crate::fmi::{Causality, Description, Element, Fmu, FmuError, Interface, Kind, Variability, Variable};
use crate::simulate::system::{Port, Solver};
use crate::words;

/// The keys that choose how a model is run. With one model they may stand at the top of the file.
pub(super) const MODEL_KEYS: [&str; 6] = ["fmu", "interface", "tolerance", "solver", "timeout", "fixed_step"];

pub(crate) struct Model {
    /// The prefix of its variables; empty for a scenario's only model, given by `fmu`.
    pub name: String,
    pub path: PathBuf,
    pub fmu: Arc<Fmu>,
    pub interface: Interface,
    pub tolerance: Option<f64>,
    pub solver: Solver,
    pub timeout: Option<Duration>,
    /// Overrides what the FMU says about steps of varying length.
    pub fixed_step: Option<bool>,
    /// Where the scenario names it.
    pub span: Option<Span>,
}

pub(crate) struct Models(pub Vec<Model>);

/// A variable that a name stands for.
#[derive(Clone)]
pub(crate) struct Found<'a> {
    pub description: &'a Description,
    pub variable: &'a Variable,
    pub element: Element,
    pub port: Port,
}

/// Gives the FMU to use for a model's name and path in place of the one that the scenario names.
pub(crate) type Swap<'a> = &'a dyn Fn(&str, &Path) -> Option<PathBuf>;

pub(crate) fn fmu_error(path: &Path, error: &FmuError) -> InputError {
    InputError::new(format!("cannot use the FMU {}: {error}", path.display()), error.cure())
}

impl Model {
    /// An FMU on its own, run in the usual way.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        Ok(Self::of("", path, Arc::new(Fmu::open(path).map_err(|error| fmu_error(path, &error))?)))
    }

    fn of(name: &str, path: &Path, fmu: Arc<Fmu>) -> Self {
        let interface = fmu.description.default_interface();
        Self {
            name: name.into(),
            path: path.into(),
            fmu,
            interface,
            tolerance: None,
            solver: Solver::default(),
            timeout: None,
            fixed_step: None,
            span: None,
        }
    }

    pub fn description(&self) -> &Description {
        &self.fmu.description
    }

    /// What messages call it.
    pub fn label(&self) -> String {
        if self.name.is_empty() {
            self.path.file_stem().unwrap_or_default().to_string_lossy().into()
        } else {
            self.name.clone()
        }
    }

    pub fn choose_interface(&mut self, interface: Interface) -> Result<(), InputError> {
        let (wanted, other) = match interface {
            Interface::CoSimulation => ("co-simulation", "me"),
            Interface::ModelExchange => ("model exchange", "cs"),
        };
        self.interface = interface;
        let offer = self.description().offer(interface).map(drop);
        offer.ok_or_else(|| {
            InputError::new(
                format!("{} does not offer {wanted}", self.path.display()),
                format!("choose `{other}`, or export it again with {wanted}"),
            )
        })
    }

    /// Whether every step must have the same length.
    pub fn takes_whole_steps(&self) -> bool {
        let declared = self.interface == Interface::CoSimulation
            && self.description().co_simulation.as_ref().is_some_and(|offer| !offer.variable_step);
        self.fixed_step.unwrap_or(declared)
    }

    /// The FMU's own step, if `step` is not a multiple of it as it must be.
    pub fn misfit(&self, step: f64) -> Option<f64> {
        let base = self
            .description()
            .base_step()
            .filter(|_| self.interface == Interface::CoSimulation && self.takes_whole_steps())?;
        ((step / base - (step / base).round().max(1.0)).abs() > 1e-6).then_some(base)
    }

    /// In model exchange it is for the importer to tick input clocks, which fmureach does not do.
    pub fn idle_clocks(&self) -> Option<String> {
        let is_input_clock =
            |variable: &&Variable| variable.kind == Kind::Clock && variable.causality == Causality::Input;
        let names = words::list(self.description().variables.iter().filter(is_input_clock).map(|clock| &clock.name));
        (self.interface == Interface::ModelExchange && !names.is_empty()).then(|| {
            format!(
                "the input clocks of `{}` never tick ({names}), so the parts that they drive do not run",
                self.label()
            )
        })
    }

    /// An error about this model, at its place in the scenario.
    pub fn blame(&self, error: InputError) -> InputError {
        self.span.iter().fold(error, InputError::at)
    }

    pub fn full_name(&self, name: &str) -> String {
        if self.name.is_empty() { name.into() } else { format!("{}.{name}", self.name) }
    }
}

impl Models {
    /// The value that a variable starts from if nothing sets it, where its FMU says so.
    pub fn own_start(&self, name: &str) -> Option<crate::fmi::Value> {
        let found = self.lookup(name).filter(|found| found.variable.takes_start())?;
        found.description.start(found.element)
    }

    pub(super) fn read(root: &Table, folder: &Path, swap: Swap<'_>) -> Result<Self, InputError> {
        let mut models = Self(Vec::new());
        match (root.get("fmu"), root.get("models")) {
            (Some(node), None) => models.add("", node, Some(root), folder, swap)?,
            (Some(node), Some(_)) => {
                return Err(node.error(
                    "there is both `fmu` and [models]",
                    "keep `fmu` for one model with plain variable names, or else [models]",
                ));
            }
            (None, section) => {
                if let Some(entry) =
                    root.0.iter().find(|entry| section.is_some() && MODEL_KEYS.contains(&entry.key.as_str()))
                {
                    return Err(entry.error(
                        format!("with [models], `{}` belongs to one model", entry.key),
                        format!("write name = {{ fmu = \"...\", {} = ... }}", entry.key),
                    ));
                }
                for entry in &root.section("models")?.0 {
                    if entry.key.is_empty() || entry.key.contains('.') {
                        return Err(entry
                            .error("a model's name must not be empty or hold a dot", "choose a name such as `ego`"));
                    }
                    models.add(&entry.key, &entry.node, None, folder, swap)?;
                }
            }
        }
        if models.0.is_empty() {
            Err(InputError::new(
                "the scenario names no FMU",
                "add fmu = \"plant.fmu\" at the top, or a [models] section",
            ))
        } else {
            Ok(models)
        }
    }

    /// `node` is a path, or a table of [`MODEL_KEYS`]. Keys that it lacks are looked for in `outer`.
    fn add(
        &mut self,
        name: &str,
        node: &Node,
        outer: Option<&Table>,
        folder: &Path,
        swap: Swap<'_>,
    ) -> Result<(), InputError> {
        let own = if let Value::Table(table) = &node.value { Some(table.allow(&MODEL_KEYS)?) } else { None };
        let setting = |key| own.and_then(|table| table.get(key)).or(outer.and_then(|table| table.get(key)));
        let file =
            own.map_or(Ok(node), |table| table.required("fmu", "\"plant.fmu\"").map_err(|error| error.at(&node.span)))?;
        let written = folder.join(file.path()?);
        let path = swap(name, &written).unwrap_or(written);
        let fmu = match self.0.iter().find(|model| model.path == path) {
            Some(twin) => Arc::clone(&twin.fmu),
            None => Model::open(&path).map_err(|error| error.at(&file.span))?.fmu,
        };
        let mut model = Model::of(name, &path, fmu);
        if let Some(node) = setting("interface") {
            model.choose_interface(node.choice()?).map_err(|error| error.at(&node.span))?;
        }
        model.span = Some(file.span.clone());
        model.tolerance = setting("tolerance").map(Node::positive).transpose()?;
        model.solver = setting("solver").map(Node::choice).transpose()?.unwrap_or_default();
        model.timeout = setting("timeout")
            .map(Node::positive)
            .transpose()?
            .map(|seconds| Duration::from_secs_f64(seconds.min(1e9)));
        model.fixed_step = setting("fixed_step").map(Node::boolean).transpose()?;
        if let (Some(node), Interface::CoSimulation) = (setting("solver"), model.interface) {
            return Err(node
                .error("in co-simulation the FMU uses its own solver", "remove `solver`, or set interface = \"me\""));
        }
        self.0.push(model);
        Ok(())
    }

    pub fn lookup(&self, name: &str) -> Option<Found<'_>> {
        let (model, inner) = self.split(name)?;
        Some(self.found(model, self.0[model].description().element(inner)?, name.into()))
    }

    /// Like [`Self::lookup`], with an error that offers the nearest name.
    pub fn find(&self, name: &str) -> Result<Found<'_>, InputError> {
        self.lookup(name).ok_or_else(|| {
            let array = self.split(name).and_then(|(model, inner)| {
                let description = self.0[model].description();
                let stem = inner.rsplit_once('[').map_or(inner, |(stem, _)| stem);
                let array =
                    &description.variables[*description.by_name.get(inner).or(description.by_name.get(stem))?];
                let end = |offset| self.0[model].full_name(&array.element_name(offset));
                (!array.dimensions.is_empty() && array.len() > 0).then(|| {
                    format!("it is an array: name an element, from `{}` to `{}`", end(0), end(array.len() - 1))
                })
            });
            let names: Vec<_> = self
                .0
                .iter()
                .flat_map(|model| model.description().variables.iter().map(|variable| model.full_name(&variable.name)))
                .collect();
            let cure = array.unwrap_or_else(|| words::suggest(name, names.iter().map(String::as_str)));
            InputError::new(format!("unknown variable `{name}`"), cure)
        })
    }

    /// Like [`Self::find`], for a variable that can be read as a number.
    pub fn find_number(&self, name: &str) -> Result<Found<'_>, InputError> {
        let found = self.find(name)?;
        if found.variable.kind.is_number() {
            Ok(found)
        } else {
            Err(InputError::new(
                format!("`{name}` is a {:?} variable, not a number", found.variable.kind),
                "choose a real, integer, boolean or enumeration variable",
            ))
        }
    }

    fn split<'n>(&self, name: &'n str) -> Option<(usize, &'n str)> {
        if self.0[0].name.is_empty() {
            return Some((0, name));
        }
        let (prefix, inner) = name.split_once('.')?;
        Some((self.0.iter().position(|model| model.name == prefix)?, inner))
    }

    fn found(&self, model: usize, element: Element, name: String) -> Found<'_> {
        let description = self.0[model].description();
        let variable = &description.variables[element.variable];
        let (is_input, is_continuous) =
            (variable.causality == Causality::Input, variable.variability == Variability::Continuous);
        let port = Port {
            name,
            model,
            reference: variable.reference,
            kind: variable.kind,
            offset: element.offset,
            length: variable.len(),
            is_input,
            is_continuous,
        };
        Found { description, variable, element, port }
    }

    /// Every element of the variables that pass `test`, in all models.
    pub fn select(&self, test: impl Fn(&Variable) -> bool) -> Vec<Found<'_>> {
        let mut chosen = Vec::new();
        for (index, model) in self.0.iter().enumerate() {
            let description = model.description();
            chosen.extend(
                description
                    .elements(&test)
                    .into_iter()
                    .map(|element| self.found(index, element, model.full_name(&description.name_of(element)))),
            );
        }
        chosen
    }

    /// The outputs that are numbers.
    pub fn outputs(&self) -> Vec<Found<'_>> {
        self.select(|variable| variable.causality == Causality::Output && variable.kind.is_number())
    }

    /// What a user should know about how these models are run.
    pub fn warnings(&self) -> Vec<String> {
        let needs_tool =
            |model: &&Model| model.description().offer(model.interface).is_some_and(|offer| offer.needs_tool);
        let tools = self
            .0
            .iter()
            .filter(needs_tool)
            .map(|model| format!("`{}` says that it needs its exporting tool to be installed", model.label()));
        self.0.iter().filter_map(Model::idle_clocks).chain(tools).collect()
    }
}
