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
