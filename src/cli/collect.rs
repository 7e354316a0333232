//! Tells the pytest plugin which tests a file holds, without running an FMU.

use std::path::PathBuf;

use serde_json::json;

use super::journal;
use crate::base::error::InputError;
use crate::report::files::{folder_name, resolved};
use crate::report::status::Status;
use crate::scenario::{Document, Scenario};
use crate::suite::{self, FmuSwap, swap};

#[derive(clap::Args)]
pub(super) struct Arguments {
    file: PathBuf,
    /// Those that the file has no use for are no error, since another may.
    #[arg(long)]
    fmu: Vec<FmuSwap>,
}

pub(super) fn run(Arguments { file, fmu }: &Arguments) -> Status {
    journal::tell("file", || {
        let document = Document::read(file).ok();
        let included = document.iter().flat_map(|own| &own.source.included);
        json!({
            "is_foreign": Document::is_foreign(file),
            "is_partial": document.as_ref().is_some_and(Document::is_partial),
            "includes": Vec::from_iter(included.map(|(path, _)| resolved(path).to_string_lossy().into_owned())),
        })
    });
    for (name, document) in suite::documents(file) {
        let models = document.iter().flat_map(Document::model_paths);
        let swaps: Vec<_> = models.filter_map(|(model, path)| swap::choose(fmu, &model, &path)).collect();
        let requirements = document.and_then(|document| requirements(&document, fmu));
        journal::tell("scenario", || {
            let error = requirements.as_ref().err().map(journal::of_error);
            let (folder, requirements) = (folder_name(&name).to_lowercase(), requirements.unwrap_or_default());
            json!({ "name": name, "folder": folder, "swaps": swaps, "requirements": requirements, "error": error })
        });
    }
    Status::AsExpected
}

fn requirements(document: &Document, swaps: &[FmuSwap]) -> Result<Vec<String>, InputError> {
    let scenario = Scenario::load(document, &|model, path| swap::path_for(swaps, model, path))?;
    scenario.check_verifiable()?;
    Ok(scenario.problem.requirements.iter().map(|own| own.statement.name.clone()).collect())
}
