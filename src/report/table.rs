//! The table that ends a run of several scenarios, for the terminal.

use super::suite::CAVEAT;
use super::{Line, Summary, painted, wrapped};
use crate::base::text::printable;

impl Summary {
    pub fn table(&self, colour: bool) -> String {
        let name = |line: &Line| printable(&line.name).replace(['\n', '\t'], " ");
        let width = self.scenarios.iter().map(|line| name(line).chars().count()).fold(8, usize::max);
        let mut text =
            format!("{:width$}  verdict  {:>10}  refinements  simulations    seconds  status\n", "scenario", "margin");
        for line in self.by_urgency() {
            let verdict = line.verdict.map_or("INVALID".into(), |verdict| painted(verdict, colour))
                + &" ".repeat(7 - line.verdict_text().len());
            let seconds = if line.reused { "unchanged".into() } else { format!("{:.2}", line.seconds) };
            let (margin, status) = (line.margin_text(), line.status_text());
            text += &format!(
                "{:width$}  {verdict}  {margin:>10}  {:>11}  {:>11}  {seconds:>9}  {status}\n",
                name(line),
                line.refinements,
                line.simulations
            );
        }
        for (line, remarks) in
            self.by_urgency().into_iter().map(|line| (line, line.remarks())).filter(|(_, remarks)| !remarks.is_empty())
        {
            text += &format!("\n{}\n", name(line));
            text.extend(remarks.iter().map(|remark| wrapped(remark, "    ")));
        }
        text.extend(self.gone_text().map(|gone| format!("\n{}", wrapped(&gone, ""))));
        format!("{text}\n{}.\n{CAVEAT}\n", self.headline())
    }
}
