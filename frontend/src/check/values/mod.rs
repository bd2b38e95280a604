//! The forms that compute a value from their parts.

pub(super) mod apply;
pub(super) mod data;
pub(super) mod expression;
pub(super) mod operators;
