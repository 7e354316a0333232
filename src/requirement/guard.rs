//! Bounds a conjunction over a box, with each comparison narrowing what the others range over.
//!
//! In `v > 0.1 and gap / v < 0.5`, the quotient matters only where its guard holds. And no whole number is both
//! above 1 and below 2.

use super::expr::{Expr, Scope};
use super::formula::{Atom, Depth, Signal};
use crate::base::Interval;

/// Halvings in the search for the least depth that cannot be reached.
const HALVINGS: usize = 14;

/// What is known about the columns besides their ranges.
pub(crate) struct Knowledge<'a> {
    /// The expressions of the columns that follow the first `variables`.
    pub variables: usize,
    pub derived: &'a [Expr],
    pub is_whole: &'a dyn Fn(usize) -> bool,
}

impl Knowledge<'_> {
    /// A depth outside the unsafe set that the `atoms` cannot pass together, if there is one.
    pub fn clears(&self, atoms: &[&Atom], scope: &Scope<impl Fn(usize) -> Interval, Interval>) -> Option<Depth> {
        if self.reaches(atoms, scope, 0.0) {
            return None;
        }
        let sizes = atoms.iter().flat_map(|atom| [atom.limit.abs(), atom.signal.bound(scope).width()]);
        let (mut reached, mut missed) = (-sizes.filter(|size| size.is_finite()).fold(0.0, f64::max), 0.0);
        for _ in 0..HALVINGS {
            let middle = (reached + missed) / 2.0;
            *(if self.reaches(atoms, scope, middle) { &mut reached } else { &mut missed }) = middle;
        }
        Some(Depth { distance: missed, inside: false })
    }

    /// Whether some point of the box may lie at this depth for all of them.
    fn reaches(&self, atoms: &[&Atom], scope: &Scope<impl Fn(usize) -> Interval, Interval>, depth: f64) -> bool {
        let mut narrowed: Vec<(usize, Interval)> = Vec::new();
        let range = |narrowed: &[(usize, Interval)], column: usize| {
            narrowed
                .iter()
                .rfind(|(own, _)| *own == column)
                .map_or_else(|| (scope.variable)(column), |(_, range)| *range)
        };
        for atom in atoms {
            let Signal::Column(column) = atom.signal else { continue };
            let edge = atom.sign * atom.limit + depth;
            let edge = if atom.strict && depth == 0.0 { edge.next_up() } else { edge };
            let edge = if (self.is_whole)(column) { edge.ceil() } else { edge };
            let side = if atom.sign > 0.0 {
                Interval::new(edge, f64::INFINITY)
            } else {
                Interval::new(f64::NEG_INFINITY, -edge)
            };
            narrowed.push((column, range(&narrowed, column).meet(side)));
        }
        let known = |part: &Expr| {
            let index = self.derived.iter().position(|derived| derived == part);
            index.map_or(Interval::ALL, |index| range(&narrowed, self.variables + index))
        };
        let scope = Scope { variable: |column| range(&narrowed, column), stay: scope.stay, time: scope.time };
        narrowed.iter().all(|&(column, own)| {
            let expr = column.checked_sub(self.variables).map(|index| &self.derived[index]);
            !own.meet(expr.map_or(Interval::ALL, |expr| expr.bound_knowing(&scope, &known))).is_empty()
        })
    }
}
