//! `--fmu [NAME=]PATH`: tonight's FMU in place of the one that a scenario names.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::base::error::InputError;
use crate::base::words;
use crate::scenario::default_name;

#[derive(Clone, Debug)]
pub(crate) struct FmuSwap {
    name: Option<String>,
    pub path: PathBuf,
}

impl std::str::FromStr for FmuSwap {
    type Err = std::convert::Infallible;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(match text.split_once('=').filter(|_| !Path::new(text).exists()) {
            Some((name, path)) => Self { name: Some(name.into()), path: path.into() },
            None => Self { name: None, path: text.into() },
        })
    }
}

impl FmuSwap {
    pub fn named(name: &str, path: &Path) -> Self {
        Self { name: Some(name.into()), path: path.into() }
    }

    fn name(&self) -> String {
        self.name.clone().unwrap_or_else(|| default_name(&self.path))
    }

    fn names_model(&self, model: &str) -> bool {
        self.name.as_ref().is_some_and(|name| *name == crate::report::model_key(model))
    }

    fn names_file(&self, written: &Path) -> bool {
        [default_name(Path::new(&self.name())), self.name()].contains(&default_name(written))
    }
}

/// The index of the swap for a model: the one with its name, or else the one with its file's.
pub(crate) fn choose(swaps: &[FmuSwap], model: &str, written: &Path) -> Option<usize> {
    let by_name = swaps.iter().position(|swap| swap.names_model(model));
    by_name.or_else(|| swaps.iter().position(|swap| swap.names_file(written)))
}

pub(crate) fn path_for(swaps: &[FmuSwap], model: &str, written: &Path) -> Option<PathBuf> {
    choose(swaps, model, written).map(|swap| swaps[swap].path.clone())
}

/// Refuses a swap that replaces none of `models`, since another FMU would be verified in its place. A bare
/// path fits the only FMU that there is, whatever its name.
pub(crate) fn check(swaps: &mut [FmuSwap], models: &BTreeSet<(String, PathBuf)>) -> Result<(), InputError> {
    let files: BTreeSet<_> = models.iter().map(|(_, path)| default_name(path)).collect();
    for swap in swaps.iter_mut().filter(|swap| swap.name.is_none() && files.len() == 1) {
        swap.name = files.first().cloned();
    }
    let is_used = |index| models.iter().any(|(model, path)| choose(swaps, model, path) == Some(index));
    let Some(idle) = (0..swaps.len()).find(|&index| !models.is_empty() && !is_used(index)) else { return Ok(()) };
    let (swap, name) = (&swaps[idle], swaps[idle].name());
    if models.iter().any(|(model, path)| swap.names_model(model) || swap.names_file(path)) {
        return Err(InputError::new(
            format!("`--fmu`: {} would not be used, since another `--fmu` replaces `{name}`", swap.path.display()),
            "give each model one FMU",
        ));
    }
    let own = models.iter().map(|(model, _)| model.as_str()).filter(|model| !model.is_empty());
    let names: BTreeSet<_> = own.chain(files.iter().map(String::as_str)).collect();
    Err(InputError::new(
        format!("`--fmu`: no scenario has a model or an FMU named `{name}`"),
        format!("write --fmu NAME=PATH; {}", words::suggest(&name, names)),
    ))
}
