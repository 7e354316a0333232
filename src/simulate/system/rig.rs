//! Keeps a system's models in step with one another.
//!
//! One instant is one stay in event mode: a model enters it when it is first set or something is due, and leaves it
//! only when all have come to rest. Reading a model never ends an event.

use std::ops::Range;

use super::Wiring;
use super::error::ModelError;
use super::links::Links;
use super::model::Model;
use super::models::Models;
use crate::simulate::Failure;

/// More passes than this at one instant will never end.
const MOST_PASSES: usize = 1_000;
const NOTED_EVENTS: usize = 256;

pub(super) struct Rig {
    pub models: Models,
    pub links: Links,
    /// When events have come between two samples.
    pub events: Vec<f64>,
    /// The models by rank, and the ranks of each group that feeds itself in a loop.
    order: Vec<usize>,
    groups: Vec<Range<usize>>,
    /// Whether the models can stop for one another's events between two samples.
    shares_events: bool,
    has_events: bool,
}

impl Rig {
    pub fn new(all: Vec<Model>, wiring: &Wiring) -> Self {
        let alone: Vec<_> = (0..all.len()).map(|model| vec![model]).collect();
        let members = Some(&wiring.connections.groups).filter(|groups| !groups.is_empty()).unwrap_or(&alone);
        let (order, mut groups, mut ranks) = (members.concat(), Vec::<Range<usize>>::new(), vec![0; all.len()]);
        for group in members {
            let start = groups.last().map_or(0, |before| before.end);
            groups.push(start..start + group.len());
        }
        order.iter().enumerate().for_each(|(rank, &model)| ranks[model] = rank);
        let (links, has_events) = (Links::new(&wiring.connections), all.iter().any(|model| model.setup.has_events()));
        let shares_events = has_events && !links.is_empty() && !wiring.whole_steps;
        Self { models: Models { all, ranks }, links, events: Vec::new(), order, groups, shares_events, has_events }
    }

    /// Passes values on at a new instant, or if it is not `is_new`, once more after inputs have changed.
    #[inline]
    pub fn exchange(&mut self, is_new: bool) -> Result<(), Failure> {
        if self.links.is_empty() {
            return Ok(());
        }
        if is_new {
            self.links.pass_delayed(&mut self.models, false)?;
        }
        self.links.pass_on(&mut self.models, &(0..self.order.len()), false)
    }

    /// Takes every model through the events of this instant, once its inputs are set and values are passed on.
    #[inline]
    pub fn settle(&mut self) -> Result<(), Failure> {
        if self.has_events { self.settle_within(0..self.order.len()) } else { Ok(()) }
    }

    /// A group settles before those that it feeds, so that they sample its new values. Within a group, all update together.
    fn settle_within(&mut self, scope: Range<usize>) -> Result<(), Failure> {
        let mut passes = 0;
        // A time event that an event makes due at once needs a stay of its own.
        while scope.clone().any(|rank| self.model(rank).is_due() || self.model(rank).is_in_event()) {
            for group in 0..self.groups.len() {
                let group = self.groups[group].start.max(scope.start)..self.groups[group].end.min(scope.end);
                while let Some(rank) = group.clone().find(|&rank| self.model(rank).is_unsettled()) {
                    passes += 1;
                    if passes > MOST_PASSES {
                        return Err(self.models.failure(self.order[rank], &ModelError::Restless));
                    }
                    self.pass(group.clone(), &scope)?;
                }
            }
            for &model in &self.order[scope.clone()] {
                self.models.on(model, |model| if model.is_in_event() { model.close() } else { Ok(()) })?;
            }
        }
        Ok(())
    }

    fn model(&self, rank: usize) -> &Model {
        &self.models.all[self.order[rank]]
    }

    /// One pass of an event for the models of a group that need one.
    fn pass(&mut self, group: Range<usize>, scope: &Range<usize>) -> Result<(), Failure> {
        let (models, members) = (&mut self.models, &self.order[group]);
        let mut has_ticked = false;
        for &model in members {
            has_ticked |= models.on(model, |model| if model.is_unsettled() { model.tick() } else { Ok(false) })?;
        }
        if has_ticked {
            self.links.pass_on(models, scope, true)?;
        }
        for &model in members {
            models.on(model, |model| if model.needs_update() { model.update() } else { Ok(()) })?;
        }
        self.links.pass_on(models, scope, true)
    }

    /// Takes every model to `to`, where events are left for [`Self::settle`]. Time events on the way are met together.
    #[inline]
    pub fn advance(&mut self, to: f64, near: f64) -> Result<(), Failure> {
        self.models.all.iter_mut().for_each(Model::begin_step);
        while self.shares_events && self.ended().is_none() {
            let next = self.models.all.iter().map(Model::next_event).fold(f64::INFINITY, f64::min);
            if next >= to - near {
                break;
            }
            self.advance_from(0, next)?;
            self.note_event(next);
            self.links.pass_on(&mut self.models, &(0..self.order.len()), false)?;
            self.settle()?;
        }
        self.advance_from(0, to)
    }

    /// The same, but a model that is alone stops at its events. Gives the time of one that came first.
    pub fn advance_to_event(&mut self, to: f64, near: f64) -> Result<Option<f64>, Failure> {
        if self.order.len() > 1 {
            return self.advance(to, near).map(|()| None);
        }
        let event = (!self.models.on(0, |model| model.advance(to))?).then(|| self.models.all[0].time());
        event.iter().for_each(|&time| self.note_event(time));
        Ok(event)
    }

    /// Whether [`Self::settle`] has anything to do.
    pub fn is_unsettled(&self) -> bool {
        self.has_events && self.models.all.iter().any(|model| model.is_due() || model.is_in_event())
    }

    /// A model that stops for an event which none could foresee takes those after it along. Those before it are
    /// already further on, and hear of it at the next instant that they share.
    fn advance_from(&mut self, first: usize, to: f64) -> Result<(), Failure> {
        for rank in first..self.order.len() {
            let model = self.order[rank];
            while !self.models.on(model, |model| model.advance(to))? {
                self.note_event(self.models.all[model].time());
                let is_shared = self.shares_events && self.links.leave(model);
                let scope = rank..if is_shared { self.order.len() } else { rank + 1 };
                if is_shared {
                    self.advance_from(rank + 1, self.models.all[model].time())?;
                }
                self.links.pass_on(&mut self.models, &scope, false)?;
                self.settle_within(scope)?;
            }
        }
        Ok(())
    }

    fn note_event(&mut self, time: f64) {
        if self.events.len() < NOTED_EVENTS {
            self.events.push(time);
        }
    }

    /// The model that has ended the run, if one has. One that may end leaves the others to go on.
    #[inline]
    pub fn ended(&self) -> Option<usize> {
        let ended = self.models.all.iter().enumerate().filter(|(_, model)| model.has_ended());
        let by_time = |a: &(usize, &Model), b: &(usize, &Model)| a.1.time().total_cmp(&b.1.time());
        let unexpected = ended.clone().filter(|(_, model)| !model.setup.may_end).min_by(by_time);
        let last = || ended.max_by(by_time).filter(|_| self.models.all.iter().all(Model::has_ended));
        unexpected.or_else(last).map(|(index, _)| index)
    }
}
