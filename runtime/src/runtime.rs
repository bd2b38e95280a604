//! All the state of a machine that routines can reach.

use crate::abi::{kind, literal};
use crate::cast::Casts;
use crate::context::Context;
use crate::failure::{FailureKind, Outcome, Stop, fail};
use crate::heap::Heap;
use crate::host::HostFunction;
use crate::image::Tables;
use crate::primitives::Library;
use crate::shapes::Shapes;
use crate::stack::Roots;
use crate::value::Value;
use rustc_hash::FxHashMap;
use worra_types::Types;

pub(crate) struct Runtime {
    pub context: Context,
    pub heap: Heap,
    pub roots: Roots,
    pub types: Types,
    pub tables: Tables,
    pub shapes: Shapes,
    pub casts: Casts,
    pub library: Library,
    pub hosts: FxHashMap<String, HostFunction>,
    /// Reached and checked, by site. Empty unless the code counts.
    pub counters: Vec<[u64; 2]>,
    pub stop: Option<Box<Stop>>,
}

impl Runtime {
    #[inline(never)]
    pub fn collect(&mut self, result: Value) -> Outcome<Value> {
        let majors = self.heap.major_collections;
        let result = self.heap.collect(&mut self.roots, result);
        self.library.forget_addresses(|object| self.heap.major_collections != majors || self.heap.is_young(object));
        result
    }

    /// Keeps the reason for leaving generated code, while the stack still shows where it stood.
    pub fn record_stop(&mut self, mut stop: Box<Stop>) {
        // An interrupt reaches a program that waits for input as a failure to read.
        if matches!(&*stop, Stop::Failure(failure) if failure.kind == FailureKind::Input) {
            stop = self.check_interrupt().err().unwrap_or(stop);
        }
        if let Stop::Failure(failure) = &mut *stop {
            (failure.trace, failure.omitted_calls) = self.roots.trace();
            if failure.site == 0 {
                failure.site = failure.trace.first().copied().unwrap_or(0);
            }
        }
        self.stop = Some(stop);
    }

    pub fn check_interrupt(&self) -> Outcome<()> {
        if self.context.is_interrupted() { fail(FailureKind::Interrupted, "interrupted") } else { Ok(()) }
    }

    /// Which of the program's literals a string equals, as its payload says it.
    #[inline]
    pub fn string_literal(&self, string: Value) -> u32 {
        if string.payload() == literal::UNKNOWN {
            let found = self.types.find_string(string.text());
            string.set_kind_and_payload(
                kind::STRING,
                found.map_or(literal::NONE, |id| literal::FIRST + id.index() as u32),
            );
        }
        string.payload()
    }
}
