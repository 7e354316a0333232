//! Joins the output folders of a run's shards into that of the whole run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::job;
use crate::base::error::InputError;
use crate::report::files::{self, resolved};
use crate::report::{self, Record, Summary};

/// Checks everything before it writes anything.
pub(crate) fn merge(folders: &[PathBuf], out: &Path, junit: Option<&Path>) -> Result<Summary, InputError> {
    if let Some(folder) = folders.iter().find(|folder| resolved(out).starts_with(resolved(folder))) {
        return Err(InputError::about(
            folder,
            "the merge would write into this shard",
            "give `--out` a folder of its own",
        ));
    }

    let _reading = folders.iter().map(|folder| report::Lock::for_reading(folder)).collect::<Result<Vec<_>, _>>()?;
    let read = |folder: &PathBuf| match folder.join(report::SUMMARY) {
        path if path.is_file() => report::read_stored::<Summary>(&path),
        _ => Err(InputError::about(
            folder,
            "this shard is missing or did not finish: it has no summary.json",
            "run it again; it resumes where it stopped",
        )),
    };
    let shards: Vec<_> = folders.iter().map(read).collect();
    for baseline in shards.iter().flatten().filter_map(|shard| shard.suite.baseline.as_ref()).map(Path::new) {
        if [out].into_iter().chain(junit).any(|written| resolved(written).starts_with(baseline)) {
            return Err(InputError::about(
                baseline,
                "the merge would write into its shards' baseline",
                "give `--out` and `--junit` a place outside the baseline",
            ));
        }
    }
    let _writing = report::Lock::for_writing(out)?;
    // A merge that is refused must not leave an earlier one's summary to pass for this one's.
    report::set_suite_aside(out, junit)?;
    let shards = shards.into_iter().collect::<Result<Vec<_>, _>>()?;
    check_fit(folders, &shards)?;
    let results = || {
        folders
            .iter()
            .zip(&shards)
            .flat_map(|(folder, shard)| shard.scenarios.iter().map(move |line| (folder.join(line.folder()), line)))
    };
    for (folder, line) in results().filter(|(_, line)| line.verdict.is_some()) {
        let record: Record = report::read_stored(&folder.join(report::RESULT))?;
        if record.hashes.inputs != line.inputs {
            return Err(InputError::about(
                &folder,
                "this result is from another run than its shard's summary",
                "run that shard again",
            ));
        }
        record.check_files(&folder)?;
    }

    for (from, line) in results() {
        let to = out.join(line.folder());
        job::set_aside(&to)?;
        for name in report::SCENARIO_FILES
            .iter()
            .rev()
            .filter(|name| (line.verdict.is_some() || **name == report::COMPARISON) && from.join(name).is_file())
        {
            files::write(&to.join(name), |stream| {
                std::io::copy(&mut std::fs::File::open(from.join(name))?, stream).map(drop)
            })?;
        }
        if line.verdict.is_some() {
            files::tidy(&to);
        }
    }
    let (gone, suite) = (shards[0].gone.clone(), shards[0].suite.clone());
    let summary = Summary::new(shards.into_iter().flat_map(|shard| shard.scenarios).collect(), gone, suite, None);
    report::write_suite(out, &summary, junit)?;
    Ok(summary)
}

fn check_fit(folders: &[PathBuf], shards: &[Summary]) -> Result<(), InputError> {
    let place = |summary: &Summary| summary.shard.map_or((1, 1), |shard| (shard.index, shard.count));
    let (first, count) = (&shards[0], place(&shards[0]).1);
    let (mut owners, mut fmus) = (BTreeMap::new(), BTreeMap::new());
    for (folder, shard) in folders.iter().zip(shards) {
        let differences = [
            (place(shard).1 != count, "the number of shards differs"),
            (shard.suite.version != first.suite.version, "the version of fmureach differs"),
            (shard.suite.files != first.suite.files, "the scenarios differ"),
            (shard.suite.options != first.suite.options, "the settings or the baseline differ"),
        ];
        let cure = "run every shard with the same command and files, apart from `--shard` and `--out`";
        if let Some((_, what)) = differences.iter().find(|(differs, _)| *differs) {
            return Err(InputError::about(
                folder,
                format!("this shard does not match {}: {what}", folders[0].display()),
                cure,
            ));
        }
        if let Some(other) = owners.insert(place(shard).0, folder) {
            return Err(InputError::about(
                folder,
                format!("shard {}/{count} is given twice, here and in {}", place(shard).0, other.display()),
                "give each shard once",
            ));
        }
        for (path, hash) in shard.scenarios.iter().flat_map(|line| &line.fmus) {
            let (known, other) = *fmus.entry(path).or_insert((hash, folder));
            if known != hash {
                return Err(InputError::about(
                    folder,
                    format!("this shard does not match {}: the FMU {path} differs", other.display()),
                    cure,
                ));
            }
        }
    }
    let missing: Vec<_> = (1..=count)
        .filter(|index| !owners.contains_key(index))
        .take(100)
        .map(|index| format!("{index}/{count}"))
        .collect();
    if !missing.is_empty() {
        return Err(InputError::new(
            format!("shards are missing: {}", crate::base::words::list(missing)),
            "run them, and give every shard's folder",
        ));
    }
    let names: std::collections::HashSet<_> =
        shards.iter().flat_map(|shard| &shard.scenarios).map(|line| &line.name).collect();
    if names.len() != first.suite.scenarios
        || names.len() != shards.iter().map(|shard| shard.scenarios.len()).sum::<usize>()
    {
        return Err(InputError::new(
            format!("the shards hold {} different scenarios, and the run had {}", names.len(), first.suite.scenarios),
            "run the shards again",
        ));
    }
    Ok(())
}
