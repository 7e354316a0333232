//! Unpacks a scenario's FMUs, and starts the workers that run them.

use std::collections::HashMap;
use std::sync::Arc;

use tempfile::TempDir;

use super::models::{Model, Models, fmu_error};
use super::rehearsal;
use crate::base::digest::Digest;
use crate::base::error::InputError;
use crate::base::scratch;
use crate::fmi::FmuError;
use crate::run::Stage;
use crate::simulate::system::{Isolation, ModelSetup, System, Wiring};
use crate::simulate::worker::launcher::{Cluster, Remote};
use crate::simulate::worker::{LoadError, Pool, Site};
use crate::simulate::{Execution, Failure, Simulator, Trace};

/// Workers, and the files that they run from.
pub(crate) struct Launched {
    pub pool: Pool,
    /// How a library failed while loading, if one did.
    pub failure: Option<Failure>,
    pub warnings: Vec<String>,
    /// The runs that it took to find out which calls the FMUs accept.
    pub rehearsals: usize,
    _folders: Vec<TempDir>,
}

impl Launched {
    /// One run in a fresh process.
    pub fn run(&self, execution: &Execution) -> Result<Trace, Failure> {
        self.failure.clone().map_or_else(|| self.pool.simulate_fresh(execution), Err).map_err(|mut failure| {
            self.pool.explain(execution, &mut failure);
            failure
        })
    }
}

impl Models {
    /// What [`Self::launch`] will be busy with.
    pub fn launching(&self) -> Stage {
        if self.0.iter().all(|model| model.fmu.binary(model.interface).is_some()) {
            Stage::Loading
        } else {
            Stage::Compiling
        }
    }

    /// The workers are a cluster's, if there is one. `nominal` is an execution to try the FMUs with.
    pub fn launch(
        &self,
        wiring: Wiring,
        (site, cluster): (Site, Option<&Arc<Cluster>>),
        nominal: &Execution,
    ) -> Result<Launched, InputError> {
        let (mut folders, mut setups) = (Vec::new(), Vec::new());
        for (index, model) in self.0.iter().enumerate() {
            let unusable = |error: FmuError| model.blame(fmu_error(&model.path, &error));
            let folder = scratch::folder("fmu-").map_err(|error| unusable(FmuError::Unpack(error)))?;
            setups.push(self.setup(
                index,
                model.fmu.install(model.interface, folder.path()).map_err(unusable)?,
                &wiring,
            ));
            folders.push(folder);
        }
        if setups.len() > 1 {
            check_companions(&self.0, &setups)?;
        }
        let paths = || folders.iter().map(|folder| folder.path().to_owned()).collect();
        let remote = cluster.map(|cluster| Remote::new(Arc::clone(cluster), paths()).map(Arc::new)).transpose();
        let remote = remote.map_err(|error| fmu_error(&self.0[0].path, &FmuError::Unpack(error)))?;
        let mut pool = Pool::new(System { models: setups, wiring, isolation: Isolation::Process }, site, remote);
        let failure = match pool.warm_up() {
            Ok(()) => None,
            Err(LoadError::Failed(failure)) => Some(failure),
            Err(LoadError::Library { model, message }) => return Err(unloadable(&self.0[model], &message)),
        };
        let (strict, rehearsals) =
            if failure.is_none() { rehearsal::strict_models(&pool, nominal) } else { (Vec::new(), 0) };
        if !strict.is_empty() {
            pool = pool.with(|system| strict.iter().for_each(|&model| system.models[model].is_strict = true));
        }
        let warnings = strict.iter().filter_map(|&model| rehearsal::lag_warning(self, pool.system(), model)).collect();
        Ok(Launched { pool, failure, warnings, rehearsals, _folders: folders })
    }
}

fn unloadable(model: &Model, message: &str) -> InputError {
    let sources = if model.fmu.has_sources() {
        "It also has sources: without its binary for this platform, they would be compiled"
    } else {
        "It has no sources"
    };
    let binaries = match model.fmu.platforms() {
        platforms if platforms.is_empty() => "It has no binaries, and was compiled from its sources".into(),
        platforms => format!("It has binaries for {}. {sources}", crate::base::words::list(platforms)),
    };
    let cure = if message.starts_with("it needs Python") {
        "set FMUREACH_PYTHON to the program of another Python".into()
    } else {
        format!("install the library that it misses, or export it again for this platform. {binaries}")
    };
    let path = model.path.display();
    model.blame(InputError::new(format!("the library of the FMU {path} cannot be loaded: {message}"), cure))
}

/// A process loads one library of each name, so one FMU would silently run the code that another has shipped.
fn check_companions(models: &[Model], setups: &[ModelSetup]) -> Result<(), InputError> {
    let mut seen: HashMap<String, (&Model, String)> = HashMap::new();
    for (model, setup) in models.iter().zip(setups) {
        for (name, path) in setup.binary.companions() {
            let digest = Digest::of_file(&path).unwrap_or_default();
            let (first, known) = seen.entry(name.clone()).or_insert((model, digest.clone()));
            if *known != digest {
                let (one, other) = (first.path.display(), model.path.display());
                return Err(model.blame(InputError::new(
                    format!("{one} and {other} each ship a different `{name}`, and a process can load only one"),
                    "export both with the same version of it, or link it into their own libraries",
                )));
            }
        }
    }
    Ok(())
}
