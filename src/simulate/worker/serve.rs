//! The worker's side: load the FMUs, and run what the parent sends.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use super::protocol::{Batch, Reply, receive, send};
use crate::fmi::process;
use crate::simulate::Remarks;
use crate::simulate::system::{Driver, System};

/// Results are sent when this many bytes have gathered, or this much time has passed.
const SEND_BYTES: usize = 128 << 10;
const SEND_TIME: Duration = Duration::from_millis(25);
/// The result of a longer run may be stored, and goes at once.
const SLOW_RUN: Duration = Duration::from_micros(500);
/// A worker makes way for a new one when it has gained this much memory, in use or only reserved.
const WORN_MEMORY: usize = 96 << 20;
const WORN_ADDRESSES: usize = 512 << 20;
/// Runs between two looks at its memory.
const MEMORY_RUNS: usize = 16;

/// Serves the parent until it ends this process. `folder` is the worker's own.
pub(crate) fn serve(folder: &Path) -> io::Result<()> {
    let (input, output) = process::take_standard_streams()?;
    let mut input = BufReader::new(input);
    let mut progress = File::options().append(true).open(folder.join(super::PROGRESS_FILE))?;
    let system = receive::<System>(&mut input);
    let batches = listen(input, folder.to_owned());
    let mut output = BufWriter::with_capacity(SEND_BYTES, output);
    let served = system.and_then(|system| match Driver::load(system) {
        Ok(driver) => run_batches(driver, &batches, &mut output, &mut progress),
        Err((model, message)) => send(&mut output, &Reply::Unloadable(model, message)),
    });
    // If the parent is gone this fails, and the listener cleans up.
    let _ = served.and_then(|()| output.flush());
    loop {
        std::thread::park();
    }
}

/// Reads batches on a thread of its own. The parent never closes the pipe of a living worker, so its end
/// means that the parent was killed: then the worker cleans up and goes too, even if its FMU hangs.
fn listen(mut input: BufReader<File>, folder: PathBuf) -> Receiver<Batch> {
    let (sender, batches) = channel();
    std::thread::spawn(move || {
        while receive(&mut input).is_ok_and(|batch| sender.send(batch).is_ok()) {}
        crate::base::scratch::remove_abandoned(&folder);
        process::end_now()
    });
    batches
}

fn run_batches(
    mut driver: Driver,
    batches: &Receiver<Batch>,
    output: &mut BufWriter<File>,
    progress: &mut File,
) -> io::Result<()> {
    send(output, &Reply::Loaded)?;
    output.flush()?;
    let mut trace = Vec::new();
    let mut first_memory = None;
    let (mut runs, mut is_worn) = (0, false);
    for batch in batches {
        let mut sent = Instant::now();
        for execution in batch {
            if is_worn {
                return send(output, &Reply::Worn);
            }
            progress.write_all(&[0])?;
            let started = Instant::now();
            match driver.run(&execution, &mut trace) {
                Ok(remarks) => {
                    send(output, &Reply::Trace(Remarks { seconds: started.elapsed().as_secs_f64(), ..remarks }))?;
                }
                Err(failure) => return send(output, &Reply::Failed(failure.clone(), failure.taken)),
            }
            output.write_all(bytemuck::cast_slice(&trace))?;
            let is_due = sent.elapsed() > SEND_TIME || started.elapsed() > SLOW_RUN;
            if is_due {
                output.flush()?;
                sent = Instant::now();
            }
            if (is_due || runs % MEMORY_RUNS == 0)
                && let Some(now) = memory_stats::memory_stats()
            {
                let first = *first_memory.get_or_insert(now);
                is_worn = now.physical_mem > first.physical_mem + WORN_MEMORY
                    || now.virtual_mem > first.virtual_mem + WORN_ADDRESSES;
            }
            runs += 1;
        }
        output.flush()?;
    }
    Ok(())
}
