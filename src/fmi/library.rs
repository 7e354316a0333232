//! Loads an FMU's shared library, and finds its functions.

use std::ffi::c_void;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Interface, Kind, Version};

/// An unpacked FMU, with all that is needed to instantiate it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Binary {
    pub library: PathBuf,
    pub resources: PathBuf,
    pub version: Version,
    pub interface: Interface,
    pub identifier: String,
    pub token: String,
}

/// An FMI call that did not succeed.
#[derive(Debug, thiserror::Error)]
pub(crate) enum CallError {
    #[error("the FMU does not export {0}")]
    Missing(String),
    #[error("{function} returned {}", match .status { 2 => "Discard", 3 => "Error", 4 => "Fatal", 5 => "Pending", _ => "an unknown status" })]
    Status { function: String, status: i32 },
    #[error("the FMU refused to be instantiated")]
    NoInstance,
    #[error("the FMU asked to end the simulation early")]
    Terminated,
    #[error("the FMU returned before the end of its step")]
    EarlyReturn,
}

/// A function of the FMU. It is looked up once, and missed only if it is called.
pub(super) struct Function {
    pub name: String,
    pub address: Option<*const c_void>,
}

pub(crate) struct Library {
    pub(super) binary: Binary,
    pub(super) instantiate: Function,
    pub(super) free: Function,
    pub(super) setup_experiment: Function,
    pub(super) enter_initialization: Function,
    pub(super) exit_initialization: Function,
    pub(super) terminate: Function,
    pub(super) reset: Function,
    pub(super) do_step: Function,
    pub(super) boolean_status: Function,
    pub(super) enter_event_mode: Function,
    pub(super) update_discrete_states: Function,
    pub(super) enter_continuous_time: Function,
    pub(super) completed_step: Function,
    pub(super) set_time: Function,
    pub(super) set_states: Function,
    pub(super) get_states: Function,
    pub(super) get_derivatives: Function,
    pub(super) get_indicators: Function,
    pub(super) get_nominals: Function,
    /// By [`Kind`].
    pub(super) getters: [Function; 15],
    pub(super) setters: [Function; 15],
}

impl Library {
    /// Loads the library for the rest of the process's life, since many FMUs crash when unloaded.
    /// This runs the FMU's code, so only a worker may call it. The error is the loader's own message.
    pub fn load(binary: &Binary) -> Result<&'static Self, String> {
        let library: &libloading::Library = Box::leak(Box::new(open(&binary.library, 16)?));
        let version = binary.version;
        let either = |two: &str, three: &str| {
            let name = if version == Version::Two { format!("fmi2{two}") } else { format!("fmi3{three}") };
            // A library compiled from sources may keep the model's prefix on its functions.
            let address = [name.clone(), format!("{}_{name}", binary.identifier)].iter().find_map(|symbol| {
                // SAFETY: the symbol is only read as an address here.
                unsafe { library.get::<*const c_void>(symbol.as_bytes()) }.ok().map(|address| *address)
            });
            Function { name, address: address.filter(|address| !address.is_null()) }
        };
        let both = |name: &str| either(name, name);
        let accessor = |verb: &str, kind: Kind| {
            let (two, three) = match kind {
                Kind::Float64 => ("Real".into(), "Float64".into()),
                Kind::Int32 => ("Integer".into(), "Int32".into()),
                Kind::Enumeration => ("Integer".into(), "Int64".into()),
                _ => (format!("{kind:?}"), format!("{kind:?}")),
            };
            either(&format!("{verb}{two}"), &format!("{verb}{three}"))
        };
        Ok(Box::leak(Box::new(Self {
            binary: binary.clone(),
            instantiate: either("Instantiate", &format!("Instantiate{:?}", binary.interface)),
            free: both("FreeInstance"),
            setup_experiment: both("SetupExperiment"),
            enter_initialization: both("EnterInitializationMode"),
            exit_initialization: both("ExitInitializationMode"),
            terminate: both("Terminate"),
            reset: both("Reset"),
            do_step: both("DoStep"),
            boolean_status: both("GetBooleanStatus"),
            enter_event_mode: both("EnterEventMode"),
            update_discrete_states: either("NewDiscreteStates", "UpdateDiscreteStates"),
            enter_continuous_time: both("EnterContinuousTimeMode"),
            completed_step: both("CompletedIntegratorStep"),
            set_time: both("SetTime"),
            set_states: both("SetContinuousStates"),
            get_states: both("GetContinuousStates"),
            get_derivatives: either("GetDerivatives", "GetContinuousStateDerivatives"),
            get_indicators: both("GetEventIndicators"),
            get_nominals: both("GetNominalsOfContinuousStates"),
            getters: Kind::ALL.map(|kind| accessor("Get", kind)),
            setters: Kind::ALL.map(|kind| accessor("Set", kind)),
        })))
    }
}

/// Some FMUs ship the libraries that they need beside their own, without saying where to find them.
/// Those that the loader misses are loaded first, up to `tries` of them.
fn open(path: &Path, tries: usize) -> Result<libloading::Library, String> {
    let message = match open_alone(path) {
        Ok(library) => return Ok(library),
        Err(error) => std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string),
    };
    let missed =
        message.split(':').next().filter(|name| !name.contains(['/', '\\'])).map(|name| path.with_file_name(name));
    match missed.filter(|missed| tries > 0 && missed.is_file() && missed != path) {
        Some(missed) => {
            std::mem::forget(open(&missed, tries / 2)?);
            open(path, tries - 1)
        }
        None => Err(message.replace(&*path.to_string_lossy(), &path.file_name().unwrap_or_default().to_string_lossy())),
    }
}

fn open_alone(path: &Path) -> Result<libloading::Library, libloading::Error> {
    #[cfg(windows)]
    {
        use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
        let path: PathBuf = path.components().collect();
        // SAFETY: an FMU is native code that the user chose to run; a worker process contains its faults.
        unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH) }.map(Into::into)
    }
    #[cfg(not(windows))]
    // SAFETY: an FMU is native code that the user chose to run; a worker process contains its faults.
    unsafe {
        libloading::Library::new(path)
    }
}
