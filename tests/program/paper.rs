//! The paper's benchmarks, forward simulation, and repeated composition.

use crate::scenario;
use crate::support::{Desk, TestFmu, assert_near, column};

fn examples() -> Desk {
    let desk = Desk::new();
    desk.copy("fmus").copy("scenarios");
    desk
}

#[test]
fn every_example_gets_its_verdict_at_a_known_cost() {
    let desk = examples();
    desk.run("verify scenarios").exits(0).says("31 scenarios: 31 as expected");
    // The least margin, from SciPy's solvers or a closed form. The simulations are pinned, so that a costlier
    // algorithm shows; the slack is for last digits that differ between processors.
    for (name, margin, tolerance, simulations) in [
        ("aeb", 0.1, 1e-9, 1312),
        ("autopassing", 0.379, 0.02, 2509),
        ("autopassing_unsafe", -2.0, 0.01, 424),
        ("ball", 7.0 - 0.64 * 10.1, 1e-3, 2760),
        ("gearbox", 0.05, 1e-3, 1573),
        ("laub_loomis", -0.019, 0.001, 133),
        ("merge", 1.08, 0.01, 1341),
        ("merge3", 0.328, 0.01, 953),
        ("merge3_unsafe", -2.0, 0.01, 932),
        ("merge_unsafe", -0.34, 0.01, 180),
        ("powertrain", 0.1, 0.005, 2860),
        ("powertrain_endless", 0.1, 0.005, 2441),
        ("powertrain_three_rounds", 0.1, 0.005, 1248),
        ("reactor", 20.0 * 5_f64.ln() + 10.0 * 1.8_f64.ln() - 38.0, 1e-3, 4756),
        ("simple_autopassing", 1.10, 0.01, 766),
        ("thermostat", 90.0 - 76.0 * 0.15_f64.exp(), 1e-9, 595),
        ("transmission", 120.0, 5.0, 608),
        ("transmission_unsafe", -710.0, 5.0, 88),
    ] {
        let result = desk.result(name);
        let margins = result["requirements"]
            .as_array()
            .unwrap()
            .iter()
            .map(|requirement| requirement["margin"]["observed"].as_f64().unwrap());
        assert_near(margins.fold(f64::INFINITY, f64::min), margin, tolerance);
        let cost = result["simulations"].as_f64().unwrap() / f64::from(simulations);
        assert!((0.8..1.1).contains(&cost), "{name} took {} simulations", result["simulations"]);
    }
    let induction = &desk.result("powertrain_endless")["repetition"];
    assert!(induction["contained"] == true && induction["sets"].as_array().unwrap().len() == 6);
}

#[test]
fn two_sensors_refine_one_wide_window_whose_tube_holds_their_executions() {
    let desk = examples();
    desk.run("refines scenarios/aeb.toml scenarios/aeb_any_time.toml")
        .exits(0)
        .says("early -> em_brake late -> em_brake cruise -> cruise");
    desk.run("refines scenarios/aeb_any_time.toml scenarios/aeb.toml")
        .exits(1)
        .says("leave vertex `cruise` for mode `em_brake` after a dwell of 0.5 s");
    desk.run("verify scenarios/aeb_any_time.toml").exits(0);
    let tube = desk.read("fmureach-out/aeb_any_time/tube.csv");
    let [t, lo, hi] = ["t_hi", "ego.sy_lo", "ego.sy_hi"].map(|name| column(&tube, name));
    let braking = tube.lines().skip(1).enumerate().filter(|(_, line)| line.starts_with("cruise>em_brake,"));
    assert_eq!(braking.clone().count(), 190);
    for ((row, _), dwell) in braking
        .flat_map(|row| [1.0, 1.5, 2.0, 2.5, 3.0, 3.5].map(|dwell| (row, dwell)))
        .filter(|((row, _), dwell)| dwell + t[*row] <= 10.0)
    {
        for (start, rate) in [(-3.0, 0.5), (-3.0, 0.4), (3.0, 0.5), (3.0, 0.4)] {
            let moving = t[row].min(1.0 / rate);
            assert!(
                (lo[row]..=hi[row]).contains(&(start + dwell + moving - rate * moving * moving / 2.0)),
                "row {row}, dwell {dwell}"
            );
        }
    }
}

#[test]
fn refinement_needs_every_part_of_the_proposition() {
    let desk = examples();
    let wide = desk.read("scenarios/aeb_any_time.toml");
    let refines = |from: &str, to: &str, options: &str| {
        assert!(wide.contains(from), "{from}");
        desk.write("scenarios/b.toml", wide.replace(from, to));
        desk.run(&format!("refines scenarios/aeb.toml scenarios/b.toml {options}"))
    };
    for (from, to, fault) in [
        ("[-3, 3]", "[-3, 2]", "`ego.sy` is [-3, 3] in A, which is not within [-3, 2] in B"),
        ("lead.v = 0", "", "`lead.v` is 0 in A, which is not within 1 in B"),
        ("[-0.5, -0.4]", "-0.5", "in mode `em_brake`, `ego.accel`"),
        ("horizon = 10", "horizon = 9", "B only for 9 s"),
        ("step = 0.05", "step = 0.1", "step of 0.05 s"),
        ("< 3", "< 2.9", "imply `keeps its distance`"),
        ("t <= 4", "t <= 5", "imply `stops`"),
        ("lead = \"../fmus/vehicle\"", "lead = { fmu = \"../fmus/vehicle\", interface = \"me\" }", "another interface"),
        ("em_brake", "stop", "`--map a=b`"),
    ] {
        refines(from, to, "").exits(1).says(fault);
    }
    for (from, to, options) in [
        ("< 3", "<= 3.5", ""),
        ("[14, 23]", "[10, 30]", ""),
        ("horizon = 10", "horizon = 12", ""),
        ("em_brake", "stop", "--map em_brake=stop"),
    ] {
        refines(from, to, options).exits(0);
    }
    refines("em_brake", "stop", "--map em_brake=stp").exits(2).says("did you mean `stop`?");
    desk.write("other/modelDescription.xml", desk.read("fmus/vehicle/modelDescription.xml"));
    refines("ego = \"../fmus/vehicle\"", "ego = \"../other\"", "").exits(1).says("`ego` is not the same FMU");
}

/// Rounds of a second at `u = 1` and then a second at `u = 0`.
fn rounds(initial: &str, always: &str, sequence: &str) -> String {
    let graphs = "[graphs.lap]\nvertices = { again = 'on' }\nedges = [{ from = 'on', to = 'off', dwell = [0.9, 1] }, { from = 'off', to = 'again', dwell = [1, 1.1] }]
        [graphs.wait]\nedges = [{ from = 'off', to = 'on', dwell = 1 }]\n[graphs.stop]\nedges = [{ from = 'on', to = 'boost', dwell = 0 }]";
    format!(
        "{}[modes.on]\nu = 1\n[modes.off]\n[modes.boost]\nu = 2\n[state]\nx = 'x'\n{graphs}\n[graph]\nsequence = [{sequence}]",
        scenario(initial, always)
    )
}

const FOREVER: &str = "{ graph = 'lap', repeat = 'forever' }";

#[test]
fn a_set_that_rounds_return_to_is_grown_until_it_holds() {
    let desk = TestFmu::default().on_desk();
    desk.verify(&rounds("x = [0, 0.1]", "x < 0.8", FOREVER), "")
        .exits(0)
        .says("any number of rounds")
        .says("containment holds");
    // With both dwells 1, rounds start from 1 / (e + 1) in the end, and peak at e / (e + 1) = 0.731.
    let sets = &desk.result("s")["repetition"]["sets"][0];
    assert!(
        (0.2689..0.3).contains(&sets["candidate"]["hi"].as_f64().unwrap())
            && sets["returned"]["hi"].as_f64() <= sets["candidate"]["hi"].as_f64(),
        "{sets}"
    );
    desk.verify(&rounds("x = [0, 0.1]", "x < 0.72", FOREVER), "").exits(1);
    desk.run("replay fmureach-out/s").exits(1);
}

#[test]
fn graphs_may_come_before_and_after_the_endless_one() {
    let desk = TestFmu::default().on_desk();
    let sequence = format!("'wait', {FOREVER}, 'stop'");
    // The boost runs for the horizon of 1 s, from at most 0.269 after many rounds, to 2 - 1.731 / e = 1.363.
    desk.verify(&rounds("x = [0, 0.1]", "x < 1.4", &sequence), "").exits(0);
    let tube = desk.read("fmureach-out/s/tube.csv");
    assert!(["\nbefore:off,", "\nround:on>off,", "\nafter:on>boost,"].iter().all(|stage| tube.contains(stage)));
    assert_ne!(desk.verify(&rounds("x = [0, 0.1]", "x < 1.35", &sequence), "").code, 0);
    desk.verify(&rounds("x = [0, 2]", "x < 1.9", &sequence), "").exits(1);
}

#[test]
fn a_model_that_drifts_is_never_safe_without_end() {
    let desk = TestFmu::default().on_desk();
    // Each round adds about 1. The first limit is passed in the fourth round, and the second only after a billion.
    desk.verify(&rounds("k = 0", "x < 4.5", "'lap'").replace("horizon = 1", "horizon = 2.2"), "").exits(0);
    desk.verify(&rounds("k = 0", "x < 4.5", "{ graph = 'lap', repeat = 4 }").replace("horizon = 1", "horizon = 8"), "")
        .exits(1);
    desk.verify(&rounds("k = 0", "x < 4.5", FOREVER), "").exits(1);
    desk.verify(&rounds("k = 0", "x < 1e9", FOREVER), "").exits(3).says("containment fails").says("drifts");
    // Even a drift of a billionth a round.
    desk.verify(&rounds("k = 0", "x < 9", FOREVER).replace("u = 1\n", "u = 1e-9\n"), "").exits(3);
}

#[test]
fn endless_repetition_refuses_what_its_theorem_does_not_cover() {
    let desk = TestFmu::default().on_desk();
    let text = rounds("", "x < 9", FOREVER);
    desk.verify(&text.replace("[state]\nx = 'x'", ""), "").exits(2).says("needs the model's whole state");
    desk.verify(&text.replace("x < 9", "x < 9 + time"), "").exits(2).says("nothing may depend on `time`");
    desk.verify(&text.replace("graph = 'lap'", "graph = 'wait'"), "")
        .exits(2)
        .says("ends in mode `on`, but the next starts in `off`");
    TestFmu { evaluate: "v[DER_X] += 0.01 * time;", ..TestFmu::default() }
        .on_desk()
        .verify(&text, "")
        .exits(2)
        .says("hidden state, or depends on the time");
}
