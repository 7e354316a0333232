//! Importance sampling for one requirement that few runs break.

use super::bounds::effective;
use super::chains::{self, ALIKE};
use super::mixture::{Mixture, Weighted};
use super::sampler::{Sampler, Trial};
use crate::base::random::Random;
use crate::run::{Outlook, Stage, Stop};

/// With so many runs to spend: the chains of the subset simulation, those from known failures, the runs of a round
/// that improves the mixture, and those of the estimate. All shrink with a smaller budget.
pub(super) const USUAL_RUNS: usize = 16_000;
const CHAINS: usize = 80;
const STARTS: usize = 40;
const ROUND: usize = 1_200;
const FINAL: usize = 8_000;
/// The rounds end once their failures are worth this share of their runs.
const ROUNDS: usize = 4;
const GOOD: f64 = 0.12;

pub(super) struct Rare<'r, 's, 'a> {
    pub sampler: &'r mut Sampler<'s, 'a>,
    pub requirement: usize,
    pub random: Random,
    /// The last that was drawn, with the weights of its failures. Only the final one `is_fresh`: no choice has depended on it.
    pub trials: Vec<Trial>,
    pub failures: Vec<Weighted>,
    pub is_fresh: bool,
}

impl Rare<'_, '_, '_> {
    /// From `plain` trials, and `others` in which it may have failed, with so many runs. `is_all` if those are to be used up.
    pub fn sample(&mut self, plain: &[Trial], others: &[Trial], (runs, is_all): (usize, bool)) -> Result<(), Stop> {
        let (requirement, end) = (self.requirement, self.sampler.runner.ledger.simulations + runs);
        let scaled = |usual: usize| (usual * runs.min(USUAL_RUNS) / USUAL_RUNS).max(1);
        self.sampler.runner.host.stage(Stage::Searching);
        self.sampler.runner.host.expect(Outlook::AtMost(runs));
        let (mut found, stride) =
            chains::descend(self.sampler, (requirement, plain), (scaled(CHAINS), runs / 4), &mut self.random)?;
        let known: Vec<_> = found.iter().chain(plain).chain(others).filter(|own| own.fails(requirement)).collect();
        let starts = chains::spread_out(&known, scaled(STARTS));
        if starts.is_empty() {
            return Ok(());
        }
        found.extend(chains::relax(self.sampler, requirement, starts, stride.max(0.01), &mut self.random)?);
        let mut mixture =
            Mixture::default().fitted(&found.into_iter().map(|own| (own.at, 1.0)).collect::<Vec<_>>(), ALIKE);
        for round in 0..ROUNDS {
            self.draw(&mixture, scaled(ROUND))?;
            mixture = mixture.fitted(&self.failures, 1.0);
            if round > 0 && effective(self.failures.iter().map(|own| own.1)) > GOOD * self.trials.len() as f64 {
                break;
            }
        }
        let left = end.saturating_sub(self.sampler.runner.ledger.simulations);
        self.is_fresh = true;
        self.sampler.runner.host.stage(Stage::Sampling);
        self.draw(&mixture, if is_all { left } else { left.min(FINAL) })
    }

    fn draw(&mut self, mixture: &Mixture, count: usize) -> Result<(), Stop> {
        self.trials.clear();
        let made = self.sampler.extend(&mut self.trials, (0..count).map(|_| mixture.draw(&mut self.random)).collect());
        let failing = self.trials.iter().filter(|own| own.fails(self.requirement));
        self.failures = failing.map(|own| (own.at.clone(), mixture.weight(&own.at))).collect();
        made
    }
}
