//! Using a value at a type: its cast, a second try member by member, and the error if both fail.

mod agreement;
mod cases;
pub(super) mod coerce;
pub(super) mod culprit;
pub(super) mod members;
pub(super) mod mismatch;
