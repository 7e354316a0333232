//! A scenario file that has been parsed, before any FMU is opened.

use std::path::Path;
use std::sync::Arc;

use super::include;
use super::model_options::MODEL_KEYS;
use super::tree::{self, Node, Table, Value};
use crate::base::digest::Digest;
use crate::base::error::{InputError, SourceFile};
use crate::base::{limits, text, words};
use crate::scenario::options::Options;

pub(super) const KEYS: [&str; 20] = [
    "name",
    "step",
    "horizon",
    "start_time",
    "expect",
    "observe",
    "models",
    "connections",
    "include",
    "base_folder",
    "uncertain",
    "initial",
    "signals",
    "modes",
    "graph",
    "graphs",
    "requirements",
    "state",
    "analysis",
    "matrix",
];

#[derive(Clone)]
pub(crate) struct Document {
    pub name: String,
    pub source: Arc<SourceFile>,
    /// SHA-256 of the file, together with those that it includes.
    pub digest: String,
    pub(super) root: Table,
    pub(super) warnings: Vec<String>,
}

/// The name of a scenario that gives none.
pub(crate) fn default_name(path: &Path) -> String {
    path.file_stem().unwrap_or(path.as_os_str()).to_string_lossy().into()
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("fmu")) {
            return Err(InputError::about(
                path,
                "this is an FMU, not a scenario",
                format!("write a scenario for it with `fmureach init {}`", words::shell_word(&path.to_string_lossy())),
            ));
        }
        let bytes = text::read_file(path, limits::SCENARIO_BYTES).map_err(|error| {
            InputError::about(
                path,
                format!("cannot be read: {error}"),
                "check the path; `fmureach init` and `fmureach example` write scenarios",
            )
        })?;
        Self::parse(path, &bytes)
    }

    /// As if the `bytes` were the file at `path`.
    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Self, InputError> {
        let (content, is_guessed) = include::decoded(bytes);
        let mut gathering = include::Gathering::new(path, content);
        let root = gathering.read(0, Path::new(""));
        let (source, mut digest) = (Arc::new(gathering.source), Digest::of(bytes));
        if !gathering.digests.is_empty() {
            digest = Digest::of((digest + &gathering.digests.concat()).as_bytes());
        }
        let parse = || {
            let root = root?;
            root.allow(&[&KEYS[..], &MODEL_KEYS].concat())?;
            let name = match root.get("name") {
                Some(node) if node.text()?.trim().is_empty() => {
                    return Err(node.error("the name is empty", "give a name, or remove the key to use the file's"));
                }
                Some(node) => node.text()?.into(),
                None => default_name(path),
            };
            let warnings = is_guessed
                .then(|| "the scenario file is not UTF-8, and was read as Windows-1252".into())
                .into_iter()
                .collect();
            Ok(Self { name, source: Arc::clone(&source), digest, root, warnings })
        };
        parse().map_err(|error: InputError| error.within(&source))
    }

    /// Whether it has no model, step, horizon or requirement, and so can serve only to be included.
    pub fn is_partial(&self) -> bool {
        let lacks = |key: &str| self.root.get(key).is_none();
        lacks("step") || lacks("horizon") || lacks("requirements") || (lacks("fmu") && lacks("models"))
    }

    /// Whether a file is TOML of another tool: it has keys, and none that marks a scenario.
    pub fn is_foreign(path: &Path) -> bool {
        const MARKS: [&str; 8] =
            ["fmu", "models", "horizon", "include", "initial", "modes", "requirements", "uncertain"];
        let table = std::fs::read_to_string(path).ok().and_then(|text| text.parse::<toml::Table>().ok());
        table.is_some_and(|table| !table.is_empty() && MARKS.iter().all(|key| !table.contains_key(*key)))
    }

    /// The folder that its paths are relative to.
    pub fn folder(&self) -> &Path {
        self.source.path.parent().unwrap_or(Path::new(""))
    }

    /// The name and path of each model, as far as they can be read.
    pub fn model_paths(&self) -> Vec<(String, std::path::PathBuf)> {
        let named = self
            .root
            .section("models")
            .into_iter()
            .flat_map(|models| &models.0)
            .map(|entry| (entry.key.as_str(), &entry.node));
        let path = |node: &Node| node.table().ok().and_then(|table| table.get("fmu")).unwrap_or(node).path().ok();
        named
            .chain(self.root.get("fmu").map(|node| ("", node)))
            .filter_map(|(name, node)| Some((name.into(), path(node)?)))
            .collect()
    }

    /// What `[analysis]` says.
    pub fn options(&self) -> Result<Options, InputError> {
        let option = |entry: &tree::Entry| {
            let key = entry.key.replace('-', "_");
            if !Options::KEYS.contains(&key.as_str()) {
                return Err(entry.error(
                    format!("unknown key `{}`", entry.key),
                    words::suggest(&key, Options::KEYS.iter().copied()),
                ));
            }
            let value = match &entry.node.value {
                _ if ["out", "baseline", "junit"].contains(&key.as_str()) => {
                    self.folder().join(entry.node.path()?).to_string_lossy().into()
                }
                _ if key == "launcher" => entry
                    .node
                    .text()
                    .map_err(|error| error.cured_by("write it as one text, as in \"srun --ntasks=1\""))?
                    .into(),
                Value::Text(text) => text.clone(),
                Value::Boolean(truth) => truth.to_string(),
                Value::Integer(whole) => whole.to_string(),
                _ => Node::number(&entry.node)?.to_string(),
            };
            Options::single(&key, &value)
                .map_err(|cure| entry.node.error(format!("`{}` cannot be `{value}`", entry.key), cure))
        };
        let all = self.root.section("analysis").and_then(|section| {
            section.0.iter().try_fold(Options::default(), |options, entry| Ok(options.or(&option(entry)?)))
        });
        all.map_err(|error| error.within(&self.source))
    }
}
