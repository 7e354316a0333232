//! Finds the cheapest way from one run to the next after which an FMU repeats itself exactly.

use super::{Halt, Prober};
use crate::problem::Space;
use crate::run::FailedRun;
use crate::simulate::system::{Isolation, ModelSetup, System};
use crate::simulate::worker::Pool;
use crate::simulate::{Execution, Failure, Trace};

pub(crate) fn not_deterministic() -> Failure {
    Failure::new(
        "the model is not deterministic: two runs of this execution, each in a fresh process, differ. Fix its random seeds",
    )
}

/// Runs A, B, A in one process, and compares them with what is `expected` from fresh ones. `pool` starts a
/// process for each run. Gives a pool with the first isolation from `least` on that passes.
pub(super) fn cheapest<E>(
    pool: &Pool,
    least: Isolation,
    [a, b]: [&Execution; 2],
    expected: &[Trace; 2],
    attempt: impl Fn(&Execution, &Pool) -> Result<Result<Trace, Failure>, E>,
) -> Result<Result<Pool, Box<FailedRun>>, E> {
    let failed = |execution, failure| Ok(Err(FailedRun::boxed(execution, failure)));
    'candidates: for isolation in
        [Isolation::Reset, Isolation::Instance].into_iter().filter(|&isolation| isolation as u8 >= least as u8)
    {
        let candidate = pool.with(|system| system.isolation = isolation);
        for (execution, expected) in [(a, &expected[0]), (b, &expected[1]), (a, &expected[0])] {
            match attempt(execution, &candidate)? {
                Ok(trace) if trace == *expected => {}
                // A new process might get past a licence check, which is not for us to do.
                Err(failure) if failure.is_about_licence() => return failed(execution, failure),
                _ => continue 'candidates,
            }
        }
        return Ok(Ok(candidate));
    }
    match attempt(a, pool)? {
        Ok(trace) if trace == expected[0] => Ok(Ok(pool.with(|_| ()))),
        Ok(_) => failed(a, not_deterministic()),
        Err(failure) => failed(a, failure),
    }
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
    pub fn isolate(&self, pool: &Pool, least: Isolation) -> Result<Pool, Halt> {
        let (first, last) = (&self.spaces[0], &self.spaces[self.spaces.len() - 1]);
        let a = swinging(first, first.region.centre(), 0);
        let b = swinging(last, last.region.point(&vec![0.75; last.region.dimension()]), 1);
        let pool = &self.with_quiet_logging(pool, &a)?;
        let expected = [self.run(pool, &a)?, self.run(pool, &b)?];
        cheapest(pool, least, [&a, &b], &expected, |execution, pool| self.attempt(pool, execution))?
            .map_err(Halt::Failed)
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
