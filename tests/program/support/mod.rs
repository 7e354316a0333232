//! Runs the real program in a folder of its own.

mod fmu;
#[cfg(unix)]
pub mod slow;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub use fmu::{TestFmu, zip};
use serde_json::Value;

pub const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");

/// A working folder, with a temporary folder of its own for the program.
pub struct Desk(tempfile::TempDir);

pub struct Answer {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        fs::create_dir(desk.path(".tmp")).unwrap();
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Replaces text that must be there.
    pub fn edit(&self, name: &str, from: &str, to: &str) {
        assert!(self.read(name).contains(from), "{name} has no {from}");
        self.write(name, self.read(name).replace(from, to));
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// The result of the scenario `name` in the default output folder.
    pub fn result(&self, name: &str) -> Value {
        self.json(&format!("fmureach-out/{name}/result.json"))
    }

    /// Copies a file or a folder of the repository to the same place here.
    pub fn copy(&self, name: &str) -> &Self {
        for file in files_below(&Path::new(REPOSITORY).join(name)) {
            self.write(file.strip_prefix(REPOSITORY).unwrap().to_str().unwrap(), fs::read(&file).unwrap());
        }
        self
    }

    /// A command line whose words are split at spaces, except within double quotes.
    pub fn command(&self, line: &str) -> Command {
        let words = line
            .split('"')
            .enumerate()
            .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        let mut command = Command::new(env!("CARGO_BIN_EXE_fmureach"));
        command
            .args(words)
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .env("SOURCE_DATE_EPOCH", "1772323200")
            .env("FMUREACH_CACHE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("fmu-cache"));
        command.envs(["TMPDIR", "TMP"].map(|name| (name, self.path(".tmp"))));
        command
    }

    pub fn run(&self, line: &str) -> Answer {
        self.finish(&mut self.command(line))
    }

    /// Runs a command, and checks that it leaves nothing behind.
    pub fn finish(&self, command: &mut Command) -> Answer {
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(self.is_clean(), "something was left behind: {stderr}");
        Answer { code: output.status.code().unwrap_or_else(|| panic!("{}: {stderr}", output.status)), stdout, stderr }
    }

    /// Verifies a scenario given as text, as `s.toml`.
    pub fn verify(&self, scenario: &str, options: &str) -> Answer {
        self.write("s.toml", scenario);
        self.run(&format!("verify s.toml {options}"))
    }

    /// Whether no temporary file and no worker of this desk exists.
    pub fn is_clean(&self) -> bool {
        fs::read_dir(self.path(".tmp")).unwrap().next().is_none() && self.workers() == 0
    }

    /// The living workers, where the system shows them.
    pub fn workers(&self) -> usize {
        let marker = format!("__worker\0{}", self.path(".tmp").display());
        let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
        processes
            .filter(|process| {
                fs::read(process.path().join("cmdline"))
                    .is_ok_and(|line| String::from_utf8_lossy(&line).contains(&marker))
            })
            .count()
    }
}

impl Answer {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Checks that either stream has these words, however its lines are broken.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        let all = format!("{} {}", self.stdout, self.stderr);
        assert!(all.split_whitespace().collect::<Vec<_>>().join(" ").contains(words), "no `{words}` in:\n{all}");
        self
    }

    /// One column of the CSV on standard output.
    pub fn column(&self, name: &str) -> Vec<f64> {
        column(&self.stdout, name)
    }

    pub fn last(&self, name: &str) -> f64 {
        *self.column(name).last().unwrap()
    }
}

pub fn column(csv: &str, name: &str) -> Vec<f64> {
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    let index = reader
        .headers()
        .unwrap()
        .iter()
        .position(|heading| heading == name)
        .unwrap_or_else(|| panic!("no column {name} in {csv}"));
    reader.records().map(|row| row.unwrap()[index].parse().unwrap()).collect()
}

pub fn files_below(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(path) else { return Vec::from_iter(path.exists().then(|| path.into())) };
    let mut files: Vec<_> = entries.flat_map(|entry| files_below(&entry.unwrap().path())).collect();
    files.sort();
    files
}

#[track_caller]
pub fn assert_near(value: impl Into<Value>, expected: f64, tolerance: f64) {
    let value = value.into();
    assert!(
        value.as_f64().is_some_and(|value| (value - expected).abs() <= tolerance),
        "{value} is not {expected} within {tolerance}"
    );
}

/// Waits for something that another process brings about.
#[cfg(unix)]
#[track_caller]
pub fn eventually(what: &str, condition: impl Fn() -> bool) {
    for _ in 0..12_000 {
        if condition() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    panic!("it never happened that {what}");
}
