//! Hashes by structure, for the keys of maps.

use crate::abi::kind;
use crate::value::{Element, Form, NOTE_MASK, Value};
use rustc_hash::FxHasher;
use std::hash::Hasher;

/// A hash reads no more parts than this, which also bounds its recursion.
const HASHED_PARTS: usize = 1024;

/// The same for equal values. The seed differs between runs, which nothing can see, as maps keep their order.
#[inline]
pub(crate) fn hash(value: Value, seed: u64) -> u32 {
    if value.is_int() {
        mix(seed, value.0) as u32
    } else if value.is(kind::STRING) {
        string_hash(value, seed)
    } else {
        hash_part(Element::Tagged(value), seed, seed, &mut { HASHED_PARTS }) as u32
    }
}

#[inline]
fn string_hash(string: Value, seed: u64) -> u32 {
    if string.note() == 0 {
        string.set_note(text_hash(string.bytes(), seed));
    }
    string.note()
}

/// What a string keeps in its header; never 0.
#[inline]
pub(crate) fn text_hash(bytes: &[u8], seed: u64) -> u32 {
    let mut hasher = FxHasher::default();
    hasher.write(bytes);
    (mix(seed, hasher.finish()) as u32 & NOTE_MASK).max(1)
}

/// Mixes a part into `state`, and as many of its own parts as the budget allows.
fn hash_part(part: Element, seed: u64, state: u64, budget: &mut usize) -> u64 {
    let (form, value) = part.open();
    let parts = match form {
        Form::Int(_) | Form::Char(_) | Form::Atom(_) => return mix(state, value.0),
        // Adding zero makes the two zeros one.
        Form::Float(number) => return mix(state, (number + 0.0).to_bits()),
        Form::String => return mix(state, string_hash(value, seed).into()),
        Form::Map | Form::Builder | Form::Function => return state,
        Form::Tuple | Form::Cons | Form::Record => value.words().min(*budget),
        Form::Array => value.length().min(*budget),
    };
    *budget -= parts;
    let shape = if form == Form::Array { value.length() as u64 } else { (value.header() as u32).into() };
    (0..parts).fold(state.wrapping_add(shape), |state, index| {
        match if form == Form::Array { value.element(index) } else { Element::Tagged(value.field(index)) } {
            Element::Tagged(part) if part.is_int() => mix(state, part.0),
            part => hash_part(part, seed, state, budget),
        }
    })
}

#[inline]
fn mix(state: u64, word: u64) -> u64 {
    let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
    let folded = product as u64 ^ (product >> 64) as u64;
    folded ^ folded >> 32
}
