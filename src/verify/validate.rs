//! Tests the frozen tubes on executions that had no part in learning them.

use super::Settings;
use crate::base::random::Random;
use crate::discrepancy::design::new_corners;
use crate::problem::{Origin, Space};
use crate::reach::{Cell, Cover, Escape, PathTube};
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
}

impl PathValidation {
    /// The runs that the present tubes have passed. What was shown about earlier ones no longer counts.
    fn runs(&self, cover: &Cover<'_>) -> Option<usize> {
        self.passed.filter(|(version, _)| *version == cover.version(self.path)).map(|(_, runs)| runs)
    }
}

impl<'a> Validation<'a> {
    pub fn new(spaces: &'a [Space<'a>], settings: &'a Settings) -> Self {
        let maximal_paths = spaces[0].problem.maximal_paths();
        let start = |path| PathValidation { path, attempts: 0, passed: None, corners_tried: false };
        Self { settings, spaces, paths: maximal_paths.into_iter().map(start).collect(), last: None, probes: Vec::new() }
    }

    /// The runs behind the guarantee, once every path has passed.
    pub fn runs(&self, cover: &Cover<'_>) -> Option<usize> {
        self.paths.iter().map(|state| state.runs(cover)).sum()
    }

    /// The simulations that the paths still to be validated take, if nothing escapes.
    pub fn cost(&self, cover: &Cover<'_>) -> usize {
        let Self { spaces, settings, .. } = self;
        let cost = |state: &PathValidation| {
            let corners = if state.corners_tried { 0 } else { corner_count(spaces[state.path].region.dimension()) };
            settings.validation_runs(self.paths.len(), state.attempts + 1).saturating_add(corners)
        };
        self.paths.iter().filter(|state| state.runs(cover).is_none()).map(cost).fold(0, usize::saturating_add)
    }
}

/// Corners tried before the uniform draws, which hardly ever come near one. In five dimensions or
/// fewer, learning has run them all.
fn corner_count(dimension: usize) -> usize {
    if dimension > 5 { 6 * dimension } else { 0 }
}

impl Validation<'_> {
    /// Makes one attempt on each path that has not passed, and gives the runs that escaped.
    pub fn attempt(
        &mut self,
        runner: &mut Runner<'_>,
        cover: &Cover<'_>,
        open: Vec<usize>,
        corner_choice: &mut Random,
    ) -> Result<Vec<Escape>, Stop> {
        let spaces = runner.spaces;
        runner.host.stage("validating", Some(self.cost(cover)));
        let (tubes, requirements) = (cover.tubes(), runner.problem.requirements.len());
        let cells = (0..spaces.len()).map(|path| cover.cells_of(path).collect()).collect();
        let frozen = Frozen { spaces, tubes: &tubes, cells, open };
        let count = self.paths.len();
        for state in self.paths.iter_mut().filter(|state| state.runs(cover).is_none()) {
            let (path, region) = (state.path, &spaces[state.path].region);
            let mut random = Random::new(self.settings.seed, (1 + path as u64) << 32 | state.attempts as u64);
            let mut probes = Vec::new();
            let mut check = |points: Vec<Vec<f64>>| -> Result<Vec<Escape>, Stop> {
                let (last, wants_probes) = (points.last().cloned(), probes.len() < MOST_PROBES);
                let results = runner.run_points(
                    points.into_iter().map(|point| (path, point)).collect(),
                    |origin, execution, run| {
                        let probe = wants_probes.then(|| {
                            (origin.clone(), (0..requirements).map(|requirement| run.worst(requirement)).collect())
                        });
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
                let corners = new_corners(region.dimension(), corner_count(region.dimension()), &known, corner_choice);
                let escapes = check(corners.iter().map(|z| region.point(z)).collect())?;
                if !escapes.is_empty() {
                    return Ok(escapes);
                }
            }
            state.attempts += 1;
            let runs = self.settings.validation_runs(count, state.attempts);
            let mut done = 0;
            while done < runs {
                let batch = (done + FIRST_BATCH).min(LARGEST_BATCH).min(runs - done);
                let escapes = check((0..batch).map(|_| region.draw(&mut random)).collect())?;
                if !escapes.is_empty() {
                    return Ok(escapes);
                }
                done += batch;
            }
            state.passed = Some((cover.version(path), runs));
            self.probes.push(probes);
        }
        Ok(Vec::new())
    }
}

/// The points that a path's cells have run, on the cube of the whole path.
fn cells_points(cells: &[&Cell], space: &Space<'_>) -> Vec<Vec<f64>> {
    cells.iter().flat_map(|cell| &cell.draft.samples).map(|sample| space.region.scaled(&sample.point)).collect()
}

struct Frozen<'a> {
    spaces: &'a [Space<'a>],
    tubes: &'a [PathTube],
    /// By path.
    cells: Vec<Vec<&'a Cell>>,
    open: Vec<usize>,
}

impl Frozen<'_> {
    /// The visits of a run that leave their tube, or come closer to an unsafe set than their cell may.
    fn escapes(&self, (path, point): &Origin, execution: &Execution, run: &Run) -> Vec<Escape> {
        let mut escapes = Vec::new();
        for (index, (visit, &path)) in execution.visits.iter().zip(&self.spaces[*path].lineage).enumerate() {
            let (tube, space) = (&self.tubes[path], &self.spaces[path]);
            let point = &point[..space.region.axes.len()];
            let last_row = tube.row_at(visit.dwell - 1e-6 * execution.step);
            let leaves = |column: &usize| !holds(&tube.columns[*column], run.column(index, *column), last_row);
            let columns: Vec<_> = (0..tube.columns.len()).filter(leaves).collect();
            if !columns.is_empty() {
                escapes.push(Escape { path, point: point.into(), columns });
            } else if let Some(cell) = self.cells[path].iter().find(|cell| cell.draft.region.contains(point)) {
                let scores =
                    run.scores.iter().filter(|score| score.visit == index && self.open.contains(&score.requirement));
                let past = |score: &Score| {
                    Escape::past(
                        space.problem,
                        score.requirement,
                        &cell.contacts[score.requirement],
                        score.depth,
                        (path, point),
                    )
                };
                escapes.extend(scores.filter_map(past).next());
            }
        }
        escapes
    }
}

/// Whether each row up to `last_row` holds the samples at both of its ends.
fn holds(rows: &[crate::base::Interval], samples: &[f64], last_row: usize) -> bool {
    let outside = |row: &crate::base::Interval, value: f64| (value < row.lo) | (value > row.hi);
    let ends = samples.iter().zip(&samples[1..]);
    // Without an early exit this is one vectorised pass.
    let leaves = rows
        .iter()
        .zip(ends)
        .fold(false, |leaves, (row, (&start, &end))| leaves | outside(row, start) | outside(row, end));
    !leaves && rows.get(last_row).is_some_and(|row| !outside(row, samples[samples.len() - 1]))
}
