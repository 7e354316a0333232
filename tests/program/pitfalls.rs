//! Ways in which a value, a run or a file could be passed over, and a "safe" then be false.

use crate::scenario;
use crate::support::{TestFmu, assert_near};

/// Mode `a` for the dwell, and then mode `b`.
fn two_modes(initial: &str, in_b: &str, dwell: &str, always: &str) -> String {
    let graph = format!("[graph]\nedges = [{{ from = 'a', to = 'b', dwell = {dwell} }}]\n");
    format!("{}[modes.a]\n[modes.b]\n{in_b}\n{graph}", scenario(initial, always))
}

#[test]
fn a_value_that_a_mode_sets_in_vain_is_refused() {
    let honest = TestFmu::default().on_desk();
    let deaf = TestFmu { evaluate: "v[K] = 1; v[DER_X] = -v[X];", ..TestFmu::default() }.on_desk();
    for text in [
        two_modes("", "k = -5", "0.5", "y < 2"),
        two_modes("k = -5", "k = 1", "0.5", "y < 2"),
        two_modes("", "k = '-5 - t'", "0.5", "y < 2"),
        two_modes("", "k = '1 - 9 * (t > 0.25)'", "0.2", "y < 2"),
        // The horizon ends the middle of this dwell before `b` begins.
        two_modes("", "k = [-5, -4]", "[0.5, 5]", "y < 2"),
    ] {
        deaf.verify(&text, "").exits(2).says("ignores the value given to `k`");
        assert!(!honest.verify(&text, "").exits(1).stdout.contains("no effect"));
    }
}

#[test]
fn a_start_value_that_is_dropped_in_the_first_step_is_refused() {
    let desk = TestFmu::with_hook("if (moment == STEPPING && m->time == 0) v[X] = 1, evaluate(v, 0);").on_desk();
    for initial in ["x = 50", "x = [40, 50]"] {
        desk.verify(&scenario(initial, "t < 0.5 or y < 2"), "").exits(2).says("ignores the value given to `x`");
    }
}

#[test]
fn a_probe_that_breaks_a_requirement_is_a_counterexample() {
    // Only a probe runs this value.
    let desk = TestFmu { evaluate: "v[Y] += 9 * (v[K] == 1.875);", ..TestFmu::default() }.on_desk();
    desk.verify(&scenario("k = [1, 2]", "y < 2"), "").exits(1);
    assert_eq!(desk.result("s")["counterexample"]["initial"]["k"], 1.875);
}

#[test]
fn a_run_at_half_the_step_counts_against_every_requirement() {
    // The peak of `w` shows only between the samples of the whole step, and only in the worst run for `y`.
    let evaluate = "v[SPARE] = v[K] - 1 + 99 * (v[K] == 1 && fabs(time - 0.55) < 0.001);";
    let variables = r#"<ScalarVariable name="w" valueReference="6" causality="output"><Real/></ScalarVariable>"#;
    let desk = TestFmu { evaluate, variables, ..TestFmu::default() }.on_desk();
    let text = scenario("k = [1, 2]", "t < 1 or y < 0.5") + "[[requirements]]\nname = 'other'\nalways = 'w < 3'";
    desk.verify(&text, "").exits(3).says("at half the step, a run breaks `other`");
}

#[test]
fn a_pulse_between_two_samples_reaches_the_model_or_is_refused() {
    let text = scenario("x = 0\nk = 0", "y < 10") + "[modes.a]\nu = { csv = 'pulse.csv' }";
    let pulse = "time,u\n0,0\n0.51,0\n0.52,500\n0.54,500\n0.55,0\n";
    for interface in ["cs", "me"] {
        let desk = TestFmu::default().on_desk();
        desk.write("pulse.csv", pulse);
        desk.verify(&format!("interface = '{interface}'\n{text}"), "").exits(1);
        // The area under the pulse is 15.
        assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), -5.0, 1e-3);
    }
    let desk = TestFmu { attributes: "", ..TestFmu::default() }.on_desk();
    desk.write("pulse.csv", pulse);
    desk.verify(&text, "").exits(2).says("has a peak at 0.52 s, between two samples");
}

#[test]
fn a_sweep_that_every_mode_overrides_is_refused() {
    let text = scenario("", "y < 2") + "[modes.a]\nk = 1\n[matrix]\nk = [1, -5]";
    TestFmu::default().on_desk().verify(&text, "").exits(2).says("never used, since every mode sets it");
}

#[test]
fn a_requirement_whose_clocks_never_let_it_apply_is_not_safe() {
    let text =
        two_modes("", "", "[0.5, 0.6]", "t < 0.4 or time > 0.7 or y > 100").replace("always", "modes = ['b']\nalways");
    TestFmu::default().on_desk().verify(&text, "").exits(3).says("no run was ever checked against it");
}

#[test]
fn a_crash_that_comes_only_after_the_horizon_is_no_failure() {
    let desk = TestFmu::with_hook("if (moment == STEPPING && m->time > 1.15) abort();").on_desk();
    desk.verify(&two_modes("", "u = 1", "[0.2, 0.8]", "y < 2"), "").exits(0);
}

#[test]
fn state_that_one_of_many_branches_hides_is_found() {
    // `x` grows in the last branch alone, and is missing from the state.
    let modes: String = (0..20).map(|branch| format!("[modes.m{branch}]\nu = {}\n", u8::from(branch == 19))).collect();
    let edges: String = (0..20)
        .map(|branch| {
            format!(
                "{{ from = 'a', to = 'm{branch}', dwell = 0.1 }}, {{ from = 'm{branch}', to = 'again', dwell = 0.1 }},"
            )
        })
        .collect();
    let text = format!(
        "{}[modes.a]\n{modes}[graphs.lap]\nvertices = {{ again = 'a' }}\nedges = [{edges}]
        [graph]\nsequence = [{{ graph = 'lap', repeat = 'forever' }}]\n[state]\n",
        scenario("k = 0", "x < 1.25")
    );
    let desk = TestFmu::default().on_desk();
    desk.verify(&format!("{text}k = 'k'"), "").exits(2).says("hidden state");
    desk.verify(&format!("{text}x = 'x'\nu = 'u'"), "").exits(2).says("cannot also carry the state");
}

#[test]
fn no_swapped_fmu_is_passed_over() {
    let desk = TestFmu::default().on_desk();
    TestFmu { evaluate: "v[Y] *= 9;", ..TestFmu::default() }.write(&desk, "bad");
    let text =
        scenario("", "lead.y < 2").replace("fmu = \"m\"\n", "").replace("[initial]", "[models]\nego = 'm'\nlead = 'm'");
    desk.verify(&text, "--fmu m=m --fmu lead=bad").exits(1);
    desk.verify(&text, "--junit j.xml").exits(0);
    desk.verify(&text, "--junit j.xml --fmu m --fmu bad").exits(2).says("bad would not be used");
    assert!(!desk.path("j.xml").exists() && !desk.path("fmureach-out/summary.json").exists());

    let swept = text + "[matrix]\n'models.lead.fmu' = ['m', 'bad']";
    desk.verify(&swept, "").exits(1).says("1 not as expected, 1 as expected");
}

#[test]
fn a_merge_leaves_its_shards_baseline_alone() {
    let desk = TestFmu::default().on_desk();
    desk.verify(&scenario("", "y < 2"), "--out before").exits(0);
    desk.run("verify s.toml --shard 1/1 --out shard --baseline before").exits(0);
    let kept = desk.read("before/summary.json");
    desk.run("merge shard --out before").exits(2).says("would write into its shards' baseline");
    assert_eq!(desk.read("before/summary.json"), kept);
}

#[test]
fn an_input_reaches_a_model_that_forgets_changes_when_it_is_read() {
    // As Dymola's do, this one steps on with its old input unless a change is still pending.
    let wrappers = "#undef fmi2SetReal\n#undef fmi2GetReal
        EXPORT int fmi2SetReal(Model *m, const unsigned *at, size_t count, const double *values) {
            pending |= m->v[at[0]] != values[0];
            return own_set(m, at, count, values);
        }
        EXPORT int fmi2GetReal(Model *m, const unsigned *at, size_t count, double *values) {
            return pending = 0, own_get(m, at, count, values);
        }";
    let fmu = TestFmu {
        globals: "static int pending;\n#define fmi2SetReal own_set\n#define fmi2GetReal own_get",
        evaluate: "v[DER_X] = v[SPARE];",
        ..TestFmu::with_hook("if (moment == STEPPING && pending) v[SPARE] = v[U], evaluate(v, 0), pending = 0;")
    };
    let desk = fmu.on_desk();
    desk.write("m/sources/model.c", fmu.source() + wrappers);
    desk.verify(&two_modes("", "u = 4", "0.5", "y < 2"), "").exits(1);
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), -1.0, 1e-9);
}

#[test]
fn a_spreadsheet_error_is_not_taken_for_a_comment() {
    let desk = TestFmu::default().on_desk();
    for row in ["#DIV/0!,1", "#N/A,1"] {
        desk.write("u.csv", format!("# measured\ntime,u\n{row}\n1,0\n"));
        desk.run("simulate m --input-file u.csv").exits(2).says("u.csv:3");
    }
}

#[test]
fn a_change_in_the_last_digit_is_no_sign_that_a_value_was_taken() {
    let desk = TestFmu::with_hook("if (moment == INITIALIZED) v[X] = v[X] == 1 ? 1 : 1 + 3e-16;").on_desk();
    desk.verify(&scenario("x = 50", "y < 2"), "").exits(2).says("ignores the value given to `x`");
}

#[test]
fn a_crash_that_does_not_repeat_is_not_put_down_to_the_horizon() {
    let desk = crate::support::Desk::new();
    let mark = desk.path("crashed").display().to_string().replace('\\', "/");
    let hook = format!(
        r#"if (moment == STEPPING && m->time > 1.15 && !fopen("{mark}", "r")) fclose(fopen("{mark}", "w")), abort();"#
    );
    TestFmu::with_hook(hook.leak()).write(&desk, "m");
    desk.verify(&two_modes("", "u = 1", "[0.2, 0.8]", "y < 2"), "--jobs 1").exits(4);
}
