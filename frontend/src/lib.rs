//! Internal to Worra: parsing, name resolution and type checking.

mod annotations;
pub mod check;
mod decode;
pub mod diagnostic;
mod graph;
mod gtlc;
mod imports;
pub mod library;
pub mod limits;
mod load;
mod paths;
pub mod render;
mod resolve;
pub mod source;
pub mod syntax;
pub mod tree;
mod wording;

pub use annotations::{AnnotationPart, annotations, unknown_type};
pub use decode::source_text;
pub use load::{FileSystem, Loaded, Loader, load};
