//! Finds the functions of an FMU's shared library.

use std::ffi::c_void;

use super::loader::Binary;
use super::{Kind, Value, Version};

/// An FMI call that did not succeed.
#[derive(Debug, thiserror::Error)]
pub(crate) enum CallError {
    #[error("the FMU does not export {0}")]
    Missing(String),
    #[error("{function} returned {}", match .status { 2 => "Discard", 3 => "Error", 4 => "Fatal", 5 => "Pending", _ => "an unknown status" })]
    Status { function: String, status: i32 },
    #[error("the FMU refused to be instantiated")]
    NoInstance,
    #[error("{value} does not fit its type, {kind:?}")]
    Unfit { value: Value, kind: Kind },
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
    pub(super) real_status: Function,
    pub(super) set_logging: Function,
    pub(super) enter_configuration: Function,
    pub(super) exit_configuration: Function,
    pub(super) count_states: Function,
    pub(super) count_indicators: Function,
    pub(super) enter_step_mode: Function,
    pub(super) get_interval: Function,
    pub(super) set_interval: Function,
    pub(super) get_shift: Function,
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
        let library: &libloading::Library = Box::leak(Box::new(binary.open()?));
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
            real_status: both("GetRealStatus"),
            set_logging: both("SetDebugLogging"),
            enter_configuration: both("EnterConfigurationMode"),
            exit_configuration: both("ExitConfigurationMode"),
            count_states: both("GetNumberOfContinuousStates"),
            count_indicators: both("GetNumberOfEventIndicators"),
            enter_step_mode: both("EnterStepMode"),
            get_interval: both("GetIntervalDecimal"),
            set_interval: both("SetIntervalDecimal"),
            get_shift: both("GetShiftDecimal"),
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
