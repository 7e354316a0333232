//! Standard output and error. A closed pipe is not the program's fault, and does not stop it.

use std::io::{IsTerminal, Write};

use crate::base::error::InputError;
use crate::base::text::printable;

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

pub(crate) fn note(text: &str) {
    let _ = writeln!(std::io::stderr(), "{}", printable(text));
}

pub(crate) fn warn(text: &str) {
    note(&format!("warning: {text}"));
}

pub(crate) fn error(error: &InputError) {
    let _ = writeln!(std::io::stderr(), "{}", error.render(wants_colour(&std::io::stderr())));
}
