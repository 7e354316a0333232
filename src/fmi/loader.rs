//! Loads an FMU's shared library, and the libraries that it needs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::elf::Imports;
use super::python::Python;
use super::{Interface, Version};

/// An unpacked FMU, with all that is needed to instantiate it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Binary {
    pub library: PathBuf,
    pub resources: PathBuf,
    pub version: Version,
    pub interface: Interface,
    pub identifier: String,
    pub token: String,
    /// The Python that must be running before the library is loaded.
    pub python: Option<Python>,
}

impl Binary {
    /// The libraries beside its own that it needs, directly or not, by name. They are known for ELF only.
    pub fn companions(&self) -> BTreeMap<String, PathBuf> {
        let (mut found, mut unread) = (BTreeMap::new(), vec![self.library.clone()]);
        while let Some(library) = unread.pop() {
            for name in Imports::of(&library).into_iter().flat_map(|imports| imports.libraries) {
                let path = library.with_file_name(&name);
                if !name.contains('/') && path.is_file() && found.insert(name, path.clone()).is_none() {
                    unread.push(path);
                }
            }
        }
        found
    }

    /// The error is the loader's own message.
    pub(super) fn open(&self) -> Result<libloading::Library, String> {
        if let Some(python) = &self.python {
            python.host(&self.resources)?;
        }
        open(&self.library, 16)
    }
}

/// Some FMUs ship the libraries that they need beside their own, without saying where to find them.
/// Those that the loader misses are loaded first, up to `tries` of them.
fn open(path: &Path, tries: usize) -> Result<libloading::Library, String> {
    let message = match open_alone(path) {
        Ok(library) => return Ok(library),
        Err(error) => message(error),
    };
    let missed =
        message.split(':').next().filter(|name| !name.contains(['/', '\\'])).map(|name| path.with_file_name(name));
    match missed.filter(|missed| tries > 0 && missed.is_file() && missed != path) {
        Some(missed) => {
            std::mem::forget(open(&missed, tries / 2)?);
            open(path, tries - 1)
        }
        None => Err(message.replace(&*path.to_string_lossy(), &path.file_name().unwrap_or_default().to_string_lossy())),
    }
}

/// What the system's loader said.
pub(super) fn message(error: libloading::Error) -> String {
    std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string)
}

fn open_alone(path: &Path) -> Result<libloading::Library, libloading::Error> {
    #[cfg(windows)]
    {
        use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
        let path: PathBuf = path.components().collect();
        // SAFETY: an FMU is native code that the user chose to run; a worker process contains its faults.
        unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH) }.map(Into::into)
    }
    #[cfg(not(windows))]
    // SAFETY: an FMU is native code that the user chose to run; a worker process contains its faults.
    unsafe {
        libloading::Library::new(path)
    }
}
