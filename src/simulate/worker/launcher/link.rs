//! The program's handle on one agent.

use std::ffi::OsString;
use std::io::{self, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel, sync_channel};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use super::lines;
use super::messages::{self, Report};
use crate::fmi::process;
use crate::simulate::worker::entry::{self, own_program};
use crate::simulate::worker::tail::Tail;
use crate::simulate::worker::watch::lock;

/// Names the program for the launcher to start, where that is not at this one's path.
pub(super) const PROGRAM: &str = "FMUREACH_WORKER";
/// How long a launcher gets to end by itself, and then after it is asked to.
const GRACE: Duration = Duration::from_secs(2);
/// The reports that may wait to be read.
const BACKLOG: usize = 64;

/// The living launchers; `None` once the program is being interrupted.
static LAUNCHED: Mutex<Option<Vec<Weak<Process>>>> = Mutex::new(Some(Vec::new()));

/// The words of a command. No shell reads them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Launcher(Vec<String>);

impl std::str::FromStr for Launcher {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let words = shlex::split(text).filter(|words| !words.is_empty());
        words.map(Self).ok_or("it must be a command with its quotes closed, as in 'srun --ntasks=1'")
    }
}

impl Launcher {
    pub(super) fn name(&self) -> &str {
        &self.0[0]
    }
}

struct Process {
    child: Mutex<Child>,
    has_others: AtomicBool,
}

impl Process {
    fn has_ended(&self) -> bool {
        !matches!(lock(&self.child).try_wait(), Ok(None))
    }

    fn signal(&self, how: fn(&mut Child)) {
        let mut child = lock(&self.child);
        if matches!(child.try_wait(), Ok(None)) {
            how(&mut child);
        }
    }

    fn ends_within(&self, time: Duration) -> bool {
        let start = Instant::now();
        while !self.has_ended() && start.elapsed() < time {
            std::thread::sleep(Duration::from_millis(2));
        }
        self.has_ended()
    }
}

/// What an agent's launcher has come to.
pub(super) enum News {
    Greeting(String),
    Ended,
}

pub(super) struct Link {
    process: Arc<Process>,
    requests: Option<Sender<Arc<[u8]>>>,
    pub reports: Receiver<Report>,
    tail: Tail,
    pub has_greeted: bool,
    /// What the agent has: the parcels, and the pools.
    pub parcels: Vec<u64>,
    pub pools: Vec<(u64, ())>,
}

fn small_thread(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).map(drop)
}

impl Link {
    /// `tell` hears of the agent's greeting, and of its end.
    pub fn start(Launcher(words): &Launcher, tell: impl Fn(News) + Send + 'static) -> io::Result<Self> {
        let program = std::env::var_os(PROGRAM).map_or_else(|| own_program().map(OsString::from), Ok)?;
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).arg(program).arg(entry::argument(entry::AGENT)?);
        process::set_apart(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()));
        let mut guard = lock(&LAUNCHED);
        let all = guard.as_mut().ok_or(io::ErrorKind::Interrupted)?;
        let mut child = command.spawn()?;
        let (Some(mut input), Some(output), Some(errors)) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take())
        else {
            unreachable!("all three streams are piped")
        };
        let process = Arc::new(Process { child: Mutex::new(child), has_others: AtomicBool::new(false) });
        all.retain(|other| other.strong_count() > 0);
        all.push(Arc::downgrade(&process));
        drop(guard);

        // A node that hangs must not hang the sender.
        let ((requests, unsent), (forward, reports)) = (channel::<Arc<[u8]>>(), sync_channel(BACKLOG));
        small_thread(move || drop(unsent.iter().try_for_each(|text| input.write_all(&text))))?;
        let own = Arc::clone(&process);
        small_thread(move || {
            let mut reader = lines::Reader::new(BufReader::with_capacity(64 << 10, output));
            if let Ok(greeting) = reader.next::<String>() {
                let is_alike = greeting == messages::greeting();
                tell(News::Greeting(greeting));
                while let Some(report) = is_alike.then(|| reader.next().ok()).flatten() {
                    own.has_others.store(reader.has_others, Ordering::Relaxed);
                    match report {
                        Report::Alive => drop(forward.try_send(report)),
                        _ => drop(forward.send(report)),
                    }
                }
            }
            tell(News::Ended);
        })?;
        let (tail, (parcels, pools)) = (Tail::of(errors, false)?, Default::default());
        Ok(Self { process, requests: Some(requests), reports, tail, has_greeted: false, parcels, pools })
    }

    /// If the agent is gone, that shows in its reports.
    pub fn send(&self, text: impl Into<Arc<[u8]>>) {
        let _ = self.requests.as_ref().map(|requests| requests.send(text.into()));
    }

    /// Whether the launcher has started several agents for this one link.
    pub fn has_others(&self) -> bool {
        self.process.has_others.load(Ordering::Relaxed)
    }

    /// An agent leaves when its requests end. A job that still waits in a queue has to be withdrawn.
    pub fn dismiss(&mut self) {
        if self.requests.take().is_some() && !self.has_greeted {
            self.process.signal(process::terminate);
        }
    }

    fn end(&mut self) {
        self.dismiss();
        for how in [process::terminate, process::kill] {
            if !self.process.ends_within(GRACE) {
                self.process.signal(how);
            }
        }
        let _ = lock(&self.process.child).wait();
    }

    /// Ends it, and gives what the launcher last said, or else how it ended.
    pub fn last_words(mut self) -> String {
        self.has_greeted = true;
        self.end();
        let lines = self.tail.lines();
        let status = lock(&self.process.child).wait().map(|status| status.to_string()).unwrap_or_default();
        if lines.is_empty() {
            format!("it ended without a word, with {status}")
        } else {
            lines[lines.len().saturating_sub(4)..].join("; ")
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.end();
    }
}

/// Asks every launcher to end, and lets no other start.
pub(crate) fn end_all() {
    let all: Vec<_> = lock(&LAUNCHED).take().into_iter().flatten().filter_map(|own| own.upgrade()).collect();
    all.iter().for_each(|own| own.signal(process::terminate));
}
