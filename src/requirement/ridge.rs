//! How deep a formula gets between two samples, worked out from each of its comparisons.
//!
//! One part of an `and` may begin to hold just before another ends, so that no sample has both. The depth has a kink
//! there which its own samples say little about. But the parts are smooth, and show just where they meet.

use super::formula::{Atom, Depth, Formula, Signal};
use super::series::{Columns, Worst};
use crate::base::HUGE;

const MOST_ATOMS: usize = 16;

/// The depth of each comparison at each sample of a visit.
pub(crate) struct Parts<'f, S> {
    formula: &'f Formula,
    atoms: Vec<&'f Atom>,
    depths: Vec<Vec<f64>>,
    /// The time of a sample.
    stay: S,
}

impl<'f, S: Fn(usize) -> f64> Parts<'f, S> {
    /// Over the first `length` samples. `None` if they are too few, or the comparisons too many.
    pub fn of<'a>(
        formula: &'f Formula,
        (length, stay): (usize, S),
        columns: &Columns<'a, impl Fn(usize) -> &'a [f64]>,
    ) -> Option<Self> {
        let atoms = Some(formula.atoms()).filter(|own| own.len() <= MOST_ATOMS && length >= 3)?;
        let depths = atoms.iter().map(|&atom| Formula::Atom(atom.clone()).distances(length, columns)).collect();
        Some(Self { formula, atoms, depths, stay })
    }

    /// A comparison's slopes before, in and after the step from a sample.
    fn slopes(&self, depths: &[f64], first: usize) -> [f64; 3] {
        let slope = |from: usize| (depths[from + 1] - depths[from]) / ((self.stay)(from + 1) - (self.stay)(from));
        [first.saturating_sub(1), first, (first + 1).min(depths.len() - 2)].map(slope)
    }

    /// Raises the estimate of the `worst` to the highest place where smooth comparisons meet.
    pub fn with_ridges(&self, mut worst: Worst) -> Worst {
        let mut ceilings = self.depths.iter().map(|own| own.windows(2).map(|pair| pair[0].max(pair[1])).collect());
        let steps = self.depths[0].len() - 1;
        for (first, ceiling) in self.formula.combined(&mut ceilings).into_iter().enumerate() {
            if ceiling <= worst.depth.distance + worst.between {
                continue;
            }
            let line = |depths: &Vec<f64>| {
                let ([before, own, after], [a, b]) = (self.slopes(depths, first), [depths[first], depths[first + 1]]);
                let is_alike = |other: f64| (other - own).abs() < 0.5 * own.abs();
                let is_smooth = (first > 0 && is_alike(before)) || (first + 1 < steps && is_alike(after));
                if is_smooth { [a, b] } else { [a.min(b); 2] }
            };
            let (top, share) = self.formula.top(&self.atoms, &self.depths.iter().map(line).collect::<Vec<_>>());
            if top > worst.depth.distance + worst.between && top < HUGE {
                worst.between = top - worst.depth.distance;
                worst.ridge = Some((self.stay)(first) + share * ((self.stay)(first + 1) - (self.stay)(first)));
            }
        }
        Worst { at_most: worst.at_most.max(worst.between), ..worst }
    }

    /// Lowers the most that it may gain beside the `worst` sample to what the bends of its comparisons allow.
    pub fn sharpened(&self, worst: Worst) -> Worst {
        let mut highest = worst.depth.distance + worst.between;
        for first in (worst.sample.saturating_sub(1)..=worst.sample).filter(|first| first + 1 < self.depths[0].len()) {
            // A kink in a step lies no further above the chord than the slope falls around it, times the step.
            let bulged = |depths: &Vec<f64>| {
                let ([before, own, after], [a, b]) = (self.slopes(depths, first), [depths[first], depths[first + 1]]);
                let bulge = (before - own).max(own - after).max(0.0) * ((self.stay)(first + 1) - (self.stay)(first));
                if a.abs().max(b.abs()).max(bulge) < HUGE {
                    [a + bulge, b + bulge]
                } else {
                    [if a == b { a } else { HUGE }; 2]
                }
            };
            highest = highest.max(self.formula.top(&self.atoms, &self.depths.iter().map(bulged).collect::<Vec<_>>()).0);
        }
        Worst { at_most: worst.at_most.min(highest - worst.depth.distance), ..worst }
    }
}

impl Formula {
    /// Whether two comparisons of signals must hold together somewhere in it.
    pub fn has_ridges(&self) -> bool {
        let reads_signals = |part: &&Self| part.atoms().iter().any(|atom| matches!(atom.signal, Signal::Column(_)));
        match self {
            Self::Atom(_) => false,
            Self::All(parts) if parts.iter().filter(reads_signals).count() > 1 => true,
            Self::All(parts) | Self::Any(parts) => parts.iter().any(Self::has_ridges),
        }
    }

    /// Its depths, from those of each comparison in turn.
    fn combined(&self, depths: &mut dyn Iterator<Item = Vec<f64>>) -> Vec<f64> {
        let (parts, pick): (_, fn(f64, f64) -> f64) = match self {
            Self::Atom(_) => return depths.next().unwrap_or_default(),
            Self::All(parts) => (parts, f64::min),
            Self::Any(parts) => (parts, f64::max),
        };
        let both = |a: Vec<f64>, b: Vec<f64>| a.into_iter().zip(b).map(|(a, b)| pick(a, b)).collect();
        parts.iter().map(|part| part.combined(depths)).reduce(both).unwrap_or_default()
    }

    /// The greatest depth if each of its `atoms` runs along a line, and the share of the way to it. That is at an end, or where two lines cross.
    fn top(&self, atoms: &[&Atom], lines: &[[f64; 2]]) -> (f64, f64) {
        let crossings = lines.iter().flat_map(|[a, b]| lines.iter().map(move |[c, d]| (a - c) / (a - c - b + d)));
        let depth_at = |share: f64| {
            let along = |atom: &Atom| {
                let [a, b] = lines[atoms.iter().position(|own| std::ptr::eq(*own, atom)).unwrap_or(0)];
                Depth { distance: if a == b { a } else { a + share * (b - a) }, inside: false }
            };
            (self.depth(&along).distance, share)
        };
        let shares = crossings.filter(|share| (0.0..1.0).contains(share)).chain([0.0, 1.0]);
        shares.map(depth_at).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }
}
