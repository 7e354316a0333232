//! The inputs of a mode that vary, and the numbers that they take from a visit.

use std::ops::Range;

use super::{Parameter, Problem, ProblemError};
use crate::base::limits;
use crate::simulate::{Step, Varying};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct VaryingInput {
    pub name: String,
    pub shape: Varying,
    /// The mode's inputs that are its choices.
    pub choices: Range<usize>,
}

impl VaryingInput {
    /// Adds as many choices to a mode's `inputs` as its longest `stay` takes.
    pub fn add(
        name: &str,
        shape: Varying,
        discrete: bool,
        stay: f64,
        inputs: &mut Vec<Parameter>,
    ) -> Result<Self, ProblemError> {
        let (pieces, is_positive) = (shape.pieces(stay), |value: f64| value > 0.0 && value.is_finite());
        if pieces > limits::UNCERTAIN_NUMBERS || !is_positive(shape.every) || !shape.rate.is_none_or(is_positive) {
            return Err(ProblemError::Pieces { name: name.into(), pieces });
        }
        inputs.extend(
            (1..=pieces).map(|piece| Parameter { discrete, ..Parameter::new(&format!("{name}#{piece}"), shape.range) }),
        );
        Ok(Self { name: name.into(), shape, choices: inputs.len() - pieces..inputs.len() })
    }
}

impl Problem {
    /// The value of an input at the start of a step, whether it is held or [varies](Varying). `None` if the step's mode
    /// has no input of that name.
    pub fn input(&self, name: &str, step: &Step<'_>) -> Option<f64> {
        let mode = self.outline.modes.get(step.mode)?;
        match mode.varying.iter().find(|own| own.name == name) {
            Some(own) => Some(own.shape.at(step.inputs.get(own.choices.clone())?, step.t)),
            None => step.inputs.get(mode.inputs.iter().position(|own| own.name == name)?).copied(),
        }
    }

    /// Each input that varies, as in "`throttle` in [0, 100], held for 5 s at a time".
    pub(crate) fn varying_inputs(&self) -> Vec<String> {
        let mut all = Vec::new();
        for own in self.outline.modes.iter().flat_map(|mode| &mode.varying) {
            all.extend(Some(format!("`{}` {}", own.name, own.shape.text())).filter(|text| !all.contains(text)));
        }
        all
    }
}
