//! Runs an FMU once, and then verifies it from several speeds with a scenario that is written here.
//!
//! `cargo run --example braking`

use fmureach::{Error, Fmu, Scenario};

const FMU: &str = "fmus/vehicle";

fn main() -> Result<(), Error> {
    let run = Fmu::open(FMU)?.start_value("v", 15).start_value("accel", -6).stop_time(5.0).simulate()?;
    if let Some([.., distance]) = run.values("sy") {
        println!("From 15 m/s it stops in {distance:.2} m.");
    }
    for speed in [15, 20, 25] {
        let text = format!(
            r#"
            fmu = "{FMU}"
            step = 0.05
            horizon = 10
            initial = {{ v = [10, {speed}], accel = [-8, -6] }}
            requirements = [{{ name = "stops in time", always = "sy < 50" }}]
            "#
        );
        let report = Scenario::from_text("braking.toml", &text)?.verify()?;
        let margin = report.outcome().requirements[0].margin.observed.unwrap_or(f64::NAN);
        println!("Up to {speed} m/s it is {}, with a margin of {margin:.2} m.", report.verdict());
    }
    Ok(())
}
