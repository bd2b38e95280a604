//! Going on after a syntax error: within the item where its brackets allow that, else at the next item.

use super::ast::{Expression, ExpressionKind, Item, Name};
use super::lexer::{Kind, Token};
use super::parser::{Failed, Parsed, Parser};
use crate::limits;
use crate::wording::capitalise;

impl Parser<'_> {
    pub fn item_or_broken(&mut self) -> Item {
        let start = self.position;
        let reported = self.diagnostics.len();
        // A bracket left open swallows the items after it. Reading again, with layout, finds where it should have closed.
        for strict_layout in [false, true] {
            self.diagnostics.truncate(reported);
            (self.position, self.strict_layout, self.gave_up, self.no_arm_before) = (start, strict_layout, false, 0);
            if let Ok(item) = self.whole_item() {
                return item;
            }
        }
        self.position = self.position.max(start + 1);
        while !self.at(Kind::EndOfFile) && !is_next_item(self.token()) {
            self.advance();
        }
        Item::Broken(self.defined_names(&self.tokens[start..self.position]))
    }

    pub fn is_incomplete(&mut self) -> bool {
        self.gave_up = true;
        while !self.at(Kind::EndOfFile) {
            if self.whole_item().is_err() {
                return self.at(Kind::EndOfFile) || self.at(Kind::UnclosedComment);
            }
        }
        self.previous().kind == Kind::Semicolon
    }

    /// In an item that is known to be wrong, a definition in the first column is taken for the next item.
    pub fn refuse_next_item(&mut self) -> Parsed<()> {
        if self.strict_layout && self.token().in_first_column && self.at(Kind::Let) {
            return self.unexpected("an expression");
        }
        Ok(())
    }

    /// Parses an expression. If it is wrong, skips to the next token outside brackets that `ends` it.
    pub fn or_skip_to(
        &mut self,
        ends: impl Fn(Token) -> bool,
        parse: impl FnOnce(&mut Self) -> Parsed<Expression>,
    ) -> Parsed<Expression> {
        let start = self.position;
        let span = self.span();
        match parse(self) {
            Err(Failed) if !self.gave_up && self.diagnostics.len() < limits::SYNTAX_ERRORS => {}
            result => return result,
        }
        let mut open = Vec::new();
        for (position, token) in self.tokens.iter().copied().enumerate().skip(start) {
            if position >= self.position && open.is_empty() && ends(token) {
                self.position = position;
                return Ok(Expression { kind: ExpressionKind::Error, span: self.since(span) });
            } else if position > start && is_next_item(token) {
                break;
            } else if let Some(closer) = token.kind.closer() {
                open.push(closer);
            } else if token.kind.is_closer() && open.pop() != Some(token.kind) {
                break;
            }
        }
        self.gave_up = true;
        Err(Failed)
    }

    /// Guesses what a broken item defines, so that uses of it are not reported as well.
    fn defined_names(&self, tokens: &[Token]) -> Vec<Name> {
        let name = |token: &Token| Name { text: self.spelling(*token).to_owned(), span: self.span_of(*token) };
        let is_name = |token: &&Token| matches!(token.kind, Kind::Lower | Kind::Upper);
        let mut names = Vec::new();
        for (index, token) in tokens.iter().enumerate() {
            let mut rest = tokens[index + 1..].iter().skip_while(|next| matches!(next.kind, Kind::Rec | Kind::Mut));
            match token.kind {
                Kind::Atom | Kind::Import if index == 0 => {
                    for written in rest.filter(is_name).map(name) {
                        names.push(Name { text: capitalise(&written.text), span: written.span });
                        names.push(written);
                    }
                }
                Kind::Let if index == 0 && !rest.clone().next().is_some_and(|next| is_name(&next)) => {
                    let pattern = rest.take_while(|next| !next.starts_line);
                    names.extend(pattern.filter(|next| next.kind == Kind::Lower).map(name));
                }
                Kind::Let | Kind::Type | Kind::And => names.extend(rest.next().filter(is_name).map(name)),
                _ => {}
            }
        }
        names
    }
}

fn is_next_item(token: Token) -> bool {
    token.in_first_column && token.kind.starts_item()
}

impl Kind {
    pub fn closer(self) -> Option<Kind> {
        Some(match self {
            Kind::OpenParen => Kind::CloseParen,
            Kind::OpenBracket => Kind::CloseBracket,
            Kind::OpenArray => Kind::CloseArray,
            Kind::OpenBrace => Kind::CloseBrace,
            Kind::Match => Kind::End,
            Kind::Do => Kind::Done,
            _ => return None,
        })
    }

    fn is_closer(self) -> bool {
        use Kind::*;
        matches!(self, CloseParen | CloseBracket | CloseArray | CloseBrace | End | Done)
    }
}
