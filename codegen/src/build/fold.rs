//! The builder's local simplifications. Each gives a value that equals the operation's, or `None` to keep it.
//!
//! A check or a test goes only by a value's facts, which hold wherever it is defined, or by a test that dominates it.

use super::Builder;
use crate::low::*;
use worra_runtime::abi;

/// A filled array of a constant length up to this is allocated inline.
const MAX_INLINE_ARRAY: usize = 16;

impl Builder<'_> {
    pub(super) fn fold(&mut self, op: Op, operands: &[Value], form: Form, facts: Facts) -> Option<Value> {
        match (op, operands) {
            (Op::Copy, &[value]) => Some(value),
            (Op::Binary(binary), &[left, right]) => self.fold_binary(binary, left, right, facts),
            (Op::Checked(checked), &[left, right]) => self.fold_checked(checked.binary, left, right),
            (Op::Overflows(binary), &[left, right]) => {
                self.range(left).arithmetic(binary, self.range(right)).1.then(|| self.bool(false))
            }
            (Op::Divide(division, _), &[left, right]) => {
                let left = self.function.word(left)? >> 1;
                let right = self.function.word(right)? >> 1;
                let result =
                    if division == Division::Quotient { left.checked_div(right) } else { left.checked_rem(right) };
                Some(self.word(result? << 1))
            }
            (Op::Math(math), _) => self.fold_math(math, operands),
            (Op::IntToFloat, &[value]) => Some(self.float((self.function.word(value)? >> 1) as f64)),
            (Op::BoxFloat, &[value]) => match self.function[value].op {
                Op::Float(bits) => Some(self.word(abi::immediate_float(f64::from_bits(bits))? as i64)),
                Op::UnboxFloat => Some(self.function[value].operands[0]),
                _ => None,
            },
            (Op::UnboxFloat, &[value]) => match self.function[value].op {
                Op::Word(word) => {
                    let bits = (word as u64).rotate_right(abi::FLOAT_ROTATION).wrapping_sub(abi::FLOAT_BIAS);
                    Some(self.float(f64::from_bits(bits)))
                }
                Op::BoxFloat => Some(self.function[value].operands[0]),
                _ => None,
            },
            (Op::Select, &[_, yes, no]) if yes == no => Some(yes),
            (Op::Select, &[condition, yes, no]) => Some(if self.decide(condition)? { yes } else { no }),
            (Op::Compare(comparison), &[left, right]) => self.fold_comparison(comparison, left, right),
            (Op::Is(test), &[value]) => self.fold_test(test, value),
            (Op::Not, &[inner]) if self.function[inner].op == Op::Not => Some(self.function[inner].operands[0]),
            (Op::Not, &[inner]) => self.decide(inner).map(|truth| self.bool(!truth)),
            (Op::And | Op::Or, &[left, right]) => match (self.decide(left), self.decide(right)) {
                (Some(truth), _) => Some(if truth == (op == Op::And) { self.resolve(right) } else { self.bool(truth) }),
                (_, Some(truth)) => Some(if truth == (op == Op::And) { left } else { self.bool(truth) }),
                _ => (left == right).then_some(left),
            },
            (Op::Load(access), &[object]) => self.fold_load(access, object, form),
            (Op::Load(access), &[object, index]) => {
                let offset = self.constant_offset(access.offset, access.width, index)?;
                Some(self.emit(Op::Load(Access { offset, ..access }), &[object], form, facts))
            }
            (Op::Store(access), &[object, index, value]) => {
                let offset = self.constant_offset(access.offset, access.width, index)?;
                Some(self.emit(Op::Store(Access { offset, ..access }), &[object, value], form, facts))
            }
            // What is no pointer, or is a constant, never lies in the nursery.
            (Op::Barrier(_), &[.., value])
                if !self.function[value].is_root() || !self.kinds(value).meets(Kinds::MAY_POINT) =>
            {
                if self.function[value].form == Form::Word && !self.function[value].op.is_constant() {
                    self.audit_that(Pass::Fold, Claim::Is(Test::Pointer), &[value], false);
                }
                Some(self.word(0))
            }
            (Op::Barrier(offset), &[object, index, value]) => {
                let offset = self.constant_offset(offset, Width::Word, index)?;
                Some(self.emit(Op::Barrier(offset), &[object, value], form, facts))
            }
            (Op::Require(_), &[condition, ..]) => (self.decide(condition)?).then(|| self.word(0)),
            (Op::Audit(_, claim), _) => self.is_evident(claim, operands).then(|| self.word(0)),
            // The routine would only refuse a negative length.
            (Op::Routine(routine), &[length, element, contents]) if self.known.array_makers.contains(&routine.slot) => {
                let count = usize::try_from(self.function.word(length)? >> 1)
                    .ok()
                    .filter(|count| *count <= MAX_INLINE_ARRAY)?;
                let kind =
                    if routine.slot == self.known.array_makers[0] { abi::kind::ARRAY } else { abi::kind::FLOAT_ARRAY };
                let words: Values = [length].into_iter().chain(std::iter::repeat_n(element, count)).collect();
                Some(self.allocate(abi::header(kind, self.function.word(contents)? as u32), &words))
            }
            (Op::Call(None, position), &[closure, _, _]) => {
                Some(self.emit(Op::Call(Some(self.entry_of(closure)?), position), operands, form, facts))
            }
            _ => None,
        }
    }

    /// The function that a call of this closure enters, if it is known.
    pub fn entry_of(&self, closure: Value) -> Option<FunctionId> {
        self.known.entries.get(&self.function[closure].facts.header?).copied()
    }

    fn range(&self, value: Value) -> Range {
        self.function[value].facts.range
    }

    fn constant_offset(&self, offset: i32, width: Width, index: Value) -> Option<i32> {
        let index = u16::try_from(self.function.word(index)? >> 1).ok()?;
        offset.checked_add(i32::from(index) * width.bytes() as i32)
    }

    fn fold_binary(&mut self, binary: Binary, left: Value, right: Value, facts: Facts) -> Option<Value> {
        match (self.function.word(left), self.function.word(right)) {
            (Some(left), Some(right)) => Some(self.word(binary.wrapping(left, right))),
            (Some(_), None) if binary.commutes() => {
                Some(self.emit(Op::Binary(binary), &[right, left], Form::Word, facts))
            }
            (_, Some(0)) => Some(if matches!(binary, Binary::Multiply | Binary::And) { right } else { left }),
            (_, Some(2)) if binary == Binary::Multiply => Some(left),
            (_, Some(step)) if binary == Binary::Subtract => {
                Some(self.binary_with(Binary::Add, left, step.wrapping_neg()))
            }
            (_, Some(step)) if binary == Binary::Add && self.function[left].op == Op::Binary(Binary::Add) => {
                let base = self.function[left].operands[0];
                let first = self.function.word(self.function[left].operands[1])?;
                Some(self.binary_with(Binary::Add, base, first.wrapping_add(step)))
            }
            _ => None,
        }
    }

    /// No two words of these intervals overflow.
    fn fold_checked(&mut self, binary: Binary, left: Value, right: Value) -> Option<Value> {
        self.range(left).arithmetic(binary, self.range(right)).1.then(|| self.binary(binary, left, right))
    }

    fn fold_math(&mut self, math: Math, operands: &[Value]) -> Option<Value> {
        let number = |index: usize| match self.function[operands[index]].op {
            Op::Float(bits) => Some(f64::from_bits(bits)),
            _ => None,
        };
        // Dividing by a power of two is exactly multiplying by its inverse.
        if math == Math::Divide && number(0).is_none() {
            let divisor = number(1).filter(|x| x.to_bits() << 12 == 0 && x.is_normal() && x.recip().is_normal())?;
            let inverse = self.float(divisor.recip());
            return Some(self.math(Math::Multiply, &[operands[0], inverse]));
        }
        let first = number(0)?;
        let result = match math {
            Math::Add => first + number(1)?,
            Math::Subtract => first - number(1)?,
            Math::Multiply => first * number(1)?,
            Math::Divide => first / number(1)?,
            Math::Minimum | Math::Maximum => return None,
            Math::Negate => -first,
            Math::Absolute => first.abs(),
            Math::SquareRoot => first.sqrt(),
            Math::Floor => first.floor(),
            Math::Ceiling => first.ceil(),
            Math::Truncate => first.trunc(),
        };
        Some(self.float(result))
    }

    fn fold_comparison(&mut self, comparison: Comparison, left: Value, right: Value) -> Option<Value> {
        let a = self.range(left);
        let b = self.range(right);
        // These are words, never floats, so each equals itself.
        if left == right {
            return Some(self.bool(comparison.holds(0, 0)));
        }
        if comparison != Comparison::Equal {
            let is_ordered = comparison != Comparison::Below || a.low >= 0 && b.low >= 0;
            let surely = comparison.holds(a.high, b.low);
            let maybe = comparison.holds(a.low, b.high);
            return (is_ordered && surely == maybe).then(|| self.bool(surely));
        }
        if a.high < b.low || b.high < a.low {
            return Some(self.bool(false));
        }
        let word = match (self.function.word(left), self.function.word(right)) {
            (Some(left), Some(right)) => return Some(self.bool(left == right)),
            (Some(_), None) => return Some(self.compare(comparison, right, left)),
            (None, word) => word?,
        };
        if let (Op::Select, &[condition, yes, no]) = (self.function[left].op, &self.function[left].operands[..]) {
            return Some(match (self.function.word(yes)? == word, self.function.word(no)? == word) {
                (true, false) => self.resolve(condition),
                (false, true) => self.not(condition),
                (both, _) => self.bool(both),
            });
        }
        // Whether a power of two divides a number does not depend on its sign.
        if let (Op::Divide(Division::Remainder, _), &[dividend, divisor]) =
            (self.function[left].op, &self.function[left].operands[..])
            && let Some(divisor) = self.function.word(divisor).filter(|x| word == 0 && *x > 0 && x.count_ones() == 1)
        {
            let bits = self.binary_with(Binary::And, dividend, divisor - 1);
            return Some(self.equals_word(bits, 0));
        }
        // A raw number counts as an `Int`, so the kinds of a word that may be one show nothing.
        let has = self.kinds(left);
        let wanted = self.function[right].facts.kinds;
        if has.meets(Kinds::INT) {
            return None;
        }
        (!has.meets(wanted) || has.only_word() == Some(word)).then(|| self.bool(has.meets(wanted)))
    }

    fn fold_test(&mut self, test: Test, value: Value) -> Option<Value> {
        let kinds = self.kinds(value);
        let (passing, failing) = test.outcomes();
        if let (Test::Header(wanted), Some(header)) = (test, self.function[value].facts.header) {
            return Some(self.bool(wanted == header));
        }
        if !kinds.meets(passing) || !kinds.meets(failing) {
            return Some(self.bool(kinds.meets(passing)));
        }
        // Among these kinds a cheaper test may tell the same.
        let Test::Kind(_) = test else { return None };
        if let Some(word) = (kinds & passing).only_word() {
            return Some(self.equals_word(value, word));
        }
        if let Some(word) = (kinds & failing).only_word() {
            let other = self.equals_word(value, word);
            return Some(self.not(other));
        }
        if kinds & failing == Kinds::INT {
            let other = (passing != Kinds::INT).then(|| self.is(Test::Kind(Kinds::INT), value))?;
            return Some(self.not(other));
        }
        (passing.within(Kinds::OBJECT) && !(kinds & failing).meets(Kinds::MAY_POINT))
            .then(|| self.is(Test::Pointer, value))
    }

    fn fold_load(&mut self, access: Access, object: Value, form: Form) -> Option<Value> {
        let node = &self.function[object];
        if access.region != Region::Fixed {
            return None;
        }
        if access.offset == abi::offset::HEADER && access.width == Width::Half {
            return Some(self.word(node.facts.header?.into()));
        }
        let field = match node.op {
            Op::Allocate(_) => *node.operands.get(access.field()?)?,
            Op::Static(slot) => self.constant(self.known.fields.get(&slot)?.get(access.field()?)?.clone()),
            Op::Routine(routine)
                if access == Access::ARRAY_LENGTH && self.known.array_makers.contains(&routine.slot) =>
            {
                node.operands[0]
            }
            _ => return None,
        };
        (self.function[field].form == form).then_some(field)
    }
}
