//! Uncertain numbers, signals, included files and inputs that vary, from the scenario to the reports.

use crate::support::{Desk, TestFmu, assert_near, column};

/// For the default test FMU, for 4 s. With `k = 0`, `x` is 1 and the integral of `u`.
fn scenario(body: &str) -> String {
    format!("fmu = \"m\"\nstep = 0.05\nhorizon = 4\n{body}\n")
}

fn margin(desk: &Desk) -> serde_json::Value {
    desk.result("s")["requirements"][0]["margin"]["observed"].clone()
}

#[test]
fn an_uncertain_number_is_the_same_wherever_it_is_used() {
    let desk = TestFmu::default().on_desk();
    let with = |limit: f64| {
        scenario(&format!(
            "[uncertain]\na = [1, 2]\n[initial]\nk = 0\nx = \"2 * a\"\n[modes.push]\nu = \"-a / 2\"
            [[requirements]]\nalways = \"x + time * a / 2 - a < {limit}\""
        ))
    };
    desk.verify(&with(2.05), "").exits(0);
    assert_near(margin(&desk), 0.05, 1e-9);
    desk.verify(&with(1.99), "").exits(1).says("a = 2");
    desk.run("replay fmureach-out/s").exits(1).says("is reproduced");
}

#[test]
fn a_distribution_does_not_narrow_the_search() {
    let desk = TestFmu::default().on_desk();
    let with = |limit: f64| {
        let range = "x = { range = [0, 10], normal = { mean = 1, sd = 0.5 } }";
        scenario(&format!("[initial]\n{range}\n[[requirements]]\nalways = \"x < {limit}\""))
    };
    desk.verify(&with(9.9), "").exits(1);
    desk.verify(&with(10.5), "").exits(0).says("follow the scenario's distributions");
    desk.verify(&with(11.0).replace("mean = 1,", "mean = 1000,"), "").exits(2).says("next to no weight");
}

#[test]
fn observed_signals_and_recorded_traces_are_in_every_output() {
    let desk = TestFmu::default().on_desk();
    desk.write("log.csv", "time,x\n0,1\n4,5\n");
    let text = scenario(
        "observe = [\"error\"]\n[initial]\nk = 0\nu = [1, 1.5]
        [signals]\nerror = \"x - logged\"\nlogged = { csv = \"log.csv\", column = \"x\" }
        [[requirements]]\nalways = \"abs(error) < 1.9\"",
    );
    desk.verify(&text, "").exits(1);
    assert_near(margin(&desk), -0.1, 1e-9);
    assert_near(*column(&desk.read("fmureach-out/s/counterexample.csv"), "error").last().unwrap(), 2.0, 1e-9);
    assert_near(desk.run("simulate s.toml").exits(0).last("error"), 1.0, 1e-9);

    // The trace is an input: the stored result must not be reused.
    desk.write("log.csv", "time,x\n0,1\n4,6\n");
    desk.run("verify s.toml").exits(0);
    assert_near(margin(&desk), 0.9, 1e-9);
    assert!((1.0..1.2).contains(column(&desk.read("fmureach-out/s/tube.csv"), "error_hi").last().unwrap()));
}

#[test]
fn included_files_lie_beneath_and_keep_their_own_paths() {
    let desk = TestFmu::default().on_desk();
    let base = scenario("[initial]\nk = 0\nx = [1, 2]\nu = 1").replace("\"m\"", "\"../m\"");
    desk.write("parts/base.toml", base);
    desk.verify("include = [\"parts/base.toml\"]\n[initial]\nu = 0.5\n[[requirements]]\nalways = \"x < 5\"\n", "")
        .exits(0);
    assert_near(margin(&desk), 1.0, 1e-9);
    desk.edit("parts/base.toml", "[1, 2]", "[1, 3.5]");
    desk.run("verify .").exits(1).says("broken by 0.5");
    desk.edit("parts/base.toml", "k = 0", "kk = 0");
    desk.run("verify s.toml").exits(2).says("base.toml:5");
    desk.edit("parts/base.toml", "fmu =", "include = [\"../s.toml\"]\nfmu =");
    desk.run("verify s.toml").exits(2).says("s.toml -> base.toml -> s.toml");
}

#[test]
fn a_varying_input_is_safe_just_outside_its_worst_signal_and_unsafe_just_inside() {
    let desk = TestFmu::default().on_desk();
    // `x - 2 delay(x, 2)` is largest if `u` is low for 2 s and then high. Each form has the integral of that signal.
    for (form, peak) in [("", 4.0), (", between = \"linear\"", 3.0)] {
        for (interface, share, code) in [("cs", 0.1, 0), ("cs", -0.02, 1), ("me", -0.01, 1)] {
            let text = scenario(&format!(
                "interface = \"{interface}\"\n[initial]\nk = 0\nx = 0\n[modes.drive]\nu = {{ range = [-1, 1], every = 1{form} }}
                [[requirements]]\nalways = \"time < 4 or x - 2 * delay(x, 2) < {}\"",
                peak * (1.0 + share)
            ));
            let answer = desk.verify(&text, "--risk 0.05").exits(code);
            if code == 0 {
                answer.says("The signals covered are");
            } else {
                desk.run("replay fmureach-out/s").exits(1).says("is reproduced");
            }
        }
    }
}

#[test]
fn a_rate_bounds_how_fast_an_input_moves() {
    let desk = TestFmu::default().on_desk();
    let with = |limit: f64| {
        scenario(&format!(
            "[modes.drive]\nu = {{ range = [-1, 1], every = 0.5, between = \"linear\", rate = 0.4 }}
            [[requirements]]\nalways = \"time < 1.5 or u - delay(u, 1) < {limit}\""
        ))
    };
    desk.verify(&with(0.5), "--risk 0.05").exits(0);
    assert_near(margin(&desk), 0.1, 1e-9);
    desk.verify(&with(0.39), "").exits(1);
}

#[test]
fn a_counterexample_is_simple_and_tells_its_story() {
    let desk = TestFmu::default().on_desk();
    let text = scenario(
        "[initial]\nk = 0\nx = 0\n[modes.drive]\nu = { range = [0, 1], every = 0.25 }
        [[requirements]]\nname = \"goes on\"\nalways = \"rise(x > 1) implies eventually[0, 1](x > 1.2)\"",
    );
    desk.verify(&text, "").exits(1).says("`x > 1` became true").says("`x > 1.2` never held");
    let values = desk.result("s")["counterexample"]["path"][0]["inputs"]["u"]["values"].clone();
    assert!(values.as_array().unwrap().windows(2).filter(|pair| pair[0] != pair[1]).count() <= 2, "{values}");

    desk.verify(&text.replace("[0, 1], every", "[0.5, 1], every"), "--risk 0.05 --out old").exits(0);
    desk.verify(&text, "--baseline old").exits(1).says("regression");
    desk.run("refines s.toml s.toml").exits(1).says("cannot reason about");
}

#[test]
fn bad_signals_and_inputs_are_explained() {
    let desk = TestFmu::default().on_desk();
    for (body, words) in [
        ("[signals]\na = \"b + 1\"\nb = \"2 * a\"", "a -> b -> a"),
        ("[signals]\nx = \"1\"", "it is a variable or a keyword"),
        ("[modes.m]\nu = { range = [0, 1], every = 1e-9 }", "`every`"),
        ("[modes.m]\nu = { range = [0, 1], every = 0 }", "above 0"),
        ("[modes.m]\nu = { range = [0, 1], every = 1, between = \"cubic\" }", "`hold`, `linear`"),
        ("[initial]\nx = \"mas\"\n[uncertain]\nmass = [1, 2]", "did you mean `mass`?"),
        ("[[requirements]]\nholds = \"always[0, 5](x < 2)\"", "horizon"),
    ] {
        desk.verify(&scenario(&format!("{body}\n[[requirements]]\nalways = \"x < 9\"")), "").exits(2).says(words);
    }
}

#[test]
fn init_sets_two_fmus_back_to_back() {
    let desk = TestFmu::default().on_desk();
    TestFmu::default().write(&desk, "same");
    desk.run("init m same").exits(0);
    desk.run("verify same_vs_m.toml --risk 0.05").exits(0);

    TestFmu { evaluate: "if (v[U] > 0.98) v[DER_X] += 1;", ..TestFmu::default() }.write(&desk, "kinked");
    desk.run("init m kinked").exits(0);
    desk.run("verify kinked_vs_m.toml").exits(1);

    // A default that has changed is a difference, and must not be overwritten.
    TestFmu::default().write(&desk, "tuned");
    desk.edit("tuned/sources/model.c", "v[X] = v[K] = 1;", "v[X] = 1, v[K] = 2;");
    desk.edit("tuned/modelDescription.xml", r#""tunable"><Real start="1""#, r#""tunable"><Real start="2""#);
    desk.run("init m tuned").exits(0);
    desk.run("verify tuned_vs_m.toml").exits(1);
}

#[test]
fn a_deviation_forgives_a_shift_in_time_but_no_missing_pulse() {
    let desk = TestFmu::default().on_desk();
    for (a, b, code) in [("time > 1", "time > 1.09", 0), ("time > 1", "time > 1.21", 1), ("0", "0.99 < time < 1.01", 1)]
    {
        let requirement = format!("always = \"deviation(x * ({a}), x * ({b}), 0.1) < 0.1\"");
        desk.verify(&scenario(&format!("[initial]\nk = 0\n[[requirements]]\n{requirement}")), "").exits(code);
    }
}

#[test]
fn a_known_peak_between_two_samples_is_seen_by_every_kind_of_requirement() {
    let desk = TestFmu { evaluate: "v[Y] = v[U];", dependencies: "", ..TestFmu::default() }.on_desk();
    desk.write("spike.csv", "time,u\n0,0\n1.2335,0\n1.234,50\n1.2345,0\n4,0\n");
    let (driven, compared) = (
        "[modes.m]\nu = { csv = \"spike.csv\", scale = [0.5, 1] }",
        "[initial]\nx = [0, 1]\n[signals]\ng = { csv = \"spike.csv\", column = \"u\" }",
    );
    for (setup, requirement) in [
        (driven, "holds = \"always[0, 3](y < L)\""),
        (driven, "always = \"y < L or once[0, 1](x > 100)\""),
        (compared, "always = \"abs(x - g) < L\""),
        (compared, "always = \"deviation(x, g, 0.1) < L\""),
    ] {
        let text = scenario(&format!("{setup}\n[[requirements]]\n{requirement}"));
        desk.verify(&text.replace('L', "49.9"), "--risk 0.1").exits(1);
        desk.run("replay fmureach-out/s").exits(1).says("is reproduced");
        desk.verify(&text.replace('L', "60"), "--risk 0.1").exits(0);
    }
}

#[test]
fn a_spike_of_a_trace_is_seen_just_after_a_switch_and_refused_with_a_fixed_step() {
    let desk = TestFmu::default().on_desk();
    desk.write("spike.csv", "time,g\n0,0\n1.0002,0\n1.0004,50\n1.0006,0\n4,0\n");
    let rest = "[modes.a]\n[modes.b]\n[graph]\nedges = [{ from = 'a', to = 'b', dwell = 1 }]
        [signals]\ng = { csv = 'spike.csv' }\n[[requirements]]\nalways = 'abs(x - g) < 40'";
    desk.verify(&scenario(rest), "").exits(1);
    desk.verify(&scenario(&format!("fixed_step = true\n{rest}")), "").exits(2).says("has a peak at 1.0004 s");
}
