//! A quick part of the accuracy benchmark, and the cost of learning.

#[allow(dead_code)]
#[path = "../../benches/accuracy/models.rs"]
mod models;
#[path = "../../benches/accuracy/trial.rs"]
mod trial;
#[path = "../../benches/accuracy/truth.rs"]
mod truth;

use fmureach::Verdict;

use crate::{cube, settings, verify_formula};

#[test]
fn limits_just_below_and_above_the_true_peak_are_told_apart() {
    for model in [models::resonance(), models::thermostat(), models::ball(), models::trip()] {
        let (lowest, highest) = truth::peaks(&model, 300);
        let run = |share: f64| trial::run(&model, highest + share * (highest - lowest), &settings(|_| ()));
        assert_eq!(run(-0.002).verdict, Verdict::Unsafe, "{}", model.name);
        let above = run(if model.is_smooth { 0.03 } else { 0.25 });
        assert!(above.verdict == Verdict::Safe && above.simulations <= 5000, "{}", model.name);
        let fit = &trial::fit(&model, &[above], 1000)[0];
        assert!(
            fit.width <= 1.25 && fit.leaking_corners == 0 && fit.leaks <= if model.is_smooth { 0.0 } else { 0.01 },
            "{}",
            model.name
        );
    }
}

#[test]
fn the_corner_of_laub_loomis_is_found_at_once() {
    for seed in 0..3 {
        let outcome = trial::run(&models::laub_loomis(), 4.5, &settings(|settings| settings.seed = seed));
        assert!(
            outcome.verdict == Verdict::Unsafe && outcome.simulations <= 200,
            "{} simulations",
            outcome.simulations
        );
        // The ARCH competition's peak is 4.519.
        assert!((outcome.requirements[0].margin.observed.unwrap() + 0.019).abs() < 0.001);
    }
}

#[test]
fn runs_grow_linearly_with_the_uncertain_numbers() {
    let model = |p: &[f64], t: f64| {
        (p.iter().enumerate().map(|(index, p)| p * (1.0 + 0.5 * (index as f64 + t).sin())).sum::<f64>() * 0.2
            / p.len() as f64)
            .exp()
    };
    let runs = [2, 4, 8, 16, 32, 64].map(|count| {
        let outcome = verify_formula(&cube(count, "x < 2"), model, &settings(|_| ()));
        assert_eq!((outcome.verdict, outcome.refinements), (Verdict::Safe, 0));
        outcome.simulations - outcome.guarantee.runs
    });
    // Pinned, so that a costlier algorithm shows. Each includes the search, the trial of corners, and 26 runs at a shorter step.
    assert!(
        runs.iter().zip([71, 97, 216, 311, 567, 1079]).all(|(runs, pinned)| runs.abs_diff(pinned) <= pinned / 10),
        "{runs:?}"
    );
}
