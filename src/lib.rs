//! Worra as a library: a back end for gradually typed languages that proves casts redundant and removes them.

#![forbid(unsafe_code)]
#![allow(unused)]

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
compile_error!("Worra supports only Linux on x86-64: its generated code and its runtime are written for that platform.");

mod api;
mod pipeline;

pub use api::diagnostic::{Diagnostic, Error, Place, Severity};
pub use api::report::{Cast, CastKind, CastStatus, Definition, Level};

/// For Worra's own command and tests. It is no part of the API, and changes without notice.
#[doc(hidden)]
pub mod internal {
    pub use crate::pipeline::*;
}
