//! Standard output and error. A closed pipe is not the program's fault, and does not stop it.

use std::io::{IsTerminal, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::journal;
use crate::base::error::InputError;
pub(crate) use crate::base::text::note;

/// Whether a stream should get colours: see <https://no-color.org>.
pub(crate) fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

pub(crate) fn print(text: &str) {
    let _ = std::io::stdout().write_all(text.as_bytes());
}

pub(crate) fn print_json(value: &impl serde::Serialize) {
    print(&(serde_json::to_string_pretty(value).unwrap_or_default() + "\n"));
}

/// Does `work`, and meanwhile shows on a terminal what that is and how long it has taken.
pub(crate) fn busy<T>(what: &'static str, work: impl FnOnce() -> T) -> T {
    let style = ProgressStyle::with_template("{msg}, {elapsed}").unwrap_or_else(|_| ProgressStyle::default_spinner());
    let bar = ProgressBar::new_spinner().with_style(style).with_message(what).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(std::time::Duration::from_millis(200));
    }
    work()
}

pub(crate) fn warn(text: &str) {
    if !journal::tell("warning", || crate::base::text::printable(text).into()) {
        note(&format!("warning: {text}"));
    }
}

pub(crate) fn error(error: &InputError) {
    if !journal::tell("error", || journal::of_error(error)) {
        let _ = writeln!(std::io::stderr(), "{}", error.render(wants_colour(&std::io::stderr())));
    }
}
