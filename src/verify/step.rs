//! Checks that the step is small enough: the worst runs, and others spread over the ranges, are made again at a shorter
//! one, and must stay in their tubes.

use super::Settings;
use super::spots::{Spot, Spots};
use super::strays::{Strays, Suspicion};
use crate::base::words;
use crate::problem::{Origin, Problem, Space};
use crate::reach::{Enclosure, PathTube};
use crate::requirement::Depth;
use crate::run::{Run, Runner, Score, Stop, if_affordable};
use crate::search::{self, Shorter};
use crate::simulate::depot::When;
use crate::simulate::{Execution, distinct};

/// The spot checks whose stray samples are kept apart at one time.
const BATCH: usize = 64;

pub(super) struct StepCheck {
    steps: &'static [Shorter],
    pub spots: Spots,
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
    /// The worst spot check on each maximal path.
    worst_spots: Vec<Origin>,
    /// A reason not to call it safe, whatever the tubes say.
    doubt: Option<String>,
}

impl StepCheck {
    pub fn new(problem: &Problem, settings: &Settings, has_fmus: bool) -> Self {
        Self {
            steps: if has_fmus { &[Shorter::Half, Shorter::Check][..] } else { &[Shorter::Check] },
            spots: Spots::new(settings, has_fmus),
            seen: vec![Seen::default(); problem.requirements.len()],
        }
    }

    /// The most runs that the spot checks take.
    pub fn cost(&self, spaces: &[Space<'_>]) -> usize {
        self.spots.cost(spaces)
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

    pub fn run(&mut self, runner: &mut Runner<'_>, enclosure: &mut Enclosure<'_>, open: &[usize]) -> Result<(), Stop> {
        let (tubes, mut strays) = (if open.is_empty() { Vec::new() } else { enclosure.tubes() }, Strays::default());
        strays.add(self.repeat_worst(runner, open, &tubes)?);
        let (spaces, mut done) = (runner.spaces, vec![false; runner.spaces.len()]);
        for space in runner.problem.maximal_paths().into_iter().map(|leaf| &spaces[leaf]) {
            if open.iter().all(|&open| self.seen[open].doubt.is_some()) {
                break;
            }
            let mut look =
                Look { runner, open, tubes: &tubes, strays: &mut strays, worst: vec![None; open.len()], events: None };
            look.at(self.spots.of(space, &mut done))?;
            look.at(Spots::at_guards(space, &look.runner.census))?;
            if let Some((origin, events)) = look.events.take() {
                look.at(Spots::at_events(space, &origin, &events))?;
            }
            for (score, (origin, execution)) in look.worst.into_iter().flatten() {
                self.follow(runner, Shorter::Check, &origin, &execution, score)?;
                self.seen[score.requirement].worst_spots.push(origin);
            }
        }
        for &requirement in open {
            if self.seen[requirement].doubt.is_none() {
                self.weigh(runner, requirement, &strays, &tubes)?;
            }
        }
        strays.widen(enclosure, &tubes);
        Ok(())
    }

    pub fn foresee(&self, runner: &Runner<'_>) {
        runner.source.foresee(self.worst_runs(runner).into_iter().map(|(.., (_, execution))| execution), When::Soon);
    }

    /// Each requirement with the depth of its worst execution, and that at each shorter step.
    fn worst_runs(&self, runner: &Runner<'_>) -> Vec<(usize, Depth, Shorter, Spot)> {
        let (problem, mut wanted) = (runner.problem, Vec::new());
        for (index, requirement) in problem.requirements.iter().enumerate() {
            let Some(witness) = runner.witnesses.worst(index) else { continue };
            let mut execution = witness.execution.clone();
            // The other samples might only miss the peak of a counterexample.
            let ends_at_its_worst = witness.depth.inside && witness.stay > 0.0 && !requirement.is_temporal;
            let last = execution.visits.len() - 1;
            execution = execution.ending_in(last, ends_at_its_worst.then_some(witness.stay));
            // At another step, its guards may lead through more visits on the way.
            execution.course.iter_mut().filter(|_| !ends_at_its_worst).for_each(|course| course.cut = None);
            for (shorter, step) in self.steps.iter().filter_map(|&shorter| Some((shorter, shorter.step(problem)?))) {
                let spot = ((witness.path, witness.point.clone()), Execution { step, ..execution.clone() });
                wanted.push((index, witness.depth, shorter, spot));
            }
        }
        wanted
    }

    /// Makes those runs. Many requirements share one.
    fn repeat_worst(&mut self, runner: &mut Runner<'_>, open: &[usize], tubes: &[PathTube]) -> Result<Strays, Stop> {
        let (spaces, wanted) = (runner.spaces, self.worst_runs(runner));
        let (executions, places) = distinct(wanted.iter().map(|(.., (_, execution))| execution.clone()));
        let first = |place: usize| &wanted[places.iter().position(|&own| own == place).unwrap_or(0)];
        let look = |place: usize, run: Run| {
            (Strays::of(&run, &executions[place], &first(place).3.0, spaces, tubes), run.scores)
        };
        let (strays, runs): (Vec<_>, Vec<_>) =
            runner.run(&executions, |_| None, look).map_err(search::in_a_check)?.into_iter().unzip();
        for (place, scores) in runs.iter().enumerate() {
            let (_, _, shorter, (origin, execution)) = first(place);
            for score in open.iter().filter_map(|&open| scores.worst(open)) {
                self.follow(runner, *shorter, origin, execution, score)?;
            }
        }
        for (&(index, depth, shorter, _), &place) in wanted.iter().zip(&places) {
            self.seen[index].repeats.push((
                depth,
                shorter,
                runs[place].worst(index).map_or(depth, |score| score.depth),
            ));
        }
        let mut all = Strays::default();
        strays.into_iter().for_each(|own| all.add(own));
        Ok(all)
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
    ) -> Result<(), Stop> {
        let (problem, spaces, seen) = (runner.problem, runner.spaces, &mut self.seen[requirement]);
        let Some(worst) = runner.witnesses.worst(requirement).map(|worst| worst.depth) else { return Ok(()) };
        let mut suspicions = strays.suspicions(spaces, tubes, (requirement, worst));
        // No tube speaks for a temporal requirement, so it is its margin that must hold still.
        let losses = seen.repeats.iter().map(|(.., finer)| finer).chain(seen.elsewhere.iter().map(|(_, depth)| depth));
        let loss = losses.map(|finer| finer.distance - worst.distance).fold(0.0, f64::max);
        if problem.requirements[requirement].is_temporal && loss > 0.25 * worst.margin() {
            let spots =
                seen.worst_spots.iter().map(|(leaf, point)| (*leaf, Suspicion { excess: 0.0, point: point.clone() }));
            suspicions.extend(spots);
        }
        for (path, Suspicion { excess, point }) in suspicions {
            let spots = seen.worst_spots.iter().filter(|(leaf, _)| spaces[*leaf].lineage.contains(&path));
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
        // All samples may lie on the way to a switch at the limit, or back.
        let is_all_pinned = !observed.is_finite() && !observed.inside && !problem.pins[requirement].is_empty();
        // A margin of next to nothing is the distance to a guard that some sample happens to touch.
        let moves = |&(_, finer): &(Shorter, Depth)| {
            let (own, other) = (observed.margin(), finer.margin());
            finer.inside != observed.inside
                || (!is_all_pinned && (other - own).abs() > 0.25 * own.abs() + 1e-12 && own.abs() > 1e-3 * other.abs())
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

/// What the spot checks of one maximal path show.
struct Look<'l, 'a> {
    runner: &'l mut Runner<'a>,
    open: &'l [usize],
    tubes: &'l [PathTube],
    strays: &'l mut Strays,
    /// For each open requirement.
    worst: Vec<Option<(Score, Spot)>>,
    /// The run with the most events between its samples, and their times.
    events: Option<(Origin, Vec<f64>)>,
}

impl Look<'_, '_> {
    fn at(&mut self, spots: impl IntoIterator<Item = Spot>) -> Result<(), Stop> {
        let (mut spots, spaces, open, tubes) =
            (spots.into_iter().peekable(), self.runner.spaces, self.open, self.tubes);
        while spots.peek().is_some() {
            let (origins, executions): (Vec<_>, Vec<_>) = spots.by_ref().take(BATCH).unzip();
            let look = |index: usize, run: Run| {
                let scores: Vec<_> = open.iter().map(|&open| run.worst(open)).collect();
                (Strays::of(&run, &executions[index], &origins[index], spaces, tubes), scores, run.trace.remarks.events)
            };
            let looks = self.runner.run(&executions, |_| None, look).map_err(search::in_a_check)?;
            for ((strays, scores, events), spot) in looks.into_iter().zip(origins.into_iter().zip(executions)) {
                self.strays.add(strays);
                if events.len() > self.events.as_ref().map_or(0, |(_, known)| known.len()) {
                    self.events = Some((spot.0.clone(), events));
                }
                for (slot, score) in self.worst.iter_mut().zip(scores) {
                    let worse = score.filter(|score| slot.as_ref().is_none_or(|(known, _)| score.depth > known.depth));
                    *slot = worse.map(|score| (score, spot.clone())).or(slot.take());
                }
            }
        }
        Ok(())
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
