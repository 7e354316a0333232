//! Passes values along the connections.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Port;
use super::models::Models;
use crate::fmi::{Kind, Value};
use crate::simulate::Failure;

/// Once values have been passed at an instant, a real counts as changed only beyond this share of itself.
const SETTLED: f64 = 1e-11;
/// Rounds through a loop in initialization.
const MOST_ROUNDS: usize = 2_000;

/// The connections of a system, with every order in which they are taken.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Connections {
    /// Each after those that feed through to its source.
    pub links: Vec<Link>,
    /// Their indices in the order of initialization, which has its own equations.
    pub initial_order: Vec<usize>,
    /// The models, each group after those that feed it. A group's members feed one another in a loop.
    pub groups: Vec<Vec<usize>>,
}

impl Connections {
    /// Takes out the link that feeds an input, if there is one.
    pub fn remove(&mut self, input: &Port) {
        let Some(gone) = self.links.iter().position(|link| link.to.is_same(input)) else { return };
        self.links.remove(gone);
        self.initial_order.retain(|&index| index != gone);
        self.initial_order.iter_mut().for_each(|index| *index -= usize::from(*index > gone));
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Link {
    pub from: Port,
    pub to: Port,
    pub turn: Turn,
    /// The values that `to` can take, if it is an enumeration.
    pub items: Vec<i64>,
    /// If the standard does not let `from` be read in initialization mode, its declared start value, if it has one.
    pub unreadable_start: Option<Option<Value>>,
}

/// When a link passes its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Turn {
    /// Once at each instant, before all others.
    Delayed,
    InOrder,
    /// Before links that may feed through to its source, since they may form a loop.
    Guessed,
}

pub(super) struct Links {
    links: Vec<Link>,
    initial_order: Vec<usize>,
    has_guess: bool,
    /// The value that each link passed on last.
    passed: Vec<Option<Value>>,
    /// Whether the guesses turned out to hide a real loop at this instant, which then lags.
    lags: bool,
}

impl Links {
    pub fn new(Connections { links, initial_order, .. }: &Connections) -> Self {
        let has_guess = links.iter().any(|link| link.turn == Turn::Guessed);
        let passed = vec![None; links.len()];
        Self { links: links.clone(), initial_order: initial_order.clone(), has_guess, passed, lags: false }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.links.is_empty()
    }

    /// Whether a model feeds another at once.
    pub fn leave(&self, model: usize) -> bool {
        self.links.iter().any(|link| link.from.model == model && link.to.model != model && link.turn != Turn::Delayed)
    }

    fn forget(&mut self) {
        for (link, passed) in self.links.iter().zip(&mut self.passed) {
            *passed = (link.to.kind == Kind::Clock).then_some(Value::Integer(0));
        }
        self.lags = false;
    }

    /// Gives the inputs values that agree with the outputs in initialization mode. A loop there is gone round until it rests.
    pub fn initialize(&mut self, models: &mut Models) -> Result<(), Failure> {
        self.forget();
        self.pass_delayed(models, true)?;
        let (mut changes, mut first) = (Vec::new(), None);
        loop {
            let mut change = (0.0, 0);
            for place in 0..self.initial_order.len() {
                let index = self.initial_order[place];
                if let Some(value) = self.initial_value(models, index)? {
                    let own = self.pass(models, index, value, SETTLED)?;
                    change = if own > change.0 { (own, index) } else { change };
                }
            }
            let first = first.get_or_insert_with(|| self.passed.clone());
            changes.push(change.0);
            let shrinks = changes.iter().rev().nth(self.links.len() + 1).is_none_or(|&earlier| change.0 < earlier);
            if change.0 == 0.0 {
                break;
            } else if !shrinks || changes.len() > MOST_ROUNDS {
                if !self.has_guess {
                    return Err(self.restless(change.1));
                }
                self.restore(models, std::mem::take(first))?;
                break;
            }
        }
        // Some FMUs lose what is set in initialization mode.
        self.forget();
        Ok(())
    }

    fn initial_value(&self, models: &mut Models, index: usize) -> Result<Option<Value>, Failure> {
        let Link { from, unreadable_start, .. } = &self.links[index];
        match unreadable_start {
            Some(start) if models.all[from.model].setup.is_strict => {
                Ok(models.all[from.model].given(from).or(start.clone()))
            }
            _ if from.kind == Kind::Clock => Ok(None),
            _ => models.value(from).map(Some),
        }
    }

    fn restless(&self, index: usize) -> Failure {
        let Link { from, to, .. } = &self.links[index];
        Failure::new(format!(
            "in initialization, the connections form a loop that never comes to rest. Break it with \"{}\" = {{ from = \"{}\", delay = true }}",
            to.name, from.name
        ))
    }

    /// Begins a new instant.
    pub fn pass_delayed(&mut self, models: &mut Models, is_initial: bool) -> Result<(), Failure> {
        self.lags = false;
        let delayed = 0..self.links.partition_point(|link| link.turn == Turn::Delayed);
        let read = |index: usize| match is_initial {
            true => self.initial_value(models, index),
            false => models.value(&self.links[index].from).map(Some),
        };
        for (index, value) in delayed.map(read).collect::<Result<Vec<_>, _>>()?.into_iter().enumerate() {
            value.map(|value| self.pass(models, index, value, 0.0)).transpose()?;
        }
        Ok(())
    }

    /// Passes values among the models whose ranks are in `scope`. `is_again` if that was done at this instant before.
    pub fn pass_on(&mut self, models: &mut Models, scope: &Range<usize>, is_again: bool) -> Result<(), Failure> {
        if !self.sweep(models, scope, if is_again { SETTLED } else { 0.0 })? || !self.has_guess || self.lags {
            return Ok(());
        }
        // Where there is no real loop, each further round puts at least one wrong guess right.
        let first = self.passed.clone();
        for _ in 0..self.links.len() {
            if !self.sweep(models, scope, SETTLED)? {
                return Ok(());
            }
        }
        self.lags = true;
        self.restore(models, first)
    }

    fn restore(&mut self, models: &mut Models, values: Vec<Option<Value>>) -> Result<(), Failure> {
        for (index, value) in values.into_iter().enumerate() {
            if let Some(value) = value.filter(|_| self.links[index].to.kind != Kind::Clock) {
                self.pass(models, index, value, 0.0)?;
            }
        }
        Ok(())
    }

    /// Gives whether anything changed.
    fn sweep(&mut self, models: &mut Models, scope: &Range<usize>, slack: f64) -> Result<bool, Failure> {
        let mut has_changed = false;
        for index in 0..self.links.len() {
            let Link { from, to, turn, .. } = &self.links[index];
            let has_turn = *turn == Turn::InOrder || (*turn == Turn::Guessed && !self.lags);
            if has_turn && [from, to].iter().all(|port| scope.contains(&models.ranks[port.model])) {
                let value = models.value(from)?;
                has_changed |= self.pass(models, index, value, slack)? > 0.0;
            }
        }
        Ok(has_changed)
    }

    /// Gives a link's input a value, unless it has that within `slack`. Gives by how much it changed.
    fn pass(&mut self, models: &mut Models, index: usize, value: Value, slack: f64) -> Result<f64, Failure> {
        let Link { from, to, items, .. } = &self.links[index];
        let change = match (&self.passed[index], &value) {
            (Some(passed), value) if passed == value => return Ok(0.0),
            (Some(Value::Real(passed)), Value::Real(real)) if (real - passed).abs() < slack * real.abs() => {
                return Ok(0.0);
            }
            (Some(Value::Real(passed)), Value::Real(real)) => (real - passed).abs(),
            (Some(Value::Integer(passed)), Value::Integer(whole)) => passed.abs_diff(*whole) as f64,
            _ => f64::INFINITY,
        };
        let is_item = items.is_empty() || items.iter().any(|&item| Value::Integer(item.into()) == value);
        if to.kind == Kind::Clock {
            (0..change as usize).try_for_each(|_| models.set(to, &value))?;
        } else if to.kind.holds(&value) && is_item {
            models.set(to, &value)?;
        } else {
            return Err(Failure::new(format!(
                "`{}` is {value}, which does not fit the {:?} `{}` that it feeds. Connect variables of matching types",
                from.name, to.kind, to.name
            )));
        }
        self.passed[index] = Some(value);
        Ok(change)
    }
}
