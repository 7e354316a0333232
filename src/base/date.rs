//! The date that results carry.

use std::time::{Duration, SystemTime};

/// The last second of the year 9999.
const LATEST: u64 = 253_402_300_799;

/// As in `2026-03-01`, in UTC. `SOURCE_DATE_EPOCH` stands in for the clock, for files that are to be the same each time.
pub(crate) fn today() -> String {
    let given = std::env::var("SOURCE_DATE_EPOCH").ok().and_then(|seconds| seconds.parse().ok());
    let seconds = given.unwrap_or_else(|| SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs()));
    let time = SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.min(LATEST));
    humantime::format_rfc3339_seconds(time).to_string()[..10].into()
}
