//! Why an FMU's sources cannot be built, and what to do about it.

use std::collections::BTreeSet;

use crate::base::words;
use crate::fmi::platform::platform_folders;

/// Each message follows "it has only sources for this platform, and".
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum BuildError {
    #[error("its build description is for the modelIdentifier {}, not `{identifier}`", words::list(found))]
    OtherModels { identifier: String, found: BTreeSet<String> },
    #[error("its build description is for {}, not `{}`", words::list(.0), platform_folders()[0])]
    OtherPlatforms(BTreeSet<String>),
    #[error("the listed source `{0}` is missing")]
    MissingSource(String),
    #[error("the listed source `{0}` is neither C nor C++")]
    Language(String),
    #[error("its definition `{0}` does not start with the name of a macro")]
    Definition(String),
    #[error("they ask for `{0}`, which would also change the layout of FMI's own structures")]
    Packing(String),
    #[error("the listed library `{0}` is not in `binaries/{folder}`", folder = platform_folders()[0])]
    MissingLibrary(String),
    #[error("`{0}` is listed as a library but is not one for this platform")]
    NotALibrary(String),
    #[error("the compiler `{compiler}` cannot be started: {cause}")]
    NoCompiler { compiler: String, cause: String },
    #[error("they do not compile:\n{0}")]
    Compile(String),
    #[error("they do not link:\n{log}")]
    Link { log: String, external: Vec<String> },
}

impl BuildError {
    pub fn cure(&self) -> String {
        let own = match self {
            Self::OtherModels { .. } => "correct modelIdentifier in sources/buildDescription.xml".into(),
            Self::OtherPlatforms(_) => "add a configuration for this platform to sources/buildDescription.xml".into(),
            Self::MissingSource(_) => "add the file, minding the case of its name".into(),
            Self::Language(_) => "take it off the list if the model does not need it".into(),
            Self::Definition(_) | Self::NotALibrary(_) => "correct it in sources/buildDescription.xml".into(),
            Self::Packing(_) => "use `#pragma pack` in the sources instead".into(),
            Self::MissingLibrary(_) => "add it there, or mark it `external` and install it".into(),
            Self::NoCompiler { .. } => {
                return "install a C compiler (and one for C++ if the FMU has any), or name them in the environment \
                        variables CC and CXX"
                    .into();
            }
            Self::Link { external, .. } if !external.is_empty() => format!(
                "install the libraries that it needs ({}), with their folder in LIBRARY_PATH and LD_LIBRARY_PATH",
                words::list(external)
            ),
            Self::Compile(_) | Self::Link { .. } => {
                return "export it again with a binary for this platform, or with complete C sources".into();
            }
        };
        format!("{own}, or export it again with a binary for this platform")
    }
}
