//! Reads the guards and resets of a graph that was stated in Rust.

use super::{Mode, ProblemError, Rule};
use crate::graph::Graph;
use crate::requirement::{Expr, ExprError, Names, parse_condition, parse_value};
use crate::simulate::switching::{Reset, Target};

impl Rule {
    /// A switch is decided while the run goes on, from that instant alone.
    pub fn parse(text: &str, names: &mut dyn Names, is_guard: bool) -> Result<Expr, ExprError> {
        let expr = if is_guard { parse_condition(text, names) } else { parse_value(text, names) }?;
        if expr.is_temporal() {
            let cure = "use the values of one instant. To wait, give the edge a `delay`, or go through another vertex";
            return Err(ExprError::new(0..text.len(), "a switch cannot look at other instants", cure));
        }
        Ok(expr)
    }
}

pub(super) fn of(
    graph: &Graph,
    (variables, modes): (&[String], &[Mode]),
    names: &mut dyn Names,
) -> Result<Vec<Rule>, ProblemError> {
    let mut rules = Vec::new();
    for (index, edge) in graph.edges().iter().enumerate() {
        let mut parse = |text: &str, is_guard| {
            Rule::parse(text, names, is_guard)
                .map_err(|source| ProblemError::Switch { edge: graph.label(index), source })
        };
        let mut rule =
            Rule { guard: edge.when.as_ref().map(|text| parse(text, true)).transpose()?, resets: Vec::new() };
        let next = modes.iter().find(|mode| mode.name == graph.vertices()[edge.to].mode);
        for (name, text) in &edge.set {
            let input = next.and_then(|mode| mode.inputs.iter().position(|own| own.name == *name)).map(Target::Input);
            let target = input.or(variables.iter().position(|own| own == name).map(Target::State));
            let unknown = || ProblemError::Unknown { kind: "variable, or input of the next mode,", name: name.clone() };
            rule.resets.push(Reset {
                name: name.clone(),
                target: target.ok_or_else(unknown)?,
                value: parse(text, false)?,
            });
        }
        rules.push(rule);
    }
    Ok(rules)
}
