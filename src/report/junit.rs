//! JUnit XML as GitLab and Jenkins read it: a suite for each scenario, and a case for each requirement.
//!
//! Jenkins' xUnit plugin refuses a file with any attribute that its schema lacks.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Line, Summary};
use crate::report::status::Status;
use crate::scenario::Expect;
use crate::verify::Verdict;

pub(crate) struct Case {
    pub name: String,
    /// The element and its type. `skipped` is never used, since some servers show it as green.
    pub problem: Option<(&'static str, &'static str)>,
    pub regressions: Vec<String>,
    text: String,
}

/// XML 1.0 cannot hold most control characters, even escaped.
fn legal(text: &str) -> String {
    crate::base::text::printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

pub(crate) fn cases(line: &Line) -> Vec<Case> {
    let case = |requirement: &super::RequirementLine| {
        // A change that belongs to no one requirement counts against all of them.
        let is_specific = line.changes.iter().any(|change| change.regression && change.requirement.is_some());
        let concerns = |change: &&super::Change| {
            change.regression && change.requirement.as_ref().map_or(!is_specific, |name| *name == requirement.name)
        };
        let regressions: Vec<_> = line.changes.iter().filter(concerns).map(super::Change::text).collect();
        let problem = match (requirement.verdict, line.expect) {
            _ if line.status >= Status::ModelFailed => Some(("error", line.status_text())),
            (Verdict::Unknown, _) => Some(("failure", "unknown")),
            (Verdict::Unsafe, Expect::Safe) => Some(("failure", "unsafe")),
            (Verdict::Safe, Expect::Unsafe) if line.verdict == Some(Verdict::Safe) => {
                Some(("failure", "expected to be unsafe"))
            }
            _ if !regressions.is_empty() => Some(("failure", "regression")),
            _ => None,
        };
        let own = format!("{}: {}", requirement.verdict, requirement.detail);
        let parts =
            if line.status >= Status::ModelFailed { [line.message.clone(), own] } else { [own, line.message.clone()] };
        Case {
            name: format!("{}: {}", line.name, requirement.name),
            problem,
            text: [&regressions[..], &parts].concat().join("\n"),
            regressions,
        }
    };
    if line.requirements.is_empty() {
        return vec![Case {
            name: line.name.clone(),
            problem: Some(("error", line.status_text())),
            text: line.message.clone(),
            regressions: Vec::new(),
        }];
    }
    line.requirements.iter().map(case).collect()
}

fn totals<'a>(lines: impl Iterator<Item = &'a Line> + Clone) -> [(&'static str, String); 4] {
    let count = |element: Option<&str>| {
        lines
            .clone()
            .flat_map(cases)
            .filter(|case| element.is_none_or(|element| case.problem.is_some_and(|(own, _)| own == element)))
            .count()
            .to_string()
    };
    let seconds = format!("{:.3}", lines.clone().map(|line| line.seconds).sum::<f64>() + 0.0);
    [("tests", count(None)), ("failures", count(Some("failure"))), ("errors", count(Some("error"))), ("time", seconds)]
}

fn pairs<'a>(attributes: &'a [(&'static str, String)]) -> impl Iterator<Item = (&'a str, &'a str)> {
    attributes.iter().map(|(key, value)| (*key, value.as_str()))
}

pub(super) fn write(stream: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    let mut xml = Writer::new_with_indent(stream, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let mut names = std::collections::HashSet::new();
    let root = xml
        .create_element("testsuites")
        .with_attribute(("name", "fmureach"))
        .with_attributes(pairs(&totals(summary.scenarios.iter())));
    root.write_inner_content(|xml| {
        for line in &summary.scenarios {
            let suite = xml
                .create_element("testsuite")
                .with_attributes([("name", &*legal(&line.name)), ("file", &*legal(&line.file)), ("skipped", "0")])
                .with_attributes(pairs(&totals([line].into_iter())));
            suite.write_inner_content(|xml| {
                let cases = cases(line);
                for case in &cases {
                    // Servers merge cases of one name, and so could hide a failure.
                    let mut name = legal(&case.name).replace(['\n', '\t'], " ");
                    while !names.insert(name.clone()) {
                        name += "'";
                    }
                    let attributes = [
                        ("classname", legal(&line.name)),
                        ("name", name),
                        ("time", format!("{:.3}", line.seconds / cases.len() as f64)),
                    ];
                    xml.create_element("testcase").with_attributes(pairs(&attributes)).write_inner_content(|xml| {
                        let text = legal(&case.text);
                        let element = match case.problem {
                            Some((element, kind)) => xml
                                .create_element(element)
                                .with_attributes([("type", kind), ("message", text.lines().next().unwrap_or(""))]),
                            None => xml.create_element("system-out"),
                        };
                        element.write_text_content(BytesText::new(&text)).map(drop)
                    })?;
                }
                Ok(())
            })?;
        }
        Ok(())
    })?;
    writeln!(xml.into_inner())
}
