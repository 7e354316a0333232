//! The paper's table of verification results, by default and by the paper's own method.
//!
//!     cargo bench --bench paper
//!
//! Fails if a default verdict differs from the paper's.

use std::path::Path;
use std::process::{Command, ExitCode};

use serde_json::Value;

/// Each scenario, with the paper's verdict, refinements and seconds.
const ROWS: [(&str, &str, &str, &str); 11] = [
    ("powertrain", "safe", "2", "217.4"),
    ("autopassing", "safe", "4", "208.4"),
    ("autopassing_unsafe", "unsafe", "5", "152.5"),
    ("merge", "safe", "0", "55.0"),
    ("merge_unsafe", "unsafe", "-", "38.7"),
    ("merge3", "safe", "4", "197.6"),
    ("merge3_unsafe", "unsafe", "-", "21.3"),
    ("transmission", "safe", "2", "109.2"),
    ("simple_autopassing", "safe", "-", "-"),
    ("simple_autopassing_unsafe", "unsafe", "-", "-"),
    ("transmission_unsafe", "unsafe", "-", "-"),
];

/// The verdict, and the cells of a row: verdict, refinements, simulations, seconds.
fn verify(name: &str, options: &[&str]) -> (String, String) {
    let scenario = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("scenarios/{name}.toml"));
    let mut command = Command::new(env!("CARGO_BIN_EXE_fmureach"));
    command
        .arg("verify")
        .arg(scenario)
        .args(["--json", "--force", "--out"])
        .arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join("paper"));
    let output = command.args(options).output().expect("the program starts");
    let result: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
    let Some(verdict) = result["verdict"].as_str() else {
        eprintln!("{}", String::from_utf8_lossy(&output.stderr));
        return ("refused".into(), "refused | | |".into());
    };
    (
        verdict.into(),
        format!(
            "{verdict} | {} | {} | {:.2}",
            result["refinements"],
            result["simulations"],
            result["seconds"].as_f64().unwrap_or(0.0)
        ),
    )
}

fn main() -> ExitCode {
    println!(
        "| scenario | paper | refinements | seconds | default | refinements | simulations | seconds | paper's method | refinements | simulations | seconds |"
    );
    println!("|---|---|--:|--:|---|--:|--:|--:|---|--:|--:|--:|");
    let mut agree = true;
    for (name, expected, refinements, seconds) in ROWS {
        let (verdict, by_default) = verify(name, &[]);
        let (_, by_paper) = verify(name, &["--entry", "restart", "--discrepancy", "global"]);
        println!("| {name} | {expected} | {refinements} | {seconds} | {by_default} | {by_paper} |");
        agree &= verdict == expected;
    }
    if agree { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
