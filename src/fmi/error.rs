//! Why an FMU cannot be used, and what to do about it.

use std::io;

use super::build::BuildError;
use super::python::PythonError;
use crate::base::{limits, words};

#[derive(Debug, thiserror::Error)]
pub(crate) enum FmuError {
    #[error("there is no such file or folder")]
    Missing,
    #[error("it cannot be read: {0}")]
    Read(#[source] io::Error),
    #[error("it is not a whole zip archive: {0}")]
    Broken(String),
    #[error("its entry `{0}` leads outside the FMU")]
    Escapes(String),
    #[error("it has more than {} entries, the limit", limits::ENTRIES)]
    TooManyEntries,
    #[error("it unpacks to more than {} GB, the limit", limits::UNPACKED_BYTES >> 30)]
    TooLarge,
    #[error("it has no modelDescription.xml at its top")]
    NoDescription { elsewhere: Option<String> },
    #[error("its {file} is faulty at line {line}: {message}")]
    Xml { file: &'static str, line: usize, message: String },
    #[error("it is an FMI {0} FMU, and only FMI 2.0 and 3.0 are supported")]
    Version(String),
    #[error("it offers neither co-simulation nor model exchange")]
    NoInterface,
    #[error("it has no binary `{file}` for this platform ({}); it has {}, and {}", super::platform::platform_folders().join(" or "),
        if platforms.is_empty() { "no binaries".into() } else { format!("binaries for {}", words::list(platforms)) },
        if *has_sources { "does not list the sources that it ships" } else { "no sources" })]
    NoBinary { file: String, platforms: Vec<String>, has_sources: bool },
    #[error("it has only sources for this platform, and {0}")]
    Build(#[from] BuildError),
    #[error("it needs Python, and {0}")]
    Python(#[from] PythonError),
    #[error("it cannot be unpacked: {0}")]
    Unpack(#[source] io::Error),
}

impl FmuError {
    pub fn cure(&self) -> String {
        match self {
            Self::Missing => "check the path; in a scenario it is relative to the scenario file".into(),
            Self::Read(_) => "check the file's permissions and size".into(),
            Self::Broken(_) => "copy or export the FMU again; if it comes from Git LFS, run `git lfs pull`".into(),
            Self::Escapes(_) => {
                "export it again, with copies in place of links; do not run it if you do not trust its source".into()
            }
            Self::TooManyEntries | Self::TooLarge => "export it again without the files that it does not need".into(),
            Self::NoDescription { elsewhere: Some(folder) } => {
                format!("it is in `{folder}`: use that folder, or zip its contents rather than the folder itself")
            }
            Self::NoDescription { elsewhere: None } => {
                "give an exported .fmu file, or the folder that one was unpacked into".into()
            }
            Self::Xml { .. } => "export the FMU again".into(),
            Self::Version(_) | Self::NoInterface => "export it again as an FMI 2.0 or 3.0 FMU for co-simulation".into(),
            Self::NoBinary { .. } => {
                "export it again with a binary for this platform, or with complete C sources".into()
            }
            Self::Build(error) => error.cure(),
            Self::Python(error) => error.cure(),
            Self::Unpack(_) => "free some space in the temporary folder, or set TMPDIR to another".into(),
        }
    }
}
