//! Runs simulations within the budget, and notes what they show.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use super::audit::{Audit, Summary};
use super::batch::Cut;
use super::known::Known;
use super::margins::Margins;
use super::triggers::Triggers;
use super::worst::Witnesses;
use super::{
    Alarm, Census, Clauses, Clock, Confirmed, Extremes, FailedRun, Host, Instants, Ledger, Run, Score, Scores, Source,
    Stop, batch,
};
use crate::problem::{Origin, Problem, Space};
use crate::simulate::{Complaint, Execution, Failure, Simulator, Trace};

pub(crate) struct Runner<'a> {
    pub problem: &'a Problem,
    pub spaces: &'a [Space<'a>],
    pub host: &'a dyn Host,
    pub ledger: Ledger,
    pub clock: Clock,
    pub witnesses: Witnesses,
    pub margins: Margins,
    pub triggers: Triggers<'a>,
    pub census: Census,
    pub clauses: Clauses,
    /// What plots need, if there will be any: the runs over time, and for each requirement the worst one in full.
    pub instants: Option<Instants>,
    pub worst_runs: Vec<Option<(Execution, Trace)>>,
    /// The first run in which the model logged an error by the horizon.
    pub logged_error: Option<FailedRun>,
    pub alarm: Alarm,
    /// Whether runs are still wanted once every requirement is broken.
    pub goes_on_when_broken: bool,
    /// By requirement, the last counterexample that was run afresh.
    pub confirmed: Vec<Option<Confirmed>>,
    pub source: Source<'a>,
    pub(super) audit: Audit,
    known: Known,
    /// By path, from when they are asked for: the runs along it, and their extremes in its last vertex.
    gathered: Vec<Option<Mutex<(usize, Extremes)>>>,
}

impl<'a> Runner<'a> {
    /// If it `audits`, some runs are noted to be checked against fresh ones.
    pub fn new(
        spaces: &'a [Space<'a>],
        source: Source<'a>,
        host: &'a dyn Host,
        (ledger, clock): (Ledger, Clock),
        audits: bool,
    ) -> Self {
        let problem = spaces[0].problem;
        let witnesses = Witnesses::new(spaces.len(), problem.requirements.len());
        let audit = Audit { selection: audits.then(Default::default), pending: Vec::new() };
        Self {
            problem,
            spaces,
            host,
            ledger,
            clock,
            witnesses,
            margins: Margins::new(spaces),
            triggers: Triggers::new(problem),
            census: Census::new(problem),
            clauses: Clauses::new(problem),
            instants: None,
            worst_runs: vec![None; problem.requirements.len()],
            logged_error: None,
            alarm: Alarm::Nothing,
            goes_on_when_broken: false,
            confirmed: vec![None; problem.requirements.len()],
            source,
            audit,
            known: Known::default(),
            gathered: spaces.iter().map(|_| None).collect(),
        }
    }

    /// Notes the extremes of a path's runs from now on.
    pub fn gather(&mut self, path: usize) {
        let blank = || Mutex::new((0, Extremes::new(self.problem.columns(), self.spaces[path].times().len())));
        self.gathered[path].get_or_insert_with(blank);
    }

    /// How many runs have been noted, whether or not they got to the last vertex by the horizon.
    pub fn gathered(&mut self, path: usize) -> usize {
        self.gathered[path].as_mut().map_or(0, |own| own.get_mut().unwrap_or_else(PoisonError::into_inner).0)
    }

    pub fn extremes(&mut self, path: usize) -> Option<Extremes> {
        self.gathered[path].as_mut().map(|own| own.get_mut().unwrap_or_else(PoisonError::into_inner).1.clone())
    }

    fn add_extremes(&self, &(path, ref point): &Origin, execution: &Execution, run: &Run) {
        let is_in_time =
            execution.course.is_some() || execution.end_time() <= self.problem.outline.horizon + 1e-6 * execution.step;
        let (space, visits) = (&self.spaces[path], execution.visits.len());
        let unreached = space.lineage.iter().copied().skip(visits).filter(|_| !self.problem.is_joined());
        let mut entries = execution.entries();
        for (index, path) in space.paths_of(execution).chain(unreached).enumerate().filter(|_| is_in_time) {
            let (entered, Some(gathered)) = (entries.next(), &self.gathered[path]) else { continue };
            let (count, extremes) = &mut *gathered.lock().unwrap_or_else(PoisonError::into_inner);
            *count += 1;
            if let Some((entry, visit)) = entered {
                extremes.entries = extremes.entries.hull(entry.into());
                extremes.dwells = extremes.dwells.hull(visit.dwell.into());
                let is_whole = visit.dwell >= self.problem.paths[path].stay - 1e-6 * execution.step;
                let length =
                    if is_whole { run.visits[index].len() } else { (visit.dwell / execution.step + 1e-6) as usize + 1 };
                extremes.add(point, length, |column| run.column(index, column));
            }
        }
    }

    /// Whether loose tubes will do for the requirements that no run has broken. They never do for a stage of an endless
    /// repetition, which must return into its own set.
    pub fn are_margins_wide(&self) -> bool {
        const WIDE: f64 = 0.5;
        let Witnesses { spreads, .. } = &self.witnesses;
        let is_wide = |own: usize| {
            self.witnesses
                .worst(own)
                .is_none_or(|worst| worst.depth.margin() > WIDE * spreads[worst.path][own].width().max(0.0))
        };
        let mut open = (0..self.problem.requirements.len()).filter(|&own| !self.witnesses.is_broken(own)).peekable();
        !self.problem.outline.is_stage && open.peek().is_some() && open.all(is_wide)
    }

    /// What earlier runs left behind in the model is gone after this.
    pub fn start_afresh(&self) {
        self.source.usual.start_afresh();
    }

    /// The runs that are still to be made afresh.
    pub fn take_audits(&mut self) -> Vec<(Execution, Summary)> {
        self.ledger.owed = 0;
        std::mem::take(&mut self.audit.pending)
    }

    /// Notes no more runs for audits. Gives whether it did so far.
    pub fn end_audits(&mut self) -> bool {
        self.audit.selection.take().is_some()
    }

    /// Simulates the executions of points, up to the horizon.
    pub fn run_points<T: Send>(
        &mut self,
        origins: Vec<Origin>,
        keep: impl Fn(&Origin, &Execution, Run) -> T + Sync,
    ) -> Result<Vec<T>, Stop> {
        let executions: Vec<_> = origins.iter().map(|(path, point)| self.spaces[*path].execution(point)).collect();
        self.run(
            &executions,
            |index| Some(&origins[index]),
            |index, mut run| keep(&origins[index], run.taken.take().as_ref().unwrap_or(&executions[index]), run),
        )
    }

    /// The scores of a point that has lately been run.
    pub fn remembered(&self, (path, point): &Origin) -> Option<Scores> {
        self.known.get(&self.spaces[*path], &self.spaces[*path].execution(point))
    }

    /// The scores of points. Only those that have not been run are simulated.
    pub fn scores_at(&mut self, origins: &[Origin]) -> Result<Vec<Scores>, Stop> {
        let (mut new, mut places) = (Vec::new(), HashMap::new());
        let look_up = |origin: &Origin| {
            let execution = self.spaces[origin.0].execution(&origin.1);
            self.known.get(&self.spaces[origin.0], &execution).ok_or_else(|| {
                *places.entry((self.spaces[origin.0].family(), execution.key())).or_insert_with(|| {
                    new.push(origin.clone());
                    new.len() - 1
                })
            })
        };
        let found: Vec<_> = origins.iter().map(look_up).collect();
        let made = if new.is_empty() { Vec::new() } else { self.run_points(new, |_, _, run| run.scores)? };
        Ok(found.into_iter().map(|found| found.unwrap_or_else(|place| made[place].clone())).collect())
    }

    /// Simulates a batch. Each execution that has an `origin` may become a witness.
    pub fn run<'o, T: Send>(
        &mut self,
        executions: &[Execution],
        origin: impl Fn(usize) -> Option<&'o Origin> + Sync,
        keep: impl Fn(usize, Run) -> T + Sync,
    ) -> Result<Vec<T>, Stop> {
        let (kept, failure) = self.run_until_failure(executions, origin, keep)?;
        match failure {
            Some(failure) => Err(Stop::failed(&executions[kept.len()], failure)),
            None => Ok(kept),
        }
    }

    /// The same, but a failure comes with the results before it.
    pub fn run_until_failure<'o, T: Send>(
        &mut self,
        executions: &[Execution],
        origin: impl Fn(usize) -> Option<&'o Origin> + Sync,
        keep: impl Fn(usize, Run) -> T + Sync,
    ) -> Result<(Vec<T>, Option<Failure>), Stop> {
        let mut selection = self.audit.selection.clone();
        let mut takes = |index| selection.as_mut().is_some_and(|selection| selection.takes(origin(index), self.spaces));
        let audited: Vec<_> = (0..executions.len()).map(&mut takes).collect();
        if executions.len() + audited.iter().filter(|&&is_audited| is_audited).count() > self.ledger.available() {
            return Err(Stop::Budget);
        }
        self.audit.selection = selection;
        let (problem, host) = (self.problem, self.host);
        let worst: Vec<_> = (0..problem.requirements.len()).map(|own| self.witnesses.rank(own)).collect();
        let (lanes, clock) = (host.lanes(), &self.clock);
        let is_late = || clock.is_short(lanes);
        let (results, cut) = batch::simulate(self.source.usual, executions, (lanes, clock), is_late, |index, trace| {
            host.simulated();
            let run = Run::new(problem, &executions[index], trace?)?;
            let (execution, mut trace, mut heights) = (run.execution(&executions[index]), None, Vec::new());
            if let Some(origin @ &(path, _)) = origin(index) {
                self.add_extremes(origin, execution, &run);
                heights = self.clauses.heights(execution, &run);
                self.triggers.note(problem, execution, &run.trace);
                if let Some(instants) = &self.instants {
                    instants.add(&self.spaces[path], execution, &run.trace);
                    let rank = |own: &Score| Some((own.depth, Reverse(own.path(&self.spaces[path]))));
                    trace = run.scores.iter().any(|own| rank(own) > worst[own.requirement]).then(|| run.trace.clone());
                }
            }
            let summary = audited[index].then(|| Summary::of(&run.trace, problem.outline.variables.len()));
            let complaint = run.trace.remarks.complaint.clone();
            Ok((run.taken.clone(), (run.scores.clone(), heights), summary, trace, complaint, keep(index, run)))
        });
        let spent = self.ledger.simulations;
        let made = results.iter().zip(executions).map(|((taken, ..), asked)| taken.as_ref().unwrap_or(asked));
        self.ledger.book(made, matches!(cut, Some(Cut::Failed(_))));
        let mut kept = Vec::with_capacity(results.len());
        for (index, (taken, (scores, heights), summary, trace, complaint, value)) in results.into_iter().enumerate() {
            let execution = taken.as_ref().unwrap_or(&executions[index]);
            self.audit.pending.extend(summary.map(|summary| (execution.clone(), summary)));
            self.hear(execution, complaint);
            self.census.note(origin(index).map(|(_, point)| &point[..]), execution, &scores);
            if let Some(origin) = origin(index) {
                self.known.note(&self.spaces[origin.0], &executions[index], &scores);
                for score in scores.iter() {
                    if score.depth.inside {
                        self.witnesses.broken_at[score.requirement].get_or_insert(spent + index + 1);
                    }
                    let before = trace.as_ref().map(|trace| (trace, self.witnesses.rank(score.requirement)));
                    self.witnesses.record(self.spaces, origin, execution, score);
                    if let Some((trace, _)) = before.filter(|(_, rank)| *rank != self.witnesses.rank(score.requirement))
                    {
                        self.worst_runs[score.requirement] = Some((execution.clone(), trace.clone()));
                    }
                }
                self.clauses.note(origin, &heights);
                self.margins.record(&self.spaces[origin.0], origin, execution, &scores);
            }
            kept.push(value);
        }
        self.ledger.owed = self.audit.pending.len();
        self.tell_worst();
        self.raise_alarm()?;
        match cut {
            None if self.must_grow() => Err(Stop::Outgrown),
            None => Ok((kept, None)),
            Some(Cut::Failed(failure)) => Ok((kept, Some(failure))),
            Some(Cut::Time) => Err(Stop::Time { done: kept.len() }),
        }
    }

    /// Whether a larger box is needed, and can be had.
    fn must_grow(&self) -> bool {
        let is_open = || {
            self.goes_on_when_broken || (0..self.problem.requirements.len()).any(|own| !self.witnesses.is_broken(own))
        };
        self.problem
            .courses
            .as_ref()
            .is_some_and(|own| !own.is_final && own.outgrown(&self.census.needs).is_some() && is_open())
    }

    /// Counts the runs of `work` as drawn at random.
    pub fn drawing<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.census.is_drawing = true;
        let result = work(self);
        self.census.is_drawing = false;
        result
    }

    /// The execution of a point up to the end of its visit to a path's last vertex: of several, the worst for a requirement.
    pub fn execution_to(&mut self, (path, point): &Origin, requirement: usize) -> Result<Execution, Stop> {
        if self.problem.courses.is_none() {
            return Ok(self.spaces[*path].execution_to_here(point));
        }
        let to_worst = |_: &Origin, execution: &Execution, run: Run| {
            let own = run.scores.of(requirement).filter(|score| score.vertex == *path);
            let worst = own.max_by(|a, b| a.ceiling.total_cmp(&b.ceiling));
            execution.clone().ending_in(worst.map_or(0, |score| score.visit), None)
        };
        Ok(self.run_points(vec![(*path, point.clone())], to_worst)?.remove(0))
    }

    fn tell_worst(&self) {
        for requirement in 0..self.problem.requirements.len() {
            let Some(worst) = self.witnesses.worst(requirement).filter(|worst| worst.depth.is_finite()) else {
                continue;
            };
            let (margin, spread) = (worst.depth.margin(), self.witnesses.spreads[worst.path][requirement].width());
            self.host.found(requirement, margin, margin / spread.max(f64::MIN_POSITIVE));
        }
    }

    /// Simulates executions with nothing left over from earlier ones. May draw on the reserve.
    pub fn run_all_fresh<T: Send>(
        &mut self,
        executions: &[Execution],
        keep: impl Fn(usize, Run) -> T + Sync,
    ) -> Result<Vec<T>, Stop> {
        self.run_fresh_on(self.source.usual, executions, keep)
    }

    pub(super) fn run_fresh_on<T: Send>(
        &mut self,
        simulator: &dyn Simulator,
        executions: &[Execution],
        keep: impl Fn(usize, Run) -> T + Sync,
    ) -> Result<Vec<T>, Stop> {
        if self.ledger.simulations + executions.len() > self.ledger.budget {
            return Err(Stop::Budget);
        }
        let fresh = |execution: &Execution| simulator.simulate_fresh(execution);
        let (lanes, clock) = (self.host.lanes(), &self.clock);
        let (results, cut) = batch::simulate(
            &fresh,
            executions,
            (lanes, clock),
            || clock.is_up(),
            |index, trace| {
                self.host.simulated();
                let run = Run::new(self.problem, &executions[index], trace?)?;
                Ok((run.execution(&executions[index]).clone(), run.trace.remarks.complaint.clone(), keep(index, run)))
            },
        );
        self.ledger.book(results.iter().map(|own| &own.0), matches!(cut, Some(Cut::Failed(_))));
        match cut {
            None => {}
            Some(Cut::Failed(failure)) => return Err(Stop::failed(&executions[results.len()], failure)),
            Some(Cut::Time) => return Err(Stop::Time { done: 0 }),
        }
        let hear = |(execution, complaint, kept)| {
            self.hear(&execution, complaint);
            kept
        };
        Ok(results.into_iter().map(hear).collect())
    }

    fn hear(&mut self, execution: &Execution, complaint: Option<Complaint>) {
        let horizon = self.problem.outline.horizon;
        if let Some(Complaint { time, line }) = complaint.filter(|complaint| complaint.time <= horizon) {
            let failed = || *FailedRun::boxed(&execution.clone().until(horizon), Failure::new(line).at(time));
            self.logged_error.get_or_insert_with(failed);
        }
    }
}
