//! Worra's own syntax: text to `ast`.

pub mod ast;
mod expressions;
mod faults;
mod functions;
mod items;
mod lexer;
mod literals;
mod operands;
mod parser;
mod patterns;
mod recovery;
mod types;

use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};
use lexer::Kind;
use parser::Parser;

/// Parses a file. What is wrong in it is reported and left out, or stands as an error node.
pub fn parse(file: FileId, text: &str, diagnostics: &mut Vec<Diagnostic>) -> Vec<ast::Item> {
    let mut parser = Parser::new(text, Span::new(file, 0..text.len()));
    let items = parser.items();
    diagnostics.append(&mut parser.diagnostics);
    items
}

/// Parses a part of a library file, where `external` is allowed.
pub(crate) fn parse_library(text: &str, part: Span, diagnostics: &mut Vec<Diagnostic>) -> Vec<ast::Item> {
    let mut parser = Parser::new(text, part);
    parser.in_library = true;
    let items = parser.items();
    diagnostics.append(&mut parser.diagnostics);
    items
}

/// Parses a text that is one type.
pub fn parse_type(file: FileId, text: &str) -> Result<ast::Type, Vec<Diagnostic>> {
    let mut parser = Parser::new(text, Span::new(file, 0..text.len()));
    match parser.whole_type().and_then(|stated| parser.expect(Kind::EndOfFile, "the end of the type").map(|_| stated)) {
        Ok(stated) if parser.diagnostics.is_empty() => Ok(stated),
        _ => Err(parser.diagnostics),
    }
}

/// Whether all that is wrong with `text` is that it stops too early, so that a prompt should ask for another line.
pub fn is_incomplete(text: &str) -> bool {
    let mut parser = Parser::new(text, Span::new(FileId(0), 0..text.len()));
    parser.is_incomplete()
}
