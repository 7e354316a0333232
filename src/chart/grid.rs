//! The cells into which one or two numbers are cut, and the nodes at their corners.

use std::ops::Range;

use crate::base::Interval;
use crate::problem::{Axis, Number};

const CELLS: usize = 256;

/// The indices of a node or a cell. With one number, the second is 0.
pub(super) type Place = [usize; 2];
/// A rectangle of cells.
pub(super) type Block = [Range<usize>; 2];

pub(super) struct Ruler {
    pub axes: Vec<usize>,
    axis: Axis,
    /// At the nodes.
    values: Vec<f64>,
    /// Whether those are all that there are. Each is then a cell of its own.
    pub is_stepped: bool,
}

pub(super) struct Grid {
    pub rulers: [Ruler; 2],
    /// 1 or 2.
    pub numbers: usize,
}

/// Without the noise in the last digits.
fn tidy(value: f64) -> f64 {
    format!("{value:.13e}").parse().unwrap_or(value)
}

/// Whether each of its values is a cell of its own.
pub(crate) fn is_stepped(axis: &Axis) -> bool {
    axis.size() <= CELLS + 1
}

impl Ruler {
    /// Its nodes are at round values, so that the bounds of a part can be printed just as they are.
    fn new(axes: Vec<usize>, axis: Axis) -> Self {
        let (count, unit) =
            (axis.size().min(CELLS + 1), 10_f64.powf((axis.range.width() / CELLS as f64 / 2.0).log10().floor()));
        let value = |node: usize| match axis.at(node as f64 / (count - 1).max(1) as f64) {
            value if axis.grid.is_some() || node == 0 || node == count - 1 => value,
            value => tidy((value / unit).round() * unit).clamp(axis.range.lo, axis.range.hi),
        };
        Self { axes, axis, values: (0..count).map(value).collect(), is_stepped: is_stepped(&axis) }
    }

    pub fn cells(&self) -> usize {
        self.values.len() - usize::from(!self.is_stepped)
    }

    /// Whether its values may name variants, of which each says nothing about the next.
    pub fn is_listed(&self) -> bool {
        self.is_stepped && !self.axis.is_time && self.cells() <= CELLS / 4
    }

    /// The first and the last node of some cells.
    pub fn ends(&self, cells: &Range<usize>) -> [usize; 2] {
        [cells.start, cells.end - usize::from(self.is_stepped)]
    }

    pub fn cell_of(&self, value: f64) -> usize {
        let slack = self.axis.grid.unwrap_or(0.0) / 2.0;
        self.values.partition_point(|&own| own <= value + slack).clamp(1, self.cells()) - 1
    }

    /// The number's axis, narrowed to some cells.
    pub fn within(&self, cells: &Range<usize>) -> Axis {
        let [lo, hi] = self.ends(cells).map(|node| self.values[node]);
        Axis { range: Interval::new(lo, hi), ..self.axis }
    }

    pub fn share(&self, value: f64) -> f64 {
        self.axis.share(value).clamp(0.0, 1.0)
    }
}

impl Grid {
    pub fn new(numbers: &[Number]) -> Self {
        let none = Axis { range: 0.0.into(), grid: None, is_time: false, normal: None };
        let ruler = |own: Option<&Number>| {
            own.map_or_else(|| Ruler::new(Vec::new(), none), |own| Ruler::new(own.axes.clone(), own.axis))
        };
        Self { rulers: [0, 1].map(|index| ruler(numbers.get(index))), numbers: numbers.len() }
    }

    pub fn size(&self) -> Place {
        self.rulers.each_ref().map(Ruler::cells)
    }

    pub fn whole(&self) -> Block {
        self.size().map(|cells| 0..cells)
    }

    pub fn has_axis(&self, axis: usize) -> bool {
        self.rulers.iter().any(|ruler| ruler.axes.contains(&axis))
    }

    /// Some may be the same.
    pub fn corners(&self, block: &Block) -> [Place; 4] {
        let [[left, right], [low, high]] = [0, 1].map(|side| self.rulers[side].ends(&block[side]));
        [[left, low], [right, low], [left, high], [right, high]]
    }

    /// Those on its border too.
    pub fn nodes(&self, block: &Block) -> impl Iterator<Item = Place> + use<> {
        let [[left, low], .., [right, high]] = self.corners(block);
        places(&[left..right + 1, low..high + 1])
    }

    /// A point, moved to a node.
    pub fn at(&self, node: Place, point: &[f64]) -> Vec<f64> {
        let mut point = point.to_vec();
        for (ruler, index) in self.rulers.iter().zip(node) {
            ruler.axes.iter().for_each(|&axis| point[axis] = ruler.values[index]);
        }
        point
    }

    /// The cells that hold a point: one, unless it has several values of a number.
    pub fn cells_of(&self, point: &[f64]) -> Block {
        self.rulers.each_ref().map(|ruler| {
            let Interval { lo, hi } = Interval::around(ruler.axes.iter().map(|&axis| point[axis]));
            // Values that end on a node do not reach into the next cell.
            ruler.cell_of(lo)..ruler.cell_of(if lo < hi && ruler.axis.grid.is_none() { hi.next_down() } else { hi }) + 1
        })
    }

    /// By number.
    pub fn ranges(&self, block: &Block) -> Vec<Interval> {
        let range = |(ruler, cells): (&Ruler, _)| {
            let Axis { range, grid, .. } = ruler.within(cells);
            if grid.is_some() { Interval::new(tidy(range.lo), tidy(range.hi)) } else { range }
        };
        self.rulers.iter().zip(block).take(self.numbers).map(range).collect()
    }
}

pub(super) fn places([across, up]: &Block) -> impl Iterator<Item = Place> + use<> {
    let up = up.clone();
    across.clone().flat_map(move |first| up.clone().map(move |second| [first, second]))
}

pub(super) fn area(block: &Block) -> usize {
    block[0].len() * block[1].len()
}

pub(super) fn overlap(a: &Block, b: &Block) -> bool {
    a.iter().zip(b).all(|(a, b)| a.start < b.end && b.start < a.end)
}
