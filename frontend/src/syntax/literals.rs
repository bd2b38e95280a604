//! The values of literal tokens. A wrong one is reported and gives a stand-in, so that parsing goes on.

use super::ast::Literal;
use super::lexer::{Kind, Token};
use super::parser::Parser;
use crate::diagnostic::Diagnostic;
use crate::limits::INTEGERS;
use crate::source::Span;
use crate::wording::{integer_out_of_range, quote};
use std::num::IntErrorKind;

impl Parser<'_> {
    /// Takes a literal, a negative number included. It is `None` if there is none, and `Some(None)` if it is wrong.
    pub fn literal(&mut self) -> Option<Option<Literal>> {
        let reported = self.diagnostics.len();
        let literal = match (self.kind(), self.ahead(1)) {
            (Kind::Int, _) | (Kind::Minus, Kind::Int) => Literal::Int(self.integer()),
            (Kind::Float, _) | (Kind::Minus, Kind::Float) => Literal::Float(self.float()),
            (Kind::Char, _) => Literal::Char(self.character()),
            (Kind::String, _) => Literal::String(self.string()),
            (Kind::True | Kind::False, _) => Literal::Bool(self.advance().kind == Kind::True),
            (Kind::OpenParen, Kind::CloseParen) => {
                self.position += 2;
                Literal::Unit
            }
            _ => return None,
        };
        Some((self.diagnostics.len() == reported).then_some(literal))
    }

    pub fn integer(&mut self) -> i64 {
        let start = self.span();
        let sign = if self.eat(Kind::Minus) { -1 } else { 1 };
        let token = self.advance();
        let spelling = self.spelling(token).replace('_', "");
        let (digits, radix) = match spelling.split_at_checked(2) {
            Some(("0x" | "0X", digits)) => (digits, 16),
            Some(("0o", digits)) => (digits, 8),
            Some(("0b", digits)) => (digits, 2),
            _ => (spelling.as_str(), 10),
        };
        let fault = match i64::from_str_radix(digits, radix) {
            Ok(magnitude) if INTEGERS.contains(&(sign * magnitude)) => return sign * magnitude,
            Err(error) if *error.kind() != IntErrorKind::PosOverflow => self.not_a_number(token),
            _ => integer_out_of_range(self.since(start)),
        };
        self.diagnostics.push(fault);
        0
    }

    fn float(&mut self) -> f64 {
        let sign = if self.eat(Kind::Minus) { -1.0 } else { 1.0 };
        let token = self.advance();
        let fault = match self.spelling(token).replace('_', "").parse::<f64>() {
            Ok(magnitude) if magnitude.is_finite() => return sign * magnitude,
            Ok(_) => Diagnostic::error("bad-literal", self.span_of(token), "this number is too large for a `Float`"),
            Err(_) => self.not_a_number(token),
        };
        self.diagnostics.push(fault);
        0.0
    }

    fn not_a_number(&self, token: Token) -> Diagnostic {
        Diagnostic::error(
            "bad-literal",
            self.span_of(token),
            format!("{} is not a number", quote(self.spelling(token))),
        )
        .with_hint("numbers look like `42`, `1_000`, `0xff`, `1.5` and `2e-3`")
    }

    pub fn character(&mut self) -> char {
        let span = self.span();
        let reported = self.diagnostics.len();
        let text = self.string();
        let mut characters = text.chars();
        if let (Some(only), None) = (characters.next(), characters.next()) {
            return only;
        }
        if self.diagnostics.len() == reported {
            let fault = Diagnostic::error("bad-literal", span, "a character literal holds exactly one character");
            self.diagnostics.push(fault.with_hint("strings are written in double quotes"));
        }
        ' '
    }

    /// Takes a quoted token, and gives the text between its quotes with the escapes replaced.
    pub fn string(&mut self) -> String {
        let token = self.advance();
        let end = token.end as usize - 1;
        let mut rest = &self.text[token.start as usize + 1..end];
        let mut text = String::with_capacity(rest.len());
        while let Some((plain, escaped)) = rest.split_once('\\') {
            text.push_str(plain);
            let (character, length) = escape(escaped);
            let Some(character) = character else {
                let start = end - escaped.len() - 1;
                self.bad_escape(Span::new(self.file, start..start + 1 + length));
                return text;
            };
            text.push(character);
            rest = &escaped[length..];
        }
        text + rest
    }

    fn bad_escape(&mut self, span: Span) {
        let spelling = &self.text[span.range()];
        let hint = match spelling.starts_with("\\u") {
            true => "write a Unicode character's number in hexadecimal, as in `\\u{e9}`",
            false => "the escapes are `\\n \\t \\r \\0 \\\\ \\\" \\' \\u{e9}`",
        };
        let message = format!("{} is not an escape", quote(spelling));
        self.diagnostics.push(Diagnostic::error("bad-literal", span, message).with_hint(hint));
    }
}

/// The character that the text after a backslash stands for, and how many bytes it takes.
fn escape(text: &str) -> (Option<char>, usize) {
    if let Some((digits, _)) = text.strip_prefix("u{").and_then(|rest| rest.split_once('}')) {
        let number = u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'));
        return (number.and_then(char::from_u32), digits.len() + 3);
    }
    match text.chars().next() {
        Some('n') => (Some('\n'), 1),
        Some('t') => (Some('\t'), 1),
        Some('r') => (Some('\r'), 1),
        Some('0') => (Some('\0'), 1),
        Some(itself @ ('\\' | '"' | '\'')) => (Some(itself), 1),
        other => (None, other.map_or(0, char::len_utf8)),
    }
}
