//! The parent's handle on one worker.

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::process::{ChildStdin, ChildStdout, ExitStatus, Stdio};
use std::sync::Arc;
use std::time::Duration;

use tempfile::TempDir;

use super::Site;
use super::protocol::{Reply, receive, send};
use super::tail::Tail;
use super::watch::Watched;
use crate::base::{scratch, words};
use crate::simulate::{Execution, Failure, Remarks, Trace};

pub(super) struct Worker {
    pub watched: Arc<Watched>,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    log: Tail,
    limit: Duration,
    _folder: TempDir,
}

impl Worker {
    /// Starts a worker in a private folder. With `echo`, its log is shown as it comes.
    pub fn start(site: &Site, echo: bool) -> io::Result<Self> {
        let folder = scratch::folder("worker-")?;
        let work = folder.path().join("work");
        fs::create_dir(&work)?;
        let progress = File::create(folder.path().join(super::PROGRESS_FILE))?;
        let mut command = super::entry::worker()?;
        command.arg(folder.path()).current_dir(&work).envs(["TMPDIR", "TMP", "TEMP"].map(|name| (name, &work)));
        // Otherwise a Python FMU would walk through its sets in another order in each worker.
        command.env("PYTHONHASHSEED", std::env::var_os("PYTHONHASHSEED").unwrap_or("0".into()));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let (watched, pipes) = Watched::spawn(&mut command, progress, site.clone(), |child| {
            (child.stdin.take(), child.stdout.take(), child.stderr.take())
        })?;
        let (Some(input), Some(output), Some(errors)) = pipes else { unreachable!("all three streams are piped") };
        Ok(Self {
            watched,
            input,
            output: BufReader::with_capacity(128 << 10, output),
            log: Tail::of(errors, echo)?,
            limit: site.timeout,
            _folder: folder,
        })
    }

    /// Sends work, and starts the clock.
    pub fn send(&mut self, message: &(impl serde::Serialize + ?Sized)) -> io::Result<()> {
        self.watched.set_busy(true);
        send(&mut self.input, message)
    }

    pub fn reply(&mut self) -> io::Result<Reply> {
        receive(&mut self.output)
    }

    /// Reads the values of so many `variables`, which follow the `remarks` on an execution.
    pub fn trace(&mut self, execution: &Execution, remarks: Remarks, variables: usize) -> io::Result<Trace> {
        let samples = execution.having(remarks.taken.as_deref()).samples();
        let mut values = vec![0.0; samples * variables];
        self.output.read_exact(bytemuck::cast_slice_mut(&mut values))?;
        Ok(Trace::from_columns(samples, values).with(remarks))
    }

    /// Whether it was ended from outside, by a scheduler or a user, rather than by its FMU or its time limit.
    pub fn was_lost(&self) -> bool {
        match self.watched.end() {
            #[cfg(unix)]
            (Some(status), false) => std::os::unix::process::ExitStatusExt::signal(&status)
                .is_some_and(|signal| [libc::SIGKILL, libc::SIGTERM, libc::SIGHUP, libc::SIGINT].contains(&signal)),
            _ => false,
        }
    }

    /// Ends a worker whose run failed, and adds its log. Without a `reported` failure, it died.
    pub fn post_mortem(&self, reported: Option<Failure>) -> Failure {
        let (status, timed_out) = self.watched.end();
        let log = self.log.lines();
        let failure = reported.unwrap_or_else(|| {
            Failure::new(match status {
                _ if timed_out => format!(
                    "the run hung: it timed out after {} s. If the model is only slow, raise `--timeout`",
                    words::number(self.limit.as_secs_f64())
                ),
                Some(status) => cause_of_death(status),
                None => "the FMU's process was lost".into(),
            })
        });
        Failure { log, ..failure }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.watched.end();
    }
}

fn cause_of_death(status: ExitStatus) -> String {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        let cause = match signal {
            libc::SIGSEGV => "a segmentation fault (SIGSEGV)",
            libc::SIGABRT => "an abort (SIGABRT)",
            libc::SIGFPE => "an arithmetic fault (SIGFPE)",
            libc::SIGBUS => "a bus error (SIGBUS)",
            libc::SIGILL => "an illegal instruction (SIGILL)",
            libc::SIGKILL => "a kill signal, as when memory runs out",
            _ => return format!("the FMU crashed with signal {signal}"),
        };
        return format!("the FMU crashed with {cause}");
    }
    match status.code() {
        Some(code) if code < 0 => format!("the FMU crashed with exception {code:#010X}"),
        code => format!("the FMU ended its process by calling exit({})", code.unwrap_or(0)),
    }
}
