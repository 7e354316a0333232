//! Probes a guarded graph. Two runs can be compared only if they switch at the same times, so the probes keep to the
//! times of real runs.

use super::effect::Midway;
use super::{Halt, Prober};
use crate::base::error::InputError;
use crate::base::random::Random;
use crate::base::words;
use crate::fmi::Value;
use crate::run::{Specimens, disagreement};
use crate::simulate::switching::{Reset, Target};
use crate::simulate::system::{Port, Source, Switching};
use crate::simulate::worker::Pool;
use crate::simulate::{Execution, Trace, Visit, distinct, steps};

/// A restarted run may differ from the unbroken one by this share of a variable's range.
const AGREEMENT: f64 = 1e-4;
const AGREEMENT_IF_LONG: f64 = 2e-3;
/// The runs from all over the box along which restarts are tried.
const SPREAD_RUNS: usize = 24;

/// With each visit as two, so that a restart falls in its middle too.
fn in_halves(mut execution: Execution) -> Execution {
    let halves = |visit: &Visit| {
        let first = (visit.dwell / 2.0 / execution.step).floor() * execution.step;
        [first, visit.dwell - first].map(|dwell| Visit { dwell, ..visit.clone() })
    };
    execution.visits = execution.visits.iter().flat_map(halves).collect();
    execution
}

impl Halt {
    /// Adds a remark to the message of a failure.
    fn noting(mut self, remark: &str) -> Self {
        if let Self::Failed(failed) = &mut self {
            failed.failure.message += &format!(" ({remark})");
        }
        self
    }
}

impl Prober<'_> {
    /// Checks the values of the modes that some runs visit, and what their edges set. Gives warnings.
    pub fn check_along(&self, pool: &Pool, specimens: &Specimens) -> Result<Vec<String>, Halt> {
        let Some(switching) = &self.scenario.wiring.switching else { return Ok(Vec::new()) };
        let (runs, budget) = (specimens.runs(), self.budget);
        let timed = self.problem.along(&runs);
        let prober = Prober {
            depot: self.depot.clone(),
            ..Prober::of(self.scenario, &timed, self.host, (budget, self.simulations()))
        };
        let checked = prober.check_values(pool).and_then(|mut warnings| {
            // What a guard or a reset reads has its effect through them.
            warnings
                .retain(|own| switching.read.iter().all(|(_, port)| !own.contains(&format!("ing `{}` ", port.name))));
            warnings.extend(prober.check_resets(pool, switching, &runs)?);
            for space in prober.spaces.iter().filter(|_| !switching.state.is_empty()) {
                let point = space.region.point(&vec![0.4; space.region.dimension()]);
                let execution = in_halves(space.execution(&point));
                prober.check_restarts(pool, &execution, &prober.run(pool, &execution)?, AGREEMENT)?;
            }
            Ok(warnings)
        });
        self.simulations.set(prober.simulations());
        self.steps.set(self.steps.get() + prober.steps.get());
        checked
            .map_err(|halt| halt.noting("in a probe that switches at the times of another run, and applies no `set`"))
    }

    /// Tries each variable that an edge sets with one value that it has been given.
    fn check_resets(
        &self,
        pool: &Pool,
        switching: &Switching,
        runs: &[(&Execution, usize)],
    ) -> Result<Vec<String>, Halt> {
        let (mut tried, mut warnings) = (Vec::new(), Vec::new());
        for (run, passage, next) in runs
            .iter()
            .flat_map(|(run, _)| run.passages().iter().zip(&run.visits[1..]).map(move |own| (run, own.0, own.1)))
        {
            for (Reset { name, target, .. }, &value) in
                switching.machine.exits[passage.edge].resets.iter().zip(&passage.set)
            {
                let is_tried = match *target {
                    _ if tried.contains(&name) => false,
                    Target::State(variable) => self.check_setter(pool, switching, variable, value)?,
                    Target::Input(index) => {
                        let own = &self.scenario.wiring.modes[next.mode][index];
                        let usual = own.source.value(&run.initial, &next.inputs, 0.0, 0.0).sample();
                        warnings.extend(self.check_input(pool, &own.port, [usual, value])?);
                        usual != value
                    }
                };
                tried.extend(is_tried.then_some(name));
            }
        }
        Ok(warnings)
    }

    fn check_input(&self, pool: &Pool, port: &Port, values: [f64; 2]) -> Result<Option<String>, Halt> {
        let sources = values.map(|value| Source::Value(Value::Real(value)));
        let is_read = self.scenario.wiring.switching.iter().flat_map(|own| &own.read).any(|(_, own)| own.is_same(port));
        let is_idle = values[0] != values[1]
            && self.check_midway(pool, &self.comparison(port), port, &sources)? == Some(Midway::Never);
        if !is_idle {
            return Ok(None);
        }
        let mut execution = self.nominal();
        execution.visits =
            [0, 1].map(|mode| Visit { mode, dwell: execution.step, ..execution.visits[0].clone() }).into();
        let pool = pool.with(|system| {
            let first = system.wiring.modes[self.nominal().visits[0].mode].clone();
            system.wiring.modes = vec![first; 2];
            for (mode, source) in system.wiring.modes.iter_mut().zip(&sources) {
                mode.iter_mut().filter(|own| own.port.is_same(port)).for_each(|own| own.source = source.clone());
            }
        });
        let read = self.read_back(&pool, vec![port.clone()], &execution, 1, f64::INFINITY)?;
        if !read.is_some_and(|read| read[0].last().is_none_or(|&last| super::effect::is_close(last, values[1]))) {
            self.refuse(port, true, "it does not keep it, and setting it has no effect")?;
        }
        Ok((!is_read).then(|| super::values::no_effect("setting", port)))
    }

    /// Refuses a setter that does not bring a variable of the state to a `value`. Gives whether that showed anything.
    fn check_setter(&self, pool: &Pool, switching: &Switching, variable: usize, value: f64) -> Result<bool, Halt> {
        let state = self.problem.outline.state.iter().find(|own| own.variable == variable);
        let (Some(state), Some((_, setter))) = (state, switching.state.iter().find(|own| own.0 == variable)) else {
            return Ok(true);
        };
        let usual = self.nominal().until(self.problem.outline.step);
        let mut other = usual.clone();
        if std::mem::replace(&mut other.initial[state.initial], value) == value {
            return Ok(false);
        }
        // Together with the other start values it may be no state of the model.
        let (usual, other) = (self.run(pool, &usual)?, self.attempt(pool, &other)?);
        if other.is_ok_and(|other| {
            other.variable(variable).last() == usual.variable(variable).last() && other.variable(variable)[0] != value
        }) {
            self.refuse(setter, false, "a restart from it would change nothing")?;
        }
        Ok(true)
    }

    /// Tries restarts along the whole of the `worst` runs, and of others from all over the box. What `[state]` leaves
    /// out may be at rest in most runs, or in their first visits. Gives a warning if some were tried only in part.
    pub fn check_restarts_widely(
        &self,
        pool: &Pool,
        worst: impl Iterator<Item = Execution>,
    ) -> Result<Option<String>, Halt> {
        let (Some(space), mut warning) = (self.spaces.last(), None) else { return Ok(None) };
        let (region, mut random) = (&space.region, Random::new(0, 0));
        let corners = [-1.0, 1.0].map(|z| region.point(&vec![z; region.dimension()]));
        let points = corners.into_iter().chain(region.evenly(&mut random).take(SPREAD_RUNS));
        let worst = worst.take(SPREAD_RUNS).filter_map(|own| space.point_of(&own));
        for asked in distinct(points.chain(worst).map(|point| space.execution(&point))).0 {
            let run = self.run(pool, &asked)?;
            let mut visits = asked.having(run.taken()).visits.clone();
            loop {
                let execution = in_halves(Execution::timed(asked.initial.clone(), visits.clone(), asked.step));
                match self.run(pool, &execution) {
                    // Without its resets, a long run may go where the model cannot. Its first visit needs none.
                    Err(Halt::Failed(failed)) if visits.len() > 1 => {
                        visits.truncate(visits.len() / 2);
                        warning = Some(format!(
                            "that [state] is the whole state was checked only early in some runs, since without any `set` they fail later: {}",
                            failed.failure.message
                        ));
                    }
                    unbroken => break self.check_restarts(pool, &execution, &unbroken?, AGREEMENT_IF_LONG)?,
                }
            }
        }
        Ok(warning)
    }

    /// A model that is restarted from its own state at the end of each visit must go on as the `unbroken` run does.
    fn check_restarts(&self, pool: &Pool, execution: &Execution, unbroken: &Trace, agreement: f64) -> Result<(), Halt> {
        let on_trial = pool.with(|system| system.wiring.switching.iter_mut().for_each(|own| own.is_on_trial = true));
        let restarted = self.run(&on_trial, execution).map_err(|halt| {
            halt.noting(
                "only when the model is restarted from [state] just as it is; check that this is its whole state",
            )
        })?;
        // The first sample of a visit is left out, since some exporters' outputs lag a step.
        let counts = execution.visits.iter().flat_map(|own| (0..=steps(own.dwell, execution.step)).map(|k| k > 0));
        let counted = |values: &[f64]| -> Vec<f64> {
            values.iter().zip(counts.clone()).filter(|own| own.1).map(|own| *own.0).collect()
        };
        for (column, name) in self.problem.outline.variables.iter().enumerate() {
            let [unbroken, restarted] = [unbroken, &restarted].map(|trace| counted(trace.variable(column)));
            if let Some(difference) = disagreement(&unbroken, &restarted, agreement) {
                let message = format!(
                    "`set` restarts a model from [state], but that is not its whole state: restarted just as it is, `{name}` differs from the unbroken run by {}",
                    words::number(difference)
                );
                let cure = "add what is missing to [state], or give the model an input that makes the jump";
                let setter = self.scenario.wiring.switching.iter().flat_map(|own| &own.state).map(|own| &own.1).next();
                return Err(Halt::Refused(self.scenario.blame(InputError::new(message, cure), setter)));
            }
        }
        Ok(())
    }
}
