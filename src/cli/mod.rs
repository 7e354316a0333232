//! The command line.

mod collect;
mod example;
mod init;
mod inspect;
mod journal;
mod output;
mod refines;
mod replay;
mod simulate;
mod study;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::base::error::InputError;
use crate::base::scratch;
use crate::report::status::Status;
use crate::simulate::worker;

/// The exit status of a program ended by Ctrl-C.
const INTERRUPTED: i32 = 130;

/// Verifies black-box FMUs: starting anywhere in these ranges, and switching modes at any of these
/// times, can the model ever break this requirement?
#[derive(Parser)]
#[command(
    name = "fmureach",
    version,
    max_term_width = 110,
    after_help = "\
Examples:
  fmureach example aeb                 write a bundled example into this folder
  fmureach verify aeb.toml             verify it
  fmureach init vehicle.fmu            write a first scenario for your own FMU

Exit status: 0 as expected (or yes), 1 not as expected or a regression (or no), 2 bad input, 3 unknown, 4 the model failed."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Answer safe, unsafe or unknown for each scenario
    #[command(after_help = "\
Examples:
  fmureach verify aeb.toml
  fmureach verify aeb.toml --risk 0.001 --confidence 0.999
  fmureach verify . --out tonight --baseline fmureach-out --junit junit.xml")]
    Verify(Box<verify::Arguments>),
    /// Map where in one or two ranges a scenario is safe
    #[command(after_help = "\
Example:
  fmureach region aeb.toml --over lead.sy")]
    Region(Box<study::RegionArguments>),
    /// Estimate how likely each requirement is to fail
    #[command(after_help = "\
Example:
  fmureach probability aeb.toml --max-simulations 2000")]
    Probability(Box<study::Arguments>),
    /// Write a first scenario for an FMU
    #[command(after_help = "\
Examples:
  fmureach init vehicle.fmu --output-file first.toml
  fmureach init vehicle.fmu vehicle.fmu   # an old and a new FMU, back to back")]
    Init(init::Arguments),
    /// List the bundled examples, or write one out
    #[command(after_help = "\
Examples:
  fmureach example
  fmureach example thermostat")]
    Example(example::Arguments),
    /// Show what can be set in an FMU, and what really takes effect
    #[command(after_help = "\
Examples:
  fmureach inspect vehicle.fmu
  fmureach inspect vehicle.fmu --filter brake --start-value accel=-1")]
    Inspect(inspect::Arguments),
    /// Run an FMU once, or a scenario's nominal execution, and write CSV
    #[command(after_help = "\
Examples:
  fmureach simulate vehicle.fmu --stop-time 10 --start-value v=2 --output-variable sy
  fmureach simulate aeb.toml --output-file nominal.csv")]
    Simulate(Box<simulate::Arguments>),
    /// Run a counterexample, or a run that failed, again
    #[command(after_help = "\
Example:
  fmureach replay fmureach-out/aeb --requirement \"keeps its distance\" --output-file closest.csv")]
    Replay(replay::Arguments),
    /// Answer whether the safety of scenario B implies that of scenario A
    #[command(after_help = "\
Examples:
  fmureach example aeb_any_time
  fmureach refines aeb.toml aeb_any_time.toml")]
    Refines(refines::Arguments),
    /// Join the results of all shards of a run
    #[command(after_help = "\
Examples:
  fmureach verify . --shard 1/2 --out shard-1
  fmureach verify . --shard 2/2 --out shard-2
  fmureach merge shard-1 shard-2 --out tonight")]
    Merge(verify::MergeArguments),
    /// Print completions for a shell
    #[command(after_help = "\
Example:
  fmureach completions bash > fmureach.bash")]
    Completions { shell: clap_complete::Shell },
    /// Print the JSON Schema of scenario files, for editors
    #[command(after_help = "\
Example:
  fmureach schema > scenario.schema.json")]
    Schema,
}

/// Apart from the others, so that neither the help nor the completions show it.
#[derive(Parser)]
enum Private {
    #[command(name = "__collect")]
    Collect(collect::Arguments),
}

fn command_line() -> clap::Command {
    let region = "The most simulations; if they do not suffice, nothing is safe [default: about 36,000 for each path, and 48,000 for two numbers]";
    let probability =
        "Spend so many simulations; more give closer intervals [default: up to 20,000 for one requirement]";
    Arguments::command()
        .mut_subcommand("region", |command| study::tailored(command, &[], region))
        .mut_subcommand("probability", |command| study::tailored(command, &["risk", "risk_over"], probability))
}

fn run(command: Command) -> Result<Status, InputError> {
    match command {
        Command::Verify(arguments) => verify::run(*arguments),
        Command::Region(arguments) => study::region(*arguments),
        Command::Probability(arguments) => study::probability(*arguments),
        Command::Simulate(arguments) => simulate::run(&arguments),
        Command::Replay(arguments) => replay::run(&arguments),
        Command::Merge(arguments) => verify::merge(&arguments),
        Command::Init(arguments) => init::run(&arguments),
        Command::Example(arguments) => example::run(&arguments),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Refines(arguments) => refines::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command_line(), "fmureach", &mut script);
            output::print(&String::from_utf8_lossy(&script));
            Ok(Status::AsExpected)
        }
        Command::Schema => {
            output::print(crate::scenario::SCHEMA);
            Ok(Status::AsExpected)
        }
    }
}

/// Removes the temporary folder however `main` ends, also by a panic.
struct CleanUp;

impl Drop for CleanUp {
    fn drop(&mut self) {
        scratch::remove();
    }
}

fn interrupt() {
    worker::end_all();
    scratch::remove();
    output::note("\ninterrupted; the same command goes on from the finished scenarios and the stored runs");
    std::process::exit(INTERRUPTED);
}

/// Ends the program if the `arguments` are wrong, or ask for help.
fn parse(arguments: Vec<std::ffi::OsString>) -> Command {
    let parsed = command_line().try_get_matches_from(arguments).and_then(|own| Arguments::from_arg_matches(&own));
    let leave = |error: clap::Error| {
        if journal::tell("usage", || error.to_string().into()) {
            std::process::exit(error.exit_code());
        }
        error.exit()
    };
    parsed.unwrap_or_else(leave).command
}

/// Runs the `fmureach` program with this process's arguments.
///
/// The program starts copies of itself as workers, so call this only as the whole of a `main` function.
pub fn main() -> ExitCode {
    worker::entry::in_main();
    let (mut arguments, _clean_up) = (Vec::from_iter(std::env::args_os()), CleanUp);
    crate::fmi::process::survive_file_limits();
    // This fails only where the signals are already spoken for, as under `nohup`. Workers then clean up after a kill.
    let _ = ctrlc::set_handler(interrupt);
    let opened =
        journal::open(&mut arguments, interrupt).map_err(|error| InputError::writing("the journal".as_ref(), &error));
    let ran = opened.and_then(|()| match Private::try_parse_from(&arguments) {
        Ok(Private::Collect(own)) => Ok(collect::run(&own)),
        Err(_) => run(parse(arguments)),
    });
    let status = ran.unwrap_or_else(|error| {
        output::error(&error);
        Status::BadInput
    });
    ExitCode::from(status.code())
}
