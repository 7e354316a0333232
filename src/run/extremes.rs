//! The lowest and highest values that the runs of a path have had in its last vertex.

use crate::base::Interval;

const GROUPS: usize = 4;

/// The order in which runs are added makes no difference.
#[derive(Clone)]
pub(crate) struct Extremes {
    /// By group and column: the range at each sample time. Where the groups' ends differ, the runs thin out slowly.
    pub groups: [Vec<Vec<Interval>>; GROUPS],
    /// By column: in each row the range of the visits that ended there.
    pub ends: Vec<Vec<Interval>>,
    /// How many runs had just so many samples at the path's own times.
    pub lengths: Vec<usize>,
    /// When the visits began, and how long they lasted.
    pub entries: Interval,
    pub dwells: Interval,
}

impl Extremes {
    pub(super) fn new(columns: usize, samples: usize) -> Self {
        let nothing = vec![vec![Interval::EMPTY; samples]; columns];
        let (groups, lengths) = (std::array::from_fn(|_| nothing.clone()), vec![0; samples + 1]);
        Self { groups, ends: nothing, lengths, entries: Interval::EMPTY, dwells: Interval::EMPTY }
    }

    /// A column's range at each sample time.
    pub fn samples(&self, column: usize) -> Vec<Interval> {
        let all = |sample: usize| self.groups.iter().fold(Interval::EMPTY, |hull, own| hull.hull(own[column][sample]));
        (0..self.lengths.len() - 1).map(all).collect()
    }

    /// By how much the ends of the groups differ at a sample time, below and above.
    pub fn gaps(&self, column: usize, sample: usize) -> [f64; 2] {
        let ranges = || self.groups.iter().map(|own| own[column][sample]).filter(|range| range.is_finite());
        [Interval::around(ranges().map(|own| own.lo)), Interval::around(ranges().map(|own| own.hi))]
            .map(|own| own.width().max(0.0))
    }

    /// Adds a visit of the run of a `point`, whose first `length` samples lie at the path's own times. Any further one lies in the next row.
    pub fn add<'a>(&mut self, point: &[f64], length: usize, column: impl Fn(usize) -> &'a [f64]) {
        let length = length.min(self.lengths.len() - 1);
        self.lengths[length] += 1;
        let hash = point
            .iter()
            .fold(0, |hash: u64, own| (hash.rotate_left(23) ^ own.to_bits()).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        for (index, (samples, ends)) in
            self.groups[(hash >> 60) as usize % GROUPS].iter_mut().zip(&mut self.ends).enumerate()
        {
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
