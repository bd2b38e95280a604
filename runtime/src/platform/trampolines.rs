//! Every passage between Rust and generated code.

use crate::abi::context::*;
use crate::abi::offset;
use crate::cast::wrapper::{self, Call};
use crate::primitives::windows::{StringGet, WINDOWS, Window};
use crate::routines::binding::{self, Body};
use crate::runtime::Runtime;
use std::arch::naked_asm;
use std::mem::offset_of;

/// Runs `code` on the stack that starts at `stack`, until it returns or a routine calls [`leave`].
///
/// # Safety
///
/// `code` follows [`crate::abi`], and the context is ready for it.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn enter(context: *mut u64, code: usize, stack: usize) {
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
pub(crate) unsafe extern "C" fn leave(context: *mut u64) -> ! {
    naked_asm!(
        "mov rsp, [rdi + {host_stack}]",
        "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "ret",
        host_stack = const HOST_STACK,
    )
}

/// Comes back in `rax` and `xmm0` at once, so that one Rust signature serves every routine.
#[repr(C)]
struct Returned(u64, f64);

/// What a trampoline jumps to.
extern "C" fn entry<R: Body>(
    a: u64,
    b: u64,
    c: u64,
    d: u64,
    e: u64,
    runtime: &mut Runtime,
    x: f64,
    y: f64,
) -> Returned {
    let word = binding::run::<R>(runtime, [a, b, c, d, e], [x, y]);
    Returned(word, f64::from_bits(word))
}

/// Records where generated code stands, and passes the runtime as the sixth argument.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn plain<R: Body>() {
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
pub(crate) unsafe extern "C" fn cold<R: Body>() {
    naked_asm!("push rax", "lea rax, [rip + {entry}]", "jmp {rest}", entry = sym entry::<R>, rest = sym call_preserving)
}

/// As [`cold`] for `string_get`, but it first looks in the windows, which takes a single register.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn cold_string_get() {
    naked_asm!(
        "push rax",
        "mov rax, [r15 + {runtime}]",
        ".rept {count}",
        "cmp rsi, [rax + {windows} + {string}]",
        "je 2f",
        "add rax, {window_bytes}",
        ".endr",
        "3:",
        "pop rax",
        "jmp {miss}",
        "2:",
        "cmp rdi, [rax + {windows} + {start}]",
        "jb 3b",
        "cmp rdi, [rax + {windows} + {end}]",
        "jae 3b",
        "mov rax, [rax + {windows} + {origin}]",
        // The position is tagged, and so doubled already.
        "mov eax, [rax + 2 * rdi]",
        "mov [r15 + {result}], rax",
        "pop rax",
        "ret",
        runtime = const RUNTIME,
        result = const RESULT,
        count = const WINDOWS,
        windows = const offset_of!(Runtime, library.windows.all),
        window_bytes = const size_of::<Window>(),
        string = const offset_of!(Window, string),
        start = const offset_of!(Window, start),
        end = const offset_of!(Window, end),
        origin = const offset_of!(Window, origin),
        miss = sym cold::<StringGet>,
    )
}

#[unsafe(naked)]
unsafe extern "C" fn call_preserving() {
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
unsafe extern "C" fn return_barrier() {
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

/// Assembly that puts `Value::class` of a register in `ecx`.
macro_rules! class_in_ecx {
    ($value:literal) => {
        concat!(
            concat!("lea ecx, [", $value, " - 1]; test cl, 7; jz 8f\n"),
            concat!("lea ecx, [", $value, "]; and ecx, 15; jmp 9f\n"),
            concat!("8: movzx ecx, byte ptr [", $value, " - 1]; shr ecx, 1; add ecx, 16\n"),
            "9:"
        )
    };
}

/// The code of every wrapper. It holds no value across a call that may collect, so its frame has no roots.
#[unsafe(naked)]
unsafe extern "C" fn call_wrapper() {
    naked_asm!(
        "nop",
        "push rbp",
        "mov rbp, rsp",
        // `rax` becomes the `Call` for the argument. Its class often decides that.
        class_in_ecx!("rsi"),
        "imul eax, ecx, {call_bytes}",
        "add rax, [rdi + {calls}]",
        "cmp dword ptr [rax + {checks}], {undecided}",
        "jne 2f",
        "push rdi; push rsi; push rdx; push rdx",
        "mov rdx, [r15 + {runtime}]",
        "call {plan_call}",
        "pop rdx; pop rdx; pop rsi; pop rdi",
        // The callee blames the cast that promised to accept the argument, or else the caller's site.
        "2:",
        "mov rdi, [rdi + {function}]",
        "test edx, edx",
        "cmovz edx, [rax + {first_site}]",
        "cmp dword ptr [rax + {accepting_site}], 0",
        "cmovne edx, [rax + {accepting_site}]",
        "movsxd rcx, dword ptr [rax + {checks}]",
        "test rcx, rcx",
        "js 5f",
        "mov r8, [r15 + {pending_frame}]",
        "cmp r8, [rbp]",
        "je 4f",
        // No caller waits to check the result, so this frame does.
        "mov eax, [rax + {sure_results}]",
        "push r8; push qword ptr [r15 + {pending_checks}]; push rcx; push rax",
        "mov [r15 + {pending_frame}], rbp",
        "mov [r15 + {pending_checks}], rcx",
        "call [rdi + {code}]",
        "mov rsi, [r15 + {pending_checks}]",
        "pop rdx; pop rcx; pop qword ptr [r15 + {pending_checks}]; pop qword ptr [r15 + {pending_frame}]",
        "cmp rsi, rcx",
        "jne 3f",
        class_in_ecx!("rax"),
        "bt edx, ecx",
        "jnc 3f",
        "pop rbp",
        "ret",
        "3:",
        "mov rdi, rax",
        "call {run_checks}",
        "pop rbp",
        "ret",
        // A caller does wait: it takes over our checks, and the call is a tail call.
        "4:",
        "push rdi; push rsi; push rdx; push rdx",
        "mov rdi, [r15 + {runtime}]",
        "mov rsi, rcx",
        "call {merge_checks}",
        "pop rdx; pop rdx; pop rsi; pop rdi",
        "5:",
        "pop rbp",
        "jmp [rdi + {code}]",
        code = const offset::CODE,
        function = const offset::field(wrapper::FUNCTION),
        calls = const offset::field(wrapper::CALLS),
        call_bytes = const size_of::<Call>(),
        accepting_site = const offset_of!(Call, accepting_site),
        first_site = const offset_of!(Call, first_site),
        checks = const offset_of!(Call, checks),
        sure_results = const offset_of!(Call, sure_results),
        undecided = const Call::UNDECIDED.checks,
        runtime = const RUNTIME,
        pending_frame = const PENDING_FRAME,
        pending_checks = const PENDING_CHECKS,
        plan_call = sym wrapper::plan_call,
        merge_checks = sym wrapper::merge_checks,
        run_checks = sym plain::<wrapper::RunChecks>,
    )
}
