//! The options of `verify`, written once for the command line and a scenario's `[analysis]`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, FromArgMatches};

use crate::discrepancy::Discrepancy;
use crate::reach::Entry;
use crate::simulate::system::Isolation;
use crate::simulate::worker::launcher::Launcher;
use crate::verify::{RiskOver, Settings};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
pub(crate) const MOST_JOBS: usize = 1024;

macro_rules! options {
    ($($(#[$attribute:meta])* $field:ident: $type:ty,)*) => {
        #[derive(Args, Clone, Debug, Default, PartialEq)]
        pub(crate) struct Options {
            $($(#[$attribute])* pub $field: Option<$type>,)*
        }

        impl Options {
            /// The keys of `[analysis]`.
            pub const KEYS: &[&str] = &[$(stringify!($field)),*];

            /// Those of them that are set.
            fn keys(&self) -> Vec<&'static str> {
                [$((stringify!($field), self.$field.is_some())),*].into_iter().filter(|own| own.1).map(|own| own.0).collect()
            }

            /// These options, and the other's where these are silent.
            pub fn or(&self, other: &Self) -> Self {
                Self { $($field: self.$field.clone().or_else(|| other.$field.clone()),)* }
            }
        }
    };
}

options! {
    /// Seed of every random choice [default: 0]
    #[arg(long, value_name = "N", help_heading = "Method")]
    seed: u64,
    /// How a vertex is entered [default: replay]
    #[arg(long, value_enum, help_heading = "Method")]
    entry: Entry,
    /// What is learned about the spread of runs [default: affine]
    #[arg(long, value_enum, help_heading = "Method")]
    discrepancy: Discrepancy,
    /// Share of each path's executions that may leave the tubes [default: 0.01]
    #[arg(long, value_name = "SHARE", value_parser = probability, allow_negative_numbers = true, help_heading = "Method")]
    risk: f64,
    /// Whether that is a share of each path's executions, or of all together, which costs less on many paths [default: path]
    #[arg(long, value_enum, help_heading = "Method")]
    risk_over: RiskOver,
    /// Confidence in that share [default: 0.99]
    #[arg(long, value_name = "SHARE", value_parser = probability, allow_negative_numbers = true, help_heading = "Method")]
    confidence: f64,
    /// Answer unknown rather than run more simulations than this for one scenario [default: about 12,000 for each path]
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Method")]
    max_simulations: usize,
    /// Stop a scenario at its first confirmed counterexample
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true, help_heading = "Method")]
    fail_fast: bool,
    /// Simulations to run at once [default: the number of cores]
    #[arg(long, short, value_name = "N", value_parser = jobs, help_heading = "Running")]
    jobs: usize,
    /// Start each of the --jobs workers through this command, as in 'srun --ntasks=1'
    #[arg(long, value_name = "COMMAND", help_heading = "Running")]
    launcher: Launcher,
    /// Time limit for one simulation [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true, help_heading = "Running")]
    timeout: Duration,
    /// Stop by then, and give the margins so far and the risk that the runs support
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true, help_heading = "Running")]
    time_limit: Duration,
    /// The least that is renewed between two runs; a probe may ask for more [default: reset]
    #[arg(long, value_enum, help_heading = "Running")]
    isolation: Isolation,
    /// Folder for the results, which go into DIR/NAME/ [default: fmureach-out]
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    out: PathBuf,
    /// Print the result as JSON in place of the summary
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true, help_heading = "Output")]
    json: bool,
    /// Run everything again, whatever results and runs are stored
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true, help_heading = "Running")]
    force: bool,
    /// Size limit of the slow runs that are kept in the output folder; 0 keeps none [default: 2000]
    #[arg(long, value_name = "MB", value_parser = megabytes, allow_negative_numbers = true, help_heading = "Running")]
    store_limit: f64,
    /// Compare with this output folder of an earlier run; a regression exits with 1
    #[arg(long, value_name = "DIR", help_heading = "Nightly runs")]
    baseline: PathBuf,
    /// Share of its baseline value that a margin must lose to be a regression [default: 0.1]
    #[arg(long, value_name = "SHARE", value_parser = share, allow_negative_numbers = true, help_heading = "Nightly runs")]
    margin_tolerance: f64,
    /// Share of a variable's whole range by which runs may leave the baseline's tube [default: 0.05]
    #[arg(long, value_name = "SHARE", value_parser = share, allow_negative_numbers = true, help_heading = "Nightly runs")]
    tube_tolerance: f64,
    /// Write a JUnit report, with a case for each requirement
    #[arg(long, value_name = "FILE", help_heading = "Nightly runs")]
    junit: PathBuf,
    /// Run only part M of N of the scenarios; `fmureach merge` joins the parts
    #[arg(long, value_name = "M/N", value_parser = shard, help_heading = "Nightly runs")]
    shard: Shard,
}

/// How much may change since a baseline.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerances {
    pub margin: f64,
    pub tube: f64,
}

/// Part `index` of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Shard {
    pub index: usize,
    pub count: usize,
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    let parts = text
        .split_once('/')
        .and_then(|(index, count)| Some(Shard { index: index.parse().ok()?, count: count.parse().ok()? }));
    parts.filter(|shard| (1..=shard.count).contains(&shard.index)).ok_or("it must be M/N with M from 1 to N, as in 2/3")
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&value: &f64| value >= 0.0).ok_or("it must be a share of 0 or more, as in 0.1 for 10%")
}

fn megabytes(text: &str) -> Result<f64, &'static str> {
    share(text).map_err(|_| "it must be a number of megabytes, or 0 to keep no runs")
}

fn probability(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&value| Settings::is_probability(value))
        .ok_or("it must lie strictly between 0 and 1, as in 0.01 or 0.99")
}

fn count(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&count| count > 0).ok_or("it must be a whole number of 1 or more")
}

fn jobs(text: &str) -> Result<usize, &'static str> {
    count(text).ok().filter(|&jobs| jobs <= MOST_JOBS).ok_or("it must be a whole number from 1 to 1024")
}

pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    seconds.map(|seconds| Duration::from_secs_f64(seconds.min(1e9))).ok_or("it must be a positive number of seconds")
}

impl Options {
    /// The keys that mean nothing to `region` and `probability`.
    pub const ONLY_FOR_VERIFY: [&str; 8] =
        ["entry", "discrepancy", "fail_fast", "baseline", "margin_tolerance", "tube_tolerance", "junit", "shard"];

    /// The options with one of [`Self::KEYS`] set. The error says what the value must be.
    pub fn single(key: &str, value: &str) -> Result<Self, String> {
        let command = Self::augment_args(clap::Command::new("").no_binary_name(true));
        let matches = command.try_get_matches_from([format!("--{}={value}", key.replace('_', "-"))]);
        matches.and_then(|matches| Self::from_arg_matches(&matches)).map_err(|error| {
            match error.get(clap::error::ContextKind::ValidValue) {
                Some(values) => format!("choose from {values}"),
                None => std::error::Error::source(&error).map_or_else(|| error.kind().to_string(), ToString::to_string),
            }
        })
    }

    pub fn settings(&self) -> Settings {
        let default = Settings::default();
        Settings {
            seed: self.seed.unwrap_or(default.seed),
            entry: self.entry.unwrap_or(default.entry),
            discrepancy: self.discrepancy.unwrap_or(default.discrepancy),
            risk: self.risk.unwrap_or(default.risk),
            risk_over: self.risk_over.unwrap_or(default.risk_over),
            confidence: self.confidence.unwrap_or(default.confidence),
            max_simulations: self.max_simulations,
            fail_fast: self.fail_fast.unwrap_or(default.fail_fast),
            time_limit: self.time_limit,
        }
    }

    /// The options that are set and belong to a whole run, rather than to one scenario of it.
    pub fn of_whole_run(&self) -> Vec<&'static str> {
        let (all, set) =
            (["jobs", "launcher", "store_limit", "out", "json", "baseline", "junit", "shard"], self.keys());
        all.into_iter().filter(|key| set.contains(key)).collect()
    }

    /// The flag of the first of [`Self::ONLY_FOR_VERIFY`] that is set.
    pub fn only_for_verify(&self) -> Option<String> {
        let set = self.keys();
        Self::ONLY_FOR_VERIFY.into_iter().find(|key| set.contains(key)).map(|key| key.replace('_', "-"))
    }

    pub fn jobs(&self) -> usize {
        self.jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub fn store_bytes(&self) -> u64 {
        (self.store_limit.unwrap_or(2000.0) * 1e6) as u64
    }

    pub fn out_folder(&self) -> &Path {
        self.out.as_deref().unwrap_or(Path::new("fmureach-out"))
    }

    pub fn tolerances(&self) -> Tolerances {
        Tolerances { margin: self.margin_tolerance.unwrap_or(0.1), tube: self.tube_tolerance.unwrap_or(0.05) }
    }

    pub fn run_timeout(&self) -> Duration {
        self.timeout.unwrap_or(DEFAULT_TIMEOUT)
    }
}
