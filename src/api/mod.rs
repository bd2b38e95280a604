//! The public API.

pub mod diagnostic;
pub mod report;
