//! Follows guards with a model that is given as a state and a function that advances it.

use super::{Course, Machine, Passage, Plant, Stay, Target, Work, follow};
use crate::simulate::{Execution, Failure, Remarks, Step, Trace, Visit};

/// A closure minds no short step.
const FINEST: f64 = 2e-6;

struct Closure<'c> {
    machine: &'c Machine,
    variables: usize,
    state: Vec<f64>,
    advance: &'c mut dyn FnMut(&mut [f64], Step<'_>),
    rows: Vec<f64>,
    /// The present visit, with its inputs as the last switch has set them, and as long as it has lasted.
    visit: Visit,
    entry: f64,
}

/// What [`Execution::trace`] does for a guarded execution. A failure goes with the trace.
pub(in crate::simulate) fn trace(
    (execution, course): (&Execution, &Course),
    (variables, state): (usize, Vec<f64>),
    advance: &mut dyn FnMut(&mut [f64], Step<'_>),
) -> Trace {
    let lost = || Failure::new("an execution that has been serialized has lost its guards");
    let followed = course.machine.as_deref().ok_or_else(lost).and_then(|machine| {
        let visit = execution.visits[0].clone();
        let mut closure = Closure { machine, variables, state, advance, rows: Vec::new(), visit, entry: 0.0 };
        follow(machine, (execution, course), &mut closure).map(|taken| (closure.rows, taken))
    });
    match followed {
        Ok((rows, taken)) => {
            Trace::from_rows(variables, &rows).with(Remarks { taken: Some(Box::new(taken)), ..Remarks::default() })
        }
        Err(failure) => {
            Trace::from_rows(variables, &[]).with(Remarks { failure: Some(Box::new(failure)), ..Remarks::default() })
        }
    }
}

impl Plant for Closure<'_> {
    fn finest(&self) -> f64 {
        FINEST
    }

    fn is_continuous(&self, _variable: usize) -> bool {
        true
    }

    fn visit(&mut self, visit: &Visit, entry: f64, by: Option<&Passage>, work: &mut Work<'_>) -> Result<(), Failure> {
        (self.visit, self.entry) = (visit.clone(), entry);
        for (reset, &value) in by.iter().flat_map(|by| self.machine.exits[by.edge].resets.iter().zip(&by.set)) {
            match reset.target {
                Target::State(variable) => self.state[variable] = value,
                Target::Input(input) => self.visit.inputs[input] = value,
            }
        }
        work(self)
    }
}

impl Stay for Closure<'_> {
    fn advance(&mut self, to: f64) -> Result<f64, Failure> {
        let t = std::mem::replace(&mut self.visit.dwell, to);
        let step = Step { mode: self.visit.mode, inputs: &self.visit.inputs, t, time: self.entry + t, length: to - t };
        (self.advance)(&mut self.state, step);
        Ok(to)
    }

    fn read(&mut self) -> Result<&[f64], Failure> {
        Ok(&self.state)
    }

    fn record(&mut self) -> Result<(), Failure> {
        self.rows.extend_from_slice(&self.state[..self.variables]);
        Ok(())
    }
}
