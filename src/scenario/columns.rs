//! Matches the columns of a table with variables, and reads them as signals.

use std::path::Path;

use super::models::{Found, Models};
use super::ticks;
use crate::base::error::InputError;
use crate::base::words;
use crate::fmi::{Causality, Kind, Variability};
use crate::simulate::system::{Assignment, Signal, Source, Table};
use crate::table::{Sheet, split_unit};

/// How well a heading names a variable, the best first.
#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
enum Fit {
    Element,
    /// Each cell holds all elements, separated by spaces.
    Array,
    WithUnit,
    OtherCase,
}

/// `u(1)`, as MATLAB names an element, is `u[1]`.
fn with_brackets(name: &str) -> String {
    let split = name.strip_suffix(')').and_then(|rest| rest.rsplit_once('('));
    let split = split.filter(|(_, indices)| indices.starts_with(|c: char| c.is_ascii_digit()));
    split.map_or(name.into(), |(array, indices)| format!("{array}[{indices}]"))
}

/// The name may be given with or without the model's.
fn fit(heading: &str, models: &Models, found: &Found<'_>) -> Option<Fit> {
    let model = &models.0[found.port.model];
    let exactly = |name: &str| {
        let names = [name.into(), with_brackets(name)].into_iter().flat_map(|name| [model.full_name(&name), name]);
        names
            .clone()
            .find_map(|name| models.lookup(&name))
            .map(|named| named.port.is_same(&found.port).then_some(Fit::Element))
            .or_else(|| {
                let array = names.into_iter().find_map(|name| models.array(&name))?;
                Some((array == (found.port.model, found.element.variable)).then_some(Fit::Array))
            })
    };
    let bare = split_unit(heading).0;
    // A heading that is one variable's very name stands for no other.
    exactly(heading).or_else(|| Some(exactly(bare)?.and(Some(Fit::WithUnit)))).unwrap_or_else(|| {
        let (bare, element) = (with_brackets(bare).to_lowercase(), found.description.name_of(found.element));
        // MATLAB's `writetable` heads the elements of `u` with `u_1` and so on.
        let numbered = element.replace(['[', ','], "_").replace(']', "");
        let is_alike =
            |name: &String| [name.clone(), model.full_name(name)].iter().any(|own| own.to_lowercase() == bare);
        [&element, &numbered, &found.variable.name].into_iter().any(is_alike).then_some(Fit::OtherCase)
    })
}

/// The column whose heading names a variable, if there is one.
fn matching(sheet: &Sheet, models: &Models, found: &Found<'_>) -> Result<Option<usize>, InputError> {
    // In a table for several models, the heading with the model's name comes first.
    // An output that is an alias of the variable serves only if it has no column of its own.
    let rank = |heading: &str| {
        let only_shows = [heading, split_unit(heading).0]
            .iter()
            .any(|name| models.lookup(name).is_some_and(|own| own.variable.calculated));
        let (fit, prefix) = (fit(heading, models, found)?, models.0[found.port.model].full_name(""));
        Some((only_shows, fit, !heading.starts_with(&prefix)))
    };
    let fits: Vec<_> = sheet.headings().filter_map(|(column, heading)| Some((rank(heading)?, column))).collect();
    let Some(&(best, column)) = fits.iter().min() else { return Ok(None) };
    if fits.iter().filter(|(fit, _)| *fit == best).count() > 1 {
        let alike = words::list(fits.iter().filter(|(fit, _)| *fit == best).map(|(_, column)| sheet.heading(*column)));
        let message = format!("several columns are named `{}`, or an alias of it: {alike}", found.port.name);
        return Err(sheet.error(message, "rename or remove all but one"));
    }
    let zeroth = format!("{}[0]", found.variable.name);
    if found.port.length > 1 && sheet.headings().any(|(_, heading)| with_brackets(heading).ends_with(&zeroth)) {
        return Err(
            sheet.error(format!("there is a column `{zeroth}`, but elements count from 1"), "renumber the headings")
        );
    }
    Ok(Some(column))
}

/// The column for a variable that is given none: the one of its name, or the only one of a table without names.
pub(super) fn own(sheet: &Sheet, models: &Models, found: &Found<'_>) -> Result<usize, InputError> {
    match matching(sheet, models, found)?.or(sheet.only_column()) {
        Some(column) => Ok(column),
        None => sheet.named(&found.description.name_of(found.element)),
    }
}

/// Continuous reals are interpolated, other values are held, and a clock ticks at each row that is true.
pub(super) fn signal(sheet: &Sheet, column: usize, found: &Found<'_>) -> Result<Signal, InputError> {
    let (kind, length) = (found.variable.kind, found.port.length);
    let names_array = split_unit(sheet.heading(column)).0.to_lowercase().ends_with(&found.variable.name.to_lowercase());
    let read = |cell: &str| {
        let cell = match &cell.split_whitespace().collect::<Vec<_>>()[..] {
            elements if length > 1 && elements.len() == length => elements[found.port.offset],
            _ if length > 1 && names_array => return Err(format!("{length} values, separated by spaces")),
            [] if kind == Kind::Clock => "false",
            _ => cell,
        };
        let value = found.description.value(found.variable, cell)?;
        value.number().is_none_or(f64::is_finite).then_some(value).ok_or("a finite number".into())
    };
    let values = sheet.values(column, kind != Kind::String, read)?;
    if kind == Kind::Clock {
        return Ok(Signal::Ticks(ticks::of_rows(&sheet.times, &values)));
    }
    let interpolate = kind.is_real() && found.variable.variability == Variability::Continuous;
    Ok(Signal::Table(Table { times: sheet.times.clone(), values, interpolate }))
}

/// Every input and tunable parameter that has a column in the table at `path`, and warnings about the other columns.
/// Outputs are passed over in silence, so that a counterexample can serve as input.
pub(crate) fn inputs(
    sheet: &Sheet,
    path: &Path,
    models: &Models,
) -> Result<(Vec<Assignment>, Vec<String>), InputError> {
    let settable = models.select(|variable| variable.is_tunable() && variable.refuses_values().is_none());
    let proper: Vec<_> =
        settable.iter().filter(|found| found.port.is_input && found.port.kind != Kind::Clock).collect();
    let (mut inputs, mut used) = (Vec::<Assignment>::new(), Vec::<(usize, &Found<'_>)>::new());
    for found in &settable {
        let is_only = proper.iter().all(|other| other.port.is_same(&found.port)) && !proper.is_empty();
        let column = matching(sheet, models, found)?.or(sheet.only_column().filter(|_| is_only));
        let Some(column) = column.filter(|_| inputs.iter().all(|input| !input.port.is_same(&found.port))) else {
            continue;
        };
        if let Some((_, other)) = used.iter().find(|(own, other)| *own == column && !other.port.is_part_of(&found.port))
        {
            let message =
                format!("column `{}` may be `{}` or `{}`", sheet.heading(column), other.port.name, found.port.name);
            return Err(sheet.error(message, "spell it as the FMU does"));
        }
        used.push((column, found));
        inputs.push(Assignment { port: found.port.clone(), source: Source::Signal(signal(sheet, column, found)?) });
    }
    if inputs.is_empty() && !sheet.has_names() {
        let cure = format!(
            "put a row above the numbers with `time` and the inputs: {}",
            words::list(proper.iter().map(|found| &found.port.name))
        );
        return Err(sheet.error("its columns have no names, so it is not clear which inputs they are", cure));
    }
    let mut warnings = Vec::new();
    for (_, heading) in sheet.headings().filter(|(column, _)| used.iter().all(|(own, _)| own != column)) {
        let variable = [heading, split_unit(heading).0].into_iter().find_map(|name| match models.array(name) {
            Some((model, variable)) => Some(&models.0[model].description().variables[variable]),
            None => models.lookup(name).map(|found| found.variable),
        });
        let names = || settable.iter().map(|found| found.port.name.as_str());
        match variable.map(|variable| (variable.causality, variable.dimensions.contains(&0))) {
            Some((Causality::Output | Causality::Local, _) | (_, true)) => {}
            Some(_) => {
                warnings.push(format!("column `{heading}` of {} is not used, since it is no input", path.display()))
            }
            None if inputs.is_empty() => {
                let message = format!("its column `{heading}` is not a variable of the FMU");
                return Err(InputError::about(path, message, words::suggest(heading, names())));
            }
            None => {
                let guess = words::nearest(heading, names()).map(|near| format!("; did you mean `{near}`?"));
                let unused =
                    format!("column `{heading}` of {} is not used, since the FMU has no such variable", path.display());
                warnings.push(unused + &guess.unwrap_or_default());
            }
        }
    }
    if inputs.is_empty() && !settable.is_empty() {
        warnings.push(format!("no column of {} is an input of the FMU", path.display()));
    }
    Ok((inputs, warnings))
}
