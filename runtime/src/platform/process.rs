//! Ending the process where nothing else can be done. Nothing here allocates.

use crate::allocator::{FAILED, exit_saying};

/// Writes to standard error and ends the process, without unwinding or running any handler.
pub(crate) fn exit_at_once(status: u8, message: &str) -> ! {
    // SAFETY: the system calls take plain data.
    unsafe {
        libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        libc::_exit(status.into())
    }
}

/// Makes a full stack end the process with a message. The compiler's can be too small for a deep program only under a cap
/// on memory.
///
/// It relies on the alternate signal stack that the standard library gives each thread.
pub fn exit_on_full_stack() {
    /// More than any frame takes before it touches its pages.
    const REACH: usize = 64 << 10;

    extern "C" fn handle(_: libc::c_int, fault: &libc::siginfo_t, context: &libc::ucontext_t) {
        // SAFETY: the information on a segmentation fault holds an address.
        let address = unsafe { fault.si_addr() }.addr();
        if address.abs_diff(context.uc_mcontext.gregs[libc::REG_RSP as usize] as usize) < REACH {
            exit_saying(FAILED, "error: out of memory: this program is nested too deeply for the memory available\n");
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
