//! The method, tested through the library on models whose answers are known in closed form.

mod branches;
mod containment;
mod guarantee;
mod guards;
mod infinities;
mod requirements;
mod rough;
mod stopping;
mod temporal;
mod tightness;

use fmureach::{Execution, Failure, Outcome, Problem, Settings, Trace, verify};

/// Default settings, with some changed.
fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    change(&mut settings);
    settings
}

/// Verifies a model whose one variable is a formula of its initial values and the time.
fn verify_formula(problem: &Problem, formula: impl Fn(&[f64], f64) -> f64 + Sync, settings: &Settings) -> Outcome {
    let model = |execution: &Execution| -> Result<Trace, Failure> {
        let at = |time| formula(&execution.initial, time);
        Ok(execution.trace(1, vec![at(0.0)], |x, step| x[0] = at(step.time + step.length)))
    };
    verify(problem, &model, settings).unwrap()
}

/// A problem about `x` for one second, with `count` numbers in [-1, 1].
fn cube(count: usize, always: &str) -> Problem {
    let builder = (0..count).fold(Problem::builder(0.1, 1.0).variables(["x"]), |builder, index| {
        builder.initial(&format!("p{index}"), -1.0..=1.0)
    });
    builder.always("limit", always).build().unwrap()
}
