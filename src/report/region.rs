//! A map of safe, unsafe and unknown parts, as JSON and in words.

use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};

use super::{FORMAT, REPORT, Record, Walk, files, html, wrapped};
use crate::base::error::InputError;
use crate::base::text::printable;
use crate::base::{Interval, words};
use crate::chart::{Map, Part};
use crate::problem::Number;
use crate::scenario::Scenario;

const FILE: &str = "region.json";
pub(crate) const NARROWED: &str = "safe.toml";
pub(crate) const FILES: [&str; 2] = [FILE, NARROWED];
/// The parts of each kind that the summary lists.
const LISTED: usize = 6;

pub(crate) struct RegionRecord<'r> {
    pub(super) scenario: &'r Scenario,
    pub(super) runs: &'r Record,
    /// Each as the user has named it.
    pub(super) numbers: &'r [(&'r str, &'r Number)],
    pub(super) map: Map,
    /// The scenario of the largest safe box, and where it goes.
    narrowed: Option<(PathBuf, String)>,
}

impl<'r> RegionRecord<'r> {
    pub fn new(
        scenario: &'r Scenario,
        runs: &'r Record,
        (numbers, map): (&'r [(&'r str, &'r Number)], Map),
        narrowed: Option<(PathBuf, String)>,
    ) -> Self {
        Self { scenario, runs, numbers, map, narrowed }
    }

    /// Whether it came to its end, and says of some part what it is.
    pub fn is_complete(&self) -> bool {
        self.map.doubt.is_none() && self.map.shares != [0.0; 2]
    }

    pub(super) fn requirement(&self, index: usize) -> &str {
        &self.runs.requirements[index].name
    }

    /// As in `v up to 21.8`, or `v from 3 to 4 and any mass`.
    pub(super) fn words(&self, part: &Part) -> String {
        let text = |((_, Number { name, axis, .. }), own): (&(&str, &Number), &Interval)| {
            let ([lo, hi], slack) = ([own.lo, own.hi].map(words::exact), 1e-9 * axis.range.width());
            match (own.lo <= axis.range.lo + slack, own.hi >= axis.range.hi - slack) {
                (true, true) => format!("any {name} from {lo} to {hi}"),
                _ if own.width() == 0.0 => format!("{name} = {lo}"),
                (true, false) => format!("{name} up to {hi}"),
                (false, true) => format!("{name} from {lo} up"),
                (false, false) => format!("{name} from {lo} to {hi}"),
            }
        };
        self.numbers.iter().zip(part).map(text).collect::<Vec<_>>().join(" with ")
    }

    fn listed<'p>(&self, parts: impl ExactSizeIterator<Item = &'p Part>) -> String {
        let more = parts.len().checked_sub(LISTED + 1).map(|more| format!("{} more parts", more + 1));
        parts.take(LISTED).map(|part| self.words(part)).chain(more).collect::<Vec<_>>().join(", and for ")
    }

    pub(super) fn headline(&self) -> String {
        let Map { safe, largest, shares, .. } = &self.map;
        match largest {
            None if shares[1] == 1.0 => format!("unsafe for {}", self.listed(self.map.broken.iter())),
            None => "no part was shown to be safe".into(),
            Some(_) if self.numbers.len() == 1 || safe.len() == 1 => format!("safe for {}", self.listed(safe.iter())),
            Some(largest) => format!("safe for {}, and in {} of the map in all", self.words(largest), share(shares[0])),
        }
    }

    pub(super) fn statement(&self) -> String {
        let (Map { runs, is_by_path, doubt, .. }, guarantee) = (&self.map, self.runs.guarantee);
        let meaning = "A part is unsafe if some values of the other numbers break a requirement there.";
        let [confidence, risk] = [guarantee.confidence, guarantee.risk].map(words::percent);
        let one_part = |(_, own): &(_, &Number)| {
            format!(" If an execution chooses `{}` more than once, all those values must lie in one part.", own.name)
        };
        match doubt {
            Some(doubt) => format!(
                "Nothing is called safe, because {} Do not treat the unknown parts as safe.",
                words::sentence(doubt)
            ),
            None if self.map.safe.is_empty() => meaning.into(),
            None if guarantee.exhaustive => "Each execution was run, and none broke a requirement.".into(),
            None => {
                format!(
                    "All other numbers stay uncertain, and the search found no counterexample in a safe part. This is statistical, not a proof: {runs} fresh random runs from the safe parts all passed, so with {confidence} confidence at most {risk} of {} executions in them break a requirement at a sample.",
                    if *is_by_path { "each path's" } else { "the" }
                ) + &self
                    .numbers
                    .iter()
                    .filter(|(_, own)| own.axes.len() > 1 && self.map.safe.len() > 1)
                    .map(one_part)
                    .collect::<String>()
            }
        }
    }

    /// Each requirement that fails, with where it does and a counterexample.
    pub(super) fn failures(&self) -> Vec<(String, Option<Walk>)> {
        let (mut culprits, failing): (Vec<_>, _) =
            (self.map.failing.iter().map(|own| own.requirement).collect(), &self.map.failing);
        culprits.sort_unstable();
        culprits.dedup();
        let failure = |requirement: usize| {
            let own = || failing.iter().filter(move |own| own.requirement == requirement);
            let mut parts: Vec<_> = own().map(|own| &own.part).collect();
            let place = if self.numbers.len() == 1 || parts.len() == 1 {
                parts.sort_by(|a, b| a[0].lo.total_cmp(&b[0].lo));
                format!("for {}", self.listed(parts.into_iter()))
            } else {
                format!("in {} of the map", share(own().map(|own| own.share).sum()))
            };
            let walk = own().find_map(|own| own.counterexample.as_ref()).map(|own| Walk::of(self.scenario, own));
            (format!("`{}` fails {place}", self.requirement(requirement)), walk)
        };
        culprits.into_iter().map(failure).collect()
    }

    /// What is unknown, and why.
    pub(super) fn unknowns(&self) -> Vec<String> {
        let Map { unknown, specks, shares, slack, doubt, .. } = &self.map;
        let place = match &unknown[..] {
            [] => return Vec::new(),
            _ if self.numbers.len() == 1 || unknown.len() == 1 => {
                format!("unknown for {}", self.listed(unknown.iter()))
            }
            _ => format!("unknown in {} of the map", share(1.0 - shares[0] - shares[1])),
        };
        let specks = (!specks.is_empty()).then(|| {
            format!(
                "a run breaks a requirement for {}, but none on the bounds of that part",
                self.listed(specks.iter())
            )
        });
        let thin = slack.iter().enumerate().filter(|(_, own)| **own > 0.0 && doubt.is_none()).map(|(index, &own)| {
            let needed =
                if own < crate::base::HUGE { self.runs.requirements[index].quantity(own) } else { "any size".into() };
            format!(
                "a margin of `{}` of up to {needed} counts as unknown, since the search may have missed that much",
                self.requirement(index)
            )
        });
        [place].into_iter().chain(specks).chain(thin).collect()
    }

    pub fn summary(&self) -> String {
        let mut text =
            wrapped(&format!("{}: {}", self.runs.name, self.headline()), "") + &wrapped(&self.statement(), "");
        for (place, walk) in self.failures() {
            text += &format!("\n{}", wrapped(&place, "  "));
            text.extend(walk.iter().map(|_| "    a counterexample on its bounds:\n"));
            text.extend(walk.iter().flat_map(Walk::lines).map(|line| wrapped(&line, "      ")));
        }
        for (number, line) in self.unknowns().iter().enumerate() {
            text += &if number == 0 { format!("\n{}", wrapped(line, "  ")) } else { wrapped(line, "    ") };
        }
        text.extend(
            self.narrowed
                .iter()
                .map(|(path, _)| format!("\nNarrowed to the largest safe box: {}", printable(&path.to_string_lossy()))),
        );
        text
    }

    pub fn json(&self) -> Json {
        let (Self { map, runs, .. }, guarantee) = (self, self.runs.guarantee);
        let one = |part: &Part| {
            Json::from_iter(self.numbers.iter().zip(part).map(|((name, _), own)| (*name, json!([own.lo, own.hi]))))
        };
        let all = |parts: &[Part]| Json::from_iter(parts.iter().map(one));
        let failure = |own: &crate::chart::Failing| {
            let counterexample = own.counterexample.as_ref().map(|own| Walk::of(self.scenario, own));
            json!({ "requirement": self.requirement(own.requirement), "part": one(&own.part), "counterexample": counterexample })
        };
        json!({
            "format": FORMAT,
            "name": runs.name,
            "summary": self.headline(),
            "statement": self.statement(),
            "complete": map.doubt.is_none(),
            "safe": all(&map.safe),
            "unsafe": all(&map.broken),
            "unknown": all(&map.unknown),
            "largest": map.largest.as_ref().map(one),
            "narrowed": self.narrowed.as_ref().map(|(path, _)| path.to_string_lossy()),
            "failures": Json::from_iter(map.failing.iter().map(failure)),
            "guarantee": { "risk": guarantee.risk, "over": if map.is_by_path { "path" } else { "scenario" }, "confidence": guarantee.confidence, "runs": map.runs },
            "seed": runs.seed,
            "simulations": runs.simulations,
            "warnings": Json::from_iter(runs.warnings.iter().chain(&map.warnings).cloned()),
            "seconds": runs.seconds,
        })
    }

    /// The JSON comes last, so a folder that has it is complete.
    pub fn write(&self, folder: &Path) -> Result<(), InputError> {
        for ((path, text), largest) in self.narrowed.iter().zip(&self.map.largest) {
            let heading = printable(&format!("{}, narrowed to {}.", self.runs.name, self.words(largest)))
                .replace(['\n', '\r'], " ");
            files::write(path, |stream| write!(stream, "# {heading}\n\n{text}"))?;
        }
        files::write(&folder.join(REPORT), |stream| html::region(stream, self))?;
        files::write_json(&folder.join(FILE), &self.json())?;
        files::tidy(folder);
        Ok(())
    }
}

/// Never 0% or 100%, unless it is that.
fn share(share: f64) -> String {
    format!("{:.1}%", if share > 0.0 && share < 1.0 { (100.0 * share).clamp(0.1, 99.9) } else { 100.0 * share })
}
