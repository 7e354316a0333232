//! The times of one run that every model goes by.

use crate::fmi::Timebase;

/// All in seconds since the start of the run.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pace {
    pub step: f64,
    /// Whether some FMU can take only whole steps.
    pub whole_steps: bool,
    /// The stop time, which no call passes.
    pub stop: f64,
    /// Times that are this close are one instant.
    pub near: f64,
    /// The most that a time can be blurred on its way to an FMU.
    pub resolution: f64,
}

/// Less than the shortest step of an execution, and more than an FMU's sum of many periods is off by.
const NEAR: f64 = 1e-7;

impl Pace {
    pub fn new(step: f64, whole_steps: bool, stop: f64, timebases: impl Iterator<Item = Timebase>) -> Self {
        let resolution = timebases.map(|timebase| timebase.resolution(stop)).fold(0.0, f64::max);
        Self { step, whole_steps, stop, near: (NEAR * step).max(16.0 * resolution), resolution }
    }

    /// Where to stop on the way to `to` for an event at `event`. One within rounding of `to` is taken at its own
    /// time, which the FMU insists on.
    #[inline]
    pub fn target(&self, to: f64, event: f64) -> f64 {
        if event <= to + self.near { event.min(self.stop) } else { to }
    }
}
