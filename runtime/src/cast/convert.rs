//! The second half of a cast: wrapping the functions and tightening the containers inside a value that has passed.
//!
//! Immutable data is copied only along the paths to functions that need a wrapper.

use super::Target;
use super::choice::Choices;
use super::containers::Tightening;
use super::matcher::{ACCEPT, NOT_SELF};
use super::memo::Fact;
use crate::abi::kind;
use crate::failure::Outcome;
use crate::runtime::Runtime;
use crate::value::Value;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// One cast in progress.
pub(super) struct Conversion {
    pub whole: Value,
    pub site: u32,
    /// Keeps shared data shared.
    copies: FxHashMap<(Value, Target), Value>,
    /// The containers whose headers have changed, in order. Their contents are cast afterwards, which ends on cycles.
    pub tightened: SmallVec<[Tightening; 2]>,
    /// Made when the cast meets a union that no test decides.
    pub choices: Option<Box<Choices>>,
}

/// A tuple, cell or record whose fields are being converted.
#[derive(Clone, Copy)]
struct Node {
    original: Value,
    /// The original, until a field changes.
    result: Value,
    target: Target,
    step: u32,
}

impl Runtime {
    #[inline(never)]
    pub(super) fn convert(&mut self, value: Value, target: Target, site: u32) -> Outcome<Value> {
        self.convert_by(value, site, |runtime, conversion| runtime.convert_data(conversion, value, target))
    }

    /// Starts a cast of `whole` with `start`, and does all the work that this leaves.
    #[inline]
    pub(super) fn convert_by(
        &mut self,
        whole: Value,
        site: u32,
        start: impl FnOnce(&mut Runtime, &mut Conversion) -> Outcome<Value>,
    ) -> Outcome<Value> {
        let mut conversion =
            Conversion { whole, site, copies: FxHashMap::default(), tightened: SmallVec::new(), choices: None };
        let result = start(self, &mut conversion);
        if conversion.tightened.is_empty() && conversion.choices.is_none() {
            return result;
        }
        let result = result.and_then(|result| self.finish_conversion(&mut conversion).map(|()| result));
        if result.is_err() {
            // The machine may run again, and must not trust contents that were never checked.
            conversion.tightened.iter().rev().for_each(Tightening::undo);
            self.casts.forget_conversions();
        }
        result
    }

    /// Casts the parts of data under a choice, and the contents of tightened containers. Each may add more of both.
    fn finish_conversion(&mut self, conversion: &mut Conversion) -> Outcome<()> {
        let mut next = 0;
        loop {
            self.convert_waiting_parts(conversion)?;
            let Some(&tightening) = conversion.tightened.get(next) else { break };
            next += 1;
            self.cast_contents(conversion, tightening)?;
        }
        conversion.tightened.iter().for_each(|tightening| self.flatten_if_due(tightening));
        Ok(())
    }

    pub(super) fn convert_data(&mut self, conversion: &mut Conversion, value: Value, target: Target) -> Outcome<Value> {
        if let Some(result) = self.convert_at_once(conversion, value, target)? {
            return Ok(result);
        }
        let mut outer: SmallVec<[Node; 4]> = SmallVec::new();
        let mut node = self.open_node(value, target);
        loop {
            let converted = if node.step == ACCEPT {
                let result = self.close_node(conversion, node);
                let Some(parent) = outer.pop() else { return Ok(result) };
                node = parent;
                result
            } else {
                let step = self.casts.steps[node.step as usize];
                if step.field == NOT_SELF {
                    node.step = step.pass;
                    continue;
                }
                let part = step.part(node.original);
                match self.convert_at_once(conversion, part, step.target)? {
                    Some(converted) => converted,
                    None => {
                        outer.push(std::mem::replace(&mut node, self.open_node(part, step.target)));
                        continue;
                    }
                }
            };
            let step = self.casts.steps[node.step as usize];
            if converted != step.part(node.original) {
                if node.result == node.original {
                    node.result = self.heap.copy(node.original)?;
                }
                node.result.set_field(step.field as usize, converted);
            }
            node.step = step.pass;
        }
    }

    /// The result, unless it takes a walk over fields.
    #[inline]
    fn convert_at_once(&mut self, conversion: &mut Conversion, value: Value, target: Target) -> Outcome<Option<Value>> {
        if !value.is_object() || self.is_first_order(target) {
            return Ok(Some(value));
        }
        Ok(match value.kind() {
            kind::CLOSURE => Some(self.wrap(value, target, conversion.site)?),
            kind::ARRAY | kind::FLOAT_ARRAY | kind::MAP => {
                self.tighten(conversion, value, target).map(|()| Some(value))?
            }
            kind::TUPLE | kind::CONS | kind::RECORD if !self.casts.recall(value, target).holds(Fact::Converted) => {
                if self.needs_a_choice(target) {
                    return self.convert_in_union(conversion, value, target).map(Some);
                }
                conversion.copies.get(&(value, target)).copied()
            }
            _ => Some(value),
        })
    }

    /// Chooses the first member of the union whose tests pass. There is one, as the value has passed.
    fn open_node(&mut self, value: Value, target: Target) -> Node {
        let mut member = self.plan(value, target);
        let mut next = member;
        while next < ACCEPT {
            let step = self.casts.steps[next as usize];
            if step.fail > ACCEPT {
                break;
            }
            let answer = self.test(step.part(value), step.target);
            next = step.next(answer);
            if !step.passes(answer) {
                member = next;
            }
        }
        Node { original: value, result: value, target, step: member }
    }

    fn close_node(&mut self, conversion: &mut Conversion, node: Node) -> Value {
        self.casts.remember(node.result, node.target, Fact::Converted);
        if node.result != node.original && node.original != conversion.whole {
            conversion.copies.insert((node.original, node.target), node.result);
        }
        node.result
    }
}
