//! Bad input exits with 2, and says where it is and how to cure it.

use crate::plain_scenario;
use crate::support::TestFmu;

const MODES: &str =
    "[modes.a]\nu = 1\n[modes.b]\n[graph]\nedges = [\n  { from = 'a', to = 'b', dwell = [0.2, 0.4] },\n]\n";

#[test]
fn each_mistake_gets_its_line_and_its_cure() {
    let desk = TestFmu::default().on_desk();
    desk.write("broken.fmu", "PK\u{3}\u{4} and then nothing");
    for (from, to, line, cause, cure) in [
        ("},\n]", "},\n  { from = 'b', to = 'a', dwell = 1 },\n]", 12, "must say where it starts", "start = \"a\""),
        ("dwell = [0.2, 0.4]", "when = 'xx > 1'", 14, "unknown variable `xx`", "did you mean `x`?"),
        ("dwell = [0.2, 0.4]", "when = 'once[0, 1](x > 1)'", 14, "cannot look at other instants", "`delay`"),
        ("dwell = [0.2, 0.4]", "dwell = 1, when = 'x > 1'", 14, "either `dwell` or `when`", "time-out"),
        ("dwell = [0.2, 0.4]", "delay = 1", 14, "counts from a guard", "add `when`"),
        ("dwell = [0.2, 0.4]", "when = 'x > 1', delay = -1", 14, "delay [-1, -1] is not", "delay = [0.1, 0.4]"),
        ("dwell = [0.2, 0.4]", "dwell = 1, set = { x = 0 }", 14, "needs a restart", "[state]"),
        ("dwell = [0.2, 0.4]", "dwell = 1, set = { u = [0, 1] }", 14, "and no range", "[uncertain]"),
        ("[1, 2]", "[2, 1]", 5, "[2, 1] is reversed", "low end first: [1, 2]"),
        ("[0.2, 0.4]", "[-1, 0.4]", 14, "not a range of times", "seconds spent in `from`"),
        ("x = [", "xx = [", 5, "unknown variable `xx`", "did you mean `x`?"),
        ("or y <", "or Y <", 8, "unknown variable `Y`", "did you mean `y`?"),
        ("\"m\"", "\"gone.fmu\"", 1, "gone.fmu: there is no such file", "relative to the scenario file"),
        ("\"m\"", "\"broken.fmu\"", 1, "broken.fmu: it is not a whole zip archive", "export the FMU again"),
        ("\"m\"", "\"models\\plant.fmu\"", 1, "not valid TOML", "forward slashes"),
        ("\"m\"", "\"models\\tank.fmu\"", 1, "read as an escape", "single quotes"),
        ("horizon", "horizn", 3, "unknown key `horizn`", "did you mean `horizon`?"),
        ("step = 0.1", "step = 0", 2, "must be positive", "above 0"),
        ("step = 0.1", "step = 0,1", 2, "not valid TOML", "decimals take a point"),
        ("step = 0.1", "step = 1e-9", 2, "the limits are 10000000 steps", "longer step"),
        ("[1, 2]", "[1, nan]", 5, "not a finite number", "plain number"),
        ("[1, 2]", "'1.5 * t'", 5, "cannot take this value", "only a mode"),
        ("to = 'b'", "to = 'bb'", 14, "neither a vertex nor a mode", "did you mean `b`?"),
        ("u = 1", "x = 1", 10, "cannot change during a run", "`u`, `k`"),
        ("u = 1", "u = 'x + 1'", 10, "no variable `x`", "only `t` and `time`"),
        ("always", "modes = ['c']\nalways", 8, "unknown mode `c`", "`a`, `b`"),
        ("t < 1 or", "t < 5 or", 8, "would never be checked", "lengthen the horizon"),
        ("[modes.a]", "[analysis]\nrisk = 5\n[modes.a]", 10, "`risk` cannot be `5`", "between 0 and 1"),
        ("[modes.a]", "[analysis]\nentry = 'fresh'\n[modes.a]", 10, "`entry` cannot be `fresh`", "replay, restart"),
    ] {
        let text = plain_scenario() + MODES;
        assert!(text.contains(from), "{from}");
        desk.verify(&text.replace(from, to), "")
            .exits(2)
            .says(&format!("error: s.toml:{line}: "))
            .says(cause)
            .says(cure);
    }
}

#[test]
fn what_is_missing_is_named() {
    let desk = TestFmu::default().on_desk();
    desk.verify("fmu = 'm'\nstep = 1\nhorizon = 1", "").exits(2).says("s.toml: there is no requirement");
    desk.verify("", "").exits(2).says("`step` is missing");
    desk.verify(&(plain_scenario() + "[modes.a]\n[modes.b]"), "").exits(2).says("no [graph]");
    desk.run("verify nowhere.toml").exits(2).says("nowhere.toml: cannot be read");
    desk.run("verify m").exits(2).says("holds no .toml file");
    desk.run("verify s.toml --risk 0").exits(2).says("between 0 and 1");
    desk.run("simulate m --start-value kk=1").exits(2).says("did you mean `k`?");
}

#[test]
fn a_range_that_every_mode_overrides_is_refused() {
    let text = plain_scenario().replace("x = [1, 2]", "u = [1, 2]") + "[modes.only]\nu = 0";
    TestFmu::default().on_desk().verify(&text, "").exits(2).says("s.toml:5: this range of `u` is never used");
}

#[test]
fn a_graph_with_too_many_paths_is_refused() {
    let vertices: Vec<_> = (0..40).map(|index| format!("v{index} = 'a'")).collect();
    let edges: Vec<_> =
        (0..78).map(|index| format!("{{ from = 'v{}', to = 'v{}', dwell = 0 }}", index / 2, index / 2 + 1)).collect();
    let graph = format!("[modes.a]\n[graph]\nvertices = {{ {} }}\nedges = [{}]", vertices.join(", "), edges.join(", "));
    TestFmu::default()
        .on_desk()
        .verify(&(plain_scenario() + &graph), "")
        .exits(2)
        .says("more than 10000 paths")
        .says("`--risk-over scenario`");
}

#[test]
fn files_as_people_save_them_give_the_same_result() {
    let desk = crate::support::Desk::new();
    TestFmu::default().write(&desk, "mes modèles/à vide");
    let clean = plain_scenario().replace("\"m\"", "'mes modèles/à vide'").replace("[1, 2]", "[1.0, 2.0]");
    let tube = |bytes: &[u8]| {
        desk.write("s.toml", bytes);
        desk.run("verify s.toml").exits(0);
        desk.read("fmureach-out/s/tube.csv")
    };
    let expected = tube(clean.as_bytes());
    let windows = clean.replace('\n', "\r\n").replace('/', "\\").replace(".0", "");
    let utf16: Vec<_> = format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin: Vec<_> = windows.chars().map(|c| c as u8).collect();
    for bytes in [format!("\u{feff}{windows}").into_bytes(), utf16, latin] {
        assert!(tube(&bytes) == expected);
    }
}
