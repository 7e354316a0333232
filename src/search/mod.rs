//! The search for counterexamples, which also finds each requirement's worst run. It knows nothing of how tubes are built.

mod basins;
mod between;
mod clauses;
mod edges;
mod guards;
mod guide;
mod hunt;
mod influence;
mod inputs;
mod lead;
mod local;
mod peaks;
mod screen;
mod trade;

pub(crate) use basins::{MOST_RUNS as MOST_PROBES, Probe};
pub(crate) use between::{Shorter, at_finer_step, end_at, ending_at, in_a_check, is_models_own};
pub(crate) use guards::Doubt;
pub(crate) use hunt::{Effort, Forecast, Hunts, Standing};
pub use influence::Influence;
pub(crate) use influence::Scatter;
pub(crate) use lead::Lead;

use crate::base::random::Random;
use crate::problem::{Origin, Space, Stepping};
use crate::requirement::Depth;
use crate::run::{Runner, Stop, Witness, if_affordable};
use crate::simulate::{Execution, Trace};
use guards::Patrol;
use influence::Causes;

/// Random executions that are run first, and kept for plots.
const EXAMPLES: usize = 8;
/// Paths that get a local search for each requirement, the worst first.
const SEARCHED_PATHS: usize = 3;
/// A run is a surprise if it beats a local search by this share of the spread of the margins, unless the limit is
/// so many spreads away.
const SURPRISE: f64 = 0.05;
const FAR: f64 = 4.0;

/// An execution, and the moment at which it comes closest to breaking a requirement or breaks it most.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WorstRun {
    /// The execution, up to the end of the visit in which that happens.
    pub execution: Execution,
    /// The time of that moment.
    pub time: f64,
    /// The samples of a counterexample, from the fresh run that confirmed it.
    pub trace: Option<Trace>,
}

pub(crate) struct Search {
    pub random: Random,
    pub hunts: Hunts,
    pub patrol: Patrol,
    /// What the runs have shown on a path about a requirement, until it is taken to be weighed.
    pub signs: Vec<((usize, usize), Lead)>,
    /// By path, then by requirement: the depth at which the last local search ended.
    summits: Vec<Vec<Option<f64>>>,
    /// By requirement, once confirmed.
    pub counterexamples: Vec<Option<(Depth, WorstRun)>>,
    /// By requirement, once measured.
    pub causes: Vec<Option<Causes>>,
    pub examples: Vec<(Execution, Trace)>,
    /// What local searches from the worst runs have taken.
    polishing_runs: usize,
    clauses: clauses::Summits,
    /// Whether the known peaks between samples have been looked at.
    pub has_tried_moments: bool,
    /// Whether the budget has kept some part of the cheap search from being made.
    pub was_cut_short: bool,
}

/// Climbs from a point of some height, with a first `step` as a share of each range, and gives the top.
pub(crate) fn climb(
    space: &Space<'_>,
    start: (Vec<f64>, f64),
    step: f64,
    measure: local::Measure<'_, Stop>,
) -> Result<Vec<f64>, Stop> {
    local::climb(space, start, step, measure).map(|peak| peak.point)
}

impl Search {
    pub fn new(paths: usize, requirements: usize, seed: u64) -> Self {
        Self {
            random: Random::new(seed, 1),
            hunts: Hunts::new(paths, seed),
            patrol: Patrol::default(),
            signs: Vec::new(),
            summits: vec![vec![None; requirements]; paths],
            counterexamples: vec![None; requirements],
            causes: vec![None; requirements],
            examples: Vec::new(),
            polishing_runs: 0,
            clauses: Default::default(),
            has_tried_moments: false,
            was_cut_short: false,
        }
    }

    /// The requirements that have no counterexample.
    pub fn open(&self) -> Vec<usize> {
        (0..self.counterexamples.len()).filter(|&requirement| self.counterexamples[requirement].is_none()).collect()
    }

    /// Runs the hints and a few random executions, and searches through the inputs that vary.
    pub fn try_first(&mut self, runner: &mut Runner<'_>, hints: &[Execution]) -> Result<(), Stop> {
        let spaces = runner.spaces;
        let (mut origins, mut executions) = (Vec::new(), Vec::new());
        for hint in hints {
            let Some(origin) = spaces.iter().find_map(|space| Some((space.path, space.point_of(hint)?))) else {
                continue;
            };
            // A counterexample may end between two samples, so it is also run to its own end.
            let whole = spaces[origin.0].execution(&origin.1);
            let own_end =
                (runner.problem.outline.stepping == Stepping::Any).then(|| whole.clone().until(hint.end_time()));
            for execution in own_end.into_iter().chain([whole]) {
                if !executions.contains(&execution) {
                    executions.push(execution);
                    origins.push(origin.clone());
                }
            }
        }
        runner.run(&executions, |index| Some(&origins[index]), |_, _| ())?;
        let leaves = runner.problem.maximal_paths().into_iter().take(EXAMPLES / 2);
        let mut origins: Vec<_> = leaves
            .flat_map(|leaf| inputs::constants(&spaces[leaf]).into_iter().map(move |point| (leaf, point)))
            .collect();
        let has_series = runner.problem.courses.as_ref().is_some_and(|own| !own.series.is_empty());
        let has_signals = has_series || runner.problem.outline.modes.iter().any(|mode| !mode.varying.is_empty());
        for origin in self.random_points(runner, EXAMPLES) {
            origins.extend((!origins.contains(&origin)).then_some(origin));
        }
        self.examples = runner.run_points(origins, |_, execution, run| (execution.clone(), run.trace))?;
        if has_signals || runner.problem.requirements.iter().any(|own| own.is_temporal) {
            self.hunts.guide = guide::Guide::from_runs(runner.problem, &self.examples);
            inputs::search(runner, &self.hunts.guide, &self.examples, &self.open())?;
            self.examples.drain(..self.examples.len().saturating_sub(EXAMPLES + EXAMPLES / 2));
            self.confirm(runner)?;
        }
        Ok(())
    }

    /// Before tubes that take long to learn: runs along paths from all over the graph, and a climb from the worst.
    pub fn look_further(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        const RUNS: usize = 96;
        let mut leaves = runner.problem.maximal_paths();
        self.random.shuffle(&mut leaves);
        let place = |(index, &leaf): (usize, &usize)| {
            let region = &runner.spaces[leaf].region;
            let end = |_| if self.random.unit() < 0.5 { -1.0 } else { 1.0 };
            match index % 3 {
                0 => (leaf, region.point(&(0..region.dimension()).map(end).collect::<Vec<_>>())),
                _ => (leaf, region.draw(&mut self.random)),
            }
        };
        let origins: Vec<_> = leaves.iter().cycle().take(RUNS.min(4 * leaves.len())).enumerate().map(place).collect();
        runner.scores_at(&origins)?;
        for requirement in self.open() {
            if let Some(worst) = runner.witnesses.worst(requirement).filter(|worst| !worst.depth.inside).cloned() {
                local::polish(runner, (worst.path, worst.point), worst.estimate, requirement, 1.0)?;
            }
        }
        Ok(())
    }

    /// Where paths are joined, in the place of the learner's hints.
    pub fn tour_the_edges(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let open = self.open();
        edges::search(runner, &mut self.random, &open)
    }

    /// The first search of a guarded graph. While an edge has not been taken, so many runs are made `at_random`.
    pub fn meet_the_guards(
        &mut self,
        runner: &mut Runner<'_>,
        hints: &[Execution],
        at_random: usize,
    ) -> Result<(), Stop> {
        guards::try_corners(runner, &mut self.random)?;
        self.try_first(runner, hints)?;
        let open = self.open();
        Patrol::begin(runner, &mut self.random, &open, at_random).map(|patrol| self.patrol = patrol)
    }

    /// Seeks an edge that no run has taken, or searches behind one that has newly been. Gives whether there was one.
    pub fn patrol(&mut self, runner: &mut Runner<'_>) -> Result<bool, Stop> {
        let open = self.open();
        self.patrol.go_on(runner, (&mut self.hunts, &mut self.random), &open)
    }

    fn random_points(&mut self, runner: &Runner<'_>, count: usize) -> Vec<Origin> {
        let paths = runner.problem.maximal_paths().into_iter().cycle().take(count);
        paths.map(|path| (path, runner.spaces[path].region.draw(&mut self.random))).collect()
    }

    pub fn try_at_random(&mut self, runner: &mut Runner<'_>, count: usize) -> Result<(), Stop> {
        runner.run_points(self.random_points(runner, count), |_, _, _| ()).map(drop)
    }

    /// Tries the learner's `hints` and the validation runs that stand out, searches on from the worst runs, and confirms
    /// what breaks a requirement. `bound` says how deep the runs of a path may reach, for a requirement.
    pub fn follow(
        &mut self,
        runner: &mut Runner<'_>,
        hints: Vec<Origin>,
        probes: &[Vec<Probe>],
        bound: &dyn Fn(usize, usize) -> Depth,
    ) -> Result<(), Stop> {
        let is_done = |step: Result<(), Stop>| if_affordable(step.map(|()| true));
        let mut is_whole = is_done(runner.scores_at(&hints).map(drop))?;
        is_whole &= is_done(basins::search(runner, probes, &self.open(), &self.hunts, &mut self.signs))?;
        is_whole &= is_done(self.polish_witnesses(runner, bound))?;
        is_whole &= is_done(self.climb_clauses(runner))?;
        self.has_tried_moments =
            self.has_tried_moments
                || is_done(self.open().into_iter().try_for_each(|open| {
                    between::try_moments(runner, open).and_then(|()| peaks::try_all(runner, open))
                }))?;
        self.was_cut_short |= !(is_whole && self.has_tried_moments);
        self.confirm(runner)
    }

    pub fn climb_clauses(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        self.clauses.climb(runner)
    }

    /// Measures what moves each margin, as far as the budget allows. Gives whether that took any runs.
    pub fn explain(&mut self, runner: &mut Runner<'_>) -> Result<bool, Stop> {
        let before = runner.ledger.simulations;
        for (requirement, causes) in self.causes.iter_mut().enumerate() {
            let has_moved = |worst: &Witness| {
                let spread = runner.witnesses.spreads[worst.path][requirement].width();
                causes.as_ref().is_some_and(|causes| worst.depth.distance > causes.depth + SURPRISE * spread.max(0.0))
            };
            if causes.is_none() || runner.witnesses.worst(requirement).is_some_and(has_moved) {
                *causes = if_affordable(Causes::measure(runner, requirement).map(Some))?.or(causes.take());
            }
        }
        Ok(runner.ledger.simulations > before)
    }

    /// Spends what is left of a budget that has run out: on hunts, and the last few runs at random.
    pub fn last_look(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        self.explain(runner)?;
        let (spaces, open) = (runner.spaces, self.open());
        for (done, &requirement) in open.iter().enumerate() {
            let worst = runner.witnesses.worst(requirement).map_or(0, |worst| worst.path);
            let leads_there = |&leaf: &usize| spaces[leaf].lineage.contains(&worst);
            if let Some(leaf) = runner.problem.maximal_paths().into_iter().find(leads_there) {
                self.hunts.exhaust(runner, (leaf, requirement), open.len() - done)?;
            }
        }
        while runner.ledger.available() > 0 && self.open().iter().any(|&open| !runner.witnesses.is_broken(open)) {
            self.try_at_random(runner, runner.ledger.available().min(256))?;
        }
        Ok(())
    }

    /// Searches on from each worst run that has not been searched from.
    fn polish_witnesses(&mut self, runner: &mut Runner<'_>, bound: &dyn Fn(usize, usize) -> Depth) -> Result<(), Stop> {
        for requirement in self.open() {
            let mut witnesses: Vec<_> = runner.witnesses.all(requirement).cloned().collect();
            witnesses.sort_by(|a, b| b.depth.distance.total_cmp(&a.depth.distance));
            for (rank, witness) in
                witnesses.iter().take(SEARCHED_PATHS).enumerate().filter(|(_, witness)| !witness.polished)
            {
                let worst = runner.witnesses.worst(requirement).map_or(Depth::NEVER, |worst| worst.depth);
                let bound = bound(witness.path, requirement);
                let spread = runner.witnesses.spreads[witness.path][requirement].width();
                let summit = self.summits[witness.path][requirement].filter(|_| witness.estimate + FAR * spread >= 0.0);
                if summit.is_some_and(|summit| witness.estimate > summit + SURPRISE * spread) {
                    self.signs.push(((witness.path, requirement), Lead::Surprise));
                }
                let is_first = self.summits[witness.path][requirement].is_none();
                // Later searches must leave most of the budget to refinement.
                let share = if local::is_far(witness.estimate, spread) { 8 } else { 3 };
                let affordable = is_first || rank == 0 && share * self.polishing_runs < runner.ledger.simulations;
                if affordable
                    && (rank == 0 || (bound > worst && !worst.inside && !local::is_far(witness.estimate, spread)))
                {
                    let before = runner.ledger.simulations;
                    let step = if is_first { 1.0 } else { 0.1 };
                    let local::Peak { point, is_in_a_cell, .. } = local::polish(
                        runner,
                        (witness.path, witness.point.clone()),
                        witness.estimate,
                        requirement,
                        step,
                    )?;
                    if is_in_a_cell && witness.estimate + FAR * spread >= 0.0 {
                        self.signs.push(((witness.path, requirement), Lead::Plateau));
                    }
                    if bound.inside {
                        between::zoom_in_time(runner, (witness.path, point), requirement)?;
                    }
                    self.polishing_runs += runner.ledger.simulations - before;
                    if let Some(polished) = &mut runner.witnesses.by_path[witness.path][requirement] {
                        (polished.polished, self.summits[witness.path][requirement]) = (true, Some(polished.estimate));
                    }
                }
            }
        }
        Ok(())
    }

    /// Simplifies and confirms the worst counterexample to each requirement that is newly broken, and closes that.
    pub fn confirm(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let mut wanted = Vec::new();
        for requirement in self.open() {
            if let Some(witness) = runner.witnesses.worst(requirement).filter(|worst| worst.depth.inside).cloned() {
                wanted.push((requirement, inputs::simplified(runner, &witness, requirement)?));
            }
        }
        runner.confirm(wanted)?;
        self.close_confirmed(runner);
        Ok(())
    }

    pub fn close_confirmed(&mut self, runner: &Runner<'_>) {
        for (closed, confirmed) in self.counterexamples.iter_mut().zip(&runner.confirmed) {
            if let (None, Some(own)) = (&closed, confirmed) {
                let run =
                    WorstRun { execution: own.execution.clone(), time: own.time(), trace: Some(own.trace.clone()) };
                *closed = Some((own.score.depth, run));
            }
        }
    }
}
