//! The files of an FMU, from a zip archive or a folder. No name or link leads outside it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use zip::ZipArchive;

use super::FmuError;
use crate::base::digest::Digest;
use crate::base::{limits, text};

const DESCRIPTION: &str = "modelDescription.xml";

pub(super) struct Archive {
    /// The archive stays open, so that what is hashed is what is run even if its path is replaced.
    zip: Option<Mutex<(ZipArchive<BufReader<File>>, File)>>,
    /// By normalised name. A link has the entry of its target, and is unpacked as a copy.
    entries: BTreeMap<String, Entry>,
}

#[derive(Clone)]
struct Entry {
    place: Place,
    size: u64,
}

#[derive(Clone)]
enum Place {
    Zip(usize),
    Disk(PathBuf),
}

/// A name with forward slashes and without `.` or `..` parts; `None` if it leads outside.
pub(super) fn normalised(name: &str) -> Option<String> {
    let has_drive = name.as_bytes().get(1) == Some(&b':') || (cfg!(windows) && name.contains(':'));
    if name.starts_with(['/', '\\']) || has_drive || name.contains('\0') {
        return None;
    }
    let mut parts = Vec::new();
    for part in name.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()?),
            part => parts.push(part),
        }
    }
    Some(parts.join("/"))
}

fn broken(error: impl ToString) -> FmuError {
    FmuError::Broken(error.to_string())
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self, FmuError> {
        let unreadable = |error: io::Error| {
            if error.kind() == io::ErrorKind::NotFound { FmuError::Missing } else { FmuError::Read(error) }
        };
        let archive = if path.is_dir() {
            Self { zip: None, entries: folder_entries(&path.canonicalize().map_err(unreadable)?)? }
        } else {
            let file = File::open(path).map_err(unreadable)?;
            let mut zip = ZipArchive::new(BufReader::new(file.try_clone().map_err(FmuError::Read)?)).map_err(broken)?;
            Self { entries: zip_entries(&mut zip)?, zip: Some(Mutex::new((zip, file))) }
        };
        let size = archive.entries.values().fold(0, |size: u64, entry| size.saturating_add(entry.size));
        if size > limits::UNPACKED_BYTES { Err(FmuError::TooLarge) } else { Ok(archive) }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.entries.contains_key(name)
    }

    pub fn description(&self) -> Result<Vec<u8>, FmuError> {
        let elsewhere = || self.names().find_map(|name| name.strip_suffix(DESCRIPTION)).map(String::from);
        self.text(DESCRIPTION)?.ok_or_else(|| FmuError::NoDescription { elsewhere: elsewhere() })
    }

    /// The bytes of a text file, if there is one of that name.
    pub fn text(&self, name: &str) -> Result<Option<Vec<u8>>, FmuError> {
        let Some(entry) = self.entries.get(name) else { return Ok(None) };
        if entry.size > limits::TEXT_BYTES {
            return Err(FmuError::Read(io::Error::other(format!("{name}: {}", text::too_long(limits::TEXT_BYTES)))));
        }
        let mut bytes = Vec::new();
        self.copy(name, &mut bytes)?;
        Ok(Some(bytes))
    }

    /// Copies one file, and never more bytes than the archive declares for it.
    pub fn copy(&self, name: &str, to: &mut dyn Write) -> Result<(), FmuError> {
        let entry = &self.entries[name];
        let mut pump = |from: &mut dyn Read| {
            let (mut buffer, mut left) = (vec![0; 64 << 10], entry.size);
            loop {
                let read = from.read(&mut buffer).map_err(|error| broken(format!("{name}: {error}")))?;
                left =
                    left.checked_sub(read as u64).ok_or_else(|| broken(format!("{name} is larger than it claims")))?;
                if read == 0 {
                    return Ok(());
                }
                to.write_all(&buffer[..read]).map_err(FmuError::Unpack)?;
            }
        };
        match (&entry.place, &self.zip) {
            (Place::Disk(path), _) => pump(&mut File::open(path).map_err(FmuError::Read)?),
            (Place::Zip(index), zip) => {
                let mut zip = zip
                    .as_ref()
                    .expect("only archives have zip entries")
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner);
                pump(&mut zip.0.by_index(*index).map_err(broken)?)
            }
        }
    }

    pub fn unpack(&self, folder: &Path, is_wanted: impl Fn(&str) -> bool) -> Result<(), FmuError> {
        for name in self.names().filter(|name| is_wanted(name)) {
            let path = folder.join(name);
            fs::create_dir_all(path.parent().unwrap_or(folder)).map_err(FmuError::Unpack)?;
            let mut options = File::options();
            // Some FMUs start programs from their resources.
            #[cfg(unix)]
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o700);
            self.copy(
                name,
                &mut options.write(true).create(true).truncate(true).open(path).map_err(FmuError::Unpack)?,
            )?;
        }
        Ok(())
    }

    pub fn digest(&self) -> Result<String, FmuError> {
        let Some(zip) = &self.zip else { return self.digest_of(|_| true) };
        let mut digest = Digest::default();
        let file = &mut zip.lock().unwrap_or_else(PoisonError::into_inner).1;
        // The position is shared with the zip reader, which must find it as it left it.
        let mut hash = || {
            let position = file.stream_position()?;
            file.rewind()?;
            io::copy(&mut BufReader::with_capacity(64 << 10, &*file), &mut digest)?;
            file.seek(io::SeekFrom::Start(position))
        };
        hash().map_err(FmuError::Read)?;
        Ok(digest.finish())
    }

    /// A digest of some files' names and contents.
    pub fn digest_of(&self, is_wanted: impl Fn(&str) -> bool) -> Result<String, FmuError> {
        let mut digest = Digest::default();
        for (name, entry) in self.entries.iter().filter(|(name, _)| is_wanted(name)) {
            self.copy(name, digest.part(name).part(entry.size.to_le_bytes()))?;
        }
        Ok(digest.finish())
    }
}

fn zip_entries(zip: &mut ZipArchive<BufReader<File>>) -> Result<BTreeMap<String, Entry>, FmuError> {
    if zip.len() > limits::ENTRIES {
        return Err(FmuError::TooManyEntries);
    }
    let (mut entries, mut links) = (BTreeMap::new(), BTreeMap::new());
    for index in 0..zip.len() {
        let file = zip.by_index_raw(index).map_err(broken)?;
        let raw = text::decode(file.name_raw()).0.into_owned();
        let name = normalised(&raw).ok_or_else(|| FmuError::Escapes(raw.clone()))?;
        if file.is_symlink() {
            drop(file);
            let target = text::read_limited(zip.by_index(index).map_err(broken)?, 4096).map_err(broken)?;
            let target = text::decode(&target).0;
            let resolved = normalised(&format!("{name}/../{target}")).filter(|_| !target.starts_with(['/', '\\']));
            links.insert(name, resolved.ok_or(FmuError::Escapes(raw))?);
        } else if !raw.ends_with(['/', '\\']) && !name.is_empty() {
            entries.insert(name, Entry { place: Place::Zip(index), size: file.size() });
        }
    }
    for (name, target) in &links {
        let chain = std::iter::successors(Some(target), |target| links.get(*target));
        if let Some(entry) = chain.take(16).find_map(|target| entries.get(target).cloned()) {
            entries.insert(name.clone(), entry);
        }
    }
    Ok(entries)
}

fn folder_entries(root: &Path) -> Result<BTreeMap<String, Entry>, FmuError> {
    let mut entries = BTreeMap::new();
    let mut folders = vec![(root.to_owned(), String::new())];
    let mut count = 0;
    while let Some((folder, prefix)) = folders.pop() {
        for item in fs::read_dir(folder).map_err(FmuError::Read)? {
            let item = item.map_err(FmuError::Read)?;
            let raw = format!("{prefix}{}", item.file_name().to_string_lossy());
            let name = normalised(&raw).ok_or(FmuError::Escapes(raw))?;
            count += 1;
            if count > limits::ENTRIES {
                return Err(FmuError::TooManyEntries);
            }
            if item.file_type().map_err(FmuError::Read)?.is_dir() {
                folders.push((item.path(), name + "/"));
            } else if let Ok(path) = item.path().canonicalize() {
                if !path.starts_with(root) {
                    return Err(FmuError::Escapes(name));
                }
                let metadata = path.metadata().map_err(FmuError::Read)?;
                if metadata.is_file() {
                    entries.insert(name, Entry { place: Place::Disk(path), size: metadata.len() });
                }
            }
        }
    }
    Ok(entries)
}
