//! "What was verified": all that the scenario says, the FMUs, and how the verdict was reached.

use super::markup::escaped;
use crate::base::words;
use crate::report::{Record, model_key};
use crate::scenario::Scenario;

/// Values in one row, and rows. `result.json` has them all.
const MOST_VALUES: usize = 200;
const MOST_ROWS: usize = 200;

/// The row in which a setting belongs, and its name there.
fn place(key: &str) -> Option<(String, &str)> {
    match key.split_once('.') {
        Some(("uncertain", name)) => Some(("uncertain numbers".into(), name)),
        Some(("initial", name)) => Some(("start values".into(), name)),
        Some(("modes", rest)) => rest.split_once('.').map(|(mode, name)| (format!("in mode {mode}"), name)),
        Some(("connections", name)) => Some(("connections".into(), name)),
        Some(("graph", rest)) => Some(("switches".into(), rest.strip_prefix("edges.").unwrap_or(rest))),
        Some(("requirements", _)) => None,
        Some((section, rest)) => Some((section.into(), rest)),
        None if ["name", "step", "horizon"].contains(&key) => None,
        None => Some(("settings".into(), key)),
    }
}

fn settings(scenario: &Scenario, record: &Record) -> Vec<(String, Vec<String>)> {
    let mut rows: Vec<(String, Vec<String>)> = Vec::new();
    for (key, value) in &record.verified {
        let Some((row, name)) = place(key) else { continue };
        let value = value.as_str().unwrap_or_default();
        let is_number = !value.contains(|c: char| c.is_alphabetic() && c != 'e');
        let unit = if name.ends_with(".dwell") || name.ends_with(".delay") { Some("s") } else { scenario.unit(name) }
            .filter(|_| is_number);
        let text = format!("{name} = {value}{}", unit.map(|unit| format!(" {unit}")).unwrap_or_default());
        match rows.iter_mut().find(|(known, _)| *known == row) {
            Some((_, values)) => values.push(text),
            None => rows.push((row, vec![text])),
        }
    }
    rows.truncate(MOST_ROWS);
    rows
}

pub(super) fn section(scenario: &Scenario, record: &Record) -> String {
    let mut rows = vec![("date".to_owned(), vec![format!("{} (UTC)", record.date)])];
    for model in scenario.models.0.iter().take(50) {
        let hash = record.hashes.fmus.get(model_key(&model.name)).map_or("", |hash| &hash[..hash.len().min(12)]);
        let tool = Some(model.description().tool.as_str()).filter(|tool| !tool.is_empty()).unwrap_or("an unnamed tool");
        let (name, interface) = (&model.description().name, model.interface.words());
        rows.push((
            format!("FMU {}", model.label()),
            vec![format!("{name} from {tool}, by {interface}, SHA-256 {hash}")],
        ));
    }
    rows.extend(
        record
            .settings
            .iter()
            .map(|own| ("step and horizon".into(), vec![format!("{} s, {} s", own.step, own.horizon)])),
    );
    rows.extend(settings(scenario, record));
    let files =
        record.hashes.files.iter().map(|(file, hash)| format!("{file}, SHA-256 {}", &hash[..hash.len().min(12)]));
    rows.push(("files".into(), files.collect()));
    let conditions = record.requirements.iter().map(|own| own.condition.clone());
    rows.push(("requirements".into(), conditions.collect()));
    if let Some(method) = record.settings.as_ref().map(|own| &own.method) {
        let (entry, learner) = (method.entry, method.discrepancy);
        let flags = format!("--risk {} --confidence {} --seed {}", method.risk, method.confidence, record.seed);
        rows.push((
            "options".into(),
            vec![format!("{flags} --entry {entry:?} --discrepancy {learner:?}").to_lowercase()],
        ));
    }
    rows.push(("work".into(), vec![words::count(record.simulations, "simulation")]));
    let row = |(name, values): &(String, Vec<String>)| {
        let shown: String = values.iter().take(MOST_VALUES).map(|own| format!("<li>{}</li>", escaped(own))).collect();
        let more = values.len().checked_sub(MOST_VALUES + 1).map(|more| format!("<li>and {} more</li>", more + 1));
        format!("<tr><th>{}</th><td><ul>{shown}{}</ul></td></tr>", escaped(name), more.unwrap_or_default())
    };
    let rows: String = rows.iter().filter(|(_, values)| !values.is_empty()).map(row).collect();
    format!("<h2>What was verified</h2><table class=\"facts\">{rows}</table>")
}
