//! Compiles an FMU that has sources but no binary for this platform, and caches the result.

use std::env::consts::{ARCH, DLL_EXTENSION, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::archive::{Archive, normalised};
use super::description::Offer;
use super::{Description, FmuError, xml};
use crate::digest::Digest;

/// What every FMU may include: the FMI declarations under each of their usual names, and the runtime
/// of the bundled examples.
const HEADERS: [(&str, &str); 7] = [
    ("fmi2Functions.h", include_str!("../include/fmi2Functions.h")),
    ("fmi2FunctionTypes.h", "#include \"fmi2Functions.h\"\n"),
    ("fmi2TypesPlatform.h", "#include \"fmi2Functions.h\"\n"),
    ("fmi3Functions.h", include_str!("../include/fmi3Functions.h")),
    ("fmi3FunctionTypes.h", "#include \"fmi3Functions.h\"\n"),
    ("fmi3PlatformTypes.h", "#include \"fmi3Functions.h\"\n"),
    ("fmureach_runtime.h", include_str!("../../../fmus/runtime/fmureach_runtime.h")),
];

/// Fused multiply-adds would make results differ from one processor to another.
const FLAGS: [&str; 7] = [
    "-shared",
    "-fPIC",
    "-O2",
    "-ffp-contract=off",
    "-w",
    "-DFMI2_OVERRIDE_FUNCTION_PREFIX",
    "-DFMI3_OVERRIDE_FUNCTION_PREFIX",
];

/// OpenModelica sets these in its makefile, and leaves them out of its model description.
const OPENMODELICA: [&str; 3] = ["OMC_MINIMAL_RUNTIME=1", "OMC_FMI_RUNTIME=1", "CMINPACK_NO_DLL=1"];

/// How to compile an FMU. Paths are relative to its `sources` folder.
#[derive(Debug, Default)]
pub(super) struct Recipe {
    files: Vec<String>,
    definitions: Vec<String>,
    includes: Vec<String>,
}

impl Recipe {
    /// From the build description, or else FMI 2's source list. `None` if neither names a file.
    pub fn of(archive: &Archive, description: &Description, offer: &Offer) -> Result<Option<Self>, FmuError> {
        let mut recipe = match archive.text("sources/buildDescription.xml")? {
            Some(bytes) => Self::described(&bytes, &offer.identifier)?,
            None => Self::default(),
        };
        if recipe.files.is_empty() {
            let mut offers = [Some(offer), description.co_simulation.as_ref(), description.model_exchange.as_ref()]
                .into_iter()
                .flatten();
            let listed = offers.find(|other| other.identifier == offer.identifier && !other.sources.is_empty());
            recipe.files = listed.map(|offer| offer.sources.clone()).unwrap_or_default();
        }
        for path in recipe.files.iter_mut().chain(&mut recipe.includes) {
            let inside = normalised(path).and(normalised(&format!("sources/{path}")));
            *path = inside.ok_or_else(|| FmuError::Escapes(path.clone()))?;
        }
        let mut seen = std::collections::HashSet::new();
        recipe.files.retain(|file| {
            [".c", ".cc", ".cpp", ".cxx"].iter().any(|ending| file.ends_with(ending)) && seen.insert(file.clone())
        });
        if description.tool.contains("OpenModelica") {
            recipe.definitions.extend(OPENMODELICA.map(String::from));
        }
        Ok(recipe.files.iter().any(|file| archive.contains(file)).then_some(recipe))
    }

    /// The first configuration for this model and platform. Compiler options are left out, since they
    /// are meant for the exporter's compiler.
    fn described(bytes: &[u8], identifier: &str) -> Result<Self, FmuError> {
        let (mut recipe, mut is_chosen) = (Self::default(), false);
        xml::walk("buildDescription.xml", bytes, |path, attributes| {
            let name = attributes.owned("name");
            match path[1..] {
                ["BuildConfiguration"] => {
                    let fits = attributes
                        .text("platform")
                        .is_none_or(|platform| super::install::platform_folders().iter().any(|own| own == platform));
                    is_chosen = recipe.files.is_empty()
                        && fits
                        && attributes.text("modelIdentifier").is_none_or(|own| own == identifier);
                }
                [_, "SourceFileSet", "SourceFile"] if is_chosen => recipe.files.extend(name),
                [_, "SourceFileSet", "IncludeDirectory"] if is_chosen => recipe.includes.extend(name),
                [_, "SourceFileSet", "PreprocessorDefinition"] if is_chosen => match attributes.text("value") {
                    Some(value) => recipe.definitions.extend(name.map(|name| format!("{name}={value}"))),
                    None if !attributes.flag("optional") => recipe.definitions.extend(name),
                    None => {}
                },
                _ => {}
            }
            Ok(())
        })?;
        Ok(recipe)
    }

    /// Puts the library into `folder`, from the cache if these sources were compiled before.
    pub fn library(&self, archive: &Archive, folder: &Path) -> Result<PathBuf, FmuError> {
        let is_source = |name: &str| name.starts_with("sources/");
        let compiler = self.compiler();
        let mut key = Digest::default();
        key.part(archive.digest_of(is_source)?).part(format!("{self:?} {FLAGS:?} {HEADERS:?} {compiler} {ARCH} {OS}"));
        let library = folder.join(format!("compiled.{DLL_EXTENSION}"));
        let cached = cache_folder().map(|cache| cache.join(format!("{}.{DLL_EXTENSION}", key.finish())));
        if cached.as_ref().is_some_and(|cached| fs::copy(cached, &library).is_ok()) {
            return Ok(library);
        }
        archive.unpack(folder, is_source)?;
        self.compile(&compiler, folder, &library)?;
        // Without a cache that can be written, the next run only compiles again.
        let _ = cached.map(|cached| store(&library, &cached));
        Ok(library)
    }

    fn compiler(&self) -> String {
        let is_c = self.files.iter().all(|file| file.ends_with(".c"));
        let (variable, usual) = match (is_c, cfg!(windows)) {
            (true, false) => ("CC", "cc"),
            (true, true) => ("CC", "gcc"),
            (false, false) => ("CXX", "c++"),
            (false, true) => ("CXX", "g++"),
        };
        std::env::var(variable).ok().filter(|name| !name.trim().is_empty()).unwrap_or(usual.into())
    }

    fn compile(&self, compiler: &str, folder: &Path, library: &Path) -> Result<(), FmuError> {
        let headers = folder.join("fmureach-include");
        fs::create_dir_all(&headers).map_err(FmuError::Unpack)?;
        for (name, text) in HEADERS {
            fs::write(headers.join(name), text).map_err(FmuError::Unpack)?;
        }
        // `CC` may hold arguments, as in `ccache gcc`, or be a path with spaces.
        let words: Vec<_> =
            if Path::new(compiler).is_file() { vec![compiler] } else { compiler.split_whitespace().collect() };
        let mut command = Command::new(words[0]);
        // Every path starts with `sources/`, so none can be taken for an option.
        command.args(&words[1..]).args(FLAGS).current_dir(folder).env("TMPDIR", folder).arg("-Isources");
        command.args(self.includes.iter().map(|include| format!("-I{include}"))).arg("-Ifmureach-include");
        command
            .args(self.definitions.iter().map(|definition| format!("-D{definition}")))
            .args(&self.files)
            .arg("-o")
            .arg(library)
            .arg("-lm");
        if cfg!(target_os = "linux") {
            // Its own functions must win over those of the same name in the C library.
            command.arg("-Wl,-Bsymbolic");
        }
        let output = command.output().map_err(|source| FmuError::NoCompiler { compiler: compiler.into(), source })?;
        if output.status.success() {
            return Ok(());
        }
        Err(FmuError::Compile(String::from_utf8_lossy(&output.stderr).lines().take(12).collect::<Vec<_>>().join("\n")))
    }
}

/// `FMUREACH_CACHE`, or else `fmureach` in the user's cache folder.
fn cache_folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let home = || variable("HOME").map(|home| home.join(if OS == "macos" { "Library/Caches" } else { ".cache" }));
    variable("FMUREACH_CACHE")
        .or_else(|| Some(variable("XDG_CACHE_HOME").or(variable("LOCALAPPDATA")).or_else(home)?.join("fmureach")))
}

/// Other runs may read the cache at any moment, so a library appears there whole or not at all.
fn store(library: &Path, cached: &Path) -> std::io::Result<()> {
    let cache = cached.parent().unwrap_or(cached);
    fs::create_dir_all(cache)?;
    let partial = tempfile::NamedTempFile::new_in(cache)?;
    fs::copy(library, partial.path())?;
    partial.as_file().sync_all()?;
    partial.persist(cached).map(drop).map_err(Into::into)
}
