//! GraphReach: a tube for each path to each vertex, learned cell by cell.

mod cell;
mod contact;
mod cover;
mod draft;
mod enclosure;
mod envelope;
mod extent;
mod hull;
mod joint;
mod refine;
mod restart;
mod room;
mod sampler;
mod share;
mod tighten;
mod timeline;
mod tube;

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub(crate) use cell::Cell;
pub(crate) use contact::Contact;
pub(crate) use cover::{Cover, Escape};
pub(crate) use draft::{Draft, Sample};
pub(crate) use enclosure::Enclosure;
pub use hull::PathTube;
pub(crate) use refine::Refinement;
pub(crate) use tighten::Tightening;
pub(crate) use timeline::Timeline;
pub(crate) use tube::Tube;

use crate::base::random::Random;
use crate::discrepancy::design::{self, Effort};
use crate::discrepancy::{Discrepancy, Regression};
use crate::problem::{Problem, Space};
use crate::run::{Runner, Stop};
use sampler::{Request, Sampler};
use share::Plan;

/// How a vertex is entered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Entry {
    /// Run from time 0 through every switch. The model carries its own hidden state.
    #[default]
    Replay,
    /// Start from a state in the predecessor's tube, as in the paper. Needs the whole state.
    Restart,
}

/// Asks for the run of a point of a path.
type Requester<'r> = &'r dyn Fn(usize, Vec<f64>) -> Request;

/// Turns drafts into cells.
struct Learner<'a> {
    problem: &'a Problem,
    spaces: &'a [Space<'a>],
    discrepancy: Discrepancy,
    entry: Entry,
    random: Random,
    sampler: Sampler,
    state_tubes: Vec<restart::StateTube>,
}

impl<'a> Learner<'a> {
    pub fn new(spaces: &'a [Space<'a>], discrepancy: Discrepancy, entry: Entry, random: Random) -> Self {
        Self {
            problem: spaces[0].problem,
            spaces,
            discrepancy,
            entry,
            random,
            sampler: Sampler::default(),
            state_tubes: Vec::new(),
        }
    }

    /// The paper's GraphReach: one cell for each path. With a `plan` the paths share their runs, and there are no cells
    /// if that is given up.
    pub fn graph_reach(&mut self, plan: Option<Plan>, runner: &mut Runner<'_>) -> Result<Vec<Cell>, Stop> {
        let whole = |space: &Space<'_>| Draft::new(self.problem, space.path, space.region.clone(), Effort::Whole);
        let mut drafts: Vec<_> = self.spaces.iter().map(whole).collect();
        let Some(plan) = plan else { return self.learn(drafts, runner) };
        if !self.follow(&plan, &mut drafts, runner)? {
            return Ok(Vec::new());
        }
        self.add_guided_corners(&mut drafts, runner, &|path, point| Request::Replay { path, point })?;
        self.fit(drafts, runner)
    }

    /// Simulates each draft, learns its discrepancy, bloats, and measures the tube against the unsafe sets.
    pub fn learn(&mut self, mut drafts: Vec<Draft>, runner: &mut Runner<'_>) -> Result<Vec<Cell>, Stop> {
        self.simulate(&mut drafts, runner, &|path, point| Request::Replay { path, point })?;
        self.fit(drafts, runner)
    }

    fn fit(&mut self, drafts: Vec<Draft>, runner: &mut Runner<'_>) -> Result<Vec<Cell>, Stop> {
        let mut restarted = Vec::new();
        for draft in &drafts {
            restarted.push(match self.entry {
                Entry::Restart if self.problem.paths[draft.path].parent.is_some() => {
                    Some(self.restarted_tube(draft, runner)?.unwrap_or_else(|| self.unbounded(draft)))
                }
                _ => None,
            });
        }
        Ok(drafts.into_par_iter().zip(restarted).map(|(draft, tube)| self.finish(draft, tube)).collect())
    }

    fn finish(&self, draft: Draft, restarted: Option<Tube>) -> Cell {
        let (problem, space) = (self.problem, &self.spaces[draft.path]);
        let regression = Regression::new(&draft.scaled_points());
        let tube =
            restarted.unwrap_or_else(|| Tube::learn(problem, self.discrepancy, &draft, space.times(), &regression));
        let evidence = contact::Evidence { space, draft: &draft, regression: &regression, tube: &tube };
        let mode = &problem.mode_at(&problem.paths[draft.path]).name;
        let contacts = (problem.requirements.iter().zip(&draft.clearances))
            .map(|(requirement, &clearance)| {
                if requirement.applies_in(mode) {
                    evidence.contact(&requirement.unsafe_set, clearance)
                } else {
                    Contact::NONE
                }
            })
            .collect();
        Cell { draft, tube, contacts }
    }

    fn unbounded(&self, draft: &Draft) -> Tube {
        Tube::unbounded(self.problem, &draft.region, self.spaces[draft.path].times())
    }

    /// Gives each draft the runs that it lacks: first a fixed design, then the corners that the
    /// design points to. All drafts share one batch, which keeps every core busy.
    fn simulate(&mut self, drafts: &mut [Draft], runner: &mut Runner<'_>, request: Requester<'_>) -> Result<(), Stop> {
        let first = |draft: &Draft| {
            design::first_points(draft.region.dimension(), &draft.scaled_points(), draft.effort, &mut self.random)
        };
        let zs: Vec<_> = drafts.iter().map(first).collect();
        self.add(drafts, &zs, runner, request)?;
        self.add_guided_corners(drafts, runner, request)
    }

    fn add_guided_corners(
        &mut self,
        drafts: &mut [Draft],
        runner: &mut Runner<'_>,
        request: Requester<'_>,
    ) -> Result<(), Stop> {
        let is_roomy = self.discrepancy == Discrepancy::Affine && runner.are_margins_wide();
        let guided =
            |draft: &Draft| design::guided_corners(&draft.training(&self.spaces[draft.path].times()), is_roomy);
        let zs: Vec<_> = drafts.par_iter().map(guided).collect();
        self.add(drafts, &zs, runner, request)
    }

    fn add(
        &mut self,
        drafts: &mut [Draft],
        zs: &[Vec<Vec<f64>>],
        runner: &mut Runner<'_>,
        request: Requester<'_>,
    ) -> Result<(), Stop> {
        let points: Vec<_> = drafts.iter().zip(zs).map(|(draft, zs)| draft.missing(zs)).collect();
        let requests = drafts
            .iter()
            .zip(&points)
            .flat_map(|(draft, points)| points.iter().map(|point| request(draft.path, point.clone())));
        let mut runs = self.sampler.sample(runner, requests.collect())?.into_iter();
        for (draft, points) in drafts.iter_mut().zip(points) {
            draft.samples.extend(
                points.into_iter().zip(&mut runs).map(|(point, values)| Sample { point, values: Arc::new(values) }),
            );
            draft.put_centre_first();
        }
        Ok(())
    }
}
