//! The real program, driven from end to end.

mod arch;
mod bad_input;
mod clocks;
mod connections;
mod crashes;
mod docs;
mod events;
mod exchange;
mod exporters;
mod first_steps;
mod formats;
mod guards;
mod language;
#[cfg(unix)]
mod launcher;
mod library;
mod loading;
mod nightly;
#[cfg(feature = "cross-check")]
mod other_importer;
mod paper;
mod pitfalls;
#[cfg(target_os = "linux")]
mod probes;
mod python;
mod regressions;
mod reports;
mod search;
mod sources;
#[cfg(unix)]
mod stored;
mod strict;
mod studies;
mod support;
mod tables;
mod time;
mod values;
mod verdicts;

/// A scenario for the FMU `m`. With the default test FMU, `x` ends between 0.368 and 0.736.
fn scenario(initial: &str, always: &str) -> String {
    format!(
        "fmu = \"m\"\nstep = 0.1\nhorizon = 1\n[initial]\n{initial}\n[[requirements]]\nname = \"limit\"\nalways = \"{always}\"\n"
    )
}

/// It is safe for the default test FMU.
fn plain_scenario() -> String {
    scenario("x = [1, 2]", "t < 1 or y < 0.8")
}
