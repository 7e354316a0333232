//! Says in what a scenario differs from the one that its baseline was verified with.

use crate::base::words;
use crate::report::Record;

/// The differences that are named.
const NAMED: usize = 8;

type Facts = Vec<(String, String)>;

fn stated(record: &Record) -> Facts {
    record.verified.iter().map(|(key, value)| (key.clone(), value.as_str().unwrap_or_default().into())).collect()
}

/// What even a result of the first release tells of its scenario.
fn implied(record: &Record) -> Facts {
    let times = record.settings.iter().flat_map(|own| [("step", own.step), ("horizon", own.horizon)]);
    let conditions =
        record.requirements.iter().map(|own| (format!("requirements.{}", own.name), own.condition.clone()));
    times.map(|(key, value)| (key.into(), words::exact(value))).chain(conditions).collect()
}

pub(super) fn of_scenario(before: &Record, now: &Record) -> String {
    let is_known = !before.verified.is_empty();
    let [old, new] = [before, now].map(if is_known { stated } else { implied });
    let [was, is] = [&old, &new].map(|facts| facts.iter().cloned().collect::<std::collections::HashMap<_, _>>());
    let changed = new.iter().filter_map(|(key, value)| match was.get(key) {
        Some(earlier) => (earlier != value).then(|| format!("`{key}` from `{earlier}` to `{value}`")),
        None => Some(format!("`{key}` = `{value}` is new")),
    });
    let gone = old.iter().filter(|(key, _)| !is.contains_key(key));
    let mut all: Vec<_> = changed.chain(gone.map(|(key, value)| format!("`{key}` = `{value}` is gone"))).collect();
    if all.len() > NAMED {
        let more = all.drain(NAMED..).count();
        all.push(format!("and {more} more"));
    }
    match (all.is_empty(), is_known) {
        (true, true) => "the scenario changed, but in no value that it is verified with".into(),
        (true, false) => "the scenario changed; the baseline is too old to tell in which value".into(),
        (false, true) => format!("the scenario changed: {}", all.join("; ")),
        (false, false) => {
            format!("the scenario changed: {}; the baseline is too old to tell of other values", all.join("; "))
        }
    }
}
