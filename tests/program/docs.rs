//! Runs every scenario and command that the docs and `--help` show.
//!
//! A page runs from top to bottom in a folder that holds `vehicle.fmu`. A block with `title="NAME"` is written
//! to that file. Each `fmureach` line of an `sh` block must exit with 0, or as its comment `# exits N` says. A `text`
//! block right after it shows lines that it prints.

use std::path::Path;

use crate::support::{Desk, REPOSITORY, files_below, zip};

fn desk_with_vehicle() -> Desk {
    let desk = Desk::new();
    let entries = [
        ("modelDescription.xml", "vehicle/modelDescription.xml"),
        ("sources/model.c", "vehicle/sources/model.c"),
        ("sources/fmureach_runtime.h", "runtime/fmureach_runtime.h"),
    ];
    let read = |file| std::fs::read(format!("{REPOSITORY}/fmus/{file}")).unwrap();
    desk.write("vehicle.fmu", zip(entries.map(|(entry, file)| (entry, read(file)))));
    desk
}

/// Gives what it printed.
fn run_line(desk: &Desk, line: &str) -> String {
    let (command, comment) = line.split_once(" #").unwrap_or((line, ""));
    let (command, file) = command.split_once(" > ").unwrap_or((command, ""));
    let code = comment.trim().strip_prefix("exits ").map_or(0, |code| code.parse().unwrap());
    println!("{line}");
    let answer = desk.run(command).exits(code);
    if !file.is_empty() {
        desk.write(file.trim(), &answer.stdout);
    }
    answer.stdout
}

/// The words of some output, without the work that it took and the platforms that the FMU ships for.
fn gist(text: &str) -> String {
    let lines = text.lines().filter(|line| !line.contains(" simulations, ") && !line.starts_with("  ships"));
    let is_work = |pair: &[&str]| pair[0].parse::<usize>().is_ok() && ["as", "regression"].contains(&pair[1]);
    let words: Vec<_> = lines.flat_map(str::split_whitespace).chain([""]).collect();
    words.windows(2).filter(|pair| !is_work(pair)).map(|pair| pair[0]).collect::<Vec<_>>().join(" ")
}

/// The number of commands and scenarios that were run.
fn run_page(desk: &Desk, page: &Path) -> usize {
    let (text, mut runs, mut printed) = (std::fs::read_to_string(page).unwrap(), 0, None::<String>);
    println!("{}", page.display());
    for pair in text.split("```").collect::<Vec<_>>().chunks_exact(2) {
        let (before, block) = (pair[0], pair[1]);
        let (info, body) = block.split_once('\n').unwrap();
        for part in body.split("\n\n").filter(|_| info == "text" && before.trim().is_empty()) {
            assert!(
                printed.as_ref().is_none_or(|all| gist(all).contains(&gist(part))),
                "{part}\nis not in\n{}",
                printed.unwrap()
            );
        }
        printed = None;
        let title = info.split('"').nth(1);
        if let Some(title) = title {
            desk.write(title, body);
        }
        if info.starts_with("toml") {
            let title = title.unwrap_or_else(|| panic!("a scenario without a title:\n{body}"));
            let answer = desk.run(&format!("verify {title} --risk 0.2 --out .checked"));
            assert!([0, 1].contains(&answer.code), "{title}: {}{}", answer.stdout, answer.stderr);
            runs += 1;
        }
        for line in body.lines().filter(|_| info.trim() == "sh") {
            if let Some(line) = line.strip_prefix("fmureach ") {
                printed = Some(run_line(desk, line));
                runs += 1;
            } else if let Some(line) = line.strip_prefix("cargo run --release -- ") {
                run_line(desk.copy("scenarios").copy("fmus"), line);
                runs += 1;
            }
        }
    }
    runs
}

fn pages() -> Vec<std::path::PathBuf> {
    let mut pages = files_below(&Path::new(REPOSITORY).join("docs"));
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    pages.push(Path::new(REPOSITORY).join("README.md"));
    pages
}

#[test]
fn every_scenario_and_command_in_the_docs_runs() {
    assert!(pages().iter().map(|page| run_page(&desk_with_vehicle(), page)).sum::<usize>() > 20);
}

#[test]
fn the_tutorial_and_then_the_nightly_page_work_in_one_folder() {
    let desk = desk_with_vehicle();
    for page in ["tutorial", "nightly"] {
        assert!(run_page(&desk, &Path::new(REPOSITORY).join(format!("docs/{page}.md"))) > 5);
    }
}

#[test]
fn every_link_in_the_docs_leads_to_a_file() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let text: String = text.split('`').step_by(2).collect();
        for target in text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            let exists = target.contains("://") || page.parent().unwrap().join(target).exists();
            assert!(exists, "{} links to {target}", page.display());
        }
    }
}

#[test]
fn every_example_in_the_help_runs() {
    let overview = Desk::new().run("--help").exits(0).stdout;
    let listed = overview.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let commands = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    for command in commands.filter(|&command| command != "help").chain([""]) {
        let desk = desk_with_vehicle();
        let help = desk.run(&format!("{command} --help")).exits(0).stdout;
        if !command.is_empty() {
            desk.run("example aeb").exits(0);
            desk.run("verify aeb.toml --risk 0.2").exits(0);
        }
        let examples: Vec<_> = help.lines().filter_map(|line| line.strip_prefix("  fmureach ")).collect();
        assert!(!examples.is_empty(), "`{command}` has no example");
        examples.iter().for_each(|line| drop(run_line(&desk, line.split("   ").next().unwrap())));
    }
}
