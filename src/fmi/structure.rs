//! What depends on what at one instant, by the model structure and the standard's rules.

use super::{Causality, Description, Kind, Variability, Variable, Version};

/// An FMU has one set of equations for initialization, and another for the run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Equations {
    Initial,
    Running,
}

impl Description {
    /// Whether setting the input or tunable parameter `known` may change `unknown` at once; `None` if the FMU does not say.
    pub fn depends(&self, unknown: &Variable, known: &Variable, equations: Equations) -> Option<bool> {
        let is_given = matches!(unknown.causality, Causality::Input | Causality::Parameter | Causality::Independent)
            || matches!(unknown.variability, Variability::Constant)
            || (equations == Equations::Running && unknown.variability == Variability::Fixed)
            || (equations == Equations::Initial && unknown.takes_start() && self.entry(unknown, equations).is_none());
        if unknown.is_alias_of(known) || (known.kind == Kind::Clock && unknown.clocks.contains(&known.reference)) {
            return Some(true);
        }
        if is_given || (unknown.variability == Variability::Tunable && known.causality == Causality::Input) {
            return Some(false);
        }
        if equations == Equations::Running && self.is_state(unknown) {
            return Some(false);
        }
        let listed = self.entry(unknown, equations)?.as_ref()?;
        let is_listed = listed.iter().any(|&index| self.variables[index].is_alias_of(known));
        // During a run, FMI 2 counts parameters as constants, and so never lists them.
        let is_left_out =
            self.version == Version::Two && equations == Equations::Running && known.causality == Causality::Parameter;
        (is_listed || !is_left_out).then_some(is_listed)
    }

    /// Whether the FMU declares it as a continuous state.
    pub fn is_state(&self, variable: &Variable) -> bool {
        self.structure.states.iter().any(|&state| self.variables[state].is_alias_of(variable))
    }

    /// Whether the standard lets a variable be read in initialization mode.
    pub fn is_readable_in_initialization(&self, variable: &Variable) -> bool {
        let is_output = |other: &Variable| other.causality == Causality::Output && other.is_alias_of(variable);
        self.version == Version::Three
            || self.entry(variable, Equations::Initial).is_some()
            || self.variables.iter().any(is_output)
    }

    /// An FMI 2 list names only one of a variable's aliases.
    fn entry(&self, variable: &Variable, equations: Equations) -> Option<&Option<Vec<usize>>> {
        let list = if equations == Equations::Initial { &self.structure.initial } else { &self.structure.running };
        let aliases = list.iter().filter(|(index, _)| self.variables[**index].is_alias_of(variable));
        aliases.min_by_key(|(index, _)| **index).map(|(_, dependencies)| dependencies)
    }
}
