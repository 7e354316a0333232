//! What is said when a verification is stopped early.

use std::time::Duration;

use fmureach::{Problem, Verdict};

use crate::{cube, settings, verify_formula};

#[test]
fn the_time_limit_gives_the_margin_so_far_and_the_risk_that_the_runs_support() {
    // No machine makes the billions of runs that this risk needs.
    let hurried = settings(|settings| (settings.risk, settings.time_limit) = (1e-9, Some(Duration::from_secs(3))));
    let outcome = verify_formula(&cube(2, "x < 3"), |p, _| p[0] + p[1], &hurried);
    assert_eq!((outcome.verdict, outcome.guarantee.runs), (Verdict::Unknown, 0));
    assert_eq!(outcome.requirements[0].margin.observed, Some(1.0));
    assert!(outcome.requirements[0].advice.as_ref().unwrap().contains("`--time-limit`"));
    let support = outcome.guarantee.supported.unwrap();
    assert!(support.runs < outcome.simulations && ((1.0 - support.risk).powf(support.runs as f64) - 0.01).abs() < 1e-6);
}

#[test]
fn no_time_gives_no_claim_and_ample_time_changes_nothing() {
    let within = |seconds| settings(|settings| settings.time_limit = Some(Duration::from_secs(seconds)));
    let [none, ample, usual] = [within(0), within(100_000), settings(|_| ())]
        .map(|settings| verify_formula(&cube(2, "x < 3"), |p, _| p[0] + p[1], &settings));
    assert_eq!((none.verdict, none.simulations, none.guarantee.supported), (Verdict::Unknown, 0, None));
    assert_eq!((ample.verdict, ample.simulations, ample.tubes), (Verdict::Safe, usual.simulations, usual.tubes));
}

#[test]
fn failing_fast_leaves_the_other_requirements_unknown() {
    let builder = Problem::builder(0.1, 1.0).variables(["x"]).initial("p", -1.0..=1.0);
    let problem = builder.always("broken", "x < 0").always("met", "x < 2").build().unwrap();
    let outcome = verify_formula(&problem, |p, _| p[0], &settings(|settings| settings.fail_fast = true));
    let verdicts: Vec<_> = outcome.requirements.iter().map(|own| own.verdict).collect();
    assert_eq!((outcome.verdict, verdicts), (Verdict::Unsafe, vec![Verdict::Unsafe, Verdict::Unknown]));
    assert!(outcome.simulations < 20, "{}", outcome.simulations);
}
