//! One instance of an FMU, behind calls that are the same for FMI 2 and 3.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::io::Write;
use std::ptr::{null, null_mut};

use super::library::Function;
use super::{CallError, Interface, Kind, Library, Value, Version, value};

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
        check(&$function, call!($function, ($instance.handle => Handle $(, $argument => $type)*) -> c_int))
    };
}

/// OK and Warning count as success.
#[inline]
fn check(function: &Function, status: c_int) -> Outcome {
    if matches!(status, 0 | 1) { Ok(()) } else { Err(refused(function, status)) }
}

#[cold]
fn refused(function: &Function, status: c_int) -> CallError {
    CallError::Status { function: function.name.clone(), status }
}

unsafe extern "C" {
    fn fmureach_log_fmi2(
        environment: Handle,
        instance: *const c_char,
        status: c_int,
        category: *const c_char,
        format: *const c_char,
        ...
    );
}

/// FMI 3's logger, whose environment is the instance's name.
extern "C" fn log_fmi3(name: *const c_char, _status: c_int, _category: *const c_char, message: *const c_char) {
    let _ = writeln!(std::io::stderr(), "[{}] {}", text_at(name), text_at(message));
}

fn text_at(pointer: *const c_char) -> String {
    // SAFETY: the standard makes every string that an FMU hands over end in NUL.
    if pointer.is_null() { String::new() } else { unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned() }
}

#[repr(C)]
struct Callbacks {
    log: unsafe extern "C" fn(Handle, *const c_char, c_int, *const c_char, *const c_char, ...),
    allocate: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void),
    step_finished: usize,
    environment: usize,
}

/// An FMI 2 FMU may keep the pointer to these, so they live for ever.
static CALLBACKS: Callbacks =
    Callbacks { log: fmureach_log_fmi2, allocate: libc::calloc, free: libc::free, step_finished: 0, environment: 0 };

#[derive(Clone, Copy, Debug)]
pub(crate) struct Experiment {
    pub tolerance: Option<f64>,
    pub start: f64,
    pub stop: Option<f64>,
}

/// What one pass of event handling asks for.
pub(crate) struct EventPass {
    pub again: bool,
    pub next_time: Option<f64>,
}

/// Dropping an instance leaves it to the end of the process; [`Instance::free`] ends it in good order.
pub(crate) struct Instance {
    library: &'static Library,
    handle: Handle,
    is_fmi2: bool,
    /// An FMU may keep pointers to the strings that it was instantiated with.
    _strings: [CString; 3],
    /// Room for values that are not `f64`, aligned for any of them.
    buffer: Vec<u64>,
}

impl Instance {
    pub fn new(library: &'static Library, name: &str, logging: bool) -> Outcome<Self> {
        let binary = &library.binary;
        let is_fmi2 = binary.version == Version::Two;
        let location = if is_fmi2 {
            uri(&binary.resources)
        } else {
            format!("{}{}", binary.resources.display(), std::path::MAIN_SEPARATOR)
        };
        let strings = [name, &binary.token, &location].map(|text| CString::new(text).unwrap_or_default());
        let [name, token, location] = [0, 1, 2].map(|index| strings[index].as_ptr());
        type Text = *const c_char;
        type Logger = extern "C" fn(Text, c_int, Text, Text);
        let create = &library.instantiate;
        let handle = match (is_fmi2, binary.interface) {
            (true, interface) => {
                call!(create, (name => Text, c_int::from(interface == Interface::CoSimulation) => c_int, token => Text, location => Text,
                &CALLBACKS => *const Callbacks, 0 => c_int, c_int::from(logging) => c_int) -> Handle)
            }
            (false, Interface::ModelExchange) => {
                call!(create, (name => Text, token => Text, location => Text, false => bool, logging => bool,
                name => Text, log_fmi3 => Logger) -> Handle)
            }
            // No event mode, no early return, no intermediate updates.
            (false, Interface::CoSimulation) => {
                call!(create, (name => Text, token => Text, location => Text, false => bool, logging => bool,
                false => bool, false => bool, null() => *const u32, 0 => usize, name => Text, log_fmi3 => Logger, null_mut() => Handle) -> Handle)
            }
        };
        if handle.is_null() {
            Err(CallError::NoInstance)
        } else {
            Ok(Self { library, handle, is_fmi2, _strings: strings, buffer: Vec::new() })
        }
    }

    /// The run is over, so a complaint from `Terminate` changes nothing.
    pub fn free(self) -> Outcome {
        let _ = self.act(&self.library.terminate);
        call!(self.library.free, (self.handle => Handle) -> ());
        Ok(())
    }

    fn act(&self, function: &Function) -> Outcome {
        method!(self, function)
    }

    pub fn reset(&mut self) -> Outcome {
        self.act(&self.library.reset)
    }

    /// FMI 2 wants the experiment before any value is set. FMI 3 takes it on entering initialization.
    pub fn set_up(&mut self, Experiment { tolerance, start, stop }: Experiment) -> Outcome {
        if !self.is_fmi2 {
            return Ok(());
        }
        method!(self, self.library.setup_experiment, c_int::from(tolerance.is_some()) => c_int, tolerance.unwrap_or(0.0) => f64, start => f64, c_int::from(stop.is_some()) => c_int, stop.unwrap_or(0.0) => f64)
    }

    pub fn enter_initialization(&mut self, Experiment { tolerance, start, stop }: Experiment) -> Outcome {
        if self.is_fmi2 {
            return self.act(&self.library.enter_initialization);
        }
        method!(self, self.library.enter_initialization, tolerance.is_some() => bool, tolerance.unwrap_or(0.0) => f64, start => f64, stop.is_some() => bool, stop.unwrap_or(0.0) => f64)
    }

    pub fn exit_initialization(&mut self) -> Outcome {
        self.act(&self.library.exit_initialization)
    }

    /// One whole co-simulation step. Anything less is an error.
    #[inline]
    pub fn do_step(&mut self, time: f64, length: f64) -> Outcome {
        let library = self.library;
        if self.is_fmi2 {
            let result = method!(self, library.do_step, time => f64, length => f64, 1 => c_int);
            return match result {
                Err(CallError::Status { status: 2, .. }) if self.wants_to_end().unwrap_or(false) => {
                    Err(CallError::Terminated)
                }
                other => other,
            };
        }
        let (mut event, mut terminate, mut early, mut reached) = (0_u8, 0_u8, 0_u8, time + length);
        let result = method!(self, library.do_step, time => f64, length => f64, true => bool,
            &raw mut event => *mut u8, &raw mut terminate => *mut u8, &raw mut early => *mut u8, &raw mut reached => *mut f64);
        match (terminate, early) {
            (1.., _) => Err(CallError::Terminated),
            (_, 1..) if reached < time + length * (1.0 - 1e-9) => Err(CallError::EarlyReturn),
            _ => result,
        }
    }

    fn wants_to_end(&self) -> Outcome<bool> {
        const TERMINATED: c_int = 3;
        let mut answer: c_int = 0;
        method!(self, self.library.boolean_status, TERMINATED => c_int, &raw mut answer => *mut c_int)?;
        Ok(answer != 0)
    }

    /// A getter or a setter. `values` must have room for `count` values of the function's type.
    #[inline(always)]
    fn access(&self, function: &Function, references: &[u32], values: *mut c_void, count: usize) -> Outcome {
        let (start, length) = (references.as_ptr(), references.len());
        if self.is_fmi2 {
            assert_eq!(length, count, "FMI 2 has no arrays");
            method!(self, function, start => *const u32, length => usize, values => *mut c_void)
        } else {
            method!(self, function, start => *const u32, length => usize, values => *mut c_void, count => usize)
        }
    }

    /// How a kind lies in memory: FMI 2 has `int` booleans and enumerations, FMI 3 bytes and 64 bits.
    fn storage(&self, kind: Kind) -> Kind {
        match kind {
            Kind::Boolean | Kind::Enumeration if self.is_fmi2 => Kind::Int32,
            Kind::Boolean => Kind::UInt8,
            Kind::Enumeration => Kind::Int64,
            other => other,
        }
    }

    /// Reads variables of one numeric kind. `values` has a place for each of their elements.
    #[inline]
    pub fn get(&mut self, kind: Kind, references: &[u32], values: &mut [f64]) -> Outcome {
        if kind == Kind::Float64 {
            return self.access(
                &self.library.getters[kind as usize],
                references,
                values.as_mut_ptr().cast(),
                values.len(),
            );
        }
        self.get_converted(kind, references, values)
    }

    #[inline(never)]
    fn get_converted(&mut self, kind: Kind, references: &[u32], values: &mut [f64]) -> Outcome {
        let getter = &self.library.getters[kind as usize];
        assert!(kind.is_number(), "only numbers are read");
        self.buffer.resize(values.len(), 0);
        let buffer = self.buffer.as_mut_ptr();
        self.access(getter, references, buffer.cast(), values.len())?;
        macro_rules! widen {
            ($($kind:ident $type:ty),*) => {
                match self.storage(kind) {
                    $(Kind::$kind => values.iter_mut().zip(bytemuck::cast_slice::<u64, $type>(&self.buffer)).for_each(|(to, &from)| *to = from as f64),)*
                    _ => unreachable!("every other kind is stored as one of these"),
                }
            };
        }
        widen!(Float32 f32, Int8 i8, UInt8 u8, Int16 i16, UInt16 u16, Int32 i32, UInt32 u32, Int64 i64, UInt64 u64);
        if kind == Kind::Boolean {
            values.iter_mut().for_each(|value| *value = f64::from(*value != 0.0));
        }
        Ok(())
    }

    #[inline]
    pub fn set_reals(&mut self, references: &[u32], values: &[f64]) -> Outcome {
        self.access(
            &self.library.setters[Kind::Float64 as usize],
            references,
            values.as_ptr().cast_mut().cast(),
            values.len(),
        )
    }

    /// Writes every element of one variable.
    pub fn set(&mut self, kind: Kind, reference: u32, values: &[Value]) -> Outcome {
        let setter = &self.library.setters[kind as usize];
        if kind == Kind::String {
            let texts: Vec<_> =
                values.iter().map(|value| CString::new(value.to_string()).unwrap_or_default()).collect();
            let mut pointers: Vec<_> = texts.iter().map(|text| text.as_ptr()).collect();
            return self.access(setter, &[reference], pointers.as_mut_ptr().cast(), values.len());
        }
        if kind == Kind::Binary {
            let blobs: Vec<_> =
                values.iter().map(|value| value::from_hex(&value.to_string()).unwrap_or_default()).collect();
            let (sizes, starts): (Vec<_>, Vec<_>) = blobs.iter().map(|blob| (blob.len(), blob.as_ptr())).unzip();
            return method!(self, setter, &reference => *const u32, 1 => usize, sizes.as_ptr() => *const usize, starts.as_ptr() => *const *const u8, values.len() => usize);
        }
        self.buffer.resize(values.len(), 0);
        macro_rules! narrow {
            ($($kind:ident $type:ty),*) => {
                match self.storage(kind) {
                    $(Kind::$kind => for (to, from) in bytemuck::cast_slice_mut::<u64, $type>(&mut self.buffer).iter_mut().zip(values) {
                        *to = match from {
                            Value::Integer(whole) => *whole as $type,
                            other if kind.is_real() => other.number().unwrap_or(0.0) as $type,
                            other => other.number().unwrap_or(0.0).round() as $type,
                        };
                    })*
                    _ => unreachable!("clocks are never set"),
                }
            };
        }
        narrow!(Float64 f64, Float32 f32, Int8 i8, UInt8 u8, Int16 i16, UInt16 u16, Int32 i32, UInt32 u32, Int64 i64, UInt64 u64);
        let buffer = self.buffer.as_mut_ptr();
        self.access(setter, &[reference], buffer.cast(), values.len())
    }
}

/// Model exchange.
impl Instance {
    pub fn enter_event_mode(&mut self) -> Outcome {
        self.act(&self.library.enter_event_mode)
    }

    pub fn enter_continuous_time(&mut self) -> Outcome {
        self.act(&self.library.enter_continuous_time)
    }

    pub fn update_discrete_states(&mut self) -> Outcome<EventPass> {
        /// Again, terminate, nominals changed, states changed, next time defined; then the next time.
        #[repr(C)]
        #[derive(Default)]
        struct Answer<Flag>([Flag; 5], f64);
        let update = &self.library.update_discrete_states;
        let (flags, time) = if self.is_fmi2 {
            let mut answer = Answer::<c_int>::default();
            method!(self, update, &raw mut answer => *mut Answer<c_int>)?;
            (answer.0.map(|flag| flag != 0), answer.1)
        } else {
            let mut answer = Answer::<u8>::default();
            let [a, b, c, d, e] = answer.0.each_mut().map(std::ptr::from_mut);
            method!(self, update, a => *mut u8, b => *mut u8, c => *mut u8, d => *mut u8, e => *mut u8, &raw mut answer.1 => *mut f64)?;
            (answer.0.map(|flag| flag != 0), answer.1)
        };
        if flags[1] {
            Err(CallError::Terminated)
        } else {
            Ok(EventPass { again: flags[0], next_time: flags[4].then_some(time) })
        }
    }

    /// Tells the FMU that a step is accepted, and gives whether it asks for an event.
    pub fn completed_step(&mut self) -> Outcome<bool> {
        // Zeroed `int`s serve for FMI 3's one-byte booleans too.
        let (mut event, mut terminate): (c_int, c_int) = (0, 0);
        let (completed, event_at, terminate_at) = (&self.library.completed_step, &raw mut event, &raw mut terminate);
        match (completed.address, self.is_fmi2) {
            (None, _) => {}
            (_, true) => method!(self, completed, 1 => c_int, event_at => *mut c_int, terminate_at => *mut c_int)?,
            (_, false) => method!(self, completed, true => bool, event_at => *mut c_int, terminate_at => *mut c_int)?,
        }
        if terminate != 0 { Err(CallError::Terminated) } else { Ok(event != 0) }
    }

    pub fn set_time(&mut self, time: f64) -> Outcome {
        method!(self, self.library.set_time, time => f64)
    }

    pub fn set_states(&mut self, states: &[f64]) -> Outcome {
        if states.is_empty() {
            Ok(())
        } else {
            method!(self, self.library.set_states, states.as_ptr() => *const f64, states.len() => usize)
        }
    }

    fn fill(&self, function: &Function, values: &mut [f64]) -> Outcome {
        let (start, length) = (values.as_mut_ptr(), values.len());
        if length == 0 { Ok(()) } else { method!(self, function, start => *mut f64, length => usize) }
    }

    pub fn states(&mut self, values: &mut [f64]) -> Outcome {
        self.fill(&self.library.get_states, values)
    }

    pub fn derivatives(&mut self, values: &mut [f64]) -> Outcome {
        self.fill(&self.library.get_derivatives, values)
    }

    pub fn indicators(&mut self, values: &mut [f64]) -> Outcome {
        self.fill(&self.library.get_indicators, values)
    }

    /// Leaves `values` as they are if the FMU gives no nominals.
    pub fn nominals(&mut self, values: &mut [f64]) -> Outcome {
        self.library.get_nominals.address.map_or(Ok(()), |_| self.fill(&self.library.get_nominals, values))
    }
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
