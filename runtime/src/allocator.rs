//! Last resorts for the executable, so that running out of memory is an error message and not a signal.

use crate::failure::Failure;
use crate::platform::mapping::Mapping;
use crate::platform::process::exit_at_once;
use crate::runtime::Runtime;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// The status of a program that fails at run time.
pub(crate) const FAILED: u8 = 3;

/// Words a failure for standard error.
pub(crate) type Describe<'a> = dyn Fn(&Failure) -> String + 'a;

/// What the last resorts need of a program in progress.
pub(crate) struct Running<'a> {
    pub runtime: *mut Runtime,
    /// Given back to the system, so that there is memory for the message.
    pub reserve: &'a mut Option<Mapping>,
    pub describe: &'a Describe<'a>,
}

thread_local! {
    /// Neither an allocator nor a signal handler can be passed an argument.
    static RUNNING: Cell<*mut Running<'static>> = const { Cell::new(std::ptr::null_mut()) };
}

impl Running<'_> {
    /// Tells the last resorts of this program while `work` runs it.
    pub fn during(mut self, work: impl FnOnce()) {
        let outer = RUNNING.replace(std::ptr::from_mut(&mut self).cast());
        work();
        RUNNING.set(outer);
    }

    /// Writes what this thread's program has printed. The program must never go on after this.
    unsafe fn give_up<'a>() -> Option<&'a mut Running<'a>> {
        // Taking it keeps a second failure from coming back here.
        // SAFETY: `during` has not returned, and the routine that holds the runtime will not use it again.
        let running = unsafe { RUNNING.take().cast::<Running>().as_mut() }?;
        *running.reserve = None;
        // SAFETY: as above. The buffer never grows, so it is whole at every allocation.
        _ = unsafe { (*running.runtime).library.output.flush() };
        Some(running)
    }
}

/// Ends the process at once, with this message after what this thread's program has printed.
pub fn exit_saying(status: u8, message: &str) -> ! {
    // SAFETY: the process ends here.
    unsafe { Running::give_up() };
    exit_at_once(status, message)
}

/// The system's allocator, except that the process ends with a message and status 3 when a request fails.
///
/// It is a last resort: the heap's limit lies well below the system's, and leaves the machine usable.
pub struct ExitingAllocator;

fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        exit_for_lack_of_memory();
    }
    memory
}

#[cold]
#[inline(never)]
fn exit_for_lack_of_memory() -> ! {
    // SAFETY: the process ends in this function.
    let Some(running) = (unsafe { Running::give_up() }) else {
        exit_saying(FAILED, "error: out of memory: the system refused to give more\n")
    };
    // SAFETY: the routine that holds the runtime will not use it again.
    let roots = unsafe { &mut (*running.runtime).roots };
    let mut failure = Failure::out_of_memory();
    if roots.can_be_traced() {
        (failure.trace, failure.omitted_calls) = roots.trace();
    }
    exit_saying(FAILED, &(running.describe)(&failure))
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
