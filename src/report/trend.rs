//! `comparison.json`: each margin over the nights, handed on from baseline to baseline.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::html::Drawing;
use super::{COMPARISON, Record};
use crate::verify::Verdict;

const MOST_NIGHTS: usize = 100;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Night {
    /// Empty for a result of the first release.
    pub date: String,
    pub verdict: Verdict,
    pub margin: Option<f64>,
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
}

/// The nights that the baseline in `folder` knows of, its own result `before`, and the result `now`.
pub(super) fn carried_on(folder: &Path, before: &Record, now: &Record) -> Trends {
    let night = |record: &Record, date: &str, name: &str| {
        let own = record.requirements.iter().find(|own| own.name == name)?;
        let margin = own.margin.observed.filter(|_| own.verdict != Verdict::Error);
        Some(Night { date: date.into(), verdict: own.verdict, margin })
    };
    let (mut known, today) = (Compared::read(folder).trends, crate::base::date::today());
    let trend = |name: &String| {
        let mut nights = known.remove(name).unwrap_or_else(|| night(before, &before.date, name).into_iter().collect());
        nights.extend(night(now, &today, name));
        (name.clone(), nights.split_off(nights.len().saturating_sub(MOST_NIGHTS)))
    };
    now.requirements.iter().map(|own| &own.name).map(trend).collect()
}
