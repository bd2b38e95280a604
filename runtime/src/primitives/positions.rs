//! Finds a character by its position in a string that is not ASCII, in constant time once it has been that far.

use crate::value::Value;

/// In a string of more characters than this, the byte of only one in eight is kept.
const LONG: usize = 1 << 15;
/// This near an end of the string, nothing is kept.
const NEAR: usize = 16;
const MOST_STRINGS: usize = 8;

/// For the strings that were indexed last, the latest first.
#[derive(Default)]
pub(super) struct Landmarks(Vec<(Value, Vec<u32>)>);

impl Landmarks {
    /// The byte at which a position lies. The position is at most the length.
    #[inline(always)]
    pub fn byte_at(&mut self, string: Value, position: usize) -> usize {
        if string.is_ascii() {
            return position;
        }
        let known = self.0.iter().find(|entry| entry.0 == string).and_then(|entry| entry.1.get(position));
        match known {
            Some(&byte) if string.char_count() <= LONG => byte as usize,
            _ => self.search(string, position),
        }
    }

    #[inline(never)]
    fn search(&mut self, string: Value, position: usize) -> usize {
        let bytes = string.bytes();
        let from_end = string.char_count() - position;
        if position <= NEAR {
            return skip(bytes, 0, position);
        } else if from_end <= NEAR {
            return skip_back(string.text(), bytes.len(), from_end);
        }
        let stride = if string.char_count() <= LONG { 1 } else { 8 };
        let known = self.of(string);
        while known.len() <= position / stride {
            known.push(known.last().map_or(0, |last| skip(bytes, *last as usize, stride) as u32));
        }
        skip(bytes, known[position / stride] as usize, position % stride)
    }

    #[inline]
    fn of(&mut self, string: Value) -> &mut Vec<u32> {
        let index = self.0.iter().position(|entry| entry.0 == string).unwrap_or_else(|| {
            self.0.truncate(MOST_STRINGS - 1);
            self.0.insert(0, (string, Vec::new()));
            0
        });
        &mut self.0[index].1
    }

    /// After a collection, an address may be that of another string.
    pub fn forget(&mut self, is_at_risk: impl Fn(Value) -> bool) {
        self.0.retain(|entry| !is_at_risk(entry.0));
    }
}

/// The byte so many characters before the one at `byte`.
#[inline]
pub(super) fn skip_back(text: &str, byte: usize, characters: usize) -> usize {
    text[..byte].char_indices().rev().take(characters).last().map_or(byte, |found| found.0)
}

/// The byte so many characters after the one at `byte`.
#[inline]
fn skip(bytes: &[u8], byte: usize, characters: usize) -> usize {
    const HIGH_BITS: u64 = u64::from_ne_bytes([0x80; 8]);
    let word = bytes[byte..].first_chunk().map(|word| u64::from_ne_bytes(*word));
    if characters <= 8 && word.is_some_and(|word| word & HIGH_BITS == 0) {
        return byte + characters;
    }
    (0..characters).fold(byte, |byte, _| byte + bytes[byte].leading_ones().max(1) as usize)
}
