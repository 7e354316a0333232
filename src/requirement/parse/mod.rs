//! Turns the text of an expression into a tree.

mod call;

use std::ops::Range;

use crate::base::{limits, words};
use crate::requirement::ExprError;
use crate::requirement::expr::{Binary, Expr, Unary};
use crate::requirement::signals::Named;
use crate::requirement::token::{RESERVED, Token, tokens};

/// Gives the names in an expression their meaning. The parser fills in an error's span.
pub(crate) trait Names {
    /// The index of a variable, and whether it is a boolean.
    fn variable(&mut self, name: &str) -> Result<(usize, bool), ExprError>;

    /// What a name stands for, if it is that of a signal.
    fn signal(&mut self, _name: &str) -> Option<Result<Named, ExprError>> {
        None
    }

    /// The number that an item of a variable's enumeration stands for.
    fn item(&self, _variable: usize, item: &str) -> Result<f64, ExprError> {
        Err(ExprError::new(
            0..0,
            format!("'{item}' is not an item of an enumeration"),
            "put a variable's name in backticks, not quotes",
        ))
    }
}

/// A fixed list of real variables.
impl Names for &[String] {
    fn variable(&mut self, name: &str) -> Result<(usize, bool), ExprError> {
        self.iter().position(|known| known == name).map(|index| (index, false)).ok_or_else(|| {
            let help = if self.is_empty() {
                "only `t` and `time` can be used here".into()
            } else {
                words::suggest(name, self.iter().map(String::as_str))
            };
            ExprError::new(0..0, format!("there is no variable `{name}`"), help)
        })
    }
}

/// Parses a number-valued expression.
pub(crate) fn parse_value(text: &str, names: &mut dyn Names) -> Result<Expr, ExprError> {
    Ok(parse(text, names)?.expr)
}

/// Parses an expression that is true or false.
pub(crate) fn parse_condition(text: &str, names: &mut dyn Names) -> Result<Expr, ExprError> {
    Ok(parse(text, names)?.condition()?.expr)
}

/// Parses the definition of a signal, which may be either.
pub(in crate::requirement) fn parse_named(text: &str, names: &mut dyn Names) -> Result<Named, ExprError> {
    parse(text, names).map(|Node { expr, is_condition, depth, .. }| Named { expr, is_condition, depth })
}

fn parse(text: &str, names: &mut dyn Names) -> Result<Node, ExprError> {
    let mut parser = Parser { tokens: tokens(text)?, at: 0, nesting: 0, written_out: 0, names };
    let node = parser.implication()?;
    match parser.next() {
        (Token::End, _) => Ok(node),
        (Token::Symbol(","), span) => {
            Err(ExprError::new(span, "a comma cannot stand here", "write decimals with a point, as in 0.5"))
        }
        (_, span) => Err(ExprError::new(
            span.clone(),
            format!("`{}` cannot follow here", &text[span]),
            "join the parts with an operator, `and` or `or`, and check the brackets",
        )),
    }
}

#[derive(Clone)]
struct Node {
    expr: Expr,
    span: Range<usize>,
    is_condition: bool,
    depth: usize,
}

impl Node {
    fn condition(self) -> Result<Self, ExprError> {
        if self.is_condition {
            return Ok(self);
        }
        Err(ExprError::new(
            self.span,
            "this is a number, where a condition is needed",
            "compare it with something, as in `x < 2`",
        ))
    }

    fn apply(self, op: Unary, span: Range<usize>) -> Self {
        Self { expr: Expr::unary(op, self.expr), span, is_condition: op == Unary::Not, depth: self.depth + 1 }
    }

    fn join(self, op: Binary, other: Self) -> Result<Self, ExprError> {
        let span = self.span.start.min(other.span.start)..self.span.end.max(other.span.end);
        let depth = self.depth.max(other.depth) + 1;
        if depth > limits::EXPRESSION_DEPTH {
            let message =
                format!("the expression is more than {} operations deep, the limit", limits::EXPRESSION_DEPTH);
            return Err(ExprError::new(other.span, message, "split it into several requirements"));
        }
        let is_condition = matches!(
            op,
            Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::And | Binary::Or | Binary::Implies
        );
        Ok(Self { expr: Expr::binary(op, self.expr, other.expr), span, is_condition, depth })
    }
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Range<usize>)>,
    at: usize,
    nesting: usize,
    /// The parts that signals have been written out into.
    written_out: usize,
    names: &'a mut dyn Names,
}

type Parsed = Result<Node, ExprError>;

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.at].0
    }

    fn next(&mut self) -> (Token<'a>, Range<usize>) {
        let token = self.tokens[self.at].clone();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        token
    }

    fn accept(&mut self, token: Token<'_>) -> Option<usize> {
        (self.peek() == token).then(|| self.next().1.start)
    }

    fn nested(&mut self, inner: fn(&mut Self) -> Parsed) -> Parsed {
        if self.nesting >= limits::EXPRESSION_NESTING {
            let message = format!("the expression is nested more than {} deep, the limit", limits::EXPRESSION_NESTING);
            return Err(ExprError::new(self.next().1, message, "simplify it"));
        }
        self.nesting += 1;
        let node = inner(self);
        self.nesting -= 1;
        node
    }

    fn logical(&mut self, word: &str, op: Binary, operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut node = operand(self)?;
        while self.accept(Token::Word(word)).is_some() {
            node = node.condition()?.join(op, operand(self)?.condition()?)?;
        }
        Ok(node)
    }

    fn implication(&mut self) -> Parsed {
        let premise = self.disjunction()?;
        if self.accept(Token::Word("implies")).is_none() {
            return Ok(premise);
        }
        let node = premise.condition()?.join(Binary::Implies, self.disjunction()?.condition()?)?;
        self.refuse_chain(self.peek() == Token::Word("implies")).map(|()| node)
    }

    /// Tools group such chains differently.
    fn refuse_chain(&mut self, is_chain: bool) -> Result<(), ExprError> {
        let unclear = |span| {
            ExprError::new(span, "it is unclear what this applies to", "put brackets around the part that comes first")
        };
        if is_chain { Err(unclear(self.next().1)) } else { Ok(()) }
    }

    fn disjunction(&mut self) -> Parsed {
        self.logical("or", Binary::Or, |parser| parser.logical("and", Binary::And, Self::until))
    }

    fn negation(&mut self) -> Parsed {
        let Some(start) = self.accept(Token::Word("not")) else { return self.comparison() };
        let operand = self.nested(Self::negation)?.condition()?;
        let span = start..operand.span.end;
        Ok(operand.apply(Unary::Not, span))
    }

    /// A chain such as `1 < x < 2` holds if each link does.
    fn comparison(&mut self) -> Parsed {
        let mut left = self.sum()?;
        let mut chain: Option<Node> = None;
        while let Token::Symbol(symbol @ ("<" | "<=" | ">" | ">=" | "==" | "!=")) = self.peek() {
            let (_, at) = self.next();
            // A chain copies its middle, so chains within chains would double in size at each level.
            if chain.is_some() && left.expr.any(&mut |part| matches!(part, Expr::Binary(Binary::And, ..))) {
                return Err(ExprError::new(
                    at,
                    "the middle of a chain of comparisons cannot hold a condition",
                    "write two comparisons joined by `and`",
                ));
            }
            let right = match (self.peek(), &left.expr) {
                (Token::Item(item), &Expr::Variable(variable)) => {
                    let (_, span) = self.next();
                    let value =
                        self.names.item(variable, item).map_err(|error| ExprError { span: span.clone(), ..error })?;
                    Node { expr: Expr::Number(value), span, is_condition: false, depth: 0 }
                }
                _ => self.sum()?,
            };
            let (a, b) = (left, right.clone());
            let link = match symbol {
                "<" => a.join(Binary::Less, b)?,
                "<=" => a.join(Binary::LessOrEqual, b)?,
                ">" => b.join(Binary::Less, a)?,
                ">=" => b.join(Binary::LessOrEqual, a)?,
                "==" => a.join(Binary::Equal, b)?,
                _ => {
                    let equal = a.join(Binary::Equal, b)?;
                    let span = equal.span.clone();
                    equal.apply(Unary::Not, span)
                }
            };
            chain = Some(match chain {
                Some(chain) => chain.join(Binary::And, link)?,
                None => link,
            });
            left = right;
        }
        Ok(chain.unwrap_or(left))
    }

    fn series(&mut self, operators: [(&'static str, Binary); 2], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut node = operand(self)?;
        while let Some(&(_, op)) = operators.iter().find(|(symbol, _)| self.peek() == Token::Symbol(symbol)) {
            self.next();
            node = node.join(op, operand(self)?)?;
        }
        Ok(node)
    }

    fn sum(&mut self) -> Parsed {
        self.series([("+", Binary::Add), ("-", Binary::Subtract)], |parser| {
            parser.series([("*", Binary::Multiply), ("/", Binary::Divide)], Self::signed)
        })
    }

    fn signed(&mut self) -> Parsed {
        if let Some(start) = self.accept(Token::Symbol("-")) {
            let operand = self.nested(Self::signed)?;
            let span = start..operand.span.end;
            return Ok(operand.apply(Unary::Negate, span));
        }
        self.accept(Token::Symbol("+"));
        let base = self.primary()?;
        match self.accept(Token::Symbol("^")) {
            Some(_) => base.join(Binary::Power, self.nested(Self::signed)?),
            None => Ok(base),
        }
    }

    fn primary(&mut self) -> Parsed {
        let (token, span) = self.next();
        let (expr, is_condition) = match token {
            Token::Number(value) => (Expr::Number(value), false),
            Token::Word("t") => (Expr::Stay, false),
            Token::Word("time") => (Expr::Time, false),
            Token::Word(word @ ("true" | "false")) => (Expr::Number(f64::from(word == "true")), true),
            Token::Word(word) if !RESERVED.contains(&word) && self.peek() == Token::Symbol("(") => {
                return self.call(word, span);
            }
            Token::Word(word) if self.peek() == Token::Symbol("[") => return self.call(word, span),
            Token::Word(name) | Token::Name(name) if token == Token::Name(name) || !RESERVED.contains(&name) => {
                if let Some(named) = self.names.signal(name) {
                    return self.write_out(named.map_err(|error| ExprError { span: span.clone(), ..error })?, span);
                }
                match self.names.variable(name) {
                    Ok((index, is_boolean)) => (Expr::Variable(index), is_boolean),
                    Err(_) if token == Token::Word("pi") => (Expr::Number(std::f64::consts::PI), false),
                    Err(error) => return Err(ExprError { span, ..error }),
                }
            }
            Token::Symbol("(") => {
                let inner = self.nested(Self::implication)?;
                return Ok(Node { span: span.start..self.close()?, ..inner });
            }
            Token::Item(_) => {
                return Err(ExprError::new(
                    span,
                    "quoted text can only follow an enumeration and a comparison",
                    "write gear == 'second', or put a variable's name in backticks",
                ));
            }
            _ => {
                return Err(ExprError::new(span, "a value is missing here", "write a number, a variable or a bracket"));
            }
        };
        Ok(Node { expr, span, is_condition, depth: 0 })
    }

    /// Signals that each use the last twice would double in size at each level.
    fn write_out(&mut self, Named { expr, is_condition, depth }: Named, span: Range<usize>) -> Parsed {
        expr.any(&mut |_| {
            self.written_out += 1;
            false
        });
        if self.written_out > limits::EXPRESSION_PARTS {
            let message =
                format!("with its signals written out it has more than {} parts, the limit", limits::EXPRESSION_PARTS);
            return Err(ExprError::new(span, message, "simplify the signals"));
        }
        Ok(Node { expr, span, is_condition, depth })
    }

    fn close(&mut self) -> Result<usize, ExprError> {
        match self.next() {
            (Token::Symbol(")"), span) => Ok(span.end),
            (_, span) => Err(ExprError::new(span, "a `)` is missing here", "close the bracket")),
        }
    }
}
