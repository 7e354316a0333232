//! Reads `modelDescription.xml`. It takes what is needed, and passes over the rest.

use std::collections::HashMap;

use super::description::Offer;
use super::xml::{self, Attributes};
use super::{Causality, Description, FmuError, Kind, Variability, Variable, Version};
use crate::limits;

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

#[derive(Default)]
struct Reader {
    description: Description,
    has_root: bool,
    unsupported: Option<String>,
    /// The type definition being read.
    type_name: String,
    type_units: HashMap<String, String>,
    /// Whether the children being read belong to the last variable.
    in_variable: bool,
    /// The variables for which FMI 2's child element has not given a type.
    untyped: Vec<usize>,
    /// `(variable, dimension, reference of the parameter that sizes it)`.
    sized_by: Vec<(usize, usize, u32)>,
    dependencies: Vec<(Key, Vec<Key>)>,
    derivatives: Vec<Key>,
    indicators: Vec<Key>,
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
                description.enumerations.entry(self.type_name.clone()).or_default().extend(item);
            }
            ["TypeDefinitions", _] | ["TypeDefinitions", _, _] => {
                if path.len() == 3 {
                    self.type_name = attributes.owned("name").unwrap_or_default();
                }
                self.type_units.extend(attributes.owned("unit").map(|unit| (self.type_name.clone(), unit)));
            }
            ["ModelVariables", element] => self.variable(element, attributes)?,
            ["ModelVariables", _, child] if self.in_variable => self.variable_child(child, attributes)?,
            ["ModelStructure", "Outputs", "Unknown"] => self.output(attributes.number("index"), attributes),
            ["ModelStructure", "Output"] => self.output(attributes.number("valueReference"), attributes),
            ["ModelStructure", "Derivatives", "Unknown"] => description.states += 1,
            ["ModelStructure", "ContinuousStateDerivative"] => {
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
                variable.declared_type = attributes.owned("declaredType");
                variable.unit =
                    attributes.owned("unit").or_else(|| self.type_units.get(variable.declared_type.as_ref()?).cloned());
                (variable.min, variable.max) = (attributes.number("min"), attributes.number("max"));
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

    fn output(&mut self, key: Option<Key>, attributes: &Attributes<'_>) {
        let listed = attributes
            .text("dependencies")
            .map(|list| list.split_whitespace().filter_map(|key| key.parse().ok()).collect());
        self.dependencies.extend(key.zip(listed));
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
        let variables = &mut description.variables;
        for (array, dimension, reference) in self.sized_by {
            let size = by_key.get(&reference).and_then(|&parameter| variables[parameter].start.first()?.parse().ok());
            variables[array].dimensions[dimension] =
                size.ok_or_else(|| fault(format!("a dimension of `{}` has no size", variables[array].name)))?;
        }
        let size = |variable: &Variable| {
            variable.dimensions.iter().fold(1_usize, |size, &more| size.saturating_mul(more.max(1)))
        };
        let arrays = variables.iter().filter(|variable| !variable.dimensions.is_empty());
        if arrays.fold(0_usize, |total, array| total.saturating_add(size(array))) > limits::ARRAY_ELEMENTS {
            return Err(fault(format!("its arrays have more than {} elements, the limit", limits::ARRAY_ELEMENTS)));
        }
        let count = |keys: &[Key]| {
            keys.iter().filter_map(|key| by_key.get(key)).map(|&index| variables[index].len()).sum::<usize>()
        };
        if description.version == Version::Three {
            (description.states, description.indicators) = (count(&self.derivatives), count(&self.indicators));
        }
        if description.states.max(description.indicators) > limits::VARIABLES {
            return Err(fault(format!("it has more than {} states or event indicators, the limit", limits::VARIABLES)));
        }
        let indices = |keys: Vec<Key>| keys.iter().filter_map(|key| by_key.get(key).copied()).collect();
        description.dependencies =
            self.dependencies.into_iter().filter_map(|(key, keys)| Some((*by_key.get(&key)?, indices(keys)))).collect();
        Ok(description)
    }
}

fn offer(attributes: &Attributes<'_>) -> Result<Offer, String> {
    Ok(Offer {
        identifier: attributes.owned("modelIdentifier").ok_or("an interface has no modelIdentifier")?,
        variable_step: attributes.flag("canHandleVariableCommunicationStepSize"),
        fixed_internal_step: attributes
            .number("fixedInternalStepSize")
            .filter(|step: &f64| step.is_finite() && *step > 0.0),
        needs_tool: attributes.flag("needsExecutionTool"),
        sources: Vec::new(),
    })
}
