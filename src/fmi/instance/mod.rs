//! One instance of an FMU, behind calls that are the same for FMI 2 and 3.

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_int, c_void};
use std::ptr::{null, null_mut};

use serde::{Deserialize, Serialize};

use super::library::Function;
use super::log::{self, FormattingLogger, Logger, Text};
use super::{CallError, Interface, Library, Timebase, Version};

type Handle = *mut c_void;
type Outcome<T = ()> = Result<T, CallError>;

/// Calls a function of the FMU. Each argument is given with its C type, and the signatures below are
/// the whole of this program's FMI declarations.
macro_rules! call {
    ($function:expr, ($($argument:expr => $type:ty),*) -> $result:ty) => {{
        let address = $function.address.ok_or_else(|| CallError::Missing($function.name.clone()))?;
        let signature = std::mem::transmute::<*const c_void, unsafe extern "C" fn($($type),*) -> $result>;
        #[allow(clippy::macro_metavars_in_unsafe)]
        // SAFETY: the standard gives the function this signature, each pointer passed is valid for the
        // length passed with it, and the library is never unloaded. An FMU that breaks the standard can
        // still do harm, which is why instances exist only in worker processes.
        unsafe { signature(address)($($argument),*) }
    }};
}

/// Calls a function that takes the instance first and returns a status.
macro_rules! method {
    ($instance:expr, $function:expr $(, $argument:expr => $type:ty)*) => {
        $instance.check(&$function, call!($function, ($instance.handle => Handle $(, $argument => $type)*) -> c_int))
    };
}

mod clocks;
mod stepping;
mod values;

pub(crate) use stepping::Request;

#[repr(C)]
struct Callbacks {
    log: FormattingLogger,
    allocate: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void),
    step_finished: usize,
    environment: usize,
}

/// An FMI 2 FMU may keep the pointer to these, so they live for ever.
static CALLBACKS: Callbacks = Callbacks {
    log: log::fmureach_log_fmi2,
    allocate: libc::calloc,
    free: libc::free,
    step_finished: 0,
    environment: 0,
};

/// How an instance is made and spoken to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Conduct {
    pub timebase: Timebase,
    /// For FMI 3 co-simulation.
    pub uses_event_mode: bool,
    pub allows_early_return: bool,
    /// Whether all of its logging is on. Otherwise only `error_categories` are.
    pub logs_all: bool,
    pub error_categories: Vec<String>,
    /// A logged error that holds one of these texts is harmless.
    pub accepted_errors: Vec<String>,
}

/// Here and in every call, times are seconds since the start of the run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Experiment {
    pub tolerance: Option<f64>,
    pub start: f64,
    pub stop: Option<f64>,
}

/// Dropping an instance leaves it to the end of the process; [`Instance::free`] ends it in good order.
pub(crate) struct Instance {
    library: &'static Library,
    handle: Handle,
    is_fmi2: bool,
    conduct: Conduct,
    /// The time that it was last given.
    now: Cell<f64>,
    /// The first error that it logged in this run, and when.
    complaint: RefCell<Option<(f64, String)>>,
    /// An FMU may keep pointers to the strings that it was given for its whole life.
    strings: Vec<CString>,
    /// Room for values that are not `f64`, aligned for any of them.
    buffer: Vec<u64>,
}

impl Instance {
    pub fn new(library: &'static Library, name: &str, conduct: &Conduct) -> Outcome<Self> {
        let binary = &library.binary;
        let is_fmi2 = binary.version == Version::Two;
        let location = if is_fmi2 {
            uri(&binary.resources)
        } else {
            format!("{}{}", binary.resources.display(), std::path::MAIN_SEPARATOR)
        };
        let texts =
            [name, &binary.token, &location].into_iter().chain(conduct.error_categories.iter().map(|own| &**own));
        let strings: Vec<_> = texts.map(|text| CString::new(text).unwrap_or_default()).collect();
        let [name, token, location] = [0, 1, 2].map(|index| strings[index].as_ptr());
        let (create, logging) = (&library.instantiate, conduct.logs_all);
        log::connect();
        let handle = match (is_fmi2, binary.interface) {
            (true, interface) => {
                call!(create, (name => Text, c_int::from(interface == Interface::CoSimulation) => c_int, token => Text, location => Text,
                &CALLBACKS => *const Callbacks, 0 => c_int, c_int::from(logging) => c_int) -> Handle)
            }
            (false, Interface::ModelExchange) => {
                call!(create, (name => Text, token => Text, location => Text, false => bool, logging => bool,
                name => Text, log::line => Logger) -> Handle)
            }
            // No intermediate updates.
            (false, Interface::CoSimulation) => {
                call!(create, (name => Text, token => Text, location => Text, false => bool, logging => bool,
                conduct.uses_event_mode => bool, conduct.allows_early_return => bool, null() => *const u32, 0 => usize,
                name => Text, log::line => Logger, null_mut() => Handle) -> Handle)
            }
        };
        if handle.is_null() {
            // What it logged is no complaint of the next instance.
            log::take_errors();
            return Err(CallError::NoInstance);
        }
        let (now, complaint, buffer) = Default::default();
        let instance = Self { library, handle, is_fmi2, conduct: conduct.clone(), now, complaint, strings, buffer };
        instance.hear_errors();
        instance.ask_for_errors();
        Ok(instance)
    }

    /// With its logging off, an FMU need not report even an error. If it refuses this, nothing is lost by going on.
    fn ask_for_errors(&self) {
        let categories: Vec<_> = self.strings[3..].iter().map(|category| category.as_ptr()).collect();
        let (set, start, count) = (&self.library.set_logging, categories.as_ptr(), categories.len());
        let ask = || match self.is_fmi2 {
            true => method!(self, set, 1 => c_int, count => usize, start => *const Text),
            false => method!(self, set, true => bool, count => usize, start => *const Text),
        };
        if !self.conduct.logs_all && count > 0 {
            let _ = self.unheard(ask);
        }
    }

    /// OK and Warning count as success.
    #[inline]
    fn check(&self, function: &Function, status: c_int) -> Outcome {
        if log::has_errors() {
            self.hear_errors();
        }
        if matches!(status, 0 | 1) { Ok(()) } else { Err(refused(function, status)) }
    }

    #[cold]
    fn hear_errors(&self) {
        let is_grave = |line: &String| !self.conduct.accepted_errors.iter().any(|text| line.contains(text));
        if let Some(line) = log::take_errors().into_iter().find(is_grave) {
            self.complaint.borrow_mut().get_or_insert((self.now.get(), line));
        }
    }

    /// Makes calls whose errors say nothing about the run.
    fn unheard<T>(&self, calls: impl FnOnce() -> T) -> T {
        let earlier = self.complaint.take();
        let result = calls();
        self.complaint.replace(earlier);
        result
    }

    pub fn has_complaint(&self) -> bool {
        self.complaint.borrow().is_some()
    }

    /// The first error that it logged since this was last asked, and when.
    pub fn take_complaint(&mut self) -> Option<(f64, String)> {
        self.complaint.take()
    }

    /// The run is over, so a complaint from `Terminate` changes nothing.
    pub fn free(self) -> Outcome {
        let _ = self.act(&self.library.terminate);
        call!(self.library.free, (self.handle => Handle) -> ());
        log::take_errors();
        Ok(())
    }

    fn act(&self, function: &Function) -> Outcome {
        method!(self, function)
    }

    pub fn reset(&mut self) -> Outcome {
        self.now.set(0.0);
        self.unheard(|| self.act(&self.library.reset))?;
        self.ask_for_errors();
        Ok(())
    }

    /// FMI 2 wants the experiment before any value is set. FMI 3 takes it on entering initialization.
    pub fn set_up(&mut self, Experiment { tolerance, start, stop }: Experiment) -> Outcome {
        if !self.is_fmi2 {
            return Ok(());
        }
        let [start, end] = [start, stop.unwrap_or(0.0)].map(|time| self.conduct.timebase.own(time));
        method!(self, self.library.setup_experiment, c_int::from(tolerance.is_some()) => c_int, tolerance.unwrap_or(0.0) => f64, start => f64, c_int::from(stop.is_some()) => c_int, end => f64)
    }

    /// Enters the mode in which structural parameters are set.
    pub fn enter_configuration(&mut self) -> Outcome {
        self.act(&self.library.enter_configuration)
    }

    pub fn exit_configuration(&mut self) -> Outcome {
        self.act(&self.library.exit_configuration)
    }

    /// The numbers of states and event indicators, of which `described` stand where the FMU will not say.
    pub fn sizes(&mut self, mut described: [usize; 2]) -> Outcome<[usize; 2]> {
        for (function, count) in [&self.library.count_states, &self.library.count_indicators].iter().zip(&mut described)
        {
            if function.address.is_some() {
                method!(self, function, count => *mut usize)?;
            }
        }
        Ok(described)
    }

    pub fn enter_initialization(&mut self, Experiment { tolerance, start, stop }: Experiment) -> Outcome {
        if self.is_fmi2 {
            return self.act(&self.library.enter_initialization);
        }
        let [start, end] = [start, stop.unwrap_or(0.0)].map(|time| self.conduct.timebase.own(time));
        method!(self, self.library.enter_initialization, tolerance.is_some() => bool, tolerance.unwrap_or(0.0) => f64, start => f64, stop.is_some() => bool, end => f64)
    }

    pub fn exit_initialization(&mut self) -> Outcome {
        self.act(&self.library.exit_initialization)
    }
}

#[cold]
fn refused(function: &Function, status: c_int) -> CallError {
    CallError::Status { function: function.name.clone(), status }
}

fn uri(folder: &std::path::Path) -> String {
    let path = folder.to_string_lossy().replace('\\', "/");
    let escape = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"/:._-~".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    format!("file:///{}", path.trim_start_matches('/').bytes().map(escape).collect::<String>())
}
