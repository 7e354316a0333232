//! Keeps compiled libraries for as long as all that went into them stays the same.
//!
//! An entry's name covers the FMU and the compilers. What else a build reads is known only afterwards, so the entry
//! lists those files before its library, and they are checked when it is used.

use std::collections::BTreeSet;
use std::env::{self, consts::OS};
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::base::digest::Digest;

/// Lists of folders in which compilers look for headers and libraries.
const SEARCH_PATHS: [&str; 5] = ["CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "LIBRARY_PATH", "COMPILER_PATH"];
/// The other environment variables that steer GCC, Clang, their linkers, and the wrappers of Xcode and Nix.
const SETTINGS: [&str; 9] = [
    "GCC_EXEC_PREFIX",
    "SOURCE_DATE_EPOCH",
    "CCC_OVERRIDE_OPTIONS",
    "LD_RUN_PATH",
    "SDKROOT",
    "DEVELOPER_DIR",
    "MACOSX_DEPLOYMENT_TARGET",
    "NIX_CFLAGS_COMPILE",
    "NIX_LDFLAGS",
];

pub(super) struct Entry {
    file: PathBuf,
    /// A file that changed after this may have been read in either state.
    opened: SystemTime,
}

#[derive(Serialize, Deserialize)]
struct Header {
    /// Files and folders outside the FMU, with their fingerprints.
    outside: Vec<(PathBuf, Option<String>)>,
    library_digest: String,
}

impl Entry {
    /// The entry for `key` in this environment. `None` if there is no folder for a cache.
    pub fn new(mut key: Digest) -> Option<Self> {
        for name in SEARCH_PATHS.iter().chain(&SETTINGS) {
            key.part(format!("{:?}", env::var_os(name)));
        }
        Some(Self { file: folder()?.join(format!("{}.built", key.finish())), opened: SystemTime::now() })
    }

    pub fn library(&self) -> Option<Vec<u8>> {
        let bytes = fs::read(&self.file).ok()?;
        let (header, library) = postcard::take_from_bytes::<Header>(&bytes).ok()?;
        let is_current = header.outside.iter().all(|(path, known)| fingerprint(path) == *known);
        (is_current && Digest::of(library) == header.library_digest).then(|| library.into())
    }

    /// `read` holds the files outside the FMU that went into the library.
    pub fn store(&self, library: &[u8], read: &BTreeSet<PathBuf>) -> io::Result<()> {
        // A new file in a folder that is searched may hide one that was read.
        let searched =
            SEARCH_PATHS.iter().filter_map(env::var_os).flat_map(|list| Vec::from_iter(env::split_paths(&list)));
        let paths = read.iter().cloned().chain(searched.filter(|folder| folder.is_absolute()));
        let outside = paths.map(|path| (path.clone(), fingerprint(&path))).collect();
        for path in read {
            if path.metadata()?.modified()? > self.opened {
                return Ok(());
            }
        }
        let header = Header { outside, library_digest: Digest::of(library) };
        // Other runs may read the cache at any moment, so an entry appears there whole or not at all.
        let folder = self.file.parent().unwrap_or(&self.file);
        fs::create_dir_all(folder)?;
        let mut builder = tempfile::Builder::new();
        // Several users may share a cache, as far as their umask allows.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut partial = builder.prefix(".partial-").tempfile_in(folder)?;
        partial.write_all(&postcard::to_stdvec(&header).map_err(io::Error::other)?)?;
        partial.write_all(library)?;
        partial.as_file().sync_all()?;
        partial.persist(&self.file).map(drop).map_err(Into::into)
    }
}

/// A digest of a file's content, or of where a folder really is and the names in it.
fn fingerprint(path: &Path) -> Option<String> {
    if !path.is_dir() {
        return Digest::of_file(path).ok();
    }
    let names: BTreeSet<_> = fs::read_dir(path).ok()?.flatten().map(|entry| entry.file_name()).collect();
    let mut digest = Digest::default();
    digest.part(format!("{:?} {names:?}", path.canonicalize().ok()?));
    Some(digest.finish())
}

/// `FMUREACH_CACHE`, or else `fmureach` in the user's cache folder.
fn folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let home = || variable("HOME").map(|home| home.join(if OS == "macos" { "Library/Caches" } else { ".cache" }));
    variable("FMUREACH_CACHE")
        .or_else(|| Some(variable("XDG_CACHE_HOME").or(variable("LOCALAPPDATA")).or_else(home)?.join("fmureach")))
}
