//! Calls through a wrapper: what its code, in `trampolines`, reads and asks for.

use super::Target;
use super::matcher::Verdict;
use crate::abi;
use crate::failure::Outcome;
use crate::routines::binding::{Argument, Body, Raw, Registers};
use crate::routines::{Effect, Representation};
use crate::runtime::Runtime;
use crate::value::{CLASSES, Value};
use worra_types::Type;

/// The fields of a wrapper after its code: the bare function, the number of its list, and the address of that list's
/// `calls_by_class`, which the collector takes for an `Int`.
pub(crate) const FUNCTION: usize = 1;
pub(super) const PROMISES: usize = 2;
pub(crate) const CALLS: usize = 3;

pub(super) struct PromiseList {
    /// The function's own type, with the promises.
    pub known_type: Type,
    /// The earliest first. None follows from the casts before it.
    pub promises: Vec<Promise>,
    /// For the classes of argument that decide which promises apply.
    pub calls_by_class: Vec<Call>,
    /// A decision tree over whether each promise in turn covers the argument, grown as needed.
    decisions: Vec<Decision>,
}

/// An arrow that a cast has promised.
#[derive(Clone, Copy)]
pub(super) struct Promise {
    pub domain: Target,
    /// `None` if any result will do.
    pub result: Option<Target>,
    /// The cast did not promise that the function accepts these arguments, only what it gives if it does.
    pub may_refuse: bool,
    pub site: u32,
}

#[derive(Clone, Copy)]
struct Decision {
    /// What the promises so far come to.
    call: Call,
    /// Where the next promise leads if it does not cover the argument, and if it does; 0 until that is needed.
    next: [usize; 2],
}

/// What a wrapper does for an argument. Sites are tagged, and 0 is none.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Call {
    /// The earliest cast that promised to accept the argument.
    pub accepting_site: u32,
    /// The earliest cast that says anything about it. A caller may have trusted the argument on that cast's word, which
    /// the function itself never gave.
    pub first_site: u32,
    /// The list of checks for the result, or a negative number.
    pub checks: i32,
    /// A bit for each class of result that passes them all unchanged.
    pub sure_results: u32,
}

impl Call {
    const PLAIN: Call = Call { accepting_site: 0, first_site: 0, checks: -1, sure_results: u32::MAX };
    pub const UNDECIDED: Call = Call { checks: -2, ..Call::PLAIN };
}

impl PromiseList {
    pub fn new(known_type: Type, promises: Vec<Promise>) -> PromiseList {
        let decisions = vec![Decision { call: Call::PLAIN, next: [0; 2] }];
        PromiseList { known_type, promises, calls_by_class: vec![Call::UNDECIDED; CLASSES], decisions }
    }
}

/// The result is read at once.
pub(crate) extern "C" fn plan_call(wrapper: Value, argument: Value, runtime: &mut Runtime) -> &Call {
    let list = wrapper.field(PROMISES).as_count();
    let class = argument.class();
    let mut decision = 0;
    let mut class_decides = true;
    for index in 0..runtime.casts.functions.lists[list].promises.len() {
        let promise = runtime.casts.functions.lists[list].promises[index];
        let covers = runtime.test(argument, promise.domain);
        let verdict = runtime.casts.matchers[promise.domain as usize].verdicts[class];
        class_decides &= matches!(verdict, Verdict::Yes | Verdict::No);
        decision = match runtime.casts.functions.lists[list].decisions[decision].next[usize::from(covers)] {
            0 => runtime.add_decision(list, decision, covers.then_some(promise)),
            next => next,
        };
    }
    let list = &mut runtime.casts.functions.lists[list];
    if class_decides {
        list.calls_by_class[class] = list.decisions[decision].call;
    }
    &list.decisions[decision].call
}

impl Runtime {
    #[cold]
    fn add_decision(&mut self, list: usize, parent: usize, covering: Option<Promise>) -> usize {
        let call = self.casts.functions.lists[list].decisions[parent].call;
        let call = covering.map_or(call, |promise| self.add_to_call(call, promise));
        let decisions = &mut self.casts.functions.lists[list].decisions;
        decisions[parent].next[usize::from(covering.is_some())] = decisions.len();
        decisions.push(Decision { call, next: [0; 2] });
        decisions.len() - 1
    }

    fn add_to_call(&mut self, mut call: Call, promise: Promise) -> Call {
        let site = abi::int(promise.site.into()) as u32;
        if call.first_site == 0 {
            call.first_site = site;
        }
        if call.accepting_site == 0 && !promise.may_refuse {
            call.accepting_site = site;
        }
        let earlier = usize::try_from(call.checks).map_or(&[][..], |list| &self.tables.check_lists[list]);
        if let Some(result) = promise.result.filter(|result| earlier.iter().all(|check| check.0 != *result)) {
            let checks = [earlier, &[(result, promise.site)]].concat();
            call.checks = self.tables.check_lists.insert_full(checks.into()).0 as i32;
            // A check that is counted must really run.
            call.sure_results &= if self.counters.is_empty() { self.unchanged_classes(result) } else { 0 };
        }
        call
    }
}

pub(crate) extern "C" fn merge_checks(runtime: &mut Runtime, list: u32) {
    runtime.merge_checks(list);
}

/// The routine `run_checks`, under a name that assembly can use.
pub(crate) struct RunChecks;

impl Body for RunChecks {
    const PARAMETERS: &[Representation] = &[Representation::Word; 2];
    const EFFECT: Effect = Effect::Collects;
    type Result = Value;

    #[inline(always)]
    fn call(runtime: &mut Runtime, registers: &mut Registers) -> Outcome<Value> {
        runtime.run_checks(Value::take(registers), Raw::take(registers).id())
    }
}
