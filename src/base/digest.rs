//! SHA-256 of files and settings.

use std::fs::File;
use std::io;
use std::path::Path;

use sha2::{Digest as _, Sha256};

pub(crate) type Hash = [u8; 32];

#[derive(Clone, Default)]
pub(crate) struct Digest(Sha256);

impl Digest {
    pub fn of(bytes: &[u8]) -> String {
        Self(Sha256::new_with_prefix(bytes)).finish()
    }

    pub fn of_file(path: &Path) -> io::Result<String> {
        let mut digest = Self::default();
        io::copy(&mut io::BufReader::with_capacity(64 << 10, File::open(path)?), &mut digest)?;
        Ok(digest.finish())
    }

    /// Adds one of several parts, so that moving bytes between parts changes the digest.
    pub fn part(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.0.update((bytes.as_ref().len() as u64).to_le_bytes());
        self.0.update(bytes);
        self
    }

    pub fn hash(&self) -> Hash {
        self.0.clone().finalize().into()
    }

    pub fn finish(self) -> String {
        self.0.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
    }
}

impl io::Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
