//! The global search, which follows the leads on each maximal path until the worst margin is known well enough.

mod cma;
mod discrete;
mod evolution;
mod field;
mod goal;
mod lines;
mod novelty;
mod seek;
mod settle;
mod survey;

use serde::{Deserialize, Serialize};

use super::between;
use super::guide::Guide;
use super::lead::Lead;
use crate::base::random::Random;
use crate::base::{HUGE, Interval};
use crate::problem::{Space, Stepping};
use crate::requirement::Depth;
use crate::run::{Runner, Stop};
use field::{Archive, End, Field};
use goal::Goal;
pub(super) use seek::Seeking;
pub(crate) use settle::Forecast;
use survey::Survey;

/// The share of the budget that hunts leave for failed attempts at validation.
const KEPT_BACK: f64 = 0.1;

/// How hard the search tried on a requirement.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Effort {
    /// Why a global search was made; empty if none was.
    pub leads: Vec<Lead>,
    pub runs: usize,
    /// Its searches from independent starts, and those that ended as high as the worst run.
    pub restarts: usize,
    pub agreeing: usize,
    /// How much of the margin it may still have missed.
    pub shortfall: f64,
    /// The count of simulations, probes and all, at the first that broke it.
    #[serde(default)]
    pub broken_at: Option<usize>,
}

/// Where the hunt for a requirement on a path stands.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Standing {
    /// The runs that are still owed before anything may be called safe.
    pub owed: usize,
    /// Whether most of its restarts agree on the worst run, so that the cells may decide.
    pub is_agreed: bool,
    /// How deep any run may reach: the worst, and what the search may fall short by.
    pub bound: Depth,
    /// Whether it is only the time between samples that brings the bound into the unsafe set.
    pub needs_finer_step: bool,
    /// How many times the budget would bring it out, if any would.
    pub factor_to_clear: Option<usize>,
}

#[derive(Default)]
struct Pursuit {
    goal: Goal,
    /// The depth of the worst visit when it was last taken up.
    adopted: Option<f64>,
    /// The ceiling that a search at a finer step found, and the best height at that time.
    finer: Option<(f64, f64)>,
    standing: Option<Standing>,
    /// How many runs the path's hunts had made by then.
    runs: usize,
}

pub(crate) struct Hunts {
    seed: u64,
    pub(super) guide: Guide,
    /// By path. Only the maximal ones are hunted.
    paths: Vec<Option<(Archive, Random, Vec<Pursuit>)>>,
}

/// The worst visit along a path, as a point of that path.
fn worst_along(runner: &Runner<'_>, space: &Space<'_>, requirement: usize) -> Option<(Vec<f64>, Depth)> {
    let witnesses = space.lineage.iter().filter_map(|&path| runner.witnesses.by_path[path][requirement].as_ref());
    let worst = witnesses.reduce(|worst, other| if other.depth > worst.depth { other } else { worst })?;
    Some((space.continuing(&worst.point), worst.depth))
}

impl Hunts {
    pub fn new(paths: usize, seed: u64) -> Self {
        Self { seed, guide: Guide::default(), paths: (0..paths).map(|_| None).collect() }
    }

    pub fn has_discrete_axes(space: &Space<'_>) -> bool {
        !discrete::axes(&space.region).is_empty()
    }

    fn open(&mut self, space: &Space<'_>) -> &mut (Archive, Random, Vec<Pursuit>) {
        self.paths[space.path].get_or_insert_with(|| {
            let pursuits = space.problem.requirements.iter().map(|_| Pursuit::default()).collect();
            (Archive::default(), Random::new(self.seed, 1 << 62 | space.path as u64), pursuits)
        })
    }

    /// Notes a lead on a maximal path.
    pub fn note(&mut self, space: &Space<'_>, requirement: usize, lead: Lead) {
        let Pursuit { goal, standing, .. } = &mut self.open(space).2[requirement];
        if lead.add_to(&mut goal.leads) {
            *standing = None;
        }
    }

    fn pursuit(&self, path: usize, requirement: usize) -> Option<&Pursuit> {
        self.paths[path].as_ref().map(|(.., pursuits)| &pursuits[requirement]).filter(|own| !own.goal.leads.is_empty())
    }

    pub fn leads(&self, path: usize, requirement: usize) -> &[Lead] {
        self.pursuit(path, requirement).map_or(&[], |pursuit| &pursuit.goal.leads)
    }

    /// `None` if there is no lead, or it has not been followed yet.
    pub fn standing(&self, path: usize, requirement: usize) -> Option<Standing> {
        self.pursuit(path, requirement)?.standing
    }

    /// The hunts that have a new lead, or a new worst run to go on from, or that owe runs which others may have made since.
    pub fn due(&self, runner: &Runner<'_>, open: &[usize]) -> Vec<(usize, usize)> {
        let all = (0..self.paths.len()).flat_map(|path| open.iter().map(move |&requirement| (path, requirement)));
        let is_due = |&(path, requirement): &(usize, usize)| {
            let worst = || worst_along(runner, &runner.spaces[path], requirement).map(|(_, depth)| depth.distance);
            let runs = self.paths[path].as_ref().map_or(0, |(archive, ..)| archive.runs.len());
            self.pursuit(path, requirement).is_some_and(|own| {
                own.standing.is_none_or(|standing| standing.owed > 0 && own.runs < runs) || own.adopted != worst()
            })
        };
        all.filter(is_due).collect()
    }

    /// Follows a lead with one of so many equal `shares` of the budget.
    pub fn pursue(
        &mut self,
        runner: &mut Runner<'_>,
        (path, requirement): (usize, usize),
        shares: usize,
    ) -> Result<(), Stop> {
        let space = &runner.spaces[path];
        space.lineage.iter().for_each(|&path| runner.gather(path));
        let guide = &self.guide.clone();
        let (archive, random, pursuits) = self.open(space);
        let available = runner.ledger.available() as f64;
        let allowed = (available - (KEPT_BACK * runner.ledger.budget as f64).min(available / 2.0)) / shares as f64;
        let mut field = Field { runner, guide, space, requirement, archive, random, allowed };
        pursuits[requirement].search(&mut field, false)?;
        pursuits[requirement].conclude(&mut field)
    }

    /// Spends one of so many `shares` of what is left, whether or not there is a lead.
    pub fn exhaust(
        &mut self,
        runner: &mut Runner<'_>,
        (path, requirement): (usize, usize),
        shares: usize,
    ) -> Result<(), Stop> {
        let (space, allowed) = (&runner.spaces[path], runner.ledger.available() as f64 / shares as f64);
        let guide = &self.guide.clone();
        let (archive, random, pursuits) = self.open(space);
        pursuits[requirement].search(&mut Field { runner, guide, space, requirement, archive, random, allowed }, true)
    }

    /// Over all paths; the restarts are those on the path of the worst run.
    pub fn effort(&self, requirement: usize) -> Effort {
        let (mut effort, mut highest) = (Effort::default(), f64::NEG_INFINITY);
        for (archive, _, pursuits) in self.paths.iter().flatten() {
            let goal = &pursuits[requirement].goal;
            if goal.leads.is_empty() {
                continue;
            }
            let survey = Survey::of(archive, requirement);
            for lead in &goal.leads {
                lead.add_to(&mut effort.leads);
            }
            effort.runs += survey.runs;
            if survey.best > highest {
                (effort.restarts, effort.agreeing) = (goal.ascents.len(), goal.agreeing(&survey));
                (effort.shortfall, highest) = (goal.final_shortfall(&survey), survey.best);
            }
        }
        effort
    }
}

impl Pursuit {
    fn search(&mut self, field: &mut Field<'_, '_>, to_the_end: bool) -> Result<(), Stop> {
        match self.take_turns(field, to_the_end) {
            Err(End::Stop(stop)) => Err(stop),
            Ok(()) | Err(End::Over) => Ok(()),
        }
    }

    fn take_turns(&mut self, field: &mut Field<'_, '_>, to_the_end: bool) -> Result<(), End> {
        let (region, size, at_first) = (&field.space.region, field.space.region.size(), field.allowed);
        let margins =
            field.runner.margins.on(field.space.path).iter().filter_map(|own| own.1.get(field.requirement).copied());
        self.goal.range = Interval::around(margins.filter(|margin| margin.abs() < HUGE)).width().max(0.0);
        let start = match field.edge() {
            Some(edge) => field.runner.census.edges[edge].nearest.clone().map(|(point, _)| point),
            None => worst_along(field.runner, field.space, field.requirement).map(|(point, _)| point),
        };
        if let Some(point) = start.or_else(|| field.edge().map(|_| region.centre())) {
            field.heights(&[region.scaled(&point)])?;
        }
        loop {
            let (survey, before) = (Survey::of(field.archive, field.requirement), field.runner.ledger.simulations);
            if field.dimension() == 0 || !(to_the_end || self.goal.wants_more(&survey, size)) {
                return Ok(());
            }
            let withheld = self.goal.left_if_brief(&survey).map_or(0.0, |left| (field.allowed - left as f64).max(0.0));
            // The random runs that are owed must not be crowded out, as long as they can be had.
            let owed = self.goal.owed_at_random(&survey) as f64;
            let kept =
                if owed < 0.75 * at_first && 1.01 * owed < field.allowed && !to_the_end { 1.01 * owed } else { 0.0 };
            let withheld = if to_the_end { 0.0 } else { withheld };
            field.allowed -= kept + withheld;
            let turn = self.goal.take_turn(field, &survey);
            field.allowed = field.allowed.max(0.0) + kept + withheld;
            let turn = turn.or_else(|end| {
                let survey = Survey::of(field.archive, field.requirement);
                // If the margin no longer looks wide, the hunt goes on in full.
                let is_paused = matches!(end, End::Over) && withheld > 0.0;
                let is_last = matches!(end, End::Over) && (!is_paused || self.goal.left_if_brief(&survey).is_some());
                self.goal.is_spent |= is_paused;
                field.explore(if is_last { self.goal.owed_at_random(&survey) } else { 0 }, &goal::weights(field))?;
                if is_paused && !field.is_reached() { Ok(()) } else { Err(end) }
            });
            self.goal.runs += field.runner.ledger.simulations - before;
            turn?;
        }
    }

    /// Works out the standing. Where a run may peak between two samples, a finer step shows by how much.
    fn conclude(&mut self, field: &mut Field<'_, '_>) -> Result<(), Stop> {
        let (space, requirement) = (field.space, field.requirement);
        let (survey, size) = (Survey::of(field.archive, requirement), space.region.size());
        if survey.best >= 0.0
            && let Err(End::Stop(stop)) = field.look_between_samples()
        {
            return Err(stop);
        }
        let is_exhausted = survey.runs >= size;
        let shortfall = if is_exhausted { 0.0 } else { self.goal.final_shortfall(&survey) };
        let ceiling_of = |seen: &field::Seen| seen.heights[requirement].ceiling;
        let highest = field.archive.runs.iter().max_by(|a, b| ceiling_of(a).total_cmp(&ceiling_of(b)));
        let is_sampled_fully = space.problem.outline.stepping == (Stepping::Whole { parts: 1 });
        let mut ceiling = highest.filter(|_| !is_sampled_fully).map_or(survey.best, ceiling_of);

        let hides = ceiling + shortfall >= 0.0 && (survey.best + shortfall < 0.0 || ceiling - survey.best > shortfall);
        if hides
            && !field.runner.witnesses.is_broken(requirement)
            && self.finer.is_none_or(|(_, best)| best < survey.best)
        {
            let starts = highest
                .map(|seen| &seen.z)
                .into_iter()
                .chain([&field.best().0])
                .map(|z| space.region.point(z))
                .collect();
            let found = between::at_finer_step(field.runner, (space.path, requirement), starts, None);
            self.finer = crate::run::if_affordable(found.map(Some))?.map(|found| (found, survey.best));
        }
        if let Some((finer, _)) = self.finer {
            ceiling = finer.max(survey.best);
        }
        let worst = worst_along(field.runner, space, requirement).map(|(_, depth)| depth);
        self.runs = field.archive.runs.len();
        self.adopted = worst.map(|worst| worst.distance);
        let worst = worst.unwrap_or(Depth::NEVER);
        let distance = worst.distance.max(ceiling) + shortfall;
        let bound = if distance > worst.distance { Depth { distance, inside: distance >= 0.0 } } else { worst };
        self.standing = Some(Standing {
            owed: self.goal.owed(&survey, size),
            is_agreed: !space.problem.needs_whole_runs(requirement)
                && (is_exhausted || self.goal.is_convinced(&survey)),
            bound,
            needs_finer_step: hides && bound.inside,
            factor_to_clear: self.goal.factor_to_clear(&survey),
        });
        Ok(())
    }
}
