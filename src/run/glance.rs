//! Judges the glance that a guarded run takes just after a switch, between its first two samples.

use crate::problem::Problem;
use crate::requirement::{Atom, Depth, Expr, Formula, Scope, Signal};
use crate::simulate::Execution;

/// A visit that goes towards breaking a requirement as it begins.
pub(super) struct Glance {
    pub stay: f64,
    pub depth: Depth,
    /// How much deeper that is than its first sample.
    gain: f64,
}

impl Glance {
    /// `first` gives the depth of that sample. A comparison counts only if the graph reads all of its variables.
    pub fn of(
        problem: &Problem,
        (execution, visit, entry): (&Execution, usize, f64),
        unsafe_set: &Formula,
        first: impl FnOnce() -> Depth,
    ) -> Option<Self> {
        let (stay, values) = execution.passages().get(visit.checked_sub(1)?)?.after.as_ref()?;
        let machine = &problem.courses.as_ref()?.machine;
        let value = |expr: &Expr| {
            let is_unknown = expr.any(&mut |part| matches!(part, Expr::Variable(own) if !machine.reads(*own)));
            let scope = Scope { variable: |own| values[own], stay: *stay, time: entry + stay };
            if is_unknown { f64::NAN } else { expr.given(&execution.initial).value(&scope) }
        };
        let depth = unsafe_set.depth(&|atom: &Atom| {
            let own = match atom.signal {
                Signal::Clock(ref clock) => value(clock),
                Signal::Column(column) => match column.checked_sub(problem.outline.variables.len()) {
                    Some(derived) => value(&problem.derived[derived]),
                    None => value(&Expr::Variable(column)),
                },
            };
            atom.depth(own, Depth::NEVER)
        });
        let gain = Some(depth).filter(|own| own.is_finite())?.distance - first().distance;
        (gain > 0.0 && gain.is_finite()).then_some(Self { stay: *stay, depth, gain })
    }

    /// How far above the first sample the parabola peaks that starts so, and at a later `stay` is `lower` than that.
    pub fn crest(&self, stay: f64, lower: f64) -> f64 {
        let rise = self.gain / self.stay * stay;
        rise * rise / (4.0 * (rise + lower))
    }
}
