//! Numbers, booleans and characters, as Racket spells them.

use crate::diagnostic::Diagnostic;
use crate::limits::INTEGERS;
use crate::source::Span;
use crate::tree::Literal;
use crate::wording::{integer_out_of_range, quote};
use std::num::IntErrorKind;
use worra_types::Atom;

/// `None` for a symbol.
pub fn read(token: &str, span: Span) -> Result<Option<Literal>, Box<Diagnostic>> {
    let literal = match token.split_at_checked(2) {
        _ if matches!(token, "#t" | "#T" | "#true") => Some(Literal::Atom(Atom::TRUE)),
        _ if matches!(token, "#f" | "#F" | "#false") => Some(Literal::Atom(Atom::FALSE)),
        Some(("#\\", name)) => character(name).map(Literal::Char),
        Some(("#i", digits)) => float(digits).map(Literal::Float),
        Some(("#x", digits)) => integer(digits, 16, span)?,
        Some(("#o", digits)) => integer(digits, 8, span)?,
        Some(("#b", digits)) => integer(digits, 2, span)?,
        _ => integer(token, 10, span)?.or_else(|| float(token).map(Literal::Float)),
    };
    let message = match token.chars().next() {
        Some('#') if literal.is_none() => format!("{} is not a literal", quote(token)),
        Some('\'' | '`' | ',') => "the GTLC has no quotation".to_owned(),
        _ => return Ok(literal),
    };
    let hint = "literals look like `42`, `1.5`, `#i2`, `#t`, `#f`, `#\\a`, `#\\newline` and `()`";
    Err(Diagnostic::error("bad-literal", span, message).with_hint(hint).into())
}

fn integer(digits: &str, radix: u32, span: Span) -> Result<Option<Literal>, Box<Diagnostic>> {
    if !digits.strip_prefix(['+', '-']).unwrap_or(digits).chars().all(|digit| digit.is_digit(radix)) {
        return Ok(None);
    }
    match i64::from_str_radix(digits, radix) {
        Ok(value) if INTEGERS.contains(&value) => Ok(Some(Literal::Int(value))),
        Err(error) if !matches!(error.kind(), IntErrorKind::PosOverflow | IntErrorKind::NegOverflow) => Ok(None),
        _ => Err(integer_out_of_range(span).into()),
    }
}

fn float(text: &str) -> Option<f64> {
    // Rust also reads `inf` and `nan`, which are symbols here.
    let decimal = |text: &str| text.parse::<f64>().ok().filter(|_| text.contains(|digit: char| digit.is_ascii_digit()));
    match (text, text.split_once('/')) {
        ("+inf.0", _) => Some(f64::INFINITY),
        ("-inf.0", _) => Some(f64::NEG_INFINITY),
        ("+nan.0" | "-nan.0", _) => Some(f64::NAN),
        (_, Some((numerator, denominator))) => Some(decimal(numerator)? / decimal(denominator)?),
        (_, None) => decimal(text),
    }
}

fn character(name: &str) -> Option<char> {
    Some(match name {
        "nul" | "null" => '\0',
        "backspace" => '\x08',
        "tab" => '\t',
        "newline" | "linefeed" => '\n',
        "vtab" => '\x0b',
        "page" => '\x0c',
        "return" => '\r',
        "space" => ' ',
        "rubout" | "delete" => '\x7f',
        _ if name.chars().count() == 1 => name.chars().next()?,
        _ => char::from_u32(u32::from_str_radix(name.strip_prefix(['u', 'U'])?, 16).ok()?)?,
    })
}
