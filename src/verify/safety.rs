//! VerifySafety: the stages, and the order in which they take turns.

use super::step::StepCheck;
use super::validate::Validation;
use super::{Settings, leads, repeat, whole_state};
use crate::base::deadline::Deadline;
use crate::base::random::Random;
use crate::problem::Space;
use crate::reach::{Cover, Enclosure, Entry, Refinement, Tightening};
use crate::run::{Alarm, Clock, Host, Instants, Ledger, Outlook, Runner, Source, Stage, Stop, if_affordable};
use crate::search::{Lead, Search};
use crate::simulate::Execution;
use crate::simulate::depot::When;

/// While no run has taken an edge, so many times a validation's runs are made at random. That meets a part of the box
/// which is a tenth of the risk, but for a chance of 1 in 300.
const RANDOM_FOR_EDGES: usize = 12;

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
    /// Whether the model is made of FMUs, whose blocks may tick between the samples.
    pub has_fmus: bool,
    /// Whether the outcome will be plotted.
    pub plots: bool,
    pub deadline: Deadline,
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self {
            host: &(),
            spent: 0,
            hints: &[],
            audits: false,
            has_fmus: false,
            plots: false,
            deadline: Deadline::default(),
        }
    }
}

/// Each stage owns its state, and is lent what it needs of the others.
pub(super) struct Verifier<'a> {
    pub settings: &'a Settings,
    pub runner: Runner<'a>,
    pub search: Search,
    pub enclosure: Enclosure<'a>,
    pub refinement: Refinement,
    tightening: Tightening,
    pub validation: Validation<'a>,
    pub step: StepCheck,
}

impl<'a> Verifier<'a> {
    pub fn new(spaces: &'a [Space<'a>], source: Source<'a>, settings: &'a Settings, context: &Context<'a>) -> Self {
        let (problem, stream) = (spaces[0].problem, |stream| Random::new(settings.seed, stream));
        let requirements = problem.requirements.len();
        let budget = settings.budget(problem.shares());
        // Hundreds of requirements share most of their worst runs.
        let each = 2 + usize::from(context.audits) + 2 * usize::from(context.has_fmus);
        let ledger = Ledger::new(budget, context.spent, 1 + (requirements * each).min((budget / 8).max(10 * each)));
        let mut runner =
            Runner::new(spaces, source, context.host, (ledger, Clock::new(context.deadline)), context.audits);
        runner.alarm = match () {
            // What breaks a requirement in a stage of an endless repetition may not be reachable.
            () if problem.outline.is_stage => Alarm::Nothing,
            () if settings.fail_fast => Alarm::Stop,
            () if context.has_fmus => Alarm::Tell,
            () => Alarm::Nothing,
        };
        runner.instants = context.plots.then(|| Instants::new(problem));
        Self {
            settings,
            runner,
            search: Search::new(spaces.len(), requirements, settings.seed),
            enclosure: Enclosure::new(
                spaces,
                Cover::new(spaces, settings.discrepancy, settings.entry, stream(0)),
                stream(2),
            ),
            refinement: Refinement::default(),
            tightening: Tightening::new(spaces.len()),
            validation: Validation::new(spaces, settings),
            step: StepCheck::new(problem, settings, context.has_fmus),
        }
    }

    /// Whenever a stage changes something, the earlier ones get another turn.
    pub fn verify_safety(&mut self, hints: &[Execution]) -> Result<(), Stop> {
        self.learn(hints)?;
        loop {
            self.falsify()?;
            if self.search.patrol(&mut self.runner)? || self.hunt()? {
                continue;
            }
            self.claim()?;
            if !(self.correct()? || self.refine()? || self.tighten()? || self.explain()? || self.validate()?) {
                return self.check_assumptions();
            }
        }
    }

    /// Tells the host of a stage, and of the runs that a validation and the closing checks are sure to take.
    fn announce(&self, stage: Stage) {
        let Self { runner, validation, enclosure, step, .. } = self;
        let runs = validation.cost(enclosure).saturating_add(step.cost(runner.spaces));
        let is_last = matches!(stage, Stage::Validating | Stage::Closing);
        // Random runs of a part of an endless repetition support no claim, so there is nothing to switch to.
        let needed = if Validation::speaks_for_itself(runner.problem) { validation.cost(enclosure) } else { 0 };
        runner.clock.expect(needed, is_last);
        runner.host.stage(stage);
        runner.host.expect(if is_last { Outlook::About(runs) } else { Outlook::AtLeast(runs) });
    }

    fn learn(&mut self, hints: &[Execution]) -> Result<(), Stop> {
        self.announce(Stage::Learning);
        if self.settings.entry == Entry::Restart {
            self.check_state()?;
        }
        if self.runner.problem.is_joined() {
            (0..self.runner.spaces.len()).for_each(|path| self.runner.gather(path));
        }
        if self.runner.problem.courses.is_some() {
            let at_random = RANDOM_FOR_EDGES.saturating_mul(self.settings.validation_runs(1, 1));
            return self.search.meet_the_guards(&mut self.runner, hints, at_random);
        } else if self.runner.problem.walks.is_some() {
            self.search.try_first(&mut self.runner, hints)?;
            return self.search.tour_the_edges(&mut self.runner);
        }
        let plan = self.enclosure.cover.plan();
        self.runner.source.foresee(plan.iter().flat_map(|plan| plan.first_runs(self.runner.spaces)), When::Soon);
        self.search.try_first(&mut self.runner, hints)?;
        if plan.as_ref().is_some_and(|plan| plan.is_dear()) {
            if_affordable(self.search.look_further(&mut self.runner))?;
        }
        self.enclosure.cover.learn_by(plan, &mut self.runner)
    }

    pub fn check_state(&mut self) -> Result<(), Stop> {
        whole_state::check(&mut self.runner, &mut self.search.random)
    }

    /// The cheap part of the search, which every problem gets. It ends by noting the leads that there are so far.
    fn falsify(&mut self) -> Result<(), Stop> {
        self.announce(Stage::Searching);
        let Self { runner, search, enclosure, refinement, validation, step, .. } = self;
        runner.ledger.hold_back_validation(validation.cost(enclosure).saturating_add(step.cost(runner.spaces)));
        let (hints, probes) = (enclosure.cover.take_hints(runner), std::mem::take(&mut validation.probes));
        search.follow(runner, hints, &probes, &|path, requirement| enclosure.bound(path, requirement))?;

        let (open, stalled) = (search.open(), refinement.stalled(enclosure, runner, &search.open()));
        enclosure.set_roomy(runner.are_margins_wide());
        let is_unexplained = |&(place, lead): &_| leads::is_lead(enclosure, runner, place, lead);
        let signs = std::mem::take(&mut search.signs).into_iter().filter(is_unexplained);
        let beaten = leads::beaten(enclosure, runner, |leaf| validation.has_ever_passed(leaf));
        let signs = signs.chain(beaten.into_iter().map(|place| (place, Lead::Surprise)));
        for (place, lead) in signs.chain(stalled.into_iter().map(|place| (place, Lead::Stall))) {
            leads::note_through(&mut search.hunts, enclosure, runner.spaces, place, lead);
        }
        // A brief hunt costs less than a better fit in many dimensions.
        let is_settled = |space: &Space<'_>| enclosure.is_roomy() && !Tightening::is_cheap(space, enclosure);
        leads::note(&mut search.hunts, enclosure, runner, &open, &is_settled);
        Ok(())
    }

    fn correct(&mut self) -> Result<bool, Stop> {
        let Self { runner, search, enclosure, .. } = self;
        let is_broken = |requirement: usize| search.counterexamples[requirement].is_some();
        enclosure.correct(runner, &|leaves, own| is_broken(own) || leads::cells_matter(&search.hunts, leaves, own))
    }

    /// Follows the next lead, if there is one.
    fn hunt(&mut self) -> Result<bool, Stop> {
        let Self { runner, search, .. } = self;
        let due = search.hunts.due(runner, &search.open());
        let Some(&place) = due.first() else { return Ok(false) };
        runner.host.stage(Stage::Searching);
        runner.host.expect(Outlook::AtMost(runner.ledger.budget.saturating_sub(runner.ledger.simulations)));
        search.hunts.pursue(runner, place, due.len()).map(|()| true)
    }

    /// Makes the claims about whole runs that the finished hunts allow, and that the cells cannot stand in for.
    fn claim(&mut self) -> Result<(), Stop> {
        let Self { runner, search, enclosure, validation, .. } = self;
        let open = search.open();
        for (leaf, &requirement) in
            runner.problem.maximal_paths().into_iter().flat_map(|leaf| open.iter().map(move |own| (leaf, own)))
        {
            let (Some(standing), place) = (search.hunts.standing(leaf, requirement), (leaf, requirement)) else {
                continue;
            };
            let proven =
                search.hunts.leads(leaf, requirement) == [Lead::Discrete] || validation.has_passed(leaf, enclosure);
            let margin = leads::margin_to_claim(enclosure, runner, place, standing, proven);
            // The exit set of a stage comes from the cells alone.
            let has_passed = validation.has_passed(leaf, enclosure) && Validation::speaks_for_itself(runner.problem);
            let is_fitted =
                enclosure.margin(leaf, requirement).is_some() || !runner.problem.needs_whole_runs(requirement);
            match margin.map(|own| own.max(enclosure.bound_along(leaf, requirement))) {
                Some(weaker) if has_passed && is_fitted && !weaker.inside => {
                    enclosure.weaken_margin(runner, place, weaker)
                }
                _ => enclosure.claim_margin(runner, place, margin)?,
            }
            if !leads::trusts_cells(standing) {
                enclosure.envelop_along(runner, leaf)?;
            }
        }
        Ok(())
    }

    fn refine(&mut self) -> Result<bool, Stop> {
        let Self { runner, search, enclosure, refinement, .. } = self;
        let wanted = |leaves: &[usize], requirement| leads::cells_matter(&search.hunts, leaves, requirement);
        if_affordable(refinement.refine(enclosure, runner, &search.open(), &wanted))
    }

    /// After this the cells are as good as they get, so it is time to ask whether their fits predict the runs.
    fn tighten(&mut self) -> Result<bool, Stop> {
        let Self { runner, search, enclosure, tightening, validation, .. } = self;
        if validation.runs(enclosure).is_some() || !tightening.is_due || search.open().is_empty() {
            return Ok(false);
        }
        let open = search.open();
        leads::note(&mut search.hunts, enclosure, runner, &open, &|space| !Tightening::applies_to(space, enclosure));
        // A hunt may bring envelopes, and then there is nothing to tighten.
        if search.hunts.due(runner, &open).is_empty() {
            runner.host.stage(Stage::Refining);
            if_affordable(tightening.tighten(enclosure, runner))?;
            leads::note(&mut search.hunts, enclosure, runner, &open, &|_| true);
        }
        Ok(true)
    }

    /// Makes an attempt at validation. False once every path has passed.
    fn validate(&mut self) -> Result<bool, Stop> {
        if self.validation.runs(&self.enclosure).is_some() || self.search.open().is_empty() {
            return Ok(false);
        }
        self.announce(Stage::Validating);
        let Self { runner, search, enclosure, tightening, validation, .. } = self;
        runner.ledger.release();
        // What the search's extreme runs left behind must not tame the random ones.
        runner.start_afresh();
        let escapes = validation.attempt(runner, enclosure, search.open())?;
        if !escapes.is_empty() {
            let tries = runner.ledger.available() / validation.cost(enclosure).max(1);
            enclosure.absorb(runner, escapes, tries)?;
            tightening.is_due = true;
        }
        Ok(true)
    }

    fn explain(&mut self) -> Result<bool, Stop> {
        self.search.explain(&mut self.runner)
    }

    fn check_assumptions(&mut self) -> Result<(), Stop> {
        self.announce(Stage::Closing);
        self.runner.ledger.close();
        self.step.foresee(&self.runner);
        repeat::audit(&mut self.runner, &self.search.open(), self.validation.last.take())?;
        self.step.run(&mut self.runner, &mut self.enclosure, &self.search.open())?;
        self.search.confirm(&mut self.runner)
    }

    /// After the budget, the memory or the time has run out: searches with what is left, and confirms what was found.
    pub fn last_look(&mut self, stop: &Stop) -> Result<(), Stop> {
        self.runner.end_audits();
        self.runner.take_audits();
        self.runner.ledger.release();
        self.runner.clock.expect(0, false);
        match stop {
            Stop::Budget => self.search.last_look(&mut self.runner)?,
            Stop::Time { .. } => {
                self.runner.host.stage(Stage::Validating);
                self.search.confirm(&mut self.runner)?;
                if_affordable(self.validation.draw_while_there_is_time(&mut self.runner))?;
            }
            _ => {}
        }
        self.search.confirm(&mut self.runner)
    }
}
