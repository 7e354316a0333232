//! Verifies black-box models over ranges of initial values and mode switches, timed or guarded.
//!
//! Each gets a [`Verdict`]. "Safe" is a statistical statement: see [`Guarantee`].
//!
//! # FMUs
//!
//! A [`Scenario`] is a file of the `fmureach` program, and an [`Fmu`] can be run by itself.
//!
//! ```no_run
//! let report = fmureach::Scenario::open("scenarios/aeb.toml")?.verify()?;
//! report.write("fmureach-out")?;
//! assert!(report.is_as_expected(), "{report}");
//! # Ok::<(), fmureach::Error>(())
//! ```
//!
//! FMUs run in copies of your program or test, which this crate takes over before `main`. That needs no set-up, but the
//! crate must be linked into the executable, and not into a library that another program loads.
//!
//! # Closures
//!
//! A [`Problem`] states the ranges, the modes, their [`Graph`] and the requirements, and a [`Simulator`] runs single
//! executions for [`verify`]:
//!
//! ```
//! use fmureach::{Execution, Graph, Problem, Settings, Verdict, verify};
//!
//! // A room heats for 1 to 2 seconds, and then cools.
//! let problem = |limit: f64| {
//!     let graph = Graph::new([("on", "on"), ("off", "off")], [("on", "off", 1.0..=2.0)])?;
//!     Problem::builder(0.1, 4.0)
//!         .variables(["x"])
//!         .initial("x_start", 75.0..=76.0)
//!         .mode_with("on", [("rate", 0.1)])
//!         .mode_with("off", [("rate", -0.1)])
//!         .graph(graph)
//!         .always("not too hot", &format!("x < {limit}"))
//!         .build()
//! };
//! let room = |execution: &Execution| {
//!     let start = vec![execution.initial[0]];
//!     Ok(execution.trace(1, start, |x, step| x[0] *= (step.inputs[0] * step.length).exp()))
//! };
//!
//! // The hottest it gets is 76·exp(0.2) = 92.83.
//! assert_eq!(verify(&problem(93.0)?, &room, &Settings::default())?.verdict, Verdict::Safe);
//! let outcome = verify(&problem(92.8)?, &room, &Settings::default())?;
//! assert_eq!(outcome.verdict, Verdict::Unsafe);
//! assert_eq!(outcome.requirements[0].worst.as_ref().unwrap().execution.initial, [76.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]
#![deny(unsafe_code)]

mod base;
mod chance;
mod chart;
pub mod cli;
mod discrepancy;
mod fmi;
mod graph;
mod library;
mod probe;
mod problem;
mod reach;
mod report;
mod requirement;
mod run;
mod scenario;
mod search;
mod simulate;
mod suite;
mod table;
mod verify;

pub use base::Interval;
pub use discrepancy::Discrepancy;
pub use graph::{Edge, Graph, GraphError, Mismatch, Obstacle, Switch, Vertex};
pub use library::{Error, Fmu, Report, Samples, Scenario};
pub use problem::{Problem, ProblemBuilder, ProblemError};
pub use reach::{Entry, PathTube};
pub use requirement::ExprError;
pub use run::{FailedRun, VerifyError};
pub use search::{Influence, WorstRun};
pub use simulate::{Execution, Failure, Simulator, Step, Trace, Varying, Visit};
pub use verify::{Coverage, Finding, Guarantee, Margin, Outcome, RiskOver, Settings, Support, Usage, Verdict, verify};

/// Settings for a property test that tries the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
