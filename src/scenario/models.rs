//! A scenario's models, and the names of their variables.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::model_options::{MODEL_KEYS, ModelOptions};
use super::tree::{Node, Span, Table, Value};
use crate::base::error::InputError;
use crate::base::words;
use crate::fmi::{self, Causality, Description, Element, Fmu, FmuError, Interface, Offer, Variability, Variable};
use crate::simulate::system::Port;

pub(crate) struct Model {
    /// The prefix of its variables; empty for a scenario's only model, given by `fmu`.
    pub name: String,
    pub path: PathBuf,
    pub fmu: Arc<Fmu>,
    pub interface: Interface,
    pub options: ModelOptions,
    /// The FMU's time at the start, where that is not the one that it declares.
    pub start: Option<f64>,
    /// Its description once structural parameters have changed the size of arrays.
    resized: Option<Description>,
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
    let mut unusable = InputError::new(format!("cannot use the FMU {}: {error}", path.display()), error.cure());
    (unusable.is_in_writing, unusable.subject) = (matches!(error, FmuError::Unpack(_)), Some(path.into()));
    unusable
}

/// Keeps the first of the variables that stand for one value.
pub(crate) fn without_aliases(mut all: Vec<Found<'_>>) -> Vec<Found<'_>> {
    let mut seen = std::collections::BTreeSet::new();
    all.retain(|Found { port, .. }| seen.insert((port.model, port.kind, port.reference, port.offset)));
    all
}

impl Model {
    /// An FMU on its own, run in the usual way.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        Ok(Self::of("", path, Arc::new(Fmu::open(path).map_err(|error| fmu_error(path, &error))?)))
    }

    fn of(name: &str, path: &Path, fmu: Arc<Fmu>) -> Self {
        let interface = fmu.description.default_interface();
        let (options, start, resized, span) = Default::default();
        Self { name: name.into(), path: path.into(), fmu, interface, options, start, resized, span }
    }

    pub fn description(&self) -> &Description {
        self.resized.as_ref().unwrap_or(&self.fmu.description)
    }

    pub fn offer(&self) -> Option<&Offer> {
        self.description().offer(self.interface)
    }

    /// Whether it is run with event mode.
    pub fn has_events(&self) -> bool {
        let offers_it =
            self.description().version == fmi::Version::Three && self.offer().is_some_and(|offer| offer.has_event_mode);
        self.interface == Interface::ModelExchange || offers_it
    }

    pub fn start_time(&self) -> f64 {
        self.start.or(self.description().start_time).unwrap_or(0.0)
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
        let (wanted, other) = (interface.words(), if interface == Interface::CoSimulation { "me" } else { "cs" });
        self.interface = interface;
        let offer = self.description().offer(interface).map(drop);
        offer.ok_or_else(|| {
            InputError::new(
                format!("{} does not offer {wanted}", self.path.display()),
                format!("choose `{other}`, or export it again with {wanted}"),
            )
        })
    }

    /// Whether it can stop only at multiples of some step.
    pub fn takes_whole_steps(&self) -> bool {
        let declared = self.interface == Interface::CoSimulation
            && self.offer().is_some_and(|offer| !offer.variable_step || offer.fixed_internal_step.is_some());
        self.options.fixed_step.unwrap_or(declared)
    }

    /// The step that its description suggests, or else the one that it must take.
    pub fn own_step(&self) -> Option<f64> {
        let description = self.description();
        let base = description.base_step().filter(|_| self.interface == Interface::CoSimulation);
        let is_free = self.offer().is_some_and(|offer| offer.variable_step);
        description.step.filter(|&step| is_free && self.misfit(step).is_none()).or(base).or(description.step)
    }

    /// The FMU's own step, if `step` is not a multiple of it as it must be.
    pub fn misfit(&self, step: f64) -> Option<f64> {
        let base = self
            .description()
            .base_step()
            .filter(|_| self.interface == Interface::CoSimulation && self.takes_whole_steps())?;
        ((step / base - (step / base).round().max(1.0)).abs() > 1e-6).then_some(base)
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
        let found = Some(self.for_setting(self.lookup(name)?)).filter(|found| found.variable.takes_start())?;
        found.description.start(found.element)
    }

    /// Of the aliases of a value in FMI 2, one is its input, parameter or state, and the others only show it. Gives
    /// that one, under the name that was asked for.
    pub fn for_setting<'a>(&'a self, found: Found<'a>) -> Found<'a> {
        let sets_it = |other: &Variable| other.is_alias_of(found.variable) && other.takes_start();
        match found.variable.calculated.then(|| found.description.variables.iter().position(sets_it)).flatten() {
            Some(variable) => self.found(found.port.model, Element { variable, ..found.element }, found.port.name),
            None => found,
        }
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
        let start = root.optional("start_time", Node::number)?;
        models.0.iter_mut().for_each(|model| model.start = start);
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
        let setting = |key: &str| own.and_then(|table| table.get(key)).or(outer.and_then(|table| table.get(key)));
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
        model.options = ModelOptions::read(setting)?;
        if let (Some(node), Interface::CoSimulation) = (setting("solver"), model.interface) {
            return Err(node
                .error("in co-simulation the FMU uses its own solver", "remove `solver`, or set interface = \"me\""));
        }
        self.0.push(model);
        Ok(())
    }

    /// Whether a name is that of a structural parameter which sizes arrays.
    pub fn is_size(&self, name: &str) -> bool {
        self.lookup(name)
            .is_some_and(|found| found.port.is_structural && found.description.is_size(found.element.variable))
    }

    /// Gives arrays the size that a structural parameter is set to. This changes what their elements' names stand for.
    pub fn resize(&mut self, name: &str, value: &fmi::Value) -> Result<(), InputError> {
        let Found { variable, element, port, .. } = self.find(name)?;
        let unfit = |reason| {
            InputError::new(format!("`{name}` cannot be {value}: {reason}"), "give a size that the FMU can take")
        };
        let allowed =
            crate::base::Interval::new(variable.min.unwrap_or(0.0).max(0.0), variable.max.unwrap_or(f64::INFINITY));
        let size = value.number().filter(|&size| allowed.contains(size));
        let size = size.ok_or_else(|| unfit(format!("its FMU declares {allowed}")))?;
        let model = &mut self.0[port.model];
        let description = model.resized.get_or_insert_with(|| model.fmu.description.clone());
        description.resize(element.variable, size as usize).map_err(unfit)
    }

    pub fn lookup(&self, name: &str) -> Option<Found<'_>> {
        let (model, inner) = self.split(name)?;
        Some(self.found(model, self.0[model].description().element(inner)?, name.into()))
    }

    /// The model and the variable, if a name is that of a whole array.
    pub fn array(&self, name: &str) -> Option<(usize, usize)> {
        let (model, inner) = self.split(name)?;
        let description = self.0[model].description();
        let variable = *description.by_name.get(inner)?;
        (!description.variables[variable].dimensions.is_empty()).then_some((model, variable))
    }

    /// The names of an array's elements, or else the name itself.
    pub fn element_names(&self, name: &str) -> Vec<String> {
        let Some((model, variable)) = self.array(name) else { return vec![name.into()] };
        let array = &self.0[model].description().variables[variable];
        (0..array.len()).map(|offset| self.0[model].full_name(&array.element_name(offset))).collect()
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
            is_structural: variable.causality == Causality::StructuralParameter,
            clocks: if self.0[model].has_events() { variable.clocks.clone() } else { Vec::new() },
            is_remainder: false,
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
        let needs_tool = |model: &&Model| {
            let is_python = model.description().tool.to_lowercase().starts_with("pythonfmu");
            !is_python && model.offer().is_some_and(|offer| offer.needs_tool)
        };
        let tools = self
            .0
            .iter()
            .filter(needs_tool)
            .map(|model| format!("`{}` says that it needs its exporting tool to be installed", model.label()));
        let starts =
            self.0.iter().map(|model| format!("`{}` at {} s", model.label(), words::exact(model.start_time())));
        let starts = self.0.iter().any(|model| model.start_time() != self.0[0].start_time()).then(|| {
            let starts = starts.collect::<Vec<_>>().join(", ");
            format!("the FMUs start at the different times that they declare ({starts}); `start_time` gives them one")
        });
        tools.chain(starts).collect()
    }
}
