//! The lowest and highest values that the runs of a path have had in its last vertex.

use crate::base::Interval;

/// The order in which runs are added makes no difference.
#[derive(Clone)]
pub(crate) struct Extremes {
    /// By column: the range at each sample time, and in each row the range of the visits that ended there.
    pub samples: Vec<Vec<Interval>>,
    pub ends: Vec<Vec<Interval>>,
    /// How many runs had just so many samples at the path's own times.
    pub lengths: Vec<usize>,
}

impl Extremes {
    pub(super) fn new(columns: usize, samples: usize) -> Self {
        let nothing = vec![vec![Interval::EMPTY; samples]; columns];
        Self { samples: nothing.clone(), ends: nothing, lengths: vec![0; samples + 1] }
    }

    /// Adds a visit, whose first `length` samples lie at the path's own times. Any further one lies in the next row.
    pub fn add<'a>(&mut self, length: usize, column: impl Fn(usize) -> &'a [f64]) {
        let length = length.min(self.lengths.len() - 1);
        self.lengths[length] += 1;
        for (index, (samples, ends)) in self.samples.iter_mut().zip(&mut self.ends).enumerate() {
            let values = column(index);
            for (range, &value) in samples.iter_mut().zip(&values[..length]) {
                *range = Interval::new(
                    if value < range.lo { value } else { range.lo },
                    if value > range.hi { value } else { range.hi },
                );
            }
            if let (Some(&value), Some(row)) = (values.get(length), length.checked_sub(1)) {
                ends[row] = ends[row].hull(value.into());
            }
        }
    }
}
