//! Runs simulations within the budget, and remembers the worst that each requirement has seen.

use super::audit::{Audit, Summary};
use super::run::{Run, Score};
use super::{FailedRun, VerifyError, batch};
use crate::base::{Interval, limits};
use crate::problem::{Problem, Space};
use crate::reach::{Request, Sampler};
use crate::requirement::Depth;
use crate::simulate::{Complaint, Execution, Failure, Simulator};

/// Why simulating stops.
pub(crate) enum Stop {
    /// The next batch would pass the budget.
    Budget,
    /// The runs kept for learning would take too much memory.
    Memory,
    Failed(Box<FailedRun>),
    Refused(VerifyError),
}

impl Stop {
    pub fn failed(execution: &Execution, failure: Failure) -> Self {
        Self::Failed(FailedRun::boxed(execution, failure))
    }

    pub fn not_repeatable(execution: &Execution, what: &str) -> Self {
        let failure = Failure::new(format!(
            "the model does not repeat itself: {what}. Fix its random seeds, and whatever it keeps from one run to the next"
        ));
        Self::Failed(Box::new(FailedRun { execution: execution.clone(), failure, is_mismatch: true }))
    }
}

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

/// The path of an execution, and its point in that path's box.
pub(crate) type Origin = (usize, Vec<f64>);

/// The worst visit seen so far to the last vertex of a path.
#[derive(Clone)]
pub(super) struct Witness {
    pub depth: Depth,
    pub estimate: f64,
    pub path: usize,
    pub point: Vec<f64>,
    /// Ends with that visit, or at the horizon.
    pub execution: Execution,
    /// The worst moment, in time since entering the vertex.
    pub stay: f64,
    /// Whether a local search has already ended here.
    pub polished: bool,
}

pub(crate) struct Runner<'a> {
    pub problem: &'a Problem,
    pub spaces: &'a [Space<'a>],
    pub host: &'a dyn Host,
    pub(super) simulator: &'a dyn Simulator,
    pub simulations: usize,
    pub steps: usize,
    pub budget: usize,
    /// Simulations that are held back for later stages.
    pub reserve: usize,
    kept_values: usize,
    pub(super) audit: Audit,
    /// The first run in which the model logged an error by the horizon.
    pub logged_error: Option<FailedRun>,
    /// By path, then by requirement: the worst visit, and the range of the depths of whole visits.
    pub(super) witnesses: Vec<Vec<Option<Witness>>>,
    pub(super) spreads: Vec<Vec<Interval>>,
}

impl<'a> Runner<'a> {
    pub fn new(spaces: &'a [Space<'a>], simulator: &'a dyn Simulator, host: &'a dyn Host, budget: usize) -> Self {
        let problem = spaces[0].problem;
        let witnesses = vec![vec![None; problem.requirements.len()]; spaces.len()];
        let spreads = vec![vec![Interval::EMPTY; problem.requirements.len()]; spaces.len()];
        Self {
            problem,
            spaces,
            host,
            simulator,
            simulations: 0,
            steps: 0,
            budget,
            reserve: 0,
            kept_values: 0,
            audit: Audit::default(),
            logged_error: None,
            witnesses,
            spreads,
        }
    }

    pub fn available(&self) -> usize {
        self.budget.saturating_sub(self.simulations).saturating_sub(self.reserve + self.audit.pending.len())
    }

    /// The worst visit on any path.
    pub(super) fn worst(&self, requirement: usize) -> Option<&Witness> {
        let witnesses = self.witnesses.iter().filter_map(|witnesses| witnesses[requirement].as_ref());
        witnesses.reduce(|worst, witness| if witness.depth > worst.depth { witness } else { worst })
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

    fn run_until_failure<'o, T: Send>(
        &mut self,
        executions: &[Execution],
        origin: impl Fn(usize) -> Option<&'o Origin>,
        keep: impl Fn(usize, Run) -> T + Sync,
    ) -> Result<(Vec<T>, Option<Failure>), Stop> {
        let mut selection = self.audit.selection.clone();
        let mut takes = |index| selection.as_mut().is_some_and(|selection| selection.takes(origin(index), self.spaces));
        let audited: Vec<_> = (0..executions.len()).map(&mut takes).collect();
        if executions.len() + audited.iter().filter(|&&is_audited| is_audited).count() > self.available() {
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
        self.simulations += results.len() + usize::from(failure.is_some());
        self.steps += executions[..results.len()].iter().map(Execution::steps).sum::<usize>();
        let mut kept = Vec::with_capacity(results.len());
        for (index, (scores, summary, complaint, value)) in results.into_iter().enumerate() {
            self.audit.pending.extend(summary.map(|summary| (executions[index].clone(), summary)));
            self.hear(&executions[index], complaint);
            if let Some(origin) = origin(index) {
                scores.iter().for_each(|score| self.record(origin, &executions[index], score));
            }
            kept.push(value);
        }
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
        if self.simulations + executions.len() > self.budget {
            return Err(Stop::Budget);
        }
        let fresh = |execution: &Execution| self.simulator.simulate_fresh(execution);
        let (results, failure) = batch::simulate(&fresh, executions, self.host.lanes(), |index, trace| {
            let run = Run::new(self.problem, &executions[index], trace?)?;
            Ok((run.trace.remarks.complaint.clone(), keep(run)))
        });
        self.simulations += results.len() + usize::from(failure.is_some());
        self.steps += executions[..results.len()].iter().map(Execution::steps).sum::<usize>();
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

    fn record(&mut self, (path, point): &Origin, execution: &Execution, score: &Score) {
        let path = self.spaces[*path].lineage[score.visit];
        if execution.visits[score.visit].dwell == self.problem.paths[path].stay && score.depth.distance.is_finite() {
            let spread = &mut self.spreads[path][score.requirement];
            *spread = spread.hull(Interval::point(score.depth.distance));
        }
        let slot = &mut self.witnesses[path][score.requirement];
        if score.depth > slot.as_ref().map_or(Depth::NEVER, |witness| witness.depth) {
            let mut execution = execution.clone().until(self.problem.outline.horizon);
            execution.visits.truncate(score.visit + 1);
            let point = point[..self.spaces[path].region.axes.len()].to_vec();
            *slot = Some(Witness {
                depth: score.depth,
                estimate: score.estimate,
                path,
                point,
                execution,
                stay: score.stay,
                polished: false,
            });
        }
    }

    /// Stands in for a learning run that may have failed only after the horizon, where the model owes nothing:
    /// the run up to the horizon, which must succeed, holding its last values from there on.
    fn run_up_to_horizon(
        &mut self,
        execution: &Execution,
        origin: Option<&Origin>,
        samples: usize,
    ) -> Result<Vec<f64>, Stop> {
        let cut = execution.clone().until(self.problem.outline.horizon);
        Ok(self.run(&[cut], |_| origin, |_, run| last_visit(&run, execution.visits.len(), samples))?.remove(0))
    }
}

/// The columns of the last of `visits`, each filled up to `samples` with its last value.
fn last_visit(run: &Run, visits: usize, samples: usize) -> Vec<f64> {
    let mut values = Vec::with_capacity(run.trace.variables() * samples);
    for column in 0..run.trace.variables() {
        if run.visits.len() == visits {
            let own = run.column(visits - 1, column);
            values.extend_from_slice(&own[..own.len().min(samples)]);
        }
        values.resize((column + 1) * samples, run.trace.variable(column)[run.trace.samples() - 1]);
    }
    values
}

impl Sampler for Runner<'_> {
    type Stop = Stop;

    fn sample(&mut self, requests: Vec<Request>) -> Result<Vec<Vec<f64>>, Stop> {
        let (problem, spaces) = (self.problem, self.spaces);
        let (mut executions, mut origins, mut lengths) = (Vec::new(), Vec::new(), Vec::new());
        for request in requests {
            let (path, execution, origin) = match request {
                Request::Replay { path, point } => (path, spaces[path].full_execution(&point), Some((path, point))),
                Request::Restart { path, execution } => (path, execution, None),
            };
            lengths.push(crate::simulate::steps(problem.paths[path].stay, execution.step).max(1) + 1);
            executions.push(execution);
            origins.push(origin);
        }
        let values = lengths.iter().sum::<usize>() * problem.columns();
        if self.kept_values + values > limits::LEARNING_VALUES {
            return Err(Stop::Memory);
        }
        let mut runs = Vec::with_capacity(executions.len());
        while runs.len() < executions.len() {
            let done = runs.len();
            let (rest, lengths) = (&executions[done..], &lengths[done..]);
            let keep = |index: usize, run: Run| last_visit(&run, rest[index].visits.len(), lengths[index]);
            let (more, failure) = self.run_until_failure(rest, |index| origins[done + index].as_ref(), keep)?;
            let failed = more.len();
            runs.extend(more);
            if let Some(mut failure) = failure {
                let (execution, horizon) = (&rest[failed], problem.outline.horizon);
                // An FMU that runs only for certain lengths of time refuses such a run as it starts.
                let time = failure.time.filter(|&time| time > execution.start_time);
                if time.unwrap_or(execution.end_time()) > horizon
                    && execution.start_time <= horizon
                    && !failure.is_about_licence()
                {
                    // A crash or a hang has no time. It is put down to the stretch past the horizon only if it repeats.
                    if time.is_none()
                        && self.run_until_failure(&rest[failed..=failed], |_| None, |_, _| ())?.1.is_none()
                    {
                        return Err(Stop::failed(execution, failure));
                    }
                    runs.push(self.run_up_to_horizon(execution, origins[done + failed].as_ref(), lengths[failed])?);
                    continue;
                }
                if origins[done + failed].is_none() {
                    failure.message += " (the run restarted from a state in a tube, which need not be reachable; replay entry avoids that)";
                }
                return Err(Stop::failed(execution, failure));
            }
        }
        self.kept_values += values;
        Ok(runs)
    }
}
