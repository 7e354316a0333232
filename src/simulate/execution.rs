//! One concrete way through the modes, and the times at which it is sampled.

use serde::{Deserialize, Serialize};

use super::Trace;
use super::switching::{self, Course};

/// A remainder shorter than this share of a step joins the last step. Solvers reject tiny steps.
const SLIVER: f64 = 1e-6;

/// One concrete run: a value for each uncertain number, and the visits in order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Execution {
    /// The initial values, in the order in which the problem declares them.
    pub initial: Vec<f64>,
    /// The stays in modes, one after another. With guards, resets or cycles they are known only once it has been run.
    pub visits: Vec<Visit>,
    /// The time between samples.
    pub step: f64,
    /// `time` at the first sample. It is 0 unless the run restarts from a state midway.
    pub start_time: f64,
    /// What decides the visits, if it has guards.
    #[serde(default)]
    pub(crate) course: Option<Box<Course>>,
}

/// One stay in a mode. It is sampled on entry, after each step, and when it ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Visit {
    /// Index of the vertex in the problem's graph.
    pub vertex: usize,
    /// Index of the mode, in the order in which the problem declares them.
    pub mode: usize,
    /// The mode's inputs, in the order in which it declares them.
    pub inputs: Vec<f64>,
    /// How long the stay lasts.
    pub dwell: f64,
}

/// Equal for executions that are the same to the last bit.
pub(crate) type Key = Vec<u64>;

/// One step of an execution, as [`Execution::trace`] hands it to a model.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Step<'a> {
    /// Index of the mode.
    pub mode: usize,
    /// The mode's inputs.
    pub inputs: &'a [f64],
    /// Time in the vertex at the start of the step.
    pub t: f64,
    /// Time since the start of the execution.
    pub time: f64,
    /// How far to advance. The last step of a visit may be short, and so are those that approach a guard.
    pub length: f64,
}

/// The steps that cover `dwell`.
pub(crate) fn steps(dwell: f64, step: f64) -> usize {
    (dwell / step - SLIVER).ceil().max(0.0) as usize
}

/// The sample times of a stay of length `dwell`.
pub(crate) fn sample_times(dwell: f64, step: f64) -> Vec<f64> {
    let last = steps(dwell, step);
    let mut times: Vec<_> = (0..last + 1).map(|k| tidy(k as f64 * step)).collect();
    times[last] = tidy(dwell);
    times
}

/// Removes the rounding error of `k * h`, so that `t <= 0.3` holds after three steps of 0.1.
pub(crate) fn tidy(time: f64) -> f64 {
    tidy_within(time, time)
}

/// The same for a difference of times, whose error is that of the larger, `scale`.
pub(super) fn tidy_within(time: f64, scale: f64) -> f64 {
    // Adding and taking away 1.5 * 2^52 rounds to a whole number without a library call.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    let decimal = ((time * 1e9 + ROUNDER) - ROUNDER) / 1e9;
    if (decimal - time).abs() <= 8.0 * f64::EPSILON * scale.abs() { decimal } else { time }
}

/// Each different execution once, and for each of `all` its place among those.
pub(crate) fn distinct(all: impl IntoIterator<Item = Execution>) -> (Vec<Execution>, Vec<usize>) {
    let (mut different, mut seen) = (Vec::new(), std::collections::HashMap::new());
    let place = |execution: Execution| {
        *seen.entry(execution.key()).or_insert_with(|| {
            different.push(execution);
            different.len() - 1
        })
    };
    let places = all.into_iter().map(place).collect();
    (different, places)
}

impl Execution {
    /// The shortest step of a counterexample, as a share of its scenario's.
    pub(crate) const FINEST: f64 = 1.0 / 64.0;

    /// One whose visits are known, from time 0.
    pub(crate) fn timed(initial: Vec<f64>, visits: Vec<Visit>, step: f64) -> Self {
        Self { initial, visits, step, start_time: 0.0, course: None }
    }

    /// The number of samples in a trace of this execution.
    pub fn samples(&self) -> usize {
        self.visits.iter().map(|visit| steps(visit.dwell, self.step) + 1).sum()
    }

    /// The sample times of a visit, counted from its start.
    pub fn sample_times(&self, visit: &Visit) -> Vec<f64> {
        sample_times(visit.dwell, self.step)
    }

    /// Each visit with the time at which it starts.
    pub fn entries(&self) -> impl Iterator<Item = (f64, &Visit)> {
        self.visits.iter().scan(self.start_time, |time, visit| {
            let entry = *time;
            *time += visit.dwell;
            Some((entry, visit))
        })
    }

    /// Runs a model that is given as a state and a function that advances it by one step.
    ///
    /// The first `variables` numbers of the state are recorded, and the rest are hidden. The guards of a graph are
    /// followed, and its resets applied to the state.
    ///
    /// # Panics
    /// If the state has fewer than `variables` numbers.
    pub fn trace(&self, variables: usize, mut state: Vec<f64>, mut advance: impl FnMut(&mut [f64], Step<'_>)) -> Trace {
        if let Some(course) = &self.course {
            return switching::trace((self, course), (variables, state), &mut advance);
        }
        let mut rows = Vec::with_capacity(self.samples() * variables);
        for (entry, visit) in self.entries() {
            rows.extend_from_slice(&state[..variables]);
            for ends in self.sample_times(visit).windows(2) {
                let (t, length) = (ends[0], ends[1] - ends[0]);
                advance(&mut state, Step { mode: visit.mode, inputs: &visit.inputs, t, time: entry + t, length });
                rows.extend_from_slice(&state[..variables]);
            }
        }
        Trace::from_rows(variables, &rows)
    }

    /// `time` at each sample. A switch has two samples, one in each mode.
    pub(crate) fn times(&self) -> Vec<f64> {
        let mut times = Vec::with_capacity(self.samples());
        for (entry, visit) in self.entries() {
            times.extend(self.sample_times(visit).into_iter().map(|t| tidy(entry + t)));
        }
        times
    }

    pub(crate) fn key(&self) -> Key {
        let mut key: Key = [self.step, self.start_time].iter().chain(&self.initial).map(|own| own.to_bits()).collect();
        key.extend(self.course.iter().flat_map(|course| course.key()));
        for Visit { vertex, mode, inputs, dwell } in self.visits.iter().filter(|_| self.course.is_none()) {
            key.extend([*vertex as u64, *mode as u64, dwell.to_bits()]);
            key.extend(inputs.iter().map(|input| input.to_bits()));
        }
        key
    }

    /// The communication steps that it takes.
    pub(crate) fn steps(&self) -> usize {
        self.samples() - self.visits.len()
    }

    pub(crate) fn end_time(&self) -> f64 {
        self.visits.iter().fold(self.start_time, |time, visit| time + visit.dwell)
    }

    /// The part of the execution up to the end of a visit, or up to a `stay` in it.
    pub(crate) fn ending_in(mut self, visit: usize, stay: Option<f64>) -> Self {
        self.visits.truncate(visit + 1);
        self.visits.get_mut(visit).into_iter().zip(stay).for_each(|(last, stay)| last.dwell = stay);
        if let Some(course) = &mut self.course {
            let earlier = course.cut.filter(|(last, _)| *last == visit).map(|(_, stay)| stay);
            course.cut = Some((visit, stay.or(earlier).unwrap_or(f64::MAX)));
        }
        self
    }

    /// The part of the execution up to `horizon`.
    pub(crate) fn until(mut self, horizon: f64) -> Self {
        self.course.iter_mut().for_each(|course| course.end = course.end.min(horizon));
        let slack = SLIVER * self.step;
        let mut entry = self.start_time;
        self.visits.retain_mut(|visit| {
            let (room, dwell) = (horizon - entry, visit.dwell);
            if dwell > room + slack {
                visit.dwell = room.max(0.0);
            }
            entry += dwell;
            room >= -slack
        });
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_lie_on_whole_steps_and_at_the_end() {
        assert_eq!(sample_times(0.35, 0.1), [0.0, 0.1, 0.2, 0.3, 0.35]);
        assert_eq!(sample_times(0.1 + 0.2, 0.1), [0.0, 0.1, 0.2, 0.3]);
        assert_eq!(sample_times(0.0, 0.1), [0.0]);
    }

    #[test]
    fn the_horizon_shortens_one_visit_and_drops_the_rest() {
        let visits = [1.0, 2.0, 3.0].map(|dwell| Visit { vertex: 0, mode: 0, inputs: Vec::new(), dwell }).into();
        let cut = Execution::timed(Vec::new(), visits, 1.0).until(2.5);
        assert_eq!(cut.times(), [0.0, 1.0, 1.0, 2.0, 2.5]);
    }
}
