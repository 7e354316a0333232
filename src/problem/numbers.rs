//! The uncertain numbers of a problem as users name them, in one box for all its executions.

use super::{Axis, Problem, Space};
use crate::base::words;

/// One range of a scenario. It has several axes if an execution chooses it more than once, or on several edges.
#[derive(Clone, Debug)]
pub(crate) struct Number {
    pub name: String,
    /// What else it may be called.
    aliases: Vec<String>,
    pub axes: Vec<usize>,
    pub axis: Axis,
}

impl Number {
    pub fn is_called(&self, name: &str) -> bool {
        self.aliases.iter().chain([&self.name]).any(|own| plain(own) == plain(name))
    }
}

/// Whether the axis of this name only picks an edge.
pub(crate) fn is_choice(name: &str) -> bool {
    ["the first vertex", "the branch after ", "the guard that wins in "].iter().any(|own| name.starts_with(own))
}

/// A name without its spaces, and with one kind of arrow.
fn plain(name: &str) -> String {
    name.replace("->", ">").replace('→', ">").split_whitespace().collect()
}

/// `accel in brake` is also `accel` and `brake.accel`; `dwell in cruise` is `dwell`; `delay of a → b` is `a → b`.
fn short_names(name: &str) -> Vec<String> {
    match [" in ", " of ", " before "].into_iter().find_map(|word| Some((word, name.split_once(word)?))) {
        Some((" in ", (what, vertex))) => vec![what.into(), format!("{vertex}.{what}")],
        Some((_, (what, edge))) => {
            let from = edge.split(" → ").next().unwrap_or(edge);
            vec![what.into(), edge.into(), format!("{what} in {from}"), format!("{from}.{what}")]
        }
        None => Vec::new(),
    }
}

impl Problem {
    /// The same with one box for all executions, unless that is too large.
    pub(crate) fn in_one_box(&self) -> Option<Self> {
        if self.is_joined() { Some(self.clone()) } else { self.by_vertex() }
    }

    /// The same with only some of its requirements.
    pub(crate) fn requiring(&self, kept: &[usize]) -> Self {
        let (requirements, pins) =
            kept.iter().map(|&own| (self.requirements[own].clone(), self.pins[own].clone())).unzip();
        Self { requirements, pins, ..self.clone() }
    }

    /// Each dwell's axis, with the label of its edge.
    fn dwells(&self) -> Vec<(usize, String)> {
        let timed = self.walks.iter().flat_map(|walks| walks.dwells()).map(|(axis, from, to)| {
            let [from, to] = [from, to].map(|path| self.vertex_name(self.paths[path].vertex));
            (axis, format!("{from} → {to}"))
        });
        timed.chain(self.courses.iter().flat_map(|courses| courses.waits())).collect()
    }

    /// For a problem that is [in one box](Self::in_one_box). Those with one value are among them.
    pub(crate) fn numbers(&self) -> Vec<Number> {
        let space = Space::new(self, self.paths.len() - 1);
        let (mut names, dwells, mut numbers) = (space.names(), self.dwells(), Vec::<Number>::new());
        for (name, axes) in space.named_signals() {
            names[axes].fill(name);
        }
        for (index, axis) in space
            .region
            .axes
            .iter()
            .enumerate()
            .filter(|(index, _)| !names[*index].is_empty() && !is_choice(&names[*index]))
        {
            let edge = dwells.iter().find(|(own, _)| *own == index).map(|(_, edge)| edge);
            let differs =
                |(other, _): &(usize, String)| names[*other] == names[index] && space.region.axes[*other] != *axis;
            let name = match edge {
                Some(edge) if dwells.iter().any(differs) => format!("dwell before {edge}"),
                _ => names[index].clone(),
            };
            let is_same = |own: &Number| own.name == name && own.axis == *axis;
            let place = numbers.iter().position(is_same).unwrap_or_else(|| {
                numbers.push(Number { aliases: short_names(&name), name, axes: Vec::new(), axis: *axis });
                numbers.len() - 1
            });
            numbers[place].axes.push(index);
            numbers[place]
                .aliases
                .extend(edge.into_iter().flat_map(|edge| [edge.clone(), format!("dwell before {edge}")]));
        }
        numbers
    }

    /// The cure for a name that is missing or wrong.
    pub(crate) fn choice_of_numbers(&self) -> String {
        match self.numbers().into_iter().filter(|own| own.axis.range.width() > 0.0).collect::<Vec<_>>() {
            ranges if ranges.is_empty() => "the scenario has none; give the number that you want mapped a range".into(),
            ranges => format!("choose from {}", words::list(ranges.iter().map(|own| &own.name))),
        }
    }

    /// The range that a user means by a name. The error is a cause and a cure.
    pub(crate) fn number(&self, name: &str) -> Result<Number, (String, String)> {
        let all: Vec<_> = self.numbers();
        let ranges: Vec<_> = all.iter().filter(|own| own.axis.range.width() > 0.0).collect();
        let is_called = |own: &Number| own.is_called(name);
        let exact: Vec<_> = ranges.iter().filter(|own| own.name == name).collect();
        let found = if exact.is_empty() { ranges.iter().filter(|own| is_called(own)).collect() } else { exact };
        match found[..] {
            [only] => Ok((*only).clone()),
            [] if all.iter().any(is_called) => Err((
                format!("`{name}` has only one value"),
                "give it the range that you want mapped, as in [0, 2]".into(),
            )),
            [] => Err((format!("`{name}` is no uncertain number of this scenario"), self.choice_of_numbers())),
            _ => Err((
                format!("`{name}` stands for several ranges"),
                format!(
                    "choose from {}, or name one in [uncertain] and use it in each place",
                    words::list(found.iter().map(|own| &own.name))
                ),
            )),
        }
    }
}
