//! Spreads a batch of simulations over the cores.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::Clock;
use crate::simulate::{Execution, Failure, Simulator, Trace};

/// The most executions that go to a simulator at once, and the longest that they should take.
const LARGEST_CHUNK: usize = 256;
const LONGEST_CHUNK: Duration = Duration::from_millis(200);

/// Why a batch has no result for an execution.
pub(super) enum Cut {
    Failed(Failure),
    Time,
}

/// Simulates on up to `lanes` threads, and turns each trace into a `T` where it arrives, so that the
/// traces of a batch are never all in memory.
///
/// The results are in order and end with the first failure, or once it `is_late`. They do not depend on `lanes`.
pub(super) fn simulate<T: Send>(
    simulator: &dyn Simulator,
    executions: &[Execution],
    (lanes, clock): (usize, &Clock),
    is_late: impl Fn() -> bool + Sync,
    digest: impl Fn(usize, Result<Trace, Failure>) -> Result<T, Failure> + Sync,
) -> (Vec<T>, Option<Cut>) {
    let next = Mutex::new(0);
    let first_failure = AtomicUsize::new(usize::MAX);
    // Chunks shrink towards the end, so that the lanes finish together.
    let take = || {
        let mut next = next.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let (start, left) = (*next, executions.len() - *next);
        let most = clock.runs_in(LONGEST_CHUNK).unwrap_or(1).clamp(1, LARGEST_CHUNK);
        *next += left.div_ceil(if lanes > 1 { 2 * lanes } else { 1 }).min(most);
        (left > 0 && start < first_failure.load(Ordering::Relaxed)).then_some(start..*next)
    };
    let lane = |_| {
        let mut results = Vec::new();
        while let Some(chunk) = take() {
            if is_late() {
                results.push((chunk.start, Err(Cut::Time)));
                break;
            }
            let (mut index, mut last) = (chunk.start, Instant::now());
            simulator.simulate_each(&executions[chunk.clone()], &mut |result| {
                // A run is ended when the time is up, and that is no fault of the model.
                let is_ended = result.is_err() && clock.is_up();
                let result = if is_ended { Err(Cut::Time) } else { digest(index, result).map_err(Cut::Failed) };
                clock.note(std::mem::replace(&mut last, Instant::now()).elapsed());
                if result.is_err() {
                    first_failure.fetch_min(index, Ordering::Relaxed);
                }
                results.push((index, result));
                index += 1;
                if index > first_failure.load(Ordering::Relaxed) || index == chunk.end {
                    ControlFlow::Break(())
                } else if clock.is_up() {
                    results.push((index, Err(Cut::Time)));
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
            Err(cut) => return (done, Some(cut)),
        }
    }
    let missing =
        (done.len() < executions.len()).then(|| Failure::new("the simulator gave no result for this execution"));
    (done, missing.map(Cut::Failed))
}
