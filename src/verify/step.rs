//! Checks that the step is small enough: the worst runs are made again at a shorter one, and must stay in their tubes.

use crate::base::{Interval, words};
use crate::problem::Problem;
use crate::reach::{Enclosure, PathTube};
use crate::requirement::{Depth, Scope, Signal};
use crate::run::{Run, Runner, Stop, if_affordable};
use crate::search::{self, Shorter};
use crate::simulate::Execution;

/// Between the samples that left a tube, a run may lie this many times as far outside.
const CAUTION: f64 = 3.0;
/// The rows on each side of such a sample that are widened with its own.
const NEAR: usize = 3;

pub(super) struct StepCheck {
    steps: &'static [Shorter],
    /// By requirement: a reason not to call it safe, whatever the tubes say.
    pub doubts: Vec<Option<String>>,
    pub warnings: Vec<String>,
}

/// A sample that lies outside its tube.
struct Stray {
    path: usize,
    column: usize,
    row: usize,
    /// Above the row if positive, and else below.
    excess: f64,
}

impl StepCheck {
    pub fn new(requirements: usize, also_halves: bool) -> Self {
        let steps = if also_halves { &[Shorter::Half, Shorter::Check][..] } else { &[Shorter::Check] };
        Self { steps, doubts: vec![None; requirements], warnings: Vec::new() }
    }

    /// Runs a requirement's worst execution at each shorter step. Gives its samples that leave the tubes.
    fn repeat_worst(
        &mut self,
        runner: &mut Runner<'_>,
        index: usize,
        open: &[usize],
        tubes: &[PathTube],
    ) -> Result<Vec<Stray>, Stop> {
        let (problem, mut strays, mut warning) = (runner.problem, Vec::new(), None);
        let Some(witness) = runner.witnesses.worst(index).cloned() else { return Ok(strays) };
        let origin = (witness.path, witness.point);
        for &shorter in self.steps {
            let Some(step) = shorter.step(problem) else { continue };
            let execution = Execution { step, ..witness.execution.clone() };
            let run = runner.run_fresh(&execution).map_err(|stop| search::in_a_check(stop, step))?;
            strays.extend(strays_of(&run, &execution, &runner.spaces[origin.0].lineage, tubes));
            for score in open.iter().filter_map(|&open| run.worst(open)).filter(|score| score.depth.inside) {
                self.doubts[score.requirement].get_or_insert_with(|| breaks(problem, score.requirement, shorter));
                // Halving the step is easy advice to follow. An odd moment is better shown by a run that ends there.
                if !matches!(shorter, Shorter::Half) {
                    if_affordable(search::end_at(runner, &origin, &execution, score))?;
                }
            }
            let (own, finer) = (witness.depth, run.worst(index).map_or(witness.depth, |score| score.depth));
            // A margin of next to nothing is the distance to a guard that some sample happens to touch.
            let moves = (finer.margin() - own.margin()).abs() > 0.25 * own.margin().abs() + 1e-12;
            if finer.inside != own.inside || (moves && own.margin().abs() > 1e-3 * finer.margin().abs()) {
                let (name, [own, finer]) = (
                    &problem.requirements[index].statement.name,
                    [own, finer].map(|depth| words::number(depth.margin())),
                );
                let what = format!("the margin of the worst run for `{name}` goes from {own} to {finer}");
                warning.get_or_insert_with(|| depends(problem, shorter, &what));
            }
        }
        self.warnings.extend(warning);
        Ok(strays)
    }

    pub fn run(&mut self, runner: &mut Runner<'_>, enclosure: &mut Enclosure<'_>, open: &[usize]) -> Result<(), Stop> {
        let (tubes, mut strays) = (if open.is_empty() { Vec::new() } else { enclosure.tubes() }, Vec::new());
        for requirement in 0..self.doubts.len() {
            strays.extend(self.repeat_worst(runner, requirement, open, &tubes)?);
        }
        for &requirement in open.iter().filter(|&&open| self.doubts[open].is_none()).collect::<Vec<_>>() {
            self.doubts[requirement] = weigh(runner, requirement, &strays, &tubes)?;
        }
        for Stray { path, column, row, excess } in strays {
            let rows = &tubes[path].columns[column];
            for (near, own) in rows.iter().enumerate().take(row + NEAR + 1).skip(row.saturating_sub(NEAR)) {
                enclosure.widen(
                    path,
                    column,
                    near,
                    Interval::new(own.lo + 1.5 * excess.min(0.0), own.hi + 1.5 * excess.max(0.0)),
                );
            }
        }
        Ok(())
    }
}

fn depends(problem: &Problem, shorter: Shorter, what: &str) -> String {
    let which = if matches!(shorter, Shorter::Half) { "half the step" } else { "a shorter one" };
    let step = words::number(shorter.advised(problem).unwrap_or(problem.outline.step));
    format!("results depend on the step: at {which}, {what}. Set `step = {step}` or less")
}

fn breaks(problem: &Problem, requirement: usize, shorter: Shorter) -> String {
    depends(problem, shorter, &format!("a run breaks `{}`", problem.requirements[requirement].statement.name))
}

fn strays_of(run: &Run, execution: &Execution, lineage: &[usize], tubes: &[PathTube]) -> Vec<Stray> {
    let mut strays = Vec::new();
    for ((index, visit), &path) in execution.visits.iter().enumerate().zip(lineage) {
        let Some(tube) = tubes.get(path).filter(|tube| tube.rows() > 0) else { continue };
        let rows: Vec<_> =
            execution.sample_times(visit).iter().map(|&t| tube.row_at(t - 1e-6 * execution.step)).collect();
        for (column, bounds) in tube.columns.iter().enumerate() {
            for (&row, &value) in rows.iter().zip(run.column(index, column)) {
                let excess = (value - bounds[row].hi).max(0.0) + (value - bounds[row].lo).min(0.0);
                strays.extend((excess != 0.0).then_some(Stray { path, column, row, excess }));
            }
        }
    }
    strays
}

/// Whether the unsafe set comes within reach if a row is as wrong as a stray sample suggests.
fn matters(problem: &Problem, requirement: usize, worst: Depth, stray: &Stray, tube: &PathTube) -> bool {
    let (own, reach) = (&problem.requirements[requirement], CAUTION * stray.excess.abs());
    let reads_it = own.unsafe_set.atoms().iter().any(|atom| atom.signal == Signal::Column(stray.column));
    let touches = |row: usize| {
        let variable =
            |column: usize| tube.columns[column][row].widened(if column == stray.column { reach } else { 0.0 });
        let scope = Scope { variable, stay: tube.stay(row), time: tube.time(row) };
        own.unsafe_set.depth(&|atom| atom.deepest(atom.signal.bound(&scope))).inside
    };
    let mut near = stray.row.saturating_sub(NEAR)..tube.rows().min(stray.row + NEAR + 1);
    reads_it && own.applies_in(tube.mode()) && worst.distance + reach >= 0.0 && near.any(touches)
}

/// If stray samples put a requirement in doubt, a search at a far shorter step decides. Gives the doubt that is left.
fn weigh(
    runner: &mut Runner<'_>,
    requirement: usize,
    strays: &[Stray],
    tubes: &[PathTube],
) -> Result<Option<String>, Stop> {
    let problem = runner.problem;
    let Some(worst) = runner.witnesses.worst(requirement).cloned() else { return Ok(None) };
    let doubtful = strays.iter().filter(|stray| matters(problem, requirement, worst.depth, stray, &tubes[stray.path]));
    let Some(excess) = doubtful.clone().map(|stray| stray.excess.abs()).reduce(f64::max) else { return Ok(None) };
    let paths: std::collections::BTreeSet<_> = doubtful.map(|stray| stray.path).collect();
    for path in paths {
        let starts = runner.witnesses.by_path[path][requirement].iter().map(|own| own.point.clone()).collect();
        match if_affordable(search::at_finer_step(runner, path, requirement, starts).map(Some))? {
            Some(ceiling) if ceiling + 0.02 * excess < 0.0 => {}
            Some(_) => {
                let what =
                    format!("a run breaks `{}`, or comes too close", problem.requirements[requirement].statement.name);
                return Ok(Some(depends(problem, Shorter::Search, &what)));
            }
            None => {
                return Ok(Some(depends(
                    problem,
                    Shorter::Search,
                    "a run leaves its tube, and no budget was left to follow that",
                )));
            }
        }
    }
    Ok(None)
}
