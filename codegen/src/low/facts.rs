//! The little that the low-level IR remembers of a value's type.

use super::{Binary, Test};
use std::ops::{BitAnd, BitOr, Not};
use worra_runtime::abi::{self, kind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Facts {
    /// A raw number counts as an `Int`.
    pub kinds: Kinds,
    /// The low half of the header of a tuple, cell, record or closure, if it is known.
    pub header: Option<u32>,
    /// Of the machine word, whatever its kind.
    pub range: Range,
}

/// A set of kinds of value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kinds(u16);

/// The signed words from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Facts {
    pub const ANY: Facts = Facts::of(Kinds::ALL);
    pub const INT: Facts = Facts::of(Kinds::INT);
    pub const BOOL: Facts = Facts::of(Kinds::BOOL);
    pub const FLOAT: Facts = Facts::of(Kinds::FLOAT);
    /// No address space holds more elements than this.
    pub const LENGTH: Facts = Facts::between(0, 1 << 56);
    /// For a node without a value.
    pub const NONE: Facts = Facts::INT;

    pub const fn of(kinds: Kinds) -> Facts {
        Facts { kinds, header: None, range: Range::ALL }
    }

    pub const fn between(low: i64, high: i64) -> Facts {
        Facts { kinds: Kinds::INT, header: None, range: Range { low, high } }
    }

    /// Of a tagged value that is no pointer. A raw number may get other kinds than `INT`, but none is tested on one.
    pub fn of_word(word: i64) -> Facts {
        let kinds = match word as u64 {
            abi::FALSE => Kinds::FALSE,
            abi::TRUE => Kinds::TRUE,
            abi::NIL => Kinds::NIL,
            bits if bits & abi::FLOAT_MASK == abi::FLOAT_TAG => Kinds::FLOAT,
            bits if bits & abi::IMMEDIATE_MASK == abi::ATOM_TAG => Kinds::OTHER_ATOM,
            bits if bits & abi::IMMEDIATE_MASK == abi::CHAR_TAG => Kinds::CHAR,
            _ => Kinds::INT,
        };
        Facts { kinds, header: None, range: Range::point(word) }
    }

    pub fn of_header(header: u64) -> Facts {
        let kinds = Kinds::of_header(header as u32);
        let fixed = kinds.meets(Kinds::TUPLE | Kinds::CONS | Kinds::RECORD | Kinds::FUNCTION);
        Facts { kinds, header: fixed.then_some(header as u32), range: Range::ALL }
    }

    pub fn union(self, other: Facts) -> Facts {
        let header = self.header.filter(|_| self.header == other.header);
        Facts { kinds: self.kinds | other.kinds, header, range: self.range.union(other.range) }
    }

    pub fn intersection(self, other: Facts) -> Facts {
        let range = self.range.intersection(other.range);
        Facts { kinds: self.kinds & other.kinds, header: self.header.or(other.header), range }
    }
}

impl Kinds {
    pub const EMPTY: Kinds = Kinds(0);
    pub const INT: Kinds = Kinds(1);
    pub const FALSE: Kinds = Kinds(1 << 1);
    pub const TRUE: Kinds = Kinds(1 << 2);
    pub const NIL: Kinds = Kinds(1 << 3);
    pub const OTHER_ATOM: Kinds = Kinds(1 << 4);
    pub const CHAR: Kinds = Kinds(1 << 5);
    pub const FLOAT: Kinds = Kinds(1 << 6);
    pub const STRING: Kinds = Kinds(1 << 7);
    pub const TUPLE: Kinds = Kinds(1 << 8);
    pub const CONS: Kinds = Kinds(1 << 9);
    pub const RECORD: Kinds = Kinds(1 << 10);
    pub const FUNCTION: Kinds = Kinds(1 << 11);
    pub const ARRAY: Kinds = Kinds(1 << 12);
    pub const MAP: Kinds = Kinds(1 << 13);
    pub const BUILDER: Kinds = Kinds(1 << 14);
    pub const BOX: Kinds = Kinds(1 << 15);
    pub const ALL: Kinds = Kinds(u16::MAX);
    pub const BOOL: Kinds = Kinds(Kinds::FALSE.0 | Kinds::TRUE.0);
    pub const ATOM: Kinds = Kinds(Kinds::BOOL.0 | Kinds::NIL.0 | Kinds::OTHER_ATOM.0);
    /// The kinds that are always pointers.
    pub const OBJECT: Kinds = Kinds(!(Kinds::STRING.0 - 1));
    pub const MAY_POINT: Kinds = Kinds(Kinds::OBJECT.0 | Kinds::FLOAT.0);

    /// The kinds of object, each with its byte in a header.
    const BYTES: [(Kinds, u8); 11] = [
        (Kinds::STRING, kind::STRING),
        (Kinds::TUPLE, kind::TUPLE),
        (Kinds::CONS, kind::CONS),
        (Kinds::RECORD, kind::RECORD),
        (Kinds::FUNCTION, kind::CLOSURE),
        (Kinds::ARRAY, kind::ARRAY),
        (Kinds::ARRAY, kind::FLOAT_ARRAY),
        (Kinds::MAP, kind::MAP),
        (Kinds::BUILDER, kind::BUILDER),
        (Kinds::BOX, kind::BOX),
        (Kinds::FLOAT, kind::FLOAT),
    ];

    pub fn of_header(header: u32) -> Kinds {
        Kinds::BYTES.iter().find(|entry| entry.1 == header as u8).map_or(Kinds::OBJECT, |entry| entry.0)
    }

    /// The header byte of one kind of object.
    pub fn byte(self) -> Option<u8> {
        Kinds::BYTES.iter().find(|entry| entry.0 == self).map(|entry| entry.1)
    }

    /// The only value of this kind.
    pub fn only_word(self) -> Option<i64> {
        let words = [(Kinds::FALSE, abi::FALSE), (Kinds::TRUE, abi::TRUE), (Kinds::NIL, abi::NIL)];
        words.iter().find(|entry| entry.0 == self).map(|entry| entry.1 as i64)
    }

    pub fn meets(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }

    pub fn within(self, other: Kinds) -> bool {
        self.0 & !other.0 == 0
    }
}

impl Test {
    /// The kinds that a value may have if it passes, and if it does not.
    pub fn outcomes(self) -> (Kinds, Kinds) {
        match self {
            Test::Kind(kinds) => (kinds, !kinds),
            Test::Pointer => (Kinds::MAY_POINT, !Kinds::OBJECT),
            Test::Header(header) => (Kinds::of_header(header), Kinds::ALL),
        }
    }
}

impl Range {
    pub const ALL: Range = Range { low: i64::MIN, high: i64::MAX };

    pub fn point(word: i64) -> Range {
        Range { low: word, high: word }
    }

    pub fn union(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn intersection(self, other: Range) -> Range {
        Range { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    /// The results of a sum, difference or product that fit a word, and whether all do.
    pub fn arithmetic(self, binary: Binary, other: Range) -> (Range, bool) {
        let [a, b, c, d] = [self.low, self.high, other.low, other.high].map(i128::from);
        let (low, high) = match binary {
            Binary::Add => (a + c, b + d),
            Binary::Subtract => (a - d, b - c),
            _ => {
                let corners = [(a >> 1) * c, (a >> 1) * d, (b >> 1) * c, (b >> 1) * d];
                corners.iter().fold((corners[0], corners[0]), |(low, high), &x| (low.min(x), high.max(x)))
            }
        };
        let clamp = |x: i128| x.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        let range = Range { low: clamp(low), high: clamp(high) };
        (range, i128::from(range.low) == low && i128::from(range.high) == high)
    }

    /// The results of an operation that wraps round.
    pub fn binary(self, binary: Binary, other: Range) -> Range {
        let shift = (other.low == other.high && (0..63).contains(&other.low)).then_some(other.low);
        match (binary, shift) {
            (Binary::Add | Binary::Subtract | Binary::Multiply, _) => match self.arithmetic(binary, other) {
                (range, true) => range,
                _ => Range::ALL,
            },
            (Binary::And, _) => {
                let limit = [self, other].iter().filter(|range| range.low >= 0).map(|range| range.high).min();
                limit.map_or(Range::ALL, |high| Range { low: 0, high })
            }
            (Binary::Or | Binary::Xor, _) if self.low >= 0 && other.low >= 0 => {
                let bits = (self.high | other.high | 1).leading_zeros();
                Range { low: 0, high: ((u64::MAX >> bits) as i64).max(0) }
            }
            (Binary::ShiftRight, Some(count)) => Range { low: self.low >> count, high: self.high >> count },
            (Binary::ShiftRight, None) => self.union(Range { low: self.low.min(0), high: 0 }),
            (Binary::ShiftLeft, Some(count)) => {
                match (self.low.checked_mul(1 << count), self.high.checked_mul(1 << count)) {
                    (Some(low), Some(high)) => Range { low, high },
                    _ => Range::ALL,
                }
            }
            _ => Range::ALL,
        }
    }
}

impl BitOr for Kinds {
    type Output = Kinds;

    fn bitor(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }
}

impl BitAnd for Kinds {
    type Output = Kinds;

    fn bitand(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }
}

impl Not for Kinds {
    type Output = Kinds;

    fn not(self) -> Kinds {
        Kinds(!self.0)
    }
}
