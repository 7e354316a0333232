//! Each requirement's probability of failure, under the scenario's distributions.

mod bounds;
mod causes;
mod chains;
mod mixture;
mod rare;
mod sampler;
mod surveyor;

use serde::Serialize;

pub(crate) use causes::{Cause, HELD};

use crate::base::Interval;
use crate::problem::Problem;
use crate::run::{Source, VerifyError};
use crate::simulate::Execution;
use crate::verify::{self, Context, Outcome, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Method {
    /// There is only one execution.
    Exact,
    Plain,
    Importance,
    /// Failures are known, but too few were drawn for a weighted interval.
    Bounds,
}

#[derive(Clone)]
pub(crate) struct Estimate {
    pub probability: f64,
    pub interval: Interval,
    /// The upper end by the plain runs alone, which holds whatever no run has met.
    pub ceiling: f64,
    pub method: Method,
    /// The runs that it rests on, and the failures among them.
    pub runs: usize,
    pub failures: usize,
    pub causes: Vec<Cause>,
    /// An execution that fails, if any run has.
    pub example: Option<Execution>,
}

impl Estimate {
    /// Before any run.
    pub const BLANK: Self = Self {
        probability: 0.0,
        interval: Interval::new(0.0, 1.0),
        ceiling: 1.0,
        method: Method::Plain,
        runs: 0,
        failures: 0,
        causes: Vec::new(),
        example: None,
    };
}

/// The simulations that it may take by default: enough for a rare failure of each of a few requirements.
pub(crate) fn usual_budget(problem: &Problem) -> usize {
    4_000 + rare::USUAL_RUNS * problem.requirements.len().min(4)
}

/// By requirement. If the budget `is_chosen`, it is used up. The estimates rest on the runs that were made, even if
/// the outcome is not safe because those were cut short.
pub(crate) fn estimate(
    problem: &Problem,
    is_chosen: bool,
    (source, settings, context): (Source<'_>, &Settings, &Context<'_>),
) -> Result<(Outcome, Vec<Estimate>), VerifyError> {
    let (mut estimates, mut warnings) = (Vec::new(), Vec::new());
    let mut outcome = verify::study((problem, &Default::default()), (source, settings, context), &mut |runner| {
        let mut surveyor = surveyor::Surveyor::new(runner, settings, is_chosen);
        let ended = surveyor.survey();
        (estimates, warnings) = surveyor.finish();
        ended
    })?;
    outcome.warnings.extend(warnings);
    Ok((outcome, estimates))
}
