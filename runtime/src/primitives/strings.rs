//! Strings.

use super::sharing::Pieces;
use crate::failure::{FailureKind, Outcome, fail};
use crate::heap::MAX_STRING_BYTES;
use crate::routines::binding::routines;
use crate::routines::support::bad_index;
use crate::runtime::Runtime;
use crate::value::Value;
use memchr::memmem;

routines! {
    Pure string_length(Value) -> usize = |_, string| Ok(string.char_count());
    Pure string_byte_length(Value) -> usize = |_, string| Ok(string.byte_length());
    Stays string_char_at_byte(i64, &str) -> char = char_at_byte;
    Collects string_concatenate(Value, Value) -> Value = concatenate;
    Collects string_slice(i64, i64, Value) -> Value = slice;
    Collects string_trim(Value) -> Value = |runtime, string| part(runtime, string, string.text().trim());
    Collects string_trim_start(Value) -> Value = |runtime, string| part(runtime, string, string.text().trim_start());
    Collects string_trim_end(Value) -> Value = |runtime, string| part(runtime, string, string.text().trim_end());
    Pure string_starts_with(&str, &str) -> bool = |_, prefix, text| Ok(text.starts_with(prefix));
    Pure string_ends_with(&str, &str) -> bool = |_, suffix, text| Ok(text.ends_with(suffix));
    Pure string_contains(&str, &str) -> bool = |_, wanted, text| Ok(text.contains(wanted));
    Stays string_find_from(i64, &str, Value) -> Value = find_from;
    Pure string_find_last(&str, &str) -> Value = find_last;
    Collects string_split(&str, Value) -> Value = split;
    Collects string_lines(Value) -> Value = |runtime, string| pieces(runtime, string, string.text().lines());
    Collects string_words(Value) -> Value = words;
    Collects string_join(Value, Value) -> Value = join;
    Collects string_replace(&str, &str, Value) -> Value = replace;
    Collects string_repeat(i64, Value) -> Value = repeat;
    Collects string_lower(Value) -> Value =
        |runtime, string| change_case(runtime, string, u8::to_ascii_lowercase, str::to_lowercase);
    Collects string_upper(Value) -> Value =
        |runtime, string| change_case(runtime, string, u8::to_ascii_uppercase, str::to_uppercase);
    Collects string_chars(&str) -> Value = |runtime, text| runtime.heap.list(text.chars(), |_, c| Ok(Value::char(c)));
    Collects string_of_chars(Value) -> Value = of_chars;
}

#[inline(always)]
fn byte_at(runtime: &mut Runtime, string: Value, position: usize) -> usize {
    runtime.library.landmarks.byte_at(string, position)
}

fn char_at_byte(_: &mut Runtime, byte: i64, text: &str) -> Outcome<char> {
    let character = text.get(byte as usize..).and_then(|rest| rest.chars().next());
    character.map_or_else(|| bad_index(byte, "a string", text.len()), Ok)
}

/// The byte at which a position lies, and the character there.
#[inline(always)]
pub(super) fn get(runtime: &mut Runtime, position: i64, string: Value) -> Outcome<(usize, char)> {
    if position as usize >= string.char_count() {
        return bad_index(position, "a string", string.char_count());
    }
    let byte = byte_at(runtime, string, position as usize);
    Ok((byte, char_at_byte(runtime, byte as i64, string.text())?))
}

fn concatenate(runtime: &mut Runtime, a: Value, b: Value) -> Outcome<Value> {
    if a.byte_length() == 0 || b.byte_length() == 0 {
        return Ok(if a.byte_length() == 0 { b } else { a });
    }
    let joined = runtime.heap.blank_string(a.byte_length() + b.byte_length(), a.char_count() + b.char_count())?;
    joined.write_bytes(0, a.bytes());
    joined.write_bytes(a.byte_length(), b.bytes());
    Ok(joined)
}

fn slice(runtime: &mut Runtime, start: i64, end: i64, string: Value) -> Outcome<Value> {
    let length = string.char_count() as i64;
    let start = start.clamp(0, length);
    let (start, end) = (start as usize, end.clamp(start, length) as usize);
    let bytes = byte_at(runtime, string, start)..byte_at(runtime, string, end);
    runtime.heap.counted_string(&string.text()[bytes], end - start)
}

/// The string for a part of `whole`'s text.
fn part(runtime: &mut Runtime, whole: Value, text: &str) -> Outcome<Value> {
    match text.len() == whole.byte_length() {
        true => Ok(whole),
        false if whole.is_ascii() => runtime.heap.counted_string(text, text.len()),
        false => runtime.heap.string(text),
    }
}

fn find_from(runtime: &mut Runtime, start: i64, wanted: &str, string: Value) -> Outcome<Value> {
    let start = start.max(0) as usize;
    if start > string.char_count() {
        return Ok(Value::FALSE);
    }
    let rest = &string.text()[byte_at(runtime, string, start)..];
    let position = |byte| start + if string.is_ascii() { byte } else { rest[..byte].chars().count() };
    Ok(memmem::find(rest.as_bytes(), wanted.as_bytes()).map_or(Value::FALSE, |byte| Value::count(position(byte))))
}

fn find_last(_: &mut Runtime, wanted: &str, text: &str) -> Outcome<Value> {
    Ok(text.rfind(wanted).map_or(Value::FALSE, |byte| Value::count(text[..byte].chars().count())))
}

#[inline]
fn pieces<'a>(runtime: &mut Runtime, source: Value, parts: impl Iterator<Item = &'a str>) -> Outcome<Value> {
    let mut pieces = Pieces::of(source, runtime.library.hash_seed);
    runtime.heap.list(parts, |heap, part| pieces.string(heap, part))
}

/// What lies between the separators that start at these bytes.
fn between(text: &str, separators: impl Iterator<Item = usize>, width: usize) -> impl Iterator<Item = &str> {
    let mut start = 0;
    separators.chain([text.len()]).map(move |end| &text[std::mem::replace(&mut start, end + width)..end])
}

fn split(runtime: &mut Runtime, separator: &str, string: Value) -> Outcome<Value> {
    let text = string.text();
    match *separator.as_bytes() {
        [] => pieces(runtime, string, text.split_inclusive(|_| true)),
        [byte] => pieces(runtime, string, between(text, memchr::memchr_iter(byte, text.as_bytes()), 1)),
        _ => pieces(runtime, string, between(text, memmem::find_iter(text.as_bytes(), separator), separator.len())),
    }
}

fn words(runtime: &mut Runtime, string: Value) -> Outcome<Value> {
    pieces(runtime, string, Words { text: string.text(), next: 0 })
}

/// As `str::split_whitespace`, but it decodes only where a space may start.
struct Words<'a> {
    text: &'a str,
    next: usize,
}

impl Words<'_> {
    /// The length of the space at a byte, or 0.
    #[inline]
    fn space_at(&self, index: usize) -> usize {
        match self.text.as_bytes()[index] {
            b'!'..=0xc1 => 0,
            b' ' | b'\t'..=b'\r' => 1,
            0xc2 | 0xe1..=0xe3 => {
                self.text[index..].chars().next().filter(|c| c.is_whitespace()).map_or(0, char::len_utf8)
            }
            _ => 0,
        }
    }
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;
    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        let mut start = self.next;
        let length = self.text.len();
        while start < length
            && let space @ 1.. = self.space_at(start)
        {
            start += space;
        }
        self.next = (start..length).find(|index| self.space_at(*index) > 0).unwrap_or(length);
        (start < length).then(|| &self.text[start..self.next])
    }
}

fn join(runtime: &mut Runtime, separator: Value, list: Value) -> Outcome<Value> {
    let parts = || list.items().flat_map(|item| [separator, item]).skip(1);
    let (bytes, chars) = parts().fold((0, 0), |sum, part| (sum.0 + part.byte_length(), sum.1 + part.char_count()));
    let joined = runtime.heap.blank_string(bytes, chars)?;
    parts().fold(0, |offset, part| {
        joined.write_bytes(offset, part.bytes());
        offset + part.byte_length()
    });
    Ok(joined)
}

fn replace(runtime: &mut Runtime, old: &str, new: &str, string: Value) -> Outcome<Value> {
    if old.is_empty() {
        return fail(FailureKind::Argument, "the text to replace is empty");
    }
    if !string.text().contains(old) {
        return Ok(string);
    }
    runtime.make_string(|runtime, out| {
        let parts = between(string.text(), memmem::find_iter(string.bytes(), old), old.len());
        parts.flat_map(|part| [new, part]).skip(1).try_for_each(|part| out.push_checked(part, &runtime.heap))
    })
}

fn repeat(runtime: &mut Runtime, count: i64, string: Value) -> Outcome<Value> {
    let count = if string.byte_length() == 0 { 0 } else { count.clamp(0, MAX_STRING_BYTES as i64 + 1) as usize };
    let repeated = runtime.heap.blank_string(count * string.byte_length(), count * string.char_count())?;
    (0..count).for_each(|index| repeated.write_bytes(index * string.byte_length(), string.bytes()));
    Ok(repeated)
}

#[inline]
fn change_case(
    runtime: &mut Runtime,
    string: Value,
    ascii: impl Fn(&u8) -> u8,
    any: fn(&str) -> String,
) -> Outcome<Value> {
    if !string.is_ascii() {
        runtime.heap.check_room(2 * string.byte_length())?;
        return runtime.heap.string(&any(string.text()));
    }
    if string.bytes().iter().all(|byte| ascii(byte) == *byte) {
        return Ok(string);
    }
    let changed = runtime.heap.blank_string(string.byte_length(), string.char_count())?;
    for index in 1..string.words() {
        changed
            .set_field(index, Value(u64::from_ne_bytes(string.field(index).0.to_ne_bytes().map(|byte| ascii(&byte)))));
    }
    Ok(changed)
}

fn of_chars(runtime: &mut Runtime, list: Value) -> Outcome<Value> {
    runtime.make_string(|_, out| {
        out.extend(list.items().map(Value::as_char));
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::Words;

    #[test]
    fn words_end_at_every_kind_of_space_and_nowhere_else() {
        for character in (0..0x4000).filter_map(char::from_u32) {
            let text = format!("{character}a{character}{character}é{character}");
            assert!(Words { text: &text, next: 0 }.eq(text.split_whitespace()), "{character:?}");
        }
    }
}
