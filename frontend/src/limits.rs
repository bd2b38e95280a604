//! Bounds on a program's source. Every pass recurses over the tree, so these keep it within the compiler's stack.

use crate::diagnostic::Diagnostic;
use crate::source::Span;
use std::ops::RangeInclusive;
use worra_types::{MOST_CASES, Type};

/// The values of an `Int`.
pub const INTEGERS: RangeInclusive<i64> = Type::MIN_INT..=Type::MAX_INT;

/// The size of one source file.
pub const FILE_BYTES: usize = 32 << 20;

/// The height of a tree. A link of a chain of `let`, `else if` or operators adds one.
pub const DEPTH: u32 = 100_000;

/// Brackets, blocks and functions inside one another.
pub const NESTING: u32 = 5_000;

/// A function's parameters, a call's arguments, selections, and the elements of a list pattern or type. Checking
/// each of these takes time in the square of its length.
pub const ROW: usize = 1_000;

/// Modules that import one another in a row.
pub const IMPORT_DEPTH: usize = 500;

/// The instances of type aliases that one type may need.
pub const ALIAS_INSTANCES: usize = 2_000;

/// The syntax errors after which the rest of a file is not read.
pub const SYNTAX_ERRORS: usize = 100;

/// A search for a similar name reads the whole scope, so only so many errors get one.
pub(crate) const SUGGESTIONS: usize = 50;

pub(crate) fn nested_too_deeply(span: Span) -> Diagnostic {
    Diagnostic::error("too-deep", span, format!("this is nested more than {NESTING} levels deep"))
        .with_hint("give the inner parts names of their own")
}

pub(crate) fn chain_too_long(span: Span) -> Diagnostic {
    Diagnostic::error("too-deep", span, format!("this chain has more than {DEPTH} links"))
        .with_hint("split it into several definitions")
}

/// `subject` says which type.
pub fn too_many_cases(subject: &str, span: Span) -> Diagnostic {
    Diagnostic::error("too-large", span, format!("{subject} has more than {MOST_CASES} cases"))
        .with_note("intersecting or negating unions multiplies their members, unless those plainly exclude each other")
        .with_hint("give the members a tag that tells them apart, or use fewer of them")
}
