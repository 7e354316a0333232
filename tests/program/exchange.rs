//! Model exchange, in both versions of the standard, against closed forms.

use crate::plain_scenario;
use crate::support::{Answer, TestFmu, assert_near};

/// Simulates a model-exchange FMU as FMI 2 and as FMI 3.
fn in_both(fmu: &TestFmu, options: &str) -> [Answer; 2] {
    [2, 3].map(|version| {
        TestFmu { version, interfaces: &["ModelExchange"], ..fmu.clone() }
            .on_desk()
            .run(&format!("simulate m {options}"))
    })
}

#[test]
fn each_solver_meets_its_tolerance() {
    for (options, tolerance) in [("", 1e-6), ("--solver stiff", 2e-5), ("--solver explicit --tolerance 1e-11", 1e-10)] {
        for run in in_both(&TestFmu::default(), options) {
            assert_near(run.exits(0).last("y"), (-1_f64).exp(), tolerance);
        }
    }
}

#[test]
fn a_solver_lasts_for_any_number_of_samples() {
    for solver in ["explicit", "stiff"] {
        for run in in_both(&TestFmu::default(), &format!("--solver {solver} --output-interval 0.00005")) {
            assert_near(run.exits(0).last("y"), (-1_f64).exp(), 1e-5);
        }
    }
}

#[test]
fn a_stiff_model_takes_few_evaluations() {
    // It follows cos(t) a billion times faster than that moves. An explicit solver would need 1e9 evaluations.
    let fmu = TestFmu {
        evaluate: "static int calls; if (++calls > 20000) abort(); v[DER_X] = -1e9 * (v[X] - cos(time));",
        ..TestFmu::default()
    };
    for run in in_both(&fmu, "") {
        assert_near(run.exits(0).last("y"), 1_f64.cos(), 1e-5);
    }
}

#[test]
fn a_state_event_is_located() {
    // x decays to 0.5 and is put back to 1, every ln 2 seconds.
    let fmu = TestFmu { evaluate: "v[Z] = v[X] - 0.5;", update: "if (v[X] <= 0.5) v[X] = 1;", ..TestFmu::default() };
    for (solver, tolerance) in [("explicit", 1e-7), ("stiff", 1e-6)] {
        for run in in_both(&fmu, &format!("--stop-time 5 --output-interval 2.5 --tolerance 1e-9 --solver {solver}")) {
            assert_near(run.exits(0).last("y"), (7.0 * 2_f64.ln() - 5.0).exp(), tolerance);
        }
    }
}

#[test]
fn time_events_fall_between_samples_and_on_them() {
    // The rate rises by 1 every 0.25 s.
    let fmu = TestFmu {
        evaluate: "v[DER_X] = v[SPARE];",
        update: "if (time >= 0.25 * v[SPARE]) v[SPARE]++; return 0.25 * v[SPARE];",
        ..TestFmu::default()
    };
    for run in in_both(&fmu, "") {
        assert_near(run.exits(0).last("y"), 1.0 + 0.25 * (1.0 + 2.0 + 3.0 + 4.0), 1e-9);
    }
}

#[test]
fn a_step_event_is_handled() {
    let fmu = TestFmu {
        update: "if (v[SPARE] == 1) v[X] *= 2, v[SPARE] = 2;",
        ..TestFmu::with_hook(
            "m->wants_event = moment == STEP_COMPLETED && m->time > 0.3 && !v[SPARE]; v[SPARE] += m->wants_event;",
        )
    };
    for run in in_both(&fmu, "") {
        assert_near(run.exits(0).last("y"), 2.0 * (-1_f64).exp(), 1e-6);
    }
}

#[test]
fn an_event_after_every_step_does_not_hold_the_solver_back() {
    let fmu = TestFmu::with_hook(
        "static int steps; m->wants_event = true; if (moment == STEP_COMPLETED && ++steps > 150) abort();",
    );
    for run in ["explicit", "stiff"].into_iter().flat_map(|solver| in_both(&fmu, &format!("--solver {solver}"))) {
        assert_near(run.exits(0).last("y"), (-1_f64).exp(), 2e-5);
    }
}

#[test]
fn a_model_that_cannot_go_on_is_an_error() {
    let nan = TestFmu { evaluate: "if (time > 0.5) v[DER_X] = NAN;", ..TestFmu::default() };
    let chatter = TestFmu {
        evaluate: "v[Z] = v[X] - 0.5; v[DER_X] = v[SPARE] ? 1 : -1;",
        update: "v[SPARE] = v[X] <= 0.5;",
        ..TestFmu::default()
    };
    for (fmu, cause) in [(nan, "the solver failed"), (chatter, "chatters")] {
        for run in in_both(&fmu, "") {
            run.exits(4).says(cause);
        }
    }
}

#[test]
fn a_scenario_chooses_the_interface_and_the_tolerance() {
    // Co-simulation would fail.
    let desk = TestFmu::with_hook("if (moment == STEPPING) return FAILED;").on_desk();
    desk.verify(&format!("interface = 'me'\ntolerance = 1e-10\n{}", plain_scenario()), "").exits(0);
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 0.8 - 2.0 / 1_f64.exp(), 1e-9);
    let desk = TestFmu { interfaces: &["ModelExchange"], ..TestFmu::default() }.on_desk();
    desk.verify(&plain_scenario(), "").exits(0);
    desk.verify(&format!("interface = 'cs'\n{}", plain_scenario()), "")
        .exits(2)
        .says("s.toml:1: m does not offer co-simulation");
}
