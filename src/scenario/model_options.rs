//! The keys that choose how a model is run.

use std::time::Duration;

use super::tree::{Node, Value};
use crate::base::error::InputError;
use crate::simulate::system::Solver;

/// With one model they may stand at the top of the file.
pub(super) const MODEL_KEYS: [&str; 10] = [
    "fmu",
    "interface",
    "tolerance",
    "solver",
    "timeout",
    "fixed_step",
    "strict_calls",
    "may_end",
    "accept_logged_errors",
    "trust",
];

#[derive(Clone, Default, PartialEq)]
pub(crate) struct ModelOptions {
    pub tolerance: Option<f64>,
    pub solver: Solver,
    pub timeout: Option<Duration>,
    /// Overrides what the FMU says about steps of varying length.
    pub fixed_step: Option<bool>,
    pub strict_calls: bool,
    pub may_end: bool,
    /// A logged error that holds one of these texts is harmless. The empty text stands for all.
    pub accepted_errors: Vec<String>,
    /// Variables whose values the FMU heeds, whatever the probes find.
    pub trusted: Vec<String>,
}

impl ModelOptions {
    /// `setting` gives the value of a key.
    pub(super) fn read<'a>(setting: impl Fn(&str) -> Option<&'a Node>) -> Result<Self, InputError> {
        let flag = |key| setting(key).map(Node::boolean).transpose();
        let timeout = setting("timeout").map(Node::positive).transpose()?;
        Ok(Self {
            tolerance: setting("tolerance").map(Node::positive).transpose()?,
            solver: setting("solver").map(Node::choice).transpose()?.unwrap_or_default(),
            timeout: timeout.map(|seconds| Duration::from_secs_f64(seconds.min(1e9))),
            fixed_step: flag("fixed_step")?,
            strict_calls: flag("strict_calls")?.unwrap_or(false),
            may_end: flag("may_end")?.unwrap_or(false),
            accepted_errors: setting("accept_logged_errors").map(accepted_errors).transpose()?.unwrap_or_default(),
            trusted: setting("trust").map(|node| texts(node.list()?)).transpose()?.unwrap_or_default(),
        })
    }
}

fn texts(list: &[Node]) -> Result<Vec<String>, InputError> {
    list.iter().map(|text| text.text().map(String::from)).collect()
}

fn accepted_errors(node: &Node) -> Result<Vec<String>, InputError> {
    match &node.value {
        Value::Boolean(all) => Ok(all.then(String::new).into_iter().collect()),
        Value::Text(text) => Ok(vec![text.clone()]),
        Value::List(list) => texts(list),
        _ => Err(node.error("this names no logged errors", "write true, or a list of texts that harmless lines hold")),
    }
}
