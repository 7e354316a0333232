//! What is plotted of a run: its columns, each requirement's margin, and where a limit applies.

use std::borrow::Cow;

use super::Whole;
use crate::problem::Problem;
use crate::requirement::{Scope, Stance, robustness_depth};
use crate::simulate::{Execution, Trace, steps};

/// What is plotted at most. `tube.csv` has every variable.
const MOST_COLUMNS: usize = 48;
const MOST_REQUIREMENTS: usize = 24;
const MOST_COLUMNS_OF_A_REQUIREMENT: usize = 4;

/// One value for each sample of a run, or NaN where it has none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Series {
    Column(usize),
    /// Where the requirement's modes and clocks let it apply.
    Margin(usize),
    /// A column at the samples where it would break the requirement by passing its limit.
    Applying {
        requirement: usize,
        column: usize,
        side: Side,
    },
}

/// Runs may pass a forbidden stretch of values on both sides, and one band around them all would cover it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    Both,
    Below(f64),
    Above(f64),
}

impl Series {
    /// What must stay clear of a requirement's limits on a column.
    pub fn limited(problem: &Problem, requirement: usize, column: usize) -> Vec<Self> {
        let own = &problem.requirements[requirement];
        let sides = match own.forbidden(column).into_iter().find(|part| part.magnitude() < f64::MAX) {
            _ if own.is_temporal => return vec![Self::Column(column)],
            Some(between) => vec![Side::Below(between.middle()), Side::Above(between.middle())],
            None if own.always_limits(column) => return vec![Self::Column(column)],
            None => vec![Side::Both],
        };
        sides.into_iter().map(|side| Self::Applying { requirement, column, side }).collect()
    }

    /// The compared columns come first, so that they are the last to be left out.
    pub fn all(problem: &Problem) -> Vec<Self> {
        let requirements = || problem.requirements.iter().enumerate().take(MOST_REQUIREMENTS);
        let compared = || {
            requirements().flat_map(|(index, own)| {
                own.columns().into_iter().take(MOST_COLUMNS_OF_A_REQUIREMENT).map(move |column| (index, column))
            })
        };
        let mut all = Vec::new();
        for own in compared().map(|(_, column)| column).chain(0..problem.recorded().len()).map(Self::Column) {
            all.extend((all.len() < MOST_COLUMNS && !all.contains(&own)).then_some(own));
        }
        let shown = compared().filter(|&(_, column)| all.contains(&Self::Column(column)));
        let limited = shown.flat_map(|(requirement, column)| Self::limited(problem, requirement, column));
        let applying: Vec<_> = limited.filter(|own| matches!(own, Self::Applying { .. })).collect();
        all.into_iter().chain(applying).chain(requirements().map(|(index, _)| Self::Margin(index))).collect()
    }

    /// Its heading in `timeline.csv`.
    pub fn name(self, problem: &Problem) -> String {
        let named = |requirement: usize| &problem.requirements[requirement].statement.name;
        match self {
            Self::Column(column) => problem.column_name(column),
            Self::Margin(requirement) => format!("margin of {}", named(requirement)),
            Self::Applying { requirement, column, side } => {
                let side = match side {
                    Side::Both => String::new(),
                    Side::Below(value) => format!(", below {value}"),
                    Side::Above(value) => format!(", above {value}"),
                };
                format!("{} for {}{side}", problem.column_name(column), named(requirement))
            }
        }
    }

    /// The values of each of `all` in a run, whose `trace` has the derived signals too.
    pub fn values<'t>(all: &[Self], problem: &Problem, execution: &Execution, trace: &'t Trace) -> Vec<Cow<'t, [f64]>> {
        let (stay, time) = problem.clocks(execution);
        let columns = Scope { variable: |column| trace.variable(column), stay: &stay[..], time: &time[..] };
        let in_its_modes = |requirement: usize, mut values: Vec<f64>| {
            let mut start = 0;
            for visit in &execution.visits {
                let end = start + steps(visit.dwell, execution.step) + 1;
                if !problem.requirements[requirement].applies_in(&problem.outline.modes[visit.mode].name) {
                    values[start..end].fill(f64::NAN);
                }
                start = end;
            }
            Cow::Owned(values)
        };
        let of = |series: &Self| match *series {
            Self::Column(column) => Cow::Borrowed(trace.variable(column)),
            Self::Margin(requirement) if problem.requirements[requirement].is_temporal => {
                let (own, whole) = (&problem.requirements[requirement], Whole::of(problem, execution, trace));
                let judged = whole.map(|whole| {
                    whole.monitor(own, |monitor, applies| own.robustness(&monitor, Stance::JUDGING, applies))
                });
                let margin =
                    |value: f64| if value == f64::INFINITY { f64::NAN } else { robustness_depth(value).margin() };
                judged
                    .into_iter()
                    .flatten()
                    .map(margin)
                    .chain(std::iter::repeat(f64::NAN))
                    .take(trace.samples())
                    .collect()
            }
            Self::Margin(requirement) => {
                let mut values = problem.requirements[requirement].unsafe_set.distances(trace.samples(), &columns);
                values.iter_mut().for_each(|own| *own = if *own == f64::NEG_INFINITY { f64::NAN } else { -*own });
                in_its_modes(requirement, values)
            }
            Self::Applying { requirement, column, side } => {
                let is_on_side = |value: f64| match side {
                    Side::Both => true,
                    Side::Below(middle) => value <= middle,
                    Side::Above(middle) => value > middle,
                };
                let applies = problem.requirements[requirement].unsafe_set.hinges_on(column, trace.samples(), &columns);
                let kept = |(&value, applies)| if applies && is_on_side(value) { value } else { f64::NAN };
                in_its_modes(requirement, trace.variable(column).iter().zip(applies).map(kept).collect())
            }
        };
        all.iter().map(of).collect()
    }
}
