//! The hunt for one requirement on one path: which strategy has its turn, when it is enough, and what may still be missed.

use super::cma::Plan;
use super::evolution::Population;
use super::field::{End, Field, Spot};
use super::survey::Survey;
use super::{cma, discrete, lines, novelty};
use crate::base::Interval;
use crate::search::lead::Lead;
use crate::search::screen;

/// Two searches agree if they end within this share of the spread of the margins, and so many must.
const AGREEMENT: f64 = 0.01;
const WITNESSES: usize = 3;
/// What the search may still fall short by, as a share of the spread: if most restarts agree; and else by how far they
/// disagree, within these bounds; and with what it has lately gained, at the very most.
const SHORT_IF_AGREED: f64 = 0.025;
const SHORT_OTHERWISE: Interval = Interval::new(0.05, 0.09);
const SHORT_AT_MOST: f64 = 0.2;
/// With guards it may be less: this share, and so many times the gap within which so many restarts, and half of all, end.
const EXACT: f64 = 1e-4;
const BY_GAP: f64 = 10.0;
const EXACT_WITNESSES: usize = 6;
/// Past so many runs, disagreement counts for ever less.
const LONG: f64 = 12_000.0;
/// In spreads of the margins.
const VERY_FAR: f64 = 10.0;
/// A hunt is brief while the margin is this share of the whole range of the margins, and its last runs gained less than
/// this share of the margin. It then takes so many random runs and so many of its own, and may fall short by much more.
const WIDE: f64 = 0.9;
const SETTLED: f64 = 0.2;
const BRIEFLY_AT_RANDOM: usize = 400;
const BRIEFLY_IN_ALL: usize = 700;
/// Where the margin moves in steps, the next may be far higher. So there are more, and they go to unusual runs.
const BRIEFLY_ON_STAIRS: usize = 1_270;
const SHORT_IF_BRIEF: f64 = 0.3;
/// Restarts on joined paths seldom agree. Unless the margin is thin, only the random runs that are owed follow so many.
const MOST_AMONG_BRANCHES: usize = 3_000;
const FEWEST_IF_UNSURE: usize = 5_000;
const EXPLORED_AT_ONCE: usize = 200;
/// In a round of all strategies.
const TURNS: usize = 5;

#[derive(Default)]
pub(super) struct Goal {
    pub leads: Vec<Lead>,
    turn: usize,
    /// Where each search from an independent start ended.
    pub ascents: Vec<Spot>,
    /// Where searches for other peaks have started.
    starts: Vec<Vec<f64>>,
    population: Population,
    /// The best height when the discrete values were last combined.
    combined: Option<f64>,
    /// The height to which the best run was last taken.
    sharpened: Option<f64>,
    pub runs: usize,
    /// The width of the margins of all the path's runs, the learner's among them.
    pub range: f64,
    /// Whether a brief hunt has had all its runs.
    pub is_spent: bool,
}

impl Goal {
    /// Whether discrete values are the only lead, so that trying them all settles it.
    fn is_only_discrete(&self) -> bool {
        self.leads == [Lead::Discrete]
    }

    /// Whether discrete values are still to be combined.
    pub fn awaits_values(&self) -> bool {
        self.leads.contains(&Lead::Discrete) && self.combined.is_none()
    }

    /// Random signals say little about extreme ones, and a plateau or a discrete value nothing about the next.
    fn is_brief(&self, survey: &Survey) -> bool {
        let is_blind = |lead: &Lead| [Lead::Temporal, Lead::Varying].contains(lead);
        -survey.best > WIDE * self.range.max(survey.range)
            && (survey.runs < 2 || survey.late_gain < SETTLED * -survey.best)
            && !(survey.is_common || self.awaits_values() || self.leads.iter().any(is_blind))
    }

    /// The runs that a brief hunt has left. With a very distant limit, those of all requirements count.
    pub fn left_if_brief(&self, survey: &Survey) -> Option<usize> {
        let runs = if -survey.best > VERY_FAR * survey.spread { survey.runs } else { self.runs };
        let most = if self.leads.contains(&Lead::Plateau) { BRIEFLY_ON_STAIRS } else { BRIEFLY_IN_ALL };
        self.is_brief(survey).then(|| most.saturating_sub(runs).max(self.owed_at_random(survey) * 9 / 8))
    }

    /// The searches that ended as high as the best run.
    pub fn agreeing(&self, survey: &Survey) -> usize {
        self.ascents.iter().filter(|(_, height)| height.depth >= survey.best - AGREEMENT * survey.spread).count()
    }

    /// Whether the best run is probably the highest of all. That some searches end on one level of a staircase says
    /// little about the next.
    pub fn is_agreed(&self, survey: &Survey) -> bool {
        let is_settled = self.is_only_discrete() && self.combined.is_some();
        let needed = match (survey.stair, survey.has_tail) {
            (Some(stair), _) if -survey.best <= 2.0 * stair => usize::MAX,
            (Some(_), true) => (2 * WITNESSES).max(self.ascents.len() / 2),
            _ => WITNESSES,
        };
        is_settled || survey.is_common || self.agreeing(survey) >= needed
    }

    /// Whether they agree, and so do most of the searches. Where most end on lower peaks, there are many of those, and
    /// a few searches may meet on one that is not the highest.
    pub fn is_convinced(&self, survey: &Survey) -> bool {
        let is_told = self.is_only_discrete() || survey.is_common;
        self.is_agreed(survey) && (is_told || 2 * self.agreeing(survey) > self.ascents.len())
    }

    /// The runs that are still owed before anything may be called safe.
    pub fn owed(&self, survey: &Survey, field_size: usize) -> usize {
        match self.combined {
            None if self.leads.contains(&Lead::Discrete) => field_size.clamp(1, discrete::MOST_COMBINATIONS),
            _ if survey.runs >= field_size => 0,
            // A small budget must not turn restarts that disagree into "safe".
            _ if self.is_unsure(survey) && !self.leads.contains(&Lead::Branches) => {
                self.owed_at_random(survey).max(FEWEST_IF_UNSURE.min(field_size / 2).saturating_sub(survey.runs))
            }
            _ => self.owed_at_random(survey),
        }
    }

    pub fn owed_at_random(&self, survey: &Survey) -> usize {
        let most = if self.is_brief(survey) { BRIEFLY_AT_RANDOM } else { usize::MAX };
        if self.is_only_discrete() { 0 } else { survey.effort().0.min(most).saturating_sub(survey.explored) }
    }

    /// Whether the restarts disagree, and have not had all the runs that such a margin is worth.
    fn is_unsure(&self, survey: &Survey) -> bool {
        // With a very distant limit the runs of all requirements count, so that dozens of them fit into the budget.
        let runs = if -survey.best > VERY_FAR * survey.spread && self.leads.contains(&Lead::Temporal) {
            survey.runs / 2
        } else {
            self.runs
        };
        let is_over = self.left_if_brief(survey).is_some_and(|left| left == 0 || self.is_spent)
            || self.has_climbed_enough(survey);
        !is_over && !self.is_agreed(survey) && runs < survey.effort().1
    }

    pub fn wants_more(&self, survey: &Survey, field_size: usize) -> bool {
        let is_unsure = self.is_unsure(survey) && survey.runs < field_size;
        // Where the cells cannot help and the margin is too thin, only a counterexample can still decide it.
        let is_alone =
            self.leads.iter().any(|own| [Lead::Stall, Lead::Temporal, Lead::Branches, Lead::Guards].contains(own))
                || !self.is_convinced(survey);
        let is_last_hope = is_alone && self.is_thin(survey) && survey.runs < field_size;
        self.owed(survey, field_size) > 0 || is_unsure || is_last_hope
    }

    fn has_climbed_enough(&self, survey: &Survey) -> bool {
        self.leads.contains(&Lead::Branches) && self.runs >= MOST_AMONG_BRANCHES && !self.is_thin(survey)
    }

    fn is_thin(&self, survey: &Survey) -> bool {
        let has_restarted = self.ascents.len() >= 2 * EXACT_WITNESSES;
        survey.best + if has_restarted { self.final_shortfall(survey) } else { self.shortfall(survey) } > 0.0
    }

    /// How much higher than the best run another may be.
    pub fn shortfall(&self, survey: &Survey) -> f64 {
        let mut ends: Vec<_> = self.ascents.iter().map(|(_, height)| height.depth).collect();
        ends.sort_by(|a, b| b.total_cmp(a));
        let gap = survey.best - ends.get(WITNESSES - 1).unwrap_or(&f64::NEG_INFINITY);
        match () {
            // Runs that rest on a limit do so exactly.
            () if survey.is_common => {
                SHORT_IF_AGREED * survey.spread * f64::from(survey.best < 0.0 && survey.stair.is_none())
            }
            () if self.is_convinced(survey) && !survey.has_tail => SHORT_IF_AGREED * survey.spread,
            () if self.is_brief(survey) && !self.is_only_discrete() => SHORT_IF_BRIEF * survey.range,
            () if self.is_agreed(survey) => SHORT_OTHERWISE.lo * survey.spread,
            () => {
                let least = (SHORT_OTHERWISE.lo * survey.spread).max(survey.stair.unwrap_or(0.0));
                let by_restarts =
                    gap.min(SHORT_OTHERWISE.hi * survey.spread * (LONG / survey.runs as f64).min(1.0).sqrt());
                by_restarts.max(least + survey.late_gain).min(SHORT_AT_MOST * survey.spread)
            }
        }
    }

    /// The same once the hunt is over. Guards leave no fit to decide a thin margin. But if
    /// many restarts have ended at one height to several digits, that is a top and no slope.
    pub fn final_shortfall(&self, survey: &Survey) -> f64 {
        let mut gaps: Vec<_> = self.ascents.iter().map(|(_, height)| survey.best - height.depth).collect();
        gaps.sort_by(f64::total_cmp);
        let gap =
            gaps.get(EXACT_WITNESSES.max(gaps.len().div_ceil(2)) - 1).unwrap_or(&f64::INFINITY).max(survey.late_gain);
        let is_sharp = self.leads.contains(&Lead::Guards) && survey.stair.is_none();
        self.shortfall(survey).min(if is_sharp { EXACT * survey.spread + BY_GAP * gap } else { f64::INFINITY })
    }

    /// How many times as many runs would clear the margin if they found nothing worse, unless that is hopeless.
    pub fn factor_to_clear(&self, survey: &Survey) -> Option<usize> {
        let later = |factor: usize| Survey { runs: factor * survey.runs, late_gain: 0.0, ..*survey };
        [2, 4].into_iter().find(|&factor| survey.best + self.shortfall(&later(factor)) < 0.0)
    }

    /// Gives the next strategy its turn.
    pub fn take_turn(&mut self, field: &mut Field<'_, '_>, survey: &Survey) -> Result<(), End> {
        let (d, tolerance) = (field.dimension(), 0.2 * AGREEMENT * survey.spread);
        let has_moved = |height: f64| survey.best > height + 10.0 * AGREEMENT * survey.spread;
        if self.leads.contains(&Lead::Discrete) && self.combined.is_none_or(has_moved) {
            return self.combine(field);
        }
        if self.has_climbed_enough(survey) && self.owed_at_random(survey) > 0 {
            field.explore(self.owed_at_random(survey), &weights(field))?;
            self.try_other_basin(field, survey)?;
            return self.sharpen(field);
        }
        // Once the restarts agree, only another basin can hold more.
        let only_explores = self.turn >= TURNS && self.is_agreed(survey) && !self.is_thin(survey);
        let (round, turn) = (self.turn / TURNS, if only_explores { 2 } else { self.turn % TURNS });
        self.turn += usize::from(!only_explores);
        let seeks_stairs = self.turn > 1 && self.leads.contains(&Lead::Plateau) && self.is_brief(survey);
        let ascent = match if seeks_stairs { 3 } else { turn } {
            0 if round == 0 => field.explore(EXPLORED_AT_ONCE / 2, &weights(field)).map(|_| Some(field.best()))?,
            0 | 2 => {
                let highest = field.explore(EXPLORED_AT_ONCE << usize::from(only_explores), &weights(field))?;
                self.try_other_basin(field, survey)?;
                highest.filter(|_| !self.is_agreed(survey) || (self.is_thin(survey) && !self.is_convinced(survey)))
            }
            1 => {
                let start = (0..d).map(|_| if round == 0 { 0.0 } else { 1.6 * field.random.unit() - 0.8 }).collect();
                let plan =
                    Plan { start, axes: (0..d).collect(), sigma: 0.6, shortest: 0.02, doublings: round % 3, tolerance };
                Some(cma::run(field, plan)?)
            }
            3 => {
                novelty::seek(field, if survey.stair.is_some() { 6 } else { 2 })?;
                novelty::wander(field, if survey.stair.is_some() { 24 } else { 4 })?;
                if survey.stair.is_some() {
                    let plan = Plan {
                        start: field.best().0,
                        axes: (0..d).collect(),
                        sigma: 0.1,
                        shortest: 0.002,
                        doublings: 1,
                        tolerance,
                    };
                    cma::run(field, plan)?;
                }
                self.hop(field, survey)?;
                None
            }
            _ if self.is_agreed(survey) && !self.is_thin(survey) => None,
            _ => self.population.evolve(field, tolerance)?,
        };
        if let Some(spot) = ascent {
            let end = finish(field, spot, survey)?;
            self.ascents.push(end);
        }
        self.sharpen(field)
    }

    /// Peaks often lie in a row, so it goes on from the best by the steps between others.
    fn hop(&mut self, field: &mut Field<'_, '_>, survey: &Survey) -> Result<(), End> {
        const TOPS: usize = 5;
        self.ascents.sort_by(|a, b| b.1.order(&a.1));
        let (best, tops, weights) = (field.best().0, &self.ascents[..TOPS.min(self.ascents.len())], weights(field));
        let pairs = tops.iter().flat_map(|(a, _)| tops.iter().map(move |(b, _)| (a, b)));
        let hops = pairs.flat_map(|(a, b)| [0.5, 1.0].map(|share| (a, b, share))).map(|(a, b, share)| {
            (0..best.len()).map(|axis| (best[axis] + share * (a[axis] - b[axis])).clamp(-1.0, 1.0)).collect::<Vec<_>>()
        });
        let is_new = |z: &Vec<f64>| {
            let known = self.starts.iter().chain([&best]).chain(self.ascents.iter().map(|(z, _)| z));
            known.map(|other| screen::distance(z, other, &weights)).all(|distance| distance > 0.01)
        };
        let zs = hops.filter(is_new).collect();
        if let Some(spot) = field.highest(zs)?.filter(|(_, height)| height.depth > survey.best - 0.3 * survey.spread) {
            self.starts.push(spot.0.clone());
            lines::climb(field, spot, 0.02)?;
        }
        Ok(())
    }

    /// Takes a new best run to the very top, along ridges that a pattern search cannot follow.
    fn sharpen(&mut self, field: &mut Field<'_, '_>) -> Result<(), End> {
        let (survey, best) = (Survey::of(field.archive, field.requirement), field.best());
        let tolerance = 0.2 * AGREEMENT * survey.spread;
        if self.sharpened.is_some_and(|height| survey.best <= height + tolerance) {
            return Ok(());
        }
        let is_top = self.ascents.iter().any(|(_, height)| height.depth + tolerance >= survey.best);
        let (start, _) = if is_top { best } else { finish(field, best, &survey)? };
        let axes: Vec<_> = (0..start.len()).filter(|&axis| start[axis].abs() < 1.0).collect();
        if survey.stair.is_some() {
            novelty::wander(field, 6)?;
        } else if !axes.is_empty() && -survey.best < 0.1 * survey.spread {
            let plan = Plan { start, axes, sigma: 0.03, shortest: 5e-4, doublings: 0, tolerance: 0.02 * tolerance };
            let top = cma::run(field, plan)?;
            lines::climb(field, top, 1.0)?;
        }
        field.look_between_samples()?;
        self.sharpened = Some(field.best().1.depth);
        Ok(())
    }

    fn combine(&mut self, field: &mut Field<'_, '_>) -> Result<(), End> {
        if discrete::try_all(field, self.combined.is_none())? {
            Lead::Surprise.add_to(&mut self.leads);
        }
        self.combined = Some(field.best().1.depth);
        Ok(())
    }

    /// Climbs from the random run that stands out most from its surroundings.
    fn try_other_basin(&mut self, field: &mut Field<'_, '_>, survey: &Survey) -> Result<(), End> {
        let runs = random_depths(field);
        let tops: Vec<_> = self.ascents.iter().map(|(z, height)| (&z[..], height.depth)).collect();
        let is_new = |z: &[f64]| self.starts.iter().all(|start| start != z);
        let Some(z) = screen::most_isolated(&runs, &tops, &weights(field), is_new) else { return Ok(()) };
        self.starts.push(z.clone());
        if let Some(spot) = field.highest(vec![z])? {
            let top = lines::climb(field, spot, 0.04)?;
            let is_near = top.1.depth > survey.best - 0.15 * survey.spread;
            self.ascents.push(if is_near { finish(field, top, survey)? } else { top });
        }
        Ok(())
    }
}

/// The random runs whose depth is finite.
fn random_depths<'f>(field: &'f Field<'_, '_>) -> Vec<screen::Sample<'f>> {
    let runs = field.archive.random_runs().map(|seen| (&seen.z[..], seen.heights[field.requirement].depth));
    runs.filter(|(_, depth)| depth.is_finite()).collect()
}

pub(super) fn weights(field: &Field<'_, '_>) -> Vec<f64> {
    screen::weights(&random_depths(field), field.dimension())
}

/// Takes a search to its end: along each axis for a higher peak, and then up to the top of that.
fn finish(field: &mut Field<'_, '_>, mut spot: Spot, survey: &Survey) -> Result<Spot, End> {
    const MOST_PASSES: usize = 3;
    spot = lines::level(field, spot)?;
    let weights: Vec<_> = weights(field).iter().map(|weight| weight + 0.15).collect();
    for _ in 0..MOST_PASSES {
        let before = spot.1.depth;
        spot = lines::scan(field, spot, &weights)?;
        if spot.1.depth <= before + 5.0 * AGREEMENT * survey.spread {
            break;
        }
    }
    let top = lines::climb(field, spot, 0.04)?;
    // Short steps leave numbers that matter little on their way to an end.
    let is_close =
        top.1.depth > survey.best - 0.1 * survey.spread && top.1.depth < survey.best - 0.5 * AGREEMENT * survey.spread;
    if is_close { lines::climb(field, top, 1.0) } else { Ok(top) }
}

#[cfg(test)]
mod tests {
    use super::super::field::Height;
    use super::*;

    #[test]
    fn a_distant_limit_gets_a_longer_hunt_on_a_staircase_and_a_full_one_over_time() {
        let survey = Survey {
            best: -13.0,
            spread: 12.0,
            range: 12.0,
            is_common: false,
            stair: Some(1.0),
            has_tail: false,
            late_gain: 0.0,
            runs: 400,
            explored: 400,
        };
        let left = |lead, best| {
            Goal { leads: vec![lead], runs: 400, ..Goal::default() }.left_if_brief(&Survey { best, ..survey })
        };
        assert_eq!(
            [Lead::Misfit, Lead::Plateau, Lead::Temporal].map(|lead| left(lead, -13.0)),
            [Some(300), Some(870), None]
        );
        assert_eq!(left(Lead::Plateau, -10.0), None);
    }

    #[test]
    fn a_minority_of_restarts_that_agree_clears_no_thin_margin() {
        let (best, spread) = (-0.04, 1.0);
        let (is_common, stair, has_tail) = (false, None, false);
        let survey = Survey {
            best,
            spread,
            range: spread,
            is_common,
            stair,
            has_tail,
            late_gain: 0.0,
            runs: 8_000,
            explored: 3_000,
        };
        let ending = |at_the_top: usize| {
            let depth = |restart| if restart < at_the_top { best } else { -0.2 };
            let ascents = (0..10).map(|restart| (Vec::new(), Height { depth: depth(restart), ..Height::LOWEST }));
            Goal { leads: vec![Lead::Misfit], ascents: ascents.collect(), ..Goal::default() }
        };
        for (at_the_top, is_done) in [(2, false), (4, false), (5, false), (6, true)] {
            let goal = ending(at_the_top);
            assert_eq!((goal.is_thin(&survey), goal.wants_more(&survey, usize::MAX)), (!is_done, !is_done));
        }
    }
}
