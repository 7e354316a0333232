//! VerifySafety: the stages, and the order in which they take turns.

use super::step::StepCheck;
use super::validate::Validation;
use super::{Settings, repeat, whole_state};
use crate::base::random::Random;
use crate::problem::Space;
use crate::reach::{Cover, Entry, Refinement, Tightening};
use crate::run::{Host, Ledger, Runner, Stop, if_affordable};
use crate::search::Search;
use crate::simulate::{Execution, Simulator};

/// What the program around a verification adds to it.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub host: &'a dyn Host,
    /// Simulations that have already been taken from the budget.
    pub spent: usize,
    /// Executions to try first, such as old counterexamples. Those outside the ranges are passed over.
    pub hints: &'a [Execution],
    /// Whether a run may be affected by earlier ones, so that some must be checked against fresh ones.
    pub audits: bool,
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self { host: &(), spent: 0, hints: &[], audits: false }
    }
}

/// Each stage owns its state, and is lent what it needs of the others.
pub(super) struct Verifier<'a> {
    pub settings: &'a Settings,
    pub runner: Runner<'a>,
    pub search: Search,
    pub cover: Cover<'a>,
    pub refinement: Refinement,
    tightening: Tightening,
    pub validation: Validation<'a>,
    pub step: StepCheck,
}

impl<'a> Verifier<'a> {
    pub fn new(
        spaces: &'a [Space<'a>],
        simulator: &'a dyn Simulator,
        settings: &'a Settings,
        context: &Context<'a>,
    ) -> Self {
        let (problem, stream) = (spaces[0].problem, |stream| Random::new(settings.seed, stream));
        let requirements = problem.requirements.len();
        let closing = 1 + requirements * if context.audits { 4 } else { 2 };
        let ledger = Ledger::new(settings.budget(problem.maximal_paths().len()), context.spent, closing);
        Self {
            settings,
            runner: Runner::new(spaces, simulator, context.host, ledger, context.audits),
            search: Search::new(spaces.len(), requirements, stream(1)),
            cover: Cover::new(spaces, settings.discrepancy, settings.entry, stream(0)),
            refinement: Refinement::default(),
            tightening: Tightening::new(spaces.len()),
            validation: Validation::new(spaces, settings),
            step: StepCheck::new(requirements),
        }
    }

    /// Whenever a stage changes something, the earlier ones get another turn.
    pub fn verify_safety(&mut self, hints: &[Execution]) -> Result<(), Stop> {
        self.learn(hints)?;
        loop {
            self.falsify()?;
            let goes_on = self.cover.correct(&mut self.runner)?
                || (!self.search.open().is_empty() && (self.refine()? || self.validate()?));
            if !goes_on {
                return self.check_assumptions();
            }
        }
    }

    fn learn(&mut self, hints: &[Execution]) -> Result<(), Stop> {
        self.runner.host.stage("learning", None);
        if self.settings.entry == Entry::Restart {
            self.check_state()?;
        }
        self.search.try_first(&mut self.runner, hints)?;
        self.cover.learn(&mut self.runner)
    }

    pub fn check_state(&mut self) -> Result<(), Stop> {
        whole_state::check(&mut self.runner, &mut self.search.random)
    }

    fn falsify(&mut self) -> Result<(), Stop> {
        self.runner.ledger.hold_back_validation(self.validation.cost(&self.cover));
        let (hints, probes) = (self.cover.take_hints(&self.runner), std::mem::take(&mut self.validation.probes));
        self.search.follow(&mut self.runner, hints, &probes, &|path, requirement| self.cover.bound(path, requirement))
    }

    fn refine(&mut self) -> Result<bool, Stop> {
        if_affordable(self.refinement.refine(&mut self.cover, &mut self.runner, &self.search.open()))
    }

    /// Tightens the tubes, or else makes an attempt to validate them. False once they have passed.
    fn validate(&mut self) -> Result<bool, Stop> {
        let Self { runner, search, cover, tightening, validation, .. } = self;
        if validation.runs(cover).is_some() {
            return Ok(false);
        } else if std::mem::take(&mut tightening.is_due) {
            if_affordable(tightening.tighten(cover, runner))?;
            return Ok(true);
        }
        repeat::audit(runner, &search.open())?;
        runner.ledger.release();
        // What the search's extreme runs left behind must not tame the random ones.
        runner.start_afresh();
        let escapes = validation.attempt(runner, cover, search.open(), &mut search.random)?;
        if !escapes.is_empty() {
            cover.absorb(runner, escapes)?;
            tightening.is_due = true;
        }
        Ok(true)
    }

    fn check_assumptions(&mut self) -> Result<(), Stop> {
        self.runner.ledger.close();
        repeat::close_audit(&mut self.runner, &self.search.open())?;
        repeat::check_last(&mut self.runner, self.validation.last.take())?;
        self.step.run(&mut self.runner)
    }

    /// After the budget or the memory has run out: searches with what is left, and confirms what was found.
    pub fn last_look(&mut self, stop: &Stop) -> Result<(), Stop> {
        self.runner.end_audits();
        self.runner.take_audits();
        self.runner.ledger.release();
        if matches!(stop, Stop::Budget) {
            self.search.last_look(&mut self.runner)?;
        }
        self.search.confirm(&mut self.runner)
    }
}
