//! Scenarios and FMUs through the library. This test program is its own worker.

use fmureach::{Fmu, Report, Scenario, Verdict};

use crate::scenario;
use crate::support::{Desk, TestFmu, assert_near};

fn open(desk: &Desk, text: &str) -> Scenario {
    desk.write("s.toml", text);
    Scenario::open(desk.path("s.toml")).unwrap()
}

#[test]
fn the_example_gets_the_programs_result_and_files() {
    let desk = Desk::new();
    desk.copy("fmus").copy("scenarios/aeb.toml").run("verify scenarios/aeb.toml").exits(0);
    let report = Scenario::open(desk.path("scenarios/aeb.toml")).unwrap().verify().unwrap();
    assert!(report.is_as_expected() && report.verdict() == Verdict::Safe, "{report}");
    assert_eq!(report.write(desk.path("own")).unwrap(), desk.path("own/aeb/report.html"));
    assert_eq!(desk.read("own/aeb/tube.csv"), desk.read("fmureach-out/aeb/tube.csv"));
    assert_eq!(desk.json("own/aeb/result.json")["requirements"], desk.result("aeb")["requirements"]);
    desk.run("verify scenarios/aeb.toml --baseline own").exits(0).says("Nothing has changed");
}

#[test]
fn a_counterexample_is_shown_and_replays() {
    let desk = TestFmu::default().on_desk();
    let report = open(&desk, &scenario("x = [1, 2]", "x < 1.5")).verify().unwrap();
    assert!(!report.is_as_expected() && report.to_string().contains("start with x = 2"), "{report}");
    let trace = report.outcome().requirements[0].worst.as_ref().unwrap().trace.as_ref().unwrap();
    assert_eq!((report.variables(), trace.variable(0)[0]), (&["x".to_owned()][..], 2.0));
    report.write(desk.path("out")).unwrap();
    desk.run("replay out/s").exits(1).says("reproduced");
}

#[test]
fn settings_begin_as_the_file_has_them_and_are_checked() {
    let desk = TestFmu::default().on_desk();
    let mut own = open(&desk, &(scenario("x = [1, 2]", "x < 3") + "\n[analysis]\nrisk = 0.2\njobs = 3"));
    assert_eq!((own.verify().unwrap().outcome().guarantee.risk, own.jobs), (0.2, 3));
    own.settings.max_simulations = Some(20);
    assert_eq!(own.verify().unwrap().verdict(), Verdict::Unknown);
    own.settings.risk = f64::NAN;
    assert!(own.verify().unwrap_err().to_string().contains("`settings.risk` is out of range"));
}

#[test]
fn a_crash_is_a_verdict_or_an_error_and_this_process_lives() {
    let desk = TestFmu::with_hook("if (m->time > 0.5) abort();").on_desk();
    let own = open(&desk, &scenario("x = [1, 2]", "x < 3"));
    assert_eq!(own.verify().unwrap().verdict(), Verdict::Error);
    assert!(own.simulate().unwrap_err().failure().unwrap().message.contains("SIGABRT"));
    TestFmu::default().write(&desk, "mended");
    assert!(own.clone().with_fmu("other", desk.path("mended")).is_err());
    assert_eq!(own.with_fmu("m", desk.path("mended")).unwrap().verify().unwrap().verdict(), Verdict::Safe);
}

#[test]
fn bad_input_names_the_file_the_line_and_the_cure() {
    let desk = TestFmu::default().on_desk();
    let text = "fmu = 'm'\nstep = 0.1\nhorizon = 1\n[[requirements]]\nalways = 'xx < 1'";
    let error = Scenario::from_text(desk.path("a.toml"), text).unwrap().verify().unwrap_err();
    assert_eq!((error.file(), error.line()), (Some(&*desk.path("a.toml")), Some(5)));
    assert!(error.cure().unwrap().contains("`x`") && format!("{error:?}").contains("always = 'xx < 1'"));
    assert_eq!(Fmu::open(desk.path("none.fmu")).unwrap_err().file(), Some(&*desk.path("none.fmu")));
}

#[test]
fn each_variant_is_opened_and_all_are_listed() {
    let desk = TestFmu::default().on_desk();
    desk.write("s.toml", scenario("x = [1, 2]\nk = 1", "x < 3") + "\n[matrix]\ninitial.k = [-1, 1]");
    assert!(Scenario::open(desk.path("s.toml")).unwrap_err().to_string().contains("open_all"));
    let reports: Vec<_> = Scenario::open_all(desk.path("")).unwrap().iter().map(|own| own.verify().unwrap()).collect();
    assert_eq!(reports.iter().map(Report::verdict).collect::<Vec<_>>(), [Verdict::Unsafe, Verdict::Safe]);
    Report::write_all(&reports, desk.path("out")).unwrap();
    assert_eq!(desk.json("out/summary.json")["exit_code"], 1);
    assert!(Report::write_all([&reports[0], &reports[0]], desk.path("out")).is_err());
}

#[test]
fn an_fmu_and_a_scenario_run_as_the_closed_form_says() {
    let desk = TestFmu::default().on_desk();
    let fmu = Fmu::open(desk.path("m")).unwrap().start_value("k", 2).record("x").stop_time(2.0).step(0.5);
    let run = fmu.simulate().unwrap();
    assert_eq!((run.times(), run.names().collect()), (&[0.0, 0.5, 1.0, 1.5, 2.0][..], vec!["x"]));
    assert_near(run.values("x").unwrap()[4], (-4_f64).exp(), 1e-8);
    assert!(fmu.step(0.0).simulate().is_err());
    let run = open(&desk, &scenario("x = [1, 3]", "x < 9")).simulate().unwrap();
    assert_near(run.values("x").unwrap()[10], 2.0 * (-run.times()[10]).exp(), 1e-8);
}

#[test]
#[cfg(unix)]
fn a_launcher_starts_this_program_too() {
    let desk = TestFmu::default().on_desk();
    let report = open(&desk, &(scenario("x = [1, 2]", "x < 3") + "\n[analysis]\nlauncher = 'env'")).verify().unwrap();
    assert_eq!(report.verdict(), Verdict::Safe, "{report}");
}

#[test]
fn paths_start_from_the_base_folder() {
    let desk = TestFmu::default().on_desk();
    desk.write("parts/limit.toml", "[[requirements]]\nalways = 'x < 1.5'");
    desk.write(
        "a/b/s.toml",
        format!("base_folder = '../..'\ninclude = 'parts/limit.toml'\n{}", scenario("x = [1, 2]", "x < 3")),
    );
    desk.run("verify a/b/s.toml").exits(1).says("start with x = 2");
}
