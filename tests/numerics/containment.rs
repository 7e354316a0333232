//! Every learner and every entry gives tubes that hold the exact reach set.

use fmureach::{
    Discrepancy, Entry, Execution, Graph, Interval, Outcome, Problem, ProblemBuilder, Settings, Verdict, VerifyError,
    verify,
};

use crate::settings;

fn every_method() -> impl Iterator<Item = Settings> {
    let learners = [Discrepancy::Affine, Discrepancy::Global, Discrepancy::Piecewise];
    learners.into_iter().flat_map(|discrepancy| {
        [Entry::Replay, Entry::Restart]
            .map(|entry| settings(|settings| (settings.discrepancy, settings.entry) = (discrepancy, entry)))
    })
}

fn grid(range: Interval, parts: u32) -> impl Iterator<Item = f64> + Clone {
    (0..=parts).map(move |part| range.lo + range.width() * f64::from(part) / f64::from(parts))
}

/// Checks that each row of a path's tube holds `exact(t)`, at its ends and between them.
fn assert_holds(outcome: &Outcome, path: &str, variable: usize, exact: impl Fn(f64) -> Vec<f64>, method: &Settings) {
    let tube = outcome.tubes.iter().find(|tube| tube.path() == path).unwrap();
    let mut checked = 0;
    for row in 0..tube.rows() {
        let bound = tube.variable(variable)[row];
        for (t, value) in grid(tube.stay(row), 4).flat_map(|t| exact(t).into_iter().map(move |value| (t, value))) {
            assert!(bound.contains(value), "{method:?}: on {path} at {t}, {value} is outside {bound}");
            checked += 1;
        }
    }
    assert!(checked >= tube.rows());
}

/// x' = y, y' = u - x: a rotation about (u, 0).
fn rotate([x, y]: [f64; 2], centre: f64, t: f64) -> [f64; 2] {
    [centre + (x - centre) * t.cos() + y * t.sin(), y * t.cos() - (x - centre) * t.sin()]
}

#[test]
fn a_linear_system_whose_second_variable_starts_with_no_width() {
    let graph = Graph::new([("free", "free"), ("pushed", "pushed")], [("free", "pushed", 1.0..=1.5)]).unwrap();
    let builder = Problem::builder(0.05, 4.0)
        .variables(["x", "y"])
        .initial("x0", 1.0..=2.0)
        .initial("y0", 0.0)
        .state("x", "x0")
        .state("y", "y0");
    let problem = builder
        .mode_with("free", [("u", 0.0)])
        .mode_with("pushed", [("u", 0.5..=1.0)])
        .graph(graph)
        .always("bounded", "x < 1000")
        .build()
        .unwrap();
    let model = |execution: &Execution| {
        Ok(execution.trace(2, execution.initial.clone(), |state, step| {
            state.copy_from_slice(&rotate([state[0], state[1]], step.inputs[0], step.length))
        }))
    };
    for method in every_method() {
        let outcome = verify(&problem, &model, &method).unwrap();
        assert_eq!(outcome.verdict, Verdict::Safe, "{method:?}");
        for variable in 0..2 {
            // The state is linear in x0 and u, so their ends give the exact reach set.
            assert_holds(
                &outcome,
                "free",
                variable,
                |t| [1.0, 2.0].map(|x0| rotate([x0, 0.0], 0.0, t)[variable]).into(),
                &method,
            );
            let pushed = |t: f64| {
                let dwells = grid(Interval::new(1.0, 1.5), 50).filter(|dwell| dwell + t <= 4.0);
                dwells
                    .flat_map(|dwell| {
                        [(1.0, 0.5), (1.0, 1.0), (2.0, 0.5), (2.0, 1.0)]
                            .map(|(x0, u)| rotate(rotate([x0, 0.0], 0.0, dwell), u, t)[variable])
                    })
                    .collect()
            };
            assert_holds(&outcome, "free>pushed", variable, pushed, &method);
        }
    }
}

fn thermostat() -> ProblemBuilder {
    let graph = Graph::new(
        [("on", "on"), ("off", "off"), ("again", "on")],
        [("on", "off", 1.0..=1.1), ("off", "again", 1.0..=1.1)],
    )
    .unwrap();
    Problem::builder(0.02, 3.5)
        .variables(["x"])
        .initial("x0", 75.0..=76.0)
        .state("x", "x0")
        .mode_with("on", [("rate", 0.1)])
        .mode_with("off", [("rate", -0.1)])
        .graph(graph)
}

fn room(execution: &Execution) -> Result<fmureach::Trace, fmureach::Failure> {
    Ok(execution.trace(1, execution.initial.clone(), |x, step| x[0] *= (step.inputs[0] * step.length).exp()))
}

#[test]
fn the_thermostat() {
    let problem = thermostat().never("too hot", "x > 90").build().unwrap();
    for method in every_method() {
        let outcome = verify(&problem, &room, &method).unwrap();
        assert_eq!(outcome.verdict, Verdict::Safe, "{method:?}");
        let after = |heating: f64| [75.0, 76.0].map(|x0| x0 * (0.1 * heating).exp());
        let dwells = || grid(Interval::new(1.0, 1.1), 10);
        assert_holds(&outcome, "on", 0, |t| after(t).into(), &method);
        assert_holds(&outcome, "on>off", 0, |t| dwells().flat_map(|on| after(on - t)).collect(), &method);
        let again = |t: f64| {
            dwells()
                .flat_map(|on| dwells().filter(move |off| on + off + t <= 3.5).flat_map(move |off| after(on - off + t)))
                .collect()
        };
        assert_holds(&outcome, "on>off>again", 0, again, &method);
    }
}

#[test]
fn every_method_decides_a_limit_on_either_side_of_the_peak() {
    // The peak is 76·exp(0.15) = 88.2994.
    for method in every_method() {
        let outcome = verify(&thermostat().never("too hot", "x > 88.29").build().unwrap(), &room, &method).unwrap();
        assert_eq!(outcome.verdict, Verdict::Unsafe, "{method:?}");
        assert!((outcome.requirements[0].margin.observed.unwrap() - (88.29 - 76.0 * 0.15_f64.exp())).abs() < 1e-9);

        let outcome = verify(&thermostat().never("too hot", "x > 88.9").build().unwrap(), &room, &method).unwrap();
        assert_eq!(outcome.verdict, Verdict::Safe, "{method:?}");
        assert!(outcome.refinements > 0 || method.discrepancy == Discrepancy::Affine, "{method:?}");
    }
}

#[test]
fn replay_carries_hidden_state_and_restart_refuses_it() {
    // Only the position is shown. The speed that the first mode builds up is hidden.
    let graph = Graph::new([("push", "push"), ("coast", "coast")], [("push", "coast", 1.0..=2.0)]).unwrap();
    let builder = Problem::builder(0.1, 5.0)
        .variables(["x"])
        .initial("x0", 0.0..=1.0)
        .state("x", "x0")
        .mode_with("push", [("a", 1.0)])
        .mode_with("coast", [("a", 0.0)])
        .graph(graph);
    let model = |execution: &Execution| {
        Ok(execution.trace(1, vec![execution.initial[0], 0.0], |state, step| {
            state[0] += (state[1] + step.inputs[0] * step.length / 2.0) * step.length;
            state[1] += step.inputs[0] * step.length;
        }))
    };
    for method in every_method() {
        // It gets as far as 1 + 2 + 2·3 = 9.
        let verdict = |limit: &str| verify(&builder.clone().always("near", limit).build().unwrap(), &model, &method);
        if method.entry == Entry::Restart {
            assert!(matches!(verdict("x < 8.9"), Err(VerifyError::HiddenState { variable, .. }) if variable == "x"));
            continue;
        }
        assert_eq!(verdict("x < 8.9").unwrap().verdict, Verdict::Unsafe);
        let outcome = verdict("x < 12").unwrap();
        assert_eq!(outcome.verdict, Verdict::Safe);
        let exact = |t: f64| {
            grid(Interval::new(1.0, 2.0), 20)
                .filter(|dwell| dwell + t <= 5.0)
                .flat_map(|dwell| [0.0, 1.0].map(|x0| x0 + dwell * dwell / 2.0 + dwell * t))
                .collect()
        };
        assert_holds(&outcome, "push>coast", 0, exact, &method);
    }
}

#[test]
fn restart_needs_a_declared_state() {
    let error =
        verify(&crate::cube(1, "x < 1"), &room, &settings(|settings| settings.entry = Entry::Restart)).unwrap_err();
    assert_eq!(error, VerifyError::NoState);
}

#[test]
fn the_outcome_does_not_depend_on_the_number_of_threads() {
    let problem = thermostat().never("too hot", "x > 88.5").build().unwrap();
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        format!(
            "{:?}",
            pool.install(|| verify(&problem, &room, &settings(|settings| settings.discrepancy = Discrepancy::Global)))
        )
    };
    assert_eq!(on(1), on(5));
}
