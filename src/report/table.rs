//! The table that ends a run of several scenarios, for the terminal.

use super::suite::CAVEAT;
use super::{Line, Summary, painted, wrapped};
use crate::base::text::printable;

pub(super) const HEADINGS: [&str; 6] = ["scenario", "verdict", "margin", "requirement", "simulations", "status"];

impl Line {
    /// A row for each requirement, since their margins have units of their own. The first also speaks of the scenario.
    pub(super) fn rows(&self) -> Vec<[String; 6]> {
        let none = String::new;
        let row = |own: &super::RequirementLine| {
            let before = own.before().filter(|_| self.changes.iter().any(|change| change.is_about(own)));
            let before =
                before.map(|margin| format!(" (was {})", crate::base::words::number(margin))).unwrap_or_default();
            [none(), own.verdict.to_string(), own.margin_text() + &before, own.name.clone(), none(), none()]
        };
        let mut rows: Vec<_> = self.by_urgency().into_iter().map(row).collect();
        rows.extend(rows.is_empty().then(|| [none(), self.verdict_text(), "-".into(), none(), none(), none()]));
        let work = if self.reused { "unchanged".into() } else { self.simulations.to_string() };
        (rows[0][0], rows[0][4], rows[0][5]) = (self.name.clone(), work, self.status_text().into());
        rows
    }
}

impl Summary {
    pub fn table(&self, colour: bool) -> String {
        const WIDEST: usize = 48;
        let plain = |cell: &str| printable(cell).replace(['\n', '\t'], " ");
        let mut rows = vec![(HEADINGS.map(String::from), None)];
        for line in self.by_urgency() {
            let verdicts = line.by_urgency().into_iter().map(|own| Some(own.verdict)).chain([None]);
            rows.extend(line.rows().into_iter().map(|row| row.map(|cell| plain(&cell))).zip(verdicts));
        }
        let width = |column: usize| rows.iter().map(|(row, _)| row[column].chars().count()).max().unwrap_or(0);
        let widths = [width(0), width(1), width(2), width(3).min(WIDEST), width(4)];
        let mut text = String::new();
        for ([name, word, margin, requirement, work, status], verdict) in &rows {
            let [first, second, third, fourth, fifth] = widths;
            let word = verdict.map_or(word.clone(), |own| painted(own, colour)) + &" ".repeat(second - word.len());
            text += format!("{name:first$}  {word}  {margin:>third$}  {requirement:fourth$}  {work:>fifth$}  {status}")
                .trim_end();
            text += "\n";
        }
        for (line, remarks) in
            self.by_urgency().into_iter().map(|line| (line, line.remarks())).filter(|(_, remarks)| !remarks.is_empty())
        {
            text += &format!("\n{}\n", plain(&line.name));
            text.extend(remarks.iter().map(|remark| wrapped(remark, "    ")));
        }
        text.extend(self.notes().iter().map(|note| format!("\n{}", wrapped(note, ""))));
        format!("{text}\n{}.\n{CAVEAT}\n", self.headline())
    }
}
