//! Guards, delays, cycles and resets on FMUs whose runs have closed forms.

use serde_json::Value;

use crate::support::{Desk, TestFmu, assert_near, column};

const INTERFACES: [&str; 2] = ["cs", "me"];

/// Has the examples, with each of some texts in one of them replaced.
fn example(name: &str, changes: &[(&str, &str)]) -> Desk {
    let desk = Desk::new();
    let file = format!("scenarios/{name}.toml");
    desk.copy("fmus").copy(&file);
    changes.iter().for_each(|(from, to)| desk.edit(&file, from, to));
    desk
}

/// `x' = u - x` from 1, where `u` is 0 in `a`, 2 in `b` and 5 in `c`.
fn scenario(top: &str, edges: &str, requirement: &str) -> String {
    format!(
        "fmu = 'm'\nstep = 0.1\nhorizon = 2\n{top}\n[modes.a]\nu = 0\n[modes.b]\nu = 2\n[modes.c]\nu = 5
        [graph]\nstart = 'a'\nedges = [{edges}]\n[[requirements]]\nname = 'r'\n{requirement}\n"
    )
}

/// The times of the switches in the nominal run.
fn switches(desk: &Desk, scenario: &str) -> Vec<f64> {
    desk.write("s.toml", scenario);
    let times = desk.run("simulate s.toml").exits(0).column("time");
    times.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect()
}

fn margin(result: &Value) -> f64 {
    result["requirements"][0]["margin"]["observed"].as_f64().unwrap()
}

#[test]
fn a_guard_fires_at_its_crossing_or_with_a_fixed_step_at_the_next_sample() {
    let desk = TestFmu::default().on_desk();
    for guard in ["x <= 0.5", "x == 0.5", "x < 0.5 and x > 0.4999", "t > 0.2 and 1 / x >= 2"] {
        let edge = format!("{{ from = 'a', to = 'b', when = '{guard}' }}");
        let ways = [
            ("interface = 'me'\ntolerance = 1e-10", 2_f64.ln(), 1e-8),
            ("", 2_f64.ln(), 2e-5),
            ("fixed_step = true", 0.7, 1e-12),
        ];
        for (top, time, tolerance) in ways {
            let found = switches(&desk, &scenario(top, &edge, "always = 'x < 9'"));
            assert!(matches!(found[..], [only] if (only - time).abs() < tolerance), "{guard}, {top}: {found:?}");
        }
    }
    let fixed = scenario("fixed_step = true", "{ from = 'a', to = 'b', when = 'x <= 0.5' }", "always = 'x < 9'");
    desk.verify(&fixed, "").exits(0);
    assert!(desk.result("s")["statement"].as_str().unwrap().contains("a guard fires at the next sample"));
}

#[test]
fn entries_delays_and_time_outs_follow_the_contract() {
    let desk = TestFmu::default().on_desk();
    let times = |edges: &str| switches(&desk, &scenario("interface = 'me'", edges, "always = 'x < 9'"));
    assert_eq!(times("{ from = 'a', to = 'b', when = 'x > 0' }"), [0.0]);
    let (guard, timeout) =
        ("{ from = 'a', to = 'b', when = 'x <= 0.5', delay = 0.5 }", "{ from = 'a', to = 'c', dwell");
    assert_eq!(times(&format!("{guard}, {timeout} = 0.65 }}")), [0.65]);
    // Once a guard has fired, neither the time-out nor another guard counts.
    let late = times(&format!("{guard}, {timeout} = 0.8 }}, {{ from = 'a', to = 'c', when = 'x <= 0.45' }}"));
    assert_near(late[0], 2_f64.ln() + 0.5, 1e-5);
    assert_eq!(desk.run("simulate s.toml --output-variable u").last("u"), 2.0);
}

#[test]
fn a_guard_on_two_models_is_met_as_closely() {
    for interface in INTERFACES {
        let desk = example("aeb_ttc", &[("delay = [0.1, 0.4]", "delay = 0")]);
        let answer = desk.run(&format!("simulate scenarios/aeb_ttc.toml --interface-type {interface}")).exits(0);
        let times = answer.column("time");
        assert_near(times.windows(2).find(|pair| pair[0] == pair[1]).unwrap()[0], 55.0 / 13.5 - 2.0, 1e-5);
    }
}

#[test]
fn guards_on_the_clock_give_the_margins_of_dwells() {
    let desk = TestFmu::default().on_desk();
    let timed = "{ from = 'a', to = 'b', dwell = [0.25, 0.45] }, { from = 'b', to = 'c', dwell = 0.33 }";
    let guarded =
        "{ from = 'a', to = 'b', when = 't >= 0.25', delay = [0, 0.2] }, { from = 'b', to = 'c', when = 't > 0.33' }";
    for interface in INTERFACES {
        let margins = [timed, guarded].map(|edges| {
            desk.verify(
                &scenario(&format!("interface = '{interface}'\n[initial]\nx = [1, 2]"), edges, "always = 'x < 5'"),
                "",
            )
            .exits(0);
            margin(&desk.result("s"))
        });
        let peak = 5.0 - (3.0 + (2.0 - 2.0 * (-0.25_f64).exp()) * (-0.33_f64).exp()) * (-1.42_f64).exp();
        assert_near(margins[0], 5.0 - peak, 1e-5);
        assert_near(margins[1], margins[0], 1e-12);
    }
}

#[test]
fn a_counterexample_says_why_it_switched_and_replays() {
    let desk = TestFmu::default().on_desk();
    let edges = "{ from = 'a', to = 'b', when = 'x <= 0.5', delay = [0, 0.1], set = { u = '10 * x' } },
        { from = 'b', to = 'c', when = 'x > 50' }";
    let answer = desk.verify(&scenario("", edges, "always = 'x < 3.7'"), "").exits(1);
    answer
        .says("`x <= 0.5` fired at 0.6931")
        .says("it set u = 4.99")
        .says("no run took `b → c`")
        .says("no run got to `c`");
    let result = desk.result("s");
    assert_near(margin(&result), 3.7 - (5.0 - 9.0 * (-2_f64).exp()), 1e-3);
    let [taken, never] = [0, 1].map(|edge| result["coverage"]["edges"][edge]["share"].clone());
    assert_eq!((taken, never, &result["guarantee"]["over"]), (1.0.into(), 0.0.into(), &"scenario".into()));
    assert_near(*column(&desk.read("fmureach-out/s/counterexample.csv"), "u").last().unwrap(), 5.0, 1e-3);
    desk.run("replay fmureach-out/s --output-file again.csv").exits(1).says("The counterexample is reproduced");
    assert_eq!(desk.read("again.csv"), desk.read("fmureach-out/s/counterexample.csv"));
    // A baseline's counterexample is tried first, and a changed guard is followed anew.
    desk.run("verify s.toml --out next --baseline fmureach-out");
    assert_eq!(desk.json("next/s/result.json")["counterexample"], result["counterexample"]);
    desk.edit("s.toml", "x <= 0.5", "x <= 0.3");
    desk.run("replay fmureach-out/s").exits(0).says("This time the guards led to");
}

#[test]
fn the_result_is_the_same_for_any_number_of_jobs() {
    let desk = example("thermostat_guards", &[("horizon = 10", "horizon = 5")]);
    let results = [1, 3].map(|jobs| {
        desk.run(&format!("verify scenarios/thermostat_guards.toml --force -j {jobs}")).exits(0);
        let result = desk.result("thermostat_guards");
        (
            result["requirements"].clone(),
            result["coverage"].clone(),
            desk.read("fmureach-out/thermostat_guards/tube.csv"),
        )
    });
    assert_eq!(results[0], results[1]);
    assert_near(results[0].0[0]["margin"]["observed"].clone(), 87.0 - 85.0 * 0.02_f64.exp(), 1e-4);
}

#[test]
fn the_reactor_fails_just_above_its_limit_though_only_between_two_samples() {
    for (interface, (rest, code)) in INTERFACES.into_iter().flat_map(|own| [(own, ("38.06", 0)), (own, ("38.07", 1))]) {
        let desk = example(
            "reactor",
            &[("[20, 38]", rest), ("horizon = 120", &format!("horizon = 75\ninterface = '{interface}'"))],
        );
        desk.run("verify scenarios/reactor.toml").exits(code);
        let found = &desk.result("reactor")["counterexample"];
        if code == 1 {
            assert_near(found["time"].clone(), 70.2554 + 0.0017, 0.002);
            assert_eq!([&found["path"][1]["vertex"], &found["path"][3]["vertex"]], ["rod1", "rod2"]);
        }
    }
}

#[test]
fn the_gearbox_has_three_hits_and_meshes_when_it_should() {
    let desk = example("gearbox", &[]);
    for interface in INTERFACES {
        let answer = desk.run(&format!("simulate scenarios/gearbox.toml --interface-type {interface}")).exits(0);
        assert_eq!(answer.stderr.lines().count(), 4, "{}", answer.stderr);
        assert_near(answer.says("free → meshed at 0.14921").last("impulse"), 16.82547, 2e-4);
    }
}

#[test]
fn a_limit_on_the_threshold_of_a_guard_is_kept_and_hides_no_other() {
    let verify = |requirement: &str, code: i32| {
        let desk = example("ball", &[("time < 1.5 or y <= 7", requirement)]);
        desk.run("verify scenarios/ball.toml").exits(code);
        desk.result("ball")
    };
    assert_near(margin(&verify("y >= 0 and v < 12", 0)), 12.0 - 0.8 * 14.069_826, 1e-4);
    verify("y >= 0 and v < 11.25", 1);
    verify("y > 0", 1);
}

#[test]
fn switching_without_end_and_guards_without_a_value_name_their_edges() {
    let desk = TestFmu::default().on_desk();
    let there_and_back =
        |there: &str, back: &str| format!("{{ from = 'a', to = 'b', {there} }}, {{ from = 'b', to = 'a', {back} }}");
    for interface in INTERFACES {
        let top = format!("interface = '{interface}'");
        for (edges, words) in [
            (
                there_and_back("when = 'x < 0.6'", "when = 'x > 0.5'"),
                "`a → b`, `b → a` without end, and no time passes",
            ),
            (there_and_back("when = 'x < 0.5'", "when = 'x > 0.5'"), "`a → b`, `b → a`"),
            (there_and_back("dwell = [0, 1]", "dwell = [0, 1]"), "`a → b`, `b → a` without end"),
            (there_and_back("when = 'sqrt(x - 0.5) > 1'", "dwell = 1"), "the guard of `a → b` has no value"),
            (there_and_back("dwell = 1, set = { u = 'log(-x)' }", "dwell = 1"), "`a → b` would set `u` to NaN"),
        ] {
            desk.verify(&scenario(&top, &edges, "always = 'x < 9'"), "").exits(4).says(words);
            assert!(desk.result("s")["simulations"].as_u64().unwrap() < 60);
        }
        for guard in ["y <= 0 and v < 0", "y == 0 and v < 0"] {
            let changes = [
                ("horizon = 4", &format!("horizon = 14\n{top}")[..]),
                ("y <= 0 and v < 0", guard),
                ("[0.75, 0.8]", "0.8"),
            ];
            let ball = example("ball", &changes);
            ball.run("verify scenarios/ball.toml").exits(4).says("switches along `bounce → bounce`");
            assert_near(ball.result("ball")["failure"]["time"].clone(), 9.0 * (10.05_f64 / 4.9).sqrt(), 0.01);
        }
    }
}

#[test]
fn what_cannot_be_done_soundly_is_refused_with_the_reason() {
    let desk = example("ball", &[]);
    desk.run("verify scenarios/ball.toml --entry restart").exits(2).says("only runs show them");
    desk.run("refines scenarios/ball.toml scenarios/ball.toml").exits(2).says("a guard, a `set` or a cycle");
    desk.edit("scenarios/ball.toml", "y = \"y\"\n", "");
    desk.run("verify scenarios/ball.toml").exits(4).says("that is not its whole state: `y` would go from");

    let desk = TestFmu::default().on_desk();
    let endless = scenario("[state]\nx = 'x'", "{ from = 'a', to = 'a2', when = 'x < 0.5' }", "always = 'x < 9'");
    let round = "[graph]\nsequence = [{ graph = 'g', repeat = 'forever' }]\n[graphs.g]\nvertices = { a2 = 'a' }";
    desk.verify(&endless.replace("[graph]\nstart = 'a'", round), "").exits(2).says("cannot take `when` or `set`");
}

#[test]
fn a_value_that_is_ignored_behind_a_rare_edge_or_in_a_reset_is_refused() {
    // It reads `k` once, at the start.
    let copies = TestFmu {
        evaluate: "v[DER_X] = v[U] - v[SPARE] * v[X];",
        ..TestFmu::with_hook("if (moment == INITIALIZED) v[SPARE] = v[K], m->stale = true;")
    };
    let (desk, rare) = (copies.on_desk(), "[uncertain]\np = [0, 1]");
    let in_a_mode = scenario(rare, "{ from = 'a', to = 'c', when = 'p < 0.01 and t > 1' }", "always = 'x < 9'")
        .replace("u = 5", "k = -9");
    let in_a_reset = scenario("", "{ from = 'a', to = 'b', dwell = 1, set = { k = -9 } }", "always = 'x < 9'");
    for text in [in_a_mode, in_a_reset] {
        desk.verify(&text, "").exits(2).says("ignores the value given to `k` during a run");
    }
}

#[test]
fn a_restart_that_loses_an_undeclared_state_late_or_in_few_runs_is_refused() {
    let latches = TestFmu { evaluate: "if (v[U] > 0.5) v[SPARE] = 1; v[DER_X] = v[SPARE];", ..TestFmu::default() };
    for input in ["time > 1.25 and time < 1.45", "p > 0.9 and time > 0.15 and time < 0.35"] {
        let top = "[uncertain]\np = [0, 1]\n[state]\nx = 'x'";
        let text = scenario(top, "{ from = 'a', to = 'a', dwell = 0.5, set = { x = 0 } }", "always = 'x < 9 + p'");
        let text = text.replace("u = 0", &format!("u = '{input}'"));
        latches.on_desk().verify(&text, "").exits(2).says("that is not its whole state");
    }
}

#[test]
fn a_restart_that_fails_in_a_probe_is_refused_but_a_run_that_needs_its_resets_is_not() {
    let text =
        scenario("[state]\nx = 'x'", "{ from = 'a', to = 'a', dwell = 0.5, set = { x = 0 } }", "always = 'x < 9'");
    let rising = |hook| TestFmu { evaluate: "v[DER_X] = 1;", ..TestFmu::with_hook(hook) }.on_desk();
    // With its resets `x` stays below 1.5, and without them it gets to 3.
    rising("if (v[X] > 2.8) abort();").verify(&text, "").exits(0).says("checked only early in some runs");
    let failed = rising("if (moment == INITIALIZED && v[X] > 2.6) abort();").verify(&text, "");
    failed.exits(2).says("restarted just as it is, it fails");
    let guarded = text.replace("dwell = 0.5", "when = 'x >= 1.5'");
    rising("if (v[X] > 1.55) abort();").verify(&guarded, "").exits(0).says("probed only in shortened visits");
}

#[test]
fn a_state_that_moves_only_after_a_set_is_missed_by_no_restart() {
    let evaluate = "v[DER_X] = 1; v[Y] = v[SPARE];";
    let hook = "if (moment == STEPPING && (v[U] > 0.5 || v[X] < 0)) v[SPARE] += m->step, m->stale = true;";
    let desk = TestFmu { evaluate, ..TestFmu::with_hook(hook) }.on_desk();
    for set in ["x = 1, u = 1", "x = -1"] {
        let edge = format!("{{ from = 'a', to = 'a', dwell = 0.5, set = {{ {set} }} }}");
        desk.verify(&scenario("[state]\nx = 'x'", &edge, "always = 'y < 1'"), "").exits(2).says("not its whole state");
    }
}

#[test]
fn a_time_out_at_the_instant_of_a_guard_is_a_choice() {
    let desk = TestFmu { evaluate: "v[DER_X] = 1;", ..TestFmu::default() }.on_desk();
    for (top, mode) in ["", "interface = 'me'"].into_iter().flat_map(|top| [(top, "b"), (top, "c")]) {
        let edges = "{ from = 'a', to = 'b', when = 'x >= 1.7' }, { from = 'a', to = 'c', dwell = 0.7 }";
        desk.verify(&scenario(top, edges, &format!("modes = ['{mode}']\nalways = 'x < 2'")), "").exits(1);
    }
}

#[test]
fn a_guard_that_holds_only_beside_a_pole_fires() {
    let edge = "{ from = 'a', to = 'b', when = '1 / (0.5 - x) > 2000' }";
    let found = switches(&TestFmu::default().on_desk(), &scenario("", edge, "always = 'x < 9'"));
    assert!(matches!(found[..], [only] if (only - 2_f64.ln()).abs() < 1e-4), "{found:?}");
}

#[test]
fn a_brief_overshoot_past_the_threshold_of_a_guard_breaks_that_limit() {
    // It comes down to 0 at 1 s, and is thrown back within 0.7 ms.
    let thrown = TestFmu { evaluate: "v[DER_X] = 3000 * fmax(time - 1, 0) - 1;", ..TestFmu::default() };
    let text = scenario("", "{ from = 'a', to = 'b', when = 'x <= 0' }", "always = 'x >= 0'");
    thrown.on_desk().verify(&text, "").exits(1);
}

#[test]
fn an_overshoot_that_few_runs_have_is_found_with_or_without_room_and_is_mapped() {
    // At 0 its speed is set to `u`, and rises by 5 a second. So it dips by u^2 / 10 where `e` is within 0.02 of 0.37.
    let evaluate = "v[DER_X] = v[K] > 1.5 ? v[U] + 5 * (time - 1) : -1;";
    let desk = TestFmu { evaluate, ..TestFmu::default() }.on_desk();
    let edge = "{ from = 'a', to = 'b', when = 'x <= 0', set = { k = 2, u = '10 * abs(e - 0.37) - 0.2' } }";
    for (interface, limit) in INTERFACES.into_iter().flat_map(|own| [(own, -0.001), (own, 0.0)]) {
        let top = format!("interface = '{interface}'\n[uncertain]\ne = [0, 1]");
        let text = scenario(&top, edge, &format!("always = 'x >= {limit}'"));
        (0..3).for_each(|seed| drop(desk.verify(&text, &format!("--seed {seed}")).exits(1)));
    }
    let map: Value = serde_json::from_str(&desk.run("region s.toml --over e --json").exits(0).stdout).unwrap();
    let [below, above] = [&map["safe"][0]["e"][1], &map["safe"][1]["e"][0]].map(|own| own.as_f64().unwrap());
    assert!((0.33..0.351).contains(&below) && (0.389..0.41).contains(&above), "{map}");
}

#[test]
fn the_jump_at_a_pole_passes_no_values_in_between() {
    let desk = TestFmu::default().on_desk();
    for top in ["", "interface = 'me'", "fixed_step = true"] {
        for guard in
            ["0 < 20 / (x - 0.5) < 2", "1 / (x - 0.5) == 0", "abs(tan(x + 1)) < 0.1", "abs(atan2(x - 0.5, -1)) < 1"]
        {
            let edge = format!("{{ from = 'a', to = 'b', when = '{guard}' }}");
            assert_eq!(switches(&desk, &scenario(top, &edge, "always = 'x < 9'")), [0.0; 0], "{guard}");
        }
        let edge = "{ from = 'a', to = 'b', when = '-900 < 1 / (x - 0.5) < -800' }";
        assert_eq!(switches(&desk, &scenario(top, edge, "always = 'x < 9'")).len(), 1);
    }
}
