//! The wording of syntax errors.

use super::lexer::{Kind, Token};
use super::parser::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::wording::{quote, strange_character};

impl Parser<'_> {
    pub fn unexpected<T>(&mut self, expected: &str) -> Parsed<T> {
        let diagnostic = self.lexical_fault().unwrap_or_else(|| self.expected(expected));
        self.fail(diagnostic)
    }

    /// A token after a complete item that neither continues it nor starts another.
    pub fn stray<T>(&mut self) -> Parsed<T> {
        let diagnostic = self.lexical_fault().unwrap_or_else(|| {
            let fault = Diagnostic::error("syntax", self.span(), format!("{} is out of place", self.found()));
            Diagnostic {
                hint: self.habit_hint("").map(str::to_owned),
                ..fault.with_label("what stands before this is complete")
            }
        });
        self.fail(diagnostic)
    }

    pub fn unclosed<T>(&mut self, opener: Token, expected: &str) -> Parsed<T> {
        if let Some(fault) = self.lexical_fault() {
            return self.fail(fault);
        }
        let mut diagnostic = self.expected(expected);
        if diagnostic.hint.is_none() {
            diagnostic.hint = self.closing_hint(opener).map(str::to_owned);
        }
        let opened = format!("to go with this {}", quote(self.spelling(opener)));
        self.fail(diagnostic.with_related(self.span_of(opener), opened))
    }

    fn found(&self) -> String {
        let token = self.token();
        match token.kind {
            Kind::EndOfFile => "the end of the file".to_owned(),
            _ if self.spelling(token).starts_with(char::is_lowercase) && token.kind != Kind::Lower => {
                format!("the keyword {}", quote(self.spelling(token)))
            }
            _ => quote(self.spelling(token)),
        }
    }

    fn expected(&self, expected: &str) -> Diagnostic {
        let token = self.token();
        let found = self.found();
        // What is missing at the end of an item is no fault of the next one.
        let ends_item = token.kind == Kind::EndOfFile || token.in_first_column && token.kind.starts_item();
        let (span, label) = match self.position > self.item_start && ends_item {
            true => (self.span_of(self.previous()), format!("expected {expected} after this")),
            false => (self.span(), format!("expected {expected}")),
        };
        let diagnostic = Diagnostic::error("syntax", span, format!("expected {expected}, found {found}"));
        Diagnostic { hint: self.habit_hint(expected).map(str::to_owned), ..diagnostic.with_label(label) }
    }

    /// Recognises what people bring along from other languages.
    fn habit_hint(&self, expected: &str) -> Option<&'static str> {
        let token = self.token();
        let previous = self.previous();
        let touches = previous.end == token.start;
        let wants_name = expected.contains("name") || expected == "a pattern";
        Some(match (previous.kind, token.kind) {
            (_, Kind::Reserved) => "this word is reserved for later versions, so choose another name",
            (Kind::Slash, Kind::Slash | Kind::Star) if touches => "comments are written `# …` or `(* … *)`",
            (_, Kind::Slash) if matches!(self.ahead(1), Kind::Slash | Kind::Star) => {
                "comments are written `# …` or `(* … *)`"
            }
            (Kind::Less, Kind::Greater) if touches => "inequality is written `!=`",
            (Kind::EqualEqual | Kind::NotEqual, Kind::Equals) if touches => "compare with `==` or `!=`",
            (Kind::Plus | Kind::Minus | Kind::Star | Kind::Slash, Kind::Dot) if touches => {
                "`+ - * /` work on floats too"
            }
            (Kind::Plus | Kind::Minus | Kind::Star | Kind::Slash, Kind::Equals) if touches => {
                "there is no compound assignment: write `x <- x + 1`"
            }
            (Kind::Plus, Kind::Plus) if touches => "join strings with `^` and lists with `List.append`",
            (Kind::Semicolon, Kind::Semicolon) => "items need no separator: start the next one on a new line",
            (_, Kind::Equals) if self.ahead(1) == Kind::Greater => "the arrow is written `->`",
            (_, Kind::Bar) if self.ahead(1) == Kind::Greater => "there is no `|>`: write `f (g x)`, or name the steps",
            (_, Kind::Colon) if self.ahead(1) == Kind::Equals => "assign with `<-`",
            (_, Kind::Colon) if expected == "`=`" => "a field is written `name = …`",
            (_, Kind::Equals) if !wants_name && expected != "a type" && expected != "`->`" => {
                "compare with `==`, assign with `<-`, or define a name with `let`"
            }
            (_, Kind::And) if expected == "`then`" || expected == "`do`" => "conjunction is written `&&`",
            (_, Kind::TypeVariable) if expected != "a type" => "strings are written in double quotes",
            (_, Kind::Lower) if expected == "a type" => "the names of types start in upper case",
            (_, Kind::Upper) if wants_name => "the names of values start in lower case; test a type with `_ is T`",

            (_, Kind::Else) => "a `;` ends an `if`, so put a branch of several steps in parentheses",
            (_, Kind::If | Kind::Fun | Kind::Let | Kind::Return) if !token.starts_line && !wants_name => {
                "to pass this as an argument, put it in parentheses"
            }
            (_, Kind::If | Kind::Let | Kind::For | Kind::While | Kind::Return | Kind::Break | Kind::Continue)
                if token.starts_line && !token.in_first_column && expected != "`in`" =>
            {
                "is a `;` missing at the end of the line before?"
            }
            _ => return None,
        })
    }

    fn closing_hint(&self, opener: Token) -> Option<&'static str> {
        Some(match (opener.kind, self.kind()) {
            (Kind::OpenBracket | Kind::OpenArray | Kind::OpenBrace, Kind::Semicolon) => "separate the parts with `,`",
            (Kind::Let, _) if opener.in_first_column => "is the item before this `let` unfinished?",
            (Kind::Let, _) => "inside an expression, a definition is written `let x = … in …`",
            (Kind::Match, Kind::EndOfFile) => "a `match` is closed by `end`",
            _ => return None,
        })
    }

    fn lexical_fault(&self) -> Option<Diagnostic> {
        let span = self.span();
        let opening = |length| Span { end: span.start + length, ..span };
        Some(match self.kind() {
            Kind::UnclosedComment => Diagnostic::error("syntax", opening(2), "this comment is never closed")
                .with_hint("close it with `*)`; comments nest"),
            Kind::UnclosedString => match self.spelling(self.token()).find(['“', '”']) {
                Some(offset) => {
                    let start = span.start as usize + offset;
                    strange_character('”', Span::new(self.file, start..start + '”'.len_utf8()))
                }
                None => Diagnostic::error("syntax", span, "this string is not closed on its line")
                    .with_hint("end it with `\"`; a line break in a string is written `\\n`"),
            },
            Kind::BadChar => Diagnostic::error("syntax", opening(1), "this character literal is not closed")
                .with_hint("a character is written `'c'`, and a string `\"text\"`"),
            Kind::Unknown => {
                let character = self.spelling(self.token()).chars().next()?;
                let diagnostic = strange_character(character, span);
                match character {
                    '!' => diagnostic.with_hint("negation is written `not`"),
                    '@' => diagnostic.with_hint("join lists with `List.append`"),
                    '`' => diagnostic.with_hint("strings are written in double quotes"),
                    _ => diagnostic,
                }
            }
            _ => return None,
        })
    }
}
