//! The file of stored runs: an SQLite table of checked rows, within a size limit.

use std::path::{Path, PathBuf};

use rusqlite::{Connection, OptionalExtension, params};

use crate::base::digest::{Digest, Hash};

/// What is left free on the disk, for the results.
const SPARE_BYTES: u64 = 64 << 20;
/// Rows that are dropped at once to make room.
const EVICTED: i64 = 32;

/// With exclusive locking the log needs no shared memory, and so works on network disks. A `kill -9` loses no row that
/// was added, and a power cut only the last few.
const SETUP: &str = "
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA auto_vacuum = FULL;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    PRAGMA wal_autocheckpoint = 256;
    PRAGMA cell_size_check = ON;
    CREATE TABLE IF NOT EXISTS runs (key BLOB PRIMARY KEY, scope BLOB, used INTEGER, sum BLOB, data BLOB);
    CREATE INDEX IF NOT EXISTS by_use ON runs (used);
    CREATE INDEX IF NOT EXISTS by_scope ON runs (scope);";

pub(super) struct Database {
    connection: Connection,
    folder: PathBuf,
    limit: u64,
    /// Counts the commands that have used the file. A row has that of the last one to use it.
    generation: i64,
}

pub(super) enum Row {
    Missing,
    Damaged,
    /// With whether an earlier command left it, and this one has not used it yet.
    Found(Vec<u8>, bool),
}

/// Why a row was not added.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Full {
    Limit,
    Disk,
}

fn sum(key: &Hash, data: &[u8]) -> Hash {
    Digest::default().part(key).part(data).hash()
}

/// Whether an error means that the file's content cannot be used, rather than that its disk cannot.
pub(super) fn is_damage(error: &rusqlite::Error) -> bool {
    use rusqlite::ErrorCode::{CannotOpen, DatabaseBusy, DiskFull, PermissionDenied, ReadOnly, SystemIoFailure};
    !matches!(
        error.sqlite_error_code(),
        Some(CannotOpen | DatabaseBusy | DiskFull | PermissionDenied | ReadOnly | SystemIoFailure)
    )
}

pub(super) fn has_room(folder: &Path, bytes: usize) -> bool {
    fs4::available_space(folder).map_or(true, |free| free > SPARE_BYTES + bytes as u64)
}

pub(super) fn remove(path: &Path) {
    for ending in ["", "-wal", "-journal"] {
        let mut name = path.as_os_str().to_owned();
        name.push(ending);
        let _ = std::fs::remove_file(name);
    }
}

impl Database {
    pub fn open(path: &Path, limit: u64) -> rusqlite::Result<Self> {
        // From the root, no name is taken for a URI.
        let connection = Connection::open(std::path::absolute(path).unwrap_or(path.into()))?;
        connection.execute_batch(SETUP)?;
        let last: Option<i64> = connection.query_row("SELECT max(used) FROM runs", [], |row| row.get(0))?;
        let (folder, generation) = (path.parent().unwrap_or(path).into(), last.unwrap_or(0).saturating_add(1));
        let database = Self { connection, folder, limit, generation };
        database.make_room(0).map(|_| database)
    }

    pub fn has_any(&self, scope: &Hash) -> rusqlite::Result<bool> {
        self.connection.prepare_cached("SELECT 1 FROM runs WHERE scope = ?")?.exists([scope])
    }

    pub fn has(&self, key: &Hash) -> rusqlite::Result<bool> {
        self.connection.prepare_cached("SELECT 1 FROM runs WHERE key = ?")?.exists([key])
    }

    pub fn get(&self, key: &Hash) -> rusqlite::Result<Row> {
        let mut select = self.connection.prepare_cached("SELECT used, sum, data FROM runs WHERE key = ?")?;
        let row = select.query_row([key], |row| <(i64, Vec<u8>, Vec<u8>)>::try_from(row)).optional()?;
        let Some((used, noted, data)) = row else { return Ok(Row::Missing) };
        if noted != sum(key, &data) {
            return Ok(Row::Damaged);
        }
        if used != self.generation {
            // On a full disk the run can still be used.
            let touch = self.connection.prepare_cached("UPDATE runs SET used = ? WHERE key = ?");
            let _ = touch.and_then(|mut touch| touch.execute(params![self.generation, key]));
        }
        Ok(Row::Found(data, used != self.generation))
    }

    pub fn put(&self, scope: &Hash, key: &Hash, data: &[u8]) -> rusqlite::Result<Result<(), Full>> {
        if !self.make_room(data.len() as u64)? {
            return Ok(Err(Full::Limit));
        }
        if !has_room(&self.folder, data.len()) {
            return Ok(Err(Full::Disk));
        }
        let mut insert = self.connection.prepare_cached("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?)")?;
        insert.execute(params![key, scope, self.generation, sum(key, data), data]).map(|_| Ok(()))
    }

    pub fn forget(&self, scope: &Hash) -> rusqlite::Result<()> {
        self.connection.execute("DELETE FROM runs WHERE scope = ?", [scope]).map(drop)
    }

    /// Drops the rows that have lain unused longest, but none that this command uses. Gives whether there is room.
    fn make_room(&self, bytes: u64) -> rusqlite::Result<bool> {
        let pragma = |query: &str| self.connection.prepare_cached(query)?.query_row([], |row| row.get::<_, i64>(0));
        let page = pragma("PRAGMA page_size")? as u64;
        // A row may start a new page in the table and in each index.
        while (pragma("PRAGMA page_count")? as u64 + 5) * page + bytes > self.limit {
            let oldest =
                "DELETE FROM runs WHERE rowid IN (SELECT rowid FROM runs WHERE used < ? ORDER BY used LIMIT ?)";
            if self.connection.execute(oldest, [self.generation, EVICTED])? == 0 {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
