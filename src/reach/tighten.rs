//! Fits a path in pieces where one polynomial follows its runs badly.
//!
//! It keeps a strongly nonlinear model's tube near its runs, for plots and for comparison with a baseline. Where the
//! margins are wide, that is done only if it is cheap or the model is smooth.

use super::{Cell, Cover, Enclosure, PathTube};
use crate::base::{HUGE, Interval};
use crate::problem::Space;
use crate::run::{Runner, Stop};

/// A tube is loose if most of its rows are this many times as wide as its runs.
const LOOSE: f64 = 1.2;
const LOOSE_IF_ROOMY: f64 = 1.23;
/// An envelope does better than a tube that is this loose, with fits given up on this share of it.
const HOPELESS: f64 = 1.42;
const ROUGH: f64 = 0.25;
/// Above this dimension, halving one axis gains too little.
const MOST_DIMENSIONS: usize = 6;
/// The runs that one path may spend on it; and with wide margins, if no path has more than so many dimensions.
const MOST_RUNS: usize = 1_500;
const MOST_RUNS_IF_ROOMY: usize = 250;
const MOST_DIMENSIONS_IF_CHEAP: usize = 3;
/// Rounds without a gain of a tenth, after which it is given up.
const PATIENCE: usize = 7;
/// Cells that are halved in one round, and the rows of each that choose the axis.
const CELLS_AT_ONCE: usize = 2;
const ROWS: usize = 8;

/// A share of the runs' width, and the `(variable, row)` at which a cell sticks out by it.
type Overhang = (f64, (usize, usize));

pub(crate) struct Tightening {
    /// What each path has spent on it.
    runs: Vec<usize>,
    /// Whether it has had no turn since the tubes were learned or widened.
    pub is_due: bool,
}

impl Tightening {
    pub fn new(paths: usize) -> Self {
        Self { runs: vec![0; paths], is_due: true }
    }

    pub fn applies_to(space: &Space<'_>, enclosure: &Enclosure<'_>) -> bool {
        let is_smooth = || enclosure.cover.rough_share(space.path, 0..space.problem.outline.variables.len()) <= ROUGH;
        let is_small = !space.problem.is_joined() && (1..=MOST_DIMENSIONS).contains(&space.region.dimension());
        is_small && (!enclosure.is_roomy() || Self::is_cheap(space, enclosure) || is_smooth())
    }

    pub fn is_cheap(space: &Space<'_>, enclosure: &Enclosure<'_>) -> bool {
        space.region.dimension() > 0 && enclosure.most_dimensions() <= MOST_DIMENSIONS_IF_CHEAP
    }

    /// Works on the paths that have no envelope. Those that stay loose and rough then get one.
    pub fn tighten(&mut self, enclosure: &mut Enclosure<'_>, runner: &mut Runner<'_>) -> Result<(), Stop> {
        self.is_due = false;
        let is_fitted = |space: &&Space<'_>| !enclosure.has_envelope(space.path);
        let spaces: Vec<_> =
            runner.spaces.iter().filter(is_fitted).filter(|_| enclosure.cover.fits_directly()).collect();
        let small: Vec<_> = spaces.iter().copied().filter(|space| Self::applies_to(space, enclosure)).collect();
        let is_cheap = enclosure.most_dimensions() <= MOST_DIMENSIONS_IF_CHEAP;
        let most = match enclosure.is_roomy() {
            true if is_cheap => (MOST_RUNS_IF_ROOMY, LOOSE),
            true => (MOST_RUNS, LOOSE_IF_ROOMY),
            false => (MOST_RUNS, LOOSE),
        };
        self.fit_in_pieces(&mut enclosure.cover, runner, &small, most)?;
        for space in spaces.into_iter().rev() {
            let (cover, variables) = (&enclosure.cover, runner.problem.outline.variables.len());
            let rough = cover.rough_share(space.path, 0..variables);
            let is_loose = || looseness(&PathTube::of(space, cover.cells_of(space.path))) > HOPELESS;
            // Rough rows that are given room are loose in any case.
            if (enclosure.is_roomy() && rough > 1.0 - ROUGH) || (rough > ROUGH && is_loose()) {
                enclosure.envelop(runner, space.path)?;
            }
        }
        Ok(())
    }

    fn fit_in_pieces(
        &mut self,
        cover: &mut Cover<'_>,
        runner: &mut Runner<'_>,
        spaces: &[&Space<'_>],
        (most, loose): (usize, f64),
    ) -> Result<(), Stop> {
        for space in spaces {
            let left = (runner.ledger.budget / 4).saturating_sub(self.runs.iter().sum());
            let limit = most.min(self.runs[space.path] + left.min(runner.ledger.available() / 3));
            let mut history = Vec::new();
            while self.runs[space.path] < limit {
                let tube = PathTube::of(space, cover.cells_of(space.path));
                let excess = looseness(&tube) - 1.0;
                let best = history.last().map_or(excess, |best: &f64| best.min(excess));
                // Around jumps, smaller cells gain little.
                if excess <= loose - 1.0
                    || history.iter().rev().nth(PATIENCE).is_some_and(|earlier| best > 0.9 * earlier)
                {
                    break;
                }
                history.push(best);
                let own = cover.cells.iter().enumerate().filter(|(_, cell)| cell.draft.path == space.path);
                let mut cells: Vec<_> = own.map(|(index, cell)| (index, overhangs(cell, &tube))).collect();
                let total = |overhangs: &[Overhang]| overhangs.iter().map(|(amount, _)| amount).sum::<f64>();
                cells.sort_by(|a, b| total(&b.1).total_cmp(&total(&a.1)));
                let split = |(index, overhangs): &(usize, Vec<Overhang>)| {
                    let places: Vec<_> = overhangs
                        .iter()
                        .step_by(overhangs.len().div_ceil(ROWS).max(1))
                        .map(|(_, place)| *place)
                        .collect();
                    let cell = &cover.cells[*index];
                    Some((*index, cover.halves(runner, *index, cell.draft.most_bent(&places, cell.tube.times.len())?)))
                };
                let (old, halves): (_, Vec<_>) = cells.iter().take(CELLS_AT_ONCE).filter_map(split).unzip();
                if halves.is_empty() {
                    break;
                }
                let before = runner.ledger.simulations;
                cover.replace(runner, &old, halves.into_iter().flatten().collect())?;
                self.runs[space.path] += runner.ledger.simulations - before + 1;
            }
        }
        Ok(())
    }
}

/// Tells whether a row of a variable's runs has a width, beyond rounding and a solver's noise.
fn has_width(rows: &[Interval]) -> impl Fn(&Interval) -> bool + use<> {
    let noise = 1e6 * crate::discrepancy::noise(rows);
    move |runs| runs.width() > noise && runs.magnitude() < HUGE
}

/// The median, over rows and variables, of the tube's width over that of its runs.
fn looseness(tube: &PathTube) -> f64 {
    let mut ratios = Vec::new();
    for (runs, bounds) in tube.envelope.iter().zip(&tube.columns) {
        let has_width = has_width(runs);
        ratios.extend(
            runs.iter()
                .zip(bounds)
                .filter(|(runs, _)| has_width(runs))
                .map(|(runs, bound)| bound.width() / runs.width()),
        );
    }
    let middle = ratios.len() / 2;
    if ratios.is_empty() { 1.0 } else { *ratios.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// Each `(variable, row)` in which a cell sticks out well beyond all the path's runs, and by what share of their width.
fn overhangs(cell: &Cell, tube: &PathTube) -> Vec<Overhang> {
    let mut overhangs = Vec::new();
    for (variable, (runs, spread)) in tube.envelope.iter().zip(&cell.tube.spreads).enumerate() {
        let has_width = has_width(runs);
        for (row, (runs, bound)) in
            runs.iter().zip(&spread.rows[..cell.tube.rows]).enumerate().filter(|(_, (runs, _))| has_width(runs))
        {
            let share = runs.hull(*bound).width() / runs.width() - 1.0;
            overhangs.extend((share > (LOOSE - 1.0) / 4.0).then_some((share.min(1.0), (variable, row))));
        }
    }
    overhangs
}
