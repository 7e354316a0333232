//! `region` and `probability`, on scenarios whose answers are known exactly.

use serde_json::Value;

use crate::scenario;
use crate::support::{Desk, TestFmu, assert_near};

/// `x` decays from 1, so at the start a requirement on `x` is one on its numbers.
fn on_numbers(numbers: &str, always: &str) -> Desk {
    let desk = TestFmu::default().on_desk();
    desk.write(
        "s.toml",
        format!("fmu = 'm'\nstep = 1\nhorizon = 1\n[uncertain]\n{numbers}\n[[requirements]]\nalways = '{always}'"),
    );
    desk
}

fn ask(desk: &Desk, command: &str, code: i32) -> Value {
    serde_json::from_str(&desk.run(&format!("{command} --json")).exits(code).stdout).unwrap()
}

/// The ranges of one number in the parts of one kind.
fn parts(map: &Value, kind: &str, name: &str) -> Vec<[f64; 2]> {
    map[kind].as_array().unwrap().iter().map(|part| serde_json::from_value(part[name].clone()).unwrap()).collect()
}

fn interval(found: &Value, requirement: usize) -> [f64; 2] {
    serde_json::from_value(found["requirements"][requirement]["interval"].clone()).unwrap()
}

fn ball(e: &str, y: &str) -> Desk {
    let desk = Desk::new();
    desk.copy("fmus").copy("scenarios/ball.toml").edit("scenarios/ball.toml", "[0.75, 0.8]", e);
    desk.edit("scenarios/ball.toml", "[10, 10.1]", y);
    desk
}

#[test]
fn the_balls_boundary_is_met_from_the_safe_side_and_the_narrowed_scenario_is_safe() {
    let (desk, limit) = (ball("[0.75, 0.85]", "[10, 10.1]"), (7.0_f64 / 10.1).sqrt());
    let map = ask(&desk, "region scenarios/ball.toml --over e", 0);
    let ([[0.75, safe]], [[broken, 0.85]]) = (&parts(&map, "safe", "e")[..], &parts(&map, "unsafe", "e")[..]) else {
        panic!("{map}")
    };
    assert!(limit - 0.002 < *safe && *safe < limit && limit < *broken && *broken < limit + 0.002, "{map}");
    assert_eq!(parts(&map, "unknown", "e"), [[*safe, *broken]]);
    assert_eq!(map["summary"], format!("safe for e up to {safe}"));
    assert!(map["simulations"].as_u64().unwrap() <= 5000);
    desk.run("verify fmureach-out/ball/region/safe.toml").exits(0);
    assert_near(
        desk.result("ball_safe")["requirements"][0]["margin"]["observed"].clone(),
        7.0 - safe * safe * 10.1,
        1e-3,
    );
}

#[test]
fn two_bands_are_found_although_the_worst_other_value_moves_with_any_number_of_jobs() {
    let desk = on_numbers("a = [0, 1]\nb = [0, 1]", "min(abs(a - 0.3) - 0.1, abs(a - 0.8) - 0.01) + (b - a)^2 * x > 0");
    let [mut one, mut other] = [1, 3].map(|jobs| ask(&desk, &format!("region s.toml --over a --jobs {jobs}"), 0));
    let safe = parts(&one, "safe", "a");
    assert_eq!((safe.len(), parts(&one, "unsafe", "a").len()), (3, 2), "{one}");
    for ([lo, hi], [from, to]) in safe.into_iter().zip([[0.0, 0.2], [0.4, 0.79], [0.81, 1.0]]) {
        assert!((0.0..0.02).contains(&(lo - from)) && (0.0..0.02).contains(&(to - hi)), "{one}");
    }
    (one["seconds"], other["seconds"]) = (Value::Null, Value::Null);
    assert_eq!(one, other);
}

#[test]
fn a_map_of_two_numbers_keeps_its_safe_parts_off_an_island() {
    let desk = on_numbers("a = [0, 1]\nb = [0, 1]", "(a - 0.3)^2 + (b - 0.6)^2 > 0.01 * x");
    let map = ask(&desk, "region s.toml --over a --over b", 0);
    let boxes = |kind| parts(&map, kind, "a").into_iter().zip(parts(&map, kind, "b")).collect::<Vec<_>>();
    let distance = |a: f64, b: f64| (a - 0.3).hypot(b - 0.6);
    assert!(boxes("safe").iter().all(|(a, b)| distance(0.3_f64.clamp(a[0], a[1]), 0.6_f64.clamp(b[0], b[1])) > 0.1));
    assert!(boxes("unsafe").iter().all(|(a, b)| a.iter().all(|&a| b.iter().all(|&b| distance(a, b) <= 0.1))));
    let area = |kind| boxes(kind).iter().map(|(a, b)| (a[1] - a[0]) * (b[1] - b[0])).sum::<f64>();
    assert_near(area("safe") + area("unsafe") + area("unknown"), 1.0, 1e-9);
    assert!(area("safe") > 1.0 - std::f64::consts::PI * 0.12 * 0.12 && area("unsafe") > 0.025);
    assert!(desk.read("fmureach-out/s/region/report.html").contains("the largest safe box"));
}

#[test]
fn dwells_and_delays_are_mapped_and_narrowed_on_their_own_edge() {
    // `x` passes 3 once `u` has been 5 for ln 2 seconds.
    let modes = "fmu = 'm'\nstep = 0.1\nhorizon = 3\n[modes.a]\nu = 5\n[modes.b]\n[modes.c]\n[[requirements]]\nalways = 'x < 3'";
    for (edge, name, before) in
        [("dwell = [0.2, 1]", "dwell in a", 0.0), ("when = 't >= 0.1', delay = [0.2, 1]", "a->b", 0.1)]
    {
        let desk = TestFmu::default().on_desk();
        let edges = format!("{{ from = 'b', to = 'c', dwell = [0.2, 1] }}, {{ from = 'a', to = 'b', {edge} }}");
        desk.write(
            "s.toml",
            format!(
                "{}\n[graph]\nedges = [{edges}]",
                modes.replace("[modes.b]\n[modes.c]", "[modes.b]\nu = 0\n[modes.c]\nu = 0")
            ),
        );
        let safe = parts(&ask(&desk, &format!("region s.toml --over \"{name}\""), 0), "safe", name);
        assert!(matches!(safe[..], [[0.2, hi]] if (0.0..0.016).contains(&(2_f64.ln() - before - hi))), "{safe:?}");
        let narrowed = desk.read("fmureach-out/s/region/safe.toml");
        assert!(
            narrowed.contains("dwell = [0.2, 1]") && narrowed.contains(&format!("[0.2, {}]", safe[0][1])),
            "{narrowed}"
        );
    }
}

#[test]
fn a_map_that_is_cut_short_calls_nothing_safe() {
    let desk = on_numbers("a = [0, 1]\nb = [0, 1]", "a + b < 1.5 * x or time > 0");
    let map = ask(&desk, "region s.toml --over a --max-simulations 700", 3);
    assert!(parts(&map, "safe", "a").is_empty() && map["simulations"].as_u64().unwrap() <= 700, "{map}");
    assert!(map["statement"].as_str().unwrap().contains("Raise `--max-simulations`"));
    assert!(!desk.path("fmureach-out/s/region/safe.toml").exists());
}

#[test]
fn what_cannot_be_mapped_is_refused_with_the_choices() {
    let desk = TestFmu::default().on_desk();
    desk.write("s.toml", scenario("x = [1, 2]\nk = [1, 2]", "x < 1.5"));
    for (line, words) in [
        ("region s.toml", "choose from `x`, `k`"),
        ("region s.toml --over y", "`y` is no uncertain number"),
        ("region s.toml --over x --over x", "twice"),
        ("region s.toml --over x --junit j.xml", "no use for `--junit`"),
        ("probability s.toml --risk 0.1", "no use for `--risk`"),
    ] {
        desk.run(line).exits(2).says(words);
    }
    desk.run("verify s.toml").exits(1).says("fmureach region s.toml --over x").says("fmureach probability s.toml");
}

#[test]
fn the_balls_probabilities_lie_in_their_intervals() {
    let normal = "{ range = [0.7, 0.9], normal = { mean = 0.8, sd = 0.01 } }";
    for (e, y, truth) in [("[0.75, 0.85]", "[10, 10.1]", 0.154_212), (normal, "10", 1.231_86e-4)] {
        let found = ask(&ball(e, y), "probability scenarios/ball.toml --max-simulations 6000 --confidence 0.999", 0);
        let [lo, hi] = interval(&found, 0);
        assert!(lo < truth && truth < hi && hi < 1.5 * lo, "{found}");
        assert_eq!(found["requirements"][0]["causes"][0]["name"], "e");
    }
}

#[test]
fn rare_failures_in_two_places_are_both_counted() {
    let normal = "{ range = [-9, 9], normal = { mean = 0, sd = 1 } }";
    for (numbers, always) in [
        (format!("a = {normal}\nb = {normal}"), "floor(4.417173 - a) >= 0 and 30 * (4.417173 + b) * x > 0"),
        ("a = [0, 1]\nb = [0, 1]".into(), "min((a - 0.3)^2 + (b - 0.4)^2, (a - 0.8)^2 + (b - 0.7)^2) > 5e-6 / pi * x"),
    ] {
        let found = ask(&on_numbers(&numbers, always), "probability s.toml", 0);
        let [lo, hi] = interval(&found, 0);
        assert!(lo < 1e-5 && 1e-5 < hi && hi < 1.8 * lo && found["simulations"].as_u64().unwrap() <= 20_000, "{found}");
    }
}

#[test]
fn without_a_failure_there_is_only_an_upper_bound() {
    let desk = on_numbers("a = [0, 1]", "a * x < 2");
    let found = ask(&desk, "probability s.toml --max-simulations 600", 0);
    let runs = found["requirements"][0]["runs"].as_f64().unwrap();
    assert_eq!((interval(&found, 0)[0], &found["requirements"][0]["probability"]), (0.0, &0.0.into()));
    assert_near(interval(&found, 0)[1], 1.0 - 0.005_f64.powf(1.0 / runs), 1e-9);
}

#[test]
fn a_run_that_fails_ends_both_commands_and_replays() {
    let desk = TestFmu::with_hook("if (v[X] > 1.3 && v[X] < 1.31 && v[K] > 1.4 && v[K] < 1.6) abort();").on_desk();
    desk.write("s.toml", scenario("x = [1, 1.4]\nk = [1, 3]", "x < 1.39").replace("step = 0.1", "step = 0.01"));
    for (command, flags) in [("probability", ""), ("region", "--over x")] {
        desk.run(&format!("{command} s.toml {flags}")).exits(4).says("nothing is verified");
        assert!(!desk.path(&format!("fmureach-out/s/{command}/{command}.json")).exists());
        desk.run(&format!("replay fmureach-out/s/{command}")).exits(4);
    }
}

#[test]
fn a_clause_with_a_thin_margin_hides_no_other_from_verify_or_a_map() {
    let cone = "20 * sqrt((a - 0.3)^2 + (b - 0.7)^2 + (c - 0.2)^2) > 0.6 * x";
    let desk = on_numbers("a = [0, 0.79]\nb = [0, 1]\nc = [0, 1]", &format!("a < 0.8 and {cone}"));
    (0..4).for_each(|seed| drop(desk.run(&format!("verify s.toml --seed {seed}")).exits(1)));
    let many: String = (1..70).map(|power| format!(" and a^{power} < 9")).collect();
    for always in [format!("a < 0.8 and {cone}{many}"), format!("always[0, 1](a < 0.8 and {cone})")] {
        let desk = on_numbers("a = [0, 0.79]\nb = [0, 1]\nc = [0, 1]", &always);
        (0..4).for_each(|seed| drop(desk.run(&format!("verify s.toml --seed {seed}")).exits(1)));
    }
    desk.edit("s.toml", "0.79]", "1]");
    let safe = parts(&ask(&desk, "region s.toml --over a", 0), "safe", "a");
    assert!(matches!(safe[..], [[0.0, below], [above, _]] if below < 0.27 && above > 0.33), "{safe:?}");
}

#[test]
fn a_thin_clause_hides_no_dip_that_only_some_runs_come_near() {
    let dip = "1.05 * x * exp(-((a - 0.31)^2 + (b - 0.72)^2 + (c - 0.44)^2) / 0.02)";
    for always in [format!("0.001 + 0.0005 * a > 0 and {dip} < 1"), format!("-0.001 < {dip} < 1")] {
        let desk = on_numbers("a = [0, 1]\nb = [0, 1]\nc = [0, 1]", &always);
        (0..6).for_each(|seed| drop(desk.run(&format!("verify s.toml --seed {seed}")).exits(1)));
    }
}

/// `x < 9` is safe where `p` is below 0.8, unless an edge changes that.
fn with_edge(edge: &str, top: &str) -> String {
    format!(
        "fmu = 'm'\nstep = 0.1\nhorizon = 1\n{top}\n[uncertain]\np = [0, 1]\nq = [0, 1]\n[modes.a]\n[modes.b]
        [graph]\nstart = 'a'\nedges = [{{ from = 'a', {edge} }}]\n[[requirements]]\nalways = 'x < 9 and p < 0.8'"
    )
}

#[test]
fn a_map_warns_of_edges_that_no_run_takes() {
    let desk = TestFmu::default().on_desk();
    desk.write("s.toml", with_edge("to = 'b', when = 'x > 5'", ""));
    desk.run("region s.toml --over p").exits(0).says("no run took `a → b`");
}

#[test]
fn a_map_is_safe_just_where_a_guard_does_not_fire() {
    let desk = TestFmu::default().on_desk();
    desk.write(
        "s.toml",
        with_edge("to = 'b', when = 'p + q * x / 5 > 0.7'", "").replace("[modes.b]", "[modes.b]\nu = 50"),
    );
    let safe = parts(&ask(&desk, "region s.toml --over p", 0), "safe", "p");
    assert!(matches!(safe[..], [[0.0, hi]] if (0.48..=0.5).contains(&hi)), "{safe:?}");
}

#[test]
fn a_map_has_no_safe_part_if_only_a_shorter_step_takes_an_edge() {
    let notices = "if (moment == STEPPING) v[SPARE] = m->time > 0.5 && fabs(m->step - 0.1) > 1e-6, m->stale = true;";
    let desk = TestFmu { evaluate: "v[Y] = v[SPARE];", ..TestFmu::with_hook(notices) }.on_desk();
    desk.write("s.toml", with_edge("to = 'b', when = 'y > 0.5'", ""));
    let map = ask(&desk, "region s.toml --over p", 3);
    assert!(parts(&map, "safe", "p").is_empty() && map.to_string().contains("only at a shorter one"), "{map}");
}

#[test]
fn a_map_tries_restarts_along_the_worst_run_of_its_safe_part() {
    let latches = TestFmu { evaluate: "if (v[U] > 0.5) v[SPARE] = 1; v[DER_X] = v[SPARE];", ..TestFmu::default() };
    let desk = latches.on_desk();
    let text = with_edge("to = 'a', dwell = 0.5, set = { x = 0 }", "[state]\nx = 'x'")
        .replace("[modes.b]", "u = 'abs(q - 0.37) < 0.004 and time > 0.15 and time < 0.35'")
        .replace("x < 9 and p < 0.8", "p - 3 * abs(q - 0.37) < 0.8 and x < 9");
    desk.write("s.toml", text);
    desk.run("region s.toml --over p").exits(2).says("that is not its whole state");
}

#[test]
fn each_value_of_a_dwell_on_a_fixed_step_is_judged() {
    let desk = TestFmu { evaluate: "v[DER_X] = v[U];", ..TestFmu::default() }.on_desk();
    let graph = "[modes.a]\nu = 1\n[modes.b]\nu = 0\n[graph]\nedges = [{ from = 'a', to = 'b', dwell = [0.2, 2] }]";
    let limits = "[[requirements]]\nalways = 'x < 2.35 and (x > 1.25 or time < 1)'";
    desk.write("s.toml", format!("fmu = 'm'\nfixed_step = true\nstep = 0.1\nhorizon = 3\n{graph}\n{limits}"));
    let map = ask(&desk, "region s.toml --over dwell", 0);
    assert_eq!(parts(&map, "safe", "dwell"), [[0.3, 1.3]]);
    assert_eq!(parts(&map, "unsafe", "dwell"), [[0.2, 0.2], [1.4, 2.0]]);
}
