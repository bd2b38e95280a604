//! Casts of functions. A wrapper holds the bare function and the number of a list of promises, so wrappers never nest.

use super::Target;
use super::wrapper::{self, Promise, PromiseList};
use crate::abi::{self, WRAPPER};
use crate::failure::Outcome;
use crate::platform::trampolines;
use crate::runtime::Runtime;
use crate::value::Value;
use rustc_hash::FxHashMap;
use worra_types::Type;

#[derive(Default)]
pub(super) struct Functions {
    pub lists: Vec<PromiseList>,
    /// By what was known of the function, the target and the site: what is known after the cast.
    casts: FxHashMap<(Known, Target, u32), Known>,
}

/// What is known of a function: twice the id of a bare closure, or twice the number of a promise list, plus one.
type Known = u32;

impl Runtime {
    #[inline]
    pub(super) fn wrap(&mut self, function: Value, target: Target, site: u32) -> Outcome<Value> {
        if self.needs_a_choice(target) {
            return self.wrap_in_union(function, target, site);
        }
        self.wrap_in_member(function, target, site)
    }

    /// The type that a function is known to have.
    pub(super) fn known_type(&mut self, function: Value) -> Type {
        if function.payload() != WRAPPER {
            return self.tables.closures[function.payload() as usize - 1];
        }
        let promised = self.casts.functions.lists[function.field(wrapper::PROMISES).as_count()].known_type;
        let still_possible = self.union_of_watcher(function.field(wrapper::FUNCTION));
        self.types.intersection(promised, still_possible)
    }

    /// The target's functions are one intersection of arrows.
    #[inline]
    pub(super) fn wrap_in_member(&mut self, function: Value, target: Target, site: u32) -> Outcome<Value> {
        let (bare, known) = match function.payload() {
            WRAPPER => (function.field(wrapper::FUNCTION), function.field(wrapper::PROMISES).as_int() as u32 * 2 + 1),
            closure => (function, closure * 2),
        };
        let after = match self.casts.matchers[target as usize].last_wrap {
            Some(last) if (last.0, last.1) == (known, site) => last.2,
            _ => self.look_up_wrap(known, target, site),
        };
        if after == known {
            return Ok(function);
        }
        self.new_wrapper(bare, after as usize / 2)
    }

    #[inline]
    pub(super) fn new_wrapper(&mut self, bare: Value, list: usize) -> Outcome<Value> {
        let calls = self.casts.functions.lists[list].calls_by_class.as_ptr();
        let fields = [Value(trampolines::wrapper_address()), bare, Value::count(list), Value(calls as u64)];
        self.heap.object(abi::closure_header(WRAPPER, fields.len() - 1), &fields)
    }

    fn look_up_wrap(&mut self, known: Known, target: Target, site: u32) -> Known {
        let after = self.casts.functions.casts.get(&(known, target, site)).copied().unwrap_or_else(|| {
            let after = self.add_promises(known, target, site);
            self.casts.functions.casts.insert((known, target, site), after);
            after
        });
        self.casts.matchers[target as usize].last_wrap = Some((known, site, after));
        after
    }

    #[cold]
    fn add_promises(&mut self, known: Known, target: Target, site: u32) -> Known {
        let (old_type, mut promises) = match (known % 2, known as usize / 2) {
            (0, closure) => (self.tables.closures[closure - 1], Vec::new()),
            (_, list) => {
                (self.casts.functions.lists[list].known_type, self.casts.functions.lists[list].promises.clone())
            }
        };
        if self.types.is_subtype(old_type, self.type_of(target)) {
            return known;
        }
        let mut known_type = old_type;
        let old_count = promises.len();
        for &(domain, result) in self.view(target).functions.first().into_iter().flatten() {
            let arrow = self.types.arrow(domain, result);
            if !self.types.is_subtype(old_type, arrow) {
                known_type = self.types.intersection(known_type, arrow);
                let may_refuse = self.types.view(result).refuse;
                let result = if may_refuse { self.types.difference(result, Type::REFUSE) } else { result };
                let result = (!self.types.is_subtype(Type::ANY, result)).then(|| self.tables.target(result));
                promises.push(Promise { domain: self.tables.target(domain), result, may_refuse, site });
            }
        }
        if promises.len() == old_count {
            return known;
        }
        let lists = &mut self.casts.functions.lists;
        lists.push(PromiseList::new(known_type, promises));
        2 * lists.len() as u32 - 1
    }
}
