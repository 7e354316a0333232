//! Reads `modelDescription.xml`. It takes what is needed, and passes over the rest.

use std::collections::HashMap;

use super::description::Dependencies;
use super::description::Offer;
use super::xml::{self, Attributes};
use super::{Causality, Description, FmuError, Kind, Timing, Variability, Variable, Version, time};
use crate::base::limits;

const FILE: &str = "modelDescription.xml";

pub(super) fn description(bytes: &[u8]) -> Result<Description, FmuError> {
    let mut reader = Reader::default();
    let walked = xml::walk(FILE, bytes, |path, attributes| reader.element(path, attributes));
    match reader.unsupported.take() {
        Some(version) => Err(FmuError::Version(version)),
        None => walked.and_then(|()| reader.finish()),
    }
}

/// A variable as the model structure names it: FMI 2 by its position from 1, FMI 3 by its reference.
type Key = u32;

/// The attributes that a variable takes from its declared type, unless it gives its own.
const INHERITED: [&str; 10] = [
    "description",
    "unit",
    "min",
    "max",
    "intervalVariability",
    "intervalDecimal",
    "shiftDecimal",
    "resolution",
    "intervalCounter",
    "shiftCounter",
];

#[derive(Default)]
struct Reader {
    description: Description,
    has_root: bool,
    unsupported: Option<String>,
    /// The unit or type being defined.
    defined: String,
    /// By type: those of its attributes that are [`INHERITED`].
    types: HashMap<String, HashMap<&'static str, String>>,
    /// By unit with a definition: how many make a second; `None` if it is no unit of time.
    units: HashMap<String, Option<f64>>,
    /// Whether the children being read belong to the last variable.
    in_variable: bool,
    /// The variables for which FMI 2's child element has not given a type.
    untyped: Vec<usize>,
    /// `(variable, dimension, reference of the parameter that sizes it)`.
    sized_by: Vec<(usize, usize, u32)>,
    running: Vec<Unknown>,
    initial: Vec<Unknown>,
    states: Vec<Key>,
    derivatives: Vec<Key>,
    indicators: Vec<Key>,
}

/// An entry of the model structure, and its dependencies if it lists them.
type Unknown = (Key, Option<Vec<Key>>);

fn keys(list: &str) -> Vec<Key> {
    list.split_whitespace().filter_map(|key| key.parse().ok()).collect()
}

fn unknown(attributes: &Attributes<'_>) -> Option<Unknown> {
    let key = attributes.number("index").or(attributes.number("valueReference"))?;
    Some((key, attributes.text("dependencies").map(keys)))
}

impl Reader {
    fn element(&mut self, path: &[&str], attributes: &Attributes<'_>) -> Result<(), String> {
        let description = &mut self.description;
        match path[1..] {
            [] => self.root(path[0], attributes)?,
            ["CoSimulation"] => description.co_simulation = Some(offer(attributes)?),
            ["ModelExchange"] => description.model_exchange = Some(offer(attributes)?),
            [interface @ ("CoSimulation" | "ModelExchange"), "SourceFiles", "File"] => {
                let offer = if interface == "CoSimulation" {
                    &mut description.co_simulation
                } else {
                    &mut description.model_exchange
                };
                offer.iter_mut().for_each(|offer| offer.sources.extend(attributes.owned("name")));
            }
            ["DefaultExperiment"] => {
                let number = |name| attributes.number(name).filter(|value: &f64| value.is_finite());
                (description.start_time, description.stop_time) = (number("startTime"), number("stopTime"));
                [description.step, description.tolerance] =
                    ["stepSize", "tolerance"].map(|name| number(name).filter(|&value| value > 0.0));
            }
            ["TypeDefinitions", .., "Item"] => {
                let item = attributes.owned("name").zip(attributes.number("value"));
                description.enumerations.entry(self.defined.clone()).or_default().extend(item);
            }
            ["TypeDefinitions", _] | ["TypeDefinitions", _, _] => {
                if path.len() == 3 {
                    self.defined = attributes.owned("name").unwrap_or_default();
                }
                let given = INHERITED.iter().filter_map(|&name| Some((name, attributes.owned(name)?)));
                self.types.entry(self.defined.clone()).or_default().extend(given);
            }
            ["UnitDefinitions", "Unit"] => self.defined = attributes.owned("name").unwrap_or_default(),
            ["UnitDefinitions", "Unit", "BaseUnit"] => {
                let power = |base| attributes.number(base).unwrap_or(0);
                let is_time = power("s") == 1 && ["kg", "m", "A", "K", "mol", "cd", "rad"].map(power) == [0; 7];
                let per_second = 1.0 / attributes.number::<f64>("factor").unwrap_or(1.0);
                let per_second = Some(per_second).filter(|&count| is_time && count.is_normal() && count > 0.0);
                self.units.insert(self.defined.clone(), per_second);
            }
            ["LogCategories", "Category"] => {
                let is_grave = |name: &String| ["error", "fatal"].iter().any(|word| name.to_lowercase().contains(word));
                description.error_categories.extend(attributes.owned("name").filter(is_grave));
            }
            ["ModelVariables", element] => self.variable(element, attributes)?,
            ["ModelVariables", _, child] if self.in_variable => self.variable_child(child, attributes)?,
            ["ModelStructure", "Outputs", "Unknown"] | ["ModelStructure", "Output"] => {
                self.running.extend(unknown(attributes))
            }
            ["ModelStructure", "InitialUnknowns", "Unknown"] | ["ModelStructure", "InitialUnknown"] => {
                self.initial.extend(unknown(attributes))
            }
            ["ModelStructure", "Derivatives", "Unknown"] => {
                description.states += 1;
                self.running.extend(unknown(attributes));
            }
            ["ModelStructure", "ContinuousStateDerivative"] => {
                self.running.extend(unknown(attributes));
                self.derivatives.extend(attributes.number::<Key>("valueReference"))
            }
            ["ModelStructure", "EventIndicator"] => self.indicators.extend(attributes.number::<Key>("valueReference")),
            _ => {}
        }
        Ok(())
    }

    fn root(&mut self, name: &str, attributes: &Attributes<'_>) -> Result<(), String> {
        if name != "fmiModelDescription" {
            return Err(format!("its root is <{name}>, not <fmiModelDescription>"));
        }
        let description = &mut self.description;
        let version = attributes.text("fmiVersion").ok_or("it does not state its fmiVersion")?.trim();
        // Drafts of FMI 3 differ in their calls, and would crash.
        description.version = match version.split('.').next() {
            Some("2") => Version::Two,
            Some("3") if !version.contains("alpha") && !version.contains("beta") => Version::Three,
            _ => {
                self.unsupported = Some(version.into());
                return Err(String::new());
            }
        };
        description.name = attributes.owned("modelName").unwrap_or_default();
        description.tool = attributes.owned("generationTool").unwrap_or_default();
        description.token = attributes.owned("guid").or(attributes.owned("instantiationToken")).unwrap_or_default();
        description.indicators = attributes.number("numberOfEventIndicators").unwrap_or(0);
        self.has_root = true;
        Ok(())
    }

    fn variable(&mut self, element: &str, attributes: &Attributes<'_>) -> Result<(), String> {
        let kind = Kind::named(element);
        self.in_variable = kind.is_some() || element == "ScalarVariable";
        if !self.in_variable {
            return Ok(());
        }
        let index = self.description.variables.len();
        if index >= limits::VARIABLES {
            return Err(format!("it has more than {} variables, the limit", limits::VARIABLES));
        }
        let name = attributes.owned("name").ok_or("a variable has no name")?;
        // Some exporters write the "undefined" reference as -1.
        let reference =
            attributes.number("valueReference").or(attributes.number::<i32>("valueReference").map(i32::cast_unsigned));
        let reference = reference.ok_or_else(|| format!("variable `{name}` has no valid valueReference"))?;
        let causality = match attributes.text("causality").map(str::trim) {
            Some("parameter") => Causality::Parameter,
            Some("calculatedParameter") => Causality::CalculatedParameter,
            Some("structuralParameter") => Causality::StructuralParameter,
            Some("input") => Causality::Input,
            Some("output") => Causality::Output,
            Some("independent") => Causality::Independent,
            _ => Causality::Local,
        };
        let is_parameter = matches!(causality, Causality::Parameter | Causality::StructuralParameter);
        let variability = match attributes.text("variability").map(str::trim) {
            Some("constant") => Variability::Constant,
            Some("fixed") => Variability::Fixed,
            Some("tunable") => Variability::Tunable,
            Some("discrete") => Variability::Discrete,
            _ if is_parameter || causality == Causality::CalculatedParameter => Variability::Fixed,
            _ => Variability::Continuous,
        };
        let calculated = match attributes.text("initial").map(str::trim) {
            Some("exact" | "approx") => false,
            _ => !is_parameter && causality != Causality::Input && variability != Variability::Constant,
        };
        self.description.by_name.entry(name.clone()).or_insert(index);
        let (start, dimensions, comment) = (Vec::new(), Vec::new(), attributes.owned("description"));
        let (unit, declared_type, min, max) = Default::default();
        let variable = Variable {
            name,
            reference,
            kind: Kind::Float64,
            causality,
            variability,
            calculated,
            start,
            unit,
            declared_type,
            comment,
            min,
            max,
            dimensions,
            clocks: attributes.text("clocks").map(keys).unwrap_or_default(),
            timing: None,
        };
        self.description.variables.push(variable);
        self.untyped.push(index);
        kind.map_or(Ok(()), |_| self.variable_child(element, attributes))
    }

    fn variable_child(&mut self, child: &str, attributes: &Attributes<'_>) -> Result<(), String> {
        let index = self.description.variables.len() - 1;
        let variable = &mut self.description.variables[index];
        match (child, Kind::named(child)) {
            (_, Some(kind)) => {
                self.untyped.pop_if(|last| *last == index);
                variable.kind = kind;
                if !kind.is_real() && variable.variability == Variability::Continuous {
                    variable.variability = Variability::Discrete;
                }
                variable.start = match attributes.text("start") {
                    Some(start) if kind.is_number() => {
                        start.split_whitespace().take(limits::ARRAY_ELEMENTS).map(String::from).collect()
                    }
                    start => start.map(String::from).into_iter().collect(),
                };
                self.states.extend(attributes.number::<Key>("derivative"));
                variable.declared_type = attributes.owned("declaredType");
                let declared = variable.declared_type.as_ref().and_then(|name| self.types.get(name));
                let text = |name: &str| attributes.owned(name).or_else(|| declared?.get(name).cloned());
                let number = |name: &str| text(name)?.trim().parse().ok();
                (variable.unit, variable.min, variable.max) = (text("unit"), number("min"), number("max"));
                variable.comment = variable.comment.take().or_else(|| text("description"));
                if kind == Kind::Clock {
                    variable.timing = Some(timing(text("intervalVariability").as_deref(), number));
                    variable.start = vec!["false".into()];
                }
            }
            ("Start", _) => variable.start.push(attributes.owned("value").unwrap_or_default()),
            ("Alias", _) => self.description.by_name.extend(attributes.owned("name").map(|name| (name, index))),
            ("Dimension", _) => match (attributes.number("start"), attributes.number("valueReference")) {
                (Some(size), _) => variable.dimensions.push(size),
                (None, Some(reference)) => {
                    self.sized_by.push((index, variable.dimensions.len(), reference));
                    variable.dimensions.push(0);
                }
                (None, None) => return Err(format!("a dimension of `{}` has no size", variable.name)),
            },
            _ => {}
        }
        Ok(())
    }

    fn finish(self) -> Result<Description, FmuError> {
        let mut description = self.description;
        let fault = |message: String| FmuError::Xml { file: FILE, line: 1, message };
        if !self.has_root {
            return Err(fault("it has no <fmiModelDescription>".into()));
        }
        if let Some(&untyped) = self.untyped.first() {
            return Err(fault(format!("variable `{}` has no type", description.variables[untyped].name)));
        }
        if description.co_simulation.is_none() && description.model_exchange.is_none() {
            return Err(FmuError::NoInterface);
        }
        let key = |(index, variable): (usize, &Variable)| {
            (if description.version == Version::Two { index as Key + 1 } else { variable.reference }, index)
        };
        let by_key: HashMap<Key, usize> = description.variables.iter().enumerate().map(key).collect();
        for (array, dimension, reference) in self.sized_by {
            let variables = &mut description.variables;
            let sized = |&parameter: &usize| Some((parameter, variables[parameter].start.first()?.parse().ok()?));
            let unsized_array = || fault(format!("a dimension of `{}` has no size", variables[array].name));
            let (parameter, size) = by_key.get(&reference).and_then(sized).ok_or_else(unsized_array)?;
            variables[array].dimensions[dimension] = size;
            description.sized_by.push((array, dimension, parameter));
        }
        let indices = |keys: Vec<Key>| keys.iter().filter_map(|key| by_key.get(key).copied()).collect();
        let dependencies = |unknowns: Vec<Unknown>| -> Dependencies {
            unknowns.into_iter().filter_map(|(key, keys)| Some((*by_key.get(&key)?, keys.map(indices)))).collect()
        };
        let structure = &mut description.structure;
        (structure.running, structure.initial) = (dependencies(self.running), dependencies(self.initial));
        (structure.derivatives, structure.indicators) = (indices(self.derivatives), indices(self.indicators));
        structure.states = indices(self.states);
        description.count_elements().map_err(fault)?;
        let independent = description.variables.iter().find(|variable| variable.causality == Causality::Independent);
        let unit = independent.and_then(|variable| variable.unit.clone()).unwrap_or_default();
        let defined = self.units.get(&unit).copied().flatten();
        // Exporters leave out the factor of a definition more often than they give a usual name another meaning.
        let per_second = defined.filter(|&count| count != 1.0).or(time::per_second(&unit)).or(defined);
        let no_time = || fault(format!("its independent variable is in `{unit}`, which is no known unit of time"));
        Ok(in_seconds(description, per_second.ok_or_else(no_time)?))
    }
}

/// A clock's timing from its attributes, in the FMU's unit of time.
fn timing(variability: Option<&str>, number: impl Fn(&str) -> Option<f64>) -> Timing {
    let time = |decimal, counter| number(decimal).or_else(|| Some(number(counter)? / number("resolution")?));
    let (interval, shift) =
        (time("intervalDecimal", "intervalCounter"), time("shiftDecimal", "shiftCounter").unwrap_or(0.0));
    match (variability.map(str::trim), interval) {
        (Some("constant") | None, Some(interval)) => Timing::Constant { interval, shift },
        (Some("constant" | "fixed"), _) => Timing::Periodic { interval, shift, is_tunable: false },
        (Some("tunable"), _) => Timing::Periodic { interval, shift, is_tunable: true },
        (Some("changing"), _) => Timing::Changing,
        (Some("countdown"), _) => Timing::Countdown,
        _ => Timing::Triggered,
    }
}

/// Converts every time in a description from the FMU's unit.
fn in_seconds(mut description: Description, per_second: f64) -> Description {
    let Description { start_time, stop_time, step, co_simulation, variables, .. } = &mut description;
    let mut times: Vec<&mut f64> = [start_time, stop_time, step].into_iter().flatten().collect();
    times.extend(co_simulation.iter_mut().flat_map(|offer| &mut offer.fixed_internal_step));
    for timing in variables.iter_mut().flat_map(|variable| &mut variable.timing) {
        match timing {
            Timing::Constant { interval, shift } => times.extend([interval, shift]),
            Timing::Periodic { interval, shift, .. } => times.extend(interval.iter_mut().chain([shift])),
            _ => {}
        }
    }
    times.into_iter().for_each(|time| *time /= per_second);
    Description { per_second, ..description }
}

fn offer(attributes: &Attributes<'_>) -> Result<Offer, String> {
    Ok(Offer {
        identifier: attributes.owned("modelIdentifier").ok_or("an interface has no modelIdentifier")?,
        variable_step: attributes.flag("canHandleVariableCommunicationStepSize"),
        fixed_internal_step: attributes
            .number("fixedInternalStepSize")
            .filter(|step: &f64| step.is_finite() && *step > 0.0),
        has_event_mode: attributes.flag("hasEventMode"),
        may_return_early: attributes.flag("mightReturnEarlyFromDoStep"),
        needs_tool: attributes.flag("needsExecutionTool"),
        sources: Vec::new(),
    })
}
