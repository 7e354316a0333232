//! Whether one scenario refines another: then the other's safety implies its own.
//!
//! This is the paper's containment proposition. A forward simulation gives the containment of traces; the
//! same FMUs, driven by inputs within the other's, give that of trajectories.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::error::InputError;
use crate::base::{Interval, words};
use crate::fmi::Value;
use crate::graph::{Mismatch, Obstacle};
use crate::report::Hashes;
use crate::requirement::{Expr, Formula, Signal, Statement};
use crate::scenario::{Model, ModelOptions, Scenario};
use crate::simulate::system::{self, Assignment, Source};

/// One condition of the proposition.
pub(crate) struct Check {
    pub subject: &'static str,
    /// Empty if it holds.
    pub faults: Vec<String>,
}

pub(crate) struct Refinement {
    pub checks: Vec<Check>,
    /// The greatest forward simulation, as pairs of vertex names.
    pub relation: Vec<(String, String)>,
}

/// The scenarios that messages call A and B, and the modes of B that stand for A's.
pub(crate) struct Pair<'a> {
    pub a: &'a Scenario,
    pub b: &'a Scenario,
    pub map: &'a BTreeMap<String, String>,
}

const OPEN: &str = "`refines` cannot reason about uncertain numbers, distributions, scaled tables or inputs that vary";

/// What a variable is given in a mode.
#[derive(PartialEq)]
enum Given<'a> {
    /// One value for the whole execution.
    Once(Interval),
    /// A value of its own in each visit.
    EachVisit(Interval),
    Signal(&'a system::Signal),
    Other(Option<Value>),
}

impl Given<'_> {
    fn is_within(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Once(own) | Self::EachVisit(own), Self::EachVisit(other)) | (Self::Once(own), Self::Once(other)) => {
                other.covers(*own)
            }
            (Self::EachVisit(own), Self::Once(other)) => own == other && own.width() == 0.0,
            _ => self == other,
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Once(range) | Self::EachVisit(range) if range.width() == 0.0 => words::exact(range.lo),
            Self::Once(range) => range.to_string(),
            Self::EachVisit(range) => format!("{range} anew in each visit"),
            Self::Signal(system::Signal::Expression(expr)) => format!("`{}`", expr.text(&[])),
            Self::Signal(system::Signal::Ticks(_)) => "ticks".into(),
            Self::Signal(_) => "a CSV column".into(),
            Self::Other(value) => value.as_ref().map_or("no value".into(), |value| format!("`{value}`")),
        }
    }
}

/// What a variable is given in a mode, or with `None` at the start.
fn given<'a>(scenario: &'a Scenario, mode: Option<usize>, name: &str) -> Given<'a> {
    let outline = &scenario.problem.outline;
    let find = |assignments: &'a [Assignment]| {
        assignments.iter().find(|assignment| assignment.port.name == name).map(|assignment| &assignment.source)
    };
    let fixed = |value: Option<Value>| {
        value
            .as_ref()
            .and_then(Value::number)
            .filter(|number| number.abs() < 9e15)
            .map_or(Given::Other(value), |number| Given::Once(number.into()))
    };
    let at_start = || match find(&scenario.initial) {
        Some(Source::Initial(index)) => Given::Once(outline.initial[*index].range),
        Some(Source::Value(value)) => fixed(Some(value.clone())),
        _ => fixed(scenario.models.own_start(name)),
    };
    match mode.and_then(|mode| Some((mode, find(&scenario.wiring.modes[mode])?))) {
        Some((mode, Source::Input(index))) => Given::EachVisit(outline.modes[mode].inputs[*index].range),
        Some((_, Source::Signal(signal))) => Given::Signal(signal),
        Some((_, Source::Value(value))) => match fixed(Some(value.clone())) {
            Given::Once(point) if Given::Once(point) != at_start() => Given::EachVisit(point),
            same => same,
        },
        _ => at_start(),
    }
}

impl Pair<'_> {
    pub fn refinement(&self) -> Result<Refinement, InputError> {
        let (a, b) = (&self.a.problem.outline, &self.b.problem.outline);
        let simulation = a.graph.simulated_by(&b.graph, |mode| self.mapped(mode), Some(a.horizon));
        let names = |&(v, u): &(usize, usize)| {
            (self.a.problem.vertex_name(v).to_owned(), self.b.problem.vertex_name(u).to_owned())
        };
        let times = [
            (a.horizon > b.horizon).then(|| format!("A runs for {} s, and B only for {} s", a.horizon, b.horizon)),
            (a.step != b.step).then(|| format!("A has a step of {} s, and B of {} s", a.step, b.step)),
        ];
        let checks = vec![
            Check { subject: "FMUs and connections", faults: self.models()? },
            Check { subject: "horizon and step", faults: times.into_iter().flatten().collect() },
            Check { subject: "initial set", faults: self.initial() },
            Check { subject: "modes", faults: if self.has_open_values() { vec![OPEN.into()] } else { self.modes() } },
            Check {
                subject: "graph",
                faults: simulation.as_ref().err().map(|mismatch| self.explain(mismatch)).into_iter().collect(),
            },
            Check { subject: "requirements", faults: self.requirements() },
        ];
        Ok(Refinement { checks, relation: simulation.iter().flatten().map(names).collect() })
    }

    fn has_open_values(&self) -> bool {
        [self.a, self.b].iter().any(|own| {
            let mut all = own.wiring.modes.iter().flatten().chain(&own.initial);
            own.problem.has_distributions() || all.any(|assignment| matches!(assignment.source, Source::Open(_)))
        })
    }

    /// With a mode for each model, the map applies to each part.
    fn mapped(&self, mode: &str) -> String {
        let part = |part: &str| {
            let own = part.split_once('.').and_then(|(model, mode)| Some(format!("{model}.{}", self.map.get(mode)?)));
            self.map.get(part).cloned().or(own).unwrap_or(part.into())
        };
        self.map.get(mode).cloned().unwrap_or_else(|| mode.split('+').map(part).collect::<Vec<_>>().join("+"))
    }

    fn models(&self) -> Result<Vec<String>, InputError> {
        let [a, b] = [Hashes::of(self.a)?.fmus, Hashes::of(self.b)?.fmus];
        let mut faults: Vec<_> = a
            .keys()
            .chain(b.keys())
            .collect::<BTreeSet<_>>()
            .into_iter()
            .filter(|model| a.get(*model) != b.get(*model))
            .map(|model| format!("`{model}` is not the same FMU in both"))
            .collect();
        let how = |model: &Model| {
            let options =
                ModelOptions { timeout: None, fixed_step: Some(model.takes_whole_steps()), ..model.options.clone() };
            (model.interface, model.start_time(), options)
        };
        let differs =
            |own: &&Model| self.b.models.0.iter().any(|other| other.name == own.name && how(other) != how(own));
        faults.extend(self.a.models.0.iter().filter(differs).map(|model| {
            format!(
                "`{}` has another interface, tolerance, solver, stepping, start time or other option",
                model.label()
            )
        }));
        let links = |scenario: &Scenario| {
            let links = scenario.wiring.connections.links.iter();
            links.map(|link| (link.from.name.clone(), link.to.name.clone(), link.turn)).collect::<BTreeSet<_>>()
        };
        faults.extend((links(self.a) != links(self.b)).then(|| "the connections differ".into()));
        Ok(faults)
    }

    fn outside(&self, name: &str, modes: [Option<usize>; 2]) -> Option<String> {
        let (own, other) = (given(self.a, modes[0], name), given(self.b, modes[1], name));
        (!own.is_within(&other))
            .then(|| format!("`{name}` is {} in A, which is not within {} in B", own.text(), other.text()))
    }

    fn set_by_modes(&self) -> BTreeSet<&str> {
        [self.a, self.b]
            .iter()
            .flat_map(|scenario| &scenario.wiring.modes[0])
            .map(|assignment| assignment.port.name.as_str())
            .collect()
    }

    fn initial(&self) -> Vec<String> {
        let names: BTreeSet<_> =
            self.a.initial.iter().chain(&self.b.initial).map(|assignment| assignment.port.name.as_str()).collect();
        names.difference(&self.set_by_modes()).filter_map(|name| self.outside(name, [None, None])).collect()
    }

    /// A mode that B lacks is left for the graph's check to report.
    fn modes(&self) -> Vec<String> {
        let mut faults = Vec::new();
        for (own, mode) in self.a.problem.outline.modes.iter().enumerate() {
            let Some(other) =
                self.b.problem.outline.modes.iter().position(|other| other.name == self.mapped(&mode.name))
            else {
                continue;
            };
            faults.extend(
                self.set_by_modes()
                    .iter()
                    .filter_map(|name| self.outside(name, [Some(own), Some(other)]))
                    .map(|fault| format!("in mode `{}`, {fault}", mode.name)),
            );
        }
        faults
    }

    fn explain(&self, Mismatch { vertex, candidate, obstacle }: &Mismatch) -> String {
        let vertices = self.a.problem.outline.graph.vertices();
        let (own, other) =
            (&vertices[*vertex], candidate.map_or("", |candidate| self.b.problem.vertex_name(candidate)));
        let lacks = |mode: &str| {
            if self.b.problem.outline.modes.iter().any(|known| known.name == self.mapped(mode)) {
                ""
            } else {
                " (B has no such mode; pair modes with `--map a=b`)"
            }
        };
        match obstacle {
            Obstacle::Guarded => "guards, `set` and cycles cannot be compared".into(),
            Obstacle::Start => format!(
                "A can start in vertex `{}`, and B cannot start in mode `{}`{}",
                own.name,
                self.mapped(&own.mode),
                lacks(&own.mode)
            ),
            Obstacle::Switch { to, dwell } => {
                let mode = &vertices[*to].mode;
                format!(
                    "A can leave vertex `{}` for mode `{mode}` after a dwell of {dwell} s, which B cannot match from vertex `{other}`{}",
                    own.name,
                    lacks(mode)
                )
            }
            Obstacle::Stay(stay) => format!(
                "A can stay in its terminal vertex `{}` for {stay} s, and B must leave vertex `{other}` sooner",
                own.name
            ),
        }
    }

    /// In each mode, whatever breaks a requirement of A must break one of B.
    fn requirements(&self) -> Vec<String> {
        let mut faults = Vec::new();
        for requirement in &self.a.problem.requirements {
            let Statement { name, condition, .. } = &requirement.statement;
            if requirement.is_temporal
                || condition.any(&mut |part| matches!(part, Expr::Reference(_) | Expr::Uncertain(_)))
            {
                faults.push(format!(
                    "`{name}` is temporal or reads a recorded trace or an uncertain number, and `refines` cannot reason about those"
                ));
                continue;
            }
            let is_covered = |mode: &str| {
                let others = self.b.problem.requirements.iter().filter(|other| other.applies_in(&self.mapped(mode)));
                self.is_subset(
                    &requirement.unsafe_set,
                    &Formula::Any(others.map(|other| other.unsafe_set.clone()).collect()),
                )
            };
            let mut modes = self
                .a
                .problem
                .outline
                .modes
                .iter()
                .map(|mode| mode.name.as_str())
                .filter(|mode| requirement.applies_in(mode));
            faults.extend(modes.find(|mode| !is_covered(mode)).map(|mode| {
                format!("in mode `{mode}`, no requirement of B is seen to imply `{}`", requirement.statement.name)
            }));
        }
        faults
    }

    /// By the form of the formulas alone, so it may miss an implication but never invents one.
    fn is_subset(&self, own: &Formula, other: &Formula) -> bool {
        let text = |scenario: &Scenario, signal: &Signal| match signal {
            Signal::Column(column) => {
                let (variables, derived) = (&scenario.problem.outline.variables, &scenario.problem.derived);
                variables.get(*column).cloned().unwrap_or_else(|| derived[column - variables.len()].text(variables))
            }
            Signal::Clock(clock) => clock.text(&[]),
        };
        match (own, other) {
            (Formula::Any(parts), _) => parts.iter().all(|part| self.is_subset(part, other)),
            (_, Formula::All(parts)) => parts.iter().all(|part| self.is_subset(own, part)),
            (Formula::Atom(own), Formula::Atom(other)) => {
                let is_further = own.sign * own.limit > own.sign * other.limit
                    || (own.limit == other.limit && (own.strict || !other.strict));
                own.sign == other.sign && is_further && text(self.a, &own.signal) == text(self.b, &other.signal)
            }
            _ => {
                matches!(other, Formula::Any(parts) if parts.iter().any(|part| self.is_subset(own, part)))
                    || matches!(own, Formula::All(parts) if parts.iter().any(|part| self.is_subset(part, other)))
            }
        }
    }
}
