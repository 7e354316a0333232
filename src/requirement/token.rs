//! Splits an expression into tokens.

use std::ops::Range;

use super::ExprError;

pub(super) const RESERVED: [&str; 7] = ["t", "time", "and", "or", "not", "true", "false"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    /// A plain name, which may be a keyword.
    Word(&'a str),
    /// A name in backticks, which is always a variable.
    Name(&'a str),
    /// An item of an enumeration, in quotes.
    Item(&'a str),
    Symbol(&'static str),
    End,
}

const SYMBOLS: [&str; 16] = ["<=", ">=", "==", "!=", "<", ">", "+", "-", "*", "/", "^", "(", ")", ",", "[", "]"];

/// The tokens with their byte ranges, closed by [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, ExprError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let fail = |length: usize, message: String, help: &str| ExprError::new(start..start + length, message, help);
        let (token, length) = if first.is_ascii_digit() || first == '.' {
            let length = number_length(rest);
            match rest[..length].parse::<f64>() {
                Ok(value) if value.is_finite() => (Token::Number(value), length),
                _ => {
                    return Err(fail(
                        length,
                        format!("`{}` is not a number", &rest[..length]),
                        "write numbers as in 2, 0.5 or 1e-3",
                    ));
                }
            }
        } else if first.is_alphabetic() || first == '_' {
            let length =
                operator_length(rest, tokens.last().map(|(token, _)| *token)).unwrap_or_else(|| word_length(rest));
            (Token::Word(&rest[..length]), length)
        } else if matches!(first, '`' | '\'' | '"') {
            let Some(inner) = rest[1..].find(first) else {
                return Err(fail(rest.len(), format!("this {first} is never closed"), "add the closing one"));
            };
            let name = &rest[1..=inner];
            (if first == '`' { Token::Name(name) } else { Token::Item(name) }, inner + 2)
        } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
            (Token::Symbol(symbol), symbol.len())
        } else {
            let help = match first {
                '&' => "write `and`",
                '|' => "write `or`, or `abs(x)` for a size",
                '!' | '~' => "write `not`, or `!=`",
                '=' => "write `==`, `<=` or `>=`",
                _ => "put a name with unusual characters in backticks, as in `der(v)`",
            };
            return Err(fail(first.len_utf8(), format!("`{first}` has no meaning in an expression"), help));
        };
        tokens.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let belongs = |at: usize| {
        bytes[at].is_ascii_alphanumeric()
            || bytes[at] == b'.'
            || (matches!(bytes[at], b'+' | b'-') && matches!(bytes[at - 1], b'e' | b'E'))
    };
    (1..bytes.len()).find(|&at| !belongs(at)).unwrap_or(bytes.len())
}

/// The length of an operator's name, if its window follows. `mean[1,2]` alone is still an element of an array.
fn operator_length(text: &str, before: Option<Token<'_>>) -> Option<usize> {
    let (name, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_')?);
    let (window, after) = rest.strip_prefix('[')?.split_once(']').unwrap_or((rest, ""));
    let follows_a_value = match before {
        Some(Token::Word(word)) => !["and", "or", "not", "implies"].contains(&word),
        Some(Token::Symbol(symbol)) => symbol == ")",
        other => other.is_some(),
    };
    let is_index = window.chars().all(|c| c.is_alphanumeric() || ", _".contains(c));
    let is_operator = after.trim_start().starts_with('(') || !is_index || (name == "until" && follows_a_value);
    (super::temporal::Over::NAMES.iter().any(|(own, _)| *own == name) && is_operator).then_some(name.len())
}

/// The length of a name such as `car.wheel[1,2].speed`.
fn word_length(text: &str) -> usize {
    let mut in_index = false;
    for (at, c) in text.char_indices() {
        match c {
            '[' if !in_index => in_index = true,
            ']' if in_index => in_index = false,
            ',' | ' ' if in_index => {}
            _ if c.is_alphanumeric() || c == '_' || c == '.' => {}
            _ => return at,
        }
    }
    text.len()
}

/// A variable's name as an expression must spell it.
pub(crate) fn spelled(name: &str) -> String {
    match tokens(name).as_deref() {
        Ok([(Token::Word(word), _), _]) if *word == name && !RESERVED.contains(word) => name.into(),
        _ => format!("`{name}`"),
    }
}
