//! `comparison.json`: each margin over the nights, handed on from baseline to baseline.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::html::Drawing;
use super::{COMPARISON, Record, RequirementRecord};
use crate::base::error::InputError;
use crate::verify::Verdict;

const MOST_NIGHTS: usize = 100;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Night {
    /// Empty for a result of the first release.
    pub date: String,
    pub verdict: Verdict,
    pub margin: Option<f64>,
    #[serde(default)]
    pub unit: Option<String>,
}

/// By requirement, the oldest night first.
pub(crate) type Trends = BTreeMap<String, Vec<Night>>;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Compared {
    pub trends: Trends,
    /// The plot that the index shows.
    pub excerpt: Option<Drawing>,
}

impl Compared {
    /// Empty if the folder was compared with nothing.
    pub fn read(folder: &Path) -> Self {
        super::read_stored(&folder.join(COMPARISON)).unwrap_or_default()
    }

    pub fn write(&self, folder: &Path) -> Result<(), InputError> {
        super::files::write(&folder.join(COMPARISON), |stream| Ok(serde_json::to_writer(stream, self)?))
    }
}

impl Night {
    pub fn of(requirement: &RequirementRecord, date: &str) -> Self {
        let margin = requirement.margin.observed.filter(|_| requirement.verdict != Verdict::Error);
        Self { date: date.into(), verdict: requirement.verdict, margin, unit: requirement.unit.clone() }
    }
}

/// The nights that a baseline's `folder` knows of: up to its own result `before`, if it has one.
pub(crate) fn known(folder: &Path, before: Option<&Record>) -> Trends {
    let mut trends = Compared::read(folder).trends;
    for (record, own) in before.iter().flat_map(|record| record.requirements.iter().map(move |own| (record, own))) {
        trends.entry(own.name.clone()).or_insert_with(|| vec![Night::of(own, &record.date)]);
    }
    trends
}

/// Adds this night. A margin in another unit starts anew.
pub(crate) fn carried_on(mut known: Trends, now: &Record) -> Trends {
    let today = crate::base::date::today();
    let trend = |own: &RequirementRecord| {
        let mut nights = known.remove(&own.name).unwrap_or_default();
        nights.retain(|night| night.unit == own.unit || night.date.is_empty());
        nights.push(Night::of(own, &today));
        (own.name.clone(), nights.split_off(nights.len().saturating_sub(MOST_NIGHTS)))
    };
    now.requirements.iter().map(trend).collect()
}

/// Hands the nights on through one that has nothing to compare.
pub(crate) fn keep(folder: &Path, trends: Trends) -> Result<(), InputError> {
    Compared { trends, excerpt: None }.write(folder)
}
