//! An FMU that fails never gives "safe", and nothing outlives the program.

use crate::plain_scenario;
use crate::support::TestFmu;

/// Fails in a band of 2% of the box, away from its centre and corners, at 0.5 s.
fn failing(version: u8, how: &str) -> TestFmu {
    let hook = format!(
        r#"if (moment == INITIALIZED) v[SPARE] = v[X];
        if (moment == STEPPING && v[SPARE] > 1.71 && v[SPARE] < 1.73 && m->time > 0.45) {{ printf("pressure is %d\n", 99); {how} }}"#
    );
    TestFmu { version, ..TestFmu::with_hook(hook.leak()) }
}

#[test]
fn a_failure_in_part_of_the_box_exits_with_4_and_replays() {
    for (version, how, cause) in [
        (2, "*(volatile int *)0 = 0;", "crashed"),
        (2, "exit(0);", "calling exit(0)"),
        (2, "for (volatile int busy = 1; busy;) {}", "timed out after 1 s"),
        (2, "v[X] = NAN;", "`y` became NaN"),
        (2, "return FAILED;", "fmi2DoStep returned Error"),
        (2, "return DISCARD;", "fmi2DoStep returned Discard"),
        (2, "m->wants_to_end = true; return DISCARD;", "asked to end the simulation early"),
        (3, "m->wants_to_end = true;", "asked to end the simulation early"),
        (3, "abort();", "crashed"),
    ] {
        let desk = failing(version, how).on_desk();
        desk.verify(&plain_scenario(), "--timeout 1")
            .exits(4)
            .says("ERROR")
            .says(cause)
            .says("start with x = 1.7")
            .says("pressure is 99");
        let result = desk.result("s");
        assert!((1.71..1.73).contains(&result["failure"]["initial"]["x"].as_f64().unwrap()), "{how}");
        assert!(
            result["verdict"] == "error"
                && result["requirements"][0]["verdict"] == "error"
                && result["guarantee"]["runs"] == 0
        );
        desk.run("replay fmureach-out/s").exits(4).says(cause).says("pressure is 99");
    }
}

#[test]
fn the_same_failure_is_found_with_any_number_of_jobs() {
    let desk = failing(2, "abort();").on_desk();
    let [one, three] = [1, 3].map(|jobs| {
        desk.verify(&plain_scenario(), &format!("--jobs {jobs}")).exits(4);
        (desk.result("s")["failure"].clone(), desk.result("s")["simulations"].clone())
    });
    assert_eq!(one, three);
}

#[test]
fn a_library_that_crashes_as_it_loads_is_the_models_failure() {
    let desk =
        TestFmu { globals: "__attribute__((constructor)) static void early(void) { abort(); }", ..TestFmu::default() }
            .on_desk();
    desk.verify(&plain_scenario(), "").exits(4).says("while its library was loading");
}

#[test]
fn a_model_can_have_its_own_time_limit() {
    let desk = TestFmu::with_hook("for (volatile int busy = moment == STEPPING; busy;) {}").on_desk();
    desk.verify(&plain_scenario().replace("\"m\"", "{ fmu = 'm', timeout = 0.3 }"), "")
        .exits(4)
        .says("timed out after 0.3 s");
}

#[cfg(target_os = "linux")]
#[test]
fn a_worker_that_leaks_is_replaced() {
    // The model aborts if one process lives to leak 300 MB.
    let hook = "static int leaks; static char *volatile lost; if (moment == INITIALIZED) { memset(lost = malloc(1 << 20), 1, 1 << 20); if (++leaks > 300) abort(); }";
    let desk = TestFmu::with_hook(hook).on_desk();
    desk.verify(&plain_scenario(), "--risk 0.005 --jobs 1").exits(0);
    assert!(
        desk.result("s")["settings"]["isolation"] == "reset" && desk.result("s")["simulations"].as_u64() > Some(1000)
    );
}

#[cfg(target_os = "linux")]
#[test]
fn no_signal_leaves_a_worker_or_a_temporary_folder() {
    use crate::support::eventually;

    let desk = TestFmu::with_hook("for (volatile int busy = moment == STEPPING; busy;) {}").on_desk();
    desk.write("s.toml", plain_scenario());
    for (signal, code) in [("INT", Some(130)), ("TERM", Some(130)), ("KILL", None)] {
        let mut program = desk.command("verify s.toml").stderr(std::process::Stdio::null()).spawn().unwrap();
        eventually("a worker starts", || desk.workers() > 0);
        assert!(
            std::process::Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", program.id())])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(program.wait().unwrap().code(), code);
        eventually("all is cleaned up", || desk.is_clean());
        assert!(!desk.path("fmureach-out/s/result.json").exists());
    }
}
