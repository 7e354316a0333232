//! How a copy of this program finds that it is to be a worker or an agent.
//!
//! `fmureach` looks at its arguments in `main`. Another crate's program or test has a `main` of its own, so there the
//! look comes before that, and a copy never gets to it.

use std::ffi::OsString;
use std::io;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::fmi::process;

/// The first argument of each kind of copy.
pub(super) const WORKER: &str = "__worker";
pub(super) const AGENT: &str = "__agent";
/// Put before those where the program is not ours.
const PREFIX: &str = "fmureach";

static LOOKS_IN_MAIN: AtomicBool = AtomicBool::new(false);
static LOOKS_BEFORE_MAIN: AtomicBool = AtomicBool::new(false);

ctor::declarative::ctor! {
    // It needs of the standard library only what works in any thread that Rust did not start.
    #[ctor(unsafe)]
    fn before_main() {
        LOOKS_BEFORE_MAIN.store(true, Ordering::Relaxed);
        serve_if_asked(PREFIX);
    }
}

/// Does not return in a copy.
pub(crate) fn in_main() {
    LOOKS_IN_MAIN.store(true, Ordering::Relaxed);
    serve_if_asked("");
}

fn serve_if_asked(prefix: &str) {
    let is = |argument: &OsString, role| argument.to_str().and_then(|own| own.strip_prefix(prefix)) == Some(role);
    match &arguments()[..] {
        [_, role, folder] if is(role, WORKER) => {
            process::survive_closed_pipes();
            std::process::exit(i32::from(super::serve::serve(folder.as_ref()).is_err()))
        }
        [_, role] if is(role, AGENT) => {
            process::survive_closed_pipes();
            super::launcher::serve()
        }
        _ => {}
    }
}

fn arguments() -> Vec<OsString> {
    // Of Linux's C libraries, only glibc hands them over before `main`.
    #[cfg(target_os = "linux")]
    if std::env::args_os().len() == 0 {
        let line = std::fs::read("/proc/self/cmdline").unwrap_or_default();
        let words = line.strip_suffix(&[0]).unwrap_or(&line).split(|&byte| byte == 0);
        return words.map(|word| std::os::unix::ffi::OsStringExt::from_vec(word.into())).collect();
    }
    std::env::args_os().collect()
}

/// The first argument that gives a copy this `role`. Fails if the copy would run another's `main` instead.
pub(super) fn argument(role: &str) -> io::Result<String> {
    match [&LOOKS_IN_MAIN, &LOOKS_BEFORE_MAIN].map(|own| own.load(Ordering::Relaxed)) {
        [true, _] => Ok(role.into()),
        [false, true] => Ok(format!("{PREFIX}{role}")),
        _ => Err(io::Error::other("on this platform only the `fmureach` program can run FMUs")),
    }
}

/// On Linux this name holds even when the file is replaced during a long run.
pub(super) fn own_program() -> io::Result<std::path::PathBuf> {
    std::env::current_exe()
        .map(|path| if cfg!(target_os = "linux") && !path.exists() { "/proc/self/exe".into() } else { path })
}

/// Starts a worker, once it is given its folder.
pub(super) fn worker() -> io::Result<Command> {
    let mut command = Command::new(own_program()?);
    command.arg(argument(WORKER)?);
    Ok(command)
}
