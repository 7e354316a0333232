//! Boxes of uncertain numbers, and their scaling to the cube [-1, 1]^d.

use crate::base::Interval;
use crate::base::normal::Normal;
use crate::base::random::Random;

/// One number of an execution. It is uncertain if its range has a width.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    pub range: Interval,
    /// The spacing of its values, if it cannot take all.
    pub grid: Option<f64>,
    /// Whether it adds to the time at which the last vertex is entered.
    pub is_time: bool,
    /// How it is drawn, if not uniformly.
    pub normal: Option<Normal>,
}

impl Axis {
    /// The value at `share` of the way along the range.
    pub fn at(&self, share: f64) -> f64 {
        let Interval { lo, hi } = self.range;
        match self.grid {
            _ if share <= 0.0 => lo,
            _ if share >= 1.0 => hi,
            Some(grid) => (lo + (share * (hi - lo) / grid).round() * grid).min(hi),
            None if share == 0.5 => self.range.middle(),
            None => (lo + share * (hi - lo)).min(hi),
        }
    }

    pub fn share(&self, value: f64) -> f64 {
        (value - self.range.lo) / self.range.width()
    }

    /// The value for a uniform `share`. On a grid, the ends are as likely as any other value.
    fn uniform(&self, share: f64) -> f64 {
        let Interval { lo, hi } = self.range;
        match self.grid {
            Some(grid) => (lo + (share * (((hi - lo) / grid).round() + 1.0)).floor() * grid).min(hi),
            None => self.at(share),
        }
    }

    /// The same by its own distribution.
    pub fn drawn(&self, share: f64) -> f64 {
        let Some(normal) = self.normal else { return self.uniform(share) };
        let value = normal.quantile(self.range.widened(self.grid.unwrap_or(0.0) / 2.0), share);
        self.at(self.share(value))
    }

    /// How likely its range is, but for a factor that all ranges of one number share.
    pub fn weight(&self) -> f64 {
        self.weight_on(self.range.widened(self.grid.unwrap_or(0.0) / 2.0))
    }

    fn weight_on(&self, range: Interval) -> f64 {
        self.normal.map_or(range.width(), |normal| normal.weight(range))
    }

    /// The share of its draws that lie below a value.
    pub fn share_below(&self, value: f64) -> f64 {
        let start = self.range.lo - self.grid.unwrap_or(0.0) / 2.0;
        (self.weight_on(Interval::new(start, value.max(start))) / self.weight()).min(1.0)
    }

    pub fn share_within(&self, range: Interval) -> f64 {
        Self { range, ..*self }.weight() / self.weight()
    }

    /// How many values it has.
    pub fn size(&self) -> usize {
        match self.grid {
            _ if self.range.width() == 0.0 => 1,
            Some(grid) => (self.range.width() / grid + 1.5) as usize,
            None => usize::MAX,
        }
    }

    fn contains(&self, value: f64) -> bool {
        self.range.widened(self.grid.unwrap_or(0.0) / 4.0).contains(value)
    }
}

/// A box with an axis for each number. A point has a value for every axis; its `z` has one for each
/// axis with a width.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Region {
    pub axes: Vec<Axis>,
}

impl Region {
    /// The axes with a width, and their indices.
    pub fn uncertain(&self) -> impl Iterator<Item = (usize, &Axis)> {
        self.axes.iter().enumerate().filter(|(_, axis)| axis.range.width() > 0.0)
    }

    pub fn dimension(&self) -> usize {
        self.uncertain().count()
    }

    pub fn point(&self, z: &[f64]) -> Vec<f64> {
        let mut point: Vec<_> = self.axes.iter().map(|axis| axis.range.lo).collect();
        for ((index, axis), z) in self.uncertain().zip(z) {
            point[index] = axis.at((z + 1.0) / 2.0);
        }
        point
    }

    pub fn centre(&self) -> Vec<f64> {
        self.axes.iter().map(|axis| axis.at(0.5)).collect()
    }

    pub fn scaled(&self, point: &[f64]) -> Vec<f64> {
        self.uncertain().map(|(index, axis)| 2.0 * axis.share(point[index]) - 1.0).collect()
    }

    /// A random point, by the distributions of the axes.
    pub fn draw(&self, random: &mut Random) -> Vec<f64> {
        let draw = |axis: &Axis| if axis.range.width() > 0.0 { axis.drawn(random.unit()) } else { axis.range.lo };
        self.axes.iter().map(draw).collect()
    }

    /// Uniform points that leave no large gaps: a scrambled Sobol sequence.
    pub fn evenly(&self, random: &mut Random) -> impl Iterator<Item = Vec<f64>> + use<'_> {
        const LENGTH: u32 = 1 << 16;
        let scramble = random.index(1 << 32) as u32;
        (0..).map(move |index: u32| {
            let mut point: Vec<_> = self.axes.iter().map(|axis| axis.range.lo).collect();
            for ((place, axis), rank) in self.uncertain().zip(0..) {
                let seed = scramble.wrapping_add(index / LENGTH + rank / sobol_burley::NUM_DIMENSIONS * LENGTH);
                let share = sobol_burley::sample(index % LENGTH, rank % sobol_burley::NUM_DIMENSIONS, seed);
                point[place] = axis.uniform(share.into());
            }
            point
        })
    }

    /// How many different points it has.
    pub fn size(&self) -> usize {
        self.axes.iter().map(Axis::size).fold(1, usize::saturating_mul)
    }

    /// One of those, each for another `number` below the size.
    pub fn nth(&self, mut number: usize) -> Vec<f64> {
        let value = |axis: &Axis| {
            let own = number % axis.size();
            number /= axis.size();
            axis.at(own as f64 / (axis.size() - 1).max(1) as f64)
        };
        self.axes.iter().map(value).collect()
    }

    /// Whether the box holds a point of its own path, or of a longer one.
    pub fn contains(&self, point: &[f64]) -> bool {
        self.axes.iter().zip(point).all(|(axis, &value)| axis.contains(value))
    }

    /// The two halves. On a grid they share no value.
    pub fn split(&self, index: usize) -> [Self; 2] {
        let Axis { range: Interval { lo, hi }, grid, .. } = self.axes[index];
        let (below, above) = match grid {
            Some(grid) => {
                let steps = ((hi - lo) / grid).round();
                let lower = ((steps - 1.0) / 2.0).floor();
                (lo + lower * grid, if lower + 1.0 < steps { lo + (lower + 1.0) * grid } else { hi })
            }
            None => (self.axes[index].at(0.5), self.axes[index].at(0.5)),
        };
        [Interval::new(lo, below), Interval::new(above, hi)].map(|range| {
            let mut half = self.clone();
            half.axes[index].range = range;
            half
        })
    }

    /// When the last vertex is entered.
    pub fn entry(&self) -> Interval {
        let times = self.axes.iter().filter(|axis| axis.is_time);
        times.fold(Interval::point(0.0), |sum, axis| sum.plus(axis.range))
    }

    /// The entry time is exactly the middle of [`Self::entry`] plus these slopes times `z`.
    pub fn entry_slopes(&self) -> Vec<f64> {
        self.uncertain().map(|(_, axis)| if axis.is_time { axis.range.width() / 2.0 } else { 0.0 }).collect()
    }
}
