//! The strings, numbers and punctuation of JSON, and errors that say where they are.

use super::decode::line_and_column;
use crate::failure::{FailureKind, Outcome, fail};
use crate::text::{quoted, shorten};
use crate::value::{Element, Value};

pub(super) struct Tokens<'a> {
    text: &'a str,
    next: usize,
    /// The last string that had escapes.
    pub unescaped: String,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Tokens<'a> {
        Tokens { text: text.strip_prefix('\u{feff}').unwrap_or(text), next: 0, unescaped: String::new() }
    }

    #[inline(always)]
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.next..]
    }

    /// The next byte, or 0 at the end.
    #[inline(always)]
    fn peek(&self) -> u8 {
        self.text.as_bytes().get(self.next).copied().unwrap_or(0)
    }

    pub fn skip(&mut self, bytes: usize) {
        self.next += bytes;
    }

    /// Gives the byte that follows.
    #[inline(always)]
    pub fn skip_space(&mut self) -> u8 {
        loop {
            match self.peek() {
                byte @ b'!'.. => return byte,
                b' ' | b'\n' | b'\t' | b'\r' => self.next += 1,
                byte => return byte,
            }
        }
    }

    #[inline(always)]
    pub fn take(&mut self, word: &str) -> bool {
        let found = self.rest().starts_with(word.as_bytes());
        if found {
            self.next += word.len();
        }
        found
    }

    /// Takes the string that starts here if it is written exactly so.
    #[inline(always)]
    pub fn take_quoted(&mut self, text: &str) -> bool {
        let found = self.rest().get(1 + text.len()) == Some(&b'"') && self.rest()[1..].starts_with(text.as_bytes());
        if found {
            self.next += text.len() + 2;
        }
        found
    }

    #[inline(always)]
    pub fn expect(&mut self, word: &str, wanted: &str) -> Outcome<()> {
        if self.take(word) { Ok(()) } else { self.expected(wanted) }
    }

    pub fn end(&self) -> Outcome<()> {
        if self.rest().is_empty() { Ok(()) } else { self.expected("the end of the text") }
    }

    /// Reads the string that starts here. If it has escapes, the text is left in `unescaped`.
    #[inline(always)]
    pub fn string(&mut self) -> Outcome<Option<&'a str>> {
        self.next += 1;
        let plain = self.plain_text();
        if self.take("\"") { Ok(Some(plain)) } else { self.unescape(plain).map(|()| None) }
    }

    #[inline(always)]
    fn plain_text(&mut self) -> &'a str {
        let start = self.next;
        self.next += plain_length(self.rest());
        &self.text[start..self.next]
    }

    fn unescape(&mut self, start: &str) -> Outcome<()> {
        start.clone_into(&mut self.unescaped);
        while !self.take("\"") {
            self.expect("\\", "the `\"` that ends the string")?;
            let character = self.escape()?;
            let plain = self.plain_text();
            self.unescaped.push(character);
            self.unescaped.push_str(plain);
        }
        Ok(())
    }

    fn escape(&mut self) -> Outcome<char> {
        if let Some(index) = b"\"\\/bfnrt".iter().position(|letter| *letter == self.peek()) {
            self.next += 1;
            return Ok(b"\"\\/\x08\x0c\n\r\t"[index].into());
        }
        self.expect("u", "one of `\" \\ / b f n r t u` after `\\`")?;
        let first = self.code_unit()?;
        let before = self.next;
        if (0xd800..0xdc00).contains(&first) && self.take("\\u") {
            if let Some(Ok(character)) = char::decode_utf16([first, self.code_unit()?]).next() {
                return Ok(character);
            }
            self.next = before;
        }
        // JSON allows half a surrogate pair, which UTF-8 cannot hold.
        Ok(char::from_u32(first.into()).unwrap_or(char::REPLACEMENT_CHARACTER))
    }

    fn code_unit(&mut self) -> Outcome<u16> {
        (0..4).try_fold(0, |unit, _| {
            let Some(digit) = char::from(self.peek()).to_digit(16) else { return self.expected("a hexadecimal digit") };
            self.next += 1;
            Ok(unit << 4 | digit as u16)
        })
    }

    /// Reads at least one digit onto `number`, which wraps, and gives their count.
    #[inline(always)]
    fn digits(&mut self, number: &mut u64) -> Outcome<usize> {
        let digits = self.rest().iter().map(|byte| byte.wrapping_sub(b'0')).take_while(|digit| *digit < 10);
        let count = digits.inspect(|digit| *number = number.wrapping_mul(10).wrapping_add((*digit).into())).count();
        self.next += count;
        if count == 0 { self.expected("a digit") } else { Ok(count) }
    }

    #[inline(always)]
    pub fn number(&mut self) -> Outcome<Element> {
        const POWERS: [f64; 16] =
            [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
        let start = self.next;
        let sign = if self.take("-") { -1 } else { 1 };
        let mut mantissa = 0;
        let first = self.peek();
        let whole = self.digits(&mut mantissa)?;
        if first == b'0' && whole > 1 {
            self.next = start;
            return self.error("a number cannot start with a needless 0");
        }
        let decimals = if self.take(".") { self.digits(&mut mantissa)? } else { 0 };
        if self.take("e") || self.take("E") {
            _ = self.take("+") || self.take("-");
            self.digits(&mut 0)?;
        } else if decimals == 0 {
            let int =
                i64::try_from(mantissa).ok().filter(|_| whole <= 19).and_then(|int| Value::checked_int(sign * int));
            if let Some(int) = int {
                return Ok(Element::Tagged(int));
            }
        } else if whole + decimals < POWERS.len() {
            // Both operands are exact, so the one rounding is the right one.
            return Ok(Element::Float(sign as f64 * (mantissa as f64 / POWERS[decimals])));
        }
        let text = &self.text[start..self.next];
        match text.parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(Element::Float(number)),
            _ => {
                self.next = start;
                self.error(&format!("the number {} is out of the range of Float", shorten(text, 40)))
            }
        }
    }

    #[cold]
    pub fn expected<T>(&self, wanted: &str) -> Outcome<T> {
        let rest = &self.text[self.next..];
        let word = rest.split(|character: char| !character.is_alphanumeric()).next().unwrap_or_default();
        let found = match rest.chars().next() {
            None => "the end of the text".to_owned(),
            Some(_) if !word.is_empty() => format!("`{}`", shorten(word, 20)),
            Some(first) if first.is_control() => quoted(first.encode_utf8(&mut [0; 4])),
            Some(first) if first.is_ascii() => format!("`{first}`"),
            Some(first) => format!("`{first}` (U+{:04X})", first as u32),
        };
        self.error(&format!("expected {wanted}, found {found}"))
    }

    #[cold]
    pub fn error<T>(&self, problem: &str) -> Outcome<T> {
        let (line, column) = line_and_column(&self.text[..self.next]);
        fail(FailureKind::Input, format!("invalid JSON at line {line}, column {column}: {problem}"))
    }
}

/// How many bytes come before a quote, a backslash or a control character. It looks at eight at a time.
#[inline(always)]
pub(super) fn plain_length(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let below = |word: u64, limit: u64| word.wrapping_sub(ONES * limit) & !word & (ONES << 7);
    let (words, rest) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().map(|word| u64::from_le_bytes(*word)).enumerate() {
        let special = below(word, 0x20) | below(word ^ (ONES * 0x22), 1) | below(word ^ (ONES * 0x5c), 1);
        if special != 0 {
            return 8 * index + special.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len() + rest.iter().take_while(|byte| !matches!(byte, ..0x20 | b'"' | b'\\')).count()
}
