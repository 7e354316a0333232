//! The calls on FMI 3's clocks.

use std::ffi::{c_int, c_void};

use super::{Handle, Instance, Outcome};
use crate::fmi::{CallError, Kind};

impl Instance {
    pub fn activate_clock(&mut self, clock: u32) -> Outcome {
        method!(self, self.library.setters[Kind::Clock as usize], &clock => *const u32, 1 => usize, &true => *const bool)
    }

    pub fn is_clock_active(&mut self, clock: u32) -> Outcome<bool> {
        let mut active = 0_u8;
        method!(self, self.library.getters[Kind::Clock as usize], &clock => *const u32, 1 => usize, &raw mut active => *mut u8)?;
        Ok(active != 0)
    }

    /// A clock's interval, if the FMU gives a new one.
    pub fn new_interval(&mut self, clock: u32) -> Outcome<Option<f64>> {
        const CHANGED: c_int = 2;
        let (mut interval, mut qualifier) = (f64::NAN, CHANGED);
        method!(self, self.library.get_interval, &clock => *const u32, 1 => usize, &raw mut interval => *mut f64, &raw mut qualifier => *mut c_int)?;
        Ok((qualifier == CHANGED).then_some(interval / self.conduct.timebase.per_second))
    }

    /// Does nothing if the FMU has no such call: it then goes by the interval that it declares.
    pub fn set_interval(&mut self, clock: u32, interval: f64) -> Outcome {
        let (set, interval) = (&self.library.set_interval, interval * self.conduct.timebase.per_second);
        set.address.map_or(Ok(()), |_| method!(self, set, &clock => *const u32, 1 => usize, &interval => *const f64))
    }

    /// The time of a periodic clock's first tick, or `declared` if the FMU has no such call.
    pub fn shift(&mut self, clock: u32, declared: f64) -> Outcome<f64> {
        let per_second = self.conduct.timebase.per_second;
        let mut shift = declared * per_second;
        if self.library.get_shift.address.is_some() {
            method!(self, self.library.get_shift, &clock => *const u32, 1 => usize, &raw mut shift => *mut f64)?;
        }
        Ok(shift / per_second)
    }
}
