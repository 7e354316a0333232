//! Python, for the FMUs that expect to find it in the process that loads them.
//!
//! The parent asks the user's Python where its library and packages are. Each worker then starts that Python.

#[allow(unsafe_code)]
mod embed;

use std::env;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::elf::Imports;

const CHOICE: &str = "FMUREACH_PYTHON";
/// A virtual environment on Windows has no `python3`.
const USUAL: [&str; 2] = if cfg!(windows) { ["python", "python3"] } else { ["python3", "python"] };

/// The answer of `locate.py`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Python {
    executable: String,
    /// The interpreter's own library comes first.
    libraries: Vec<PathBuf>,
    /// `sys.path`, as Python code for a list of bytes.
    search_path: String,
}

/// Each message follows "it needs Python, and".
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum PythonError {
    #[error("there is no `python3` or `python` on PATH")]
    Absent,
    #[error("`{program}` does not work as Python 3: {cause}")]
    Unusable { program: String, cause: String },
    #[error("`{0}` has no shared library (libpython)")]
    NoLibrary(String),
}

impl PythonError {
    pub fn cure(&self) -> String {
        let own = match self {
            Self::Absent | Self::Unusable { .. } => "install Python 3 and put it on PATH",
            Self::NoLibrary(_) => "install that (`libpython3-dev` on Debian), or build Python with --enable-shared",
        };
        format!("{own}, or set {CHOICE} to the program of another Python")
    }
}

impl Python {
    /// The Python for an FMU's `library`, if it needs one. `tool` is its exporter.
    pub(super) fn for_library(library: &Path, tool: &str) -> Result<Option<Self>, PythonError> {
        static FOUND: OnceLock<Result<Python, PythonError>> = OnceLock::new();
        is_needed(library, tool).then(|| FOUND.get_or_init(Self::find).clone()).transpose()
    }

    fn find() -> Result<Self, PythonError> {
        if let Some(chosen) = env::var_os(CHOICE).filter(|chosen| !chosen.is_empty()).map(PathBuf::from) {
            let absent = || unusable(&chosen, format!("{CHOICE} names it, but there is no such program"));
            return Self::ask(&chosen).unwrap_or_else(|| Err(absent()));
        }
        // Another Python would have other packages, so none stands in for one that is unfit.
        USUAL.iter().find_map(|program| Self::ask(Path::new(program))).unwrap_or(Err(PythonError::Absent))
    }

    /// `None` if there is no such program.
    fn ask(program: &Path) -> Option<Result<Self, PythonError>> {
        let output = match Command::new(program).args(["-c", include_str!("locate.py")]).stdin(Stdio::null()).output() {
            Ok(output) => output,
            Err(error) if error.kind() == ErrorKind::NotFound => return None,
            Err(error) => return Some(Err(unusable(program, error.to_string()))),
        };
        // Start-up files may print lines of their own.
        let mut lines = output.stdout.split(|&byte| byte == b'\n');
        Some(match lines.find_map(|line| serde_json::from_slice::<Self>(line).ok()) {
            Some(python) if python.libraries.is_empty() => Err(PythonError::NoLibrary(python.executable)),
            Some(python) => Ok(python),
            None => {
                let log = String::from_utf8_lossy(&output.stderr);
                let last = log.lines().rfind(|line| !line.trim().is_empty()).unwrap_or("it gave no answer");
                Err(unusable(program, crate::base::text::printable(last)))
            }
        })
    }
}

fn unusable(program: &Path, cause: String) -> PythonError {
    PythonError::Unusable { program: program.display().to_string(), cause }
}

pub(crate) fn is_pythonfmu(tool: &str) -> bool {
    tool.to_ascii_lowercase().starts_with("pythonfmu")
}

/// A library of another exporter that links to a Python has chosen its own, and is left to it.
fn is_needed(library: &Path, tool: &str) -> bool {
    let is_pythonfmu = is_pythonfmu(tool);
    let Some(imports) = Imports::of(library) else { return is_pythonfmu };
    let is_of_python = |symbol: &String| {
        let rest = symbol.trim_start_matches('_').strip_prefix("Py");
        rest.is_some_and(|rest| rest.starts_with(|c: char| c == '_' || c.is_ascii_uppercase()))
    };
    let links_python = imports.libraries.iter().any(|name| name.contains("libpython"));
    imports.symbols.iter().any(is_of_python) && (is_pythonfmu || !links_python)
}
