//! An FMU whose runs take a while, and are counted.

use serde_json::Value;

use super::{Answer, Desk, TestFmu};

/// It sleeps `NAP` microseconds in each run. In run `AT` it sends `SIGNAL` to itself, or with `PARENT` to its parent.
const HOOK: &str = r#"if (moment == INITIALIZED) {
    int file = open(getenv("COUNT"), O_WRONLY | O_APPEND | O_CREAT, 0600);
    long number = write(file, ".", 1) == 1 ? lseek(file, 0, SEEK_CUR) : 0;
    close(file);
    if (getenv("AT") && (number == atol(getenv("AT")) || (*getenv("AT") == '+' && number > atol(getenv("AT")))))
        kill(getenv("PARENT") ? getppid() : getpid(), atoi(getenv("SIGNAL")));
    usleep(getenv("NAP") ? atoi(getenv("NAP")) : 1000);
    v[X] += getenv("SHIFT") ? atof(getenv("SHIFT")) : 0;
}"#;

pub struct Slow(pub Desk);

impl Slow {
    pub fn new(scenario: &str) -> Self {
        let globals = "#include <fcntl.h>\n#include <signal.h>\n#include <unistd.h>";
        let desk = TestFmu { globals, ..TestFmu::with_hook(HOOK) }.on_desk();
        desk.write("s.toml", scenario);
        Self(desk)
    }

    pub fn command(&self, options: &str, variables: &[(&str, &str)]) -> std::process::Command {
        self.0.write("count", "");
        let mut command = self.0.command(&format!("verify s.toml {options}"));
        command.env("COUNT", self.0.path("count")).envs(variables.iter().copied());
        command
    }

    pub fn verify(&self, options: &str, variables: &[(&str, &str)]) -> Answer {
        self.0.finish(&mut self.command(options, variables))
    }

    /// Those that the FMU has begun since the last command did.
    pub fn runs(&self) -> usize {
        self.0.read("count").len()
    }

    /// The result, but for the time that it took.
    pub fn result(&self) -> Value {
        let mut result = self.0.result("s");
        result["seconds"] = Value::Null;
        result
    }

    pub fn remove(&self, name: &str) {
        let path = self.0.path(name);
        std::fs::remove_file(&path).or_else(|_| std::fs::remove_dir_all(&path)).unwrap();
    }
}
