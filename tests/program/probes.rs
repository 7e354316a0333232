//! FMUs that lose values, keep state or go on after an error, none of which may end in "safe".

use crate::support::{TestFmu, assert_near};
use crate::{plain_scenario, scenario};

const TWO_STARTS: &str = "[modes.low]\nu = 0\n[modes.high]\nu = 5\n[graph]\nvertices = { later = 'high' }
    edges = [{ from = 'low', to = 'later', dwell = 0.3 }, { from = 'high', to = 'end', dwell = 0.1 }]\n[modes.end]";

#[test]
fn a_latch_that_the_first_extreme_run_sets_is_caught() {
    // Only a process's first run above 1.9 goes wrong.
    let latch = "static int latched; if (moment == INITIALIZED && v[X] > 1.9) v[SPARE] = 20 * !latched++;";
    let desk = TestFmu { evaluate: "v[Y] += v[SPARE];", ..TestFmu::with_hook(latch) }.on_desk();
    for options in ["--jobs 1", "--jobs 2"] {
        desk.verify(&scenario("x = [1, 2]", "y < 10"), &format!("--force {options}")).exits(1);
    }
}

#[test]
fn state_that_an_extreme_run_leaves_behind_does_not_tame_the_random_ones() {
    // After a run from the very top of the range, all others are tame until the process ends.
    let latch = "static int latched; if (moment == INITIALIZED) {
        v[SPARE] = !latched && v[X] > 1.93 && v[X] < 1.999 ? 20 : 0; latched |= v[X] == 2; }";
    let desk = TestFmu { evaluate: "v[Y] += v[SPARE];", ..TestFmu::with_hook(latch) }.on_desk();
    for options in ["--jobs 1 --seed 1", "--jobs 1 --seed 2", "--jobs 2 --seed 3"] {
        desk.verify(&scenario("x = [1, 2]", "y < 10"), options).exits(1);
    }
}

#[test]
fn a_failure_that_depends_on_earlier_runs_moves_to_stronger_isolation() {
    for (hook, isolation) in [
        (
            "static int runs; if (moment == CREATED) runs = 0; if (moment == INITIALIZED && ++runs > 100) abort();",
            "instance",
        ),
        ("static int runs; if (moment == INITIALIZED && ++runs > 100) return FAILED;", "process"),
    ] {
        let desk = TestFmu::with_hook(hook).on_desk();
        desk.verify(&plain_scenario(), "--jobs 1 --risk 0.05").exits(0).says("depended on the runs before it");
        assert_eq!(desk.result("s")["settings"]["isolation"], isolation);
    }
}

#[test]
fn a_value_that_is_heeded_only_at_the_start_is_refused_in_a_later_mode() {
    let frozen = TestFmu {
        evaluate: "v[DER_X] = v[SPARE];",
        ..TestFmu::with_hook("if (moment == INITIALIZED) v[SPARE] = v[U];")
    };
    let desk = frozen.on_desk();
    // It reads back, and has an effect where `high` is the first mode.
    for observe in ["", "observe = ['u']\n"] {
        desk.verify(&format!("{observe}{}{TWO_STARTS}", scenario("", "time < 0.2 or y < 9")), "").exits(2).says("`u`");
    }
    let line = |desk: &crate::support::Desk| {
        desk.run("inspect m").exits(0).stdout.lines().find(|line| line.starts_with("u ")).unwrap().to_owned()
    };
    assert!(line(&desk).ends_with("not if a later mode sets it"));
    assert!(line(&TestFmu::default().on_desk()).ends_with("takes effect"));
}

#[test]
fn an_input_that_is_shown_and_then_dropped_is_refused_even_if_it_is_watched() {
    let desk = TestFmu::with_hook("if (moment == STEPPING) v[U] = 0, m->stale = true;").on_desk();
    let modes = "[modes.a]\n[modes.b]\nu = 9\n[graph]\nedges = [{ from = 'a', to = 'b', dwell = 0.3 }]";
    desk.verify(&format!("observe = ['u']\n{}{modes}", scenario("", "y < 2")), "")
        .exits(2)
        .says("ignores the value given to `u`");
}

#[test]
fn every_input_gets_its_declared_start_value() {
    for version in [2, 3] {
        let desk = TestFmu { version, evaluate: "v[DER_X] = v[U];", ..TestFmu::default() }.on_desk();
        desk.edit("m/modelDescription.xml", r#"start="0""#, r#"start="5""#);
        assert_near(desk.run("simulate m").exits(0).last("y"), 6.0, 1e-9);
        desk.verify(&scenario("x = [1, 2]", "y < 3"), "").exits(1);
    }
}

#[test]
fn a_run_with_a_logged_error_is_no_evidence_of_safety() {
    let globals = "#define fmi2Instantiate plain
        static struct { void (*log)(void *, const char *, int, const char *, const char *, ...); void *a, *b, *c, *own; } *calls;";
    let hook = r#"if (moment == INITIALIZED && v[X] > 1.8) calls->log(calls->own, "m", FAILED, "error", "no <steady> state");"#;
    let desk = TestFmu { globals, ..TestFmu::with_hook(hook) }.on_desk();
    let logging = "#undef fmi2Instantiate
        EXPORT Model *fmi2Instantiate(const char *n, int type, const char *id, const char *at, void *given) {
            return calls = given, plain(n, type, id, at);
        }";
    desk.write("m/sources/model.c", desk.read("m/sources/model.c") + logging);

    desk.verify(&plain_scenario(), "--risk 0.2").exits(3).says("no <steady> state").says("accept_logged_errors");
    assert!(desk.result("s")["logged_error"].to_string().contains("no <steady> state"));
    assert!(desk.read("fmureach-out/s/report.html").contains("no &lt;steady&gt; state"));
    for (accepted, code) in [("true", 0), ("['steady']", 0), ("'something else'", 3)] {
        desk.verify(&format!("accept_logged_errors = {accepted}\n{}", plain_scenario()), "--risk 0.2").exits(code);
    }
    // A broken requirement still counts, and so does safety where nothing was logged.
    desk.verify(&scenario("x = [1, 2]", "y < 1.5"), "").exits(1);
    desk.verify(&scenario("x = [1, 1.5]", "y < 3"), "--risk 0.2").exits(0);
}

const TWO_GAINS: &str =
    "[modes.a]\nk = 1\n[modes.b]\nk = [5, 6]\n[graph]\nedges = [{ from = 'a', to = 'b', dwell = 0.3 }]";

#[test]
fn a_ranged_parameter_that_lasts_one_step_is_refused_unless_it_is_trusted() {
    let desk = TestFmu {
        evaluate: "v[DER_X] = v[K];",
        ..TestFmu::with_hook("if (moment == STEPPING && v[K] != 1 && v[SPARE]++) v[K] = 1, m->stale = true;")
    }
    .on_desk();
    for text in [scenario("", "y < 4") + TWO_GAINS, scenario("k = [5, 6]", "y < 4")] {
        desk.verify(&text, "").exits(2).says("it has dropped it").says("trust = [\"k\"]");
        desk.verify(&format!("trust = ['k']\n{text}"), "--risk 0.2").exits(0);
    }
}

#[test]
fn a_parameter_that_is_copied_once_is_refused_though_it_has_an_echo_or_a_connection() {
    let desk = TestFmu {
        evaluate: "v[DER_X] = v[SPARE]; v[Y] = 2 * v[K];",
        ..TestFmu::with_hook("if (moment == INITIALIZED) v[SPARE] = v[K];")
    }
    .on_desk();
    desk.verify(&format!("observe = ['y']\n{}{TWO_GAINS}", scenario("", "x < 4")), "")
        .exits(2)
        .says("none if it comes later");
    let models = "step = 0.1\nhorizon = 1\n[models]\na = 'm'\nb = 'm'\n[connections]\nb.k = 'a.x'";
    desk.verify(&format!("{models}\n[[requirements]]\nalways = 'b.x < 2.2'"), "").exits(2).says("given to `b.k`");
}

#[test]
fn a_model_that_latches_an_input_is_sound() {
    let desk =
        TestFmu { evaluate: "v[DER_X] = v[SPARE];", update: "if (v[U]) v[SPARE] = 1;", ..TestFmu::default() }.on_desk();
    let modes = "[modes.go]\nu = 1\n[modes.idle]\n[graph]\nedges = [{ from = 'go', to = 'idle', dwell = 0.3 }]";
    desk.verify(&(scenario("", "y < 3") + modes), "").exits(0);
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 1.0, 1e-9);
}
