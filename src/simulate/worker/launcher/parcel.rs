//! A scenario's unpacked FMUs on their way to an agent, which need not see the same disk.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::lines;
use super::messages::Request;
use crate::simulate::system::System;

const PIECE: u64 = 1 << 20;

/// The requests that make a copy of some `folders`, each under its index.
pub(super) fn packed(parcel: u64, folders: &[PathBuf]) -> io::Result<Vec<u8>> {
    let mut waiting: Vec<_> = folders.iter().enumerate().map(|(index, own)| (own.clone(), place(index))).collect();
    let mut text = Vec::new();
    while let Some((source, path)) = waiting.pop() {
        let metadata = fs::metadata(&source)?;
        #[cfg(unix)]
        let is_executable = std::os::unix::fs::PermissionsExt::mode(&metadata.permissions()) & 0o100 != 0;
        #[cfg(not(unix))]
        let is_executable = false;
        let mut add = |content| {
            text.extend(lines::encoded(0, &Request::Entry { parcel, path: path.clone(), content, is_executable }))
        };
        if metadata.is_dir() {
            add(None);
            for entry in fs::read_dir(&source)? {
                let entry = entry?;
                waiting.push((entry.path(), path.join(entry.file_name())));
            }
            continue;
        }
        let file = File::open(&source)?;
        for _ in 0..metadata.len().div_ceil(PIECE).max(1) {
            let mut piece = Vec::new();
            (&file).take(PIECE).read_to_end(&mut piece)?;
            add(Some(piece));
        }
    }
    Ok(text)
}

fn place(index: usize) -> PathBuf {
    format!("fmu-{index}").into()
}

pub(super) fn unpack(path: &Path, content: Option<&[u8]>, is_executable: bool) -> io::Result<()> {
    let Some(content) = content else { return fs::create_dir_all(path) };
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if is_executable { 0o700 } else { 0o600 });
    #[cfg(not(unix))]
    let _ = is_executable;
    options.create(true).append(true).open(path)?.write_all(content)
}

/// A system whose FMUs lie in `folders`, with paths within their parcel.
pub(super) fn relative(system: &System, folders: &[PathBuf]) -> System {
    let within = |path: &Path| {
        folders.iter().enumerate().find_map(|(index, own)| Some(place(index).join(path.strip_prefix(own).ok()?)))
    };
    system.clone().with_paths(|path| within(path).unwrap_or(path.into()))
}
