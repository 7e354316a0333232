//! Takes the stretches of a run around its switches out of the comparisons that have a [`Pin`].

use std::ops::Range;

use crate::problem::{Pin, Problem};
use crate::requirement::{Atom, Formula, Signal};
use crate::simulate::{Execution, Trace};

/// A run is at a limit if it is within the way that it goes in this share of a step.
const AT_THE_LIMIT: f64 = 0.002;

/// A requirement's unsafe set for one run. Its pinned comparisons read these columns, which follow the run's own.
pub(super) struct Pinned {
    pub unsafe_set: Formula,
    pub columns: Vec<Vec<f64>>,
}

impl Pinned {
    /// `None` if it has no pin. `visits` are the samples of each.
    pub fn of(
        (problem, requirement): (&Problem, usize),
        execution: &Execution,
        trace: &Trace,
        visits: &[Range<usize>],
    ) -> Option<Self> {
        let pins = Some(&problem.pins[requirement]).filter(|own| !own.is_empty())?;
        let (edges, last) = (problem.outline.graph.edges(), execution.visits.len() - 1);
        let (mut columns, times) = (Vec::new(), execution.times());
        let unsafe_set = problem.requirements[requirement].unsafe_set.with_atoms(&mut |atom: &Atom| {
            let own: Vec<_> = pins.iter().filter(|pin| pin.atom == *atom).collect();
            let (Signal::Column(column), false) = (&atom.signal, own.is_empty()) else { return atom.clone() };
            let depths: Vec<_> = trace.variable(*column).iter().map(|value| atom.sign * (value - atom.limit)).collect();
            let mut values = trace.variable(*column).to_vec();
            for (index, passage) in execution.passages().iter().enumerate() {
                let is_at_once =
                    passage.fired.is_some_and(|t| execution.visits[index].dwell - t <= 1e-6 * execution.step);
                for pin in own.iter().filter(|pin| pin.edge == passage.edge && is_at_once) {
                    values[stretch(pin, (&depths, &times), &visits[index], execution.step)]
                        .fill(-atom.sign * f64::INFINITY);
                }
            }
            // A run may end just short of such a switch.
            let is_next = |pin: &&&Pin| {
                let edge = &edges[pin.edge];
                pin.is_barrier && edge.from == execution.visits[last].vertex && edge.dwell.hi == 0.0
            };
            for pin in own.iter().filter(is_next).filter(|_| depths[depths.len() - 1] <= 0.0) {
                values[stretch(pin, (&depths, &times), &visits[last], execution.step)].fill(-atom.sign * f64::INFINITY);
            }
            columns.push(values);
            Atom { signal: Signal::Column(problem.columns() + columns.len() - 1), ..atom.clone() }
        });
        Some(Self { unsafe_set, columns })
    }
}

/// The samples that lead to the limit at the end of a `visit`, and then away from it. Empty unless the run is at the
/// limit there.
fn stretch(pin: &Pin, (depths, times): (&[f64], &[f64]), visit: &Range<usize>, step: f64) -> Range<usize> {
    let last = visit.end - 1;
    let rate = |earlier: usize| (depths[last] - depths[earlier]).abs() / (times[last] - times[earlier]);
    let rate = (visit.start..last).rev().take(2).map(rate).fold(0.0, f64::max);
    // A guard fires just past its threshold, or in a tie just short of it.
    let is_there = depths[last].abs() <= AT_THE_LIMIT * step * rate;
    // A restart may keep a little less than every digit.
    let highest = depths[last] + 1e-6 * step * rate;
    if !is_there {
        return 0..0;
    }
    let rises = |sample: &usize| pin.is_barrier && depths[*sample] <= depths[sample + 1];
    let first = (0..last).rev().take_while(rises).last().unwrap_or(last + usize::from(!pin.is_barrier));
    let falls = |sample: &usize| depths[*sample] <= if *sample == last + 1 { highest } else { depths[sample - 1] };
    first..last + 1 + (last + 1..depths.len()).take_while(falls).count()
}
