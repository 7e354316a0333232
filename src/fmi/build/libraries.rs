//! Finds the libraries that a build description lists.

use std::env::consts::{DLL_EXTENSION, OS};

use super::configuration::ListedLibrary;
use super::error::BuildError;
use crate::fmi::archive::{Archive, normalised};
use crate::fmi::platform::platform_folders;

/// Every C or C++ compiler has these, and exporters forget to call them external.
const RUNTIME: [&str; 6] = ["c", "m", "dl", "rt", "pthread", "stdc++"];

#[derive(Debug)]
pub(super) enum Library {
    /// By its name in the FMU.
    Shipped(String),
    /// By the name that follows `-l`.
    External(String),
}

impl Library {
    pub fn find(listed: &ListedLibrary, archive: &Archive) -> Result<Self, BuildError> {
        let name = listed.name.trim();
        if !listed.is_external {
            if let Some(file) = places(name).into_iter().find(|file| archive.contains(file)) {
                return Ok(Self::Shipped(file));
            }
            if !RUNTIME.contains(&short_name(name)) {
                return Err(BuildError::MissingLibrary(name.into()));
            }
        }
        let short = short_name(name);
        let is_name = short.starts_with(char::is_alphanumeric)
            && short.chars().all(|c| c.is_alphanumeric() || "_+-.".contains(c));
        if is_name { Ok(Self::External(short.into())) } else { Err(BuildError::NotALibrary(name.into())) }
    }
}

/// Where the FMU may keep a library. The standard says `binaries`, and static ones come first.
fn places(name: &str) -> Vec<String> {
    let folders = platform_folders().map(|platform| format!("binaries/{platform}"));
    let endings = if OS == "windows" { vec!["a", "lib", DLL_EXTENSION] } else { vec!["a", DLL_EXTENSION] };
    let mut files = vec![name.to_owned()];
    files.extend(endings.iter().flat_map(|ending| [format!("lib{name}.{ending}"), format!("{name}.{ending}")]));
    (folders.into_iter().chain(["sources".into()]))
        .flat_map(|folder| files.iter().filter_map(move |file| normalised(&format!("{folder}/{file}"))))
        .collect()
}

/// `m` for `m`, `libm`, `libm.a` and `libm.so.6`.
fn short_name(name: &str) -> &str {
    let name = name.split_once(".so.").map_or(name, |(start, _)| start);
    let name = [".a", ".so", ".dylib", ".lib", ".dll"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name);
    name.strip_prefix("lib").unwrap_or(name)
}

/// Whether a file that starts so is machine code. A linker takes any other for a script, and obeys it.
pub(super) fn is_machine_code(start: &[u8]) -> bool {
    let marks: &[&[u8]] = match OS {
        "windows" => &[b"!<arch>\n", b"MZ\x90\0"],
        "macos" => &[b"!<arch>\n", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"],
        _ => &[b"!<arch>\n", b"\x7fELF"],
    };
    marks.iter().any(|mark| start.starts_with(mark))
}
