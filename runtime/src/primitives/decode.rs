//! Text as people save it, turned into clean UTF-8: no byte-order mark, and `\n` for every line ending.

/// Why bytes are no text, and where.
#[derive(Debug, PartialEq)]
pub(super) struct BadText {
    problem: String,
    /// Both from 1, and in the part that was decoded.
    line: usize,
    column: usize,
}

impl BadText {
    fn after(good: &str, problem: String) -> BadText {
        let (line, column) = line_and_column(good);
        BadText { problem, line, column }
    }

    /// `lines` came before the part that was decoded.
    pub fn message(&self, source: &str, lines: usize) -> String {
        format!("{source} is not valid {} at line {}, column {}", self.problem, lines + self.line, self.column)
            + "; save it as UTF-8"
    }
}

/// The place that follows this text.
pub(super) fn line_and_column(before: &str) -> (usize, usize) {
    let line = before.rsplit('\n').next().unwrap_or_default();
    (1 + memchr::memchr_iter(b'\n', before.as_bytes()).count(), 1 + line.chars().count())
}

pub(super) const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// UTF-16 or UTF-32.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Wide {
    unit: usize,
    big_endian: bool,
}

impl Wide {
    /// By the byte-order mark, or else by a zero byte beside each of the first few characters.
    pub fn detect(bytes: &[u8]) -> Option<Wide> {
        let start = &bytes[..bytes.len().min(64)];
        let units = start.len() / 2;
        let zeros = |parity: usize| start.iter().skip(parity).step_by(2).filter(|byte| **byte == 0).count();
        let only_zeros_at = |parity: usize| 4 * zeros(parity) > 3 * units && units > 1 && 8 * zeros(1 - parity) < units;
        let (unit, big_endian) = match bytes {
            [0xff, 0xfe, 0, 0, ..] => (4, false),
            [0, 0, 0xfe, 0xff, ..] => (4, true),
            [0xff, 0xfe, ..] => (2, false),
            [0xfe, 0xff, ..] => (2, true),
            _ if only_zeros_at(1) => (2, false),
            _ if only_zeros_at(0) => (2, true),
            _ => return None,
        };
        Some(Wide { unit, big_endian })
    }

    pub fn decode(self, bytes: &[u8]) -> Result<String, BadText> {
        let add = |number: u32, byte: &u8| number << 8 | u32::from(*byte);
        let units = bytes.chunks_exact(self.unit);
        let units =
            units.map(|unit| if self.big_endian { unit.iter().fold(0, add) } else { unit.iter().rfold(0, add) });
        let mut text = String::with_capacity(bytes.len() / self.unit);
        let mut push = |character: Option<char>| character.map(|character| text.push(character)).is_some();
        let complete = match self.unit {
            2 => char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok).all(&mut push),
            _ => units.map(char::from_u32).all(&mut push),
        };
        if !complete || !bytes.len().is_multiple_of(self.unit) {
            return Err(BadText::after(text.trim_start_matches('\u{feff}'), format!("UTF-{}", 8 * self.unit)));
        }
        Ok(text)
    }
}

/// Judges by the start of a stream. A CR at its very end may be the first half of a CRLF.
pub fn ends_lines_in_cr(start: &[u8]) -> bool {
    !start.contains(&b'\n') && start.trim_ascii_end().contains(&b'\r')
}

/// Drops a byte-order mark and mends the line endings, in place, and gives the new length. A lone CR ends a line only
/// in a text that has no LF, as elsewhere it is more likely to be data.
pub(super) fn clean(bytes: &mut [u8]) -> usize {
    let mut read = if bytes.starts_with(UTF8_MARK) { UTF8_MARK.len() } else { 0 };
    let mut written = 0;
    let has_line_feed = memchr::memchr(b'\n', bytes).is_some();
    loop {
        let end = memchr::memchr(b'\r', &bytes[read..]).map_or(bytes.len(), |offset| read + offset);
        if written != read {
            bytes.copy_within(read..end, written);
        }
        written += end - read;
        read = end + 1;
        if end == bytes.len() {
            return written;
        }
        if bytes.get(read) != Some(&b'\n') {
            bytes[written] = if has_line_feed { b'\r' } else { b'\n' };
            written += 1;
        }
    }
}

pub(super) fn validate(bytes: &[u8]) -> Result<&str, BadText> {
    std::str::from_utf8(bytes).map_err(|error| {
        let (good, rest) = bytes.split_at(error.valid_up_to());
        BadText::after(&String::from_utf8_lossy(good), format!("UTF-8 (byte 0x{:02X})", rest[0]))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<String, String> {
        let describe = |bad: BadText| bad.message("it", 0);
        let mut bytes = match Wide::detect(bytes) {
            Some(wide) => wide.decode(bytes).map_err(describe)?.into_bytes(),
            None => bytes.to_vec(),
        };
        let length = clean(&mut bytes);
        validate(&bytes[..length]).map(str::to_owned).map_err(describe)
    }

    #[test]
    fn every_way_to_save_a_text_reads_the_same() {
        let text = "name,city\nZoë,Köln 😀\n\nend";
        for ending in ["\n", "\r\n", "\r"] {
            for mark in ["", "\u{feff}"] {
                let saved = mark.to_owned() + &text.replace('\n', ending);
                let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for bytes in [saved.as_bytes(), &little, &big] {
                    assert_eq!(read(bytes).as_deref(), Ok(text), "{bytes:?}");
                }
            }
        }
        let widest: Vec<u8> = "\u{feff}é\r\n".chars().flat_map(|c| (c as u32).to_le_bytes()).collect();
        assert_eq!(read(&widest).as_deref(), Ok("é\n"));
    }

    #[test]
    fn a_carriage_return_inside_a_line_and_a_zero_byte_are_data() {
        assert_eq!(read(b"10%\r20%\r\na\0b\0cd\0").as_deref(), Ok("10%\r20%\na\0b\0cd\0"));
    }

    #[test]
    fn bad_text_is_reported_with_its_place() {
        let latin = "it is not valid UTF-8 (byte 0xE9) at line 2, column 4; save it as UTF-8";
        assert_eq!(read(b"ok\r\ncaf\xe9\n"), Err(latin.to_owned()));
        let half_a_pair = "it is not valid UTF-16 at line 1, column 2; save it as UTF-8";
        assert_eq!(read(b"\xff\xfea\0\x00\xd8b\0"), Err(half_a_pair.to_owned()));
    }
}
