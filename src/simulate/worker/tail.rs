//! The last lines that a process has written to its standard error.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::process::ChildStderr;
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::watch::lock;
use crate::base::text;

const BYTES: usize = 16 << 10;
const LINES: usize = 20;

pub(super) struct Tail {
    log: Arc<Mutex<VecDeque<u8>>>,
    /// Disconnects when the stream has been read to its end.
    ended: Receiver<()>,
}

impl Tail {
    /// With `echo`, the stream is shown as it comes.
    pub fn of(errors: ChildStderr, echo: bool) -> io::Result<Self> {
        let (log, (alive, ended)) = (Arc::<Mutex<VecDeque<u8>>>::default(), channel());
        let tail = Arc::clone(&log);
        std::thread::Builder::new().stack_size(256 << 10).spawn(move || {
            keep_tail(errors, &tail, echo);
            drop(alive);
        })?;
        Ok(Self { log, ended })
    }

    /// For a process that has ended.
    pub fn lines(&self) -> Vec<String> {
        let _ = self.ended.recv_timeout(Duration::from_millis(500));
        let bytes: Vec<_> = lock(&self.log).iter().copied().collect();
        let log = text::printable(&String::from_utf8_lossy(&bytes).replace('\r', ""));
        let lines: Vec<_> = log.lines().filter(|line| !line.trim().is_empty()).collect();
        lines[lines.len().saturating_sub(LINES)..].iter().map(|line| line.chars().take(500).collect()).collect()
    }
}

fn keep_tail(mut errors: ChildStderr, log: &Mutex<VecDeque<u8>>, echo: bool) {
    let mut buffer = [0; 8192];
    while let Ok(read @ 1..) = errors.read(&mut buffer) {
        if echo {
            eprint!("{}", text::printable(&String::from_utf8_lossy(&buffer[..read])));
        }
        let mut log = lock(log);
        log.extend(&buffer[..read]);
        let excess = log.len().saturating_sub(BYTES);
        log.drain(..excess);
    }
}
