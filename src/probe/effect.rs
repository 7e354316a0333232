//! The rules by which a value counts as having an effect, or as being kept. `inspect` and `verify` both go by them.

use crate::base::Interval;
use crate::fmi::Causality;
use crate::scenario::Models;
use crate::simulate::system::{Assignment, Port, Source};
use crate::simulate::worker::Pool;
use crate::simulate::{Execution, Trace, Visit, steps};

/// What becomes of a value that is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Effect {
    /// It neither reads back nor changes anything.
    Ignored,
    /// It reads back, but changes nothing that is watched.
    Idle,
    /// It changes a watched variable.
    Effective,
}

/// Compares runs that differ in what one port is given.
pub(super) struct Comparison {
    /// The columns that count: all but the port's own echo.
    columns: Vec<usize>,
}

/// Whether a variable only holds what it is given, unlike a state, which moves on from it.
pub(super) fn only_holds(models: &Models, port: &Port) -> bool {
    let given = [Causality::Input, Causality::Parameter, Causality::StructuralParameter];
    models.lookup(&port.name).is_some_and(|found| given.contains(&found.variable.causality))
}

pub(super) fn is_close(read: f64, set: f64) -> bool {
    // A `Float32` keeps seven digits.
    read == set || read == f64::from(set as f32) || (read - set).abs() <= 1e-12 * set.abs()
}

/// Whether each of two values showed on being set or a step later, and left its own mark after that step.
/// Each comes with those samples of its variable.
pub(super) fn are_kept(tries: [(f64, &[f64]); 2]) -> bool {
    let is_shown = |(value, samples): &(f64, &[f64])| samples.iter().take(2).any(|&read| is_close(read, *value));
    let [a, b] = tries.map(|(_, samples)| samples.iter().take(2).next_back());
    tries.iter().all(is_shown) && a != b
}

impl Comparison {
    pub fn new(models: &Models, observed: &[Port], port: &Port) -> Self {
        let echoes = only_holds(models, port);
        Self { columns: (0..observed.len()).filter(|&column| !(echoes && observed[column].is_same(port))).collect() }
    }

    pub fn only(mut self, counts: impl Fn(&usize) -> bool) -> Self {
        self.columns.retain(counts);
        self
    }

    /// Whether two traces with the samples of `execution` differ.
    ///
    /// The first sample of a visit is left out: an FMU may show a value there and drop it in the next step. So are
    /// the last digits, which OpenModelica changes whenever anything is set.
    pub fn differ(&self, execution: &Execution, a: &Trace, b: &Trace) -> bool {
        let (mut counted, mut start) = (Vec::new(), 0);
        for steps in execution.visits.iter().map(|visit| steps(visit.dwell, execution.step)) {
            counted.extend(start + usize::from(a.samples() > 1)..=start + steps);
            start += steps + 1;
        }
        self.columns.iter().any(|&column| {
            let (a, b) = (a.variable(column), b.variable(column));
            let noise = crate::discrepancy::noise(&[Interval::around(counted.iter().map(|&sample| a[sample]))]);
            counted.iter().any(|&sample| (a[sample] - b[sample]).abs() > noise)
        })
    }

    /// Tries whether the FMU heeds a change of `port` once it runs, on the lines of `execution`: it is given the first
    /// of `values` throughout, the second from the second step on, and the second throughout.
    /// `run` gives `None` for a run that fails, after which nothing is known.
    pub fn midway<E>(
        &self,
        pool: &Pool,
        execution: &Execution,
        (port, values): (&Port, &[Source; 2]),
        run: impl Fn(&Pool, &Execution) -> Result<Option<Trace>, E>,
    ) -> Result<Option<Midway>, E> {
        let modes = pool.system().wiring.modes.len();
        let pool = pool.with(|system| {
            let with = |source: &Source, mode: &[Assignment]| {
                let others = mode.iter().filter(|other| !other.port.is_same(port)).cloned();
                others.chain([Assignment { port: port.clone(), source: source.clone() }]).collect()
            };
            let own = std::mem::take(&mut system.wiring.modes);
            system.wiring.modes = values.iter().flat_map(|source| own.iter().map(|mode| with(source, mode))).collect();
        });
        let first = Visit { dwell: execution.step, ..execution.visits[0].clone() };
        let visits = std::iter::once(first).chain(execution.visits.iter().cloned()).collect();
        let split = Execution { visits, ..execution.clone() }.until(execution.end_time());
        let given = |early: usize, late: usize| {
            let mut execution = split.clone();
            let values = std::iter::once(early).chain(std::iter::repeat(late));
            execution.visits.iter_mut().zip(values).for_each(|(visit, value)| visit.mode += value * modes);
            run(&pool, &execution)
        };
        let (Some(never), Some(late)) = (given(0, 0)?, given(0, 1)?) else { return Ok(None) };
        if self.differ(&split, &never, &late) {
            return Ok(Some(Midway::Heeded));
        }
        // A feed-through may show the value in the first step alone, so there must be more to see after it.
        let has_more = split.visits.iter().skip(1).any(|visit| visit.dwell >= split.step);
        let Some(early) = given(1, 1)?.filter(|_| has_more) else { return Ok(None) };
        if !self.differ(&split, &never, &early) {
            return Ok(Some(Midway::Never));
        }
        // A latch heeds a change in one direction only.
        let judge = |back: Trace| if self.differ(&split, &early, &back) { Midway::Heeded } else { Midway::OnlyAtStart };
        Ok(given(1, 0)?.map(judge))
    }
}

/// When a value has an effect.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Midway {
    Heeded,
    OnlyAtStart,
    Never,
}
