//! Type tests and casts that generated code does not do inline.
//!
//! A cast first tests the whole value, seeing only the kind of each function, array and map. Only if that passes, and
//! so every union's member is chosen, does it go on to wrap functions and tighten arrays and maps.
//!
//! A guard or a write may meet a union whose member no test can choose. It does not guess: `fit` says which members
//! are possible, a container stays `undecided`, a function gets a `watcher`, and the parts of data share a `choice`.

mod audit;
mod blame;
mod choice;
mod containers;
mod convert;
mod fit;
mod functions;
mod matcher;
mod memo;
mod test;
mod undecided;
mod watcher;
pub(crate) mod wrapper;

use crate::abi::context::PENDING_CHECKS;
use crate::abi::kind;
use crate::failure::Outcome;
use crate::runtime::Runtime;
use crate::value::Value;
use memo::Fact;
use rustc_hash::{FxHashMap, FxHashSet};

/// A type, by its index in `Tables::targets`.
pub(crate) type Target = u32;

/// All that has been worked out about types at run time. Each part is made when a value first needs it.
#[derive(Default)]
pub(crate) struct Casts {
    /// By target.
    matchers: Vec<matcher::Matcher>,
    steps: Vec<matcher::Step>,
    memos: memo::Memos,
    /// Kept for its capacity.
    walks: Vec<test::Walk>,
    functions: functions::Functions,
    containers: containers::Containers,
    watchers: watcher::Watchers,
    /// The contents of containers, each with a target that an audit has found them to be in.
    audited: FxHashSet<(u32, Target)>,
    /// By the inner and the outer list of checks.
    merged: FxHashMap<(u32, u32), u32>,
}

impl Runtime {
    #[inline]
    pub fn cast(&mut self, value: Value, target: Target, site: u32) -> Outcome<Value> {
        if !self.test(value, target) {
            return Err(self.blame(value, target, site).into());
        }
        if !value.is_object() || self.is_first_order(target) {
            return Ok(value);
        }
        match value.kind() {
            kind::CLOSURE => self.wrap(value, target, site),
            kind::ARRAY | kind::FLOAT_ARRAY | kind::MAP if self.tighten_at_once(value, target, site) => Ok(value),
            kind::TUPLE | kind::CONS | kind::RECORD if self.casts.recall(value, target).holds(Fact::Converted) => {
                Ok(value)
            }
            _ => self.convert(value, target, site),
        }
    }

    /// Puts a list of checks before those that are pending. Of two for one type only the first can fail.
    #[inline]
    pub fn merge_checks(&mut self, inner: u32) {
        let outer = self.context.get(PENDING_CHECKS) as u32;
        if inner == outer {
            return;
        }
        let lists = &mut self.tables.check_lists;
        let merged = self.casts.merged.entry((inner, outer)).or_insert_with(|| {
            let inner = &lists[inner as usize];
            let outer = &lists[outer as usize];
            let later = outer.iter().filter(|check| inner.iter().all(|earlier| earlier.0 != check.0));
            let merged = inner.iter().chain(later).copied().collect();
            lists.insert_full(merged).0 as u32
        });
        self.context.set(PENDING_CHECKS, *merged as usize);
    }

    #[inline]
    pub fn run_checks(&mut self, mut value: Value, list: u32) -> Outcome<Value> {
        let mut next = 0;
        while let Some(&(target, site)) = self.tables.check_lists[list as usize].get(next) {
            next += 1;
            if let Some([_, checked]) = self.counters.get_mut(site as usize) {
                *checked += 1;
            }
            value = self.cast(value, target, site)?;
        }
        Ok(value)
    }
}
