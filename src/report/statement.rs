//! What a verdict means, in words.

use super::record::{Counterexample, FailureRecord, Record};
use crate::base::words;
use crate::problem::{Problem, Stepping};
use crate::verify::{Guarantee, Outcome, RiskOver, Verdict};

/// What a verdict's executions are, where they are more than values from ranges.
fn coverage(problem: &Problem, outcome: &Outcome) -> String {
    let drawn = problem.has_distributions().then(|| {
        " The random runs follow the scenario's distributions, and the search covers the whole ranges.".to_owned()
    });
    let signals = Some(problem.varying_inputs()).filter(|all| !all.is_empty()).map(|all| {
        format!(" The signals covered are {}. Few random signals are extreme, so the verdict rests mostly on the search; faster or other shapes were not tried.", all.join("; "))
    });
    let joined = (outcome.guarantee.over == RiskOver::Scenario && problem.maximal_paths().len() > 1).then(|| {
        let searched = if outcome.verdict == Verdict::Safe { " Each edge that can be taken was searched." } else { "" };
        format!(" The risk is a share of all paths together, with the edges from a vertex equally likely; on one path it may be far more.{searched}")
    });
    let guarded = problem.courses.as_ref().filter(|_| !outcome.guarantee.exhaustive || problem.outline.stepping != Stepping::Any).map(|_| {
        let searched = if outcome.verdict == Verdict::Safe { " Each edge that a run took was searched, and each other was sought." } else { "" };
        let has_guards = problem.outline.rules.iter().any(|rule| rule.guard.is_some());
        let grid = if has_guards && problem.outline.stepping != Stepping::Any { " With a fixed step, a guard fires at the next sample." } else { "" };
        let risk = " The risk is a share of all executions together; among those that take a rare edge it may be far more.";
        if outcome.guarantee.exhaustive { grid.into() } else { format!("{risk}{searched}{grid}") }
    });
    joined.into_iter().chain(guarded).chain(drawn).chain(signals).collect()
}

impl Record {
    pub(super) fn statement_of(&self, problem: &Problem, outcome: &Outcome) -> String {
        let is_open = [Verdict::Safe, Verdict::Unknown].contains(&self.verdict);
        self.meaning() + &if is_open { coverage(problem, outcome) } else { String::new() }
    }

    fn meaning(&self) -> String {
        let Guarantee { risk, over, confidence, runs, exhaustive, supported } = self.guarantee;
        let whose = if over == RiskOver::Path { "each path's" } else { "all" };
        match (self.verdict, &self.counterexample, &self.failure) {
            (Verdict::Safe, ..) if self.repetition.is_some() => format!(
                "This holds for any number of rounds: a round from the candidate set stays clear of every limit and returns into that set. It rests on the declared state being the whole state. It is statistical, not a proof, and holds for each round: {runs} fresh random runs all stayed inside, so with {} confidence at most {} of a path's executions from that set leave the tubes. Over many rounds that risk adds up.",
                words::percent(confidence),
                words::percent(risk)
            ),
            (Verdict::Safe, ..) if exhaustive && runs == 1 => "The scenario has no ranges, so it has just one execution. That was run, and broke no requirement. It says nothing about other values: give a range, as in `x = [1, 2]`, to verify those.".into(),
            (Verdict::Safe, ..) if exhaustive && self.coverage.is_some() => {
                "The scenario leaves only a few choices. Each way to make them was run, and none broke a requirement.".into()
            }
            (Verdict::Safe, ..) if exhaustive => format!(
                "The scenario has only {runs} executions. Each was run, and none broke a requirement."
            ),
            (Verdict::Safe, ..) => format!(
                "No run broke a requirement, and the tubes that enclose the runs stay clear of every limit. This is statistical, not a proof: {runs} fresh random runs all stayed inside, so with {} confidence at most {} of {whose} executions leave the tubes at a sample.",
                words::percent(confidence),
                words::percent(risk)
            ),
            (Verdict::Error, _, Some(FailureRecord { failure, walk })) => {
                let time = failure.time.map(|time| format!(" at {} s", words::number(time))).unwrap_or_default();
                let what = if self.coverage.is_some() || walk.choices.is_some() { "run" } else { "model" };
                words::sentence(&format!("The {what} failed{time}, so nothing is verified: {failure}"))
            }
            (Verdict::Unsafe, Some(Counterexample { requirement, moment }), _) => {
                let broken = self.requirements.iter().filter(|own| own.verdict == Verdict::Unsafe);
                let others: Vec<_> = broken.skip(1).map(|own| &own.name).collect();
                format!(
                    "An execution breaks `{requirement}`, worst at {} s, and did so again in a fresh process.{}",
                    words::number(moment.time),
                    if others.is_empty() { String::new() } else { format!(" Also broken: {}.", words::list(others)) }
                )
            }
            _ if self.out_of_time => {
                let support = supported.map_or("The runs so far support no statement of risk.".into(), |own| {
                    format!(
                        "{} broke none, so with {} confidence at most {} of {whose} executions break one at a sample. {}",
                        words::count(own.runs, "fresh random run"),
                        words::percent(confidence),
                        own.percent(),
if own.risk > risk { format!("The risk asked for is {}.", words::percent(risk)) } else { "That is the risk asked for, but the search, the tubes or the last checks are unfinished.".into() }
                    )
                });
                format!("The time limit came before a verdict, and no counterexample was confirmed. {support} Do not treat this as safe.")
            }
            _ => "No run broke a requirement, but safety could not be shown either. Do not treat this as safe.".into(),
        }
    }
}
