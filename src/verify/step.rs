//! Checks that the step is small enough: the worst runs, and others spread over the ranges, are made again at a shorter
//! one, and must stay in their tubes.

use super::Settings;
use super::strays::{Strays, Suspicion};
use crate::base::random::Random;
use crate::base::words;
use crate::problem::{Origin, Problem, Space};
use crate::reach::{Enclosure, PathTube};
use crate::requirement::Depth;
use crate::run::{Run, Runner, Score, Stop, if_affordable};
use crate::search::{self, Shorter};
use crate::simulate::Execution;

/// A path gets one spot check for so many runs of a validation, beside two corners.
const VALIDATED_FOR_A_SPOT: usize = 15;
/// The spot checks whose stray samples are kept apart at one time.
const BATCH: usize = 64;

pub(super) struct StepCheck {
    steps: &'static [Shorter],
    /// The runs that are spread over each maximal path.
    spots: usize,
    /// By requirement.
    seen: Vec<Seen>,
}

/// What the shorter steps have shown about a requirement.
#[derive(Clone, Default)]
struct Seen {
    /// The depth of the worst run at the problem's own step, and at each shorter one.
    repeats: Vec<(Depth, Shorter, Depth)>,
    /// The deepest of all other runs.
    elsewhere: Option<(Shorter, Depth)>,
    /// A reason not to call it safe, whatever the tubes say.
    doubt: Option<String>,
}

impl StepCheck {
    pub fn new(problem: &Problem, settings: &Settings, also_halves: bool) -> Self {
        Self {
            steps: if also_halves { &[Shorter::Half, Shorter::Check][..] } else { &[Shorter::Check] },
            spots: settings.validation_runs(1, 1) / VALIDATED_FOR_A_SPOT,
            seen: vec![Seen::default(); problem.requirements.len()],
        }
    }

    fn spots_on(&self, space: &Space<'_>) -> usize {
        let is_alone = space.problem.maximal_paths().len() == 1;
        match space.region.size() {
            _ if Shorter::Check.step(space.problem).is_none() => 0,
            // That is the worst run.
            1 if is_alone => 0,
            size => size.min(self.spots.saturating_add(2)),
        }
    }

    /// The runs that the spot checks take.
    pub fn cost(&self, spaces: &[Space<'_>]) -> usize {
        let leaves = spaces[0].problem.maximal_paths();
        leaves.into_iter().map(|leaf| self.spots_on(&spaces[leaf])).fold(0, usize::saturating_add)
    }

    pub fn doubt(&self, requirement: usize) -> Option<&String> {
        self.seen[requirement].doubt.as_ref()
    }

    /// How deep any run got at a shorter step.
    pub fn deepest(&self, requirement: usize) -> Depth {
        let Seen { repeats, elsewhere, .. } = &self.seen[requirement];
        let depths = repeats.iter().map(|(.., finer)| *finer).chain(elsewhere.map(|(_, depth)| depth));
        depths.fold(Depth::NEVER, Depth::max)
    }

    pub fn run(
        &mut self,
        runner: &mut Runner<'_>,
        enclosure: &mut Enclosure<'_>,
        open: &[usize],
        random: &mut Random,
    ) -> Result<(), Stop> {
        let (tubes, mut strays) = (if open.is_empty() { Vec::new() } else { enclosure.tubes() }, Strays::default());
        for requirement in 0..self.seen.len() {
            strays.add(self.repeat_worst(runner, requirement, open, &tubes)?);
        }
        let mut worst_spots = vec![Vec::new(); self.seen.len()];
        for leaf in runner.problem.maximal_paths() {
            if open.iter().any(|&open| self.seen[open].doubt.is_none()) {
                strays.add(self.check_spots(runner, leaf, open, &tubes, random, &mut worst_spots)?);
            }
        }
        for &requirement in open {
            if self.seen[requirement].doubt.is_none() {
                self.weigh(runner, requirement, &strays, &tubes, &worst_spots[requirement])?;
            }
        }
        strays.widen(enclosure, &tubes);
        Ok(())
    }

    /// Runs a requirement's worst execution at each shorter step.
    fn repeat_worst(
        &mut self,
        runner: &mut Runner<'_>,
        index: usize,
        open: &[usize],
        tubes: &[PathTube],
    ) -> Result<Strays, Stop> {
        let (problem, mut strays) = (runner.problem, Strays::default());
        let Some(witness) = runner.witnesses.worst(index).cloned() else { return Ok(strays) };
        let origin = (witness.path, witness.point);
        for &shorter in self.steps {
            let Some(step) = shorter.step(problem) else { continue };
            let execution = Execution { step, ..witness.execution.clone() };
            let run = runner.run_fresh(&execution).map_err(|stop| search::in_a_check(stop, step))?;
            strays.add(Strays::of(&run, &execution, &origin, runner.spaces, tubes));
            for score in open.iter().filter_map(|&open| run.worst(open)) {
                self.follow(runner, shorter, &origin, &execution, score)?;
            }
            let finer = run.worst(index).map_or(witness.depth, |score| score.depth);
            self.seen[index].repeats.push((witness.depth, shorter, finer));
        }
        Ok(strays)
    }

    /// A ripple may be small in the worst run and large in others, so two corners of a path and points spread over it
    /// are run too. Adds the worst of them to each requirement's `worst_spots`.
    fn check_spots(
        &mut self,
        runner: &mut Runner<'_>,
        leaf: usize,
        open: &[usize],
        tubes: &[PathTube],
        random: &mut Random,
        worst_spots: &mut [Vec<Origin>],
    ) -> Result<Strays, Stop> {
        let (spaces, mut strays) = (runner.spaces, Strays::default());
        let Some(step) = Shorter::Check.step(runner.problem) else { return Ok(strays) };
        let (space, region) = (&spaces[leaf], &spaces[leaf].region);
        let corners = [-1.0, 1.0].map(|z| region.point(&vec![z; region.dimension()]));
        let (count, mut spread) = (self.spots_on(space), corners.into_iter().chain(region.evenly(random)));
        let point = |number| if count == region.size() { Some(region.nth(number)) } else { spread.next() };
        let mut points = (0..count).filter_map(point).peekable();
        let mut worst: Vec<Option<(Score, Origin)>> = vec![None; open.len()];
        let at_step = |(_, point): &Origin| Execution { step, ..space.execution(point) };
        while points.peek().is_some() {
            let origins: Vec<_> = points.by_ref().take(BATCH).map(|point| (leaf, point)).collect();
            let executions: Vec<_> = origins.iter().map(at_step).collect();
            let look = |index: usize, run: Run| {
                let scores: Vec<_> = open.iter().map(|&open| run.worst(open)).collect();
                (Strays::of(&run, &executions[index], &origins[index], spaces, tubes), scores)
            };
            let looks = runner.run(&executions, |_| None, look).map_err(|stop| search::in_a_check(stop, step))?;
            for ((own, scores), origin) in looks.into_iter().zip(origins) {
                strays.add(own);
                for (slot, score) in worst.iter_mut().zip(scores) {
                    let worse = score.filter(|score| slot.as_ref().is_none_or(|(known, _)| score.depth > known.depth));
                    *slot = worse.map(|score| (score, origin.clone())).or(slot.take());
                }
            }
        }
        for (score, origin) in worst.into_iter().flatten() {
            self.follow(runner, Shorter::Check, &origin, &at_step(&origin), score)?;
            worst_spots[score.requirement].push(origin);
        }
        Ok(strays)
    }

    /// Notes a score at a shorter step. One that breaks its requirement is tried for a counterexample.
    fn follow(
        &mut self,
        runner: &mut Runner<'_>,
        shorter: Shorter,
        origin: &Origin,
        execution: &Execution,
        score: Score,
    ) -> Result<(), Stop> {
        let (problem, seen) = (runner.problem, &mut self.seen[score.requirement]);
        seen.note(shorter, score.depth);
        if score.depth.inside {
            let what = format!("a run breaks `{}`", problem.requirements[score.requirement].statement.name);
            seen.doubt.get_or_insert_with(|| depends(problem, shorter, &what));
            // Halving the step is easy advice to follow. An odd moment is better shown by a run that ends there.
            if !matches!(shorter, Shorter::Half) && !runner.witnesses.is_broken(score.requirement) {
                if_affordable(search::end_at(runner, origin, execution, score))?;
            }
        }
        Ok(())
    }

    /// If stray samples put a requirement in doubt, a search at a far shorter step decides.
    fn weigh(
        &mut self,
        runner: &mut Runner<'_>,
        requirement: usize,
        strays: &Strays,
        tubes: &[PathTube],
        worst_spots: &[Origin],
    ) -> Result<(), Stop> {
        let (problem, spaces, seen) = (runner.problem, runner.spaces, &mut self.seen[requirement]);
        let Some(worst) = runner.witnesses.worst(requirement).map(|worst| worst.depth) else { return Ok(()) };
        for (path, Suspicion { excess, point }) in strays.suspicions(spaces, tubes, (requirement, worst)) {
            let spots = worst_spots.iter().filter(|(leaf, _)| spaces[*leaf].lineage.contains(&path));
            let witness = runner.witnesses.by_path[path][requirement].iter().map(|own| own.point.clone());
            let starts = witness.chain(spots.map(|(_, spot)| spot[..point.len()].to_vec())).collect();
            let found = search::at_finer_step(runner, (path, requirement), starts, Some(point));
            let what = match if_affordable(found.map(Some))? {
                Some(ceiling) if ceiling + 0.02 * excess < 0.0 => {
                    seen.note(Shorter::Search, Depth { distance: ceiling, inside: false });
                    continue;
                }
                Some(_) => {
                    format!("a run breaks `{}`, or comes too close", problem.requirements[requirement].statement.name)
                }
                None => "a run leaves its tube, and no budget was left to follow that".into(),
            };
            seen.doubt = Some(depends(problem, Shorter::Search, &what));
            break;
        }
        Ok(())
    }

    /// Says so if a shorter step changes the margin that a requirement's verdict gives as `observed`.
    pub fn warning(&self, problem: &Problem, requirement: usize, observed: Depth) -> Option<String> {
        let (Seen { repeats, elsewhere, .. }, name) =
            (&self.seen[requirement], &problem.requirements[requirement].statement.name);
        if observed.inside && !repeats.first()?.0.inside {
            let what = format!("a run breaks `{name}` between two of the samples that the scenario's step gives");
            return Some(depends(problem, Shorter::Check, &what));
        }
        // A margin of next to nothing is the distance to a guard that some sample happens to touch.
        let moves = |&(_, finer): &(Shorter, Depth)| {
            let (own, other) = (observed.margin(), finer.margin());
            finer.inside != observed.inside
                || ((other - own).abs() > 0.25 * own.abs() + 1e-12 && own.abs() > 1e-3 * other.abs())
        };
        let worse = elsewhere.filter(|(_, depth)| *depth > observed).into_iter();
        let (shorter, finer) = repeats.iter().map(|&(_, shorter, finer)| (shorter, finer)).chain(worse).find(moves)?;
        let [own, other] = [observed, finer].map(|depth| words::number(depth.margin()));
        let what = if observed.inside && !finer.inside {
            format!("the counterexample to `{name}` vanishes: its margin goes from {own} to {other}")
        } else {
            format!("the margin of `{name}` goes from {own} to {other}")
        };
        Some(depends(problem, shorter, &what))
    }
}

impl Seen {
    fn note(&mut self, shorter: Shorter, depth: Depth) {
        self.elsewhere = self.elsewhere.filter(|(_, known)| *known >= depth).or(Some((shorter, depth)));
    }
}

fn depends(problem: &Problem, shorter: Shorter, what: &str) -> String {
    let which = if matches!(shorter, Shorter::Half) { "half the step" } else { "a shorter one" };
    let step = words::number(shorter.advised(problem).unwrap_or(problem.outline.step));
    format!("results depend on the step: at {which}, {what}. Set `step = {step}` or less")
}
