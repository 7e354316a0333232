//! The `fmureach` program.

fn main() -> std::process::ExitCode {
    fmureach::cli::main()
}
