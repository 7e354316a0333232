//! The operating-system calls that keep an FMU's process apart from the rest.

use std::fs::File;
use std::io;
use std::process::{Child, Command};

unsafe extern "C" {
    safe fn fmureach_unbuffer_stdout();
}

/// Takes standard input and output for this program's own use. From then on whatever an FMU prints
/// goes to standard error, and whatever it reads is empty.
pub(crate) fn take_standard_streams() -> io::Result<(File, File)> {
    #[cfg(unix)]
    let (input, output, nothing) = {
        use std::os::fd::AsFd;
        (io::stdin().as_fd().try_clone_to_owned()?, io::stdout().as_fd().try_clone_to_owned()?, c"/dev/null")
    };
    #[cfg(windows)]
    let (input, output, nothing) = {
        use std::os::windows::io::AsHandle;
        (io::stdin().as_handle().try_clone_to_owned()?, io::stdout().as_handle().try_clone_to_owned()?, c"NUL")
    };
    // SAFETY: these calls only replace descriptors 0 and 1, which nothing in this process is using yet.
    if unsafe { libc::dup2(libc::open(nothing.as_ptr(), libc::O_RDONLY), 0) < 0 || libc::dup2(2, 1) < 0 } {
        return Err(io::Error::last_os_error());
    }
    fmureach_unbuffer_stdout();
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open. A larger pipe means fewer wake-ups; failing to get one is harmless.
    unsafe {
        libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(&output), libc::F_SETPIPE_SZ, 256 << 10);
    }
    #[cfg(unix)]
    // SAFETY: restoring a default action has no preconditions. Rust's own handler would swallow a first
    // SIGSEGV that the FMU raises itself.
    unsafe {
        libc::signal(libc::SIGSEGV, libc::SIG_DFL);
        libc::signal(libc::SIGBUS, libc::SIG_DFL);
    }
    Ok((input.into(), output.into()))
}

/// Makes a closed pipe show as a failed write, as Rust does just before `main`.
pub(crate) fn survive_closed_pipes() {
    #[cfg(unix)]
    // SAFETY: ignoring a signal has no preconditions.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_IGN);
    }
}

/// Makes a limit on the size of files show as a failed write, which need not end a verification.
pub(crate) fn survive_file_limits() {
    #[cfg(unix)]
    // SAFETY: ignoring a signal has no preconditions.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Gives a worker its own process group, so that Ctrl-C is not mistaken for a crash of the FMU, and so
/// that whatever the FMU starts can be ended with it.
pub(crate) fn set_apart(command: &mut Command) {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    #[cfg(windows)]
    {
        const NEW_PROCESS_GROUP: u32 = 0x200;
        std::os::windows::process::CommandExt::creation_flags(command, NEW_PROCESS_GROUP);
    }
}

/// Ends a worker and its group. It must not have been waited for, or its number may be another's.
pub(crate) fn kill(child: &mut Child) {
    #[cfg(unix)]
    // SAFETY: sending a signal has no preconditions.
    unsafe {
        libc::kill(-(child.id() as libc::pid_t), libc::SIGKILL);
    }
    let _ = child.kill();
}

/// Asks a process that was set apart, and its group, to end. It must not have been waited for.
pub(crate) fn terminate(child: &mut Child) {
    #[cfg(unix)]
    // SAFETY: sending a signal has no preconditions.
    unsafe {
        libc::kill(-(child.id() as libc::pid_t), libc::SIGTERM);
    }
    #[cfg(not(unix))]
    let _ = child.kill();
}

/// Ends this worker and its group at once, without the exit handlers of a library that may be stuck.
pub(crate) fn end_now() -> ! {
    // SAFETY: none of these calls has preconditions.
    unsafe {
        #[cfg(unix)]
        libc::kill(-libc::getpid(), libc::SIGKILL);
        libc::_exit(0)
    }
}
