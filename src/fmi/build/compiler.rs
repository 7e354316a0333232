//! This machine's C and C++ compilers.

use std::env;
use std::path::{self, Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::OnceLock;
use std::time::SystemTime;

use super::error::BuildError;
use super::language::Language;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    Gcc,
    Clang,
}

impl Family {
    /// From the `compiler` of a set of sources.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        match () {
            () if has(&["clang-cl"]) => None,
            () if has(&["clang", "llvm"]) => Some(Self::Clang),
            () => has(&["gcc", "g++", "gnu", "mingw"]).then_some(Self::Gcc),
        }
    }
}

pub(super) struct Compiler {
    /// The program and its first arguments.
    words: Vec<String>,
    pub family: Family,
    /// Text that differs if the compiler does.
    pub identity: String,
}

impl Compiler {
    /// It is asked for its version once in a process.
    pub fn of(language: Language) -> Result<&'static Self, BuildError> {
        static FOUND: [OnceLock<Result<Compiler, BuildError>>; 2] = [const { OnceLock::new() }; 2];
        FOUND[language as usize].get_or_init(|| Self::find(language)).as_ref().map_err(Clone::clone)
    }

    fn find(language: Language) -> Result<Self, BuildError> {
        let mut compiler = Self { words: command_words(language), family: Family::Gcc, identity: String::new() };
        let version = compiler.answer("--version")?;
        if version.contains("clang") {
            compiler.family = Family::Clang;
        }
        let (target, programs) =
            (compiler.answer("-dumpmachine")?, Vec::from_iter(compiler.words.iter().map(|word| stamp(word))));
        compiler.identity = format!("{:?} {programs:?} {version} {target}", compiler.words);
        Ok(compiler)
    }

    fn answer(&self, question: &str) -> Result<String, BuildError> {
        let output = self.run(self.command().arg(question).env("LC_ALL", "C"))?;
        Ok(String::from_utf8_lossy(&output.stdout).into())
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]).stdin(Stdio::null());
        command
    }

    pub fn run(&self, command: &mut Command) -> Result<Output, BuildError> {
        command
            .output()
            .map_err(|error| BuildError::NoCompiler { compiler: self.words.join(" "), cause: error.to_string() })
    }
}

/// Where a program really is, its size and its time. A wrapper can change while the version that it reports does not.
fn stamp(program: &str) -> Option<(PathBuf, u64, SystemTime)> {
    let names = [program.to_owned(), format!("{program}{}", env::consts::EXE_SUFFIX)];
    let search = env::var_os("PATH").unwrap_or_default();
    let mut places = env::split_paths(&search).flat_map(|folder| names.each_ref().map(|name| folder.join(name)));
    let file = places.find(|place| place.is_file())?.canonicalize().ok()?;
    let metadata = file.metadata().ok()?;
    Some((file, metadata.len(), metadata.modified().ok()?))
}

fn command_words(language: Language) -> Vec<String> {
    let (variable, usual) = match (language, cfg!(windows)) {
        (Language::C, false) => ("CC", "cc"),
        (Language::C, true) => ("CC", "gcc"),
        (Language::Cpp, false) => ("CXX", "c++"),
        (Language::Cpp, true) => ("CXX", "g++"),
    };
    let line = env::var(variable).ok().filter(|line| !line.trim().is_empty()).unwrap_or(usual.into());
    // It may hold arguments, as in `ccache gcc`, or be a path with spaces.
    let words = if Path::new(&line).is_file() { vec![&*line] } else { line.split_whitespace().collect() };
    // The compiler runs in another folder.
    let anchored = |word: &str| {
        let is_path = word.contains(path::is_separator) && Path::new(word).is_file();
        path::absolute(word).ok().filter(|_| is_path).map_or(word.into(), |path| path.to_string_lossy().into())
    };
    words.into_iter().map(anchored).collect()
}
