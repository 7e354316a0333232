//! Takes one model on in time, as far as it can go without an event.

use super::{Engine, Model, Phase, State};
use crate::fmi::Request;
use crate::simulate::system::Steps;
use crate::simulate::system::error::ModelError;

/// More stops than this between two samples will never end.
const MOST_STOPS: usize = 100_000;
/// By how much an FMU may miss the end of a step, as shares of the step and of the time. Some keep it in single precision.
const MISS_OF_STEP: f64 = 1e-4;
const MISS_OF_TIME: f64 = 2e-7;

impl Model {
    /// Gives whether it got to `to` or ended the run. If not, an event is due.
    #[inline]
    pub fn advance(&mut self, to: f64) -> Result<bool, ModelError> {
        while self.state.time < to - self.state.pace.near && !self.has_ended() {
            if self.is_due() {
                return Ok(false);
            }
            let target = self.state.pace.target(to, self.next_event());
            let request = match &mut self.engine {
                Engine::Integrating(exchange) => {
                    let request = exchange.advance(target);
                    self.state.time = exchange.time;
                    request?
                }
                _ => self.step(target, to)?,
            };
            self.state.is_due = request.event && self.setup.has_events();
            if request.end {
                self.state.phase = Phase::Ended;
            }
            self.state.stops += 1;
            if self.state.stops > MOST_STOPS {
                return Err(ModelError::Chatter);
            }
        }
        Ok(true)
    }

    /// A new sample is being approached.
    #[inline]
    pub fn begin_step(&mut self) {
        self.state.stops = 0;
    }

    /// One co-simulation step towards `to`, which stops at `event` or as soon after it as the FMU can.
    #[inline]
    fn step(&mut self, event: f64, to: f64) -> Result<Request, ModelError> {
        let State { time, pace, settings, strayed, stops, .. } = &mut self.state;
        let (from, setup) = (*time, &self.setup);
        let before_end = |stop: f64| if stop < to - pace.near { stop } else { to };
        let (target, stride) = match setup.steps {
            Steps::Any => (event, pace.step),
            Steps::Multiples(base) => (before_end(((event - pace.near) / base).ceil() * base), pace.step),
            Steps::Equal(None) => (to, pace.step),
            Steps::Equal(Some(base)) => (before_end(((from / base).round() + 1.0) * base), base),
        };
        let length = Some(stride).filter(|stride| pace.whole_steps && (target - from - stride).abs() <= 1e-5 * stride);
        let stepped = self.engine.with(|access| {
            if settings.is_changed {
                // An FMU may count the changes of a discrete value, so those are repeated only where that is known to matter.
                settings.before_step(access, |port| !setup.has_events() && (port.kind.is_real() || setup.is_dymola))?;
            }
            Ok::<_, ModelError>(access.instance.do_step(from, target, length)?)
        })?;
        *time = target;
        if matches!(setup.steps, Steps::Equal(Some(_))) {
            *stops = 0;
        }
        let Some(reached) = stepped.reached.filter(|reached| (reached - target).abs() > pace.near) else {
            return Ok(stepped.request);
        };
        if stepped.request.end || (stepped.is_early && reached < target) {
            if !stepped.request.end && matches!(setup.steps, Steps::Equal(_)) {
                return Err(ModelError::EarlyReturn);
            }
            *time = reached.clamp(from, target);
        } else if (reached - target).abs() > MISS_OF_STEP * pace.step + MISS_OF_TIME * target {
            let error = ModelError::Strayed { asked: target, reached };
            if !self.is_sampled_first {
                return Err(error);
            }
            strayed.get_or_insert_with(|| error.to_string());
        }
        Ok(stepped.request)
    }
}
