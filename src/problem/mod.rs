//! The question to be answered: ranges, modes, a graph and requirements.

mod builder;
mod courses;
mod error;
mod numbers;
mod pins;
mod region;
pub(crate) mod repetition;
mod rules;
mod space;
mod varying;
mod walks;

pub use builder::ProblemBuilder;
pub(crate) use courses::{Courses, Rule, Slots};
pub use error::ProblemError;
pub(crate) use numbers::{Number, is_choice};
pub(crate) use pins::Pin;
pub(crate) use region::{Axis, Region};
pub(crate) use space::{Confinement, Origin, Space};
pub(crate) use varying::VaryingInput;
pub(crate) use walks::{Walks, Way};

use std::borrow::Cow;

use crate::base::normal::Normal;
use crate::base::{Interval, limits};
use crate::graph::{Graph, GraphError, Path};
use crate::problem::repetition::Repetition;
use crate::requirement::{self, Expr, Kind, Monitor, Requirement, Stance, Statement};
use crate::simulate;

/// A checked verification problem. Make one with [`Problem::builder`].
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) outline: Outline,
    pub(crate) requirements: Vec<Requirement>,
    /// Compared expressions, which follow the variables as further columns of a run.
    pub(crate) derived: Vec<Expr>,
    /// Whether any requirement reads `t` or `time`.
    pub(crate) reads_clocks: bool,
    pub(crate) paths: Vec<Path>,
    /// Whether the paths are too many to list, so that these only take each edge.
    pub(crate) is_abridged: bool,
    /// If there are any, each vertex has one path that stands for all those to it, and the last is the maximal one.
    pub(crate) walks: Option<Walks>,
    /// The same if the graph is guarded. Path and vertex then have the same index.
    pub(crate) courses: Option<Courses>,
    /// By requirement.
    pub(crate) pins: Vec<Vec<Pin>>,
    /// The index of each vertex's mode.
    pub(crate) vertex_modes: Vec<usize>,
}

/// The parts of a problem, before they are checked against one another.
#[derive(Clone, Debug)]
pub(crate) struct Outline {
    pub step: f64,
    pub horizon: f64,
    pub stepping: Stepping,
    pub variables: Vec<String>,
    pub initial: Vec<Parameter>,
    pub modes: Vec<Mode>,
    pub graph: Graph,
    /// By edge, if the graph is guarded.
    pub rules: Vec<Rule>,
    pub statements: Vec<Statement>,
    /// The named signals that are used. The first so many of them are recorded as variables are.
    pub signals: Vec<(String, Expr)>,
    pub observed_signals: usize,
    pub state: Vec<StateVariable>,
    /// Whether its paths may be too many to list.
    pub allows_many_paths: bool,
    /// Whether it is one part of an endless repetition.
    pub is_stage: bool,
    /// Whether executions end as they enter a terminal vertex, where another graph takes over.
    pub ends_on_entry: bool,
    /// The endless repetition of which `graph` is the first rounds.
    pub repetition: Option<Repetition>,
}

/// Which steps the model can take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stepping {
    Any,
    /// Only whole steps, so every dwell is a multiple of the step.
    Whole {
        /// Into how many steps of the model's own one can be cut.
        parts: usize,
    },
}

/// A number that an execution fixes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Parameter {
    pub name: String,
    pub range: Interval,
    /// Whether only whole numbers are possible.
    pub discrete: bool,
    /// How validation draws it, if not uniformly.
    pub normal: Option<Normal>,
}

impl Parameter {
    pub fn new(name: &str, range: Interval) -> Self {
        Self { name: name.into(), range, discrete: false, normal: None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mode {
    pub name: String,
    pub inputs: Vec<Parameter>,
    /// Times in a visit at which an input peaks between two samples.
    pub moments: Vec<f64>,
    pub varying: Vec<VaryingInput>,
}

/// A variable of the model's state, and the initial value that sets it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StateVariable {
    pub variable: usize,
    pub initial: usize,
}

impl Problem {
    /// Starts a problem that is sampled every `step` seconds until `horizon`.
    pub fn builder(step: f64, horizon: f64) -> crate::problem::ProblemBuilder {
        crate::problem::ProblemBuilder::new(step, horizon)
    }

    pub(crate) fn new(outline: Outline) -> Result<Self, ProblemError> {
        outline.check()?;
        let find_mode = |name: &String| {
            let found = outline.modes.iter().position(|mode| mode.name == *name);
            found.ok_or_else(|| ProblemError::Unknown { kind: "mode", name: name.clone() })
        };
        let vertex_modes: Vec<_> =
            outline.graph.vertices().iter().map(|vertex| find_mode(&vertex.mode)).collect::<Result<_, _>>()?;
        for mode in outline.statements.iter().flat_map(|statement| statement.modes.iter().flatten()) {
            find_mode(mode)?;
        }
        let mut derived: Vec<_> =
            outline.signals[..outline.observed_signals].iter().map(|(_, expr)| expr.clone()).collect();
        let requirements = requirement::compile(outline.statements.clone(), outline.variables.len(), &mut derived);
        let courses = outline.graph.is_guarded().then(|| Courses::first(&outline, &vertex_modes));
        let (mut paths, is_abridged) = match courses.is_none().then(|| outline.graph.paths(outline.horizon)) {
            None => (outline.paths_by_vertex(), false),
            Some(Err(GraphError::TooManyPaths))
                if outline.allows_many_paths && outline.repetition.is_none() && !outline.is_stage =>
            {
                (outline.graph.covering_paths(outline.horizon)?, true)
            }
            Some(listed) => (listed?, false),
        };
        paths
            .iter_mut()
            .filter(|path| outline.ends_on_entry && outline.graph.is_terminal(path.vertex))
            .for_each(|path| path.stay = 0.0);
        let mut read = outline.statements.iter().map(|statement| &statement.condition).chain(&derived);
        let reads_clocks = read.any(|expr| expr.reads_time() || expr.any(&mut |part| *part == Expr::Stay));
        let mut problem = Self {
            outline,
            requirements,
            derived,
            reads_clocks,
            paths,
            is_abridged,
            walks: None,
            courses,
            pins: Vec::new(),
            vertex_modes,
        };
        problem.check_size()?;
        problem.pins = problem.find_pins();
        Ok(problem)
    }

    /// The same problem with all the paths to a vertex joined, unless that is too large.
    pub(crate) fn by_vertex(&self) -> Option<Self> {
        let joined = Self { paths: self.outline.paths_by_vertex(), ..self.clone() };
        let walks = Walks::of(&joined);
        let is_small = walks.region.dimension().max(joined.paths.len()) <= limits::UNCERTAIN_NUMBERS;
        is_small.then_some(Self { walks: Some(walks), ..joined })
    }

    /// The shares of the default budget that it gets: one for each maximal path, or for so many edges if those are joined.
    pub(crate) fn shares(&self) -> usize {
        const EDGES: usize = 20;
        const AXES: usize = 100;
        if let Some(courses) = &self.courses {
            return 2 + 2 * courses.machine.exits.len() / EDGES + courses.region.dimension() / AXES;
        }
        self.walks.as_ref().map_or_else(|| self.maximal_paths().len(), |walks| walks.ways().len().div_ceil(EDGES))
    }

    /// Whether no fitted tube speaks for a requirement, so that only a bound on whole runs can clear it.
    pub(crate) fn needs_whole_runs(&self, requirement: usize) -> bool {
        self.requirements[requirement].is_temporal || self.is_joined()
    }

    /// Whether it has one path for each vertex, and one box for all.
    pub(crate) fn is_joined(&self) -> bool {
        self.walks.is_some() || self.courses.is_some()
    }

    /// Paths whose entries and stays take in those of all executions.
    fn spans(&self) -> Cow<'_, [Path]> {
        if self.is_abridged {
            self.outline.graph.joined_paths(self.outline.horizon).into()
        } else {
            (&self.paths).into()
        }
    }

    /// Whether validation draws any number by a distribution of its own.
    pub(crate) fn has_distributions(&self) -> bool {
        let mut numbers = self.outline.initial.iter().chain(self.outline.modes.iter().flat_map(|mode| &mode.inputs));
        numbers.any(|own| own.normal.is_some()) || self.outline.graph.edges().iter().any(|edge| edge.normal.is_some())
    }

    /// The first vertex that is in a mode.
    pub(crate) fn vertex_in(&self, mode: usize) -> usize {
        self.vertex_modes.iter().position(|&own| own == mode).unwrap_or(0)
    }

    /// Refuses a problem whose "safe" would be empty.
    pub(crate) fn check_requirements(&self) -> Result<(), ProblemError> {
        if self.requirements.is_empty() {
            return Err(ProblemError::NoRequirement);
        }
        for Statement { name, condition, kind, modes, .. } in &self.outline.statements {
            let (needed, horizon) = (condition.lookahead(), self.outline.horizon);
            match kind {
                Kind::Holds if modes.is_some() => return Err(ProblemError::HoldsInModes(name.clone())),
                Kind::Holds if needed > horizon * (1.0 + 1e-9) => {
                    return Err(ProblemError::PastHorizon { name: name.clone(), needed, horizon });
                }
                _ => {}
            }
        }
        match self.requirements.iter().find(|requirement| !self.checks(requirement)) {
            Some(requirement) => Err(ProblemError::NeverChecked(requirement.statement.name.clone())),
            None => Ok(()),
        }
    }

    /// Whether the requirement's modes and clocks let it apply anywhere.
    pub(crate) fn checks(&self, requirement: &Requirement) -> bool {
        let is_in_time = |path: &&Path| crate::graph::is_in_time(path.entry.lo, self.outline.horizon);
        self.spans().iter().filter(is_in_time).filter(|path| requirement.applies_in(&self.mode_at(path).name)).any(
            |path| {
                let time = Interval::new(path.entry.lo, (path.entry.hi + path.stay).min(self.outline.horizon));
                if requirement.is_temporal {
                    return self.can_break(requirement, time);
                }
                let scope =
                    requirement::Scope { variable: |_| Interval::ALL, stay: Interval::new(0.0, path.stay), time };
                requirement.unsafe_set.depth(&|atom| atom.deepest(atom.signal.bound(&scope))).inside
            },
        )
    }

    /// Whether any values at all would break a temporal requirement at some `time`, before the horizon cuts its windows.
    fn can_break(&self, requirement: &Requirement, time: Interval) -> bool {
        const MOST_SAMPLES: f64 = 100_000.0;
        let step = self.outline.step.max(self.outline.horizon / MOST_SAMPLES);
        let times = simulate::sample_times(self.outline.horizon, step);
        let unknown = vec![f64::NAN; times.len()];
        let applies = |sample: usize| time.widened(step).contains(times[sample]);
        let margins = requirement.robustness(&Monitor::new(&|_| &unknown, &unknown, &times), Stance::JUDGING, &applies);
        margins.iter().any(|margin| *margin < 0.0) || !requirement.statement.condition.reads_variables()
    }

    fn check_size(&self) -> Result<(), ProblemError> {
        let (steps, variables) = (simulate::steps(self.longest_run(), self.outline.step), self.columns());
        if steps > limits::STEPS || steps.saturating_mul(variables) > limits::RUN_VALUES {
            return Err(ProblemError::TooManySamples { steps, variables });
        }
        let ranged =
            |parameters: &[Parameter]| parameters.iter().filter(|parameter| parameter.range.width() > 0.0).count();
        let mut uncertain = Vec::with_capacity(self.paths.len());
        for path in &self.paths {
            let before = path.parent.map_or_else(|| ranged(&self.outline.initial), |parent| uncertain[parent]);
            uncertain.push(before + usize::from(path.dwell.width() > 0.0) + ranged(&self.mode_at(path).inputs));
        }
        match self.courses.as_ref().map(|own| own.region.dimension()).or(uncertain.into_iter().max()) {
            Some(most) if most > limits::UNCERTAIN_NUMBERS => Err(ProblemError::TooManyUncertain(most)),
            _ => Ok(()),
        }
    }

    /// When the longest run ends. Learning runs stay equally long in a vertex however late they
    /// enter it, so they may pass the horizon.
    pub(crate) fn longest_run(&self) -> f64 {
        if self.courses.is_some() {
            return self.outline.horizon;
        }
        self.spans().iter().map(|path| path.entry.hi + path.stay).fold(0.0, f64::max)
    }

    /// The variables and the derived signals together.
    pub(crate) fn columns(&self) -> usize {
        self.outline.variables.len() + self.derived.len()
    }

    /// The columns that results record: the variables, and then the observed signals.
    pub(crate) fn recorded(&self) -> Vec<String> {
        (0..self.outline.variables.len() + self.outline.observed_signals)
            .map(|column| self.column_name(column))
            .collect()
    }

    pub(crate) fn column_name(&self, column: usize) -> String {
        match column.checked_sub(self.outline.variables.len()) {
            None => self.outline.variables[column].clone(),
            Some(index) if index < self.outline.observed_signals => self.outline.signals[index].0.clone(),
            Some(index) => self.text_of(&self.derived[index]),
        }
    }

    /// An expression as its user wrote it, with signals by their names.
    pub(crate) fn text_of(&self, expr: &Expr) -> String {
        let Outline { variables, signals, .. } = &self.outline;
        let is_named = |part: &Expr| signals.iter().position(|(_, own)| own == part && !part.parts().is_empty());
        let names: Vec<_> = variables.iter().chain(signals.iter().map(|(name, _)| name)).cloned().collect();
        expr.replacing(&|part| is_named(part).map(|index| Expr::Variable(variables.len() + index))).text(&names)
    }

    /// `t` and `time` at each sample of an execution; empty if no requirement reads them.
    pub(crate) fn clocks(&self, execution: &simulate::Execution) -> (Vec<f64>, Vec<f64>) {
        let stays = || execution.visits.iter().flat_map(|visit| execution.sample_times(visit)).collect();
        if self.reads_clocks { (stays(), execution.times()) } else { Default::default() }
    }

    pub(crate) fn mode_at(&self, path: &Path) -> &Mode {
        &self.outline.modes[self.vertex_modes[path.vertex]]
    }

    pub(crate) fn vertex_name(&self, vertex: usize) -> &str {
        &self.outline.graph.vertices()[vertex].name
    }

    /// A few maximal paths that together take every edge, and in good time if any does; all of them, if they are few.
    pub(crate) fn probed_paths(&self) -> Vec<usize> {
        const FEW: usize = 16;
        let (mut leaves, mut taken) = (self.maximal_paths(), std::collections::HashSet::new());
        let edge = |path: &Path| {
            (
                path.parent.map(|own| self.paths[own].vertex),
                path.vertex,
                [path.dwell.lo, path.dwell.hi].map(f64::to_bits),
                // A visit that the horizon cuts short shows less than one that it does not.
                [self.outline.step, 10.0 * self.outline.step].map(|least| path.stay >= least),
            )
        };
        let (mut chosen, is_few) = (Vec::new(), leaves.len() <= FEW);
        // The first and the last differ most.
        let last = leaves.len() - 1;
        leaves[1.min(last)..].rotate_right(usize::from(last > 0));
        for leaf in leaves {
            let new = self.lineage(leaf).into_iter().filter(|&path| taken.insert(edge(&self.paths[path]))).count();
            chosen.extend((new > 0 || is_few).then_some(leaf));
        }
        chosen.sort_unstable();
        chosen
    }

    /// The paths that no longer path starts with.
    pub(crate) fn maximal_paths(&self) -> Vec<usize> {
        (0..self.paths.len()).filter(|&path| self.paths[path].maximal).collect()
    }

    /// A path and the paths that it starts with, the shortest first.
    pub(crate) fn lineage(&self, path: usize) -> Vec<usize> {
        let mut lineage: Vec<_> = std::iter::successors(Some(path), |&path| self.paths[path].parent).collect();
        lineage.reverse();
        lineage
    }
}

impl Outline {
    /// The last is the maximal one.
    fn paths_by_vertex(&self) -> Vec<Path> {
        let mut paths = self.graph.joined_paths(self.horizon);
        paths.iter_mut().rev().skip(1).for_each(|path| path.maximal = false);
        paths
    }

    fn check(&self) -> Result<(), ProblemError> {
        for (name, value) in [("step", self.step), ("horizon", self.horizon)] {
            if !(value.is_finite() && value > 0.0) {
                return Err(ProblemError::Time(name));
            }
        }
        let mut parameters = self.initial.iter().chain(self.modes.iter().flat_map(|mode| &mode.inputs));
        if let Some(bad) =
            parameters.find(|parameter| parameter.range.is_empty() || !parameter.range.width().is_finite())
        {
            return Err(ProblemError::Range { name: bad.name.clone(), range: bad.range });
        }
        distinct("variable", self.variables.iter())?;
        distinct("initial value", self.initial.iter().map(|parameter| &parameter.name))?;
        distinct("mode", self.modes.iter().map(|mode| &mode.name))?;
        distinct("requirement", self.statements.iter().map(|statement| &statement.name))
    }
}

fn distinct<'a>(kind: &'static str, mut names: impl Iterator<Item = &'a String>) -> Result<(), ProblemError> {
    let mut seen = std::collections::HashSet::new();
    names
        .find(|name| !seen.insert(*name))
        .map_or(Ok(()), |name| Err(ProblemError::Duplicate { kind, name: name.clone() }))
}
