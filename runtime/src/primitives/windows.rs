//! Keeps decoded stretches of the strings that are indexed often and are not ASCII. A trampoline reads them.

use super::positions::skip_back;
use super::strings;
use crate::abi;
use crate::failure::Outcome;
use crate::platform::trampolines;
use crate::routines::binding::{Argument, Body, Registers, Routine};
use crate::routines::{Effect, Representation};
use crate::runtime::Runtime;
use crate::value::Value;

pub(crate) const WINDOWS: usize = 4;
/// A string of at most this many characters is decoded whole.
const LONGEST_WHOLE: usize = 1 << 15;
/// Of a longer one, so many characters are decoded in the direction of the reads.
const REACH: usize = 4096;
/// A read that goes to the runtime pays for decoding this many characters.
const CHARACTERS_PER_MISS: usize = 16;
const FEWEST_MISSES: usize = 4;
/// In a long string only reads this near the one before count, since scattered ones would gain nothing.
const NEAR: usize = 64;

#[derive(Default)]
pub(crate) struct Windows {
    pub all: [Window; WINDOWS],
    oldest: usize,
}

#[derive(Default)]
pub(crate) struct Window {
    /// The string's word, or 0.
    pub string: u64,
    /// The first position that is held and the one after the last, as `Int`s.
    pub start: u64,
    pub end: u64,
    /// The address that position 0 would have in `characters`.
    pub origin: usize,
    /// Tagged, which leaves them within 32 bits.
    characters: Vec<u32>,
    misses: usize,
    last_miss: usize,
}

impl Windows {
    /// Notes a read that no window held. `byte` is where the position lies.
    fn miss(&mut self, string: Value, position: usize, byte: usize) {
        let Some(window) = self.all.iter_mut().find(|window| window.string == string.0) else {
            let window = &mut self.all[self.oldest];
            (window.string, window.end, window.misses, window.last_miss) = (string.0, 0, 1, position);
            self.oldest = (self.oldest + 1) % WINDOWS;
            return;
        };
        let length = string.char_count();
        let is_whole = length <= LONGEST_WHOLE;
        window.misses = if is_whole || position.abs_diff(window.last_miss) <= NEAR { window.misses + 1 } else { 1 };
        let goes_forward = position >= std::mem::replace(&mut window.last_miss, position);
        if is_whole && window.misses >= FEWEST_MISSES + length / CHARACTERS_PER_MISS {
            window.fill(0, string.text().chars());
        } else if !is_whole && window.misses >= NEAR / 2 {
            let (before, after) = if goes_forward { (NEAR, REACH) } else { (REACH, NEAR) };
            let before = before.min(position);
            let text = string.text();
            let first = skip_back(text, byte, before);
            window.fill(position - before, text[first..].chars().take(before + after));
        }
    }

    /// After a collection, an address may be that of another string.
    pub fn forget(&mut self, is_at_risk: impl Fn(Value) -> bool) {
        for window in self.all.iter_mut().filter(|window| window.string != 0 && is_at_risk(Value(window.string))) {
            window.string = 0;
        }
    }
}

impl Window {
    #[inline(never)]
    fn fill(&mut self, start: usize, characters: impl Iterator<Item = char>) {
        self.characters.clear();
        self.characters.extend(characters.map(|character| abi::char(character) as u32));
        (self.start, self.end) = (Value::count(start).0, Value::count(start + self.characters.len()).0);
        self.origin = (self.characters.as_ptr() as usize).wrapping_sub(start * size_of::<u32>());
        self.misses = 0;
    }
}

pub(super) fn find(name: &str) -> Option<Routine> {
    let cold = trampolines::cold_string_get as *const () as usize;
    (name == "string_get").then(|| Routine { cold, ..Routine::of::<StringGet>() })
}

pub(crate) struct StringGet;

impl Body for StringGet {
    const PARAMETERS: &[Representation] = &[Representation::Word; 2];
    const EFFECT: Effect = Effect::Stays;
    type Result = char;

    #[inline(always)]
    fn call(runtime: &mut Runtime, registers: &mut Registers) -> Outcome<char> {
        let position = i64::take(registers);
        let string = Value::take(registers);
        let (byte, character) = strings::get(runtime, position, string)?;
        runtime.library.windows.miss(string, position as usize, byte);
        Ok(character)
    }
}
