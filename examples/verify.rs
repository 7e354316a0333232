//! Verifies a scenario, or each one in a folder, and writes the reports.
//!
//! `cargo run --example verify -- scenarios/aeb.toml`

use std::process::ExitCode;

use fmureach::{Error, Report, Scenario};

fn main() -> Result<ExitCode, Error> {
    let path = std::env::args_os().nth(1).unwrap_or("scenarios/aeb.toml".into());
    let mut reports = Vec::new();
    for scenario in Scenario::open_all(path)? {
        let report = scenario.verify()?;
        println!("{report}\n");
        reports.push(report);
    }
    println!("Reports: {}", Report::write_all(&reports, "fmureach-out")?.display());
    Ok(if reports.iter().all(Report::is_as_expected) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
