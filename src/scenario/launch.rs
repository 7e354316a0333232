//! Unpacks a scenario's FMUs, and starts the workers that run them.

use std::time::Duration;

use tempfile::TempDir;

use super::models::{Model, Models, fmu_error};
use crate::error::InputError;
use crate::fmi::{FmuError, Interface, Value};
use crate::simulate::system::{Isolation, ModelSetup, System, Wiring};
use crate::simulate::worker::{LoadError, Pool};
use crate::{Execution, Failure, Simulator, Trace, scratch};

/// The loosest tolerance that model exchange takes from a model description. A looser one would show up
/// as noise in the tubes.
const LOOSEST_TOLERANCE: f64 = 1e-6;

/// Workers, and the files that they run from.
pub(crate) struct Launched {
    pub pool: Pool,
    /// How a library failed while loading, if one did.
    pub failure: Option<Failure>,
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
    /// `limit` is the time that one run may take.
    pub fn launch(&self, wiring: Wiring, limit: Duration) -> Result<Launched, InputError> {
        let (mut folders, mut setups) = (Vec::new(), Vec::new());
        for (index, model) in self.0.iter().enumerate() {
            let unusable = |error: FmuError| model.blame(fmu_error(&model.path, &error));
            let folder = scratch::folder("fmu-").map_err(|error| unusable(FmuError::Unpack(error)))?;
            let description = model.description();
            let declared = description
                .tolerance
                .filter(|&tolerance| model.interface == Interface::CoSimulation || tolerance <= LOOSEST_TOLERANCE);
            setups.push(ModelSetup {
                name: Some(model.label()).filter(|label| !label.is_empty()).unwrap_or("model".into()),
                binary: model.fmu.install(model.interface, folder.path()).map_err(unusable)?,
                tolerance: model.tolerance.or(declared),
                solver: model.solver,
                // Told its stop time, OpenModelica 1.13 runs all the way there in its first step. 20-sim must be told.
                gets_stop_time: !description.tool.contains("OpenModelica"),
                forgets_changes: description.tool.contains("Dymola"),
                states: description.states,
                indicators: description.indicators,
                arrays: self.arrays(index, &wiring),
            });
            folders.push(folder);
        }
        let pool = Pool::new(System { models: setups, wiring, isolation: Isolation::Process }, limit);
        let failure = match pool.warm_up() {
            Ok(()) => None,
            Err(LoadError::Failed(failure)) => Some(failure),
            Err(LoadError::Library { model, message }) => return Err(unloadable(&self.0[model], &message)),
        };
        Ok(Launched { pool, failure, _folders: folders })
    }

    /// The start values of a model's arrays of which an element is set.
    pub fn arrays(&self, model: usize, wiring: &Wiring) -> Vec<(u32, Vec<Value>)> {
        let assigned = wiring.initial.iter().chain(wiring.modes.iter().flatten()).map(|assignment| &assignment.port);
        let mut arrays: Vec<(u32, Vec<Value>)> = Vec::new();
        for port in assigned
            .chain(wiring.links.iter().map(|(_, input)| input))
            .filter(|port| port.model == model && port.length > 1)
        {
            if let Some(found) =
                self.lookup(&port.name).filter(|_| arrays.iter().all(|(reference, _)| *reference != port.reference))
            {
                let zero = if port.kind.is_number() { Value::Integer(0) } else { Value::Text(String::new()) };
                let start = |offset| {
                    found.description.start(crate::fmi::Element { offset, ..found.element }).unwrap_or(zero.clone())
                };
                arrays.push((port.reference, (0..port.length).map(start).collect()));
            }
        }
        arrays
    }
}

fn unloadable(model: &Model, message: &str) -> InputError {
    let sources = if model.fmu.has_sources() {
        "It also has sources: without its binary for this platform, they would be compiled"
    } else {
        "It has no sources"
    };
    model.blame(InputError::new(
        format!("the library of the FMU {} cannot be loaded: {message}", model.path.display()),
        format!("install the library that it misses, or export it again for this platform. It has binaries for {}. {sources}", crate::words::list(model.fmu.platforms())),
    ))
}
