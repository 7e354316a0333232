//! Finds the cheapest way from one run to the next after which an FMU repeats itself exactly.

use super::{Halt, Prober};
use crate::simulate::system::Isolation;
use crate::simulate::worker::Pool;
use crate::{Execution, FailedRun, Failure, Trace};

/// Runs A, B, A in one process, and compares them with what is `expected` from fresh ones. `pool` starts a
/// process for each run. Gives a pool with the first isolation from `least` on that passes.
pub(super) fn cheapest<E>(
    pool: &Pool,
    least: Isolation,
    [a, b]: [&Execution; 2],
    expected: &[Trace; 2],
    attempt: impl Fn(&Execution, &Pool) -> Result<Result<Trace, Failure>, E>,
) -> Result<Result<Pool, Box<FailedRun>>, E> {
    let failed =
        |execution: &Execution, failure| Ok(Err(Box::new(FailedRun { execution: execution.clone(), failure })));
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
        Ok(_) => failed(
            a,
            Failure::new(
                "the model is not deterministic: two runs of this execution, each in a fresh process, differ. Fix its random seeds",
            ),
        ),
        Err(failure) => failed(a, failure),
    }
}

impl Prober<'_> {
    /// A and B differ in their path and in every uncertain number.
    pub fn isolate(&self, pool: &Pool, least: Isolation) -> Result<Pool, Halt> {
        let last = &self.spaces[self.spaces.len() - 1];
        let (a, b) = (self.nominal(), last.execution(&last.region.point(&vec![0.75; last.region.dimension()])));
        let expected = [self.run(pool, &a)?, self.run(pool, &b)?];
        cheapest(pool, least, [&a, &b], &expected, |execution, pool| self.attempt(pool, execution))?
            .map_err(Halt::Failed)
    }
}
