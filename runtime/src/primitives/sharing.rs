//! Cutting a text into strings. A large text repeats its short pieces, so equal ones are made only once.

use crate::failure::Outcome;
use crate::hash::text_hash;
use crate::heap::Heap;
use crate::value::Value;

const MAX_SHARED_BYTES: usize = 24;
/// A smaller text is not worth a table.
const MIN_SOURCE_BYTES: usize = 16 << 10;
const MAX_ENTRIES: usize = 1 << 17;
const ADDRESS_BITS: u32 = 48;

/// Lives for one routine, since it holds addresses.
pub(super) struct Pieces {
    /// By hash, the last string made. Above its address lie more bits of the hash, so a miss need not read the string.
    recent: Vec<u64>,
    is_ascii: bool,
    seed: u64,
}

impl Pieces {
    /// For pieces of this string.
    pub fn of(source: Value, seed: u64) -> Pieces {
        let bytes = source.byte_length();
        let entries = if bytes < MIN_SOURCE_BYTES { 0 } else { (bytes / 64).next_power_of_two().min(MAX_ENTRIES) };
        Pieces { recent: vec![0; entries], is_ascii: source.is_ascii(), seed }
    }

    #[inline]
    pub fn string(&mut self, heap: &mut Heap, piece: &str) -> Outcome<Value> {
        let is_ascii = self.is_ascii;
        let mut make = || if is_ascii { heap.counted_string(piece, piece.len()) } else { heap.string(piece) };
        if self.recent.is_empty() || piece.len() > MAX_SHARED_BYTES {
            return make();
        }
        let hash = text_hash(piece.as_bytes(), self.seed);
        let index = hash as usize & (self.recent.len() - 1);
        let mark = u64::from(hash >> 14 | 1 << 15);
        let entry = &mut self.recent[index];
        let known = Value(*entry & ((1 << ADDRESS_BITS) - 1));
        if *entry >> ADDRESS_BITS == mark && known.bytes() == piece.as_bytes() {
            return Ok(known);
        }
        let string = make()?;
        string.set_note(hash);
        *entry = string.0 | mark << ADDRESS_BITS;
        Ok(string)
    }
}
