//! The deep test. It keeps its own stack, and every node remembers its answer, so it is linear in distinct nodes.

use super::Target;
use super::matcher::{ACCEPT, REJECT, Verdict};
use super::memo::Fact;
use crate::abi::{self, kind, literal};
use crate::runtime::Runtime;
use crate::value::Value;
use worra_types::{Atom, Members, StringId};

/// A stack that has grown past this is freed after the test.
const MAX_KEPT_WALKS: usize = 4096;

/// A node whose plan is under way.
#[derive(Clone, Copy)]
pub(super) struct Walk {
    value: Value,
    /// The cells from here up to `value` will have its answer, so a list needs one walk and not one for each cell.
    first: Value,
    target: Target,
    step: u32,
}

impl Runtime {
    /// Whether a value is in a type, judging functions, arrays and maps by their kind alone.
    #[inline(always)]
    pub fn test(&mut self, value: Value, target: Target) -> bool {
        if let Some(answer) = self.glance(value, target) {
            return answer;
        }
        match self.first_doubt(value, target) {
            ACCEPT => true,
            step => self.walk(value, target, step),
        }
    }

    /// Any object with the same header remembers the same, so generated code can compare headers before it calls this.
    #[inline(always)]
    pub fn remembering_test(&mut self, value: Value, target: Target, slot: i32) -> bool {
        let passes = self.test(value, target);
        let has_memo =
            value.is_object() && matches!(value.kind(), kind::TUPLE | kind::CONS | kind::RECORD) && value.memo() != 0;
        if passes && has_memo && self.casts.recall(value, target).holds(Fact::Passed) {
            self.context.set(slot, value.header() as usize);
        }
        passes
    }

    /// Takes the steps that the classes of the fields decide. A node that needs no others is not worth a memo.
    #[inline(always)]
    fn first_doubt(&mut self, value: Value, target: Target) -> u32 {
        let mut next = self.plan(value, target);
        while let Some(step) = self.casts.steps.get(next as usize)
            && step.sure >> step.part(value).class() & 1 == 1
        {
            next = step.pass;
        }
        next
    }

    /// The answer, if no part need be looked at.
    #[inline(always)]
    fn glance(&mut self, value: Value, target: Target) -> Option<bool> {
        let matcher = self.casts.matchers.get(target as usize);
        match matcher.map_or(Verdict::Unbuilt, |matcher| matcher.verdicts[value.class()]) {
            Verdict::Yes => Some(true),
            Verdict::Deep if value.memo() == 0 => None,
            Verdict::Deep => {
                let known = self.casts.recall(value, target);
                (known.holds(Fact::Passed) || known.holds(Fact::Failed)).then_some(known.holds(Fact::Passed))
            }
            Verdict::No => Some(false),
            Verdict::Listed => Some(self.is_listed(value, target)),
            Verdict::Unbuilt => self.build_and_glance(value, target),
        }
    }

    #[cold]
    fn build_and_glance(&mut self, value: Value, target: Target) -> Option<bool> {
        self.view(target);
        self.glance(value, target)
    }

    fn is_listed(&self, value: Value, target: Target) -> bool {
        let view = self.casts.matchers[target as usize].view.as_deref().expect("a matcher with verdicts has its view");
        if value.is_int() {
            return in_ranges(&view.ints, value.as_int());
        }
        match value.0 & abi::IMMEDIATE_MASK {
            abi::ATOM_TAG => view.atoms.contains(&Atom::from_index(value.immediate_index() as usize)),
            abi::CHAR_TAG => in_ranges(&view.chars, value.immediate_index()),
            _ => match self.string_literal(value).checked_sub(literal::FIRST) {
                Some(index) => view.strings.contains(&StringId::from_index(index as usize)),
                None => matches!(view.strings, Members::AllBut(_)),
            },
        }
    }

    /// Runs along a list for as long as a cell's tail is all that is in doubt. Gives the last such cell.
    #[inline(always)]
    fn skip_alike_cells(&mut self, walk: Walk) -> Value {
        let mut cell = walk.value;
        while cell.tail().is(kind::CONS)
            && cell.tail().memo() == 0
            && self.first_doubt(cell.tail(), walk.target) == walk.step
        {
            cell = cell.tail();
        }
        cell
    }

    #[inline(never)]
    fn walk(&mut self, value: Value, target: Target, step: u32) -> bool {
        let mut walk = Walk { value, first: value, target, step };
        loop {
            while walk.step < ACCEPT {
                let step = self.casts.steps[walk.step as usize];
                let part = step.part(walk.value);
                if let Some(answer) = self.glance(part, step.target) {
                    walk.step = step.next(answer);
                    continue;
                }
                let doubt = self.first_doubt(part, step.target);
                if doubt == ACCEPT {
                    walk.step = step.next(true);
                    continue;
                }
                let is_rest_of_list = (step.field, step.target, step.pass, step.fail)
                    == (1, walk.target, ACCEPT, REJECT)
                    && walk.value.kind() == kind::CONS;
                let first = if is_rest_of_list { walk.first } else { part };
                if !is_rest_of_list {
                    self.casts.walks.push(walk);
                }
                let is_alike = is_rest_of_list && doubt == walk.step;
                walk = Walk { value: part, first, target: step.target, step: doubt };
                if is_alike {
                    walk.value = self.skip_alike_cells(walk);
                }
            }
            let answer = walk.step == ACCEPT;
            loop {
                self.casts.remember(walk.first, walk.target, if answer { Fact::Passed } else { Fact::Failed });
                if walk.first == walk.value {
                    break;
                }
                walk.first = walk.first.tail();
            }
            let Some(outer) = self.casts.walks.pop() else {
                self.casts.walks.shrink_to(MAX_KEPT_WALKS);
                return answer;
            };
            walk = Walk { step: self.casts.steps[outer.step as usize].next(answer), ..outer };
        }
    }
}

fn in_ranges<T: Ord + Copy>(ranges: &[(T, T)], number: T) -> bool {
    ranges.get(ranges.partition_point(|range| range.1 < number)).is_some_and(|range| range.0 <= number)
}
