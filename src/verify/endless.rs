//! The paper's theorem on repeated composition: if a round returns into the set that it starts from,
//! one round from that set stands for any number of them.

use super::safety::Verifier;
use super::{Context, Finding, Induction, Margin, Outcome, Settings, StateSets, Verdict, conclude};
use crate::base::{Interval, words};
use crate::graph::Graph;
use crate::problem::Problem;
use crate::problem::repetition::Repetition;
use crate::requirement::Depth;
use crate::run::{FailedRun, Source, Stop, VerifyError};

/// Candidate sets that are tried before giving up.
const MOST_CANDIDATES: usize = 25;
/// Long executions that are tried for a counterexample when the proof fails.
const SEARCH_RUNS: usize = 64;

/// A verification in stages that share one budget.
struct Stages<'a> {
    /// A number of rounds, written out. Its executions are real ones.
    unrolled: &'a Problem,
    repetition: &'a Repetition,
    source: Source<'a>,
    settings: Settings,
    context: Context<'a>,
    /// The stages that were verified, each with its name.
    done: Vec<(&'static str, Problem, Outcome)>,
    validations: usize,
    steps: usize,
    induction: Option<Induction>,
    logged_error: Option<FailedRun>,
    is_late: bool,
}

pub(super) fn verify(
    unrolled: &Problem,
    repetition: &Repetition,
    source: Source<'_>,
    settings: &Settings,
    context: &Context<'_>,
) -> Result<Outcome, VerifyError> {
    let paths = repetition
        .graphs()
        .map(|graph| graph.paths(f64::INFINITY).map_or(1, |paths| paths.iter().filter(|path| path.maximal).count()))
        .sum();
    let settings = Settings { max_simulations: Some(settings.budget(paths)), ..settings.clone() };
    let mut stages = Stages {
        unrolled,
        repetition,
        source,
        settings,
        context: *context,
        done: Vec::new(),
        validations: 0,
        steps: 0,
        induction: None,
        logged_error: None,
        is_late: false,
    };
    let mut real = stages.search(context.hints, false)?;
    let mut obstacle = Some(String::new());
    if stages.settings.fail_fast && real.verdict == Verdict::Unsafe {
        return Ok(Outcome { timeline: None, ..real });
    }
    if real.verdict != Verdict::Error && real.requirements.iter().any(|finding| finding.verdict != Verdict::Unsafe) {
        obstacle = stages.prove()?;
        let is_safe = obstacle.is_none() && stages.done.iter().all(|(.., outcome)| outcome.verdict == Verdict::Safe);
        if !is_safe && stages.done.iter().all(|(.., outcome)| outcome.failure.is_none()) {
            // What breaks a requirement before the first round is a real execution, with the same vertices.
            let before = stages
                .done
                .iter()
                .filter(|(name, ..)| *name == "before")
                .flat_map(|(.., outcome)| &outcome.requirements);
            let hints: Vec<_> =
                before.chain(&real.requirements).filter_map(|finding| Some(finding.worst.clone()?.execution)).collect();
            let deeper = stages.search(&hints, true)?;
            if deeper.verdict != Verdict::Unknown || real.verdict == Verdict::Unknown {
                real = deeper;
            }
        }
    }
    Ok(stages.conclude(real, obstacle))
}

impl Stages<'_> {
    fn run(
        &mut self,
        problem: &Problem,
        settings: &Settings,
        work: impl FnOnce(&mut Verifier<'_>) -> Result<(), Stop>,
    ) -> Result<Outcome, VerifyError> {
        let outcome = conclude::after(problem, self.source, settings, &self.context, work)?;
        self.context.spent = outcome.simulations;
        self.steps += outcome.steps;
        self.is_late |= outcome.is_late;
        self.logged_error = self.logged_error.take().or(outcome.logged_error.clone());
        Ok(outcome)
    }

    /// Looks for a real counterexample in the first rounds. The first look also checks that the state is whole.
    fn search(&mut self, hints: &[crate::simulate::Execution], in_depth: bool) -> Result<Outcome, VerifyError> {
        self.run(self.unrolled, &self.settings.clone(), |verifier| {
            if !in_depth {
                verifier.check_state()?;
            }
            let Verifier { runner, search, .. } = verifier;
            search.try_first(runner, hints)?;
            if in_depth {
                search.try_at_random(runner, SEARCH_RUNS)?;
                search.follow(runner, Vec::new(), &[], &|_, _| Depth::NEVER)?;
                search.explain(runner)?;
            }
            search.confirm(runner)
        })
    }

    /// The problem of one graph from a box of states.
    fn stage(&self, graph: &Graph, states: &[Interval], is_last: bool) -> Result<Problem, String> {
        let mut outline = self.repetition.stage(&self.unrolled.outline, graph, is_last);
        for (state, range) in outline.state.iter().zip(states) {
            let parameter = &mut outline.initial[state.initial];
            parameter.range =
                if parameter.discrete { Interval::new(range.lo.ceil(), range.hi.floor()) } else { *range };
        }
        Problem::new(outline).map_err(|error| error.to_string())
    }

    /// Verifies a stage in full. All validations together keep the confidence.
    fn verify(&mut self, name: &'static str, problem: Problem) -> Result<Option<Vec<Interval>>, VerifyError> {
        self.validations += 1;
        let doubt = (1.0 - self.settings.confidence) / (self.validations * (self.validations + 1)) as f64;
        // This takes the place of the stage from a smaller set, and must not lose what broke a requirement there.
        let earlier =
            self.done.iter().filter(|(other, ..)| *other == name).flat_map(|(.., outcome)| &outcome.requirements);
        let broken = earlier.filter(|finding| finding.verdict == Verdict::Unsafe);
        let hints: Vec<_> = broken.filter_map(|finding| Some(finding.worst.clone()?.execution)).collect();
        let outcome =
            self.run(&problem, &Settings { confidence: 1.0 - doubt, ..self.settings.clone() }, |verifier| {
                verifier.verify_safety(&hints)
            })?;
        let exit = exit_set(&problem, &outcome).filter(|_| outcome.guarantee.runs > 0);
        self.done.retain(|(other, ..)| *other != name);
        self.done.push((name, problem, outcome));
        Ok(exit)
    }

    /// Gives the reason why the proof fails, if it does.
    fn prove(&mut self) -> Result<Option<String>, VerifyError> {
        macro_rules! or_fail {
            ($attempt:expr) => {
                match $attempt {
                    Ok(value) => value,
                    Err(reason) => return Ok(Some(String::from(reason))),
                }
            };
        }
        let (outline, repetition) = (&self.unrolled.outline, self.repetition);
        let mut entered: Vec<_> = outline.state.iter().map(|state| outline.initial[state.initial].range).collect();
        if let Some(before) = &repetition.before {
            let problem = or_fail!(self.stage(before, &entered, false));
            entered = or_fail!(
                self.verify("before", problem)?.ok_or("the part before the first round could not be verified")
            );
        }
        let mut growth = Growth { candidate: entered.clone(), last: None };
        for growths in 0..MOST_CANDIDATES {
            let problem = or_fail!(self.stage(&repetition.round, &growth.candidate, false));
            let trial = self.run(&problem, &self.settings.clone(), |verifier| {
                verifier.enclosure.cover.learn(&mut verifier.runner)
            })?;
            let mut returned = exit_set(&problem, &trial);
            let fits = |returned: &Option<Vec<Interval>>| {
                returned.as_ref().is_some_and(|returned| {
                    growth.candidate.iter().zip(returned).all(|(set, returned)| set.covers(*returned))
                })
            };
            let is_hopeless =
                trial.requirements.iter().all(|finding| finding.margin.observed.is_some_and(|margin| margin < 0.0));
            if fits(&returned) && !is_hopeless {
                returned = self.verify("round", problem)?;
            } else if trial.failure.is_some() && growths == 0 {
                self.done.push(("round", problem, trial.clone()));
            }
            let sets = (outline.state.iter().enumerate()).map(|(index, state)| StateSets {
                variable: outline.variables[state.variable].clone(),
                entered: entered[index],
                candidate: growth.candidate[index],
                returned: returned.as_ref().map(|returned| returned[index]),
            });
            self.induction = Some(Induction { contained: fits(&returned), growths, sets: sets.collect() });
            match returned {
                _ if is_hopeless => return Ok(Some("the set that the rounds return to holds states from which a round breaks it, though they may not be reachable".into())),
                _ if fits(&returned) => break,
                Some(returned) => growth.grow(&returned),
                None => return Ok(Some(trial.failure.map_or("a round could not be verified from the candidate set".into(), |failed| format!("a round failed from a state in the candidate set, which may not be reachable ({})", failed.failure)))),
            }
        }
        if let Some(sets) = self
            .induction
            .iter()
            .flat_map(|induction| &induction.sets)
            .find(|sets| !sets.returned.is_some_and(|returned| sets.candidate.covers(returned)))
        {
            return Ok(Some(format!(
                "no set was found that a round returns into: `{}` keeps leaving it, as in a model that drifts",
                sets.variable
            )));
        }
        if let Some(after) = &repetition.after {
            let problem = or_fail!(self.stage(after, &growth.candidate, true));
            self.verify("after", problem)?;
        }
        Ok(None)
    }

    /// Joins what real executions show with what the stages show.
    fn conclude(self, mut whole: Outcome, obstacle: Option<String>) -> Outcome {
        let unrolled = self.unrolled;
        let obstacle = self.logged_error.as_ref().map(super::obstacle::logged_error_advice).or(obstacle);
        // To be replayed, a run of a stage needs only vertices in the same modes.
        let replayable = |mut failed: FailedRun| {
            failed.execution.visits.iter_mut().for_each(|visit| visit.vertex = unrolled.vertex_in(visit.mode));
            failed
        };
        whole.logged_error = whole.logged_error.or(self.logged_error.map(replayable));
        let mut start = Interval::point(0.0);
        for (name, problem, outcome) in &self.done {
            whole.tubes.extend(outcome.tubes.iter().map(|tube| tube.clone().within(name, start)));
            start = start.plus(problem.outline.graph.duration());
            whole.refinements += outcome.refinements;
            whole.warnings.extend(
                outcome
                    .warnings
                    .iter()
                    .filter(|warning| !whole.warnings.contains(warning))
                    .cloned()
                    .collect::<Vec<_>>(),
            );
            whole.failure = whole.failure.or(outcome.failure.clone().map(replayable));
        }
        let stages = || self.done.iter().map(|(.., outcome)| outcome);
        let is_proven =
            obstacle.is_none() && whole.failure.is_none() && stages().all(|outcome| outcome.guarantee.runs > 0);
        for (index, finding) in
            whole.requirements.iter_mut().enumerate().filter(|(_, finding)| finding.verdict != Verdict::Unsafe)
        {
            let own = || stages().map(|outcome| &outcome.requirements[index]);
            let doubtful = own().find(|stage| stage.verdict != Verdict::Safe);
            let broken_from_set =
                "a run from the set that the rounds return to breaks it, though its start may not be reachable";
            let reason =
                doubtful.map(|stage| stage.advice.clone().unwrap_or(broken_from_set.into())).or(obstacle.clone());
            let is_contradicted = finding.margin.observed.is_some_and(|margin| margin < 0.0);
            let (verdict, advice) = match reason {
                _ if whole.failure.is_some() => (Verdict::Error, None),
                _ if self.is_late => (Verdict::Unknown, Some(super::obstacle::out_of_time("the rounds were verified"))),
                None if is_proven && !is_contradicted => (Verdict::Safe, None),
                reason => (
                    Verdict::Unknown,
                    Some(format!(
                        "{} Verify a fixed number of rounds with `repeat = N`",
                        words::sentence(&reason.unwrap_or("not every stage could be validated".into()))
                    )),
                ),
            };
            let bound = own()
                .filter_map(|stage| stage.margin.bound)
                .chain(finding.margin.observed)
                .reduce(f64::min)
                .filter(|_| obstacle.is_none());
            // Of the stages' worst runs, which a search has polished, and the real ones.
            let observed = own()
                .filter(|_| verdict == Verdict::Safe)
                .filter_map(|stage| stage.margin.observed)
                .chain(finding.margin.observed)
                .reduce(f64::min);
            let worst = finding.worst.take().filter(|_| observed == finding.margin.observed);
            let plotted = finding.plotted.take().filter(|_| worst.is_some());
            let closest = own().find(|stage| stage.margin.observed == observed).unwrap_or(finding);
            *finding = Finding {
                verdict,
                advice,
                margin: Margin { bound, observed },
                worst,
                plotted,
                influences: closest.influences.clone(),
                scatters: closest.scatters.clone(),
                name: finding.name.clone(),
                search: own().map(|stage| stage.search.clone()).max_by_key(|effort| effort.runs).unwrap_or_default(),
            };
        }
        whole.verdict = conclude::overall(&whole.requirements, whole.failure.is_some());
        whole.guarantee.runs = if is_proven { stages().map(|outcome| outcome.guarantee.runs).sum() } else { 0 };
        // The few real runs of the first rounds make no tube.
        whole.timeline = None;
        Outcome {
            simulations: self.context.spent,
            steps: self.steps,
            induction: self.induction,
            is_late: self.is_late,
            ..whole
        }
    }
}

/// The states in which a stage's terminal vertices are entered; `None` if they are unknown or unbounded.
fn exit_set(problem: &Problem, outcome: &Outcome) -> Option<Vec<Interval>> {
    let ends = || problem.paths.iter().zip(&outcome.tubes).filter(|(path, _)| path.maximal).map(|(_, tube)| tube);
    let range = |variable: usize| ends().fold(Interval::EMPTY, |hull, tube| hull.hull(tube.on_entry[variable]));
    problem.outline.state.iter().map(|state| Some(range(state.variable)).filter(|range| range.is_finite())).collect()
}

/// Grows a candidate set towards one that a round returns into.
struct Growth {
    candidate: Vec<Interval>,
    /// The candidate before this one, and what a round returned from it.
    last: Option<(Vec<Interval>, Vec<Interval>)>,
}

impl Growth {
    fn grow(&mut self, returned: &[Interval]) {
        let before = self.candidate.clone();
        for (index, (set, returned)) in self.candidate.iter_mut().zip(returned).enumerate() {
            let room = 0.01 * set.hull(*returned).width() + 1e-12 * returned.magnitude();
            // An end that follows its candidate's with a slope below 1 settles at excess / (1 - slope).
            let end = |of: fn(&Interval) -> f64| {
                let slope = self.last.as_ref().map(|(candidate, earlier)| {
                    (of(returned) - of(&earlier[index])) / (of(set) - of(&candidate[index]))
                });
                let gain = slope.filter(|slope| (0.0..0.995).contains(slope)).map_or(1.0, |slope| 1.0 / (1.0 - slope));
                let excess = of(returned) - of(set);
                of(set) + if excess > 0.0 { 1.05 * gain * excess + room } else { 0.0 }
            };
            *set = Interval::new(-end(|range| -range.lo), end(|range| range.hi));
        }
        self.last = Some((before, returned.into()));
    }
}
