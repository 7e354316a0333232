//! The whole search of a verification, and its checks between samples, without any tubes.
//!
//! It is for executions that are thought to be safe, and stops at the first that is not.

use super::Settings;
use super::spots::{Spot, Spots};
use crate::problem::{Confinement, Problem, Space};
use crate::requirement::Depth;
use crate::run::{Alarm, Ledger, Runner, Stop, if_affordable};
use crate::search::{self, Doubt, Forecast, Search, Shorter};
use crate::simulate::Execution;

/// The edges that no run takes may have so many runs, beside those at random.
const FOR_EDGES: usize = 1_200;

pub(crate) struct Siege<'s> {
    /// One that is in one box: that of the runner, perhaps with fewer requirements.
    pub problem: &'s Problem,
    pub confinement: Option<Confinement<'s>>,
    pub forecast: Forecast<'s>,
    pub settings: &'s Settings,
    pub at_random: usize,
    pub most_runs: usize,
}

/// All points are as they were run.
#[derive(Default)]
pub(crate) struct Findings {
    /// The worst run for each requirement.
    pub worst: Vec<Vec<f64>>,
    /// Each with the requirement that it breaks, if only between two samples.
    pub breaking: Vec<(usize, Vec<f64>)>,
    /// Those executions, as fresh runs have confirmed them.
    pub counterexamples: Vec<(usize, Execution)>,
    /// Points that break one in a check between the samples.
    pub straying: Vec<(usize, Vec<f64>)>,
    /// By requirement, what the search may have missed. Empty unless it came to its end.
    pub shortfalls: Vec<f64>,
    /// An edge that no run has ever taken, although one came too near to rule it out.
    pub near_edge: Option<usize>,
}

impl Siege<'_> {
    /// The runs are booked with the `outer` runner.
    pub fn lay(&self, outer: &mut Runner<'_>) -> Result<Findings, Stop> {
        let spaces: Vec<_> = Space::all(self.problem).into_iter().map(|own| own.confined(self.confinement)).collect();
        let spent = outer.ledger.simulations;
        let ledger = Ledger::new(spent + self.most_runs.min(outer.ledger.available()), spent, 1);
        let mut runner = outer.beside(&spaces, ledger);
        runner.alarm = Alarm::Stop;
        let mut findings = Findings::default();
        let known: Vec<_> = (0..outer.census.edges.len()).filter(|&edge| outer.census.is_taken(edge)).collect();
        let ended = self.search(&mut runner, &known, &mut findings);
        let real = |point: &[f64]| spaces[0].real(point).into_owned();
        for (own, worst) in
            (0..self.problem.requirements.len()).filter_map(|own| Some((own, runner.witnesses.worst(own)?)))
        {
            findings.worst.push(real(&worst.point));
            findings.breaking.extend(worst.depth.inside.then(|| (own, real(&worst.point))));
        }
        let confirmed =
            runner.confirmed.iter().enumerate().filter_map(|(own, run)| Some((own, run.as_ref()?.execution.clone())));
        findings.counterexamples = confirmed.collect();
        outer.take_over(runner.into_account());
        match ended {
            Ok(()) | Err(Stop::FailFast | Stop::Budget) => Ok(findings),
            Err(stop) => Err(stop),
        }
    }

    /// Other runs have taken the `known` edges.
    fn search(&self, runner: &mut Runner<'_>, known: &[usize], findings: &mut Findings) -> Result<(), Stop> {
        let requirements = self.problem.requirements.len();
        let mut search =
            Search::new(runner.spaces.len(), requirements, self.settings.seed ^ runner.ledger.simulations as u64);
        if self.problem.courses.is_some() {
            search.meet_the_guards(runner, &[], self.at_random)?;
        } else {
            search.try_first(runner, &[])?;
            search.tour_the_edges(runner)?;
        }
        search.follow(runner, Vec::new(), &[], &|_, _| Depth::NEVER)?;
        self.patrol(runner, &mut search)?;
        let spots = Spots::new(self.settings, true);
        runner.ledger.hold_back_validation(spots.cost(runner.spaces));
        let mut shortfalls = Vec::new();
        for own in 0..requirements {
            shortfalls.push(
                search
                    .hunts
                    .settle(runner, own, (requirements - own, self.at_random), self.forecast)?
                    .ok_or(Stop::Budget)?,
            );
        }
        search.climb_clauses(runner)?;
        runner.ledger.release();
        self.patrol(runner, &mut search)?;
        search.patrol.reopen(known);
        while search.patrol(runner)? {}
        match search.patrol.doubt(runner, known) {
            Some((edge, Doubt::Near(_))) => findings.near_edge = Some(edge),
            Some((_, Doubt::Unsearched)) => return Err(Stop::Budget),
            None if search.was_cut_short => return Err(Stop::Budget),
            None => {}
        }
        findings.straying = check_step(runner, spots)?;
        findings.shortfalls = shortfalls;
        Ok(())
    }

    /// An edge that is taken just outside the executions is always near, and would be sought for as long as there are runs.
    fn patrol(&self, runner: &mut Runner<'_>, search: &mut Search) -> Result<(), Stop> {
        let budget = runner.ledger.budget;
        loop {
            runner.ledger.budget = budget.min(runner.ledger.simulations + 2 * self.at_random + FOR_EDGES);
            let brief = if_affordable(search.patrol(runner).map(Some));
            runner.ledger.budget = budget;
            if !brief?.map_or_else(|| search.patrol(runner), Ok)? {
                return Ok(());
            }
        }
    }
}

/// The worst runs at shorter steps, and the spot checks. Gives those that break a requirement.
fn check_step(runner: &mut Runner<'_>, spots: Spots) -> Result<Vec<(usize, Vec<f64>)>, Stop> {
    let (problem, space) = (runner.problem, &runner.spaces[runner.spaces.len() - 1]);
    let mut wanted = spots.of(space, &mut vec![false; runner.spaces.len()]);
    wanted.extend(Spots::at_guards(space, &runner.census));
    for worst in (0..problem.requirements.len()).filter_map(|own| runner.witnesses.worst(own)) {
        let steps = [Shorter::Half, Shorter::Check].into_iter().filter_map(|shorter| shorter.step(problem));
        wanted.extend(
            steps.map(|step| ((space.path, worst.point.clone()), Execution { step, ..space.execution(&worst.point) })),
        );
    }
    let (mut straying, mut busiest) = (Vec::new(), None::<(_, Vec<f64>)>);
    let mut look = |wanted: Vec<Spot>| {
        let (origins, executions): (Vec<_>, Vec<_>) = wanted.into_iter().unzip();
        let runs = runner.run(&executions, |_| None, |_, run| (run.scores, run.trace.remarks.events));
        for (origin, (scores, events)) in origins.into_iter().zip(runs.map_err(search::in_a_check)?) {
            let broken = scores.iter().filter(|own| own.depth.inside);
            straying.extend(broken.map(|own| (own.requirement, space.real(&origin.1).into_owned())));
            if events.len() > busiest.as_ref().map_or(0, |(_, known)| known.len()) {
                busiest = Some((origin, events));
            }
        }
        Ok::<_, Stop>(busiest.take())
    };
    if let Some((origin, events)) = look(wanted)? {
        look(Spots::at_events(space, &origin, &events))?;
    }
    Ok(straying)
}
