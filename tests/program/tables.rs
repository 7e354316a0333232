//! Input tables and data files as other tools write them.

use crate::scenario;
use crate::support::{Desk, TestFmu, assert_near};

/// It integrates u, and has a text input.
fn desk() -> Desk {
    let variables = r#"<ScalarVariable name="road" valueReference="6" causality="input" variability="discrete"><String start=""/></ScalarVariable>"#;
    TestFmu { variables, evaluate: "v[DER_X] = v[U];", ..TestFmu::default() }.on_desk()
}

#[test]
fn each_dialect_gives_the_same_ramp() {
    let desk = desk();
    for (table, warning) in [
        ("# time,u\n0.000000e+00,0.000000e+00\n1.000000e+00,2.000000e+00", ""),
        ("# time u\n0.0e+00 0.0e+00\n1.0e+00 2.0e+00", ""),
        ("0 0\n1 2", "no names"),
        ("Time,u\n0 sec,0\n1 sec,2", ""),
        ("#1\ndouble pedal(2,2) # time, u\n0\t0\n1\t2", "no names"),
        ("\"time\",\"u\",\"road\"\n0,0,\"dry, warm\"\n1,2,\"wet\"", ""),
        ("TIME;U\n0;0\n1;2,0", ""),
        ("time,u,note\n0,0,start\n1,2,", "column `note` of u.csv is not used"),
    ] {
        desk.write("u.csv", table);
        desk.write("s.toml", "fmu = 'm'\ninterface = 'me'\nstep = 0.5\nhorizon = 1\n[modes.on]\nu = { csv = 'u.csv' }");
        assert_near(desk.run("simulate s.toml").exits(0).last("y"), 2.0, 1e-7);
        let run = desk.run("simulate m --interface-type me --input-file u.csv").says(warning);
        // With two inputs, a column without a name could be for either.
        if warning == "no names" {
            run.exits(2);
        } else {
            assert_near(run.exits(0).last("y"), 2.0, 1e-7);
        }
    }
}

#[test]
fn a_table_and_a_column_of_a_modelica_file_can_be_chosen() {
    let desk = desk();
    desk.write("t.txt", "#1\ndouble first(2,2)\n0 9\n1 9\n\ndouble second(2,3)\n0 7 0\n1 7 2\n");
    let run = |choice: &str| {
        desk.write(
            "s.toml",
            format!("fmu = 'm'\ninterface = 'me'\nstep = 1\nhorizon = 1\n[modes.on]\nu = {{ csv = 't.txt'{choice} }}"),
        );
        desk.run("simulate s.toml")
    };
    assert_near(run(", table = 'second', column = 3").exits(0).last("y"), 2.0, 1e-7);
    run("").exits(2).says("`second`");
}

#[test]
fn a_data_file_is_found_from_the_scenario_and_its_change_is_noticed() {
    let variables = r#"<ScalarVariable name="table" valueReference="6" causality="parameter" variability="fixed"><String start=""/></ScalarVariable>"#;
    let hook = r#"if (moment == INITIALIZED) { FILE *file = fopen(m->text, "r"); if (!file) return FAILED; fscanf(file, "%lf", &v[X]); fclose(file); }"#;
    let desk = TestFmu { variables, ..TestFmu::with_hook(hook) }.on_desk();
    desk.write("x", "1");
    let text = scenario("table = { file = 'x' }", "y < 2");
    desk.verify(&text, "").exits(0);
    desk.write("x", "3");
    desk.verify(&text, "").exits(1);
    desk.verify(&scenario("table = 'x'", "y < 2"), "").exits(4).says("{ file = \"x\" }");
    desk.verify(&scenario("table = { file = 'y' }", "y < 2"), "").exits(2);
}

#[test]
fn limits_are_inherited_from_a_declared_type() {
    let desk = TestFmu {
        types: r#"<SimpleType name="Share"><Real min="0" max="1" unit="1"/></SimpleType>"#,
        variables: r#"<ScalarVariable name="share" valueReference="6" causality="parameter"><Real declaredType="Share" start="1"/></ScalarVariable>"#,
        evaluate: "v[Y] += v[SPARE];",
        ..TestFmu::with_hook("if (moment == CREATED || moment == RESET) v[SPARE] = 1;")
    }
    .on_desk();
    desk.verify(&scenario("share = [-1, 2]", "y < 9"), "--risk 0.2").exits(0).says("goes beyond [0, 1]");
    // Only the first three values get ranges.
    desk.edit("m/modelDescription.xml", r#"causality="parameter" variability="tunable""#, r#"variability="constant""#);
    desk.run("init m --output-file first.toml").exits(0);
    assert!(desk.read("first.toml").contains("share = [0.99, 1]"), "{}", desk.read("first.toml"));
}

#[test]
fn two_names_for_one_variable_are_set_once() {
    let variables = r#"<ScalarVariable name="rate" valueReference="4" causality="parameter" variability="tunable"><Real start="1"/></ScalarVariable>"#;
    let desk = TestFmu { variables, ..TestFmu::default() }.on_desk();
    desk.run("init m --output-file first.toml").exits(0);
    desk.run("verify first.toml --risk 0.2").exits(0);
    desk.run("simulate m --start-value k=9 --start-value rate=1").exits(2).says("the same variable");
}

#[test]
fn a_peak_between_two_samples_is_checked() {
    let desk = TestFmu { evaluate: "v[Y] = v[U];", dependencies: "", ..TestFmu::default() }.on_desk();
    desk.write("u.csv", "time,u\n0.3,0\n0.31,9\n0.32,0");
    for interface in ["cs", "me"] {
        let text = format!("interface = '{interface}'\n{}[modes.on]\nu = {{ csv = 'u.csv' }}", scenario("", "y < 1"));
        desk.verify(&text, "").exits(1).says("broken by 8 (at 0.31 s)");
    }
}

#[test]
fn a_time_column_in_other_units_is_refused_however_it_is_headed() {
    let desk = desk();
    for heading in ["time [ms]", "time_ms", "t_ms", "timeMs", "time/ms", "time in ms", "Time_min"] {
        desk.write("u.csv", format!("{heading},u\n0,0\n1000,2"));
        desk.run("simulate m --input-file u.csv").exits(2).says("convert them to seconds");
    }
}
