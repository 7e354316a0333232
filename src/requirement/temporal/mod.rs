//! Operators and functions that look at other instants of a run.

mod calculus;
mod explain;
mod monitor;
#[cfg(test)]
mod tests;
mod window;

use serde::{Deserialize, Serialize};

pub(crate) use explain::Story;
pub(crate) use monitor::{Monitor, Scales, Stance, depth as robustness_depth};

use super::expr::{Binary, Expr};
use crate::base::words;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Over {
    Always,
    Eventually,
    Until,
    Historically,
    Once,
    Rise,
    Fall,
    Integral,
    Derivative,
    /// By the start of its window.
    Delay,
    Mean,
    Rms,
    TimeOf,
    /// Within the start of its window, to either side.
    Deviation,
}

/// Seconds ahead or back. Without an end it goes to the horizon, or to the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Window {
    pub from: f64,
    pub to: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Temporal {
    pub op: Over,
    pub window: Window,
    /// One, or for `until` and `deviation` two.
    pub parts: Vec<Expr>,
}

impl Over {
    pub const NAMES: [(&str, Self); 14] = [
        ("always", Self::Always),
        ("eventually", Self::Eventually),
        ("until", Self::Until),
        ("historically", Self::Historically),
        ("once", Self::Once),
        ("rise", Self::Rise),
        ("fall", Self::Fall),
        ("integral", Self::Integral),
        ("derivative", Self::Derivative),
        ("delay", Self::Delay),
        ("mean", Self::Mean),
        ("rms", Self::Rms),
        ("time_of", Self::TimeOf),
        ("deviation", Self::Deviation),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, op)| *op == self).map_or("", |(name, _)| name)
    }

    pub fn looks_ahead(self) -> bool {
        matches!(self, Self::Always | Self::Eventually | Self::Until)
    }

    pub fn takes_window(self) -> bool {
        self.looks_ahead() || matches!(self, Self::Historically | Self::Once | Self::Mean | Self::Rms)
    }

    pub fn gives_condition(self) -> bool {
        self.looks_ahead() || matches!(self, Self::Historically | Self::Once | Self::Rise | Self::Fall)
    }
}

impl Temporal {
    /// As a user would write it.
    pub(super) fn text(&self, names: &[String]) -> String {
        let (Window { from, to }, first) = (self.window, self.parts[0].text(names));
        let window = to.map(|to| format!("[{}, {}]", words::exact(from), words::exact(to))).unwrap_or_default();
        match self.op {
            Over::Until => format!("({first}) until{window} ({})", self.parts[1].text(names)),
            Over::Delay => format!("delay({first}, {})", words::exact(from)),
            Over::Deviation => format!("deviation({first}, {}, {})", self.parts[1].text(names), words::exact(from)),
            op => format!("{}{window}({first})", op.name()),
        }
    }
}

impl Expr {
    pub fn is_temporal(&self) -> bool {
        self.any(&mut |part| matches!(part, Self::Temporal(_)))
    }

    /// Whether its value at an instant depends on later ones.
    pub fn reads_ahead(&self) -> bool {
        self.any(&mut |part| matches!(part, Self::Temporal(own) if own.op.looks_ahead() || matches!(own.op, Over::TimeOf | Over::Deviation)))
    }

    /// How many seconds of a run it needs after an instant. A window without an end takes what there is.
    pub fn lookahead(&self) -> f64 {
        let inner = self.parts().into_iter().map(Self::lookahead).fold(0.0, f64::max);
        match self {
            Self::Temporal(own) if own.op.looks_ahead() => inner + own.window.to.unwrap_or(0.0),
            _ => inner,
        }
    }

    /// The comparisons and truth values that its margin is made of, without those that only select instants.
    pub fn comparisons(&self) -> Vec<&Self> {
        match self {
            Self::Temporal(own) if matches!(own.op, Over::Rise | Over::Fall) => Vec::new(),
            _ if self.is_logical() => self.parts().into_iter().flat_map(Self::comparisons).collect(),
            _ => vec![self],
        }
    }

    /// Those, and the ones within `rise`, `fall` and `time_of`.
    pub fn all_comparisons(&self) -> Vec<&Self> {
        let mut all = Vec::from_iter((!self.is_logical()).then_some(self));
        let mut parts = self.parts();
        while let Some(part) = parts.pop() {
            match part {
                _ if self.is_logical() => all.splice(0..0, part.all_comparisons()).for_each(drop),
                Self::Temporal(own) if own.op == Over::TimeOf => all.extend(own.parts[0].all_comparisons()),
                _ => parts.extend(part.parts()),
            }
        }
        all
    }

    /// Whether it is a condition that is made of conditions.
    fn is_logical(&self) -> bool {
        match self {
            Self::Temporal(own) => own.op.gives_condition(),
            _ => matches!(
                self,
                Self::Unary(super::Unary::Not, _) | Self::Binary(Binary::And | Binary::Or | Binary::Implies, ..)
            ),
        }
    }

    /// What must happen for it to say anything: each premise, and each `rise` and `fall` outside one.
    pub fn triggers(&self) -> Vec<&Self> {
        match self {
            Self::Binary(Binary::Implies, premise, rest) => [vec![&**premise], rest.triggers()].concat(),
            Self::Temporal(own) if matches!(own.op, Over::Rise | Over::Fall) => vec![self],
            _ => self.parts().into_iter().flat_map(Self::triggers).collect(),
        }
    }
}
