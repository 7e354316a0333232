//! Reads `buildDescription.xml`, and chooses the configuration for this model, platform and compiler.

use super::compiler::{Compiler, Family};
use super::error::BuildError;
use super::language::Language;
use crate::fmi::platform::platform_folders;
use crate::fmi::{FmuError, xml};

/// A `BuildConfiguration`, with all text as the FMU gives it.
#[derive(Default)]
pub(super) struct Configuration {
    identifier: Option<String>,
    platform: Option<String>,
    pub sets: Vec<SourceSet>,
    pub libraries: Vec<ListedLibrary>,
}

#[derive(Default)]
pub(super) struct SourceSet {
    pub language: String,
    compiler: Option<String>,
    pub options: String,
    pub files: Vec<String>,
    /// `NAME` or `NAME=VALUE`.
    pub definitions: Vec<String>,
    pub includes: Vec<String>,
}

pub(super) struct ListedLibrary {
    pub name: String,
    pub is_external: bool,
}

/// How well the compiler that a set asks for agrees with ours, from worst to best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Foreign,
    /// GCC for Clang, or the other way round.
    Related,
    Unnamed,
    Same,
}

pub(super) fn read(bytes: &[u8]) -> Result<Vec<Configuration>, FmuError> {
    let mut all: Vec<Configuration> = Vec::new();
    xml::walk("buildDescription.xml", bytes, |path, attributes| {
        match (&path[1..], all.last_mut()) {
            (["BuildConfiguration"], _) => all.push(Configuration {
                identifier: attributes.owned("modelIdentifier"),
                platform: attributes.owned("platform"),
                ..Configuration::default()
            }),
            (["BuildConfiguration", inner @ ..], Some(configuration)) => configuration.add(inner, attributes),
            _ => {}
        }
        Ok(())
    })?;
    Ok(all)
}

/// The configuration to build. `listed` is FMI 2's source list, which serves where no configuration names a file.
pub(super) fn choose(
    all: Vec<Configuration>,
    identifier: &str,
    listed: &[String],
) -> Result<Configuration, BuildError> {
    // Exporters rename a model and forget its build description.
    let is_only = matches!(&all[..], [only] if listed.iter().all(|file| only.files().any(|own| own == file)));
    let (own, foreign): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|one| is_only || one.identifier.as_ref().is_none_or(|own| own == identifier));
    let (here, elsewhere): (Vec<_>, Vec<_>) = own.into_iter().partition(Configuration::runs_here);
    // Of equals, `max_by_key` gives the last.
    let best = here.into_iter().rev().max_by_key(|one| (one.has_files(), one.platform.is_some(), one.fit()));
    let mut chosen = best.unwrap_or_default();
    if chosen.has_files() {
        return Ok(chosen);
    }
    if listed.is_empty() && elsewhere.iter().any(Configuration::has_files) {
        return Err(BuildError::OtherPlatforms(elsewhere.into_iter().filter_map(|one| one.platform).collect()));
    }
    if listed.is_empty() && foreign.iter().any(Configuration::has_files) {
        let found = foreign.into_iter().filter_map(|one| one.identifier).collect();
        return Err(BuildError::OtherModels { identifier: identifier.into(), found });
    }
    chosen.sets.resize_with(1, SourceSet::default);
    chosen.sets[0].files = listed.into();
    Ok(chosen)
}

impl Configuration {
    fn add(&mut self, path: &[&str], attributes: &xml::Attributes<'_>) {
        let name = attributes.owned("name");
        match (path, self.sets.last_mut()) {
            (["SourceFileSet"], _) => self.sets.push(SourceSet {
                language: attributes.owned("language").unwrap_or_default(),
                compiler: attributes.owned("compiler"),
                options: attributes.owned("compilerOptions").unwrap_or_default(),
                ..SourceSet::default()
            }),
            (["SourceFileSet", "SourceFile"], Some(set)) => set.files.extend(name),
            (["SourceFileSet", "IncludeDirectory"], Some(set)) => set.includes.extend(name),
            (["SourceFileSet", "PreprocessorDefinition"], Some(set)) => match attributes.text("value") {
                Some(value) => set.definitions.extend(name.map(|name| format!("{name}={value}"))),
                None if !attributes.flag("optional") => set.definitions.extend(name),
                None => {}
            },
            (["Library"], _) => {
                self.libraries.extend(name.map(|name| ListedLibrary { name, is_external: attributes.flag("external") }))
            }
            _ => {}
        }
    }

    fn files(&self) -> impl Iterator<Item = &String> {
        self.sets.iter().flat_map(|set| &set.files)
    }

    pub fn has_files(&self) -> bool {
        self.files().next().is_some()
    }

    fn runs_here(&self) -> bool {
        let is_ours =
            |platform: &String| platform_folders().iter().any(|own| own.eq_ignore_ascii_case(platform.trim()));
        self.platform.as_ref().is_none_or(is_ours)
    }

    /// The worst fit of the sets that name a compiler.
    fn fit(&self) -> Fit {
        let fit = |set: &SourceSet| {
            let asked = Family::named(set.compiler.as_ref()?);
            let language = Language::named(&set.language).unwrap_or(Language::C);
            Some(match asked {
                None => Fit::Foreign,
                Some(asked) if Compiler::of(language).is_ok_and(|ours| ours.family == asked) => Fit::Same,
                Some(_) => Fit::Related,
            })
        };
        self.sets.iter().filter_map(fit).min().unwrap_or(Fit::Unnamed)
    }
}
