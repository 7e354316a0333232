//! Runs workers wherever a user's command starts them: on a cluster's nodes, over ssh, or in containers.
//!
//! The command starts this same program as an *agent*, which is sent the FMUs and runs them in workers of its own. So a
//! crash or a fresh process costs no new job, and an agent that goes silent was lost rather than brought down by a model.

mod agent;
mod cluster;
mod lines;
mod link;
mod messages;
mod parcel;
mod remote;

pub(super) use agent::serve;
pub(crate) use cluster::Cluster;
pub(crate) use link::{Launcher, end_all};
pub(crate) use remote::{Remote, new_number};
