//! Objects that are too large to copy.

use crate::platform::mapping::{HUGE_PAGE, Mapping};
use crate::value::Value;
use std::mem::MaybeUninit;

/// The number of words after the header, then the object.
pub(super) struct LargeObject {
    start: *mut u64,
    words: usize,
    _memory: Memory,
}

#[expect(dead_code, reason = "held only to be freed")]
enum Memory {
    Allocated(Vec<MaybeUninit<u64>>),
    Mapped(Mapping),
}

impl LargeObject {
    pub fn new(words: usize) -> Option<LargeObject> {
        let bytes = words.checked_add(2)?.checked_mul(8)?;
        if bytes >= HUGE_PAGE {
            let memory = Mapping::aligned(bytes)?;
            memory.prefer_huge_pages(bytes);
            return Some(LargeObject::in_mapping(memory, words));
        }
        let mut memory: Vec<MaybeUninit<u64>> = Vec::new();
        memory.try_reserve_exact(words + 2).ok()?;
        Some(LargeObject::at(memory.as_mut_ptr().cast(), words, Memory::Allocated(memory)))
    }

    pub fn in_mapping(memory: Mapping, words: usize) -> LargeObject {
        assert!(8 * (words + 2) <= memory.length());
        LargeObject::at(memory.start() as *mut u64, words, Memory::Mapped(memory))
    }

    fn at(start: *mut u64, words: usize, memory: Memory) -> LargeObject {
        // SAFETY: `start` is the first word of `memory`.
        unsafe { *start = words as u64 };
        LargeObject { start, words, _memory: memory }
    }

    pub fn value(&self) -> Value {
        Value::at(self.start.wrapping_add(1))
    }

    pub fn words(&self) -> usize {
        self.words
    }

    pub fn bytes(&self) -> usize {
        8 * (self.words + 2)
    }
}
