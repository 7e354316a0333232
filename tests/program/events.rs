//! Events in model exchange, in both versions of the standard and with both solvers, against closed forms.

use crate::support::{Answer, Desk, TestFmu, assert_near};

/// From far below the time between two events to far above it.
const STEPS: [f64; 5] = [0.002, 0.02, 0.1, 0.5, 2.0];

fn exchange(fmu: &TestFmu) -> [Desk; 2] {
    [2, 3].map(|version| TestFmu { version, interfaces: &["ModelExchange"], ..fmu.clone() }.on_desk())
}

/// Simulates for 2 s in each version, with each solver, at each step.
fn each_way(fmu: &TestFmu, options: &str, check: impl Fn(Answer)) {
    for desk in exchange(fmu) {
        for (solver, step) in ["explicit", "stiff"].into_iter().flat_map(|solver| STEPS.map(|step| (solver, step))) {
            let line = format!("simulate m --stop-time 2 --output-interval {step} --solver {solver} {options}");
            println!("{line}");
            check(desk.run(&line).exits(0));
        }
    }
}

#[test]
fn a_ball_that_bounces_often_stays_above_its_floor() {
    // It leaves the floor at 0.14 m/s, at the time in SPARE. EXTRA counts its bounces, and y is their number.
    let ball = TestFmu {
        evaluate: "v[DER_X] = 0.14 - 9.81 * (time - v[SPARE]); v[Z] = v[X]; v[Y] = v[EXTRA];",
        update: "if (v[X] <= 0 && v[DER_X] < 0) v[SPARE] = time, v[EXTRA]++;",
        ..TestFmu::default()
    };
    let flight: f64 = 2.0 * 0.14 / 9.81;
    let since = 2.0 % flight;
    each_way(&ball, "--start-value x=0 --tolerance 1e-10", |run| {
        assert_eq!(run.last("y"), (2.0 / flight).floor());
        assert_near(run.last("x"), 0.14 * since - 4.905 * since * since, 1e-6);
        assert!(run.column("x").iter().all(|&height| height > -1e-9));
    });
}

#[test]
fn a_relay_switches_at_each_of_its_thresholds() {
    // x decays from 1 to 0.9, and then rises towards 1.9 until it is 1 again: each takes ln(10/9).
    let relay = TestFmu {
        evaluate: "v[DER_X] = 1.9 * v[SPARE] - v[X]; v[Z] = v[SPARE] ? 1 - v[X] : v[X] - 0.9; v[Y] = v[EXTRA];",
        update: "if (v[Z] <= 0) v[SPARE] = !v[SPARE], v[EXTRA]++;",
        ..TestFmu::default()
    };
    each_way(&relay, "--tolerance 1e-10", |run| {
        assert_eq!(run.last("y"), 18.0);
        assert_near(run.last("x"), (18.0 * (10.0_f64 / 9.0).ln() - 2.0).exp(), 1e-6);
    });
}

#[test]
fn a_short_window_is_not_stepped_over() {
    // Nothing moves but for the 0.03 s around 1.37 s, in which x rises by 1.
    let window = TestFmu {
        evaluate: "v[Z] = (time - 1.37) * (time - 1.37) - 0.015 * 0.015; v[DER_X] = v[SPARE] / 0.03;",
        update: "v[SPARE] = v[Z] <= 0;",
        ..TestFmu::default()
    };
    each_way(&window, "", |run| assert_near(run.last("x"), 2.0, 1e-7));
}

#[test]
fn a_time_event_that_is_due_at_once_is_taken() {
    // The first update only announces a tick for time 0. Each tick, one in 0.3 s, raises the rate by 1.
    let ticker = TestFmu {
        evaluate: "v[DER_X] = v[SPARE];",
        update: "if (v[EXTRA]++ && time >= 0.3 * v[SPARE]) v[SPARE]++; return 0.3 * v[SPARE];",
        ..TestFmu::default()
    };
    let gain: f64 = (0..7).map(|tick| 2.0 - 0.3 * f64::from(tick)).sum();
    each_way(&ticker, "", |run| assert_near(run.last("x"), 1.0 + gain, 1e-7));
}

#[test]
fn a_tick_samples_what_is_set_at_its_instant() {
    // Every second it samples u, which is then the rate of x.
    let sampler = TestFmu {
        evaluate: "v[DER_X] = v[SPARE]; v[Y] = v[SPARE];",
        update: "if (time >= v[EXTRA]) v[SPARE] = v[U], v[EXTRA]++; return v[EXTRA];",
        ..TestFmu::default()
    };
    for desk in exchange(&sampler) {
        let modes = "[modes.idle]\n[modes.push]\nu = 1\n[graph]\nedges = [{ from = 'idle', to = 'push', dwell = 1 }]";
        desk.write("s.toml", format!("fmu = 'm'\nstep = 0.5\nhorizon = 3\n{modes}"));
        assert_near(desk.run("simulate s.toml").exits(0).last("x"), 3.0, 1e-9);

        desk.write("u.csv", "time,u\n0,0\n1,0\n1,1\n3,1");
        assert_near(desk.run("simulate m --input-file u.csv --stop-time 3").exits(0).last("x"), 3.0, 1e-9);

        TestFmu { evaluate: "v[DER_X] = 1;", ..TestFmu::default() }.write(&desk, "ramp");
        desk.write(
            "s.toml",
            "step = 0.5\nhorizon = 3\n[models]\nm = 'm'\nramp = 'ramp'\n[connections]\nm.u = 'ramp.y'",
        );
        assert_near(desk.run("simulate s.toml").exits(0).last("m.y"), 4.0, 1e-9);
    }
}

#[test]
fn an_event_ends_only_when_the_connections_have_settled() {
    // k comes back to u through another model. x counts the updates in which they differ.
    let guard = TestFmu {
        evaluate: "v[DER_X] = 0; v[Y] = v[K];",
        update: "v[X] += v[K] != v[U];",
        dependencies: r#"dependencies="""#,
        ..TestFmu::default()
    };
    for desk in exchange(&guard) {
        TestFmu { evaluate: "v[Y] = v[U];", dependencies: r#"dependencies="4""#, ..TestFmu::default() }
            .write(&desk, "wire");
        desk.write(
            "s.toml",
            "step = 0.5\nhorizon = 2\n[models]\nm = 'm'\nwire = 'wire'\n[connections]\nwire.u = 'm.y'\nm.u = 'wire.y'
            [modes.a]\nm.k = 1\n[modes.b]\nm.k = 2\n[graph]\nedges = [{ from = 'a', to = 'b', dwell = 1 }]",
        );
        let run = desk.run("simulate s.toml").exits(0);
        assert_eq!((run.last("wire.y"), run.last("m.x")), (2.0, 1.0));
    }
}

#[test]
fn every_continuous_real_input_is_followed_within_a_step() {
    let variables = r#"<Float32 name="single" valueReference="6" causality="input" start="0"/>
        <Float64 name="pair" valueReference="7" causality="input" start="0 0"><Dimension start="2"/></Float64>"#;
    let fmu = TestFmu {
        version: 3,
        interfaces: &["ModelExchange"],
        variables,
        globals: "#define LENGTH(reference) (reference == 7 ? 2 : 1)",
        evaluate: "v[DER_X] = v[SPARE] + v[8];",
        ..TestFmu::default()
    };
    let desk = fmu.on_desk();
    desk.write("s.toml", "fmu = 'm'\nstep = 1\nhorizon = 2\n[modes.ramp]\nsingle = 't'\n'pair[2]' = '3 * t * t'");
    assert_near(desk.run("simulate s.toml").exits(0).last("x"), 1.0 + 2.0 + 8.0, 1e-5);
}

#[test]
fn events_that_pile_up_without_end_are_an_error() {
    // Each flight is half as long as the last, so all are over at 2 s.
    let ball = TestFmu {
        evaluate: "v[DER_X] = v[K] - 2 * (time - v[SPARE]); v[Z] = v[X];",
        update: "if (v[X] <= 0 && v[DER_X] < 0) v[SPARE] = time, v[K] = -v[DER_X] / 2;",
        ..TestFmu::default()
    };
    for desk in exchange(&ball) {
        for (solver, step) in ["explicit", "stiff"].into_iter().flat_map(|solver| STEPS.map(|step| (solver, step))) {
            let line = format!("simulate m --start-value x=0 --stop-time 3 --solver {solver} --output-interval {step}");
            desk.run(&line).exits(4).says("ever faster");
        }
    }
    let resting =
        TestFmu { evaluate: "v[DER_X] = v[K] < 1e-3 ? 0 : v[K] - 2 * (time - v[SPARE]); v[Z] = v[X];", ..ball };
    for desk in exchange(&resting) {
        assert_near(desk.run("simulate m --start-value x=0 --stop-time 3").exits(0).last("x"), 0.0, 1e-9);
    }
}

#[test]
fn a_failure_at_a_trial_point_is_named_as_such() {
    let desk = TestFmu {
        interfaces: &["ModelExchange"],
        globals: "#define fmi2GetDerivatives derivatives",
        evaluate: "v[DER_X] = -50 * v[X];",
        ..TestFmu::default()
    }
    .on_desk();
    let picky = "#undef fmi2GetDerivatives
        EXPORT int fmi2GetDerivatives(Model *m, double *dx, size_t n) { return m->v[X] < 0 ? FAILED : derivatives(m, dx, n); }";
    desk.write("m/sources/model.c", desk.read("m/sources/model.c") + picky);
    desk.run("simulate m --stop-time 20 --output-interval 5").exits(4).says("at a trial point of the solver");
    desk.edit("m/sources/model.c", "< 0 ? FAILED", "< 0 ? DISCARD");
    assert_near(
        desk.run("simulate m --stop-time 20 --output-interval 5 --solver explicit").exits(0).last("x"),
        0.0,
        1e-6,
    );
    // The stiff solver rounds x to just below 0. It must not go on from there as if the equations held.
    let stiff = desk.run("simulate m --stop-time 20 --output-interval 5 --solver stiff");
    assert!(stiff.code == 4 || stiff.last("x").abs() < 1e-6, "{}", stiff.stdout);
}

#[test]
fn a_short_pulse_in_a_signal_is_not_stepped_over() {
    let desk = TestFmu { evaluate: "v[DER_X] = v[U];", ..TestFmu::default() }.on_desk();
    for pulse in ["100 * max(0, 1 - abs(t - 7.43) / 0.01)", "exp(-((time - 2.31) / 0.002)^2) / 0.002 / sqrt(pi)"] {
        desk.write("s.toml", format!("fmu = 'm'\nstep = 1\nhorizon = 10\n[modes.on]\nu = '{pulse}'"));
        for solver in ["explicit", "stiff"] {
            let run = desk.run(&format!("simulate s.toml --interface-type me --solver {solver}"));
            assert_near(run.exits(0).last("y"), 2.0, 1e-4);
        }
        desk.run("simulate s.toml").exits(0).says("which the model never sees");
    }
}
