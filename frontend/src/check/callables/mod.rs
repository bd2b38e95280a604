//! Functions and their definitions: bodies, inferred arrows, generics, recursion and effects.

pub(super) mod arrows;
pub(super) mod decisions;
pub(super) mod definitions;
pub(super) mod effects;
pub(super) mod functions;
pub(super) mod generics;
