//! Runs: from a point of a path's box to a trace, and a margin for each requirement. It knows nothing of tubes.

mod audit;
mod batch;
mod clock;
mod confirm;
mod extremes;
mod host;
mod instants;
mod known;
mod ledger;
mod margins;
mod measure;
mod runner;
mod scores;
mod series;
mod source;
mod stop;
mod triggers;
mod whole;
mod worst;

pub(crate) use audit::Summary;
pub(crate) use clock::Clock;
pub(crate) use confirm::{Alarm, Confirmed};
pub(crate) use extremes::Extremes;
pub(crate) use host::{Host, Outlook, Stage};
pub(crate) use instants::Instants;
pub(crate) use ledger::Ledger;
pub(crate) use measure::{Run, observed_signals};
pub(crate) use runner::Runner;
pub(crate) use scores::{Score, Scores};
pub(crate) use series::Series;
pub(crate) use source::Source;
pub use stop::{FailedRun, VerifyError};
pub(crate) use stop::{Stop, if_affordable};
pub(crate) use whole::Whole;
pub(crate) use worst::Witness;
