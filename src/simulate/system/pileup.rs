//! Notices crossings of an event indicator that pile up at one instant, as the bounces of a ball do.
//!
//! Sooner or later a bounce is too short to see, or lower than the solver's error. The ball would then fall through
//! its floor, and the run go on as if nothing were wrong.

/// So many crossings in a row must have come sooner than those before.
const IN_A_ROW: usize = 8;
/// The next bounce is too short to see once a period is down to so many of the closest looks.
const CROWDED: f64 = 30.0;
/// A bounce can be lost once the period has shrunk to this share, and its fall shows within so many periods.
const SHRUNK: f64 = 0.05;
const FALL: f64 = 50.0;

#[derive(Clone, Default)]
pub(super) struct Crossings {
    /// The times of the last ones, the latest first.
    times: [f64; 5],
    /// How many in a row came sooner, and the period before them.
    sooner: usize,
    longest: f64,
    /// The indicator's greatest size before the last crossing and since, and its size after the last event.
    height: f64,
    peak: f64,
    after_event: f64,
}

impl Crossings {
    /// A bounce may be one crossing or two.
    fn period(&self) -> f64 {
        self.times[0] - self.times[2]
    }

    /// Notes a crossing, and gives whether the next would be too close for looks that are `closest` apart.
    pub fn is_crowded(&mut self, time: f64, closest: f64) -> bool {
        self.times.rotate_right(1);
        self.times[0] = time;
        self.height = std::mem::take(&mut self.peak);
        if self.period() < 0.999 * (self.times[2] - self.times[4]) {
            self.sooner += 1;
        } else {
            (self.sooner, self.longest) = (0, self.period());
        }
        self.sooner >= IN_A_ROW && self.period() < CROWDED * closest
    }

    pub fn note_event(&mut self, value: f64) {
        self.after_event = value.abs();
    }

    /// Notes a look, and gives whether a bounce was lost: the indicator has gone further on the side where it
    /// used to turn round at once than it last went on the other.
    #[inline]
    pub fn has_fallen_through(&mut self, time: f64, value: f64) -> bool {
        self.peak = self.peak.max(value.abs());
        let [last, before, earlier, ..] = self.times;
        self.sooner >= IN_A_ROW
            && self.period() < SHRUNK * self.longest
            && before - earlier < SHRUNK * (last - before)
            && time - last < FALL * self.period()
            && self.after_event < self.height
            && self.peak > 4.0 * self.height
    }
}
