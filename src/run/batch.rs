//! Spreads a batch of simulations over the cores.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::simulate::{Execution, Failure, Simulator, Trace};

/// The most executions that go to a simulator at once.
const LARGEST_CHUNK: usize = 256;

/// Simulates on up to `lanes` threads, and turns each trace into a `T` where it arrives, so that the
/// traces of a batch are never all in memory.
///
/// The results are in order and end with the first failure. They do not depend on `lanes`.
pub(super) fn simulate<T: Send>(
    simulator: &dyn Simulator,
    executions: &[Execution],
    lanes: usize,
    digest: impl Fn(usize, Result<Trace, Failure>) -> Result<T, Failure> + Sync,
) -> (Vec<T>, Option<Failure>) {
    let next = Mutex::new(0);
    let first_failure = AtomicUsize::new(usize::MAX);
    // Chunks shrink towards the end, so that the lanes finish together.
    let take = || {
        let mut next = next.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let (start, left) = (*next, executions.len() - *next);
        *next += left.div_ceil(if lanes > 1 { 2 * lanes } else { 1 }).min(LARGEST_CHUNK);
        (left > 0 && start < first_failure.load(Ordering::Relaxed)).then_some(start..*next)
    };
    let lane = |_| {
        let mut results = Vec::new();
        while let Some(chunk) = take() {
            let mut index = chunk.start;
            simulator.simulate_each(&executions[chunk.clone()], &mut |result| {
                let result = digest(index, result);
                if result.is_err() {
                    first_failure.fetch_min(index, Ordering::Relaxed);
                }
                results.push((index, result));
                index += 1;
                if index > first_failure.load(Ordering::Relaxed) || index == chunk.end {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
        }
        results
    };
    let mut results: Vec<_> =
        (0..lanes.min(executions.len())).into_par_iter().with_max_len(1).flat_map_iter(lane).collect();
    results.sort_by_key(|(index, _)| *index);
    let mut done = Vec::with_capacity(executions.len());
    for (index, result) in results {
        match result {
            _ if index != done.len() => break,
            Ok(value) => done.push(value),
            Err(failure) => return (done, Some(failure)),
        }
    }
    let missing =
        (done.len() < executions.len()).then(|| Failure::new("the simulator gave no result for this execution"));
    (done, missing)
}
