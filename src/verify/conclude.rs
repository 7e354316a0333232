//! Turns what a verification has gathered into verdicts.

use super::safety::{Context, Verifier};
use super::{Coverage, guarded, obstacle};
use super::{Finding, Guarantee, Margin, Outcome, Settings, Verdict};
use crate::problem::{Problem, Space};
use crate::reach::Timeline;
use crate::requirement::{Depth, Expr, Requirement};
use crate::run::{Count, Run, Source, Stop, VerifyError};
use crate::search::{Effort, WorstRun};

/// Lets a new verifier do `work`, and concludes from whatever that establishes.
pub(super) fn after(
    problem: &Problem,
    source: Source<'_>,
    settings: &Settings,
    context: &Context<'_>,
    work: impl FnOnce(&mut Verifier<'_>) -> Result<(), Stop>,
) -> Result<Outcome, VerifyError> {
    let spaces = Space::all(problem);
    let mut verifier = Verifier::new(&spaces, source, settings, context);
    let stop = match work(&mut verifier) {
        Err(stop @ (Stop::Budget | Stop::Memory | Stop::Time { .. })) => {
            Some(verifier.last_look(&stop).err().unwrap_or(stop))
        }
        other => other.err(),
    };
    if problem.is_joined() && verifier.runner.ledger.simulations > context.spent {
        // This takes no runs, and gives tubes to plot whatever the verdict.
        let _ = verifier.enclosure.envelop_along(&mut verifier.runner, spaces.len() - 1);
    }
    verifier.search.close_confirmed(&verifier.runner);
    verifier.conclude(stop)
}

/// The verdict for all requirements together.
pub(super) fn overall(findings: &[Finding], has_failed: bool) -> Verdict {
    let any = |verdict| findings.iter().any(|finding| finding.verdict == verdict);
    [Verdict::Error, Verdict::Unsafe, Verdict::Unknown]
        .into_iter()
        .find(|&verdict| has_failed || any(verdict))
        .unwrap_or(Verdict::Safe)
}

impl Outcome {
    /// A requirement on variables that no run ever measured holds only because its clocks never let it apply.
    pub(super) fn doubting_the_unmeasured(mut self, problem: &Problem) -> Self {
        for (finding, requirement) in self.requirements.iter_mut().zip(&problem.requirements) {
            let reads_variables = requirement.statement.condition.any(&mut |part| matches!(part, Expr::Variable(_)));
            // A mode that the search for its edges never got to is a finding, and gets a warning.
            let is_reached = |(vertex, count): (usize, &Count)| {
                count.runs > 0 && requirement.applies_in(&problem.mode_at(&problem.paths[vertex]).name)
            };
            if finding.verdict == Verdict::Safe
                && (problem.courses.is_none() || self.census.vertices.iter().enumerate().any(is_reached))
                && finding.margin.observed.is_none()
                && finding.worst.is_none()
                && reads_variables
            {
                finding.verdict = Verdict::Unknown;
                finding.advice = Some("no run was ever checked against it. Correct its conditions on `t` and `time`, or lengthen the horizon".into());
            }
        }
        Self { verdict: overall(&self.requirements, self.failure.is_some()), ..self }
    }

    /// The same, with each requirement that is safe made unknown for a `reason`.
    pub(crate) fn doubted(mut self, reason: &str) -> Self {
        for finding in self.requirements.iter_mut().filter(|own| own.verdict == Verdict::Safe) {
            (finding.verdict, finding.advice) = (Verdict::Unknown, Some(reason.into()));
        }
        Self { verdict: overall(&self.requirements, self.failure.is_some()), ..self }
    }

    /// The outcome of a verification that never began: a probe failed, or took the whole budget or time.
    pub(crate) fn cut_short(problem: &Problem, settings: &Settings, simulations: usize, stop: Stop) -> Self {
        let is_late = matches!(stop, Stop::Time { .. });
        let (verdict, advice, failure) = match stop {
            Stop::Failed(failed) => (Verdict::Error, None, Some(*failed)),
            Stop::Time { .. } => (Verdict::Unknown, Some(obstacle::out_of_time("the FMUs were probed")), None),
            _ => (
                Verdict::Unknown,
                Some("the budget ended while the FMUs were being probed. Raise `--max-simulations`".to_owned()),
                None,
            ),
        };
        let finding = |requirement: &Requirement| Finding {
            name: requirement.statement.name.clone(),
            verdict,
            margin: Margin { bound: None, observed: None },
            worst: None,
            influences: Vec::new(),
            plotted: None,
            scatters: Vec::new(),
            advice: advice.clone(),
            search: Default::default(),
        };
        let (requirements, (tubes, warnings, examples)) =
            (problem.requirements.iter().map(finding).collect(), Default::default());
        Self {
            verdict,
            simulations,
            refinements: 0,
            guarantee: Guarantee::empty(problem, settings),
            is_late,
            requirements,
            tubes,
            failure,
            warnings,
            coverage: None,
            census: Default::default(),
            is_outgrown: false,
            examples,
            timeline: None,
            logged_error: None,
            induction: None,
            steps: 0,
        }
    }
}

impl Verifier<'_> {
    /// `stop` is what cut the verification short, if anything did.
    fn conclude(mut self, stop: Option<Stop>) -> Result<Outcome, VerifyError> {
        let failure = match &stop {
            Some(Stop::Refused(error)) => return Err(error.clone()),
            Some(Stop::Failed(failed)) => Some((**failed).clone()),
            _ => None,
        };
        let requirements: Vec<_> =
            (0..self.runner.problem.requirements.len()).map(|index| self.finding(index, stop.as_ref())).collect();
        let verdict = overall(&requirements, failure.is_some());
        let warn = |index: usize| self.step.warning(self.runner.problem, index, self.observed(index)?);
        let idle = requirements.iter().enumerate().filter(|(_, own)| [Verdict::Safe, Verdict::Unknown].contains(&own.verdict)).filter_map(|(index, own)| {
            let trigger = self.runner.problem.text_of(self.runner.triggers.idle(index)?);
            Some(format!("`{}` was never put to the test: its trigger or premise `{trigger}` held in no run early enough to be judged. Check it, the ranges and the horizon", own.name))
        });
        let is_unsearched = |own: &Finding| own.verdict == Verdict::Safe && own.search.leads.is_empty();
        let hasty = (self.search.was_cut_short && requirements.iter().any(is_unsearched)).then(|| {
            let cure = obstacle::more_runs(&self, 0);
            format!("the budget cut the search for counterexamples short, so \"safe\" rests on the random runs alone. {cure}")
        });
        let routes =
            guarded::warnings(self.runner.problem, &self.runner.census).into_iter().filter(|_| failure.is_none());
        let warnings = (0..requirements.len()).filter_map(warn).chain(idle).chain(hasty).chain(routes).collect();
        let runs = self.validation.runs(&self.enclosure).filter(|_| failure.is_none()).unwrap_or(0);
        let exhaustive = runs > 0 && self.validation.is_exhaustive(&self.enclosure);
        let is_late = matches!(stop, Some(Stop::Time { .. }));
        let is_clean = |own: usize| self.search.counterexamples[own].is_some() == self.runner.witnesses.is_broken(own);
        let is_evidence = self.runner.logged_error.is_none() && (0..requirements.len()).all(is_clean);
        let supported = self.validation.support().filter(|_| is_late && is_evidence && !self.search.open().is_empty());
        let tubes = self.enclosure.tubes();
        let instants = self.runner.instants.as_ref().filter(|instants| instants.runs() > 0);
        Ok(Outcome {
            timeline: instants.map(|instants| Timeline::of(instants, self.runner.spaces, &tubes)),
            verdict,
            simulations: self.runner.ledger.simulations,
            refinements: self.refinement.count,
            steps: self.runner.ledger.steps,
            guarantee: Guarantee {
                runs,
                exhaustive,
                supported,
                ..Guarantee::empty(self.runner.problem, self.settings)
            },
            is_late,
            requirements,
            tubes,
            failure,
            warnings,
            coverage: Coverage::of(self.runner.problem, &self.runner.census),
            census: std::mem::take(&mut self.runner.census),
            is_outgrown: matches!(stop, Some(Stop::Outgrown)),
            examples: std::mem::take(&mut self.search.examples),
            logged_error: self.runner.logged_error.take(),
            induction: None,
        })
    }

    /// The depth of the worst run, as a fresh one confirmed it if it is a counterexample.
    fn observed(&self, index: usize) -> Option<Depth> {
        let confirmed = self.search.counterexamples[index].as_ref().map(|(depth, _)| *depth);
        confirmed.or(self.runner.witnesses.worst(index).map(|witness| witness.depth))
    }

    fn finding(&self, index: usize, stop: Option<&Stop>) -> Finding {
        let witness = self.runner.witnesses.worst(index);
        let counterexample = self.search.counterexamples[index].as_ref();
        let observed = self.observed(index);
        let bounds = (0..self.runner.spaces.len()).map(|path| self.enclosure.bound(path, index));
        let seen = observed.unwrap_or(Depth::NEVER).max(self.step.deepest(index));
        let is_claimed = |path| self.enclosure.by_margins(path, index).is_some();
        let is_bounded = !self.runner.problem.needs_whole_runs(index) || (0..self.runner.spaces.len()).all(is_claimed);
        let bound = (is_bounded && self.enclosure.is_learned()).then(|| bounds.fold(seen, Depth::max));
        let (verdict, advice) = match (counterexample, stop) {
            (Some(_), _) => (Verdict::Unsafe, None),
            (None, Some(Stop::Failed(_))) => (Verdict::Error, None),
            (None, _) => {
                obstacle::of(self, index, stop).map_or((Verdict::Safe, None), |advice| (Verdict::Unknown, Some(advice)))
            }
        };
        let worst = counterexample.map(|(_, run)| run.clone()).or(witness.map(|witness| {
            let entry = witness.execution.entries().last().map_or(0.0, |(entry, _)| entry);
            WorstRun {
                execution: witness.execution.clone(),
                time: crate::simulate::tidy(entry + witness.stay),
                trace: None,
            }
        }));
        let with_columns = |(_, broken): &(_, WorstRun)| {
            let run = Run::new(self.runner.problem, &broken.execution, broken.trace.clone()?).ok()?;
            Some((broken.execution.clone(), run.trace))
        };
        let causes = self.search.causes[index].as_ref();
        let finite = |depth: Option<Depth>| depth.filter(|depth| depth.is_finite()).map(Depth::margin);
        Finding {
            name: self.runner.problem.requirements[index].statement.name.clone(),
            verdict,
            margin: Margin { bound: finite(bound), observed: finite(observed) },
            worst,
            plotted: counterexample.map_or_else(|| self.runner.worst_runs[index].clone(), with_columns),
            influences: causes.map(|causes| causes.influences()).unwrap_or_default(),
            scatters: causes.map(|causes| causes.scatters(&self.runner, index)).unwrap_or_default(),
            advice,
            search: Effort { broken_at: self.runner.witnesses.broken_at[index], ..self.search.hunts.effort(index) },
        }
    }
}
