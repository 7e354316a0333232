//! What a model description says, in the same terms for FMI 2 and 3.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::{Kind, Timing, Value, value};
use crate::base::{limits, words};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Version {
    #[default]
    #[serde(rename = "2.0")]
    Two,
    #[serde(rename = "3.0")]
    Three,
}

/// Who integrates the model's equations.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
pub(crate) enum Interface {
    /// Co-simulation: the FMU's own solver.
    #[serde(rename = "cs")]
    #[value(name = "cs", aliases = ["CoSimulation"])]
    CoSimulation,
    /// Model exchange: fmureach's solver.
    #[serde(rename = "me")]
    #[value(name = "me", aliases = ["ModelExchange"])]
    ModelExchange,
}

/// One interface, as an FMU offers it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Offer {
    pub identifier: String,
    pub variable_step: bool,
    pub fixed_internal_step: Option<f64>,
    pub has_event_mode: bool,
    pub may_return_early: bool,
    pub needs_tool: bool,
    /// FMI 2's list of files to compile.
    pub sources: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Causality {
    Parameter,
    CalculatedParameter,
    StructuralParameter,
    Input,
    Output,
    Local,
    Independent,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Variability {
    Constant,
    Fixed,
    Tunable,
    Discrete,
    Continuous,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub reference: u32,
    pub kind: Kind,
    pub causality: Causality,
    pub variability: Variability,
    /// Whether the FMU works out its initial value, rather than taking its start value.
    pub calculated: bool,
    /// As written: one text for a scalar, and one or each for the elements of an array.
    pub start: Vec<String>,
    pub unit: Option<String>,
    pub declared_type: Option<String>,
    pub comment: Option<String>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// Empty for a scalar.
    pub dimensions: Vec<usize>,
    /// The references of the clocks at whose ticks alone it changes.
    pub clocks: Vec<u32>,
    /// If it is a clock.
    pub timing: Option<Timing>,
}

/// A scalar variable, or one element of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Element {
    pub variable: usize,
    /// In row-major order.
    pub offset: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Description {
    pub version: Version,
    pub name: String,
    pub token: String,
    pub tool: String,
    pub co_simulation: Option<Offer>,
    pub model_exchange: Option<Offer>,
    /// How many units of its independent variable make a second. All times here are in seconds.
    pub per_second: f64,
    pub start_time: Option<f64>,
    pub stop_time: Option<f64>,
    pub step: Option<f64>,
    pub tolerance: Option<f64>,
    pub variables: Vec<Variable>,
    /// Names and aliases.
    pub by_name: HashMap<String, usize>,
    pub enumerations: HashMap<String, Vec<(String, i64)>>,
    /// The log categories in which it reports errors.
    pub error_categories: Vec<String>,
    pub structure: Structure,
    /// `(array, dimension, the parameter that sizes it)`.
    pub sized_by: Vec<(usize, usize, usize)>,
    pub states: usize,
    pub indicators: usize,
}

/// For each variable that a list names, the variables that it depends on; `None` if the list does not say.
pub(super) type Dependencies = HashMap<usize, Option<Vec<usize>>>;

/// The lists of the model structure, by the indices of variables.
#[derive(Clone, Debug, Default)]
pub(crate) struct Structure {
    /// The outputs and derivatives.
    pub(super) running: Dependencies,
    pub(super) initial: Dependencies,
    /// The continuous states, which no input changes at once.
    pub(super) states: Vec<usize>,
    /// FMI 3's lists, whose variables may be arrays.
    pub(super) derivatives: Vec<usize>,
    pub(super) indicators: Vec<usize>,
}

impl Interface {
    pub fn words(self) -> &'static str {
        if self == Self::CoSimulation { "co-simulation" } else { "model exchange" }
    }
}

impl Variable {
    pub fn len(&self) -> usize {
        self.dimensions.iter().product()
    }

    /// Whether two variables stand for the same value.
    pub fn is_alias_of(&self, other: &Self) -> bool {
        (self.reference, self.kind) == (other.reference, other.kind)
    }

    /// Whether it is a clock that ticks only when the importer has a reason.
    pub fn is_triggered_input(&self) -> bool {
        self.causality == Causality::Input && self.timing == Some(Timing::Triggered)
    }

    /// Whether it can be changed during a run.
    pub fn is_tunable(&self) -> bool {
        self.causality == Causality::Input
            || (self.causality == Causality::Parameter && self.variability == Variability::Tunable)
    }

    /// Whether the description says that it takes a start value.
    pub fn takes_start(&self) -> bool {
        !self.calculated && self.refuses_values().is_none()
    }

    /// What it is, if that rules out ever setting it.
    pub fn refuses_values(&self) -> Option<&'static str> {
        match (self.causality, self.variability, self.kind) {
            (_, Variability::Constant, _) => Some("a constant"),
            (Causality::Independent, ..) => Some("the FMU's time"),
            (.., Kind::Clock) if !self.is_triggered_input() => Some("a clock that ticks by itself"),
            _ => None,
        }
    }

    /// An element's name. Indices count from 1.
    pub fn element_name(&self, mut offset: usize) -> String {
        if self.dimensions.is_empty() {
            return self.name.clone();
        }
        let mut indices = Vec::new();
        for size in self.dimensions.iter().rev() {
            indices.insert(0, (offset % size + 1).to_string());
            offset /= size;
        }
        format!("{}[{}]", self.name, indices.join(","))
    }
}

impl Description {
    pub fn offer(&self, interface: Interface) -> Option<&Offer> {
        match interface {
            Interface::CoSimulation => self.co_simulation.as_ref(),
            Interface::ModelExchange => self.model_exchange.as_ref(),
        }
    }

    /// Co-simulation if it is offered, since that is the solver that the model was tested with.
    pub fn default_interface(&self) -> Interface {
        if self.co_simulation.is_some() { Interface::CoSimulation } else { Interface::ModelExchange }
    }

    /// The step of which every co-simulation step must be a multiple, if there is one.
    pub fn base_step(&self) -> Option<f64> {
        let offer = self.co_simulation.as_ref()?;
        offer.fixed_internal_step.or(self.step.filter(|_| !offer.variable_step))
    }

    /// Whether a structural parameter gives the size of an array.
    pub fn is_size(&self, parameter: usize) -> bool {
        self.sized_by.iter().any(|sized| sized.2 == parameter)
    }

    /// Gives the arrays that a structural parameter sizes this size. The error says what is wrong with it.
    pub fn resize(&mut self, parameter: usize, size: usize) -> Result<(), String> {
        for &(array, dimension, _) in self.sized_by.iter().filter(|sized| sized.2 == parameter) {
            let array = &mut self.variables[array];
            // A list of start values means nothing in another shape.
            if std::mem::replace(&mut array.dimensions[dimension], size) != size {
                let is_uniform = array.start.iter().all(|start| *start == array.start[0]);
                array.start.truncate(usize::from(is_uniform));
            }
        }
        self.count_elements()
    }

    /// Works out what follows from the sizes of the arrays, and checks it against the limits.
    pub(super) fn count_elements(&mut self) -> Result<(), String> {
        let size = |variable: &Variable| {
            variable.dimensions.iter().fold(1_usize, |size, &more| size.saturating_mul(more.max(1)))
        };
        let arrays = self.variables.iter().filter(|variable| !variable.dimensions.is_empty());
        if arrays.fold(0_usize, |total, array| total.saturating_add(size(array))) > limits::ARRAY_ELEMENTS {
            return Err(format!("its arrays have more than {} elements, the limit", limits::ARRAY_ELEMENTS));
        }
        let count = |listed: &[usize]| listed.iter().map(|&index| self.variables[index].len()).sum::<usize>();
        if self.version == Version::Three {
            (self.states, self.indicators) = (count(&self.structure.derivatives), count(&self.structure.indicators));
        }
        if self.states.max(self.indicators) > limits::VARIABLES {
            return Err(format!("it has more than {} states or event indicators, the limit", limits::VARIABLES));
        }
        Ok(())
    }

    /// Finds `x`, or an element of an array as in `x[2]` or `x[1,3]`.
    pub fn element(&self, name: &str) -> Option<Element> {
        let tight = name.replace(' ', "");
        if let Some(&variable) =
            self.by_name.get(name).or_else(|| self.by_name.get(&tight).filter(|_| name.contains('[')))
        {
            return self.variables[variable].dimensions.is_empty().then_some(Element { variable, offset: 0 });
        }
        let (array, indices) = name.strip_suffix(']')?.rsplit_once('[')?;
        let variable = *self.by_name.get(array)?;
        let dimensions = &self.variables[variable].dimensions;
        let indices: Vec<usize> = indices.split(',').map(|index| index.trim().parse().ok()).collect::<Option<_>>()?;
        let fits = indices.len() == dimensions.len()
            && indices.iter().zip(dimensions).all(|(index, size)| (1..=*size).contains(index));
        fits.then(|| Element {
            variable,
            offset: indices.iter().zip(dimensions).fold(0, |offset, (index, size)| offset * size + index - 1),
        })
    }

    /// Every element of the variables that pass `test`.
    pub fn elements(&self, test: impl Fn(&Variable) -> bool) -> Vec<Element> {
        let chosen = self.variables.iter().enumerate().filter(|(_, variable)| test(variable));
        chosen.flat_map(|(variable, own)| (0..own.len()).map(move |offset| Element { variable, offset })).collect()
    }

    pub fn name_of(&self, element: Element) -> String {
        self.variables[element.variable].element_name(element.offset)
    }

    /// The items of a variable's enumeration.
    pub fn items(&self, variable: &Variable) -> &[(String, i64)] {
        variable.declared_type.as_ref().and_then(|name| self.enumerations.get(name)).map_or(&[], Vec::as_slice)
    }

    pub fn start(&self, element: Element) -> Option<Value> {
        let variable = &self.variables[element.variable];
        let text = if let [only] = &variable.start[..] { only } else { variable.start.get(element.offset)? };
        self.value(variable, text).ok()
    }

    /// Reads a value of a variable's type. The error says what was expected.
    pub fn value(&self, variable: &Variable, text: &str) -> Result<Value, String> {
        let (kind, items, word) = (variable.kind, self.items(variable), text.trim());
        let Some(range) = kind.whole_range() else {
            return match kind {
                Kind::String if !text.contains('\0') => Ok(Value::Text(text.into())),
                Kind::String => Err("text without a NUL character".into()),
                Kind::Binary => {
                    value::from_hex(word).map(|_| Value::Text(word.into())).ok_or("bytes in hexadecimal".into())
                }
                _ => {
                    let real = word.parse().ok().filter(|value: &f64| !value.is_nan()).map(Value::Real);
                    let range = if kind == Kind::Float32 { " of at most 3.4e38" } else { "" };
                    real.filter(|real| kind.holds(real)).ok_or_else(|| format!("a number{range}"))
                }
            };
        };
        let item = items.iter().find(|(name, _)| name == word).map(|&(_, value)| i128::from(value));
        let truth = ["false", "true"]
            .iter()
            .position(|name| kind.is_truth() && word.eq_ignore_ascii_case(name))
            .map(|truth| truth as i128);
        // Past 2^53, reading a number as a real may round it, unless it has few digits, as in `1e18`.
        let digits = word.split(['e', 'E']).next().unwrap_or(word).trim_end_matches('0').len();
        let is_exact = |value: &f64| value.fract() == 0.0 && (value.abs() < 9_007_199_254_740_992.0 || digits <= 6);
        let whole = || {
            word.trim_end_matches(".0")
                .parse()
                .ok()
                .or_else(|| word.parse::<f64>().ok().filter(is_exact).map(|value| value as i128))
        };
        let is_allowed = |value: &i128| {
            range.contains(value) && (items.is_empty() || items.iter().any(|item| i128::from(item.1) == *value))
        };
        item.or(truth).or_else(whole).filter(is_allowed).map(Value::Integer).ok_or_else(|| match kind {
            _ if kind.is_truth() => "true or false".into(),
            _ if !items.is_empty() => format!("one of {}", words::list(items.iter().map(|(name, _)| name))),
            _ => format!("a whole number from {} to {}", range.start(), range.end()),
        })
    }
}
