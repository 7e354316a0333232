//! Runs whose visits are an outcome: the guards of a graph are followed while the model steps.

mod closure;
mod course;
mod gauge;
mod machine;
mod pilot;
mod sentry;
mod zeno;

pub(super) use closure::trace;
pub(crate) use course::{Course, Passage, Taken};
pub(crate) use gauge::Gauge;
pub(crate) use machine::{Exit, Machine, Reset, Station, Target};
pub(crate) use pilot::{Plant, Stay, Work, follow};
