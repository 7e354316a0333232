//! Starts Python in a worker.
//!
//! Left to an FMU, Python would not know of a virtual environment, and would end with the FMU's last instance,
//! after which packages such as NumPy cannot be imported again.

use std::ffi::{CString, c_char, c_int, c_void};
use std::path::Path;
use std::ptr::null_mut;
use std::sync::OnceLock;

use libloading::Library;

use super::Python;
use crate::fmi::loader::message;

impl Python {
    /// Makes it ready for the FMU with these `resources`. A process starts only one Python, and never ends it.
    pub(in crate::fmi) fn host(&self, resources: &Path) -> Result<(), String> {
        static STARTED: OnceLock<Result<Library, String>> = OnceLock::new();
        let hosted = STARTED.get_or_init(|| self.start()).as_ref().map_err(Clone::clone).and_then(|library| {
            let folder: String =
                resources.as_os_str().as_encoded_bytes().iter().map(|byte| format!("\\x{byte:02x}")).collect();
            run(library, &format!("fmureach_host.admit(b'{folder}')"))
        });
        hosted.map_err(|cause| {
            format!("it needs Python, and `{}` cannot be started inside fmureach: {cause}", self.executable)
        })
    }

    fn start(&self) -> Result<Library, String> {
        let mut libraries = self.libraries.iter().map(|path| open_globally(path).map_err(message));
        let library = libraries.next().ok_or("it has no library")??;
        libraries.try_for_each(|other| other.map(std::mem::forget))?;
        let executable = CString::new(&*self.executable).map_err(|error| error.to_string())?;
        // SAFETY: the signatures are those of Python's stable ABI, and only the last call needs a running Python.
        // The decoded name is never freed, as `Py_SetProgramName` demands.
        unsafe {
            let decode: unsafe extern "C" fn(*const c_char, *mut usize) -> *mut c_void =
                function(&library, "Py_DecodeLocale")?;
            let set_name: unsafe extern "C" fn(*mut c_void) = function(&library, "Py_SetProgramName")?;
            let initialize: unsafe extern "C" fn(c_int) = function(&library, "Py_InitializeEx")?;
            let unlock: unsafe extern "C" fn() -> *mut c_void = function(&library, "PyEval_SaveThread")?;
            // From its program's place, Python finds its standard library and its virtual environment.
            set_name(decode(executable.as_ptr(), null_mut()));
            // With 0 it leaves the signal handlers alone.
            initialize(0);
            unlock();
        }
        let source = serde_json::Value::from(include_str!("host.py"));
        let module =
            format!("fmureach_host = type(__builtins__)('fmureach_host'); exec({source}, vars(fmureach_host))");
        run(&library, &format!("{module}; fmureach_host.prepare({})", self.search_path))?;
        Ok(library)
    }
}

/// Runs code in the module `__main__` of a Python that has started.
fn run(library: &Library, code: &str) -> Result<(), String> {
    let code = CString::new(code).map_err(|error| error.to_string())?;
    // SAFETY: the signatures are those of Python's C API, and the interpreter's lock is held while the code runs.
    let status = unsafe {
        let lock: unsafe extern "C" fn() -> c_int = function(library, "PyGILState_Ensure")?;
        let unlock: unsafe extern "C" fn(c_int) = function(library, "PyGILState_Release")?;
        let run: unsafe extern "C" fn(*const c_char, *mut c_void) -> c_int =
            function(library, "PyRun_SimpleStringFlags")?;
        let state = lock();
        let status = run(code.as_ptr(), null_mut());
        unlock(state);
        status
    };
    if status == 0 { Ok(()) } else { Err("it raised an exception while it was being set up".into()) }
}

/// # Safety
/// `F` must be the function's type, and the result must not outlive `library`.
unsafe fn function<F: Copy>(library: &Library, name: &str) -> Result<F, String> {
    // SAFETY: the caller vouches for the type.
    unsafe { library.get::<F>(name.as_bytes()) }.map(|symbol| *symbol).map_err(message)
}

/// The FMU and Python's extension modules are not linked to Python, so its symbols must be there for all.
fn open_globally(path: &Path) -> Result<Library, libloading::Error> {
    #[cfg(windows)]
    {
        use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
        // SAFETY: it is the library of the Python that the user chose; a worker process contains its faults.
        unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH) }.map(Into::into)
    }
    #[cfg(not(windows))]
    {
        use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};
        // SAFETY: it is the library of the Python that the user chose; a worker process contains its faults.
        unsafe { Library::open(Some(path), RTLD_NOW | RTLD_GLOBAL) }.map(Into::into)
    }
}
