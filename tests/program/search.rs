//! What the search adds to the program: discrete values, the fixed step of an FMU, and its account of itself.

use crate::scenario;
use crate::support::{TestFmu, assert_near};

#[test]
fn every_combination_of_discrete_values_is_tried() {
    let option = |at: usize| {
        format!(
            r#"<ScalarVariable name="o{at}" valueReference="{at}" causality="parameter"><Integer start="0"/></ScalarVariable>"#
        )
    };
    let desk = TestFmu {
        variables: (10..15).map(option).collect::<String>().leak(),
        evaluate: "v[Y] += 0.01 * (v[10] + v[11] + v[12] + v[13] + v[14])
            + (v[10] == 1 && v[11] == 3 && v[12] == 2 && v[13] == 1 && v[14] == 2);",
        ..TestFmu::default()
    }
    .on_desk();
    let ranges = (10..15).map(|at| format!("o{at} = [0, 4]\n")).collect::<String>() + "x = [1, 2]";
    desk.verify(&scenario(&ranges, "y < 3.08"), "--risk 0.2").exits(1).says("o10 = 1, o11 = 3, o12 = 2");
    desk.verify(&scenario(&ranges, "y < 3.5"), "--risk 0.2").exits(0).says("because some numbers are discrete");
    let result = &desk.result("s")["requirements"][0];
    assert_near(result["margin"]["observed"].clone(), 0.41, 1e-9);
    assert!(
        result["search"]["runs"].as_u64().unwrap() >= 5_u64.pow(5) - 1 && result["search"]["leads"][0] == "discrete"
    );
    assert!(desk.read("fmureach-out/s/report.html").contains("globally in"));
}

#[test]
fn a_fixed_step_model_is_checked_at_its_own_step() {
    // One of its own steps in each ten has a spike.
    let attributes = r#"canHandleVariableCommunicationStepSize="true" fixedInternalStepSize="0.01""#;
    let evaluate = "v[Y] += 5 * (lround(time / 0.01) % 10 == 3);";
    let desk = TestFmu { version: 3, attributes, evaluate, ..TestFmu::default() }.on_desk();
    desk.verify(&scenario("x = [1, 2]", "y < 3"), "").exits(3).says("Set `step = 0.01`");
    desk.verify(&scenario("x = [1, 2]", "y < 3").replace("step = 0.1", "step = 0.01"), "").exits(1);
}

#[test]
fn a_counterexample_that_a_shorter_step_loses_is_said_to_vanish() {
    // Its output is the length of its last step.
    let hook = "if (moment == STEPPING) v[SPARE] = m->step, m->stale = true;";
    let desk = TestFmu { hook, evaluate: "v[Y] = v[SPARE];", ..TestFmu::default() }.on_desk();
    desk.verify(&scenario("x = [1, 2]", "y < 0.08"), "")
        .exits(1)
        .says("broken by 0.02")
        .says("the counterexample to `limit` vanishes: its margin goes from -0.02 to 0.03");
}

#[test]
fn a_ripple_that_one_option_of_many_has_is_found() {
    let variables =
        r#"<ScalarVariable name="n" valueReference="6" causality="parameter"><Integer start="0"/></ScalarVariable>"#;
    let evaluate = "v[Y] += 2 * (v[6] == 23 && v[K] < 1.5) * sin(60 * 3.141592653589793 * time);";
    let desk = TestFmu { variables, evaluate, ..TestFmu::default() }.on_desk();
    for seed in 0..5 {
        let flags = format!("--seed {seed} --risk 0.2");
        desk.verify(&scenario("n = [1, 40]\nk = [1, 2]", "y < 1.6"), &flags).exits(1).says("n = 23");
    }
}

#[test]
fn a_pulse_between_two_events_is_found_however_short() {
    let update =
        "v[SPARE] = time >= 0.52 && time < 0.52001; if (time < 0.52) return 0.52; if (v[SPARE]) return 0.52001;";
    let desk =
        TestFmu { update, evaluate: "v[Y] += 5 * v[SPARE];", interfaces: &["ModelExchange"], ..TestFmu::default() }
            .on_desk();
    desk.verify(&scenario("x = [1, 2]", "y < 3"), "--risk 0.2").exits(1).says("(at 0.52");
}

#[test]
fn an_infinite_output_is_an_ordinary_value() {
    let desk = TestFmu { evaluate: "v[Y] = 1 / fmax(v[X] - 1, 0);", ..TestFmu::default() }.on_desk();
    desk.verify(&scenario("x = [1, 2]", "y > 0.5"), "").exits(0);
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 0.5, 1e-9);
    assert!(desk.read("fmureach-out/s/tube.csv").contains("inf"));
    desk.run("verify s.toml --baseline fmureach-out --out again").exits(0);
    desk.verify(&scenario("x = [1, 2]", "t < 0.9 or y > 0.5"), "").exits(0).says("the margin is infinite");
    desk.verify(&scenario("x = [1, 2]", "y < 100"), "").exits(1).says("broken by an infinite value");
    desk.run("replay fmureach-out/s").exits(1);
    desk.run("init m --output-file first.toml").exits(0);
    desk.run("verify first.toml").exits(0);
}

#[test]
fn a_combination_that_is_worst_only_at_other_values_is_followed() {
    let option = |at: usize| {
        format!(
            r#"<ScalarVariable name="o{at}" valueReference="{at}" causality="parameter"><Integer start="0"/></ScalarVariable>"#
        )
    };
    // Elsewhere the worst is 2.6, at x = 2. There this combination has 2.4, and at x = 1.2 it has 2.72.
    let evaluate = "v[DER_X] = 0; v[Y] += 0.05 * (v[10] + v[11] + v[12])
        + (v[10] == 1 && v[11] == 3 && v[12] == 1) * (1.27 - 1.4 * fabs(v[X] - 1.2));";
    let variables = (10..13).map(option).collect::<String>().leak();
    let desk = TestFmu { variables, evaluate, ..TestFmu::default() }.on_desk();
    let ranges = (10..13).map(|at| format!("o{at} = [0, 4]\n")).collect::<String>() + "x = [1, 2]";
    desk.verify(&scenario(&ranges, "y < 2.71"), "--risk 0.5").exits(1).says("o10 = 1, o11 = 3, o12 = 1");
    // Now it shows nothing at the centre or at the other worst run.
    desk.edit("m/sources/model.c", "(1.27 - 1.4 * fabs(v[X] - 1.2))", "fmax(0, 1.27 - 9 * fabs(v[X] - 1.2))");
    desk.verify(&scenario(&ranges, "y < 2.71"), "--risk 0.5").exits(1).says("o10 = 1, o11 = 3, o12 = 1");
}
