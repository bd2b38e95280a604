//! The parser's state, and the moves that every part of the grammar uses.

use super::ast::Name;
use super::lexer::{self, Kind, Token};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::{FileId, Span};

/// A syntax error, whose diagnostic is the parser's last.
pub struct Failed;

pub type Parsed<T> = Result<T, Failed>;

pub struct Parser<'a> {
    pub text: &'a str,
    pub file: FileId,
    pub tokens: Vec<Token>,
    pub position: usize,
    pub diagnostics: Vec<Diagnostic>,
    pub in_library: bool,
    /// The first token of the current item.
    pub item_start: usize,
    /// How many constructs are waiting for their closing token. Inside one, the first column means nothing.
    pub enclosures: u32,
    /// The first column ends an expression even inside an enclosure, which finds the one left open.
    pub strict_layout: bool,
    /// The error being passed up cannot be recovered from within its item.
    pub gave_up: bool,
    /// A `->` after a tested type belongs to the current arm, not to a next one.
    pub in_guard: bool,
    /// No `|` before this token starts an arm.
    pub no_arm_before: usize,
    /// A `;` after which the item goes on in the first column, although it was indented before.
    pub doubtful_semicolon: Option<Span>,
    nesting: u32,
    depth: u32,
    /// The greatest depth of any part of the innermost `chain`.
    deepest: u32,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, part: Span) -> Self {
        Self {
            text,
            file: part.file,
            tokens: lexer::tokens(text, part.range()),
            position: 0,
            diagnostics: Vec::new(),
            in_library: false,
            item_start: 0,
            enclosures: 0,
            strict_layout: false,
            gave_up: false,
            in_guard: false,
            no_arm_before: 0,
            doubtful_semicolon: None,
            nesting: 0,
            depth: 0,
            deepest: 0,
        }
    }

    pub fn token(&self) -> Token {
        self.tokens[self.position]
    }

    pub fn kind(&self) -> Kind {
        self.token().kind
    }

    pub fn ahead(&self, distance: usize) -> Kind {
        self.tokens.get(self.position + distance).map_or(Kind::EndOfFile, |token| token.kind)
    }

    pub fn at(&self, kind: Kind) -> bool {
        self.kind() == kind
    }

    /// Whether the next token is a word that is a keyword only in this place.
    pub fn at_word(&self, word: &str) -> bool {
        self.at(Kind::Lower) && self.spelling(self.token()) == word
    }

    /// Whether the next token, if it can start an expression, starts a new item.
    pub fn at_item_boundary(&self) -> bool {
        self.token().in_first_column && (self.enclosures == 0 || self.strict_layout)
    }

    pub fn spelling(&self, token: Token) -> &'a str {
        &self.text[token.start as usize..token.end as usize]
    }

    pub fn span_of(&self, token: Token) -> Span {
        Span { file: self.file, start: token.start, end: token.end }
    }

    pub fn span(&self) -> Span {
        self.span_of(self.token())
    }

    pub fn previous(&self) -> Token {
        self.tokens[self.position.saturating_sub(1)]
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.span_of(self.previous()))
    }

    pub fn advance(&mut self) -> Token {
        let token = self.token();
        self.position += usize::from(token.kind != Kind::EndOfFile);
        token
    }

    pub fn eat(&mut self, kind: Kind) -> bool {
        let found = self.at(kind);
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, kind: Kind, expected: &str) -> Parsed<Token> {
        if self.at(kind) { Ok(self.advance()) } else { self.unexpected(expected) }
    }

    /// Expects the token that ends what `opener` began.
    pub fn close(&mut self, opener: Token, kind: Kind, expected: &str) -> Parsed<()> {
        if self.eat(kind) { Ok(()) } else { self.unclosed(opener, expected) }
    }

    pub fn take_name(&mut self) -> Name {
        let token = self.advance();
        Name { text: self.spelling(token).to_owned(), span: self.span_of(token) }
    }

    pub fn name(&mut self, kind: Kind, expected: &str) -> Parsed<Name> {
        if self.at(kind) { Ok(self.take_name()) } else { self.unexpected(expected) }
    }

    /// Any word is a label, keywords and capitalised ones too, and so is any string.
    pub fn at_label(&self) -> bool {
        self.at(Kind::String) || self.spelling(self.token()).starts_with(|c: char| c.is_alphabetic() || c == '_')
    }

    pub fn label(&mut self) -> Parsed<Name> {
        match self.kind() {
            Kind::String => Ok(Name { span: self.span(), text: self.string() }),
            _ if self.at_label() => Ok(self.take_name()),
            _ => self.unexpected("a field's name"),
        }
    }

    pub fn fail<T>(&mut self, diagnostic: Diagnostic) -> Parsed<T> {
        self.diagnostics.push(diagnostic);
        Err(Failed)
    }

    /// Parts with commas between them, and perhaps one after, up to but not including one of `ends`.
    pub fn commas<T>(&mut self, ends: &[Kind], mut part: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut parts = Vec::new();
        while !ends.contains(&self.kind()) {
            parts.push(part(self)?);
            if !self.eat(Kind::Comma) {
                break;
            }
        }
        Ok(parts)
    }

    /// Runs `parse` to see whether it succeeds. If not, nothing is taken or reported, and the answer is where it failed.
    pub fn attempt<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Result<T, usize> {
        let position = self.position;
        let reported = self.diagnostics.len();
        let gave_up = self.gave_up;
        parse(self).map_err(|Failed| {
            self.diagnostics.truncate(reported);
            self.gave_up = gave_up;
            std::mem::replace(&mut self.position, position)
        })
    }

    /// Parses a part that a closing token must follow.
    pub fn enclosed<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.enclosures += 1;
        let result = self.nested(parse);
        self.enclosures -= 1;
        result
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting >= limits::NESTING {
            self.gave_up = true;
            return self.fail(limits::nested_too_deeply(self.span()));
        }
        self.nesting += 1;
        let result = self.deeper(parse);
        self.nesting -= 1;
        result
    }

    /// Parses the rest of a chain that leans to the right.
    pub fn deeper<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.depth += 1;
        self.deepest = self.deepest.max(self.depth);
        let result = self.add_links(0).and_then(|()| parse(self));
        self.depth -= 1;
        result
    }

    /// Parses a chain that is built in a loop, where each link pushes all that came before it one level down.
    pub fn chain<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = std::mem::replace(&mut self.deepest, self.depth);
        let result = parse(self);
        self.deepest = if result.is_ok() { self.deepest.max(outer) } else { outer };
        result
    }

    /// Counts one more member of a row that has `before` so far.
    pub fn extend_row(&mut self, before: usize, members: &str) -> Parsed<()> {
        if before < limits::ROW {
            return self.add_links(1);
        }
        self.gave_up = true;
        let message = format!("there are more than {} {members} in a row", limits::ROW);
        self.fail(Diagnostic::error("too-deep", self.span(), message))
    }

    pub fn add_links(&mut self, links: u32) -> Parsed<()> {
        self.deepest += links;
        if self.deepest <= limits::DEPTH {
            return Ok(());
        }
        self.gave_up = true;
        self.deepest = self.depth;
        self.fail(limits::chain_too_long(self.span()))
    }
}
