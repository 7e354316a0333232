//! Takes the samples of a run.

use std::collections::BTreeMap;

use super::Port;
use super::models::Models;
use crate::fmi::{Kind, Value};
use crate::simulate::Failure;

/// The observed variables of one model and kind, read by one call.
struct Group {
    model: usize,
    kind: Kind,
    references: Vec<u32>,
    values: Vec<f64>,
    /// `(place in values, column of the trace)`.
    columns: Vec<(usize, usize)>,
}

pub(super) struct Recorder {
    groups: Vec<Group>,
    /// The ports that are read one by one, with their columns.
    singles: Vec<(Port, usize)>,
}

/// A trace that is being filled, variable after variable.
pub(super) struct Recording<'a> {
    pub samples: usize,
    pub taken: usize,
    pub trace: &'a mut [f64],
}

impl Recorder {
    pub fn new(observed: &[Port], models: &Models) -> Self {
        let (mut groups, mut places, mut singles) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
        for (column, port) in observed.iter().enumerate() {
            let &Port { model, kind, reference, .. } = port;
            let may_wait = models.all[model].defers_inputs() && models.all[model].sets(port);
            if may_wait || port.is_clocked() || port.is_remainder || !kind.is_number() {
                singles.push((port.clone(), column));
                continue;
            }
            let (references, values, columns) = Default::default();
            let group = groups.entry((model, kind)).or_insert(Group { model, kind, references, values, columns });
            let place = *places.entry((model, kind, reference)).or_insert_with(|| {
                group.references.push(reference);
                group.values.resize(group.values.len() + port.length, 0.0);
                group.values.len() - port.length
            });
            group.columns.push((place + port.offset, column));
        }
        Self { groups: groups.into_values().collect(), singles }
    }

    #[inline]
    pub fn record(&mut self, models: &mut Models, recording: &mut Recording<'_>) -> Result<(), Failure> {
        for Group { model, kind, references, values, columns } in &mut self.groups {
            models.on(*model, |model| model.get(*kind, references, values))?;
            for &(place, column) in &*columns {
                recording.trace[column * recording.samples + recording.taken] = values[place];
            }
        }
        for (port, column) in &self.singles {
            recording.trace[column * recording.samples + recording.taken] = match models.value(port)? {
                Value::Integer(whole) if port.is_remainder => (whole - whole as f64 as i128) as f64,
                value => value.sample(),
            };
        }
        recording.taken += 1;
        Ok(())
    }
}

impl Recording<'_> {
    /// Fills the rest of the trace with the last sample.
    pub fn hold(&mut self) {
        for column in self.trace.chunks_exact_mut(self.samples) {
            let last = column[self.taken - 1];
            column[self.taken..].fill(last);
        }
    }
}
