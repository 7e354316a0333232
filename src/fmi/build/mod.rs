//! Compiles an FMU that has sources but no binary for this platform, and caches the result.

mod cache;
mod compiler;
mod configuration;
mod error;
mod language;
mod libraries;
mod options;
mod recipe;
mod workshop;

use std::env::consts::{ARCH, DLL_EXTENSION, OS};
use std::fs;
use std::path::{Path, PathBuf};

use cache::Entry;
use compiler::Compiler;
pub(crate) use error::BuildError;
use libraries::Library;
pub(super) use recipe::Recipe;
use workshop::{FLAGS, HEADERS, Objects, Undefined, Workshop};

use super::FmuError;
use super::archive::Archive;
use super::platform::platform_folders;
use crate::base::digest::Digest;

impl Recipe {
    /// Puts the library into `folder`, from the cache if these sources were compiled before.
    pub fn library(&self, archive: &Archive, folder: &Path) -> Result<PathBuf, FmuError> {
        let library = self.home(archive, folder)?.join(format!("compiled.{DLL_EXTENSION}"));
        fs::write(&library, self.cached_or_built(archive)?).map_err(FmuError::Unpack)?;
        Ok(library)
    }

    fn cached_or_built(&self, archive: &Archive) -> Result<Vec<u8>, FmuError> {
        // A source can include any file of the FMU.
        let content = || archive.digest_of(|_| true);
        let before = content()?;
        let entry = Entry::new(self.key(&before)?);
        if let Some(code) = entry.as_ref().and_then(Entry::library) {
            return Ok(code);
        }
        let workshop = Workshop::new(archive)?;
        let (code, objects) = self.build(&workshop)?;
        // An unpacked FMU may have been edited meanwhile.
        if let (Some(entry), Some(outside)) = (entry, workshop.read_outside(&objects))
            && content()? == before
        {
            // Without a cache that can be written, the next run only compiles again.
            let _ = entry.store(&code, &outside);
        }
        Ok(code)
    }

    /// `content` is the digest of the FMU's files.
    fn key(&self, content: &str) -> Result<Digest, BuildError> {
        let mut key = Digest::default();
        key.part(content).part(format!("{self:?} {FLAGS:?} {HEADERS:?} {ARCH} {OS} {}", env!("CARGO_PKG_VERSION")));
        for unit in &self.units {
            key.part(&Compiler::of(unit.language)?.identity);
        }
        Ok(key)
    }

    /// Makes the library's folder, with the libraries that the FMU ships for it.
    fn home(&self, archive: &Archive, folder: &Path) -> Result<PathBuf, FmuError> {
        let [platform, other_name] = platform_folders().map(|platform| format!("binaries/{platform}/"));
        let home = folder.join(&platform);
        archive.unpack(folder, |name| name.starts_with(&platform) || name.starts_with(&other_name))?;
        fs::create_dir_all(&home).map_err(FmuError::Unpack)?;
        let listed = self.libraries.iter().filter_map(|library| match library {
            Library::Shipped(file) => Some(file.as_str()),
            Library::External(_) => None,
        });
        for file in archive.names().filter(|name| name.starts_with(&other_name)).chain(listed) {
            let beside = home.join(file.rsplit('/').next().unwrap_or(file));
            if !beside.exists() {
                archive.copy(file, &mut fs::File::create(beside).map_err(FmuError::Unpack)?)?;
            }
        }
        Ok(home)
    }

    fn build(&self, workshop: &Workshop) -> Result<(Vec<u8>, Objects), FmuError> {
        let (code, objects) = self.build_best_reading(workshop)?;
        match self.strangers.iter().find(|file| !workshop.has_read(&objects, file)) {
            Some(file) => Err(BuildError::Language(file.clone()).into()),
            None => Ok((code, objects)),
        }
    }

    /// The first reading that leaves no symbol undefined, or else the first that compiles.
    fn build_best_reading(&self, workshop: &Workshop) -> Result<(Vec<u8>, Objects), FmuError> {
        let readings = self.readings();
        let (mut first_compiled, mut first_error) = (None, None);
        for (index, units) in readings.iter().enumerate() {
            match workshop.compile(units, index) {
                Ok(mut objects) => match workshop.link(&mut objects, &self.libraries, Undefined::Refuse) {
                    Ok(code) => return Ok((code, objects)),
                    Err(_) => first_compiled = first_compiled.or(Some(objects)),
                },
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        let mut objects = first_compiled.ok_or_else(|| first_error.expect("a reading compiles or fails"))?;
        Ok((workshop.link(&mut objects, &self.libraries, Undefined::Allow)?, objects))
    }
}
