//! A guarded graph, as a run follows it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::requirement::Expr;

/// Whatever is chosen for a visit is a draw: the index of one of the series of a [`Course`](super::Course).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Machine {
    /// The first draw chooses among them.
    pub starts: Vec<usize>,
    /// By vertex, and by edge.
    pub stations: Vec<Station>,
    pub exits: Vec<Exit>,
    pub horizon: f64,
    pub whole_steps: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Station {
    pub mode: usize,
    pub inputs: Range<usize>,
    /// The timed edges, and the draw that picks one.
    pub timeouts: Vec<usize>,
    pub pick: usize,
    /// The guarded edges, and the draw that decides between those that fire together.
    pub guards: Vec<usize>,
    pub tie: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Exit {
    pub to: usize,
    pub label: String,
    /// The draw of its dwell, or of its delay.
    pub wait: usize,
    pub guard: Option<Expr>,
    pub resets: Vec<Reset>,
}

/// One entry of an edge's `set`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reset {
    pub name: String,
    pub target: Target,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Target {
    /// A variable.
    State(usize),
    /// One of the values that the next mode gives.
    Input(usize),
}

impl Machine {
    /// Whether a guard or a `set` reads a variable.
    pub fn reads(&self, variable: usize) -> bool {
        let mut all =
            self.exits.iter().flat_map(|exit| exit.guard.iter().chain(exit.resets.iter().map(|own| &own.value)));
        all.any(|expr| expr.reads(variable))
    }
}
