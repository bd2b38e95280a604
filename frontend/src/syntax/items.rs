//! The top level of a file.

use super::ast::{External, Item, Name};
use super::lexer::{Kind, Token};
use super::parser::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::Span;
use crate::wording::capitalise;

impl Parser<'_> {
    pub fn items(&mut self) -> Vec<Item> {
        let mut items = Vec::new();
        while !self.at(Kind::EndOfFile) {
            if self.diagnostics.len() >= limits::SYNTAX_ERRORS {
                let message = "there are too many syntax errors, so the rest of this file was not read";
                self.diagnostics.truncate(limits::SYNTAX_ERRORS);
                self.diagnostics.push(Diagnostic::error("too-many-errors", self.span(), message));
                break;
            }
            items.push(self.item_or_broken());
        }
        items
    }

    /// An item, which must be followed by the start of another.
    pub fn whole_item(&mut self) -> Parsed<Item> {
        self.item_start = self.position;
        let first = self.token();
        let item = self.chain(Self::item)?;
        let next = self.token();
        let is_aligned = || next.starts_line && self.indentation(next) <= self.indentation(first);
        match next.kind {
            Kind::EndOfFile | Kind::Type | Kind::Atom | Kind::Import => Ok(item),
            Kind::Let if !next.starts_line => Ok(item),
            kind if kind.starts_item() && is_aligned() => Ok(item),
            Kind::Let if !self.let_has_body() => Ok(item),
            _ => self.stray(),
        }
    }

    fn indentation(&self, token: Token) -> usize {
        self.text[..token.start as usize].chars().rev().take_while(|character| *character != '\n').count()
    }

    fn let_has_body(&mut self) -> bool {
        let mut has_body = false;
        let _ = self.attempt(|parser| -> Parsed<()> {
            parser.definitions()?;
            has_body = parser.at(Kind::In);
            parser.unexpected("")
        });
        has_body
    }

    fn item(&mut self) -> Parsed<Item> {
        match self.kind() {
            Kind::Let => {
                let start = self.span();
                self.doubtful_semicolon = None;
                let definitions = self.definitions()?;
                if self.eat(Kind::In) {
                    self.let_body(start, definitions).map(Item::Evaluate)
                } else {
                    self.diagnostics.extend(self.doubtful_semicolon.map(continued_definition));
                    Ok(Item::Let(definitions))
                }
            }
            Kind::Type => {
                self.advance();
                self.aliases().map(Item::Types)
            }
            Kind::Atom => self.atoms(),
            Kind::Import => self.import(),
            Kind::Lower if self.in_library && self.at_word("external") => self.external(),
            _ => self.expression().map(Item::Evaluate),
        }
    }

    fn atoms(&mut self) -> Parsed<Item> {
        self.advance();
        let mut names = Vec::new();
        while names.is_empty() || !self.token().starts_line {
            if self.token().starts_line || !self.spelling(self.token()).starts_with(char::is_lowercase) {
                return self.unexpected("an atom's name that starts with a lower-case letter");
            }
            names.push(self.name(Kind::Lower, "an atom's name")?);
        }
        Ok(Item::Atoms(names))
    }

    fn import(&mut self) -> Parsed<Item> {
        self.advance();
        let span = self.span();
        let (file, implied) = match self.kind() {
            Kind::String => (self.string(), None),
            Kind::Lower => {
                let stem = self.take_name().text;
                (format!("{stem}.wr"), Some(capitalise(&stem)).filter(|name| name.starts_with(char::is_uppercase)))
            }
            Kind::Upper => {
                let fault = Diagnostic::error("syntax", span, "`import` takes the name of a file, in lower case");
                return self.fail(fault.with_hint("`import util` loads `util.wr`; the library needs no import"));
            }
            _ => return self.unexpected("a file's name"),
        };
        let name = match implied {
            _ if self.at_word("as") && !self.token().in_first_column => {
                self.advance();
                self.name(Kind::Upper, "a module's name, in upper case")?
            }
            Some(text) => Name { text, span },
            None => return self.unexpected("`as` and a name for the module"),
        };
        Ok(Item::Import(Name { text: file, span }, name))
    }

    fn external(&mut self) -> Parsed<Item> {
        self.advance();
        let pure = self.at_word("pure") && self.eat(Kind::Lower);
        let name = self.name(Kind::Lower, "a name")?;
        let parameters = self.parameters()?;
        self.expect(Kind::Colon, "`:` and the result's type")?;
        let result = self.whole_type()?;
        self.expect(Kind::Equals, "`=`")?;
        if !self.at(Kind::String) {
            return self.unexpected("the primitive's name");
        }
        Ok(Item::External(Box::new(External { name, pure, parameters, result, primitive: self.string() })))
    }
}

fn continued_definition(semicolon: Span) -> Diagnostic {
    Diagnostic::warning("trailing-semicolon", semicolon, "this `;` makes the next line part of the definition")
        .with_hint("remove it to end the definition here, or indent the next line")
}

impl Kind {
    pub fn starts_item(self) -> bool {
        self.starts_expression() || self.starts_definition() || self.is_fault()
    }

    pub fn starts_definition(self) -> bool {
        matches!(self, Kind::Let | Kind::Type | Kind::Atom | Kind::Import)
    }

    fn is_fault(self) -> bool {
        matches!(self, Kind::UnclosedComment | Kind::UnclosedString | Kind::BadChar | Kind::Unknown | Kind::Reserved)
    }
}
