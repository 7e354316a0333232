//! FMUs that feed one another.

use crate::support::{Desk, TestFmu, assert_near};

/// `plant` is the test FMU, and `gain` has `y = -k·u` at once.
fn desk(dependencies: &'static str) -> Desk {
    let desk = Desk::new();
    TestFmu::default().write(&desk, "plant");
    TestFmu { evaluate: "v[Y] = -v[K] * v[U];", dependencies, ..TestFmu::default() }.write(&desk, "gain");
    desk
}

const DECLARED: &str = r#"dependencies="4""#;
const MODELS: &str = "step = 0.1\nhorizon = 1\n[models]\nplant = 'plant'\na = 'gain'\nb = 'gain'\n";

#[test]
fn values_pass_through_a_chain_at_once_whatever_the_order_in_the_file() {
    let desk = desk(DECLARED);
    desk.write("s.toml", format!("{MODELS}[connections]\nplant.u = 'b.y'\nb.u = 'a.y'\na.u = 'plant.y'\n[initial]\nplant.k = 0\nplant.x = [0, 2]\na.k = -2\n"));
    // u = -2x is held through each step, so each multiplies x by 0.8.
    for interface in ["cs", "me"] {
        assert_near(
            desk.run(&format!("simulate s.toml --interface-type {interface}")).exits(0).last("plant.y"),
            0.8_f64.powi(10),
            1e-9,
        );
    }
    desk.write("s.toml", desk.read("s.toml") + "[[requirements]]\nalways = 't < 1 or plant.y < 1'");
    assert_eq!(desk.run("verify s.toml").exits(0).stderr, "");
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 1.0 - 2.0 * 0.8_f64.powi(10), 1e-9);
}

#[test]
fn a_feed_through_loop_is_refused_unless_it_is_delayed() {
    let text = format!("{MODELS}[connections]\na.u = 'b.y'\nb.u = 'a.y'\n[initial]\na.k = 0.5\n");
    let declared = desk(DECLARED);
    declared.write("s.toml", &text);
    declared
        .run("simulate s.toml")
        .exits(2)
        .says("s.toml:8: the connections form an algebraic loop")
        .says("a.y -> b.u -> b.y -> a.u -> a.y")
        .says("delay = true");
    declared.edit("s.toml", "'b.y'", "{ from = 'b.y', delay = true }");
    assert_eq!(declared.run("simulate s.toml").exits(0).stderr, "");

    let silent = desk("");
    silent.write("s.toml", &text);
    silent.run("simulate s.toml").exits(0).says("may form a feed-through loop");
}

#[test]
fn doubtful_connections_are_pointed_out() {
    let desk = desk(DECLARED);
    desk.edit("gain/modelDescription.xml", r#"start="0""#, r#"start="0" unit="km""#);
    let run = |rest: &str| {
        desk.write("s.toml", format!("{MODELS}[connections]\n{rest}"));
        desk.run("simulate s.toml")
    };
    run("a.u = 'plant.x'").exits(0).says("units differ: `plant.x` is in m and feeds `a.u`, which is in km");
    run("plant.y = 'a.u'").exits(2).says("`plant.y` is not an input");
    run("a.u = 'plant.y'\n[initial]\na.u = [0, 1]").exits(2).says("also set in [initial]");
}

#[test]
fn values_pass_through_a_chain_during_initialization_in_any_order_of_the_lines() {
    // Each lag starts in its steady state, and says so only among its initial unknowns or not at all.
    let hook = "if (moment == INITIALIZED) current(m), v[SPARE] = 1;";
    let lag = TestFmu { evaluate: "if (!v[SPARE]) v[Y] = v[X] = v[U];", ..TestFmu::with_hook(hook) };
    let declared = r#"<InitialUnknowns><Unknown index="6" dependencies="4"/></InitialUnknowns></ModelStructure>"#;
    for structure in [declared, "</ModelStructure>"] {
        let desk = lag.on_desk();
        desk.edit("m/modelDescription.xml", "</ModelStructure>", structure);
        for lines in ["a.u = 'b.y'\nb.u = 'c.y'", "b.u = 'c.y'\na.u = 'b.y'"] {
            let models = "step = 0.1\nhorizon = 1\n[models]\na = 'm'\nb = 'm'\nc = 'm'";
            desk.write("s.toml", format!("{models}\n[initial]\nc.u = 10\n[connections]\n{lines}"));
            assert_eq!(desk.run("simulate s.toml").exits(0).column("a.y"), [10.0; 11]);
        }
    }
}

#[test]
fn a_connected_parameter_of_fmi_2_is_set_before_what_depends_on_it_is_read() {
    // FMI 2 lists no parameters among an output's dependencies.
    let desk = TestFmu { evaluate: "v[DER_X] = 1; v[Y] = v[K];", ..TestFmu::default() }.on_desk();
    for lines in ["a.k = 'b.y'\nb.k = 'a.x'", "b.k = 'a.x'\na.k = 'b.y'"] {
        desk.write("s.toml", format!("step = 0.5\nhorizon = 1\n[models]\na = 'm'\nb = 'm'\n[connections]\n{lines}"));
        let run = desk.run("simulate s.toml").exits(0);
        assert_near(run.last("a.y"), 2.0, 1e-9);
    }
}

/// An FMU that keeps one whole number exactly: `wide` gives it, and `next` and `byte` take it.
fn keeper() -> Desk {
    let desk = TestFmu {
        version: 3,
        variables: r#"<Int64 name="next" valueReference="6" causality="input" start="0"/>
            <Int64 name="wide" valueReference="7" causality="output"/>
            <UInt8 name="byte" valueReference="8" causality="input" start="0"/>
            <Float32 name="single" valueReference="9" causality="input" start="0"/>"#,
        globals: "#define fmi3GetInt64 no1\n#define fmi3SetInt64 no2",
        ..TestFmu::default()
    }
    .on_desk();
    let exact = "#undef fmi3GetInt64\n#undef fmi3SetInt64
        EXPORT int fmi3SetInt64(Model *m, void *at, size_t n, int64_t *from) { return memcpy(m->text, from, 8), OK; }
        EXPORT int fmi3GetInt64(Model *m, void *at, size_t n, int64_t *to) { while (n--) memcpy(to + n, m->text, 8); return OK; }";
    desk.write("m/sources/model.c", desk.read("m/sources/model.c") + exact);
    desk
}

#[test]
fn all_64_bits_of_an_integer_pass_through_a_table_and_a_connection() {
    let desk = keeper();
    desk.write("n.csv", "time,next\n0,9007199254740993\n0.5,-9223372036854775807");
    let models = "step = 0.5\nhorizon = 1\nobserve = ['b.wide']\n[models]\na = 'm'\nb = 'm'";
    desk.write(
        "s.toml",
        format!("{models}\n[connections]\nb.next = 'a.wide'\n[modes.on]\na.next = {{ csv = 'n.csv' }}"),
    );
    desk.run("simulate s.toml").exits(0).says("0,9007199254740993 0.5,-9223372036854775807");
}

#[test]
fn no_value_is_narrowed_silently() {
    let desk = keeper();
    let run = |rest: &str| {
        desk.write("s.toml", format!("step = 0.5\nhorizon = 1\n[models]\na = 'm'\nb = 'm'\n[connections]\n{rest}"));
        desk.run("simulate s.toml")
    };
    run("b.byte = 'a.wide'\n[initial]\na.next = 255").exits(0);
    run("b.byte = 'a.wide'\n[initial]\na.next = 256").exits(4).says("`a.wide` is 256, which does not fit the UInt8");
    run("b.u = 'a.wide'\n[initial]\na.next = 9007199254740993").exits(4).says("does not fit");
    run("b.single = 'a.y'").exits(0).says("keeps only seven digits");
}
