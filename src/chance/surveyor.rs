//! Chooses a method for each requirement, and shares the runs out. Each estimate rests on runs that had no part in that choice.

use super::mixture::Weighted;
use super::rare::{self, Rare};
use super::sampler::{Sampler, Trial};
use super::{Estimate, Method, bounds, causes};
use crate::base::random::Random;
use crate::base::{Interval, words};
use crate::run::{Outlook, Runner, Stage, Stop};
use crate::search::{self, Shorter};
use crate::simulate::Execution;
use crate::verify::{Settings, Siege};

/// The first plain runs. A requirement that so many of them break needs only more of the same.
const PILOT: usize = 1_000;
const COMMON: usize = 10;
/// Plain runs go on until about so many failures are expected, within these bounds. Without any, so many are made.
const FAILURES: usize = 1_000;
const PLAIN: (usize, usize) = (2_000, 15_000);
const WITHOUT_FAILURES: usize = 5_500;
/// The deviations of the runs that look for every way to fail, and how many each gets.
const SPREADS: [f64; 3] = [1.6, 2.5, 4.0];
const WIDELY: usize = 400;
/// A weighted interval needs failures that are worth so many.
const FEWEST: f64 = 30.0;
/// The runs of an estimate that are made again at a shorter step.
const CHECKED: usize = 48;

pub(super) struct Surveyor<'s, 'a> {
    sampler: Sampler<'s, 'a>,
    settings: &'s Settings,
    uses_all: bool,
    pilot: Vec<Trial>,
    plain: Vec<Trial>,
    /// Runs that follow no distribution.
    others: Vec<Trial>,
    /// By requirement: the count of its weighted runs and their failures, and a run that fails.
    weighted: Vec<Option<(usize, Vec<Weighted>)>>,
    examples: Vec<Option<Execution>>,
    warnings: Vec<String>,
}

impl<'s, 'a> Surveyor<'s, 'a> {
    pub fn new(runner: &'s mut Runner<'a>, settings: &'s Settings, uses_all: bool) -> Self {
        let (count, space) = (runner.problem.requirements.len(), &runner.spaces[runner.spaces.len() - 1]);
        let (pilot, plain, others, warnings) = Default::default();
        let (weighted, examples) = (vec![None; count], vec![None; count]);
        Self {
            sampler: Sampler { runner, space },
            settings,
            uses_all,
            pilot,
            plain,
            others,
            weighted,
            examples,
            warnings,
        }
    }

    /// Each stage has its own, so that stored runs serve other requirements too.
    fn stream(&self, number: usize) -> Random {
        Random::new(self.settings.seed, 1 << 41 | number as u64)
    }

    /// Some are kept back for the checks, and for audits of those that are spent.
    fn available(&self) -> usize {
        let all = self.sampler.runner.ledger.available();
        all.saturating_sub((all / 8).min(60 + (CHECKED + 1) * self.examples.len().min(8)))
    }

    fn failures(trials: &[Trial], requirement: usize) -> usize {
        trials.iter().filter(|own| own.fails(requirement)).count()
    }

    pub fn survey(&mut self) -> Result<(), Stop> {
        let all = 0..self.examples.len();
        self.sampler.runner.host.stage(Stage::Sampling);
        self.sampler.runner.host.expect(Outlook::AtLeast(PILOT + PLAIN.0));
        // With few runs, plain ones are all that can be had.
        let is_tight = self.available() < 3 * PILOT;
        let first =
            self.sampler.drawn(if is_tight { self.available().max(1) } else { PILOT }, 1.0, &mut self.stream(0));
        self.sampler.extend(&mut self.pilot, first)?;
        let (common, rare): (Vec<_>, Vec<_>) = all.clone().partition(|&own| Self::failures(&self.pilot, own) >= COMMON);
        if !is_tight && self.sampler.dimension() > 0 {
            self.look_for_failures(&rare)?;
            let (rare, unbroken): (Vec<_>, Vec<_>) = rare.into_iter().partition(|&own| self.failing(own).is_some());
            let for_common =
                common.iter().map(|&own| (FAILURES * PILOT / Self::failures(&self.pilot, own)).clamp(PLAIN.0, PLAIN.1));
            let wanted = for_common.chain(unbroken.first().map(|_| WITHOUT_FAILURES)).max().unwrap_or(0);
            let most = self.available() / (1 + rare.len());
            self.sample_plainly(if self.uses_all && wanted > 0 { most } else { wanted.min(most) })?;
            for (done, &requirement) in rare.iter().enumerate() {
                self.sample_rarely(requirement, self.available() / (rare.len() - done))?;
            }
        }
        self.sampler.runner.host.stage(Stage::Closing);
        let plain = if self.plain.is_empty() { &self.pilot } else { &self.plain };
        let checked: Vec<_> = plain.iter().take(CHECKED).cloned().collect();
        self.check_step(&checked, all.clone().filter(|&own| self.weighted[own].is_none()).collect())?;
        all.into_iter().try_for_each(|own| self.confirm(own))
    }

    fn failing(&self, requirement: usize) -> Option<&Trial> {
        self.pilot.iter().chain(&self.plain).chain(&self.others).find(|own| own.fails(requirement))
    }

    /// By runs far out in the tails, and then by the search of a verification.
    fn look_for_failures(&mut self, requirements: &[usize]) -> Result<(), Stop> {
        let (random, each) = (&mut self.stream(1), WIDELY.min(self.available() / 40));
        self.sampler.runner.host.stage(Stage::Searching);
        for spread in SPREADS.into_iter().filter(|_| !requirements.is_empty()) {
            let wide = self.sampler.drawn(each, spread, random);
            self.sampler.extend(&mut self.others, wide)?;
        }
        let mut open = requirements.to_vec();
        let end = self.sampler.runner.ledger.simulations + self.available() / 3;
        loop {
            open.retain(|&own| self.failing(own).is_none() && self.examples[own].is_none());
            let most_runs = end.saturating_sub(self.sampler.runner.ledger.simulations);
            if open.is_empty() || most_runs == 0 {
                return Ok(());
            }
            let problem = &self.sampler.runner.problem.requiring(&open);
            let found = Siege {
                problem,
                confinement: None,
                forecast: &|_, _| Interval::EMPTY,
                settings: self.settings,
                at_random: 700,
                most_runs,
            }
            .lay(self.sampler.runner)?;
            let places = found.breaking.iter().map(|(_, point)| self.sampler.coordinates(point)).collect();
            self.sampler.extend(&mut self.others, places)?;
            for (own, execution) in found.counterexamples {
                self.examples[open[own]] = Some(execution);
            }
            for own in found.straying.iter().map(|own| open[own.0]).take(1) {
                self.warn_of_step(own, "a run breaks");
            }
            if found.breaking.is_empty() {
                return Ok(());
            }
            // Each round closes at least one.
            open.retain({
                let broken: Vec<_> = found.breaking.iter().map(|own| open[own.0]).collect();
                move |own| !broken.contains(own)
            });
        }
    }

    fn sample_plainly(&mut self, count: usize) -> Result<(), Stop> {
        self.sampler.runner.host.stage(Stage::Sampling);
        self.sampler.runner.host.expect(Outlook::AtLeast(count));
        self.sampler.runner.start_afresh();
        let drawn = self.sampler.drawn(count, 1.0, &mut self.stream(2));
        self.sampler.extend(&mut self.plain, drawn)
    }

    fn sample_rarely(&mut self, requirement: usize, runs: usize) -> Result<(), Stop> {
        let (random, (trials, failures)) = (self.stream(3), Default::default());
        let runs = if self.uses_all { runs } else { runs.min(rare::USUAL_RUNS + 1_000) };
        let mut rare = Rare { sampler: &mut self.sampler, requirement, random, trials, failures, is_fresh: false };
        let ended = rare.sample(&self.pilot, &self.others, (runs, self.uses_all));
        let Rare { mut trials, failures, is_fresh, .. } = rare;
        self.weighted[requirement] = (is_fresh && !trials.is_empty()).then_some((trials.len(), failures));
        self.others.splice(0..0, trials.iter().find(|own| own.fails(requirement)).cloned());
        ended?;
        trials.truncate(CHECKED);
        self.check_step(&trials, vec![requirement])
    }

    /// Warns if a shorter step changes which of some runs fail.
    fn check_step(&mut self, trials: &[Trial], requirements: Vec<usize>) -> Result<(), Stop> {
        let count = trials.len().min(self.sampler.runner.ledger.available().saturating_sub(self.examples.len()) / 2);
        let Some(step) = Shorter::Check.step(self.sampler.runner.problem).filter(|_| !requirements.is_empty()) else {
            return Ok(());
        };
        let finer = |own: &Trial| Execution { step, ..self.sampler.space.execution(&self.sampler.point(&own.at)) };
        let executions: Vec<_> = trials[..count].iter().map(finer).collect();
        let runs = self.sampler.runner.run(&executions, |_| None, |_, run| run.scores).map_err(search::in_a_check)?;
        for own in requirements {
            let differs = |(trial, scores): &(&Trial, &crate::run::Scores)| {
                trial.fails(own) != scores.worst(own).is_some_and(|own| own.depth.inside)
            };
            let changed = trials.iter().zip(&runs).filter(differs).count();
            if 8 * changed > Self::failures(&trials[..count], own) {
                self.warn_of_step(own, &format!("{changed} of {count} runs end otherwise for"));
            }
        }
        Ok(())
    }

    fn warn_of_step(&mut self, requirement: usize, what: &str) {
        let problem = self.sampler.runner.problem;
        let (name, step) = (&problem.requirements[requirement].statement.name, Shorter::Check.advised(problem));
        let step = words::number(step.unwrap_or(problem.outline.step));
        self.warnings.push(format!("results depend on the step: at a shorter one, {what} `{name}`. The probability counts only failures at samples; set `step = {step}` or less"));
    }

    /// Runs a likely failure afresh.
    fn confirm(&mut self, requirement: usize) -> Result<(), Stop> {
        if let Some(execution) =
            self.failing(requirement).map(|own| self.sampler.space.execution(&self.sampler.point(&own.at)))
        {
            self.sampler.runner.confirm(vec![(requirement, execution)])?;
            let confirmed = self.sampler.runner.confirmed[requirement].as_ref();
            self.examples[requirement] = confirmed.map(|own| own.execution.clone().ending_in(own.score.visit, None));
        }
        Ok(())
    }

    fn estimate(&self, requirement: usize) -> Estimate {
        let (plain, confidence) =
            (if self.plain.len() > self.pilot.len() { &self.plain } else { &self.pilot }, self.settings.confidence);
        let failing: Vec<_> =
            plain.iter().filter(|own| own.fails(requirement)).map(|own| (own.at.clone(), 1.0)).collect();
        let (runs, failures) = (plain.len(), failing.len());
        let interval = bounds::binomial(failures, runs, confidence);
        let plainly = Estimate {
            probability: failures as f64 / runs.max(1) as f64,
            interval,
            ceiling: interval.hi,
            method: Method::Plain,
            causes: causes::of(&self.sampler, &failing),
            example: self.examples[requirement].clone(),
            runs,
            failures,
        };
        let Some((runs, failing)) = self.weighted[requirement].as_ref().filter(|own| !own.1.is_empty()) else {
            let is_exact = self.sampler.dimension() == 0 && runs > 0;
            return if is_exact {
                Estimate {
                    interval: plainly.probability.into(),
                    method: Method::Exact,
                    runs: 1,
                    failures: failures.min(1),
                    ..plainly
                }
            } else {
                plainly
            };
        };
        let weights: Vec<_> = failing.iter().map(|own| own.1).collect();
        let (probability, interval) = bounds::weighted(&weights, *runs, confidence);
        let weighted = Estimate {
            probability,
            runs: *runs,
            failures: failing.len(),
            causes: causes::of(&self.sampler, failing),
            ..plainly
        };
        if bounds::effective(weights.into_iter()) >= FEWEST {
            return Estimate { interval, method: Method::Importance, ..weighted };
        }
        // The estimate is unbiased, so by Markov's inequality it is seldom far too high.
        let interval = Interval::new(probability * (1.0 - confidence) / 2.0, plainly.interval.hi.max(probability));
        Estimate { interval, method: Method::Bounds, ..weighted }
    }

    /// The estimates from the runs so far, and warnings.
    pub fn finish(self) -> (Vec<Estimate>, Vec<String>) {
        ((0..self.examples.len()).map(|own| self.estimate(own)).collect(), self.warnings)
    }
}
