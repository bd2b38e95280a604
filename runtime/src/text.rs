//! Text under construction, and how numbers, strings and labels are spelled in it.

use crate::failure::{Failure, Outcome};
use crate::heap::Heap;
use std::fmt::Write;
use std::ops::{Deref, DerefMut};

/// More than any one number or piece of punctuation takes.
const SLACK: usize = 64;

#[derive(Default)]
pub(crate) struct Text(String);

impl Deref for Text {
    type Target = String;
    fn deref(&self) -> &String {
        &self.0
    }
}

impl DerefMut for Text {
    fn deref_mut(&mut self) -> &mut String {
        &mut self.0
    }
}

impl Text {
    /// Grows ahead of need, where running out of memory is an error and not an abort.
    #[inline]
    pub fn make_room(&mut self, bytes: usize, heap: &Heap) -> Outcome<()> {
        if self.capacity() - self.len() < bytes + SLACK {
            heap.check_room(self.len() + bytes)?;
            self.try_reserve(bytes + SLACK).map_err(|_| Failure::out_of_memory())?;
        }
        Ok(())
    }

    #[inline]
    pub fn push_checked(&mut self, text: &str, heap: &Heap) -> Outcome<()> {
        self.make_room(text.len(), heap)?;
        self.push_str(text);
        Ok(())
    }

    pub fn push_int(&mut self, number: i64) {
        self.push_str(itoa::Buffer::new().format(number));
    }

    /// With the fewest digits that read back.
    pub fn push_float(&mut self, number: f64) {
        if number.is_nan() {
            self.push_str("nan");
        } else if (1e-5..1e-4).contains(&number.abs()) {
            // Only here does ryu's choice of an exponent differ from the language's.
            _ = write!(self, "{number:e}");
        } else {
            self.push_str(ryu::Buffer::new().format(number));
        }
    }

    /// As a literal in a program.
    pub fn push_quoted(&mut self, text: &str, quote: char) {
        self.push(quote);
        for character in text.chars() {
            match character {
                '\n' => self.push_str("\\n"),
                '\t' => self.push_str("\\t"),
                '\r' => self.push_str("\\r"),
                '\0' => self.push_str("\\0"),
                _ if character == '\\' || character == quote => self.extend(['\\', character]),
                _ if character.is_control() => _ = write!(self, "\\u{{{:x}}}", character as u32),
                _ => self.push(character),
            }
        }
        self.push(quote);
    }

    /// Quoted unless it is a name.
    pub fn push_label(&mut self, label: &str) {
        let is_name = label.starts_with(|first: char| first.is_alphabetic() || first == '_')
            && label.chars().all(|character| character.is_alphanumeric() || "_'".contains(character));
        if is_name { self.push_str(label) } else { self.push_quoted(label, '"') }
    }
}

pub(crate) fn shorten(text: &str, bytes: usize) -> String {
    if text.len() <= bytes { text.to_owned() } else { format!("{}...", &text[..text.floor_char_boundary(bytes)]) }
}

pub(crate) fn float_text(number: f64) -> String {
    let mut text = Text::default();
    text.push_float(number);
    text.0
}

/// The start of a text, in quotes, for a message.
pub(crate) fn quoted(text: &str) -> String {
    let mut quoted = Text::default();
    quoted.push_quoted(&shorten(text, 200), '"');
    quoted.0
}

#[cfg(test)]
mod tests {
    use super::float_text;

    #[test]
    fn floats_take_an_exponent_below_a_ten_thousandth_and_from_ten_to_the_sixteenth() {
        let numbers =
            [0.0001, 0.00009, 1e-5, 1.5e-7, 100.0, 9999999999999998.0, 1e16, -0.0, f64::NEG_INFINITY, f64::NAN];
        let texts = ["0.0001", "9e-5", "1e-5", "1.5e-7", "100.0", "9999999999999998.0", "1e16", "-0.0", "-inf", "nan"];
        assert_eq!(numbers.map(float_text), texts);
    }
}
