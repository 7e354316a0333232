//! An FMU's equations as a solver calls them.

use std::cell::RefCell;

use super::access::Access;
use super::feed::Feed;
use super::solver::Equations;
use super::watch::Watch;
use crate::fmi::CallError;

/// Stands in for a derivative that the FMU cannot give at a trial point, so that the step is rejected.
pub(super) const WALL: f64 = 1e30;

/// What the solver's callbacks share. They cannot return errors, so they leave them here.
pub(super) struct Shared {
    pub access: Access,
    pub feed: Feed,
    pub watch: Watch,
    pub nominals: Vec<f64>,
    /// A call that failed, and the time that it was for.
    pub error: Option<(CallError, f64)>,
    pub hit_wall: bool,
    /// The FMU's stop time, which not even a trial point may pass.
    stop: f64,
    /// The point at which the Jacobian is being taken: the time, the states, their derivatives.
    base: (f64, Vec<f64>, Vec<f64>),
}

impl Shared {
    pub fn new(access: Access, states: usize, stop: f64) -> Self {
        let (nominals, base) = (vec![1.0; states], (f64::NAN, Vec::new(), Vec::new()));
        Self {
            access,
            feed: Feed::default(),
            watch: Watch::default(),
            nominals,
            error: None,
            hit_wall: false,
            stop,
            base,
        }
    }

    /// Takes up what an event may have changed.
    pub fn renew(&mut self) -> Result<(), CallError> {
        self.access.instance.nominals(&mut self.nominals)?;
        self.nominals.iter_mut().for_each(|nominal| *nominal = if nominal.is_normal() { nominal.abs() } else { 1.0 });
        self.base.0 = f64::NAN;
        Ok(())
    }

    pub fn put(&mut self, time: f64, states: &[f64]) -> Result<(), CallError> {
        self.access.instance.set_time(time)?;
        self.feed.write(time, &mut self.access)?;
        self.access.instance.set_states(states)
    }

    /// The FMU's indicators, the feed's and the watch's, where the FMU was last put.
    pub fn indicators(&mut self, time: f64, values: &mut [f64]) -> Result<(), CallError> {
        let (values, watched) = values.split_at_mut(values.len() - self.watch.indicator_count());
        self.watch.indicators(time, &mut self.access, watched)?;
        let (own, fed) = values.split_at_mut(values.len() - self.feed.indicator_count());
        self.feed.indicators(time, fed);
        self.access.instance.indicators(own)
    }

    pub fn derivatives(&mut self, time: f64, states: &[f64], derivatives: &mut [f64]) {
        let is_tame = |values: &[f64]| values.iter().all(|value| value.abs() < f64::MAX);
        if self.error.is_some() {
            return derivatives.fill(0.0);
        }
        let (time, had_complaint) = (time.min(self.stop), self.access.instance.has_complaint());
        let mut evaluate = || self.put(time, states).and_then(|()| self.access.instance.derivatives(derivatives));
        match is_tame(states).then(&mut evaluate) {
            Some(Ok(())) if is_tame(derivatives) => {}
            None | Some(Ok(()) | Err(CallError::Status { status: 2, .. })) => {
                self.hit_wall = true;
                derivatives.fill(WALL);
                // The point is given up, and so is what the FMU had to say about it.
                if !had_complaint {
                    self.access.instance.take_complaint();
                }
            }
            Some(Err(error)) => {
                self.error = Some((error, time));
                derivatives.fill(0.0);
            }
        }
    }
}

impl Equations for RefCell<Shared> {
    fn derivatives(&self, time: f64, states: &[f64], derivatives: &mut [f64]) {
        self.borrow_mut().derivatives(time, states, derivatives);
    }

    /// By a forward difference.
    fn along(&self, time: f64, states: &[f64], direction: &[f64], product: &mut [f64]) {
        let shared = &mut *self.borrow_mut();
        if shared.base.0 != time || shared.base.1 != states {
            shared.derivatives(time, states, product);
            shared.base = (time, states.into(), product.into());
        }
        let scale: f64 = states
            .iter()
            .zip(&shared.nominals)
            .zip(direction)
            .map(|((x, nominal), v)| v.abs() * x.abs().max(0.01 * nominal))
            .sum();
        let length = f64::EPSILON.sqrt() * scale / direction.iter().map(|v| v * v).sum::<f64>();
        if !length.is_normal() {
            return product.fill(0.0);
        }
        let moved: Vec<_> = states.iter().zip(direction).map(|(x, v)| x + length * v).collect();
        shared.derivatives(time, &moved, product);
        // A slope up to the wall would be so steep that Newton's method took any point for a solution.
        let slope = |moved: f64, base: f64| if [moved, base].contains(&WALL) { 0.0 } else { (moved - base) / length };
        product.iter_mut().zip(&shared.base.2).for_each(|(value, base)| *value = slope(*value, *base));
    }
}
