//! Many scenarios, baselines, reuse, shards and JUnit.

use serde_json::{Value, json};

use crate::support::{Desk, TestFmu, assert_near, files_below};
use crate::{plain_scenario, scenario};

/// Scenarios with every kind of outcome, in the folder `suite`.
fn fleet() -> Desk {
    let desk = TestFmu::default().on_desk();
    TestFmu::with_hook("if (moment == STEPPING) abort();").write(&desk, "crashing");
    let write =
        |name: &str, text: String| desk.write(&format!("suite/{name}.toml"), text.replace("fmu = \"", "fmu = \"../"));
    write("safe", plain_scenario() + "[[requirements]]\nname = 'positive'\nalways = 'y > 0'\n");
    write("unsafe", scenario("x = [1, 2]", "y < 1.5"));
    write("expected", format!("expect = 'unsafe'\n{}", scenario("x = [1, 2]", "y < 1.5")));
    write("unknown", plain_scenario() + "[analysis]\nmax_simulations = 50");
    write("crash", plain_scenario().replace("\"m\"", "\"crashing\""));
    write("broken", "step = ".into());
    desk
}

/// JSON without the fields that hold times.
fn timeless(mut json: Value) -> Value {
    match &mut json {
        Value::Object(fields) => {
            *fields = fields
                .iter()
                .filter(|(key, _)| *key != "seconds")
                .map(|(key, value)| (key.clone(), timeless(value.clone())))
                .collect()
        }
        Value::Array(items) => *items = items.drain(..).map(timeless).collect(),
        _ => {}
    }
    json
}

fn field(summary: &Value, key: &str) -> Value {
    summary["scenarios"].as_array().unwrap().iter().map(|line| line[key].clone()).collect()
}

#[test]
fn one_broken_scenario_does_not_stop_the_others_and_the_worst_status_counts() {
    let desk = fleet();
    desk.run("verify suite")
        .exits(2)
        .says("broken.toml:1")
        .says("6 scenarios: 1 bad input, 1 model failed, 1 not as expected, 1 undecided, 2 as expected");
    let summary = desk.json("fmureach-out/summary.json");
    assert_eq!(field(&summary, "name"), json!(["broken", "crash", "expected", "safe", "unknown", "unsafe"]));
    assert_eq!(field(&summary, "verdict"), json!([null, "error", "unsafe", "safe", "unknown", "unsafe"]));
    assert!(desk.read("fmureach-out/summary.md").contains("| unsafe | unsafe | -0.5 |"));
    for (gone, code) in [("broken", 4), ("crash", 1), ("unsafe", 3), ("unknown", 0)] {
        std::fs::remove_file(desk.path(&format!("suite/{gone}.toml"))).unwrap();
        desk.run("verify suite suite/safe.toml").exits(code);
    }
    desk.write("suite/twin.toml", format!("name = 'SAFE'\n{}", desk.read("suite/safe.toml")));
    desk.run("verify suite").exits(2).says("is also that of");
}

#[test]
fn junit_has_a_case_for_each_requirement_and_never_shows_unknown_as_green() {
    let desk = fleet();
    desk.run("verify suite --junit reports/junit.xml").exits(2);
    let xml = desk.read("reports/junit.xml");
    assert!(xml.contains(r#"<testsuites name="fmureach" tests="7" failures="2" errors="2" time="#), "{xml}");
    let (mut reader, mut cases) = (quick_xml::Reader::from_str(&xml), Vec::<(String, String)>::new());
    loop {
        match reader.read_event().unwrap() {
            quick_xml::events::Event::Start(element) if element.name().0 == "testcase" => {
                cases.push((element.try_get_attribute("name").unwrap().unwrap().value.into(), String::new()))
            }
            quick_xml::events::Event::Start(element) if element.name().0 != "testsuite" => {
                cases.last_mut().into_iter().for_each(|case| case.1 = element.name().0.into())
            }
            quick_xml::events::Event::Eof => break,
            _ => {}
        }
    }
    let expected = [
        ("broken", "error"),
        ("crash: limit", "error"),
        ("expected: limit", "system-out"),
        ("safe: limit", "system-out"),
        ("safe: positive", "system-out"),
        ("unknown: limit", "failure"),
        ("unsafe: limit", "failure"),
    ];
    assert_eq!(cases, expected.map(|(name, child)| (name.to_owned(), child.to_owned())));
}

#[test]
fn junit_has_only_the_attributes_that_jenkins_allows() {
    use quick_xml::events::Event;

    let desk = fleet();
    desk.run("verify suite --junit junit.xml").exits(2);
    let xml = desk.read("junit.xml");
    let mut reader = quick_xml::Reader::from_str(&xml);
    loop {
        let element = match reader.read_event().unwrap() {
            Event::Start(element) | Event::Empty(element) => element,
            Event::Eof => break,
            _ => continue,
        };
        let (required, optional): (&[&str], &[&str]) = match element.name().0 {
            "testsuites" => (&[], &["name", "tests", "failures", "errors", "time"]),
            "testsuite" => (&["name", "tests", "failures", "errors"], &["skipped", "time", "file"]),
            "testcase" => (&["name"], &["classname", "time"]),
            "failure" | "error" => (&[], &["type", "message"]),
            "system-out" => (&[], &[]),
            other => panic!("<{other}> is not expected"),
        };
        let names: Vec<_> = element.attributes().map(|attribute| attribute.unwrap().key.0).collect();
        assert!(required.iter().all(|name| names.contains(name)), "{element:?}");
        assert!(names.iter().all(|name| required.contains(name) || optional.contains(name)), "{element:?}");
    }
}

#[test]
fn weaker_brakes_are_a_regression_and_another_seed_is_not() {
    let desk = Desk::new();
    desk.copy("fmus/vehicle").copy("scenarios/aeb.toml").run("verify scenarios --out base").exits(0);
    let before: Vec<_> = files_below(&desk.path("base")).iter().map(|file| std::fs::read(file).unwrap()).collect();

    // Exported again, the FMU has another hash but the same behaviour.
    desk.edit("fmus/vehicle/modelDescription.xml", "fmureach examples", "tonight's export");
    for seed in 1..=10 {
        desk.run(&format!("verify scenarios --baseline base --seed {seed}")).exits(0);
        let changes = &desk.json("fmureach-out/summary.json")["scenarios"][0]["changes"];
        assert!(changes.as_array().unwrap().iter().all(|change| change["kind"] == "inputs"), "seed {seed}: {changes}");
    }

    desk.copy("fmus/vehicle").edit(
        "fmus/vehicle/sources/model.c",
        "v[BRAKE_GAIN] * v[ACCEL]",
        "0.7 * v[BRAKE_GAIN] * v[ACCEL]",
    );
    let tonight = desk
        .run("verify scenarios/aeb.toml --baseline base --junit junit.xml")
        .exits(1)
        .says("aeb: SAFE")
        .says("the FMU of `ego` changed");
    tonight
        .says("regression: the margin of `keeps its distance` shrank by 16%")
        .says("`ego.v` left the baseline's tube")
        .says("into mode `em_brake`");
    // The braking distance grows from 1 / 0.8 to 1 / 0.56.
    assert_near(
        desk.json("fmureach-out/summary.json")["scenarios"][0]["changes"][0]["after"].clone(),
        4.5 - 1.0 / 0.56,
        1e-9,
    );
    assert!(
        desk.read("junit.xml").contains(r#"<failure type="regression""#)
            && desk.read("fmureach-out/summary.md").contains("1 regression")
    );
    desk.run("verify scenarios --baseline base --margin-tolerance 0.2 --tube-tolerance 0.5").exits(0);

    desk.edit("fmus/vehicle/sources/model.c", "0.7 *", "1.5 *");
    desk.run("verify scenarios --baseline base").exits(0).says("grew by");
    for into in ["--out base", "--out base/../base/inner", "--junit base/junit.xml"] {
        desk.run(&format!("verify scenarios --baseline base {into}"))
            .exits(2)
            .says("would write into its own baseline");
    }
    assert!(
        before == files_below(&desk.path("base")).iter().map(|file| std::fs::read(file).unwrap()).collect::<Vec<_>>()
    );
}

#[test]
fn verdicts_that_change_and_scenarios_that_come_and_go_are_reported() {
    let desk = TestFmu::default().on_desk();
    for name in ["a", "b"] {
        desk.write(&format!("{name}.toml"), plain_scenario());
    }
    desk.run("verify . --out base").exits(0);
    std::fs::rename(desk.path("b.toml"), desk.path("c.toml")).unwrap();
    desk.run("verify . --baseline base").exits(0).says("Gone since the baseline: `b`").says("it is new");
    desk.edit("a.toml", "[1, 2]", "[1, 3]");
    desk.run("verify . --baseline base")
        .exits(1)
        .says("regression: the verdict changed from safe to unsafe")
        .says("the scenario changed");
    desk.run("verify . --baseline nowhere").exits(2).says("the baseline cannot be read");
    desk.edit("base/a/result.json", "\"format\": 1", "\"format\": 99");
    desk.run("verify . --baseline base").exits(2).says("has format 99").says("use a newer fmureach");
}

#[test]
fn an_old_counterexample_is_tried_first() {
    // A needle that only a run at exactly this value finds.
    let desk = TestFmu { evaluate: "v[Y] += 9 * (v[K] == 1.234);", ..TestFmu::default() }.on_desk();
    desk.verify(&scenario("k = [1.234, 1.234]", "y < 5"), "--out base").exits(1);
    desk.verify(&scenario("k = [1, 2]", "y < 5"), "").exits(0);
    desk.verify(&scenario("k = [1, 2]", "y < 5"), "--baseline base").exits(1).says("k = 1.234");
    desk.verify(&scenario("k = [1.5, 2]", "y < 5"), "--baseline base --tube-tolerance 9").exits(0);
}

#[test]
fn a_result_is_reused_only_while_nothing_has_changed() {
    let desk = TestFmu::default().on_desk();
    desk.write("u.csv", "time,u\n0,0\n");
    let is_reused = |options: &str| {
        desk.run(&format!("verify s.toml {options}")).exits(0);
        desk.json("fmureach-out/summary.json")["scenarios"][0]["reused"] == true
    };
    desk.write("s.toml", plain_scenario() + "[modes.only]\nu = { csv = 'u.csv' }\n");
    assert_eq!(
        [is_reused(""), is_reused("--jobs 1"), is_reused("--force"), is_reused("--seed 1"), is_reused("")],
        [false, true, false, false, false]
    );
    for (file, from, to) in [
        ("s.toml", "0.8", "0.9"),
        ("u.csv", "0,0", "0,0.01"),
        ("m/sources/model.c", "v[Y] = v[X]", "v[Y] = 0.9 * v[X]"),
        ("fmureach-out/s/tube.csv", "path", "pat"),
    ] {
        desk.edit(file, from, to);
        assert_eq!([is_reused(""), is_reused("")], [false, true], "{file}");
    }
}

#[test]
fn a_scenario_that_breaks_leaves_no_result_standing_and_loses_none() {
    let desk = TestFmu::default().on_desk();
    let named = format!("name = 'own'\n{}", plain_scenario());
    for broken in [named.replace("step = 0.1", "step = "), named.replace("\"m\"", "\"gone\"")] {
        desk.verify(&named, "").exits(0);
        let stored = desk.read("fmureach-out/own/result.json");
        desk.verify(&broken, "").exits(2);
        assert!(
            !desk.path("fmureach-out/own/result.json").exists()
                && desk.read("fmureach-out/own/result.json.stale") == stored
        );
        assert_eq!(desk.json("fmureach-out/summary.json")["exit_code"], 2);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_a_clear_error() {
    let desk = TestFmu::default().on_desk();
    desk.run("simulate m --output-file /dev/full").exits(2).says("the disk is full");
    std::fs::create_dir_all(desk.path("fmureach-out/s")).unwrap();
    std::os::unix::fs::symlink("/dev/full", desk.path("fmureach-out/s/tube.csv")).unwrap();
    desk.write("s.toml", plain_scenario());
    let answer =
        desk.run("verify . --junit junit.xml").exits(2).says("the disk is full").says("1 could not be written");
    let all = [answer.stdout, answer.stderr, desk.read("junit.xml"), desk.read("fmureach-out/index.html")].concat();
    assert!(!all.contains("bad input") && !all.contains(">invalid<") && !all.contains("INVALID"), "{all}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_second_run_keeps_out_of_a_folder_that_is_in_use() {
    // The FMU waits for as long as the file `gate` exists.
    let desk = Desk::new();
    let hook = format!(r#"while (!access("{}", 0)) usleep(1000);"#, desk.path("gate").display());
    TestFmu { globals: "#include <unistd.h>", ..TestFmu::with_hook(hook.leak()) }.write(&desk, "m");
    desk.verify(&plain_scenario(), "--out shard").exits(0);
    desk.write("gate", "");
    let mut first = desk.command("verify s.toml").spawn().unwrap();
    crate::support::eventually("the first run starts", || desk.workers() > 0);
    for line in ["verify s.toml", "merge shard --out fmureach-out", "verify s.toml --baseline fmureach-out --out other"]
    {
        let output = desk.command(line).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && said.contains("another run of fmureach is"), "{line}: {said}");
    }
    std::fs::remove_file(desk.path("gate")).unwrap();
    assert!(first.wait().unwrap().success());
    desk.run("verify s.toml").exits(0).says("Unchanged");
}

#[test]
fn without_a_terminal_each_finished_scenario_gets_a_line() {
    let answer = fleet()
        .run("verify suite --jobs 1")
        .says("[1/6] broken: bad input")
        .says("[6/6] unsafe: unsafe, not as expected (");
    assert_eq!(answer.stderr.lines().filter(|line| line.starts_with('[')).count(), 6);
}

#[test]
fn a_matrix_makes_named_variants() {
    let desk = TestFmu::default().on_desk();
    desk.verify(&(plain_scenario() + "[modes.only]\nu = 0\n[matrix]\nx = [1, [1, 2.5]]\nmodes.only.u = [0, -1]"), "")
        .exits(1);
    let summary = desk.json("fmureach-out/summary.json");
    assert_eq!(
        field(&summary, "name"),
        json!([
            "s@x=1,modes.only.u=-1",
            "s@x=1,modes.only.u=0",
            "s@x=1..2.5,modes.only.u=-1",
            "s@x=1..2.5,modes.only.u=0"
        ])
    );
    assert_eq!(field(&summary, "verdict"), json!(["safe", "safe", "safe", "unsafe"]));
    assert_near(
        summary["scenarios"][0]["requirements"][0]["margin"]["observed"].clone(),
        0.8 - (2.0 / 1_f64.exp() - 1.0),
        1e-9,
    );
    desk.run("replay fmureach-out/s@x=1..2.5,modes.only.u=0").exits(1).says("is reproduced");
    desk.verify(&(plain_scenario() + "[matrix]\nkk = [1, 2]"), "").exits(2).says("s.toml:10: unknown variable `kk`");
}

#[test]
fn tonights_fmu_is_swapped_in_and_a_swap_that_fits_nothing_is_refused() {
    let desk = TestFmu::default().on_desk();
    TestFmu { evaluate: "v[Y] *= 2;", ..TestFmu::default() }.write(&desk, "tonight/export");
    for swap in ["m=tonight/export", "m.fmu=tonight/export", "tonight/export"] {
        desk.verify(&plain_scenario(), &format!("--fmu {swap}")).exits(1);
    }
    desk.run("replay fmureach-out/s").exits(1).says("is reproduced");
    desk.verify(&plain_scenario(), "--fmu n=tonight/export")
        .exits(2)
        .says("no scenario has a model or an FMU named `n`");
}

#[test]
fn three_shards_merged_equal_one_whole_run() {
    let desk = fleet();
    desk.run("verify suite/safe.toml suite/unsafe.toml --out base --seed 3").exits(1);
    desk.run("verify suite --baseline base --out whole").exits(2);
    for shard in 1..=3 {
        desk.run(&format!("verify suite --baseline base --shard {shard}/3 --out {shard}"));
    }
    desk.run("merge 3 1 2 --out merged --junit junit.xml").exits(2).says("6 scenarios");
    let contents = |folder: &str| {
        let content = |file: &std::path::PathBuf| {
            let text = std::fs::read_to_string(file).unwrap();
            (
                file.strip_prefix(desk.path(folder)).unwrap().to_owned(),
                serde_json::from_str(&text).map_or(text, |json| timeless(json).to_string()),
            )
        };
        files_below(&desk.path(folder)).iter().map(content).collect::<Vec<_>>()
    };
    let (whole, merged) = (contents("whole"), contents("merged"));
    assert!(whole.len() == merged.len() && whole.len() > 20);
    whole.iter().zip(&merged).for_each(|(whole, merged)| assert!(whole == merged, "{:?}", whole.0));

    desk.run("merge 1 2 --out merged").exits(2).says("shards are missing: `3/3`");
    assert!(!desk.path("merged/summary.json").exists());
    desk.run("merge 1 2 3 2 --out merged").exits(2).says("shard 2/3 is given twice");
    desk.run("merge 1 2 4 --out merged").exits(2).says("missing or did not finish");
    desk.run("merge 1 2 3 --out 1").exits(2).says("would write into this shard");
    let mismatch = |options: &str, what: &str| {
        desk.run(&format!("verify suite --baseline base --out other {options}"));
        desk.run("merge 1 2 other --out merged").exits(2).says(what);
    };
    mismatch("--shard 3/4", "the number of shards differs");
    mismatch("--shard 3/3 --seed 1", "the settings or the baseline differ");
    desk.edit("m/sources/model.c", "v[Y] = v[X]", "v[Y] = 1 * v[X]");
    mismatch("--shard 3/3", "differs");
    desk.edit("suite/safe.toml", "0.8", "0.9");
    mismatch("--shard 3/3", "the scenarios differ");
}

#[cfg(target_os = "linux")]
#[test]
fn after_kill_9_every_file_is_whole_and_the_next_run_does_only_the_rest() {
    use crate::support::eventually;

    // The third variant waits for as long as the file `gate` exists.
    let desk = Desk::new();
    let hook = format!(
        r#"while (moment == INITIALIZED && v[K] == 3 && !access("{}", 0)) usleep(1000);"#,
        desk.path("gate").display()
    );
    TestFmu { globals: "#include <unistd.h>", ..TestFmu::with_hook(hook.leak()) }.write(&desk, "m");
    desk.write("gate", "");
    desk.write("s.toml", plain_scenario() + "[matrix]\nk = [1, 2, 3, 4]");
    let mut program = desk.command("verify s.toml --jobs 1").spawn().unwrap();
    eventually("the third variant starts", || {
        desk.path("fmureach-out/s@k=2/result.json").exists() && desk.workers() > 0
    });
    program.kill().unwrap();
    program.wait().unwrap();
    eventually("the workers end", || desk.workers() == 0);

    assert!(!desk.path("fmureach-out/summary.json").exists());
    for file in files_below(&desk.path("fmureach-out")) {
        let text = std::fs::read_to_string(&file).unwrap();
        match file.extension().unwrap().to_str().unwrap() {
            "json" => assert_eq!(serde_json::from_str::<Value>(&text).unwrap()["verdict"], "safe"),
            "csv" if file.ends_with("timeline.csv") => assert_eq!(crate::support::column(&text, "time").len(), 11),
            "csv" => assert_eq!(crate::support::column(&text, "t_hi").len(), 10),
            _ => assert!(text.ends_with("</html>\n")),
        }
    }
    std::fs::remove_file(desk.path("gate")).unwrap();
    desk.run("verify s.toml").exits(0);
    assert_eq!(field(&desk.json("fmureach-out/summary.json"), "reused"), json!([true, true, false, false]));
}
