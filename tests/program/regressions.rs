//! How a run reads beside its baseline: the comparison, the index and the tables.

use serde_json::json;

use crate::support::{Desk, TestFmu};
use crate::{plain_scenario, scenario};

/// `x` starts below 3 by 1, and `y` ends below 0.8 by 0.064.
fn two_requirements() -> String {
    plain_scenario() + "[[requirements]]\nname = 'start'\nalways = 'x < 3'\n"
}

#[test]
fn a_regression_leads_its_page_with_the_limit_the_difference_and_the_cause() {
    let desk = TestFmu::default().on_desk();
    desk.verify(&two_requirements(), "--out base").exits(0);
    desk.write("s.toml", two_requirements().replace("x = [1, 2]", "x = [1, 2.5]\nk = 1.5"));
    // The least margin of the two rises, and the other halves.
    desk.run("verify . --baseline base")
        .exits(1)
        .says("s SAFE 0.5 m (was 1) start")
        .says("regression SAFE 0.24217 (was 0.064241) limit")
        .says("the scenario changed: `initial.x` from `[1, 2]` to `[1, 2.5]`; `initial.k` = `1.5` is new");
    let page = desk.read("fmureach-out/s/comparison.html");
    assert!(page.contains("<header class=\"regression\"><h1>Regression: ") && page.contains("is still safe"));
    let first = page.split("<figure").nth(1).unwrap();
    assert!(
        first.contains(">x [m]<")
            && ["limit", "old", "tube"].iter().all(|own| first.contains(&format!("class=\"{own}\"")))
    );
    assert!(page.contains("x [m]: now less baseline"));
    assert!(desk.read("fmureach-out/summary.md").contains("| s | safe | 0.5 m (was 1) | start |"));

    desk.verify(&format!("# A comment.\n{}", two_requirements()), "--baseline base").exits(0).says("but in no value");
    assert!(desk.read("fmureach-out/s/comparison.html").contains("<h1>Same results as the baseline"));
}

#[test]
fn an_fmu_with_only_a_new_hash_is_one_line_and_no_plot() {
    let desk = TestFmu::default().on_desk();
    desk.verify(&(plain_scenario() + "[matrix]\nk = [1, 2, 3, 4, 5]"), "--out base --risk 0.2").exits(0);
    desk.edit("m/sources/model.c", "v[Y] = v[X]", "v[Y] = 1 * v[X]");
    let words = "In 5 scenarios the results are as in the baseline, though the FMU changed";
    let answer = desk.run("verify s.toml --baseline base --risk 0.2").exits(0).says(words);
    let index = desk.read("fmureach-out/index.html");
    assert!(index.contains(words) && !index.contains("<figure") && answer.stdout.matches("FMU changed").count() == 1);
}

#[test]
fn a_margins_trend_is_carried_from_baseline_to_baseline() {
    let desk = TestFmu::default().on_desk();
    for night in 0..4_u32 {
        desk.write("s.toml", scenario(&format!("x = [1, {}]", 2.0 + f64::from(night) / 16.0), "x < 3"));
        let baseline = night.checked_sub(1).map(|last| format!("--baseline {last}")).unwrap_or_default();
        let mut command = desk.command(&format!("verify . --risk 0.2 --out {night} {baseline}"));
        desk.finish(command.env("SOURCE_DATE_EPOCH", (night * 86_400).to_string())).exits(0);
    }
    let trend = &desk.json("3/summary.json")["scenarios"][0]["requirements"][0]["trend"];
    assert_eq!(*trend, json!([1.0, 0.9375, 0.875, 0.8125]));
    assert_eq!(desk.json("3/s/comparison.json")["trends"]["limit"][2]["date"], "1970-01-03");
    assert!(
        desk.read("3/s/comparison.html").contains("back to 1970-01-01")
            && desk.read("3/index.html").contains("class=\"spark\"")
    );
}

#[test]
fn a_matrix_is_a_grid_in_the_order_of_its_values() {
    let desk = TestFmu::default().on_desk();
    desk.verify(&(scenario("", "x < 9.5") + "[matrix]\nk = [2, 1]\nx = [9, 10]"), "").exits(1);
    let index = desk.read("fmureach-out/index.html");
    let grid = index.split("class=\"grid\"").nth(1).unwrap().split("</table>").next().unwrap();
    let cells: Vec<_> = grid
        .split('<')
        .filter_map(|tag| tag.split_once('>'))
        .map(|(_, text)| text)
        .filter(|text| !text.is_empty())
        .collect();
    let row = |k| [k, "safe, 0.5 m", "unsafe, -0.5 m"];
    assert_eq!(cells, [["k", "x = 9", "x = 10"], row("2"), row("1")].concat());
}

#[test]
fn a_baseline_of_the_first_release_is_compared_by_its_tubes() {
    let desk = Desk::new();
    desk.copy("fmus").copy("tests/fixtures/format-1");
    desk.edit("tests/fixtures/format-1/everything.toml", "lead.sy = 10", "lead.sy = 7");
    desk.run("verify tests/fixtures/format-1/everything.toml --baseline tests/fixtures/format-1/night")
        .exits(1)
        .says("the baseline is too old to tell in which value");
    let page = desk.read("fmureach-out/everything@lead.v=1/comparison.html");
    assert!(page.contains("time in the mode [s]") && page.contains("lead.sy [m]: now less baseline"));
}

#[test]
fn a_bad_night_hides_no_regression() {
    for (file, good, bad) in [("s.toml", "step = ", "stp = "), ("m/sources/model.c", "v[Y] = v[X];", "v[Y] = NAN;")] {
        let desk = TestFmu::default().on_desk();
        desk.verify(&two_requirements(), "--out 1 --risk 0.2").exits(0);
        desk.edit(file, good, bad);
        assert!(desk.run("verify . --out 2 --baseline 1 --risk 0.2").code > 1);
        desk.edit(file, bad, good);
        desk.edit("s.toml", "[1, 2]", "[1, 2.15]");
        desk.run("verify . --out 3 --baseline 2 --risk 0.2")
            .exits(1)
            .says("from 1 to 0.85 m (since the last night with a result");
    }
}

#[test]
fn a_changed_requirement_or_mode_excuses_nothing() {
    let desk = TestFmu::default().on_desk();
    let with = |mode: &str, always: &str| scenario("x = [1, 2]", always) + mode;
    desk.verify(&with("[modes.a]\nu = 0", "x < 3"), "--out base --risk 0.2").exits(0);
    let compared = |mode, always| desk.verify(&with(mode, always), "--baseline base --risk 0.2");
    compared("[modes.a]\nu = 3", "x < 9").exits(1).says("regression: `x` left the baseline's tube");
    compared("[modes.b]\nu = 1", "x < 3").exits(0).says("the baseline has no tube for `b`");
    assert!(!desk.read("fmureach-out/s/comparison.html").contains("Same results"));
    compared("[modes.a]\nu = 0", "y < 2.2").exits(0).says("has another unit now, so it was not compared");
}
