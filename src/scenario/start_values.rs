//! `--start-value NAME=VALUE`.

use super::models::{Found, Models};
use super::values::settable;
use crate::base::error::InputError;
use crate::fmi::{Kind, Value};
use crate::simulate::system::{Assignment, Source};

/// `NAME=VALUE`.
pub(crate) fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().into(), value.into()))
        .ok_or("it must have the form NAME=VALUE")
}

/// The variable of a name, or every element if the name is an array's.
pub(crate) fn elements<'a>(
    models: &'a Models,
    name: &str,
    find: fn(&'a Models, &str) -> Result<Found<'a>, InputError>,
) -> Result<Vec<Found<'a>>, InputError> {
    models.element_names(name).iter().map(|name| find(models, name)).collect()
}

fn start_value(found: &Found<'_>, text: &str) -> Result<Value, InputError> {
    let unfit = |cure| InputError::new(format!("`{}` cannot take the value `{text}`", found.port.name), cure);
    if found.port.kind == Kind::Clock {
        return Err(unfit("a clock has no start value; give it a column in `--input-file`".into()));
    }
    found.description.value(found.variable, text).map_err(|expected| unfit(format!("give {expected}")))
}

/// Applies those that size arrays, which must come before any element is named.
pub(crate) fn resize(models: &mut Models, given: &[(String, String)]) -> Result<(), InputError> {
    for (name, text) in given {
        if models.is_size(name) {
            models.resize(name, &start_value(&models.find(name)?, text)?)?;
        }
    }
    Ok(())
}

/// An array takes its values separated by spaces.
pub(crate) fn assignments(
    models: &Models,
    given: &[(String, String)],
    warn: &dyn Fn(&str),
) -> Result<Vec<Assignment>, InputError> {
    let mut assignments: Vec<Assignment> = Vec::new();
    for (name, text) in given {
        let targets = elements(models, name, settable)?;
        let texts: Vec<_> = if targets.len() == 1 { vec![text.as_str()] } else { text.split_whitespace().collect() };
        if texts.len() != targets.len() {
            return Err(InputError::new(
                format!("`{name}` has {} elements", targets.len()),
                "give a value for each, separated by spaces",
            ));
        }
        for (found, text) in targets.into_iter().zip(texts) {
            let value = start_value(&found, text)?;
            // The last of two values for one name wins, as does an element's over its array's.
            assignments.retain(|earlier| earlier.port.name != found.port.name);
            if let Some(twin) = assignments.iter().find(|earlier| earlier.port.is_same(&found.port)) {
                let message = format!("`{name}` is the same variable as `{}`, which is already set", twin.port.name);
                return Err(InputError::new(message, "remove one"));
            }
            if found.port.kind == Kind::String
                && std::path::Path::new(text).is_relative()
                && std::path::Path::new(text).is_file()
            {
                warn(&format!("the FMU runs in a folder of its own, and needs an absolute path to find `{text}`"));
            }
            if found.variable.calculated {
                warn(&format!(
                    "the FMU calculates `{name}` itself, and will probably ignore this value; `fmureach inspect` shows what takes effect"
                ));
            }
            assignments.push(Assignment { port: found.port, source: Source::Value(value) });
        }
    }
    Ok(assignments)
}
