//! Functions and temporal operators. Their names are not reserved: only a bracket makes a call of one.

use std::ops::Range;

use super::{Node, Parsed, Parser};
use crate::base::words;
use crate::requirement::temporal::{Over, Temporal, Window};
use crate::requirement::token::Token;
use crate::requirement::{Binary, Expr, ExprError, Unary};

const OF_SEVERAL: [(&str, Binary); 3] = [("min", Binary::Min), ("max", Binary::Max), ("atan2", Binary::Atan2)];

fn temporal(op: Over, window: Window, parts: Vec<Node>, span: Range<usize>) -> Parsed {
    let takes_conditions = op.gives_condition() || op == Over::TimeOf;
    let is_condition = op.gives_condition() || (op == Over::Delay && parts[0].is_condition);
    let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);
    let parts = parts.into_iter().map(|part| Ok(if takes_conditions { part.condition()? } else { part }.expr));
    let expr = Expr::Temporal(Box::new(Temporal { op, window, parts: parts.collect::<Result<_, _>>()? }));
    Ok(Node { expr, span, is_condition, depth })
}

fn seconds(node: &Node) -> Result<f64, ExprError> {
    match node.expr {
        Expr::Number(seconds) if seconds >= 0.0 && seconds.is_finite() => Ok(seconds),
        _ => Err(ExprError::new(
            node.span.clone(),
            "this must be a fixed number of seconds, and not below 0",
            "write it as in [0, 2.5], without a unit",
        )),
    }
}

impl Parser<'_> {
    /// It binds more tightly than `and`.
    pub(super) fn until(&mut self) -> Parsed {
        let is_next = |parser: &Self| parser.peek() == Token::Word("until");
        let holding = self.negation()?;
        if !is_next(self) {
            return Ok(holding);
        }
        self.next();
        let (window, met) = (self.window()?.unwrap_or_default(), self.negation()?);
        self.refuse_chain(is_next(self))?;
        let span = holding.span.start..met.span.end;
        temporal(Over::Until, window, vec![holding, met], span)
    }

    fn window(&mut self) -> Result<Option<Window>, ExprError> {
        let Some(start) = self.accept(Token::Symbol("[")) else { return Ok(None) };
        let mut end = |closer: &'static str| {
            let seconds = seconds(&self.nested(Self::sum)?)?;
            match self.next() {
                (token, span) if token == Token::Symbol(closer) => Ok((seconds, span.end)),
                (_, span) => Err(ExprError::new(
                    span,
                    format!("a `{closer}` is missing here"),
                    "a window has two times, as in [0, 2.5]",
                )),
            }
        };
        let ((from, _), (to, end)) = (end(",")?, end("]")?);
        if from > to {
            return Err(ExprError::new(
                start..end,
                "this window ends before it begins",
                format!("write [{to}, {from}]"),
            ));
        }
        Ok(Some(Window { from, to: Some(to) }))
    }

    pub(super) fn call(&mut self, name: &str, span: Range<usize>) -> Parsed {
        let unary = Unary::FUNCTIONS.into_iter().find(|op| op.name() == name);
        let several = OF_SEVERAL.into_iter().find(|(own, _)| *own == name).map(|(_, op)| op);
        let over = Over::NAMES.into_iter().find(|&(own, op)| own == name && op != Over::Until).map(|(_, op)| op);
        if (unary, several, over) == (None, None, None) {
            let known = Unary::FUNCTIONS
                .map(Unary::name)
                .into_iter()
                .chain(OF_SEVERAL.map(|own| own.0))
                .chain(Over::NAMES.map(|own| own.0));
            let guess = if name == "until" { "write (p) until[0, 2] (q)".into() } else { words::suggest(name, known) };
            let help = format!(
                "{} A variable with brackets in its name goes in backticks, as in `der(v)`",
                words::sentence(&guess)
            );
            return Err(ExprError::new(span, format!("there is no function `{name}`"), help));
        }
        let window = self.window()?;
        if window.is_some() && !over.is_some_and(Over::takes_window) {
            return Err(ExprError::new(span, format!("`{name}` takes no window"), "remove it"));
        }
        if self.accept(Token::Symbol("(")).is_none() {
            return Err(ExprError::new(self.next().1, "a `(` is missing here", format!("write {name}[0, 2](...)")));
        }
        let mut parts = vec![self.nested(Self::implication)?];
        while self.accept(Token::Symbol(",")).is_some() {
            parts.push(self.nested(Self::implication)?);
        }
        let span = span.start..self.close()?;
        match (unary, several, over, parts.len()) {
            (Some(op), .., 1) => Ok(parts.remove(0).apply(op, span)),
            (_, Some(op @ (Binary::Min | Binary::Max)), _, 2..) | (_, Some(op), _, 2) => {
                let first = parts.remove(0);
                parts.into_iter().try_fold(first, |all, part| all.join(op, part)).map(|node| Node { span, ..node })
            }
            (.., Some(op @ Over::Delay), 2) | (.., Some(op @ Over::Deviation), 3) => {
                let from = seconds(&parts.remove(parts.len() - 1))?;
                temporal(op, Window { from, to: None }, parts, span)
            }
            (.., Some(Over::Deviation), _) => {
                Err(ExprError::new(span, "`deviation` takes three arguments", "write deviation(new.y, old.y, 0.1)"))
            }
            (.., Some(op), 1) if op != Over::Delay => temporal(op, window.unwrap_or_default(), parts, span),
            (_, Some(Binary::Min | Binary::Max), ..) => {
                Err(ExprError::new(span, format!("`{name}` takes two or more arguments"), "separate them with commas"))
            }
            (_, Some(_), ..) | (.., Some(Over::Delay), _) => {
                Err(ExprError::new(span, format!("`{name}` takes two arguments"), "write delay(x, 0.5) or atan2(y, x)"))
            }
            _ => Err(ExprError::new(span, format!("`{name}` takes one argument"), "remove the others")),
        }
    }
}
