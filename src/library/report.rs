//! What the verification of a scenario found, and the files that tell of it.

use std::collections::HashSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::Error;
use crate::base::error::InputError;
use crate::base::text::printable;
use crate::report::{self, Line, Record, SuiteIdentity, Summary, files};
use crate::scenario::Scenario;
use crate::verify::{Outcome, Verdict};

/// The result of [`Scenario::verify`](super::Scenario::verify). It displays as the program's summary, with any counterexample.
#[must_use = "an unsafe or unknown verdict is no error"]
pub struct Report {
    scenario: Scenario,
    outcome: Outcome,
    record: Record,
}

impl Report {
    pub(super) fn new((scenario, outcome, record): (Scenario, Outcome, Record)) -> Self {
        Self { scenario, outcome, record }
    }

    /// For all requirements together.
    pub fn verdict(&self) -> Verdict {
        self.outcome.verdict
    }

    /// Whether that is the one which the scenario's `expect` names: safe, as a rule.
    pub fn is_as_expected(&self) -> bool {
        self.record.is_as_expected()
    }

    /// The verdict and margins of each requirement, the tubes, the guarantee and the warnings.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// The names of the variables in its tubes and traces, by their index there.
    pub fn variables(&self) -> &[String] {
        &self.scenario.problem.outline.variables
    }

    /// Writes what `fmureach verify --out` does into a `folder`, and gives the path of the report's page. The folder's
    /// summaries then list only this one.
    ///
    /// # Errors
    /// If the folder cannot be written, or another process is using it.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<PathBuf, Error> {
        Self::write_all([self], &folder)?;
        Ok(folder.as_ref().join(files::folder_name(&self.record.name)).join(report::REPORT))
    }

    /// The same for several, with summaries of them all. Gives the path of the page that lists them.
    ///
    /// # Errors
    /// As for [`write`](Self::write), and if there are none, or two have the same name.
    pub fn write_all<'a>(
        reports: impl IntoIterator<Item = &'a Self>,
        folder: impl AsRef<Path>,
    ) -> Result<PathBuf, Error> {
        write(&Vec::from_iter(reports), folder.as_ref()).map_err(Error::input)?;
        Ok(folder.as_ref().join(report::INDEX))
    }
}

fn write(reports: &[&Report], out: &Path) -> Result<(), InputError> {
    /// Tests run side by side, and would be refused each other's folder.
    static TURN: Mutex<()> = Mutex::new(());
    if reports.is_empty() {
        return Err(InputError::new("there are no reports to write", "verify at least one scenario"));
    }
    let mut names = HashSet::new();
    if let Some(twin) = reports.iter().find(|own| !names.insert(files::folder_name(&own.record.name).to_lowercase())) {
        let message = format!("two of the reports are named `{}`", twin.record.name);
        return Err(InputError::new(message, "give each scenario its own `name`, or its own folder"));
    }
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let (_lock, mut lines) = (report::Lock::for_writing(out)?, Vec::new());
    report::set_suite_aside(out, None)?;
    for Report { scenario, outcome, record } in reports {
        let (folder, mut record) = (out.join(files::folder_name(&record.name)), record.clone());
        crate::suite::set_aside(&folder)?;
        report::write_all(&folder, scenario, outcome, &mut record)?;
        lines.push(Line::of(&scenario.document.source.path, (&record, false), (Vec::new(), &Default::default()), None));
    }
    let identity = SuiteIdentity::of(lines.len());
    report::write_suite(out, &Summary::new(lines, None, identity, None), None)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.record.warnings.iter().try_for_each(|warning| writeln!(f, "warning: {}", printable(warning)))?;
        f.write_str(self.record.summary(false).trim_end())
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
