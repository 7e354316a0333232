//! The time by which work must be done.

use std::time::{Duration, Instant};

/// What is kept back for writing the results: a share of the time, within bounds.
const RESERVE: f64 = 0.04;
const LEAST_RESERVE: Duration = Duration::from_millis(150);
const MOST_RESERVE: Duration = Duration::from_secs(20);

/// A start and an end. By default there is no end.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Deadline(Option<(Instant, Instant)>);

impl Deadline {
    /// For the runs of something that must be over `limit` from now.
    pub fn within(limit: Option<Duration>) -> Self {
        let for_runs =
            |limit: Duration| limit.saturating_sub(limit.mul_f64(RESERVE).clamp(LEAST_RESERVE, MOST_RESERVE));
        Self::after(limit.map(for_runs))
    }

    fn after(time: Option<Duration>) -> Self {
        let now = Instant::now();
        Self(time.and_then(|time| Some((now, now.checked_add(time)?))))
    }

    /// From now, for a `share` of the time that is left.
    pub fn part(self, share: f64) -> Self {
        Self::after(self.left().map(|left| left.mul_f64(share)))
    }

    pub fn earlier(self, other: Self) -> Self {
        Self(self.0.into_iter().chain(other.0).min_by_key(|(_, end)| *end))
    }

    pub fn left(self) -> Option<Duration> {
        self.0.map(|(_, end)| end.saturating_duration_since(Instant::now()))
    }

    pub fn has_passed(self) -> bool {
        self.left().is_some_and(|left| left.is_zero())
    }

    /// Whether more than a `share` of the time is gone.
    pub fn is_past(self, share: f64) -> bool {
        self.0.is_some_and(|(start, end)| start.elapsed() >= (end - start).mul_f64(share))
    }
}
