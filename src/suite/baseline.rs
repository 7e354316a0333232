//! Compares a result with that of an earlier run.

use std::path::{Path, PathBuf};

use crate::base::error::InputError;
use crate::base::{Interval, words};
use crate::report::files::folder_name;
use crate::report::trend::{Night, Trends};
use crate::report::tube::{StoredPath, StoredTubes};
use crate::report::{self, Change, ChangeKind, Record, RequirementRecord};
use crate::scenario::options::Tolerances;
use crate::scenario::{Expect, Scenario};
use crate::simulate::{Execution, distinct};
use crate::verify::Verdict;

/// A margin must gain this share to explain why a tube has moved.
const GAIN: f64 = 0.01;
/// Rows by which a run may be early or late without counting as outside, as at a jump.
const ROW_SLACK: usize = 1;

/// An earlier output folder. It is only ever read.
pub(super) struct Baseline {
    folder: PathBuf,
    /// The folders of its results, and each result's name.
    stored: Vec<(String, String)>,
    _lock: report::Lock,
}

impl Baseline {
    pub fn open(folder: &Path) -> Result<Self, InputError> {
        let cure = "give the `--out` folder of an earlier run, or leave out `--baseline` for the first";
        let entries = std::fs::read_dir(folder)
            .map_err(|error| InputError::about(folder, format!("the baseline cannot be read: {error}"), cure))?;
        let (mut stored, lock) = (Vec::new(), report::Lock::for_reading(folder)?);
        for entry in entries.flatten().filter(|entry| entry.path().join(report::RESULT).is_file()) {
            let own = entry.file_name().to_string_lossy().into_owned();
            stored.push((
                own.clone(),
                report::read_stored::<Record>(&entry.path().join(report::RESULT)).map_or(own, |record| record.name),
            ));
        }
        stored.sort();
        // A night in which no scenario could be run still carries the trends.
        if stored.is_empty() && !folder.join(report::SUMMARY).is_file() {
            return Err(InputError::about(folder, "the baseline holds no results", cure));
        }
        Ok(Self { folder: folder.into(), stored, _lock: lock })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.stored.iter().map(|(_, name)| name.as_str())
    }

    pub fn folder_of(&self, name: &str) -> PathBuf {
        let stored = self.stored.iter().find(|(_, stored)| stored == name);
        self.folder.join(stored.map_or_else(|| folder_name(name), |(folder, _)| folder.clone()))
    }

    pub fn record(&self, name: &str) -> Result<Option<Record>, InputError> {
        let path = self.folder_of(name).join(report::RESULT);
        path.is_file().then(|| report::read_stored(&path)).transpose()
    }
}

impl Tolerances {
    /// What has changed, regressions first. `old` and `runs` are the baseline's tubes and this run's envelope.
    pub(super) fn compare(&self, before: &Record, now: &Record, old: &StoredTubes, runs: &StoredTubes) -> Vec<Change> {
        let altered = now.hashes.changes_since(&before.hashes);
        let mut changes = Vec::new();
        if before.verdict != now.verdict {
            let is_worse = !now.is_as_expected()
                && (now.expect == Expect::Unsafe || severity(now.verdict) > severity(before.verdict));
            changes.push(Change::new(
                ChangeKind::Verdict,
                is_worse,
                format!("the verdict changed from {} to {}", before.verdict, now.verdict),
            ));
        }
        for requirement in &now.requirements {
            let change = match before.requirements.iter().find(|old| old.name == requirement.name) {
                Some(old) => self.requirement_change(&Night::of(old, &before.date), requirement, now.expect),
                None => {
                    Some(Change::new(ChangeKind::Added, false, format!("requirement `{}` is new", requirement.name)))
                }
            };
            changes.extend(change.map(|change| Change { requirement: Some(requirement.name.clone()), ..change }));
        }
        for gone in before
            .requirements
            .iter()
            .filter(|old| now.requirements.iter().all(|requirement| requirement.name != old.name))
        {
            changes.push(Change::new(ChangeKind::Gone, false, format!("requirement `{}` is gone", gone.name)));
        }
        // A model that got better moves its tubes too. A limit that was loosened excuses nothing.
        let margin_before = |own: &RequirementRecord| {
            before
                .requirements
                .iter()
                .find(|old| (&old.name, &old.condition) == (&own.name, &own.condition))?
                .margin
                .observed
        };
        let gains: Vec<_> = (now.requirements.iter())
            .filter_map(|requirement| margin_before(requirement).zip(requirement.margin.observed))
            .map(|(old, new)| (new - old) / old.abs())
            .collect();
        let has_improved = gains.iter().any(|&gain| gain > GAIN) && !gains.iter().any(|&gain| gain < -GAIN);
        changes.extend(
            (0..runs.variables.len())
                .filter_map(|variable| self.departure(old, runs, variable))
                .map(|change| Change { regression: !has_improved, ..change }),
        );

        let is_new = |path: &&StoredPath| old.paths.iter().all(|old| old.label != path.label);
        let new: Vec<_> = runs.paths.iter().filter(is_new).map(|path| &path.label).collect();
        if !new.is_empty() && before.guarantee.over != now.guarantee.over {
            let message =
                "the baseline has another `--risk-over`, so only the tubes of the first vertices were compared";
            changes.push(Change::new(ChangeKind::Added, false, message.into()));
        } else if !new.is_empty() && !old.paths.is_empty() && before.hashes.scenario != now.hashes.scenario {
            let message = format!(
                "the baseline has no tube for {}, so the runs there were not compared with one",
                words::list(new)
            );
            changes.push(Change::new(ChangeKind::Added, false, message));
        }

        if altered.is_empty() && before.seed != now.seed {
            // The same model and question: another seed may see more of it, but nothing has got worse.
            changes.retain(|change| change.kind == ChangeKind::Verdict);
        }
        let said = |what: &String| match what.as_str() {
            "the scenario" => super::differences::of_scenario(before, now),
            _ => format!("{what} changed"),
        };
        changes.extend(altered.iter().map(|what| Change::new(ChangeKind::Inputs, false, said(what))));
        changes.sort_by_key(|change| !change.regression);
        changes
    }

    /// Where the baseline failed or could not be run, the margins are compared with the last night that had any.
    pub(super) fn since_last_margins(&self, known: &Trends, before: Option<&Record>, now: &Record) -> Vec<Change> {
        let change = |own: &RequirementRecord| {
            let last = known.get(&own.name)?.iter().rfind(|night| night.margin.is_some() && night.unit == own.unit)?;
            let change = self.requirement_change(last, own, now.expect)?;
            let message = format!("{} (since the last night with a result, {})", change.message, last.date);
            Some(Change { requirement: Some(own.name.clone()), message, ..change })
        };
        let is_needed = before.is_none_or(|before| before.verdict == Verdict::Error);
        now.requirements.iter().filter(|_| is_needed).filter_map(change).collect()
    }

    fn requirement_change(&self, before: &Night, now: &RequirementRecord, expect: Expect) -> Option<Change> {
        let (name, must_hold) = (&now.name, expect == Expect::Safe);
        let is_comparable = before.unit == now.unit || before.date.is_empty();
        let (old, new) = (before.margin.filter(|_| is_comparable), now.margin.observed);
        let margins = old.zip(new).map(|(old, new)| format!("from {} to {}", words::number(old), now.quantity(new)));
        let change = if [before.verdict, now.verdict].contains(&Verdict::Error) {
            return None;
        } else if before.verdict != now.verdict {
            let margins = margins.map(|margins| format!(", and its margin {margins}")).unwrap_or_default();
            let message = format!("`{name}` went from {} to {}{margins}", before.verdict, now.verdict);
            Change::new(ChangeKind::Verdict, must_hold && severity(now.verdict) > severity(before.verdict), message)
        } else if !is_comparable {
            Change::new(
                ChangeKind::Added,
                false,
                format!("the margin of `{name}` has another unit now, so it was not compared"),
            )
        } else {
            let (old, new) = old.zip(new)?;
            if (new - old).abs() <= 1e-9 * old.abs() || (new - old).abs() < self.margin * old.abs() {
                return None;
            }
            let how = match (new < old, old > 0.0) {
                (is_less, true) => {
                    format!("{} by {:.0}%", if is_less { "shrank" } else { "grew" }, 100.0 * (new / old - 1.0).abs())
                }
                (is_less, false) => if is_less { "fell" } else { "rose" }.into(),
            };
            Change::new(
                ChangeKind::Margin,
                must_hold && new < old,
                format!("the margin of `{name}` {how}, {}", margins?),
            )
        };
        Some(Change { before: old, after: new, ..change })
    }

    /// Where the runs of a variable lie furthest outside the old tube, if that is past the tolerance.
    ///
    /// The runs are compared, and not their bloated tube, whose width depends on the seed and on refinement.
    fn departure(&self, old: &StoredTubes, runs: &StoredTubes, variable: usize) -> Option<Change> {
        let name = &runs.variables[variable];
        let column = old.variables.iter().position(|old| old == name)?;
        let overall =
            old.paths.iter().flat_map(|path| &path.columns[column]).fold(Interval::EMPTY, |hull, row| hull.hull(*row));
        let mut furthest: Option<(f64, &StoredPath, usize)> = None;
        for (path, old) in
            runs.paths.iter().filter_map(|path| Some((path, old.paths.iter().find(|old| old.label == path.label)?)))
        {
            for (row, (stay, range)) in path.stay.iter().zip(&path.columns[variable]).enumerate() {
                let (first, end) = (
                    old.stay.partition_point(|old| old.hi <= stay.lo),
                    old.stay.partition_point(|old| old.lo < stay.hi),
                );
                if old.stay.last().is_some_and(|last| last.hi >= stay.hi) {
                    let near =
                        &old.columns[column][first.saturating_sub(ROW_SLACK)..old.stay.len().min(end + ROW_SLACK)];
                    let allowed = near.iter().fold(Interval::EMPTY, |hull, row| hull.hull(*row));
                    let excess = (allowed.lo - range.lo).max(range.hi - allowed.hi);
                    furthest = furthest.filter(|furthest| furthest.0 >= excess).or(Some((excess, path, row)));
                }
            }
        }
        let (excess, path, row) =
            furthest.filter(|(excess, ..)| *excess > self.tube * overall.width() + 1e-6 * overall.magnitude())?;
        let (stay, time) = (words::number(path.stay[row].lo), path.time[row]);
        let when = format!(
            "{stay} s into mode `{}` (time {} to {} s)",
            path.mode,
            words::number(time.lo),
            words::number(time.hi)
        );
        let message = format!("`{name}` left the baseline's tube by {}, {when}", words::number(excess));
        Some(Change {
            variable: Some(name.clone()),
            mode: Some(path.mode.clone()),
            time: Some(time.lo),
            ..Change::new(ChangeKind::Tube, true, message)
        })
    }
}

/// The old counterexamples, worst runs and failed run that still fit a scenario.
pub(super) fn hints(before: &Record, scenario: &Scenario) -> Vec<Execution> {
    let worst = before.requirements.iter().filter_map(|requirement| requirement.worst.as_ref());
    let walks = before
        .counterexample
        .iter()
        .map(|found| &found.moment)
        .chain(worst)
        .map(|moment| &moment.walk)
        .chain(before.failure.iter().chain(&before.logged_error).map(|failed| &failed.walk));
    distinct(walks.filter_map(|walk| walk.execution(scenario).ok())).0
}

fn severity(verdict: Verdict) -> u8 {
    match verdict {
        Verdict::Safe => 0,
        Verdict::Unknown => 1,
        Verdict::Unsafe | Verdict::Error => 2,
    }
}
