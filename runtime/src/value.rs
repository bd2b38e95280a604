//! A tagged word, and access to the object behind it.
//!
//! The accessors do not check the kind of object: the caller has, or the program's types prove it. They rest on one
//! invariant: a `Value` is held only while a routine runs, and no object moves until that routine has returned.

use crate::abi::{self, kind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct Value(pub u64);

/// What a value is, for code that is not in a hurry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    Int(i64),
    Float(f64),
    Char(char),
    Atom(usize),
    String,
    Tuple,
    Cons,
    Record,
    Array,
    Map,
    Builder,
    Function,
}

/// The header's high half: three flags, then the size and the memo of immutable data, or else a number called the note.
pub(crate) mod flag {
    /// A constant: it never moves and points only at constants.
    pub const STATIC: u64 = 1 << 32;
    /// Allocated alone. It never moves, and the word before its header is its size.
    pub const LARGE: u64 = 1 << 33;
    pub const MARKED: u64 = 1 << 34;
    pub const ALL: u64 = STATIC | LARGE | MARKED;
}

const NOTE_SHIFT: u32 = abi::SIZE_SHIFT;
pub(crate) const NOTE_MASK: u32 = (1 << (64 - NOTE_SHIFT)) - 1;
const MEMO_SHIFT: u32 = 48;
pub(crate) const MAP_WORDS: usize = 4;
/// The number of values of [`Value::class`].
pub(crate) const CLASSES: usize = 32;

impl Value {
    pub const FALSE: Value = Value(abi::FALSE);
    pub const TRUE: Value = Value(abi::TRUE);
    pub const UNIT: Value = Value(abi::UNIT);
    pub const NIL: Value = Value(abi::NIL);
    pub const NULL: Value = Value(abi::NULL);

    pub fn int(number: i64) -> Value {
        Value(abi::int(number))
    }

    pub fn checked_int(number: i64) -> Option<Value> {
        (abi::MIN_INT..=abi::MAX_INT).contains(&number).then(|| Value::int(number))
    }

    pub fn count(number: usize) -> Value {
        Value::int(number as i64)
    }

    pub fn char(character: char) -> Value {
        Value(abi::char(character))
    }

    pub fn bool(truth: bool) -> Value {
        if truth { Value::TRUE } else { Value::FALSE }
    }

    pub fn at(header: *mut u64) -> Value {
        Value(header as u64 + abi::POINTER_TAG)
    }

    pub fn is_int(self) -> bool {
        self.0 & 1 == 0
    }

    pub fn is_object(self) -> bool {
        self.0 & abi::POINTER_MASK == abi::POINTER_TAG
    }

    pub fn is(self, kind: u8) -> bool {
        self.is_object() && self.kind() == kind
    }

    /// The low four bits, or for an object [`class_of`] its kind.
    #[inline]
    pub fn class(self) -> usize {
        if self.is_object() { class_of(self.kind()) % CLASSES } else { (self.0 & abi::IMMEDIATE_MASK) as usize }
    }

    #[inline]
    pub fn form(self) -> Form {
        if self.is_int() {
            return Form::Int(self.as_int());
        }
        if !self.is_object() {
            return match self.0 & abi::IMMEDIATE_MASK {
                abi::ATOM_TAG => Form::Atom(self.immediate_index() as usize),
                abi::CHAR_TAG => Form::Char(self.as_char()),
                _ => Form::Float(self.as_float()),
            };
        }
        match self.kind() {
            kind::TUPLE => Form::Tuple,
            kind::CONS => Form::Cons,
            kind::RECORD => Form::Record,
            kind::STRING => Form::String,
            kind::FLOAT => Form::Float(self.as_float()),
            kind::ARRAY | kind::FLOAT_ARRAY => Form::Array,
            kind::MAP => Form::Map,
            kind::BUILDER => Form::Builder,
            _ => Form::Function,
        }
    }

    pub fn as_int(self) -> i64 {
        self.0 as i64 >> 1
    }

    pub fn as_count(self) -> usize {
        self.as_int() as usize
    }

    /// An atom's index or a character's code.
    pub fn immediate_index(self) -> u32 {
        (self.0 >> abi::IMMEDIATE_SHIFT) as u32
    }

    pub fn as_char(self) -> char {
        char::from_u32(self.immediate_index()).unwrap_or(char::REPLACEMENT_CHARACTER)
    }

    pub fn as_float(self) -> f64 {
        f64::from_bits(match self.is_object() {
            true => self.field(0).0,
            false => self.0.rotate_right(abi::FLOAT_ROTATION).wrapping_sub(abi::FLOAT_BIAS),
        })
    }

    pub fn address(self) -> *mut u64 {
        (self.0 - abi::POINTER_TAG) as *mut u64
    }

    pub fn header(self) -> u64 {
        debug_assert!(self.is_object());
        // SAFETY: the module's invariant.
        unsafe { *self.address() }
    }

    pub fn set_header(self, header: u64) {
        // SAFETY: the module's invariant.
        unsafe { *self.address() = header }
    }

    pub fn kind(self) -> u8 {
        self.header() as u8
    }

    pub fn payload(self) -> u32 {
        self.header() as u32 >> abi::PAYLOAD_SHIFT
    }

    pub fn set_kind_and_payload(self, kind: u8, payload: u32) {
        self.set_header(self.header() & !u64::from(u32::MAX) | abi::header(kind, payload));
    }

    /// The hash of a string, or the site that last tightened an array or map. It starts as 0.
    pub fn note(self) -> u32 {
        (self.header() >> NOTE_SHIFT) as u32
    }

    pub fn set_note(self, note: u32) {
        self.set_header(self.header() & ((1 << NOTE_SHIFT) - 1) | u64::from(note) << NOTE_SHIFT);
    }

    /// What casts know of a tuple, cell or record.
    pub fn memo(self) -> u16 {
        (self.header() >> MEMO_SHIFT) as u16
    }

    pub fn set_memo(self, memo: u16) {
        self.set_header(self.header() & ((1 << MEMO_SHIFT) - 1) | u64::from(memo) << MEMO_SHIFT);
    }

    /// The number of words after the header.
    #[inline(always)]
    pub fn words(self) -> usize {
        let header = self.header();
        let kind = header as u8;
        if kind < kind::RECORD {
            (header as u32 >> abi::PAYLOAD_SHIFT) as usize
        } else if kind <= kind::CLOSURE {
            match (header >> abi::SIZE_SHIFT) as usize & abi::SIZE_ESCAPE {
                // SAFETY: an object of this size is always `LARGE`.
                abi::SIZE_ESCAPE => unsafe { *self.address().sub(1) as usize },
                words => words,
            }
        } else if kind >= kind::STRING {
            1 + self.byte_length().div_ceil(8)
        } else if kind >= kind::ARRAY {
            1 + self.length()
        } else if kind == kind::MAP {
            MAP_WORDS
        } else {
            1
        }
    }

    pub fn slot(self, index: usize) -> *mut Value {
        self.address().wrapping_add(1 + index).cast()
    }

    pub fn field(self, index: usize) -> Value {
        // SAFETY: the module's invariant; the caller knows the size.
        unsafe { *self.slot(index) }
    }

    /// A store with no barrier: into an object that this routine made, or of a value that is no pointer.
    pub fn set_field(self, index: usize, value: Value) {
        // SAFETY: as for `field`.
        unsafe { *self.slot(index) = value }
    }

    /// Every word after the header.
    pub fn fields<'a>(self) -> &'a [Value] {
        // SAFETY: the module's invariant; no caller stores into the object while it holds the slice.
        unsafe { std::slice::from_raw_parts(self.slot(0), self.words()) }
    }

    pub fn head(self) -> Value {
        self.field(0)
    }

    pub fn tail(self) -> Value {
        self.field(1)
    }

    /// The heads of a chain of cells.
    pub fn items(self) -> impl Iterator<Item = Value> + Clone {
        let cell = |value: Value| value.is(kind::CONS).then_some(value);
        std::iter::successors(cell(self), move |last| cell(last.tail())).map(Value::head)
    }

    /// Of an array.
    pub fn length(self) -> usize {
        self.field(0).as_count()
    }

    pub fn element(self, index: usize) -> Element {
        let word = self.field(1 + index);
        if self.kind() == kind::FLOAT_ARRAY { Element::Float(f64::from_bits(word.0)) } else { Element::Tagged(word) }
    }

    /// Of a string or a block of bytes.
    pub fn byte_length(self) -> usize {
        self.field(0).0 as u32 as usize
    }

    pub fn char_count(self) -> usize {
        (self.field(0).0 >> 32) as usize
    }

    pub fn is_ascii(self) -> bool {
        self.byte_length() == self.char_count()
    }

    pub fn bytes<'a>(self) -> &'a [u8] {
        // SAFETY: the module's invariant.
        unsafe { std::slice::from_raw_parts(self.slot(1).cast(), self.byte_length()) }
    }

    /// Copies into a new string or a block of bytes.
    #[inline(always)]
    pub fn write_bytes(self, offset: usize, bytes: &[u8]) {
        let length = bytes.len();
        assert!(offset + length <= self.byte_length());
        // SAFETY: the range was just checked, and no caller copies from the object itself.
        let target = unsafe { std::slice::from_raw_parts_mut(self.slot(1).cast::<u8>().add(offset), length) };
        // Two copies of a fixed size, which may overlap, are much quicker than a call.
        let mut copy_ends = |size: usize| {
            target[..size].copy_from_slice(&bytes[..size]);
            target[length - size..].copy_from_slice(&bytes[length - size..]);
        };
        match length {
            1 => copy_ends(1),
            2..4 => copy_ends(2),
            4..8 => copy_ends(4),
            8..=16 => copy_ends(8),
            _ => target.copy_from_slice(bytes),
        }
    }

    pub fn text<'a>(self) -> &'a str {
        // SAFETY: a string is only ever made from valid UTF-8.
        unsafe { std::str::from_utf8_unchecked(self.bytes()) }
    }
}

pub(crate) const fn class_of(kind: u8) -> usize {
    16 + kind as usize / 2
}

/// A part of a value. A float in a flat array has no tagged form until one is allocated.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Element {
    Tagged(Value),
    Float(f64),
}

impl Element {
    /// The form, and the value if it has parts.
    #[inline]
    pub fn open(self) -> (Form, Value) {
        match self {
            Element::Tagged(value) => (value.form(), value),
            Element::Float(number) => (Form::Float(number), Value::UNIT),
        }
    }
}
