//! `include`: merges other files beneath a scenario.
//!
//! The files' texts are laid end to end, so that a span still says in which file, and where, a value stands.

use std::path::{Path, PathBuf};

use super::tree::{self, Entry, Node, Table, Value};
use crate::base::digest::Digest;
use crate::base::error::{InputError, SourceFile};
use crate::base::{limits, text};

const MOST_FILES: usize = 100;
/// A table with one of these keys is one value, and is replaced whole.
const OF_ONE_VALUE: [&str; 5] = ["csv", "file", "every", "range", "from"];

/// What has been read so far.
pub(super) struct Gathering {
    pub source: SourceFile,
    /// Of each included file.
    pub digests: Vec<String>,
    /// The files that are being read, the outermost first.
    within: Vec<PathBuf>,
}

/// A file's text with the line ends that TOML knows, and whether its encoding was guessed.
pub(super) fn decoded(bytes: &[u8]) -> (String, bool) {
    let (content, is_guessed) = text::decode(bytes);
    // Old Macintosh line ends are not TOML.
    (if content.contains('\n') { content.into_owned() } else { content.replace('\r', "\n") }, is_guessed)
}

impl Gathering {
    pub fn new(path: &Path, text: String) -> Self {
        let within = vec![path.canonicalize().unwrap_or(path.into())];
        Self { source: SourceFile::new(path, text), digests: Vec::new(), within }
    }

    /// The file whose text begins at `start`, over all that it includes. Its `folder` is relative to the scenario's.
    pub fn read(&mut self, start: usize, folder: &Path) -> Result<Table, InputError> {
        let mut own = tree::parse(&format!("{}{}", " ".repeat(start), &self.source.text[start..]))?;
        let base = own.0.iter().position(|entry| entry.key == "base_folder").map(|at| own.0.remove(at).node.path());
        let folder = &base.transpose()?.map_or(folder.into(), |base| folder.join(base));
        if !folder.as_os_str().is_empty() {
            own.0.iter_mut().try_for_each(|entry| relocate(&entry.key.clone(), &mut entry.node, folder))?;
        }
        let Some(listed) = own.0.iter().position(|entry| entry.key == "include").map(|at| own.0.remove(at).node) else {
            return Ok(own);
        };
        let mut beneath = Table::default();
        for node in if listed.text().is_ok() { std::slice::from_ref(&listed) } else { listed.list()? } {
            let mut other = self.open(node, &folder.join(node.path()?))?;
            other.0.retain(|entry| entry.key != "name");
            beneath = merged(other, beneath, true);
        }
        Ok(merged(own, beneath, true))
    }

    fn open(&mut self, node: &Node, relative: &Path) -> Result<Table, InputError> {
        let path = self.source.path.with_file_name("").join(relative);
        let unreadable = |error| {
            node.error(format!("{} cannot be read: {error}", path.display()), "name a file, relative to this one")
        };
        let bytes = text::read_file(&path, limits::SCENARIO_BYTES).map_err(unreadable)?;
        let real = path.canonicalize().unwrap_or(path.clone());
        if let Some(first) = self.within.iter().position(|known| *known == real) {
            let name = |path: &PathBuf| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let cycle: Vec<_> = self.within[first..].iter().chain([&real]).map(name).collect();
            return Err(node.error(
                format!("the files include one another: {}", cycle.join(" -> ")),
                "move what they share into a third file",
            ));
        }
        if self.digests.len() >= MOST_FILES || (self.source.text.len() + bytes.len()) as u64 > limits::SCENARIO_BYTES {
            let message =
                format!("more than {MOST_FILES} files or {} MB are included, the limit", limits::SCENARIO_BYTES >> 20);
            return Err(node.error(message, "include each file once"));
        }
        self.digests.push(Digest::of(&bytes));
        self.within.push(real);
        let start = self.source.append(&path, &decoded(&bytes).0);
        let table = self.read(start, relative.parent().unwrap_or(Path::new("")));
        self.within.pop();
        table
    }
}

/// Makes the paths under a key, which are relative to an included file, relative to the scenario.
pub(super) fn relocate(key: &str, node: &mut Node, folder: &Path) -> Result<(), InputError> {
    let parts: Vec<_> = key.strip_prefix("matrix.").unwrap_or(key).split('.').collect();
    let is_path = matches!(
        parts[..],
        ["fmu"]
            | ["fmu", "fmu"]
            | ["models", _]
            | ["models", _, "fmu"]
            | ["analysis", "out" | "baseline" | "junit"]
            | ["initial" | "modes" | "signals", _, .., "csv" | "file"]
    );
    match &mut node.value {
        Value::Text(_) if is_path => node.value = Value::Text(folder.join(node.path()?).to_string_lossy().into()),
        Value::List(items) => items.iter_mut().try_for_each(|item| relocate(key, item, folder))?,
        Value::Table(table) => {
            table.0.iter_mut().try_for_each(|own| relocate(&format!("{key}.{}", own.key), &mut own.node, folder))?
        }
        _ => {}
    }
    Ok(())
}

/// Sections are merged key by key. Requirements add up, unless they have the same name.
fn merged(mut over: Table, mut beneath: Table, is_root: bool) -> Table {
    let is_section =
        |table: &Table| is_root || OF_ONE_VALUE.iter().all(|key| table.get(key).is_none_or(|own| own.table().is_ok()));
    for Entry { key, node, .. } in &mut over.0 {
        let other = beneath.0.iter().position(|entry| entry.key == *key).map(|at| beneath.0.remove(at).node.value);
        match (&mut node.value, other) {
            (Value::Table(own), Some(Value::Table(other))) if is_section(own) && is_section(&other) => {
                *own = merged(std::mem::take(own), other, false);
            }
            (Value::List(own), Some(Value::List(mut other))) if is_root && key == "requirements" => {
                let name = |node: &Node| Some(node.table().ok()?.get("name")?.text().ok()?.to_owned());
                other.retain(|old| name(old).is_none() || own.iter().all(|new| name(new) != name(old)));
                own.splice(0..0, other);
            }
            _ => {}
        }
    }
    // One file may write `ego.v`, and the other `"ego.v"`.
    let names = over.flatten(&|_, inner| !is_section(inner)).unwrap_or_default();
    names.iter().filter(|_| !is_root).for_each(|entry| super::matrix::remove_dotted(&mut beneath, &entry.key));
    beneath.0.extend(over.0);
    beneath
}
