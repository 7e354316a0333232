//! Slow runs are kept, and change nothing but how many are made.

use crate::support::slow::Slow;
use crate::support::{TestFmu, eventually};
use crate::{plain_scenario, scenario};

const STORE: &str = "fmureach-out/stored-runs.sqlite";
const RESULT: &str = "fmureach-out/s/result.json";

fn slow() -> Slow {
    Slow::new(&scenario("x = [1, 2]\nk = [1, 1.5]", "t < 1 or y < 1.2"))
}

#[test]
fn a_killed_verification_goes_on_where_it_stopped() {
    let slow = slow();
    slow.verify("--jobs 2", &[]).exits(0);
    let (whole, runs) = (slow.result(), slow.runs());
    for at in [3, 40, runs / 2, runs - 3] {
        slow.remove("fmureach-out");
        let kill = [("AT", &*at.to_string()), ("SIGNAL", "9"), ("PARENT", "")];
        assert_eq!(slow.command("--jobs 2", &kill).output().unwrap().status.code(), None);
        eventually("its workers end", || slow.0.workers() == 0);
        let before = slow.runs();
        slow.verify("--jobs 2", &[]).exits(0);
        assert!(before + slow.runs() <= runs + 50, "{before} and then {} of {runs}", slow.runs());
        assert_eq!(slow.result(), whole);
    }
}

#[test]
fn another_limit_or_risk_takes_few_new_runs_and_force_takes_all() {
    let slow = slow();
    slow.verify("", &[]).exits(0);
    slow.0.edit("s.toml", "y < 1.2", "y < 1.1");
    slow.verify("", &[]).exits(0).says("stored runs");
    let changed = slow.result();
    assert!(slow.runs() <= 80, "{}", slow.runs());
    slow.verify("--risk 0.02", &[]).exits(0);
    assert!(slow.runs() <= 80, "{}", slow.runs());
    slow.verify("--force", &[]).exits(0);
    assert_eq!((slow.result(), changed["simulations"].clone()), (changed, slow.runs().into()));
}

#[test]
fn a_counterexample_is_confirmed_by_a_real_run() {
    let slow = slow();
    slow.0.edit("s.toml", "y < 1.2", "y < 0.7");
    slow.verify("--jobs 1", &[]).exits(1).says("found a counterexample");
    slow.remove(RESULT);
    slow.verify("--jobs 1", &[]).exits(1).says("stored runs");
    slow.remove(RESULT);
    // The last run that is still made is the confirming one.
    slow.verify("--jobs 1", &[("AT", &format!("+{}", slow.runs())), ("SIGNAL", "6")]).exits(4).says("crashed");
}

#[test]
fn runs_of_an_fmu_that_has_changed_in_any_way_are_not_used() {
    let slow = slow();
    slow.verify("--risk 0.1", &[]).exits(0);
    slow.remove(RESULT);
    slow.verify("--risk 0.1", &[("SHIFT", "2")]).exits(1);
    // This shows in no probe.
    slow.0.edit("m/sources/model.c", "v[Z] = 1;", "v[Z] = 1; if (time > 0.99 && v[K] > 1.49 && v[X] < 0.23) v[Y] = 5;");
    slow.verify("--risk 0.1", &[]).exits(1);
}

#[test]
fn a_damaged_store_is_never_trusted() {
    let slow = slow();
    slow.verify("--risk 0.1", &[]).exits(0);
    let (whole, intact) = (slow.result(), std::fs::read(slow.0.path(STORE)).unwrap());
    let flipped = |from: usize, every: usize| {
        let mut bytes = intact.clone();
        bytes[from..].iter_mut().step_by(every).for_each(|byte| *byte ^= 0x10);
        bytes
    };
    // The last byte of a page belongs to a row.
    for damaged in [flipped(6 * 4096 - 1, 4096), flipped(4096, 97), intact[..intact.len() / 2].into(), vec![7; 9000]] {
        slow.0.write(STORE, damaged);
        slow.remove(RESULT);
        slow.verify("--risk 0.1", &[]).exits(0).says("damaged");
        assert_eq!(slow.result(), whole);
    }
    slow.remove(RESULT);
    slow.verify("--risk 0.1", &[]).exits(0);
    assert!(slow.runs() < 20, "{}", slow.runs());
}

#[test]
fn the_store_keeps_to_its_limit_and_makes_room_for_new_runs() {
    let (slow, options) = (slow(), "--store-limit 0.12");
    for seed in [1, 2] {
        slow.verify(&format!("{options} --seed {seed}"), &[]).exits(0).says("has reached `--store-limit`");
        assert!((60_000..=120_000).contains(&std::fs::metadata(slow.0.path(STORE)).unwrap().len()));
    }
    let all = slow.runs();
    slow.remove(RESULT);
    slow.verify(&format!("{options} --seed 2"), &[]).exits(0);
    assert!(slow.runs() + 80 < all, "{} of {all}", slow.runs());
    slow.remove("fmureach-out");
    slow.verify("--store-limit 0 --risk 0.2", &[]).exits(0);
    assert!(!slow.0.path(STORE).exists());
}

#[test]
fn a_store_that_cannot_be_written_costs_no_result() {
    let slow = slow();
    slow.0.write(&format!("{STORE}/in the way"), "");
    slow.verify("--risk 0.1", &[]).exits(0).says("were not stored");

    slow.remove("fmureach-out");
    let mut limited = std::process::Command::new("sh");
    let usual = slow.command("", &[]);
    limited.args(["-c", "ulimit -f 300; exec \"$@\"", "sh"]).arg(usual.get_program()).args(usual.get_args());
    limited.envs(usual.get_envs().filter_map(|(name, value)| Some((name, value?)))).current_dir(slow.0.path(""));
    slow.0.finish(&mut limited).exits(0).says("were not stored");
}

#[test]
fn the_runs_of_a_fast_model_are_not_stored() {
    let desk = TestFmu::default().on_desk();
    desk.verify(&plain_scenario(), "--jobs 1").exits(0);
    assert!(!desk.path(STORE).exists());
}

#[test]
fn runs_that_idle_lanes_make_ahead_change_no_result() {
    let slow = slow();
    let [narrow, wide] = ["--jobs 3", "--jobs 24"].map(|jobs| {
        slow.verify(&format!("{jobs} --force --risk 0.05"), &[("NAP", "6000")]).exits(0);
        slow.result()
    });
    assert_eq!(narrow, wide);
}

#[test]
fn the_time_limit_ends_a_run_that_is_under_way_and_its_result_is_not_reused() {
    let slow = slow();
    slow.verify("--risk 0.1", &[]).exits(0);
    slow.verify("--time-limit 1 --timeout 100000 --force", &[("NAP", "2000000000")])
        .exits(3)
        .says("no statement of risk");
    assert_eq!(slow.result()["failure"], serde_json::Value::Null);
    slow.verify("--timeout 100000", &[]).exits(0);
}

#[test]
fn a_suite_that_runs_out_of_time_says_so_of_every_scenario() {
    let slow = Slow::new(&(plain_scenario() + "[matrix]\nk = [1, 2, 3]"));
    slow.verify("--jobs 1 --time-limit 2 --risk 1e-7", &[]).exits(3).says("3 scenarios: 3 undecided");
    for k in 1..=3 {
        assert_eq!(slow.0.result(&format!("s@k={k}"))["out_of_time"], true);
    }
}
