//! The habits of real exporters, each in a small FMU of our own.

use serde_json::json;

use crate::support::{TestFmu, assert_near};
use crate::{plain_scenario, scenario};

/// Verifies the plain scenario, checks its margin against the closed form, and gives the isolation chosen.
fn isolation_for(fmu: &TestFmu) -> serde_json::Value {
    let desk = fmu.on_desk();
    desk.verify(&plain_scenario(), "--risk 0.2").exits(0);
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 0.8 - 2.0 / 1_f64.exp(), 1e-9);
    desk.result("s")["settings"]["isolation"].clone()
}

#[test]
fn an_ignored_start_value_is_refused_and_its_likely_setter_named() {
    for (variables, setter) in [
        (
            r#"<ScalarVariable name="x_start" valueReference="6" causality="parameter"><Real start="0"/></ScalarVariable>"#,
            "`x_start`",
        ),
        (
            r#"<ScalarVariable name="_D_outputAlias_x" valueReference="6" initial="exact"><Real start="0"/></ScalarVariable>"#,
            "`_D_outputAlias_x`",
        ),
    ] {
        let desk = TestFmu { variables, ..TestFmu::with_hook("if (moment == INITIALIZED) v[X] = v[SPARE];") }.on_desk();
        desk.verify(&plain_scenario(), "")
            .exits(2)
            .says("s.toml:5: the FMU ignores the value given to `x`")
            .says(setter);
        desk.verify(&scenario("x = 5", "y < 1"), "").exits(2).says("ignores the value given to `x`");
        desk.verify(&scenario(&format!("{} = [1, 2]", setter.trim_matches('`')), "y < 1.5"), "").exits(1);
    }
}

#[test]
fn a_value_that_is_taken_but_changes_nothing_gets_a_warning() {
    let variables =
        r#"<ScalarVariable name="colour" valueReference="6" causality="parameter"><Real start="0"/></ScalarVariable>"#;
    let desk = TestFmu { variables, ..TestFmu::default() }.on_desk();
    desk.verify(&scenario("colour = [1, 2]", "y < 2"), "").exits(0).says("varying `colour` has no effect");
    assert_eq!(desk.result("s")["warnings"].as_array().unwrap().len(), 1);
    // Now it has one, but neither at the centre nor in the worst run.
    let desk = TestFmu { variables, evaluate: "v[Y] -= v[6] * (v[K] > 1.6);", ..TestFmu::default() }.on_desk();
    let answer = desk.verify(&scenario("colour = [1, 2]\nk = [1, 2]", "t < 1 or y < 2"), "").exits(0);
    assert!(!answer.stderr.contains("no effect"), "{}", answer.stderr);
}

#[test]
fn a_value_with_the_same_effect_at_both_ends_is_not_taken_for_ignored() {
    let desk = TestFmu {
        evaluate: "v[DER_X] = v[SPARE];",
        ..TestFmu::with_hook("if (moment == INITIALIZED) v[SPARE] = 1 - v[K] * v[K], v[K] = 7;")
    }
    .on_desk();
    desk.verify(&scenario("k = [-1, 1]", "y < 1.9"), "").exits(1);
}

#[test]
fn start_values_are_set_before_initialization_and_inputs_in_it_too() {
    let hook =
        "static double x; if (moment == INITIALIZING) x = v[X], v[U] = 0; if (moment == INITIALIZED) v[X] = x + v[U];";
    let run = TestFmu::with_hook(hook).on_desk().run("simulate m --start-value x=5 --start-value u=2").exits(0);
    assert_eq!(run.column("y")[0], 7.0);
}

#[test]
fn a_model_that_shows_no_state_and_no_parameter_is_verified_by_replay() {
    let desk = TestFmu { evaluate: "v[DER_X] = v[U];", ..TestFmu::default() }.on_desk();
    desk.edit("m/modelDescription.xml", r#"causality="output" initial="exact""#, "");
    let modes =
        "[modes.fill]\nu = [1, 2]\n[modes.hold]\n[graph]\nedges = [{ from = 'fill', to = 'hold', dwell = [0.2, 0.5] }]";
    desk.verify(&(scenario("", "y < 2.1") + modes), "").exits(0);
    desk.verify(&(scenario("", "y < 1.99") + modes), "").exits(1);
}

#[test]
fn each_instance_has_its_own_copy_of_the_library() {
    let fmu = TestFmu {
        globals: "static double shared;",
        evaluate: "v[Y] = shared;",
        ..TestFmu::with_hook("if (moment == INITIALIZED) shared = v[X];")
    };
    let desk = fmu.on_desk();
    desk.write("s.toml", "step = 1\nhorizon = 1\n[models]\na = 'm'\nb = 'm'\n[initial]\na.x = 3\n\"b.x\" = 4");
    let run = desk.run("simulate s.toml").exits(0);
    assert_eq!((run.last("a.y"), run.last("b.y")), (3.0, 4.0));
}

#[test]
fn no_two_runs_ever_share_a_process_at_once() {
    let hook = "static _Thread_local int mine; static int all; if (moment == STEPPING && ++mine != ++all) abort();";
    TestFmu::with_hook(hook).on_desk().verify(&plain_scenario(), "--jobs 4").exits(0);
}

#[test]
fn the_cheapest_isolation_that_repeats_exactly_is_chosen() {
    for (hook, isolation) in [
        ("", "reset"),
        ("if (moment == RESET) abort();", "instance"),
        ("if (moment == RESET) v[K] = 1.0001;", "instance"),
        ("if (moment == RESET) return FAILED;", "instance"),
        ("static int lives; if (moment == INITIALIZED && lives++) *(volatile int *)0 = 0;", "process"),
        (
            "static double last; if (moment == INITIALIZED) { double x = v[X]; v[X] += 1e-3 * last; last = x; }",
            "process",
        ),
    ] {
        assert_eq!(isolation_for(&TestFmu::with_hook(hook)), isolation, "{hook}");
    }
}

#[test]
fn a_parameter_that_survives_a_lifetime_is_set_again_on_every_run() {
    let hook = "static double kept = 1; if (moment == CREATED || moment == RESET) v[X] = kept; if (moment == INITIALIZED) kept = v[X];";
    assert_eq!(isolation_for(&TestFmu::with_hook(hook)), "reset");
}

#[test]
fn a_model_that_drifts_only_after_many_runs_is_caught() {
    let desk = TestFmu::with_hook("static int runs; if (moment == INITIALIZED && ++runs > 30) v[X] -= 0.01;").on_desk();
    desk.verify(&plain_scenario(), "--jobs 1 --risk 0.1").exits(0).says("`--isolation process` saves the detour");
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 0.8 - 2.0 / 1_f64.exp(), 1e-9);
}

#[cfg(unix)]
#[test]
fn a_model_that_never_repeats_is_an_error() {
    let fmu = TestFmu {
        globals: "#include <unistd.h>",
        ..TestFmu::with_hook("if (moment == INITIALIZED) v[X] += 1e-9 * getpid();")
    };
    fmu.on_desk().verify(&plain_scenario(), "").exits(4).says("not deterministic");
}

#[test]
fn snapshots_and_other_optional_functions_are_never_needed() {
    let desk = TestFmu { attributes: r#"canGetAndSetFMUstate="true""#, ..TestFmu::default() }.on_desk();
    // Only instantiation, initialization, stepping and reals are left under their own names.
    let hidden = [
        "Terminate",
        "Reset",
        "FreeInstance",
        "GetInteger",
        "SetInteger",
        "GetVersion",
        "GetFMUstate",
        "SetFMUstate",
        "GetBooleanStatus",
        "SetDebugLogging",
    ];
    desk.write(
        "m/sources/model.c",
        hidden.map(|name| format!("#define fmi2{name} hidden{name}\n")).concat() + &desk.read("m/sources/model.c"),
    );
    desk.verify(&plain_scenario(), "--risk 0.2").exits(0);
    assert_eq!(desk.result("s")["settings"]["isolation"], "process");
}

#[test]
fn a_fixed_step_model_switches_on_its_grid_and_the_result_says_so() {
    let hook = "double k = round(m->time / m->step); if (moment == STEPPING && (m->time != k * m->step || fmod(m->step + 1e-9, 0.1) > 2e-9)) return FAILED;";
    let desk = TestFmu { attributes: "", evaluate: "v[DER_X] = v[U];", ..TestFmu::with_hook(hook) }.on_desk();
    let text = scenario("", "y < 1.65")
        + "[modes.a]\nu = 1\n[modes.b]\n[graph]\nedges = [{ from = 'a', to = 'b', dwell = [0.25, 0.55] }]";
    desk.verify(&text, "").exits(0).says("only on a grid of 0.1 s").says("widened to [0.2, 0.6]");
    assert_eq!(desk.result("s")["settings"]["switch_grid"], json!(0.1));
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 0.05, 1e-9);
    desk.verify(&text.replace("step = 0.1", "step = 0.25"), "")
        .exits(2)
        .says("multiples of its fixed step")
        .says("set step = 0.3");
}

#[test]
fn results_that_change_with_the_step_get_a_warning() {
    // One explicit Euler step for each communication step: 0.7^10 = 0.028 at this step, and 0.85^20 = 0.039 at half.
    let desk =
        TestFmu::with_hook("if (moment == STEPPING) v[X] *= 1 - 3 * m->step, v[K] = 0, m->stale = true;").on_desk();
    desk.verify(&scenario("x = [0.9, 1]", "t < 1 or y < 0.05"), "").exits(0).says("results depend on the step");
    desk.verify(&scenario("x = [0.9, 1]", "t < 1 or y < 0.035"), "").exits(3).says("Set `step = 0.05`");
    assert_eq!(desk.verify(&scenario("x = [0.9, 1]", "t < 1 or y < 5"), "").exits(0).stderr, "");
}

#[test]
fn outputs_that_lag_a_step_are_not_taken_for_an_ignored_value() {
    // The start value reads back as 0, and first shows in the second sample.
    let hook = "if (moment == INITIALIZED) v[SPARE] = v[X], v[X] = 0; if (moment == STEPPING) v[X] = v[SPARE], v[K] = 0, m->stale = true;";
    let desk = TestFmu::with_hook(hook).on_desk();
    assert_eq!(desk.verify(&scenario("x = [1, 2]", "y < 2.5"), "").exits(0).stderr, "");
    desk.verify(&scenario("x = 2", "y < 1.5"), "").exits(1);
}

#[test]
fn a_licence_check_stops_the_run_and_is_not_sidestepped() {
    for hook in [
        r#"static int runs; if (moment == INITIALIZING && ++runs > 50) return puts("Please buy a license"), FAILED;"#,
        r#"static int runs; if (moment == INITIALIZING && ++runs > 1) return puts("Please buy a license"), FAILED;"#,
    ] {
        TestFmu::with_hook(hook).on_desk().verify(&plain_scenario(), "").exits(4).says("Please buy a license");
    }
}

#[test]
fn what_a_model_prints_or_writes_stays_out_of_the_way() {
    let desk = TestFmu::with_hook(
        r#"if (moment == INITIALIZED) { puts("}{ chatter"); getchar(); fclose(fopen("litter.txt", "w")); }"#,
    )
    .on_desk();
    let answer = desk.verify(&plain_scenario(), "--json").exits(0);
    assert_eq!(serde_json::from_str::<serde_json::Value>(&answer.stdout).unwrap()["verdict"], "safe");
    assert!(answer.stderr.is_empty() && !desk.path("litter.txt").exists() && !desk.path("m/litter.txt").exists());
    desk.run("simulate m --log").exits(0).says("}{ chatter");
}

#[cfg(unix)]
#[test]
fn resources_are_at_a_plain_path_in_the_form_that_each_version_wants() {
    let hook = r#"char path[999]; int is_uri = !strncmp(m->resources, "file:///", 8);
        snprintf(path, sizeof path, is_uri ? "%s/gain.txt" : "%sgain.txt", m->resources + 7 * is_uri);
        if (moment == INITIALIZED) { FILE *file = strpbrk(path, "% ") ? NULL : fopen(path, "r"); if (!file) abort(); fscanf(file, "%lf", &v[X]); fclose(file); }"#;
    for version in [2, 3] {
        let desk = crate::support::Desk::new();
        TestFmu { version, ..TestFmu::with_hook(hook) }.write(&desk, "my models é");
        desk.write("my models é/resources/gain.txt", "42");
        desk.write("my temp/.keep", "");
        let run = desk.finish(desk.command("simulate \"my models é\"").env("TMPDIR", desk.path("my temp"))).exits(0);
        assert_eq!(run.column("y")[0], 42.0);
    }
}

#[test]
fn the_fmi_2_logger_formats_its_arguments_through_callbacks_that_were_kept() {
    let desk = TestFmu::default().on_desk();
    // This one is written against the standard's header, as other people's sources are.
    let source = r#"#define FMI2_FUNCTION_PREFIX test_
        #include "fmi2Functions.h"
        static const fmi2CallbackFunctions *kept;
        static int talks; /* as with OpenModelica, only while logging is on */
        fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources, const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
            return kept = callbacks, talks = logging, callbacks->allocateMemory(1, 1);
        }
        fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean a, fmi2Real b, fmi2Real start, fmi2Boolean d, fmi2Real e) { return fmi2Warning; }
        fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
            if (talks) kept->logger(kept->componentEnvironment, "pump", fmi2Error, "error", "%s is %d at %.2f", "valve", 7, 0.5);
            return fmi2Error;
        }"#;
    desk.write("m/sources/model.c", source);
    desk.run("simulate m")
        .exits(4)
        .says("fmi2EnterInitializationMode returned Error")
        .says("[pump] valve is 7 at 0.50");
}
