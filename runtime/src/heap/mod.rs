//! The program's memory: a nursery, an old space of chunks, large objects and constants.
//!
//! Nothing moves while a routine runs. When the nursery is full, routines allocate in old space, which the next
//! collection scans as if it had just copied it there, and that collection happens as the routine returns.

mod build;
mod collect;
mod large;
mod space;

pub(crate) use build::{ListBuilder, MAX_STRING_BYTES, STRING_PREFIX};

use crate::abi::context::{HEAP_LIMIT, HEAP_TOP, NURSERY_START, REMEMBERED_LIMIT, REMEMBERED_TOP};
use crate::abi::{MAX_INLINE_BYTES, NURSERY_BYTES};
use crate::context::Context;
use crate::failure::{Failure, FailureKind, Outcome, fail, show_bytes};
use crate::platform::mapping::Mapping;
use crate::value::{Value, flag};
use large::LargeObject;
use space::Space;
use std::ops::Range;

/// Small, so that a short script touches few pages.
const FIRST_WINDOW: usize = 256 << 10;
const REMEMBERED_SLOTS: usize = 32 << 10;
const CONSTANT_BLOCK_WORDS: usize = 4 << 10;
/// The least that old space grows between two major collections.
const MIN_GROWTH: usize = 8 << 20;

pub(crate) struct Heap {
    context: Context,
    nursery: Mapping,
    /// The part of the nursery in use.
    window: Range<usize>,
    /// The slots of old objects that generated code has pointed into the nursery.
    remembered: Mapping,
    /// The same for routines.
    stored: Vec<*mut Value>,
    /// Arrays that have become flat, whose remembered slots no longer hold values.
    flattened: Vec<Range<usize>>,
    old: Space,
    large: Vec<LargeObject>,
    large_bytes: usize,
    /// Dead large objects of one size, which a loop is likely to ask for again. New pages cost more than filling them.
    spare: Vec<LargeObject>,
    /// Large objects made since the last collection, which were filled without a barrier.
    unscanned: Vec<Value>,
    constants: Vec<Vec<u64>>,
    large_constants: Vec<LargeObject>,
    /// While set, all that is allocated is a constant.
    making_constants: bool,
    policy: collect::Policy,
    limit: usize,
    stress: bool,
    pub wants_collection: bool,
    pub major_collections: u64,
}

impl Heap {
    pub fn new(context: Context, limit: usize, stress: bool) -> Option<Heap> {
        let nursery = Mapping::aligned(NURSERY_BYTES)?;
        let remembered = Mapping::new(8 * REMEMBERED_SLOTS)?;
        context.set(NURSERY_START, nursery.start());
        // Code may record a few more slots before it acts on the limit.
        context.set(REMEMBERED_LIMIT, remembered.end() - MAX_INLINE_BYTES);
        let mut heap = Heap {
            context,
            window: nursery.end() - FIRST_WINDOW..nursery.end(),
            nursery,
            remembered,
            stored: Vec::new(),
            flattened: Vec::new(),
            old: Space::default(),
            large: Vec::new(),
            large_bytes: 0,
            spare: Vec::new(),
            unscanned: Vec::new(),
            constants: Vec::new(),
            large_constants: Vec::new(),
            making_constants: false,
            policy: collect::Policy::default(),
            limit,
            stress,
            wants_collection: stress,
            major_collections: 0,
        };
        heap.empty_nursery();
        Some(heap)
    }

    /// An object with so many words after its header. The caller fills them before it can fail or return.
    #[inline(always)]
    pub fn allocate(&mut self, header: u64, words: usize) -> Outcome<Value> {
        if words < MAX_INLINE_BYTES / 8 {
            let bytes = 8 + 8 * words;
            let top = self.context.get(HEAP_TOP) - bytes;
            if top >= self.window.start {
                self.context.set(HEAP_TOP, top);
                let object = Value::at(top as *mut u64);
                object.set_header(header);
                return Ok(object);
            }
        }
        self.allocate_outside_nursery(header, words)
    }

    #[inline(never)]
    fn allocate_outside_nursery(&mut self, header: u64, words: usize) -> Outcome<Value> {
        if words >= MAX_INLINE_BYTES / 8 {
            self.check_room(words.saturating_mul(8))?;
            self.spare.retain(|spare| spare.words() == words);
            let memory = self.spare.pop().or_else(|| LargeObject::new(words)).ok_or_else(Failure::out_of_memory)?;
            return Ok(self.adopt(memory, header));
        }
        if self.making_constants {
            return Ok(self.allocate_constant(header, words));
        }
        let bytes = 8 + 8 * words;
        self.wants_collection = true;
        if !self.old.has_room(bytes) {
            self.check_room(bytes)?;
            self.old.reserve(bytes).ok_or_else(Failure::out_of_memory)?;
            self.old.next_chunk();
        }
        let object = Value::at(self.old.bump(bytes));
        object.set_header(header);
        Ok(object)
    }

    fn adopt(&mut self, memory: LargeObject, header: u64) -> Value {
        let object = memory.value();
        if self.making_constants {
            object.set_header(header | flag::LARGE | flag::STATIC);
            self.large_constants.push(memory);
            return object;
        }
        object.set_header(header | flag::LARGE);
        self.large_bytes += memory.bytes();
        self.policy.note_large_object(memory.bytes());
        self.large.push(memory);
        self.unscanned.push(object);
        self.wants_collection |= self.needs_major_collection();
        object
    }

    fn allocate_constant(&mut self, header: u64, words: usize) -> Value {
        if self.constants.last().is_none_or(|block| block.len() + words >= block.capacity()) {
            self.constants.push(Vec::with_capacity(CONSTANT_BLOCK_WORDS));
        }
        let block = self.constants.last_mut().expect("a block was just added");
        let start = block.len();
        block.resize(start + 1 + words, 0);
        block[start] = header | flag::STATIC;
        Value::at(block.as_mut_ptr().wrapping_add(start))
    }

    /// Makes all that is allocated from now on a constant, or stops doing so.
    pub fn make_constants(&mut self, on: bool) {
        if on != self.making_constants {
            // A window that starts beyond its end has no room, which keeps the test out of `allocate`.
            self.window.start = if on { self.window.start + NURSERY_BYTES } else { self.window.start - NURSERY_BYTES };
            self.making_constants = on;
        }
    }

    /// Fails if so many more bytes cannot fit. Garbage cannot be told from live data yet, hence the allowance.
    pub fn check_room(&self, bytes: usize) -> Outcome<()> {
        if bytes > self.limit || self.old_bytes() + bytes > self.limit.saturating_mul(2).saturating_add(MIN_GROWTH) {
            return self.full();
        }
        Ok(())
    }

    fn full<T>(&self) -> Outcome<T> {
        fail(FailureKind::Heap, format!("out of memory: the heap's limit is {}", show_bytes(self.limit)))
    }

    fn old_bytes(&self) -> usize {
        self.old.bytes() + self.large_bytes
    }

    pub fn is_young(&self, value: Value) -> bool {
        (value.0 as usize).wrapping_sub(self.nursery.start()) < NURSERY_BYTES
    }

    /// A store with the write barrier.
    #[inline]
    pub fn store(&mut self, object: Value, index: usize, value: Value) {
        object.set_field(index, value);
        if self.is_young(value) && !self.is_young(object) {
            self.stored.push(object.slot(index));
            self.wants_collection |= self.stored.len() >= REMEMBERED_SLOTS;
        }
    }

    /// Spares the collector a scan of a new object that points at nothing young.
    pub fn skip_scan(&mut self, object: Value) {
        self.unscanned.pop_if(|last| *last == object);
    }

    /// Notes that an array's elements have become raw floats.
    pub fn note_flattened(&mut self, array: Value) {
        if !self.is_young(array) {
            self.flattened.push(array.slot(0) as usize..array.slot(array.words()) as usize);
        }
    }

    fn empty_nursery(&mut self) {
        self.context.set(HEAP_TOP, self.window.end);
        self.context.set(HEAP_LIMIT, if self.stress { usize::MAX } else { self.window.start });
        self.context.set(REMEMBERED_TOP, self.remembered.start());
        self.stored.clear();
        self.flattened.clear();
        self.unscanned.clear();
    }

    /// Visits every object that is not a constant, dead ones too. The nursery is empty.
    pub fn for_each_object(&self, mut visit: impl FnMut(Value)) {
        for Range { mut start, end } in self.old.ranges() {
            while start < end {
                let object = Value::at(start as *mut u64);
                start += 8 + 8 * object.words();
                visit(object);
            }
        }
        self.large.iter().map(LargeObject::value).for_each(visit);
    }
}
