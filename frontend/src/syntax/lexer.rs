//! Text to tokens. Faults become tokens too, which the parser explains when it meets them.

use logos::{Lexer, Logos};
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub start: u32,
    pub end: u32,
    pub starts_line: bool,
    pub in_first_column: bool,
}

#[rustfmt::skip]
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    #[regex(r"[ \t\n\r\x0b\x0c]+")]
    #[token("#", line_comment)]
    Blank,
    #[regex(r"[A-Za-z_]", word)]
    #[regex(r"[^\x00-\x7f]", beyond_ascii)]
    Lower,
    Upper,
    TypeVariable,
    #[regex("[0-9]", number)] Int,
    Float,
    #[token("'", apostrophe)] Char,
    #[token("\"", string)] String,

    And, Atom, Break, Continue, Do, Done, Else, End, False, For, Fun, If, Import, In, Is, Let, Match, Mut, Rec,
    Return, Then, To, True, Type, When, While, With, Reserved, Underscore,

    #[token("(", paren_or_comment)] OpenParen,
    #[token(")")] CloseParen,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("[|")] OpenArray,
    #[token("|]")] CloseArray,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(":")] Colon,
    #[token("::")] ColonColon,
    #[token(".")] Dot,
    #[token("..")] DotDot,
    #[token("->")] Arrow,
    #[token("<-")] Assign,
    #[token("=")] Equals,
    #[token("==")] EqualEqual,
    #[token("!=")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] LessOrEqual,
    #[token(">")] Greater,
    #[token(">=")] GreaterOrEqual,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("^")] Caret,
    #[token("|")] Bar,
    #[token("||")] BarBar,
    #[token("&")] Ampersand,
    #[token("&&")] AmpersandAmpersand,
    #[token("\\")] Backslash,
    #[token("~")] Tilde,
    #[token("?")] Question,

    UnclosedComment,
    UnclosedString,
    /// Between apostrophes, but not one character.
    BadChar,
    Unknown,
    EndOfFile,
}

/// The tokens of a part of `text`. The last is `EndOfFile`, placed directly after the one before it.
pub fn tokens(text: &str, part: Range<usize>) -> Vec<Token> {
    let mut lexer = Kind::lexer(&text[..part.end]);
    lexer.bump(part.start);
    let mut tokens = Vec::new();
    let mut starts_line = true;
    while let Some(kind) = lexer.next() {
        let kind = kind.unwrap_or(Kind::Unknown);
        let span = lexer.span();
        if kind == Kind::Blank {
            starts_line |= lexer.slice().contains('\n');
            continue;
        }
        let in_first_column = span.start == 0 || text.as_bytes()[span.start - 1] == b'\n';
        tokens.push(Token { kind, start: span.start as u32, end: span.end as u32, starts_line, in_first_column });
        starts_line = false;
    }
    let end = tokens.last().map_or(part.start as u32, |last| last.end);
    tokens.push(Token { kind: Kind::EndOfFile, start: end, end, starts_line: true, in_first_column: true });
    tokens
}

fn bump_while(lexer: &mut Lexer<Kind>, wanted: impl Fn(char) -> bool) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(|character| !wanted(character)).unwrap_or(rest.len()));
}

fn continues_name(character: char) -> bool {
    let is_accent = ('\u{300}'..='\u{36f}').contains(&character);
    character.is_alphanumeric() || character == '_' || is_accent
}

fn line_comment(lexer: &mut Lexer<Kind>) {
    bump_while(lexer, |character| character != '\n');
}

fn paren_or_comment(lexer: &mut Lexer<Kind>) -> Kind {
    let rest = lexer.remainder().as_bytes();
    // `(*--9)` is an interval in parentheses.
    if !rest.starts_with(b"*") || rest.starts_with(b"*--") {
        return Kind::OpenParen;
    }
    let mut depth = 1;
    let mut offset = 1;
    while depth > 0 {
        match &rest[offset..] {
            [] => break,
            [b'(', b'*', b'-', b'-', ..] => offset += 4,
            [b'(', b'*', ..] => (depth, offset) = (depth + 1, offset + 2),
            [b'*', b')', ..] => (depth, offset) = (depth - 1, offset + 2),
            _ => offset += 1,
        }
    }
    lexer.bump(offset);
    if depth == 0 { Kind::Blank } else { Kind::UnclosedComment }
}

fn word(lexer: &mut Lexer<Kind>) -> Kind {
    bump_while(lexer, |character| continues_name(character) || character == '\'');
    match lexer.slice() {
        "and" => Kind::And,
        "atom" => Kind::Atom,
        "break" => Kind::Break,
        "continue" => Kind::Continue,
        "do" => Kind::Do,
        "done" => Kind::Done,
        "else" => Kind::Else,
        "end" => Kind::End,
        "false" => Kind::False,
        "for" => Kind::For,
        "fun" => Kind::Fun,
        "if" => Kind::If,
        "import" => Kind::Import,
        "in" => Kind::In,
        "is" => Kind::Is,
        "let" => Kind::Let,
        "match" => Kind::Match,
        "mut" => Kind::Mut,
        "rec" => Kind::Rec,
        "return" => Kind::Return,
        "then" => Kind::Then,
        "to" => Kind::To,
        "true" => Kind::True,
        "type" => Kind::Type,
        "when" => Kind::When,
        "while" => Kind::While,
        "with" => Kind::With,
        "try" | "catch" | "private" | "module" => Kind::Reserved,
        "_" => Kind::Underscore,
        name if name.starts_with(char::is_uppercase) => Kind::Upper,
        _ => Kind::Lower,
    }
}

fn beyond_ascii(lexer: &mut Lexer<Kind>) -> Kind {
    match lexer.slice() {
        first if first.starts_with(char::is_whitespace) => Kind::Blank,
        first if first.starts_with(char::is_alphabetic) => word(lexer),
        _ => Kind::Unknown,
    }
}

/// Takes any letters that follow too, so that `12px` is one wrong number.
fn number(lexer: &mut Lexer<Kind>) -> Kind {
    let before = &lexer.source()[..lexer.span().start];
    let digit_after = |lexer: &Lexer<Kind>, marks: &[char]| {
        lexer.remainder().strip_prefix(marks).is_some_and(|rest| rest.starts_with(|next: char| next.is_ascii_digit()))
    };
    bump_while(lexer, continues_name);
    // `t.0.1` selects twice.
    if before.ends_with('.') || matches!(lexer.slice().as_bytes(), [b'0', b'x' | b'X' | b'o' | b'b', ..]) {
        return Kind::Int;
    }
    if digit_after(lexer, &['.']) {
        lexer.bump(1);
        bump_while(lexer, continues_name);
    }
    if lexer.slice().ends_with(['e', 'E']) && digit_after(lexer, &['+', '-']) {
        lexer.bump(1);
        bump_while(lexer, continues_name);
    }
    if lexer.slice().contains(['.', 'e', 'E']) { Kind::Float } else { Kind::Int }
}

fn apostrophe(lexer: &mut Lexer<Kind>) -> Kind {
    let mut rest = lexer.remainder().chars();
    match (rest.next(), rest.next()) {
        (Some('\\'), _) => {}
        (Some(only), Some('\'')) if only != '\n' => {
            lexer.bump(only.len_utf8() + 1);
            return Kind::Char;
        }
        (Some(first), _) if first.is_alphabetic() || first == '_' => {
            bump_while(lexer, continues_name);
            if !lexer.remainder().starts_with('\'') {
                return Kind::TypeVariable;
            }
        }
        _ => {}
    }
    if close_quote(lexer, b'\'') { Kind::Char } else { Kind::BadChar }
}

fn string(lexer: &mut Lexer<Kind>) -> Kind {
    if close_quote(lexer, b'"') { Kind::String } else { Kind::UnclosedString }
}

/// Goes past the closing quote, or else to the end of the line.
fn close_quote(lexer: &mut Lexer<Kind>, quote: u8) -> bool {
    let rest = lexer.remainder().as_bytes();
    let mut offset = 0;
    loop {
        match rest[offset..] {
            [] | [b'\n', ..] => break,
            [b'\\', next, ..] if next != b'\n' => offset += 2,
            [next, ..] if next == quote => {
                lexer.bump(offset + 1);
                return true;
            }
            _ => offset += 1,
        }
    }
    lexer.bump(offset);
    false
}
