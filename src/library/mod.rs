//! Scenarios and FMUs for other Rust programs: a small, promised front to what the commands use.

mod error;
mod fmu;
mod report;
mod samples;
mod scenario;

pub use error::Error;
pub use fmu::Fmu;
pub use report::Report;
pub use samples::Samples;
pub use scenario::Scenario;
