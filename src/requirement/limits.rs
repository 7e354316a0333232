//! What a requirement asks of each column that it compares.

use super::{Atom, Depth, Requirement, Signal};
use crate::base::Interval;

impl Requirement {
    fn atoms(&self) -> Vec<&Atom> {
        self.compared.iter().chain([&self.unsafe_set]).flat_map(|formula| formula.atoms()).collect()
    }

    /// The columns that it compares, each once.
    pub fn columns(&self) -> Vec<usize> {
        let mut columns = Vec::new();
        for atom in self.atoms() {
            match atom.signal {
                Signal::Column(column) if !columns.contains(&column) => columns.push(column),
                _ => {}
            }
        }
        columns
    }

    /// The values with which it compares a column.
    pub fn limits(&self, column: usize) -> Vec<f64> {
        let atoms = self.atoms().into_iter().filter(|atom| atom.signal == Signal::Column(column));
        let mut limits: Vec<_> = atoms.map(|atom| atom.limit).collect();
        limits.sort_by(f64::total_cmp);
        limits.dedup();
        limits
    }

    /// Whether its limits on a column apply at all times, whatever else is the case.
    pub fn always_limits(&self, column: usize) -> bool {
        let alone = |atom: &Atom| if atom.signal == Signal::Column(column) { Depth::ALWAYS } else { Depth::NEVER };
        self.statement.modes.is_none() && self.unsafe_set.depth(&alone).inside
    }

    /// The values of a column that break it, once its other parts allow that.
    pub fn forbidden(&self, column: usize) -> Vec<Interval> {
        let breaks = |own: &dyn Fn(&Atom) -> Depth, others: Depth| {
            let depth = |atom: &Atom| match atom.signal {
                Signal::Column(other) if other == column => own(atom),
                Signal::Column(_) => others,
                Signal::Clock(_) => Depth::ALWAYS,
            };
            self.unsafe_set.depth(&depth).inside
        };
        let others = if breaks(&|_| Depth::ALWAYS, Depth::NEVER) { Depth::NEVER } else { Depth::ALWAYS };
        if breaks(&|_| Depth::NEVER, others) {
            return Vec::new();
        }
        let ends = [vec![-f64::MAX], self.limits(column), vec![f64::MAX]].concat();
        let parts = ends.windows(2).map(|ends| Interval::new(ends[0], ends[1]));
        parts.filter(|part| breaks(&|atom| atom.depth(part.middle(), Depth::NEVER), others)).collect()
    }
}
