//! All that the code generator knows of x86-64 and Linux.

use crate::Error;
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::isa::{self, CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Flags};

/// The bytes of code that a processor fetches at once.
pub const LINE: usize = 64;
/// Fills the gaps in code.
pub const BREAKPOINT: u8 = 0xcc;
/// Of the routines that do not preserve registers.
pub const ROUTINE_CONVENTION: CallConv = CallConv::SystemV;

/// How code names other code: by a distance of 32 bits.
pub const REFERENCE: Reloc = Reloc::X86PCRel4;

/// `jmp`, with a reference that is yet to be filled in, and padding. It stands right before an entry that has a twin.
pub const JUMP: [u8; 8] = [0xe9, 0, 0, 0, 0, BREAKPOINT, BREAKPOINT, BREAKPOINT];
pub const JUMP_REFERENCE_OFFSET: usize = 1;
/// The distance counts from the end of the instruction.
pub const JUMP_ADDEND: i32 = -4;

/// `jmp [r15 + displacement]`, without the displacement.
const JUMP_THROUGH_SLOT: [u8; 3] = [0x41, 0xff, 0xa7];
/// `sub rdi, r15; sub rsi, r15; sub rdx, r15`.
const RESTORE_ARGUMENTS: [u8; 9] = [0x4c, 0x29, 0xff, 0x4c, 0x29, 0xfe, 0x4c, 0x29, 0xfa];

/// Whether the loader may treat a relocation as a `REFERENCE`.
pub fn is_reference(relocation: Reloc) -> bool {
    matches!(relocation, Reloc::X86PCRel4 | Reloc::X86CallPCRel4)
}

/// Adds code that goes on at the address in a slot. For a failure, it first takes the context's address off each
/// argument.
pub fn add_stub(code: &mut Vec<u8>, slot: i32, is_failure: bool) {
    if is_failure {
        code.extend(RESTORE_ARGUMENTS);
    }
    code.extend(JUMP_THROUGH_SLOT);
    code.extend(slot.to_le_bytes());
    code.push(BREAKPOINT);
}

/// Cranelift's back end for this processor, or for any of its family.
pub fn back_end(is_baseline: bool, flags: Flags) -> Result<OwnedTargetIsa, Error> {
    let builder = match is_baseline {
        true => isa::lookup(target_lexicon::HOST).map_err(Error::new)?,
        false => cranelift_native::builder().map_err(Error::new)?,
    };
    builder.finish(flags).map_err(Error::new)
}

/// Whether an instruction rounds floats. Cranelift would otherwise call the C library.
pub fn can_round(is_baseline: bool) -> bool {
    !is_baseline && std::arch::is_x86_feature_detected!("sse4.1")
}

/// The same text on two processors if code that is compiled on one suits the other.
pub fn processor_features() -> Result<String, Error> {
    let target = back_end(false, Flags::new(settings::builder()))?;
    Ok(target.isa_flags().iter().map(|flag| format!("{flag} ")).collect())
}
