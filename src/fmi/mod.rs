//! FMUs: archives, model descriptions, compilation, and the FMI 2 and 3 calls.

mod archive;
mod build;
mod description;
mod error;
#[allow(unsafe_code)]
mod instance;
#[allow(unsafe_code)]
mod library;
mod parse;
#[allow(unsafe_code)]
pub(crate) mod process;
#[cfg(test)]
pub(crate) mod tests;
mod value;
mod xml;

use std::path::{Path, PathBuf};

use archive::Archive;
pub(crate) use description::{Causality, Description, Element, Interface, Variability, Variable, Version};
pub(crate) use error::FmuError;
pub(crate) use instance::{Experiment, Instance};
pub(crate) use library::{Binary, CallError, Library};
pub(crate) use value::{Kind, Value};

/// An FMU whose description has been read. Nothing in it has run.
pub(crate) struct Fmu {
    archive: Archive,
    pub description: Description,
}

impl Fmu {
    /// Opens an archive or an unpacked folder.
    pub fn open(path: &Path) -> Result<Self, FmuError> {
        let archive = Archive::open(path)?;
        let description = parse::description(&archive.description()?)?;
        Ok(Self { archive, description })
    }

    /// SHA-256 of the archive, or of a folder's names and contents.
    pub fn digest(&self) -> Result<String, FmuError> {
        self.archive.digest()
    }

    /// The platforms that it has binaries for.
    pub fn platforms(&self) -> Vec<String> {
        let platform = |name: &str| Some(name.strip_prefix("binaries/")?.split_once('/')?.0.to_owned());
        self.archive.names().filter_map(platform).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    pub fn has_sources(&self) -> bool {
        self.archive.names().any(|name| name.starts_with("sources/"))
    }

    /// Unpacks it into an empty `folder`, compiling it if it has no binary for this platform. The
    /// library is then a private copy, so that two instances cannot share global variables.
    pub fn install(&self, interface: Interface, folder: &Path) -> Result<Binary, FmuError> {
        let description = &self.description;
        let offer = description.offer(interface).ok_or(FmuError::NoInterface)?;
        let file = format!("{}.{}", offer.identifier, std::env::consts::DLL_EXTENSION);
        let mut candidates =
            platform_folders().into_iter().map(|platform| (format!("binaries/{platform}/{file}"), platform));
        let library: PathBuf = match candidates.find(|(path, _)| self.archive.contains(path)) {
            Some((path, platform)) => {
                let is_needed = |name: &str| match name.split_once('/') {
                    Some(("binaries", rest)) => rest.split_once('/').is_none_or(|(other, _)| other == platform),
                    Some(("sources" | "documentation", _)) => false,
                    _ => true,
                };
                self.archive.unpack(folder, is_needed)?;
                folder.join(path)
            }
            None => {
                let no_binary = || FmuError::NoBinary {
                    file: file.clone(),
                    platforms: self.platforms(),
                    has_sources: self.has_sources(),
                };
                let recipe = build::Recipe::of(&self.archive, description, offer)?.ok_or_else(no_binary)?;
                self.archive.unpack(folder, |name| !name.starts_with("sources/") && !name.starts_with("binaries/"))?;
                recipe.library(&self.archive, folder)?
            }
        };
        let resources = folder.join("resources");
        std::fs::create_dir_all(&resources).map_err(FmuError::Unpack)?;
        Ok(Binary {
            library,
            resources,
            version: description.version,
            interface,
            identifier: offer.identifier.clone(),
            token: description.token.clone(),
        })
    }
}

/// The FMI 3 and FMI 2 names of this platform. Exporters mix them up, so both are tried.
fn platform_folders() -> [String; 2] {
    let (new, old) = match std::env::consts::OS {
        "windows" => ("windows", "win"),
        "macos" => ("darwin", "darwin"),
        other => (other, other),
    };
    [format!("{}-{new}", std::env::consts::ARCH), format!("{old}{}", usize::BITS)]
}
