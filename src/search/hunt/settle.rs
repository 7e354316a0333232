//! A hunt that ends once the worst run is known, however thin its margin. The edge of a safe region always has a thin one.

use super::field::{End, Field, Spot};
use super::goal::{self, Goal};
use super::survey::Survey;
use super::{Hunts, worst_along};
use crate::base::Interval;
use crate::run::{Runner, Stop};
use crate::search::lead::Lead;

/// Its runs, if only some restarts agree on a thin margin, and if none do: on a margin that is wider than its spread and
/// has stopped shrinking, and on any other.
const IF_AGREED: usize = 3_000;
const IF_WIDE: usize = 1_000;
const AT_MOST: usize = 8_000;
/// A restart ends as foreseen if it is within this share of the spread. So many must, and twice as many with a heavy tail.
const AS_FORESEEN: f64 = 0.01;
const WITNESSES: usize = 3;

/// For a requirement and a point, the heights that the worst runs around there are known to have.
pub(crate) type Forecast<'f> = &'f dyn Fn(usize, &[f64]) -> Interval;

impl Hunts {
    /// Hunts in a problem with one box, with one of so many `shares` of the budget, after so many runs `at_random`.
    /// Gives what it may have missed, unless the budget was too small to tell.
    pub fn settle(
        &mut self,
        runner: &mut Runner<'_>,
        requirement: usize,
        (shares, at_random): (usize, usize),
        forecast: Forecast<'_>,
    ) -> Result<Option<f64>, Stop> {
        let (problem, space, guide) = (runner.problem, &runner.spaces[runner.spaces.len() - 1], &self.guide.clone());
        let (archive, random, _) = self.open(space);
        let allowed = runner.ledger.available() as f64;
        let mut field = Field { runner, guide, space, requirement, archive, random, allowed };
        let leads = [
            (Lead::Surprise, true),
            (Lead::Discrete, Self::has_discrete_axes(space)),
            (Lead::Temporal, problem.requirements[requirement].is_temporal),
            (Lead::Varying, problem.outline.modes.iter().any(|mode| !mode.varying.is_empty())),
        ];
        let mut goal = Goal::default();
        goal.leads.extend(leads.into_iter().filter_map(|(lead, is_there)| is_there.then_some(lead)));
        let is_finished = match take_turns(&mut field, &mut goal, (shares, at_random), forecast) {
            Err(End::Stop(stop)) => return Err(stop),
            ended => ended.is_ok(),
        };
        let (survey, size) = (Survey::of(field.archive, requirement), space.region.size());
        Ok(match () {
            () if (is_finished && size <= at_random)
                || survey.runs >= size
                || is_known(&field, &goal, &survey, forecast) =>
            {
                Some(0.0)
            }
            () if survey.explored < at_random => None,
            () if !is_finished && goal.owed(&survey, size) > goal.owed_at_random(&survey) => None,
            () => Some(goal.shortfall(&survey)),
        })
    }
}

/// Whether most restarts agree: with one another, or where there are several peaks, with what is foreseen of each.
fn is_known(field: &Field<'_, '_>, goal: &Goal, survey: &Survey, forecast: Forecast<'_>) -> bool {
    let is_foreseen = |(z, height): &&Spot| {
        let point = field.space.region.point(z);
        forecast(field.requirement, &field.space.real(&point))
            .widened(AS_FORESEEN * survey.spread)
            .contains(height.depth)
    };
    let (foreseen, needed) =
        (goal.ascents.iter().filter(is_foreseen).count(), WITNESSES << usize::from(survey.has_tail));
    let is_mapped = foreseen >= needed
        && 2 * foreseen > goal.ascents.len()
        && survey.stair.is_none()
        && is_foreseen(&&field.best());
    !goal.awaits_values() && (is_mapped || goal.is_convinced(survey))
}

fn take_turns(
    field: &mut Field<'_, '_>,
    goal: &mut Goal,
    (shares, at_random): (usize, usize),
    forecast: Forecast<'_>,
) -> Result<(), End> {
    let (region, size) = (&field.space.region, field.space.region.size());
    if size <= at_random {
        return field.heights(&(0..size).map(|own| region.scaled(&region.nth(own))).collect::<Vec<_>>()).map(drop);
    }
    let start = worst_along(field.runner, field.space, field.requirement).map_or_else(|| region.centre(), |own| own.0);
    field.heights(&[region.scaled(&start)])?;
    field.explore(at_random.saturating_sub(field.archive.explored), &goal::weights(field))?;
    field.allowed /= shares as f64;
    loop {
        let (survey, before) = (Survey::of(field.archive, field.requirement), field.runner.ledger.simulations);
        let is_clear = survey.best + goal.shortfall(&survey) < 0.0;
        let is_wide = -survey.best > survey.spread.max(10.0 * survey.late_gain) && survey.stair.is_none();
        let most = match () {
            () if goal.is_agreed(&survey) => IF_AGREED * usize::from(!is_clear),
            () if is_wide => IF_WIDE,
            () => AT_MOST,
        };
        if survey.runs >= size
            || is_known(field, goal, &survey, forecast)
            || !goal.wants_more(&survey, size)
            || (goal.runs >= most && !goal.awaits_values())
        {
            return Ok(());
        }
        let turn = goal.take_turn(field, &survey);
        goal.runs += field.runner.ledger.simulations - before;
        turn?;
    }
}
