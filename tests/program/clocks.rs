//! What FMI 3 adds: clocks, early return, structural parameters, internal steps and the unit of time.

use crate::scenario;
use crate::support::{Desk, TestFmu, assert_near};

/// Gives the runtime clocks and event mode. A clock is a place in `v` that is 1 while it is active.
const CLOCKED: &str = "#define fmi3SetClock no1\n#define fmi3GetClock no2\n#define fmi3EnterStepMode no3
    #define fmi3GetIntervalDecimal no4\n#define fmi3GetShiftDecimal no5";
const CLOCK_FUNCTIONS: &str = "#undef fmi3SetClock\n#undef fmi3GetClock\n#undef fmi3EnterStepMode
    #undef fmi3GetIntervalDecimal\n#undef fmi3GetShiftDecimal
    EXPORT int fmi3EnterStepMode(Model *m) { return m->was_set = false, OK; }
    EXPORT int fmi3SetClock(Model *m, const uint32_t *at, size_t n, const bool *on) { return m->v[*at] = *on, OK; }
    EXPORT int fmi3GetClock(Model *m, const uint32_t *at, size_t n, bool *on) { return *on = m->v[*at], m->v[*at] = 0, OK; }
    EXPORT int fmi3GetShiftDecimal(Model *m, const uint32_t *at, size_t n, double *shift) { return *shift = 0.1, OK; }
    EXPORT int fmi3GetIntervalDecimal(Model *m, const uint32_t *at, size_t n, double *interval, int *qualifier) {
        return *interval = m->v[K], *qualifier = m->v[9] == m->v[EXTRA] + 1 ? 1 : 2, m->v[9] = m->v[EXTRA] + 1, OK;
    }";

/// Each tick of `clock` raises the rate of x by 1, and ticks the output clock `echo`.
fn counter(timing: &str) -> Desk {
    let variables = format!(
        r#"<Clock name="clock" valueReference="6" causality="input" {timing}/>
        <Clock name="echo" valueReference="8" causality="output" intervalVariability="triggered"/>"#
    );
    let desk = TestFmu {
        version: 3,
        attributes: r#"canHandleVariableCommunicationStepSize="true" hasEventMode="true""#,
        variables: variables.leak(),
        globals: CLOCKED,
        evaluate: "v[DER_X] = v[Y] = v[EXTRA];",
        update: "if (v[SPARE]) v[EXTRA]++, v[SPARE] = 0, v[8] = 1;",
        ..TestFmu::default()
    }
    .on_desk();
    desk.write("m/sources/model.c", desk.read("m/sources/model.c") + CLOCK_FUNCTIONS);
    desk
}

/// Checks in both interfaces that the model whose variables begin with `prefix` was ticked at just these times.
#[track_caller]
fn assert_ticks(desk: &Desk, prefix: &str, times: &[f64]) {
    for interface in ["cs", "me"] {
        let run = desk.run(&format!("simulate s.toml --interface-type {interface}")).exits(0);
        assert_eq!(run.last(&format!("{prefix}y")), times.len() as f64, "{interface}");
        assert_near(run.last(&format!("{prefix}x")), 1.0 + times.iter().map(|time| 1.0 - time).sum::<f64>(), 1e-7);
    }
}

const ONE: &str = "fmu = 'm'\nstep = 0.25\nhorizon = 1\nobserve = ['x', 'y']\n";

#[test]
fn a_clock_that_keeps_time_ticks_by_itself() {
    for (timing, times) in [
        (r#"intervalVariability="constant" intervalDecimal="0.3" shiftDecimal="0.05""#, &[0.05, 0.35, 0.65, 0.95][..]),
        (
            r#"intervalVariability="constant" intervalCounter="2" resolution="5" supportsFraction="true""#,
            &[0.0, 0.4, 0.8],
        ),
        (r#"intervalVariability="fixed""#, &[0.1, 0.47, 0.84]),
        (r#"intervalVariability="countdown""#, &[0.37, 0.74]),
    ] {
        let desk = counter(timing);
        desk.write("s.toml", format!("{ONE}[initial]\nk = 0.37"));
        assert_ticks(&desk, "", times);
    }
}

#[test]
fn a_triggered_clock_ticks_as_its_modes_say() {
    let desk = counter(r#"intervalVariability="triggered""#);
    desk.write("ticks.csv", "time,clock\n0.1,true\n0.2,false\n0.45,1");
    for (value, times) in [
        ("true", &[0.3][..]),
        ("{ every = 0.3, first = 0.05 }", &[0.35, 0.65, 0.95]),
        ("{ csv = 'ticks.csv' }", &[0.4, 0.75]),
    ] {
        let graph = "[graph]\nedges = [{ from = 'idle', to = 'busy', dwell = 0.3 }]";
        desk.write("s.toml", format!("{ONE}[modes.idle]\n[modes.busy]\nclock = {value}\n{graph}"));
        assert_ticks(&desk, "", times);
    }
}

#[test]
fn a_clock_that_nothing_ticks_is_refused_until_the_scenario_says_so() {
    let desk = counter(r#"intervalVariability="triggered""#);
    desk.verify(&scenario("x = [1, 2]", "x < 3"), "").exits(2).says("`clock`");
    desk.verify(&scenario("x = [1, 2]\nclock = false", "x < 3"), "--risk 0.2").exits(0);
    desk.edit("m/modelDescription.xml", r#"hasEventMode="true""#, "");
    desk.verify(&(scenario("", "x < 3") + "[modes.a]\nclock = true"), "").exits(2).says("event mode");
}

#[test]
fn a_tick_passes_along_a_connection_between_two_samples() {
    let desk = counter(r#"intervalVariability="triggered""#);
    desk.write(
        "s.toml",
        "step = 0.25\nhorizon = 1\nobserve = ['b.x', 'b.y']\n[models]\nb = 'm'\na = 'm'\n[connections]\nb.clock = 'a.echo'
        [modes.on]\na.clock = { every = 0.4, first = 0.1 }",
    );
    assert_ticks(&desk, "b.", &[0.1, 0.5, 0.9]);
}

#[test]
fn a_structural_parameter_sizes_its_arrays() {
    let desk = TestFmu {
        version: 3,
        variables: r#"<UInt64 name="n" valueReference="6" causality="structuralParameter" variability="fixed" start="2"/>
            <Float64 name="a" valueReference="10" causality="input" start="0"><Dimension valueReference="6"/></Float64>"#,
        globals: "#define LENGTH(reference) (reference == 10 ? m->v[SPARE] : 1)
            #define fmi3EnterConfigurationMode no1\n#define fmi3ExitConfigurationMode no2",
        evaluate: "v[Y] = v[10] + 10 * v[11] + 100 * v[12];",
        ..TestFmu::with_hook("if (moment == CREATED || moment == RESET) v[SPARE] = 2;")
    }
    .on_desk();
    let modes = "#undef fmi3EnterConfigurationMode\n#undef fmi3ExitConfigurationMode
        ALWAYS(OK, fmi3EnterConfigurationMode) ALWAYS(OK, fmi3ExitConfigurationMode)";
    desk.write("m/sources/model.c", desk.read("m/sources/model.c") + modes);
    desk.verify(&scenario("n = 3\n'a[3]' = [1, 2]", "y < 250"), "--risk 0.2").exits(0);
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 50.0, 1e-9);
    desk.verify(&scenario("'a[3]' = [1, 2]", "y < 250"), "").exits(2).says("a[2]");
    desk.verify(&scenario("n = [2, 3]", "y < 250"), "").exits(2).says("`n`");

    desk.write("a.csv", "time,a\n0,1 2 3\n1,4 5 6");
    assert_eq!(
        desk.run("simulate m --start-value n=3 --input-file a.csv --interface-type me").exits(0).last("y"),
        654.0
    );
}

#[test]
fn an_internal_step_puts_switches_on_its_grid() {
    let attributes = r#"canHandleVariableCommunicationStepSize="true" fixedInternalStepSize="0.1""#;
    let desk = TestFmu { version: 3, attributes, evaluate: "v[DER_X] = v[U];", ..TestFmu::default() }.on_desk();
    let modes = "[modes.a]\nu = 1\n[modes.b]\n[graph]\nedges = [{ from = 'a', to = 'b', dwell = 0.25 }]";
    desk.verify(&(scenario("", "y < 1.29") + modes), "").exits(1).says("widened to [0.2, 0.3]");
}

#[test]
fn an_fmu_that_stands_elsewhere_than_it_was_asked_is_an_error() {
    let desk = TestFmu { version: 3, globals: "#define fmi3DoStep exact", ..TestFmu::default() }.on_desk();
    let coarse = "#undef fmi3DoStep
        EXPORT int fmi3DoStep(Model *m, double t, double h, bool final, bool *event, bool *end, bool *early, double *reached) {
            return exact(m, m->time, floor((t + h) / 0.25 + 1e-9) * 0.25 - m->time, final, event, end, early, reached);
        }";
    desk.write("m/sources/model.c", desk.read("m/sources/model.c") + coarse);
    desk.verify(&scenario("", "y < 2"), "").exits(4).says("the FMU stood at").says("fixed_step = true");
}

#[test]
fn an_fmu_that_counts_milliseconds_is_given_them() {
    let variables = r#"<Float64 name="time" valueReference="9" causality="independent" unit="ms"/>"#;
    let desk = TestFmu { version: 3, variables, evaluate: "v[DER_X] = 0.001;", ..TestFmu::default() }.on_desk();
    desk.edit("m/sources/model.c", "MAX_STEP 0.01", "MAX_STEP 100");
    for interface in ["cs", "me"] {
        desk.verify(&format!("interface = '{interface}'\n{}", scenario("", "y < 1.5")), "").exits(1);
        assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), -0.5, 1e-9);
    }
    desk.edit("m/modelDescription.xml", r#"unit="ms""#, r#"unit="fortnight""#);
    desk.verify(&scenario("", "y < 1.5"), "").exits(2).says("fortnight");
}

#[test]
fn an_fmu_that_declares_event_mode_and_refuses_it_runs_without() {
    let attributes = r#"canHandleVariableCommunicationStepSize="true" hasEventMode="true""#;
    let globals = "#define fmi3InstantiateCoSimulation plain";
    let desk = TestFmu { version: 3, attributes, globals, ..TestFmu::default() }.on_desk();
    let picky = "#undef fmi3InstantiateCoSimulation
        EXPORT Model *fmi3InstantiateCoSimulation(char *a, char *b, char *c, bool visible, bool logs, bool events) {
            return events ? NULL : plain(a, b, c);
        }";
    desk.write("m/sources/model.c", desk.read("m/sources/model.c") + picky);
    desk.verify(&crate::plain_scenario(), "--risk 0.2").exits(0);
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 0.8 - 2.0 / 1_f64.exp(), 1e-9);
}
