//! Advancing time: steps in co-simulation, events, and the equations of model exchange.

use std::ffi::{c_int, c_void};

use super::{Handle, Instance, Outcome};
use crate::fmi::CallError;
use crate::fmi::library::Function;

/// What an FMU asks for after a step, or after a pass of an event.
#[derive(Clone, Copy, Default)]
pub(crate) struct Request {
    /// An event, or in one, another pass.
    pub event: bool,
    pub end: bool,
}

/// How a co-simulation step went.
pub(crate) struct Stepped {
    pub request: Request,
    pub is_early: bool,
    /// Where the FMU says that it stands, if that is not the time asked for.
    pub reached: Option<f64>,
}

impl Instance {
    /// One co-simulation step. An FMU that takes only whole steps is given their `length`, which rounding must not change.
    #[inline]
    pub fn do_step(&mut self, from: f64, to: f64, length: Option<f64>) -> Outcome<Stepped> {
        const DISCARD: c_int = 2;
        let (library, timebase) = (self.library, self.conduct.timebase);
        let (time, end) = (timebase.own(from), timebase.own(to));
        let length = length.map_or(end - time, |length| length * timebase.per_second);
        self.now.set(from);
        if self.is_fmi2 {
            return match method!(self, library.do_step, time => f64, length => f64, 1 => c_int) {
                Ok(()) => Ok(Stepped { request: Request::default(), is_early: false, reached: None }),
                Err(CallError::Status { status: DISCARD, .. }) if self.wants_to_end().unwrap_or(false) => {
                    let reached = self.last_successful_time().ok().map(|own| timebase.reaching(own));
                    Ok(Stepped { request: Request { event: false, end: true }, is_early: true, reached })
                }
                Err(error) => Err(error),
            };
        }
        let (mut event, mut terminate, mut early, mut reached) = (0_u8, 0_u8, 0_u8, end);
        let result = method!(self, library.do_step, time => f64, length => f64, true => bool,
            &raw mut event => *mut u8, &raw mut terminate => *mut u8, &raw mut early => *mut u8, &raw mut reached => *mut f64);
        if terminate == 0 || !matches!(result, Err(CallError::Status { status: DISCARD, .. })) {
            result?;
        }
        // Some FMUs fill in the time only when they return early, and write 0 otherwise.
        let is_given = reached != end && reached.is_finite() && (reached != 0.0 || early != 0);
        Ok(Stepped {
            request: Request { event: event != 0, end: terminate != 0 },
            is_early: early != 0,
            reached: is_given.then(|| timebase.reaching(reached)),
        })
    }

    fn wants_to_end(&self) -> Outcome<bool> {
        const TERMINATED: c_int = 3;
        let mut answer: c_int = 0;
        method!(self, self.library.boolean_status, TERMINATED => c_int, &raw mut answer => *mut c_int)?;
        Ok(answer != 0)
    }

    fn last_successful_time(&self) -> Outcome<f64> {
        const LAST_SUCCESSFUL_TIME: c_int = 2;
        let mut time = f64::NAN;
        self.unheard(
            || method!(self, self.library.real_status, LAST_SUCCESSFUL_TIME => c_int, &raw mut time => *mut f64),
        )?;
        Ok(time)
    }

    pub fn enter_step_mode(&mut self) -> Outcome {
        self.act(&self.library.enter_step_mode)
    }

    pub fn enter_event_mode(&mut self) -> Outcome {
        self.act(&self.library.enter_event_mode)
    }

    pub fn enter_continuous_time(&mut self) -> Outcome {
        self.act(&self.library.enter_continuous_time)
    }

    /// One pass of an event. Also gives the time of the next one, if the FMU knows it.
    pub fn update_discrete_states(&mut self) -> Outcome<(Request, Option<f64>)> {
        /// Again, terminate, nominals changed, states changed, next time defined; then the next time.
        #[repr(C)]
        #[derive(Default)]
        struct Answer<Flag>([Flag; 5], f64);
        let update = &self.library.update_discrete_states;
        let (flags, time) = if self.is_fmi2 {
            let mut answer = Answer::<c_int>::default();
            method!(self, update, &raw mut answer => *mut Answer<c_int>)?;
            (answer.0.map(|flag| flag != 0), answer.1)
        } else {
            let mut answer = Answer::<u8>::default();
            let [a, b, c, d, e] = answer.0.each_mut().map(std::ptr::from_mut);
            method!(self, update, a => *mut u8, b => *mut u8, c => *mut u8, d => *mut u8, e => *mut u8, &raw mut answer.1 => *mut f64)?;
            (answer.0.map(|flag| flag != 0), answer.1)
        };
        let next = (flags[4] && time.is_finite()).then(|| self.conduct.timebase.reaching(time));
        Ok((Request { event: flags[0], end: flags[1] }, next))
    }

    /// Tells the FMU that a step is accepted.
    pub fn completed_step(&mut self) -> Outcome<Request> {
        // Zeroed `int`s serve for FMI 3's one-byte booleans too.
        let (mut event, mut terminate): (c_int, c_int) = (0, 0);
        let (completed, event_at, terminate_at) = (&self.library.completed_step, &raw mut event, &raw mut terminate);
        match (completed.address, self.is_fmi2) {
            (None, _) => {}
            (_, true) => method!(self, completed, 1 => c_int, event_at => *mut c_int, terminate_at => *mut c_int)?,
            (_, false) => method!(self, completed, true => bool, event_at => *mut c_int, terminate_at => *mut c_int)?,
        }
        Ok(Request { event: event != 0, end: terminate != 0 })
    }

    pub fn set_time(&mut self, time: f64) -> Outcome {
        self.now.set(time);
        method!(self, self.library.set_time, self.conduct.timebase.own(time) => f64)
    }

    pub fn set_states(&mut self, states: &[f64]) -> Outcome {
        if states.is_empty() {
            Ok(())
        } else {
            method!(self, self.library.set_states, states.as_ptr() => *const f64, states.len() => usize)
        }
    }

    fn fill(&self, function: &Function, values: &mut [f64]) -> Outcome {
        let (start, length) = (values.as_mut_ptr(), values.len());
        if length == 0 { Ok(()) } else { method!(self, function, start => *mut f64, length => usize) }
    }

    pub fn states(&mut self, values: &mut [f64]) -> Outcome {
        self.fill(&self.library.get_states, values)
    }

    /// By the second.
    pub fn derivatives(&mut self, values: &mut [f64]) -> Outcome {
        self.fill(&self.library.get_derivatives, values)?;
        values.iter_mut().for_each(|value| *value *= self.conduct.timebase.per_second);
        Ok(())
    }

    pub fn indicators(&mut self, values: &mut [f64]) -> Outcome {
        self.fill(&self.library.get_indicators, values)
    }

    /// Leaves `values` as they are if the FMU gives no nominals.
    pub fn nominals(&mut self, values: &mut [f64]) -> Outcome {
        self.library.get_nominals.address.map_or(Ok(()), |_| self.fill(&self.library.get_nominals, values))
    }
}
