//! A hunt that ends once the worst run is known, however thin its margin. The edge of a safe region always has a thin one.

use super::field::{End, Field};
use super::goal::{self, Goal};
use super::survey::Survey;
use super::{Hunts, worst_along};
use crate::run::{Runner, Stop};
use crate::search::lead::Lead;

/// Its runs, if only some restarts agree, and if none do.
const IF_AGREED: usize = 3_000;
const AT_MOST: usize = 8_000;

impl Hunts {
    /// Hunts in a problem with one box, with one of so many `shares` of the budget, after so many runs `at_random`.
    /// Gives what it may have missed, unless the budget was too small to tell.
    pub fn settle(
        &mut self,
        runner: &mut Runner<'_>,
        requirement: usize,
        shares: usize,
        at_random: usize,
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
        if let Err(End::Stop(stop)) = take_turns(&mut field, &mut goal, shares, at_random) {
            return Err(stop);
        }
        let (survey, size) = (Survey::of(field.archive, requirement), space.region.size());
        Ok(match () {
            () if survey.runs >= size || is_known(&field, &goal, &survey) => Some(0.0),
            () if survey.explored < at_random || goal.owed(&survey, size) > goal.owed_at_random(&survey) => None,
            () => Some(goal.shortfall(&survey)),
        })
    }
}

fn is_known(field: &Field<'_, '_>, goal: &Goal, survey: &Survey) -> bool {
    goal.is_convinced(survey) && goal.owed(survey, field.space.region.size()) <= goal.owed_at_random(survey)
}

fn take_turns(field: &mut Field<'_, '_>, goal: &mut Goal, shares: usize, at_random: usize) -> Result<(), End> {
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
        let most = if goal.is_agreed(&survey) { IF_AGREED } else { AT_MOST };
        if survey.runs >= size || is_known(field, goal, &survey) || !goal.wants_more(&survey, size) || goal.runs >= most
        {
            return Ok(());
        }
        let turn = goal.take_turn(field, &survey);
        goal.runs += field.runner.ledger.simulations - before;
        turn?;
    }
}
