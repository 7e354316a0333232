//! Limits that are also thresholds of guards, as `y >= 0` is beside the guard `y <= 0`.
//!
//! Every run comes to such a limit as it switches. That margin of 0 would hide all others from the search, and since a
//! guard fires just past its threshold, rounding would decide the verdict. So the comparison stays out of the margin
//! on its way to the switch and away from it, and counts again as soon as it turns round.

use super::Problem;
use crate::requirement::{Atom, Binary, Expr, Formula, Signal};

/// One comparison of a requirement's unsafe set, and an edge whose guard has the same threshold.
#[derive(Clone, Debug)]
pub(crate) struct Pin {
    pub atom: Atom,
    pub edge: usize,
    /// Whether the guard fires on the unsafe side, and so turns runs back at the limit. Otherwise it lets them in there.
    pub is_barrier: bool,
}

/// 1 if two comparisons have one threshold and face the same way, and -1 if they face each other.
fn facing((own, a): (&Expr, &Atom), (other, b): (&Expr, &Atom)) -> Option<f64> {
    match (own, other) {
        _ if own == other && a.limit == b.limit => Some(a.sign * b.sign),
        (Expr::Binary(Binary::Subtract, p, q), Expr::Binary(Binary::Subtract, r, s))
            if (p, q, a.limit) == (s, r, -b.limit) =>
        {
            Some(-a.sign * b.sign)
        }
        _ => None,
    }
}

impl Problem {
    /// The labels of the edges that a requirement has a pin for.
    pub(crate) fn pinned_edges(&self, requirement: usize) -> Vec<String> {
        let is_pinned = |edge: &usize| self.pins[requirement].iter().any(|pin| pin.edge == *edge);
        (0..self.outline.rules.len()).filter(is_pinned).map(|edge| self.outline.graph.label(edge)).collect()
    }

    /// By requirement.
    pub(super) fn find_pins(&self) -> Vec<Vec<Pin>> {
        let mut pins = vec![Vec::new(); self.requirements.len()];
        for (edge, guard) in
            self.outline.rules.iter().enumerate().filter_map(|(edge, own)| Some((edge, own.guard.as_ref()?)))
        {
            let guard = Formula::new(guard, true, &mut Signal::Clock);
            for (requirement, pins) in self.requirements.iter().zip(&mut pins) {
                for (atom, gate) in requirement
                    .unsafe_set
                    .atoms()
                    .into_iter()
                    .flat_map(|atom| guard.atoms().into_iter().map(move |gate| (atom, gate)))
                {
                    let (Signal::Column(column), Signal::Clock(watched)) = (&atom.signal, &gate.signal) else {
                        continue;
                    };
                    let derived = column.checked_sub(self.outline.variables.len()).map(|own| self.derived[own].clone());
                    let Some(facing) = facing((&derived.unwrap_or(Expr::Variable(*column)), atom), (watched, gate))
                    else {
                        continue;
                    };
                    // Where touching the limit breaks the requirement, the switch does break it.
                    if atom.strict || (facing < 0.0 && gate.strict) {
                        pins.push(Pin { atom: atom.clone(), edge, is_barrier: facing > 0.0 });
                    }
                }
            }
        }
        pins
    }
}
