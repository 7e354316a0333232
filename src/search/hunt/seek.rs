//! The hunt for a run that takes an edge, by how near its guard comes to firing.

use super::field::{End, Field};
use super::survey::Survey;
use super::{Hunts, Pursuit, goal};
use crate::run::{Runner, Stop};
use crate::search::lead::Lead;

/// The share of what is left of the budget that the edges which are due may take together, beside the runs at random.
const SHARE: f64 = 0.4;

/// How it ended, if no run has taken the edge.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::search) enum Seeking {
    Clear,
    /// The nearest run is within what the search may have missed.
    Near,
    Unfinished,
}

impl Hunts {
    /// Seeks an edge with one of so many `shares`. A guard may give no hint before it fires, so in the end the hunts
    /// must have made so many runs `at_random`.
    pub(in crate::search) fn seek(
        &mut self,
        runner: &mut Runner<'_>,
        edge: usize,
        shares: usize,
        at_random: usize,
    ) -> Result<Seeking, Stop> {
        let (space, guide) = (&runner.spaces[runner.spaces.len() - 1], &self.guide.clone());
        let (archive, random, _) = self.open(space);
        let (requirement, size) = (runner.problem.requirements.len() + edge, space.region.size());
        let allowed = SHARE * runner.ledger.available() as f64 / shares as f64;
        let mut field = Field { runner, guide, space, requirement, archive, random, allowed };
        let mut pursuit = Pursuit::default();
        pursuit
            .goal
            .leads
            .extend(Some(Lead::Guards).into_iter().chain(Self::has_discrete_axes(space).then_some(Lead::Discrete)));
        pursuit.search(&mut field, false)?;

        field.allowed = 0.75 * field.runner.ledger.available() as f64;
        let lacking =
            if field.archive.runs.len() >= size { 0 } else { at_random.saturating_sub(field.archive.explored) };
        let weights = goal::weights(&field);
        if let Err(End::Stop(stop)) = field.explore(lacking, &weights) {
            return Err(stop);
        }
        field.allowed = field.allowed.min(allowed / 2.0);
        pursuit.search(&mut field, false)?;
        let survey = Survey::of(field.archive, requirement);
        Ok(match () {
            () if survey.runs >= size => Seeking::Clear,
            () if survey.explored < at_random || pursuit.goal.owed_at_random(&survey) > 0 => Seeking::Unfinished,
            () if survey.best + pursuit.goal.final_shortfall(&survey) > 0.0 => Seeking::Near,
            () => Seeking::Clear,
        })
    }
}
