//! Splits the ranges of one or two numbers into safe, unsafe and unknown parts, while all others stay uncertain.

mod atlas;
mod grid;
mod mapper;
mod patch;
mod sample;
mod scout;

use crate::base::Interval;
use crate::problem::{Number, Problem};
use crate::run::{Source, VerifyError};
use crate::simulate::Execution;
use crate::verify::{self, Context, Finding, Outcome, RiskOver, Settings, Verdict};
pub(crate) use grid::is_stepped;
use mapper::Mapper;

/// A range of each number.
pub(crate) type Part = Vec<Interval>;

/// Where one requirement fails.
pub(crate) struct Failing {
    pub requirement: usize,
    pub part: Part,
    /// Of the whole map.
    pub share: f64,
    /// One at a corner, which a fresh process has confirmed.
    pub counterexample: Option<Execution>,
}

#[derive(Default)]
pub(crate) struct Map {
    pub safe: Vec<Part>,
    pub broken: Vec<Part>,
    pub unknown: Vec<Part>,
    /// The safe and the unknown together.
    unbroken: Vec<Part>,
    /// The unknown parts in which a run broke a requirement, away from any unsafe one.
    pub specks: Vec<Part>,
    /// The largest first.
    pub failing: Vec<Failing>,
    pub largest: Option<Part>,
    /// Of the whole map: what is safe, and what is unsafe.
    pub shares: [f64; 2],
    /// The fresh random runs from the safe parts, and whether each path had its own.
    pub runs: usize,
    pub is_by_path: bool,
    /// By requirement, the margin that the safe parts keep for what the search may have missed.
    pub slack: Vec<f64>,
    pub warnings: Vec<String>,
    /// Why nothing is safe, although no run broke a requirement there.
    pub doubt: Option<String>,
}

/// The simulations that a map may take by default.
pub(crate) fn usual_budget(problem: &Problem, settings: &Settings, numbers: usize) -> usize {
    settings.usual_budget(problem.shares()).saturating_mul(2 + numbers)
}

impl Map {
    /// Of ranges about which nothing is known.
    pub fn blank(numbers: &[Number]) -> Self {
        Self { unbroken: vec![numbers.iter().map(|own| own.axis.range).collect()], ..Self::default() }
    }

    /// With the safe parts made unknown, if there is a `doubt`.
    pub fn doubted(self, doubt: Option<String>) -> Self {
        match doubt.or(self.doubt.clone()) {
            None => self,
            doubt => Self {
                safe: Vec::new(),
                unknown: self.unbroken.clone(),
                largest: None,
                shares: [0.0, self.shares[1]],
                runs: 0,
                doubt,
                ..self
            },
        }
    }
}

/// Maps some `numbers` of a problem that has been posed. The map is to be trusted only if the outcome is safe.
pub(crate) fn chart(
    problem: &Problem,
    numbers: &[Number],
    (source, settings, context): (Source<'_>, &Settings, &Context<'_>),
) -> Result<(Outcome, Map), VerifyError> {
    let budget =
        settings.budget(problem.shares()).min(settings.usual_budget(problem.shares()).saturating_add(context.spent));
    let first = Settings { fail_fast: true, max_simulations: Some(budget), ..settings.clone() };
    let (whole, mut map) = (verify::verify_with(problem, source, &first, context)?, Map::blank(numbers));
    if whole.verdict == Verdict::Safe {
        let (runs, is_by_path) =
            (whole.guarantee.runs, whole.guarantee.over == RiskOver::Path && problem.maximal_paths().len() > 1);
        map = Map {
            safe: map.unbroken.clone(),
            largest: map.unbroken.first().cloned(),
            shares: [1.0, 0.0],
            runs,
            is_by_path,
            ..map
        };
    }
    if matches!(whole.verdict, Verdict::Safe | Verdict::Error) {
        return Ok((whole, map));
    }
    // What kept the whole from being safe must keep the place of its worst run from being so.
    let needed = |own: &Finding| match (whole.verdict, own.verdict) {
        (Verdict::Unknown, Verdict::Unknown) => {
            own.margin.observed.map_or(f64::MAX, |margin| (2.0 * margin).max(own.search.shortfall))
        }
        _ => 0.0,
    };
    let slack: Vec<_> = whole.requirements.iter().map(needed).collect();
    let (grown, context) = (problem.grown(&whole.census.needs, 0.0), &Context { spent: whole.simulations, ..*context });
    let mut outcome = verify::study((&grown, &whole.census), (source, settings, context), &mut |runner| {
        let numbers: Vec<_> = numbers.iter().filter_map(|own| runner.problem.number(&own.name).ok()).collect();
        let mut mapper = Mapper::new(runner, &numbers, settings, slack.clone());
        let ended = mapper.chart(runner, &whole.requirements);
        map = mapper.into_map();
        ended
    })?;
    let advice = whole
        .requirements
        .iter()
        .filter(|_| whole.verdict == Verdict::Unknown)
        .filter_map(|own| Some((&own.name, own.advice.as_ref()?)));
    map.warnings.extend(
        advice
            .filter(|_| !whole.is_late)
            .take(3)
            .map(|(name, advice)| format!("over the whole ranges, `{name}` is unknown: {advice}")),
    );
    outcome.steps += whole.steps;
    if let (None, Some(logged)) = (&outcome.logged_error, &whole.logged_error) {
        outcome = outcome.doubted(&verify::logged_error_advice(logged));
    }
    Ok((outcome, map))
}
