//! The closing summary of one scenario, for the terminal.

use std::fmt::Write;

use super::{Record, RequirementRecord};
use crate::base::words;
use crate::search::Effort;
use crate::verify::{Margin, Verdict};

/// Influences that are named.
const INFLUENCES: usize = 3;
const EDGES: usize = 20;

/// A verdict in capitals, and in its colour if that is wanted.
pub(crate) fn painted(verdict: Verdict, colour: bool) -> String {
    let code = match verdict {
        Verdict::Safe => 32,
        Verdict::Unknown => 33,
        Verdict::Unsafe | Verdict::Error => 31,
    };
    let word = verdict.to_string().to_uppercase();
    if colour { format!("\x1b[1;{code}m{word}\x1b[0m") } else { word }
}

impl RequirementRecord {
    /// A margin, or a change of one, with its unit.
    pub fn quantity(&self, value: f64) -> String {
        words::quantity(value, self.unit.as_deref())
    }

    /// The margins in words.
    pub fn margin_text(&self) -> String {
        match &self.at_the_limit[..] {
            edges @ [_, ..] if self.verdict != Verdict::Unsafe => {
                format!(
                    "{}, but for where runs meet the limit to switch along {}",
                    self.plain_margin_text(),
                    words::list(edges)
                )
            }
            _ => self.plain_margin_text(),
        }
    }

    fn plain_margin_text(&self) -> String {
        let time =
            self.worst.as_ref().map(|worst| format!(" (at {} s)", words::number(worst.time))).unwrap_or_default();
        match (self.margin, self.verdict) {
            (Margin { observed: Some(0.0), .. }, Verdict::Unsafe) => format!("broken right at its limit{time}"),
            (Margin { observed: Some(observed), .. }, Verdict::Unsafe) => {
                format!("broken by {}{time}", self.quantity(-observed))
            }
            (Margin { observed: Some(observed), bound: Some(bound) }, _) => format!(
                "margin {} in the worst run{time}, {} by the tube",
                self.quantity(observed),
                self.quantity(bound)
            ),
            (Margin { observed: Some(observed), .. }, _) => {
                format!("margin {} in the worst run{time}", self.quantity(observed))
            }
            (_, Verdict::Unsafe) => format!("broken by an infinite value{time}"),
            (Margin { bound: Some(bound), .. }, _) => format!("margin {} by the tube", self.quantity(bound)),
            _ if self.worst.is_some() => "the margin is infinite in every run".into(),
            _ => "no margin was measured".into(),
        }
    }

    /// How hard the search tried, unless it found a counterexample.
    fn search_text(&self) -> Option<String> {
        let Effort { leads, runs, restarts, agreeing, shortfall, .. } = &self.search;
        let reasons: Vec<_> = leads.iter().map(|lead| lead.reason()).collect();
        let tried = format!("searched globally in {}, because {}", words::count(*runs, "run"), words::series(&reasons));
        let allowed = format!("{} is allowed for what it may have missed", self.quantity(*shortfall));
        match self.verdict {
            Verdict::Unsafe | Verdict::Error => None,
            _ if leads.is_empty() && self.verdict != Verdict::Safe => None,
            _ if leads.is_empty() => {
                Some("searched at the corners and from the worst runs, which showed no roughness".into())
            }
            _ if *restarts == 0 => Some(tried),
            _ if *agreeing < 2 => Some(format!("{tried}; its restarts ended on different margins, so {allowed}")),
            _ => Some(format!("{tried}; {agreeing} of {restarts} restarts agree on the worst margin, and {allowed}")),
        }
    }

    /// The strongest influences in words.
    pub fn influence_text(&self) -> String {
        let named = self
            .influences
            .iter()
            .take(INFLUENCES)
            .filter(|influence| influence.effect >= 1e-3 * self.influences[0].effect)
            .map(|influence| format!("{} (by {})", influence.name, self.quantity(influence.effect)));
        named.collect::<Vec<_>>().join(", ")
    }
}

impl super::record::FailureRecord {
    /// For a run in which an FMU logged an error and went on.
    pub fn logged_headline(&self) -> String {
        format!(
            "The FMU logged an error at {} s in this execution, and went on:",
            words::number(self.failure.time.unwrap_or(0.0))
        )
    }
}

impl crate::verify::Usage {
    /// Its share, in a word or two.
    pub(in crate::report) fn text(&self) -> String {
        match 100.0 * self.share {
            _ if self.runs == 0 => "never".into(),
            0.0 => "only in the search".into(),
            percent @ (..9.95 | 99.5..100.0) => format!("{:.1}%", percent.clamp(0.1, 99.9)),
            percent => format!("{percent:.0}%"),
        }
    }
}

impl crate::verify::Induction {
    pub fn headline(&self) -> String {
        let containment = if self.contained { "holds" } else { "fails" };
        format!(
            "The state where a round begins (containment {containment}; the candidate was grown {}):",
            words::count(self.growths, "time")
        )
    }

    pub fn lines(&self) -> Vec<String> {
        let range =
            |range: crate::base::Interval| format!("[{}, {}]", words::precise(range.lo), words::precise(range.hi));
        let returned = |sets: &crate::verify::StateSets| sets.returned.map_or("unknown".into(), range);
        self.sets
            .iter()
            .map(|sets| {
                format!(
                    "{}: first {}, candidate {}, after a round {}",
                    sets.variable,
                    range(sets.entered),
                    range(sets.candidate),
                    returned(sets)
                )
            })
            .collect()
    }
}

/// Text broken into lines that fit a terminal, each starting with `indent`.
pub(crate) fn wrapped(text: &str, indent: &str) -> String {
    const WIDTH: usize = 100;
    let mut lines = vec![String::new()];
    for word in crate::base::text::printable(text).split_whitespace() {
        // A unit stays with its number.
        let is_unit = word.len() <= 6 && word.trim_end_matches(',').ends_with(')');
        match lines.last_mut() {
            Some(line) if line.is_empty() => *line = format!("{indent}{word}"),
            Some(line) if is_unit || line.chars().count() + word.chars().count() < WIDTH => {
                *line += &format!(" {word}")
            }
            _ => lines.push(format!("{indent}{}{word}", if indent.is_empty() { "" } else { "  " })),
        }
    }
    lines.join("\n") + "\n"
}

fn steps(walk: &super::Walk) -> String {
    walk.lines().iter().map(|line| wrapped(line, "      ")).collect()
}

impl Record {
    pub fn is_as_expected(&self) -> bool {
        self.verdict == if self.expect == crate::scenario::Expect::Safe { Verdict::Safe } else { Verdict::Unsafe }
    }

    /// How hard the search tried on a requirement, where that matters.
    pub fn search_text(&self, requirement: &RequirementRecord) -> Option<String> {
        requirement.search_text().filter(|_| !self.guarantee.exhaustive)
    }

    /// ", as expected" and the like, where the scenario expects to be unsafe.
    pub fn expectation_text(&self) -> &'static str {
        match self.expect {
            crate::scenario::Expect::Safe => "",
            _ if self.is_as_expected() => ", as expected",
            _ => ", but expected to be unsafe",
        }
    }

    pub fn summary(&self, colour: bool) -> String {
        let mut text = format!(
            "{}: {}{}\n",
            crate::base::text::printable(&self.name),
            painted(self.verdict, colour),
            self.expectation_text()
        );
        text += &wrapped(&self.statement, "");
        if let Some(failed) = &self.failure {
            let _ = write!(text, "\n  The execution:\n{}", steps(&failed.walk));
            if !failed.failure.log.is_empty() {
                text += "  The FMU's last log lines:\n";
                text.extend(failed.failure.log.iter().map(|line| format!("      {line}\n")));
            }
        }
        if let Some(logged) = &self.logged_error {
            let _ = write!(text, "\n  {}\n{}", logged.logged_headline(), steps(&logged.walk));
            text += &wrapped(&logged.failure.message, "    ");
        }
        if let Some(induction) = &self.repetition {
            let _ = writeln!(text, "\n  {}", induction.headline());
            text.extend(induction.lines().iter().map(|line| wrapped(line, "      ")));
        }
        if let Some(coverage) = self.coverage.as_ref().filter(|own| self.failure.is_none() && own.random_runs > 0) {
            let _ = writeln!(
                text,
                "\n  The edges, by the share of {} that took them:",
                words::count(coverage.random_runs, "random run")
            );
            text.extend(
                coverage
                    .edges
                    .iter()
                    .take(EDGES)
                    .map(|edge| wrapped(&format!("{}: {}", edge.name, edge.text()), "      ")),
            );
            text.extend((coverage.edges.len() > EDGES).then_some("      and more, which the report shows\n"));
        }
        for requirement in self.requirements.iter().filter(|requirement| requirement.verdict != Verdict::Error) {
            text += &format!("\n{}", self.requirement_text(requirement));
        }
        text
    }

    /// Its part of the summary.
    pub fn requirement_text(&self, requirement: &RequirementRecord) -> String {
        let mut text = format!(
            "  {}: {}\n{}",
            crate::base::text::printable(&requirement.name),
            requirement.verdict,
            wrapped(&requirement.margin_text(), "    ")
        );
        text.extend(requirement.story.iter().flat_map(|story| &story.lines).map(|line| wrapped(line, "      ")));
        if !requirement.influences.is_empty() {
            text += &wrapped(&format!("the margin moves most with {}", requirement.influence_text()), "    ");
        }
        text.extend(self.search_text(requirement).map(|tried| wrapped(&tried, "    ")));
        text.extend(requirement.advice.iter().map(|advice| wrapped(advice, "    ")));
        if let (Verdict::Unsafe, Some(worst)) = (requirement.verdict, &requirement.worst) {
            let _ = write!(text, "    counterexample:\n{}", steps(&worst.walk));
        }
        text
    }
}
