//! When a run starts and stops.

use crate::scenario;
use crate::support::{TestFmu, assert_near};

#[test]
fn a_run_starts_at_the_declared_time_unless_the_scenario_names_another() {
    for (version, interface) in [(2, "cs"), (2, "me"), (3, "cs"), (3, "me")] {
        let desk = TestFmu { version, evaluate: "v[Y] = time;", ..TestFmu::default() }.on_desk();
        desk.edit("m/modelDescription.xml", r#"stopTime="1""#, r#"startTime="100" stopTime="101""#);
        for (key, end) in [("", 101.0), ("start_time = -5", -4.0)] {
            let text = format!("interface = '{interface}'\n{key}\n{}", scenario("", "time < 1 or y < 200"));
            desk.verify(&text, "").exits(0);
            assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 200.0 - end, 1e-9);
        }
    }
}

#[test]
fn the_fmu_is_told_the_true_stop_time() {
    let desk = TestFmu { globals: "#define fmi2SetupExperiment plain", ..TestFmu::default() }.on_desk();
    let picky = "#undef fmi2SetupExperiment
        EXPORT int fmi2SetupExperiment(Model *m, int a, double b, double start, int has_stop, double stop) {
            return has_stop && stop - start == 1 ? plain(m, a, b, start) : FAILED;
        }";
    desk.write("m/sources/model.c", desk.read("m/sources/model.c") + picky);
    for command in ["simulate m", "inspect m", "init m --output-file first.toml", "verify first.toml --risk 0.2"] {
        desk.run(command).exits(0);
    }
    let modes = "[modes.a]\n[modes.b]\nu = -1\n[graph]\nedges = [{ from = 'a', to = 'b', dwell = [0.25, 0.55] }]";
    desk.verify(&(scenario("x = [1, 2]", "y < 3") + modes), "--risk 0.2").exits(0);
}

#[test]
fn a_model_may_end_its_own_run() {
    // x rises from 1 at the rate k, and the model ends its run once x has passed 1.55.
    let hook = "m->wants_to_end = v[X] > 1.55; if (moment == STEPPING && m->wants_to_end) return DISCARD;";
    let desk = TestFmu { evaluate: "v[DER_X] = v[K];", ..TestFmu::with_hook(hook) }.on_desk();
    let run = desk.run("simulate m").exits(0).says("ended");
    assert_near(run.last("y"), 1.6, 1e-9);

    desk.verify(&scenario("k = [1, 2]", "y < 2"), "").exits(4).says("may_end = true");
    desk.verify(&format!("may_end = true\n{}", scenario("k = [1, 1.05]", "y < 1.9")), "--risk 0.2").exits(0);
    desk.verify(&format!("may_end = true\n{}", scenario("k = [1, 2]", "y < 1.6")), "").exits(1);
}

#[test]
fn the_other_models_go_on_when_one_has_ended() {
    let hook = "m->wants_to_end = m->time > 0.35; if (moment == STEPPING && m->wants_to_end) return DISCARD;";
    let desk = TestFmu { evaluate: "v[DER_X] = 1;", ..TestFmu::with_hook(hook) }.on_desk();
    TestFmu { evaluate: "v[DER_X] = v[U];", ..TestFmu::default() }.write(&desk, "sum");
    let models = "[models]\na = { fmu = 'm', may_end = true }\nb = 'sum'\n[connections]\nb.u = 'a.y'";
    desk.verify(&format!("step = 0.1\nhorizon = 1\n{models}\n[[requirements]]\nalways = 'b.y < 2'"), "").exits(1);
    // `a.y` is 1, 1.1, 1.2 and 1.3 for a step each, and then stays at 1.4.
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 1.0 - 0.46 - 0.84, 1e-9);
}

#[test]
fn no_trial_point_lies_past_the_stop_time() {
    let desk = TestFmu {
        interfaces: &["ModelExchange"],
        evaluate: "if (time > 1) abort(); v[DER_X] = 1; v[Z] = 0.99999 - time;",
        ..TestFmu::default()
    }
    .on_desk();
    for solver in ["explicit", "stiff"] {
        assert_near(desk.run(&format!("simulate m --solver {solver}")).exits(0).last("y"), 2.0, 1e-9);
    }
}
