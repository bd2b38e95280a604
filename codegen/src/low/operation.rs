//! The operations of the low-level IR.

use super::{Claim, FunctionId, Kinds, Pass};
use std::hash::{Hash, Hasher};
use worra_runtime::abi::offset;
use worra_runtime::routines::Effect;

/// The comments name the operands. A *slot* is an offset from the context's address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Word(i64),
    /// The bits.
    Float(u64),
    Bool(bool),
    /// The object in a slot, which never moves.
    Static(i32),
    /// The address of a function.
    Code(FunctionId),
    Parameter,

    /// Two words. Never fails.
    Binary(Binary),
    /// Two `Int`s. `Add`, `Subtract` or `Multiply`, failing on overflow. The byte names the operator in the message.
    Checked(Checked),
    /// Two `Int`s, the second not zero. The flag says that neither is negative.
    Divide(Division, bool),
    /// One or two floats.
    Math(Math),
    /// An `Int`.
    IntToFloat,
    /// A float that is within the range of `Int`.
    FloatToInt,
    /// Condition, value if it holds, value if not.
    Select,
    /// A word. The same word, of which nothing is known.
    Opaque,
    /// A word. The same word, in a register of its own.
    Duplicate,
    /// A float.
    BoxFloat,
    /// A tagged float.
    UnboxFloat,
    /// A string. Its raw payload, once the runtime has looked it up among the literals.
    Literal,

    /// Two words. Only `Int`s and `Char`s are ordered, so two that differ do so by at least 2.
    Compare(Comparison),
    /// Two floats.
    CompareFloats(Comparison),
    /// Two `Int`s. Whether `Checked` would fail.
    Overflows(Binary),
    /// Any tagged value.
    Is(Test),
    Not,
    And,
    Or,

    /// The words after this header. Immutable unless it is a box or an array.
    Allocate(u64),
    /// An address, and maybe an `Int` that counts units of the access's width.
    Load(Access),
    /// As `Load`, then the value.
    Store(Access),
    /// As `Store`, which it follows. Tells the collector about the pointer.
    Barrier(i32),
    /// The word or float in a slot.
    ReadSlot(i32, Region),
    /// The value.
    WriteSlot(i32),
    /// A raw index. Adds one to that counter.
    Count,

    /// A condition, then arguments. Unless it holds, calls the routine in this slot, which does not return.
    Require(i32),
    /// The arguments.
    Routine(Routine),
    /// The arguments. Without a function they are the closure, its argument and a site; a second argument and
    /// site go to the twin of its entry.
    Call(Option<FunctionId>, Position),

    /// What the claim is about, then its outcome. See `audit`.
    Audit(Pass, Claim),

    /// The value. Only between passes, as are `Get` and `Set`.
    Copy,
    Get(u32),
    /// The value.
    Set(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    /// Of two `Int`s, giving an `Int`.
    Multiply,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Checked {
    pub binary: Binary,
    pub symbol: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Division {
    Quotient,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Math {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// NaN if either is.
    Minimum,
    Maximum,
    Negate,
    Absolute,
    SquareRoot,
    Floor,
    Ceiling,
    Truncate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    Less,
    LessOrEqual,
    /// Less, without signs.
    Below,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    /// Of one kind, or `Kinds::ATOM`.
    Kind(Kinds),
    /// Any object, a boxed float too.
    Pointer,
    /// An object with these low 32 bits in its header: a tuple of some length or a record of some shape.
    Header(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub offset: i32,
    pub width: Width,
    pub region: Region,
}

/// Narrow loads fill with zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Byte,
    Half,
    Word,
}

/// A store changes only loads from its own region. Calls change all but `Fixed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Region {
    Boxes,
    Elements,
    FloatElements,
    Globals,
    /// What only the runtime changes, such as an array's header.
    Runtime,
    /// Never changes once it can be read.
    Fixed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Routine {
    pub slot: i32,
    pub effect: Effect,
    /// Preserves all registers, and leaves its result in the context.
    pub cold: bool,
    /// Checks what a pass before these has removed.
    pub is_audit: bool,
}

/// What follows a call in its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Position {
    Inner,
    /// Only the return of its result.
    Tail,
    /// Only the casts in this check list, then the return of their result.
    BeforeChecks(u32),
}

impl Op {
    /// Such a node is in no block, and is computed at each use.
    pub fn is_constant(self) -> bool {
        matches!(self, Op::Word(_) | Op::Float(_) | Op::Bool(_) | Op::Static(_) | Op::Code(_))
    }

    /// Such a node is computed at each use, so that a branch can use the processor's flags.
    pub fn is_condition(self) -> bool {
        use Op::*;
        matches!(self, Compare(_) | CompareFloats(_) | Overflows(_) | Is(_) | Not | And | Or)
    }

    /// Depends on its operands alone, whatever they are, so it can run anywhere.
    pub fn is_total(self) -> bool {
        self.is_condition() || matches!(self, Op::Binary(_) | Op::Math(_) | Op::IntToFloat | Op::Select)
    }

    /// Does nothing for the program itself.
    pub fn is_aside(self) -> bool {
        matches!(self, Op::Audit(..))
    }

    /// Changes nothing and stops no correct program, so a loop is to be optimised as it would be without it.
    pub fn only_audits(self) -> bool {
        matches!(self, Op::Audit(..) | Op::Routine(Routine { is_audit: true, .. }))
    }

    /// Must run even if nothing uses its value.
    pub fn has_effect(self) -> bool {
        use Op::*;
        match self {
            Checked(_) | Store(_) | Barrier(_) | WriteSlot(_) | Count | Require(_) | Call(..) | Set(_) => true,
            Routine(routine) => routine.effect != Effect::Pure,
            _ => self.is_aside(),
        }
    }

    /// The region on which the value depends.
    pub fn reads(self) -> Region {
        match self {
            Op::Load(Access { region, .. }) | Op::ReadSlot(_, region) => region,
            Op::Audit(_, Claim::IsFlat) => Region::Runtime,
            _ => Region::Fixed,
        }
    }

    /// The regions that the operation may change, as a set of `Region::bit`s.
    pub fn writes(self) -> u8 {
        match self {
            Op::Store(access) => access.region.bit(),
            Op::WriteSlot(_) => Region::Globals.bit(),
            Op::Call(..) => Region::Fixed.bit() - 1,
            // No routine calls the program back, so none writes a box or a global.
            Op::Routine(routine) if routine.effect != Effect::Pure && !routine.is_audit => {
                Region::Elements.bit() | Region::FloatElements.bit() | Region::Runtime.bit()
            }
            _ => 0,
        }
    }
}

impl Binary {
    pub fn wrapping(self, left: i64, right: i64) -> i64 {
        match self {
            Binary::Add => left.wrapping_add(right),
            Binary::Subtract => left.wrapping_sub(right),
            Binary::Multiply => (left >> 1).wrapping_mul(right),
            Binary::And => left & right,
            Binary::Or => left | right,
            Binary::Xor => left ^ right,
            Binary::ShiftLeft => left.wrapping_shl(right as u32),
            Binary::ShiftRight => left.wrapping_shr(right as u32),
        }
    }

    pub fn commutes(self) -> bool {
        matches!(self, Binary::Add | Binary::Multiply | Binary::And | Binary::Or | Binary::Xor)
    }
}

impl Comparison {
    pub fn holds(self, left: i64, right: i64) -> bool {
        match self {
            Comparison::Equal => left == right,
            Comparison::Less => left < right,
            Comparison::LessOrEqual => left <= right,
            Comparison::Below => (left as u64) < right as u64,
        }
    }
}

impl Access {
    pub const ARRAY_LENGTH: Access = Access::word(offset::ARRAY_LENGTH, Region::Fixed);

    pub const fn word(offset: i32, region: Region) -> Access {
        Access { offset, width: Width::Word, region }
    }

    /// Which word after the header a load without an index reads, if it reads a whole one.
    pub fn field(self) -> Option<usize> {
        let distance = usize::try_from(self.offset - offset::field(0)).ok()?;
        (self.width == Width::Word).then_some(distance / 8)
    }
}

impl Width {
    pub fn bytes(self) -> i64 {
        match self {
            Width::Byte => 1,
            Width::Half => 4,
            Width::Word => 8,
        }
    }
}

impl Region {
    pub const COUNT: usize = Region::Fixed as usize + 1;

    pub fn bit(self) -> u8 {
        1 << self as u8
    }
}

impl Hash for Routine {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.slot.hash(state);
    }
}
