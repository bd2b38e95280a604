//! The words that generated code reaches through `r15`.

use crate::abi::context::{SLOTS, STACK_LIMIT};
use crate::platform::mapping::Mapping;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

const BYTES: usize = 8 << 20;
pub(crate) const MAX_SLOTS: usize = (BYTES - SLOTS as usize) / 8;

#[derive(Clone, Debug)]
pub(crate) struct Context {
    base: usize,
    _memory: Arc<Mapping>,
}

impl Context {
    pub fn new() -> Option<Context> {
        let memory = Mapping::new(BYTES)?;
        Some(Context { base: memory.start(), _memory: Arc::new(memory) })
    }

    #[inline(always)]
    pub fn address(&self, offset: i32) -> *mut u64 {
        assert!((offset as usize) < BYTES);
        (self.base + offset as usize) as *mut u64
    }

    #[inline(always)]
    pub fn get(&self, offset: i32) -> usize {
        // SAFETY: the word is in the mapping, and other threads touch only the stack limit.
        unsafe { *self.address(offset) as usize }
    }

    #[inline(always)]
    pub fn set(&self, offset: i32, word: usize) {
        // SAFETY: as for `get`.
        unsafe { *self.address(offset) = word as u64 }
    }

    pub fn stack_limit(&self) -> &AtomicU64 {
        // SAFETY: the word is aligned, lives as long as `self`, and Rust reaches it only through here.
        unsafe { AtomicU64::from_ptr(self.address(STACK_LIMIT)) }
    }

    pub fn is_interrupted(&self) -> bool {
        self.stack_limit().load(Ordering::Relaxed) == u64::MAX
    }
}

/// Stops a running program from another thread or a signal handler.
#[derive(Clone, Debug)]
pub struct Interrupter(pub(crate) Context);

impl Interrupter {
    /// The program fails at its next test of the stack. If none is running, nothing happens.
    pub fn interrupt(&self) {
        self.0.stack_limit().store(u64::MAX, Ordering::Relaxed);
    }

    /// Until the machine next starts.
    pub fn is_interrupted(&self) -> bool {
        self.0.is_interrupted()
    }
}
