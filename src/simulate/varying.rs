//! An input that may take a new value every so often.

use serde::{Deserialize, Serialize};

use super::steps;
use crate::base::{Interval, words};

/// An input that takes any value of a range, chosen anew at regular times in each visit.
///
/// Each choice is one of the visit's [`inputs`](super::Visit::inputs). [`Problem::input`](crate::Problem::input) gives
/// the value that they make at a step.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[must_use]
pub struct Varying {
    pub(crate) range: Interval,
    pub(crate) every: f64,
    pub(crate) is_joined: bool,
    pub(crate) rate: Option<f64>,
}

impl Varying {
    /// Each value is held for `every` seconds.
    pub fn new(range: impl Into<Interval>, every: f64) -> Self {
        Self { range: range.into(), every, is_joined: false, rate: None }
    }

    /// Joins the values by straight lines.
    pub fn linear(self) -> Self {
        Self { is_joined: true, ..self }
    }

    /// Lets it change by at most so much a second.
    pub fn rate(self, rate: f64) -> Self {
        Self { rate: Some(rate), ..self }
    }

    /// The choices that a visit of this length takes.
    pub(crate) fn pieces(&self, stay: f64) -> usize {
        steps(stay, self.every).max(1).saturating_add(usize::from(self.is_joined))
    }

    /// The values that some `choices` give: each goes as far towards its choice as the rate allows.
    pub(crate) fn values(&self, choices: &[f64]) -> Vec<f64> {
        let most = self.rate.map_or(f64::INFINITY, |rate| rate * self.every);
        let towards = |last: &mut f64, choice: &f64| {
            *last = choice.clamp(*last - most, *last + most);
            Some(*last)
        };
        choices.iter().scan(choices[0], towards).collect()
    }

    pub(crate) fn at(&self, choices: &[f64], t: f64) -> f64 {
        let piece = ((t / self.every + 1e-9) as usize).min(choices.len() - 1);
        let values = self.values(&choices[..choices.len().min(piece + 2)]);
        let next = values.get(piece + 1).filter(|_| self.is_joined);
        next.map_or(values[piece], |next| {
            values[piece] + (t / self.every - piece as f64).max(0.0) * (next - values[piece])
        })
    }

    /// As in "in [0, 100], held for 5 s at a time".
    pub(crate) fn text(&self) -> String {
        let every = words::number(self.every);
        let how = if self.is_joined {
            format!("in straight lines of {every} s")
        } else {
            format!("held for {every} s at a time")
        };
        let rate = self.rate.map(|rate| format!(", changing by at most {} a second", words::number(rate)));
        format!("in {}, {how}{}", self.range, rate.unwrap_or_default())
    }
}
