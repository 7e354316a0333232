//! Runs FMUs in worker processes, so that a crash, a hang or a leak cannot take down the program.
//!
//! A worker is this same program, started by way of [`entry`]. It runs one execution at a time.

mod child;
mod crew;
pub(crate) mod entry;
mod history;
pub(crate) mod launcher;
mod pool;
mod protocol;
mod serve;
mod site;
mod tail;
mod watch;

pub(crate) use pool::Pool;
pub(crate) use protocol::LoadError;
pub(crate) use site::Site;

/// Ends every worker and launcher, and lets no other start.
pub(crate) fn end_all() {
    watch::end_all();
    launcher::end_all();
}

/// A file in a worker's folder that grows by a byte as each run starts. Results travel in batches, so
/// this is how the parent knows which run crashed, and for how long one has lasted.
const PROGRESS_FILE: &str = "progress";
