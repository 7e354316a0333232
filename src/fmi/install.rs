//! Unpacks an FMU for a worker to load.

use std::path::{Path, PathBuf};

use super::platform::platform_folders;
use super::python::Python;
use super::{Binary, Fmu, FmuError, Interface, build};

impl Fmu {
    fn library_name(&self, interface: Interface) -> Option<String> {
        Some(format!("{}.{}", self.description.offer(interface)?.identifier, std::env::consts::DLL_EXTENSION))
    }

    /// The entry of its library for this platform, and the name of that platform's folder.
    pub fn binary(&self, interface: Interface) -> Option<(String, String)> {
        let file = self.library_name(interface)?;
        let mut candidates =
            platform_folders().into_iter().map(|platform| (format!("binaries/{platform}/{file}"), platform));
        candidates.find(|(path, _)| self.archive.contains(path))
    }

    /// Unpacks it into an empty `folder`, compiling it if it has no binary for this platform. The
    /// library is then a private copy, so that two instances cannot share global variables.
    pub fn install(&self, interface: Interface, folder: &Path) -> Result<Binary, FmuError> {
        let description = &self.description;
        let offer = description.offer(interface).ok_or(FmuError::NoInterface)?;
        let library: PathBuf = match self.binary(interface) {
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
                    file: self.library_name(interface).unwrap_or_default(),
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
            python: Python::for_library(&library, &description.tool)?,
            library,
            resources,
            version: description.version,
            interface,
            identifier: offer.identifier.clone(),
            token: description.token.clone(),
        })
    }
}
