//! A heap, a stack and the code loaded so far.

use crate::abi::context::{COUNTERS, LAST_FRAME, PENDING_FRAME, RUNTIME};
use crate::allocator::{Describe, Running};
use crate::context::{Context, Interrupter};
use crate::failure::{Failure, FailureKind, Stop};
use crate::heap::Heap;
use crate::host::HostValue;
use crate::image::{Code, Tables};
use crate::load::Loader;
use crate::platform::mapping::{Mapping, available_memory};
use crate::platform::trampolines;
use crate::primitives::Library;
use crate::runtime::Runtime;
use crate::stack::Roots;
use std::io::{Read, Write};
use worra_types::Types;

/// The heap's limit where neither the caller nor the system sets a lower one.
const DEFAULT_MAX_HEAP: usize = 4 << 30;
const RESERVE_BYTES: usize = 2 << 20;

/// Runs images one after the other; each sees the globals of those before it. Dropping it frees everything.
pub struct Machine {
    runtime: Box<Runtime>,
    loader: Loader,
    /// The address of each image's top level.
    entries: Vec<usize>,
    /// Held while a program runs, and given back for reporting its failure. It is never touched.
    reserve: Option<Mapping>,
}

/// The top level of an image that a machine has loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry(usize);

// SAFETY: every raw pointer inside points into memory that the machine owns, and all else in it is `Send`.
unsafe impl Send for Machine {}

pub struct Options {
    pub input: Box<dyn Read + Send>,
    /// The machine buffers what it writes here.
    pub output: Box<dyn Write + Send>,
    pub errors: Box<dyn Write + Send>,
    /// Pass on each piece of output at once, as a terminal needs.
    pub line_buffered: bool,
    /// What `Sys.args` gives.
    pub arguments: Vec<String>,
    /// Collect at every allocation.
    pub stress: bool,
    /// The most bytes of live data. By default 4 GiB, or a quarter of the memory available if that is less.
    pub max_heap: Option<usize>,
}

/// No input, and output that goes nowhere.
impl Default for Options {
    fn default() -> Options {
        Options {
            input: Box::new(std::io::empty()),
            output: Box::new(std::io::sink()),
            errors: Box::new(std::io::sink()),
            line_buffered: false,
            arguments: Vec::new(),
            stress: false,
            max_heap: None,
        }
    }
}

impl Machine {
    pub fn new(types: Types, options: Options) -> Result<Machine, Box<Failure>> {
        let available = available_memory();
        // A major collection needs room for a copy, and the stack takes a quarter.
        let limit = options.max_heap.unwrap_or(DEFAULT_MAX_HEAP.min(available / 4));
        let context = Context::new().ok_or_else(Failure::out_of_memory)?;
        let runtime = Runtime {
            heap: Heap::new(context.clone(), limit, options.stress).ok_or_else(Failure::out_of_memory)?,
            roots: Roots::new(context.clone(), available).ok_or_else(Failure::out_of_memory)?,
            context,
            types,
            tables: Tables::default(),
            shapes: Default::default(),
            casts: Default::default(),
            library: Library::new(options),
            hosts: Default::default(),
            counters: Vec::new(),
            stop: None,
        };
        Ok(Machine { runtime: Box::new(runtime), loader: Loader::default(), entries: Vec::new(), reserve: None })
    }

    /// # Safety
    ///
    /// The addresses are those of code that follows [`crate::abi`], compiled for this machine's types and tables, and it
    /// stays executable until `memory` is dropped.
    pub unsafe fn load(&mut self, image: Code) -> Result<Entry, Stop> {
        let counted = self.runtime.counters.len().max(image.counted_sites as usize);
        self.runtime.counters.resize(counted, [0, 0]);
        self.entries.push(self.loader.load(&mut self.runtime, image).map_err(|stop| *stop)?);
        Ok(Entry(self.entries.len() - 1))
    }

    /// Runs a top level and flushes the output. The machine stays usable whatever the outcome.
    ///
    /// `describe` is for [`crate::ExitingAllocator`], which has to report a failure without returning.
    pub fn start(&mut self, entry: Entry, describe: &Describe) -> Result<(), Stop> {
        self.reserve = self.reserve.take().or_else(|| Mapping::new(RESERVE_BYTES));
        let runtime = &mut *self.runtime;
        let entry = self.entries[entry.0];
        runtime.library.input.reopen();
        let stack = runtime.roots.reset();
        let context = runtime.context.clone();
        context.set(COUNTERS, runtime.counters.as_mut_ptr() as usize);
        context.set(PENDING_FRAME, 0);
        let runtime = std::ptr::from_mut(runtime);
        context.set(RUNTIME, runtime as usize);
        Running { runtime, reserve: &mut self.reserve, describe }.during(|| {
            // SAFETY: the code generator follows the ABI, and the loader has filled every slot that the code reads.
            unsafe { trampolines::enter(context.address(0), entry, stack) }
        });
        context.set(LAST_FRAME, 0);
        if let Some(Stop::Failure(failure)) = self.runtime.stop.as_deref() {
            self.reserve = None;
            if failure.kind == FailureKind::Stack {
                self.runtime.roots.release();
            }
        }
        let flushed = self.runtime.library.output.flush();
        self.runtime.stop.take().map_or(flushed, Err).map_err(|stop| *stop)
    }

    /// How often each site was reached and checked, if the code counts.
    pub fn counters(&self) -> &[[u64; 2]] {
        &self.runtime.counters
    }

    pub fn types(&self) -> &Types {
        &self.runtime.types
    }

    /// For compiling the next image.
    pub fn types_mut(&mut self) -> &mut Types {
        &mut self.runtime.types
    }

    /// What the next image's tables start as.
    pub fn tables(&self) -> &Tables {
        &self.runtime.tables
    }

    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.runtime.context.clone())
    }

    /// Provides the primitive of this name. Its result is not checked, so it should be declared as `?` and cast.
    pub fn register_host(
        &mut self,
        name: &str,
        function: impl FnMut(Vec<HostValue>) -> Result<HostValue, String> + Send + 'static,
    ) {
        self.runtime.hosts.insert(name.to_owned(), Box::new(function));
    }
}
