//! An FMU's time: its unit, its origin, and its clocks.

use serde::{Deserialize, Serialize};

/// Converts between seconds since the start of a run and an FMU's own time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Timebase {
    /// The FMU's time at the start, in seconds.
    pub start: f64,
    /// How many of the FMU's units make a second.
    pub per_second: f64,
}

impl Timebase {
    #[inline]
    pub fn own(self, time: f64) -> f64 {
        (self.start + time) * self.per_second
    }

    /// The run's time at which the FMU's has reached `own`. It is never early, or the FMU would not see its event.
    pub fn reaching(self, own: f64) -> f64 {
        let time = own / self.per_second - self.start;
        if self.own(time) < own { time + 2.0 * self.resolution(time) } else { time }
    }

    /// Times closer than this may be one to the FMU.
    pub fn resolution(self, time: f64) -> f64 {
        f64::EPSILON * (self.start.abs() + time.abs())
    }
}

/// When an FMI 3 clock ticks. Times are in seconds, and `None` where the FMU gives them only once it runs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Timing {
    Constant {
        interval: f64,
        shift: f64,
    },
    /// A period that is settled in initialization, or if it is tunable, in any event.
    Periodic {
        interval: Option<f64>,
        shift: f64,
        is_tunable: bool,
    },
    /// Each tick decides the time to the next.
    Changing,
    /// Any event may start a countdown to the next tick.
    Countdown,
    Triggered,
}

/// How many of a unit make a second, for the units of time that need no definition.
pub(super) fn per_second(unit: &str) -> Option<f64> {
    Some(match unit.trim() {
        "s" | "sec" | "second" | "seconds" | "" => 1.0,
        "ms" => 1e3,
        "us" | "µs" | "μs" => 1e6,
        "ns" => 1e9,
        "min" => 1.0 / 60.0,
        "h" => 1.0 / 3600.0,
        "d" => 1.0 / 86400.0,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn an_announced_time_is_met_and_barely_passed(
            start in prop_oneof![Just(0.0), -1e9..1e9],
            time in 0.0..1e4,
            unit in prop::sample::select(vec!["s", "ms", "ns", "min", "h"]),
        ) {
            let base = Timebase { start, per_second: per_second(unit).unwrap() };
            let own = base.own(time).next_up();
            let reached = base.reaching(own);
            prop_assert!(base.own(reached) >= own && (reached - time).abs() <= 8.0 * base.resolution(time));
        }
    }
}
