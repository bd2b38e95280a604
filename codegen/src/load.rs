//! Makes an image executable, through `cranelift-jit`, and hands its addresses to a machine.
//!
//! Under `perf record`, `cranelift-jit` also writes the map by which `perf` names each function.

#![allow(unsafe_code)]

use crate::image::{Image, Piece, Position};
use crate::platform::{self, LINE};
use cranelift_codegen::ir::Signature;
use cranelift_codegen::isa::CallConv;
use cranelift_codegen::settings::{self, Flags};
use cranelift_jit::{BranchProtection, JITBuilder, JITMemoryKind, JITMemoryProvider, JITModule, SystemMemoryProvider};
use cranelift_module::{FuncId, Linkage, Module, ModuleError, ModuleReloc, ModuleResult, default_libcall_names};
use std::io;
use worra_runtime::image::Code;
use worra_runtime::{Entry, Failure, FailureKind, Machine, Stop};

impl Image {
    /// The image is trusted: it must come from this code generator, for the machine's types and tables. Its code is
    /// freed with the machine.
    pub fn load(self, machine: &mut Machine) -> Result<Entry, Stop> {
        let mut module = Loaded::new(self.pieces.iter().map(|piece| piece.code.len().next_multiple_of(LINE)).sum());
        let starts = define(module.get(), &self.pieces).map_err(|error| Stop::Failure(Box::new(failure(&error))))?;
        let address = |at: Position| starts[at.piece as usize].wrapping_add_signed(at.offset as isize);
        let mut frames = Vec::with_capacity(self.pieces.iter().map(|piece| piece.frames.len()).sum());
        for (piece, start) in self.pieces.into_iter().zip(&starts) {
            frames.extend(piece.frames.into_iter().map(|(offset, frame)| (start + offset as usize, frame)));
        }
        let code = Code {
            top_level: address(self.top_level),
            frames,
            exports: self.exports.iter().map(|&(symbol, position)| (symbol, address(position))).collect(),
            counted_sites: self.counted_sites,
            tables: self.tables,
            memory: Box::new(module),
        };
        // SAFETY: the addresses are those of code that follows the ABI, and `memory` keeps it executable.
        unsafe { machine.load(code) }
    }
}

/// Gives the address of each piece.
fn define(module: &mut JITModule, pieces: &[Piece]) -> Result<Vec<usize>, Box<ModuleError>> {
    // The code is compiled already, so nothing reads this.
    let signature = Signature::new(CallConv::Tail);
    let mut ids: Vec<FuncId> = Vec::with_capacity(pieces.len());
    for piece in pieces {
        ids.push(module.declare_function(&piece.name, Linkage::Local, &signature)?);
    }
    let mut relocations = Vec::new();
    for (piece, &id) in pieces.iter().zip(&ids) {
        relocations.clear();
        relocations.extend(piece.references.iter().map(|&(offset, target)| ModuleReloc {
            offset,
            kind: platform::REFERENCE,
            name: ids[target.piece as usize].into(),
            addend: target.offset.into(),
        }));
        module.define_function_bytes(id, LINE as u64, &piece.code, &relocations)?;
    }
    module.finalize_definitions()?;
    Ok(ids.iter().map(|id| module.get_finalized_function(*id).expose_provenance()).collect())
}

fn failure(error: &ModuleError) -> Failure {
    match error {
        ModuleError::Allocation { .. } => Failure::out_of_memory(),
        ModuleError::Backend(_) => {
            Failure::new(FailureKind::Heap, "the system does not allow this process to make code executable")
        }
        other => unreachable!("each piece is defined once, under a name of its own: {other}"),
    }
}

/// A module that frees its code when it is dropped, which `JITModule` does not.
struct Loaded(Option<JITModule>);

impl Loaded {
    fn new(bytes: usize) -> Loaded {
        // It compiles nothing, so there is no need to ask the processor for its features.
        let back_end = platform::back_end(true, Flags::new(settings::builder())).expect("Cranelift supports the host");
        let mut builder = JITBuilder::with_isa(back_end, default_libcall_names());
        builder.memory_provider(Box::new(OneBlock {
            system: SystemMemoryProvider::new(),
            bytes,
            start: None,
            used: 0,
        }));
        Loaded(Some(JITModule::new(builder)))
    }

    fn get(&mut self) -> &mut JITModule {
        self.0.as_mut().expect("only `drop` takes the module")
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: either the code was never handed on, or the machine that alone runs it is being dropped.
            unsafe { module.free_memory() }
        }
    }
}

/// Takes the memory for all pieces at once, so that a distance of 32 bits reaches any of them.
///
/// `ArenaMemoryProvider` would do that too, but it panics where the system refuses memory or executable code, and it
/// makes a system call for each page.
struct OneBlock {
    system: SystemMemoryProvider,
    bytes: usize,
    start: Option<usize>,
    used: usize,
}

impl JITMemoryProvider for OneBlock {
    fn allocate(&mut self, size: usize, align: u64, kind: JITMemoryKind) -> io::Result<*mut u8> {
        let start = match self.start {
            Some(start) => start,
            None => *self.start.insert(self.system.allocate(self.bytes, align, kind)?.expose_provenance()),
        };
        let offset = self.used.next_multiple_of(align as usize);
        self.used = offset + size;
        assert!(self.used <= self.bytes, "the block has room for every piece");
        Ok(std::ptr::with_exposed_provenance_mut(start + offset))
    }

    unsafe fn free_memory(&mut self) {
        // SAFETY: the caller's promise.
        unsafe { self.system.free_memory() }
    }

    fn finalize(&mut self, protection: BranchProtection) -> ModuleResult<()> {
        self.system.finalize(protection)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// More than any other test loads.
    const BYTES: usize = 3 << 20;

    fn is_mapped() -> bool {
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
        maps.lines().any(|line| {
            let [range, "r-xp", _, _, "0"] = line.split_whitespace().collect::<Vec<_>>()[..] else { return false };
            let (start, end) = range.split_once('-').unwrap();
            usize::from_str_radix(end, 16).unwrap() - usize::from_str_radix(start, 16).unwrap() >= BYTES
        })
    }

    #[test]
    fn code_is_freed_with_its_machine() {
        let image = Image {
            pieces: vec![Piece { code: vec![platform::BREAKPOINT; BYTES], ..Piece::default() }],
            top_level: Position { piece: 0, offset: 0 },
            exports: Vec::new(),
            counted_sites: 0,
            tables: Default::default(),
        };
        let mut machine = Machine::new(Default::default(), Default::default()).unwrap();
        image.load(&mut machine).unwrap();
        assert!(is_mapped());
        drop(machine);
        assert!(!is_mapped());
    }
}
