//! Keeps two runs out of one output folder.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use crate::base::error::InputError;

/// Stands in for a folder that cannot itself be locked, as on Windows and NFS.
const STAND_IN: &str = ".fmureach.lock";

/// It ends with the process, however that ends, and so is never stale.
pub(crate) struct Lock {
    file: Option<File>,
    /// A folder that was made for the lock, and goes again if nothing is put in it.
    made: Option<PathBuf>,
}

impl Lock {
    pub fn for_writing(folder: &Path) -> Result<Self, InputError> {
        let made = (!folder.exists()).then(|| folder.to_owned());
        fs::create_dir_all(folder).map_err(|error| InputError::writing(folder, &error))?;
        let stand_in = || File::options().append(true).create(true).open(folder.join(STAND_IN));
        let cure = "wait for it to finish, or give this run another `--out`";
        let busy = |()| InputError::about(folder, "another run of fmureach is using this folder", cure);
        Ok(Self { file: take([&|| File::open(folder), &stand_in], File::try_lock).map_err(busy)?, made })
    }

    /// For a baseline or a shard, which any number of runs may read. Nothing is written into it.
    pub fn for_reading(folder: &Path) -> Result<Self, InputError> {
        let busy = |()| {
            InputError::about(folder, "another run of fmureach is still writing this folder", "wait for it to finish")
        };
        let opens: [&dyn Fn() -> _; 2] = [&|| File::open(folder.join(STAND_IN)), &|| File::open(folder)];
        Ok(Self { file: take(opens, File::try_lock_shared).map_err(busy)?, made: None })
    }

    /// Whether the folder was there before.
    pub fn had_folder(&self) -> bool {
        self.made.is_none()
    }
}

/// Locks the first file that can be. `None` on a file system without locks, and an error if another holds it.
fn take(
    opens: [&dyn Fn() -> std::io::Result<File>; 2],
    lock: fn(&File) -> Result<(), TryLockError>,
) -> Result<Option<File>, ()> {
    for file in opens.into_iter().filter_map(|open| open().ok()) {
        match lock(&file) {
            Ok(()) => return Ok(Some(file)),
            Err(TryLockError::WouldBlock) => return Err(()),
            Err(TryLockError::Error(_)) => {}
        }
    }
    Ok(None)
}

impl Drop for Lock {
    fn drop(&mut self) {
        // A worker that another thread is just starting still shares the file.
        let _ = self.file.as_ref().map(File::unlock);
        let _ = self.made.as_ref().map(fs::remove_dir);
    }
}
