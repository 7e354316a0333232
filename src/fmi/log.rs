//! What FMUs log. Every line goes to a worker's standard error, and those that report an error are also kept.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

pub(super) type Text = *const c_char;
pub(super) type Logger = extern "C" fn(Text, c_int, Text, Text);
pub(super) type FormattingLogger = unsafe extern "C" fn(*mut c_void, Text, c_int, Text, Text, ...);

/// The statuses Error and Fatal.
const GRAVE: [c_int; 2] = [3, 4];
/// Different errors that are kept from one call.
const MOST_ERRORS: usize = 1_000;

// Many FMI 2 FMUs do not pass on their environment, so a line belongs to whichever instance is being called.
static ERRORS: Mutex<Vec<String>> = Mutex::new(Vec::new());
static HAS_ERRORS: AtomicBool = AtomicBool::new(false);
static LINES: AtomicUsize = AtomicUsize::new(0);

unsafe extern "C" {
    pub(super) fn fmureach_log_fmi2(
        environment: *mut c_void,
        instance: Text,
        status: c_int,
        category: Text,
        format: Text,
        ...
    );
    safe fn fmureach_log_to(sink: Logger);
}

/// Sends the lines of the FMI 2 logger to [`line`].
pub(super) fn connect() {
    fmureach_log_to(line);
}

/// FMI 3's logger, whose environment is the instance's name.
pub(super) extern "C" fn line(name: Text, status: c_int, _category: Text, message: Text) {
    let message = text_at(message);
    let _ = std::io::stderr().write_all(format!("[{}] {message}\n", text_at(name)).as_bytes());
    LINES.fetch_add(1, Ordering::Relaxed);
    if GRAVE.contains(&status) {
        let mut errors = ERRORS.lock().unwrap_or_else(PoisonError::into_inner);
        if errors.len() < MOST_ERRORS && !errors.contains(&message) {
            errors.push(message);
        }
        HAS_ERRORS.store(true, Ordering::Relaxed);
    }
}

pub(super) fn text_at(pointer: Text) -> String {
    // SAFETY: the standard makes every string that an FMU hands over end in NUL.
    if pointer.is_null() { String::new() } else { unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned() }
}

#[inline]
pub(super) fn has_errors() -> bool {
    HAS_ERRORS.load(Ordering::Relaxed)
}

/// The errors logged since they were last taken.
pub(super) fn take_errors() -> Vec<String> {
    let mut errors = ERRORS.lock().unwrap_or_else(PoisonError::into_inner);
    HAS_ERRORS.store(false, Ordering::Relaxed);
    std::mem::take(&mut errors)
}

/// How many lines were logged since this was last asked.
pub(crate) fn take_count() -> usize {
    LINES.swap(0, Ordering::Relaxed)
}
