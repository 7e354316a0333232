//! VerifySafety: falsify, refine, validate, and give the verdict.

mod audit;
mod basins;
mod batch;
mod checks;
mod conclude;
mod endless;
mod outcome;
mod refine;
mod run;
mod runner;
mod search;
mod settings;
mod tighten;
mod validate;
mod whole_state;

pub(crate) use endless::{Induction, StateSets};
pub use outcome::{FailedRun, Finding, Guarantee, Influence, Margin, Outcome, Verdict, VerifyError, WorstRun};
pub(crate) use run::Run;
pub(crate) use runner::Host;
pub use settings::Settings;

use crate::base::random::Random;
use crate::problem::{Problem, Space};
use crate::reach::{Cell, Entry, Learner, PathTube};
use crate::requirement::Depth;
use crate::simulate::{Execution, Simulator, Trace};
use runner::{Runner, Stop};
use validate::Validation;

/// Random executions that are run first, and kept for plots.
const EXAMPLES: usize = 8;
/// How often a tube is widened for a worst run that it does not hold, before that is left in doubt.
const MOST_CORRECTIONS: usize = 12;

/// Decides whether any execution of `problem` breaks one of its requirements.
///
/// Simulations run on the current rayon thread pool. The same problem and settings give the same
/// outcome on any number of threads.
///
/// # Errors
/// If a setting is out of range, or [`Entry::Restart`] is chosen without the model's whole state.
/// A simulation that fails is not an `Err` but [`Verdict::Error`].
pub fn verify(problem: &Problem, simulator: &impl Simulator, settings: &Settings) -> Result<Outcome, VerifyError> {
    verify_with(problem, simulator, settings, &Context::default())
}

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

pub(crate) fn verify_with(
    problem: &Problem,
    simulator: &dyn Simulator,
    settings: &Settings,
    context: &Context<'_>,
) -> Result<Outcome, VerifyError> {
    for (name, value) in [("risk", settings.risk), ("confidence", settings.confidence)] {
        if !Settings::is_probability(value) {
            return Err(VerifyError::Probability(name));
        }
    }
    let outcome = match &problem.outline.repetition {
        Some(repetition) => endless::verify(problem, repetition, simulator, settings, context),
        None => run_verifier(problem, simulator, settings, context, |verifier| verifier.verify_safety(context.hints)),
    };
    Ok(outcome?.doubting_the_unmeasured(problem))
}

/// Lets a new verifier do `work`, and concludes from whatever that establishes.
fn run_verifier(
    problem: &Problem,
    simulator: &dyn Simulator,
    settings: &Settings,
    context: &Context<'_>,
    work: impl FnOnce(&mut Verifier<'_>) -> Result<(), Stop>,
) -> Result<Outcome, VerifyError> {
    let (spaces, maximal_paths, requirements) =
        (Space::all(problem), problem.maximal_paths(), problem.requirements.len());
    let mut runner = Runner::new(&spaces, simulator, context.host, settings.budget(maximal_paths.len()));
    runner.simulations = context.spent;
    runner.audit.selection = context.audits.then(Default::default);
    let mut verifier = Verifier {
        settings,
        runner,
        learner: Learner::new(&spaces, settings.discrepancy, settings.entry, Random::new(settings.seed, 0)),
        random: Random::new(settings.seed, 1),
        cells: Vec::new(),
        validation: Validation::new(maximal_paths),
        counterexamples: vec![None; requirements],
        influences: vec![vec![None; requirements]; spaces.len()],
        doubts: vec![None; requirements],
        examples: Vec::new(),
        warnings: Vec::new(),
        refinements: 0,
        search_runs: 0,
        closing_runs: if context.audits { 4 } else { 2 },
        tightening_runs: vec![0; spaces.len()],
    };
    let stop = match work(&mut verifier) {
        Err(stop @ (Stop::Budget | Stop::Memory)) => Some(verifier.last_look(&stop).err().unwrap_or(stop)),
        other => other.err(),
    };
    verifier.conclude(stop)
}

struct Verifier<'a> {
    settings: &'a Settings,
    runner: Runner<'a>,
    learner: Learner<'a>,
    random: Random,
    /// Together, each path's cells cover its box.
    cells: Vec<Cell>,
    validation: Validation,
    /// By requirement, once confirmed.
    counterexamples: Vec<Option<(Depth, WorstRun)>>,
    /// By path, then by requirement.
    influences: Vec<Vec<Option<Vec<Influence>>>>,
    /// By requirement: a reason not to call it safe, whatever the tubes say.
    doubts: Vec<Option<String>>,
    examples: Vec<(Execution, Trace)>,
    warnings: Vec<String>,
    refinements: usize,
    search_runs: usize,
    /// What the closing checks take for each requirement.
    closing_runs: usize,
    /// By path.
    tightening_runs: Vec<usize>,
}

/// Work that can be skipped is skipped when the budget does not cover it.
fn if_affordable<T: Default>(result: Result<T, Stop>) -> Result<T, Stop> {
    match result {
        Err(Stop::Budget) => Ok(T::default()),
        other => other,
    }
}

impl Verifier<'_> {
    /// The paper's VerifySafety, between a search for counterexamples and validation.
    fn verify_safety(&mut self, hints: &[Execution]) -> Result<(), Stop> {
        self.hold_back(0);
        self.runner.host.stage("learning", None);
        if self.settings.entry == Entry::Restart {
            whole_state::check(&mut self.runner, &mut self.random)?;
        }
        self.try_first(hints)?;
        self.cells = self.learner.graph_reach(&mut self.runner)?;
        let (mut corrections, mut is_tightened) = (0, false);
        loop {
            self.hold_back_validation();
            if_affordable(self.try_suspects())?;
            if_affordable(self.search_other_basins())?;
            if_affordable(self.polish_witnesses())?;
            self.confirm_counterexamples()?;
            let contradictions: Vec<_> = self.contradictions().into_iter().map(|(_, escape)| escape).collect();
            if !contradictions.is_empty() && corrections < MOST_CORRECTIONS {
                corrections += 1;
                if_affordable(self.absorb(contradictions))?;
                continue;
            }
            if self.open_requirements().is_empty() {
                break;
            }
            if if_affordable(self.refine())? {
                continue;
            }
            if self.validation.runs().is_some() {
                break;
            }
            if !std::mem::replace(&mut is_tightened, true) {
                if_affordable(self.tighten())?;
                continue;
            }
            self.audit()?;
            self.hold_back(0);
            // What the search's extreme runs left behind must not tame the random ones.
            self.runner.simulator.start_afresh();
            let escapes = self.validate()?;
            if !escapes.is_empty() {
                self.absorb(escapes)?;
                is_tightened = false;
            }
        }
        self.runner.reserve = 0;
        self.close_audit()?;
        self.check_repeatability()?;
        self.check_step()
    }

    /// Runs the hints, and a few random executions.
    fn try_first(&mut self, hints: &[Execution]) -> Result<(), Stop> {
        let spaces = self.runner.spaces;
        for hint in hints {
            let Some(origin) = spaces.iter().find_map(|space| Some((space.path, space.point_of(hint)?))) else {
                continue;
            };
            // A counterexample may end between two samples, so it is also run to its own end.
            let whole = spaces[origin.0].execution(&origin.1);
            let own_end = (self.runner.problem.outline.stepping == crate::problem::Stepping::Any)
                .then(|| whole.clone().until(hint.end_time()));
            self.runner.run(&own_end.into_iter().chain([whole]).collect::<Vec<_>>(), |_| Some(&origin), |_, _| ())?;
        }
        let origins = self.random_points(EXAMPLES);
        self.examples = self.runner.run_points(origins, |_, execution, run| (execution.clone(), run.trace))?;
        Ok(())
    }

    fn random_points(&mut self, count: usize) -> Vec<runner::Origin> {
        let paths = self.runner.problem.maximal_paths().into_iter().cycle().take(count);
        paths.map(|path| (path, self.runner.spaces[path].region.draw(&mut self.random))).collect()
    }

    /// Spends what is left of a budget that has run out on random executions, and confirms what they find.
    fn last_look(&mut self, stop: &Stop) -> Result<(), Stop> {
        self.runner.audit = Default::default();
        self.hold_back(0);
        while matches!(stop, Stop::Budget)
            && self.runner.available() > 0
            && self.open_requirements().iter().any(|&open| !self.is_broken(open))
        {
            let origins = self.random_points(self.runner.available().min(256));
            self.runner.run_points(origins, |_, _, _| ())?;
        }
        self.confirm_counterexamples()
    }

    /// Keeps `simulations` of the budget for later, and a few more for the closing checks.
    fn hold_back(&mut self, simulations: usize) {
        self.runner.reserve = simulations + 1 + self.closing_runs * self.counterexamples.len();
    }

    /// Keeps enough for validation and a failed attempt, if the budget allows for it at all.
    fn hold_back_validation(&mut self) {
        self.hold_back(0);
        let (cost, available) = (self.validation.cost(self.runner.spaces, self.settings), self.runner.available());
        if cost <= available {
            self.hold_back(cost + (cost / 4).min((available - cost) / 2));
        }
    }

    /// The requirements that have no counterexample.
    fn open_requirements(&self) -> Vec<usize> {
        (0..self.counterexamples.len()).filter(|&requirement| self.counterexamples[requirement].is_none()).collect()
    }

    fn cells_of(&self, path: usize) -> impl Iterator<Item = &Cell> + Clone {
        self.cells.iter().filter(move |cell| cell.draft.path == path)
    }

    fn tubes(&self) -> Vec<PathTube> {
        let spaces = if self.cells.is_empty() { &[] } else { self.runner.spaces };
        spaces.iter().map(|space| PathTube::of(space, self.cells_of(space.path))).collect()
    }
}
