//! What to compile and link for an FMU, checked against the files that it has.

use std::collections::HashSet;

use super::configuration::{self, Configuration};
use super::error::BuildError;
use super::language::{Language, needs_no_compiling};
use super::libraries::Library;
use super::options::{Options, in_fmu};
use crate::fmi::archive::Archive;
use crate::fmi::description::Offer;
use crate::fmi::{Description, FmuError};

/// OpenModelica sets these in its makefile, and leaves them out of its model description.
const OPENMODELICA: [&str; 3] = ["-DOMC_MINIMAL_RUNTIME=1", "-DOMC_FMI_RUNTIME=1", "-DCMINPACK_NO_DLL=1"];

#[derive(Debug, Default)]
pub(in crate::fmi) struct Recipe {
    pub(super) units: Vec<Unit>,
    pub(super) libraries: Vec<Library>,
    /// Listed files of no known language. They are a fault unless a source includes them.
    pub(super) strangers: Vec<String>,
}

/// One run of a compiler.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Unit {
    /// By its name in the FMU.
    pub file: String,
    pub language: Language,
    pub standard: Option<String>,
    pub arguments: Vec<String>,
}

impl Recipe {
    /// From the build description, or else FMI 2's source list. `None` if the FMU has or lists no sources.
    pub fn of(archive: &Archive, description: &Description, offer: &Offer) -> Result<Option<Self>, FmuError> {
        let offers = [Some(offer), description.co_simulation.as_ref(), description.model_exchange.as_ref()];
        let lister =
            offers.into_iter().flatten().find(|one| one.identifier == offer.identifier && !one.sources.is_empty());
        let listed = lister.map_or(&[][..], |offer| &offer.sources);
        let described = archive.text("sources/buildDescription.xml")?.map(|bytes| configuration::read(&bytes));
        let chosen = configuration::choose(described.transpose()?.unwrap_or_default(), &offer.identifier, listed)?;
        let common: &[_] = if description.tool.contains("OpenModelica") { &OPENMODELICA } else { &[] };
        let mut recipe = Self::from_sets(&chosen, common, archive)?;
        if !archive.names().any(|name| name.starts_with("sources/")) {
            return Ok(None);
        }
        let mut files = recipe.units.iter().map(|unit| &unit.file).chain(&recipe.strangers);
        if let Some(missing) = files.find(|file| !archive.contains(file)) {
            return Err(BuildError::MissingSource(missing.clone()).into());
        }
        if recipe.units.is_empty() {
            return recipe.strangers.pop().map_or(Ok(None), |file| Err(BuildError::Language(file).into()));
        }
        recipe.libraries = chosen.libraries.iter().map(|one| Library::find(one, archive)).collect::<Result<_, _>>()?;
        Ok(Some(recipe))
    }

    fn from_sets(configuration: &Configuration, common: &[&str], archive: &Archive) -> Result<Self, FmuError> {
        let mut recipe = Self::default();
        for set in &configuration.sets {
            let options = Options::of(set, archive)?;
            let arguments: Vec<_> = common.iter().map(ToString::to_string).chain(options.arguments.clone()).collect();
            for file in &set.files {
                let file = in_fmu(file)?;
                match Language::of_file(&file, options.language) {
                    Some(language) => {
                        let standard = options.standard(language);
                        recipe.units.push(Unit { file, language, standard, arguments: arguments.clone() });
                    }
                    None if needs_no_compiling(&file) => {}
                    None => recipe.strangers.push(file),
                }
            }
        }
        recipe.units = distinct(recipe.units);
        Ok(recipe)
    }

    /// The ways to compile the sources, the most faithful first. Exporters name an older standard than their code
    /// needs, and list files of both languages that are written for one compiler.
    pub(super) fn readings(&self) -> Vec<Vec<Unit>> {
        let changed = |change: &dyn Fn(Unit) -> Unit| distinct(self.units.iter().cloned().map(change).collect());
        let has_cpp_ending = self.units.iter().any(|unit| Language::of_file(&unit.file, None) == Some(Language::Cpp));
        let language = if has_cpp_ending { Language::Cpp } else { Language::C };
        let in_default_standards = changed(&|unit| Unit { standard: None, ..unit });
        let in_one_language = changed(&|unit| Unit { standard: None, language, ..unit });
        let mut readings = vec![self.units.clone(), in_default_standards, in_one_language];
        readings.dedup();
        readings
    }
}

/// A file that is listed twice with the same options is compiled once.
fn distinct(mut units: Vec<Unit>) -> Vec<Unit> {
    let mut seen = HashSet::new();
    units.retain(|unit| seen.insert(unit.clone()));
    units
}
