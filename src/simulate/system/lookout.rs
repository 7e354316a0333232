//! Chooses the times at which event indicators are looked at, so that none changes sides twice unseen.
//!
//! A solver's steps follow the states, and know nothing of the indicators. So the looks are spaced apart from them:
//! very close after an event, when an indicator lies at zero, and never past the time at which one would reach zero
//! at its present rate.

use super::pace::Pace;
use super::pileup::Crossings;

/// The widest spacing is the lesser of these shares of a step and of a run. It alone guards against an
/// indicator that is only ever 1 or -1, as OpenModelica's are.
const OF_STEP: f64 = 0.25;
const OF_RUN: f64 = 0.002;
/// As shares of the widest spacing: the first look after an event, and how far a look aims past a zero.
const FIRST: f64 = 1e-7;
const OVERSHOOT: f64 = 4e-3;
/// After an event, a spacing is at most this many times the time since it: at first, and once that is over an overshoot.
const EARLY_GROWTH: f64 = 15.0;
const GROWTH: f64 = 2.0;

pub(super) struct Lookout {
    widest: f64,
    closest: f64,
    /// The last event, and the last look.
    event: f64,
    pub time: f64,
    /// The indicators and their rates at the last look.
    pub values: Vec<f64>,
    rates: Vec<f64>,
    crossings: Vec<Crossings>,
}

impl Lookout {
    pub fn new(pace: &Pace) -> Self {
        let widest = (OF_STEP * pace.step).min(OF_RUN * pace.stop.max(pace.step));
        let closest = (FIRST * widest).max(16.0 * pace.resolution);
        Self { widest, closest, event: 0.0, time: 0.0, values: Vec::new(), rates: Vec::new(), crossings: Vec::new() }
    }

    /// Starts afresh after an event.
    pub fn restart(&mut self, time: f64, values: &[f64]) {
        (self.event, self.time) = (time, time);
        values.clone_into(&mut self.values);
        self.rates.clear();
        self.rates.resize(values.len(), 0.0);
        self.crossings.resize(values.len(), Crossings::default());
        self.crossings.iter_mut().zip(values).for_each(|(crossings, &value)| crossings.note_event(value));
    }

    /// The indicators from this index on are other ones now.
    pub fn forget_from(&mut self, index: usize) {
        self.crossings.truncate(index);
    }

    pub fn next_look(&self) -> f64 {
        let (elapsed, overshoot) = (self.time - self.event, OVERSHOOT * self.widest);
        let grown = elapsed * if elapsed < overshoot { EARLY_GROWTH } else { GROWTH };
        let to_zero = self.values.iter().zip(&self.rates).map(|(value, rate)| -value / rate).filter(|&time| time > 0.0);
        let aimed = to_zero.fold(f64::INFINITY, f64::min) + overshoot.min(elapsed);
        self.time + grown.min(aimed).min(self.widest).max(self.closest)
    }

    /// Whether one of these `values` is on the other side than at the last look.
    pub fn has_crossed(&self, values: &[f64]) -> bool {
        self.values.iter().zip(values).any(|(before, now)| (*before > 0.0) != (*now > 0.0))
    }

    /// Notes the crossings that these `values` show, and gives whether they pile up without end.
    pub fn piles_up(&mut self, time: f64, values: &[f64]) -> bool {
        let all = self.crossings.iter_mut().zip(self.values.iter().zip(values));
        let crossed = all.filter(|(_, (before, now))| (**before > 0.0) != (**now > 0.0));
        crossed.fold(false, |any, (crossings, _)| crossings.is_crowded(time, self.closest) || any)
    }

    /// Whether the last look shows that crossings piled up, and one was lost.
    pub fn has_lost_one(&mut self) -> bool {
        self.crossings.iter_mut().zip(&self.values).any(|(own, &value)| own.has_fallen_through(self.time, value))
    }

    /// Notes a look that saw no crossing.
    pub fn note(&mut self, time: f64, values: &[f64]) {
        // Over less time than that, a rate would be mostly rounding.
        if time - self.time > 0.5 * self.closest {
            for ((rate, before), now) in self.rates.iter_mut().zip(&self.values).zip(values) {
                *rate = (now - before) / (time - self.time);
            }
        }
        self.time = time;
        self.values.copy_from_slice(values);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The looks until an indicator is first seen on the other side, and the time of the last.
    fn first_crossing(indicator: impl Fn(f64) -> f64) -> Option<(usize, f64)> {
        let mut lookout = Lookout::new(&Pace { step: 1.0, stop: 1000.0, ..Pace::default() });
        lookout.restart(0.0, &[indicator(0.0)]);
        (1..)
            .map_while(|looks| {
                let time = Some(lookout.next_look()).filter(|&time| time < 10.0)?;
                let has_crossed = lookout.has_crossed(&[indicator(time)]);
                lookout.note(time, &[indicator(time)]);
                Some(has_crossed.then_some((looks, time)))
            })
            .flatten()
            .next()
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn a_window_of_a_five_hundredth_of_a_step_is_seen(middle in 0.1..9.0_f64, is_round: bool) {
            let power = if is_round { 2 } else { 1 };
            let seen = first_crossing(|time| 0.001_f64.powi(power) - (time - middle).abs().powi(power));
            prop_assert!(seen.is_some_and(|(looks, time)| looks < 70 && (time - middle).abs() < 0.001), "{seen:?}");
        }

        #[test]
        fn a_short_flight_from_just_below_zero_is_seen(exponent in -7.0..0.0_f64) {
            let flight = 10_f64.powf(exponent);
            let seen = first_crossing(|time| time * (flight - time) - 1e-13 * flight);
            prop_assert!(seen.is_some_and(|(_, time)| time < flight), "{seen:?}");
        }
    }
}
