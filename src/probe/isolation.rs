//! Finds the cheapest way from one run to the next after which an FMU repeats itself exactly.

use std::ops::ControlFlow;

use super::{Halt, Prober};
use crate::problem::Space;
use crate::run::FailedRun;
use crate::simulate::system::{Isolation, ModelSetup, System};
use crate::simulate::worker::Pool;
use crate::simulate::{Execution, Failure, Simulator, Trace};

pub(crate) fn not_deterministic() -> Failure {
    Failure::new(
        "the model is not deterministic: two runs of this execution, each in a fresh process, differ. Fix its random seeds",
    )
}

type Made = Result<Trace, Failure>;

/// Runs executions in one worker, up to the first that fails.
fn in_turn(pool: &Pool, executions: &[Execution]) -> Vec<Made> {
    let mut results = Vec::new();
    pool.simulate_each(executions, &mut |result| {
        let has_failed = result.is_err();
        results.push(result);
        if has_failed { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    results
}

/// Runs A and then B in one process, and B and then A in another, and compares them with fresh runs. `pool` starts a
/// process for each run. Gives a pool with the first isolation from `least` on that passes, and the fresh runs.
///
/// `book` is told of each run, and `judge` of the fresh ones. If it `is_wide`, four runs are made at once.
pub(super) fn cheapest(
    (pool, least): (&Pool, Isolation),
    both: &[Execution; 2],
    is_wide: bool,
    book: impl Fn(&Execution, Made) -> Result<Made, Halt>,
    judge: impl Fn(&Execution, Made) -> Result<Trace, Halt>,
) -> Result<(Pool, [Trace; 2]), Halt> {
    let failed = |execution, failure| Err(Halt::Failed(FailedRun::boxed(execution, failure)));
    std::thread::scope(|scope| {
        let start = |pool: &Pool, order: &'static [usize]| -> Box<dyn FnOnce() -> Vec<(usize, Made)>> {
            let (pool, executions): (_, Vec<_>) = (pool.clone(), order.iter().map(|&own| both[own].clone()).collect());
            let series = move || order.iter().copied().zip(in_turn(&pool, &executions)).collect();
            if !is_wide {
                return Box::new(series);
            }
            let thread = scope.spawn(series);
            Box::new(|| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        };
        let fresh = [start(pool, &[0]), start(pool, &[1])];
        let try_out = |isolation| {
            let candidate = pool.with(|system| system.isolation = isolation);
            ([start(&candidate, &[0, 1]), start(&candidate.with(|_| ()), &[1, 0])], candidate)
        };
        let allowed = [Isolation::Reset, Isolation::Instance].into_iter().filter(|&own| own as u8 >= least as u8);
        let mut candidates = allowed.map(try_out).peekable();
        candidates.peek();
        let mut expected = Vec::new();
        for (index, result) in fresh.into_iter().flat_map(|series| series()) {
            expected.push(judge(&both[index], book(&both[index], result)?)?);
        }
        let expected = [expected.remove(0), expected.remove(0)];
        'candidates: for (series, candidate) in candidates {
            for (index, result) in series.into_iter().flat_map(|series| series()) {
                match book(&both[index], result)? {
                    Ok(trace) if trace == expected[index] => {}
                    // A new process might get past a licence check, which is not for us to do.
                    Err(failure) if failure.is_about_licence() => return failed(&both[index], failure),
                    _ => continue 'candidates,
                }
            }
            return Ok((candidate, expected));
        }
        match book(&both[0], pool.simulate(&both[0]))? {
            Ok(trace) if trace == expected[0] => Ok((pool.with(|_| ()), expected)),
            Ok(_) => failed(&both[0], not_deterministic()),
            Err(failure) => failed(&both[0], failure),
        }
    })
}

/// The execution at a `point`, but with its signals at alternate ends, each against the one before.
fn swinging(space: &Space<'_>, mut point: Vec<f64>, phase: usize) -> Execution {
    for (signal, axes) in space.signals().into_iter().enumerate() {
        for (piece, axis) in axes.enumerate() {
            point[axis] = space.region.axes[axis].at(f64::from((signal + piece + phase).is_multiple_of(2)));
        }
    }
    space.execution(&point)
}

impl Prober<'_> {
    /// A and B differ in their path and in every uncertain number. Inputs that vary swing from end to end, which stirs
    /// up more of a model's state than a steady one.
    pub fn a_and_b(&self) -> [Execution; 2] {
        let (first, last) = (&self.spaces[0], &self.spaces[self.spaces.len() - 1]);
        [
            swinging(first, first.region.centre(), 0),
            swinging(last, last.region.point(&vec![0.75; last.region.dimension()]), 1),
        ]
    }

    /// Gives the fresh runs of those two besides.
    pub fn isolate(&self, pool: &Pool, least: Isolation) -> Result<(Pool, [Trace; 2]), Halt> {
        let [a, b] = self.a_and_b();
        let pool = &self.with_quiet_logging(pool, &a)?;
        let book = |execution: &Execution, result| self.book(pool, execution, || result);
        cheapest((pool, least), &[a, b], self.host.lanes() >= 4, book, |execution, result| {
            self.judge(execution, result)
        })
    }

    /// An FMU need not log even an error while its logging is off. One that has no category for errors alone gets all
    /// of its logging turned on, unless it then has something to say in every step.
    fn with_quiet_logging(&self, pool: &Pool, nominal: &Execution) -> Result<Pool, Halt> {
        const STEPS: usize = 20;
        let lacks_category = |model: &ModelSetup| model.conduct.error_categories.is_empty();
        let logging = pool.with(System::log_all_without_categories);
        let short = nominal.clone().until(STEPS as f64 * nominal.step);
        let is_useful =
            |trace: Trace| trace.remarks.log_lines < short.steps().max(2) || trace.remarks.complaint.is_some();
        let turns_on =
            pool.system().models.iter().any(lacks_category) && self.attempt(&logging, &short)?.is_ok_and(is_useful);
        Ok(if turns_on { logging } else { pool.with(|_| ()) })
    }
}
