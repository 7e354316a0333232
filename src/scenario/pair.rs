//! Writes a first scenario that runs two FMUs back to back.

use std::fmt::Write;

use super::template::{Template, key, one_line, quoted};
use super::{Found, Models, without_aliases};
use crate::base::{Interval, words};
use crate::fmi::{Causality, Kind};
use crate::requirement::spelled;
use crate::simulate::tidy;

/// The pieces of each input, and the most inputs that vary.
const PIECES: f64 = 5.0;
const VARIED: usize = 20;

/// What was found out about the old FMU, and the new one beside it.
pub(crate) struct Pair<'p> {
    pub old: &'p Template<'p>,
    pub new: &'p Models,
    /// Relative to the scenario, with forward slashes.
    pub fmu: &'p str,
}

fn range_text(range: Interval) -> String {
    format!("[{}, {}]", words::exact(range.lo), words::exact(range.hi))
}

fn start(found: &Found<'_>) -> Option<f64> {
    found.description.start(found.element)?.number()
}

/// A variable's key in one of the two models.
fn within(model: &str, found: &Found<'_>) -> String {
    format!("{model}.{}", key(&found.port.name))
}

/// The values to try for an input: all that it declares, or a placeholder.
fn input_range(found: &Found<'_>) -> Option<String> {
    let (variable, start) = (found.variable, start(found).unwrap_or(0.0));
    let declared = variable.min.zip(variable.max).filter(|(min, max)| (0.0..1e6).contains(&(max - min)));
    match declared {
        _ if variable.kind == Kind::Boolean => Some("[false, true]".into()),
        _ if variable.is_triggered_input() || !found.description.items(variable).is_empty() => None,
        Some((min, max)) => Some(range_text(Interval::new(min, max))),
        None if !variable.kind.is_real() => None,
        None => {
            let room = if start == 0.0 { 1.0 } else { 0.1 * start.abs() };
            let (lo, hi) = (tidy(start - room), tidy(start + room));
            Some(range_text(Interval::new(
                variable.min.map_or(lo, |min| lo.max(min)),
                variable.max.map_or(hi, |max| hi.min(max)),
            )))
        }
    }
}

impl Pair<'_> {
    /// The new FMU's variable of the same name and sort.
    fn twin(&self, found: &Found<'_>) -> Option<Found<'_>> {
        let sort = |own: &Found<'_>| (own.variable.causality == Causality::Input, own.variable.kind.is_real());
        self.new.find_number(&found.port.name).ok().filter(|twin| sort(twin) == sort(found))
    }

    /// The outputs that both have, each with the range in which the trial runs kept it.
    pub fn compared(&self) -> Vec<&(Found<'_>, Option<Interval>)> {
        let is_shared = |found: &Found<'_>| self.twin(found).is_some() && !found.port.name.contains('`');
        self.old.watched.iter().filter(|(found, _)| is_shared(found)).collect()
    }

    /// What the scenario leaves out.
    pub fn warnings(&self, old: &Models) -> Vec<String> {
        let (compared, mut warnings) = (self.compared(), Vec::new());
        let mut warn = |what: &str, found: Vec<Found<'_>>| {
            let names = found.iter().take(10).map(|found| one_line(&found.port.name));
            warnings.extend((!found.is_empty()).then(|| format!("{what} ({}): {}", found.len(), words::list(names))));
        };
        let mut outputs = without_aliases(old.outputs());
        outputs.retain(|found| compared.iter().all(|(own, _)| own.port.name != found.port.name));
        warn("outputs of the old FMU that are not compared", outputs);
        let mut added = self.new.select(|variable| matches!(variable.causality, Causality::Input | Causality::Output));
        added.retain(|found| old.lookup(&found.port.name).is_none());
        warn("inputs and outputs that only the new FMU has", added);
        let varied = self.varied();
        let mut inputs = self.old.inputs.clone();
        inputs.retain(|found| varied.iter().all(|(own, _)| own.port.name != found.port.name));
        warn(
            "inputs that keep their start values, since they declare no range, are missing in the new FMU, or are too many",
            inputs,
        );
        let has_other_unit =
            |found: &Found<'_>| self.twin(found).is_some_and(|twin| twin.variable.unit != found.variable.unit);
        warn("outputs whose units differ", old.outputs().into_iter().filter(has_other_unit).collect());
        warnings
    }

    fn varied(&self) -> Vec<(&Found<'_>, String)> {
        let shared = self.old.inputs.iter().filter(|found| self.twin(found).is_some());
        shared.filter_map(|found| Some((found, input_range(found)?))).take(VARIED).collect()
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        let _ = self.write(&mut text);
        text
    }

    fn write(&self, text: &mut String) -> std::fmt::Result {
        let old = self.old;
        old.begin(text)?;
        writeln!(text, "\n[models]")?;
        for (name, fmu) in [("old", &old.fmu[..]), ("new", self.fmu)] {
            let may_end = if old.ends_early { ", may_end = true" } else { "" };
            writeln!(text, "{name} = {{ fmu = {}{may_end} }}", quoted(fmu))?;
        }
        self.write_numbers(text)?;

        let varied = self.varied();
        if !varied.is_empty() {
            let every = words::exact(tidy((old.horizon / PIECES / old.step).ceil() * old.step));
            writeln!(
                text,
                "\n# Each input takes any value of its range, anew `every` so many seconds.\n[modes.drive]"
            )?;
            for (found, range) in &varied {
                writeln!(text, "{} = {{ range = {range}, every = {every} }}", within("old", found))?;
            }
            writeln!(text, "\n# The new model gets the same inputs.\n[connections]")?;
            for (found, _) in &varied {
                writeln!(text, "{} = {}", within("new", found), quoted(&format!("old.{}", found.port.name)))?;
            }
        }

        writeln!(
            text,
            "\n# `deviation(a, b, s)` is the difference that is left if `a` may be up to `s` seconds early or late."
        )?;
        for (found, seen) in self.compared() {
            let name = &found.port.name;
            let size =
                seen.filter(|seen| seen.is_finite()).map_or(0.0, |seen| seen.width().max(0.01 * seen.magnitude()));
            let tolerance = if found.variable.kind.is_real() { (0.01 * size).max(1e-6) } else { 0.5 };
            let tolerance = words::exact(format!("{tolerance:.0e}").parse().unwrap_or(tolerance));
            let [new_one, old_one] = ["new", "old"].map(|model| spelled(&format!("{model}.{name}")));
            let condition = format!("deviation({new_one}, {old_one}, {}) < {tolerance}", words::exact(old.step));
            writeln!(
                text,
                "[[requirements]]\nname = {}\nalways = {}\n",
                quoted(&format!("same {name}")),
                quoted(&condition)
            )?;
        }
        old.finish(text)
    }

    /// A value whose default has changed is left alone: to give both models the same one would hide that change.
    fn write_numbers(&self, text: &mut String) -> std::fmt::Result {
        let (mut numbers, mut settings) = (String::new(), String::new());
        for (index, (found, range)) in self.old.settable.iter().enumerate() {
            let Some(twin) = self.twin(found).filter(|_| found.variable.causality != Causality::Input) else {
                continue;
            };
            let own = &found.port.name;
            if start(found).map(f64::to_bits) != start(&twin).map(f64::to_bits) {
                writeln!(
                    settings,
                    "# `{}` has another default in the new FMU, and each model keeps its own.",
                    one_line(own)
                )?;
            } else if let Some(range) = range.filter(|_| twin.variable.takes_start()) {
                let is_word = spelled(own) == *own && own != "pi" && key(own) == *own;
                let name = if is_word { own.clone() } else { format!("number_{}", index + 1) };
                writeln!(numbers, "{name} = {}", range_text(range))?;
                ["old", "new"]
                    .iter()
                    .try_for_each(|model| writeln!(settings, "{} = \"{name}\"", within(model, found)))?;
            }
        }
        for clock in &self.old.clocks {
            let models = if self.new.lookup(&clock.port.name).is_some() { &["old", "new"][..] } else { &["old"] };
            models.iter().try_for_each(|model| {
                writeln!(settings, "{} = false   # a clock that never ticks", within(model, clock))
            })?;
        }
        write!(text, "\n# Numbers that both models get.\n[uncertain]\n{numbers}\n[initial]\n{settings}")
    }
}
