//! One finished simulation, measured against the requirements.

use std::ops::Range;

use super::glance::Glance;
use super::pinned::Pinned;
use super::{Score, Scores, Whole};
use crate::base::{HUGE, words};
use crate::problem::{Problem, Stepping};
use crate::requirement::{Columns, Depth, Parts, Requirement, Scope, Undefined};
use crate::simulate::{Execution, Failure, Trace, steps, tidy};

/// A checked trace, with the derived signals as further columns.
pub(crate) struct Run {
    pub trace: Trace,
    /// The samples of each visit.
    pub visits: Vec<Range<usize>>,
    pub scores: Scores,
    /// The execution with the visits that its guards led to, if it has any.
    pub taken: Option<Execution>,
}

fn undefined(requirement: &Requirement) -> Failure {
    let name = &requirement.statement.name;
    Failure::new(format!(
        "requirement `{name}` has no value, as with 0/0 or the root of a negative number; guard that part with `or`"
    ))
}

/// Each signal that the scenario observes, with its value at each sample of a run.
pub(crate) fn observed_signals<'p>(
    problem: &'p Problem,
    execution: &Execution,
    trace: &Trace,
) -> Vec<(&'p str, Vec<f64>)> {
    let (stay, time) = problem.clocks(execution);
    let scope = Scope { variable: |column| trace.variable(column), stay: &stay[..], time: &time[..] };
    let observed = problem.outline.signals.iter().take(problem.outline.observed_signals);
    observed
        .map(|(name, expr)| (&name[..], expr.given(&execution.initial).column(trace.samples(), &scope).into_owned()))
        .collect()
}

impl Run {
    /// Fails if the trace has the wrong shape, holds NaN, or leaves a requirement undefined.
    pub fn new(problem: &Problem, execution: &Execution, mut trace: Trace) -> Result<Self, Failure> {
        trace.remarks.failure.take().map_or(Ok(()), |failure| Err(*failure))?;
        if execution.course.is_none() {
            return Self::measure(problem, execution, trace);
        }
        let told = trace.remarks.taken.take();
        let taken = execution.having(told.as_deref()).into_owned();
        if taken.log().is_none() {
            return Err(Failure::new(
                "the simulator has not followed the guards; build its trace with `Execution::trace`",
            ));
        }
        let run = Self::measure(problem, &taken, trace).map_err(|failure| failure.after(told))?;
        Ok(Self { taken: Some(taken), ..run })
    }

    /// By the requirements of another `problem` with the same columns, given the execution that it has had.
    pub fn scores_in(&self, problem: &Problem, execution: &Execution) -> Option<Scores> {
        Self::score_all(problem, execution, (&self.trace, &self.visits), &problem.clocks(execution)).ok()
    }

    /// The execution that was `asked` for, with the visits that it has had.
    pub fn execution<'e>(&'e self, asked: &'e Execution) -> &'e Execution {
        self.taken.as_ref().unwrap_or(asked)
    }

    fn measure(problem: &Problem, execution: &Execution, mut trace: Trace) -> Result<Self, Failure> {
        let (variables, samples) = (&problem.outline.variables, execution.samples());
        if (trace.variables(), trace.samples()) != (variables.len(), samples) {
            let (given, wanted) = (words::count(trace.variables(), "variable"), variables.len());
            return Err(Failure::new(format!(
                "the simulator gave {} samples of {given}, not {samples} of {wanted}",
                trace.samples()
            )));
        }
        Failure::check_defined(trace.values(), execution, |variable| &variables[variable])?;
        let (stay, time) = problem.clocks(execution);
        for expr in &problem.derived {
            let scope = Scope { variable: |column| trace.variable(column), stay: &stay[..], time: &time[..] };
            let values = expr.given(&execution.initial).column(samples, &scope).into_owned();
            trace.push_variable(&values);
        }

        let mut visits = Vec::<Range<usize>>::new();
        for visit in &execution.visits {
            let start = visits.last().map_or(0, |before| before.end);
            visits.push(start..start + steps(visit.dwell, execution.step) + 1);
        }
        let scores = Self::score_all(problem, execution, (&trace, &visits), &(stay, time))?;
        Ok(Self { trace, visits, scores, taken: None })
    }

    fn score_all(
        problem: &Problem,
        execution: &Execution,
        (trace, visits): (&Trace, &[Range<usize>]),
        (stay, time): &(Vec<f64>, Vec<f64>),
    ) -> Result<Scores, Failure> {
        let (is_continuous, mut scores) = (problem.outline.stepping == Stepping::Any, Vec::new());
        let pin = |requirement| Pinned::of((problem, requirement), execution, trace, visits);
        let pinned: Vec<_> =
            (0..problem.requirements.len()).take_while(|_| execution.course.is_some()).map(pin).collect();
        for (index, ((entry, visit), range)) in execution.entries().zip(visits).enumerate() {
            let last = range.len() - 1;
            let room = (problem.outline.horizon - entry) / execution.step + 1e-6;
            let length = if execution.course.is_some() || room >= visit.dwell / execution.step {
                last + 1
            } else {
                ((room + 1.0).max(0.0) as usize).min(last)
            };
            let stay_at =
                |sample: usize| tidy(if sample == last { visit.dwell } else { sample as f64 * execution.step });
            let mode = &problem.outline.modes[visit.mode].name;
            for (number, requirement) in problem
                .requirements
                .iter()
                .enumerate()
                .filter(|(_, requirement)| length > 0 && !requirement.is_temporal && requirement.applies_in(mode))
            {
                let pinned = pinned.get(number).and_then(Option::as_ref);
                let unsafe_set = pinned.map_or(&requirement.unsafe_set, |own| &own.unsafe_set);
                let columns: Columns<'_, _> = Scope {
                    variable: |column: usize| match pinned.zip(column.checked_sub(problem.columns())) {
                        Some((pinned, own)) => &pinned.columns[own][range.clone()],
                        None => &trace.variable(column)[range.clone()],
                    },
                    stay: stay.get(range.clone()).unwrap_or(&[]),
                    time: time.get(range.clone()).unwrap_or(&[]),
                };
                let mut worst = unsafe_set
                    .worst(length, &columns)
                    .map_err(|Undefined(sample)| undefined(requirement).at(entry + stay_at(sample)))?;
                // With guards no fitted tube helps with a thin margin.
                let is_loose = execution.course.is_some() && worst.at_most > worst.between;
                let has_ridges = is_continuous && unsafe_set.has_ridges();
                let is_wanted = (is_loose || has_ridges) && worst.depth.is_finite() && !worst.depth.inside;
                if let Some(parts) = is_wanted.then(|| Parts::of(unsafe_set, (length, stay_at), &columns)).flatten() {
                    worst = if is_loose { parts.sharpened(worst) } else { worst };
                    worst = if has_ridges { parts.with_ridges(worst) } else { worst };
                }
                let (plain, mut stay) = (&requirement.unsafe_set, stay_at(worst.sample));
                let at = |sample| plain.depth_at(sample, &columns, Depth::NEVER);
                match Glance::of(problem, (execution, index, entry), plain, || at(0)) {
                    Some(own) if own.depth.inside && own.depth > worst.depth => {
                        (worst.depth, worst.between, worst.at_most, stay) = (own.depth, 0.0, 0.0, own.stay);
                    }
                    Some(own) if worst.sample == 0 && length > 1 && at(0) == worst.depth => {
                        let crest = own.crest(stay_at(1), at(0).distance - at(1).distance);
                        (worst.between, worst.at_most) = (worst.between.max(crest), worst.at_most.max(crest));
                    }
                    _ => {}
                }
                let distance = if worst.depth.distance > -HUGE { worst.depth.distance } else { f64::NEG_INFINITY };
                scores.push(Score {
                    visit: index,
                    vertex: visit.vertex,
                    requirement: number,
                    depth: worst.depth,
                    estimate: distance + worst.between,
                    ceiling: distance + worst.at_most,
                    stay,
                    ridge: worst.ridge,
                });
            }
        }
        scores.extend(Self::temporal_scores(problem, execution, trace)?);
        Ok(Scores::new(scores))
    }

    /// A temporal requirement scores only whole runs, and all of one counts as its last visit's.
    fn temporal_scores(problem: &Problem, execution: &Execution, trace: &Trace) -> Result<Vec<Score>, Failure> {
        let mut temporal = problem.requirements.iter().enumerate().filter(|(_, own)| own.is_temporal).peekable();
        let Some(whole) = temporal.peek().and_then(|_| Whole::of(problem, execution, trace)) else {
            return Ok(Vec::new());
        };
        let visit = whole.last_visit();
        let entry = execution.entries().nth(visit).map_or(0.0, |(entry, _)| entry);
        let score = |(requirement, own): (usize, &Requirement)| {
            let judged = whole.monitor(own, |monitor, applies| own.judge(&monitor, applies));
            let (sample, depth) = judged.map_err(|Undefined(sample)| undefined(own).at(whole.times[sample]))?;
            let estimate = if depth.distance > -HUGE { depth.distance } else { f64::NEG_INFINITY };
            // A run in which nothing was asked of the model is still one that was judged.
            let depth = Depth { distance: depth.distance.max(-f64::MAX), ..depth };
            Ok(Score {
                visit,
                vertex: execution.visits[visit].vertex,
                requirement,
                depth,
                estimate,
                ceiling: estimate,
                stay: whole.times[sample] - entry,
                ridge: None,
            })
        };
        temporal.map(score).collect()
    }

    /// One column during one visit.
    pub fn column(&self, visit: usize, column: usize) -> &[f64] {
        &self.trace.variable(column)[self.visits[visit].clone()]
    }

    pub fn score(&self, visit: usize, requirement: usize) -> Option<Score> {
        self.scores.of(requirement).find(|score| score.visit == visit)
    }

    pub fn worst(&self, requirement: usize) -> Option<Score> {
        self.scores.worst(requirement)
    }
}
