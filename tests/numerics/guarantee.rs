//! "Safe" means what it says, and is never said after a failure or a skipped check.

use std::sync::atomic::{AtomicUsize, Ordering};

use fmureach::{Execution, Failure, Problem, Trace, Verdict, verify};

use crate::{cube, settings, verify_formula};

/// Noise in [0, 1) that no fit can follow.
fn scatter(p: f64) -> f64 {
    ((p.to_bits() ^ 0x5555).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29).wrapping_mul(0xBF58_476D_1CE4_E5B9)
        >> 11) as f64
        / (1_u64 << 53) as f64
}

#[test]
fn the_stated_confidence_is_honest_on_tubes_that_leak() {
    // A scattered 2.2% of executions are tall, just over the risk. Learning often meets none of them, and then
    // the tube leaks by exactly that share. Only validation stands between such a tube and "safe".
    const SEEDS: u64 = 1000;
    let problem = cube(1, "x < 1000");
    let model = |p: &[f64], t: f64| if scatter(p[0]) < 0.022 { 10.0 * t } else { 0.0 };
    let is_wrong = |seed: &u64| {
        let outcome = verify_formula(
            &problem,
            model,
            &settings(|settings| (settings.seed, settings.risk, settings.confidence) = (*seed, 0.02, 0.6)),
        );
        let tube = &outcome.tubes[0];
        outcome.verdict == Verdict::Safe && !tube.variable(0)[tube.rows() - 1].contains(10.0)
    };
    let wrong = (0..SEEDS).filter(is_wrong).count() as f64 / SEEDS as f64;
    // Learning misses them in about 0.978^21 = 63% of seeds, and the first attempt's 51 runs in 32% of those.
    assert!((0.15..0.25).contains(&wrong), "{wrong} of the seeds were wrong, where the confidence allows 0.4");
}

#[test]
fn the_stated_confidence_is_honest_on_envelopes_and_whole_run_margins() {
    // No fit follows this noise, and its tail is so long that every envelope leaks: `x` passes `h` in e^-h of the executions.
    // Near the limit the verdict rests on a bound on whole runs, and far from it on the envelope alone.
    const SEEDS: u64 = 60;
    let model = |p: &[f64], t: f64| -t * (1.0 - scatter(p[0] + p[1])).ln();
    for limit in ["x < 18", "x < 1e6"] {
        let leak = |seed: u64| {
            let chosen = settings(|settings| (settings.seed, settings.risk, settings.confidence) = (seed, 0.004, 0.6));
            let outcome = verify_formula(&cube(2, limit), model, &chosen);
            let top = outcome.tubes[0].variable(0).last().unwrap().hi;
            (outcome.verdict == Verdict::Safe).then(|| (-top).exp())
        };
        let leaks: Vec<_> = (0..SEEDS).filter_map(leak).collect();
        let wrong = leaks.iter().filter(|&&leak| leak > 0.004).count() as f64 / SEEDS as f64;
        assert!(leaks.len() > 45 && wrong <= 0.4, "{limit}: {} safe, and {wrong} of the seeds wrong", leaks.len());
        assert!(leaks.iter().any(|&leak| leak > 1e-4), "the tubes are too wide to put the guarantee to the test");
    }
}

#[test]
fn the_runs_behind_a_guarantee_meet_the_binomial_bound() {
    for (risk, confidence) in [(0.01, 0.99), (0.002, 0.999)] {
        let outcome = verify_formula(
            &cube(2, "x < 5"),
            |p, t| p[0] * t + p[1],
            &settings(|settings| (settings.risk, settings.confidence) = (risk, confidence)),
        );
        assert_eq!(outcome.verdict, Verdict::Safe);
        assert!((1.0 - risk).powi(outcome.guarantee.runs as i32) <= 1.0 - confidence);
    }
}

#[test]
fn no_budget_is_passed_and_none_that_cuts_validation_short_gives_safe() {
    let needed = verify_formula(&cube(2, "x < 5"), |p, t| p[0] * t + p[1], &settings(|_| ())).simulations;
    for budget in (1..needed).step_by(13).chain([needed - 2, needed - 1]) {
        let calls = AtomicUsize::new(0);
        let model = |execution: &Execution| {
            calls.fetch_add(1, Ordering::Relaxed);
            Ok(execution.trace(1, vec![execution.initial[1]], |x, step| x[0] += execution.initial[0] * step.length))
        };
        let outcome =
            verify(&cube(2, "x < 5"), &model, &settings(|settings| settings.max_simulations = Some(budget))).unwrap();
        assert!(outcome.simulations <= budget && outcome.simulations == calls.into_inner());
        if outcome.verdict == Verdict::Safe {
            assert!(outcome.guarantee.runs >= 469, "safe within {budget}");
        } else {
            assert_eq!(outcome.verdict, Verdict::Unknown);
            assert!(outcome.requirements[0].advice.as_ref().unwrap().contains("--max-simulations"));
        }
    }
}

#[test]
fn a_search_that_the_budget_cuts_short_is_named() {
    let hill = |p: &[f64], t: f64| -t * p.iter().map(|p| (p - 0.3).powi(2)).sum::<f64>();
    let problem = cube(4, "t < 0.5 or x < 5");
    let within = |budget| verify_formula(&problem, hill, &settings(|settings| settings.max_simulations = budget));
    let least = (500..).step_by(4).map(|budget| within(Some(budget))).find(|own| own.verdict == Verdict::Safe).unwrap();
    assert!(least.warnings[0].contains("cut the search for counterexamples short"), "{:?}", least.warnings);
    assert!(within(None).warnings.is_empty());
}

#[test]
fn a_run_that_fails_is_never_dropped() {
    let in_band = |p: &[f64]| (0.30..0.34).contains(&p[0]);
    let outcome =
        verify_formula(&cube(1, "x < 5"), |p, t| if in_band(p) && t > 0.45 { f64::NAN } else { t }, &settings(|_| ()));
    let failed = outcome.failure.unwrap();
    assert!(outcome.verdict == Verdict::Error && outcome.guarantee.runs == 0 && in_band(&failed.execution.initial));
    assert_eq!((failed.failure.message.as_str(), failed.failure.time), ("`x` became NaN", Some(0.5)));

    let short = |_: &Execution| Ok(Trace::from_rows(1, &[0.0, 0.0]));
    let failure = verify(&cube(1, "x < 5"), &short, &settings(|_| ())).unwrap().failure.unwrap().failure;
    assert!(failure.message.contains("gave 2 samples"), "{failure}");
}

#[test]
fn a_model_owes_nothing_past_the_horizon() {
    let graph = fmureach::Graph::new([("a", "a"), ("b", "b")], [("a", "b", 1.0..=2.0)]).unwrap();
    let problem = Problem::builder(0.1, 3.0)
        .variables(["x"])
        .mode("a")
        .mode("b")
        .graph(graph)
        .always("early", "x < 3.5")
        .build()
        .unwrap();
    let verdict = |fails_after: f64| {
        verify_formula(&problem, |_, time| if time > fails_after { f64::NAN } else { time }, &settings(|_| ())).verdict
    };
    assert_eq!((verdict(3.001), verdict(2.999)), (Verdict::Safe, Verdict::Error));
}

#[test]
fn a_counterexample_that_does_not_repeat_is_an_error() {
    let calls = AtomicUsize::new(0);
    let fickle = |execution: &Execution| -> Result<Trace, Failure> {
        Ok(execution.trace(1, vec![if calls.fetch_add(1, Ordering::Relaxed) == 3 { 9.0 } else { 0.0 }], |_, _| ()))
    };
    let outcome = verify(&cube(1, "x < 5"), &fickle, &settings(|_| ())).unwrap();
    assert_eq!(outcome.verdict, Verdict::Error);
    assert!(outcome.failure.unwrap().failure.message.contains("not when run afresh"));
}
