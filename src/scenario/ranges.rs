//! Reads what is given as a table around a range: a distribution, or an input that varies.

use super::tree::{Node, Table, Value};
use crate::base::Interval;
use crate::base::error::InputError;
use crate::base::normal::Normal;
use crate::simulate::Varying;

/// `[low, high]`, or `{ range = [low, high], normal = { mean = M, sd = S } }`. `range` reads the first form.
pub(super) fn distributed(
    node: &Node,
    range: impl FnOnce(&Node) -> Result<Interval, InputError>,
) -> Result<(Interval, Option<Normal>), InputError> {
    let Value::Table(table) = &node.value else { return Ok((range(node)?, None)) };
    let range =
        range(table.allow(&["range", "normal"])?.required("range", "[0, 1]").map_err(|error| error.at(&node.span))?)?;
    let normal = |node: &Node| {
        let fields = node.table()?.allow(&["mean", "sd"])?;
        let field = |key| fields.required(key, "0.5").map_err(|error| error.at(&node.span));
        let normal = Normal { mean: field("mean")?.number()?, sd: field("sd")?.positive()? };
        let unfit =
            || node.error(format!("this distribution has next to no weight on {range}"), "correct its `mean` or `sd`");
        normal.fits(range).then_some(normal).ok_or_else(unfit)
    };
    Ok((range, table.optional("normal", normal)?))
}

/// What `between` says: whether values are joined by straight lines, or each is held.
pub(super) fn is_joined(node: &Node) -> Result<bool, InputError> {
    match node.text()? {
        word @ ("linear" | "hold") => Ok(word == "linear"),
        other => Err(node.error(format!("`{other}` is not possible here"), "choose from `hold`, `linear`")),
    }
}

/// `{ range = [low, high], every = SECONDS }`, and perhaps `between` and `rate`.
pub(super) fn varying(
    table: &Table,
    is_real: bool,
    range: impl FnOnce(&Node) -> Result<Interval, InputError>,
) -> Result<Varying, InputError> {
    let range = range(table.allow(&["range", "every", "between", "rate"])?.required("range", "[0, 1]")?)?;
    let shape = Varying {
        is_joined: table.optional("between", is_joined)?.unwrap_or(false),
        rate: table.optional("rate", Node::positive)?,
        ..Varying::new(range, table.required("every", "5, in seconds")?.positive()?)
    };
    if !is_real && (shape.is_joined || shape.rate.is_some()) {
        return Err(InputError::new("only a real variable can be joined by lines, or have a `rate`", "remove that"));
    }
    Ok(shape)
}
