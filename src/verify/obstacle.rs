//! Every reason not to call a requirement safe, each with its cure. It is safe only if there is none.

use super::safety::Verifier;
use super::{guarded, leads};
use crate::base::words;
use crate::problem::Problem;
use crate::reach::Cell;
use crate::run::{FailedRun, Stop};
use crate::search::{Shorter, Standing};

pub(crate) fn logged_error_advice(logged: &FailedRun) -> String {
    format!(
        "the FMU logged an error and went on, so its runs are no evidence of safety: {} If that is harmless, list a part of the line in the model's `accept_logged_errors`",
        words::sentence(logged.failure.message.trim())
    )
}

pub(super) fn out_of_time(before: &str) -> String {
    format!(
        "the time limit came before {before}. Raise `--time-limit` or `--jobs`, or run it again: slow runs are stored"
    )
}

/// Why a requirement that was not broken cannot be called safe, and what to try; `None` if it can.
pub(super) fn of(verifier: &Verifier<'_>, index: usize, stop: Option<&Stop>) -> Option<String> {
    let Verifier { runner, search, enclosure, validation, step, .. } = verifier;
    if let Some(logged) = &runner.logged_error {
        return Some(logged_error_advice(logged));
    }
    if matches!(stop, Some(Stop::FailFast)) {
        return Some(
            "`--fail-fast` stopped at another requirement's counterexample. Leave it out to verify this one too".into(),
        );
    }
    if matches!(stop, Some(Stop::Time { .. })) {
        let before = match () {
            () if runner.witnesses.is_broken(index) => "a run that broke it was confirmed",
            () if !enclosure.is_learned() => "the tubes were learned",
            () if validation.runs(enclosure).is_none() => "the tubes were validated",
            () => "the search and the last checks were done",
        };
        let support = validation.support().filter(|_| !runner.witnesses.is_broken(index));
        let so_far = support.map(|own| format!(". The random runs so far support a risk of {}", own.percent()));
        return Some(out_of_time(&format!("{before}{}", so_far.unwrap_or_default())));
    }
    if matches!(stop, Some(Stop::Memory)) {
        return Some("the runs kept for learning would take more than 4 GB, the limit. Use a longer step, a shorter horizon or fewer observed variables".into());
    }
    if !enclosure.is_learned() {
        return Some(format!("the budget ended before the tubes were learned. {}", more_runs(verifier, 0)));
    }
    if runner.witnesses.is_broken(index) {
        return Some(format!(
            "a run broke it, but the budget ended before that was confirmed. {}",
            more_runs(verifier, 0)
        ));
    }
    if let Some(doubt) = step.doubt(index).cloned().or_else(|| guarded::obstacle(verifier)) {
        return Some(doubt);
    }
    if runner.problem.requirements[index].is_temporal && runner.witnesses.worst(index).is_none() {
        return Some(format!("the budget ended before any whole run was made. {}", more_runs(verifier, 0)));
    }
    let touching = enclosure.deepest_cell(index).filter(|cell| cell.contacts[index].depth.inside);
    let due = search.hunts.due(runner, &[index]);
    for leaf in runner.problem.maximal_paths().into_iter().filter(|&leaf| !search.hunts.leads(leaf, index).is_empty()) {
        let touches = touching.is_some_and(|cell| runner.spaces[leaf].lineage.contains(&cell.draft.path));
        match search.hunts.standing(leaf, index).filter(|standing| standing.owed == 0 && !due.contains(&(leaf, index)))
        {
            None => {
                let because = search.hunts.leads(leaf, index)[0].reason();
                let cure = more_runs(verifier, 0);
                return Some(format!(
                    "it needs a global search, because {because}, and the budget ended before that was done. {cure}"
                ));
            }
            Some(standing) if standing.bound.inside && (touches || !leads::trusts_cells(standing)) => {
                return Some(too_thin(verifier, index, standing));
            }
            Some(_) => {}
        }
    }
    let is_unclaimed = |leaf: &usize| enclosure.margin(*leaf, index).is_none();
    if runner.problem.needs_whole_runs(index) && runner.problem.maximal_paths().iter().any(is_unclaimed) {
        return Some(format!(
            "the budget ended before its margin was bounded on every path. {}",
            more_runs(verifier, 0)
        ));
    }
    if let Some(cell) = touching {
        return Some(touches(verifier, index, cell));
    }
    if validation.runs(enclosure).is_none() || stop.is_some() {
        let cost = validation.cost(enclosure).saturating_add(step.cost(runner.spaces));
        return Some(format!(
            "the tubes stay clear of the limit, but the budget ended before they were validated, which takes {cost} more simulations. {}, or raise `--risk`",
            more_runs(verifier, cost)
        ));
    }
    if !search.has_tried_moments {
        return Some(format!(
            "the budget ended before the peaks between its samples were tried. {}",
            more_runs(verifier, 0)
        ));
    }
    let contradicted = enclosure.contradictions(runner).iter().any(|(requirement, _)| *requirement == index);
    contradicted.then(|| {
        format!(
            "a run came closer to breaking it than its tube allows, as happens between samples. {}",
            shorter_step(verifier.runner.problem)
        )
    })
}

/// Names a budget that is well above this one, the default, and what is known to be `lacking`.
pub(super) fn more_runs(Verifier { runner, settings, .. }: &Verifier<'_>, lacking: usize) -> String {
    let budget = runner.ledger.budget;
    let enough = settings
        .usual_budget(runner.problem.shares())
        .max(budget.saturating_mul(2))
        .max(budget.saturating_add(lacking.saturating_mul(3)));
    format!("Raise `--max-simulations` to {}", enough.div_ceil(1000).saturating_mul(1000))
}

pub(super) fn shorter_step(problem: &Problem) -> String {
    let step = Shorter::Search.advised(problem).map(words::number);
    step.map_or("Export the model with a shorter step".into(), |step| format!("Set `step = {step}` or less"))
}

fn too_thin(verifier: &Verifier<'_>, index: usize, standing: Standing) -> String {
    let margin = verifier.runner.witnesses.worst(index).map_or(0.0, |worst| worst.depth.margin());
    let [margin, needed] = [margin, margin + standing.bound.distance].map(words::number);
    let (what, cure) = match standing {
        Standing { needs_finer_step: true, .. } => {
            ("a run may gain between two samples", shorter_step(verifier.runner.problem))
        }
        Standing { factor_to_clear: Some(factor), .. } => {
            let budget = verifier.runner.ledger.budget;
            ("the search may have missed so far", more_runs(verifier, budget.saturating_mul(factor - 1) / 3))
        }
        _ => (
            "the search may have missed",
            format!(
                "It may really be broken. {} to search on for a counterexample. To be shown safe, the limit needs that much room, or the ranges that move the margin most must be narrower",
                more_runs(verifier, verifier.runner.ledger.budget)
            ),
        ),
    };
    format!("no run broke it, but its margin of {margin} is within the {needed} that {what}. {cure}")
}

fn touches(verifier: &Verifier<'_>, index: usize, cell: &Cell) -> String {
    let (contact, path) = (&cell.contacts[index], &verifier.runner.problem.paths[cell.draft.path].label);
    let cure = match contact.split {
        _ if !verifier.enclosure.cover.fits_directly() => {
            format!(
                "Use the tighter defaults, `--entry replay --discrepancy affine`. {} if you need these",
                more_runs(verifier, 0)
            )
        }
        None => format!(
            "The limit lies within what one run may do between two samples. {}",
            shorter_step(verifier.runner.problem)
        ),
        Some(_) => more_runs(verifier, 0),
    };
    format!(
        "no run broke it, but the tube still touches the limit, {} s into the last mode of `{path}`. {cure}",
        words::number(cell.tube.times[contact.row])
    )
}
