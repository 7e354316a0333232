//! A run from the start to the horizon, as the requirements that look at more than one instant need it.

use crate::problem::Problem;
use crate::requirement::{Binary, Expr, Kind, Monitor, Requirement, Stance, Story};
use crate::simulate::{Execution, Trace};

pub(crate) struct Whole<'w> {
    problem: &'w Problem,
    trace: &'w Trace,
    initial: Vec<f64>,
    stay: Vec<f64>,
    /// Up to the horizon.
    pub times: Vec<f64>,
    /// The visit that each of those samples belongs to, and its mode.
    visits: Vec<(usize, usize)>,
}

impl<'w> Whole<'w> {
    /// `None` for a run that starts midway or ends early, since a window would then be judged on too little.
    pub fn of(problem: &'w Problem, execution: &Execution, trace: &'w Trace) -> Option<Self> {
        let (horizon, slack) = (problem.outline.horizon, 1e-6 * execution.step);
        let mut times = execution.times();
        times.truncate(times.partition_point(|&time| time <= horizon + slack));
        // A learning run that goes on past the horizon may have no sample there.
        times.last().filter(|&&last| last >= horizon - slack && execution.start_time == 0.0)?;
        let (mut stay, mut visits) = (Vec::new(), Vec::new());
        for (index, visit) in execution.visits.iter().enumerate() {
            stay.extend(execution.sample_times(visit));
            visits.resize(stay.len(), (index, visit.mode));
        }
        visits.truncate(times.len());
        Some(Self { problem, trace, initial: execution.initial.clone(), stay, times, visits })
    }

    pub fn last_visit(&self) -> usize {
        self.visits[self.visits.len() - 1].0
    }

    /// Gives `work` the run's monitor, and the test of whether a sample lies in one of a requirement's modes.
    pub fn monitor<T>(
        &self,
        requirement: &Requirement,
        work: impl FnOnce(Monitor<'_>, &dyn Fn(usize) -> bool) -> T,
    ) -> T {
        let modes: Vec<_> = self.problem.outline.modes.iter().map(|mode| requirement.applies_in(&mode.name)).collect();
        let variable = |index| self.trace.variable(index);
        work(Monitor::new(&variable, &self.stay, &self.times).given(&self.initial), &|sample| {
            modes[self.visits[sample].1]
        })
    }

    /// How it breaks a requirement, if it does.
    pub fn story(&self, requirement: &Requirement) -> Option<Story> {
        self.monitor(requirement, |monitor, applies| {
            requirement.story(&monitor, applies, &|part| self.problem.text_of(part))
        })
    }

    /// Whether a trigger of a requirement holds early enough for what follows it to be judged.
    pub fn has_trigger(&self, requirement: &Requirement, trigger: &Expr) -> bool {
        let condition = &requirement.statement.condition;
        let mut ahead = if requirement.statement.kind == Kind::Holds { 0.0 } else { condition.lookahead() };
        condition.any(&mut |part| {
            let is_its_own = matches!(part, Expr::Binary(Binary::Implies, premise, _) if **premise == *trigger);
            ahead = ahead.max(if is_its_own { part.lookahead() } else { 0.0 });
            false
        });
        let last = self.problem.outline.horizon * (1.0 + 1e-9) - ahead;
        self.monitor(requirement, |monitor, applies| {
            let counts = |sample: usize| applies(sample) && self.times[sample] <= last;
            monitor
                .robustness(trigger, Stance::SURE)
                .iter()
                .enumerate()
                .any(|(sample, own)| *own > 0.0 && counts(sample))
        })
    }
}
