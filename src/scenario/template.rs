//! Writes a first scenario for an FMU, from what a survey found.

use std::fmt::Write;

use super::Found;
use crate::base::{Interval, words};
use crate::fmi::{Causality, Kind, Value};
use crate::requirement::spelled;

/// What goes into the scenario.
pub(crate) struct Template<'a> {
    /// Why it does not run, if it does not.
    pub obstacle: Option<String>,
    /// Relative to the scenario, with forward slashes.
    pub fmu: String,
    pub step: f64,
    pub horizon: f64,
    pub is_slow: bool,
    /// Whether the FMU ended a trial run itself.
    pub ends_early: bool,
    /// The triggered input clocks.
    pub clocks: Vec<Found<'a>>,
    /// Values that take effect, each with its range if it gets one.
    pub settable: Vec<(Found<'a>, Option<Interval>)>,
    pub ignored: Vec<String>,
    pub inputs: Vec<Found<'a>>,
    /// Each with the range in which the trial runs kept it, if they ran.
    pub watched: Vec<(Found<'a>, Option<Interval>)>,
}

/// Requirements that are written, and further variables that are observed.
const REQUIREMENTS: usize = 3;
const OBSERVED: usize = 8;

/// A TOML string.
pub(super) fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}

pub(super) fn key(name: &str) -> String {
    let is_bare =
        name.split('.').all(|part| !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'));
    // A dotted key would clash with a variable that is named as its first part.
    if is_bare && !name.contains('.') { name.into() } else { quoted(name) }
}

/// Text that cannot end its comment.
pub(super) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ").chars().take(100).collect()
}

/// `name = value`, with the variable's unit and description.
fn line(found: &Found<'_>, value: &str) -> String {
    let about = found.variable.comment.as_deref().filter(|comment| *comment != found.variable.name);
    let notes: Vec<_> =
        found.variable.unit.iter().map(|unit| format!("[{unit}]")).chain(about.map(String::from)).collect();
    let setting = format!("{} = {value}", key(&found.port.name));
    if notes.is_empty() { setting } else { format!("{setting:30} # {}", one_line(&notes.join(" "))) }
}

fn start(found: &Found<'_>) -> String {
    let start = found.description.start(found.element).unwrap_or(Value::Integer(0));
    match found.description.items(found.variable).iter().find(|item| Some(item.1 as f64) == start.number()) {
        Some((name, _)) => quoted(name),
        None if found.variable.kind == Kind::Boolean => (start.number() != Some(0.0)).to_string(),
        None if start.number().is_some_and(f64::is_finite) => start.to_string(),
        None => "0".into(),
    }
}

/// Round limits well clear of a range.
fn limits(seen: Interval) -> Interval {
    let room = seen.width().max(0.5 * seen.magnitude()).max(1.0);
    let unit = 10_f64.powf(room.log10().floor());
    let round = |value: f64| format!("{value:.6e}").parse().unwrap_or(value);
    Interval::new(round(((seen.lo - room) / unit).floor() * unit), round(((seen.hi + room) / unit).ceil() * unit))
}

impl Template<'_> {
    pub fn text(&self) -> String {
        let mut text = String::new();
        let _ = self.write(&mut text);
        text
    }

    pub(super) fn begin(&self, text: &mut String) -> std::fmt::Result {
        match &self.obstacle {
            None => writeln!(
                text,
                "# A first scenario. It runs as it stands, but its ranges and limits are placeholders: put in your own.\n"
            )?,
            Some(obstacle) => writeln!(
                text,
                "# A first scenario, with placeholder ranges and limits. It does not run yet:\n# {}\n",
                one_line(obstacle)
            )?,
        }
        writeln!(text, "{:30} # seconds between samples", format!("step = {}", words::exact(self.step)))?;
        writeln!(text, "{:30} # seconds to verify", format!("horizon = {}", words::exact(self.horizon)))
    }

    fn write(&self, text: &mut String) -> std::fmt::Result {
        // Outputs that move say more than those that stand still.
        let mut watched: Vec<_> = self.watched.iter().filter(|(found, _)| !found.port.name.contains('`')).collect();
        watched
            .sort_by_key(|(found, seen)| (!found.variable.kind.is_real(), seen.is_none_or(|seen| seen.width() == 0.0)));
        let (required, observed) = watched.split_at(watched.len().min(REQUIREMENTS));

        self.begin(text)?;
        writeln!(text, "fmu = {}", quoted(&self.fmu))?;
        if self.ends_early {
            writeln!(text, "{:30} # the FMU ends the run itself; its last values then hold", "may_end = true")?;
        }
        let names: Vec<_> = observed.iter().take(OBSERVED).map(|(found, _)| quoted(&found.port.name)).collect();
        writeln!(
            text,
            "{:30} # more variables for the tube and the report",
            format!("observe = [{}]", names.join(", "))
        )?;

        writeln!(
            text,
            "\n# Start values, parameters and inputs: a value, or a range [low, high] of which every value is verified."
        )?;
        writeln!(text, "# Each of these was tried, and takes effect. `fmureach inspect` lists the others.\n[initial]")?;
        for (found, range) in &self.settable {
            match range {
                Some(range) => writeln!(
                    text,
                    "{}",
                    line(found, &format!("[{}, {}]", words::exact(range.lo), words::exact(range.hi)))
                )?,
                None => writeln!(text, "# {}", line(found, &start(found)))?,
            }
        }
        if !self.clocks.is_empty() {
            writeln!(
                text,
                "# These clocks never tick. In a mode, `true` ticks one on entry, and {{ every = 0.5 }} regularly."
            )?;
            self.clocks.iter().try_for_each(|clock| writeln!(text, "{}", line(clock, "false")))?;
        }
        if !self.ignored.is_empty() {
            writeln!(
                text,
                "# The FMU ignores values given to {}.",
                words::list(self.ignored.iter().map(|name| one_line(name)))
            )?;
        }

        if !self.inputs.is_empty() {
            writeln!(
                text,
                "\n# Modes change inputs during a run: to a value, a range, or an expression of the time `t` in the mode."
            )?;
            writeln!(
                text,
                "# To use them, remove the # from the lines below. What a mode leaves out is as in [initial]."
            )?;
            for (mode, inputs) in [("first", &self.inputs[..0]), ("second", &self.inputs[..])] {
                writeln!(text, "# [modes.{mode}]")?;
                inputs
                    .iter()
                    .filter(|found| found.variable.causality == Causality::Input)
                    .take(20)
                    .try_for_each(|found| writeln!(text, "# {}", line(found, &start(found))))?;
            }
            let [early, late] = [0.25, 0.5].map(|share| {
                words::exact(crate::simulate::tidy((share * self.horizon / self.step).round() * self.step))
            });
            writeln!(
                text,
                "# [graph]\n# edges = [{{ from = \"first\", to = \"second\", dwell = [{early}, {late}] }}]   # seconds spent in `from`"
            )?;
        }

        writeln!(text, "\n# What must hold (`always`) or must not (`never`), as in never = \"t > 2 and abs(x) > 1\".")?;
        for (found, seen) in required {
            let (name, Interval { lo, hi }) =
                (&found.port.name, seen.filter(|seen| seen.is_finite()).map_or(Interval::new(-1e6, 1e6), limits));
            let unit = found.variable.unit.as_ref().map(|unit| format!(" {}", one_line(unit))).unwrap_or_default();
            let trial = seen
                .map(|seen| {
                    format!(
                        "   # trial runs stayed between {} and {}{unit}",
                        words::number(seen.lo),
                        words::number(seen.hi)
                    )
                })
                .unwrap_or_default();
            let (lo, hi, spelled) = (words::exact(lo), words::exact(hi), spelled(name));
            // No limit can hold on a side where the value is infinite.
            let condition = match seen.map(|seen| (seen.lo == f64::NEG_INFINITY, seen.hi == f64::INFINITY)) {
                Some((true, true)) => format!("abs({spelled}) >= 0"),
                Some((true, false)) => format!("{spelled} <= {hi}"),
                Some((false, true)) => format!("{lo} <= {spelled}"),
                _ => format!("{lo} <= {spelled} <= {hi}"),
            };
            writeln!(
                text,
                "[[requirements]]\nname = {}\nalways = {}{trial}\n",
                quoted(&format!("{name} stays in range")),
                quoted(&condition)
            )?;
        }
        self.finish(text)
    }

    pub(super) fn finish(&self, text: &mut String) -> std::fmt::Result {
        if self.is_slow {
            writeln!(
                text,
                "# This model is slow, so a first try accepts more risk. Remove this for the default of 0.01.\n[analysis]\nrisk = 0.2"
            )?;
        }
        text.truncate(text.trim_end().len() + 1);
        Ok(())
    }
}
