//! Named signals, which stand for their expressions wherever they are used.

use super::{Expr, ExprError, Names, parse};

/// A named signal, with all the signals in it written out.
#[derive(Clone, Debug)]
pub(crate) struct Named {
    pub expr: Expr,
    pub is_condition: bool,
    pub depth: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Definition {
    Text(String),
    Ready(Expr),
}

/// Adds signals to some other names.
pub(crate) struct Signals<'s> {
    definitions: &'s [(String, Definition)],
    others: &'s mut dyn Names,
    /// Those that have been used, and those that are being written out.
    pub known: Vec<(String, Named)>,
    within: Vec<&'s str>,
    /// The innermost signal whose own text is at fault, with that fault.
    pub fault: Option<(usize, ExprError)>,
}

impl<'s> Signals<'s> {
    pub fn new(definitions: &'s [(String, Definition)], others: &'s mut dyn Names) -> Self {
        Self { definitions, others, known: Vec::new(), within: Vec::new(), fault: None }
    }

    fn write_out(&mut self, index: usize) -> Result<Named, ExprError> {
        const DEEPEST: usize = 16;
        let (name, definition) = &self.definitions[index];
        if let Some(start) = self.within.iter().position(|own| own == name) {
            let cycle = [&self.within[start..], &[name.as_str()]].concat().join(" -> ");
            return Err(ExprError::new(
                0..0,
                format!("the signals form a cycle: {cycle}"),
                "define one of them by the model's variables alone",
            ));
        }
        if self.within.len() >= DEEPEST {
            return Err(ExprError::new(
                0..0,
                format!("signals are defined by signals more than {DEEPEST} deep, the limit"),
                "write some of them out",
            ));
        }
        self.within.push(name);
        let named = match definition {
            Definition::Text(text) => parse::parse_named(text, self),
            Definition::Ready(expr) => Ok(Named { expr: expr.clone(), is_condition: false, depth: 0 }),
        };
        self.within.pop();
        self.fault = self.fault.take().or_else(|| Some((index, named.clone().err()?)));
        named
    }
}

impl Names for Signals<'_> {
    fn variable(&mut self, name: &str) -> Result<(usize, bool), ExprError> {
        self.others.variable(name).map_err(|error| {
            match crate::base::words::nearest(name, self.definitions.iter().map(|(name, _)| name.as_str())) {
                Some(near) if !error.help.starts_with("did you mean") => {
                    ExprError { help: format!("did you mean `{near}`?"), ..error }
                }
                _ => error,
            }
        })
    }

    fn item(&self, variable: usize, item: &str) -> Result<f64, ExprError> {
        self.others.item(variable, item)
    }

    fn signal(&mut self, name: &str) -> Option<Result<Named, ExprError>> {
        let index = self.definitions.iter().position(|(own, _)| own == name)?;
        if let Some((_, named)) = self.known.iter().find(|(own, _)| own == name) {
            return Some(Ok(named.clone()));
        }
        Some(self.write_out(index).inspect(|named| self.known.push((name.into(), named.clone()))))
    }
}
