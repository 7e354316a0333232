//! FMUs: archives, model descriptions, compilation, and the FMI 2 and 3 calls.

mod archive;
mod build;
mod description;
mod elf;
mod error;
mod install;
#[allow(unsafe_code)]
mod instance;
#[allow(unsafe_code)]
mod library;
#[allow(unsafe_code)]
mod loader;
#[allow(unsafe_code)]
pub(crate) mod log;
mod parse;
mod platform;
#[allow(unsafe_code)]
pub(crate) mod process;
mod python;
mod structure;
#[cfg(test)]
pub(crate) mod tests;
mod time;
mod value;
mod xml;

use std::path::Path;

use archive::Archive;
pub(crate) use description::{Causality, Description, Element, Interface, Offer, Variability, Variable, Version};
pub(crate) use error::FmuError;
pub(crate) use instance::{Conduct, Experiment, Instance, Request};
pub(crate) use library::{CallError, Library};
pub(crate) use loader::Binary;
pub(crate) use python::is_pythonfmu;
pub(crate) use structure::Equations;
pub(crate) use time::{Timebase, Timing};
pub(crate) use value::{Kind, Value};

/// An FMU whose description has been read. Nothing in it has run.
pub(crate) struct Fmu {
    archive: Archive,
    pub description: Description,
}

impl Fmu {
    /// Opens an archive or an unpacked folder.
    pub fn open(path: &Path) -> Result<Self, FmuError> {
        let archive = Archive::open(path)?;
        let description = parse::description(&archive.description()?)?;
        Ok(Self { archive, description })
    }

    /// SHA-256 of the archive, or of a folder's names and contents.
    pub fn digest(&self) -> Result<String, FmuError> {
        self.archive.digest()
    }

    /// The platforms that it has binaries for.
    pub fn platforms(&self) -> Vec<String> {
        let platform = |name: &str| Some(name.strip_prefix("binaries/")?.split_once('/')?.0.to_owned());
        self.archive.names().filter_map(platform).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    pub fn has_sources(&self) -> bool {
        self.archive.names().any(|name| name.starts_with("sources/"))
    }
}
