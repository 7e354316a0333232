//! What a new user does first, and names that must stay text.

use serde_json::json;

use crate::support::{Desk, TestFmu, files_below};

#[test]
fn an_example_is_written_out_and_nothing_is_overwritten() {
    let desk = Desk::new();
    desk.run("example").exits(0).says("aeb Automatic emergency braking");
    desk.run("example aeb").exits(0).says("fmureach verify aeb.toml");
    desk.run("verify aeb.toml").exits(0);
    desk.write("aeb.toml", "mine");
    desk.run("example aeb").exits(2).says("nothing was written");
    desk.edit("fmus/vehicle/sources/model.c", "WHEELBASE = 5", "WHEELBASE = 3");
    desk.run("example merge").exits(2);
    assert!(desk.read("aeb.toml") == "mine" && !desk.path("merge.toml").exists());
    desk.run("example ab").exits(2).says("did you mean `aeb`?");
}

/// `x` ignores its start value, which comes from `x_start`.
fn stubborn() -> TestFmu {
    let variables = r#"<ScalarVariable name="x_start" valueReference="6" causality="parameter" description="Where it&#10;starts"><Real start="2" unit="m" max="2"/></ScalarVariable>
        <ScalarVariable name="colour" valueReference="7" causality="parameter"><Real start="0"/></ScalarVariable>"#;
    TestFmu {
        variables,
        ..TestFmu::with_hook(
            "if (moment == CREATED || moment == RESET) v[SPARE] = 2; if (moment == INITIALIZED) v[X] = v[SPARE];",
        )
    }
}

#[test]
fn init_writes_a_scenario_that_runs_with_the_values_that_take_effect() {
    let desk = stubborn().on_desk();
    desk.run("init m --output-file deep/first.toml").exits(0);
    let text = desk.read("deep/first.toml");
    assert!(
        text.contains("fmu = \"../m\"")
            && text.contains("\nx_start = [1.98, 2] ")
            && text.contains("# [m] Where it starts"),
        "{text}"
    );
    assert!(text.contains("ignores values given to `x`") && !text.contains("colour"), "{text}");
    assert_eq!(desk.run("verify deep/first.toml").exits(0).stderr, "");
    desk.run("init m --output-file deep/first.toml").exits(2).says("this file exists");
    assert_eq!(desk.read("deep/first.toml"), text);

    // The modes that it offers work once their comment signs are gone.
    let is_offered =
        |line: &str| ["# [modes", "# [graph", "# edges", "# u ="].iter().any(|start| line.starts_with(start));
    desk.write(
        "deep/first.toml",
        text.lines().map(|line| format!("{}\n", if is_offered(line) { &line[2..] } else { line })).collect::<String>(),
    );
    desk.run("verify deep/first.toml").exits(0);
    assert!(desk.read("fmureach-out/first/tube.csv").contains("first>second"));
}

#[test]
fn init_does_not_say_that_its_file_runs_if_it_does_not() {
    // The first fails at once. The second runs, but never the same way twice.
    for hook in ["abort();", "if (moment == INITIALIZED) v[X] += 1e-3 * getpid();"] {
        let desk = TestFmu { globals: "#include <unistd.h>", ..TestFmu::with_hook(hook) }.on_desk();
        let answer = desk.run("init m").exits(4).says("Wrote m.toml, but it does not run as it stands");
        assert!(!answer.stdout.contains("try it as it is") && desk.read("m.toml").contains("It does not run yet"));
    }
}

#[test]
fn aliases_are_one_variable_to_init_and_simulate() {
    let alias = |name: &str, reference: u8, role: &str, start: &str| {
        format!(r#"<ScalarVariable name="{name}" valueReference="{reference}" {role}><Real {start}/></ScalarVariable>"#)
    };
    let (output, input) = (r#"causality="output""#, r#"causality="input""#);
    let aliases = [alias("u_out", 3, output, ""), alias("u2", 3, input, r#"start="0""#), alias("y2", 5, output, "")];
    let desk = TestFmu { variables: aliases.concat().leak(), ..TestFmu::default() }.on_desk();
    desk.run("init m").exits(0);
    assert!(!desk.read("m.toml").contains("u2") && !desk.read("m.toml").contains("y2"), "{}", desk.read("m.toml"));
    desk.run("verify m.toml --risk 0.2").exits(0);

    // With u = 1 the state rests at 1.
    let answer = desk.run("simulate m --start-value u_out=1").exits(0);
    assert_eq!((answer.last("y2"), &*answer.stderr), (1.0, ""));
    desk.run("simulate m --start-value u=1 --start-value u2=2").exits(2).says("is the same variable as `u`");
    for table in ["time,u_out\n0,1", "time,u_out,u\n0,7,1", "time,u2\n0,1"] {
        desk.write("u.csv", table);
        assert_eq!(desk.run("simulate m --input-file u.csv").exits(0).last("y"), 1.0, "{table}");
    }
    desk.write("u.csv", "time,u,u2\n0,1,2");
    desk.run("simulate m --input-file u.csv").exits(2).says("or an alias of it: `u`, `u2`");
}

#[test]
fn inspect_shows_what_really_takes_effect() {
    let desk = stubborn().on_desk();
    desk.run("inspect m")
        .exits(0)
        .says("FMI 2.0, co-simulation and model exchange")
        .says("ignored; try `x_start`")
        .says("repeats itself exactly after a reset");
    let found: serde_json::Value = serde_json::from_str(&desk.run("inspect m --json").exits(0).stdout).unwrap();
    let effects: Vec<_> =
        found["variables"].as_array().unwrap().iter().map(|row| json!([row["name"], row["effect"]])).collect();
    assert_eq!(
        json!(effects),
        json!([
            ["u", "effective"],
            ["x", "ignored"],
            ["y", "ignored"],
            ["k", "effective"],
            ["x_start", "effective"],
            ["colour", "no_effect"],
            ["der(x)", null],
            ["z", null]
        ])
    );

    let crashing = TestFmu::with_hook("abort();").on_desk();
    crashing.run("inspect m").exits(4).says("crashed");
    crashing.run("inspect m --no-probes").exits(0).says("initial, modes");
    std::fs::remove_dir_all(desk.path("m/sources")).unwrap();
    desk.run("inspect m").exits(0).says("It was not run").says("no binaries, and no sources");
}

#[test]
fn inspect_filters_by_name_and_tries_from_the_given_start_values() {
    let desk = stubborn().on_desk();
    let listed = |options: &str| {
        let found: serde_json::Value =
            serde_json::from_str(&desk.run(&format!("inspect m --json {options}")).exits(0).stdout).unwrap();
        json!(
            found["variables"].as_array().unwrap().iter().map(|row| [&row["name"], &row["effect"]]).collect::<Vec<_>>()
        )
    };
    assert_eq!(listed("--filter DER"), json!([["der(x)", null]]));
    assert_eq!(
        listed("--filter x* --filter k"),
        json!([["x", "ignored"], ["k", "effective"], ["x_start", "effective"]])
    );
    // From rest, the rate of decay changes nothing.
    assert_eq!(listed("--filter k --start-value x_start=0"), json!([["k", "no_effect"]]));
    desk.run("inspect m --filter color").exits(2).says("no variable matches `color`").says("did you mean `colour`?");
    desk.run("inspect m --start-value kk=1").exits(2).says("unknown variable `kk`");
}

pub const HOSTILE: &str = "=1+1</script><img src=x onerror=alert(1)>\"'/../../up";

/// An unsafe scenario in which every name is [`HOSTILE`].
pub fn hostile_desk() -> Desk {
    let desk = TestFmu::default().on_desk();
    desk.edit("m/modelDescription.xml", "name=\"y\"", &format!("name=\"{}\"", quick_xml::escape::escape(HOSTILE)));
    let (name, condition) = (json!(HOSTILE), json!(format!("`{HOSTILE}` < 1.5")));
    let rest = format!(
        "[modes.{name}]\nu = 1\n[modes.b]\n[graph]\nedges = [{{ from = {name}, to = 'b', dwell = 0.5 }}]\n[[requirements]]\nname = {name}\nalways = {condition}"
    );
    desk.write(
        "s.toml",
        format!("name = {name}\nfmu = 'm'\nstep = 0.1\nhorizon = 1\nobserve = ['x']\n[initial]\nx = [1, 2]\n{rest}"),
    );
    desk
}

#[test]
fn names_stay_text_in_every_output_and_inside_the_output_folder() {
    let desk = hostile_desk();
    desk.run("verify s.toml --out a/base").exits(1);
    desk.run("verify s.toml --out a/b --baseline a/base --junit a/b/junit.xml").exits(1);
    assert_eq!(
        files_below(&desk.path("")).len(),
        files_below(&desk.path("a/b")).len() + files_below(&desk.path("a/base")).len() + 3
    );
    let files = files_below(&desk.path("a/b"));
    assert_eq!(files.len(), 12);
    for file in files {
        let text = std::fs::read_to_string(&file).unwrap();
        match file.extension().unwrap().to_str().unwrap() {
            "json" => assert!(serde_json::from_str::<serde_json::Value>(&text).is_ok()),
            "csv" => {
                let cells: Vec<_> = csv::ReaderBuilder::new()
                    .has_headers(false)
                    .from_reader(text.as_bytes())
                    .records()
                    .flat_map(|row| row.unwrap().iter().map(String::from).collect::<Vec<_>>())
                    .collect();
                assert!(
                    cells.iter().any(|cell| cell.starts_with(&format!("'{HOSTILE}")))
                        && !cells.iter().any(|cell| cell.starts_with('=')),
                    "{file:?}"
                );
            }
            _ => assert!(text.contains("&lt;/script&gt;&lt;img") && !text.contains("<img"), "{file:?}"),
        }
    }
    assert_eq!(desk.json("a/b/summary.json")["scenarios"][0]["name"], HOSTILE);
}

#[test]
fn a_report_stays_small_however_long_the_run() {
    let desk = TestFmu { evaluate: "v[Y] = v[X] * sin(1234.5 * time);", ..TestFmu::default() }.on_desk();
    desk.verify("fmu = 'm'\nstep = 1e-5\nhorizon = 1\nobserve = ['x', 'der(x)']\n[initial]\nx = [1, 2]\n[[requirements]]\nalways = 'y < 1'", "").exits(1);
    assert!(
        desk.read("fmureach-out/s/tube.csv").len() > 10_000_000
            && desk.read("fmureach-out/s/report.html").len() < 1_000_000
    );
}

#[test]
fn completions_and_the_schema_are_printed() {
    let desk = Desk::new();
    desk.run("completions bash").exits(0).says("--max-simulations");
    assert!(serde_json::from_str::<serde_json::Value>(&desk.run("schema").exits(0).stdout).unwrap()["properties"]["horizon"].is_object());
}
