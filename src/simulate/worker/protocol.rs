//! The messages between the program and a worker. Each is a length, then that many bytes.

use std::io::{self, Read, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::simulate::switching::Taken;
use crate::simulate::{Execution, Failure, Remarks};

/// The first message to a worker is its `System`, and each later one a batch of executions.
pub(super) type Batch = Vec<Execution>;

#[derive(Serialize, Deserialize)]
pub(super) enum Reply {
    Loaded,
    /// The model whose library cannot be loaded, and the loader's message.
    Unloadable(usize, String),
    /// The next execution's values follow, as raw `f64`s.
    Trace(Remarks),
    /// The next execution failed. The worker takes no more.
    Failed(Failure, Option<Box<Taken>>),
    /// The worker's memory has grown, and it leaves the rest of the batch to another.
    Worn,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum LoadError {
    /// The system's loader refused a model's library, with this message.
    Library { model: usize, message: String },
    /// No worker could be started, or it died while loading.
    Failed(Failure),
}

pub(super) fn send(stream: &mut impl Write, message: &(impl Serialize + ?Sized)) -> io::Result<()> {
    let mut bytes = postcard::to_extend(message, vec![0; 4]).map_err(io::Error::other)?;
    let length = u32::try_from(bytes.len() - 4).map_err(io::Error::other)?;
    bytes[..4].copy_from_slice(&length.to_le_bytes());
    stream.write_all(&bytes)
}

pub(super) fn receive<T: DeserializeOwned>(stream: &mut impl Read) -> io::Result<T> {
    let mut length = [0; 4];
    stream.read_exact(&mut length)?;
    let mut bytes = Vec::new();
    stream.take(u32::from_le_bytes(length).into()).read_to_end(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}
