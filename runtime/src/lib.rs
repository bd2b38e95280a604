//! Internal to Worra: values, the collector, casts and primitives.
//!
//! The code generator writes an [`Image`] against [`abi`] and [`routines`], and a [`Machine`] runs it.

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
compile_error!("Worra runs only on Linux on x86-64");

pub mod abi;
pub mod image;
pub mod routines;
pub mod this_executable;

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
mod mapping;
mod primitives;
mod runtime;
mod shapes;
mod show;
mod stack;
mod text;
mod trampolines;
mod value;

pub use allocator::{ExitingAllocator, exit_on_full_stack, exit_saying};
pub use context::Interrupter;
pub use failure::{Failure, FailureKind, Stop};
pub use host::HostValue;
pub use image::Image;
pub use machine::{Entry, Machine, Options};
pub use mapping::available_memory;
pub use primitives::decode::ends_lines_in_cr;
