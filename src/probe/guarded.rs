//! Probes a guarded graph. Two runs can be compared only if they switch at the same times, so the probes keep to the
//! times of real runs.

use super::effect::Midway;
use super::{Halt, Prober};
use crate::fmi::Value;
use crate::run::Specimens;
use crate::simulate::switching::{Reset, Target};
use crate::simulate::system::{Port, Source, Switching};
use crate::simulate::worker::Pool;
use crate::simulate::{Execution, Visit};

/// Without its resets a run may go where the model cannot. The probes then keep only so much of each visit.
const SHORTENED: [f64; 3] = [0.5, 0.2, 0.05];

impl Prober<'_> {
    /// Checks the values of the modes that some runs visit, and what their edges set. Gives warnings.
    pub fn check_along(&self, pool: &Pool, specimens: &Specimens) -> Result<Vec<String>, Halt> {
        let Some(switching) = &self.scenario.wiring.switching else { return Ok(Vec::new()) };
        let has_resets = switching.machine.exits.iter().any(|own| !own.resets.is_empty());
        let mut checked = self.check_like(pool, switching, &specimens.runs(), 1.0);
        for share in SHORTENED {
            if let (Err(Halt::Failed(failed)), true) = (&checked, has_resets) {
                let warning = format!(
                    "the FMUs were probed only in shortened visits, since a probe that applies no `set` failed: {}",
                    failed.failure
                );
                checked = self.check_like(pool, switching, &specimens.runs(), share);
                checked.iter_mut().for_each(|warnings| warnings.push(warning.clone()));
            }
        }
        checked.map_err(|mut halt| {
            if let Halt::Failed(failed) = &mut halt {
                failed.failure.message += " (in a probe that switches at fixed times, and applies no `set`)";
            }
            halt
        })
    }

    /// Along some `runs`, with this `share` of each dwell.
    fn check_like(
        &self,
        pool: &Pool,
        switching: &Switching,
        runs: &[(&Execution, usize)],
        share: f64,
    ) -> Result<Vec<String>, Halt> {
        let (timed, budget) = (self.problem.along(runs, share), self.budget);
        let prober = Prober {
            depot: self.depot.clone(),
            ..Prober::of(self.scenario, &timed, self.host, (budget, self.simulations()))
        };
        let checked = prober.check_values(pool).and_then(|mut warnings| {
            // What a guard or a reset reads has its effect through them.
            warnings
                .retain(|own| switching.read.iter().all(|(_, port)| !own.contains(&format!("ing `{}` ", port.name))));
            warnings.extend(prober.check_resets(pool, switching, runs)?);
            for space in prober.spaces.iter().filter(|_| !switching.state.is_empty()) {
                let point = space.region.point(&vec![0.4; space.region.dimension()]);
                prober.check_restarts_closely(pool, space.execution(&point))?;
            }
            Ok(warnings)
        });
        self.simulations.set(prober.simulations());
        self.steps.set(self.steps.get() + prober.steps.get());
        checked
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
}
