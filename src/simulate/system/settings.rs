//! The values that a model has been given in a run, and those that are still to be sent to it.

use super::Port;
use super::access::Access;
use super::error::ModelError;
use crate::fmi::Value;

struct Setting {
    port: Port,
    /// Its value during the last step, and its present one.
    stepped: Value,
    present: Value,
    /// Whether the FMU has not been given the present value, and whether it is to be given it once more.
    is_waiting: bool,
    is_doubtful: bool,
}

#[derive(Default)]
pub(super) struct Settings {
    all: Vec<Setting>,
    /// Whether one has changed since the last step, and whether the model has been read since then.
    pub is_changed: bool,
    pub is_read_since: bool,
}

impl Settings {
    pub fn note(&mut self, port: &Port, value: &Value, is_waiting: bool) {
        self.is_changed = true;
        let Some(setting) = self.all.iter_mut().find(|setting| setting.port.is_same(port)) else {
            let (port, stepped, present) = (port.clone(), value.clone(), value.clone());
            return self.all.push(Setting { port, stepped, present, is_waiting, is_doubtful: false });
        };
        setting.present.clone_from(value);
        (setting.is_waiting, setting.is_doubtful) = (is_waiting, false);
    }

    /// The value that a port was last given, and whether the FMU has yet to get it.
    pub fn given(&self, port: &Port) -> Option<(&Value, bool)> {
        let setting = self.all.iter().find(|setting| setting.port.is_same(port))?;
        Some((&setting.present, setting.is_waiting))
    }

    /// With `repeats_inputs`, they are sent once more before the first step.
    pub fn end_initialization(&mut self, repeats_inputs: bool) {
        for setting in &mut self.all {
            setting.stepped.clone_from(&setting.present);
            setting.is_doubtful = repeats_inputs && setting.port.is_input;
        }
        (self.is_changed, self.is_read_since) = (repeats_inputs, false);
    }

    /// Sends the waiting values of the ports that `may` be set now, or with `all`, the others too.
    pub fn send(&mut self, access: &mut Access, all: bool, may: impl Fn(&Port) -> bool) -> Result<(), ModelError> {
        for setting in &mut self.all {
            if (all || setting.is_waiting || setting.is_doubtful) && may(&setting.port) {
                access.put(&setting.port, &setting.present)?;
                (setting.is_waiting, setting.is_doubtful) = (false, false);
            }
        }
        Ok(())
    }

    /// Gets ready for a co-simulation step.
    ///
    /// Dymola's FMUs forget a change if they are read before the step, and their solver runs on with the old value.
    /// So the change is made again, for the ports that `may_forget`.
    pub fn before_step(&mut self, access: &mut Access, may_forget: impl Fn(&Port) -> bool) -> Result<(), ModelError> {
        for Setting { port, stepped, present, is_waiting, .. } in &mut self.all {
            if stepped != present {
                if self.is_read_since && !*is_waiting && may_forget(port) {
                    access.put(port, stepped)?;
                    access.put(port, present)?;
                }
                stepped.clone_from(present);
            }
        }
        (self.is_changed, self.is_read_since) = (false, false);
        self.send(access, false, |port| !port.is_clocked())
    }
}
