//! Numbers, lists and suggestions as messages print them.

/// The candidate that `name` is most likely a slip for.
pub(crate) fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted: String = name.chars().take(200).flat_map(char::to_lowercase).collect();
    let likeness = |candidate: &str| {
        let candidate: String = candidate.chars().take(200).flat_map(char::to_lowercase).collect();
        let last_part = candidate.rsplit('.').next() == wanted.rsplit('.').next();
        let whole = strsim::normalized_damerau_levenshtein(&wanted, &candidate);
        let extends = candidate.starts_with(&wanted) || wanted.starts_with(&candidate);
        whole.max(if last_part || extends { 0.5 + whole / 4.0 } else { 0.0 })
    };
    let scored = candidates.into_iter().map(|candidate| (likeness(candidate), candidate));
    scored.filter(|(score, _)| *score >= 0.5).min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, candidate)| candidate)
}

/// The cure for an unknown `name`: the nearest candidate, or else the first few.
pub(crate) fn suggest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str> + Clone) -> String {
    match nearest(name, candidates.clone()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if candidates.clone().into_iter().next().is_none() => "there are none to choose from".into(),
        None => format!("choose from {}", list(candidates)),
    }
}

/// The first few names in backticks.
pub(crate) fn list<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    const SHOWN: usize = 16;
    let mut names = names.into_iter();
    let shown: Vec<_> = names.by_ref().take(SHOWN).map(|name| format!("`{}`", name.as_ref())).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// `a`, `a and b`, `a, b and c`.
pub(crate) fn series(parts: &[&str]) -> String {
    match parts {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => parts.concat(),
    }
}

/// Text with a full stop, unless it is a question.
pub(crate) fn sentence(text: &str) -> String {
    format!("{text}{}", if text.ends_with(['?', '.']) { "" } else { "." })
}

/// Text as one word of a command that someone may paste into a shell.
pub(crate) fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "/._-@=,+:".contains(c) || (cfg!(windows) && c == '\\'));
    match () {
        () if is_plain => text.into(),
        () if cfg!(windows) => format!("\"{text}\""),
        () => format!("'{}'", text.replace('\'', r"'\''")),
    }
}

/// `1 path`, `2 paths`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// A number for people: five significant digits, and no trailing zeros.
pub(crate) fn number(value: f64) -> String {
    exact(format!("{value:.4e}").parse().unwrap_or(value))
}

/// The same with its unit, if it has one.
pub(crate) fn quantity(value: f64, unit: Option<&str>) -> String {
    unit.map_or_else(|| number(value), |unit| format!("{} {unit}", number(value)))
}

/// A number that someone may type in again: nine significant digits.
pub(crate) fn precise(value: f64) -> String {
    exact(format!("{value:.8e}").parse().unwrap_or(value))
}

/// The shortest text that reads back as `value`.
pub(crate) fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) { format!("{}", value + 0.0) } else { format!("{value:e}") }
}

/// A share as a percentage, with every digit that tells it from 0% and 100%.
pub(crate) fn percent(share: f64) -> String {
    format!("{}%", (share * 1e12).round() / 1e10)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slip_gets_the_nearest_name_and_a_stranger_gets_the_list() {
        assert_eq!(suggest("horizn", ["step", "horizon"]), "did you mean `horizon`?");
        assert_eq!(suggest("height", ["Measurement.Height", "u"]), "did you mean `Measurement.Height`?");
        assert_eq!(suggest("zzz", ["step", "horizon"]), "choose from `step`, `horizon`");
    }

    #[test]
    fn numbers_are_short_and_keep_their_size() {
        assert_eq!([number(1.234_567), number(-0.0), number(1.5e-7)], ["1.2346", "0", "1.5e-7"]);
        assert_eq!([percent(0.99), percent(0.9999), percent(0.07)], ["99%", "99.99%", "7%"]);
    }
}
