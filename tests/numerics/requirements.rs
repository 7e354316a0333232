//! What requirements mean, and the margins and influences that come with a verdict.

use fmureach::{Execution, Graph, Problem, ProblemError, Verdict, verify};

use crate::{cube, settings, verify_formula};

#[test]
fn margins_and_influences_match_the_closed_form() {
    let outcome = verify_formula(&cube(3, "t < 1 or x < 10"), |p, t| t * (0.5 * p[0] - 3.0 * p[1]), &settings(|_| ()));
    let finding = &outcome.requirements[0];
    assert!(
        (finding.margin.observed.unwrap() - 6.5).abs() < 1e-9 && (finding.margin.bound.unwrap() - 6.5).abs() < 1e-6
    );
    let influences: Vec<_> =
        finding.influences.iter().map(|influence| (influence.name.as_str(), influence.effect.round())).collect();
    assert_eq!(influences, [("p1", 6.0), ("p0", 1.0)]);
}

#[test]
fn a_comparison_is_learned_as_a_signal_and_a_conjunction_as_a_whole() {
    // Both variables span [-1, 1], but they move together, 0.5 apart.
    let model = |execution: &Execution| {
        Ok(execution.trace(2, vec![execution.initial[0], execution.initial[0] - 0.5], |_, _| ()))
    };
    for (never, margin) in
        [("x - y < 0.4", 0.1), ("x > 0.6 and y < -0.1", 0.1), ("abs(x) < 0.2 and abs(y) < 0.2", 0.05)]
    {
        let problem = Problem::builder(0.1, 1.0)
            .variables(["x", "y"])
            .initial("p", -1.0..=1.0)
            .never("both", never)
            .build()
            .unwrap();
        let outcome = verify(&problem, &model, &settings(|_| ())).unwrap();
        assert_eq!((outcome.verdict, outcome.refinements), (Verdict::Safe, 0), "{never}");
        let found = outcome.requirements[0].margin;
        assert!(
            (found.bound.unwrap() - margin).abs() < 1e-5 && (found.observed.unwrap() - margin).abs() < 1e-5,
            "{never}: {found:?}"
        );
    }
}

#[test]
fn a_sliver_that_no_random_run_hits_is_found() {
    let outcome = verify_formula(
        &cube(4, "abs(x - 1.2345) > 1e-5 or t < 1"),
        |p, t| t * (p[0] + p[1] + p[2] + p[3]),
        &settings(|_| ()),
    );
    assert_eq!(outcome.verdict, Verdict::Unsafe);
}

#[test]
fn a_peak_between_two_samples_is_found() {
    // The samples at 0.5 s and 0.6 s reach only 0.989.
    let verdict = |always| {
        verify_formula(&cube(1, always), |p, t| (3.0 * (t - 0.55)).cos() - 0.001 * (1.0 - p[0]), &settings(|_| ()))
            .verdict
    };
    assert_eq!((verdict("x < 0.999"), verdict("x < 1.01")), (Verdict::Unsafe, Verdict::Safe));
}

#[test]
fn a_narrow_peak_beside_a_broad_one_is_found() {
    let model = |p: &[f64], t: f64| {
        t * (0.3 * p[0] + 0.2 * p[1] + 0.6 * (-((p[0] + 0.4).powi(2) + (p[1] - 0.55).powi(2)) / 0.01).exp())
    };
    for seed in 0..10 {
        // The corner reaches 0.5, and the narrow peak 0.59.
        assert_eq!(
            verify_formula(&cube(2, "x < 0.588"), model, &settings(|settings| settings.seed = seed)).verdict,
            Verdict::Unsafe,
            "seed {seed}"
        );
    }
}

#[test]
fn a_variable_may_rest_exactly_on_its_limit() {
    let braking = |p: &[f64], t: f64| (0.5 + 0.2 * p[0] - t).max(0.0);
    let verdict = |always| verify_formula(&cube(1, always), braking, &settings(|_| ())).verdict;
    assert_eq!((verdict("x >= 0"), verdict("x > 0")), (Verdict::Safe, Verdict::Unsafe));
}

#[test]
fn each_requirement_gets_its_own_verdict_in_its_own_modes_and_times() {
    // x is `t` in the first mode. In the second it falls from there, from at most 2, at 1 a second.
    let graph = Graph::new([("up", "up"), ("down", "down")], [("up", "down", 1.0..=2.0)]).unwrap();
    let builder = Problem::builder(0.1, 6.0)
        .variables(["x"])
        .mode_with("up", [("rate", 1.0)])
        .mode_with("down", [("rate", -1.0)])
        .graph(graph);
    let problem = (builder.clone().always("settles", "t < 3 or x < -0.9").in_modes(["down"]))
        .always("settles sooner", "t < 2.8 or x < -0.9")
        .in_modes(["down"])
        .always("by the clock", "time < 5 or x < -0.9")
        .always("never negative at first", "x > -0.1")
        .in_modes(["up"])
        .build()
        .unwrap();
    let model =
        |execution: &Execution| Ok(execution.trace(1, vec![0.0], |x, step| x[0] += step.inputs[0] * step.length));
    let outcome = verify(&problem, &model, &settings(|_| ())).unwrap();
    let verdicts: Vec<_> = outcome.requirements.iter().map(|finding| finding.verdict).collect();
    assert_eq!(
        (outcome.verdict, &verdicts[..]),
        (Verdict::Unsafe, &[Verdict::Safe, Verdict::Unsafe, Verdict::Safe, Verdict::Safe][..])
    );

    let vacuous = builder.always("too late", "t < 3 or x < 0").in_modes(["up"]).build();
    assert_eq!(vacuous.unwrap_err(), ProblemError::NeverChecked("too late".into()));
}

/// A car brakes to a stop behind another. The variables are `gap`, `v`, `vl` and `gear`.
fn headway(condition: &str) -> fmureach::Outcome {
    let builder = Problem::builder(0.05, 6.0).variables(["gap", "v", "vl", "gear", "ttc"]);
    let builder = builder.initial("gap", 40.0..=50.0).initial("v", 14.0..=18.0).initial("vl", 0.0..=3.0);
    let model = |execution: &Execution| {
        let [gap, v, vl, rate] = execution.initial[..] else { unreachable!() };
        let at = |time: f64| {
            let moving = time.min(v / rate);
            let (gap, v) = (gap + vl * time - v * moving + rate * moving * moving / 2.0, (v - rate * time).max(0.0));
            [gap, v, vl, if v > 10.0 { 2.0 } else { 1.0 }, gap / (v - vl).max(0.0)]
        };
        Ok(execution.trace(5, at(0.0).into(), |state, step| state.copy_from_slice(&at(step.time + step.length))))
    };
    let problem = builder.initial("rate", 5.0..=7.0).always("a", condition).build().unwrap();
    verify(&problem, &model, &settings(|_| ())).unwrap()
}

#[test]
fn guards_whole_values_and_infinities_leave_no_doubt() {
    for condition in [
        "v < 0.1 or gap / v > 0.5",
        "v <= vl or gap / (v - vl) >= 0.8",
        "log(v) < 3",
        "gap / max(v, 0.1) > 0.5",
        "gear == 1 or gear == 2",
        "time < 3.7 or v == 0",
        "v < vl or sqrt(v - vl) < 10",
        "ttc > 1",
        "time < 4 or ttc > 1",
    ] {
        let outcome = headway(condition);
        assert_eq!(outcome.verdict, Verdict::Safe, "{condition}: {:?}", outcome.requirements[0].advice);
    }
    // The least time to collision is √(2·40/5 − 18²/5²) = 1.7436 s.
    for condition in ["ttc > 1.745", "v < 0.1 or gap / v > 1.745", "ttc < 1e9", "time < 3.5 or v == 0"] {
        assert_eq!(headway(condition).verdict, Verdict::Unsafe, "{condition}");
    }
}

#[test]
fn a_dwell_that_decides_the_margin_is_its_main_cause() {
    let graph =
        fmureach::Graph::new([("launch", "launch"), ("ease", "ease")], [("launch", "ease", 1.0..=5.0)]).unwrap();
    let builder = fmureach::Problem::builder(0.1, 8.0).variables(["v"]).initial("v0", 0.0..=2.0);
    let problem = builder.mode("launch").mode("ease").graph(graph).always("limit", "v < 30").build().unwrap();
    let model = |execution: &fmureach::Execution| {
        Ok(execution.trace(1, execution.initial.clone(), |v, step| v[0] += [4.0, -1.0][step.mode] * step.length))
    };
    // The peak is v0 + 4 * dwell.
    let finding = fmureach::verify(&problem, &model, &settings(|_| ())).unwrap().requirements.remove(0);
    let influences: Vec<_> = finding.influences.iter().map(|own| (own.name.as_str(), own.effect.round())).collect();
    assert_eq!(influences, [("dwell in launch", 16.0), ("v0", 2.0)]);
}

#[test]
fn a_number_whose_ends_are_equally_bad_is_a_cause() {
    let outcome = verify_formula(&cube(2, "abs(x) < 9"), |p, t| t * p[0] * (6.0 + p[1]), &settings(|_| ()));
    let influences = &outcome.requirements[0].influences;
    let influences: Vec<_> = influences.iter().map(|own| (own.name.as_str(), own.effect.round())).collect();
    assert_eq!(influences, [("p0", 7.0), ("p1", 2.0)]);
}

#[test]
fn two_conditions_that_hold_together_only_between_samples_are_found() {
    // Both hold for 0.2 ms, at a time that moves in jumps.
    let builder = Problem::builder(0.1, 1.0).variables(["x", "y"]).initial("p", 0.0..=1.0);
    let problem = builder.never("r", "x > 0.5311 and y < 0.5313").build().unwrap();
    let model = |execution: &fmureach::Execution| {
        let shift = 0.01 * (20.0 * execution.initial[0]).floor();
        Ok(execution.trace(2, vec![shift; 2], |x, step| x.fill(shift + step.time + step.length)))
    };
    assert_eq!(fmureach::verify(&problem, &model, &fmureach::Settings::default()).unwrap().verdict, Verdict::Unsafe);
}
