//! Runs simulations within the budget, and notes what they show.

use super::audit::{Audit, Summary};
use super::worst::Witnesses;
use super::{FailedRun, Ledger, Run, Stop, batch};
use crate::problem::{Origin, Problem, Space};
use crate::simulate::{Complaint, Execution, Failure, Simulator};

/// Follows a verification, and says how many cores it may take.
pub(crate) trait Host: Sync {
    fn lanes(&self) -> usize {
        rayon::current_num_threads()
    }

    /// A new stage begins, of about this many simulations if that is known.
    fn stage(&self, _name: &'static str, _simulations: Option<usize>) {}

    fn simulated(&self) {}
}

impl Host for () {}

pub(crate) struct Runner<'a> {
    pub problem: &'a Problem,
    pub spaces: &'a [Space<'a>],
    pub host: &'a dyn Host,
    pub ledger: Ledger,
    pub witnesses: Witnesses,
    /// The first run in which the model logged an error by the horizon.
    pub logged_error: Option<FailedRun>,
    simulator: &'a dyn Simulator,
    audit: Audit,
}

impl<'a> Runner<'a> {
    /// If it `audits`, some runs are noted to be checked against fresh ones.
    pub fn new(
        spaces: &'a [Space<'a>],
        simulator: &'a dyn Simulator,
        host: &'a dyn Host,
        ledger: Ledger,
        audits: bool,
    ) -> Self {
        let problem = spaces[0].problem;
        let witnesses = Witnesses::new(spaces.len(), problem.requirements.len());
        let audit = Audit { selection: audits.then(Default::default), pending: Vec::new() };
        Self { problem, spaces, host, ledger, witnesses, logged_error: None, simulator, audit }
    }

    /// What earlier runs left behind in the model is gone after this.
    pub fn start_afresh(&self) {
        self.simulator.start_afresh();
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
            |index, run| keep(&origins[index], &executions[index], run),
        )
    }

    /// Simulates a batch. Each execution that has an `origin` may become a witness.
    pub fn run<'o, T: Send>(
        &mut self,
        executions: &[Execution],
        origin: impl Fn(usize) -> Option<&'o Origin>,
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
        origin: impl Fn(usize) -> Option<&'o Origin>,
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
        let (results, failure) = batch::simulate(self.simulator, executions, host.lanes(), |index, trace| {
            host.simulated();
            let run = Run::new(problem, &executions[index], trace?)?;
            let summary = audited[index].then(|| Summary::of(&run.trace, problem.outline.variables.len()));
            Ok((run.scores.clone(), summary, run.trace.remarks.complaint.clone(), keep(index, run)))
        });
        self.ledger.simulations += results.len() + usize::from(failure.is_some());
        self.ledger.steps += executions[..results.len()].iter().map(Execution::steps).sum::<usize>();
        let mut kept = Vec::with_capacity(results.len());
        for (index, (scores, summary, complaint, value)) in results.into_iter().enumerate() {
            self.audit.pending.extend(summary.map(|summary| (executions[index].clone(), summary)));
            self.hear(&executions[index], complaint);
            if let Some(origin) = origin(index) {
                scores.iter().for_each(|score| self.witnesses.record(self.spaces, origin, &executions[index], score));
            }
            kept.push(value);
        }
        self.ledger.owed = self.audit.pending.len();
        Ok((kept, failure))
    }

    /// Simulates one execution with nothing left over from earlier ones. May draw on the reserve.
    pub fn run_fresh(&mut self, execution: &Execution) -> Result<Run, Stop> {
        Ok(self.run_all_fresh(std::slice::from_ref(execution), |run| run)?.remove(0))
    }

    /// The same for several.
    pub fn run_all_fresh<T: Send>(
        &mut self,
        executions: &[Execution],
        keep: impl Fn(Run) -> T + Sync,
    ) -> Result<Vec<T>, Stop> {
        if self.ledger.simulations + executions.len() > self.ledger.budget {
            return Err(Stop::Budget);
        }
        let fresh = |execution: &Execution| self.simulator.simulate_fresh(execution);
        let (results, failure) = batch::simulate(&fresh, executions, self.host.lanes(), |index, trace| {
            let run = Run::new(self.problem, &executions[index], trace?)?;
            Ok((run.trace.remarks.complaint.clone(), keep(run)))
        });
        self.ledger.simulations += results.len() + usize::from(failure.is_some());
        self.ledger.steps += executions[..results.len()].iter().map(Execution::steps).sum::<usize>();
        if let Some(failure) = failure {
            return Err(Stop::failed(&executions[results.len()], failure));
        }
        let hear = |((complaint, kept), execution)| {
            self.hear(execution, complaint);
            kept
        };
        Ok(results.into_iter().zip(executions).map(hear).collect())
    }

    fn hear(&mut self, execution: &Execution, complaint: Option<Complaint>) {
        let horizon = self.problem.outline.horizon;
        if let Some(Complaint { time, line }) = complaint.filter(|complaint| complaint.time <= horizon) {
            let failed = || *FailedRun::boxed(&execution.clone().until(horizon), Failure::new(line).at(time));
            self.logged_error.get_or_insert_with(failed);
        }
    }
}
