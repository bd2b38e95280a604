//! What generated code and the runtime agree on. These numbers are stated nowhere else.
//!
//! # Values
//!
//! | low bits | value |
//! | --- | --- |
//! | `xxx0` | an `Int`, shifted left by one |
//! | `xx11` | a `Float`, see [`immediate_float`] |
//! | `x001` | the address of an object, plus one |
//! | `0101` | an atom's index, shifted left by four |
//! | `1101` | a `Char`, shifted left by four |
//!
//! # Calls
//!
//! `r15` holds the address of the [`context`]. Every function keeps a frame pointer. A closure's code has Cranelift's
//! `Tail` convention and takes the closure, the argument and the site to blame for it (an `Int`; 0 if it is trusted).
//! A wrapper is called like any closure: its code belongs to the runtime. See [`crate::routines`] for calls into the
//! runtime.
//!
//! # Allocation
//!
//! The nursery fills downwards. For at most [`MAX_INLINE_BYTES`]:
//!
//! ```text
//! if HEAP_TOP - bytes < HEAP_LIMIT (unsigned) { make_room(bytes) }
//! HEAP_TOP -= bytes    // the address of the header; fill every word before the next call that may collect
//! ```
//!
//! # The write barrier
//!
//! After a store of what may be a pointer into an array or a box (globals need none):
//!
//! ```text
//! if value - NURSERY_START < NURSERY_BYTES && !(object - NURSERY_START < NURSERY_BYTES) (unsigned) {
//!     *REMEMBERED_TOP = address of the slot; REMEMBERED_TOP += 8
//!     if REMEMBERED_TOP >= REMEMBERED_LIMIT { make_room(0) }
//! }
//! ```
//!
//! A slot that held a pointer into the nursery need not be recorded again, and recording one needlessly does no harm.
//!
//! # Checks that wait for a tail call's result
//!
//! With `ours` from [`crate::image::Tables::check_list`]:
//!
//! ```text
//! if PENDING_FRAME == the caller's frame pointer { merge_checks(ours); tail call }
//! save PENDING_FRAME and PENDING_CHECKS; set them to our frame pointer and `ours`
//! result = call; checks = PENDING_CHECKS; restore both
//! return if checks == ours { our checks, inline } else { run_checks(result, checks) }
//! ```
//!
//! # The stack
//!
//! A function that calls another starts with `if sp < STACK_LIMIT (unsigned) { fail_stack() }`. An interrupt raises the
//! limit from another thread, so the load must stay inside loops. Megabytes lie below the limit, for leaves and the
//! runtime. The collector replaces some return addresses, so generated code must not read them.

pub const POINTER_TAG: u64 = 0b001;
pub const POINTER_MASK: u64 = 0b111;
pub const FLOAT_TAG: u64 = 0b11;
pub const FLOAT_MASK: u64 = 0b11;
pub const ATOM_TAG: u64 = 0b0101;
pub const CHAR_TAG: u64 = 0b1101;
pub const IMMEDIATE_MASK: u64 = 0b1111;
pub const IMMEDIATE_SHIFT: u32 = 4;

pub const MIN_INT: i64 = -(1 << 62);
pub const MAX_INT: i64 = (1 << 62) - 1;

pub const FALSE: u64 = atom(0);
pub const TRUE: u64 = atom(1);
pub const UNIT: u64 = atom(2);
pub const NIL: u64 = atom(3);
pub const NULL: u64 = atom(4);

pub const FLOAT_BIAS: u64 = (1 << 59) + (3 << 60);
pub const FLOAT_ROTATION: u32 = 4;

pub const fn int(number: i64) -> u64 {
    (number as u64) << 1
}

pub const fn atom(index: usize) -> u64 {
    (index as u64) << IMMEDIATE_SHIFT | ATOM_TAG
}

pub const fn char(character: char) -> u64 {
    (character as u64) << IMMEDIATE_SHIFT | CHAR_TAG
}

/// The word for a float that needs no box: zero, infinities, NaN, and magnitudes from about 1e-38 to 1e38.
pub const fn immediate_float(number: f64) -> Option<u64> {
    let word = number.to_bits().wrapping_add(FLOAT_BIAS).rotate_left(FLOAT_ROTATION);
    if word & FLOAT_MASK == FLOAT_TAG { Some(word) } else { None }
}

/// The low byte of a header. It is even, since the collector leaves a pointer in the header of what it has moved.
///
/// The next three bytes are the payload. Word 0 is the header; the comments give the payload, then the other words.
pub mod kind {
    /// The length. The elements.
    pub const TUPLE: u8 = 0;
    /// 2. Head, tail.
    pub const CONS: u8 = 2;
    /// 1. The contents.
    pub const BOX: u8 = 4;
    /// 3. Private to the runtime.
    pub const BUILDER: u8 = 6;
    /// The shape. The fields, ordered by the bytes of their labels' names.
    pub const RECORD: u8 = 8;
    /// The closure's id. The address of its code (even; 0 if it has none), then the captures.
    pub const CLOSURE: u8 = 10;
    /// The id of the element types. The number of entries as an `Int`, then words private to the runtime.
    pub const MAP: u8 = 12;
    /// 0. The bits. Only for a float that has no immediate form.
    pub const FLOAT: u8 = 14;
    /// The id of the element type. The length as an `Int`, then the elements.
    pub const ARRAY: u8 = 16;
    /// As `ARRAY`, with raw floats. A cast turns an `ARRAY` into one, in place, once its upper bound is within `Float`.
    pub const FLOAT_ARRAY: u8 = 18;
    /// See [`super::literal`]. Two `u32`s, the lengths in bytes and in characters, then the bytes, padded with zeros.
    pub const STRING: u8 = 20;
    /// Private to the runtime.
    pub const BYTES: u8 = 22;

    /// `kind & ARRAY_MASK == ARRAY` holds of both kinds of array.
    pub const ARRAY_MASK: u8 = !2;
}

/// The payload of a string.
pub mod literal {
    /// Ask `string_literal`.
    pub const UNKNOWN: u32 = 0;
    pub const NONE: u32 = 1;
    /// Plus the index of the `StringId`.
    pub const FIRST: u32 = 2;
}

pub const PAYLOAD_SHIFT: u32 = 8;
pub const MAX_PAYLOAD: u32 = (1 << 24) - 1;
pub(crate) const SIZE_SHIFT: u32 = 35;
/// A record or closure with this many words or more has its size in the word before its header.
pub(crate) const SIZE_ESCAPE: usize = (1 << 13) - 1;

/// The id of every wrapper.
pub const WRAPPER: u32 = 0;

/// The header of a new object that is no record or closure. Tests compare the low 32 bits only: the runtime changes the
/// others at any time, and also the low ones of arrays, maps and strings.
pub const fn header(kind: u8, payload: u32) -> u64 {
    kind as u64 | (payload as u64) << PAYLOAD_SHIFT
}

pub const fn record_header(shape: u32, fields: usize) -> u64 {
    sized_header(kind::RECORD, shape, fields)
}

pub const fn closure_header(closure: u32, captures: usize) -> u64 {
    sized_header(kind::CLOSURE, closure, captures + 1)
}

pub(crate) const fn sized_header(kind: u8, payload: u32, words: usize) -> u64 {
    header(kind, payload) | (if words < SIZE_ESCAPE { words } else { SIZE_ESCAPE } as u64) << SIZE_SHIFT
}

pub const CONS_HEADER: u64 = header(kind::CONS, 2);
pub const BOX_HEADER: u64 = header(kind::BOX, 1);
pub const FLOAT_HEADER: u64 = header(kind::FLOAT, 0);

/// Offsets in bytes from a tagged pointer.
pub mod offset {
    pub const HEADER: i32 = -1;
    pub const HEAD: i32 = field(0);
    pub const TAIL: i32 = field(1);
    pub const BOX_CONTENTS: i32 = field(0);
    pub const FLOAT_BITS: i32 = field(0);
    pub const CODE: i32 = field(0);
    pub const CAPTURES: i32 = field(1);
    pub const ARRAY_LENGTH: i32 = field(0);
    pub const ARRAY_ELEMENTS: i32 = field(1);
    pub const MAP_SIZE: i32 = field(0);
    /// An `ARRAY` in which entry `i` has its key at `2 * i` and its value at `2 * i + 1`.
    pub const MAP_ENTRIES: i32 = field(1);
    pub const STRING_BYTE_LENGTH: i32 = field(0);
    pub const STRING_CHAR_COUNT: i32 = field(0) + 4;
    pub const STRING_BYTES: i32 = field(1);

    /// Of a tuple's element or a record's field.
    pub const fn field(index: usize) -> i32 {
        7 + 8 * index as i32
    }
}

/// Anything larger comes from `allocate_object`.
pub const MAX_INLINE_BYTES: usize = 16 << 10;
/// The nursery's reserved size; only a part of it may be in use.
pub const NURSERY_BYTES: usize = 16 << 20;

/// Offsets in bytes from `r15`. Each holds a word.
pub mod context {
    pub const HEAP_TOP: i32 = 0;
    pub const HEAP_LIMIT: i32 = 8;
    pub const STACK_LIMIT: i32 = 16;
    /// Never changes.
    pub const NURSERY_START: i32 = 24;
    pub const REMEMBERED_TOP: i32 = 32;
    pub const REMEMBERED_LIMIT: i32 = 40;
    pub const PENDING_FRAME: i32 = 48;
    /// A raw id.
    pub const PENDING_CHECKS: i32 = 56;
    /// Where a cold routine leaves its result, a raw float too.
    pub const RESULT: i32 = 64;
    /// The address of two `u64`s for each site: how often it was reached, and how often checked.
    pub const COUNTERS: i32 = 72;
    pub(crate) const RUNTIME: i32 = 80;
    pub(crate) const LAST_FRAME: i32 = 88;
    pub(crate) const LAST_RETURN: i32 = 96;
    pub(crate) const ENTRY_FRAME: i32 = 104;
    pub(crate) const HOST_STACK: i32 = 112;
    pub(crate) const BARRIER_TOP: i32 = 120;
    /// The first of the words that [`crate::image::Tables::slot`] hands out.
    pub const SLOTS: i32 = 128;
}
