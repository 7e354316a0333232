//! What the program tells the Python package: a file with one line of JSON for each answer, warning and error.
//!
//! The package holds the program, so the format is no promise to anyone else.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Mutex, OnceLock, PoisonError};

use serde::Serialize;
use serde_json::{Value as Json, json};

use crate::base::error::InputError;
use crate::report::{self, Line, Record};
use crate::simulate::Failure;

/// The first argument, before the file's path and the usual ones.
const COMMAND: &str = "__journal";

static JOURNAL: OnceLock<Mutex<File>> = OnceLock::new();

/// Takes its own out of the program's `arguments`. With a journal, the end of standard input is an `interruption`, so
/// that the program never outlives its caller.
pub(super) fn open(arguments: &mut Vec<OsString>, interruption: fn()) -> io::Result<()> {
    if let [_, command, path, ..] = &arguments[..]
        && command == COMMAND
    {
        let _ = JOURNAL.set(Mutex::new(File::create(path)?));
        arguments.drain(1..3);
        std::thread::spawn(move || {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            interruption();
        });
    }
    Ok(())
}

pub(super) fn is_open() -> bool {
    JOURNAL.get().is_some()
}

/// Gives whether there is a journal, and the entry is in it.
pub(super) fn tell(kind: &str, entry: impl FnOnce() -> Json) -> bool {
    JOURNAL.get().is_some_and(|file| {
        let line = format!("{}\n", json!([kind, entry()]));
        file.lock().unwrap_or_else(PoisonError::into_inner).write_all(line.as_bytes()).is_ok()
    })
}

pub(super) fn of_error(error: &InputError) -> Json {
    let (file, text) = (error.file().map(Path::to_string_lossy), error.render(false));
    let text = text.trim_start_matches("error: ");
    json!({ "file": file, "line": error.line(), "message": error.message, "cure": error.cure, "text": text })
}

/// The `text` may say more than the failure does.
pub(super) fn failure(failure: &Failure, text: &str) -> bool {
    tell("failure", || json!({ "message": failure.message, "time": failure.time, "log": failure.log, "text": text }))
}

fn of_answer(fields: &impl Serialize, text: &str, folder: &Path) -> Json {
    let folder = std::path::absolute(folder).unwrap_or(folder.into());
    json!({ "fields": fields, "text": text, "folder": folder.to_string_lossy() })
}

/// What a command has found, as `--json` and as its summary give it, and where its files are.
pub(super) fn answer(fields: &impl Serialize, text: impl FnOnce() -> String, folder: &Path) {
    tell("answer", || of_answer(fields, &text(), folder));
}

/// One scenario of `verify`, with what a test of each requirement is to say if it fails.
pub(super) fn result(line: &Line, record: &Record, folder: &Path) {
    let problem = |(case, requirement): (report::Case, _)| {
        let (element, kind) = case.problem?;
        let details = if element == "error" { record.summary(false) } else { record.requirement_text(requirement) };
        let lines = [format!("{}: {kind}", case.name)].into_iter().chain(case.regressions).chain([details]);
        Some(lines.collect::<Vec<_>>().join("\n"))
    };
    tell("result", || {
        let mut entry = of_answer(record, &record.summary(false), folder);
        entry["problems"] = report::cases(line).into_iter().zip(&record.requirements).map(problem).collect();
        (entry["status"], entry["changes"]) = (json!(line.status), json!(line.changes));
        entry
    });
}
