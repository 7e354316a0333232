//! Temporal requirements on models whose worst margins are known in closed form.

use fmureach::{Outcome, Problem, ProblemBuilder, ProblemError, Verdict};

use crate::{settings, verify_formula};

/// `x = a·t` with `a` in [1, 2], for 4 s.
fn ramp() -> ProblemBuilder {
    Problem::builder(0.005, 4.0).variables(["x"]).initial("a", 1.0..=2.0)
}

fn verify_ramp(builder: ProblemBuilder) -> Outcome {
    verify_formula(&builder.build().unwrap(), |p, t| p[0] * t, &settings(|settings| settings.risk = 0.05))
}

#[test]
fn each_operator_is_safe_just_outside_its_true_limit_and_unsafe_just_inside() {
    // Each has `L` for its limit. Then the limit at which the worst run is on the edge, and that of the best.
    for (is_always, text, worst, best) in [
        (false, "always[1, 3](x < L)", 6.0, 3.0),
        (false, "eventually[1, 3](x > L)", 3.0, 6.0),
        (false, "(x < 7) until[1, 2] (x > L)", 2.0, 4.0),
        (false, "(x < L) until[2, 3] (x > 0.5)", 3.99, 1.995),
        (false, "time_of(x >= 2) < L", 2.0, 1.0),
        (true, "historically[1, 2](x < L)", 6.0, 3.0),
        (true, "time < 3 or once[1, 2](x > L)", 2.0, 4.0),
        (true, "rise(x > 1) implies eventually[0, 1](x > L)", 2.0, 3.0),
        (true, "fall(x < 2) implies always[0, 1](x < L)", 4.005, 3.0),
        (true, "integral(x) < L", 16.0, 8.0),
        (true, "derivative(x^2) < L", 31.98, 7.995),
        (true, "x - delay(x, 1.5) < L", 3.0, 1.5),
        (true, "mean[0, 2](x) < L", 6.0, 3.0),
        (true, "rms[0, 4](x) < L", 8.0 / 3_f64.sqrt(), 4.0 / 3_f64.sqrt()),
    ] {
        for (share, verdict) in [(0.05, Verdict::Safe), (-0.01, Verdict::Unsafe)] {
            let text = text.replace('L', &(worst + share * (worst - best)).to_string());
            let outcome = verify_ramp(if is_always { ramp().always("r", &text) } else { ramp().holds("r", &text) });
            let finding = &outcome.requirements[0];
            assert_eq!(outcome.verdict, verdict, "{text}: {:?} {:?}", finding.margin, finding.advice);
            assert!(
                (finding.margin.observed.unwrap() - share * f64::abs(worst - best)).abs() < 0.011,
                "{text}: {:?}",
                finding.margin
            );
        }
    }
}

#[test]
fn a_window_that_passes_the_horizon_counts_only_if_it_is_decided() {
    // From 3 s on, the response would come after the horizon.
    let late = verify_ramp(ramp().always("r", "time > 3 implies eventually[0, 0.5](x > 0 and time < 3.9)"));
    assert_eq!(late.verdict, Verdict::Safe);
    assert_eq!(verify_ramp(ramp().always("r", "time > 3 implies always[0, 5](x < 7.9)")).verdict, Verdict::Unsafe);
    // Without a window there is no more time than the horizon gives.
    assert_eq!(verify_ramp(ramp().always("r", "time > 3 implies eventually(x > 4.1)")).verdict, Verdict::Unsafe);

    assert!(matches!(
        ramp().holds("r", "always[0, 3](eventually[0, 2](x > 0))").build(),
        Err(ProblemError::PastHorizon { needed: 5.0, .. })
    ));
    assert!(matches!(
        ramp().always("r", "x > 1 implies eventually[0, 5](x < 0)").build(),
        Err(ProblemError::NeverChecked(_))
    ));
    assert!(matches!(ramp().mode("m").holds("r", "x < 1").in_modes(["m"]).build(), Err(ProblemError::HoldsInModes(_))));
}

#[test]
fn a_trigger_that_never_comes_gets_a_warning() {
    for (text, warns) in [
        ("rise(x > 9) implies eventually[0, 1](x < 0)", true),
        ("x > 9 implies x < 0", true),
        ("rise(x > 7.9) implies eventually[0, 1](x < 0)", true),
        ("x > 7.9 implies x > 1", false),
        ("rise(x > 1) implies ((x < 10) until[0, 5] (x > 50))", true),
    ] {
        let outcome = verify_ramp(ramp().always("r", text));
        assert_eq!(outcome.verdict, Verdict::Safe, "{text}");
        assert_eq!(outcome.warnings.iter().any(|warning| warning.contains("held in no run")), warns, "{text}");
    }
    let late = verify_ramp(ramp().holds("r", "always(rise(x > 2) implies eventually[0, 3.5](x > 50))"));
    assert!(late.warnings.iter().any(|warning| warning.contains("held in no run")));
}

#[test]
fn the_search_is_led_to_a_trigger_that_few_runs_have() {
    // One run in a million comes near enough, and then `x` never falls again.
    let builder =
        (0..4).fold(Problem::builder(0.1, 2.0).variables(["x"]), |all, at| all.initial(&format!("p{at}"), -1.0..=1.0));
    let problem = builder.always("r", "rise(x > 0.998) implies eventually[0, 0.5](x < 0)").build().unwrap();
    let model = |p: &[f64], t: f64| t.min(1.0) * (1.0 - p.iter().map(|p| (p - 0.3).powi(2)).sum::<f64>());
    for seed in 0..10 {
        assert_eq!(
            verify_formula(&problem, model, &settings(|settings| settings.seed = seed)).verdict,
            Verdict::Unsafe,
            "{seed}"
        );
    }
}

#[test]
fn an_undefined_value_in_a_window_is_an_error_unless_another_part_decides() {
    assert_eq!(verify_ramp(ramp().holds("r", "always(sqrt(3 - x) > -1)")).verdict, Verdict::Error);
    assert_eq!(verify_ramp(ramp().holds("r", "always(x > 2 or sqrt(3 - x) > -1)")).verdict, Verdict::Safe);
}

#[test]
fn signals_and_recorded_traces_stand_for_their_values() {
    let with = |limit: f64| {
        ramp()
            .reference("cycle", [(0.0, 0.0), (4.0, 6.0)])
            .signal("off", "abs(error)")
            .signal("error", "x - cycle")
            .always("r", &format!("off < {limit}"))
    };
    assert!((verify_ramp(with(2.5)).requirements[0].margin.observed.unwrap() - 0.5).abs() < 1e-9);
    assert_eq!(verify_ramp(with(1.99)).verdict, Verdict::Unsafe);
    let cycle = ramp().signal("a1", "b1 + 1").signal("b1", "2 * a1").always("r", "x < 9").build().unwrap_err();
    assert!(cycle.to_string().contains("a1 -> b1 -> a1"), "{cycle}");
    assert!(matches!(ramp().signal("x", "1").always("r", "x < 9").build(), Err(ProblemError::Duplicate { .. })));
    assert!(matches!(ramp().reference("c", []).always("r", "x < c").build(), Err(ProblemError::Signal { .. })));
}

#[test]
fn the_new_words_are_still_names_and_bad_windows_are_explained() {
    let build = |text: &str| {
        Problem::builder(0.1, 9.0).variables(["until", "rise", "mean[1,2]", "implies"]).always("r", text).build()
    };
    for text in [
        "until < rise + mean[1,2]",
        "implies > 0 implies until > 0",
        "(until > 0) until[1,2] rise > 0",
        "rise(rise > 1) or until > 0",
    ] {
        assert!(build(text).is_ok(), "{text}: {:?}", build(text).err());
    }
    for (text, words) in [
        ("always[2, 1](rise > 0)", "ends before it begins"),
        ("always[-1, 1](rise > 0)", "not below 0"),
        ("always[0, rise](rise > 0)", "fixed number of seconds"),
        ("always[2](rise > 0)", "a window has two times"),
        ("always[0:2](rise > 0)", "`:` has no meaning"),
        ("always[0, 1.5] rise > 0", "a `(` is missing"),
        ("eventually[0, 1](rise)", "where a condition is needed"),
        ("integral[0, 1](rise) > 0", "takes no window"),
        ("delay(rise) > 0", "takes two arguments"),
        ("eventualy(rise > 0)", "did you mean `eventually`?"),
        ("rise > 0 implies rise > 1 implies rise > 2", "put brackets"),
    ] {
        let error = build(text).unwrap_err().to_string();
        assert!(error.contains(words), "{text}: {error}");
    }
}

#[test]
fn the_last_samples_alone_do_not_show_that_something_lasts() {
    for (text, verdict) in [
        ("eventually(always[0, 2](x > 3.95))", Verdict::Unsafe),
        ("(x < 9) until (always[0, 2](x > 3.95))", Verdict::Unsafe),
        ("eventually(always[0, 2](x > 1.5))", Verdict::Safe),
        ("not eventually(always[0, 2](x > 4.5))", Verdict::Safe),
        ("not always(eventually[0, 2](x > 1))", Verdict::Unsafe),
    ] {
        assert_eq!(verify_ramp(ramp().holds("r", text)).verdict, verdict, "{text}");
    }
}

#[test]
fn a_mean_forgets_a_huge_value_that_has_left_its_window() {
    for transient in [1e17, f64::INFINITY] {
        let problem = ramp().always("r", "time < 2 or min(rms[0, 1](x), mean[0.25, 1](x)) < 1e-5").build().unwrap();
        let outcome = verify_formula(&problem, |_, t| if t < 0.5 { transient } else { 1e-4 }, &settings(|_| ()));
        assert!((outcome.requirements[0].margin.observed.unwrap() + 9e-5).abs() < 1e-15, "{transient}");
    }
}
