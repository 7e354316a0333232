//! A scenario file, to verify or to simulate.

use std::fmt;
use std::path::Path;

use super::{Error, Report, Samples};
use crate::base::error::InputError;
use crate::base::scratch;
use crate::scenario::options::MOST_JOBS;
use crate::scenario::{self, Document};
use crate::suite::{self, Experiment, FmuSwap, swap};
use crate::verify::Settings;

/// A scenario, in the TOML of the `fmureach` program. Its FMUs are opened when it is verified or simulated.
///
/// ```
/// let mut scenario = fmureach::Scenario::open("scenarios/aeb.toml")?;
/// scenario.settings.seed = 7;
/// let report = scenario.verify()?;
/// assert_eq!(report.verdict(), fmureach::Verdict::Safe, "{report}");
/// # Ok::<(), fmureach::Error>(())
/// ```
#[derive(Clone)]
pub struct Scenario {
    /// How to verify it. At first, as its `[analysis]` says.
    pub settings: Settings,
    /// Simulations at once. At first as its `[analysis]` says, or else one for each core.
    pub jobs: usize,
    document: Document,
    swaps: Vec<FmuSwap>,
}

impl Scenario {
    /// Reads a file.
    ///
    /// # Errors
    /// If it is no scenario, or has a `[matrix]` of several.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Document::read(path.as_ref()).and_then(Self::only).map_err(Error::input)
    }

    /// Reads each variant of a file, or of every scenario below a folder, sorted by name.
    ///
    /// # Errors
    /// If one cannot be read, or two have the same name.
    pub fn open_all(path: impl AsRef<Path>) -> Result<Vec<Self>, Error> {
        suite::documents(path.as_ref()).map(|(_, own)| own.and_then(Self::new).map_err(Error::input)).collect()
    }

    /// Reads `text` as if it were the file at `path`, which gives it its name and the folder that its paths start from.
    ///
    /// # Errors
    /// As for [`open`](Self::open).
    pub fn from_text(path: impl AsRef<Path>, text: &str) -> Result<Self, Error> {
        Document::parse(path.as_ref(), text.as_bytes()).and_then(Self::only).map_err(Error::input)
    }

    fn only(document: Document) -> Result<Self, InputError> {
        let path = document.source.path.clone();
        match document.variants()? {
            variants if variants.len() == 1 => Self::new(variants.get(0)?),
            _ => Err(InputError::about(&path, "its [matrix] makes several scenarios", "use `Scenario::open_all`")),
        }
    }

    fn new(document: Document) -> Result<Self, InputError> {
        let options = document.options()?;
        Ok(Self { settings: options.settings(), jobs: options.jobs(), document, swaps: Vec::new() })
    }

    /// That of its results.
    pub fn name(&self) -> &str {
        &self.document.name
    }

    /// Uses another FMU in place of the model, or the FMU file, of this `name`.
    ///
    /// # Errors
    /// If it has neither, or that has been replaced already.
    pub fn with_fmu(mut self, name: &str, path: impl AsRef<Path>) -> Result<Self, Error> {
        self.swaps.push(FmuSwap::named(name, path.as_ref()));
        swap::check(&mut self.swaps, &self.document.model_paths().into_iter().collect()).map_err(Error::input)?;
        Ok(self)
    }

    /// Gives a verdict, as `fmureach verify` does. It prints and writes nothing, and stores no runs.
    ///
    /// # Errors
    /// On bad input. A run that fails is not an `Err` but [`Verdict::Error`](crate::Verdict::Error).
    pub fn verify(&self) -> Result<Report, Error> {
        let (_scratch, swap) =
            (scratch::Hold::new(), |model: &str, path: &Path| swap::path_for(&self.swaps, model, path));
        let loaded = self.check().and_then(|()| scenario::Scenario::load(&self.document, &swap));
        let verified = loaded.and_then(|scenario| suite::alone::verify(scenario, &self.settings, self.jobs));
        verified.map(Report::new).map_err(Error::input)
    }

    fn check(&self) -> Result<(), InputError> {
        let Settings { risk, confidence, .. } = self.settings;
        let (name, cure) = match () {
            () if !Settings::is_probability(risk) => ("settings.risk", "give a share between 0 and 1, as in 0.01"),
            () if !Settings::is_probability(confidence) => {
                ("settings.confidence", "give a share between 0 and 1, as in 0.99")
            }
            () if !(1..=MOST_JOBS).contains(&self.jobs) => ("jobs", "give a number from 1 to 1024"),
            () => return Ok(()),
        };
        Err(InputError::new(format!("`{name}` is out of range"), cure))
    }

    /// Runs it once from the centre of its ranges, along its first path or as its guards lead.
    ///
    /// # Errors
    /// On bad input, or if the run fails.
    pub fn simulate(&self) -> Result<Samples, Error> {
        let swap = |model: &str, path: &Path| swap::path_for(&self.swaps, model, path);
        Samples::of(|warn| Experiment::default().plan_scenario(self.document.clone(), &swap, warn))
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scenario").field("name", &self.name()).field("settings", &self.settings).finish_non_exhaustive()
    }
}
