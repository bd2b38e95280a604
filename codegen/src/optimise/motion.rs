//! The two grounds on which a node may run earlier than where it stands. Every pass that moves one up asks here.
//!
//! A node's facts, and its being safe, may rest on anything that could have stopped the program on the way to it. In
//!
//! ```text
//! for i = 0 to n do
//!   if x is 0--9 then sum <- sum + digit_after x
//! done
//! ```
//!
//! the inlined `x + 1` has the interval 1 to 10, which only the test makes true. Any check may do as a test does: a read
//! within bounds shows that the array is no `Array(Empty)`, and so which member of a union holds it. So either
//!
//! - the node passes nothing that could stop the program, would have run anyway, and keeps its facts (`Progress`), or
//! - it is *speculated*: it is safe by its operation and its operands' facts, and keeps only the facts that these give.

use crate::build::Known;
use crate::low::*;
use worra_runtime::abi::{self, offset};

/// What stays in a loop, from the start of a round up to some node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Progress {
    Nothing,
    /// Only effects after which the program surely goes on.
    Effects,
    /// A branch, a check or a call, on which what follows may rely.
    Tested,
}

impl Progress {
    pub fn after(self, node: &Node) -> Progress {
        self.max(match node.op {
            op if op.only_audits() => Progress::Nothing,
            Op::Require(_) | Op::Checked(_) | Op::Routine(_) | Op::Call(..) => Progress::Tested,
            op if op.has_effect() => Progress::Effects,
            _ => Progress::Nothing,
        })
    }
}

/// What a node with invariant operands and memory becomes in front of its loop, if it may run there.
pub fn before_loop(function: &Function, node: &Node, progress: Progress, of: impl Fn(Value) -> Facts) -> Option<Node> {
    let runs_anyway = match node.op {
        // A failure must not overtake an effect.
        Op::Checked(_) | Op::Require(_) => progress == Progress::Nothing,
        Op::Load(_) | Op::Divide(..) | Op::UnboxFloat | Op::Literal => progress < Progress::Tested,
        op => op.is_total() && progress < Progress::Tested,
    };
    if runs_anyway { Some(node.clone()) } else { speculate(function, node, of) }
}

/// The node as it may run on any path on which its operands are defined. Its own facts are not read, but for what the
/// operation gives on every path. `of` gives the operands' facts as they are there: fewer, if they have moved too.
pub fn speculate(function: &Function, node: &Node, of: impl Fn(Value) -> Facts) -> Option<Node> {
    let is_int = |value: Value| of(value).kinds.within(Kinds::INT);
    let mut op = node.op;
    let facts = match (op, &node.operands[..]) {
        // These are the facts of a global's type, and no code that reads a global can run before its definition.
        (Op::ReadSlot(..), _) => node.facts,
        // On other words it would give one that claims to be an `Int`, and later passes reason from that.
        (Op::Binary(binary), &[left, right]) if is_int(left) && is_int(right) => {
            Facts { range: of(left).range.binary(binary, of(right).range), ..Facts::of(node.facts.kinds) }
        }
        (Op::Select, &[_, yes, no]) => of(yes).union(of(no)),
        (Op::Math(_) | Op::IntToFloat, _) => Facts::FLOAT,
        (Op::UnboxFloat, &[float]) if of(float).kinds.within(Kinds::FLOAT) => Facts::FLOAT,
        // Such a divisor never traps. That the dividend is not negative may have come from a test.
        (Op::Divide(division, _), &[dividend, divisor])
            if is_int(dividend) && function.word(divisor).is_some_and(|word| word > 0) =>
        {
            op = Op::Divide(division, of(dividend).range.low >= 0);
            Facts::INT
        }
        (Op::Load(access), &[object]) => built_in_part(access, of(object).kinds)?,
        _ if op.is_condition() => Facts::BOOL,
        _ => return None,
    };
    Some(Node { op, facts, ..node.clone() })
}

/// As `speculate`, for the load of a field that the object's header shows to be there. Nothing is known of the field.
pub fn speculate_field(function: &Function, node: &Node, known: &Known) -> Option<Node> {
    let (Op::Load(access), &[object]) = (node.op, &node.operands[..]) else { return None };
    let Facts { kinds, header, .. } = function[object].facts;
    let fields = match kinds {
        Kinds::TUPLE => 0..(header? >> abi::PAYLOAD_SHIFT) as usize,
        Kinds::CONS => 0..2,
        Kinds::RECORD => 0..*known.sizes.get(&header?)?,
        // The first word is the address of code.
        Kinds::FUNCTION => 1..*known.sizes.get(&header?)?,
        _ => return None,
    };
    let is_there = access.region == Region::Fixed && fields.contains(&access.field()?);
    is_there.then(|| Node { facts: Facts::ANY, ..node.clone() })
}

/// The facts of what every object of these kinds has at this place, whatever the load was meant to read: code that
/// never runs may take an array for a tuple, whose first field lies where the length does.
fn built_in_part(access: Access, kinds: Kinds) -> Option<Facts> {
    let half = Facts::between(0, u32::MAX.into());
    match (access.offset, access.width) {
        _ if access == Access::ARRAY_LENGTH && kinds.within(Kinds::ARRAY) => Some(Facts::LENGTH),
        (offset::STRING_BYTE_LENGTH | offset::STRING_CHAR_COUNT, Width::Half) if kinds.within(Kinds::STRING) => {
            Some(half)
        }
        (offset::HEADER, width) if kinds.within(Kinds::OBJECT) => Some(match width {
            Width::Byte => Facts::between(0, u8::MAX.into()),
            Width::Half => half,
            Width::Word => Facts::INT,
        }),
        _ => None,
    }
}
