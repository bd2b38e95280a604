//! From the bytes that an editor saved to text whose lines end in a bare line feed.

use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::{FileId, Sources, Span};

/// Adds a file to `sources`. One that cannot be decoded is added too, so that the error can show its place.
pub fn add_file(sources: &mut Sources, path: &str, bytes: &[u8]) -> Result<FileId, Box<Diagnostic>> {
    let fault = match decode(bytes) {
        Ok(text) => return Ok(sources.add(path, text)),
        Err(fault) => fault,
    };
    let before = normalise_line_ends(&fault.before);
    let marker = if before.is_empty() { "" } else { "\u{fffd}" };
    let file = sources.add(path, before.clone() + marker);
    let span = Span::new(file, before.len()..before.len() + marker.len());
    Err(Box::new(Diagnostic::error(fault.code, span, fault.message).with_hint(fault.hint)))
}

/// For source that is no file. The error says why the bytes are not text.
pub fn source_text(bytes: &[u8]) -> Result<String, String> {
    decode(bytes).map_err(|fault| fault.message)
}

struct Fault {
    code: &'static str,
    message: String,
    hint: &'static str,
    /// The text up to the fault.
    before: String,
}

impl Fault {
    fn encoding(before: &str, message: impl Into<String>) -> Self {
        Self { code: "encoding", message: message.into(), hint: "save the file as UTF-8", before: before.to_owned() }
    }
}

fn decode(bytes: &[u8]) -> Result<String, Fault> {
    if bytes.len() > limits::FILE_BYTES {
        let message = format!("this file is larger than the limit of {} MiB for source", limits::FILE_BYTES >> 20);
        let hint = "keep large data in a file of its own, and read it while the program runs";
        return Err(Fault { code: "too-large", message, hint, before: String::new() });
    }
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [1..=0x7f, 0, 0, 0, ..] | [0, 0, 0, 1..=0x7f, ..] => {
            return Err(Fault::encoding("", "this file is encoded as UTF-32, not UTF-8 or UTF-16"));
        }
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        // Without a byte-order mark, UTF-16 shows in the zero half of the first character, which is ASCII.
        [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => utf8(bytes)?,
    };
    if text.contains('\0') {
        return Err(binary());
    }
    let unmarked = text.trim_start_matches('\u{feff}');
    Ok(if unmarked.len() < text.len() || text.contains('\r') { normalise_line_ends(unmarked) } else { text })
}

fn binary() -> Fault {
    Fault {
        hint: "check the file's name",
        ..Fault::encoding("", "this file holds NUL bytes, so it is binary, not text")
    }
}

fn utf8(bytes: &[u8]) -> Result<String, Fault> {
    let Some(chunk) = bytes.utf8_chunks().next() else { return Ok(String::new()) };
    match chunk.invalid().first() {
        None => Ok(chunk.valid().to_owned()),
        Some(_) if bytes.contains(&0) => Err(binary()),
        Some(byte) => Err(Fault::encoding(
            chunk.valid().trim_start_matches('\u{feff}'),
            format!("the byte 0x{byte:02X} is not valid UTF-8: the file's encoding may be Latin-1 or Windows-1252"),
        )),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Fault> {
    let (pairs, rest) = bytes.as_chunks::<2>();
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        match character {
            Ok(character) => text.push(character),
            Err(_) => return Err(Fault::encoding(&text, "this UTF-16 file holds half of a surrogate pair")),
        }
    }
    if rest.is_empty() { Ok(text) } else { Err(Fault::encoding(&text, "this UTF-16 file ends inside a character")) }
}

fn normalise_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}
