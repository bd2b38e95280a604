//! An allocator for the executable, so that running out of memory is an error message and not an abort.

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, except that the process ends with a message and status 3 when a request fails.
///
/// It is a last resort: the heap's limit lies well below the system's, and fails with a place.
pub struct ExitingAllocator;

fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        let message = b"error: out of memory: the system refused to give more\n";
        // SAFETY: both calls take plain data, and neither allocates.
        unsafe {
            libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
            libc::_exit(3);
        }
    }
    memory
}

// SAFETY: every call goes to `System` unchanged.
unsafe impl GlobalAlloc for ExitingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        checked(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(memory, layout) }
    }
}
