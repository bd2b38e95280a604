//! Last resorts for the executable, so that running out of memory is an error message and not a signal.

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, except that the process ends with a message and status 3 when a request fails.
///
/// It is a last resort: the heap's limit lies well below the system's, and fails with a place.
pub struct ExitingAllocator;

fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        exit_saying("error: out of memory: the system refused to give more\n");
    }
    memory
}

/// The same for the compiler's stack, which can be too small for a deep program only under a cap on memory.
///
/// It relies on the alternate signal stack that the standard library gives each thread.
pub fn exit_on_full_stack() {
    /// More than any frame takes before it touches its pages.
    const REACH: usize = 64 << 10;

    extern "C" fn handle(_: libc::c_int, fault: &libc::siginfo_t, context: &libc::ucontext_t) {
        // SAFETY: the information on a segmentation fault holds an address.
        let address = unsafe { fault.si_addr() }.addr();
        if address.abs_diff(context.uc_mcontext.gregs[libc::REG_RSP as usize] as usize) < REACH {
            exit_saying("error: out of memory: this program is nested too deeply for the memory available\n");
        }
        // Any other fault happens again on return, and then takes its default course.
    }

    // SAFETY: zeros are a valid action with an empty mask, and the handler calls only what is safe in one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = handle as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESETHAND;
        libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut());
    }
}

fn exit_saying(message: &str) -> ! {
    // SAFETY: both calls take plain data, and neither allocates.
    unsafe {
        libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        libc::_exit(3)
    }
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
