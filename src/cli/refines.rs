//! `fmureach refines`.

use std::path::{Path, PathBuf};

use super::output;
use crate::base::error::InputError;
use crate::base::words;
use crate::report::status::Status;
use crate::report::wrapped;
use crate::scenario::{Document, Scenario};
use crate::suite::containment::Pair;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The scenario whose safety is in question
    a: PathBuf,
    /// The scenario that should cover it
    b: PathBuf,
    /// Mode `a` of A stands for mode `b` of B; repeatable [default: modes of the same name]
    #[arg(long, value_name = "a=b", value_parser = crate::scenario::start_values::pair, value_delimiter = ',')]
    map: Vec<(String, String)>,
}

fn load(path: &Path) -> Result<Scenario, InputError> {
    let variants = Document::read(path)?.variants()?;
    let scenario = Scenario::load(&variants.get(0)?, &|_, _| None)?;
    if variants.len() > 1 || scenario.problem.outline.repetition.is_some() {
        return Err(InputError::about(
            path,
            "it has a [matrix], or repeats forever",
            "compare scenarios that each have one finite graph",
        ));
    }
    if scenario.problem.courses.is_some() {
        return Err(InputError::about(
            path,
            "its graph has a guard, a `set` or a cycle, so only runs show which switches it makes",
            "verify it by itself; `refines` compares timed graphs without cycles",
        ));
    }
    Ok(scenario)
}

pub(super) fn run(arguments: &Arguments) -> Result<Status, InputError> {
    let (a, b) = (load(&arguments.a)?, load(&arguments.b)?);
    for (scenario, label, mode) in arguments.map.iter().flat_map(|(own, other)| [(&a, "A", own), (&b, "B", other)]) {
        let whole = scenario.problem.outline.modes.iter().map(|mode| mode.name.as_str());
        let parts = whole.clone().flat_map(|name| name.split('+'));
        let known: std::collections::BTreeSet<_> =
            whole.chain(parts.clone()).chain(parts.filter_map(|part| Some(part.split_once('.')?.1))).collect();
        if !known.contains(mode.as_str()) {
            return Err(InputError::new(
                format!("`--map`: no vertex of {label} is in mode `{mode}`"),
                words::suggest(mode, known),
            ));
        }
    }
    let refinement = Pair { a: &a, b: &b, map: &arguments.map.iter().cloned().collect() }.refinement()?;
    let holds = refinement.checks.iter().all(|check| check.faults.is_empty());
    let (a, b) = (&a.document.name, &b.document.name);
    let mut text = wrapped(
        &if holds {
            format!("Yes: {a} (A) refines {b} (B). If B is safe, so is A.")
        } else {
            format!("No: {a} (A) does not refine {b} (B), as far as these checks can tell.")
        },
        "",
    ) + "\n";
    for check in &refinement.checks {
        text += &format!("  {:22}{}\n", check.subject, if check.faults.is_empty() { "ok" } else { "fails" });
        text.extend(check.faults.iter().map(|fault| wrapped(fault, "      ")));
    }
    if !refinement.relation.is_empty() {
        text += "\nThe greatest forward simulation, from vertices of A to those of B that match them:\n";
        for pairs in refinement.relation.chunk_by(|one, other| one.0 == other.0) {
            text += &wrapped(
                &format!(
                    "{} -> {}",
                    pairs[0].0,
                    pairs.iter().map(|(_, other)| other.as_str()).collect::<Vec<_>>().join(", ")
                ),
                "  ",
            );
        }
    }
    if holds {
        text += "\nB's tubes hold A's executions as they hold its own. B's stated risk is a share of B's executions,\nand A may be a small part of those: verify A itself to get that figure for it.\n";
    }
    output::print(&text);
    Ok(if holds { Status::AsExpected } else { Status::NotAsExpected })
}
