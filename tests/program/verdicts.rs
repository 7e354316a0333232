//! Verdicts, exit codes, and the files that come with them.

use serde_json::json;

use crate::support::{Desk, TestFmu, assert_near, column};
use crate::{plain_scenario, scenario};

#[test]
fn the_braking_example_is_safe_by_the_margin_of_its_closed_form() {
    let desk = Desk::new();
    desk.copy("fmus/vehicle")
        .copy("scenarios/aeb.toml")
        .run("verify scenarios/aeb.toml")
        .exits(0)
        .says("aeb: SAFE")
        .says("statistical");
    let result = desk.result("aeb");
    // From 3 m, 3.5 s at 1 m/s, then 1 / (2 · 0.4) m of braking, with the other car at 14 m.
    let margin = &result["requirements"][0]["margin"];
    assert_near(margin["observed"].clone(), 14.0 - (3.0 + 3.5 + 1.25) - 3.0, 1e-9);
    assert_near(margin["bound"].clone(), 3.2, 0.05);
    assert_eq!(
        [&result["format"], &result["verdict"], &result["counterexample"]],
        [&json!(1), &json!("safe"), &json!(null)]
    );
    assert_eq!(result["guarantee"], json!({ "risk": 0.01, "over": "path", "confidence": 0.99, "runs": 2 * 538 }));
    assert_eq!(result["hashes"]["fmus"]["ego"].as_str().unwrap().len(), 64);
    assert!(desk.read("fmureach-out/aeb/tube.csv").starts_with(
        "path,vertex,mode,t_lo,t_hi,time_lo,time_hi,lead.sy_lo,lead.sy_hi,ego.sy_lo,ego.sy_hi,ego.v_lo,ego.v_hi\n"
    ));
}

#[test]
fn the_vehicle_changes_lane_as_published() {
    let desk = Desk::new();
    desk.copy("fmus/vehicle").write(
        "left.toml",
        "fmu = 'fmus/vehicle'\nstep = 0.05\nhorizon = 10\n[modes.left]\nsteer = '(5 <= t < 7) - (t < 2)'",
    );
    let run = desk.run("simulate left.toml").exits(0);
    assert_near(run.last("sx"), -0.78282, 1e-5);
    assert_near(run.last("sy"), 9.94664, 1e-5);
}

#[test]
fn the_number_of_jobs_changes_nothing() {
    let desk = Desk::new();
    desk.copy("fmus/thermostat").copy("scenarios/thermostat.toml");
    for (limit, method, code) in [
        ("90", "", 0),
        ("88.6", "--discrepancy piecewise", 0),
        ("88.9", "--discrepancy global --entry restart", 0),
        ("88", "", 1),
    ] {
        desk.write(
            "scenarios/s.toml",
            desk.read("scenarios/thermostat.toml").replace("x > 90", &format!("x > {limit}")),
        );
        let [one, two] = [1, 2].map(|jobs| {
            desk.run(&format!("verify scenarios/s.toml --jobs {jobs} --out {jobs} {method}")).exits(code);
            let mut result = desk.json(&format!("{jobs}/s/result.json"));
            result["seconds"].take();
            (result, desk.read(&format!("{jobs}/s/tube.csv")))
        });
        assert!(one == two, "limit {limit}");
    }
}

#[test]
fn a_counterexample_is_stored_and_reproduces() {
    let desk = TestFmu::default().on_desk();
    let modes = "[modes.rest]\n[modes.push]\nu = [2, 3]\n[graph]\nedges = [{ from = 'push', to = 'rest', dwell = [0.25, 0.55] }]\n";
    desk.verify(&(scenario("x = [0, 1]\nk = 0", "y < 2.6") + modes), "")
        .exits(1)
        .says("UNSAFE")
        .says("push for 0.55 s with u = 3");
    let found = &desk.result("s")["counterexample"];
    assert_eq!(
        [&found["requirement"], &found["initial"], &found["time"]],
        [&json!("limit"), &json!({ "x": 1.0, "k": 0.0 }), &json!(0.55)]
    );
    assert_eq!(found["path"][0], json!({ "vertex": "push", "mode": "push", "dwell": 0.55, "inputs": { "u": 3.0 } }));
    let csv = desk.read("fmureach-out/s/counterexample.csv");
    assert!(csv.starts_with("time,u,y\n0,3,1\n"), "{csv}");
    assert_near(column(&csv, "y").into_iter().fold(0.0, f64::max), 1.0 + 3.0 * 0.55, 1e-12);

    desk.run("replay fmureach-out/s").exits(1).says("broken by 0.05 at 0.55 s").says("is reproduced");
    let again = desk
        .run("simulate m --start-value k=0 --stop-time 0.55 --input-file fmureach-out/s/counterexample.csv")
        .exits(0);
    assert_near(again.last("y"), 2.65, 1e-12);

    desk.edit("m/sources/model.c", "v[U] -", "0.5 * v[U] -");
    desk.run("replay fmureach-out/s").exits(0).says("the FMU has changed").says("no longer breaks");
}

#[test]
fn the_exit_code_follows_what_was_expected() {
    let desk = TestFmu::default().on_desk();
    let expecting = |always| format!("expect = 'unsafe'\n{}", scenario("x = [1, 2]", always));
    desk.verify(&expecting("y < 1.5"), "").exits(0).says("UNSAFE, as expected");
    desk.verify(&expecting("y < 3"), "").exits(1).says("SAFE, but expected to be unsafe");
    assert!(!desk.path("fmureach-out/s/counterexample.csv").exists());
    desk.run("replay fmureach-out/s").exits(2).says("no counterexample");
    for budget in [3, 100] {
        desk.verify(&plain_scenario(), &format!("--max-simulations {budget}"))
            .exits(3)
            .says("UNKNOWN")
            .says("--max-simulations");
        assert!(desk.result("s")["simulations"].as_u64().unwrap() <= budget);
    }
}

#[test]
fn the_command_line_wins_over_the_analysis_section() {
    let desk = TestFmu::default().on_desk();
    let answer = desk
        .verify(
            &(plain_scenario() + "[analysis]\nseed = 5\nrisk = 0.1\nmax-simulations = 900\nout = 'here'\njson = true"),
            "--seed 7",
        )
        .exits(0);
    let printed: serde_json::Value = serde_json::from_str(&answer.stdout).unwrap();
    assert_eq!(printed, desk.json("here/s/result.json"));
    assert_eq!(
        [&printed["seed"], &printed["guarantee"]["risk"], &printed["settings"]["max_simulations"]],
        [&json!(7), &json!(0.1), &json!(900)]
    );
    assert_eq!(answer.stderr, "", "nothing but warnings goes to standard error when it is not a terminal");
}

#[test]
fn restart_refuses_an_fmu_with_hidden_state() {
    // `SPARE` counts the steps, and nothing shows or sets it.
    let desk = TestFmu {
        evaluate: "v[DER_X] += v[SPARE];",
        ..TestFmu::with_hook("if (moment == STEPPING) v[SPARE] += m->step, m->stale = true;")
    }
    .on_desk();
    let text = scenario("x = [1, 2]", "y < 3") + "[state]\nx = 'x'";
    desk.verify(&text, "--entry restart").exits(2).says("hidden state").says("--entry replay");
    desk.verify(&text, "").exits(0);
    desk.verify(&plain_scenario(), "--entry restart").exits(2).says("[state]");
}

#[test]
fn a_scenario_with_few_executions_has_each_run_and_speaks_of_no_chance() {
    let variables =
        r#"<ScalarVariable name="n" valueReference="6" causality="parameter"><Integer start="0"/></ScalarVariable>"#;
    let desk = TestFmu { variables, evaluate: "v[Y] += v[6] == 7;", ..TestFmu::default() }.on_desk();
    for (initial, words, runs, most) in
        [("x = 1", "just one execution", 1, 25), ("n = [0, 9]", "only 10 executions", 10, 125)]
    {
        let answer = desk.verify(&scenario(initial, "y < 3"), "").exits(0).says(words);
        assert!(!answer.stdout.contains("random") && !answer.stdout.contains("corners"), "{}", answer.stdout);
        let result = desk.result("s");
        assert!(result["guarantee"]["runs"] == runs && result["simulations"].as_u64().unwrap() < most, "{result}");
    }
    desk.verify(&scenario("n = [0, 9]", "y < 2"), "").exits(1).says("n = 7");
}
