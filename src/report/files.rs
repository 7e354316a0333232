//! Writes files whole or not at all, and names the folders of results.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::base::digest::Digest;
use crate::base::error::InputError;

/// How the name of a file that is still being written starts.
const PARTIAL: &str = ".partial-";
/// Added to the name of a file from an earlier run, which must not pass for a new one.
const STALE: &str = ".stale";

/// Writes a file under another name, and renames it once it is whole.
pub(crate) fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), InputError> {
    let attempt = || {
        // A device or a pipe, such as /dev/stdout, cannot be replaced.
        if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir()) {
            return buffered(&fs::File::options().write(true).open(path)?, fill);
        }
        partial(path, fill)?.persist(path)?;
        let _ = fs::remove_file(stale_name(path));
        Ok(())
    };
    attempt().map_err(|error| InputError::writing(path, &error))
}

/// Like [`write`], but never in the place of another file.
pub(crate) fn write_new(path: &Path, content: &[u8]) -> Result<(), InputError> {
    let written =
        partial(path, |stream| stream.write_all(content)).and_then(|partial| Ok(partial.persist_noclobber(path)?));
    written.map(drop).map_err(|error| InputError::writing(path, &error))
}

fn partial(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<tempfile::NamedTempFile> {
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let partial = builder.prefix(PARTIAL).tempfile_in(folder)?;
    buffered(partial.as_file(), fill).map(|()| partial)
}

fn buffered(file: &fs::File, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut stream = BufWriter::with_capacity(64 << 10, file);
    fill(&mut stream).and_then(|()| stream.flush())
}

/// Like [`write`], and gives the SHA-256 of what was written.
pub(crate) fn write_digested(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<String, InputError> {
    write(path, fill)?;
    Digest::of_file(path).map_err(|error| InputError::writing(path, &error))
}

pub(crate) fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<(), InputError> {
    write(path, |stream| {
        serde_json::to_writer_pretty(&mut *stream, value)?;
        writeln!(stream)
    })
}

/// A path from the root, with links followed as far as it exists.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let mut real = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or(path.into()).components() {
        match part {
            std::path::Component::ParentDir => drop(real.pop()),
            part => real.push(part),
        }
        real = real.canonicalize().unwrap_or(real);
    }
    real
}

fn stale_name(path: &Path) -> std::ffi::OsString {
    let mut name = path.as_os_str().to_owned();
    name.push(STALE);
    name
}

/// Renames an earlier run's file, so that it is neither lost nor mistaken for this run's.
pub(crate) fn set_aside(path: &Path) -> Result<(), InputError> {
    if !path.is_file() {
        return Ok(());
    }
    fs::rename(path, stale_name(path))
        .or_else(|error| if path.exists() { Err(InputError::writing(path, &error)) } else { Ok(()) })
}

/// Removes what earlier runs left in a scenario's folder: files set aside, and those of a killed run.
pub(crate) fn tidy(folder: &Path) {
    let own_files = || super::SCENARIO_FILES.into_iter().chain(super::region::FILES).chain([super::probability::FILE]);
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with(PARTIAL) || name.strip_suffix(STALE).is_some_and(|name| own_files().any(|own| own == name))
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// A scenario's name as the name of one folder on any system. Characters that could lead elsewhere, or
/// that Windows forbids, are written as `%XX`.
pub(crate) fn folder_name(name: &str) -> String {
    const LONGEST: usize = 120;
    let stem = name.split('.').next().unwrap_or(name).trim_end().to_ascii_lowercase();
    let is_device = ["con", "prn", "aux", "nul"].contains(&&*stem)
        || (stem.len() == 4
            && ["com", "lpt"].iter().any(|port| stem.starts_with(port))
            && stem.ends_with(|c: char| c.is_ascii_digit()));
    let is_reserved = is_device
        || super::SUITE_FILES.iter().chain([&super::STORE]).any(|file| name.to_ascii_lowercase().starts_with(file));
    let mut folder = String::new();
    for (at, c) in name.char_indices() {
        let at_edge =
            (at == 0 && (is_reserved || ".-= ".contains(c))) || (at + c.len_utf8() == name.len() && ". ".contains(c));
        if at_edge || c.is_control() || "/\\:*?\"<>|%".contains(c) {
            folder.extend(c.to_string().bytes().map(|byte| format!("%{byte:02X}")));
        } else {
            folder.push(c);
        }
        if folder.len() > LONGEST {
            return format!("{folder}%{}", &Digest::of(name.as_bytes())[..12]);
        }
    }
    folder
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_never_leads_out_of_its_folder() {
        let names = ["aeb (wet) é", "../up", "..", "C:\\x", "nul.txt", "summary.json", "=1+1", "100%"];
        assert_eq!(
            names.map(folder_name),
            ["aeb (wet) é", "%2E.%2Fup", "%2E%2E", "C%3A%5Cx", "%6Eul.txt", "%73ummary.json", "%3D1+1", "100%25"]
        );
        assert_ne!(folder_name(&"a".repeat(300)), folder_name(&"a".repeat(301)));
    }

    #[test]
    fn a_failed_write_leaves_the_old_file_and_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result.json");
        fs::write(&path, "old").unwrap();
        let error = write(&path, |stream| stream.write_all(&[0; 100_000]).and(Err(io::ErrorKind::StorageFull.into())))
            .unwrap_err();
        assert!(error.cure.contains("the disk is full"), "{error}");
        assert_eq!(
            (fs::read_to_string(&path).unwrap(), fs::read_dir(folder.path()).unwrap().count()),
            ("old".into(), 1)
        );
    }
}
