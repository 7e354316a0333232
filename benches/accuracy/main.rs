//! How close the tubes come to the true reach set, and whether a verdict is ever wrong.
//!
//!     cargo bench --bench accuracy [-- affine|global|piecewise] [PART OF A MODEL'S NAME]
//!
//! Prints the tables of `docs/accuracy.md`. Fails if the default learner misses a target.

mod models;
mod trial;
mod truth;

use std::process::ExitCode;

use fmureach::{Discrepancy, Outcome, Settings, Verdict};
use models::Model;
use truth::{Dice, Route};

const SEEDS: u64 = 10;
const DRAWS: usize = 10_000;
/// Simulations for each path.
const BUDGET: usize = 5_000;
const LEARNERS: [(&str, Discrepancy); 3] =
    [("affine", Discrepancy::Affine), ("global", Discrepancy::Global), ("piecewise", Discrepancy::Piecewise)];

fn count(outcomes: &[Outcome], verdict: Verdict) -> u64 {
    outcomes.iter().filter(|outcome| outcome.verdict == verdict).count() as u64
}

fn most_simulations(outcomes: &[Outcome]) -> usize {
    outcomes.iter().map(|outcome| outcome.simulations).max().unwrap_or(0)
}

/// In how many seeds plain random testing passes `limit` within the budget.
fn random_testing(model: &Model, limit: f64) -> usize {
    let finds = |&seed: &u64| {
        let mut dice = Dice(100 + seed);
        Route::all(model).iter().any(|route| (0..BUDGET).any(|_| route.peak(&route.draw(&mut dice), 1) >= limit))
    };
    (0..SEEDS).filter(finds).count()
}

/// Prints one model's rows, and tells whether the default learner meets every target on it.
fn measure(model: &Model, learners: &[(&str, Discrepancy)]) -> bool {
    let routes = Route::all(model);
    let (lowest, highest) = truth::peaks(model, DRAWS);
    let limit = |share: f64| highest + share * (highest - lowest);
    let uncertain = routes.iter().map(|route| route.uncertain().len()).max().unwrap_or(0);
    let mut label = format!("{} | {uncertain}", model.name);
    let mut meets_targets = true;
    for &(name, discrepancy) in learners {
        let trials = |limit: f64| -> Vec<_> {
            let mut settings = Settings::default();
            settings.discrepancy = discrepancy;
            // The default learner runs with default settings, and must keep within the budget by itself.
            settings.max_simulations = (discrepancy != Discrepancy::Affine).then_some(BUDGET * routes.len());
            let seeded = |seed| {
                settings.seed = seed;
                trial::run(model, limit, &settings)
            };
            (0..SEEDS).map(seeded).collect()
        };
        let (below, above) = (trials(limit(-0.002)), trials(limit(if model.is_smooth { 0.03 } else { 0.25 })));
        // With a limit out of reach nothing is refined, so these are the widest tubes. Leaks count in the refined ones too.
        let widest = trials(1e300);
        let is_safe = |outcome: &&Outcome| outcome.verdict == Verdict::Safe;
        let fits =
            trial::fit(model, &widest.iter().chain(above.iter().filter(is_safe)).cloned().collect::<Vec<_>>(), DRAWS);
        let width = fits.iter().map(|fit| fit.width).fold(0.0, f64::max);
        let leaks = fits.iter().map(|fit| fit.leaks).fold(0.0, f64::max);
        let corners = fits.iter().map(|fit| fit.leaking_corners).max().unwrap_or(0);
        let (false_safe, found, safe) =
            (count(&below, Verdict::Safe), count(&below, Verdict::Unsafe), count(&above, Verdict::Safe));
        println!(
            "| {} | {name} | {false_safe} | {found} | {} | {safe} | {} | {width:.2} | {:.2}% | {corners} |",
            std::mem::replace(&mut label, " |".into()),
            most_simulations(&below),
            most_simulations(&above),
            100.0 * leaks
        );
        let is_tight = if model.is_smooth {
            found == SEEDS && width <= 1.25 && leaks == 0.0 && corners == 0
        } else {
            leaks <= 0.01
        };
        meets_targets &= discrepancy != Discrepancy::Affine
            || (false_safe == 0 && safe == SEEDS && most_simulations(&above) <= BUDGET * routes.len() && is_tight);
    }
    if learners.len() > 1 {
        let found = random_testing(model, limit(-0.002));
        println!("| | | random testing | {} | {found} | {} | | | | | |", SEEDS as usize - found, BUDGET * routes.len());
    }
    meets_targets
}

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let (chosen, parts): (Vec<_>, Vec<_>) =
        words.iter().partition(|word| LEARNERS.iter().any(|(name, _)| name == word));
    let learners: Vec<_> =
        LEARNERS.into_iter().filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|word| word == name)).collect();
    println!(
        "| model | uncertain | method | below: false safe | found | simulations | above: safe | simulations | width | runs outside | corners outside |"
    );
    println!("|---|--:|---|--:|--:|--:|--:|--:|--:|--:|--:|");
    let models = models::all().into_iter().filter(|model| parts.iter().all(|part| model.name.contains(*part)));
    let missed: Vec<_> = models.filter(|model| !measure(model, &learners)).map(|model| model.name).collect();
    if missed.is_empty() {
        return ExitCode::SUCCESS;
    }
    eprintln!("targets missed on: {}", missed.join(", "));
    ExitCode::FAILURE
}
