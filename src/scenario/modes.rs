//! Reads `[modes]`, and makes the modes that the graph's vertices are in.

use super::timing::Timing;
use super::tree::{Entry, Node, Span, Table, Value};
use super::values::{ValueReader, Values};
use crate::base::error::InputError;
use crate::base::{limits, words};
use crate::graph::Graph;
use crate::problem::VaryingInput;
use crate::simulate::system::{Assignment, Open, Port, Source};

/// The mode of a scenario that has none.
const DEFAULT: &str = "default";

/// A mode that some vertex is in: one of `[modes]`, or one of them for each of several models.
pub(super) struct UsedMode {
    pub name: String,
    /// The names by which a requirement can select it.
    aliases: Vec<String>,
    pub values: Values,
}

pub(super) struct Modes<'a, 'm> {
    section: &'a Table,
    pub reader: ValueReader<'m>,
    pub used: Vec<UsedMode>,
}

impl<'a, 'm> Modes<'a, 'm> {
    pub fn new(section: &'a Table, reader: ValueReader<'m>) -> Self {
        Self { section, reader, used: Vec::new() }
    }

    pub fn declared(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.section.0.iter().map(|entry| entry.key.as_str())
    }

    fn entries(&self, mode: &str) -> Result<Vec<Entry>, InputError> {
        let unknown = || {
            InputError::new(
                format!("unknown mode `{mode}`"),
                format!(
                    "{} A mode that sets nothing is an empty [modes.NAME]",
                    words::sentence(&words::suggest(mode, self.declared()))
                ),
            )
        };
        ValueReader::entries(self.section.get(mode).ok_or_else(unknown)?.table()?, self.reader.models)
    }

    /// The mode of a scenario without a graph.
    pub fn only(&mut self) -> Result<String, InputError> {
        match &self.section.0[..] {
            [] => {
                self.used.push(UsedMode { name: DEFAULT.into(), aliases: Vec::new(), values: Values::default() });
                Ok(DEFAULT.into())
            }
            [only] => self.whole(&only.key),
            [_, second, ..] => Err(second.error(
                "there are several modes, but no [graph] says in which order they come",
                "add [graph] with edges = [{ from = \"...\", to = \"...\", dwell = [1, 2] }]",
            )),
        }
    }

    /// Uses a mode that names its variables in full, and gives its name.
    pub fn whole(&mut self, mode: &str) -> Result<String, InputError> {
        if !self.used.iter().any(|used| used.name == mode) {
            let mut values = Values::default();
            self.reader.mode(&self.entries(mode)?, "", &mut values)?;
            self.used.push(UsedMode { name: mode.into(), aliases: vec![mode.into()], values });
        }
        Ok(mode.into())
    }

    /// Uses the mode that a vertex is given: a name, or `{ model = "mode", ... }`.
    pub fn of_vertex(&mut self, node: &Node) -> Result<String, InputError> {
        let Value::Table(table) = &node.value else {
            return self.whole(node.text()?).map_err(|error| error.at(&node.span));
        };
        let models = self.reader.models;
        let names: Vec<_> = models.0.iter().map(|model| model.name.as_str()).filter(|name| !name.is_empty()).collect();
        table.allow(&names)?;
        let (mut parts, mut aliases, mut values) = (Vec::new(), Vec::new(), Values::default());
        for model in names {
            let missing = || {
                node.error(
                    format!("this vertex gives no mode for `{model}`"),
                    format!("add {model} = \"...\"; a mode that sets nothing is an empty [modes.NAME]"),
                )
            };
            let given = table.get(model).ok_or_else(missing)?;
            let (mode, prefix) = (given.text()?, format!("{model}."));
            let mut entries = self.entries(mode).map_err(|error| error.at(&given.span))?;
            // A mode that is meant for one model may name its variables in full.
            for entry in entries.iter_mut().filter(|entry| models.lookup(&format!("{prefix}{}", entry.key)).is_none()) {
                entry.key = entry.key.strip_prefix(&prefix).unwrap_or(&entry.key).into();
            }
            self.reader.mode(&entries, &prefix, &mut values)?;
            parts.push(format!("{model}.{mode}"));
            aliases.extend([mode.into(), format!("{model}.{mode}")]);
        }
        let name = parts.join("+");
        if !self.used.iter().any(|used| used.name == name) {
            self.used.push(UsedMode { name: name.clone(), aliases, values });
        }
        Ok(name)
    }

    /// The used modes that a requirement selects by `name`.
    pub fn named(&self, name: &str) -> Result<Vec<String>, InputError> {
        let matching: Vec<_> = self
            .used
            .iter()
            .filter(|used| used.name == name || used.aliases.iter().any(|alias| alias == name))
            .map(|used| used.name.clone())
            .collect();
        if !matching.is_empty() || self.declared().any(|mode| mode == name) {
            return Ok(matching);
        }
        let known = self.used.iter().flat_map(|used| &used.aliases).map(String::as_str).chain(self.declared());
        Err(InputError::new(
            format!("unknown mode `{name}`"),
            words::suggest(name, known.collect::<std::collections::BTreeSet<_>>()),
        ))
    }

    /// Checks the modes that no vertex is in, and warns of them.
    pub fn check_unused(&mut self) -> Result<(), InputError> {
        let unused: Vec<_> = self
            .declared()
            .filter(|mode| !self.used.iter().any(|used| used.aliases.iter().any(|alias| alias == mode)))
            .collect();
        let models = self.reader.models;
        for mode in unused {
            let entries = self.entries(mode)?;
            if !models
                .0
                .iter()
                .any(|model| self.reader.mode(&entries, &model.full_name(""), &mut Values::default()).is_ok())
            {
                self.reader.mode(&entries, "", &mut Values::default())?;
            }
            self.reader.warnings.push(format!("the graph never gets to mode `{mode}`, so it is not verified"));
        }
        Ok(())
    }

    /// Gives each input that varies as many choices as its mode's longest visit takes. Gives those inputs, by mode.
    pub fn add_choices(
        used: &mut [UsedMode],
        graph: &Graph,
        horizon: f64,
        timing: &Timing,
    ) -> Result<Vec<Vec<VaryingInput>>, InputError> {
        let of_mode = |UsedMode { name, values: Values { assignments, spans, parameters }, .. }: &mut UsedMode| {
            let mut all = Vec::new();
            for (Assignment { port, source }, span) in assignments.iter_mut().zip(&*spans) {
                let Source::Open(Open::Varying { shape, choices, is_real }) = source else { continue };
                timing.check_interval(&port.name, shape.every).map_err(|error| error.at(span))?;
                let stay = graph.longest_in(name, horizon);
                let input = VaryingInput::add(&port.name, *shape, !*is_real, stay, parameters).map_err(|_| {
                    let message = format!(
                        "`{}` would have {} pieces in a visit; the limit is {}",
                        port.name,
                        shape.pieces(stay),
                        limits::UNCERTAIN_NUMBERS
                    );
                    InputError::new(message, "give a longer `every`, or a shorter horizon").at(span)
                })?;
                choices.clone_from(&input.choices);
                all.push(input);
            }
            Ok(all)
        };
        used.iter_mut().map(of_mode).collect()
    }

    /// Makes each mode set all that any mode sets, so that it means the same wherever it occurs: what it
    /// does not name returns to its `initial` or start value. `swept` are the names that a matrix gives values,
    /// and `switched` the ports that edges set.
    pub fn complete(
        &mut self,
        initial: &Values,
        swept: &[String],
        switched: Vec<(Port, Span)>,
    ) -> Result<(), InputError> {
        let set = self.used.iter().flat_map(|used| used.values.assignments.iter().zip(&used.values.spans));
        let mut all: Vec<(Port, Span)> = Vec::new();
        for (port, span) in set.map(|(own, span)| (own.port.clone(), span.clone())).chain(switched) {
            all.extend(all.iter().all(|(known, _)| !known.is_same(&port)).then_some((port, span)));
        }
        for (port, span) in all {
            let given = initial.position(&port);
            let lacking: Vec<_> = self.used.iter_mut().filter(|used| used.values.position(&port).is_none()).collect();
            if let Some(given) = given.filter(|&given| {
                lacking.is_empty() && matches!(initial.assignments[given].source, Source::Initial(_) | Source::Open(_))
            }) {
                return Err(InputError::new(
                    format!("this range of `{}` is never used, since every mode sets it", port.name),
                    "give the range in the modes instead",
                )
                .at(&initial.spans[given]));
            }
            if let Some(given) =
                given.filter(|&given| lacking.is_empty() && swept.contains(&initial.assignments[given].port.name))
            {
                return Err(InputError::new(
                    format!("the matrix's values of `{}` are never used, since every mode sets it", port.name),
                    format!("vary it in a mode instead, as \"modes.MODE.{}\"", port.name),
                )
                .at(&initial.spans[given]));
            }
            let found = self.reader.models.find(&port.name)?;
            let start = found.description.start(found.element).map(Source::Value);
            for used in lacking {
                let source = given
                    .map(|given| initial.assignments[given].source.clone())
                    .or(start.clone())
                    .ok_or_else(|| {
                        InputError::new(
                            format!("`{}` has no start value to return to in mode `{}`", port.name, used.name),
                            "give it one in [initial], or set it in every mode",
                        )
                        .at(&span)
                    })?;
                used.values.assignments.push(Assignment { port: port.clone(), source });
                used.values.spans.push(span.clone());
            }
        }
        Ok(())
    }
}
