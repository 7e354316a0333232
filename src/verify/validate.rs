//! Tests the frozen tubes on executions that had no part in learning them.

use super::{Settings, Support};
use crate::base::Interval;
use crate::base::random::Random;
use crate::discrepancy::design::new_corners;
use crate::problem::{Origin, Problem, Space};
use crate::reach::{Cell, Enclosure, Escape, PathTube};
use crate::run::{Run, Runner, Score, Stop};
use crate::search::{MOST_PROBES, Probe};
use crate::simulate::{Execution, Trace};

/// Executions are drawn in batches that double from the first size to the last, so a leaking tube
/// is given up early, and memory does not grow with the number of runs.
const FIRST_BATCH: usize = 64;
const LARGEST_BATCH: usize = 4096;
/// Escapes of one attempt that join the training runs.
const ABSORBED: usize = 12;

/// How far each maximal path's validation has come.
pub(super) struct Validation<'a> {
    settings: &'a Settings,
    spaces: &'a [Space<'a>],
    paths: Vec<PathValidation>,
    /// The last execution that passed, as it ran after many others.
    pub last: Option<(Execution, Trace)>,
    /// For each path that has passed since these were last taken, the first of its runs.
    pub probes: Vec<Vec<Probe>>,
}

struct PathValidation {
    path: usize,
    attempts: usize,
    /// The version of the tubes that last passed, and their runs.
    passed: Option<(usize, usize)>,
    corners_tried: bool,
    /// The random executions that have been run. Each attempt goes on with the next.
    drawn: usize,
}

impl PathValidation {
    /// The runs that the present tubes have passed. What was shown about earlier ones no longer counts.
    fn runs(&self, enclosure: &Enclosure<'_>) -> Option<usize> {
        self.passed.filter(|(version, _)| *version == enclosure.version(self.path)).map(|(_, runs)| runs)
    }
}

impl<'a> Validation<'a> {
    pub fn new(spaces: &'a [Space<'a>], settings: &'a Settings) -> Self {
        let maximal_paths = spaces[0].problem.maximal_paths();
        let start = |path| PathValidation { path, attempts: 0, passed: None, corners_tried: false, drawn: 0 };
        Self { settings, spaces, paths: maximal_paths.into_iter().map(start).collect(), last: None, probes: Vec::new() }
    }

    /// The runs behind the guarantee, once every path has passed.
    pub fn runs(&self, enclosure: &Enclosure<'_>) -> Option<usize> {
        self.paths.iter().map(|state| state.runs(enclosure)).sum()
    }

    /// Whether those were all the executions that there are.
    pub fn is_exhaustive(&self, enclosure: &Enclosure<'_>) -> bool {
        self.paths.iter().all(|state| state.runs(enclosure) == Some(self.spaces[state.path].region.size()))
    }

    pub fn has_passed(&self, leaf: usize, enclosure: &Enclosure<'_>) -> bool {
        self.paths.iter().any(|state| state.path == leaf && state.runs(enclosure).is_some())
    }

    /// The same for any tubes, also those that have changed since.
    pub fn has_ever_passed(&self, leaf: usize) -> bool {
        self.paths.iter().any(|state| state.path == leaf && state.passed.is_some())
    }

    /// The simulations that the paths still to be validated take, if nothing escapes.
    pub fn cost(&self, enclosure: &Enclosure<'_>) -> usize {
        let Self { spaces, settings, .. } = self;
        let cost = |state: &PathValidation| {
            let corners = if state.corners_tried { 0 } else { corner_count(&spaces[state.path], enclosure) };
            let runs = settings.validation_runs(self.paths.len(), state.attempts + 1);
            runs.min(spaces[state.path].region.size()).saturating_add(corners)
        };
        self.paths.iter().filter(|state| state.runs(enclosure).is_none()).map(cost).fold(0, usize::saturating_add)
    }
}

/// A path's random point of this `number`. It depends on no requirement and no risk, so stored runs serve other ones too.
fn draw(space: &Space<'_>, seed: u64, number: usize) -> Vec<f64> {
    space.region.draw(&mut Random::new(seed, (1 + space.path as u64) << 40 | number as u64))
}

/// The random executions of the first attempt on each path.
pub(super) fn first_attempt<'a>(
    spaces: &'a [Space<'a>],
    settings: &'a Settings,
) -> impl Iterator<Item = Execution> + 'a {
    let leaves = spaces[0].problem.maximal_paths();
    let runs = settings.validation_runs(leaves.len(), 1);
    let drawn = leaves.into_iter().map(|leaf| &spaces[leaf]).filter(move |space| runs < space.region.size());
    drawn.flat_map(move |space| (0..runs).map(move |number| space.execution(&draw(space, settings.seed, number))))
}

/// Corners tried before the uniform draws, which hardly ever come near one. In five dimensions or
/// fewer, learning has run them all. An envelope with room to spare gains little from them.
fn corner_count(space: &Space<'_>, enclosure: &Enclosure<'_>) -> usize {
    const IF_ROOMY: usize = 32;
    let dimension = space.region.dimension();
    let is_padded = enclosure.has_envelope(space.path) && (enclosure.is_roomy() || space.problem.is_joined());
    if dimension > 5 { (6 * dimension).min(if is_padded { IF_ROOMY } else { usize::MAX }) } else { 0 }
}

impl Validation<'_> {
    /// Makes one attempt on each path that has not passed, and gives the runs that escaped.
    pub fn attempt(
        &mut self,
        runner: &mut Runner<'_>,
        enclosure: &Enclosure<'_>,
        open: Vec<usize>,
    ) -> Result<Vec<Escape>, Stop> {
        let spaces = runner.spaces;
        let tubes = enclosure.tubes();
        let cells = (0..spaces.len()).map(|path| enclosure.cover.cells_of(path).collect()).collect();
        let frozen = Frozen { spaces, enclosure, tubes: &tubes, cells, open };
        let count = self.paths.len();
        for state in self.paths.iter_mut().filter(|state| state.runs(enclosure).is_none()) {
            let (path, region) = (state.path, &spaces[state.path].region);
            let seed = self.settings.seed;
            let mut probes = Vec::new();
            let mut check = |runner: &mut Runner<'_>, points: Vec<Vec<f64>>| -> Result<Vec<Escape>, Stop> {
                let (last, wants_probes) = (points.last().cloned(), probes.len() < MOST_PROBES);
                let results = runner.run_points(
                    points.into_iter().map(|point| (path, point)).collect(),
                    |origin, execution, run| {
                        let probe = wants_probes.then(|| (origin.clone(), run.scores.clone()));
                        (
                            frozen.escapes(origin, execution, &run),
                            probe,
                            (last.as_ref() == Some(&origin.1)).then(|| Box::new((execution.clone(), run.trace))),
                        )
                    },
                )?;
                let mut escapes = Vec::new();
                for (own, probe, trace) in results {
                    escapes.extend(own);
                    probes.extend(probe.filter(|_| probes.len() < MOST_PROBES));
                    self.last = trace.map(|trace| *trace).or(self.last.take());
                }
                escapes.truncate(ABSORBED);
                Ok(escapes)
            };
            if !std::mem::replace(&mut state.corners_tried, true) {
                let known = cells_points(&frozen.cells[path], &spaces[path]);
                let corner_choice = &mut Random::new(seed, 1 << 61 | path as u64);
                let corners =
                    new_corners(region.dimension(), corner_count(&spaces[path], enclosure), &known, corner_choice);
                let escapes = check(runner, corners.iter().map(|z| region.point(z)).collect())?;
                if !escapes.is_empty() {
                    return Ok(escapes);
                }
            }
            state.attempts += 1;
            let runs = self.settings.validation_runs(count, state.attempts).min(region.size());
            let mut done = 0;
            while done < runs {
                let batch = (done + FIRST_BATCH).min(LARGEST_BATCH).min(runs - done);
                let is_whole = runs == region.size();
                let point =
                    |at| if is_whole { region.nth(done + at) } else { draw(&spaces[path], seed, state.drawn + at) };
                let escapes = runner.drawing(|runner| check(runner, (0..batch).map(point).collect()));
                state.drawn += match escapes {
                    Ok(_) if !is_whole => batch,
                    Err(Stop::Time { done }) if !is_whole => done,
                    _ => 0,
                };
                let escapes = escapes?;
                if !escapes.is_empty() {
                    return Ok(escapes);
                }
                done += batch;
            }
            state.passed = Some((enclosure.version(path), runs));
            self.probes.push(probes);
        }
        Ok(Vec::new())
    }

    /// Whether random runs of a problem are executions of the user's scenario.
    pub fn speaks_for_itself(problem: &Problem) -> bool {
        !problem.outline.is_stage && problem.outline.repetition.is_none()
    }

    /// Gives all paths equally many random runs, up to those of a validation. It leaves time to confirm a counterexample.
    pub fn draw_while_there_is_time(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let (problem, enough) = (runner.problem, self.settings.validation_runs(self.paths.len(), 1));
        runner.start_afresh();
        while Self::speaks_for_itself(problem)
            && !(0..problem.requirements.len()).all(|own| runner.witnesses.is_broken(own))
        {
            let rounds = runner.clock.runs_left().saturating_sub(1).div_ceil(2);
            let (mut next, mut batch): (Vec<_>, Vec<_>) =
                (self.paths.iter().map(|own| own.drawn).collect(), Vec::new());
            while batch.len() < rounds.saturating_mul(runner.host.lanes()).min(FIRST_BATCH.max(runner.host.lanes())) {
                let behind = (0..next.len()).min_by_key(|&index| next[index]).filter(|&index| next[index] < enough);
                let Some(index) = behind else { break };
                batch.push((index, next[index]));
                next[index] += 1;
            }
            if batch.is_empty() {
                break;
            }
            let origin = |&(index, number): &(usize, usize)| {
                let path = self.paths[index].path;
                (path, draw(&self.spaces[path], self.settings.seed, number))
            };
            let made = runner.drawing(|runner| runner.run_points(batch.iter().map(origin).collect(), |_, _, _| ()));
            let done = if let Err(Stop::Time { done }) = made { done } else { made.as_ref().map_or(0, Vec::len) };
            batch[..done].iter().for_each(|&(index, _)| self.paths[index].drawn += 1);
            made?;
        }
        Ok(())
    }

    /// What the random runs so far show about the requirements that none has broken, whatever the tubes.
    pub fn support(&self) -> Option<Support> {
        let (paths, least) = (self.paths.len(), self.paths.iter().map(|state| state.drawn).min()?);
        let support = Support { risk: self.settings.risk_after(paths, least), runs: least * paths };
        (least > 0 && Self::speaks_for_itself(self.spaces[0].problem)).then_some(support)
    }
}

/// The points that a path's cells have run, on the cube of the whole path.
fn cells_points(cells: &[&Cell], space: &Space<'_>) -> Vec<Vec<f64>> {
    cells.iter().flat_map(|cell| &cell.draft.samples).map(|sample| space.region.scaled(&sample.point)).collect()
}

struct Frozen<'a> {
    spaces: &'a [Space<'a>],
    enclosure: &'a Enclosure<'a>,
    tubes: &'a [PathTube],
    /// By path.
    cells: Vec<Vec<&'a Cell>>,
    open: Vec<usize>,
}

impl Frozen<'_> {
    /// The visits of a run that leave their tube, or come closer to an unsafe set than is claimed.
    fn escapes(&self, (leaf, point): &Origin, execution: &Execution, run: &Run) -> Vec<Escape> {
        let mut escapes = Vec::new();
        for (index, ((entry, visit), path)) in
            execution.entries().zip(self.spaces[*leaf].paths_of(execution)).enumerate()
        {
            let (tube, space) = (&self.tubes[path], &self.spaces[path]);
            let point = &point[..space.region.axes.len()];
            let scores = || {
                run.scores
                    .iter()
                    .filter(|score| score.visit == index && self.open.binary_search(&score.requirement).is_ok())
            };
            let claim = |score: &Score| self.enclosure.margin(*leaf, score.requirement);
            let is_outside = execution.course.is_some() && !tube.spans(entry, visit.dwell, 1e-6 * execution.step);
            if is_outside || scores().any(|score| claim(score).is_some_and(|bound| score.depth > bound)) {
                escapes.push(Escape { path, point: point.into(), columns: Vec::new(), sides: Vec::new() });
                continue;
            }
            let last_row = tube.row_at(visit.dwell - 1e-6 * execution.step);
            let left = |column: usize| {
                let sides = sides_left(&tube.columns[column], run.column(index, column), last_row);
                (0..2).filter(move |&side| sides[side]).map(move |side| (column, side))
            };
            let sides: Vec<_> = (0..tube.columns.len()).flat_map(left).collect();
            if !sides.is_empty() {
                let columns = sides.iter().map(|(column, _)| *column).collect();
                escapes.push(Escape { path, point: point.into(), columns, sides });
            } else if let Some(cell) = self.cells[path].iter().find(|cell| cell.draft.region.contains(point)) {
                let past = |&Score { requirement, depth, .. }: &Score| {
                    Escape::past(space.problem, requirement, &cell.contacts[requirement], depth, (path, point))
                };
                escapes.extend(scores().filter(|score| claim(score).is_none()).find_map(past));
            }
        }
        escapes
    }
}

/// Whether a sample lies below one of the rows that it ends, up to `last_row`, and whether one lies above.
fn sides_left(rows: &[Interval], samples: &[f64], last_row: usize) -> [bool; 2] {
    let (ends, last) = (samples.iter().zip(&samples[1..]), samples[samples.len() - 1]);
    let at_end = rows.get(last_row).map_or([true; 2], |row| [last < row.lo, last > row.hi]);
    // Without an early exit this is one vectorised pass.
    rows.iter().zip(ends).fold(at_end, |[below, above], (row, (&start, &end))| {
        [below | (start < row.lo) | (end < row.lo), above | (start > row.hi) | (end > row.hi)]
    })
}
