//! FMUs that need Python, with a stand-in for it. `scripts/check_python_fmus.py` tries real exports.

use std::process::Command;

use crate::support::{Answer, Desk, TestFmu, assert_near};
use crate::{plain_scenario, scenario};

/// Just enough of libpython. `Py_Gain` is 2 once it has been started with the right name.
const LIBRARY: &str = r#"#include <string.h>
    static char *name; double Py_Gain;
    char *Py_DecodeLocale(const char *text, void *size) { return strdup(text); }
    void Py_SetProgramName(char *text) { name = text; }
    void Py_InitializeEx(int signals) { Py_Gain += 2 * !strcmp(name, "its python"); }
    void *PyEval_SaveThread(void) { return 0; }
    int PyGILState_Ensure(void) { return 0; }
    void PyGILState_Release(int state) {}
    int PyRun_SimpleStringFlags(const char *code, void *flags) { return 0; }"#;

/// The FMU `m` uses a symbol of Python. The program `bin/python3` adds a line to `asked` each time it runs.
fn desk_with_python() -> Desk {
    let desk =
        TestFmu { globals: "extern double Py_Gain;", evaluate: "v[Y] *= Py_Gain;", ..TestFmu::default() }.on_desk();
    desk.write("python.c", LIBRARY);
    desk.write("python.sh", "#!/bin/sh\necho >> asked\necho a greeting\ncat answer\n");
    let build = "cc -shared -fPIC python.c -o libpython3.so && install -D python.sh bin/python3";
    assert!(Command::new("sh").args(["-c", build]).current_dir(desk.path("")).status().unwrap().success());
    answer_with(&desk, &["libpython3.so"]);
    desk
}

fn answer_with(desk: &Desk, libraries: &[&str]) {
    let libraries: Vec<_> = libraries.iter().map(|name| desk.path(name)).collect();
    let answer = serde_json::json!({ "executable": "its python", "libraries": libraries, "search_path": "[]" });
    desk.write("answer", answer.to_string());
}

/// With the stand-in first on PATH.
fn run(desk: &Desk, line: &str, chosen: &str) -> Answer {
    let path = format!("{}:{}", desk.path("bin").display(), std::env::var("PATH").unwrap());
    desk.finish(desk.command(line).env("PATH", path).env("FMUREACH_PYTHON", chosen))
}

#[test]
fn python_is_asked_once_and_started_once_in_each_worker() {
    let desk = desk_with_python();
    let two = scenario("a.x = [1, 2]", "t < 1 or a.y + b.y < 2.3").replace("fmu = \"m\"\n", "");
    desk.write("s.toml", two + "[models.a]\nfmu = 'm'\n[models.b]\nfmu = 'm'\n");
    run(&desk, "verify s.toml --jobs 2", "").exits(0);
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 2.3 - 6.0 / 1_f64.exp(), 1e-6);
    assert_eq!(desk.read("asked"), "\n");
}

#[test]
fn other_fmus_need_no_python() {
    let desk = desk_with_python();
    TestFmu { globals: "double Py_Gain = 1;", evaluate: "v[Y] *= Py_Gain;", ..TestFmu::default() }.write(&desk, "m");
    desk.write("s.toml", plain_scenario());
    run(&desk, "verify s.toml", "").exits(0);
    assert!(!desk.path("asked").exists());
}

#[test]
fn a_python_that_is_missing_or_unfit_is_named_with_the_cure() {
    let desk = desk_with_python();
    let refused = |chosen| run(&desk, "simulate m", chosen).exits(2).says("it needs Python, and");
    refused("no-such-python").says("no such program").says("install Python 3").says("set FMUREACH_PYTHON");
    refused("false").says("`false` does not work as Python 3");
    answer_with(&desk, &[]);
    refused("").says("`its python` has no shared library").says("--enable-shared");
    answer_with(&desk, &["python.c"]);
    refused("").says("`its python` cannot be started");
}
