//! The public API.

pub mod compiler;
pub mod diagnostic;
mod lower;
pub mod program;
pub mod report;
pub mod tree;
