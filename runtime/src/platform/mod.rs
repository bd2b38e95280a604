//! All that the runtime knows of x86-64 and Linux.

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
compile_error!("Worra runs only on Linux on x86-64");

pub(crate) mod mapping;
pub(crate) mod process;
pub mod this_executable;
pub(crate) mod trampolines;

use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

/// Asks for the memory at an address to be brought into the cache.
#[inline(always)]
pub(crate) fn prefetch(address: usize) {
    // SAFETY: a prefetch of any address is harmless.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address as *const i8) }
}
