//! Climbs for each clause of a requirement whose worst run the margin of another clause hides.

use super::{SURPRISE, local};
use crate::problem::Origin;
use crate::run::{Run, Runner, Stop, height};
use crate::simulate::Execution;

/// At one time, for the clauses that come nearest.
const MOST_CLIMBS: usize = 16;
/// Nothing is climbed from so many of its spreads below the limit.
const FAR: f64 = 1.5;

/// By clause, the height at which its last climb ended.
#[derive(Default)]
pub(super) struct Summits(Vec<f64>);

impl Summits {
    /// From each clause's worst run so far, unless that is no worse than an earlier climb's end.
    pub fn climb(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        self.0.resize(runner.clauses.all.len(), f64::NEG_INFINITY);
        let start = |clause: usize| {
            let own = &runner.clauses.all[clause];
            let (top, spread) = (own.heights.hi, own.heights.width());
            let is_due = -top < FAR * spread && top > self.0[clause] + SURPRISE * spread;
            let is_hidden = || {
                let mut others = runner.clauses.all.iter().filter(|other| other.requirement == own.requirement);
                others.any(|other| other.heights.hi > top) && !runner.witnesses.is_broken(own.requirement)
            };
            Some((-top / spread, clause, own.highest.as_ref().filter(|_| is_due && is_hidden())?.clone(), top))
        };
        let mut starts: Vec<_> = (0..self.0.len()).filter_map(start).collect();
        starts.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, clause, origin, top) in starts.into_iter().take(MOST_CLIMBS) {
            climb(runner, clause, origin, top)?;
            self.0[clause] = runner.clauses.all[clause].heights.hi;
        }
        Ok(())
    }
}

fn climb(runner: &mut Runner<'_>, clause: usize, (path, point): Origin, top: f64) -> Result<(), Stop> {
    let (space, requirement) = (&runner.spaces[path], runner.clauses.all[clause].requirement);
    let apart = runner.clauses.apart.as_ref().filter(|_| !runner.witnesses.is_broken(requirement));
    let Some(alone) = apart.map(|apart| apart.requiring(&[clause])) else { return Ok(()) };
    let of = |_: &Origin, execution: &Execution, run: Run| {
        run.scores_in(&alone, execution).map_or(f64::NEG_INFINITY, |scores| height(&scores, 0))
    };
    let mut measure = |points: &[Vec<f64>]| {
        let heights = runner.run_points(points.iter().map(|point| (path, point.clone())).collect(), of)?;
        Ok((heights, runner.witnesses.is_broken(requirement)))
    };
    local::climb(space, (point, top), 1.0, &mut measure).map(drop)
}
