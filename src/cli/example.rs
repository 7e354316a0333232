//! `fmureach example`: lists the bundled examples, and writes one out.

use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};

use super::output;
use crate::base::error::InputError;
use crate::base::words;
use crate::report::files;
use crate::report::status::Status;
use crate::scenario::default_name;

static SCENARIOS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/scenarios");
static FMUS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/fmus");

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The example to write; without one, they are listed
    name: Option<String>,
    /// The folder to write into [default: this one]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// Each example's name and text.
fn examples() -> Vec<(String, &'static str)> {
    let files = SCENARIOS.files().filter(|file| file.path().extension().is_some_and(|extension| extension == "toml"));
    let mut examples: Vec<_> =
        files.filter_map(|file| Some((default_name(file.path()), file.contents_utf8()?))).collect();
    examples.sort();
    examples
}

fn files_in(folder: &'static Dir<'_>) -> Vec<(&'static Path, &'static [u8])> {
    folder.files().map(|file| (file.path(), file.contents())).chain(folder.dirs().flat_map(files_in)).collect()
}

pub(super) fn run(arguments: &Arguments) -> Result<Status, InputError> {
    let examples = examples();
    let Some(name) = &arguments.name else {
        let width = examples.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
        let lines = examples.iter().map(|(name, text)| {
            format!("{name:width$}  {}\n", text.lines().next().unwrap_or("").trim_start_matches("# "))
        });
        output::print(&(lines.collect::<String>() + "\nWrite one into this folder with: fmureach example NAME\n"));
        return Ok(Status::AsExpected);
    };
    let unknown = || {
        InputError::new(
            format!("there is no example `{name}`"),
            words::suggest(name, examples.iter().map(|(name, _)| name.as_str())),
        )
    };
    let (name, text) = examples
        .iter()
        .find(|(own, _)| *own == name.trim_end_matches(".toml").replace('-', "_"))
        .ok_or_else(unknown)?;

    let folder = arguments.out.clone().unwrap_or_default();
    let (scenario, moved) = (folder.join(format!("{name}.toml")), text.replace("\"../fmus/", "\"fmus/"));
    let used = FMUS.dirs().filter(|fmu| text.contains(&format!("\"../fmus/{}\"", fmu.path().display())));
    let mut wanted: Vec<_> =
        used.flat_map(files_in).map(|(path, content)| (folder.join("fmus").join(path), content)).collect();
    // Examples share FMUs, so one that is already there unchanged is no obstacle.
    wanted.retain(|(path, content)| !std::fs::read(path).is_ok_and(|present| present == *content));
    wanted.push((scenario.clone(), moved.as_bytes()));
    if let Some((path, _)) = wanted.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(InputError::about(
            path,
            "this file exists, and is left as it is; nothing was written",
            "move it away, or choose another folder with `--out`",
        ));
    }
    wanted.iter().try_for_each(|(path, content)| files::write_new(path, content))?;
    let shown = words::shell_word(&scenario.to_string_lossy());
    output::print(&format!(
        "Wrote {shown} and its FMU, which is compiled when it is first used. Next:\n\n  fmureach verify {shown}\n"
    ));
    Ok(Status::AsExpected)
}
