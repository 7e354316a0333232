//! Reads `[state]`: the variables that make up the model's state, and what sets each.

use super::modes::UsedMode;
use super::requirements::Watched;
use super::tree::Table;
use super::values::{Setting, Values, settable};
use crate::base::Interval;
use crate::base::error::InputError;
use crate::problem::{Parameter, StateVariable};
use crate::simulate::system::Source;

/// Each setter becomes one of an execution's initial values, so that a run can start from any state.
pub(super) fn read(
    section: &Table,
    watched: &mut Watched<'_>,
    initial: &mut Values,
    modes: &[UsedMode],
) -> Result<Vec<StateVariable>, InputError> {
    let mut state: Vec<StateVariable> = Vec::new();
    for entry in section.flatten(&|_, _| false)? {
        let variable = watched.watch(&entry.key).map_err(|error| error.at(&entry.key_span))?;
        let setter = settable(watched.models, entry.node.text()?).map_err(|error| error.at(&entry.node.span))?;
        if let Some(mode) = modes.iter().find(|mode| mode.values.position(&setter.port).is_some()) {
            return Err(entry.node.error(
                format!("`{}` is set by mode `{}`, so it cannot also carry the state", setter.port.name, mode.name),
                "take it out of [state]: what the modes set is no part of the state",
            ));
        }
        let no_number = || {
            entry.node.error(format!("`{}` has no number to start from", setter.port.name), "give it one in [initial]")
        };
        if initial.position(&setter.port).is_none() {
            let start = setter.description.start(setter.element).ok_or_else(no_number)?;
            initial.add(&setter, Setting::Fixed(start), &entry.node.span, Source::Initial)?;
        }
        let position = initial.position(&setter.port).ok_or_else(no_number)?;
        let source = &mut initial.assignments[position].source;
        if let Source::Value(value) = source {
            let range = Interval::point(value.number().ok_or_else(no_number)?);
            initial.parameters.push(Parameter {
                discrete: !setter.variable.kind.is_real(),
                ..Parameter::new(&setter.port.name, range)
            });
            *source = Source::Initial(initial.parameters.len() - 1);
        }
        match *source {
            Source::Initial(index) if state.iter().all(|earlier| earlier.initial != index) => {
                state.push(StateVariable { variable, initial: index })
            }
            Source::Open(_) => {
                let message =
                    format!("`{}` is given by an expression, so it cannot also carry the state", setter.port.name);
                return Err(entry.node.error(message, "give it a value or a range in [initial]"));
            }
            _ => {
                return Err(entry.node.error(
                    format!("`{}` already sets another variable of the state", setter.port.name),
                    "give each variable its own start value",
                ));
            }
        }
    }
    Ok(state)
}
