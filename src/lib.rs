//! Worra as a library: a back end for gradually typed languages that proves casts redundant and removes them.
//!
//! ```
//! use worra::{Compiler, Source, Value};
//!
//! let text = "let tidy x = if x is Int then x + 1 else String.trim x";
//! let mut program = Compiler::new().export("tidy").compile(Source::text("tidy.wr", text))?;
//! assert_eq!(program.call("tidy", [Value::Int(42)])?, Value::Int(43));
//! assert!(program.call("tidy", [Value::Bool(true)]).is_err());
//! # Ok::<(), worra::Error>(())
//! ```
//!
//! A [`Compiler`] holds the settings and the host's functions, and turns a [`Source`] into a [`Program`]. A front end
//! for another language hands over a [`tree`]. Every failure comes back as an [`Error`]: nothing here prints or exits.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod api;
#[allow(missing_docs, reason = "it is no part of the API")]
mod pipeline;

pub use api::compiler::{Checked, Compiler, Source};
pub use api::diagnostic::{Diagnostic, Error, Place, Severity};
pub use api::program::Program;
pub use api::report::{Cast, CastKind, CastStatus, Definition, Level};
pub use api::tree;
#[doc(inline)]
pub use worra_runtime::HostValue as Value;

/// For Worra's own command and tests. It is no part of the API, and changes without notice.
#[doc(hidden)]
pub mod internal {
    pub use crate::pipeline::*;
}
