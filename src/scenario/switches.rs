//! Reads the `when` and `set` of edges. The graph holds them as text until the names that they may use are known.

use super::models::{Found, Models};
use super::modes::UsedMode;
use super::tree::{Entry, Node, Span, Table, Value};
use super::values::{self, ValueReader, Values, expression_error, settable};
use crate::base::error::InputError;
use crate::graph::Graph;
use crate::problem::{Problem, Rule};
use crate::requirement::Names;
use crate::simulate::switching::{Reset, Target};
use crate::simulate::system::{Assignment, Port, Source, Switching};

/// Where each guard and each reset stands, with the text that the graph has for the latter.
#[derive(Default)]
pub(super) struct Written {
    guards: Vec<Node>,
    resets: Vec<(Entry, String)>,
}

fn is_state(state: &Table, models: &Models, name: &str) -> Result<Option<String>, InputError> {
    let port = models.find(name)?.port;
    let is_it = |entry: &Entry| models.lookup(&entry.key).is_some_and(|own| own.port.is_same(&port));
    Ok(state.flatten(&|_, _| false)?.into_iter().find(is_it).map(|entry| entry.key))
}

impl Written {
    pub fn guard<'n>(&mut self, node: &'n Node) -> Result<&'n str, InputError> {
        self.guards.push(node.clone());
        node.text().map_err(|error| error.cured_by("write a condition in quotes, as in when = \"x > 2\""))
    }

    /// The names and expressions of one `set`.
    pub fn resets(&mut self, set: &Table, models: &Models) -> Result<Vec<(String, String)>, InputError> {
        let first = self.resets.len();
        for entry in set.flatten(&|_, _| false)? {
            let found = models.find_number(&entry.key).map_err(|error| error.at(&entry.key_span))?;
            let text = match (&entry.node.value, values::value(&found, &entry.node)) {
                (Value::List(_), _) => {
                    let cure =
                        "name the range in [uncertain] and use that, or give the input its range in the next mode";
                    return Err(entry.node.error("`set` takes a value or an expression, and no range", cure));
                }
                (Value::Text(text), Err(_)) => text.clone(),
                (_, value) => value?.to_string(),
            };
            if self.resets[first..]
                .iter()
                .any(|(own, _)| models.lookup(&own.key).is_some_and(|own| own.port.is_same(&found.port)))
            {
                return Err(
                    entry.error(format!("`{}` is a variable that this edge already sets", entry.key), "remove one")
                );
            }
            self.resets.push((entry, text));
        }
        Ok(self.resets[first..].iter().map(|(entry, text)| (entry.key.clone(), text.clone())).collect())
    }

    /// Where the first stands, if there is any.
    pub fn first(&self) -> Option<&Node> {
        self.guards.first().or(self.resets.first().map(|(entry, _)| &entry.node))
    }

    /// The inputs and tunable parameters that edges set. Anything else must be in the `state`.
    pub fn inputs(&self, state: &Table, models: &Models) -> Result<Vec<(Port, Span)>, InputError> {
        let mut inputs = Vec::new();
        for (entry, _) in &self.resets {
            let name = &entry.key;
            match settable(models, name).ok().filter(|found| found.variable.is_tunable()) {
                _ if is_state(state, models, name)?.is_some() => {}
                Some(found) => inputs.push((found.port, entry.key_span.clone())),
                None if settable(models, name).is_err()
                    && !models.find(name).is_ok_and(|own| own.description.is_state(own.variable)) =>
                {
                    return Err(entry.error(
                        format!("`{name}` is worked out by its model, which does not declare it as a state"),
                        format!("set an input or a state that it follows from; or if it is a state, list it in [state], as in {name:?} = \"what sets its start\""),
                    ));
                }
                None => {
                    return Err(entry.error(
                        format!(
                            "`{name}` is no input or tunable parameter, so setting it needs a restart of its model"
                        ),
                        format!("list that model's whole state in [state], as in {name:?} = \"what sets its start\""),
                    ));
                }
            }
        }
        Ok(inputs)
    }

    /// By edge. The modes must be complete.
    pub fn rules(
        &self,
        graph: &Graph,
        (state, modes): (&Table, &[UsedMode]),
        reader: &ValueReader<'_>,
        names: &mut dyn Names,
    ) -> Result<Vec<Rule>, InputError> {
        let parse = |names: &mut dyn Names, text: &str, node: Option<&Node>, is_guard| {
            Rule::parse(text, names, is_guard).map_err(|error| match node {
                Some(node) => expression_error(reader.text, node, error),
                None => InputError::new(error.message, error.help),
            })
        };
        let mut rules = Vec::new();
        for edge in graph.edges() {
            let place = |text: &str| self.guards.iter().find(|node| node.text().is_ok_and(|own| own == text));
            let guard = edge.when.as_ref().map(|text| parse(names, text, place(text), true)).transpose()?;
            let (next, mut resets) = (modes.iter().find(|own| own.name == graph.vertices()[edge.to].mode), Vec::new());
            for (name, text) in &edge.set {
                let place = self.resets.iter().find(|own| (&own.0.key, &own.1) == (name, text)).map(|own| &own.0.node);
                let target = match is_state(state, reader.models, name)? {
                    Some(key) => names.variable(&key).ok().map(|(variable, _)| Target::State(variable)),
                    None => {
                        let port = settable(reader.models, name)?.port;
                        next.and_then(|mode| mode.values.position(&port)).map(Target::Input)
                    }
                };
                let target =
                    target.ok_or_else(|| InputError::new(format!("`{name}` cannot be set"), "remove it from `set`"))?;
                resets.push(Reset { name: name.clone(), target, value: parse(names, text, place, false)? });
            }
            rules.push(Rule { guard, resets });
        }
        Ok(rules)
    }

    /// What a worker needs to follow a guarded graph.
    pub fn switching(
        &self,
        problem: &Problem,
        (observed, initial): (&[Port], &Values),
        models: &Models,
    ) -> Result<Option<Switching>, InputError> {
        let Some(machine) = problem.courses.as_ref().map(|own| (*own.machine).clone()) else { return Ok(None) };
        let setter = |index: usize| {
            let is_it = |own: &&Assignment| own.source == Source::Initial(index);
            initial.assignments.iter().find(is_it).map(|own| own.port.clone())
        };
        let all: Vec<_> =
            problem.outline.state.iter().filter_map(|own| Some((own.variable, setter(own.initial)?))).collect();
        let mut state = Vec::new();
        for reset in machine.exits.iter().flat_map(|exit| &exit.resets) {
            let Some((_, setter)) = all.iter().find(|own| reset.target == Target::State(own.0)) else { continue };
            let model = &models.0[setter.model];
            if model.description().variables.iter().any(|own| own.kind == crate::fmi::Kind::Clock) {
                let message = format!("`{}` has clocks, which a restart would put out of step", model.label());
                let error = InputError::new(message, format!("give the model an input that resets `{}`", reset.name));
                let places = self.resets.iter().filter(|own| own.0.key == reset.name);
                return Err(places.take(1).fold(error, |error, (entry, _)| error.at(&entry.key_span)));
            }
            state.push(setter.model);
        }
        let state: Vec<_> = all.into_iter().filter(|(_, setter)| state.contains(&setter.model)).collect();
        let is_read =
            |(variable, _): &(usize, Port)| machine.reads(*variable) || state.iter().any(|own| own.0 == *variable);
        let read = observed.iter().cloned().enumerate().filter(is_read).collect();
        let is_unlisted = |own: &Found<'_>| {
            own.description.is_state(own.variable)
                && state.iter().any(|(_, setter)| setter.model == own.port.model)
                && state.iter().all(|(variable, _)| !observed[*variable].is_same(&own.port))
        };
        let reals = if state.is_empty() { Vec::new() } else { models.select(|variable| variable.kind.is_real()) };
        let unlisted = reals.into_iter().filter(is_unlisted).map(|own| own.port).enumerate().collect();
        Ok(Some(Switching { machine, read, state, unlisted, is_on_trial: false }))
    }
}
