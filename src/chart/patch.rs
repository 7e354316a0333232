//! A set of cells, and the rectangles that make it up.

use super::grid::{Block, Grid, Place, area, places};

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Patch {
    size: Place,
    cells: Vec<bool>,
}

impl Patch {
    pub fn of<'b>(size: Place, blocks: impl IntoIterator<Item = &'b Block>) -> Self {
        let mut patch = Self { size, cells: vec![false; size[0] * size[1]] };
        blocks.into_iter().for_each(|block| patch.set(block, true));
        patch
    }

    pub fn set(&mut self, block: &Block, is_in: bool) {
        places(block).for_each(|[first, second]| self.cells[first * self.size[1] + second] = is_in);
    }

    fn has(&self, [first, second]: Place) -> bool {
        self.cells[first * self.size[1] + second]
    }

    pub fn covers(&self, block: &Block) -> bool {
        places(block).all(|cell| self.has(cell))
    }

    pub fn is_empty(&self) -> bool {
        !self.cells.contains(&true)
    }

    pub fn is_within(&self, other: &Self) -> bool {
        self.cells.iter().zip(&other.cells).all(|(own, other)| own <= other)
    }

    /// The share of all cells that it has.
    pub fn share(&self) -> f64 {
        self.cells.iter().filter(|&&own| own).count() as f64 / self.cells.len() as f64
    }

    /// The cells that it lacks.
    pub fn rest(&self) -> Self {
        Self { size: self.size, cells: self.cells.iter().map(|own| !own).collect() }
    }

    /// Without the cells that are within so many of one that it lacks.
    pub fn eroded(&self, by: Place) -> Self {
        let around = |cell: Place| {
            [0, 1].map(|side| cell[side].saturating_sub(by[side])..(cell[side] + by[side] + 1).min(self.size[side]))
        };
        Self {
            size: self.size,
            cells: places(&self.size.map(|cells| 0..cells)).map(|cell| self.covers(&around(cell))).collect(),
        }
    }

    /// Rectangles that share no cell, and of which no two make a larger one.
    pub fn blocks(&self) -> Vec<Block> {
        let mut blocks = [0, 1].map(|side| self.strips(side)).into_iter().min_by_key(Vec::len).unwrap_or_default();
        blocks.sort_by_key(|block| (block[0].start, block[1].start));
        blocks
    }

    /// The runs of cells along one side, each joined with those beside it that are the same.
    fn strips(&self, along: usize) -> Vec<Block> {
        let (mut blocks, across) = (Vec::<Block>::new(), 1 - along);
        for line in 0..self.size[across] {
            let has = |at: &usize| self.has(if along == 0 { [*at, line] } else { [line, *at] });
            let mut next = 0;
            while let Some(start) = (next..self.size[along]).find(has) {
                next = (start..self.size[along]).find(|at| !has(at)).unwrap_or(self.size[along]);
                match blocks.iter_mut().rfind(|own| own[along] == (start..next) && own[across].end == line) {
                    Some(block) => block[across].end += 1,
                    None if along == 0 => blocks.push([start..next, line..line + 1]),
                    None => blocks.push([line..line + 1, start..next]),
                }
            }
        }
        blocks
    }

    /// The rectangle with the most cells that lies in it.
    pub fn largest(&self) -> Option<Block> {
        let (mut lengths, mut largest) = (vec![0; self.size[1]], None::<Block>);
        for first in 0..self.size[0] {
            (0..self.size[1]).for_each(|at| lengths[at] = if self.has([first, at]) { lengths[at] + 1 } else { 0 });
            for (at, &length) in lengths.iter().enumerate().filter(|(_, length)| **length > 0) {
                let start = lengths[..at].iter().rposition(|&own| own < length).map_or(0, |own| own + 1);
                let end = lengths[at..].iter().position(|&own| own < length).map_or(lengths.len(), |own| at + own);
                let block = [first + 1 - length..first + 1, start..end];
                largest = largest.filter(|known| area(known) >= area(&block)).or(Some(block));
            }
        }
        largest
    }

    /// Squeezes the whole box into it, so that faces of the box come to lie on its border. It must not be empty.
    pub fn confinement<'p>(&self, grid: &'p Grid) -> impl Fn(&[f64]) -> Vec<f64> + Sync + use<'p> {
        let column =
            |first: usize| (first, (0..self.size[1]).filter(|&second| self.has([first, second])).collect::<Vec<_>>());
        let columns: Vec<_> = (0..self.size[0]).map(column).filter(|(_, cells)| !cells.is_empty()).collect();
        let blocks = self.blocks();
        move |point| {
            // Which of so many cells, and how far into it.
            let pick = |side: usize, among: usize| {
                let ruler = &grid.rulers[side];
                let way = ruler.axes.first().map_or(0.0, |&axis| ruler.share(point[axis])) * among as f64;
                let index = (way as usize).min(among - 1);
                (index, way - index as f64)
            };
            let (column, into_first) = pick(0, columns.len());
            let (row, into_second) = pick(1, columns[column].1.len());
            let cell = [columns[column].0, columns[column].1[row]];
            let block = blocks.iter().find(|block| block[0].contains(&cell[0]) && block[1].contains(&cell[1]));
            let mut real = point.to_vec();
            for (side, (ruler, into)) in grid.rulers.iter().zip([into_first, into_second]).enumerate() {
                let own = cell[side]..cell[side] + 1;
                for (rank, &axis) in ruler.axes.iter().enumerate() {
                    real[axis] = match block.filter(|_| rank > 0) {
                        Some(block) => ruler.within(&block[side]).at(ruler.share(point[axis])),
                        None => ruler.within(&own).at(into),
                    };
                }
            }
            real
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn blocks_tile_a_patch_and_the_largest_is_the_largest(cells in prop::collection::vec(prop::bool::weighted(0.7), 30)) {
            let patch = Patch { size: [6, 5], cells };
            let blocks = patch.blocks();
            prop_assert_eq!(&Patch::of(patch.size, &blocks), &patch);
            prop_assert_eq!(blocks.iter().map(area).sum::<usize>(), patch.cells.iter().filter(|&&own| own).count());
            let all = places(&[0..6, 0..5]).flat_map(|[a, b]| places(&[a + 1..7, b + 1..6]).map(move |[c, d]| [a..c, b..d]));
            let most = all.filter(|block| patch.covers(block)).map(|block| area(&block)).max();
            prop_assert_eq!(patch.largest().filter(|own| patch.covers(own)).map(|own| area(&own)), most);
        }
    }
}
