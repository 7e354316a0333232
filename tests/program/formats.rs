//! Files that users stored in each released format. They are never regenerated.

use crate::support::{Desk, assert_near};

const NAME: &str = "everything@lead.v=1";

#[test]
fn format_1_is_verified_compared_with_and_replayed() {
    let desk = Desk::new();
    desk.copy("fmus").copy("tests/fixtures/format-1");
    let run = |line: &str| desk.finish(desk.command(line).current_dir(desk.path("tests/fixtures/format-1")));
    run("verify everything.toml --baseline night --out tonight").exits(0);

    let read = |name: &str| desk.json(&format!("tests/fixtures/format-1/{name}"));
    let summary = read("tonight/summary.json");
    assert_eq!(summary["scenarios"][0]["name"], NAME);
    assert_eq!(summary["scenarios"][0]["changes"], serde_json::json!([]));
    for night in ["night", "tonight"] {
        // Two surges of a second at 0.5 m/s² take `ego` from 1 m/s to 2 m/s.
        let result = read(&format!("{night}/{NAME}/result.json"));
        assert_near(result["requirements"][1]["margin"]["observed"].clone(), -0.2, 1e-9);
    }
    run(&format!("replay night/{NAME} --scenario everything.toml")).exits(0).says("counterexample is reproduced");
    run("merge night --out merged").exits(0);

    desk.edit("tests/fixtures/format-1/everything.toml", "lead.sy = 10", "lead.sy = 7");
    run("verify everything.toml --baseline night --out tonight").exits(1).says("keeps its distance");
}
