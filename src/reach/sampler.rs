//! Runs for the learner, which all have the same samples in their last vertex.

use crate::base::limits;
use crate::problem::Origin;
use crate::run::{Run, Runner, Stop};
use crate::simulate::Execution;

/// A run that learning needs.
pub(crate) enum Request {
    /// The full execution of a point of a path.
    Replay { path: usize, point: Vec<f64> },
    /// The same, which also serves these shorter paths.
    Shared { origin: Origin, earlier: Vec<usize> },
    /// One visit from a state that need not be reachable, and so is no counterexample.
    Restart { path: usize, execution: Execution },
}

/// For some visits of a run, their values column after column.
type Visits = Vec<Vec<f64>>;

#[derive(Default)]
pub(super) struct Sampler {
    kept_values: usize,
}

impl Sampler {
    /// For each request, the values of its last visit at the path's sample times.
    pub fn sample(&mut self, runner: &mut Runner<'_>, requests: Vec<Request>) -> Result<Vec<Vec<f64>>, Stop> {
        Ok(self.sample_visits(runner, requests)?.into_iter().filter_map(|mut visits| visits.pop()).collect())
    }

    /// The same, after those of the earlier visits that it serves.
    pub fn sample_visits(&mut self, runner: &mut Runner<'_>, requests: Vec<Request>) -> Result<Vec<Visits>, Stop> {
        let (problem, spaces) = (runner.problem, runner.spaces);
        let (mut executions, mut origins, mut lengths) = (Vec::new(), Vec::new(), Vec::new());
        for request in requests {
            let replay = |(path, point): Origin| (path, spaces[path].full_execution(&point), Some((path, point)));
            let ((path, execution, origin), earlier) = match request {
                Request::Replay { path, point } => (replay((path, point)), Vec::new()),
                Request::Shared { origin, earlier } => (replay(origin), earlier),
                Request::Restart { path, execution } => ((path, execution, None), Vec::new()),
            };
            let length = |path: usize| crate::simulate::steps(problem.paths[path].stay, execution.step).max(1) + 1;
            let earlier = earlier.into_iter().map(|path| (spaces[path].lineage.len() - 1, length(path)));
            lengths.push(earlier.chain([(execution.visits.len() - 1, length(path))]).collect::<Vec<_>>());
            executions.push(execution);
            origins.push(origin);
        }
        let values = lengths.iter().flatten().map(|(_, length)| length).sum::<usize>() * problem.columns();
        if self.kept_values + values > limits::LEARNING_VALUES {
            return Err(Stop::Memory);
        }
        let mut runs = Vec::with_capacity(executions.len());
        while runs.len() < executions.len() {
            let done = runs.len();
            let (rest, lengths) = (&executions[done..], &lengths[done..]);
            let keep = |index: usize, run: Run| visits_of(&run, &lengths[index]);
            let (more, failure) = runner.run_until_failure(rest, |index| origins[done + index].as_ref(), keep)?;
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
                        && runner.run_until_failure(&rest[failed..=failed], |_| None, |_, _| ())?.1.is_none()
                    {
                        return Err(Stop::failed(execution, failure));
                    }
                    runs.push(run_up_to_horizon(runner, execution, origins[done + failed].as_ref(), &lengths[failed])?);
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

/// Stands in for a learning run that may have failed only after the horizon, where the model owes nothing:
/// the run up to the horizon, which must succeed, holding its last values from there on.
fn run_up_to_horizon(
    runner: &mut Runner<'_>,
    execution: &Execution,
    origin: Option<&Origin>,
    wanted: &[(usize, usize)],
) -> Result<Visits, Stop> {
    let cut = execution.clone().until(runner.problem.outline.horizon);
    Ok(runner.run(&[cut], |_| origin, |_, run| visits_of(&run, wanted))?.remove(0))
}

/// Each visit that is `wanted` comes with its number of samples.
fn visits_of(run: &Run, wanted: &[(usize, usize)]) -> Visits {
    wanted.iter().map(|&(visit, samples)| visit_of(run, visit, samples)).collect()
}

/// The columns of a visit, each filled up to `samples` with the run's last value.
fn visit_of(run: &Run, visit: usize, samples: usize) -> Vec<f64> {
    let mut values = Vec::with_capacity(run.trace.variables() * samples);
    for column in 0..run.trace.variables() {
        if visit < run.visits.len() {
            let own = run.column(visit, column);
            values.extend_from_slice(&own[..own.len().min(samples)]);
        }
        values.resize((column + 1) * samples, run.trace.variable(column)[run.trace.samples() - 1]);
    }
    values
}
