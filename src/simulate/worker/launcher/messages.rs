//! What the program and an agent tell each other.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::simulate::switching::Taken;
use crate::simulate::system::System;
use crate::simulate::worker::history::Past;
use crate::simulate::worker::protocol::LoadError;
use crate::simulate::{Execution, Failure};

/// An agent says that it is alive this often.
pub(super) const PULSE: Duration = Duration::from_secs(2);
/// Both sides keep so many of the pools that they used last.
pub(super) const KEPT_POOLS: usize = 3;

/// The first thing that an agent says. Only the same build reads the other messages alike.
pub(super) fn greeting() -> String {
    format!("fmureach {}+{} for {}", env!("CARGO_PKG_VERSION"), env!("FMUREACH_BUILD"), std::env::consts::ARCH)
}

#[derive(Serialize, Deserialize)]
pub(super) enum Request {
    /// A folder of a scenario's unpacked FMUs, or with `content`, the next piece of a file.
    Entry { parcel: u64, path: PathBuf, content: Option<Vec<u8>>, is_executable: bool },
    /// A scenario is done.
    Discard { parcel: u64 },
    /// It takes the place of any earlier one.
    Order(Box<Order>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Order {
    pub number: u64,
    pub pool: u64,
    /// Unless the agent has the pool: its parcel, its system with paths within that, and the time for one run.
    pub setup: Option<(u64, System, Duration)>,
    pub work: Work,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Work {
    Load,
    Fresh(Execution),
    /// It ends at the first failure.
    Each(Vec<Execution>),
    Nothing,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Report {
    Alive,
    /// The agent cannot do its job, for this reason.
    Unable(String),
    /// The answer of this `index` to an order, and the workers that were lost on the way to it.
    Answer {
        order: u64,
        index: usize,
        lost: usize,
        answer: Answer,
    },
}

#[derive(Serialize, Deserialize)]
pub(super) enum Answer {
    Loaded(Result<(), LoadError>),
    Trace(Vec<u8>),
    Failed(Failure, Option<Box<Taken>>, Option<Past>),
}

/// Moves a pool to the end of those that are `kept`, after adding it if it is `new`, and drops the oldest.
pub(super) fn use_pool<T>(kept: &mut Vec<(u64, T)>, pool: u64, new: Option<T>) {
    let known = kept.iter().position(|(own, _)| *own == pool).map(|index| kept.remove(index).1);
    kept.extend(new.or(known).map(|own| (pool, own)));
    kept.drain(..kept.len().saturating_sub(KEPT_POOLS));
}
