//! Whether all parts of a conjunction can hold at once in a row of a tube: a linear program.
//!
//! Its unknowns are `z`, the time within the row scaled to [-1, 1], and the depth. The answer is
//! rebuilt from the dual weights, so it is a true bound whatever the solver's tolerance.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettingsBuilder, DefaultSolver, IPSolver, NonnegativeConeT};

use super::Tube;
use crate::requirement::{Atom, Expr, Signal};

/// `constant + slopes·(z, τ)`.
struct Form {
    constant: f64,
    slopes: Vec<f64>,
}

impl Form {
    fn scaled(mut self, factor: f64, shift: f64) -> Self {
        self.slopes.iter_mut().for_each(|slope| *slope *= factor);
        Self { constant: (self.constant - shift) * factor, slopes: self.slopes }
    }

    fn reach(&self) -> f64 {
        self.slopes.iter().map(|slope| slope.abs()).sum()
    }
}

pub(super) struct Joint {
    /// An upper bound on how deep the atoms reach together.
    pub bound: f64,
    /// Where they do, and the nearer end of the row.
    pub z: Vec<f64>,
    pub sample: usize,
}

/// `None` if a linear program can say no more than each atom's own range does.
pub(super) fn deepest(tube: &Tube, row: usize, atoms: &[&Atom], horizon: f64) -> Option<Joint> {
    let (start, end) = (tube.times[row], tube.times[row + 1]);
    let clock = |entry: f64, mut slopes: Vec<f64>| {
        slopes.push((end - start) / 2.0);
        Form { constant: entry + (start + end) / 2.0, slopes }
    };
    let time = || clock(tube.region.entry().middle(), tube.region.entry_slopes());
    let (mut parts, mut guards) = (Vec::new(), Vec::new());
    for atom in atoms {
        match &atom.signal {
            Signal::Column(column) => parts.extend(upper_form(tube, row, *column, atom)),
            Signal::Clock(clock) if !atom.is_undecided(clock.bound(&tube.scope(row))) => {}
            Signal::Clock(Expr::Time) => guards.push(time().scaled(atom.sign, atom.limit)),
            Signal::Clock(Expr::Stay) => {
                guards.push(clock(0.0, vec![0.0; tube.region.dimension()]).scaled(atom.sign, atom.limit))
            }
            // Leaving a part out only makes the bound weaker.
            Signal::Clock(_) => {}
        }
    }
    if tube.passes_horizon(row) {
        guards.push(time().scaled(-1.0, horizon * (1.0 + 1e-12)));
    }
    if parts.is_empty() || parts.len() + guards.len() < 2 {
        return None;
    }
    let (bound, mut z) = solve(&parts, &guards)?;
    let is_late = z.pop()? > 0.0;
    Some(Joint { bound, z, sample: row + usize::from(is_late) })
}

/// The `z` at which the fitted planes of all `atoms` reach deepest together at one sample time. Without a
/// row's allowances, this aims a run far better than [`deepest`] does.
pub(super) fn aim(tube: &Tube, sample: usize, atoms: &[&Atom], horizon: f64) -> Option<Vec<f64>> {
    let form = |atom: &&Atom| {
        let Signal::Column(column) = atom.signal else { return None };
        let plane = tube.spreads[column].linear.as_ref()?.at(sample);
        plane.offset.is_finite().then(|| {
            Form { constant: plane.offset.middle(), slopes: plane.slopes.into() }.scaled(atom.sign, atom.limit)
        })
    };
    let parts: Vec<_> = atoms.iter().filter_map(form).collect();
    let time = Form { constant: tube.region.entry().middle() + tube.times[sample], slopes: tube.region.entry_slopes() };
    let is_timeless = !atoms.iter().any(|atom| matches!(&atom.signal, Signal::Clock(clock) if clock.reads_time()));
    (parts.len() > 1 && is_timeless)
        .then(|| solve(&parts, &[time.scaled(-1.0, horizon * (1.0 + 1e-9))]))
        .flatten()
        .map(|(_, z)| z)
}

/// A form that is nowhere in the row below the atom's depth.
fn upper_form(tube: &Tube, row: usize, column: usize, atom: &Atom) -> Option<Form> {
    let spread = &tube.spreads[column];
    let linear = spread.linear.as_ref()?;
    let (first, second) = (linear.at(row), linear.at(row + 1));
    let (from, to) = (atom.deepest(first.offset).distance, atom.deepest(second.offset).distance);
    let pairs = || first.slopes.iter().zip(second.slopes);
    let turn: f64 = pairs().map(|(a, b)| (a - b).abs() / 2.0).sum();
    let slopes = pairs().map(|(a, b)| atom.sign * (a + b) / 2.0).chain([(to - from) / 2.0]).collect();
    let form = Form { constant: (from + to) / 2.0 + turn + spread.sag[row], slopes };
    (form.constant + form.reach()).is_finite().then_some(form)
}

/// Maximises the least of `parts` over the cube where every guard is at least 0.
fn solve(parts: &[Form], guards: &[Form]) -> Option<(f64, Vec<f64>)> {
    let unknowns = parts[0].slopes.len() + 1;
    let mut rows: Vec<Vec<f64>> = Vec::new();
    let mut limits = Vec::new();
    for (index, form) in parts.iter().chain(guards).enumerate() {
        rows.push(form.slopes.iter().map(|slope| -slope).chain([f64::from(index < parts.len())]).collect());
        limits.push(form.constant);
    }
    for (unknown, sign) in (0..unknowns - 1).flat_map(|unknown| [(unknown, 1.0), (unknown, -1.0)]) {
        rows.push((0..unknowns).map(|other| if other == unknown { sign } else { 0.0 }).collect());
        limits.push(1.0);
    }
    let mut cost = vec![0.0; unknowns];
    cost[unknowns - 1] = -1.0;
    let settings = DefaultSettingsBuilder::default().verbose(false).build().ok()?;
    let (quadratic, cones) = (CscMatrix::zeros((unknowns, unknowns)), [NonnegativeConeT(rows.len())]);
    let mut solver = DefaultSolver::new(&quadratic, &cost, &CscMatrix::from(&rows), &limits, &cones, settings).ok()?;
    solver.solve();

    // Where the guards hold, the least part is at most any weighted mean of the parts plus any
    // multiples of the guards, and that sum is a form whose top is known.
    let weights: Vec<_> = solver.solution.z.iter().map(|weight| weight.max(0.0)).collect();
    let total: f64 = weights.iter().take(parts.len()).sum();
    let mut sum = Form { constant: 0.0, slopes: vec![0.0; unknowns - 1] };
    for (form, weight) in parts.iter().chain(guards).zip(&weights) {
        sum.constant += form.constant * weight / total;
        sum.slopes.iter_mut().zip(&form.slopes).for_each(|(sum, slope)| *sum += slope * weight / total);
    }
    let rounding = 1e-12 * parts.iter().map(|form| form.constant.abs() + form.reach()).fold(0.0, f64::max);
    let bound = sum.constant + sum.reach() + rounding;
    let snap = |z: &f64| {
        if z.abs() > 1.0 - 1e-5 {
            z.signum()
        } else if z.is_nan() {
            0.0
        } else {
            *z
        }
    };
    bound.is_finite().then(|| (bound, solver.solution.x[..unknowns - 1].iter().map(snap).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_that_each_reach_far_need_not_do_so_together() {
        let form = |constant, slope| Form { constant, slopes: vec![slope, 0.0] };
        // min(z - 0.5, -z) is highest at z = 0.25, and with z >= 0.5 at that end.
        let (bound, z) = solve(&[form(-0.5, 1.0), form(0.0, -1.0)], &[]).unwrap();
        assert!((-0.25..-0.249_999).contains(&bound) && (z[0] - 0.25).abs() < 1e-6, "{bound} at {z:?}");
        let (bound, _) = solve(&[form(-0.5, 1.0), form(0.0, -1.0)], &[form(-0.5, 1.0)]).unwrap();
        assert!((-0.5..-0.499_999).contains(&bound), "{bound}");
    }
}
