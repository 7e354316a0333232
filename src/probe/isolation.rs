//! Finds the cheapest way from one run to the next after which an FMU repeats itself exactly.

use super::{Halt, Prober, failed};
use crate::simulate::system::Isolation;
use crate::simulate::worker::Pool;
use crate::{Failure, Simulator};

impl Prober<'_> {
    /// Runs A, B, A in one process, and compares them with runs in fresh ones. `pool` starts a process
    /// for each run. Gives a pool with the first isolation from `least` on that passes.
    pub fn isolate(&self, pool: &Pool, least: Isolation) -> Result<Pool, Halt> {
        let last = &self.spaces[self.spaces.len() - 1];
        let (a, b) = (self.nominal(), last.execution(&last.region.point(&vec![0.75; last.region.dimension()])));
        let expected = [self.run(pool, &a, true)?, self.run(pool, &b, true)?];
        'candidates: for isolation in
            [Isolation::Reset, Isolation::Instance].into_iter().filter(|&isolation| isolation as u8 >= least as u8)
        {
            let candidate = pool.with(|system| system.isolation = isolation);
            for (execution, expected) in [(&a, &expected[0]), (&b, &expected[1]), (&a, &expected[0])] {
                match self.attempt(|| candidate.simulate(execution))? {
                    Ok(trace) if trace == *expected => {}
                    // A new process might get past a licence check, which is not for us to do.
                    Err(failure) if failure.is_about_licence() => return Err(failed(execution, failure)),
                    _ => continue 'candidates,
                }
            }
            return Ok(candidate);
        }
        if self.run(pool, &a, true)? != expected[0] {
            return Err(failed(
                &a,
                Failure::new(
                    "the model is not deterministic: two runs of this execution, each in a fresh process, differ. Fix its random seeds",
                ),
            ));
        }
        Ok(pool.with(|_| ()))
    }
}
