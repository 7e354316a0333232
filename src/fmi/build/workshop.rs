//! Compiles and links in a temporary folder, and notes the files that this reads.

use std::collections::BTreeSet;
use std::env::consts::{DLL_EXTENSION, OS};
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

use super::compiler::Compiler;
use super::error::BuildError;
use super::language::Language;
use super::libraries::{Library, is_machine_code};
use super::recipe::Unit;
use crate::base::scratch;
use crate::fmi::FmuError;
use crate::fmi::archive::Archive;

/// What every FMU may include: the FMI declarations under each of their usual names, and the runtime
/// of the bundled examples.
pub(super) const HEADERS: [(&str, &str); 7] = [
    ("fmi2Functions.h", include_str!("../include/fmi2Functions.h")),
    ("fmi2FunctionTypes.h", "#include \"fmi2Functions.h\"\n"),
    ("fmi2TypesPlatform.h", "#include \"fmi2Functions.h\"\n"),
    ("fmi3Functions.h", include_str!("../include/fmi3Functions.h")),
    ("fmi3FunctionTypes.h", "#include \"fmi3Functions.h\"\n"),
    ("fmi3PlatformTypes.h", "#include \"fmi3Functions.h\"\n"),
    ("fmureach_runtime.h", include_str!("../../../fmus/runtime/fmureach_runtime.h")),
];

/// Fused multiply-adds would make results differ from one processor to another.
pub(super) const FLAGS: [&str; 6] =
    ["-fPIC", "-O2", "-ffp-contract=off", "-w", "-DFMI2_OVERRIDE_FUNCTION_PREFIX", "-DFMI3_OVERRIDE_FUNCTION_PREFIX"];

/// The FMU lies below the compiler's working folder. So none of its paths can be taken for an option, and none of
/// its files for a tool, a library of the system or a file of options.
pub(super) const FMU_FOLDER: &str = "fmu";
const HEADER_FOLDER: &str = "include";
const LIBRARY_FOLDER: &str = "libraries";
const LOG_LINES: usize = 12;

pub(super) struct Workshop(TempDir);

/// Compiled sources.
pub(super) struct Objects {
    files: Vec<String>,
    linker: Language,
    /// What the compilers read, as they name it.
    read: BTreeSet<PathBuf>,
}

/// What the linker does about a symbol that nothing defines.
#[derive(PartialEq)]
pub(super) enum Undefined {
    Refuse,
    /// It may never be used, or come from the process, as those of Python do.
    Allow,
}

impl Workshop {
    pub fn new(archive: &Archive) -> Result<Self, FmuError> {
        let workshop = Self(scratch::folder("build-").map_err(FmuError::Unpack)?);
        archive.unpack(&workshop.path(FMU_FOLDER), |_| true)?;
        for folder in [HEADER_FOLDER, LIBRARY_FOLDER] {
            fs::create_dir(workshop.path(folder)).map_err(FmuError::Unpack)?;
        }
        for (name, text) in HEADERS {
            fs::write(workshop.path(HEADER_FOLDER).join(name), text).map_err(FmuError::Unpack)?;
        }
        Ok(workshop)
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// `batch` keeps these objects apart from those of other calls.
    pub fn compile(&self, units: &[Unit], batch: usize) -> Result<Objects, BuildError> {
        let mut objects = Objects { files: Vec::new(), linker: Language::C, read: BTreeSet::new() };
        for (index, unit) in units.iter().enumerate() {
            let (object, rule) = (format!("{batch}-{index}.o"), format!("{batch}-{index}.d"));
            let output = self.run(unit.language, |command| {
                command.args(FLAGS).args(&unit.standard).args(&unit.arguments);
                command.args([format!("-I{FMU_FOLDER}/sources"), format!("-I{HEADER_FOLDER}")]);
                match unit.language {
                    Language::C if unit.file.ends_with(".c") => command,
                    Language::C => command.args(["-x", "c"]),
                    Language::Cpp => command.args(["-x", "c++"]),
                }
                .args([
                    "-c",
                    &format!("{FMU_FOLDER}/{}", unit.file),
                    "-o",
                    &object,
                    "-MD",
                    "-MF",
                    &rule,
                ]);
            })?;
            if !output.status.success() {
                return Err(BuildError::Compile(log(&output)));
            }
            match fs::read(self.path(&rule)) {
                Ok(text) => objects.read.extend(prerequisites(&String::from_utf8_lossy(&text))),
                // A name that leads to no file marks the list as incomplete.
                Err(_) => drop(objects.read.insert(rule.into())),
            }
            if unit.language == Language::Cpp {
                objects.linker = Language::Cpp;
            }
            objects.files.push(object);
        }
        Ok(objects)
    }

    /// Gives the library, and adds the external libraries to what was read.
    pub fn link(
        &self,
        objects: &mut Objects,
        libraries: &[Library],
        undefined: Undefined,
    ) -> Result<Vec<u8>, FmuError> {
        let name = format!("compiled.{DLL_EXTENSION}");
        let (mut inputs, mut external) = (Vec::new(), Vec::new());
        for library in libraries {
            match library {
                Library::Shipped(file) => inputs.push(self.shipped(file)?),
                Library::External(name) => {
                    inputs.push(format!("-l{name}"));
                    external.push(name.clone());
                }
            }
        }
        let output = self.run(objects.linker, |command| {
            command
                .args(["-shared", "-fPIC", "-pthread", "-o", &name, &format!("-L{LIBRARY_FOLDER}")])
                .args(&objects.files);
            if OS == "linux" {
                // Its own functions must win over those of the same name in the C library.
                command.args(["-Wl,-Bsymbolic", "-Wl,-rpath,$ORIGIN"]);
                command.args((undefined == Undefined::Refuse).then_some("-Wl,-z,defs"));
                // The description need not list libraries in the order in which they use each other.
                command.arg("-Wl,--start-group").args(&inputs).arg("-Wl,--end-group");
            } else {
                command.args((OS == "macos").then_some("-Wl,-rpath,@loader_path")).args(&inputs);
            }
            // With `-t` the linker lists its inputs.
            command.arg("-lm").args((!external.is_empty()).then_some("-Wl,-t"));
        })?;
        if !output.status.success() {
            return Err(BuildError::Link { log: log(&output), external }.into());
        }
        let trace = String::from_utf8_lossy(&output.stdout);
        objects.read.extend(trace.lines().filter_map(|line| self.traced(line)));
        fs::read(self.path(name)).map_err(FmuError::Unpack)
    }

    /// The file in a line of a linker's trace: `FILE`, `FILE(MEMBER)`, `(FILE)MEMBER` or `-lNAME (FILE)`.
    fn traced(&self, line: &str) -> Option<PathBuf> {
        let mut parts = [line].into_iter().chain(line.split(['(', ')']));
        parts.find(|part| self.path(part).is_file()).map(PathBuf::from)
    }

    /// The linker's argument for a library in the FMU.
    fn shipped(&self, file: &str) -> Result<String, FmuError> {
        let (from, name) = (self.path(FMU_FOLDER).join(file), file.rsplit('/').next().unwrap_or(file));
        let mut start = Vec::new();
        File::open(&from).and_then(|file| file.take(8).read_to_end(&mut start)).map_err(FmuError::Unpack)?;
        if !is_machine_code(&start) {
            return Err(BuildError::NotALibrary(file.into()).into());
        }
        if OS != "linux" || start.starts_with(b"!") {
            return Ok(format!("{FMU_FOLDER}/{file}"));
        }
        // Given by its path, a shared library without a soname would be looked for there when it is loaded.
        fs::copy(from, self.path(LIBRARY_FOLDER).join(name)).map_err(FmuError::Unpack)?;
        Ok(format!("-l:{name}"))
    }

    fn run(&self, language: Language, add_arguments: impl FnOnce(&mut Command)) -> Result<Output, BuildError> {
        let compiler = Compiler::of(language)?;
        let mut command = compiler.command();
        add_arguments(command.current_dir(self.0.path()).env("TMPDIR", self.0.path()));
        compiler.run(&mut command)
    }

    /// The files that were read outside this folder. `None` if any cannot be found again.
    pub fn read_outside(&self, objects: &Objects) -> Option<BTreeSet<PathBuf>> {
        let root = self.0.path().canonicalize().ok()?;
        let mut outside = BTreeSet::new();
        for file in &objects.read {
            if !self.path(file).canonicalize().ok()?.starts_with(&root) {
                outside.insert(file.is_absolute().then(|| file.clone())?);
            }
        }
        Some(outside)
    }

    /// Whether the compilers read this file of the FMU.
    pub fn has_read(&self, objects: &Objects, file: &str) -> bool {
        let real = |path: &Path| self.path(path).canonicalize();
        real(&Path::new(FMU_FOLDER).join(file))
            .is_ok_and(|file| objects.read.iter().any(|read| real(read).is_ok_and(|read| read == file)))
    }
}

fn log(output: &Output) -> String {
    let log = String::from_utf8_lossy(&output.stderr).replace(&format!("{FMU_FOLDER}/sources/"), "sources/");
    log.lines().take(LOG_LINES).collect::<Vec<_>>().join("\n")
}

/// The files after the colon of a rule for `make`.
fn prerequisites(rule: &str) -> Vec<PathBuf> {
    let list = rule.split_once(':').map_or(rule, |(_, list)| list).replace("\r\n", "\n").replace("\\\n", " ");
    // No path holds a NUL, so one can stand for an escaped space.
    let list = list.replace("\\ ", "\0").replace("\\#", "#").replace("$$", "$");
    list.split_ascii_whitespace().map(|file| file.replace('\0', " ").into()).collect()
}
