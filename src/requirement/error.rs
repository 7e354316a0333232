//! A fault in an expression.

use std::ops::Range;

/// What is wrong with an expression, and where in its text.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}; {help}")]
#[non_exhaustive]
pub struct ExprError {
    /// The bytes of the text at fault.
    pub span: Range<usize>,
    /// The cause.
    pub message: String,
    /// The cure.
    pub help: String,
}

impl ExprError {
    pub(crate) fn new(span: Range<usize>, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { span, message: message.into(), help: help.into() }
    }
}
