//! Text to s-expressions.

use super::literals;
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::{FileId, Span};
use crate::tree::Literal;
use crate::wording::{is_strange, strange_character};

#[derive(Debug)]
pub struct Datum {
    pub kind: DatumKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum DatumKind {
    List(Vec<Datum>),
    Symbol(String),
    /// Never a string.
    Literal(Literal),
    String(String),
    /// A literal that was reported as wrong.
    Error,
}

impl Datum {
    pub fn list(&self) -> Option<&[Datum]> {
        match &self.kind {
            DatumKind::List(parts) => Some(parts),
            _ => None,
        }
    }

    pub fn symbol(&self) -> Option<&str> {
        match &self.kind {
            DatumKind::Symbol(name) => Some(name),
            _ => None,
        }
    }

    pub fn is(&self, symbol: &str) -> bool {
        self.symbol() == Some(symbol)
    }

    /// The rest of a list that starts with this symbol.
    pub fn form(&self, head: &str) -> Option<&[Datum]> {
        self.list()?.split_first().filter(|(first, _)| first.is(head)).map(|(_, rest)| rest)
    }
}

/// `None` if the brackets do not match, as nothing after that can be trusted.
pub fn read(file: FileId, text: &str, diagnostics: &mut Vec<Diagnostic>) -> Option<Vec<Datum>> {
    let mut reader = Reader { file, text, offset: 0, diagnostics };
    reader.parts(None, 0).map_err(|fault| reader.diagnostics.push(*fault)).ok()
}

struct Reader<'a> {
    file: FileId,
    text: &'a str,
    offset: usize,
    diagnostics: &'a mut Vec<Diagnostic>,
}

type Fatal = Box<Diagnostic>;

impl<'a> Reader<'a> {
    /// Reads past the bracket that closes the one at `opener`, or to the end of the file.
    fn parts(&mut self, opener: Option<usize>, depth: u32) -> Result<Vec<Datum>, Fatal> {
        let mut parts = Vec::new();
        let mut commented_out = Vec::new();
        loop {
            self.skip_blanks()?;
            let start = self.offset;
            if self.rest().starts_with("#;") {
                self.offset += 2;
                commented_out.push(self.since(start));
            } else if self.rest().is_empty() || self.rest().starts_with([')', ']', '}']) {
                self.close(opener, &parts)?;
                return match commented_out.pop() {
                    Some(span) => Err(Diagnostic::error("syntax", span, "`#;` has nothing to comment out").into()),
                    None => Ok(parts),
                };
            } else {
                let datum = Datum { kind: self.datum(depth)?, span: self.since(start) };
                if commented_out.pop().is_none() {
                    parts.push(datum);
                }
            }
        }
    }

    fn close(&mut self, opener: Option<usize>, parts: &[Datum]) -> Result<(), Fatal> {
        let bracket = |offset: usize| Span::new(self.file, offset..offset + 1);
        let opening = opener.map(|offset| &self.text[offset..=offset]);
        let found = self.rest().get(..1);
        let fault = match (opener, opening, found) {
            (None, _, None) => return Ok(()),
            (_, Some("("), Some(")")) | (_, Some("["), Some("]")) | (_, Some("{"), Some("}")) => {
                self.offset += 1;
                return Ok(());
            }
            (None, ..) => Diagnostic::error("syntax", bracket(self.offset), "this bracket closes nothing"),
            (Some(opener), _, Some(_)) => {
                Diagnostic::error("syntax", bracket(self.offset), "this bracket is of the wrong kind")
                    .with_related(bracket(opener), "it would close this one")
            }
            (Some(opener), _, None) => {
                let fault = Diagnostic::error("syntax", bracket(opener), "this bracket is never closed");
                match parts.iter().find(|part| self.text[..part.span.start as usize].ends_with('\n')) {
                    Some(next) => fault
                        .with_related(Span { end: next.span.start, ..next.span }, "it may have to close before this"),
                    None => fault,
                }
            }
        };
        Err(fault.into())
    }

    fn datum(&mut self, depth: u32) -> Result<DatumKind, Fatal> {
        let start = self.offset;
        let rest = self.rest();
        if rest.starts_with(['(', '[', '{']) {
            self.offset += 1;
            if depth >= limits::NESTING {
                return Err(limits::nested_too_deeply(self.since(start)).into());
            }
            return self.parts(Some(start), depth + 1).map(DatumKind::List);
        }
        if rest.starts_with('"') {
            return self.string().map(DatumKind::String);
        }
        // After `#\` even a bracket or a blank is part of the token.
        let taken =
            rest.strip_prefix("#\\").and_then(|name| name.chars().next()).map_or(0, |first| 2 + first.len_utf8());
        let length = rest[taken..].find(|next: char| next.is_whitespace() || "()[]{}\";".contains(next));
        let token = &rest[..length.map_or(rest.len(), |length| taken + length)];
        self.offset += token.len();
        let fault = match token[taken..].char_indices().find(|(_, character)| is_strange(*character)) {
            Some((offset, character)) => {
                let offset = start + taken + offset;
                return Err(
                    strange_character(character, Span::new(self.file, offset..offset + character.len_utf8())).into()
                );
            }
            None => match literals::read(token, self.since(start)) {
                Ok(Some(literal)) => return Ok(DatumKind::Literal(literal)),
                Ok(None) => return Ok(DatumKind::Symbol(token.to_owned())),
                Err(fault) => fault,
            },
        };
        self.diagnostics.push(*fault);
        Ok(DatumKind::Error)
    }

    fn string(&mut self) -> Result<String, Fatal> {
        let mut characters = self.rest()[1..].chars();
        let mut text = String::new();
        while let Some(character) = characters.next() {
            match character {
                '"' => {
                    self.offset = self.text.len() - characters.as_str().len();
                    return Ok(text);
                }
                '\\' => text.extend(characters.next().map(|escaped| match escaped {
                    'n' => '\n',
                    't' => '\t',
                    other => other,
                })),
                _ => text.push(character),
            }
        }
        let quote = Span::new(self.file, self.offset..self.offset + 1);
        Err(Diagnostic::error("syntax", quote, "this string is never closed").into())
    }

    fn skip_blanks(&mut self) -> Result<(), Fatal> {
        loop {
            let rest = self.rest().trim_start();
            self.offset = self.text.len() - rest.len();
            if rest.starts_with(';') || rest.starts_with("#!") && self.offset == 0 {
                self.offset += rest.find('\n').unwrap_or(rest.len());
            } else if rest.starts_with("#|") {
                self.skip_block_comment()?;
            } else {
                return Ok(());
            }
        }
    }

    fn skip_block_comment(&mut self) -> Result<(), Fatal> {
        let opener = Span::new(self.file, self.offset..self.offset + 2);
        let mut depth = 0;
        loop {
            match self.text.as_bytes()[self.offset..] {
                [] => return Err(Diagnostic::error("syntax", opener, "this comment is never closed").into()),
                [b'#', b'|', ..] => (depth, self.offset) = (depth + 1, self.offset + 2),
                [b'|', b'#', ..] => (depth, self.offset) = (depth - 1, self.offset + 2),
                _ => self.offset += 1,
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn since(&self, start: usize) -> Span {
        Span::new(self.file, start..self.offset)
    }
}
