//! Fits a scenario's times to FMUs that can take only whole steps.

use super::models::Models;
use super::tree::Node;
use super::values::Values;
use crate::base::error::InputError;
use crate::base::{Interval, limits, outermost, words};
use crate::fmi::Interface;
use crate::graph::Graph;
use crate::problem::{Parameter, Stepping};
use crate::requirement::Reference;
use crate::simulate::system::{Assignment, Open, Signal, Source};
use crate::simulate::{sample_times, steps, tidy};

pub(super) struct Timing {
    pub step: f64,
    pub stepping: Stepping,
    /// The models that force whole steps.
    culprits: String,
}

impl Timing {
    pub fn new(node: &Node, models: &Models) -> Result<Self, InputError> {
        let step = node.positive()?;
        let fixed: Vec<_> = models.0.iter().filter(|model| model.takes_whole_steps()).collect();
        if let Some((model, base)) = fixed.iter().find_map(|model| Some((model, model.misfit(step)?))) {
            let nearest = words::exact(tidy((step / base).round().max(1.0) * base));
            return Err(node.error(
                format!("`{}` takes only multiples of its fixed step, {base} s", model.label()),
                format!("set step = {nearest}, or export it again with a step that fits"),
            ));
        }
        const MOST_PARTS: usize = 1_000;
        let fits = |&parts: &usize| {
            fixed.iter().all(|model| {
                let base = model.description().base_step().filter(|_| model.options.fixed_step.is_none());
                base.is_some() && model.misfit(step / parts as f64).is_none()
            })
        };
        let whole = || Stepping::Whole { parts: (2..=MOST_PARTS).rfind(fits).unwrap_or(1) };
        let stepping = if fixed.is_empty() { Stepping::Any } else { whole() };
        Ok(Self { step, stepping, culprits: words::list(fixed.iter().map(|model| model.label())) })
    }

    /// The nearest times on the grid that cover `times`, so that no execution is left out.
    fn covering(&self, times: Interval) -> Interval {
        let on_grid = |steps: f64| tidy(steps * self.step);
        match self.stepping {
            Stepping::Any => times,
            Stepping::Whole { .. } => Interval::new(
                on_grid((times.lo / self.step + 1e-6).floor()),
                on_grid((times.hi / self.step - 1e-6).ceil().max(0.0)),
            ),
        }
    }

    /// An input that varies must keep each value for a step or more, and change only where the models can stop.
    pub fn check_interval(&self, name: &str, every: f64) -> Result<(), InputError> {
        let (steps, cure) = (every / self.step, format!("give `every` a multiple of the step, {} s", self.step));
        if steps < 1.0 - 1e-6 {
            Err(InputError::new(format!("`{name}` would change more often than it is sampled"), cure))
        } else if self.stepping != Stepping::Any && (steps - steps.round()).abs() > 1e-6 {
            Err(InputError::new(
                format!("{} takes only whole steps, so `{name}` cannot change every {every} s", self.culprits),
                cure,
            ))
        } else {
            Ok(())
        }
    }

    /// Whole steps cannot stop at a table's rows, so a peak between two samples would never reach the model.
    pub fn check_tables(&self, values: &Values) -> Result<(), InputError> {
        for (assignment, span) in
            values.assignments.iter().zip(&values.spans).filter(|_| self.stepping != Stepping::Any)
        {
            let (Source::Signal(Signal::Table(table)) | Source::Open(Open::Scaled { table, .. })) = &assignment.source
            else {
                continue;
            };
            if let Some((time, _)) = table.peaks_between_samples(self.step).next() {
                let message = format!(
                    "the table for `{}` has a peak at {time} s, between two samples, which {} would never see",
                    assignment.port.name, self.culprits
                );
                return Err(
                    InputError::new(message, "use a smaller `step`, or resample the table at the step").at(span)
                );
            }
        }
        Ok(())
    }

    /// Nor would a requirement see a spike of a recorded trace. The top of a smooth curve loses too little to matter.
    pub fn check_trace(&self, trace: &Reference, horizon: f64) -> Result<(), InputError> {
        const SPIKE: f64 = 0.02;
        if self.stepping == Stepping::Any || steps(horizon, self.step) > limits::STEPS {
            return Ok(());
        }
        let least = SPIKE * Interval::around(trace.values.iter().copied()).width();
        let spike = trace.excesses(&sample_times(horizon, self.step)).into_iter().find(|(_, by)| by.abs() > least);
        spike.map_or(Ok(()), |(time, _)| {
            let message = format!(
                "the trace for `{}` has a peak at {time} s, between two samples, where {} cannot be compared with it",
                trace.name, self.culprits
            );
            Err(InputError::new(message, "use a smaller `step`, or resample the trace at the step"))
        })
    }

    /// The times in a mode at which its signals peak between two samples: for each, the highest and lowest few.
    /// Warns of the pulses that a model never sees.
    pub fn moments(
        &self,
        (values, uncertain): (&Values, &[Parameter]),
        horizon: f64,
        models: &Models,
        warnings: &mut Vec<String>,
    ) -> Vec<f64> {
        let middle = |numbers: &[Parameter]| numbers.iter().map(|own| own.range.middle()).collect::<Vec<_>>();
        let mut moments = Vec::new();
        for Assignment { port, source } in &values.assignments {
            // What depends on uncertain numbers is looked at in the middle of their ranges.
            let source = source.settled(&middle(uncertain), &middle(&values.parameters));
            let Source::Signal(signal) = &*source else { continue };
            let peaks = signal.peaks_between_samples(self.step, horizon);
            let is_held = models.0[port.model].interface == Interface::CoSimulation || !signal.can_be_followed();
            if let (Signal::Expression(_), true, Some((time, _))) = (signal, is_held, peaks.first()) {
                warnings.push(format!(
                    "the signal for `{}` has a pulse at {} s, between two samples, which the model never sees; use a smaller `step`",
                    port.name,
                    words::number(*time)
                ));
            }
            moments.extend(outermost(peaks));
        }
        moments
    }

    pub fn horizon(&self, horizon: f64, warnings: &mut Vec<String>) -> f64 {
        let whole = self.covering(Interval::point(horizon)).hi;
        if (whole - horizon).abs() > 1e-6 * self.step {
            warnings.push(format!(
                "{} can take only whole steps, so the horizon is {whole} s and not {horizon} s",
                self.culprits
            ));
        }
        whole
    }

    pub fn graph(&self, graph: &Graph, warnings: &mut Vec<String>) -> Graph {
        let mut warn = |warning: String| warnings.extend(Some(warning).filter(|warning| !warnings.contains(warning)));
        if self.stepping != Stepping::Any && !graph.edges().is_empty() {
            let has_guards = graph.edges().iter().any(|edge| edge.when.is_some());
            let guards = if has_guards { ", and a guard fires at the next sample" } else { "" };
            warn(format!(
                "{} has a fixed step, so modes switch only on a grid of {} s{guards}",
                self.culprits, self.step
            ));
        }
        graph.map_dwells(|edge| {
            let dwell = self.covering(edge.dwell);
            if (edge.dwell.lo - dwell.lo).max(dwell.hi - edge.dwell.hi) > 1e-6 * self.step {
                warn(format!(
                    "the {} {} in `{}` is widened to {dwell}, to lie on that grid",
                    if edge.when.is_some() { "delay" } else { "dwell" },
                    edge.dwell,
                    graph.vertices()[edge.from].name
                ));
            }
            dwell
        })
    }
}
