//! Runs counterexamples afresh. Only one that breaks its requirement again counts.

use super::{Runner, Score, Stop, if_affordable};
use crate::simulate::{Execution, Trace, distinct, tidy};

/// A fresh run that broke a requirement.
#[derive(Clone)]
pub(crate) struct Confirmed {
    pub execution: Execution,
    pub score: Score,
    /// The variables alone.
    pub trace: Trace,
}

/// What is done as soon as a run breaks a requirement, before any search for a worse one.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Alarm {
    #[default]
    Nothing,
    /// It is confirmed, and the host is told.
    Tell,
    /// And then the verification stops.
    Stop,
}

impl Confirmed {
    /// When it is broken most.
    pub fn time(&self) -> f64 {
        tidy(self.execution.entries().nth(self.score.visit).map_or(0.0, |(entry, _)| entry) + self.score.stay)
    }
}

impl Runner<'_> {
    /// Confirms an execution for each of some requirements, unless that has been done.
    pub fn confirm(&mut self, mut wanted: Vec<(usize, Execution)>) -> Result<(), Stop> {
        wanted.retain(|(own, execution)| self.confirmed[*own].as_ref().is_none_or(|done| done.execution != *execution));
        let (executions, places) = distinct(wanted.iter().map(|(_, execution)| execution.clone()));
        let (runs, problem) = (self.run_fresh_on(self.source.live, &executions, |_, run| run)?, self.problem);
        for ((requirement, execution), run) in wanted.into_iter().zip(places.into_iter().map(|place| &runs[place])) {
            let Some(score) = run.worst(requirement).filter(|score| score.depth.inside) else {
                let name = &problem.requirements[requirement].statement.name;
                let what = format!("this execution broke `{name}` once, but not when run afresh");
                return Err(Stop::not_repeatable(&execution, &what));
            };
            let execution = run.execution(&execution).clone();
            let confirmed = Confirmed { execution, score, trace: run.trace.leading(problem.outline.variables.len()) };
            if self.confirmed[requirement].is_none() && self.alarm != Alarm::Nothing {
                self.host.broken(&confirmed);
            }
            self.confirmed[requirement] = Some(confirmed);
        }
        Ok(())
    }

    pub(super) fn raise_alarm(&mut self) -> Result<(), Stop> {
        let new =
            (0..self.confirmed.len()).filter(|&own| self.alarm != Alarm::Nothing && self.confirmed[own].is_none());
        let broken = |own| Some((own, self.witnesses.worst(own).filter(|worst| worst.depth.inside)?.execution.clone()));
        let wanted: Vec<_> = new.filter_map(broken).collect();
        if !wanted.is_empty() {
            if_affordable(self.confirm(wanted))?;
        }
        let stops = self.alarm == Alarm::Stop && self.confirmed.iter().any(Option::is_some);
        if stops { Err(Stop::FailFast) } else { Ok(()) }
    }
}
