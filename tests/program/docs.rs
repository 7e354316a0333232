//! Runs every scenario and command that the docs and `--help` show.
//!
//! A page runs from top to bottom in a folder that holds `vehicle.fmu`. A block with `title="NAME"` is written
//! to that file. Each `fmureach` line of an `sh` block must exit with 0, or as its comment `# exits N` says.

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

fn run_line(desk: &Desk, line: &str) {
    let (command, comment) = line.split_once(" #").unwrap_or((line, ""));
    let (command, file) = command.split_once(" > ").unwrap_or((command, ""));
    let code = comment.trim().strip_prefix("exits ").map_or(0, |code| code.parse().unwrap());
    println!("{line}");
    let answer = desk.run(command).exits(code);
    if !file.is_empty() {
        desk.write(file.trim(), answer.stdout);
    }
}

/// The number of commands and scenarios that were run.
fn run_page(page: &Path) -> usize {
    let (desk, text, mut runs) = (desk_with_vehicle(), std::fs::read_to_string(page).unwrap(), 0);
    println!("{}", page.display());
    for block in text.split("```").skip(1).step_by(2) {
        let (info, body) = block.split_once('\n').unwrap();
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
                run_line(&desk, line);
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
    assert!(pages().iter().map(|page| run_page(page)).sum::<usize>() > 20);
}

#[test]
fn every_link_in_the_docs_leads_to_a_file() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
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
        examples.iter().for_each(|line| run_line(&desk, line.split("   ").next().unwrap()));
    }
}
