//! Paths through the code: where they part, what is written on them, and how they join.

pub(super) mod branches;
pub(super) mod loops;
pub(super) mod mutation;
pub(super) mod patterns;
