//! Emits the tests in front of a loop, and takes out of the loop the checks that they stand for.

use super::{Counter, Plan, Step};
use crate::low::*;
use rustc_hash::{FxHashMap, FxHashSet};
use worra_runtime::abi::offset;

/// The tests start at the end of `entrance`, and go to `slow` if one fails. Gives the block where all have passed.
pub(super) fn add(
    function: &mut Function,
    plan: &Plan,
    region: &[BlockId],
    entrance: BlockId,
    arguments: &[Value],
    slow: BlockId,
) -> BlockId {
    let mut prelude = Prelude { function, block: entrance, slow, ends: FxHashMap::default() };
    prelude.emit(plan, region, arguments);
    prelude.block
}

struct Prelude<'a> {
    function: &'a mut Function,
    block: BlockId,
    slow: BlockId,
    /// Each linear value in the first iteration and in the last.
    ends: FxHashMap<Value, [Value; 2]>,
}

impl Prelude<'_> {
    fn emit(&mut self, plan: &Plan, region: &[BlockId], arguments: &[Value]) {
        let mut moved = FxHashSet::default();
        // Reads of variables come from outside the loop, so they move with what uses them.
        for &block in region {
            for value in self.function[block].body.clone() {
                if matches!(self.function[value].op, Op::Get(_)) {
                    self.function[self.block].body.push(value);
                    moved.insert(value);
                }
            }
        }
        if let Some(counter) = plan.counter.filter(|_| plan.steps.iter().any(|step| step.1 != Step::Invariant)) {
            self.count(counter, region[0], arguments[counter.index]);
        }
        let mut audits = FxHashMap::default();
        for &(value, step) in &plan.steps {
            if let Some(&(op, facts)) = plan.early.get(&value) {
                self.function[value].op = op;
                self.function[value].facts = facts;
            }
            let Node { op, operands, place, .. } = self.function[value].clone();
            let audit = match op {
                Op::Checked(it) => {
                    self.function.audit(Pass::Version, Claim::Overflows(it.binary), &operands, false, place)
                }
                Op::Require(_) => self.function.audit(Pass::Version, Claim::Holds, &operands[..1], true, place),
                _ => None,
            };
            audits.extend(audit.map(|audit| (value, audit)));
            match (step, op) {
                (Step::Linear, Op::Binary(binary) | Op::Checked(Checked { binary, .. })) => {
                    let left = self.ends_of(operands[0]);
                    let right = self.ends_of(operands[1]);
                    let ends = [0, 1].map(|end| self.exactly(binary, left[end], right[end]));
                    self.ends.insert(value, ends);
                    self.function[value].op = Op::Binary(binary);
                    continue;
                }
                // A length is not negative, so the indices that pass are an interval.
                (Step::Index, _) => {
                    let compared = self.function[operands[0]].operands.clone();
                    self.ends_of(compared[0])
                        .into_iter()
                        .for_each(|index| self.require_order(Comparison::Below, index, compared[1]));
                }
                (_, Op::Require(_)) => {
                    self.require_ints_in(operands[0]);
                    self.require(operands[0]);
                }
                (_, Op::Checked(checked)) => {
                    self.exactly(checked.binary, operands[0], operands[1]);
                    self.function[value].op = Op::Binary(checked.binary);
                }
                // Its own check may have been dropped for a reason that holds only inside the loop.
                (_, Op::Load(access)) if matches!(access.region, Region::Elements | Region::FloatElements) => {
                    let constant = || Node::word(i64::from(access.offset - offset::ARRAY_ELEMENTS) / 4);
                    let index = operands.get(1).copied().unwrap_or_else(|| self.function.add(constant()));
                    let length = self.add(Op::Load(Access::ARRAY_LENGTH), &operands[..1], Form::Word, Facts::LENGTH);
                    self.require_order(Comparison::Below, index, length);
                }
                _ => {}
            }
            moved.insert(value);
            if !matches!(op, Op::Require(_)) {
                self.function[self.block].body.push(value);
            }
        }
        for &block in region {
            for value in std::mem::take(&mut self.function[block].body) {
                let stays = (!moved.contains(&value)).then_some(value);
                self.function[block].body.extend(audits.remove(&value).into_iter().chain(stays));
            }
        }
    }

    /// Finds the counter's last value, and makes sure that it gets there from the first without wrapping. A loop that
    /// runs until the two are equal would pass by a limit that is no `Int`.
    fn count(&mut self, counter: Counter, header: BlockId, first: Value) {
        let slack = self.function.add(Node::word(counter.slack));
        let last = self.exactly(Binary::Add, self.function[counter.limit.0].operands[counter.limit.1], slack);
        let (lower, upper) = if counter.is_rising { (first, last) } else { (last, first) };
        self.require_order(Comparison::LessOrEqual, lower, upper);
        let step = match counter.strides {
            true => self.function[counter.next].operands[1],
            false => self.function.add(Node::word(if counter.is_rising { 2 } else { -2 })),
        };
        if counter.strides {
            let zero = self.function.add(Node::word(0));
            self.require_order(Comparison::Less, zero, step);
        }
        self.exactly(Binary::Add, last, step);
        self.ends.insert(self.function[header].parameters[counter.index], [first, last]);
    }

    fn ends_of(&self, value: Value) -> [Value; 2] {
        self.ends.get(&value).copied().unwrap_or([value; 2])
    }

    fn exactly(&mut self, binary: Binary, left: Value, right: Value) -> Value {
        self.require_ints(&[left, right]);
        let overflows = self.add(Op::Overflows(binary), &[left, right], Form::Bool, Facts::BOOL);
        let fits = self.add(Op::Not, &[overflows], Form::Bool, Facts::BOOL);
        self.require(fits);
        self.add(Op::Binary(binary), &[left, right], Form::Word, Facts::INT)
    }

    fn require_order(&mut self, comparison: Comparison, left: Value, right: Value) {
        self.require_ints(&[left, right]);
        let holds = self.add(Op::Compare(comparison), &[left, right], Form::Bool, Facts::BOOL);
        self.require(holds);
    }

    /// For the words that a condition orders, of which `ranges` will learn.
    fn require_ints_in(&mut self, condition: Value) {
        let Node { op, operands, .. } = self.function[condition].clone();
        match op {
            Op::Not | Op::And | Op::Or => operands.iter().for_each(|part| self.require_ints_in(*part)),
            Op::Compare(comparison) if comparison != Comparison::Equal => self.require_ints(&operands),
            _ => {}
        }
    }

    fn require_ints(&mut self, values: &[Value]) {
        for &value in values {
            if self.function[value].facts.kinds != Kinds::INT {
                let is_int = self.add(Op::Is(Test::Kind(Kinds::INT)), &[value], Form::Bool, Facts::BOOL);
                self.require(is_int);
            }
        }
    }

    fn require(&mut self, condition: Value) {
        let next = self.function.add_block(Block::default());
        let failed = self.function.add_block(Block { exit: Exit::jump(self.slow, &[]), ..Block::default() });
        self.function[self.block].exit = Exit::branch(condition, Expect::True, next, failed);
        self.block = next;
    }

    fn add(&mut self, op: Op, operands: &[Value], form: Form, facts: Facts) -> Value {
        self.function.append(self.block, Node::new(op, operands, form, facts))
    }
}
