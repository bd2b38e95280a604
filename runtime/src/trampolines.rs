//! Every passage between Rust and generated code.

use crate::abi::context::*;
use crate::abi::offset;
use crate::cast::{self, RunChecks};
use crate::routines::binding::{Body, entry};
use std::arch::naked_asm;

/// Runs `code` on the stack that starts at `stack`, until it returns or a routine calls [`leave`].
///
/// # Safety
///
/// `code` follows [`crate::abi`], and the context is ready for it.
#[unsafe(naked)]
pub(crate) unsafe extern "sysv64" fn enter(context: *mut u64, code: usize, stack: usize) {
    naked_asm!(
        "push rbp; push rbx; push r12; push r13; push r14; push r15",
        "mov r15, rdi",
        "mov [r15 + {host_stack}], rsp",
        "mov rsp, rdx",
        "mov rbp, rsp",
        "mov [r15 + {entry_frame}], rbp",
        "call rsi",
        "mov rdi, r15",
        "jmp {leave}",
        host_stack = const HOST_STACK,
        entry_frame = const ENTRY_FRAME,
        leave = sym leave,
    )
}

/// Returns from [`enter`] at once.
///
/// # Safety
///
/// `enter` is running with this context, and no frame since then has anything to drop.
#[unsafe(naked)]
pub(crate) unsafe extern "sysv64" fn leave(context: *mut u64) -> ! {
    naked_asm!(
        "mov rsp, [rdi + {host_stack}]",
        "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "ret",
        host_stack = const HOST_STACK,
    )
}

/// Records where generated code stands, and passes the runtime as the sixth argument.
#[unsafe(naked)]
pub(crate) unsafe extern "sysv64" fn plain<R: Body>() {
    naked_asm!(
        "mov rax, [rsp]",
        "mov [r15 + {last_frame}], rbp",
        "mov [r15 + {last_return}], rax",
        "mov r9, [r15 + {runtime}]",
        "jmp {entry}",
        last_frame = const LAST_FRAME,
        last_return = const LAST_RETURN,
        runtime = const RUNTIME,
        entry = sym entry::<R>,
    )
}

/// As [`plain`], but it changes no register.
#[unsafe(naked)]
pub(crate) unsafe extern "sysv64" fn cold<R: Body>() {
    naked_asm!("push rax", "lea rax, [rip + {entry}]", "jmp {rest}", entry = sym entry::<R>, rest = sym call_preserving)
}

#[unsafe(naked)]
unsafe extern "sysv64" fn call_preserving() {
    naked_asm!(
        "push rcx; push rdx; push rsi; push rdi; push r8; push r9; push r10; push r11",
        "mov r9, [rsp + 72]",
        "mov [r15 + {last_frame}], rbp",
        "mov [r15 + {last_return}], r9",
        "mov r9, [r15 + {runtime}]",
        "sub rsp, 256",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
        "movups [rsp + 16 * \\n], xmm\\n",
        ".endr",
        "call rax",
        "mov [r15 + {result}], rax",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
        "movups xmm\\n, [rsp + 16 * \\n]",
        ".endr",
        "add rsp, 256",
        "pop r11; pop r10; pop r9; pop r8; pop rdi; pop rsi; pop rdx; pop rcx; pop rax",
        "ret",
        last_frame = const LAST_FRAME,
        last_return = const LAST_RETURN,
        runtime = const RUNTIME,
        result = const RESULT,
    )
}

pub(crate) fn return_barrier_address() -> usize {
    return_barrier as *const () as usize
}

/// Goes on at the return address that it displaced. Any register may hold a result, so it changes none.
#[unsafe(naked)]
unsafe extern "sysv64" fn return_barrier() {
    naked_asm!(
        "push rax; push rax",
        "sub qword ptr [r15 + {top}], 8",
        "mov rax, [r15 + {top}]",
        "mov rax, [rax]",
        "mov [rsp + 8], rax",
        "pop rax",
        "ret",
        top = const BARRIER_TOP,
    )
}

/// The collector takes a closure's code for an `Int`, so the address is made even: the code starts with a `nop`.
pub(crate) fn wrapper_address() -> u64 {
    (call_wrapper as *const () as u64).next_multiple_of(2)
}

/// The code of every wrapper. It holds no value across a call that may collect, so its frame has no roots.
#[unsafe(naked)]
unsafe extern "sysv64" fn call_wrapper() {
    naked_asm!(
        "nop",
        "push rbp",
        "mov rbp, rsp",
        "push qword ptr [rdi + {function}]",
        "push rsi",
        "mov rcx, [rbp]",
        "mov r8, [r15 + {runtime}]",
        "call {prepare}",
        "pop rsi",
        "pop rdi",
        "xchg rax, rdx",
        "test rax, rax",
        "js 2f",
        "push qword ptr [r15 + {pending_frame}]",
        "push qword ptr [r15 + {pending_checks}]",
        "mov [r15 + {pending_frame}], rbp",
        "mov [r15 + {pending_checks}], rax",
        "call [rdi + {code}]",
        "mov rdi, rax",
        "mov rsi, [r15 + {pending_checks}]",
        "pop qword ptr [r15 + {pending_checks}]",
        "pop qword ptr [r15 + {pending_frame}]",
        "call {run_checks}",
        "pop rbp",
        "ret",
        "2:",
        "pop rbp",
        "jmp [rdi + {code}]",
        function = const offset::field(cast::WRAPPED_FUNCTION),
        code = const offset::CODE,
        runtime = const RUNTIME,
        pending_frame = const PENDING_FRAME,
        pending_checks = const PENDING_CHECKS,
        prepare = sym cast::prepare_wrapped_call,
        run_checks = sym plain::<RunChecks>,
    )
}
