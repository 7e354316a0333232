//! States a problem in Rust, without a scenario file.

use std::collections::BTreeSet;

use crate::base::Interval;
use crate::base::normal::Normal;
use crate::graph::Graph;
use crate::problem::{Mode, Outline, Parameter, Problem, ProblemError, StateVariable, Stepping, VaryingInput};
use crate::requirement::{
    Definition, Expr, ExprError, Kind, Names, Reference, Signals, Statement, Uncertain, parse_condition,
};
use crate::simulate::Varying;

/// Collects the parts of a [`Problem`]. Nothing is checked until [`build`](Self::build).
#[derive(Clone, Debug)]
#[must_use]
pub struct ProblemBuilder {
    step: f64,
    horizon: f64,
    variables: Vec<String>,
    initial: Vec<Parameter>,
    modes: Vec<Mode>,
    graph: Option<Graph>,
    allows_many_paths: bool,
    requirements: Vec<Written>,
    signals: Vec<(String, Definition)>,
    state: Vec<(String, String)>,
    /// Each with the index of its mode.
    varying: Vec<(usize, String, Varying)>,
    normals: Vec<(String, Normal)>,
}

#[derive(Clone, Debug)]
struct Written {
    name: String,
    text: String,
    kind: Kind,
    modes: Option<Vec<String>>,
}

/// Refuses a name that stands twice, a trace that is none, and an expression that cannot be read.
fn check_signals(signals: &[(String, Definition)], variables: &[String]) -> Result<(), ProblemError> {
    super::distinct("name", signals.iter().map(|(name, _)| name).chain(variables.iter().collect::<BTreeSet<_>>()))?;
    let mut variables = variables;
    let mut names = Signals::new(signals, &mut variables);
    for (name, definition) in signals {
        if let Definition::Ready(Expr::Reference(own)) = definition
            && (own.times.is_empty()
                || !own.times.is_sorted()
                || own.times.iter().chain(&own.values).any(|own| !own.is_finite()))
        {
            let source =
                ExprError::new(0..0, "this is no trace", "give one or more rows of finite numbers, in order of time");
            return Err(ProblemError::Signal { name: name.clone(), source });
        }
        names.signal(name);
    }
    names.fault.map_or(Ok(()), |(index, source)| Err(ProblemError::Signal { name: signals[index].0.clone(), source }))
}

impl ProblemBuilder {
    pub(crate) fn new(step: f64, horizon: f64) -> Self {
        let (variables, initial, modes, requirements, signals, state, varying, normals) = Default::default();
        Self {
            step,
            horizon,
            variables,
            initial,
            modes,
            graph: None,
            allows_many_paths: false,
            requirements,
            signals,
            state,
            varying,
            normals,
        }
    }

    /// Adds variables, in the order in which the simulator records them.
    pub fn variables<S: Into<String>>(mut self, names: impl IntoIterator<Item = S>) -> Self {
        self.variables.extend(names.into_iter().map(Into::into));
        self
    }

    /// Adds an initial value or parameter: a number, or a range such as `1.0..=2.0`.
    pub fn initial(mut self, name: &str, range: impl Into<Interval>) -> Self {
        self.initial.push(Parameter::new(name, range.into()));
        self
    }

    /// Adds an initial value that requirements and signals can use by its name.
    pub fn uncertain(mut self, name: &str, range: impl Into<Interval>) -> Self {
        let number = Uncertain { name: name.into(), index: self.initial.len(), range: range.into() };
        self.initial.push(Parameter::new(name, number.range));
        self.signals.push((name.into(), Definition::Ready(Expr::Uncertain(Box::new(number)))));
        self
    }

    /// Has validation draw an initial value from a normal distribution, cut to its range.
    pub fn normal(mut self, name: &str, mean: f64, sd: f64) -> Self {
        self.normals.push((name.into(), Normal { mean, sd }));
        self
    }

    /// Adds an input that varies to the mode that was added last, or else to the only one.
    pub fn varying(mut self, name: &str, shape: Varying) -> Self {
        self.varying.push((self.modes.len().saturating_sub(1), name.into(), shape));
        self
    }

    /// Adds a mode.
    pub fn mode(self, name: &str) -> Self {
        self.mode_with::<Interval>(name, [])
    }

    /// Adds a mode with inputs. Each visit holds one value from each range.
    pub fn mode_with<'a, R: Into<Interval>>(
        mut self,
        name: &str,
        inputs: impl IntoIterator<Item = (&'a str, R)>,
    ) -> Self {
        let inputs = inputs.into_iter().map(|(name, range)| Parameter::new(name, range.into())).collect();
        self.modes.push(Mode { name: name.into(), inputs, moments: Vec::new(), varying: Vec::new() });
        self
    }

    /// Says how the modes follow one another. A problem with at most one mode needs no graph.
    pub fn graph(mut self, graph: Graph) -> Self {
        self.graph = Some(graph);
        self
    }

    /// Accepts a graph with more paths than can each get a tube. That needs [`RiskOver::Scenario`](crate::RiskOver::Scenario).
    pub fn allow_many_paths(mut self) -> Self {
        self.allows_many_paths = true;
        self
    }

    /// Requires a condition to hold at all times.
    pub fn always(mut self, name: &str, condition: &str) -> Self {
        self.requirements.push(Written { name: name.into(), text: condition.into(), kind: Kind::Always, modes: None });
        self
    }

    /// Requires a condition never to hold.
    pub fn never(mut self, name: &str, condition: &str) -> Self {
        self.requirements.push(Written { name: name.into(), text: condition.into(), kind: Kind::Never, modes: None });
        self
    }

    /// Requires a condition to hold at time 0, as in `always[0, 20](v < 120)` or `time_of(v > 27.78) < 9`.
    pub fn holds(mut self, name: &str, condition: &str) -> Self {
        self.requirements.push(Written { name: name.into(), text: condition.into(), kind: Kind::Holds, modes: None });
        self
    }

    /// Names an expression, for use in requirements and other signals.
    pub fn signal(mut self, name: &str, expression: &str) -> Self {
        self.signals.push((name.into(), Definition::Text(expression.into())));
        self
    }

    /// Names a recorded trace, given as `(time, value)` and joined by straight lines, for use as a signal.
    pub fn reference(mut self, name: &str, rows: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (times, values) = rows.into_iter().unzip();
        let reference = Reference { name: name.into(), times, values, is_joined: true };
        self.signals.push((name.into(), Definition::Ready(Expr::Reference(reference.into()))));
        self
    }

    /// Confines the requirement that was added last to some modes.
    pub fn in_modes<S: Into<String>>(mut self, modes: impl IntoIterator<Item = S>) -> Self {
        if let Some(last) = self.requirements.last_mut() {
            last.modes = Some(modes.into_iter().map(Into::into).collect());
        }
        self
    }

    /// Declares a variable to be part of the state, and names the initial value that sets it.
    /// [`Entry::Restart`](crate::reach::Entry::Restart) needs the whole state.
    pub fn state(mut self, variable: &str, initial: &str) -> Self {
        self.state.push((variable.into(), initial.into()));
        self
    }

    /// Checks the parts against one another.
    ///
    /// # Errors
    /// If a name is unknown, a range is reversed, or a requirement cannot be read or would never apply.
    pub fn build(self) -> Result<Problem, ProblemError> {
        let Self {
            allows_many_paths,
            step,
            horizon,
            variables,
            mut initial,
            mut modes,
            graph,
            requirements,
            signals,
            state,
            varying,
            normals,
        } = self;
        if modes.is_empty() && graph.is_none() {
            modes.push(Mode { name: "default".into(), inputs: Vec::new(), moments: Vec::new(), varying: Vec::new() });
        }
        let graph = match (graph, &modes[..]) {
            (Some(graph), _) => graph,
            (None, [mode]) => Graph::single(&mode.name),
            (None, _) => return Err(ProblemError::NoGraph),
        };
        for (mode, name, shape) in varying {
            let mode =
                modes.get_mut(mode).ok_or(ProblemError::Unknown { kind: "mode for the input", name: name.clone() })?;
            let stay = graph.longest_in(&mode.name, horizon);
            mode.varying.push(VaryingInput::add(&name, shape, false, stay, &mut mode.inputs)?);
        }
        for (name, normal) in normals {
            match initial.iter_mut().find(|own| own.name == name) {
                Some(own) if normal.fits(own.range) => own.normal = Some(normal),
                Some(_) => return Err(ProblemError::Distribution(name)),
                None => return Err(ProblemError::Unknown { kind: "initial value", name }),
            }
        }
        check_signals(&signals, &variables)?;
        let mut plain = &variables[..];
        let mut names = Signals::new(&signals, &mut plain);
        let read = |Written { name, text, kind, modes }| match parse_condition(&text, &mut names) {
            Ok(condition) => Ok(Statement { name, written: text, condition, kind, modes }),
            Err(source) => Err(ProblemError::Expression { name, source }),
        };
        let statements = requirements.into_iter().map(read).collect::<Result<_, _>>()?;
        let rules = super::rules::of(&graph, (&variables, &modes), &mut names)?;
        let signals = names.known.into_iter().map(|(name, named)| (name, named.expr)).collect();
        let link = |(variable, setter): (String, String)| {
            let found = (
                variables.iter().position(|name| *name == variable),
                initial.iter().position(|value| value.name == setter),
            );
            match found {
                (Some(variable), Some(initial)) => Ok(StateVariable { variable, initial }),
                (None, _) => Err(ProblemError::Unknown { kind: "variable", name: variable }),
                (_, None) => Err(ProblemError::Unknown { kind: "initial value", name: setter }),
            }
        };
        let state = state.into_iter().map(link).collect::<Result<_, _>>()?;
        let problem = Problem::new(Outline {
            step,
            horizon,
            stepping: Stepping::Any,
            variables,
            initial,
            modes,
            graph,
            rules,
            statements,
            signals,
            observed_signals: 0,
            allows_many_paths,
            is_stage: false,
            state,
            ends_on_entry: false,
            repetition: None,
        })?;
        problem.check_requirements()?;
        Ok(problem)
    }
}
