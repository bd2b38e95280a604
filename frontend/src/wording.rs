//! Pieces of messages that both syntaxes share.

use crate::diagnostic::Diagnostic;
use crate::limits::INTEGERS;
use crate::source::Span;

/// The candidate that `name` is most likely a misspelling of.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = name.chars().count();
    if length > 64 {
        return None;
    }
    let allowed = if length < 3 { 0 } else { length.div_ceil(4) };
    let folded = name.to_lowercase();
    let near = candidates.into_iter().filter(|other| *other != name && other.len().abs_diff(name.len()) <= allowed + 2);
    let scored = near.map(|other| (strsim::osa_distance(&folded, &other.to_lowercase()), other));
    scored.filter(|(distance, _)| *distance <= allowed).min().map(|(_, other)| other)
}

/// Source text in backquotes, cut if it is long.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("`{}…`", &text[..end]),
        None => format!("`{text}`"),
    }
}

/// "1 argument", "2 arguments".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The error for a character that has no place in source, which names it if it is hard to see.
pub fn strange_character(character: char, span: Span) -> Diagnostic {
    let code = format!("U+{:04X}", u32::from(character));
    let (message, hint) = match character {
        '“' | '”' | '„' | '‟' | '«' | '»' => {
            (format!("`{character}` is a typographic quote"), Some("use a plain `\"`"))
        }
        '‘' | '’' | '‚' | '‛' | '´' | '′' => {
            (format!("`{character}` is a typographic quote"), Some("use a plain `'`"))
        }
        '‐'..='―' | '−' => (format!("`{character}` is a typographic dash"), Some("use a plain `-`")),
        '\u{feff}' => ("there is a byte-order mark in the middle of the file".to_owned(), Some("delete it")),
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' => {
            (format!("there is an invisible character here, {code}"), Some("delete it"))
        }
        _ if character.is_control() => (format!("there is a control character here, {code}"), Some("delete it")),
        _ if character.is_ascii() => (format!("`{character}` has no meaning here"), None),
        _ => (format!("`{character}` ({code}) has no meaning here"), None),
    };
    Diagnostic { hint: hint.map(str::to_owned), ..Diagnostic::error("unexpected-character", span, message) }
}

/// Whether `strange_character` has something particular to say.
pub fn is_strange(character: char) -> bool {
    !character.is_ascii_graphic() && strange_character(character, Span::default()).hint.is_some()
}

pub fn integer_out_of_range(span: Span) -> Diagnostic {
    Diagnostic::error("bad-literal", span, "this integer does not fit in an `Int`").with_note(format!(
        "an `Int` has 63 bits: it lies between {} and {}",
        INTEGERS.start(),
        INTEGERS.end()
    ))
}

/// The name of an atom's type, or of a file's module.
pub fn capitalise(name: &str) -> String {
    let mut characters = name.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}
