//! Which scenarios a command names, and which of them this shard runs.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use crate::base::digest::Digest;
use crate::base::error::InputError;
use crate::report::files::folder_name;
use crate::scenario::options::{Options, Shard};
use crate::scenario::{Document, default_name};

/// A scenario, or one variant of one. It is read again when its turn comes, so a plan stays small.
pub(super) struct Item {
    pub name: String,
    pub path: PathBuf,
    /// The index of the variant, or why the file cannot be run.
    pub variant: Result<usize, InputError>,
    /// Each key of the matrix, with its value.
    pub matrix: Vec<(String, String)>,
}

impl Item {
    pub fn document(&self) -> Result<Document, InputError> {
        let variant = self.variant.clone()?;
        Document::read(&self.path)?.variants()?.get(variant)
    }
}

/// Each scenario and variant of a file or a folder, with its name, as `verify` takes them.
pub(crate) fn documents(path: &Path) -> impl Iterator<Item = (String, Result<Document, InputError>)> {
    let plan = Plan::of(&[path.into()], Options::default().out_folder());
    plan.items.into_iter().map(|item| (item.name.clone(), item.document()))
}

pub(super) struct Plan {
    /// Sorted by name.
    pub items: Vec<Item>,
    /// Of every scenario's name and file.
    pub digest: Digest,
    /// The name and path of each model of any scenario.
    pub models: BTreeSet<(String, PathBuf)>,
}

impl Plan {
    /// `skipped` is a folder that is not searched.
    pub fn of(paths: &[PathBuf], skipped: &Path) -> Self {
        let mut plan = Self { items: Vec::new(), digest: Digest::default(), models: BTreeSet::new() };
        let (mut seen, mut digests) = (HashSet::new(), Vec::new());
        for path in paths {
            let files = if path.is_dir() { scenario_files(path, skipped) } else { Ok(vec![path.clone()]) };
            let mut files = files.unwrap_or_else(|error| plan.refuse(path, error));
            if path.is_dir() {
                pass_over_parts(&mut files);
            }
            for file in files {
                if seen.insert(file.canonicalize().unwrap_or(file.clone())) {
                    digests.extend(plan.add(&file).unwrap_or_else(|error| plan.refuse(&file, error)));
                }
            }
        }
        // Some file systems ignore case.
        let mut owners: HashMap<String, PathBuf> = HashMap::new();
        for item in &mut plan.items {
            let owner = owners.entry(folder_name(&item.name).to_lowercase()).or_insert(item.path.clone());
            if *owner != item.path {
                let message = format!("its name, `{}`, is also that of {}", item.name, owner.display());
                item.variant = item.variant.clone().and(Err(InputError::about(
                    &item.path,
                    message,
                    "give one of them another `name`, since results are stored by name",
                )));
                item.name = format!("{} ({})", item.name, item.path.display());
            }
        }
        plan.items.sort_by(|a, b| a.name.cmp(&b.name));
        digests.sort();
        for part in plan.items.iter().map(|item| &item.name).chain(&digests) {
            plan.digest.part(part);
        }
        plan
    }

    fn refuse<T: Default>(&mut self, path: &Path, error: InputError) -> T {
        self.items.push(Item { name: default_name(path), path: path.into(), variant: Err(error), matrix: Vec::new() });
        T::default()
    }

    fn add(&mut self, file: &Path) -> Result<Option<String>, InputError> {
        let document = Document::read(file)?;
        let digest = document.digest.clone();
        let variants = document.variants()?;
        for index in 0..variants.len() {
            self.models.extend(variants.get(index).map(|document| document.model_paths()).unwrap_or_default());
            self.items.push(Item {
                name: variants.name(index),
                path: file.into(),
                variant: Ok(index),
                matrix: variants.labels(index),
            });
        }
        Ok(Some(digest))
    }

    /// Every `count`-th scenario, so that neighbours, which tend to cost alike, are spread out.
    pub fn share(&self, shard: Option<Shard>) -> Vec<&Item> {
        let Shard { index, count } = shard.unwrap_or(Shard { index: 1, count: 1 });
        self.items.iter().skip(index - 1).step_by(count).collect()
    }
}

/// Leaves out the files that others include, unless they are whole scenarios too.
fn pass_over_parts(files: &mut Vec<PathBuf>) {
    let (mut included, mut partial) = (HashSet::new(), HashSet::new());
    for document in files.iter().filter_map(|file| Document::read(file).ok()) {
        included.extend(document.source.included.iter().filter_map(|(path, _)| path.canonicalize().ok()));
        partial.extend(document.is_partial().then(|| document.source.path.clone()));
    }
    files.retain(|file| !(partial.contains(file) && file.canonicalize().is_ok_and(|real| included.contains(&real))));
}

/// The `.toml` files below a folder, outside hidden folders and unpacked FMUs.
fn scenario_files(top: &Path, skipped: &Path) -> Result<Vec<PathBuf>, InputError> {
    let (mut files, mut folders) = (Vec::new(), vec![top.to_owned()]);
    let mut visited: HashSet<_> = [skipped, top].iter().filter_map(|folder| folder.canonicalize().ok()).collect();
    while let Some(folder) = folders.pop() {
        let unreadable =
            |error| InputError::about(&folder, format!("cannot be read: {error}"), "check its permissions");
        for entry in std::fs::read_dir(&folder).map_err(unreadable)? {
            let path = entry.map_err(unreadable)?.path();
            if path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.')) {
                continue;
            }
            if !path.is_dir() {
                files.extend(
                    Some(path).filter(|path| {
                        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
                    }),
                );
            } else if !path.join("modelDescription.xml").exists()
                && path.canonicalize().is_ok_and(|real| visited.insert(real))
            {
                folders.push(path);
            }
        }
    }
    files.sort();
    if files.is_empty() {
        Err(InputError::about(
            top,
            "this folder holds no .toml file",
            "name a scenario file, or a folder of them; `fmureach init` writes one for an FMU",
        ))
    } else {
        Ok(files)
    }
}
