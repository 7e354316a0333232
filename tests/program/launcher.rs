//! Workers that start through a command of the user's.

use crate::scenario;
use crate::support::slow::Slow;

/// It greets, labels each line, and starts the worker in another folder.
const CHATTY: &str =
    "echo started >> launches\necho Welcome\ncd /\n\"$@\" | while read -r line; do echo \"0: $line\"; done\n";

fn slow(limit: f64) -> Slow {
    let slow = Slow::new(&scenario("x = [1, 2]\nk = [1, 1.5]", &format!("t < 1 or y < {limit}")));
    slow.0.write("my launcher.sh", CHATTY);
    slow
}

const LOCAL: &str = "--force --risk 0.05 --jobs 3";
const LAUNCHED: &str = "--force --risk 0.05 --jobs 3 --launcher \"sh 'my launcher.sh'\"";

#[test]
fn the_result_is_the_local_one() {
    for (limit, code) in [(1.2, 0), (0.7, 1)] {
        let slow = slow(limit);
        let [local, launched] = [LOCAL, LAUNCHED].map(|options| {
            slow.verify(options, &[]).exits(code);
            slow.result()
        });
        assert_eq!((local, slow.0.read("launches").lines().count()), (launched, 3));
    }
}

#[test]
fn the_runs_of_a_lost_worker_are_repeated() {
    let slow = slow(1.2);
    slow.verify(LOCAL, &[]).exits(0);
    let whole = slow.result();
    for (options, signal, whose) in
        [(LOCAL, "9", "OWN"), (LAUNCHED, "15", "OWN"), (LAUNCHED, "9", "PARENT"), (LAUNCHED, "15", "PARENT")]
    {
        for at in ["4", "90"] {
            slow.verify(options, &[("AT", at), ("SIGNAL", signal), (whose, "")]).exits(0).says("runs were repeated");
            assert_eq!(slow.result(), whole);
        }
    }
}

#[test]
fn a_crash_is_the_models_and_endless_loss_is_not() {
    let slow = slow(1.2);
    slow.verify(LAUNCHED, &[("AT", "+60"), ("SIGNAL", "11")]).exits(4).says("segmentation fault");
    slow.verify(LAUNCHED, &[("AT", "+60"), ("SIGNAL", "9")]).exits(4).says("kill signal");
    slow.verify(LAUNCHED, &[("AT", "+60"), ("SIGNAL", "15"), ("PARENT", "")])
        .exits(2)
        .says("were lost in the same run");
    assert!(!slow.0.path("fmureach-out/s/result.json").exists());
}

#[test]
fn a_launcher_that_starts_nothing_is_named_with_what_it_said() {
    let slow = slow(1.2);
    slow.verify("--launcher no-such-program", &[]).exits(2).says("`no-such-program` cannot be started");
    slow.verify("--launcher \"srun 'x\"", &[]).exits(2).says("quotes closed");
    slow.0.write("my launcher.sh", "echo no such partition >&2; exit 1");
    slow.verify(LAUNCHED, &[]).exits(2).says("does not start a worker: no such partition");
    assert_eq!(slow.runs(), 0);
}

#[test]
fn workers_that_wait_in_a_queue_hold_nothing_up() {
    let slow = slow(1.2);
    slow.0.write("my launcher.sh", "mkdir first 2> /dev/null && exec \"$@\"\nexec sleep 100000");
    slow.verify(LAUNCHED, &[]).exits(0);
    slow.verify(&format!("{LAUNCHED} --time-limit 1"), &[])
        .exits(3)
        .says("had not started any worker by the time limit");
}
