//! Casts of functions. A wrapper holds the bare function and the number of a list of promises, so wrappers never nest.

use super::Target;
use crate::abi::context::PENDING_FRAME;
use crate::abi::{self, WRAPPER};
use crate::failure::Outcome;
use crate::runtime::Runtime;
use crate::trampolines;
use crate::value::Value;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use worra_types::Type;

pub(crate) const WRAPPED_FUNCTION: usize = 1;
const WRAPPED_PROMISES: usize = 2;

#[derive(Default)]
pub(super) struct Functions {
    lists: Vec<PromiseList>,
    /// By what was known of the function, the target and the site: what is known after the cast.
    casts: FxHashMap<(Known, Target, u32), Known>,
}

/// What is known of a function: twice the id of a bare closure, or twice the number of a promise list, plus one.
type Known = u32;

struct PromiseList {
    /// The function's own type, with the promises.
    known_type: Type,
    /// The earliest first. None follows from those before it.
    promises: Vec<Promise>,
    /// What to do for an argument, by the set of promises that cover it. There are few in practice.
    calls: Vec<(Covering, Call)>,
}

/// A bit for each promise.
type Covering = SmallVec<[u64; 1]>;

/// An arrow that a cast has promised.
#[derive(Clone, Copy)]
struct Promise {
    domain: Target,
    /// `None` if any result will do.
    result: Option<Target>,
    /// The cast did not promise that the function accepts these arguments, only what it gives if it does.
    may_refuse: bool,
    site: u32,
}

#[derive(Clone, Copy)]
struct Call {
    /// The earliest cast that promised to accept the argument, or 0.
    accepting_site: u32,
    /// The earliest cast that says anything about the argument, or 0.
    first_site: u32,
    checks: Option<u32>,
}

impl Runtime {
    #[inline]
    pub(super) fn wrap(&mut self, function: Value, target: Target, site: u32) -> Outcome<Value> {
        let (bare, known) = match function.payload() {
            WRAPPER => (function.field(WRAPPED_FUNCTION), function.field(WRAPPED_PROMISES).as_int() as u32 * 2 + 1),
            closure => (function, closure * 2),
        };
        let after = match self.casts.matchers[target as usize].last_wrap {
            Some(last) if (last.0, last.1) == (known, site) => last.2,
            _ => self.look_up_wrap(known, target, site),
        };
        if after == known {
            return Ok(function);
        }
        let fields = [Value(trampolines::wrapper_address()), bare, Value::int((after / 2).into())];
        self.heap.object(abi::closure_header(WRAPPER, 2), &fields)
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
            (0, closure) => (self.tables.closures[closure - 1].0, Vec::new()),
            (_, list) => {
                (self.casts.functions.lists[list].known_type, self.casts.functions.lists[list].promises.clone())
            }
        };
        if self.types.is_subtype(old_type, self.type_of(target)) {
            return known;
        }
        let (mut known_type, old_count) = (old_type, promises.len());
        // The checker refuses a cast that would have to choose among several.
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
        lists.push(PromiseList { known_type, promises, calls: Vec::new() });
        2 * lists.len() as u32 - 1
    }

    #[inline(always)]
    fn plan_call(&mut self, list: usize, argument: Value) -> Call {
        let count = self.casts.functions.lists[list].promises.len();
        let mut covers = |promises: std::ops::Range<usize>| {
            promises.fold(0, |bits, index| {
                let domain = self.casts.functions.lists[list].promises[index].domain;
                bits | u64::from(self.test(argument, domain)) << (index % 64)
            })
        };
        let covering = match count {
            ..=64 => Covering::from_buf([covers(0..count)]),
            _ => (0..count).step_by(64).map(|start| covers(start..count.min(start + 64))).collect(),
        };
        match self.casts.functions.lists[list].calls.iter().find(|call| call.0.iter().eq(&covering)) {
            Some(call) => call.1,
            None => self.add_call(list, covering),
        }
    }

    #[cold]
    fn add_call(&mut self, list: usize, covering: Covering) -> Call {
        let list = &mut self.casts.functions.lists[list];
        let mut call = Call { accepting_site: 0, first_site: 0, checks: None };
        let mut checks: Vec<(Target, u32)> = Vec::new();
        for (index, promise) in list.promises.iter().enumerate() {
            if covering[index / 64] >> (index % 64) & 1 == 0 {
                continue;
            }
            if call.first_site == 0 {
                call.first_site = promise.site;
            }
            if call.accepting_site == 0 && !promise.may_refuse {
                call.accepting_site = promise.site;
            }
            let result = promise.result.filter(|result| checks.iter().all(|check| check.0 != *result));
            checks.extend(result.map(|result| (result, promise.site)));
        }
        call.checks = (!checks.is_empty()).then(|| self.tables.check_lists.insert_full(checks.into()).0 as u32);
        list.calls.push((covering, call));
        call
    }
}

/// How a wrapper's code calls the bare function.
#[repr(C)]
pub(crate) struct PreparedCall {
    site: Value,
    /// The checks of the result, or -1 for a tail call.
    checks: i64,
}

pub(crate) extern "sysv64" fn prepare_wrapped_call(
    wrapper: Value,
    argument: Value,
    site: Value,
    caller_frame: usize,
    runtime: &mut Runtime,
) -> PreparedCall {
    let call = runtime.plan_call(wrapper.field(WRAPPED_PROMISES).as_count(), argument);
    let site = match call.accepting_site {
        // The caller may have trusted the argument on a promise's word, which the function itself never gave.
        0 if site.0 == 0 => Value::int(call.first_site.into()),
        0 => site,
        promised => Value::int(promised.into()),
    };
    let checks = match call.checks {
        Some(checks) if runtime.context.get(PENDING_FRAME) == caller_frame => {
            runtime.merge_checks(checks);
            -1
        }
        checks => checks.map_or(-1, i64::from),
    };
    PreparedCall { site, checks }
}
