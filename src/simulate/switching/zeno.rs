//! Notices switches that follow one another without end.

use super::{Machine, Passage};
use crate::base::{limits, words};
use crate::simulate::Failure;

/// No run may switch so often within one step, beside once for each vertex.
const MOST_IN_A_STEP: usize = 100;
/// An edge piles up if its period has shrunk so many times in a row, to this share, and to so many of the shortest strides.
/// The next bounce of a ball would be too short to see, and it would fall through its floor.
const IN_A_ROW: usize = 3;
const SHRUNK: f64 = 0.01;
const CROWDED: f64 = 10.0;

#[derive(Clone, Copy, Default)]
struct Rhythm {
    last: Option<f64>,
    period: f64,
    /// How many periods in a row were shorter than the one before, and the one before those.
    shorter: usize,
    longest: f64,
}

pub(super) struct Zeno<'m> {
    machine: &'m Machine,
    step: f64,
    finest: f64,
    times: Vec<f64>,
    /// By edge.
    rhythms: Vec<Rhythm>,
}

impl<'m> Zeno<'m> {
    pub fn new(machine: &'m Machine, step: f64, finest: f64) -> Self {
        Self { machine, step, finest, times: Vec::new(), rhythms: vec![Rhythm::default(); machine.exits.len()] }
    }

    /// Notes the last of some `passages`, which was made at `time`.
    pub fn note(&mut self, passages: &[Passage], time: f64) -> Result<(), Failure> {
        let Some(Passage { edge, .. }) = passages.last() else { return Ok(()) };
        self.times.push(time);
        let rhythm = &mut self.rhythms[*edge];
        let before = rhythm.last.replace(time).unwrap_or(f64::NEG_INFINITY);
        let earlier = std::mem::replace(&mut rhythm.period, time - before);
        // One switch that follows another at once is no trend.
        let is_shorter = rhythm.period < earlier && rhythm.period > SHRUNK * earlier;
        (rhythm.shorter, rhythm.longest) =
            if is_shorter { (rhythm.shorter + 1, rhythm.longest) } else { (0, rhythm.period) };
        let piles_up =
            rhythm.shorter >= IN_A_ROW && rhythm.period < (SHRUNK * rhythm.longest).min(CROWDED * self.finest);
        let most = MOST_IN_A_STEP + self.machine.stations.len();
        let crowded = self.times.iter().rev().nth(most).map(|first| time - first).filter(|&span| span < self.step);
        let (count, what) = match crowded {
            Some(span) if span <= 1e-9 * self.step => (
                most,
                "without end, and no time passes. Keep each guard from holding on entry, by a further condition or a \
                 gap between the thresholds, or give an edge a `delay` or `dwell` above 0"
                    .into(),
            ),
            Some(_) => (
                most,
                format!(
                    "more than {MOST_IN_A_STEP} times within a step, as when guards undo each other or bounces pile \
                     up. Leave a gap between the thresholds, add a `delay` or an edge to a mode of rest, or if it is \
                     meant, use a shorter `step`"
                ),
            ),
            None if piles_up => (
                self.times.iter().rev().take_while(|&&own| own >= before).count(),
                "ever faster, and piles up at one instant, as the bounces of a ball do. Add an edge to a mode of rest, \
                 or use a shorter horizon"
                    .into(),
            ),
            None if self.times.len() > limits::SWITCHES => {
                (most, format!("more than {} times, the limit. Use a shorter horizon", limits::SWITCHES))
            }
            None => return Ok(()),
        };
        // The first of them may only lead into the cycle.
        let edges: std::collections::BTreeSet<_> =
            passages.iter().rev().take(count.min(MOST_IN_A_STEP)).map(|own| own.edge).collect();
        let edges = words::list(edges.into_iter().map(|edge| &self.machine.exits[edge].label));
        Err(Failure::new(format!("the run switches along {edges} {what}")).at(time))
    }
}
