//! The program's one temporary folder.
//!
//! It is removed on exit and on Ctrl-C. After `kill -9` the workers remove it, or else the next run does.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tempfile::TempDir;

const PREFIX: &str = "fmureach-run-";
/// Locked for as long as the folder's owner lives.
const LOCK: &str = "owner.lock";

enum Root {
    Unused,
    Open(PathBuf, File),
    Removed,
}

static ROOT: Mutex<Root> = Mutex::new(Root::Unused);

static HOLDS: Mutex<usize> = Mutex::new(0);

/// For a library, which does not see the program end: the folder goes with the last of these, and may come again.
pub(crate) struct Hold(());

impl Hold {
    pub fn new() -> Self {
        *HOLDS.lock().unwrap_or_else(PoisonError::into_inner) += 1;
        Self(())
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let mut holds = HOLDS.lock().unwrap_or_else(PoisonError::into_inner);
        *holds -= 1;
        if *holds == 0 {
            replace(Root::Unused);
        }
    }
}

/// A new folder, which is removed when it is dropped. Its parent is the program's temporary folder.
pub(crate) fn folder(purpose: &str) -> io::Result<TempDir> {
    let mut root = ROOT.lock().unwrap_or_else(PoisonError::into_inner);
    if matches!(*root, Root::Unused) {
        *root = open()?;
    }
    match &*root {
        Root::Open(path, _) => tempfile::Builder::new().prefix(purpose).tempdir_in(path),
        _ => Err(io::ErrorKind::Interrupted.into()),
    }
}

pub(crate) fn remove() {
    replace(Root::Removed);
}

fn replace(next: Root) {
    let mut root = ROOT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Root::Open(path, lock) = std::mem::replace(&mut *root, next) {
        drop(lock);
        remove_busy(&path);
    }
}

/// Removes the temporary folder of a killed program, given one of the folders in it.
pub(crate) fn remove_abandoned(inner: &Path) {
    if let Some(root) =
        inner.parent().filter(|root| root.file_name().is_some_and(|name| name.to_string_lossy().starts_with(PREFIX)))
    {
        remove_busy(root);
    }
}

/// Removes a folder in which others may still be writing.
fn remove_busy(path: &Path) {
    for _ in 0..20 {
        if fs::remove_dir_all(path).is_ok() || !path.exists() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

fn open() -> io::Result<Root> {
    let parent = plain_parent();
    for entry in fs::read_dir(&parent).into_iter().flatten().flatten() {
        let is_ours = entry.file_name().to_string_lossy().starts_with(PREFIX)
            && entry.file_type().is_ok_and(|kind| kind.is_dir());
        if is_ours && File::open(entry.path().join(LOCK)).is_ok_and(|lock| lock.try_lock().is_ok()) {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let path = builder.prefix(PREFIX).tempdir_in(&parent)?.keep();
    // The file gets its name only once it is locked, so that no other run takes the folder for abandoned.
    let lock = File::create(path.join("new.lock"))?;
    if lock.try_lock().is_ok() {
        fs::rename(path.join("new.lock"), path.join(LOCK))?;
    }
    Ok(Root::Open(path, lock))
}

/// A temporary folder whose path needs no escapes in a URI: OpenModelica crashes on `%20`.
fn plain_parent() -> PathBuf {
    let usual = std::path::absolute(std::env::temp_dir()).unwrap_or_else(|_| std::env::temp_dir());
    let is_plain = |path: &PathBuf| {
        path.to_string_lossy().bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/\\:._-~".contains(&byte))
    };
    if is_plain(&usual) {
        return usual;
    }
    let others = [PathBuf::from("/tmp"), PathBuf::from("/var/tmp")]
        .into_iter()
        .chain(std::env::var_os("PUBLIC").map(PathBuf::from));
    others.filter(is_plain).find(|path| path.is_absolute() && tempfile::tempfile_in(path).is_ok()).unwrap_or(usual)
}
