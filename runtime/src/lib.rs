//! Internal to Worra: values, the collector, casts and primitives.
//!
//! The code generator writes code against [`abi`] and [`routines`], and gives its addresses to a [`Machine`].

pub mod abi;
pub mod image;
pub mod routines;

mod allocator;
mod cast;
mod compare;
mod context;
mod failure;
mod hash;
mod heap;
mod host;
mod load;
mod machine;
mod platform;
mod primitives;
mod runtime;
mod shapes;
mod show;
mod stack;
mod text;
mod value;

pub use allocator::{ExitingAllocator, exit_saying};
pub use context::Interrupter;
pub use failure::{Failure, FailureKind, Stop};
pub use host::HostValue;
pub use machine::{Entry, Machine, Options};
pub use platform::mapping::available_memory;
pub use platform::process::exit_on_full_stack;
pub use platform::this_executable;
pub use primitives::decode::ends_lines_in_cr;
